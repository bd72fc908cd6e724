// Keeps all of a project's shots current from its events, with reads for what they leave out.

/** @import { LiveEvent, ProjectView, ProjectWatchOptions, Shot } from "./index.js" */
/** @import { Live } from "./multitake.js" */
import { tell } from "./callbacks.js";
import { asMultitakeError } from "./errors.js";
import { ProjectState } from "./project-state.js";
import { Reader } from "./reader.js";
import { shotIdOf } from "./shot-state.js";
import { Subscription } from "./subscription.js";
import { everyItem } from "./transport.js";

const PAGE = 100;
// Each shot costs the server a query, so a longer board is read less often.
const SHOTS_AT_FULL_PACE = 25;
// For more shots than this, the list is read in place of each.
const MOST_SINGLE_READS = 4;
// A burst of events, such as a replay, costs one read, or none if it explains itself.
const GATHER = 200;

export class ProjectWatcher {
  #live;
  #onChange;
  #onMessage;
  #state = new ProjectState();
  #subscription;
  #reader;
  #stopping = new AbortController();
  #hasRead = false;
  /** @type {Shot[] | undefined} */
  #told;
  /** @type {Set<string>} Shots that may have to be read. */
  #due = new Set();
  /** @type {ReturnType<typeof setTimeout> | undefined} */
  #gathering;

  /**
   * @param {Live} live
   * @param {string} projectId
   * @param {(view: ProjectView) => void} onChange
   * @param {ProjectWatchOptions} [options]
   */
  constructor(live, projectId, onChange, { onError, onMessage } = {}) {
    this.projectId = projectId;
    this.#live = live;
    this.#onChange = onChange;
    this.#onMessage = onMessage;
    live.shotWatchers.add(this);
    this.#subscription = new Subscription(live, `project:${projectId}`, this.#hear);
    this.#reader = new Reader(live, {
      read: (signal) => this.#readAll(signal),
      slowness: () => Math.ceil((this.#told?.length || 1) / SHOTS_AT_FULL_PACE),
      stopped: () => {
        live.shotWatchers.delete(this);
        this.#stopping.abort();
        clearTimeout(this.#gathering);
        this.#subscription.close();
      },
      onError,
    });
  }

  close = () => this.#reader.stop();

  refresh = () => this.#reader.now();

  /** @param {Shot} shot */
  offer(shot) {
    if (shot.projectId !== this.projectId) return;
    this.#state.merge(structuredClone(shot));
    this.#show();
  }

  /** @param {string} projectId */
  shotIdsIn(projectId) {
    return projectId === this.projectId ? this.#state.shots().map(({ id }) => id) : [];
  }

  /** @param {string[]} shotIds */
  shotsDeleted(shotIds) {
    for (const shotId of shotIds) this.#state.remove(shotId);
    this.#show();
  }

  /** @param {string} generationId */
  async generationChanged(generationId) {
    const shot = this.#told?.find(({ images }) =>
      images.some((i) => i.generationId === generationId),
    );
    if (shot) await this.#readSome([shot.id]);
  }

  /** @param {AbortSignal} signal */
  async #readAll(signal) {
    const { shots } = this.#live.client;
    const before = this.shotIdsIn(this.projectId);
    const listed = [];
    // In order of creation, since a shot that is moved meanwhile could slip between two pages.
    const all = everyItem((page) =>
      shots.list(this.projectId, { ...page, limit: PAGE }, { signal }),
    );
    for await (const shot of all) listed.push(shot);
    const unsure = this.#state.takeList(listed, before);
    this.#hasRead = true;
    this.#show();
    this.#gather();
    for (const shotId of unsure) await this.#readOne(shotId);
  }

  /** @param {string} shotId */
  async #readOne(shotId) {
    if (this.#state.isDeleted(shotId)) return;
    const { signal } = this.#stopping;
    try {
      this.#state.confirm(await this.#live.client.shots.get(shotId, { signal }));
    } catch (error) {
      if (asMultitakeError(error).status !== 404) throw error;
      this.#state.remove(shotId);
    }
    this.#show();
  }

  /** @param {string[]} shotIds */
  async #readSome(shotIds) {
    if (shotIds.length > MOST_SINGLE_READS) return this.refresh();
    // The reader knows which failures to wait out, and which to report.
    await Promise.all(shotIds.map((id) => this.#readOne(id))).catch(this.refresh);
  }

  #gather() {
    if (!this.#hasRead || !this.#due.size || this.#reader.isStopped) return;
    this.#gathering ??= setTimeout(async () => {
      const shotIds = [...this.#due].filter((id) => this.#state.needsRead(id));
      this.#due.clear();
      await this.#readSome(shotIds);
      this.#gathering = undefined;
      this.#gather();
    }, GATHER);
  }

  /** @param {LiveEvent} event */
  #hear = (event) => {
    const news = event.data;
    const shotId = shotIdOf(news);
    if (!shotId || this.#state.isDeleted(shotId)) return;
    const isOld = this.#subscription.predates(event);
    if (news.event === "SHOT_MESSAGE_ADDED") {
      if (!isOld) tell(this.#onMessage, news.data);
      return;
    }
    this.#state.apply(news, isOld);
    if (this.#state.needsRead(shotId)) this.#due.add(shotId);
    this.#gather();
    this.#show();
  };

  #show() {
    if (!this.#hasRead || this.#reader.isStopped) return;
    const shots = this.#state.shots();
    const told = this.#told;
    if (told?.length === shots.length && shots.every((shot, at) => shot === told[at])) return;
    this.#told = shots;
    tell(this.#onChange, { projectId: this.projectId, shots: [...shots] });
  }
}
