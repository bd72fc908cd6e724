// Lays a board out on pages. Only the printer sees it, through print.css.

import { renditionUrl } from "../client/index.js";
import { fetchEach } from "./bundle.js";
import { box, h } from "./dom.js";

/** @typedef {import("./hand-over.js").Frame} Frame */

export const FRAMES_A_PAGE = [1, 2, 4, 6, 9];

// In millimetres: what both A4 and Letter have under the heading, and what print.css spends.
const PAPERS = [
  { paper: "landscape", width: 254, height: 174 },
  { paper: "portrait", width: 185, height: 243 },
];
const GAP = 5;
const CAPTION = 19;
// A description with more characters takes the page's whole width, under its row.
const LONG = 600;

/** The paper and grid that give the largest pictures. @param {number} count @param {number} ratio */
function layout(count, ratio) {
  const grids = PAPERS.flatMap(({ paper, width, height }) =>
    Array.from({ length: count }, (_, index) => {
      const columns = index + 1;
      const rows = Math.ceil(count / columns);
      const across = (width + GAP) / columns - GAP;
      const down = (height + GAP) / rows - GAP - CAPTION * (count > 6 ? 1 : 1.5);
      return { paper, columns, width: Math.min(across, down * ratio) };
    }),
  );
  return grids.reduce((best, grid) => (grid.width > best.width ? grid : best));
}

/** @template Item @param {Item[]} items @param {number} size */
const groups = (items, size) =>
  Array.from({ length: Math.ceil(items.length / size) }, (_, index) =>
    items.slice(index * size, (index + 1) * size),
  );

/**
 * The pages, once every picture is in them.
 * @param {{title: string, frames: Frame[], aspectRatio: string | null, framesAPage: number}} board
 * @param {import("./bundle.js").Watch} watch
 */
export async function printedBoard({ title, frames, aspectRatio, framesAPage }, watch) {
  const [across, down] = (aspectRatio ?? "16:9").split(":").map(Number);
  const { paper, columns, width } = layout(framesAPage, across / down);
  // About 200 dots an inch. A JPEG goes into the PDF as it is.
  const rendition = /** @type {const} */ ({ width: width * 8, format: "jpg" });
  const slots = frames.map((frame) => ({
    ...frame,
    url: frame.picture ? renditionUrl(frame.picture, rendition) : "",
    image: h("img", { alt: "" }),
    isLong: columns > 1 && frame.shot.description.length > LONG,
  }));
  const pictured = slots.filter((slot) => slot.url);
  await fetchEach(pictured, ({ image }, picture) => load(image, picture), watch);

  const pages = groups(slots, framesAPage).map((page) =>
    h(
      "section",
      {},
      h("header", {}, h("strong", { dir: "auto" }, title), span(page, frames.length)),
      ...groups(page, columns).flatMap((row) => [
        box("printed-row", ...row.map(figure)),
        ...row.filter((slot) => slot.isLong).map(longText),
      ]),
    ),
  );
  const element = box(`printed-board ${paper}`, ...pages);
  element.style.setProperty("--columns", String(columns));
  element.style.setProperty("--width", `${width}mm`);
  element.style.setProperty("--ratio", `${across} / ${down}`);
  element.style.fontSize = `${framesAPage > 6 ? 8 : framesAPage > 2 ? 9 : 11}pt`;
  return element;
}

/** @param {Frame[]} page @param {number} total */
function span(page, total) {
  const [first, last] = [page[0].number, page[page.length - 1].number];
  const shown = first === last ? `Shot ${first}` : `Shots ${first} to ${last}`;
  return h("span", {}, `${shown} of ${total}`);
}

/** @param {Frame & {image: HTMLImageElement, isLong: boolean}} frame */
function figure({ number, shot, take, picture, image, isLong }) {
  const notes = [shot.cameraAngle, picture && !take && "sketch"].filter(Boolean).join(" · ");
  return h(
    "figure",
    {},
    box("printed-picture", picture ? image : "No picture"),
    h(
      "figcaption",
      {},
      h("p", {}, h("strong", {}, String(number)), " ", h("em", {}, notes)),
      h("p", { dir: "auto" }, isLong ? "See below." : shot.description),
    ),
  );
}

/** @param {Frame} frame */
const longText = ({ number, shot }) =>
  h(
    "p",
    { className: "printed-long", dir: "auto" },
    h("strong", {}, `${number} `),
    shot.description,
  );

/** @param {HTMLImageElement} image @param {Blob} picture */
function load(image, picture) {
  return new Promise((resolve, reject) => {
    image.onload = resolve;
    image.onerror = () => reject(new Error("What came is not a picture."));
    image.src = URL.createObjectURL(picture);
  }).finally(() => URL.revokeObjectURL(image.src));
}
