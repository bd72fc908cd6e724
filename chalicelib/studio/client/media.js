/** @import { Media, MediaApi, Upload, UploadOptions } from "./index.js" */
/** @import { Transport } from "./transport.js" */
import { tell } from "./callbacks.js";
import { MultitakeError } from "./errors.js";
import { sha256 } from "./sha256.js";
import { backoff, pause } from "./timing.js";
import { path } from "./transport.js";

const LONGEST_INGEST = 120_000;
// The server tries a failing download again for some minutes.
const LONGEST_IMPORT = 300_000;

// Storage enforces the form's size range itself, before the server ever sees the file.
const SIZE_REFUSALS = new Map([
  ["EntityTooLarge", "The file is larger than the server accepts."],
  ["EntityTooSmall", "The file is empty."],
]);

/**
 * @param {Transport} http
 * @returns {MediaApi}
 */
export function mediaApi(http) {
  /** @type {MediaApi["get"]} */
  const get = (id, options) => http.get(path`/api/v1/media/${id}`, options);

  return {
    get,
    list: (page, options) => http.page("/api/v1/media", page, options),
    delete: (id, options) => http.send("DELETE", path`/api/v1/media/${id}`, undefined, options),
    original: (id, options) => http.get(path`/api/v1/media/${id}/original`, options),
    export: (id, body = {}, options = {}) =>
      http.send("POST", path`/api/v1/media/${id}/exports`, body, options),
    async fromUrl(body, options = {}) {
      /** @type {Media} */
      const media = await http.start("/api/v1/media", body, options);
      if (media.status === "READY") return media;
      return http.whileOpen(options.signal, (signal) =>
        whenReady(() => get(media.id, { signal }), signal, LONGEST_IMPORT),
      );
    },
    async upload(file, options = {}) {
      if (typeof file?.arrayBuffer !== "function") {
        throw new TypeError("Upload a Blob or a File. Wrap bytes as `new Blob([bytes])`.");
      }
      const named = options.filename || /** @type {File} */ (file).name || "upload";
      const filename = named.replace(/[\p{Cc}\p{Cs}]/gu, "_");
      const digest = options.idempotencyKey ? await sha256(file) : undefined;
      const fields = { filename, expires_in_days: options.expiresInDays };
      /** @type {(sha256?: string) => Promise<Upload>} */
      const start = (sha256) => http.start("/api/v1/uploads", { ...fields, sha256 }, options);
      /** @param {Upload} upload */
      const finish = async (upload) => {
        if (!upload.received_sha256) await send(http, upload, file, filename, options);
        else tell(options.onProgress, 1);
        return http.whileOpen(options.signal, (signal) =>
          whenReady(() => get(upload.media_id, { signal }), signal),
        );
      };

      return start(digest).then(finish, async (error) => {
        if (!(error instanceof MultitakeError && error.code === "idempotency_key_reused")) {
          throw error;
        }
        // The key's first request may have declared no digest. The file itself then decides.
        const media = await finish(await start());
        for (const deadline = Date.now() + LONGEST_INGEST; Date.now() < deadline;) {
          const received = (await start()).received_sha256;
          if (received === digest) return media;
          if (received) break;
          await http.whileOpen(options.signal, (signal) => pause(500, signal));
        }
        throw error;
      });
    },
  };
}

/**
 * @param {Transport} http
 * @param {Upload} upload
 * @param {Blob} file
 * @param {string} filename
 * @param {UploadOptions} options
 */
async function send(http, upload, file, filename, options) {
  const form = new FormData();
  for (const [name, value] of Object.entries(upload.fields)) form.append(name, value);
  // S3 ignores every field that follows the file.
  form.append("file", file, filename);

  let sent = -1;
  /** @param {number} fraction */
  const onProgress = (fraction) => {
    if (fraction > sent) tell(options.onProgress, (sent = fraction));
  };
  onProgress(0);
  try {
    await http.transfer("POST", upload.url, form, { signal: options.signal, onProgress });
  } catch (error) {
    const refusal = error instanceof MultitakeError && SIZE_REFUSALS.get(error.code);
    if (!refusal) throw error;
    throw new MultitakeError(refusal, { code: "upload_rejected", status: error.status });
  }
  onProgress(1);
}

/**
 * @param {() => Promise<Media>} read
 * @param {AbortSignal} signal
 */
async function whenReady(read, signal, longest = LONGEST_INGEST) {
  const deadline = Date.now() + longest;
  for (let reads = 0; Date.now() < deadline; reads++) {
    await pause(backoff(Math.floor(reads / 4), 100, 2_000), signal);
    const media = await read();
    if (media.status === "READY") return media;
    if (media.status === "REJECTED") {
      const code = media.error?.code ?? "upload_rejected";
      throw new MultitakeError(media.error?.message ?? "The server rejected the file.", { code });
    }
  }
  const message = "The server has not finished reading the file.";
  throw new MultitakeError(message, { code: "wait_timed_out" });
}
