// HTTP: the credential, idempotency keys, bounded retries, and problems as errors.

/** @import { CallOptions, ClientOptions, Page, PageQuery, Timing } from "./index.js" */
/** @import { Credential } from "./credential.js" */
import { MultitakeError, closed, parseJson, problemOf } from "./errors.js";
import { abortable, backoff, pause, unlessAborted } from "./timing.js";

/** @typedef {{status: number, text: string, retryAfter: string | null}} Answer */

const LONGEST_PAUSE = 8_000;
const LONGEST_WAIT_SECONDS = 25;
// A 429 that asks for a longer wait is a limit, and not a throttle.
const THROTTLE_SECONDS = 1;

/**
 * A template tag that escapes each value, so that an id cannot name another route.
 * @param {TemplateStringsArray} parts
 * @param {...(string | number)} values
 */
export function path(parts, ...values) {
  return String.raw(parts, ...values.map(encodeURIComponent));
}

/** `crypto.randomUUID` is missing from pages that are served over plain HTTP. */
export function randomId() {
  const bytes = crypto.getRandomValues(new Uint8Array(16));
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
}

/**
 * @template Item
 * @param {(page: PageQuery) => Promise<Page<Item>>} list
 */
export async function* everyItem(list) {
  /** @type {string | null} */
  let cursor = null;
  do {
    /** @type {Page<Item>} */
    const page = await list({ cursor });
    // A caller who sees only items would never learn that a filter was ignored.
    if (!cursor) for (const { message } of page.warnings ?? []) console.warn(message);
    yield* page.items;
    cursor = page.nextCursor;
  } while (cursor);
}

export class Transport {
  #url;
  #credential;
  #userId;
  #fetch;
  #maxRetries;
  #retryThrottled;
  #timing;
  /** @type {Set<AbortController>} */
  #running = new Set();
  #closed = false;

