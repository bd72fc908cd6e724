// The Storyboard view: follows this tab's project, and shows its board, a shot or a new shot.

import { activityFeed } from "./activity.js";
import { board } from "./board.js";
import { chat } from "./chat.js";
import { box, fill, h, icon } from "./dom.js";
import { recall, remember } from "./memory.js";
import { newShot } from "./new-shot.js";
import { projectPicker } from "./projects.js";
import { shotView } from "./shot.js";
import { recallInTab, rememberInTab } from "./tab.js";

/** @typedef {import("../client/index.js").Shot} Shot */

const HOME = "#/storyboard";
const NEW = "new";

/** @param {import("./main.js").Studio} studio @returns {import("./main.js").View} */
export function storyboard(studio) {
  const { client } = studio;
  // A new tab starts where the last choice was made, and from then on has its own.
  let project = recallInTab("project") ?? recall("project", "studio");
  /** @type {Shot[]} */
  let shots = [];
  let hasShots = false;
  /** The rest of the address. @type {string | undefined} */
  let place;
  /** @type {{close?: () => void}[]} */
  let parts = [];
  /** @type {ReturnType<typeof activityFeed> | undefined} */
  let feed;
  /** @type {{close: () => void} | undefined} */
  let watch;
  /** @type {ReturnType<typeof board>} */
  let home;

  const element = box("storyboard");
  const steps = box("row neighbours");
  const picker = projectPicker(client, () => ({ projectId: project, shots }), useProject);
  const back = h("a", { className: "button", href: HOME }, icon("board"), "Board");
  const where = h("span", { className: "where" });
  const [previous, next] = [h("a", { className: "button" }), h("a", { className: "button" })];
  previous.append(icon("left"), "Previous");
  next.append("Next", icon("right"));
  const trail = h("nav", { className: "trail", "aria-label": "Shots" }, back, where, steps);
  steps.append(previous, next);

  /** @param {string} id */
  function useProject(id) {
    remember("project", id);
    rememberInTab("project", (project = id));
    [shots, hasShots] = [[], false];
    home?.close();
    home = board(studio, id, follow);
    follow();
    picker.show();
    if (place === "") showBoard();
    showTrail();
  }

  function follow() {
    watch?.close();
    watch = client.watchProject(
      project,
      (view) => {
        hasShots = true;
        home.show((shots = view.shots));
        showTrail();
        feed?.refresh(project);
      },
      { onError: home.fail },
    );
  }

  function showTrail() {
    const index = shots.findIndex((shot) => shot.id === place);
    where.textContent = index < 0 ? project : `${project} · Shot ${index + 1} of ${shots.length}`;
    steps.hidden = index < 0;
    for (const [link, shot] of /** @type {const} */ ([
      [previous, shots[index - 1]],
      [next, shots[index + 1]],
    ])) {
      if (shot) link.href = `${HOME}/${shot.id}`;
      else link.removeAttribute("href");
      link.role = "link";
      link.ariaDisabled = shot ? null : "true";
    }
  }

  function showBoard() {
    // The picker stays where it is, so that it keeps the focus while the board is replaced.
    if (picker.element.parentElement !== element) fill(element, picker.element);
    while (picker.element.nextSibling) picker.element.nextSibling.remove();
    element.append(home.tools, home.element);
  }

  /** @param {HTMLElement} content */
  function showUnderTrail(content) {
    if (trail.parentElement === element) trail.nextElementSibling?.replaceWith(content);
    else fill(element, trail, content);
    showTrail();
    scrollTo(0, 0);
  }

  function showNewShot() {
    const form = newShot(
      studio,
      () => project,
      () => home.aspectRatio(),
    );
    parts = [form];
    showUnderTrail(form.element);
  }

  /** @param {string} shotId */
  function showShot(shotId) {
    const talk = chat(studio, shotId);
    /** @param {Shot} shot */
    const changed = (shot) => {
      if (shot.projectId !== project) useProject(shot.projectId);
      talk.update?.(shot);
      feed?.refresh(project);
    };
    const stage = shotView(studio, shotId, changed, () => talk.element.remove());
    feed = activityFeed(
      client,
      (id) => shots.find((shot) => shot.id === id),
      () => hasShots,
    );
    parts = [stage, talk, feed];
    feed.refresh(project);
    const side = box("side", talk.element, feed.element);
    showUnderTrail(box("shot-page", box("centre", stage.element), side));
  }

  function closeParts() {
    for (const part of parts) part.close?.();
    [parts, feed] = [[], undefined];
  }

  /** @param {string} detail */
  function open(detail) {
    const from = place;
    closeParts();
    place = detail;
    if (detail === NEW) return showNewShot();
    if (detail) return showShot(detail);
    showBoard();
    void picker.refresh();
    if (from) home.reveal(from);
  }

  useProject(project);
  return {
    element,
    open,
    refresh() {
      if (place === "") void picker.refresh();
      feed?.refresh(project);
    },
    close() {
      closeParts();
      watch?.close();
      home.close();
    },
  };
}
