// Pictures on their way in and out of the browser.

import { field } from "./controls.js";
import { h, own } from "./dom.js";

/** @typedef {import("../client/index.js").Multitake} Multitake */

export const ACCEPTED = "image/*,.heic,.heif,.avif";

/** @param {HTMLCanvasElement} canvas @param {string} name @returns {Promise<File>} */
export const canvasFile = (canvas, name) =>
  new Promise((resolve, reject) =>
    canvas.toBlob((blob) =>
      blob
        ? resolve(new File([blob], name, { type: blob.type }))
        : reject(new Error("The browser could not save the drawing.")),
    ),
  );

/** One of the page's own drawings, as a PNG. @param {"sketch" | "subject" | "product"} name */
export async function sample(name) {
  // Without CORS, a drawing from the CDN could not be read back from the canvas.
  const image = h("img", { crossOrigin: "anonymous", src: own(`sample-${name}.svg`) });
  await image.decode();
  const canvas = h("canvas", { width: image.naturalWidth, height: image.naturalHeight });
  canvas.getContext("2d")?.drawImage(image, 0, 0);
  return canvasFile(canvas, `${name}.png`);
}

/** Uploads with a progress bar, and each file only once. @param {Multitake} client */
export function uploader(client) {
  const bar = h("progress", { max: 1, hidden: true, "aria-label": "Upload" });
  /** @type {WeakMap<File, string>} */
  const uploaded = new WeakMap();

  /** @param {File} file @returns {Promise<string>} its media id */
  async function send(file) {
    Object.assign(bar, { hidden: false, value: 0 });
    try {
      const onProgress = (/** @type {number} */ done) => (bar.value = done);
      const id =
        uploaded.get(file) ??
        (await client.media.upload(file, { filename: file.name, onProgress })).id;
      uploaded.set(file, id);
      return id;
    } finally {
      bar.hidden = true;
    }
  }
  return { bar, send };
}

/** `value()` uploads the chosen file. @param {Multitake} client @param {string} label @param {string} [help] */
export function pictureField(client, label, help) {
  const input = h("input", { type: "file", accept: ACCEPTED });
  const { bar, send } = uploader(client);
  const element = field(label, input, help);
  element.append(bar);
  return { element, value: async () => (input.files?.[0] ? send(input.files[0]) : undefined) };
}

/** A stored picture's bytes. @param {string} url @param {string} stem of the file's name */
export async function fetchFile(url, stem) {
  // An <img> may have cached the file without the CORS header that this request needs.
  const response = await fetch(url, { cache: "reload" });
  if (!response.ok) throw new Error(`The file could not be fetched (${response.status}).`);
  const blob = await response.blob();
  return new File([blob], stem + url.slice(url.lastIndexOf(".")), { type: blob.type });
}

/** A link's `download` is ignored for another origin, so the bytes are fetched. @param {string} url @param {string} stem */
export async function download(url, stem) {
  const file = await fetchFile(url, stem);
  const href = URL.createObjectURL(file);
  h("a", { href, download: file.name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
