// The form that starts a shot.

import { action, choice, field, form, seedField } from "./controls.js";
import { box, fill, h, hint } from "./dom.js";
import { uploader } from "./files.js";
import { draft, draftText } from "./memory.js";
import { defaultModel, modelPicker, withPrice } from "./models.js";
import { costLine } from "./paying.js";
import { takeSize } from "./shape.js";
import { abandon, startShot, unfinished } from "./shot-start.js";
import { sketchPad } from "./sketch-pad.js";
import { complain } from "./states.js";

const PAID_BEFORE =
  "The earlier try had already started this shot’s takes, so nothing more was paid. " +
  "Your changes are saved, and More takes will use them.";

/** @typedef {{words: string, angle: string, version: string}} Sent */

/** A start can end after its form was left, and opened again. @type {((sent: Sent) => void) | null} */
let clearOpenForm = null;

/**
 * @param {import("./main.js").Studio} studio
 * @param {() => string} project
 * @param {() => string | null | undefined} [aspectRatio]
 * @returns {import("./main.js").View}
 */
export function newShot({ client, models }, project, aspectRatio = () => null) {
  const description = h("input", { maxLength: 4000, placeholder: "A cabin by the lake at sunset" });
  const cameraAngle = h("input", { maxLength: 200, placeholder: "Any" });
  const words = draftText("new-shot:description", description);
  const angle = draftText("new-shot:camera-angle", cameraAngle);
  const pad = sketchPad("new-shot:sketch", {
    aspectRatio,
    onSample() {
      description.value ||= description.placeholder;
      words.keep();
    },
  });
  const count = choice("Takes", [1, 2, 3, 4], 4);
  const model = modelPicker(models, "GENERATION");
  const seed = seedField();
  const { bar, send } = uploader(client);
  const uploaded = draft("new-shot:upload");
  const resuming = box("row");
  const addOnly = h("button", { type: "submit" }, "Add without takes");
  let withTakes = true;

  /** The same sketch keeps its media id after a reload. @param {string} version @param {File} file */
  async function upload(version, file) {
    const earlier = uploaded.read({ version: "", id: "" });
    if (earlier.version === version && unfinished(project())) return earlier.id;
    const id = await send(file);
    uploaded.write({ version, id });
    return id;
  }

  /** @param {Sent} sent */
  function clearForm(sent) {
    words.sent(sent.words);
    angle.sent(sent.angle);
    pad.sent(sent.version);
    showUnfinished();
  }

  async function start() {
    const name = model.value();
    const takes = withTakes
      ? { count: count.value(), seed: seed.value(), modelConfig: name ? { model: name } : null }
      : null;
    const place = { projectId: project(), aspectRatio: aspectRatio() ?? null };
    const typed = { words: description.value, angle: cameraAngle.value };
    const { version, file } = await pad.sketch();
    if (!file && !typed.words.trim()) throw new Error("Add a sketch or a description first.");
    const body = {
      ...place,
      description: typed.words.trim(),
      cameraAngle: typed.angle.trim() || null,
      sketchMediaId: file && (await upload(version, file)),
    };
    const { shotId, paidBefore } = await startShot(client, body, takes).finally(showUnfinished);
    uploaded.write(null);
    for (const clear of new Set([clearForm, clearOpenForm])) clear?.({ ...typed, version });
    if (!element.isConnected) return;
    location.hash = takes || paidBefore ? `#/storyboard/${shotId}` : "#/storyboard";
    if (paidBefore) complain(new Error(PAID_BEFORE));
  }

  function showUnfinished() {
    resuming.hidden = !unfinished(project());
  }
  fill(
    resuming,
    hint("The last start did not finish. Trying again carries on with the same shot."),
    action("Make this a separate shot", () => (abandon(), showUnfinished()), "small"),
  );
  showUnfinished();

  const cost = costLine(
    models,
    async () => {
      const takes = { batch_size: count.value(), model: model.value() };
      if (pad.isBlank()) return { prompt: "a picture", ...takes, ...takeSize(aspectRatio()) };
      // A dry run would need the sketch uploaded after every stroke.
      const id = model.value() ?? defaultModel(models, "SKETCH");
      const chosen = models.find((each) => each.id === id);
      return chosen ? `Each take: ${withPrice(chosen)}.` : "";
    },
    (body) => client.generations.create(body),
  );

  const fields = form(
    "toolbar",
    "Make takes",
    start,
    box("whole wording", field("Camera angle", cameraAngle), field("Description", description)),
    count.element,
    model.element,
    seed.element,
  );
  // Enter presses a form's first button.
  fields.querySelector(".primary")?.after(addOnly);
  fields.addEventListener("submit", (event) => (withTakes = event.submitter !== addOnly), true);

  const title = h("h1", {}, "New shot");
  const element = box("stack", title, pad.element, bar, fields, resuming, cost.element);
  for (const type of ["change", "focusin", "pointerover"])
    element.addEventListener(type, cost.update);
  void cost.update();
  clearOpenForm = clearForm;
  return {
    element,
    close() {
      pad.close();
      if (clearOpenForm === clearForm) clearOpenForm = null;
    },
  };
}
