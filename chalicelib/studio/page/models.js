// Choosing a model, and what the page says about the draft engine.

import { field, select } from "./controls.js";
import { box, h, hint } from "./dom.js";
import { dialog } from "./states.js";

/** @typedef {import("../client/index.js").ModelInfo} ModelInfo */

export const DRAFT = "local/draft";

/** @param {string} id */
export const modelName = (id) => (id === DRAFT ? "Draft engine" : id);

/** @param {ModelInfo} model */
export function withPrice({ id, draft, unit_price, price_unit }) {
  if (draft) return modelName(id);
  if (id.startsWith("external/")) return `${id}, your own machine`;
  return `${id}, ${unit_price === null ? "price unknown" : `$${unit_price} per ${price_unit}`}`;
}

/** @param {ModelInfo[]} models @param {string} taskType */
export const defaultModel = (models, taskType) =>
  models.find((model) => model.default_for.includes(taskType))?.id;

/**
 * `value()` is undefined for Automatic, where the server picks one that fits the request.
 * @param {ModelInfo[]} models @param {string} taskType
 */
export function modelPicker(models, taskType) {
  const able = models.filter((model) => model.configured && model.task_types.includes(taskType));
  const input = select([
    ["", "Automatic"],
    ...able.map((model) => /** @type {[string, string]} */ ([model.id, withPrice(model)])),
  ]);
  return { element: field("Model", input), value: () => input.value || undefined };
}

function explainModels() {
  dialog(
    "Add a real model",
    box(
      "stack",
      h(
        "p",
        {},
        "The draft engine colours sketches and arranges photos on the CPU, so that you can try " +
          "everything for free. It is not a generative model. Its pictures are marked Draft.",
      ),
      h("p", {}, "For AI images, start the server with a provider’s key:"),
      h("pre", {}, "FAL_KEY=… make studio"),
      hint(
        "REPLICATE_API_TOKEN, GEMINI_API_KEY and OPENAI_API_KEY work the same way. On AWS, run " +
          "multitake deploy with the key set. Bedrock is covered in docs/reference/providers.md.",
      ),
      h("p", {}, "Or, with no account, use a ComfyUI of your own:"),
      h("pre", {}, "multitake serve --comfyui http://127.0.0.1:8188"),
    ),
  );
}

/** @param {ModelInfo[]} models */
export function draftNote(models) {
  if (defaultModel(models, "GENERATION") !== DRAFT) return null;
  return h(
    "aside",
    { className: "draft-note", "aria-label": "Draft engine" },
    "Pictures come from the draft engine, which is not an AI model. ",
    h("button", { className: "link", onclick: explainModels }, "Add a real model"),
  );
}
