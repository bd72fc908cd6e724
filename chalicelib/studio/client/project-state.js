// A project's shots, merged from events, reads and answers that arrive in any order.

/** @import { LiveEvent, Shot } from "./index.js" */
import { ShotState, shotIdOf } from "./shot-state.js";
import { inStoryOrder } from "./story-order.js";

export class ProjectState {
  /** @type {Map<string, ShotState>} */
  #states = new Map();
  /** @type {Map<string, {text: string, shot: Shot}>} Replaced only when the shot changes. */
  #views = new Map();
  /** @type {Set<string>} Ids are never used again, so nothing brings these back. */
  #deleted = new Set();
  /** @type {Set<string>} Shots that may be gone. They are hidden until a read finds them. */
  #doubted = new Set();
  /** @type {Set<string>} */
  #listed = new Set();
  /** @type {Map<string, LiveEvent["data"][]>} Events that wait for their shot, or their image. */
  #early = new Map();

  /** The shots that are shown, in story order. */
  shots() {
    return [...this.#views.values()]
      .map(({ shot }) => shot)
      .filter(({ id }) => !this.#doubted.has(id))
      .sort(inStoryOrder);
  }

  /** @param {string} shotId */
  isDeleted(shotId) {
    return this.#deleted.has(shotId);
  }

  /** Whether events have told of something that only a read can supply. @param {string} shotId */
  needsRead(shotId) {
    return this.#doubted.has(shotId) ? !this.#listed.has(shotId) : this.#early.has(shotId);
  }

  /** @param {Shot} shot */
  merge(shot) {
    if (this.#deleted.has(shot.id)) return;
    const state = this.#states.get(shot.id) ?? new ShotState(shot);
    this.#states.set(shot.id, state);
    state.merge(shot);
    this.#catchUp(shot.id);
  }

  /** @param {Shot} shot What the watcher's own read has just found. */
  confirm(shot) {
    // The shots of a deleted project leave its list at once, but can be read a little longer.
    if (!this.#listed.has(shot.id)) this.#doubted.delete(shot.id);
    this.merge(shot);
  }

  /**
   * @param {Shot[]} shots The project's whole list.
   * @param {string[]} before The shots that were shown when its read began.
   * @returns {string[]} Absent shots that may only be too new for the list's index.
   */
  takeList(shots, before) {
    const found = new Set(shots.map(({ id }) => id));
    const absent = before.filter((id) => !found.has(id) && !this.#deleted.has(id));
    for (const id of absent) if (this.#listed.has(id)) this.#doubted.add(id);
    for (const shot of shots) {
      this.#listed.add(shot.id);
      this.#doubted.delete(shot.id);
      this.merge(shot);
    }
    return absent.filter((id) => !this.#listed.has(id));
  }

  /**
   * @param {LiveEvent["data"]} news
   * @param {boolean} isOld It is from before the watch, so its shot may have gone since.
   */
  apply(news, isOld) {
    const id = shotIdOf(news);
    if (!id || this.#deleted.has(id)) return;
    if (news.event === "SHOT_DELETED") return this.remove(id);
    if (isOld && !this.#states.has(id)) this.#doubted.add(id);
    if ("shot" in news.data) return this.merge(news.data.shot);
    this.#early.set(id, [...(this.#early.get(id) ?? []), news]);
    this.#catchUp(id);
  }

  /** @param {string} shotId */
  remove(shotId) {
    this.#deleted.add(shotId);
    for (const kept of [this.#states, this.#views, this.#doubted, this.#listed, this.#early]) {
      kept.delete(shotId);
    }
  }

  /** @param {string} shotId */
  #catchUp(shotId) {
    const state = this.#states.get(shotId);
    if (!state) return;
    const early = this.#early.get(shotId)?.filter((news) => !state.apply(news));
    if (early?.length) this.#early.set(shotId, early);
    else this.#early.delete(shotId);
    const { shot } = state.view();
    const text = JSON.stringify(shot);
    if (text === this.#views.get(shotId)?.text) return;
    this.#views.set(shotId, { text, shot: structuredClone(shot) });
  }
}
