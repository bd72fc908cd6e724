// The REST routes, uploads and the workbench aside.

/** @import * as types from "./index.js" */
/** @import { ShotsWatcher } from "./multitake.js" */
/** @import { Transport } from "./transport.js" */
import { MultitakeError } from "./errors.js";
import { path } from "./transport.js";

/** @type {Record<string, string>} */
const ROUTES = {
  GENERATION: "",
  EDITING: "/edit",
  REFINE: "/refine",
  VIDEO_GENERATION: "/video",
  BACKGROUND_FIX: "/background-fix",
  FACE_ENHANCER: "/face-enhance",
  IMAGE_ADJUSTER: "/adjust",
  DETAIL_ENHANCER: "/detail-enhance",
};

/**
 * @param {Transport} http
 * @param {() => ShotsWatcher[]} watchers
 * @returns {types.GenerationsApi}
 */
export function generationsApi(http, watchers) {
  const root = "/api/v1/generations";
  return {
    create: starter("GENERATION"),
    edit: starter("EDITING"),
    refine: starter("REFINE"),
    video: starter("VIDEO_GENERATION"),
    backgroundFix: starter("BACKGROUND_FIX"),
    faceEnhance: starter("FACE_ENHANCER"),
    adjust: starter("IMAGE_ADJUSTER"),
    detailEnhance: starter("DETAIL_ENHANCER"),
    rerun,
    get: (id, options) => http.get(root + path`/${id}`, options),
    list: (page, options) => http.page(root, page, options),
    setPriority: (id, priority, options) =>
      http.send("PATCH", path`/api/v1/generations/${id}`, { priority }, options),
    cancel: (id, options) => http.send("POST", root + path`/${id}/cancel`, {}, options).then(show),
    retry: (id, index, options) =>
      http.start(root + path`/${id}/predictions/${index}/retry`, {}, options).then(show),
    delete: (id, options) => http.send("DELETE", root + path`/${id}`, undefined, options),
    taskResult: (id, options) => http.get(path`/api/v1/tasks/${id}/result`, options),
  };

  /**
   * @param {string} taskType
   * @returns {(body: object, options?: types.CallOptions) => Promise<any>}
   */
  function starter(taskType) {
    return (body, options) => http.start(root + ROUTES[taskType], body, options);
  }

  /** @param {string} id @param {types.Changes} [changes] @param {types.CallOptions} [options] */
  async function rerun(id, changes = {}, options = {}) {
    /** @type {types.Generation} */
    const earlier = await http.get(root + path`/${id}`, { signal: options.signal });
    if (!earlier.request || !(earlier.generation_strategy in ROUTES)) {
      const message = `Generation ${id} has no request that can be sent again.`;
      throw new MultitakeError(message, { code: "no_request" });
    }
    const given = Object.entries(changes).filter(([, value]) => value !== undefined);
    const request = { ...earlier.request };
    const moved = given.some(
      ([name, value]) =>
        ["model", "models"].includes(name) && String(value) !== String(request[name]),
    );
    if (moved) for (const name of ["model", "models", "params"]) delete request[name];
    const body = { ...request, ...Object.fromEntries(given) };
    return starter(earlier.generation_strategy)(body, options);
  }

  /**
   * A Generation does not carry its images' versions, so the shot that shows it is read again.
   * @param {types.Generation} generation
   */
  async function show(generation) {
    await Promise.all(watchers().map((watcher) => watcher.generationChanged(generation.id)));
    return generation;
  }
}

/**
 * @param {Transport} http
 * @param {string} root
 * @param {"PATCH" | "PUT"} updateMethod
 */
function collection(http, root, updateMethod) {
  /** @type {types.CatalogApi & types.WorkflowsApi} */
  const api = {
    create: (body, options) => http.start(root, body, options),
    get: (id, options) => http.get(root + path`/${id}`, options),
    list: (page, options) => http.page(root, page, options),
    update: (id, body, options) => http.send(updateMethod, root + path`/${id}`, body, options),
    delete: (id, options) => http.send("DELETE", root + path`/${id}`, undefined, options),
  };
  return api;
}

