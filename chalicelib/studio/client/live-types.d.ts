import type { MultitakeError } from "./index.js";
import type * as wire from "./wire-types.js";

export type ConnectionState = "connecting" | "open" | "offline" | "idle";

/** What the client needs of a WebSocket. The `ws` package has it too. */
export interface SocketLike {
  addEventListener(type: "open" | "message" | "error" | "close", hear: (event: any) => void): void;
  send(text: string): void;
  close(): void;
}

export interface EventPayloads {
  PREDICTION_UPDATED: { prediction: wire.Prediction };
  PREDICTION_PROGRESS: { generation_id: string; batch_index: number; progress: number };
  GENERATION_UPDATED: { generation: wire.Generation };
  SHOT_CHANGED: { shot: wire.Shot };
  SHOT_DELETED: { shotId: string };
  SHOT_MESSAGE_ADDED: { shotId: string; message: wire.ChatMessage };
  SHOT_UPDATED: wire.ShotWithJobs;
  SHOT_IMAGE_BATCH_STARTED: wire.Pending;
  SHOT_IMAGE_BATCH_SLOT_UPDATED: {
    shotId: string;
    batchId: string;
    batchIndex: number;
    batchSize: number;
    jobId: string;
    status: wire.ImageStatus;
    images: wire.ImageMedia[];
    error?: wire.Failure;
    selectionVersion: number;
  };
  SHOT_IMAGE_RETRIED: { shotId: string; image: wire.ImageMedia };
  SHOT_SELECTION_UPDATED: { shotId: string; imageId: string; selectionVersion: number };
}

/** An envelope in which `data.event` tells the type of `data.data`. */
export interface LiveEvent extends Omit<wire.Envelope, "data"> {
  data: Omit<wire.EventData, "event" | "data"> &
    {
      [Name in keyof EventPayloads]: { event: Name; data: EventPayloads[Name] };
    }[keyof EventPayloads];
}

export interface SubscribeOptions {
  /** A cursor, or "0" for all of the past 24 hours. By default, the moment of the call. */
  after?: string;
  /** The topic or the credential was refused, or there is no WebSocket. */
  onError?: (error: MultitakeError) => void;
}

export interface Subscription {
  close(): void;
}

export interface WatchOptions {
  /** Gets an error that ends the watch, or a `retryable` one if the first read has to wait. */
  onError?: (error: MultitakeError) => void;
}

export interface ShotBatch {
  /** The generation's id. */
  id: string;
  /** In batch order. */
  images: wire.ImageMedia[];
  done: boolean;
}

export interface ShotView {
  shot: wire.Shot;
  selected: wire.ImageMedia | null;
  /** Oldest first. */
  batches: ShotBatch[];
  /** 0 to 1 by image id, for running takes that have reported any. */
  progress: Record<string, number>;
}

export interface ShotWatch {
  close(): void;
  /** Reads the shot again. It never rejects. */
  refresh(): Promise<void>;
}

export interface ProjectView {
  projectId: string;
  /** In story order. A shot that has not changed is the same object as in the last view. */
  shots: wire.Shot[];
}

export interface ProjectWatchOptions extends WatchOptions {
  /** Gets each chat message that any shot gains during the watch, once. It needs the socket. */
  onMessage?: (added: EventPayloads["SHOT_MESSAGE_ADDED"]) => void;
}

export interface ProjectWatch {
  close(): void;
  /** Reads the project's shots again. It never rejects. */
  refresh(): Promise<void>;
}

export interface GenerationView {
  generation: wire.Generation;
  /** 0 to 1 by batch index, for running slots that have reported any. */
  progress: Record<number, number>;
}

export interface GenerationWatch {
  close(): void;
  /** The ended generation, whether or not a slot succeeded. Closing early rejects it. */
  done: Promise<wire.Generation>;
}

export interface JobMessage {
  type: "job_update" | "node_update" | "node_progress" | "output_update";
  job_id: string;
  workflow_id: string | null;
  /** `node_progress` has none. */
  job_seq?: number;
  status?: string;
  queue_position?: number;
  node_id?: string;
  /** In the `node_update` of a node that has started a generation. */
  generation_id?: string;
  value?: unknown;
  error?: string;
  error_code?: string;
  warnings?: wire.GenerationWarning[];
  progress?: number;
  total?: number;
}

export interface JobView extends wire.WorkflowJob {
  /** 0 to 1, of the running node that reported last. */
  progress: number | null;
}

export interface JobOptions extends WatchOptions {
  onUpdate?: (view: JobView) => void;
  /** Gets the id of the newest generation that the job waits on, or null. Its slot says why. */
  onGeneration?: (generationId: string | null) => void;
}

export interface JobHandle {
  readonly jobId: string;
  /** The media id that this job's node puts out, as soon as it does; or else why it did not. */
  asset(nodeId: string): Promise<string>;
  /** The job once it has ended, however it ended. */
  wait(): Promise<wire.WorkflowJob>;
  cancel(): Promise<wire.WorkflowJob>;
  /** Stops following. The job carries on, and what still waits on this handle is rejected. */
  close(): void;
}
