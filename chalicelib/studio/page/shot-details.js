// What a shot's takes are made from: its sketch, description and camera angle. Changing them is free.

import { action, field, form } from "./controls.js";
import { box, h } from "./dom.js";
import { draftText } from "./memory.js";
import { pictureView } from "./picture.js";
import { editSketch } from "./sketch-dialog.js";

/** @typedef {import("../client/index.js").Shot} Shot */

/** @param {import("./main.js").Studio} studio @param {string} shotId */
export function shotDetails(studio, shotId) {
  /** @type {Shot | undefined} */
  let now;
  const sketch = pictureView(256, { alt: "The sketch of this shot" });
  const frame = box("stage", sketch.element);
  const edit = action("", () => void (now && editSketch(studio, now)), "small");
  const description = h("textarea", { maxLength: 4000, rows: 3 });
  const cameraAngle = h("input", { maxLength: 200, placeholder: "Any" });
  const words = draftText(`shot:${shotId}:description`, description);
  const angle = draftText(`shot:${shotId}:camera-angle`, cameraAngle);
  const state = h("p", { className: "hint", role: "status" });

  function showState(otherwise = "") {
    const text =
      words.isEdited() || angle.isEdited() ? "Not saved yet. Saving is free." : otherwise;
    if (state.textContent !== text) state.textContent = text;
  }

  /** Sends only what was edited, so that another window's change to the rest stands. */
  async function save() {
    const [text, view] = [description.value, cameraAngle.value];
    const changes = {
      ...(words.isEdited() && { description: text.trim() }),
      ...(angle.isEdited() && { cameraAngle: view.trim() || null }),
    };
    if (!Object.keys(changes).length) return;
    const saved = await studio.client.shots.update(shotId, changes);
    update(now && now.version > saved.version ? now : saved);
    words.sent(text);
    angle.sent(view);
    showState("Saved.");
  }

  /** @param {Shot} shot */
  function update(shot) {
    now = shot;
    frame.hidden = !shot.sketchURL;
    if (shot.sketchURL) sketch.show(shot.sketchURL);
    edit.textContent = shot.sketchURL ? "Edit the sketch" : "Add a sketch";
    words.follow(shot.description);
    angle.follow(shot.cameraAngle ?? "");
    showState(state.textContent === "Saved." ? "Saved." : "");
  }

  const fields = form(
    "stack",
    "Save",
    save,
    field("Description", description),
    field("Camera angle", cameraAngle),
  );
  fields.querySelector(".primary")?.setAttribute("class", "small");
  fields.append(state);
  fields.addEventListener("input", () => showState());
  return { element: box("stack shot-details", box("stack", frame, edit), fields), update, save };
}
