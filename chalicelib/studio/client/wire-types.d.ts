// Written from the OpenAPI document by `make clients`. Do not edit.

/** One take, as its project's feed shows it. */
export interface Activity {
  /** The id of this row of the feed. */
  id: string;
  /** An edit's take is `EDIT_SHOT_IMAGE`, and any other is `GENERATE_SHOT_IMAGE`. */
  type: ActivityType;
  /** The take's status: `PROCESSING`, `COMPLETED` or `FAILED`. */
  status: string;
  /** The id of the take's shot. */
  shotId: string;
  /** The id of the take's job, which its image has as `assetGenJobId`. */
  jobId: string;
  /** When the take was asked for. */
  createdAt: string;
}

/** An edit's take is `EDIT_SHOT_IMAGE`, and any other is `GENERATE_SHOT_IMAGE`. */
export type ActivityType = "GENERATE_SHOT_IMAGE" | "EDIT_SHOT_IMAGE";

/** An image, and how to adjust it. An amount of 0 changes nothing. */
export interface AdjustRequest {
  /** How many slots to run. Each makes one image or clip. */
  batch_size?: number;
  /**
   * The words for the model, passed on as typed. Without them, the model gets a sentence that
   * says what the other fields ask for, on a route that has one. An agentic prompt has at most
   * 4,000 characters.
   */
  prompt?: string | null;
  /**
   * The first slot's seed, from 0 to 2^53-1. Slot `i` gets `seed + i`, which wraps round to 1
   * after 2^31-1, or after 2^53-1 if `seed` is larger than that. The default, and -1, is a
   * random one.
   */
  seed?: number | null;
  /**
   * The model for every slot: an id from `GET /api/v1/models`, or `external/<pool>` for your
   * own machines. The default is the server's for the task type, which is the draft engine
   * when no configured model fits.
   */
  model?: string | null;
  /** One model for each slot, in place of `model`. It must have `batch_size` entries. */
  models?: string[] | null;
  /**
   * The models that take over, in order, when a slot's model is down, out of credit, retired
   * or wrongly keyed. None does after a safety refusal, a mistake in the request or a call
   * whose outcome is unknown. They get no `params`. The default is the model's `fallback` in
   * the model table, and an empty list turns that off.
   */
  fallback_models?: string[] | null;
  /**
   * More inputs for the model, under the model's own names. They cannot replace the prompt,
   * the seed, an image or an input that the model table fixes. They can take 4,096 bytes as
   * JSON, nested 8 deep. A user needs a token with `allow_params`.
   */
  params?: Record<string, unknown> | null;
  /**
   * With `AGENTIC`, a judge scores each result, and a slot that scores too low runs again with
   * a new seed and the judge's feedback. Every attempt is a paid image. With `BASE`, nothing
   * is judged.
   */
  generation_type?: "BASE" | "AGENTIC";
  /**
   * The most images that one slot may make. The default is 3. It needs `generation_type` to be
   * `AGENTIC`.
   */
  max_attempts?: number | null;
  /**
   * The score at which an attempt is accepted. The default is 0.7. It needs `generation_type`
   * to be `AGENTIC`.
   */
  min_confidence_score?: number | null;
  /**
   * The judge: a language model's provider, such as `gemini`, with or without `/<model>`; or
   * `local`, which checks sharpness, exposure and colours and does not read the prompt. The
   * default is the server's language model, or else `local`, and a user can name only those
   * two. It needs `generation_type` to be `AGENTIC`.
   */
  evaluation_provider?: string | null;
  /**
   * Where to POST the `GENERATION_UPDATED` event that ends the generation, as a signed
   * webhook. It is an HTTP or HTTPS address with no user name or password, on a public host
   * unless the server allows private ones. The API never shows it again. A user cannot send
   * it.
   */
  webhook_url?: string | null;
  /**
   * Your own labels, as a map of text to text. The generation returns them as they came, in
   * its answers, its `GENERATION_UPDATED` events and its webhooks, and no model sees them.
   * There can be 16, with names of 1 to 64 characters and values of up to 512, in 2,048 bytes
   * in all.
   */
  metadata?: Record<string, string> | null;
  /**
   * Where its tasks stand in a pool's queue, which goes by priority and then by age. A task
   * that is 30 minutes older than another makes up for one level. Other models start every
   * slot at once, so it changes nothing for them. A user cannot ask for `high`.
   */
  priority?: "low" | "normal" | "high";
  /**
   * How many days to keep it, from this request. Then it goes as if it had been deleted,
   * except that media stays for as long as something refers to it. The default is to keep it
   * until it is deleted.
   */
  expires_in_days?: number | null;
  /**
   * Check the request and answer 200 with its models, prompt and cost. Nothing is created. It
   * is refused as the request itself would be, except for the limit on open slots.
   */
  dry_run?: boolean;
  /** The id of the image to work on, which must be `READY`. */
  source_media_id: string;
  /** The change in stops. Each stop doubles the light, or halves it if negative. */
  exposure?: number;
  /** Above 0 adds contrast, and below 0 takes it away. */
  contrast?: number;
  /** Above 0 makes colours stronger, and below 0 makes them greyer. */
  saturation?: number;
  /** Above 0 makes the image warmer, and below 0 makes it cooler. */
  temperature?: number;
}

/** One image that an agentic slot made, and what the judge said of it. */
export interface Attempt {
  /** The attempt's number, counted from 1. */
  attempt: number;
  /** The prompt of this attempt. After the first, it includes the judge's feedback. */
  prompt: string;
  /** The seed of this attempt. */
  seed: number;
  /**
   * The judge's score, from 0 to 1. It is null until the judge answers, and if the judge
   * fails.
   */
  confidence_score: number | null;
  /** What the judge would improve, or why it gave no score. It is null until then. */
  feedback: string | null;
  /** The address of this attempt's image. */
  result_image_url: string;
  /** The media id of this attempt's image. */
  media_id: string;
  /** The width in pixels. It is null until there is a picture, and may be for an older one. */
  width: number | null;
  /** The height in pixels. It is null until there is a picture, and may be for an older one. */
  height: number | null;
  /**
   * A tiny copy to show while the picture loads, as a `data:` URL of at most 400 characters.
   * It is null until there is a picture, and may be for an older one.
   */
  placeholder: string | null;
}

/** An image, and the background to give it. */
export interface BackgroundFixRequest {
  /** How many slots to run. Each makes one image or clip. */
  batch_size?: number;
  /**
   * The words for the model, passed on as typed. Without them, the model gets a sentence that
   * says what the other fields ask for, on a route that has one. An agentic prompt has at most
   * 4,000 characters.
   */
  prompt?: string | null;
  /**
   * The first slot's seed, from 0 to 2^53-1. Slot `i` gets `seed + i`, which wraps round to 1
   * after 2^31-1, or after 2^53-1 if `seed` is larger than that. The default, and -1, is a
   * random one.
   */
  seed?: number | null;
  /**
   * The model for every slot: an id from `GET /api/v1/models`, or `external/<pool>` for your
   * own machines. The default is the server's for the task type, which is the draft engine
   * when no configured model fits.
   */
  model?: string | null;
  /** One model for each slot, in place of `model`. It must have `batch_size` entries. */
  models?: string[] | null;
  /**
   * The models that take over, in order, when a slot's model is down, out of credit, retired
   * or wrongly keyed. None does after a safety refusal, a mistake in the request or a call
   * whose outcome is unknown. They get no `params`. The default is the model's `fallback` in
   * the model table, and an empty list turns that off.
   */
  fallback_models?: string[] | null;
  /**
   * More inputs for the model, under the model's own names. They cannot replace the prompt,
   * the seed, an image or an input that the model table fixes. They can take 4,096 bytes as
   * JSON, nested 8 deep. A user needs a token with `allow_params`.
   */
  params?: Record<string, unknown> | null;
  /**
   * With `AGENTIC`, a judge scores each result, and a slot that scores too low runs again with
   * a new seed and the judge's feedback. Every attempt is a paid image. With `BASE`, nothing
   * is judged.
   */
  generation_type?: "BASE" | "AGENTIC";
  /**
   * The most images that one slot may make. The default is 3. It needs `generation_type` to be
   * `AGENTIC`.
   */
  max_attempts?: number | null;
  /**
   * The score at which an attempt is accepted. The default is 0.7. It needs `generation_type`
   * to be `AGENTIC`.
   */
  min_confidence_score?: number | null;
  /**
   * The judge: a language model's provider, such as `gemini`, with or without `/<model>`; or
   * `local`, which checks sharpness, exposure and colours and does not read the prompt. The
   * default is the server's language model, or else `local`, and a user can name only those
   * two. It needs `generation_type` to be `AGENTIC`.
   */
  evaluation_provider?: string | null;
  /**
   * Where to POST the `GENERATION_UPDATED` event that ends the generation, as a signed
   * webhook. It is an HTTP or HTTPS address with no user name or password, on a public host
   * unless the server allows private ones. The API never shows it again. A user cannot send
   * it.
   */
  webhook_url?: string | null;
  /**
   * Your own labels, as a map of text to text. The generation returns them as they came, in
   * its answers, its `GENERATION_UPDATED` events and its webhooks, and no model sees them.
   * There can be 16, with names of 1 to 64 characters and values of up to 512, in 2,048 bytes
   * in all.
   */
  metadata?: Record<string, string> | null;
  /**
   * Where its tasks stand in a pool's queue, which goes by priority and then by age. A task
   * that is 30 minutes older than another makes up for one level. Other models start every
   * slot at once, so it changes nothing for them. A user cannot ask for `high`.
   */
  priority?: "low" | "normal" | "high";
  /**
   * How many days to keep it, from this request. Then it goes as if it had been deleted,
   * except that media stays for as long as something refers to it. The default is to keep it
   * until it is deleted.
   */
  expires_in_days?: number | null;
  /**
   * Check the request and answer 200 with its models, prompt and cost. Nothing is created. It
   * is refused as the request itself would be, except for the limit on open slots.
   */
  dry_run?: boolean;
  /** The id of the image to work on, which must be `READY`. */
  source_media_id: string;
  /**
   * The new background: `transparent`, or a CSS colour as a name, `#hex`, `rgb()` or `hsl()`.
   * The default is white.
   */
  background?: string | null;
  /** The id of a `READY` image to put behind the subject, in place of `background`. */
  background_media_id?: string | null;
}

/** A subject, a product, a style or a guideline. */
export interface CatalogEntry {
  /** The id by which a generation names this entry. */
  id: string;
  /** The name that you gave it. */
  name: string;
  /** The words that describe it, which can be empty. */
  description: string;
  /** The ids of its images, in the order that you gave them. */
  media_ids: string[];
  /**
   * The addresses of a shared entry's images, whose media records a user cannot read. It is
   * left out unless the entry is shared.
   */
  media_urls?: string[] | null;
  /** Whether every user may read and use it. */
  shared: boolean;
  /** The user who made it. It is left out if none did. */
  user_id?: string | null;
  /** When it was added. */
  created_at: string;
}

/** Changes to an entry. A field that is left out stays as it is. */
export interface CatalogEntryChange {
  /** The new name. It must not be blank. */
  name?: string;
  /** The new description. Null empties it. */
  description?: string | null;
  /**
   * The ids of different still images, each `READY`. They replace the whole list, and null
   * empties it.
   */
  media_ids?: string[] | null;
  /** Whether every user may read and use it. Only an admin may share, and not what a user made. */
  shared?: boolean | null;
}

/** A new subject, product, style or guideline. */
export interface CatalogEntryRequest {
  /** The entry's name. It must not be blank. */
  name: string;
  /** The words that `auto_generate_prompt` puts into a prompt. The default is none. */
  description?: string | null;
  /**
   * The ids of different still images, each `READY`. A generation uses the first, unless the
   * entry is a guideline, and all of a product's if the model takes a list. The default is
   * none.
   */
  media_ids?: string[] | null;
  /** Whether every user may read and use it. Only an admin may share. The default is false. */
  shared?: boolean | null;
}

