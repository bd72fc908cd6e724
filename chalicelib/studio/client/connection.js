// The one socket. It is open while anything listens, and is replaced whenever it is lost.

/** @import { ClientOptions, ConnectionState, EventsApi, SocketLike, Timing } from "./index.js" */
/** @import { Credential } from "./credential.js" */
import { tell } from "./callbacks.js";
import { MultitakeError, asMultitakeError, parseJson } from "./errors.js";
import { backoff } from "./timing.js";

/**
 * @typedef {object} Listener
 * @property {string} topic
 * @property {() => object} greeting The frame that asks each new socket for what was missed.
 * @property {(frame: any) => void} hear
 * @property {(error: MultitakeError) => void} [blocked] No socket can be had, for a lasting reason.
 * @property {() => void} [settle] Whatever its greeting asked for has arrived.
 */

const LONGEST_PAUSE = 15_000;
// A socket that dies sooner than this does not reset the backoff.
const STEADY = 5_000;
const PASSING_ERRORS = ["busy", "internal_error", "unauthorized"];

export class Connection {
  /** @type {ConnectionState} */
  state = "idle";
  /** The server's clock less ours, in milliseconds. It is known before any greeting. */
  clockOffset = 0;

  #events;
  #credential;
  #WebSocket;
  #timing;
  /** @type {Set<Listener>} */
  #listeners = new Set();
  /** @type {Set<(state: ConnectionState) => void>} */
  #observers = new Set();
  /** @type {Listener[]} Those that had greeted when the last ping went out. */
  #pinged = [];
  /** @type {AbortController | undefined} The present try, from its ticket to its socket's end. */
  #attempt;
  /** @type {SocketLike | undefined} */
  #socket;
  /** @type {ReturnType<typeof setTimeout> | undefined} The next try, ping or giving up. */
  #timer;
  #failures = 0;
  #openedAt = 0;
  #reportedBlock = false;
  /** No token can be had, so nothing is tried until there is a new listener or a new network. */
  #gaveUp = false;

  /**
   * @param {EventsApi} events
   * @param {Credential} credential
   * @param {ClientOptions["WebSocket"]} WebSocket
   * @param {Timing} timing
   */
  constructor(events, credential, WebSocket, timing) {
    this.#credential = credential;
    this.#events = events;
    this.#WebSocket = WebSocket;
    this.#timing = timing;
  }

  /** @param {(state: ConnectionState) => void} observer */
  observe(observer) {
    /** @param {ConnectionState} state */
    const own = (state) => tell(observer, state);
    this.#observers.add(own);
    return () => void this.#observers.delete(own);
  }

