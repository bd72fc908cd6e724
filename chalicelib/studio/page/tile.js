// One picture's place: a skeleton while it is made, then the picture, or the reason and a retry.

import { action } from "./controls.js";
import { box, fill, h, icon } from "./dom.js";
import { pictureView } from "./picture.js";

/**
 * @typedef {object} Look
 * @property {"idle" | "working" | "done" | "failed"} state
 * @property {string} label names the picture
 * @property {import("../client/index.js").Picture} [picture]
 * @property {string} [note] what it waits for, or why it failed
 * @property {number | null} [progress]
 * @property {boolean} [draft]
 * @property {boolean} [selected]
 * @property {boolean} [warned]
 * @property {boolean} [troubled] whether an attempt has failed
 * @property {boolean} [final] whether a retry could only fail in the same way
 */

export const draftBadge = () =>
  h(
    "span",
    { className: "badge draft", title: "Made by the draft engine, not an AI model" },
    "Draft",
  );

/**
 * @param {Partial<Record<"pick" | "retry" | "cancel" | "details", () => unknown>>} actions
 * @param {number} width about how many CSS pixels it takes
 */
export function tile({ pick, retry, cancel, details }, width = 256) {
  const element = box("tile");
  const { element: image, show } = pictureView(width);
  const picture = pick ? action(image, pick, "picture") : box("picture", image);
  const marks = box("marks");
  const note = h("span", { className: "note" });
  const bar = h("progress", { max: 1 });
  const again = retry && action("Retry", retry, "small");
  const stop = cancel && action("Cancel", cancel, "small quiet");
  const [soFar, why] = [0, 1].map(() => details && action("Details", details, "small quiet"));
  const faces = {
    idle: [box("face", note)],
    working: [box("face", note, bar, (stop || soFar) && box("row", stop, soFar))],
    failed: [box("face", (again || why) && box("row", again, why))],
    done: [picture, marks],
  };

  /** @param {Look} look */
  function update(look) {
    if (element.dataset.state !== look.state) {
      element.dataset.state = look.state;
      fill(element, ...faces[look.state]);
      if (look.state !== "done") faces[look.state][0]?.prepend(note);
    }
    // The server files a cancelled take under failures, and its user does not.
    const { error } = /** @type {{error?: {code: string} | null}} */ (look.picture ?? {});
    const cancelled = look.state === "failed" && error?.code === "cancelled";
    note.textContent = note.title = look.note ?? "";
    element.classList.toggle("cancelled", cancelled);
    if (again) again.hidden = Boolean(look.final);
    if (soFar) soFar.hidden = !look.troubled;
    bar.hidden = !look.progress;
    bar.value = look.progress ?? 0;
    bar.ariaLabel = image.alt = look.label;
    if (look.picture) show(look.picture);
    if (look.selected !== undefined) picture.ariaPressed = String(look.selected);
    element.classList.toggle("selected", Boolean(look.selected));
    fill(
      marks,
      look.selected && h("span", { className: "badge chosen" }, icon("check"), "Selected"),
      look.warned && h("span", { className: "badge warned" }, "Warning"),
      look.draft && draftBadge(),
    );
  }
  return { element, update };
}
