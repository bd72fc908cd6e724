// The socket makes a watcher prompt. These reads make it right, even if the socket never works.

/** @import { MultitakeError } from "./errors.js" */
/** @import { Live } from "./multitake.js" */
import { tell } from "./callbacks.js";
import { asMultitakeError, closed } from "./errors.js";

/**
 * @typedef {object} Watcher
 * @property {(signal: AbortSignal) => Promise<void>} read
 * @property {() => number} [slowness] How many times the usual pause lies between its reads.
 * @property {(reason: MultitakeError) => void} stopped
 * @property {(error: MultitakeError) => void} [onError]
 */

export class Reader {
  #live;
  #watcher;
  #unobserve;
  #stopping = new AbortController();
  /** @type {Promise<void>} */
  #last = Promise.resolve();
  #lastHasBegun = true;
  /** @type {ReturnType<typeof setTimeout> | undefined} */
  #timer;
  #isFirst = true;

  /**
   * @param {Live} live
   * @param {Watcher} watcher
   */
  constructor(live, watcher) {
    this.#live = live;
    this.#watcher = watcher;
    live.readers.add(this);
    this.#unobserve = live.connection.observe((state) => {
      if (state === "open") this.now();
      else if (state === "offline") this.#schedule(false);
    });
    this.now();
  }

  get isStopped() {
    return this.#stopping.signal.aborted;
  }

  /** Resolves after a read that began after this call. Reads run one at a time. */
  now() {
    if (this.#lastHasBegun) {
      this.#lastHasBegun = false;
      this.#last = this.#last.then(() => this.#read());
    }
    return this.#last;
  }

  stop(reason = closed("watcher")) {
    if (this.isStopped) return;
    this.#stopping.abort();
    clearTimeout(this.#timer);
    this.#unobserve();
    this.#live.readers.delete(this);
    this.#watcher.stopped(reason);
  }

  /** Stops, and tells the user why. @param {MultitakeError} error */
  fail(error) {
    if (this.isStopped) return;
    this.stop(error);
    tell(this.#watcher.onError, error);
  }

  async #read() {
    this.#lastHasBegun = true;
    if (this.isStopped) return;
    clearTimeout(this.#timer);
    try {
      await this.#watcher.read(this.#stopping.signal);
      this.#schedule(this.#live.connection.state === "open");
    } catch (cause) {
      if (this.isStopped) return;
      const error = asMultitakeError(cause);
      if (!error.retryable) return this.fail(error);
      this.#schedule(false);
      if (this.#isFirst) tell(this.#watcher.onError, error);
    }
    this.#isFirst = false;
  }

  /** @param {boolean} isAllWell */
  #schedule(isAllWell) {
    const { slowRead, fastRead } = this.#live.timing;
    clearTimeout(this.#timer);
    if (this.isStopped) return;
    const pause = (isAllWell ? slowRead : fastRead) * (this.#watcher.slowness?.() ?? 1);
    this.#timer = setTimeout(() => this.now(), pause);
  }
}
