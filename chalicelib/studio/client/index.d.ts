import type * as live from "./live-types.js";
import type * as rest from "./rest-types.js";
import type { FieldFault, Health, Referrer, RunRequest } from "./wire-types.js";

export type * from "./live-types.js";
export type * from "./rest-types.js";
export type * from "./wire-types.js";

/** All in milliseconds. */
export interface Timing {
  /** The limit on one try of a request. 60,000. */
  request: number;
  /** The first pause before another try or another socket; it doubles each time. 250. */
  backoff: number;
  /** The silence after which the socket is pinged. 25,000. */
  ping: number;
  /** How long a socket has to open, or to answer a ping. 10,000. */
  pong: number;
  /** Between a watcher's reads while the socket is open. 10,000. */
  slowRead: number;
  /** Between a watcher's reads while it is not. 2,000. */
  fastRead: number;
  /** How long the `apiKey` function may go on failing once its token is refused. 60,000. */
  token: number;
}

/** A credential's text, the answer of `POST /api/v1/tokens`, or a response that holds either. */
export type FetchedToken = string | { token: string; expires_at?: string } | Response;

export interface ClientOptions {
  /** The API's address. It may have a path. */
  url: string;
  /**
   * A credential, or a function that fetches one. A user's token is kept until it is near its end
   * or refused. For the text of a key or a JWT, the function is called at each request.
   */
  apiKey: string | (() => FetchedToken | Promise<FetchedToken>);
  /** With an admin's key, act as this user. */
  userId?: string;
  fetch?: typeof fetch;
  WebSocket?: new (url: string) => live.SocketLike;
  /** Further tries of a request that got no answer or a 5xx. 3 by default. */
  maxRetries?: number;
  /** Also try again after a 429 that asks for a wait of a second or less. */
  retryThrottled?: boolean;
  timing?: Partial<Timing>;
}

/** What a Media, a Prediction, an agentic Attempt or an ImageMedia says of its picture. */
export interface PictureFields {
  url?: string | null;
  result_image_url?: string | null;
  imageURL?: string;
  width?: number | null;
  height?: number | null;
  placeholder?: string | null;
  is_clip?: boolean;
}

/** One of those, or the address of its file. */
export type Picture = PictureFields | string;
export type RenditionFormat = "webp" | "jpg" | "png";

/**
 * The smallest rendition that is at least `width` pixels wide, or else the full size. It is empty
 * while there is no picture. A clip has no renditions, and gives its thumbnail.
 */
export function renditionUrl(
  picture: Picture,
  options?: { width?: number; format?: RenditionFormat },
): string;

/**
 * An `<img>`'s `srcset`: each rendition with its true width, up to the picture's own. Where that
 * width is unknown, as for an address, it has the full size alone. A clip gives its thumbnail
 * alone. It is empty while there is no picture.
 */
export function srcset(picture: Picture, options?: { format?: RenditionFormat }): string;

export interface ErrorDetails {
  code: string;
  status?: number;
  errors?: FieldFault[];
  retryAfter?: number | null;
  referencedBy?: Referrer[];
}

export class MultitakeError extends Error {
  constructor(message: string, details: ErrorDetails);
  readonly code: string;
  /** The HTTP status, or 0 when no answer came or the error is not about a request. */
  readonly status: number;
  readonly errors: FieldFault[];
  /** Seconds, from `Retry-After`. */
  readonly retryAfter: number | null;
  /** With `media_in_use`, what refers to the media. */
  readonly referencedBy: Referrer[];
  /** Whether the same call may succeed later. */
  readonly retryable: boolean;
}

export class Multitake {
  constructor(options: ClientOptions);
  readonly media: rest.MediaApi;
  readonly generations: rest.GenerationsApi;
  readonly shots: rest.ShotsApi;
  readonly projects: rest.ProjectsApi;
  readonly subjects: rest.CatalogApi;
  readonly products: rest.CatalogApi;
  readonly styles: rest.CatalogApi;
  readonly guidelines: rest.CatalogApi;
  readonly workflows: rest.WorkflowsApi;
  readonly jobs: rest.JobsApi;
  readonly compute: rest.ComputeApi;
  readonly pools: rest.PoolsApi;
  readonly events: rest.EventsApi;
  readonly models: rest.ModelsApi;
  readonly usage: rest.UsageApi;
  readonly tokens: rest.TokensApi;
  readonly users: rest.UsersApi;
  readonly webhooks: rest.WebhooksApi;

  health(options?: rest.CallOptions): Promise<Health>;
  openapi(options?: rest.CallOptions): Promise<Record<string, any>>;
  /** Every item of a list: `client.all((page) => client.generations.list(page))`. */
  all<Item>(list: (page: rest.PageQuery) => Promise<rest.Page<Item>>): AsyncIterable<Item>;

  /** Each event of a topic once and whole, across reconnections. Their order is not promised. */
  subscribe(
    topic: string,
    onEvent: (event: live.LiveEvent) => void,
    options?: live.SubscribeOptions,
  ): live.Subscription;
  /** Calls `listener` with the socket's state now and on each change, until it is unsubscribed. */
  onConnection(listener: (state: live.ConnectionState) => void): () => void;
  watchShot(
    shotId: string,
    onChange: (view: live.ShotView) => void,
    options?: live.WatchOptions,
  ): live.ShotWatch;
  /** Calls `onChange` with all of a project's shots, and again after each change. */
  watchProject(
    projectId: string,
    onChange: (view: live.ProjectView) => void,
    options?: live.ProjectWatchOptions,
  ): live.ProjectWatch;
  /** Stops by itself once the generation has ended. */
  watchGeneration(
    generationId: string,
    onChange?: (view: live.GenerationView) => void,
    options?: live.WatchOptions,
  ): live.GenerationWatch;
  /** Submits a job, and resolves once it is accepted. */
  runJob(body: RunRequest, options?: live.JobOptions & rest.CallOptions): Promise<live.JobHandle>;
  /** A handle for a job that was submitted earlier, by any client. */
  followJob(jobId: string, options?: live.JobOptions): live.JobHandle;

  /** Ends every request, watcher and subscription. Work on the server carries on. */
  close(): void;
}
