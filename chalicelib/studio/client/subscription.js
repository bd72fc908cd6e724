// One subscriber's place in one topic: each event once and whole, across sockets.

/** @import { LiveEvent, SubscribeOptions } from "./index.js" */
/** @import { Live } from "./multitake.js" */
import { tell } from "./callbacks.js";
import { MultitakeError, asMultitakeError } from "./errors.js";
import { everyItem } from "./transport.js";

export const START = "0";
const CURSOR = /^(0|\d{17}-[0-9a-f]{6})$/;
const REMEMBERED_IDS = 10_000;
// The server starts a replay this many microseconds before the cursor.
const REPLAY_MARGIN = 5_000_000;

/** @param {string} cursor */
const timeOf = (cursor) => parseInt(cursor, 10);
/** @param {number} microseconds */
const cursorAt = (microseconds) => `${String(Math.floor(microseconds)).padStart(17, "0")}-000000`;

export class Subscription {
  #live;
  #onEvent;
  #onError;
  #detach;
  #closing = new AbortController();
  #madeAt = Date.now();
  /** @type {Set<string>} */
  #seen = new Set();
  /** @type {Set<string>} Truncated events that are being fetched. */
  #fetching = new Set();
  #first;
  #highest = START;
  #resumeFrom;
  #unsettled = 0;

  /**
   * @param {Live} live
   * @param {string} topic
   * @param {(event: LiveEvent) => void} onEvent
   * @param {SubscribeOptions} [options]
   */
  constructor(live, topic, onEvent, { after, onError } = {}) {
    // The server's refusal would name only the topic, and so end its other subscribers too.
    if (after != null && !CURSOR.test(after)) {
      throw new MultitakeError(`\`after\` must be an event's cursor, or "0".`, {
        code: "bad_cursor",
      });
    }
    this.topic = topic;
    this.#live = live;
    this.#onEvent = onEvent;
    this.#onError = onError;
    this.#first = this.#resumeFrom = after;
    this.#detach = live.connection.attach(this);
  }

  close() {
    this.#closing.abort();
    this.#detach();
  }

  /** Whether it came only because a replay starts early. @param {LiveEvent} event */
  predates(event) {
    return timeOf(event.cursor) < timeOf(this.#first ?? START);
  }

  greeting() {
    this.#first ??= cursorAt((this.#madeAt + this.#live.connection.clockOffset) * 1000);
    this.#resumeFrom ??= this.#first;
    return { type: "subscribe", topic: this.topic, after: this.#resumeFrom };
  }

  /**
   * A live event can overtake a replay, and resuming from it would skip the replay's rest. So the
   * cursor moves only after a silence, or when ids are near to being forgotten.
   */
  settle() {
    if (this.#fetching.size) return;
    if (this.#highest > (this.#resumeFrom ?? START)) this.#resumeFrom = this.#highest;
    this.#unsettled = 0;
  }

  /** @param {MultitakeError} error */
  blocked(error) {
    tell(this.#onError, error);
  }

  /** @param {any} frame */
  hear(frame) {
    if (frame.type === "error") {
      this.close();
      return this.blocked(new MultitakeError(frame.message, { code: frame.code }));
    }
    if (!frame.data || this.#seen.has(frame.id) || this.#fetching.has(frame.id)) return;
    // Another subscriber to this topic may have asked for a longer replay.
    if (timeOf(frame.cursor) < timeOf(this.#first ?? START) - REPLAY_MARGIN) return;
    if (frame.truncated) this.#fetchWhole(frame);
    else this.#deliver(frame);
  }

  /** @param {LiveEvent} event */
  #deliver(event) {
    this.#seen.add(event.id);
    if (this.#seen.size > REMEMBERED_IDS) this.#seen.delete(this.#seen.values().next().value ?? "");
    if (event.cursor > this.#highest) this.#highest = event.cursor;
    if (++this.#unsettled > REMEMBERED_IDS / 2) this.settle();
    tell(this.#onEvent, event);
  }

  /** @param {LiveEvent} stub */
  async #fetchWhole({ id, cursor }) {
    const { signal } = this.#closing;
    const { events } = this.#live.client;
    const after = cursorAt(timeOf(cursor) - 1);
    this.#fetching.add(id);
    try {
      const logged = everyItem((page) => events.list(this.topic, { ...page, after }, { signal }));
      for await (const event of logged) {
        if (event.id === id && !signal.aborted) return this.#deliver(event);
      }
    } catch (cause) {
      if (signal.aborted) return;
      const error = asMultitakeError(cause);
      // The cursor has not moved, so the next socket brings this event again.
      this.#live.connection.drop();
      if (!error.retryable && error.code !== "closed") this.blocked(error);
    } finally {
      this.#fetching.delete(id);
    }
  }
}
