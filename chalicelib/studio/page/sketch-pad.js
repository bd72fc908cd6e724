// A sheet to draw on, which also takes a dropped, pasted or chosen file.

import { action } from "./controls.js";
import { box, h, hint } from "./dom.js";
import { drawing } from "./drawing.js";
import { ACCEPTED, canvasFile, sample } from "./files.js";
import { sizeOf } from "./shape.js";

const SIDE = 1280;
const NOT_KEPT = "This browser could not store the sketch, so a reload would lose it.";

/**
 * @param {string} name of its draft
 * @param {object} options
 * @param {() => string | null | undefined} options.aspectRatio of a blank sheet
 * @param {Promise<File>} [options.original] what is on the sheet before the first step
 * @param {() => void} [options.onSample] with it, the sample is offered
 */
export function sketchPad(name, { aspectRatio, original, onSample }) {
  const canvas = h("canvas", { role: "img", "aria-label": "Sketch" });
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  const prompt = box("prompt");
  const sheet = box("sheet", canvas, prompt);
  const warning = h("p", { className: "problem", role: "status" });
  const work = drawing(name, (kept) => (warning.textContent = kept ? "" : NOT_KEPT));
  /** What lies under the strokes. @type {{file?: File, picture?: ImageBitmap | null, missing?: string}} */
  let base = { missing: "Loading…" };
  /** @type {[number, number][] | null} The stroke under the pointer. */
  let line = null;
  /** @type {{version: string, file: File} | undefined} */
  let drawn;

  /** @param {[number, number][]} points */
  function trace(points) {
    pen.beginPath();
    for (const point of points) pen.lineTo(...point);
    pen.stroke();
  }

  const isBlank = () => !base.file && !base.missing && !work.current().strokes.length;

  function paint() {
    const { file, picture, missing } = base;
    const { strokes } = work.current();
    const [width, height] = picture
      ? [picture.width, picture.height]
      : (strokes[0]?.size ?? sizeOf(aspectRatio() ?? "16:9", SIDE));
    const scale = Math.min(1, 2048 / Math.max(width, height));
    canvas.width = Math.round(width * scale) || 1;
    canvas.height = Math.round(height * scale) || 1;
    sheet.classList.toggle("portrait", height > width);
    Object.assign(pen, {
      fillStyle: "#fff",
      strokeStyle: "#1b1b1b",
      lineCap: "round",
      lineJoin: "round",
    });
    pen.lineWidth = Math.max(canvas.width, canvas.height) / 300;
    pen.fillRect(0, 0, canvas.width, canvas.height);
    if (picture) pen.drawImage(picture, 0, 0, canvas.width, canvas.height);
    for (const { points = [] } of strokes) trace(points);
    prompt.hidden = !missing && (Boolean(picture) || strokes.length > 0);
    prompt.textContent =
      missing ??
      (file
        ? `${file.name} has no preview in this browser. It will be sent as it is.`
        : "Draw here, or drop or paste a sketch");
    undo.disabled = !work.version();
    clear.disabled = isBlank();
  }

  /** @returns {Promise<typeof base>} */
  async function findBase() {
    const { sheet, file: chosen } = work.current();
    const file = sheet ? chosen : await original?.catch(() => undefined);
    if (file && file === base.file) return base;
    if (file) return { file, picture: await createImageBitmap(file).catch(() => null) };
    if (sheet?.fileName)
      return { missing: `This browser could not keep ${sheet.fileName}. Choose it again.` };
    return !sheet && original ? { missing: "The sketch did not load. Open it again." } : {};
  }

  /** @type {Promise<unknown>} */
  let settled = work.restored;

  /** Changes happen in the order that they were asked for. @param {() => unknown} step */
  function change(step) {
    const done = settled.then(step).then(async () => {
      base = await findBase();
      paint();
    });
    settled = done.catch(() => {});
    return done;
  }
  /** @param {Promise<File> | File | null | undefined} given */
  const use = (given) => change(async () => work.startSheet(await given));

  /** The canvas is centred in its box, at its own shape. @param {PointerEvent} event @returns {[number, number]} */
  function place({ offsetX, offsetY }) {
    const scale = Math.max(canvas.width / canvas.clientWidth, canvas.height / canvas.clientHeight);
    return [
      Math.round(canvas.width / 2 + (offsetX - canvas.clientWidth / 2) * scale),
      Math.round(canvas.height / 2 + (offsetY - canvas.clientHeight / 2) * scale),
    ];
  }

  canvas.onpointerdown = (event) => {
    if (event.button || line || base.missing || (base.file && !base.picture)) return;
    canvas.setPointerCapture(event.pointerId);
    const [x, y] = place(event);
    line = [
      [x, y],
      [x + 0.1, y],
    ];
    work.stroke(line, [canvas.width, canvas.height]);
    paint();
  };
  canvas.onpointermove = (event) => {
    if (!line || !canvas.hasPointerCapture(event.pointerId)) return;
    line.push(place(event));
    trace(line.slice(-2));
  };
  canvas.onpointerup = canvas.onpointercancel = () => {
    if (!line) return;
    line = null;
    work.keep();
    paint();
  };
  // The aspect ratio may have become known since the sheet was shown.
  canvas.onpointerenter = paint;

  /** While a pad is open, files are for it alone. @param {Event} event @param {DataTransfer | null} carried */
  function receive(event, carried) {
    if (!carried?.types.includes("Files")) return;
    event.preventDefault();
    event.stopPropagation();
    if (["drop", "paste"].includes(event.type) && carried.files[0]) void use(carried.files[0]);
  }
  const listening = new AbortController();
  const first = { signal: listening.signal, capture: true };
  addEventListener("paste", (event) => receive(event, event.clipboardData), first);
  for (const type of /** @type {const} */ (["dragenter", "dragover", "drop"]))
    addEventListener(type, (event) => receive(event, event.dataTransfer), first);

  const chooser = h("input", { type: "file", accept: ACCEPTED, hidden: true });
  chooser.onchange = async () => {
    if (chooser.files?.[0]) await use(chooser.files[0]);
    chooser.value = "";
  };
  const undo = action("Undo", () => void change(work.undo), "small quiet", false);
  const clear = action("Clear", () => use(null), "small quiet");
  const tools = box(
    "row",
    action("Choose a file", () => chooser.click(), "small"),
    onSample && action("Use the sample", () => use(sample("sketch")).then(onSample), "small"),
    undo,
    clear,
    hint(original ? "To remove the sketch, clear it and save." : "A sketch is optional."),
    chooser,
  );
  if (!original && !work.current().sheet?.fileName) base = {};
  paint();
  void change(() => {});

  return {
    element: box("stack", sheet, tools, warning),
    isBlank,
    /** What is on the sheet, and a name for that. A file that was not drawn on is untouched. */
    async sketch() {
      await settled;
      if (base.missing) throw new Error(base.missing);
      const version = work.version();
      if (!work.current().strokes.length) return { version, file: base.file ?? null };
      if (drawn?.version !== version)
        drawn = { version, file: await canvasFile(canvas, "sketch.png") };
      return drawn;
    },
    /** Drops the draft, unless it was changed after it was sent. @param {string} version */
    sent(version) {
      work.sent(version);
      void change(() => {});
    },
    close: () => listening.abort(),
  };
}
