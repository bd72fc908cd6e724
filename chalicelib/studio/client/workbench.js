// The routes of shots and projects. Their answers reach this client's watchers at once.

/** @import * as types from "./index.js" */
/** @import { ShotsWatcher } from "./multitake.js" */
/** @import { Transport } from "./transport.js" */
import { movesTo } from "./story-order.js";
import { path } from "./transport.js";

/**
 * @param {Transport} http
 * @param {() => ShotsWatcher[]} watchers
 * @returns {types.ShotsApi}
 */
export function shotsApi(http, watchers) {
  /**
   * @template {{shot: types.Shot}} Answer
   * @param {Answer} answer
   */
  function show(answer) {
    for (const watcher of watchers()) watcher.offer(answer.shot);
    return answer;
  }

  /** @type {types.ShotsApi["get"]} */
  const get = async (id, options) =>
    show(await http.get(path`/workbench/shots/${id}`, options)).shot;
  /** @type {types.ShotsApi["update"]} */
  const update = async (id, changes, options) =>
    show(await http.send("PATCH", path`/workbench/shots/${id}`, changes, options)).shot;

  return {
    create: async (body, options) =>
      show(await http.start("/workbench/createShot", body, options)).shot,
    get,
    update,
    async move(shotId, shots, index, options) {
      let moved;
      for (const { id, position } of movesTo(shotId, shots, index)) {
        moved = await update(id, { position }, options).catch((error) => {
          // A neighbour that has been deleted is out of the way.
          if (id === shotId || error?.status !== 404) throw error;
        });
      }
      return moved ?? get(shotId, options);
    },
    async delete(id, options) {
      await http.send("DELETE", path`/workbench/shots/${id}`, undefined, options);
      for (const watcher of watchers()) watcher.shotsDeleted([id]);
    },
    generate: (body, options) =>
      http.start("/workbench/generateShotImage", body, options).then(show),
    edit: (body, options) => http.start("/workbench/editShotImage", body, options).then(show),
    restart: (body, options) =>
      http.start("/workbench/restartFromSketch", body, options).then(show),
    async chat(body, options) {
      /** @type {types.ChatAnswer} */
      const answer = await http.start("/workbench/guruChat", body, options);
      for (const { result } of answer.toolResults) show(result);
      return answer;
    },
    async select(shotId, imageId, options) {
      const route = "/workbench/updateShotImageSelection";
      return show(await http.send("POST", route, { shotId, imageId }, options)).shot;
    },
    images: (id, page, options) => http.page(path`/workbench/shots/${id}/images`, page, options),
    messages: (id, page, options) =>
      http.page(path`/workbench/shots/${id}/messages`, page, options),
    list: (id, page, options) => http.page(path`/workbench/projects/${id}/shots`, page, options),
    activity: (id, page, options) =>
      http.page(path`/workbench/projects/${id}/activity`, page, options),
  };
}

/**
 * @param {Transport} http
 * @param {() => ShotsWatcher[]} watchers
 * @returns {types.ProjectsApi}
 */
export function projectsApi(http, watchers) {
  return {
    list: (page, options) => http.page("/workbench/projects", page, options),
    async delete(id, options) {
      // Noted first, since a shot that is made in the same name afterwards stays.
      const shotIds = watchers().flatMap((watcher) => watcher.shotIdsIn(id));
      await http.send("DELETE", path`/workbench/projects/${id}`, undefined, options);
      for (const watcher of watchers()) watcher.shotsDeleted(shotIds);
    },
  };
}
