// Hands a board over: as a zip of numbered files, or printed.

import { renditionUrl } from "../client/index.js";
import { saveZip } from "./bundle.js";
import { action, choice, form } from "./controls.js";
import { box, fill, h, hint } from "./dom.js";
import { fileName } from "./manifest.js";
import { recall, remember } from "./memory.js";
import { FRAMES_A_PAGE, printedBoard } from "./print.js";
import { dialog, explain } from "./states.js";

/**
 * @typedef {import("../client/index.js").Shot} Shot
 * @typedef {{projectId: string, shots: Shot[], aspectRatio: string | null}} Board
 * @typedef {ReturnType<typeof framesOf>[number]} Frame
 */

const COLUMNS = [
  "number",
  "file",
  "description",
  "camera_angle",
  "picture",
  "model",
  "shot_id",
  "generation_id",
  "media_id",
];

/** @param {import("./main.js").Studio} _studio @param {() => Board} current with its shots in story order */
export function handOver(_studio, current) {
  return h(
    "div",
    { className: "row", role: "group", "aria-label": "Hand over" },
    action("Download zip", () => offerZip(current())),
    action("Print", () => offerPrint(current)),
  );
}

/** @param {Board} board */
function framesOf({ shots }) {
  if (!shots.length) throw new Error("This board has no shots yet.");
  return shots.map((shot, index) => {
    const take = shot.images.find((image) => image.isSelected);
    const number = index + 1;
    return { number, label: `Shot ${number}`, shot, take, picture: take ?? shot.sketchURL };
  });
}

/** The same files and rows as `multitake export` writes. @param {Frame[]} frames */
function items(frames) {
  const digits = Math.max(3, String(frames.length).length);
  return frames.map(({ number, label, shot, take, picture }) => {
    const name = fileName(`${String(number).padStart(digits, "0")} ${shot.description}`, "jpg");
    const row = {
      number: String(number),
      file: picture ? name : "",
      description: shot.description,
      camera_angle: shot.cameraAngle ?? "",
      picture: take ? "take" : picture ? "sketch" : "none",
      model: take?.imageParams.assetGenModelConfig.model ?? "",
      shot_id: shot.id,
      generation_id: take?.generationId ?? "",
      media_id: take?.mediaId ?? "",
    };
    return { label, row, url: picture ? renditionUrl(picture, { format: "jpg" }) : "" };
  });
}

/** Names the shots that have no take to show. @param {Frame[]} frames */
function gaps(frames) {
  /** @param {string} what @param {Frame[]} some */
  const note = (what, some) =>
    some.length > 0 && hint(`${what}: ${some.map((frame) => frame.number).join(", ")}.`);
  const lacking = frames.filter((frame) => !frame.take);
  const sketched = lacking.filter((frame) => frame.picture);
  const blank = lacking.filter((frame) => !frame.picture);
  return [
    note("Shots with no selected take, shown by their sketch", sketched),
    note("Shots with no picture", blank),
  ];
}

/** A dialog that shows how far the pictures have come. Closing it stops them. @param {string} title @param {import("./dom.js").Child[]} children */
function progressDialog(title, ...children) {
  const bar = h("progress", { hidden: true, "aria-label": "Pictures fetched" });
  const status = h("p", { role: "status" });
  const element = dialog(title, ...children, bar, status);
  const closed = new AbortController();
  element.addEventListener("close", () => closed.abort());
  /** @param {number} value @param {number} max */
  function onProgress(value, max) {
    Object.assign(bar, { hidden: false, max: max || 1, value });
    status.textContent = `Fetched ${value} of ${max} pictures.`;
  }
  /** @param {string} text */
  function end(text) {
    bar.hidden = true;
    status.textContent = text;
  }
  return { signal: closed.signal, onProgress, end };
}

/** @param {Board} board */
function offerZip(board) {
  const frames = framesOf(board);
  const name = fileName(board.projectId, "zip");
  const problem = box("stack");
  const progress = progressDialog("Download the board", ...gaps(frames), problem);
  async function save() {
    fill(problem);
    try {
      await saveZip(name, COLUMNS, items(frames), progress);
      progress.end(`${name} is in your downloads.`);
    } catch (error) {
      progress.end("No zip was saved.");
      const reason = h("p", { className: "problem", role: "alert" }, explain(error));
      fill(problem, reason, action("Try again", save));
    }
  }
  void save();
}

/** @param {() => Board} current */
function offerPrint(current) {
  const count = choice("Frames a page", FRAMES_A_PAGE, recall("frames-a-page", 6));
  /** @type {HTMLElement | undefined} */
  let pages;
  async function print() {
    const board = current();
    const [title, framesAPage] = [board.projectId, count.value()];
    remember("frames-a-page", framesAPage);
    pages?.remove();
    const wanted = { title, framesAPage, frames: framesOf(board), aspectRatio: board.aspectRatio };
    pages = await printedBoard(wanted, progress).finally(() => progress.end(""));
    document.body.append(pages);
    // The browser names the PDF after the page.
    const pageTitle = document.title;
    document.title = title;
    window.print();
    document.title = pageTitle;
  }
  const help = hint("For a PDF, choose “Save as PDF” as the printer. Long text adds pages.");
  const notes = gaps(framesOf(current()));
  const controls = form("stack", "Print or save as PDF", print, count.element, help, ...notes);
  const progress = progressDialog("Print the board", controls);
  // Not at `afterprint`, which a phone's browser sends before it has read the pages.
  progress.signal.addEventListener("abort", () => pages?.remove());
}