/** One page of a list. */
export interface CatalogPage {
  /**
   * One warning for each query parameter that the list does not know, up to 20. Such a
   * parameter filters nothing, so read these before you delete what is listed.
   */
  warnings: ListWarning[];
  /** The items of this page, in the list's order. */
  items: CatalogEntry[];
  /** Send this as `cursor` for the next page. It is null on the last. */
  next_cursor: string | null;
}

/** The planner's answer to a chat message. */
export interface ChatAnswer {
  /** The words to show the user. */
  reply: string;
  /** The one batch that the message started, or an empty list. */
  toolResults: ToolResult[];
  /** The id of the language model that answered, or `rules` if none is configured. */
  planner: string;
  /** What the planner offers to start, if it was unsure. Otherwise null. */
  proposal: ChatProposal | null;
  /** The id under which your message is stored. */
  messageId: string;
  /** The id under which the reply is stored. */
  replyId: string;
}

/** One message of a shot's chat. */
export interface ChatMessage {
  /** The message's id. */
  id: string;
  /** This is `user` for a message that you sent, and `assistant` for a reply. */
  role: string;
  /** The message's text. */
  content: string;
  /**
   * The `referenceData` that came with a user's message. It is null if none did, and on a
   * reply.
   */
  referenceData: Record<string, unknown> | null;
  /**
   * The tool that a reply called: `edit_shot_image` or `restart_from_sketch`. It is null on
   * any other message.
   */
  tool: string | null;
  /** The id of the generation that the tool started. It is null when `tool` is. */
  generationId: string | null;
  /**
   * What a reply offered to start, whether or not the offer is still open. It is null on any
   * other message.
   */
  proposal: ChatProposal | null;
  /** When the message was stored. */
  createdAt: string;
}

/** A batch that starts only if the next message is "yes". */
export interface ChatProposal {
  /** The id of the reply that proposes it. */
  id: string;
  /** This is `edit_shot_image` or `restart_from_sketch`. */
  tool: string;
  /** What an edit would change. Null for a restart. */
  instruction: string | null;
  /** The shot's new description. Null if it stays. */
  description: string | null;
  /** The shot's new camera angle. Null if it stays. */
  cameraAngle: string | null;
  /** How many takes it would make. */
  count: number;
  /** The model that would make them. */
  model: string;
  /** The proposal is void once the shot's `selectionVersion` is higher than this. */
  selectionVersion: number;
}

/** A user's message about a shot. */
export interface ChatRequest {
  /** The shot's id. */
  shotId: string;
  /** A question, or a request for a change. It must not be blank. */
  message: string;
  /** How many takes to make and with which model, if the message starts any. */
  referenceData?: ReferenceData | null;
  /**
   * The `id` of the proposal that a "yes" or a "no" answers, so that it cannot answer a later
   * one. The default is the proposal of the latest reply.
   */
  proposalId?: string | null;
}

/** A machine's request for work. */
export interface ClaimRequest {
  /**
   * The pool's name, of up to 100 characters. Its tasks are the slots whose model is
   * `external/<pool>`.
   */
  pool: string;
  /** The most tasks to claim. */
  limit?: number;
  /**
   * The task types that the machine can do, such as `EDITING`. Here `SKETCH` is a `GENERATION`
   * from a source image, and `GENERATION` is one without. Other tasks are passed over, and
   * keep their places. The default is every type.
   */
  task_types?: string[] | null;
}

/** A task that one machine holds until its lease expires. */
export interface ClaimedTask {
  /** The id under which to report on the task. */
  task_id: string;
  /** What to do, such as `GENERATION` or `EDITING`. */
  task_type: string;
  /** The id of the generation that the task belongs to. */
  generation_id: string;
  /** The slot's place in that generation, counted from 0. */
  batch_index: number;
  /** The prompt, which can be empty. */
  prompt: string;
  /** The seed to use. */
  seed: number;
  /** The width that was asked for, in pixels. */
  width: number;
  /** The height that was asked for, in pixels. */
  height: number;
  /** The request's `params`, or an empty object. */
  params: Record<string, unknown>;
  /** The task type's own fields, such as `scale` or `strength`. */
  options: Record<string, unknown>;
  /** The images to work from, if there are any. */
  inputs: TaskInput[];
  /**
   * A signed address to PUT the result to, with any content type. The first file to be
   * ingested stands. The address lasts up to 6 hours.
   */
  result_upload_url: string;
  /**
   * When the task is given up, unless a result has arrived or a report of progress has renewed
   * the lease. The slot is then offered again, up to three tasks in all.
   */
  lease_expires_at: string;
  /**
   * How long the lease lasts from the claim, and from each report that renews it. Go by this
   * if the machine's clock may be wrong.
   */
  lease_seconds: number;
}

/** The tasks that a claim won. */
export interface ClaimedTasks {
  /** The tasks, in the queue's order. The list is empty when nothing waits. */
  tasks: ClaimedTask[];
}

/** A new shot. */
export interface CreateShotRequest {
  /**
   * Your own name for the project, which is private to your organization, or to you if you are
   * a user. A project needs no creating. A new one's name cannot be blank, `.` or `..`.
   */
  projectId: string;
  /** What the shot shows, which becomes the prompt of its takes. The default is empty. */
  description?: string | null;
  /** The camera angle, in words that are added to the prompt. */
  cameraAngle?: string | null;
  /** The id of a `READY` image that the shot's takes start from. */
  sketchMediaId?: string | null;
  /**
   * The shape of the takes that are made from its words or its sketch, such as `16:9` or
   * `2.39:1`. The default is the sketch's shape, or else a square.
   */
  aspectRatio?: string | null;
  /** Its place in the story, lowest first. By default it goes last. */
  position?: number | null;
}

/** What was made in one UTC day. */
export interface DailyUsage {
  /** The number of images and clips made. */
  images: number;
  /** The number of times that a slot ended in `ERROR`. */
  failed: number;
  /**
   * What the images cost, leaving out those that have no price, and failed attempts that were
   * billed.
   */
  estimated_cost: number;
  /**
   * How many of `images` had no price. Unless it is 0, the real cost is above
   * `estimated_cost`.
   */
  unpriced_images: number;
  /** The day, as `YYYY-MM-DD`. */
  date: string;
}

/**
 * A delivery is `PENDING` while attempts remain, `DELIVERED` once the receiver has answered
 * with a 2xx, and `FAILED` once it has been given up.
 */
export type DeliveryStatus = "PENDING" | "DELIVERED" | "FAILED";

/** A description and a camera angle that a shot once had. */
export interface EarlierDescription {
  /** The description that was replaced. */
  description: string;
  /** The camera angle that went with it, or null if there was none. */
  cameraAngle: string | null;
  /** When a patch, an edit or a restart replaced them. */
  replacedAt: string;
}

/** A request to edit a shot's selected image. */
export interface EditRequest {
  /** The shot's id. */
  shotId: string;
  /** How many takes to make. */
  count?: number;
  /** The model for every take. The default is the server's for this kind of request. */
  modelConfig?: ModelConfig | null;
  /** One model for each take, in place of `modelConfig`. It must have `count` entries. */
  modelConfigs?: ModelConfig[] | null;
  /**
   * A new description for the shot. The old one moves to `descriptionHistory`. Without it, the
   * description stays.
   */
  description?: string | null;
  /**
   * A new camera angle for the shot. The old one moves to `descriptionHistory`. Without it,
   * the angle stays.
   */
  cameraAngle?: string | null;
  /** What to change. It is the whole prompt, and must not be blank. */
  instruction: string;
}

/** An image, and what to change in it. */
export interface EditingRequest {
  /** How many slots to run. Each makes one image or clip. */
  batch_size?: number;
  /**
   * The words for the model, passed on as typed. Without them, the model gets a sentence that
   * says what the other fields ask for, on a route that has one. An agentic prompt has at most
   * 4,000 characters.
   */
  prompt?: string | null;
  /**
   * The first slot's seed, from 0 to 2^53-1. Slot `i` gets `seed + i`, which wraps round to 1
   * after 2^31-1, or after 2^53-1 if `seed` is larger than that. The default, and -1, is a
   * random one.
   */
  seed?: number | null;
  /**
   * The model for every slot: an id from `GET /api/v1/models`, or `external/<pool>` for your
   * own machines. The default is the server's for the task type, which is the draft engine
   * when no configured model fits.
   */
  model?: string | null;
  /** One model for each slot, in place of `model`. It must have `batch_size` entries. */
  models?: string[] | null;
  /**
   * The models that take over, in order, when a slot's model is down, out of credit, retired
   * or wrongly keyed. None does after a safety refusal, a mistake in the request or a call
   * whose outcome is unknown. They get no `params`. The default is the model's `fallback` in
   * the model table, and an empty list turns that off.
   */
  fallback_models?: string[] | null;
  /**
   * More inputs for the model, under the model's own names. They cannot replace the prompt,
   * the seed, an image or an input that the model table fixes. They can take 4,096 bytes as
   * JSON, nested 8 deep. A user needs a token with `allow_params`.
   */
  params?: Record<string, unknown> | null;
  /**
   * With `AGENTIC`, a judge scores each result, and a slot that scores too low runs again with
   * a new seed and the judge's feedback. Every attempt is a paid image. With `BASE`, nothing
   * is judged.
   */
  generation_type?: "BASE" | "AGENTIC";
  /**
   * The most images that one slot may make. The default is 3. It needs `generation_type` to be
   * `AGENTIC`.
   */
  max_attempts?: number | null;
  /**
   * The score at which an attempt is accepted. The default is 0.7. It needs `generation_type`
   * to be `AGENTIC`.
   */
  min_confidence_score?: number | null;
  /**
   * The judge: a language model's provider, such as `gemini`, with or without `/<model>`; or
   * `local`, which checks sharpness, exposure and colours and does not read the prompt. The
   * default is the server's language model, or else `local`, and a user can name only those
   * two. It needs `generation_type` to be `AGENTIC`.
   */
  evaluation_provider?: string | null;
  /**
   * Where to POST the `GENERATION_UPDATED` event that ends the generation, as a signed
   * webhook. It is an HTTP or HTTPS address with no user name or password, on a public host
   * unless the server allows private ones. The API never shows it again. A user cannot send
   * it.
   */
  webhook_url?: string | null;
  /**
   * Your own labels, as a map of text to text. The generation returns them as they came, in
   * its answers, its `GENERATION_UPDATED` events and its webhooks, and no model sees them.
   * There can be 16, with names of 1 to 64 characters and values of up to 512, in 2,048 bytes
   * in all.
   */
  metadata?: Record<string, string> | null;
  /**
   * Where its tasks stand in a pool's queue, which goes by priority and then by age. A task
   * that is 30 minutes older than another makes up for one level. Other models start every
   * slot at once, so it changes nothing for them. A user cannot ask for `high`.
   */
  priority?: "low" | "normal" | "high";
  /**
   * How many days to keep it, from this request. Then it goes as if it had been deleted,
   * except that media stays for as long as something refers to it. The default is to keep it
   * until it is deleted.
   */
  expires_in_days?: number | null;
  /**
   * Check the request and answer 200 with its models, prompt and cost. Nothing is created. It
   * is refused as the request itself would be, except for the limit on open slots.
   */
  dry_run?: boolean;
  /** The id of the image to work on, which must be `READY`. */
  source_media_id: string;
  /**
   * The id of a catalog product, whose first image is put on the source. A model that takes a
   * list also gets its other images.
   */
  product_id?: string | null;
  /**
   * The id of a `READY` image that marks the area to change. It has the source's shape, at any
   * size. Outside the area, the result has the source's own pixels.
   */
  mask_media_id?: string | null;
  /**
   * How the mask marks the area: by brightness with `white`, by paint of any colour on a clear
   * ground with `painted`, or by an erased hole with `transparent`. With `auto` the mask
   * itself decides, and one that could mean two things fails with `invalid_mask`.
   */
  mask_mode?: "auto" | "white" | "painted" | "transparent";
}

