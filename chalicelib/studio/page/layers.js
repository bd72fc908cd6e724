// The Layers view: several layers bound to one workflow, each with its own prompt and job.

import { randomId } from "../client/transport.js";
import { action, toggle } from "./controls.js";
import { box, h, hint, keyed } from "./dom.js";
import { layerCard } from "./layer.js";
import { STEPS, layerWorkflow } from "./layer-workflow.js";
import { recall, remember } from "./memory.js";
import { DRAFT, defaultModel } from "./models.js";
import { empty } from "./states.js";

/** @typedef {import("./layer.js").Layer} Layer */

const FIRST_PROMPTS = [
  "Harbour at dawn",
  "Pine forest in mist",
  "Desert at sunset",
  "Neon city at night",
];
const MOST_LAYERS = 12;

/** @param {string} prompt @returns {Layer} */
const fresh = (prompt) => ({ id: randomId(), prompt, jobId: "", draft: false });

/** @param {import("./main.js").Studio} studio @returns {import("./main.js").View} */
export function layers(studio) {
  const { client, models } = studio;
  const saved = recall("layers", { concurrent: true, layers: FIRST_PROMPTS.map(fresh) });
  const concurrent = toggle("Concurrent", saved.concurrent);
  const rule = hint();
  const grid = h("ul", { className: "layers" });
  const nothing = empty("No layers", "Add one to run the workflow with its own prompt.");
  const workflow = layerWorkflow(studio);
  /** @type {Map<string, ReturnType<typeof layerCard>>} */
  const cards = new Map();

  const save = () => remember("layers", saved);

  /** @param {Layer} layer */
  function card(layer) {
    const made = layerCard(client, layer, {
      save,
      name: () => `Layer ${saved.layers.indexOf(layer) + 1}`,
      request: async () => ({ workflow_id: await workflow(), concurrent: saved.concurrent }),
      draft: defaultModel(models, "GENERATION") === DRAFT,
      remove() {
        saved.layers = saved.layers.filter((each) => each !== layer);
        cards.delete(layer.id);
        draw();
        add.focus();
      },
    });
    cards.set(layer.id, made);
    return made;
  }
  const sync = keyed(grid, (/** @type {Layer} */ layer) => layer.id, card);

  function draw() {
    saved.concurrent = concurrent.input.checked;
    rule.textContent = saved.concurrent
      ? "Layers run side by side, up to your organization’s limit."
      : "The workflow runs one layer at a time, and the others queue.";
    sync(saved.layers);
    nothing.hidden = saved.layers.length > 0;
    add.disabled = saved.layers.length >= MOST_LAYERS;
    save();
  }

  function addLayer() {
    saved.layers.push(fresh(""));
    draw();
    grid.lastElementChild?.querySelector("textarea")?.focus();
  }

  async function runAll() {
    // One after another, so that the queue's order is the layers' order.
    for (const layer of saved.layers) if (layer.prompt.trim()) await cards.get(layer.id)?.run();
  }

  const add = action("Add a layer", addLayer);
  concurrent.input.onchange = draw;
  draw();
  const steps = h(
    "ol",
    { className: "steps", "aria-label": "The shared workflow" },
    ...STEPS.map((step) => h("li", {}, step)),
  );
  const element = box(
    "stack page",
    box("heading", h("h1", {}, "Layers"), add, action("Run all", runAll, "primary")),
    box(
      "card spread",
      box("row", hint("One workflow"), steps),
      box("row", rule, concurrent.element),
    ),
    grid,
    nothing,
  );
  const outdated = () => JSON.stringify(recall("layers", saved)) !== JSON.stringify(saved);
  return { element, outdated, close: () => sync([]) };
}
