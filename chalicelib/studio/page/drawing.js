// A drawing as the steps that made it, so that each can be undone and all are kept as a draft.

import { randomId } from "../client/transport.js";
import { draft } from "./memory.js";

/**
 * A step with `points` is a stroke. Any other starts a fresh sheet, with a file on it if it has a
 * `fileName`.
 * @typedef {{id: string, points?: [number, number][], size?: [number, number], fileName?: string}} Step
 */

// How many sheets Undo can go back through. Each may hold a large file.
const SHEETS = 5;

/** @param {string} name of its draft @param {(kept: boolean) => void} onKept whether it outlasts a reload */
export function drawing(name, onKept) {
  const kept = draft(name);
  let steps = kept.read(/** @type {Step[]} */ ([]));
  /** @type {Record<string, File>} */
  let files = {};
  let [stepsKept, filesKept] = [true, true];

  const sheets = () => steps.filter((step) => !step.points);
  function keep() {
    stepsKept = kept.write(steps.length ? steps : null);
    onKept(stepsKept && filesKept);
  }
  async function keepFiles() {
    const used = new Set(steps.map(({ id }) => id));
    files = Object.fromEntries(Object.entries(files).filter(([id]) => used.has(id)));
    filesKept = (await kept.writeFiles(files)) || !Object.keys(files).length;
    onKept(stepsKept && filesKept);
  }

  return {
    restored: kept.readFiles().then((found) => void (files = found)),
    /** Names the drawing as it stands. It is empty before the first step. */
    version: () => steps.at(-1)?.id ?? "",
    /** The step that started the present sheet, if any did, with its file and the strokes on it. */
    current() {
      const sheet = sheets().at(-1);
      const strokes = steps.slice(sheet ? steps.indexOf(sheet) + 1 : 0);
      return { sheet, file: sheet && files[sheet.id], strokes };
    },
    /** Call `keep` once its points are all there. @param {[number, number][]} points @param {[number, number]} size */
    stroke: (points, size) => void steps.push({ id: randomId(), points, size }),
    keep,
    /** @param {File | null | undefined} file */
    async startSheet(file) {
      const id = randomId();
      steps.push({ id, fileName: file?.name });
      if (file) files[id] = file;
      const oldest = sheets().at(-SHEETS);
      if (oldest) steps = steps.slice(steps.indexOf(oldest));
      keep();
      await keepFiles();
    },
    async undo() {
      const step = steps.pop();
      keep();
      if (step?.fileName) await keepFiles();
    },
    /** Drops it, unless it was changed after it was sent. @param {string} version */
    sent(version) {
      if (kept.read(steps).at(-1)?.id === version) kept.discard();
      if (steps.at(-1)?.id === version) [steps, files] = [[], {}];
    },
  };
}
