// The Photo studio view: the catalog and the form beside the gallery.

import { catalog } from "./catalog.js";
import { choice, field, form, seedField, slider, toggle } from "./controls.js";
import { box, h, hint } from "./dom.js";
import { gallery } from "./gallery.js";
import { modelPicker } from "./models.js";
import { costLine, payOnce } from "./paying.js";

/** @param {import("./main.js").Studio} studio @returns {import("./main.js").View} */
export function photos(studio) {
  const shelves = catalog(studio);
  const pictures = gallery(studio, shelves.products);

  const prompt = h("textarea", {
    rows: 2,
    maxLength: 4000,
    placeholder: "Soft daylight, warm backdrop",
  });
  const shotType = h("input", { maxLength: 200, placeholder: "Full body" });
  const written = toggle("Write the prompt from the catalog", true);
  const count = choice("Images", [1, 2, 3, 4], 4);
  const model = modelPicker(studio.models, "GENERATION");
  const seed = seedField();
  const agentic = toggle("Agentic: judge and try again", false);
  const attempts = choice("Most attempts", [1, 2, 3, 4, 5], 3);
  const score = slider("Lowest score to accept", { min: 0, max: 1, step: 0.05, value: 0.7 });
  const review = box(
    "stack",
    attempts.element,
    score.element,
    hint("Every attempt is a paid image."),
  );
  review.hidden = true;
  agentic.input.onchange = () => (review.hidden = !agentic.input.checked);

  const pay = payOnce();

  /** @returns {import("../client/index.js").GenerationRequest | undefined} */
  function asked(text = prompt.value.trim()) {
    const chosen = shelves.chosen();
    const fromCatalog = Object.values(chosen).flat().some(Boolean);
    if (!text && !fromCatalog) return undefined;
    return {
      ...chosen,
      prompt: text || null,
      shot_type_string: shotType.value.trim() || null,
      auto_generate_prompt:
        written.input.checked && (fromCatalog || Boolean(shotType.value.trim())),
      batch_size: count.value(),
      model: model.value(),
      ...(agentic.input.checked && {
        generation_type: "AGENTIC",
        max_attempts: attempts.value(),
        min_confidence_score: score.value(),
      }),
    };
  }

  async function generate() {
    const body = asked();
    if (!body) throw new Error("Pick something from the catalog, or write a prompt.");
    pictures.add(await pay(studio.client.generations.create, { ...body, seed: seed.value() }));
  }

  // The words do not change the price, so a form that is still empty has one too.
  const cost = costLine(
    studio.models,
    () => ({ ...asked("a picture") }),
    (body) => studio.client.generations.create(body),
  );
  void cost.update();

  const request = form(
    "stack",
    "Generate",
    generate,
    field("Prompt", prompt),
    field("Shot type", shotType),
    box("toolbar", count.element, model.element),
    seed.element,
    written.element,
    agentic.element,
    review,
    cost.element,
  );
  // On a phone the controls fold away, so that the pictures come first.
  const narrow = matchMedia("(max-width: 820px)");
  const panel = h(
    "details",
    { className: "fold", open: !narrow.matches },
    h("summary", { className: "button" }, "Catalog and new images"),
    box(
      "panel",
      shelves.element,
      h(
        "section",
        { className: "card", "aria-label": "New images" },
        h("h2", {}, "New images"),
        request,
      ),
    ),
  );
  // The catalog also picks what it has just added, which no event tells of.
  for (const type of ["change", "click", "focusin", "pointerover"])
    panel.addEventListener(type, cost.update);
  narrow.onchange = () => (panel.open ||= !narrow.matches);
  return {
    element: box("photos", panel, pictures.element),
    refresh: pictures.refresh,
    close: pictures.close,
  };
}
