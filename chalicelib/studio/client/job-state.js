// One job, built from its own messages in `job_seq` order. Nothing here is shared between jobs.

/** @import { JobMessage, JobStatus, WorkflowJob } from "./index.js" */
import { MultitakeError } from "./errors.js";

/** @param {string | undefined} status */
export const isEnding = (status) =>
  ["completed", "failed", "cancelled", "timed_out"].includes(status ?? "");

export class JobState {
  /** The `job_seq` of the last message applied. */
  seq = 0;
  /** Whether the message that ends the job has been applied, and so all before it. */
  isComplete = false;
  /** @type {Map<number, JobMessage>} */
  #early = new Map();
  /** @type {Map<string, string>} */
  #nodeErrors = new Map();
  /** @type {Map<string, number | null>} Running nodes, with the latest to report last. */
  #running = new Map();
  /** @type {Map<string, string>} The generations of running nodes, oldest first. */
  #generations = new Map();

  /** @param {WorkflowJob} job A read, which the first messages may lie behind. */
  constructor(job) {
    this.job = structuredClone(job);
  }

  get hasGap() {
    return this.#early.size > 0;
  }

  get progress() {
    if (isEnding(this.job.status)) return null;
    return [...this.#running.values()].findLast((fraction) => fraction !== null) ?? null;
  }

  get generationId() {
    return isEnding(this.job.status) ? null : ([...this.#generations.values()].at(-1) ?? null);
  }

  /** @param {JobMessage} message */
  accept(message) {
    if (message.type === "node_progress") return this.#advance(message);
    if (message.job_seq && message.job_seq > this.seq) this.#early.set(message.job_seq, message);
    for (let due; !this.isComplete && (due = this.#early.get(this.seq + 1));) {
      this.#early.delete(++this.seq);
      this.#apply(due);
    }
  }

  /**
   * An image value, `{id}`, or the bare id.
   * @param {string} nodeId
   */
  assetOf(nodeId) {
    /** @type {any} */
    const value = this.job.outputs[nodeId];
    /** @type {unknown[]} */
    const forms = [value?.asset_id, value?.id, value];
    return /** @type {string | undefined} */ (forms.find((id) => id && typeof id === "string"));
  }

  /**
   * Why an ended job has no asset for a node.
   * @param {string} nodeId
   */
  noAsset(nodeId) {
    const { status, error } = this.job;
    if (status === "cancelled" || status === "timed_out") {
      const how = status === "cancelled" ? "was cancelled" : "timed out";
      const message = `The job ${how} before node "${nodeId}" produced an asset.`;
      return new MultitakeError(message, { code: status });
    }
    const [firstError] = this.#nodeErrors.values();
    const cause = this.#nodeErrors.get(nodeId) ?? firstError ?? error?.message;
    if (cause) return new MultitakeError(cause, { code: error?.code ?? "node_failed" });
    const message = `The job ended, but node "${nodeId}" produced no asset.`;
    return new MultitakeError(message, { code: "no_asset" });
  }

  /** @param {JobMessage} message */
  #apply(message) {
    const { type, node_id: node = "", error } = message;
    if (type === "output_update") {
      this.job.outputs = { ...this.job.outputs, [node]: message.value };
    } else if (type === "node_update") {
      if (message.status === "running") this.#running.set(node, null);
      else this.#running.delete(node);
      if (message.status !== "running") this.#generations.delete(node);
      else if (message.generation_id) this.#generations.set(node, message.generation_id);
      if (error) this.#nodeErrors.set(node, error);
      for (const warning of message.warnings ?? []) {
        const known = this.job.warnings ?? [];
        const isNew = known.every((other) => other.message !== warning.message);
        if (isNew) this.job.warnings = [...known, warning];
      }
    } else if (type === "job_update") {
      this.#move(message);
    }
  }

  /**
   * A job only moves forward, in status and in the queue.
   * @param {JobMessage} message
   */
  #move({ status, queue_position: position, error, error_code: code }) {
    const { job } = this;
    this.isComplete = isEnding(status);
    if (isEnding(job.status)) return;
    if (status !== "queued") {
      job.status = /** @type {JobStatus} */ (status);
      job.queue_position = null;
      job.error = error ? { code: code ?? "node_failed", message: error } : null;
    } else if (job.status === "queued" && position) {
      job.queue_position = Math.min(position, job.queue_position ?? position);
    }
  }

  /** @param {JobMessage} message */
  #advance({ node_id: node = "", progress = 0, total }) {
    const before = this.#running.get(node);
    if (before === undefined || !total) return;
    this.#running.delete(node);
    this.#running.set(node, Math.max(before ?? 0, Math.min(progress / total, 1)));
  }
}
