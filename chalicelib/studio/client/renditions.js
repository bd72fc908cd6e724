// The addresses of a picture's renditions. Building one makes no request.

/** @import * as types from "./index.js" */
import { MultitakeError } from "./errors.js";

const WIDTHS = [128, 256, 384, 512, 768, 1024, 1536, 2048];

/** @typedef {{folder: string, width: number | null, isClip: boolean}} Source */

/** @type {typeof types.renditionUrl} */
export function renditionUrl(picture, { width, format = "webp" } = {}) {
  if (width !== undefined && !(width > 0)) {
    throw new RangeError(`\`width\` must be above 0, and is ${width}.`);
  }
  const source = sourceOf(picture, format);
  return source ? address(source, width, format) : "";
}

/** @type {typeof types.srcset} */
export function srcset(picture, { format = "webp" } = {}) {
  const source = sourceOf(picture, format);
  if (!source) return "";
  const own = source.width;
  if (source.isClip || !own) return address(source, undefined, format);
  return [...WIDTHS.filter((width) => width < own), own]
    .map((width) => `${address(source, width, format)} ${width}w`)
    .join(", ");
}

/** @param {Source} source @param {number | undefined} width @param {types.RenditionFormat} format */
function address(source, width, format) {
  if (source.isClip) return `${source.folder}/thumbnail.webp`;
  // Nothing is enlarged, so every name above the picture's width is the same picture.
  const listed = width && WIDTHS.find((each) => each >= Math.min(width, source.width ?? width));
  const name = listed ? `w${listed}` : format === "webp" ? "file" : "full";
  return `${source.folder}/${name}.${format}`;
}

/** @param {types.Picture} picture @param {types.RenditionFormat} format @returns {Source | null} */
function sourceOf(picture, format) {
  if (!["webp", "jpg", "png"].includes(format)) {
    throw new RangeError(`\`format\` must be webp, jpg or png, and is ${format}.`);
  }
  const fields = typeof picture === "string" ? { url: picture } : picture;
  const url = fields.url ?? fields.result_image_url ?? fields.imageURL;
  if (!url) return null;
  const [, folder, extension] = /^(.*\/media\/[^/]+)\/[\w-]+\.(\w+)$/.exec(url) ?? [];
  if (!folder || !extension) {
    throw new MultitakeError("This is not the address of a media file.", { code: "bad_url" });
  }
  const isClip = ["mp4", "mov", "webm"].includes(extension) || Boolean(fields.is_clip);
  if (isClip && format !== "webp") {
    throw new MultitakeError(`A clip has no ${format} rendition.`, { code: "no_rendition" });
  }
  return { folder, width: fields.width ?? null, isClip };
}
