// A sheet to draw on, which also takes a dropped, pasted or chosen file.

import { action } from "./controls.js";
import { box, h, hint } from "./dom.js";
import { ACCEPTED, canvasFile, sample } from "./files.js";

const [WIDTH, HEIGHT] = [1280, 720];

/** @param {() => void} onSample */
export function sketchPad(onSample) {
  const canvas = h("canvas", { width: WIDTH, height: HEIGHT, role: "img", "aria-label": "Sketch" });
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  const prompt = box("prompt");
  const sheet = box("sheet", canvas, prompt);
  /** @type {{file: File, picture: ImageBitmap | null} | null} */
  let base = null;
  /** @type {Path2D[]} */
  let strokes = [];
  /** @type {File | null} */
  let drawn = null;

  function paint() {
    drawn = null;
    const picture = base?.picture;
    const scale = picture ? Math.min(1, 2048 / Math.max(picture.width, picture.height)) : 1;
    canvas.width = Math.round((picture?.width ?? WIDTH) * scale) || 1;
    canvas.height = Math.round((picture?.height ?? HEIGHT) * scale) || 1;
    Object.assign(pen, {
      fillStyle: "#fff",
      strokeStyle: "#1b1b1b",
      lineCap: "round",
      lineJoin: "round",
    });
    pen.lineWidth = Math.max(canvas.width, canvas.height) / 300;
    pen.fillRect(0, 0, canvas.width, canvas.height);
    if (picture) pen.drawImage(picture, 0, 0, canvas.width, canvas.height);
    for (const stroke of strokes) pen.stroke(stroke);
    prompt.hidden = Boolean(picture) || strokes.length > 0;
    prompt.textContent = base
      ? `${base.file.name} has no preview in this browser. It will be sent as it is.`
      : "Draw here, or drop or paste a sketch";
    undo.disabled = !strokes.length;
    clear.disabled = !base && !strokes.length;
  }

  /** @type {Promise<unknown>} */
  let opening = Promise.resolve();

  /** @param {Promise<File> | File | null | undefined} given */
  function use(given) {
    return (opening = opening
      .catch(() => {})
      .then(async () => {
        const file = await given;
        base = file ? { file, picture: await createImageBitmap(file).catch(() => null) } : null;
        strokes = [];
        paint();
      }));
  }

  /** The canvas is centred in its box, at its own shape. @param {PointerEvent} event @returns {[number, number]} */
  function place({ offsetX, offsetY }) {
    const scale = Math.max(canvas.width / canvas.clientWidth, canvas.height / canvas.clientHeight);
    return [
      canvas.width / 2 + (offsetX - canvas.clientWidth / 2) * scale,
      canvas.height / 2 + (offsetY - canvas.clientHeight / 2) * scale,
    ];
  }

  canvas.onpointerdown = (event) => {
    if (event.button || (base && !base.picture)) return;
    canvas.setPointerCapture(event.pointerId);
    const stroke = new Path2D();
    const [x, y] = place(event);
    stroke.moveTo(x, y);
    stroke.lineTo(x + 0.1, y);
    strokes.push(stroke);
    paint();
  };
  canvas.onpointermove = (event) => {
    const stroke = strokes.at(-1);
    if (!stroke || !canvas.hasPointerCapture(event.pointerId)) return;
    stroke.lineTo(...place(event));
    pen.stroke(stroke);
  };
  canvas.onpointerup = paint;

  /** @param {Event} event @param {DataTransfer | null} carried */
  function receive(event, carried) {
    if (!carried?.files[0]) return;
    event.preventDefault();
    void use(carried.files[0]);
  }
  const listening = new AbortController();
  const { signal } = listening;
  document.addEventListener("paste", (event) => receive(event, event.clipboardData), { signal });
  document.addEventListener("drop", (event) => receive(event, event.dataTransfer), { signal });
  document.addEventListener("dragover", (event) => event.preventDefault(), { signal });

  const chooser = h("input", { type: "file", accept: ACCEPTED, hidden: true });
  chooser.onchange = async () => {
    await use(chooser.files?.[0]);
    chooser.value = "";
  };
  const undo = action("Undo", () => strokes.pop() && paint(), "small quiet", false);
  const clear = action("Clear", () => use(null), "small quiet");
  const tools = box(
    "row",
    action("Choose a file", () => chooser.click(), "small"),
    action("Use the sample", () => use(sample("sketch")).then(onSample), "small"),
    undo,
    clear,
    hint("A sketch is optional."),
    chooser,
  );
  paint();

  return {
    element: box("stack", sheet, tools),
    isBlank: () => !base && !strokes.length,
    /** A file that was not drawn on goes up untouched. */
    async file() {
      await opening.catch(() => {});
      return strokes.length
        ? (drawn ??= await canvasFile(canvas, "sketch.png"))
        : (base?.file ?? null);
    },
    close: () => listening.abort(),
  };
}
