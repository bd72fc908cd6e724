// One image, large: before and after, its recipe and attempts, and what can follow from it.

import { action } from "./controls.js";
import { box, fill, h, hint } from "./dom.js";
import { download } from "./files.js";
import { followUps, taskName } from "./follow-ups.js";
import { DRAFT } from "./models.js";
import { downloads, stageWidth, still } from "./picture.js";
import { dialog, showLoad } from "./states.js";
import { attemptItem, factList, facts } from "./story.js";
import { draftBadge } from "./tile.js";
import { ofSlot, sentences, warningList } from "./warnings.js";

/**
 * @typedef {import("../client/index.js").Generation} Generation
 * @typedef {import("../client/index.js").Prediction} Prediction
 * @typedef {import("../client/index.js").Picture} Picture
 *
 * @typedef {object} Recipe the part of a task's metadata that is shown
 * @property {string} prompt
 * @property {Record<string, unknown>} options
 * @property {Record<string, unknown>} params
 * @property {{role: string, media_id: string}[]} inputs
 * @property {{total_ms: number}} timings
 */

/** @param {Picture} before @param {Picture} after */
function comparison(before, after) {
  const input = h("input", { type: "range", value: "50", "aria-label": "Before and after" });
  const element = box(
    "compare",
    still(after, stageWidth(), { alt: "After" }),
    still(before, stageWidth(), { alt: "Before", className: "before" }),
    box(
      "marks",
      h("span", { className: "badge" }, "Before"),
      h("span", { className: "badge" }, "After"),
    ),
    input,
  );
  input.oninput = () => element.style.setProperty("--split", `${input.value}%`);
  return element;
}

/** @param {Generation} generation @param {Prediction} slot @param {Recipe} recipe */
function recipeList(generation, slot, recipe) {
  return factList([
    ["Prompt", recipe.prompt],
    ...facts(generation, slot),
    ...Object.entries({ ...recipe.options, ...recipe.params }),
    ["Took", `${(recipe.timings.total_ms / 1000).toFixed(1)} s`],
  ]);
}

/** @param {Prediction} slot */
function attemptList({ orchestrated_shot: judged, media_id, attempts }) {
  const scored = (judged?.attempts ?? []).map((attempt) => {
    const score = attempt.confidence_score?.toFixed(2) ?? "none";
    const kept = attempt.media_id === media_id ? " · kept" : "";
    return h(
      "li",
      {},
      still(attempt, 56, { alt: `Attempt ${attempt.attempt}` }),
      box("", h("strong", {}, `Score ${score}${kept}`), hint(attempt.feedback ?? "")),
    );
  });
  // An agentic slot's images are listed with their scores.
  const tried = attempts.filter(({ error }) => error || !judged).map(attemptItem);
  if (!scored.length && !attempts.some(({ error }) => error))
    return hint("Made at the first attempt.");
  return box(
    "stack",
    h("ol", { className: "attempts" }, ...tried, ...scored),
    judged?.accepted === false && hint("No attempt was accepted, so the best was kept."),
  );
}

/**
 * @param {import("./main.js").Studio} studio
 * @param {Generation} generation
 * @param {Prediction} slot a completed one
 * @param {import("../client/index.js").CatalogEntry[]} products
 * @param {(generation: Generation) => void} onStart
 */
export function inspect(studio, generation, slot, products, onStart) {
  const url = slot.result_image_url ?? "";
  const clip = generation.generation_strategy === "VIDEO_GENERATION";
  const alt = generation.generated_prompt.slice(0, 200);
  const plain = box(
    "alone",
    /\.(mp4|mov|webm)$/.test(url)
      ? h("video", { src: url, poster: slot.thumbnail_url ?? "", controls: true, loop: true })
      : clip
        ? h("img", { src: url, alt })
        : still(slot, stageWidth(), { alt }),
    box("marks", slot.model === DRAFT && draftBadge()),
  );
  const stage = box("stage", plain);
  const tools = box(
    "row",
    clip
      ? action("Download", () => download(url, slot.id), "small")
      : downloads(studio.client, slot.id, () => ({ picture: slot, mediaId: slot.media_id ?? "" })),
  );
  const made = box("");

  /** @param {string} mediaId */
  async function offerComparison(mediaId) {
    const both = comparison(await studio.client.media.get(mediaId), slot);
    const flip = () => {
      button.ariaPressed = String(plain.isConnected);
      fill(stage, plain.isConnected ? both : plain);
    };
    const button = action("Compare with the source", flip, "small");
    button.ariaPressed = "false";
    tools.append(button);
  }

  void showLoad(made, async () => {
    const { metadata } = await studio.client.generations.taskResult(slot.task_id);
    const recipe = /** @type {Recipe} */ (/** @type {unknown} */ (metadata));
    const source = recipe.inputs.find(({ role }) => role === "source");
    if (source && !clip) await offerComparison(source.media_id);
    return box(
      "stack",
      h("h3", {}, "Recipe"),
      recipeList(generation, slot, recipe),
      h("h3", {}, "Attempts"),
      attemptList(slot),
    );
  });

  /** @param {Generation} started */
  const started = (started) => {
    open.close();
    onStart(started);
  };
  const next =
    !clip &&
    box(
      "stack",
      h("h3", {}, "Next step"),
      followUps(studio, slot.media_id ?? "", products, started),
    );
  const details = h(
    "div",
    { className: "details", tabIndex: 0, role: "group", "aria-label": "Details" },
    warningList(sentences([ofSlot(generation, slot)])).element,
    made,
    next,
  );
  const open = dialog(
    taskName(generation.generation_strategy),
    box("inspector", box("stack", stage, tools), details),
  );
  open.classList.add("large");
}