  /**
   * @param {ClientOptions & {retryThrottled?: boolean}} options
   * @param {Credential} credential
   * @param {Timing} timing
   */
  constructor(options, credential, timing) {
    const { url, userId, fetch: given, maxRetries = 3, retryThrottled = false } = options;
    if (!/^https?:\/\/[^/?#\s]/i.test(url)) {
      const message = "`url` must be the API's address, starting with http:// or https://.";
      throw new MultitakeError(message, { code: "bad_url" });
    }
    // Passing over an id that is missing would leave the caller with an admin's powers.
    if ("userId" in options && !(typeof userId === "string" && userId.trim())) {
      throw new MultitakeError("`userId` must be text, and not empty.", { code: "bad_id" });
    }
    const address = new URL(url);
    this.#url = address.origin + address.pathname.replace(/\/+$/, "");
    this.#credential = credential;
    this.#userId = userId;
    this.#fetch = given;
    this.#maxRetries = maxRetries;
    this.#retryThrottled = retryThrottled;
    this.#timing = timing;
  }

  close() {
    this.#closed = true;
    for (const request of this.#running) request.abort(closed("client"));
  }

  /**
   * @param {string} route
   * @param {CallOptions} [options]
   * @param {object} [query]
   */
  get(route, options, query = {}) {
    const given = Object.entries(query).filter(([, value]) => value != null);
    const search = given.length ? `?${new URLSearchParams(given)}` : "";
    return this.#call("GET", route, options, { search });
  }

  /**
   * @param {string} route
   * @param {object} [query]
   * @param {CallOptions} [options]
   * @returns {Promise<Page<any>>}
   */
  async page(route, query, options) {
    const answer = await this.get(route, options, query);
    const nextCursor = answer.nextCursor ?? answer.next_cursor ?? null;
    return { items: answer.items, nextCursor, warnings: answer.warnings ?? [] };
  }

  /**
   * A POST that starts work. Every try carries the same key, so the work starts once.
   * @param {string} route
   * @param {object} body
   * @param {CallOptions} [options]
   */
  start(route, body, options) {
    return this.#call("POST", route, options, { body, key: options?.idempotencyKey ?? randomId() });
  }

  /**
   * A request that is harmless to make twice.
   * @param {"POST" | "PUT" | "PATCH" | "DELETE"} method
   * @param {string} route
   * @param {object | undefined} body
   * @param {CallOptions} [options]
   */
  send(method, route, body, options) {
    return this.#call(method, route, options, { body });
  }

  /**
   * A POST that is never retried.
   * @param {string} route
   * @param {object} body
   * @param {CallOptions} [options]
   */
  postOnce(route, body, options) {
    return this.#call("POST", route, options, { body, retries: 0 });
  }

  /**
   * Sends a file to storage. That is another host, so it never sees the credential. There is no
   * time limit: a large file on a slow line takes as long as it takes.
   * @param {"POST" | "PUT"} method
   * @param {string} url
   * @param {Blob | FormData} body
   * @param {{signal?: AbortSignal, onProgress?: (fraction: number) => void}} [options]
   */
  async transfer(method, url, body, { signal, onProgress } = {}) {
    const measured = onProgress && !this.#fetch && typeof XMLHttpRequest !== "undefined";
    await this.#persist(method, url, signal, this.#maxRetries, (signal) =>
      measured
        ? sendMeasured(method, url, body, signal, onProgress)
        : this.#exchange(url, { method, body, signal }),
    );
  }

  /**
   * Runs `work` with a signal that aborts with the caller's, or when the client closes.
   * @template Result
   * @param {AbortSignal | undefined} signal
   * @param {(signal: AbortSignal) => Promise<Result>} work
   */
  whileOpen(signal, work) {
    return abortable(signal, async (request) => {
      if (this.#closed) throw closed("client");
      this.#running.add(request);
      try {
        return await work(request.signal);
      } finally {
        this.#running.delete(request);
      }
    });
  }

  /**
   * @param {string} method
   * @param {string} route
   * @param {CallOptions | undefined} options
   * @param {{search?: string, body?: object, key?: string, retries?: number}} request
   * @returns {Promise<any>}
   */
  async #call(method, route, options, { search = "", body, key, retries = this.#maxRetries }) {
    // URL parsers resolve dot segments even when they are escaped.
    if (/\/\.{0,2}(\/|$)/.test(route)) {
      throw new MultitakeError('An id cannot be empty, "." or "..".', { code: "bad_id" });
    }
    const url = this.#url + route + search;
    const content = body && JSON.stringify(body);
    const held = Math.ceil(Math.min(Math.max(options?.wait || 0, 0), LONGEST_WAIT_SECONDS));
    const text = await this.#persist(method, url, options?.signal, retries, async (signal) => {
      /** @param {string} credential */
      const send = (credential) => {
        const headers = {
          Authorization: `Bearer ${credential}`,
          Accept: "application/json",
          ...(this.#userId && { "Multitake-User": encodeURIComponent(this.#userId) }),
          ...(content && { "Content-Type": "application/json" }),
          ...(key && { "Idempotency-Key": key }),
          ...(held && { Prefer: `wait=${held}` }),
        };
        return abortable(signal, (attempt) => {
          const late = () => attempt.abort(unreachable(url, "it did not answer in time"));
          const timer = setTimeout(late, this.#timing.request + held * 1000);
          const request = { method, headers, body: content, signal: attempt.signal };
          return this.#exchange(url, request).finally(() => clearTimeout(timer));
        });
      };
      const credential =
        this.#credential.fixed ?? (await unlessAborted(this.#credential.current(), signal));
      const answer = await send(credential);
      if (answer.status !== 401) return answer;
      // A request that got a 401 did nothing, so any request can be sent again.
      const fresh = await unlessAborted(this.#credential.current(credential), signal);
      return fresh === credential ? answer : send(fresh);
    });
    const answer = parseJson(text);
    if (text && answer === undefined) {
      const message = `${this.#url} did not answer with JSON. Is it a Multitake server?`;
      throw new MultitakeError(message, { code: "unexpected_response" });
    }
    return answer;
  }

  /**
   * @param {string} method
   * @param {string} url
   * @param {AbortSignal | undefined} signal
   * @param {number} retries
   * @param {(signal: AbortSignal) => Promise<Answer>} attempt
   */
  #persist(method, url, signal, retries, attempt) {
    return this.whileOpen(signal, async (signal) => {
      for (let failures = 0; ; failures++) {
        try {
          const answer = await attempt(signal);
          if (answer.status < 300) return answer.text;
          // The try whose answer was lost did the deleting.
          if (failures && method === "DELETE" && answer.status === 404) return "";
          throw problemOf(answer, new URL(url).origin);
        } catch (error) {
          signal.throwIfAborted();
          if (!(error instanceof MultitakeError) || !error.retryable) throw error;
          // A limit can last for hours, so waiting it out is the caller's decision.
          // Another origin's page may not be shown `Retry-After`, so a day's limit goes by its code.
          const isBrief =
            (error.retryAfter ?? 0) <= THROTTLE_SECONDS && !/^daily_/.test(error.code);
          const waitsOut = this.#retryThrottled && isBrief;
          if (failures >= retries || (error.status === 429 && !waitsOut)) throw error;
          const asked = Math.min((error.retryAfter ?? 0) * 1000, LONGEST_PAUSE);
          const own = backoff(failures, this.#timing.backoff, LONGEST_PAUSE);
          await pause(Math.max(asked, own), signal);
        }
      }
    });
  }

  /**
   * @param {string} url
   * @param {RequestInit & {signal: AbortSignal}} request
   * @returns {Promise<Answer>}
   */
  async #exchange(url, request) {
    try {
      const response = await (this.#fetch ?? fetch)(url, request);
      const retryAfter = response.headers.get("Retry-After");
      return { status: response.status, text: await response.text(), retryAfter };
    } catch (cause) {
      request.signal.throwIfAborted();
      throw Object.assign(unreachable(url), { cause });
    }
  }
}

/**
 * @param {string} url
 * @param {string} [why]
 */
function unreachable(url, why) {
  const message = `Cannot reach ${new URL(url).origin}${why ? `: ${why}` : ""}.`;
  return new MultitakeError(message, { code: "connection_failed" });
}

/**
 * `fetch` cannot say how much of a body has gone.
 * @param {string} method
 * @param {string} url
 * @param {Blob | FormData} body
 * @param {AbortSignal} signal
 * @param {(fraction: number) => void} onProgress
 * @returns {Promise<Answer>}
 */
function sendMeasured(method, url, body, signal, onProgress) {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    const abort = () => request.abort();
    signal.addEventListener("abort", abort);
    request.upload.onprogress = ({ loaded, total }) => total && onProgress(loaded / total);
    request.onloadend = () => {
      signal.removeEventListener("abort", abort);
      const { status, responseText: text } = request;
      if (status) resolve({ status, text, retryAfter: null });
      else reject(unreachable(url));
    };
    request.open(method, url);
    request.send(body);
  });
}
