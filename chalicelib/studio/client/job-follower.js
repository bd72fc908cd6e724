/** @import { JobHandle, JobOptions, WorkflowJob } from "./index.js" */
/** @import { Live } from "./multitake.js" */
import { onlyChanges, outcome } from "./callbacks.js";
import { JobState, isEnding } from "./job-state.js";
import { Reader } from "./reader.js";
import { everyItem } from "./transport.js";

/**
 * @param {Live} live
 * @param {string} jobId
 * @param {JobOptions} [options]
 * @param {WorkflowJob} [submitted] The answer that started it, which saves a read.
 * @returns {JobHandle}
 */
export function followJob(live, jobId, { onUpdate, onGeneration, onError } = {}, submitted) {
  const { jobs } = live.client;
  const emit = onlyChanges(onUpdate);
  const emitGeneration = onlyChanges(onGeneration);
  /** @type {JobState | undefined} */
  let state;
  /** @type {(() => void) | undefined} */
  let detach;
  /** @type {ReturnType<typeof outcome<JobState>>} */
  const ended = outcome();
  /** @type {ReturnType<typeof outcome<void>>} Settled, and replaced, at each change. */
  let changed = outcome();

  const reader = new Reader(live, {
    async read(signal) {
      if (!state) {
        const job = submitted ?? (await jobs.get(jobId, { signal }));
        signal.throwIfAborted();
        state = new JobState(job);
        if (!isEnding(job.status)) listen(state);
        show(state);
      }
      // A job that had ended before its messages were asked for has no more to come, even if
      // they have expired.
      const hadEnded = isEnding(state.job.status);
      const after = state.seq;
      const missed = everyItem((page) => jobs.messages(jobId, { ...page, after }, { signal }));
      for await (const message of missed) state.accept(message);
      state.isComplete ||= hadEnded;
      show(state);
    },
    stopped(reason) {
      detach?.();
      ended.reject(reason);
      changed.reject(reason);
    },
    onError,
  });

  /** @param {JobState} state */
  function listen(state) {
    detach = live.connection.attach({
      topic: `job:${jobId}`,
      greeting: () => ({ command: "reconnect_job", data: { job_id: jobId, last_seq: state.seq } }),
      hear(frame) {
        state.accept(frame);
        show(state);
        if (state.hasGap || frame.replay_incomplete) reader.now();
      },
    });
  }

  /** @param {JobState} state */
  function show(state) {
    if (reader.isStopped) return;
    changed.resolve();
    changed = outcome();
    if (state.isComplete) {
      ended.resolve(state);
      reader.stop();
    }
    emitGeneration(state.generationId);
    emit({ ...state.job, progress: state.progress });
  }

  return {
    jobId,
    async asset(nodeId) {
      for (;;) {
        const mediaId = state?.assetOf(nodeId);
        if (mediaId) return mediaId;
        if (state?.isComplete) throw state.noAsset(nodeId);
        await changed.promise;
      }
    },
    wait: async () => structuredClone((await ended.promise).job),
    async cancel() {
      const job = await jobs.cancel(jobId);
      await reader.now();
      return job;
    },
    close: () => reader.stop(),
  };
}
