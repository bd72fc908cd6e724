// A project's activity feed: one row for each take.

import { box, fill, h, hint, keyed, when } from "./dom.js";
import { failure, loading } from "./states.js";

/** @typedef {import("../client/index.js").Activity} Activity */

const ROWS = 20;
const SOON_MS = 300;
const WHILE_WORKING_MS = 3000;
/** @type {Record<string, string>} */
const WORDS = {
  PROCESSING: "Working",
  COMPLETED: "Done",
  FAILED: "Failed",
  CANCELLED: "Cancelled",
};

/**
 * @param {import("../client/index.js").Multitake} client
 * @param {(shotId: string) => import("../client/index.js").Shot | undefined} shotOf
 * @param {() => boolean} hasShots whether the project's shots have come
 */
export function activityFeed(client, shotOf, hasShots) {
  const list = h("ul", { className: "feed" });
  const state = box("", loading());
  let timer = 0;
  let dueAt = Infinity;
  let closed = false;
  let newest = 0;
  let wanted = "";

  /** @param {Activity} first */
  function row(first) {
    const status = h("span");
    const link = h("a", { href: `#/storyboard/${first.shotId}` });
    const kind = first.type === "EDIT_SHOT_IMAGE" ? "Edit" : "Take";
    /** @param {Activity} activity */
    const update = (activity) => {
      const shot = shotOf(activity.shotId);
      const take = shot?.images.find((each) => each.imageParams.assetGenJobId === activity.jobId);
      // The feed counts a cancelled take as failed, and only the take tells them apart.
      const outcome = take?.error?.code === "cancelled" ? "CANCELLED" : activity.status;
      link.textContent = `${kind} · ${shot?.description || "Untitled shot"}`;
      status.className = `status ${outcome.toLowerCase()}`;
      status.textContent = WORDS[outcome] ?? outcome;
    };
    return { element: h("li", {}, status, link, when(first.createdAt)), update };
  }
  const sync = keyed(list, (/** @type {Activity} */ activity) => activity.id, row);

  /** @param {string} project */
  async function read(project) {
    const turn = ++newest;
    dueAt = Infinity;
    try {
      const page = await client.shots.activity(project, { limit: ROWS });
      if (turn !== newest) return;
      // A deleted shot's rows go a moment after it does, and no event says when.
      const items = page.items.filter(({ shotId }) => !hasShots() || shotOf(shotId));
      sync(items);
      fill(state, !items.length && hint("Each take will be listed here."));
      if (items.some(({ status }) => status === "PROCESSING")) refresh(wanted, WHILE_WORKING_MS);
    } catch (error) {
      if (!list.children.length)
        fill(
          state,
          failure(error, () => refresh(wanted, 0)),
        );
      else refresh(wanted, WHILE_WORKING_MS);
    }
  }

  /** A burst of changes makes one read. @param {string} project */
  function refresh(project, wait = SOON_MS) {
    // A read that is already due must not be of the project before.
    wanted = project;
    if (closed || Date.now() + wait >= dueAt) return;
    clearTimeout(timer);
    dueAt = Date.now() + wait;
    timer = window.setTimeout(() => read(wanted), wait);
  }

  return {
    element: h(
      "section",
      { className: "card activity", "aria-label": "Activity" },
      h("h2", {}, "Activity"),
      list,
      state,
    ),
    refresh,
    close() {
      closed = true;
      clearTimeout(timer);
    },
  };
}