/**
 * @param {Transport} http
 * @param {string} kind
 * @returns {types.CatalogApi}
 */
export function catalogApi(http, kind) {
  return collection(http, `/api/v1/${kind}`, "PATCH");
}

/**
 * @param {Transport} http
 * @returns {types.WorkflowsApi}
 */
export function workflowsApi(http) {
  return collection(http, "/api/v1/workflows", "PUT");
}

/**
 * @param {Transport} http
 * @returns {types.JobsApi}
 */
export function jobsApi(http) {
  return {
    create: (body, options) => http.start("/api/v1/jobs", body, options),
    get: (id, options) => http.get(path`/api/v1/jobs/${id}`, options),
    cancel: (id, options) => http.send("POST", path`/api/v1/jobs/${id}/cancel`, {}, options),
    messages: (id, page, options) => http.page(path`/api/v1/jobs/${id}/messages`, page, options),
    queue: (options) => http.get("/api/v1/queue", options),
    nodes: (page, options) => http.page("/api/v1/nodes", page, options),
  };
}

/**
 * @param {Transport} http
 * @returns {types.ComputeApi}
 */
export function computeApi(http) {
  return {
    claim: (body, options) => http.postOnce("/api/v1/tasks/claim", body, options),
    report: (id, event, options) =>
      http.send("POST", path`/api/v1/tasks/${id}/events`, event, options),
    complete: (task, result, options) =>
      http.transfer("PUT", task.result_upload_url, result, options),
  };
}

/**
 * @param {Transport} http
 * @returns {types.PoolsApi}
 */
export function poolsApi(http) {
  return {
    list: (page, options) => http.page("/api/v1/pools", page, options),
    pause: (name, options) => http.send("POST", path`/api/v1/pools/${name}/pause`, {}, options),
    resume: (name, options) => http.send("POST", path`/api/v1/pools/${name}/resume`, {}, options),
  };
}

/**
 * @param {Transport} http
 * @returns {types.EventsApi}
 */
export function eventsApi(http) {
  return {
    list: (topic, page, options) => http.page("/api/v1/events", { ...page, topic }, options),
    ticket: (options) => http.postOnce("/api/v1/socket-tickets", {}, options),
  };
}

/**
 * @param {Transport} http
 * @returns {types.ModelsApi}
 */
export function modelsApi(http) {
  return {
    list: (page, options) => http.page("/api/v1/models", page, options),
    add: (body, options) => http.send("POST", "/api/v1/models", body, options),
    remove: (id, options) => http.send("DELETE", path`/api/v1/models/${id}`, undefined, options),
  };
}

/**
 * @param {Transport} http
 * @returns {types.UsageApi}
 */
export function usageApi(http) {
  return { get: (query, options) => http.get("/api/v1/usage", options, query) };
}

/**
 * @param {Transport} http
 * @returns {types.TokensApi}
 */
export function tokensApi(http) {
  return { create: (body, options) => http.send("POST", "/api/v1/tokens", body, options) };
}

/**
 * @param {Transport} http
 * @returns {types.UsersApi}
 */
export function usersApi(http) {
  return {
    get: (id, options) => http.get(path`/api/v1/users/${id}`, options),
    erase: (id, options) => http.send("DELETE", path`/api/v1/users/${id}`, undefined, options),
  };
}

/**
 * @param {Transport} http
 * @returns {types.WebhooksApi}
 */
export function webhooksApi(http) {
  return {
    secret: (options) => http.get("/api/v1/webhook-secret", options),
    rotateSecret: (options) => http.start("/api/v1/webhook-secret/rotate", {}, options),
    deliveries: (id, page, options) =>
      http.page(path`/api/v1/generations/${id}/webhook-deliveries`, page, options),
  };
}
