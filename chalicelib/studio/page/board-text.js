// Text that is edited where it stands. Leaving it or Enter saves, and Escape takes the edit back.

import { action } from "./controls.js";
import { box, fill, h } from "./dom.js";
import { explain } from "./states.js";
import { recallInTab, rememberInTab } from "./tab.js";

/**
 * @param {string} name under which an unsaved edit outlasts a reload
 * @param {{className: string, placeholder: string, maxLength: number}} props
 * @param {(text: string) => Promise<unknown>} store
 */
export function textInPlace(name, { className, ...props }, store) {
  let stored = "";
  /** What was typed and is not saved. While there is any, no update touches the field. */
  let edit = recallInTab(name);
  let saving = false;
  const input = h("textarea", { rows: 1, ...props });
  // Its hidden copy of the text gives the field its height.
  const sizer = box("sizer", input);
  const problem = h("div", { className: "problem row", role: "alert" });

  function draw() {
    const text = edit ?? stored;
    if (input.value !== text) input.value = text;
    sizer.dataset.text = text;
  }

  /** @param {string | null} text */
  function setEdit(text) {
    rememberInTab(name, (edit = text));
    if (text === null) {
      if (problem.contains(document.activeElement)) input.focus();
      fill(problem);
    }
    draw();
  }

  /** @param {string} reason */
  const sayUnsaved = (reason) =>
    fill(
      problem,
      h("span", {}, `Not saved. ${reason}`),
      action("Save", save, "small"),
      action("Discard", () => setEdit(null), "small quiet"),
    );

  async function save() {
    if (saving) return;
    saving = true;
    try {
      // What is typed during a save is saved after it, once the field has been left.
      for (let sent; (sent = edit) !== null;) {
        if (sent.trim() !== stored) await store(sent.trim());
        if (edit === sent) setEdit(null);
        else if (document.activeElement === input) break;
      }
    } catch (error) {
      if (edit !== null) sayUnsaved(explain(error));
    } finally {
      saving = false;
    }
  }

  input.oninput = () => setEdit(input.value);
  // After a failure, leaving the field for "Discard" must not save.
  input.onblur = ({ relatedTarget: to }) => (to instanceof Node && problem.contains(to)) || save();
  input.onkeydown = (event) => {
    if (event.isComposing) return;
    if (event.key === "Escape") setEdit(null);
    if (event.key !== "Enter" || event.shiftKey) return;
    event.preventDefault();
    void save();
  };

  /** @param {string} text @param {string} label */
  function show(text, label) {
    stored = text;
    input.ariaLabel = label;
    if (edit?.trim() === text && document.activeElement !== input) setEdit(null);
    draw();
  }

  if (edit !== null) sayUnsaved("");
  return { element: box(`in-place ${className}`, sizer, problem), show };
}
