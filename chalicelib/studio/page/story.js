// A slot in words: why it waits, what it tried and what that cost.

import { form } from "./controls.js";
import { box, h, hint } from "./dom.js";
import { modelName } from "./models.js";
import { costLine, dollars, payOnce } from "./paying.js";
import { dialog } from "./states.js";
import { ofSlot, sentences, warningList } from "./warnings.js";

/**
 * @typedef {import("../client/index.js").Generation} Generation
 * @typedef {import("../client/index.js").Prediction} Prediction
 */

/** @param {Prediction | undefined} slot */
export function whyWaiting(slot) {
  if (!slot?.waiting) return undefined;
  const { reason, position } = slot.waiting;
  const pool = `“${slot.model.replace(/^external\//, "")}”`;
  const words = {
    queued: "Waiting to start",
    rate_limited: "The provider is limiting requests. Still trying.",
    retrying: `An attempt failed. Trying ${modelName(slot.model)} next.`,
    provider_queue: `In the provider’s queue${position ? `, behind ${position}` : ""}`,
    no_worker: `No worker for the pool ${pool}. Check its name, or start one.`,
    pool_busy: `Waiting for a worker of the pool ${pool}`,
    pool_paused: `The pool ${pool} is paused`,
  };
  return words[reason] ?? "Waiting";
}

/**
 * Follows one generation at a time, for a view whose own records do not say why a slot waits.
 * @param {import("../client/index.js").Multitake} client
 * @param {() => void} onChange
 */
export function slotWatch(client, onChange) {
  /** @type {{id: string, close(): void} | undefined} */
  let watch;
  /** @type {Prediction[]} */
  let slots = [];
  return {
    /** @param {number} index */
    whyWaiting: (index) => whyWaiting(slots[index]),
    /** @param {number} index */
    hasEnded: (index) => ["COMPLETED", "ERROR"].includes(slots[index]?.status ?? ""),
    /** @param {string} [id] without one, it stops */
    follow(id) {
      if (id === watch?.id) return;
      watch?.close();
      watch = undefined;
      slots = [];
      if (!id) return;
      const { close } = client.watchGeneration(id, ({ generation }) => {
        slots = generation.predictions;
        onChange();
      });
      watch = { id, close };
    },
  };
}

/** @param {Generation} generation @param {Prediction} slot @returns {[string, unknown][]} */
export function facts(generation, slot) {
  const first = slot.attempts[0]?.model ?? slot.model;
  const fallback = first === slot.model ? "" : `, in place of ${modelName(first)}`;
  return [
    ["Model", modelName(slot.model) + fallback],
    ["Seed", slot.seed],
    ["Cost", slot.cost_usd === null ? "Unknown: a model has no price" : dollars(slot.cost_usd)],
    ...generation.snapshots.map(({ kind, name }) => /** @type {[string, string]} */ ([kind, name])),
  ];
}

/** @param {[string, unknown][]} rows */
export function factList(rows) {
  const shown = rows.filter(([, value]) => value !== null && value !== "");
  return h(
    "dl",
    { className: "recipe" },
    ...shown.flatMap(([name, value]) => [
      h("dt", {}, name.replaceAll("_", " ")),
      h("dd", {}, typeof value === "string" ? value : JSON.stringify(value)),
    ]),
  );
}

/** @param {import("../client/index.js").TaskAttempt} attempt */
export function attemptItem({ model, started_at, ended_at, error }) {
  const began = new Date(started_at);
  const seconds = ended_at && ((Date.parse(ended_at) - began.getTime()) / 1000).toFixed(1);
  const time = began.toLocaleTimeString() + (seconds ? ` · ${seconds} s` : "");
  const outcome = error?.message ?? (ended_at ? "Made an image." : "Running.");
  return h("li", {}, box("", h("strong", {}, modelName(model)), hint(time), hint(outcome)));
}

/**
 * The inspector of a slot that has no image.
 * @param {import("./main.js").Studio} studio
 * @param {Generation} generation
 * @param {Prediction} slot
 * @param {(generation: Generation) => void} [onStart] with it, a failed one can be made again
 */
export function inspectUnmade(studio, generation, slot, onStart) {
  const again =
    onStart &&
    slot.error &&
    generation.request &&
    makeAgain(studio, generation, (started) => {
      open.close();
      onStart(started);
    });
  const open = dialog(
    slot.error?.code === "cancelled"
      ? "Cancelled"
      : slot.error
        ? "Why this failed"
        : "Not made yet",
    box(
      "stack story",
      h("p", {}, slot.error?.message ?? whyWaiting(slot) ?? "It is being made."),
      warningList(sentences([ofSlot(generation, slot)])).element,
      h("h3", {}, "Recipe"),
      factList([["Prompt", generation.generated_prompt], ...facts(generation, slot)]),
      h("h3", {}, "Attempts"),
      slot.attempts.length
        ? h("ol", { className: "attempts" }, ...slot.attempts.map(attemptItem))
        : hint("None was started."),
      again,
    ),
  );
}

/**
 * @param {import("./main.js").Studio} studio
 * @param {Generation} generation
 * @param {(generation: Generation) => void} onStart
 */
function makeAgain({ client, models }, { id, batch_size }, onStart) {
  const pay = payOnce();
  const cost = costLine(
    models,
    () => ({}),
    () => client.generations.rerun(id, { dry_run: true }),
  );
  void cost.update();
  const images = batch_size > 1 ? `all ${batch_size} images` : "one image";
  return form(
    "stack",
    "Make again",
    async () => onStart(await pay((_, options) => client.generations.rerun(id, {}, options), id)),
    hint(`This sends the same request as a new generation, for ${images}.`),
    cost.element,
  );
}
