import type { JobMessage, LiveEvent } from "./live-types.js";
import type * as wire from "./wire-types.js";

export interface CallOptions {
  /** Aborting rejects the call with the signal's reason. */
  signal?: AbortSignal;
  /** Replaces the random key of a call that starts work. */
  idempotencyKey?: string;
  /**
   * Seconds, up to 25, for which the server holds its answer unless the work ends first. It is for
   * a call that starts a generation or takes, or that reads one generation or media record.
   */
  wait?: number;
}

export interface UploadOptions extends CallOptions {
  /** By default, a File's own name. */
  filename?: string;
  /** Its time to live. By default it stays until it is deleted. */
  expiresInDays?: number;
  /** The fraction sent: by bytes in a browser, and only 0 and 1 elsewhere. */
  onProgress?: (fraction: number) => void;
}

export interface PageQuery {
  limit?: number;
  cursor?: string | null;
}

export interface OwnedQuery extends PageQuery {
  /** Only what this user made. */
  user_id?: string;
}

export interface GenerationQuery extends OwnedQuery {
  status?: wire.Generation["status"];
  /** Only those with, or without, a slot that has failed. */
  has_errors?: boolean;
}

export interface Page<Item> {
  items: Item[];
  /** Null at the list's end. A filtered page can be short or empty, and still have a cursor. */
  nextCursor: string | null;
  /** What in the request had no effect, such as a filter that the list does not know. */
  warnings?: { code: string; message: string }[];
}

type Post<Body, Answer> = (body: Body, options?: CallOptions) => Promise<Answer>;
type ById<Answer> = (id: string, options?: CallOptions) => Promise<Answer>;
type Change<Body, Answer> = (id: string, body: Body, options?: CallOptions) => Promise<Answer>;
type List<Item, Query = PageQuery> = (page?: Query, options?: CallOptions) => Promise<Page<Item>>;
type ListOf<Item, Query = PageQuery> = (
  id: string,
  page?: Query,
  options?: CallOptions,
) => Promise<Page<Item>>;

/** A dry run answers an estimate, and creates nothing. */
interface Start<Body> {
  (body: Body & { dry_run: true }, options?: CallOptions): Promise<wire.Estimate>;
  (body: Body & { dry_run: false }, options?: CallOptions): Promise<wire.Generation>;
  (
    body: Body & { dry_run: boolean },
    options?: CallOptions,
  ): Promise<wire.Generation | wire.Estimate>;
  (body: Body, options?: CallOptions): Promise<wire.Generation>;
}

/** The fields that every task type takes. */
export type Changes = Omit<wire.StrengthRequest, "source_media_id" | "strength" | "dry_run">;

export interface MediaApi {
  /** Resolves once the image is READY, or rejects with the reason that it was refused. */
  upload(file: Blob, options?: UploadOptions): Promise<wire.Media>;
  /** Has the server fetch a public `https:` or a `data:` URL, and resolves as `upload` does. */
  fromUrl: Post<wire.ImportRequest, wire.Media>;
  get: ById<wire.Media>;
  list: List<wire.Media, OwnedQuery>;
  /** A short-lived address of the bytes that the user or the model gave. */
  original: ById<wire.Original>;
  /** A short-lived address of the picture at an exact size, as a named download. */
  export(id: string, body?: wire.ExportRequest, options?: CallOptions): Promise<wire.Export>;
  delete: ById<void>;
}

export interface GenerationsApi {
  create: Start<wire.GenerationRequest>;
  edit: Start<wire.EditingRequest>;
  refine: Start<wire.RefineRequest>;
  video: Start<wire.VideoRequest>;
  backgroundFix: Start<wire.BackgroundFixRequest>;
  faceEnhance: Start<wire.StrengthRequest>;
  adjust: Start<wire.AdjustRequest>;
  detailEnhance: Start<wire.StrengthRequest>;
  get: ById<wire.Generation>;
  list: List<wire.Generation, GenerationQuery>;
  cancel: ById<wire.Generation>;
  /** Moves its waiting tasks in their pools' queues. It holds for later retries too. */
  setPriority(id: string, priority: wire.Priority, options?: CallOptions): Promise<wire.Generation>;
  /** Runs a failed slot again. */
  retry(id: string, batchIndex: number, options?: CallOptions): Promise<wire.Generation>;
  /**
   * Makes a new generation from an earlier one's `request`, with any changes. Naming other models
   * leaves out the earlier `params`, which were written for its own.
   */
  rerun(
    id: string,
    changes: Changes & { dry_run: true },
    options?: CallOptions,
  ): Promise<wire.Estimate>;
  rerun(
    id: string,
    changes?: Changes & { dry_run?: false },
    options?: CallOptions,
  ): Promise<wire.Generation>;
  delete: ById<void>;
  taskResult: ById<wire.TaskResult>;
}

