// Fetches many pictures, and saves them with a manifest as one zip.

import { sha256 } from "../client/sha256.js";
import { h } from "./dom.js";
import { MANIFEST, manifest } from "./manifest.js";
import { entry, zip } from "./zip.js";

/**
 * @typedef {{url: string, label: string}} Wanted `label` names the picture in an error
 * @typedef {{signal: AbortSignal, onProgress: (done: number, total: number) => void}} Watch
 */

// A rendition's first request runs a function, and a new AWS account runs 10 at once.
const AT_ONCE = 4;
const RETRY_AFTER_MS = [300, 1200];
const TIMEOUT_MS = 120_000;

/**
 * Gives what `use` makes of each picture, in order. The first that fails ends them all.
 * @template {Wanted} Item
 * @template Result
 * @param {Item[]} items
 * @param {(item: Item, picture: Blob) => Promise<Result>} use
 * @param {Watch} watch
 */
export async function fetchEach(items, use, watch) {
  const failed = new AbortController();
  const signal = AbortSignal.any([watch.signal, failed.signal]);
  const waiting = items.entries();
  /** @type {Result[]} */
  const results = [];
  let done = 0;
  async function work() {
    for (const [index, item] of waiting) {
      try {
        results[index] = await use(item, await fetchPicture(item.url, signal));
      } catch (error) {
        const reason = /** @type {Error} */ (error).message;
        failed.abort(new Error(`${item.label} could not be fetched. ${reason}`));
      }
      signal.throwIfAborted();
      watch.onProgress(++done, items.length);
    }
  }
  watch.onProgress(0, items.length);
  await Promise.all(Array.from({ length: AT_ONCE }, work));
  return results;
}

/** @param {string} url @param {AbortSignal} stop @returns {Promise<Blob>} */
async function fetchPicture(url, stop, attempt = 0) {
  let status = 0;
  try {
    const signal = AbortSignal.any([stop, AbortSignal.timeout(TIMEOUT_MS)]);
    // An <img> may have cached the file without the CORS header that this request needs.
    const response = await fetch(url, { cache: "reload", signal });
    if (response.ok) return await response.blob();
    status = response.status;
  } catch {
    stop.throwIfAborted();
  }
  const mayPass = !status || status === 429 || status >= 500;
  if (!mayPass || attempt === RETRY_AFTER_MS.length) {
    throw new Error(status ? `The server answered ${status}.` : "Check your connection.");
  }
  await new Promise((resolve) => setTimeout(resolve, RETRY_AFTER_MS[attempt]));
  return fetchPicture(url, stop, attempt + 1);
}

/**
 * @param {string} name of the zip
 * @param {string[]} columns of the manifest
 * @param {(Wanted & {row: Record<string, string>})[]} items each is saved as its row's `file`, if it has a `url`
 * @param {Watch} watch
 */
export async function saveZip(name, columns, items, watch) {
  const rows = items.map((item) => item.row);
  /** @param {(typeof items)[number]} item @param {Blob} picture */
  async function add({ row }, picture) {
    // By this, `multitake export` knows that it may replace the unpacked file.
    row.sha256 = await sha256(picture);
    return entry(row.file, picture);
  }
  const pictured = items.filter((item) => item.url);
  const files = await fetchEach(pictured, add, watch);
  files.push(await entry(MANIFEST, manifest([...columns, "sha256"], rows)));
  const href = URL.createObjectURL(zip(files));
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
