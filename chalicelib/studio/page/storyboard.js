// The Storyboard view: a project's shots, and the one that is open.

import { activityFeed } from "./activity.js";
import { chat } from "./chat.js";
import { action, field } from "./controls.js";
import { box, fill, h, hint, icon, keyed } from "./dom.js";
import { recall, remember } from "./memory.js";
import { newShot } from "./new-shot.js";
import { pictureView } from "./picture.js";
import { shotView } from "./shot.js";
import { showLoad } from "./states.js";

/** @typedef {import("../client/index.js").Shot} Shot */

/** @param {import("./main.js").Studio} studio @returns {import("./main.js").View} */
export function storyboard(studio) {
  let project = recall("project", "studio");
  let openId = "";
  /** @type {Map<string, Shot>} */
  let shots = new Map();
  /** @type {{close?: () => void}[]} */
  let parts = [];
  /** @type {ReturnType<typeof activityFeed> | undefined} */
  let feed;

  const list = h("ul", { className: "shots" });
  const state = box("");
  const centre = box("centre");
  const side = box("side");
  const sync = keyed(list, (/** @type {Shot} */ shot) => shot.id, entry);
  // Ids sort by the time that they were made.
  const draw = () => sync([...shots.values()].sort((a, b) => (a.id < b.id ? 1 : -1)));

  /** @param {Shot} first */
  function entry(first) {
    const { element: image, show } = pictureView(176);
    const title = h("span");
    const link = h("a", { href: `#/storyboard/${first.id}` }, box("frame", image), title);
    /** @param {Shot} shot */
    const update = (shot) => {
      const picture = shot.images.find((each) => each.isSelected) ?? shot.sketchURL;
      image.hidden = !picture;
      if (picture) show(picture);
      title.textContent = shot.description || "Untitled shot";
      link.ariaCurrent = shot.id === openId ? "true" : null;
    };
    return { element: h("li", {}, link), update };
  }

  /** @param {string} [cursor] @returns {Promise<void>} */
  function load(cursor) {
    const [into, from] = [shots, project];
    return showLoad(state, async () => {
      const page = await studio.client.shots.list(from, { cursor });
      for (const shot of page.items)
        if (shot.id !== openId || !into.has(shot.id)) into.set(shot.id, shot);
      draw();
      const next = page.nextCursor;
      if (next) return action("Older shots", () => load(next), "quiet");
      return !shots.size && hint("No shots yet.");
    });
  }

  /** @param {string} id */
  function useProject(id) {
    remember("project", (project = name.value = id));
    shots = new Map();
    draw();
    void load();
  }

  const name = h("input", { value: project, maxLength: 100, spellcheck: false });
  name.onchange = () => {
    useProject(name.value.trim() || "studio");
    if (openId) location.hash = "#/storyboard";
    else feed?.refresh(project);
  };

  /** @param {string} shotId */
  function open(shotId) {
    close();
    openId = shotId;
    feed = activityFeed(studio.client, (id) => shots.get(id)?.description);
    /** @param {Shot} shot */
    const changed = (shot) => {
      if (shot.projectId !== project) useProject(shot.projectId);
      if (!shots.size) fill(state);
      shots.set(shot.id, shot);
      draw();
      talk.update?.(shot);
      feed?.refresh(project);
    };
    const deleted = () => {
      shots.delete(shotId);
      draw();
      talk.element.remove();
    };
    const stage = shotId
      ? shotView(studio, shotId, changed, deleted)
      : newShot(studio, () => project);
    const talk = chat(studio, shotId);
    parts = [stage, talk, feed];
    feed.refresh(project);
    fill(centre, stage.element);
    fill(side, talk.element, feed.element);
    draw();
  }

  function refresh() {
    void load();
    feed?.refresh(project);
  }

  function close() {
    for (const part of parts) part.close?.();
  }

  void load();
  const rail = h(
    "nav",
    { className: "rail", "aria-label": "Shots" },
    field("Project", name),
    h("a", { className: "button", href: "#/storyboard" }, icon("plus"), "New shot"),
    list,
    state,
  );
  return { element: box("storyboard", rail, centre, side), open, refresh, close };
}
