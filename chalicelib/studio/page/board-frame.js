// One frame of the board: its number, its picture and its words.

import { textInPlace } from "./board-text.js";
import { iconAction } from "./controls.js";
import { box, fill, h } from "./dom.js";
import { DRAFT } from "./models.js";
import { pictureView } from "./picture.js";
import { editSketch } from "./sketch-dialog.js";
import { draftBadge } from "./tile.js";

/**
 * @typedef {import("../client/index.js").Shot} Shot
 * @typedef {{shot: Shot, number: number}} Placed
 */

const WIDTH = 360;

/** What the shot's takes are doing, if that needs saying. @param {Shot} shot */
function progressOf({ images }) {
  const running = images.filter((take) => take.imageParams.assetGenJobStatus === "processing");
  if (running.length) {
    const text = running.length === 1 ? "Making a take" : `Making ${running.length} takes`;
    return { state: "processing", text };
  }
  const batch = images.filter((take) => take.generationId === images.at(-1)?.generationId);
  if (!batch.length || batch.some((take) => take.imageURL)) return { state: "", text: "" };
  return batch.every((take) => take.error?.code === "cancelled")
    ? { state: "cancelled", text: "Cancelled" }
    : { state: "failed", text: "Failed" };
}

/**
 * @param {import("./main.js").Studio} studio
 * @param {Shot} shot
 * @param {{buttons: HTMLElement[], label: (number: number) => void}} mover
 * @returns {import("./dom.js").Part<Placed>}
 */
export function frame(studio, shot, mover) {
  const { client } = studio;
  const { id } = shot;
  const { element: image, show } = pictureView(WIDTH);
  image.draggable = false;
  const blank = h("span", { className: "hint" }, "No picture yet");
  const marks = box("marks");
  const name = h("span", { className: "unseen" });
  const link = h(
    "a",
    { className: "frame-picture", href: `#/storyboard/${id}`, draggable: true },
    name,
    image,
    blank,
    marks,
  );
  const numeral = h("span", { className: "frame-number" });
  const status = h("span");
  const description = textInPlace(
    `description:${id}`,
    { className: "description", placeholder: "Describe the shot", maxLength: 4000 },
    (text) => client.shots.update(id, { description: text }),
  );
  const angle = textInPlace(
    `angle:${id}`,
    { className: "angle", placeholder: "Camera angle", maxLength: 200 },
    (text) => client.shots.update(id, { cameraAngle: text || null }),
  );
  const redraw = iconAction("edit", "Edit the sketch", () => void editSketch(studio, shot));
  const head = h(
    "div",
    { className: "frame-head", draggable: true },
    numeral,
    status,
    box("frame-tools", ...mover.buttons, redraw),
  );
  const element = h("li", {}, head, link, angle.element, description.element);
  let drawn = "";

  /** @param {Placed} placed */
  function update({ shot: latest, number }) {
    shot = latest;
    const take = shot.images.find((each) => each.isSelected);
    const picture = take ?? shot.sketchURL;
    // Each time, because that is what brings back a picture that failed to load.
    if (picture) show(picture);
    const { state, text } = progressOf(shot);
    const look = [number, take?.id, shot.sketchURL, text, shot.description, shot.cameraAngle];
    if (drawn === (drawn = JSON.stringify(look))) return;
    numeral.textContent = String(number);
    name.textContent = `Open shot ${number}`;
    redraw.ariaLabel = `Edit the sketch of shot ${number}`;
    mover.label(number);
    description.show(shot.description, `Description of shot ${number}`);
    angle.show(shot.cameraAngle ?? "", `Camera angle of shot ${number}`);
    element.dataset.state = state;
    status.className = state && `status ${state}`;
    status.textContent = text;
    image.hidden = !picture;
    blank.hidden = Boolean(picture);
    fill(
      marks,
      take
        ? take.imageParams.assetGenModelConfig.model === DRAFT && draftBadge()
        : picture && h("span", { className: "badge" }, "Sketch"),
    );
  }
  return { element, update };
}