  /**
   * @param {Listener} listener
   * @returns {() => void} Detaches it.
   */
  attach(listener) {
    this.#listeners.add(listener);
    if (this.state === "open") this.#send(listener.greeting());
    else if (!this.#WebSocket) this.#doWithout(listener);
    else if (this.state === "idle" || this.#gaveUp) {
      globalThis.addEventListener?.("online", this.#onOnline);
      globalThis.addEventListener?.("offline", this.#onOffline);
      this.#connect();
      this.#become("connecting");
    }
    return () => this.#detach(listener);
  }

  /** Gives this socket up. The next one replays from each listener's cursor. */
  drop() {
    if (!this.#attempt) return;
    if (this.state === "open" && Date.now() - this.#openedAt > STEADY) this.#failures = 0;
    this.#hangUp();
    const wait = backoff(this.#failures++, this.#timing.backoff, LONGEST_PAUSE);
    this.#after(wait, () => this.#connect());
    this.#become("offline");
  }

  close() {
    this.#listeners.clear();
    this.#hangUp();
    this.#failures = 0;
    this.#reportedBlock = false;
    globalThis.removeEventListener?.("online", this.#onOnline);
    globalThis.removeEventListener?.("offline", this.#onOffline);
    this.#become("idle");
  }

  /** @param {Listener} listener */
  #doWithout(listener) {
    const message =
      "There is no WebSocket here. Pass one to the client, or use Node.js 22 or later.";
    const error = new MultitakeError(message, { code: "no_websocket" });
    queueMicrotask(() => this.#listeners.has(listener) && listener.blocked?.(error));
    this.#become("offline");
  }

  /** @param {Listener} listener */
  #detach(listener) {
    if (!this.#listeners.delete(listener)) return;
    const { topic } = listener;
    if (this.state === "open" && !this.#listening(topic).length) {
      this.#send({ type: "unsubscribe", topic });
    }
    // Deferred, so that a page which swaps one watcher for another keeps its socket.
    queueMicrotask(() => this.#listeners.size || this.close());
  }

  #onOnline = () => {
    if (this.state === "open") return this.#ping();
    this.#failures = 0;
    this.#hangUp();
    this.#connect();
  };

  #onOffline = () => this.drop();

  async #connect() {
    this.#gaveUp = false;
    const { signal } = (this.#attempt = new AbortController());
    this.#after(this.#timing.pong, () => this.drop());
    try {
      const { url } = await this.#events.ticket({ signal });
      if (signal.aborted || !this.#WebSocket) return;
      const socket = (this.#socket = new this.#WebSocket(url));
      socket.addEventListener("open", () => signal.aborted || this.#ping());
      socket.addEventListener("message", ({ data }) => signal.aborted || this.#receive(data));
      socket.addEventListener("error", () => signal.aborted || this.drop());
      socket.addEventListener("close", () => signal.aborted || this.drop());
    } catch (cause) {
      if (signal.aborted) return;
      const error = asMultitakeError(cause);
      const aboutToken = this.#credential.isToken || error.code === "token_unavailable";
      if (aboutToken && !error.retryable) {
        this.#hangUp();
        this.#gaveUp = true;
        this.#become("offline");
      } else {
        this.drop();
        if (error.retryable || this.#reportedBlock) return;
        this.#reportedBlock = true;
      }
      for (const listener of [...this.#listeners]) listener.blocked?.(error);
    }
  }

  #ping() {
    this.#pinged = this.state === "open" ? [...this.#listeners] : [];
    this.#after(this.#timing.pong, () => this.drop());
    this.#send({ type: "ping" });
  }

  /** @param {string} text */
  #receive(text) {
    const frame = parseJson(text) ?? {};
    if (frame.type === "error" && PASSING_ERRORS.includes(frame.code)) return this.drop();
    // API Gateway's own word that a frame's handler died, or that it was throttled.
    if (frame.connectionId) return this.drop();
    if (frame.type !== "pong" && this.state !== "open") return;
    this.#after(this.#timing.ping, () => this.#ping());
    if (frame.type === "pong") return this.#onPong(frame.ts);
    // Anything but a pong ends the silence that a pong would have vouched for.
    this.#pinged = [];
    for (const listener of this.#listening(frame.topic ?? `job:${frame.job_id}`)) {
      if (!this.#listeners.has(listener)) continue;
      // The server handles frames side by side, so this may have undone a later subscribe.
      if (frame.type === "unsubscribed") this.#send(listener.greeting());
      else listener.hear(frame);
    }
  }

  /** @param {number} serverSeconds */
  #onPong(serverSeconds) {
    this.clockOffset = serverSeconds * 1000 - Date.now();
    for (const listener of this.#pinged.splice(0)) listener.settle?.();
    if (this.state === "open") return;
    this.#openedAt = Date.now();
    this.#reportedBlock = false;
    for (const listener of this.#listeners) this.#send(listener.greeting());
    if (this.#socket) this.#become("open");
  }

  /** @param {string} topic */
  #listening(topic) {
    return [...this.#listeners].filter((listener) => listener.topic === topic);
  }

  /** @param {object} frame */
  #send(frame) {
    try {
      this.#socket?.send(JSON.stringify(frame));
    } catch {
      this.drop();
    }
  }

  #hangUp() {
    clearTimeout(this.#timer);
    this.#attempt?.abort();
    this.#socket?.close();
    this.#attempt = this.#socket = undefined;
  }

  /**
   * @param {number} milliseconds
   * @param {() => void} action
   */
  #after(milliseconds, action) {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(action, milliseconds);
  }

  /** @param {ConnectionState} state */
  #become(state) {
    if (state === this.state) return;
    this.state = state;
    for (const observer of [...this.#observers]) observer(this.state);
  }
}
