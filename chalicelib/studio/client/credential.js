// The credential: a fixed key, or whatever the caller's function gives. Users' tokens are kept
// until they are near their end or refused. A key or a JWT is asked for at each request.

/** @import { ClientOptions, Timing } from "./index.js" */
import { MultitakeError, parseJson } from "./errors.js";

const TOKEN_PREFIX = "mtu_";
const LONGEST_MARGIN = 30_000;

export class Credential {
  /** Whether it is a user's token, whose refusal no wait will mend. */
  isToken;

  #source;
  #timing;
  /** @type {{text: string, renewAt: number} | undefined} */
  #kept;
  /** @type {Promise<string> | undefined} */
  #renewal;
  /** When the server refused the token that has not been replaced yet. */
  #refusedAt = Infinity;

  /**
   * @param {ClientOptions["apiKey"]} source
   * @param {Timing} timing
   */
  constructor(source, timing) {
    if (!source) throw new MultitakeError("`apiKey` is missing.", { code: "bad_api_key" });
    this.#source = source;
    this.#timing = timing;
    this.isToken = typeof source === "string" && source.startsWith(TOKEN_PREFIX);
  }

  /** The credential if it is not a function's, so that a request can leave without a wait. */
  get fixed() {
    return typeof this.#source === "function" ? undefined : checked(this.#source);
  }

  /**
   * What to send. After a 401, name the refused one; if there is no other, it comes back.
   * @param {string} [refused]
   * @returns {Promise<string>}
   */
  async current(refused) {
    const source = this.#source;
    if (typeof source !== "function") return checked(source);
    if (refused && !this.isToken) return refused;
    if (refused && refused === this.#kept?.text) {
      this.#kept = undefined;
      this.#refusedAt = Date.now();
    }
    const kept = this.#kept;
    if (kept && Date.now() < kept.renewAt) return kept.text;
    this.#renewal ??= this.#renew(source).finally(() => (this.#renewal = undefined));
    return this.#renewal.catch((error) => {
      // A token that is only near its end may well do.
      if (kept && error.retryable) return kept.text;
      throw error;
    });
  }

  /** @param {() => unknown} source */
  async #renew(source) {
    const answer = await this.#ask(source);
    const isWhole = typeof answer === "object" && answer !== null;
    if (isWhole && typeof answer.token !== "string") {
      const message = "`apiKey` must return a token's text, or `{token, expires_at}`.";
      throw new MultitakeError(message, { code: "bad_api_key" });
    }
    const text = checked(isWhole ? answer.token : answer);
    const end = new Date(answer.expires_at).getTime();
    const left = end - Date.now();
    // With no expiry, or one that a wrong clock has passed already, the server's 401 says when.
    const renewAt = left > 0 ? end - Math.min(left / 5, LONGEST_MARGIN) : Infinity;
    this.isToken = isWhole || text.startsWith(TOKEN_PREFIX);
    this.#kept = this.isToken ? { text, renewAt } : undefined;
    this.#refusedAt = Infinity;
    return text;
  }

  /**
   * @param {() => unknown} source
   * @returns {Promise<any>}
   */
  async #ask(source) {
    /** @type {ReturnType<typeof setTimeout> | undefined} */
    let timer;
    const late = new Promise((_, reject) => {
      const giveUp = () => reject(unavailable("the function did not answer in time.", true));
      // A function that hangs must not keep Node.js alive once the client has closed.
      timer = setTimeout(giveUp, this.#timing.request);
      /** @type {any} */ (timer).unref?.();
    });
    try {
      return await Promise.race([late, Promise.resolve().then(source).then(unwrapped)]);
    } catch (/** @type {any} */ cause) {
      // Until it has given a token, the function's own error is the caller's to handle.
      if (!this.isToken && !(cause instanceof MultitakeError)) throw cause;
      const isPatient = Date.now() - this.#refusedAt < this.#timing.token;
      const retryable = isPatient && (cause?.retryable ?? mayPass(cause?.status));
      if (cause?.code === "token_unavailable") throw Object.assign(cause, { retryable });
      throw Object.assign(unavailable(cause?.message ?? String(cause), retryable), { cause });
    } finally {
      clearTimeout(timer);
    }
  }
}

/** @param {any} answer The function's own, which may be a `Response`. */
async function unwrapped(answer) {
  if (typeof answer?.text !== "function") return answer;
  const text = await answer.text();
  if (answer.ok) return parseJson(text) ?? text;
  throw unavailable(`the token endpoint answered ${answer.status}.`, mayPass(answer.status));
}

/** @param {number} [status] */
function mayPass(status = 0) {
  return !(status >= 400 && status < 500) || status === 408 || status === 429;
}

/**
 * @param {string} why
 * @param {boolean} retryable
 */
function unavailable(why, retryable) {
  const error = new MultitakeError(`Cannot get a token: ${why}`, { code: "token_unavailable" });
  return Object.assign(error, { retryable });
}

/** @param {unknown} text */
function checked(text) {
  if (typeof text === "string" && /^[!-~]+$/.test(text.trim())) return text.trim();
  const message = "The API key is empty, or has characters that no key has.";
  throw new MultitakeError(message, { code: "bad_api_key" });
}
