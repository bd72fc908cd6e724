// The tasks that start from an image, and each one's own fields.

import { choice, field, form, seedField, select, slider } from "./controls.js";
import { box, fill, h } from "./dom.js";
import { pictureField } from "./files.js";
import { modelPicker } from "./models.js";
import { costLine, payOnce } from "./paying.js";

/**
 * @typedef {import("../client/index.js").Multitake} Multitake
 * @typedef {import("../client/index.js").CatalogEntry} Entry
 * @typedef {Record<string, {element: HTMLElement, value(): unknown}>} Fields by their names on the wire
 *
 * @typedef {object} Task
 * @property {string} name
 * @property {"edit" | "refine" | "video" | "backgroundFix" | "faceEnhance" | "adjust" | "detailEnhance"} method
 * @property {(client: Multitake, products: Entry[]) => Fields} fields
 */

/** @param {string} label @param {HTMLInputElement | HTMLSelectElement} input @param {string} [help] */
const optional = (label, input, help) => ({
  element: field(label, input, help),
  value: () => input.value.trim() || undefined,
});
/** @param {string} label @param {string} placeholder @param {string} [help] */
const text = (label, placeholder, help) => optional(label, h("input", { placeholder }), help);
/** @param {string} label */
const amount = (label) => slider(label, { min: -1, max: 1, step: 0.05, value: 0 });
const strength = () => ({
  strength: slider("Strength", { min: 0, max: 1, step: 0.05, value: 0.5 }),
});

/** @type {Record<string, Task>} */
const TASKS = {
  EDITING: {
    name: "Edit",
    method: "edit",
    fields: (client, products) => ({
      prompt: text("Instruction", "Make it warmer"),
      product_id: optional(
        "Product to place",
        select([
          ["", "None"],
          ...products.map(({ id, name }) => /** @type {[string, string]} */ ([id, name])),
        ]),
      ),
      mask_media_id: pictureField(client, "Mask", "Optional. It marks the area to change."),
      mask_mode: optional(
        "Mask mode",
        select([
          ["", "Auto: the mask decides"],
          ["white", "White: the bright area"],
          ["painted", "Painted: paint on a clear ground"],
          ["transparent", "Transparent: the erased hole"],
        ]),
      ),
    }),
  },
  REFINE: {
    name: "Refine",
    method: "refine",
    fields: () => ({ scale: choice("Scale", [2, 4], 2) }),
  },
  BACKGROUND_FIX: {
    name: "Background",
    method: "backgroundFix",
    fields: (client) => ({
      background: text("Colour", "white", "A CSS colour, or transparent."),
      background_media_id: pictureField(client, "Or a picture"),
    }),
  },
  IMAGE_ADJUSTER: {
    name: "Adjust",
    method: "adjust",
    fields: () => ({
      exposure: slider("Exposure", { min: -3, max: 3, step: 0.1, value: 0 }),
      contrast: amount("Contrast"),
      saturation: amount("Saturation"),
      temperature: amount("Temperature"),
    }),
  },
  FACE_ENHANCER: { name: "Enhance faces", method: "faceEnhance", fields: strength },
  DETAIL_ENHANCER: { name: "Enhance detail", method: "detailEnhance", fields: strength },
  VIDEO_GENERATION: {
    name: "Clip",
    method: "video",
    fields: () => ({
      prompt: text("Motion", "A slow push in"),
      duration_seconds: slider("Seconds", { min: 1, max: 15, step: 1, value: 4 }),
    }),
  },
};

/** @param {string} taskType */
export const taskName = (taskType) => TASKS[taskType]?.name ?? "Image";

/**
 * @param {import("./main.js").Studio} studio
 * @param {string} mediaId
 * @param {Entry[]} products
 * @param {(generation: import("../client/index.js").Generation) => void} onStart
 */
export function followUps({ client, models }, mediaId, products, onStart) {
  const kind = select(Object.entries(TASKS).map(([type, { name }]) => [type, name]));
  const place = box("");

  function show() {
    const task = /** @type {Task} */ (TASKS[kind.value]);
    const fields = {
      ...task.fields(client, products),
      model: modelPicker(models, kind.value),
      seed: seedField(),
    };
    const pay = payOnce();
    async function asked() {
      const body = { source_media_id: mediaId };
      for (const [name, { value }] of Object.entries(fields))
        Reflect.set(body, name, await value());
      return body;
    }
    const start = async () => onStart(await pay(client.generations[task.method], await asked()));
    // An edit needs an instruction, whose words do not change the price.
    const words = kind.value === "EDITING" && { prompt: "a change" };
    const cost = costLine(
      models,
      async () => ({ ...(await asked()), ...words }),
      // Every task's body has a source, which is all that their types have in common.
      (body) =>
        /** @type {typeof client.generations.refine} */ (client.generations[task.method])(body),
    );
    place.onchange = cost.update;
    void cost.update();
    fill(
      place,
      form(
        "stack",
        "Start",
        start,
        cost.element,
        ...Object.values(fields).map(({ element }) => element),
      ),
    );
  }
  kind.onchange = show;
  show();
  return box("stack", field("Task", kind), place);
}
