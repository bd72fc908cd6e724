// Drawing over, replacing or removing a shot's sketch. It makes no takes.

import { form } from "./controls.js";
import { hint } from "./dom.js";
import { fetchFile, uploader } from "./files.js";
import { sketchPad } from "./sketch-pad.js";
import { dialog } from "./states.js";

/** @typedef {import("../client/index.js").Shot} Shot */

/**
 * @param {import("./main.js").Studio} studio
 * @param {Shot} shot
 * @returns {Promise<Shot | undefined>} once the dialog closes: the shot, if it was changed
 */
export function editSketch({ client }, shot) {
  const pad = sketchPad(`sketch:${shot.id}`, {
    aspectRatio: () => shot.aspectRatio,
    original: shot.sketchURL ? fetchFile(shot.sketchURL, "sketch") : undefined,
  });
  const { bar, send } = uploader(client);
  /** @type {Shot | undefined} */
  let saved;

  async function save() {
    const { version, file } = await pad.sketch();
    if (version) {
      saved = await client.shots.update(shot.id, { sketchMediaId: file && (await send(file)) });
      pad.sent(version);
    }
    open.close();
  }

  const note = hint("Saving is free. The shot keeps its takes, and new ones follow this sketch.");
  const open = dialog("Edit the sketch", pad.element, bar, form("toolbar", "Save", save, note));
  open.classList.add("sketching");
  return new Promise((resolve) =>
    open.addEventListener("close", () => {
      pad.close();
      resolve(saved);
    }),
  );
}
