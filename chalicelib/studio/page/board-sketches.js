// Many sketches at once, dropped or chosen: one shot for each, in the order of their names.

import { randomId } from "../client/transport.js";
import { action } from "./controls.js";
import { box, fill, h } from "./dom.js";
import { ACCEPTED } from "./files.js";
import { counted } from "./projects.js";
import { complain, explain } from "./states.js";

/**
 * A request that failed may still have been accepted, so another try sends the same one.
 * @typedef {object} Sketch
 * @property {File} file
 * @property {string} idempotencyKey
 * @property {string} aspectRatio
 * @property {Promise<{id: string}>} [upload]
 */

const UPLOADS_AT_ONCE = 3;
const { compare } = new Intl.Collator("en", { numeric: true });
/** Without its extension, "1" comes before "1a" and "1-2". @param {File} file */
const stem = (file) => file.name.replace(/\.[^.]*$/, "");

/**
 * @param {import("../client/index.js").Multitake} client
 * @param {string} projectId
 * @param {() => string} aspectRatio
 * @param {() => boolean} isShown whether the board is what the page shows
 */
export function sketchImport(client, projectId, aspectRatio, isShown) {
  /** @type {Sketch[]} */
  const waiting = [];
  /** @type {{sketch: Sketch, reason: string}[]} */
  let failed = [];
  let made = 0;
  const status = h("p", { role: "status" });
  const problems = h("ul", { className: "problem" });
  const again = action("Try these again", retry, "small");
  const dismiss = action("Dismiss", clear, "small quiet");
  const element = box(
    "imports",
    box("row", status, again, dismiss),
    h("div", { role: "alert" }, problems),
  );
  const input = h("input", { type: "file", accept: ACCEPTED, multiple: true, hidden: true });
  input.onchange = () => {
    add([...(input.files ?? [])]);
    input.value = "";
  };

  function draw() {
    const total = made + failed.length + waiting.length;
    element.classList.toggle("busy", total > 0);
    if (waiting.length)
      status.textContent = `Adding sketch ${total - waiting.length + 1} of ${total}…`;
    else
      status.textContent = total
        ? `Made ${counted(made, "shot")} from ${counted(total, "file")}.`
        : "";
    again.hidden = Boolean(waiting.length) || !failed.length;
    dismiss.hidden = Boolean(waiting.length) || !total;
    if (problems.children.length === failed.length) return;
    fill(
      problems,
      ...failed.map((each) => h("li", {}, `${each.sketch.file.name}: ${each.reason}`)),
    );
  }

  function clear() {
    [made, failed] = [0, []];
    draw();
  }

  function retry() {
    enqueue(failed.splice(0).map(({ sketch }) => sketch));
  }

  /** @param {File[]} files */
  function add(files) {
    if (!waiting.length && !failed.length) made = 0;
    files.sort((a, b) => compare(stem(a), stem(b)) || compare(a.name, b.name));
    enqueue(
      files.map((file) => ({ file, idempotencyKey: randomId(), aspectRatio: aspectRatio() })),
    );
  }

  /** @param {Sketch[]} sketches */
  function enqueue(sketches) {
    const idle = !waiting.length;
    waiting.push(...sketches);
    draw();
    if (idle && waiting.length) void work();
  }

  /** @param {Sketch} sketch */
  const upload = (sketch) => (sketch.upload ??= client.media.upload(sketch.file));

  /** @param {Sketch} sketch */
  async function make(sketch) {
    const { id } = await upload(sketch).catch((error) => {
      sketch.upload = undefined;
      throw error;
    });
    const { aspectRatio, idempotencyKey } = sketch;
    await client.shots.create({ projectId, sketchMediaId: id, aspectRatio }, { idempotencyKey });
  }

  // Uploads overlap. Shots are made one by one, because each goes last.
  async function work() {
    const hold = (/** @type {Event} */ event) => event.preventDefault();
    addEventListener("beforeunload", hold);
    for (let sketch; (sketch = waiting[0]); draw()) {
      // A failure is reported when its turn comes.
      for (const ahead of waiting.slice(0, UPLOADS_AT_ONCE)) upload(ahead).catch(() => {});
      try {
        await make(sketch);
        made++;
      } catch (error) {
        failed.push({ sketch, reason: explain(error) });
      }
      waiting.shift();
    }
    removeEventListener("beforeunload", hold);
    const names = failed.map(({ sketch }) => sketch.file.name).join(", ");
    if (names && !isShown()) complain(new Error(`No shot was made from ${names}.`));
  }

  const listening = new AbortController();
  /** @param {DragEvent} event */
  function onDrag(event) {
    if (!isShown() || document.querySelector("dialog[open]")) return;
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    element.classList.toggle("receiving", event.type === "dragover");
    if (event.type === "drop") add([...event.dataTransfer.files]);
  }
  for (const type of /** @type {const} */ (["dragover", "dragleave", "drop"]))
    document.addEventListener(type, onDrag, { signal: listening.signal });

  draw();
  const button = box(
    "",
    action("Add sketches", () => input.click()),
    input,
  );
  return { element, button, close: () => listening.abort() };
}
