// One picture's place: a skeleton while it is made, then the picture, or the reason and a retry.

import { action } from "./controls.js";
import { box, fill, h, icon } from "./dom.js";

/**
 * @typedef {object} Look
 * @property {"idle" | "working" | "done" | "failed"} state
 * @property {string} label names the picture
 * @property {string | null} [url]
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

/** @param {Partial<Record<"pick" | "retry" | "cancel" | "details", () => unknown>>} actions */
export function tile({ pick, retry, cancel, details }) {
  const element = box("tile");
  const image = h("img", { decoding: "async", loading: "lazy" });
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
  image.onerror = () => element.classList.add("unloaded");
  image.onload = () => element.classList.remove("unloaded");

  /** @param {Look} look */
  function update(look) {
    if (element.dataset.state !== look.state) {
      element.dataset.state = look.state;
      fill(element, ...faces[look.state]);
      if (look.state !== "done") faces[look.state][0]?.prepend(note);
    }
    note.textContent = note.title = look.note ?? "";
    if (again) again.hidden = Boolean(look.final);
    if (soFar) soFar.hidden = !look.troubled;
    bar.hidden = !look.progress;
    bar.value = look.progress ?? 0;
    bar.ariaLabel = image.alt = look.label;
    // Setting it again is also what brings back a picture that failed to load while offline.
    if (look.url && (image.src !== look.url || element.matches(".unloaded"))) image.src = look.url;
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
