// Keeps a shot current from its project's events, its running generations' events, and reads.

/** @import { LiveEvent, Prediction, Shot, ShotView, WatchOptions } from "./index.js" */
/** @import { Live } from "./multitake.js" */
import { onlyChanges } from "./callbacks.js";
import { MultitakeError } from "./errors.js";
import { hasEnded } from "./generation-watcher.js";
import { Reader } from "./reader.js";
import { ShotState, isRunning } from "./shot-state.js";
import { START, Subscription } from "./subscription.js";

export class ShotWatcher {
  #live;
  #emit;
  #reader;
  /** @type {ShotState | undefined} */
  #state;
  /** @type {Map<string, Subscription>} */
  #subscriptions = new Map();
  /** @type {Map<string, Prediction>} The latest heard of each image's slot. */
  #slots = new Map();

  /**
   * @param {Live} live
   * @param {string} shotId
   * @param {(view: ShotView) => void} onChange
   * @param {WatchOptions} [options]
   */
  constructor(live, shotId, onChange, { onError } = {}) {
    this.shotId = shotId;
    this.#live = live;
    this.#emit = onlyChanges(onChange);
    live.shotWatchers.add(this);
    this.#reader = new Reader(live, {
      // Like every answer that holds a shot, this one comes back through `offer`.
      read: async (signal) => void (await live.client.shots.get(shotId, { signal })),
      stopped: () => {
        live.shotWatchers.delete(this);
        this.#follow([]);
      },
      onError,
    });
  }

  close = () => this.#reader.stop();

  refresh = () => this.#reader.now();

  /** @param {string} generationId */
  async generationChanged(generationId) {
    if (this.#state?.view().batches.some(({ id }) => id === generationId)) await this.refresh();
  }

  /** Ends the watch as a read's 404 would. @param {string[]} shotIds */
  shotsDeleted(shotIds) {
    if (!shotIds.includes(this.shotId)) return;
    const details = { code: "not_found", status: 404 };
    this.#reader.fail(new MultitakeError("The shot has been deleted.", details));
  }

  /** @param {string} projectId */
  shotIdsIn(projectId) {
    return this.#state?.view().shot.projectId === projectId ? [this.shotId] : [];
  }

  /** @param {Shot} shot */
  offer(shot) {
    if (shot.id !== this.shotId) return;
    const own = structuredClone(shot);
    if (this.#state) this.#state.merge(own);
    else this.#state = new ShotState(own);
    this.#show(this.#state);
  }

  /** @param {ShotState} state */
  #show(state) {
    if (this.#reader.isStopped) return;
    const view = state.view();
    // The project's topic has no progress, nor every take of a `generate` as it lands.
    const running = view.batches.filter((batch) => !batch.done);
    this.#follow([
      `project:${view.shot.projectId}`,
      ...running.map(({ id }) => `generation:${id}`),
    ]);
    this.#emit(view);
  }

  /** @param {string[]} topics */
  #follow(topics) {
    for (const [topic, subscription] of this.#subscriptions) {
      if (topics.includes(topic)) continue;
      this.#subscriptions.delete(topic);
      subscription.close();
    }
    for (const topic of topics.filter((topic) => !this.#subscriptions.has(topic))) {
      // A project's log can be long, and the read has already covered it.
      const after = topic.startsWith("generation:") ? START : undefined;
      this.#subscriptions.set(topic, new Subscription(this.#live, topic, this.#hear, { after }));
    }
  }

  /** @param {LiveEvent} event */
  #hear = ({ data: news }) => {
    const state = this.#state;
    if (!state) return;
    if (news.event === "PREDICTION_PROGRESS") {
      const image = state.imageAt(news.data.generation_id, news.data.batch_index);
      if (image) state.advance(image, news.data.progress);
    } else if (news.event === "PREDICTION_UPDATED") {
      this.#hearOfSlot(state, news.data.prediction);
    } else if (news.event === "SHOT_DELETED") {
      this.shotsDeleted([news.data.shotId]);
    } else if (!state.apply(news)) {
      this.refresh();
    }
    this.#show(state);
  };

  /**
   * A slot carries neither its image's version nor the selection, so it only prompts a read.
   * @param {ShotState} state
   * @param {Prediction} slot
   */
  #hearOfSlot(state, slot) {
    const image = state.imageAt(slot.generation_id, slot.batch_index);
    if (!image) return;
    const known = this.#slots.get(image.id);
    if (known && known.version >= slot.version) return;
    this.#slots.set(image.id, slot);
    if (known && known.task_id !== slot.task_id) state.resetProgress(image);
    if (hasEnded(slot) || !isRunning(image)) this.refresh();
  }
}
