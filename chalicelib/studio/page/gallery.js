// Every generation that the visitor can see, newest first, one tile for each slot.

import { action, confirmDelete, iconAction } from "./controls.js";
import { box, fill, h, keyed, when } from "./dom.js";
import { taskName } from "./follow-ups.js";
import { inspect } from "./inspector.js";
import { DRAFT } from "./models.js";
import { complain, empty, explain, showLoad } from "./states.js";
import { inspectUnmade, whyWaiting } from "./story.js";
import { tile } from "./tile.js";
import { ofSlot, sentences, warningList } from "./warnings.js";

/**
 * @typedef {import("../client/index.js").Generation} Generation
 * @typedef {{generation: Generation, slot: import("../client/index.js").Prediction, progress?: number}} Cell
 */

const PAGE = 12;
const STATES = /** @type {const} */ ({
  PENDING: "working",
  GENERATING: "working",
  COMPLETED: "done",
  ERROR: "failed",
});

/** @param {import("./main.js").Studio} studio @param {() => import("../client/index.js").CatalogEntry[]} products */
export function gallery(studio, products) {
  const { client } = studio;
  /** @type {Map<string, {generation: Generation, progress: Record<number, number>}>} */
  const known = new Map();
  /** @type {Map<string, {close(): void}>} */
  const watches = new Map();
  let closed = false;
  const grid = box("gallery");
  const state = box("more");
  const nothing = empty("No images yet", "Pick from the catalog or write a prompt, then generate.");
  nothing.hidden = true;
  const sync = keyed(grid, (/** @type {Cell} */ { slot }) => slot.id, cell);

  function draw() {
    // Ids sort by the time that they were made.
    const newestFirst = [...known.values()].sort((a, b) =>
      a.generation.id < b.generation.id ? 1 : -1,
    );
    sync(
      newestFirst.flatMap(({ generation, progress }) =>
        generation.predictions.map((slot) => ({
          generation,
          slot,
          progress: progress[slot.batch_index],
        })),
      ),
    );
    nothing.hidden = known.size > 0;
  }

  /** @param {Generation} generation @param {Record<number, number>} progress */
  function keep(generation, progress = {}) {
    if ((known.get(generation.id)?.generation.version ?? -1) > generation.version) return;
    known.set(generation.id, { generation, progress });
  }

  /** @param {Generation} generation */
  function follow(generation) {
    keep(generation);
    if (closed || generation.completed_at) return;
    watches.get(generation.id)?.close();
    const watch = client.watchGeneration(
      generation.id,
      (update) => {
        keep(update.generation, update.progress);
        draw();
      },
      {
        onError: (error) =>
          error.status === 404 ? drop(generation.id) : error.status && complain(error),
      },
    );
    watches.set(generation.id, watch);
  }

  /** @param {string} id */
  function drop(id) {
    watches.get(id)?.close();
    known.delete(id);
    draw();
  }

  /** @param {Generation} generation */
  function add(generation) {
    follow(generation);
    draw();
    grid
      .querySelector(`[data-generation="${generation.id}"]`)
      ?.scrollIntoView({ block: "nearest" });
  }

  /** @param {Generation} generation */
  function remove({ id, batch_size }) {
    const text =
      batch_size > 1 ? `All ${batch_size} images of this batch go.` : "This cannot be undone.";
    confirmDelete("Delete this generation?", text, () =>
      client.generations.delete(id).then(() => drop(id)),
    );
  }

  /** @param {Cell} now */
  function cell(now) {
    const { id } = now.generation;
    const { element, update } = tile({
      pick: () => inspect(studio, now.generation, now.slot, products(), add),
      details: () => inspectUnmade(studio, now.generation, now.slot, add),
      retry: async () => add(await client.generations.retry(id, now.slot.batch_index)),
      cancel: async () => add(await client.generations.cancel(id)),
    });
    const title = h("strong");
    const bin = iconAction("trash", "Delete this generation", () => remove(now.generation));
    const caption = h("figcaption", {}, title, when(now.generation.created_at), bin);
    const warnings = warningList();
    const reason = h("p", { className: "problem", role: "alert" });
    /** @param {Cell} current */
    const show = (current) => {
      const { generation, slot, progress } = (now = current);
      const tried = slot.orchestrated_shot?.attempts.length ?? 0;
      const name = taskName(generation.generation_strategy);
      const waiting = whyWaiting(slot) ?? (tried ? `Attempt ${tried + 1}` : "Working");
      const ended = tried && slot.status === "COMPLETED";
      title.textContent = name + (ended ? ` · ${tried} ${tried > 1 ? "attempts" : "attempt"}` : "");
      bin.hidden = !generation.completed_at;
      // A batch's warnings are said once, under its first image.
      const batch = slot.batch_index ? [] : generation.predictions;
      warnings.update(
        sentences(
          batch.map((each) => ofSlot(generation, each)),
          "Image",
        ),
      );
      // The reason says what to change, and is too long for a tile.
      const badMask =
        slot.error?.code === "invalid_mask"
          ? slot.error.message.replaceAll("mask_mode", "the mask mode")
          : "";
      if (reason.textContent !== badMask) reason.textContent = badMask;
      update({
        state: STATES[slot.status],
        label: `${name} ${slot.batch_index + 1}: ${generation.generated_prompt.slice(0, 120)}`,
        picture: slot,
        note: badMask ? "The mask cannot be used." : (slot.error?.message ?? waiting),
        final: Boolean(badMask),
        troubled: slot.attempts?.some(({ error }) => error),
        warned: ofSlot(generation, slot).length > 0,
        progress,
        draft: slot.model === DRAFT,
      });
    };
    return {
      element: h("figure", { "data-generation": id }, element, caption, reason, warnings.element),
      update: show,
    };
  }

  /** @param {Generation[]} generations */
  function take(generations) {
    generations.forEach(follow);
    draw();
  }

  /** @param {string} [cursor] @returns {Promise<void>} */
  const load = (cursor) =>
    showLoad(state, async () => {
      const { items, nextCursor } = await client.generations.list({ limit: PAGE, cursor });
      take(items);
      return nextCursor && action("Older images", () => load(nextCursor));
    });

  void load();
  const element = h("section", { className: "stack centre", "aria-label": "Gallery" });
  fill(element, h("h1", {}, "Gallery"), grid, nothing, state);
  return {
    element,
    add,
    refresh: () =>
      client.generations.list({ limit: PAGE }).then(({ items }) => take(items), explain),
    close() {
      closed = true;
      for (const watch of watches.values()) watch.close();
    },
  };
}
