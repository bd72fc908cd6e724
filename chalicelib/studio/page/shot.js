// One shot: its selected take, and every batch as it arrives.

import { action, choice, confirmDelete, form, iconAction, seedField } from "./controls.js";
import { box, fill, h, keyed } from "./dom.js";
import { DRAFT, modelName, modelPicker } from "./models.js";
import { costLine, payOnce } from "./paying.js";
import { downloads, stageWidth, still } from "./picture.js";
import { empty, failure, loading } from "./states.js";
import { inspectUnmade, slotWatch } from "./story.js";
import { draftBadge, tile } from "./tile.js";
import { ofTakes, warningList } from "./warnings.js";

/**
 * @typedef {import("../client/index.js").ImageMedia} ImageMedia
 * @typedef {import("../client/index.js").ShotView} Watched
 * @typedef {import("../client/index.js").ShotBatch} Batch
 */

const STATES = /** @type {const} */ ({
  processing: "working",
  completed: "done",
  failed: "failed",
});

/** @param {ImageMedia} image */
const modelOf = (image) => image.imageParams.assetGenModelConfig.model;
/** @param {ImageMedia} image */
const indexOf = (image) => image.imageParams.batchIndex ?? 0;

/** @param {ImageMedia[]} images */
function origin([first]) {
  const references = first?.imageParams.generationRefs ?? [];
  if (references.some((reference) => reference.imageId)) return "Edits";
  return references.length ? "From the sketch" : "From the description";
}

/**
 * @param {import("./main.js").Studio} studio
 * @param {string} shotId
 * @param {(shot: import("../client/index.js").Shot) => void} onChange
 * @param {() => void} onDelete
 * @returns {import("./main.js").View}
 */
export function shotView(studio, shotId, onChange, onDelete) {
  const { client, models } = studio;
  /** @type {Watched | undefined} */
  let now;
  const element = box("stack", loading());
  const title = h("h1");
  const stage = box("stage");
  const batches = box("stack");
  const older = h("p", { className: "hint" });
  const spoken = h("p", { className: "unseen", role: "status" });

  /** @param {ImageMedia} first @param {ReturnType<typeof slotWatch>} slots */
  function take(first, slots) {
    const { element, update } = tile({
      pick: () => client.shots.select(shotId, first.id),
      retry: () => client.generations.retry(first.generationId, indexOf(first)),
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
    const slots = slotWatch(client, () => sync(shown));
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
  const landed = (images) =>
    `${images.filter((image) => image.imageURL).length} of ${images.length} ready`;

  /** @param {Watched} watched */
  function showStage({ shot, selected }) {
    const src = selected?.imageURL ?? shot.sketchURL ?? "";
    if (stage.dataset.src === src) return;
    stage.dataset.src = src;
    if (!src)
      return fill(stage, empty("Nothing selected yet", "The first take to land shows here."));
    const badge = selected
      ? modelOf(selected) === DRAFT && draftBadge()
      : h("span", { className: "badge" }, "Sketch");
    fill(
      stage,
      still(selected ?? src, stageWidth(), { alt: selected ? "The selected take" : "The sketch" }),
      box("marks", badge),
    );
  }

  const count = choice("Takes", [1, 2, 3, 4], 4);
  const model = modelPicker(models, "GENERATION");
  const seed = seedField();
  const pay = payOnce();
  const more = async () => {
    const name = model.value();
    const modelConfig = name ? { model: name } : null;
    await pay(client.shots.generate, {
      shotId,
      count: count.value(),
      seed: seed.value(),
      modelConfig,
    });
    batches.firstElementChild?.scrollIntoView({ block: "nearest" });
  };
  const save = downloads(client, shotId, () => ({
    picture: now?.selected ?? "",
    mediaId: now?.selected?.mediaId ?? "",
  }));
  const remove = iconAction("trash", "Delete this shot", () =>
    confirmDelete("Delete this shot?", "Its takes and its chat go with it.", async () => {
      watch.close();
      syncBatches([]);
      await client.shots.delete(shotId).catch((error) => {
        restart();
        throw error;
      });
      onDelete();
      location.hash = "#/storyboard";
    }),
  );
  const cost = costLine(
    models,
    () => ({
      prompt: now?.shot.description || "a picture",
      source_media_id: now?.shot.sketchURL?.match(/\/media\/([^/]+)\/[^/]+$/)?.[1],
      batch_size: count.value(),
      model: model.value(),
    }),
    (body) => client.generations.create(body),
  );
  element.onchange = cost.update;
  const content = [
    box("heading", title, save, remove),
    stage,
    batches,
    older,
    form("toolbar", "More takes", more, count.element, model.element, seed.element, cost.element),
    spoken,
  ];

  /** @param {Watched} watched */
  function show(watched) {
    const { shot } = (now = watched);
    if (!title.isConnected) fill(element, ...content);
    title.textContent = title.title = shot.description || "Untitled shot";
    save.hidden = !watched.selected;
    if (!cost.element.textContent) void cost.update();
    showStage(watched);
    syncBatches([...watched.batches].reverse());
    older.hidden = shot.imageCount <= shot.images.length;
    older.textContent = `The newest ${shot.images.length} of ${shot.imageCount} takes. The Photo studio has them all.`;
    const newest = watched.batches.at(-1);
    const status = newest ? landed(newest.images) : "";
    if (spoken.textContent !== status) spoken.textContent = status;
    onChange(shot);
  }

  /** @param {{status?: number}} error */
  function onError(error) {
    if (error.status === 404) {
      syncBatches([]);
      onDelete();
      fill(element, empty("This shot is not here", "It was deleted, or it is someone else’s."));
    } else if (!now || error.status === 401) {
      fill(element, failure(error, restart));
    }
  }

  function restart() {
    watch.close();
    fill(element, loading());
    watch = client.watchShot(shotId, show, { onError });
  }
  let watch = client.watchShot(shotId, show, { onError });
  return {
    element,
    close() {
      watch.close();
      syncBatches([]);
    },
  };
}
