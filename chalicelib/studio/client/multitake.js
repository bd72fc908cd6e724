/** @import * as types from "./index.js" */
/** @import { Reader } from "./reader.js" */
import { tell } from "./callbacks.js";
import { Connection } from "./connection.js";
import { Credential } from "./credential.js";
import { closed } from "./errors.js";
import { watchGeneration } from "./generation-watcher.js";
import { followJob } from "./job-follower.js";
import { mediaApi } from "./media.js";
import { ProjectWatcher } from "./project-watcher.js";
import * as routes from "./routes.js";
import { ShotWatcher } from "./shot-watcher.js";
import { Subscription } from "./subscription.js";
import { DEFAULT_TIMING } from "./timing.js";
import { Transport, everyItem } from "./transport.js";
import { projectsApi, shotsApi } from "./workbench.js";

/** @typedef {ShotWatcher | ProjectWatcher} ShotsWatcher */

/**
 * @typedef {object} Live What the watchers of one client share.
 * @property {types.Multitake} client
 * @property {Connection} connection
 * @property {types.Timing} timing
 * @property {Set<Reader>} readers
 * @property {Set<ShotsWatcher>} shotWatchers
 */

/** @implements {types.Multitake} */
export class Multitake {
  #http;
  /** @type {Live} */
  #live;
  #closed = false;

  /** @param {types.ClientOptions} options */
  constructor(options) {
    const timing = { ...DEFAULT_TIMING, ...options.timing };
    const credential = new Credential(options.apiKey, timing);
    const http = (this.#http = new Transport(options, credential, timing));
    const shotWatchers = () => [...this.#live.shotWatchers];
    this.media = mediaApi(http);
    this.generations = routes.generationsApi(http, shotWatchers);
    this.shots = shotsApi(http, shotWatchers);
    this.projects = projectsApi(http, shotWatchers);
    this.subjects = routes.catalogApi(http, "subjects");
    this.products = routes.catalogApi(http, "products");
    this.styles = routes.catalogApi(http, "styles");
    this.guidelines = routes.catalogApi(http, "guidelines");
    this.workflows = routes.workflowsApi(http);
    this.jobs = routes.jobsApi(http);
    this.compute = routes.computeApi(http);
    this.pools = routes.poolsApi(http);
    this.events = routes.eventsApi(http);
    this.models = routes.modelsApi(http);
    this.usage = routes.usageApi(http);
    this.tokens = routes.tokensApi(http);
    this.users = routes.usersApi(http);
    this.webhooks = routes.webhooksApi(http);
    const connection = new Connection(
      this.events,
      credential,
      options.WebSocket ?? globalThis.WebSocket,
      timing,
    );
    this.#live = { client: this, connection, timing, readers: new Set(), shotWatchers: new Set() };
  }

  /** @type {types.Multitake["health"]} */
  health(options) {
    return this.#http.get("/health", options);
  }

  /** @type {types.Multitake["openapi"]} */
  openapi(options) {
    return this.#http.get("/openapi.json", options);
  }

  /** @type {types.Multitake["all"]} */
  all(list) {
    return everyItem(list);
  }

  /** @type {types.Multitake["subscribe"]} */
  subscribe(topic, onEvent, options) {
    const subscription = new Subscription(this.#whileOpen(), topic, onEvent, options);
    return { close: () => subscription.close() };
  }

  /** @type {types.Multitake["onConnection"]} */
  onConnection(listener) {
    const unobserve = this.#live.connection.observe(listener);
    tell(listener, this.#live.connection.state);
    return unobserve;
  }

  /** @type {types.Multitake["watchShot"]} */
  watchShot(shotId, onChange, options) {
    const { close, refresh } = new ShotWatcher(this.#whileOpen(), shotId, onChange, options);
    return { close, refresh };
  }

  /** @type {types.Multitake["watchProject"]} */
  watchProject(projectId, onChange, options) {
    const { close, refresh } = new ProjectWatcher(this.#whileOpen(), projectId, onChange, options);
    return { close, refresh };
  }

  /** @type {types.Multitake["watchGeneration"]} */
  watchGeneration(generationId, onChange, options) {
    return watchGeneration(this.#whileOpen(), generationId, onChange, options);
  }

  /** @type {types.Multitake["runJob"]} */
  async runJob(body, options) {
    const job = await this.jobs.create(body, options);
    return followJob(this.#whileOpen(), job.job_id, options, job);
  }

  /** @type {types.Multitake["followJob"]} */
  followJob(jobId, options) {
    return followJob(this.#whileOpen(), jobId, options);
  }

  close() {
    this.#closed = true;
    for (const reader of this.#live.readers) reader.stop(closed("client"));
    this.#live.connection.close();
    this.#http.close();
  }

  #whileOpen() {
    if (this.#closed) throw closed("client");
    return this.#live;
  }
}