export interface ShotQuery extends PageQuery {
  /** `position` gives the story's order. By default the newest is first. */
  order?: "newest" | "position";
}

export interface ProjectsApi {
  list: List<wire.Project>;
  /** Deletes all of its shots. The server finishes that in the background. */
  delete: ById<void>;
}

export interface ShotsApi {
  create: Post<wire.CreateShotRequest, wire.Shot>;
  get: ById<wire.Shot>;
  /** Changes only the fields that are given, and starts nothing. */
  update: Change<wire.UpdateShotRequest, wire.Shot>;
  /** Leaves the shot at `index`, from 0, among `shots`, which are all of its project's. */
  move(
    shotId: string,
    shots: readonly Pick<wire.Shot, "id" | "position">[],
    index: number,
    options?: CallOptions,
  ): Promise<wire.Shot>;
  /** Also cancels its open slots and deletes its generations. */
  delete: ById<void>;
  generate: Post<wire.GenerateRequest, wire.ShotWithJobs>;
  /** Starts edits of the selected image. */
  edit: Post<wire.EditRequest, wire.Pending>;
  /** Starts new takes from the sketch. */
  restart: Post<wire.RestartRequest, wire.Pending>;
  chat: Post<wire.ChatRequest, wire.ChatAnswer>;
  select(shotId: string, imageId: string, options?: CallOptions): Promise<wire.Shot>;
  /** By shot id: all of them, where `Shot.images` has only the newest. */
  images: ListOf<wire.ImageMedia>;
  /** By shot id. */
  messages: ListOf<wire.ChatMessage>;
  /** By project id. */
  list: ListOf<wire.Shot, ShotQuery>;
  /** By project id: a row for each slot. */
  activity: ListOf<wire.Activity>;
}

interface Collection<Item, Creation, Update> {
  create: Post<Creation, Item>;
  get: ById<Item>;
  list: List<Item>;
  update: Change<Update, Item>;
  delete: ById<void>;
}

export type CatalogApi = Collection<
  wire.CatalogEntry,
  wire.CatalogEntryRequest,
  wire.CatalogEntryChange
>;

export type WorkflowsApi = Collection<wire.Workflow, wire.WorkflowRequest, wire.WorkflowRequest>;

export interface JobsApi {
  /** Submits a job without following it. */
  create: Post<wire.RunRequest, wire.WorkflowJob>;
  get: ById<wire.WorkflowJob>;
  /** A job that has already ended is returned as it is. */
  cancel: ById<wire.WorkflowJob>;
  /** The messages after a `job_seq`, oldest first. */
  messages: ListOf<JobMessage, PageQuery & { after?: number }>;
  queue(options?: CallOptions): Promise<wire.Queue>;
  nodes: List<wire.NodeInfo>;
}

export interface ComputeApi {
  /** Never retried: a second claim would take other tasks. */
  claim: Post<wire.ClaimRequest, wire.ClaimedTasks>;
  /** By task id. */
  report: Change<wire.TaskEvent, void>;
  /** Uploads a task's result, which ends it. */
  complete(task: wire.ClaimedTask, result: Blob, options?: CallOptions): Promise<void>;
}

export interface PoolsApi {
  /** Those that have waiting tasks, are paused, or have ever had a machine. */
  list: List<wire.Pool>;
  /** By name. Its tasks keep waiting, and those that are claimed go on. */
  pause: ById<wire.Pool>;
  resume: ById<wire.Pool>;
}

export interface EventsApi {
  /** By topic: its logged events, whole and oldest first. */
  list: ListOf<LiveEvent, PageQuery & { after?: string }>;
  /** A WebSocket address that works once, within a minute. */
  ticket(options?: CallOptions): Promise<wire.SocketTicket>;
}

export interface ModelsApi {
  list: List<wire.ModelInfo>;
  /** Adds one for your organization, if the server allows that. */
  add: Post<wire.ModelEntry, wire.ModelInfo>;
  /** Removes one that your organization added. Accepted generations keep its entry. */
  remove: ById<void>;
}

export interface UsageApi {
  get(
    query?: { days?: number; user_id?: string; group_by?: "user" },
    options?: CallOptions,
  ): Promise<wire.Usage>;
}

export interface TokensApi {
  /** For your backend: a short-lived credential that sees and spends only what is one user's. */
  create: Post<wire.TokenRequest, wire.Token>;
}

export interface UsersApi {
  get: ById<wire.User>;
  /** Voids their tokens, and starts to remove all that they made. It is done when `get` is a 404. */
  erase: ById<void>;
}

export interface WebhooksApi {
  secret(options?: CallOptions): Promise<wire.WebhookSecret>;
  rotateSecret(options?: CallOptions): Promise<wire.WebhookSecret>;
  /** By generation id: what became of its webhooks, newest first. */
  deliveries: ListOf<wire.WebhookDelivery>;
}

export {};