/** An event, as a list, a socket and a webhook all give it. */
export interface Envelope {
  /** The event's id. An event can come twice, so drop an id that you have seen. */
  id: string;
  /**
   * The event's place in its topic. Cursors sort as text. Send the highest that you have seen
   * as `after` to get what you missed.
   */
  cursor: string;
  /** The topic that the event belongs to. */
  topic: string;
  /** What happened. */
  data: EventData;
}

/** What a request would do. Nothing has been created, reserved or paid for. */
export interface Estimate {
  /** The model that each slot would start with. */
  models: string[];
  /** For each slot, the models that would take over from its first, in order. */
  fallback_models: string[][];
  /**
   * The prompt that the model would get. With `auto_generate_prompt`, a language model may
   * still reword it.
   */
  prompt: string;
  /**
   * What one image from each slot's first model would cost, in US dollars. It is null if one
   * of those models has no price.
   */
  estimated_cost_usd: number | null;
  /**
   * What a budget would hold back for it: every agentic attempt, at the price of the dearest
   * model of each slot. It is null if any of the models has no price.
   */
  reserved_cost_usd: number | null;
  /** The `warnings` that the generation would have. */
  warnings: GenerationWarning[];
}

/** What an event tells. */
export interface EventData {
  /**
   * What happened. The first three belong to a generation's topic, the next to a pool's, and
   * the others to a project's. - `PREDICTION_UPDATED`: A slot started, got a new task or
   * ended. `data` has `prediction`. - `PREDICTION_PROGRESS`: A slot made progress. `data` has
   * `generation_id`, `batch_index` and `progress`. Only a socket gets this event, and it is
   * never replayed. - `GENERATION_UPDATED`: A generation was submitted or retried, had its
   * prompt polished or its priority changed, or ended. `data` has `generation`. -
   * `TASKS_OFFERED`: A pool has tasks to claim. `data` has `pool`. Only a socket gets this
   * event, and it is never replayed. - `SHOT_CHANGED`: A shot was created or patched, or got
   * new placeholders, or the first take of `generateShotImage` landed before the others.
   * `data` has `shot`. - `SHOT_DELETED`: A shot was deleted, alone or with its project. `data`
   * has `shotId`. - `SHOT_MESSAGE_ADDED`: A shot's chat has a new message. `data` has `shotId`
   * and `message`. - `SHOT_UPDATED`: All the takes of `generateShotImage`, or the one take of
   * another request, have ended. `data` is a `ShotWithJobs`. - `SHOT_IMAGE_BATCH_STARTED`: An
   * edit or a restart of two or more takes began. `data` is a `Pending`. -
   * `SHOT_IMAGE_BATCH_SLOT_UPDATED`: One take of such a batch ended. `data` has `shotId`,
   * `batchId`, `batchIndex`, `batchSize`, `jobId`, `status`, `images`, `selectionVersion` and,
   * if it failed, `error`. - `SHOT_IMAGE_RETRIED`: A failed take is running again. `data` has
   * `shotId` and `image`. - `SHOT_SELECTION_UPDATED`: A user selected an image. `data` has
   * `shotId`, `imageId` and `selectionVersion`.
   */
  event: string;
  /** The status of the slot, the generation or the takes that the event is about. */
  status: string;
  /** This is false when the event tells of a failure. */
  isSuccess: boolean;
  /** What happened, in words for a person. */
  message: string;
  /** The payload, whose fields depend on `event`. */
  data: Record<string, unknown>;
  /** When the event was made, in RFC 3339. */
  timestamp: string;
}

/** Where to download an export. */
export interface Export {
  /**
   * The file's address. It needs no credential, and can redirect. The file comes as an
   * attachment, so a plain link downloads it from any origin.
   */
  url: string;
  /** When the address stops working. */
  expires_at: string;
}

/** The file to make. A side that is left out follows the picture's shape. */
export interface ExportRequest {
  /** The width in pixels. */
  width?: number | null;
  /** The height in pixels. With neither side, the picture keeps its size. */
  height?: number | null;
  /**
   * Where the shapes differ, `contain` keeps the whole picture and pads it, and `cover` crops
   * it around its centre.
   */
  fit?: "contain" | "cover";
  /**
   * The padding, and what shows through a transparent picture: `transparent`, or a CSS colour
   * as a name, `#hex`, `rgb()` or `hsl()`. A JPEG's must be opaque. The default is white.
   */
  background?: string | null;
  /** The file's format. */
  format?: "jpg" | "png" | "webp";
  /**
   * The name to download it under. It gets the format's extension, and `_` for any slash or
   * control character. The default is the media's id and the size.
   */
  filename?: string | null;
}

/** Why a piece of work failed. */
export interface Failure {
  /** A stable name for the cause. The field that holds this failure lists the codes. */
  code: string;
  /** The cause in words for a person, in at most 500 characters. */
  message: string;
}

/** What is wrong with one field of a request. */
export interface FieldFault {
  /** The field's name. Dots lead into objects and lists, as in `media_ids.0`. */
  field: string;
  /** What is wrong with it, in words for a person. */
  message: string;
}

/** A request for takes of a shot as it stands. */
export interface GenerateRequest {
  /** The shot's id. */
  shotId: string;
  /** How many takes to make. */
  count?: number;
  /** The model for every take. The default is the server's for this kind of request. */
  modelConfig?: ModelConfig | null;
  /** One model for each take, in place of `modelConfig`. It must have `count` entries. */
  modelConfigs?: ModelConfig[] | null;
  /**
   * The first take's seed, from 0 to 2^53-1. Take `i` gets `seed + i`. The default, and -1, is
   * a random one.
   */
  seed?: number | null;
}

/** One request for images, and the state of each of its slots. */
export interface Generation {
  /** The generation's id. Its events have the topic `generation:<id>`. */
  id: string;
  /** The user who made it. It is null for what the organization made itself. */
  user_id: string | null;
  /** The request's `metadata`, as it came, or an empty object. */
  metadata: Record<string, string>;
  /**
   * The body as it was accepted, without `webhook_url`. POST it to the route of its
   * `generation_strategy` to make the generation again. A shot's has the same form. It is null
   * for a job's resizing, and where an earlier release accepted it.
   */
  request: Record<string, unknown> | null;
  /** The sum of its slots' `cost_usd`. It is null if one of those is. */
  cost_usd: number | null;
  /**
   * A generation is `PENDING` until a slot starts, and then `PROCESSING`. When every slot has
   * ended, it is `COMPLETED` if any succeeded, and `FAILED` if none did.
   */
  status: GenerationStatus;
  /** This is `AGENTIC` if a judge scores the results, and otherwise `BASE`. */
  generation_type: "BASE" | "AGENTIC";
  /** The task type, such as `GENERATION` or `EDITING`. */
  generation_strategy: string;
  /** Where its tasks stand in a pool's queue. */
  priority: Priority;
  /** The number of slots. */
  batch_size: number;
  /**
   * The prompt that the model gets: yours, or one that the server wrote. With
   * `auto_generate_prompt` it can change once, before any slot starts.
   */
  generated_prompt: string;
  /** The slots, in the order of `batch_index`. */
  predictions: Prediction[];
  /**
   * The address of the subject's image, as it was used. It is null if the request named no
   * subject, or one with no image.
   */
  subject_snapshot_url: string | null;
  /**
   * The address of the product's image, as it was used. It is null if the request named no
   * product, or one with no image.
   */
  product_snapshot_url: string | null;
  /**
   * The address of the style's image, as it was used. It is null if the request named no
   * style, or one with no image.
   */
  style_snapshot_url: string | null;
  /**
   * What the request asks for and will not get. Each `code` is one of these: -
   * `model_replaced`: A workflow node's model cannot do its task here, so another runs. -
   * `setting_ignored`: A workflow node sets something that its model cannot take. -
   * `not_in_prompt`: A model is not told of guidelines, a shot type or a catalog entry that
   * has no photo, or it takes no prompt. - `photo_not_sent`: A model is not sent one of the
   * photos. - `fallback_skipped`: A fallback that the model table names cannot take this
   * request. - `draft_engine`: No configured model fits, so the draft engine runs though a key
   * is set.
   */
  warnings: GenerationWarning[];
  /** The catalog entries that the request named, as they were then. */
  snapshots: Snapshot[];
  /**
   * This rises with each change to the generation or to a slot. Of two copies, keep the one
   * with the higher version.
   */
  version: number;
  /** When the request was accepted. */
  created_at: string;
  /** When the last slot ended. It is null while any slot is open. */
  completed_at: string | null;
  /** When it goes as if deleted. It is null without `expires_in_days`. */
  expires_at: string | null;
}

/** A change to a generation that has been accepted. */
export interface GenerationChange {
  /**
   * Where its tasks stand in a pool's queue, which goes by priority and then by age. A task
   * that is 30 minutes older than another makes up for one level. Other models start every
   * slot at once, so it changes nothing for them. A user cannot ask for `high`.
   */
  priority: "low" | "normal" | "high";
}

/** An image that a take was made from. */
export interface GenerationRef {
  /** This is `sketch` for the shot's sketch, and `selected` for the image that was edited. */
  role: string;
  /** The image's media id. */
  mediaId: string;
  /** The image's id on the shot. It is null for a sketch. */
  imageId: string | null;
  /** The image's address. */
  imageURL: string;
}

/** What to make new images from. */
export interface GenerationRequest {
  /** How many slots to run. Each makes one image or clip. */
  batch_size?: number;
  /**
   * The words for the model, passed on as typed. Without them, the model gets a sentence that
   * says what the other fields ask for, on a route that has one. An agentic prompt has at most
   * 4,000 characters.
   */
  prompt?: string | null;
  /**
   * The first slot's seed, from 0 to 2^53-1. Slot `i` gets `seed + i`, which wraps round to 1
   * after 2^31-1, or after 2^53-1 if `seed` is larger than that. The default, and -1, is a
   * random one.
   */
  seed?: number | null;
  /**
   * The model for every slot: an id from `GET /api/v1/models`, or `external/<pool>` for your
   * own machines. The default is the server's for the task type, which is the draft engine
   * when no configured model fits.
   */
  model?: string | null;
  /** One model for each slot, in place of `model`. It must have `batch_size` entries. */
  models?: string[] | null;
  /**
   * The models that take over, in order, when a slot's model is down, out of credit, retired
   * or wrongly keyed. None does after a safety refusal, a mistake in the request or a call
   * whose outcome is unknown. They get no `params`. The default is the model's `fallback` in
   * the model table, and an empty list turns that off.
   */
  fallback_models?: string[] | null;
  /**
   * More inputs for the model, under the model's own names. They cannot replace the prompt,
   * the seed, an image or an input that the model table fixes. They can take 4,096 bytes as
   * JSON, nested 8 deep. A user needs a token with `allow_params`.
   */
  params?: Record<string, unknown> | null;
  /**
   * With `AGENTIC`, a judge scores each result, and a slot that scores too low runs again with
   * a new seed and the judge's feedback. Every attempt is a paid image. With `BASE`, nothing
   * is judged.
   */
  generation_type?: "BASE" | "AGENTIC";
  /**
   * The most images that one slot may make. The default is 3. It needs `generation_type` to be
   * `AGENTIC`.
   */
  max_attempts?: number | null;
  /**
   * The score at which an attempt is accepted. The default is 0.7. It needs `generation_type`
   * to be `AGENTIC`.
   */
  min_confidence_score?: number | null;
  /**
   * The judge: a language model's provider, such as `gemini`, with or without `/<model>`; or
   * `local`, which checks sharpness, exposure and colours and does not read the prompt. The
   * default is the server's language model, or else `local`, and a user can name only those
   * two. It needs `generation_type` to be `AGENTIC`.
   */
  evaluation_provider?: string | null;
  /**
   * Where to POST the `GENERATION_UPDATED` event that ends the generation, as a signed
   * webhook. It is an HTTP or HTTPS address with no user name or password, on a public host
   * unless the server allows private ones. The API never shows it again. A user cannot send
   * it.
   */
  webhook_url?: string | null;
  /**
   * Your own labels, as a map of text to text. The generation returns them as they came, in
   * its answers, its `GENERATION_UPDATED` events and its webhooks, and no model sees them.
   * There can be 16, with names of 1 to 64 characters and values of up to 512, in 2,048 bytes
   * in all.
   */
  metadata?: Record<string, string> | null;
  /**
   * Where its tasks stand in a pool's queue, which goes by priority and then by age. A task
   * that is 30 minutes older than another makes up for one level. Other models start every
   * slot at once, so it changes nothing for them. A user cannot ask for `high`.
   */
  priority?: "low" | "normal" | "high";
  /**
   * How many days to keep it, from this request. Then it goes as if it had been deleted,
   * except that media stays for as long as something refers to it. The default is to keep it
   * until it is deleted.
   */
  expires_in_days?: number | null;
  /**
   * Check the request and answer 200 with its models, prompt and cost. Nothing is created. It
   * is refused as the request itself would be, except for the limit on open slots.
   */
  dry_run?: boolean;
  /** The id of a catalog subject. The model gets its first image. */
  subject_id?: string | null;
  /**
   * The id of a catalog product. The model gets its first image. A model that takes a list
   * also gets the others, after every other image.
   */
  product_id?: string | null;
  /** The id of a catalog style. The model gets its first image. */
  style_id?: string | null;
  /**
   * The ids of catalog guidelines. Their words reach the model only with
   * `auto_generate_prompt`.
   */
  guideline_ids?: string[] | null;
  /**
   * The kind of shot, such as `close-up`. `auto_generate_prompt` puts it in the prompt, and
   * your own machines get it in `options`.
   */
  shot_type_string?: string | null;
  /**
   * Whether the server writes the prompt, from the shot type, the catalog entries' words and
   * your `prompt`. If a language model is configured, it polishes that once before any slot
   * starts.
   */
  auto_generate_prompt?: boolean;
  /**
   * The width in pixels. Without it, the width follows the source's shape, or makes a square.
   * With neither side given, the long one is 1,024. A model makes the nearest size that it
   * can.
   */
  width?: number | null;
  /** The height in pixels. Without it, the height is chosen as a missing `width` is. */
  height?: number | null;
  /** The id of a `READY` sketch or photo to start from. */
  source_media_id?: string | null;
}

