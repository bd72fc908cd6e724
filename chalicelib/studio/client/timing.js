/** @type {import("./index.js").Timing} */
export const DEFAULT_TIMING = {
  request: 60_000,
  backoff: 250,
  ping: 25_000,
  pong: 10_000,
  slowRead: 10_000,
  fastRead: 2_000,
  token: 60_000,
};

/**
 * Jittered, so that clients which were cut off together do not come back together.
 * @param {number} failures
 * @param {number} first
 * @param {number} longest
 */
export function backoff(failures, first, longest) {
  return Math.min(first * 2 ** failures, longest) * (0.5 + Math.random() / 2);
}

/**
 * Runs `work` with a controller of its own, which `signal` aborts for as long as it runs.
 * @template Result
 * @param {AbortSignal | undefined} signal
 * @param {(own: AbortController) => Promise<Result>} work
 */
export async function abortable(signal, work) {
  signal?.throwIfAborted();
  const own = new AbortController();
  const abort = () => own.abort(signal?.reason);
  signal?.addEventListener("abort", abort);
  try {
    return await work(own);
  } finally {
    signal?.removeEventListener("abort", abort);
  }
}

/**
 * Stops waiting for work that others share, and that therefore goes on.
 * @template Result
 * @param {Promise<Result>} work
 * @param {AbortSignal} signal
 * @returns {Promise<Result>}
 */
export function unlessAborted(work, signal) {
  return new Promise((resolve, reject) => {
    const abort = () => reject(signal.reason);
    if (signal.aborted) abort();
    signal.addEventListener("abort", abort);
    work.then(resolve, reject).finally(() => signal.removeEventListener("abort", abort));
  });
}

/**
 * @param {number} milliseconds
 * @param {AbortSignal} signal
 * @returns {Promise<void>}
 */
export function pause(milliseconds, signal) {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    const abort = () => {
      clearTimeout(timer);
      reject(signal.reason);
    };
    const timer = setTimeout(() => {
      signal.removeEventListener("abort", abort);
      resolve();
    }, milliseconds);
    signal.addEventListener("abort", abort, { once: true });
  });
}
