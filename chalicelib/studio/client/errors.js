/** @import { ErrorDetails } from "./index.js" */

const PASSING_CODES = ["connection_failed", "idempotency_in_progress", "wait_timed_out"];

export class MultitakeError extends Error {
  /**
   * @param {string} message
   * @param {ErrorDetails} details
   */
  constructor(message, { code, status = 0, errors = [], retryAfter = null, referencedBy = [] }) {
    super(message);
    this.name = "MultitakeError";
    this.code = code;
    this.status = status;
    this.errors = errors;
    this.retryAfter = retryAfter;
    this.referencedBy = referencedBy;
    this.retryable = status >= 500 || status === 429 || PASSING_CODES.includes(code);
  }
}

/** @param {string} what */
export function closed(what) {
  return new MultitakeError(`The ${what} was closed.`, { code: "closed" });
}

/**
 * The caller's own `apiKey` function can throw anything, and may well work next time.
 * @param {unknown} error
 */
export function asMultitakeError(error) {
  if (error instanceof MultitakeError) return error;
  const message = error instanceof Error ? error.message : String(error);
  return Object.assign(new MultitakeError(message, { code: "connection_failed" }), {
    cause: error,
  });
}

/**
 * @param {{status: number, text: string, retryAfter: string | null}} answer
 * @param {string} origin The rest of a presigned URL is a secret.
 */
export function problemOf({ status, text, retryAfter: wait }, origin) {
  const retryAfter = /^\d+$/.test(wait ?? "") ? Number(wait) : null;
  const body = parseJson(text);
  if (typeof body?.detail === "string" && typeof body.code === "string") {
    const [errors, referencedBy] = [body.errors ?? [], body.referenced_by ?? []];
    return new MultitakeError(body.detail, {
      code: body.code,
      status,
      errors,
      retryAfter,
      referencedBy,
    });
  }
  // S3 explains itself in XML; a gateway or a proxy may not explain itself at all.
  const code = /<Code>([^<]+)</.exec(text)?.[1] ?? `http_${status}`;
  const reason = /<Message>([^<]+)</.exec(text)?.[1];
  const message = `${origin} answered ${status}${reason ? `: ${reason}` : "."}`;
  return new MultitakeError(message, { code, status, retryAfter });
}

/**
 * @param {string} text
 * @returns {any} Undefined if it is not JSON.
 */
export function parseJson(text) {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