/**
 * A generation is `PENDING` until a slot starts, and then `PROCESSING`. When every slot has
 * ended, it is `COMPLETED` if any succeeded, and `FAILED` if none did.
 */
export type GenerationStatus = "PENDING" | "PROCESSING" | "COMPLETED" | "FAILED";

/** Something that was asked for and is not done, though the work goes on. */
export interface GenerationWarning {
  /** The kind of warning. New kinds can be added. */
  code: string;
  /** What is left out, and what to do about it. */
  message: string;
}

/** The answer of a server that can take work. */
export interface Health {
  /** This is always `ok`. */
  status: "ok";
}

/** One take of a shot. It appears at once, with no picture yet. */
export interface ImageMedia {
  /** The image's id on the shot, by which it is selected. */
  id: string;
  /** The picture's address. It is an empty string until the take is completed. */
  imageURL: string;
  /** The address of a small copy. It is an empty string until the take is completed. */
  thumbnailURL: string;
  /** The width in pixels. It is null until there is a picture, and may be for an older one. */
  width: number | null;
  /** The height in pixels. It is null until there is a picture, and may be for an older one. */
  height: number | null;
  /**
   * A tiny copy to show while the picture loads, as a `data:` URL of at most 400 characters.
   * It is null until there is a picture, and may be for an older one.
   */
  placeholder: string | null;
  /** Whether this is the shot's selected image. At most one is, and it is always completed. */
  isSelected: boolean;
  /**
   * This rises when the take changes, but not when the selection moves. Of two copies, keep
   * the one with the higher version.
   */
  version: number;
  /** The take's status, model and batch. */
  imageParams: ImageParams;
  /**
   * The id of the generation that makes the take. Use it with the generation routes to cancel
   * or retry.
   */
  generationId: string;
  /** The picture's media id. It is null until the take is completed. */
  mediaId: string | null;
  /**
   * Why the take failed, with the same codes as a `Prediction`'s `error`. It is null unless
   * the take has failed.
   */
  error: Failure | null;
  /**
   * What was asked for and is not done: the warnings of the take's generation, and then those
   * of its prediction.
   */
  warnings: GenerationWarning[];
}

/** How a take is made, and how far it has come. */
export interface ImageParams {
  /** The id of the take's job, which is also its prediction's id. */
  assetGenJobId: string;
  /** The model that makes the take. */
  assetGenModelConfig: UsedModelConfig;
  /**
   * A take is `processing` until it ends as `completed` or `failed`. A retry makes it
   * `processing` again.
   */
  assetGenJobStatus: ImageStatus;
  /**
   * The id of the take's batch, which is its generation's id. It is left out for a single
   * take.
   */
  batchId?: string | null;
  /** The number of takes in the batch. It is left out for a single take. */
  batchSize?: number | null;
  /** The take's place in the batch, counted from 0. It is left out for a single take. */
  batchIndex?: number | null;
  /** The images that the take was made from. It is left out if there were none. */
  generationRefs?: GenerationRef[] | null;
}

/**
 * A take is `processing` until it ends as `completed` or `failed`. A retry makes it
 * `processing` again.
 */
export type ImageStatus = "processing" | "completed" | "failed";

/** Where a picture is. */
export interface ImportRequest {
  /**
   * A public `https:` URL of at most 8,192 characters, with no user name or password. Or a
   * `data:` URL, in a body of at most 6,000,000 bytes.
   */
  url: string;
  /**
   * The file's name. The default is the end of the URL's path if that has a picture's
   * extension, and otherwise `image`.
   */
  filename?: string | null;
  /**
   * The file's SHA-256, in hexadecimal. It makes an `Idempotency-Key` cover the file, and any
   * other file is rejected.
   */
  sha256?: string | null;
  /**
   * How many days to keep it, from this request. Then it goes as if it had been deleted,
   * except that media stays for as long as something refers to it. The default is to keep it
   * until it is deleted.
   */
  expires_in_days?: number | null;
}

/**
 * A job is `queued` while it waits its turn, and then `running`. It ends as `completed`,
 * `failed`, `cancelled` or `timed_out`.
 */
export type JobStatus = "queued" | "running" | "completed" | "failed" | "cancelled" | "timed_out";

/** Something in a list's request that had no effect. */
export interface ListWarning {
  /** The kind of warning. So far there is `unknown_parameter`. */
  code: string;
  /** What was ignored, in words for a person. */
  message: string;
}

/** An uploaded image, or an image or a clip that a generation made. */
export interface Media {
  /** The id by which other requests name this media. */
  id: string;
  /** The user who made it. It is null for what the organization made itself. */
  user_id: string | null;
  /** The name that an upload came with. It is null for a generation's result. */
  filename: string | null;
  /** When the upload was started, or the result was stored. */
  created_at: string;
  /**
   * When an upload with `expires_in_days` goes, unless something refers to it. It is null for
   * any other upload, and for a result, which goes with its generation.
   */
  expires_at: string | null;
  /**
   * An upload is `PENDING` until its file has arrived and been checked. It is then `READY` to
   * use, or `REJECTED` with an `error`.
   */
  status: MediaStatus;
  /**
   * The address of the stored file. It needs no credential and does not expire, but cannot be
   * guessed. It is null unless the status is `READY`.
   */
  url: string | null;
  /**
   * The address of a WebP of at most 384 pixels a side. It is null unless the status is
   * `READY`.
   */
  thumbnail_url: string | null;
  /**
   * The stored file's type: `image/webp`, or for a provider's clip `video/mp4`,
   * `video/quicktime` or `video/webm`. It is null unless the status is `READY`.
   */
  content_type: string | null;
  /** The width in pixels. It is null unless the status is `READY`. */
  width: number | null;
  /** The height in pixels. It is null unless the status is `READY`. */
  height: number | null;
  /**
   * A tiny copy to show while the picture loads, as a `data:` URL of at most 400 characters.
   * It is null until there is a picture, and may be for an older one.
   */
  placeholder: string | null;
  /** Whether it is a video or an animation, which has no renditions or exports. */
  is_clip: boolean;
  /** The stored file's size in bytes. It is null unless the status is `READY`. */
  bytes: number | null;
  /**
   * Why the file was rejected. It is null unless the status is `REJECTED`. Its `code` is one
   * of these: - `empty_file`: The file has no bytes. - `not_an_image`: The file is damaged, or
   * is not in a supported format. The message names camera RAW, PSD, JPEG XL, JPEG 2000 and
   * video, and says what to export. - `truncated_image`: The file was cut short. -
   * `file_too_large`: The file is larger than 50 MiB. - `too_many_pixels`: The image has more
   * than 65 million pixels. - `side_too_long`: A side is longer than 16,383 pixels. -
   * `too_many_frames`: The animation has more than 10,000 frames. - `too_many_parts`: The file
   * has too many scans, chunks, segments or boxes. - `digest_mismatch`: The file does not have
   * the `sha256` that the request declared. - `upload_expired`: No file arrived before the
   * form expired. - `download_failed`: The URL gave no file. The message has the status or the
   * fault. - `url_not_allowed`: The URL leads to a private address, or redirects to one that
   * is not `https:` or has a password. - `internal_error`: The server kept failing on the
   * file. Upload it again.
   */
  error: Failure | null;
}

/**
 * An upload is `PENDING` until its file has arrived and been checked. It is then `READY` to
 * use, or `REJECTED` with an `error`.
 */
export type MediaStatus = "PENDING" | "READY" | "REJECTED";

/** A model, and more inputs for it. */
export interface ModelConfig {
  /** An id from `GET /api/v1/models`, or `external/<pool>` for your own machines. */
  model: string;
  /**
   * More inputs for the model, under the model's own names. They can take 4,096 bytes as JSON,
   * nested 8 deep.
   */
  params?: Record<string, unknown> | null;
  /**
   * The models that take over, in order, when a slot's model is down, out of credit, retired
   * or wrongly keyed. None does after a safety refusal, a mistake in the request or a call
   * whose outcome is unknown. They get no `params`. The default is the model's `fallback` in
   * the model table, and an empty list turns that off.
   */
  fallbackModels?: string[] | null;
}

/**
 * An entry of the model table. A field that is left out is as in `like`, or has its default.
 * Null puts a field back to its default. A dot in the name of a model's input nests it.
 */
