// A shot's takes in batches, newest first. A watched shot has only the newest, so the rest are read.

import { isRunning } from "../client/shot-state.js";
import { action } from "./controls.js";
import { box, h, keyed } from "./dom.js";
import { DRAFT, modelName } from "./models.js";
import { takeSize } from "./shape.js";
import { complain } from "./states.js";
import { inspectUnmade, slotWatch } from "./story.js";
import { tile } from "./tile.js";
import { ofTakes, warningList } from "./warnings.js";

/**
 * @typedef {import("../client/index.js").ImageMedia} ImageMedia
 * @typedef {import("../client/index.js").ShotView} Watched
 * @typedef {import("../client/index.js").ShotBatch} Batch
 */

const PAGE = 100;
const STATES = /** @type {const} */ ({
  processing: "working",
  completed: "done",
  failed: "failed",
});

/** @param {ImageMedia} image */
export const modelOf = (image) => image.imageParams.assetGenModelConfig.model;
/** @param {ImageMedia} image */
const indexOf = (image) => image.imageParams.batchIndex ?? 0;

/** @param {ImageMedia[]} images */
function origin([first]) {
  const references = first?.imageParams.generationRefs ?? [];
  if (references.some((reference) => reference.imageId)) return "Edits";
  return references.length ? "From the sketch" : "From the description";
}

/** @param {ImageMedia[]} images */
export const landed = (images) =>
  `${images.filter((image) => image.imageURL).length} of ${images.length} ready`;

/** @param {ImageMedia[]} images @returns {Batch[]} */
function inBatches(images) {
  /** @type {Map<string, Batch>} */
  const batches = new Map();
  // Ids sort by age, and within a batch by index.
  for (const image of images.sort((a, b) => (a.id < b.id ? -1 : 1))) {
    const id = image.generationId;
    const batch = batches.get(id) ?? { id, images: [], done: true };
    batch.images.push(image);
    batch.done &&= !isRunning(image);
    batches.set(id, batch);
  }
  return [...batches.values()].reverse();
}

/** @param {import("./main.js").Studio} studio @param {string} shotId */
export function takeList(studio, shotId) {
  const { client } = studio;
  /** @type {Watched | undefined} */
  let now;
  /** @type {Map<string, ImageMedia>} */
  const known = new Map();
  let pages = 0;
  let hasReadAll = false;
  const batches = box("stack");
  const older = action("", () => read(Math.max(pages, Math.floor(known.size / PAGE)) + 1));

  /** @param {ImageMedia} image */
  const isOlder = (image) => !now?.shot.images.some(({ id }) => id === image.id);
  const expectedSize = () => takeSize(now?.shot.aspectRatio);

  /** @param {ImageMedia} first @param {ReturnType<typeof slotWatch>} slots */
  function take(first, slots) {
    const { element, update } = tile({
      pick: () => client.shots.select(shotId, first.id),
      async retry() {
        await client.generations.retry(first.generationId, indexOf(first));
        if (isOlder(first)) await read(pages);
      },
      async details() {
        const generation = await client.generations.get(first.generationId);
        const slot = generation.predictions[indexOf(first)];
        if (slot) inspectUnmade(studio, generation, slot);
      },
    });
    /** @param {ImageMedia} image */
    const show = (image) => {
      const label = `Take ${indexOf(image) + 1}`;
      update({
        state: STATES[image.imageParams.assetGenJobStatus],
        label,
        picture: image,
        note: image.error?.message ?? slots.whyWaiting(indexOf(image)) ?? label,
        progress: now?.progress[image.id],
        draft: modelOf(image) === DRAFT,
        selected: image.id === now?.selected?.id,
      });
    };
    return { element, update: show };
  }

  /** @param {Batch} first */
  function batchRow(first) {
    const tiles = box("takes");
    const summary = h("span", { className: "hint" });
    const cancel = action("Cancel", () => client.generations.cancel(first.id), "small quiet");
    const warnings = warningList();
    let shown = first.images;
    const slots = slotWatch(client, () => {
      sync(shown);
      const behind = shown.some(
        (each) => isOlder(each) && isRunning(each) && slots.hasEnded(indexOf(each)),
      );
      if (behind) read(pages).catch(complain);
    });
    const sync = keyed(
      tiles,
      (/** @type {ImageMedia} */ image) => image.id,
      (image) => take(image, slots),
    );
    /** @param {Batch} batch */
    const update = ({ images, done }) => {
      const names = [...new Set(images.map(modelOf))].map(modelName).join(", ");
      summary.textContent = done ? names : `${names} · ${landed(images)}`;
      cancel.hidden = done;
      const { width, height } = images.find((image) => image.width) ?? expectedSize();
      tiles.style.setProperty("--shape", width && height ? `${width} / ${height}` : null);
      warnings.update(ofTakes(images));
      slots.follow(done ? undefined : first.id);
      sync((shown = images));
    };
    const head = box("row batch-head", h("h2", {}, origin(first.images)), summary, cancel);
    return {
      element: box("batch", head, warnings.element, tiles),
      update,
      close: () => slots.follow(),
    };
  }
  const syncBatches = keyed(batches, (/** @type {Batch} */ batch) => batch.id, batchRow);

  /** @param {ImageMedia[]} images */
  function merge(images) {
    for (const image of images)
      if (image.version >= (known.get(image.id)?.version ?? 0)) known.set(image.id, image);
    if (!now) return;
    syncBatches(inBatches([...known.values()]));
    const unseen = now.shot.imageCount - known.size;
    older.hidden = hasReadAll || unseen <= 0;
    older.textContent = `Show older takes (${unseen})`;
  }

  /** Reads from the newest on, which also renews the takes that are shown. @param {number} wanted pages */
  async function read(wanted) {
    pages = Math.max(wanted, Math.ceil(known.size / PAGE));
    /** @type {string | null} */
    let cursor = null;
    for (let left = pages; left > 0; left--) {
      /** @type {import("../client/index.js").Page<ImageMedia>} */
      const page = await client.shots.images(shotId, { limit: PAGE, cursor });
      cursor = page.nextCursor;
      hasReadAll ||= !cursor;
      merge(page.items);
      if (!cursor) break;
    }
  }

  return {
    element: box("stack all-takes", batches, older),
    /** @param {Watched} watched */
    update: (watched) => merge((now = watched).shot.images),
    showNewest: () => batches.firstElementChild?.scrollIntoView({ block: "nearest" }),
    /** It stops following, until the next update. */
    close() {
      now = undefined;
      syncBatches([]);
    },
  };
}
