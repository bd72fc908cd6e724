// A project's board: its frames in story order, and the tools that act on all of them.

import { aspectPicker } from "./board-aspect.js";
import { frame } from "./board-frame.js";
import { ordering } from "./board-order.js";
import { sketchImport } from "./board-sketches.js";
import { box, fill, h, hint, icon, keyed } from "./dom.js";
import { handOver } from "./hand-over.js";
import { counted } from "./projects.js";
import { empty, explain, failure, loading } from "./states.js";

/** @typedef {import("../client/index.js").Shot} Shot */

/** @param {string} label @param {string} className */
const newShotLink = (label, className) =>
  h("a", { className, href: "#/storyboard/new" }, icon("plus"), label);

/**
 * @param {import("./main.js").Studio} studio
 * @param {string} projectId
 * @param {() => void} reload
 */
export function board(studio, projectId, reload) {
  const { client } = studio;
  /** @type {Shot[] | undefined} */
  let shots;
  const list = h("ol", { className: "frames", "aria-label": "Frames" });
  const state = box("", loading());
  const total = hint();
  const order = ordering(client, list, () => shots ?? [], draw);
  const aspect = aspectPicker(client, projectId, () => shots ?? [], draw);
  const sketches = sketchImport(client, projectId, aspect.value, () => element.isConnected);
  const sync = keyed(
    list,
    (/** @type {import("./board-frame.js").Placed} */ { shot }) => shot.id,
    ({ shot }) => frame(studio, shot, order.controls(shot.id)),
  );
  const invitation = empty(
    "This board has no shots yet",
    "Draw or describe the first one, or drop sketches here to make a shot of each.",
    newShotLink("Make the first shot", "button primary"),
  );
  invitation.classList.add("invitation");

  function draw() {
    aspect.show();
    handing.hidden = !shots?.length;
    if (!shots) return;
    const [across = 16, down = 9] = aspect.value().split(":").map(Number);
    list.style.setProperty("--shape", `${across} / ${down}`);
    list.classList.toggle("upright", across < down);
    sync(order.shown().map((shot, index) => ({ shot, number: index + 1 })));
    total.textContent = shots.length ? counted(shots.length, "shot") : "";
    if (shots.length || !state.contains(invitation)) fill(state, !shots.length && invitation);
  }

  const handing = handOver(studio, () => ({
    projectId,
    shots: order.shown(),
    aspectRatio: aspect.value(),
  }));
  const tools = box(
    "board-tools",
    aspect.element,
    handing,
    sketches.button,
    newShotLink("New shot", "button primary"),
  );
  const element = box("board", sketches.element, aspect.note, list, state, total, order.element);
  draw();
  return {
    element,
    tools,
    aspectRatio: aspect.value,
    /** @param {Shot[]} latest */
    show(latest) {
      shots = latest;
      draw();
    },
    /** Frames that are shown stay: the watcher catches up by itself. @param {unknown} error */
    fail(error) {
      if (shots) explain(error);
      else fill(state, failure(error, reload));
    },
    /** Goes back to the frame that was open. @param {string} shotId */
    reveal(shotId) {
      const link = [...list.querySelectorAll("a")].find(({ hash }) => hash.endsWith(`/${shotId}`));
      link?.focus({ preventScroll: true });
      link?.scrollIntoView({ block: "center" });
    },
    close: sketches.close,
  };
}