export interface ModelEntry {
  /** The provider, a slash, and the provider's name for the model. */
  id: string;
  /** A model to copy as it is at this moment, except for its price, `regions` and `fallback`. */
  like?: string | null;
  /** The task types that it does. */
  tasks?: string[] | null;
  /** What a request must have: `prompt`, an image in a role, or any `image`. */
  needs?: ("source" | "mask" | "subject" | "product" | "style" | "background" | "prompt" | "image")[] | null;
  /** It can only be false: it runs only when named. */
  default?: false | null;
  /** The models or pools that take over from it, in order, unless a request names its own. */
  fallback?: string[] | string | null;
  /** The Bedrock regions that offer it. */
  regions?: string[] | null;
  /** How long it may run. The default is 240. */
  timeout_seconds?: number | null;
  /**
   * US dollars for each `price_unit`. It counts under a token's budget. Under the
   * organization's budget the model is refused, whatever its price.
   */
  price?: number | null;
  /** What `price` pays for. The default is an image. */
  price_unit?: "image" | "megapixel" | "second" | null;
  /** The price of each megapixel after the first, counting inputs. */
  price_extra_megapixel?: number | null;
  /** Prices that depend on one of its inputs. */
  price_by?: PriceRule | null;
  /** The name of its input for the prompt. */
  prompt?: string | null;
  /** The name of its input for the seed. */
  seed?: string | null;
  /** The lowest seed that it takes. The default is 0. */
  min_seed?: number | null;
  /** The highest seed that it takes. The default is 2^31-1. */
  max_seed?: number | null;
  /** The name of its input for each role of image. */
  images?: Record<string, string> | null;
  /** The input that takes all other images, except a mask. */
  image_list?: string | null;
  /** A larger input is scaled down. The default is 2048 by 2048. */
  max_input_pixels?: number | null;
  /** An input with a longer side is scaled down. */
  max_input_side?: number | null;
  /** An input with a shorter side is scaled up. */
  min_input_side?: number | null;
  /** The most that an input's sides can differ, times. */
  max_input_ratio?: number | null;
  /** The largest file that it takes. */
  max_input_bytes?: number | null;
  /** The most that its input files can have together. */
  max_total_bytes?: number | null;
  /** How many images it takes, not counting a mask. */
  max_images?: number | null;
  /** Whether it reads transparency. */
  takes_alpha?: boolean | null;
  /** The most for its inputs and output together. */
  max_total_megapixels?: number | null;
  /** How it takes the size of the result. */
  size?: SizeRule | null;
  /** How it takes each of these fields of a request. */
  options?: Record<string, OptionRule> | null;
  /** Whether it only removes the background. */
  cuts_out?: boolean | null;
  /** The inputs that make it draw on transparency. */
  transparent?: Record<string, unknown> | null;
  /** Inputs that a request's `params` can replace. None can be an address or a key. */
  defaults?: Record<string, unknown> | null;
  /** Inputs that a request's `params` cannot replace. None can be an address or a key. */
  fixed?: Record<string, unknown> | null;
}

/** A model of the server's, or of your organization's own. */
export interface ModelInfo {
  /** The name to give as a request's `model`. */
  id: string;
  /** Who runs the model. It is the first part of `id`. */
  provider: string;
  /** The task types that it does, such as `GENERATION` and `EDITING`. */
  task_types: string[];
  /**
   * The task types that use it when a request names no model. `SKETCH` stands for a
   * `GENERATION` from a source image.
   */
  default_for: string[];
  /**
   * What a request must have: `prompt`, an image in a role such as `source`, or `image` for
   * any image.
   */
  needs: string[];
  /** Whether it takes a seed. If it does not, the same seed can give another image. */
  seeded: boolean;
  /** Whether it is the draft engine, which processes images and calls no AI model. */
  draft: boolean;
  /**
   * The US dollars that an image of one megapixel costs. It is null when the model has no
   * price, or is priced by the second.
   */
  price: number | null;
  /** The US dollars that each `price_unit` costs. It is null when the model has no price. */
  unit_price: number | null;
  /**
   * What `unit_price` pays for: an image, a megapixel or a second of video. A model with no
   * price has no unit.
   */
  price_unit: "image" | "megapixel" | "second" | null;
  /** Whether your organization added it, and so can remove it. */
  own: boolean;
  /**
   * Whether the server can call it. It is false only for one of your own whose provider the
   * server has no key for, or whose `regions` lack the server's.
   */
  configured: boolean;
  /** The models that take over from it, in order, unless a request names its own. */
  fallback: string[];
}

/** What one model made in the period. */
export interface ModelUsage {
  /** The model's id. */
  model: string;
  /** The number of images and clips that it made. Each agentic attempt counts. */
  images: number;
  /**
   * The number of times that a slot ended in `ERROR` on this model, by a cancel too. A slot
   * that left it for a fallback counts for the model on which it ended.
   */
  failed: number;
  /**
   * What its images cost at the price at which they were accepted, leaving out failed attempts
   * that were billed. It is null if none of them had a price.
   */
  estimated_cost: number | null;
  /**
   * How many of `images` had no price. Unless it is 0, the real cost is above
   * `estimated_cost`.
   */
  unpriced_images: number;
}

/** A type of node that a graph can use. */
export interface NodeInfo {
  /** The name to give as a node's `type`. */
  type: string;
  /** The names of its inputs. Each can be set in the node's `data`, or fed by an edge. */
  inputs: string[];
  /** The inputs that must have a value or an edge. */
  required: string[];
}

/** How a model takes one of a request's numbers. */
export interface OptionRule {
  /** The name of the model's input. */
  field: string;
  /** The nearest of these is sent. */
  choices?: number[];
  /** Whether to send one minus the value, as fidelity for strength. */
  invert?: boolean;
  /** With this, the number is sent as text, and this follows it. */
  suffix?: string | null;
  /** What is sent in place of each choice, for a model that counts in another unit. */
  sends?: number[];
}

/** The attempts of an agentic slot. */
export interface OrchestratedShot {
  /**
   * Whether an attempt reached `min_confidence_score`. If none does, or the judge or a later
   * attempt fails, the slot completes with its best image so far.
   */
  accepted: boolean;
  /** The attempts so far, oldest first. */
  attempts: Attempt[];
}

/** Where to download the bytes that a user or a model gave. */
export interface Original {
  /** The file's address. It needs no credential. */
  url: string;
  /** The file's type, such as `image/png`. */
  content_type: string;
  /** The file's size in bytes. */
  bytes: number;
  /** When the address may stop working. */
  expires_at: string;
}

/** A batch of takes that has been accepted. */
export interface Pending {
  /** This is always `pending`. Each take's own status is on its image. */
  status: "pending";
  /** The batch's id, which is the same as `generationId`. It is left out for a single take. */
  batchId?: string | null;
  /** The number of takes in the batch. It is left out for a single take. */
  batchSize?: number | null;
  /** The `assetGenJobId` of each new image, in the batch's order. */
  placeholderJobIds: string[];
  /**
   * The id of the generation that makes the takes. Use it with the generation routes to cancel
   * or retry.
   */
  generationId: string;
  /** The shot, with an image for each take. */
  shot: Shot;
}

/** A queue of tasks for machines of your own. */
export interface Pool {
  /** The pool's name, as in the model `external/<name>`. */
  name: string;
  /** How many tasks wait to be claimed. It can be a moment out of date. */
  waiting: number;
  /** Whether the pool hands out no tasks. */
  paused: boolean;
  /**
   * When a machine last asked for a task, whether or not it got one, to within 15 seconds. It
   * is null if none ever has, as with a mistyped name.
   */
  last_claim_at: string | null;
}

/** A job that waits in the job queue. */
export interface Position {
  /** The job's id. */
  jobId: string;
  /** The user who made it. It is left out if none did. */
  user_id?: string | null;
  /** The job's `workflow_id`, or null if it has none. */
  workflowId: string | null;
  /** The job's position among those that wait, counted from 1. */
  position: number;
  /** Whether the job may run beside other jobs of its workflow. */
  concurrent: boolean;
}

/** One slot of a generation, which makes one image or clip. */
export interface Prediction {
  /** The slot's id, which stays the same through retries. */
  id: string;
  /** The id of the generation that the slot belongs to. */
  generation_id: string;
  /** The slot's place in its generation, counted from 0. */
  batch_index: number;
  /**
   * A slot is `PENDING` until it starts, then `GENERATING`, and ends as `COMPLETED` or
   * `ERROR`. Only a retry opens it again.
   */
  status: SlotStatus;
  /**
   * The id of the slot's latest task. It changes with each new try, such as one after a
   * timeout.
   */
  task_id: string;
  /**
   * The model that runs this slot, or that ran it last. A completed agentic slot shows that of
   * the attempt that it kept.
   */
  model: string;
  /** The slot's seed. A completed agentic slot shows that of the attempt that it kept. */
  seed: number;
  /**
   * The result's media id, which other requests can name as a source. It is null until the
   * slot is `COMPLETED`.
   */
  media_id: string | null;
  /**
   * The address of the image or clip. It needs no credential and does not expire. It is null
   * until the slot is `COMPLETED`.
   */
  result_image_url: string | null;
  /** The address of a small copy of the result. It is null until the slot is `COMPLETED`. */
  thumbnail_url: string | null;
  /** The width in pixels. It is null until there is a picture, and may be for an older one. */
  width: number | null;
  /** The height in pixels. It is null until there is a picture, and may be for an older one. */
  height: number | null;
  /**
   * A tiny copy to show while the picture loads, as a `data:` URL of at most 400 characters.
   * It is null until there is a picture, and may be for an older one.
   */
  placeholder: string | null;
  /** Whether the slot makes a video or an animation, which has no renditions. */
  is_clip: boolean;
  /**
   * Why the slot failed. It is null unless the status is `ERROR`. Its `code` is one of these:
   * - `provider_error`: The model, or your own machine, reported a failure. -
   * `provider_timeout`: No result came in time. - `refused`: A safety filter refused the
   * request or its result. - `outcome_unknown`: The request left and got no answer. It may
   * have been billed, so it was not sent again. - `invalid_result`: The result was not a
   * usable image or clip. - `invalid_mask`: The mask is empty, too faint or ambiguous. No
   * model was called. - `cancelled`: You cancelled it, or the job that it belongs to ended. -
   * `internal_error`: The server's own handlers kept failing. Its logs say why.
   */
  error: Failure | null;
  /**
   * What was left undone in making the result. It is empty until the slot is `COMPLETED`. Each
   * `code` is one of these: - `not_carried_out`: The model left alone something that it cannot
   * do. - `shape_changed`: The model changed the picture's shape, so its edit was stretched to
   * fit. - `recompressed`: The picture is too large to store without loss, so every pixel may
   * differ slightly from the source.
   */
  warnings: GenerationWarning[];
  /** Why the slot waits. It is null while it is being made, and once it has ended. */
  waiting: Waiting | null;
  /**
   * Each try so far, oldest first, through every retry. Past 20, the oldest that only met a
   * rate limit are dropped, and then the oldest.
   */
  attempts: TaskAttempt[];
  /**
   * What its tries have cost so far in US dollars, at the prices that it was accepted with. A
   * try counts if it was billed or may have been, even if it failed or is still running. It is
   * null if one of those has no price.
   */
  cost_usd: number | null;
  /**
   * This rises with each change to the slot. Of two copies, keep the one with the higher
   * version.
   */
  version: number;
  /** The attempts and their scores. It is null unless the generation is agentic. */
  orchestrated_shot: OrchestratedShot | null;
}

/** The prices that replace the usual one when the input `field` has one of these values. */
export interface PriceRule {
  /** The name of the model's input. */
  field: string;
  /** The US dollars for each value of that input. */
  prices: Record<string, number>;
}

/** Where its tasks stand in a pool's queue. */
export type Priority = "low" | "normal" | "high";

/** The body of every error, in the form of RFC 9457. */
export interface Problem {
  /** This is always `about:blank`. Use `code` to tell errors apart. */
  type: string;
  /** The name of the HTTP status. */
  title: string;
  /** The HTTP status. */
  status: number;
  /** What went wrong, in words for a person. The wording can change. */
  detail: string;
  /** A stable name for the cause. Each route lists the codes that it can give. */
  code: string;
  /** The fields at fault, up to 20 of them. It is left out when no field is to blame. */
  errors?: FieldFault[] | null;
  /**
   * With `media_in_use`, up to 10 of your things that refer to the media. `detail` says if
   * there are more. It is left out of every other error.
   */
  referenced_by?: Referrer[] | null;
}

/** A storyboard: the shots that were made in one name. */
export interface Project {
  /** Your name for the project. */
  projectId: string;
}

/** An organization's running and waiting jobs, or one user's. */
export interface Queue {
  /** The most jobs that the organization can run at once. */
  max_concurrent_jobs: number;
  /** The ids of the running jobs, in no set order. */
  running: string[];
  /** Those of the running jobs that users made. It is left out if there are none. */
  running_for_users?: UserJob[] | null;
  /** The waiting jobs, in their order. */
  positions: Position[];
}

/** The user's choices for any takes that a chat message starts. */
export interface ReferenceData {
  /** How many takes to make. The default is 1. The planner never sees this number. */
  imageGenerationCount?: number | null;
  /** The model for every take. The default is the server's for the kind of request. */
  modelConfig?: ModelConfig | null;
}

