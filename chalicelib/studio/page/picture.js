// How the studio shows a stored picture, and offers it for download.

import { renditionUrl, srcset } from "../client/index.js";
import { action } from "./controls.js";
import { h } from "./dom.js";
import { download } from "./files.js";

/**
 * @typedef {import("../client/index.js").Picture} Picture
 * @typedef {import("../client/index.js").PictureFields} PictureFields
 */

/** The CSS pixels that a large picture takes. */
export const stageWidth = () => (innerWidth > 820 ? 0.6 : 1) * innerWidth;

/**
 * An `<img>` that fetches only the size that it needs, and shows the placeholder until then.
 * @param {number} width about how many CSS pixels it takes, where the browser cannot tell
 * @param {{alt?: string, className?: string}} [props]
 */
export function pictureView(width, props) {
  const sizes = `auto, ${Math.round(width)}px`;
  const element = h("img", { alt: "", decoding: "async", loading: "lazy", sizes, ...props });
  let [shown, behind] = ["", ""];

  /** @param {string | null} [placeholder] */
  function putBehind(placeholder) {
    URL.revokeObjectURL(behind);
    behind = placeholder ? blobUrl(placeholder) : "";
    element.style.backgroundImage = behind && `url("${behind}")`;
  }
  // It would show through a transparent picture.
  element.addEventListener("load", () => putBehind());
  // Setting the address again is what brings back a picture that failed to load while offline.
  element.addEventListener("error", () => (shown = ""));

  /** @param {Picture} picture */
  function show(picture) {
    const src = renditionUrl(picture, { width: width * devicePixelRatio });
    if (!src || src === shown) return;
    shown = src;
    /** @type {PictureFields} */
    const fields = typeof picture === "string" ? {} : picture;
    for (const side of /** @type {const} */ (["width", "height"])) {
      if (fields[side]) element[side] = fields[side];
      else element.removeAttribute(side);
    }
    putBehind(fields.placeholder);
    // With no width to go by, the set would hold only the full size.
    element.srcset = fields.width ? srcset(picture) : "";
    element.src = src;
  }
  return { element, show };
}

/** For a picture that does not change. @param {Picture} picture @param {Parameters<typeof pictureView>} view */
export function still(picture, ...view) {
  const { element, show } = pictureView(...view);
  show(picture);
  return element;
}

/** The page's policy lets in no `data:` address. @param {string} dataUrl */
function blobUrl(dataUrl) {
  const [, type, data = ""] = /^data:(.*);base64,(.*)$/.exec(dataUrl) ?? [];
  const bytes = Uint8Array.from(atob(data), (letter) => letter.charCodeAt(0));
  return URL.createObjectURL(new Blob([bytes], { type }));
}

/**
 * @param {import("../client/index.js").Multitake} client
 * @param {string} stem of the file's name
 * @param {() => {picture: Picture, mediaId: string}} current
 */
export function downloads(client, stem, current) {
  /** @param {"jpg" | "png"} format */
  const as = (format) => () => download(renditionUrl(current().picture, { format }), stem);
  // It is served as an attachment.
  const original = async () =>
    h("a", { href: (await client.media.original(current().mediaId)).url }).click();
  return h(
    "div",
    { className: "row downloads", role: "group", "aria-label": "Download" },
    h("span", { className: "hint", "aria-hidden": "true" }, "Download"),
    action("JPEG", as("jpg"), "small"),
    action("PNG", as("png"), "small"),
    action("Original", original, "small"),
  );
}
