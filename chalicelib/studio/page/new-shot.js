// The form that starts a shot.

import { choice, field, form, seedField } from "./controls.js";
import { box, h } from "./dom.js";
import { uploader } from "./files.js";
import { defaultModel, modelPicker, withPrice } from "./models.js";
import { costLine, payOnce } from "./paying.js";
import { sketchPad } from "./sketch-pad.js";

/** @param {import("./main.js").Studio} studio @param {() => string} project @returns {import("./main.js").View} */
export function newShot({ client, models }, project) {
  const description = h("input", { maxLength: 4000, placeholder: "A cabin by the lake at sunset" });
  const pad = sketchPad(() => (description.value ||= description.placeholder));
  const count = choice("Takes", [1, 2, 3, 4], 4);
  const model = modelPicker(models, "GENERATION");
  const seed = seedField();
  const { bar, send } = uploader(client);
  const pay = payOnce();
  // After a refusal, another press uses the shot that the first one made.
  let made = { from: "", id: "" };

  async function start() {
    const takes = { count: count.value(), seed: seed.value() };
    const sketch = await pad.file();
    const text = description.value.trim();
    if (!sketch && !text) throw new Error("Add a sketch or a description first.");
    const body = {
      projectId: project(),
      description: text,
      sketchMediaId: sketch ? await send(sketch) : null,
    };
    const from = JSON.stringify(body);
    if (made.from !== from) made = { from, id: (await client.shots.create(body)).id };
    const name = model.value();
    const modelConfig = name ? { model: name } : null;
    await pay(client.shots.generate, { shotId: made.id, ...takes, modelConfig });
    if (element.isConnected) location.hash = `#/storyboard/${made.id}`;
  }

  const cost = costLine(
    models,
    async () => {
      if (pad.isBlank())
        return { prompt: "a picture", batch_size: count.value(), model: model.value() };
      // A dry run would need the sketch uploaded after every stroke.
      const id = model.value() ?? defaultModel(models, "SKETCH");
      const chosen = models.find((each) => each.id === id);
      return chosen ? `Each take: ${withPrice(chosen)}.` : "";
    },
    (body) => client.generations.create(body),
  );

  const element = box(
    "stack",
    h("h1", {}, "New shot"),
    pad.element,
    bar,
    form(
      "toolbar",
      "Make takes",
      start,
      box("wide", field("Description", description)),
      count.element,
      model.element,
      seed.element,
    ),
    cost.element,
  );
  for (const type of ["change", "focusin", "pointerover"])
    element.addEventListener(type, cost.update);
  void cost.update();
  return { element, close: pad.close };
}