/** Something that refers to media, and so keeps it from being deleted. */
export interface Referrer {
  /**
   * What it is: a `generation` or a `shot`, or a `subject`, `product`, `style` or `guideline`
   * of the catalog. New types can be added.
   */
  type: string;
  /** Its id, as the route that deletes it takes it. */
  id: string;
}

/** An image, and how much to enlarge it. */
export interface RefineRequest {
  /** How many slots to run. Each makes one image or clip. */
  batch_size?: number;
  /**
   * The words for the model, passed on as typed. Without them, the model gets a sentence that
   * says what the other fields ask for, on a route that has one. An agentic prompt has at most
   * 4,000 characters.
   */
  prompt?: string | null;
  /**
   * The first slot's seed, from 0 to 2^53-1. Slot `i` gets `seed + i`, which wraps round to 1
   * after 2^31-1, or after 2^53-1 if `seed` is larger than that. The default, and -1, is a
   * random one.
   */
  seed?: number | null;
  /**
   * The model for every slot: an id from `GET /api/v1/models`, or `external/<pool>` for your
   * own machines. The default is the server's for the task type, which is the draft engine
   * when no configured model fits.
   */
  model?: string | null;
  /** One model for each slot, in place of `model`. It must have `batch_size` entries. */
  models?: string[] | null;
  /**
   * The models that take over, in order, when a slot's model is down, out of credit, retired
   * or wrongly keyed. None does after a safety refusal, a mistake in the request or a call
   * whose outcome is unknown. They get no `params`. The default is the model's `fallback` in
   * the model table, and an empty list turns that off.
   */
  fallback_models?: string[] | null;
  /**
   * More inputs for the model, under the model's own names. They cannot replace the prompt,
   * the seed, an image or an input that the model table fixes. They can take 4,096 bytes as
   * JSON, nested 8 deep. A user needs a token with `allow_params`.
   */
  params?: Record<string, unknown> | null;
  /**
   * With `AGENTIC`, a judge scores each result, and a slot that scores too low runs again with
   * a new seed and the judge's feedback. Every attempt is a paid image. With `BASE`, nothing
   * is judged.
   */
  generation_type?: "BASE" | "AGENTIC";
  /**
   * The most images that one slot may make. The default is 3. It needs `generation_type` to be
   * `AGENTIC`.
   */
  max_attempts?: number | null;
  /**
   * The score at which an attempt is accepted. The default is 0.7. It needs `generation_type`
   * to be `AGENTIC`.
   */
  min_confidence_score?: number | null;
  /**
   * The judge: a language model's provider, such as `gemini`, with or without `/<model>`; or
   * `local`, which checks sharpness, exposure and colours and does not read the prompt. The
   * default is the server's language model, or else `local`, and a user can name only those
   * two. It needs `generation_type` to be `AGENTIC`.
   */
  evaluation_provider?: string | null;
  /**
   * Where to POST the `GENERATION_UPDATED` event that ends the generation, as a signed
   * webhook. It is an HTTP or HTTPS address with no user name or password, on a public host
   * unless the server allows private ones. The API never shows it again. A user cannot send
   * it.
   */
  webhook_url?: string | null;
  /**
   * Your own labels, as a map of text to text. The generation returns them as they came, in
   * its answers, its `GENERATION_UPDATED` events and its webhooks, and no model sees them.
   * There can be 16, with names of 1 to 64 characters and values of up to 512, in 2,048 bytes
   * in all.
   */
  metadata?: Record<string, string> | null;
  /**
   * Where its tasks stand in a pool's queue, which goes by priority and then by age. A task
   * that is 30 minutes older than another makes up for one level. Other models start every
   * slot at once, so it changes nothing for them. A user cannot ask for `high`.
   */
  priority?: "low" | "normal" | "high";
  /**
   * How many days to keep it, from this request. Then it goes as if it had been deleted,
   * except that media stays for as long as something refers to it. The default is to keep it
   * until it is deleted.
   */
  expires_in_days?: number | null;
  /**
   * Check the request and answer 200 with its models, prompt and cost. Nothing is created. It
   * is refused as the request itself would be, except for the limit on open slots.
   */
  dry_run?: boolean;
  /** The id of the image to work on, which must be `READY`. */
  source_media_id: string;
  /**
   * What each side is multiplied by. The result can have at most 64 megapixels, and 16,383
   * pixels a side.
   */
  scale?: 2 | 4;
}

/** A request for new takes from a shot's sketch. */
export interface RestartRequest {
  /** The shot's id. */
  shotId: string;
  /** How many takes to make. */
  count?: number;
  /** The model for every take. The default is the server's for this kind of request. */
  modelConfig?: ModelConfig | null;
  /** One model for each take, in place of `modelConfig`. It must have `count` entries. */
  modelConfigs?: ModelConfig[] | null;
  /**
   * A new description for the shot. The old one moves to `descriptionHistory`. Without it, the
   * description stays.
   */
  description?: string | null;
  /**
   * A new camera angle for the shot. The old one moves to `descriptionHistory`. Without it,
   * the angle stays.
   */
  cameraAngle?: string | null;
}

/** A job to run. It needs a `graph` or a `workflow_id`. Unknown fields are ignored. */
export interface RunRequest {
  /**
   * Your own id for the job, of up to 100 printable ASCII characters. The default is a new
   * UUID.
   */
  job_id?: string | null;
  /**
   * The id of the stored workflow to run. With a `graph` it can be any name, and only says
   * which jobs take turns.
   */
  workflow_id?: string | null;
  /**
   * A graph to run in place of a stored one. The graph has 1 to 100 `nodes`, each `{id, type,
   * data}`, and its `edges`, each `{source, target, targetHandle}`. A node's `data` holds its
   * inputs, and an edge feeds one node's output to the input `targetHandle` of another. `GET
   * /api/v1/nodes` lists the types.
   */
  graph?: Record<string, unknown> | null;
  /**
   * Values for the graph's input nodes, each under its node's `name`. With the graph, they can
   * take 262,144 bytes as JSON.
   */
  params?: Record<string, unknown> | null;
  /** Whether the job may run beside other jobs of its workflow. By default it waits for them. */
  concurrent?: boolean | null;
}

/** The image to select on a shot. */
export interface SelectionRequest {
  /** The shot's id. */
  shotId: string;
  /** The `id` of one of the shot's completed images. */
  imageId: string;
}

/** One frame of a storyboard: its description, its sketch and its takes. */
export interface Shot {
  /** The shot's id. */
  id: string;
  /** Your name for its project. Its events have the topic `project:<projectId>`. */
  projectId: string;
  /** The user who made it. It is left out if none did. */
  userId?: string | null;
  /** Its place in the story, lowest first. Shots of one position go by their ids. */
  position: number;
  /**
   * The shape of the takes that are made from its words or its sketch, such as `16:9`. If it
   * is null, they follow the sketch, or else are square.
   */
  aspectRatio: string | null;
  /** What the shot shows. It can be empty. */
  description: string;
  /** The camera angle, or null if none was given. */
  cameraAngle: string | null;
  /** The last 10 earlier descriptions, or fewer if they are long, oldest first. */
  descriptionHistory: EarlierDescription[];
  /** The sketch's media id, or null if the shot has no sketch. */
  sketchMediaId: string | null;
  /** The sketch's address, or null if the shot has no sketch. */
  sketchURL: string | null;
  /** The newest 24 takes and always the selected one, oldest first. */
  images: ImageMedia[];
  /** The number of takes in all, including failed ones and those beyond `images`. */
  imageCount: number;
  /**
   * This rises when the shot is patched or reworded, or its number of takes changes. Each
   * image and the selection have versions of their own.
   */
  version: number;
  /** This starts at 0, and rises by one each time that the selection moves. */
  selectionVersion: number;
}

/** An answer that holds one shot. */
export interface ShotAnswer {
  /** The shot as it stands. */
  shot: Shot;
}

/** The work on one take of a shot. It has nothing to do with a workflow's job. */
export interface ShotJob {
  /** The job's id, which its image has as `assetGenJobId`. */
  id: string;
  /**
   * A take is `processing` until it ends as `completed` or `failed`. A retry makes it
   * `processing` again.
   */
  status: ImageStatus;
  /**
   * The id of the generation that makes the take. Use it with the generation routes to cancel
   * or retry.
   */
  generationId: string;
  /**
   * Why the take failed, with the same codes as a `Prediction`'s `error`. It is null unless
   * the take has failed.
   */
  error: Failure | null;
}

/** A shot, and the jobs of one batch of its takes. */
export interface ShotWithJobs {
  /** The shot, with an image for each take. */
  shot: Shot;
  /** The first of `jobs`. */
  job: ShotJob;
  /** One job for each take, in the batch's order. */
  jobs: ShotJob[];
}

/** How a model takes the size of its result. */
export interface SizeRule {
  /**
   * `object` sends `{width, height}` as `field`, `text` sends `WxH` there, `ratio` sends the
   * nearest of `ratios` there, and `sides` sends `width` and `height`.
   */
  form: "object" | "text" | "sides" | "ratio";
  /** The name of the model's input. */
  field?: string;
  /** The shapes that it takes, as `W:H`. */
  ratios?: string[];
  /** Each side is a multiple of this. */
  multiple?: number;
  /** The longest side that it makes. */
  max_side?: number;
  /** The fewest pixels that it makes. */
  min_pixels?: number;
  /** The most pixels that it makes. */
  max_pixels?: number;
  /** The most for the long side over the short one. */
  max_ratio?: number;
  /** The input that takes a resolution by name. */
  tier_field?: string;
  /** Each resolution's name, and the side of its square. */
  tiers?: Record<string, number>;
}

/**
 * A slot is `PENDING` until it starts, then `GENERATING`, and ends as `COMPLETED` or
 * `ERROR`. Only a retry opens it again.
 */
export type SlotStatus = "PENDING" | "GENERATING" | "COMPLETED" | "ERROR";

/** A catalog entry as a generation used it. Later changes to the entry do not reach it. */
export interface Snapshot {
  /** The kind of entry: `subject`, `product`, `style` or `guideline`. */
  kind: string;
  /** The entry's id. */
  id: string;
  /** The name that the entry had. */
  name: string;
  /** The description that the entry had, which can be empty. */
  description: string;
  /**
   * The id of the entry's first image. It is null for a guideline, and for an entry with no
   * image.
   */
  media_id: string | null;
}

/** The way in to the WebSocket. */
export interface SocketTicket {
  /** The address to connect to. It works once, within a minute. */
  url: string;
  /**
   * When your credential expires, and the socket with it. Connect again with a fresh
   * credential by then. It is null for an API key.
   */
  expires_at: string | null;
}

