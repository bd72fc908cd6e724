// One shot: its selected take, what its takes are made from, and the form for more.

import { choice, confirmDelete, form, iconAction, seedField } from "./controls.js";
import { box, fill, h } from "./dom.js";
import { DRAFT, modelPicker } from "./models.js";
import { costLine, payOnce } from "./paying.js";
import { downloads, stageWidth, still } from "./picture.js";
import { takeSize } from "./shape.js";
import { shotDetails } from "./shot-details.js";
import { empty, failure, loading } from "./states.js";
import { landed, modelOf, takeList } from "./takes.js";
import { draftBadge } from "./tile.js";

/** @typedef {import("../client/index.js").ShotView} Watched */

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
  const element = box("stack shot", loading());
  const title = h("h1");
  const stage = box("stage");
  const details = shotDetails(studio, shotId);
  const takes = takeList(studio, shotId);
  const spoken = h("p", { className: "unseen", role: "status" });

  /** @param {Watched} watched */
  function showStage({ shot, selected }) {
    const src = selected?.imageURL ?? shot.sketchURL ?? "";
    if (stage.dataset.src === src) return;
    stage.dataset.src = src;
    stage.classList.toggle("portrait", (selected?.height ?? 0) > (selected?.width ?? 0));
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
    const body = { shotId, count: count.value(), seed: seed.value(), modelConfig };
    // Otherwise the takes would be of other words than those on the page.
    await details.save();
    await pay(client.shots.generate, body);
    takes.showNewest();
  };
  const save = downloads(client, shotId, () => ({
    picture: now?.selected ?? "",
    mediaId: now?.selected?.mediaId ?? "",
  }));
  const remove = iconAction("trash", "Delete this shot", () =>
    confirmDelete("Delete this shot?", "Its takes and its chat go with it.", async () => {
      watch.close();
      takes.close();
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
      source_media_id: now?.shot.sketchMediaId ?? undefined,
      ...takeSize(now?.shot.aspectRatio),
      batch_size: count.value(),
      model: model.value(),
    }),
    (body) => client.generations.create(body),
  );
  element.onchange = cost.update;
  const content = [
    box("heading", title, save, remove),
    box("shot-top", stage, details.element),
    takes.element,
    form("toolbar", "More takes", more, count.element, model.element, seed.element, cost.element),
    spoken,
  ];

  /** @param {Watched} watched */
  function show(watched) {
    const { shot } = (now = watched);
    if (!title.isConnected) fill(element, ...content);
    title.textContent = title.title = shot.description || "Untitled shot";
    save.hidden = !watched.selected;
    void cost.update();
    showStage(watched);
    details.update(shot);
    takes.update(watched);
    const newest = watched.batches.at(-1);
    const status = newest ? landed(newest.images) : "";
    if (spoken.textContent !== status) spoken.textContent = status;
    onChange(shot);
  }

  /** @param {{status?: number}} error */
  function onError(error) {
    if (error.status === 404) {
      takes.close();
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
      takes.close();
    },
  };
}