/** An image to enhance, and how strongly. */
export interface StrengthRequest {
  /** How many slots to run. Each makes one image or clip. */
  batch_size?: number;
  /**
   * The words for the model, passed on as typed. Without them, the model gets a sentence that
   * says what the other fields ask for, on a route that has one. An agentic prompt has at most
   * 4,000 characters.
   */
  prompt?: string | null;
  /**
   * The first slot's seed, from 0 to 2^53-1. Slot `i` gets `seed + i`, which wraps round to 1
   * after 2^31-1, or after 2^53-1 if `seed` is larger than that. The default, and -1, is a
   * random one.
   */
  seed?: number | null;
  /**
   * The model for every slot: an id from `GET /api/v1/models`, or `external/<pool>` for your
   * own machines. The default is the server's for the task type, which is the draft engine
   * when no configured model fits.
   */
  model?: string | null;
  /** One model for each slot, in place of `model`. It must have `batch_size` entries. */
  models?: string[] | null;
  /**
   * The models that take over, in order, when a slot's model is down, out of credit, retired
   * or wrongly keyed. None does after a safety refusal, a mistake in the request or a call
   * whose outcome is unknown. They get no `params`. The default is the model's `fallback` in
   * the model table, and an empty list turns that off.
   */
  fallback_models?: string[] | null;
  /**
   * More inputs for the model, under the model's own names. They cannot replace the prompt,
   * the seed, an image or an input that the model table fixes. They can take 4,096 bytes as
   * JSON, nested 8 deep. A user needs a token with `allow_params`.
   */
  params?: Record<string, unknown> | null;
  /**
   * With `AGENTIC`, a judge scores each result, and a slot that scores too low runs again with
   * a new seed and the judge's feedback. Every attempt is a paid image. With `BASE`, nothing
   * is judged.
   */
  generation_type?: "BASE" | "AGENTIC";
  /**
   * The most images that one slot may make. The default is 3. It needs `generation_type` to be
   * `AGENTIC`.
   */
  max_attempts?: number | null;
  /**
   * The score at which an attempt is accepted. The default is 0.7. It needs `generation_type`
   * to be `AGENTIC`.
   */
  min_confidence_score?: number | null;
  /**
   * The judge: a language model's provider, such as `gemini`, with or without `/<model>`; or
   * `local`, which checks sharpness, exposure and colours and does not read the prompt. The
   * default is the server's language model, or else `local`, and a user can name only those
   * two. It needs `generation_type` to be `AGENTIC`.
   */
  evaluation_provider?: string | null;
  /**
   * Where to POST the `GENERATION_UPDATED` event that ends the generation, as a signed
   * webhook. It is an HTTP or HTTPS address with no user name or password, on a public host
   * unless the server allows private ones. The API never shows it again. A user cannot send
   * it.
   */
  webhook_url?: string | null;
  /**
   * Your own labels, as a map of text to text. The generation returns them as they came, in
   * its answers, its `GENERATION_UPDATED` events and its webhooks, and no model sees them.
   * There can be 16, with names of 1 to 64 characters and values of up to 512, in 2,048 bytes
   * in all.
   */
  metadata?: Record<string, string> | null;
  /**
   * Where its tasks stand in a pool's queue, which goes by priority and then by age. A task
   * that is 30 minutes older than another makes up for one level. Other models start every
   * slot at once, so it changes nothing for them. A user cannot ask for `high`.
   */
  priority?: "low" | "normal" | "high";
  /**
   * How many days to keep it, from this request. Then it goes as if it had been deleted,
   * except that media stays for as long as something refers to it. The default is to keep it
   * until it is deleted.
   */
  expires_in_days?: number | null;
  /**
   * Check the request and answer 200 with its models, prompt and cost. Nothing is created. It
   * is refused as the request itself would be, except for the limit on open slots.
   */
  dry_run?: boolean;
  /** The id of the image to work on, which must be `READY`. */
  source_media_id: string;
  /** How strong the effect is, from the least at 0 to the most at 1. */
  strength?: number;
}

/** One try at a slot. */
export interface TaskAttempt {
  /** The id of the task. */
  task_id: string;
  /** The model that it was for. */
  model: string;
  /** When it started. */
  started_at: string;
  /** When it ended. It is null while it runs. */
  ended_at: string | null;
  /**
   * Why it gave no image, with the codes of a prediction's `error`. It is null while it runs,
   * and if it gave one.
   */
  error: Failure | null;
}

/** A report that a task's result has been uploaded, which asks for it to be ingested now. */
export interface TaskCompletion {
  /**
   * A few facts about how the result is made, such as the checkpoint, in up to 2,048 bytes of
   * JSON. The recipe shows them as `worker`. They replace those of an earlier report on this
   * task.
   */
  metadata?: Record<string, unknown> | null;
  /**
   * What the task asked for and does not get. The completed slot shows the first 5, each cut
   * to 300 bytes, as `not_carried_out` warnings, also to a user. They replace those of an
   * earlier report on this task.
   */
  warnings?: string[] | null;
  /** This marks the report as a completion. */
  type: "task.completed";
}

/** A machine's report on a task that it has claimed. */
export type TaskEvent = TaskStart | TaskProgress | TaskCompletion | TaskFailure | TaskRelease;

/** A report that a task gave no result. */
export interface TaskFailure {
  /** This marks the report as a failure. */
  type: "task.failed";
  /** What went wrong. Its first 500 characters become the message of the slot's `error`. */
  error: string;
  /**
   * Whether another try could work. If so, the slot is offered again at once, up to three
   * tasks in all.
   */
  retryable?: boolean;
  /**
   * Send `refused` if a safety filter flagged the request or its result. The slot then ends
   * with that code, whatever `retryable` says. The default is `provider_error`.
   */
  code?: "refused" | null;
}

/** An image that a task works from. */
export interface TaskInput {
  /**
   * What the image is for: `source`, `mask`, `subject`, `product`, `style` or `background`. A
   * product's photos after its first come last, each as `product_view`.
   */
  role: string;
  /** A signed address from which to GET the image, in sRGB. It lasts up to 6 hours. */
  url: string;
}

/** A report that a task is still running, which renews its lease. */
export interface TaskProgress {
  /**
   * A few facts about how the result is made, such as the checkpoint, in up to 2,048 bytes of
   * JSON. The recipe shows them as `worker`. They replace those of an earlier report on this
   * task.
   */
  metadata?: Record<string, unknown> | null;
  /**
   * What the task asked for and does not get. The completed slot shows the first 5, each cut
   * to 300 bytes, as `not_carried_out` warnings, also to a user. They replace those of an
   * earlier report on this task.
   */
  warnings?: string[] | null;
  /** This marks the report as one of progress. */
  type: "task.progress";
  /** How much of the work is done. */
  progress: number;
}

/**
 * A report that hands back a task which the machine could not begin. The slot is offered
 * again in its old place. This does not count among its three tasks, but a slot that is
 * handed back ten times goes to its fallback, or fails.
 */
export interface TaskRelease {
  /** This marks the report as a handing back. */
  type: "task.released";
  /** Why. Its first 500 characters become the error of this try in `attempts`. */
  reason?: string | null;
}

/** A task's image or clip, and how it was made. */
export interface TaskResult {
  /** The address of the image or clip. */
  result_image_url: string;
  /** The seed that it was made with. */
  seed: number;
  /**
   * The recipe: `model`, `prompt`, `task_type`, `options`, `inputs`, `seed` and `params`. It
   * also has the result's `width` and `height`, `timings` in milliseconds, and the slot's
   * `attempts`. Unless a pool made the result, it has `seed_ignored`, `estimated_cost` and any
   * facts from the provider. If the model ran with another seed, such as one within its
   * smaller range, that is `model_seed`. What a pool's machine reported as its `metadata` is
   * under `worker`.
   */
  metadata: Record<string, unknown>;
}

/** A report that work on a task has begun, which renews its lease. */
export interface TaskStart {
  /**
   * A few facts about how the result is made, such as the checkpoint, in up to 2,048 bytes of
   * JSON. The recipe shows them as `worker`. They replace those of an earlier report on this
   * task.
   */
  metadata?: Record<string, unknown> | null;
  /**
   * What the task asked for and does not get. The completed slot shows the first 5, each cut
   * to 300 bytes, as `not_carried_out` warnings, also to a user. They replace those of an
   * earlier report on this task.
   */
  warnings?: string[] | null;
  /** This marks the report as a start. */
  type: "task.started";
}

/** A credential that sees and spends only what is its user's. */
export interface Token {
  /** Send this as `Authorization: Bearer <token>`. */
  token: string;
  /** When the token stops working. */
  expires_at: string;
}

/** What the user may spend. Use is counted for the user, across all of their tokens. */
export interface TokenLimits {
  /**
   * The most slots that the user can have open at once. The default is the server's, which is
   * 32 unless it is set.
   */
  max_open_slots?: number | null;
  /**
   * The most slots that the user can start in one UTC day. The default is the server's, which
   * is 200 unless it is set.
   */
  daily_image_quota?: number | null;
  /** The most US dollars that the user can spend in one UTC day. By default there is no budget. */
  daily_budget_usd?: number | null;
}

/** Your backend's request for a credential that one of your users can hold. */
export interface TokenRequest {
  /** Your own name for the user. People who share one share all their work. */
  user_id: string;
  /** How many seconds the token lasts. */
  ttl_seconds?: number;
  /**
   * The only models that the user may run. By default, or if it is empty, the user may run
   * any.
   */
  models?: string[] | null;
  /**
   * Whether the user may send `params`, which can change what a model costs and turn its
   * safety checks off.
   */
  allow_params?: boolean;
  /** The user's own limits. */
  limits?: TokenLimits | null;
}

/** What the chat's planner started. */
export interface ToolResult {
  /** This is `edit_shot_image` or `restart_from_sketch`. */
  tool: string;
  /** The takes that the tool started. */
  result: Pending;
}

/** Changes to a shot. A field that is left out stays as it is, and null clears one. */
export interface UpdateShotRequest {
  /** A new description. The old one moves to `descriptionHistory`. */
  description?: string | null;
  /** A new camera angle. The old one moves to `descriptionHistory`. */
  cameraAngle?: string | null;
  /** The id of a `READY` image that later takes start from. */
  sketchMediaId?: string | null;
  /** The shape of later takes from its words or its sketch, such as `16:9`. */
  aspectRatio?: string | null;
  /**
   * Its place in the story. To move it between two shots, send the midpoint of their
   * positions. It cannot be null.
   */
  position?: number;
}

/** A form that takes one file, for an hour. */
export interface Upload {
  /** The id of the media that the file will become. */
  media_id: string;
  /** Where to POST the form. It needs no credential. */
  url: string;
  /** The form's fields. Send each one unchanged, before the file. */
  fields: Record<string, string>;
  /**
   * When a repeated request finds the media `READY`, the SHA-256 of the file that it was made
   * from. There is then nothing to send. Otherwise it is null.
   */
  received_sha256: string | null;
}

/** The file that you are about to upload. */
export interface UploadRequest {
  /** The file's name. The format is read from the bytes, and never from this. */
  filename: string;
  /**
   * The file's SHA-256, in hexadecimal. It makes an `Idempotency-Key` cover the file, and any
   * other file is rejected.
   */
  sha256?: string | null;
  /**
   * How many days to keep it, from this request. Then it goes as if it had been deleted,
   * except that media stays for as long as something refers to it. The default is to keep it
   * until it is deleted.
   */
  expires_in_days?: number | null;
}

/** What an organization or a user has made, and how near it is to its limits. */
export interface Usage {
  /** The first UTC day of the period, as `YYYY-MM-DD`. */
  since: string;
  /** The currency of every cost, which is always `USD`. */
  currency: string;
  /** The number of images and clips made in the period. */
  images: number;
  /**
   * What the images cost, leaving out those that have no price. The sum of the predictions'
   * `cost_usd` can be higher: that also counts failed attempts that were or may have been
   * billed, on any model that a slot tried.
   */
  estimated_cost: number;
  /**
   * How many of `images` had no price. Unless it is 0, the real cost is above
   * `estimated_cost`.
   */
  unpriced_images: number;
  /** The figures of each model that was used in the period, in the order of their ids. */
  models: ModelUsage[];
  /** The figures of each day on which something was made or failed, oldest first. */
  by_day: DailyUsage[];
  /**
   * With `group_by=user`, the 1,000 users who spent most, highest first, and otherwise null.
   * An erased user is in the totals only.
   */
  users: UserUsage[] | null;
  /** The user whose usage this is, if it is one user's. */
  user_id: string | null;
  /** The number of slots that are waiting or running at this moment. */
  open_slots: number;
  /** The most slots that can be open at once. */
  max_open_slots: number;
  /**
   * The number of slots started since midnight UTC, your own retries included. A user's leaves
   * out what was given back, and has each image of an agentic slot.
   */
  images_today: number;
  /** The most slots that can be started in one UTC day. */
  daily_image_quota: number;
  /**
   * What counts toward today's budget: attempts that were or may have been billed, on any
   * model that a slot tried, and what is reserved for open slots. Once they have ended, it is
   * the sum of `cost_usd` over the predictions accepted today, apart from unpriced attempts
   * and from a retry's earlier days.
   */
  cost_today_usd: number;
  /**
   * How many attempts `cost_today_usd` leaves out, because their model has no price. Each was
   * or may have been billed, and is counted when its slot ends.
   */
  unpriced_attempts_today: number;
  /** The most that the work accepted in one UTC day can cost, if there is a budget. */
  daily_budget_usd: number | null;
}

/** The model that makes a take. */
export interface UsedModelConfig {
  /** The model's id, whether you named it or it was the default. */
  model: string;
  /** The `params` that the request gave. It is left out if there were none. */
  params?: Record<string, unknown> | null;
}

/** One of your users, and what they are using. */
export interface User {
  /** Your own name for the user. */
  user_id: string;
  /** `erasing` from the request to erase the user until nothing of theirs is left. */
  status: "active" | "erasing";
  /** How many of the user's slots have not ended. */
  open_slots: number;
  /** How many images count against the user's quota in this UTC day. */
  images_today: number;
  /**
   * The US dollars that the user has spent in this UTC day, with what is reserved for their
   * open slots.
   */
  cost_today_usd: number;
  /**
   * How many attempts `cost_today_usd` leaves out, because their model has no price. Each was
   * or may have been billed, and is counted when its slot ends.
   */
  unpriced_attempts_today: number;
}

/** A user's running job. */
export interface UserJob {
  /** The job's id, which is unique only among that user's. */
  job_id: string;
  /** The user who made it. */
  user_id: string;
}

/** What one user made in the period. */
export interface UserUsage {
  /** The number of images and clips made. */
  images: number;
  /** The number of times that a slot ended in `ERROR`. */
  failed: number;
  /**
   * What the images cost, leaving out those that have no price, and failed attempts that were
   * billed.
   */
  estimated_cost: number;
  /**
   * How many of `images` had no price. Unless it is 0, the real cost is above
   * `estimated_cost`.
   */
  unpriced_images: number;
  /** The user's id. */
  user_id: string;
}

/** An image to make a clip from. */
export interface VideoRequest {
  /** How many slots to run. Each makes one image or clip. */
  batch_size?: number;
  /**
   * The words for the model, passed on as typed. Without them, the model gets a sentence that
   * says what the other fields ask for, on a route that has one. An agentic prompt has at most
   * 4,000 characters.
   */
  prompt?: string | null;
  /**
   * The first slot's seed, from 0 to 2^53-1. Slot `i` gets `seed + i`, which wraps round to 1
   * after 2^31-1, or after 2^53-1 if `seed` is larger than that. The default, and -1, is a
   * random one.
   */
  seed?: number | null;
  /**
   * The model for every slot: an id from `GET /api/v1/models`, or `external/<pool>` for your
   * own machines. The default is the server's for the task type, which is the draft engine
   * when no configured model fits.
   */
  model?: string | null;
  /** One model for each slot, in place of `model`. It must have `batch_size` entries. */
  models?: string[] | null;
  /**
   * The models that take over, in order, when a slot's model is down, out of credit, retired
   * or wrongly keyed. None does after a safety refusal, a mistake in the request or a call
   * whose outcome is unknown. They get no `params`. The default is the model's `fallback` in
   * the model table, and an empty list turns that off.
   */
  fallback_models?: string[] | null;
  /**
   * More inputs for the model, under the model's own names. They cannot replace the prompt,
   * the seed, an image or an input that the model table fixes. They can take 4,096 bytes as
   * JSON, nested 8 deep. A user needs a token with `allow_params`.
   */
  params?: Record<string, unknown> | null;
  /**
   * With `AGENTIC`, a judge scores each result, and a slot that scores too low runs again with
   * a new seed and the judge's feedback. Every attempt is a paid image. With `BASE`, nothing
   * is judged.
   */
  generation_type?: "BASE" | "AGENTIC";
  /**
   * The most images that one slot may make. The default is 3. It needs `generation_type` to be
   * `AGENTIC`.
   */
  max_attempts?: number | null;
  /**
   * The score at which an attempt is accepted. The default is 0.7. It needs `generation_type`
   * to be `AGENTIC`.
   */
  min_confidence_score?: number | null;
  /**
   * The judge: a language model's provider, such as `gemini`, with or without `/<model>`; or
   * `local`, which checks sharpness, exposure and colours and does not read the prompt. The
   * default is the server's language model, or else `local`, and a user can name only those
   * two. It needs `generation_type` to be `AGENTIC`.
   */
  evaluation_provider?: string | null;
  /**
   * Where to POST the `GENERATION_UPDATED` event that ends the generation, as a signed
   * webhook. It is an HTTP or HTTPS address with no user name or password, on a public host
   * unless the server allows private ones. The API never shows it again. A user cannot send
   * it.
   */
  webhook_url?: string | null;
  /**
   * Your own labels, as a map of text to text. The generation returns them as they came, in
   * its answers, its `GENERATION_UPDATED` events and its webhooks, and no model sees them.
   * There can be 16, with names of 1 to 64 characters and values of up to 512, in 2,048 bytes
   * in all.
   */
  metadata?: Record<string, string> | null;
  /**
   * Where its tasks stand in a pool's queue, which goes by priority and then by age. A task
   * that is 30 minutes older than another makes up for one level. Other models start every
   * slot at once, so it changes nothing for them. A user cannot ask for `high`.
   */
  priority?: "low" | "normal" | "high";
  /**
   * How many days to keep it, from this request. Then it goes as if it had been deleted,
   * except that media stays for as long as something refers to it. The default is to keep it
   * until it is deleted.
   */
  expires_in_days?: number | null;
  /**
   * Check the request and answer 200 with its models, prompt and cost. Nothing is created. It
   * is refused as the request itself would be, except for the limit on open slots.
   */
  dry_run?: boolean;
  /** The id of the image to work on, which must be `READY`. */
  source_media_id: string;
  /** The clip's length. A model that offers only some lengths makes the nearest. */
  duration_seconds?: number;
}

/**
 * Why the slot waits: - `queued`: One of the server's workers is about to start it. -
 * `rate_limited`: The provider is throttling requests. The slot keeps trying. - `retrying`:
 * A try has failed, and another follows, with the same model or its fallback. -
 * `provider_queue`: The provider has the request, and has not started on it. - `no_worker`:
 * No machine has claimed from its pool lately, or none has ever asked it for this task type.
 * Check the pool's name. - `pool_busy`: Its pool has machines, and none has claimed this
 * task yet. - `pool_paused`: Its pool is paused.
 */
export type WaitReason = "queued" | "rate_limited" | "retrying" | "provider_queue" | "no_worker" | "pool_busy" | "pool_paused";

/** Why nothing is being made for a slot at the moment. */
export interface Waiting {
  /**
   * Why the slot waits: - `queued`: One of the server's workers is about to start it. -
   * `rate_limited`: The provider is throttling requests. The slot keeps trying. - `retrying`:
   * A try has failed, and another follows, with the same model or its fallback. -
   * `provider_queue`: The provider has the request, and has not started on it. - `no_worker`:
   * No machine has claimed from its pool lately, or none has ever asked it for this task type.
   * Check the pool's name. - `pool_busy`: Its pool has machines, and none has claimed this
   * task yet. - `pool_paused`: Its pool is paused.
   */
  reason: WaitReason;
  /** When it began to wait. */
  since: string;
  /** When it is tried next. It is left out when no time is set. */
  next_try_at?: string | null;
  /**
   * How many requests are ahead of it in the provider's queue. It is left out unless the
   * provider says.
   */
  position?: number | null;
}

/** What became of the webhook for one ending of a generation. */
export interface WebhookDelivery {
  /** The event's id, which the receiver gets as the header `webhook-id`. */
  id: string;
  /**
   * A delivery is `PENDING` while attempts remain, `DELIVERED` once the receiver has answered
   * with a 2xx, and `FAILED` once it has been given up.
   */
  status: DeliveryStatus;
  /** How many attempts have been made. There are up to 11, over about 24 hours. */
  attempts: number;
  /** The HTTP status that the last attempt got. It is null if there was none. */
  response_status: number | null;
  /**
   * Why the last attempt failed. It is null before the first, and after a success. Its `code`
   * is one of these: - `bad_status`: The receiver's status was not 2xx. A 410 ends the
   * delivery. - `timeout`: No answer came within 15 seconds. - `connection_failed`: DNS, TCP
   * or TLS failed, or the answer was not HTTP. - `address_not_public`: The host is not public,
   * which ends the delivery. - `internal_error`: The server kept failing, which ends the
   * delivery.
   */
  error: Failure | null;
  /** When the delivery was queued. */
  created_at: string;
  /** When the last attempt was made. It is null before the first. */
  last_attempt_at: string | null;
  /** When the next attempt is due. It is null once the delivery has ended. */
  next_attempt_at: string | null;
}

/** The secret that signs an organization's webhooks. */
export interface WebhookSecret {
  /** The secret, which starts with `whsec_`. Give it to a Standard Webhooks library. */
  secret: string;
  /** When this secret was made. */
  created_at: string;
  /** When the last replaced secret stops signing. It is null if none still signs. */
  previous_expires_at: string | null;
}

/** A stored graph that jobs can run. */
export interface Workflow {
  /** The id that a job names as its `workflow_id`. */
  id: string;
  /** The name that you gave it. */
  name: string;
  /** The graph, as you sent it. */
  graph: Record<string, unknown>;
  /** Whether every user may read and run it. */
  shared: boolean;
  /** The user who made it. It is left out if none did. */
  user_id?: string | null;
  /** When it was first stored. */
  created_at: string;
  /** When it was last replaced, or else when it was first stored. */
  updated_at: string;
}

/** One run of a workflow. */
export interface WorkflowJob {
  /** The job's id. */
  job_id: string;
  /** The user who made it. It is left out if none did. */
  user_id?: string | null;
  /** The `workflow_id` that the job was given, or null if it had none. */
  workflow_id: string | null;
  /**
   * A job is `queued` while it waits its turn, and then `running`. It ends as `completed`,
   * `failed`, `cancelled` or `timed_out`.
   */
  status: JobStatus;
  /** Whether the job may run beside other jobs of its workflow. */
  concurrent: boolean;
  /**
   * The job's position among those that wait, counted from 1. A user's job is counted among
   * that user's own. It is null unless the job is `queued`.
   */
  queue_position: number | null;
  /**
   * The values so far, by node id, of the Output and Preview nodes and of any node with no
   * edge out. An image is `{type, uri, asset_id}`, where `asset_id` is its media id.
   */
  outputs: Record<string, unknown>;
  /**
   * Why the job failed or timed out. It is null in any other status. A failed node gives its
   * own code: that of a `Prediction`'s `error`, or one that a generation route would refuse
   * the node with, such as `daily_quota_reached`. The job's own codes are these: -
   * `timed_out`: The job ran past the server's time limit. - `generation_deleted`: A node's
   * generation was deleted before the job had read it.
   */
  error: Failure | null;
  /**
   * The first 10 different warnings of the nodes' generations and results. It is left out if
   * there are none. Each node's own are in its `node_update`.
   */
  warnings?: GenerationWarning[] | null;
}

/** A workflow to store. Of a file that nodetool exported, the other fields are ignored. */
export interface WorkflowRequest {
  /** A name for people to know it by. It need not be unique. */
  name: string;
  /**
   * The graph has 1 to 100 `nodes`, each `{id, type, data}`, and its `edges`, each `{source,
   * target, targetHandle}`. A node's `data` holds its inputs, and an edge feeds one node's
   * output to the input `targetHandle` of another. `GET /api/v1/nodes` lists the types.
   */
  graph: Record<string, unknown>;
  /**
   * Whether every user may read and run it, with the admin's media and catalog entries that
   * its graph names. Only an admin may share, and not what a user made. Without it, a new
   * workflow is not shared and a replaced one stays as it is.
   */
  shared?: boolean | null;
}
