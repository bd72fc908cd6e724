# Written from the OpenAPI document by `make clients`. Do not edit.
"""What the server answers. A status is plain text, for a later server may add one."""

from __future__ import annotations

import datetime as dt
from typing import Any

from pydantic import Field

from multitake import helpers
from multitake.wire import WireModel, WorkbenchModel


class CatalogEntry(WireModel):
    """A subject, a product, a style or a guideline."""

    id: str
    """The id by which a generation names this entry."""
    name: str
    """The name that you gave it."""
    description: str | None = None
    """The words that describe it, which can be empty."""
    media_ids: list[str] = Field(default_factory=list)
    """The ids of its images, in the order that you gave them."""
    media_urls: list[str] | None = None
    """The addresses of a shared entry's images, whose media records a user cannot read. It is
    left out unless the entry is shared."""
    shared: bool | None = None
    """Whether every user may read and use it."""
    user_id: str | None = None
    """The user who made it. It is left out if none did."""
    created_at: dt.datetime | None = None
    """When it was added."""


class EarlierDescription(WorkbenchModel):
    """A description and a camera angle that a shot once had."""

    description: str
    """The description that was replaced."""
    camera_angle: str | None = None
    """The camera angle that went with it, or null if there was none."""
    replaced_at: dt.datetime
    """When a patch, an edit or a restart replaced them."""


class ModelConfig(WorkbenchModel):
    """The model that makes a take."""

    model: str
    """The model's id, whether you named it or it was the default."""
    params: dict[str, Any] | None = None
    """The `params` that the request gave. It is left out if there were none."""
    fallback_models: list[str] | None = None
    """The models that take over, in order, when a slot's model is down, out of credit, retired
    or wrongly keyed. None does after a safety refusal, a mistake in the request or a call whose
    outcome is unknown. They get no `params`. The default is the model's `fallback` in the model
    table, and an empty list turns that off."""


class GenerationRef(WorkbenchModel):
    """An image that a take was made from."""

    role: str
    """This is `sketch` for the shot's sketch, and `selected` for the image that was edited."""
    media_id: str
    """The image's media id."""
    image_id: str | None = None
    """The image's id on the shot. It is null for a sketch."""
    image_url: str = Field(alias="imageURL")
    """The image's address."""


class ImageParams(WorkbenchModel):
    """How a take is made, and how far it has come."""

    asset_gen_job_id: str
    """The id of the take's job, which is also its prediction's id."""
    asset_gen_model_config: ModelConfig | None = None
    """The model that makes the take."""
    asset_gen_job_status: str
    """A take is `processing` until it ends as `completed` or `failed`. A retry makes it
    `processing` again."""
    batch_id: str | None = None
    """The id of the take's batch, which is its generation's id. It is left out for a single
    take."""
    batch_size: int | None = None
    """The number of takes in the batch. It is left out for a single take."""
    batch_index: int | None = None
    """The take's place in the batch, counted from 0. It is left out for a single take."""
    generation_refs: list[GenerationRef] | None = None
    """The images that the take was made from. It is left out if there were none."""


class Failure(WireModel):
    """Why a piece of work failed."""

    code: str
    """A stable name for the cause. The field that holds this failure lists the codes."""
    message: str
    """The cause in words for a person, in at most 500 characters."""


class GenerationWarning(WireModel):
    """Something that was asked for and is not done, though the work goes on."""

    code: str
    """The kind of warning. New kinds can be added."""
    message: str
    """What is left out, and what to do about it."""


class ShotImage(helpers.ShotImageHelpers, WorkbenchModel):
    """One take of a shot. It appears at once, with no picture yet."""

    id: str
    """The image's id on the shot, by which it is selected."""
    image_url: str = Field(alias="imageURL")
    """The picture's address. It is an empty string until the take is completed."""
    thumbnail_url: str | None = Field(default=None, alias="thumbnailURL")
    """The address of a small copy. It is an empty string until the take is completed."""
    width: int | None = None
    """The width in pixels. It is null until there is a picture, and may be for an older one."""
    height: int | None = None
    """The height in pixels. It is null until there is a picture, and may be for an older one."""
    placeholder: str | None = None
    """A tiny copy to show while the picture loads, as a `data:` URL of at most 400 characters.
    It is null until there is a picture, and may be for an older one."""
    is_selected: bool
    """Whether this is the shot's selected image. At most one is, and it is always completed."""
    version: int
    """This rises when the take changes, but not when the selection moves. Of two copies, keep
    the one with the higher version."""
    image_params: ImageParams
    """The take's status, model and batch."""
    generation_id: str | None = None
    """The id of the generation that makes the take. Use it with the generation routes to cancel
    or retry."""
    media_id: str | None = None
    """The picture's media id. It is null until the take is completed."""
    error: Failure | None = None
    """Why the take failed, with the same codes as a `Prediction`'s `error`. It is null unless
    the take has failed."""
    warnings: list[GenerationWarning] = Field(default_factory=list)
    """What was asked for and is not done: the warnings of the take's generation, and then those
    of its prediction."""


class Shot(helpers.ShotHelpers, WorkbenchModel):
    """One frame of a storyboard: its description, its sketch and its takes."""

    id: str
    """The shot's id."""
    project_id: str
    """Your name for its project. Its events have the topic `project:<projectId>`."""
    user_id: str | None = None
    """The user who made it. It is left out if none did."""
    position: float | None = None
    """Its place in the story, lowest first. Shots of one position go by their ids."""
    aspect_ratio: str | None = None
    """The shape of the takes that are made from its words or its sketch, such as `16:9`. If it
    is null, they follow the sketch, or else are square."""
    description: str | None = None
    """What the shot shows. It can be empty."""
    camera_angle: str | None = None
    """The camera angle, or null if none was given."""
    description_history: list[EarlierDescription] = Field(default_factory=list)
    """The last 10 earlier descriptions, or fewer if they are long, oldest first."""
    sketch_media_id: str | None = None
    """The sketch's media id, or null if the shot has no sketch."""
    sketch_url: str | None = Field(default=None, alias="sketchURL")
    """The sketch's address, or null if the shot has no sketch."""
    images: list[ShotImage]
    """The newest 24 takes and always the selected one, oldest first."""
    image_count: int
    """The number of takes in all, including failed ones and those beyond `images`."""
    version: int
    """This rises when the shot is patched or reworded, or its number of takes changes. Each
    image and the selection have versions of their own."""
    selection_version: int
    """This starts at 0, and rises by one each time that the selection moves."""


class PendingBatch(WorkbenchModel):
    """A batch of takes that has been accepted."""

    status: str | None = None
    """This is always `pending`. Each take's own status is on its image."""
    batch_id: str | None = None
    """The batch's id, which is the same as `generationId`. It is left out for a single take."""
    batch_size: int | None = None
    """The number of takes in the batch. It is left out for a single take."""
    placeholder_job_ids: list[str]
    """The `assetGenJobId` of each new image, in the batch's order."""
    generation_id: str
    """The id of the generation that makes the takes. Use it with the generation routes to cancel
    or retry."""
    shot: Shot
    """The shot, with an image for each take."""


class ToolResult(WireModel):
    """What the chat's planner started."""

    tool: str
    """This is `edit_shot_image` or `restart_from_sketch`."""
    result: PendingBatch
    """The takes that the tool started."""


class ChatProposal(WorkbenchModel):
    """A batch that starts only if the next message is "yes"."""

    id: str
    """The id of the reply that proposes it."""
    tool: str
    """This is `edit_shot_image` or `restart_from_sketch`."""
    instruction: str | None = None
    """What an edit would change. Null for a restart."""
    description: str | None = None
    """The shot's new description. Null if it stays."""
    camera_angle: str | None = None
    """The shot's new camera angle. Null if it stays."""
    count: int
    """How many takes it would make."""
    model: str
    """The model that would make them."""
    selection_version: int
    """The proposal is void once the shot's `selectionVersion` is higher than this."""


class ChatReply(WorkbenchModel):
    """The planner's answer to a chat message."""

    reply: str
    """The words to show the user."""
    tool_results: list[ToolResult]
    """The one batch that the message started, or an empty list."""
    planner: str | None = None
    """The id of the language model that answered, or `rules` if none is configured."""
    proposal: ChatProposal | None = None
    """What the planner offers to start, if it was unsure. Otherwise null."""
    message_id: str | None = None
    """The id under which your message is stored."""
    reply_id: str | None = None
    """The id under which the reply is stored."""


class TaskInput(WireModel):
    """An image that a task works from."""

    role: str
    """What the image is for: `source`, `mask`, `subject`, `product`, `style` or `background`. A
    product's photos after its first come last, each as `product_view`."""
    url: str
    """A signed address from which to GET the image, in sRGB. It lasts up to 6 hours."""


class Task(WireModel):
    """A task that one machine holds until its lease expires."""

    task_id: str
    """The id under which to report on the task."""
    task_type: str
    """What to do, such as `GENERATION` or `EDITING`."""
    generation_id: str
    """The id of the generation that the task belongs to."""
    batch_index: int
    """The slot's place in that generation, counted from 0."""
    prompt: str | None = None
    """The prompt, which can be empty."""
    seed: int
    """The seed to use."""
    width: int | None = None
    """The width that was asked for, in pixels."""
    height: int | None = None
    """The height that was asked for, in pixels."""
    params: dict[str, Any] = Field(default_factory=dict)
    """The request's `params`, or an empty object."""
    options: dict[str, Any] = Field(default_factory=dict)
    """The task type's own fields, such as `scale` or `strength`."""
    inputs: list[TaskInput] = Field(default_factory=list)
    """The images to work from, if there are any."""
    result_upload_url: str = Field(repr=False)
    """A signed address to PUT the result to, with any content type. The first file to be
    ingested stands. The address lasts up to 6 hours."""
    lease_expires_at: dt.datetime
    """When the task is given up, unless a result has arrived or a report of progress has renewed
    the lease. The slot is then offered again, up to three tasks in all."""
    lease_seconds: int | None = None
    """How long the lease lasts from the claim, and from each report that renews it. Go by this
    if the machine's clock may be wrong."""


class ClaimedTasks(WireModel):
    """The tasks that a claim won."""

    tasks: list[Task]
    """The tasks, in the queue's order. The list is empty when nothing waits."""


class Estimate(WireModel):
    """What a request would do. Nothing has been created, reserved or paid for."""

    models: list[str]
    """The model that each slot would start with."""
    fallback_models: list[list[str]]
    """For each slot, the models that would take over from its first, in order."""
    prompt: str
    """The prompt that the model would get. With `auto_generate_prompt`, a language model may
    still reword it."""
    estimated_cost_usd: float | None = None
    """What one image from each slot's first model would cost, in US dollars. It is null if one
    of those models has no price."""
    reserved_cost_usd: float | None = None
    """What a budget would hold back for it: every agentic attempt, at the price of the dearest
    model of each slot. It is null if any of the models has no price."""
    warnings: list[GenerationWarning]
    """The `warnings` that the generation would have."""


class Export(WireModel):
    """Where to download an export."""

    url: str
    """The file's address. It needs no credential, and can redirect. The file comes as an
    attachment, so a plain link downloads it from any origin."""
    expires_at: dt.datetime
    """When the address stops working."""


class Waiting(WireModel):
    """Why nothing is being made for a slot at the moment."""

    reason: str
    """Why the slot waits: - `queued`: One of the server's workers is about to start it. -
    `rate_limited`: The provider is throttling requests. The slot keeps trying. - `retrying`: A
    try has failed, and another follows, with the same model or its fallback. - `provider_queue`:
    The provider has the request, and has not started on it. - `no_worker`: No machine has
    claimed from its pool lately, or none has ever asked it for this task type. Check the pool's
    name. - `pool_busy`: Its pool has machines, and none has claimed this task yet. -
    `pool_paused`: Its pool is paused."""
    since: dt.datetime
    """When it began to wait."""
    next_try_at: dt.datetime | None = None
    """When it is tried next. It is left out when no time is set."""
    position: int | None = None
    """How many requests are ahead of it in the provider's queue. It is left out unless the
    provider says."""


class TaskAttempt(WireModel):
    """One try at a slot."""

    task_id: str
    """The id of the task."""
    model: str
    """The model that it was for."""
    started_at: dt.datetime
    """When it started."""
    ended_at: dt.datetime | None = None
    """When it ended. It is null while it runs."""
    error: Failure | None = None
    """Why it gave no image, with the codes of a prediction's `error`. It is null while it runs,
    and if it gave one."""


class Attempt(WireModel):
    """One image that an agentic slot made, and what the judge said of it."""

    attempt: int
    """The attempt's number, counted from 1."""
    prompt: str | None = None
    """The prompt of this attempt. After the first, it includes the judge's feedback."""
    seed: int
    """The seed of this attempt."""
    confidence_score: float | None = None
    """The judge's score, from 0 to 1. It is null until the judge answers, and if the judge
    fails."""
    feedback: str | None = None
    """What the judge would improve, or why it gave no score. It is null until then."""
    result_image_url: str | None = None
    """The address of this attempt's image."""
    media_id: str | None = None
    """The media id of this attempt's image."""
    width: int | None = None
    """The width in pixels. It is null until there is a picture, and may be for an older one."""
    height: int | None = None
    """The height in pixels. It is null until there is a picture, and may be for an older one."""
    placeholder: str | None = None
    """A tiny copy to show while the picture loads, as a `data:` URL of at most 400 characters.
    It is null until there is a picture, and may be for an older one."""


class OrchestratedShot(WireModel):
    """The attempts of an agentic slot."""

    accepted: bool | None = None
    """Whether an attempt reached `min_confidence_score`. If none does, or the judge or a later
    attempt fails, the slot completes with its best image so far."""
    attempts: list[Attempt] = Field(default_factory=list)
    """The attempts so far, oldest first."""


class Prediction(helpers.PredictionHelpers, WireModel):
    """One slot of a generation, which makes one image or clip."""

    id: str
    """The slot's id, which stays the same through retries."""
    generation_id: str
    """The id of the generation that the slot belongs to."""
    batch_index: int
    """The slot's place in its generation, counted from 0."""
    status: str
    """A slot is `PENDING` until it starts, then `GENERATING`, and ends as `COMPLETED` or
    `ERROR`. Only a retry opens it again."""
    task_id: str | None = None
    """The id of the slot's latest task. It changes with each new try, such as one after a
    timeout."""
    model: str
    """The model that runs this slot, or that ran it last. A completed agentic slot shows that of
    the attempt that it kept."""
    seed: int
    """The slot's seed. A completed agentic slot shows that of the attempt that it kept."""
    media_id: str | None = None
    """The result's media id, which other requests can name as a source. It is null until the
    slot is `COMPLETED`."""
    result_image_url: str | None = None
    """The address of the image or clip. It needs no credential and does not expire. It is null
    until the slot is `COMPLETED`."""
    thumbnail_url: str | None = None
    """The address of a small copy of the result. It is null until the slot is `COMPLETED`."""
    width: int | None = None
    """The width in pixels. It is null until there is a picture, and may be for an older one."""
    height: int | None = None
    """The height in pixels. It is null until there is a picture, and may be for an older one."""
    placeholder: str | None = None
    """A tiny copy to show while the picture loads, as a `data:` URL of at most 400 characters.
    It is null until there is a picture, and may be for an older one."""
    is_clip: bool | None = None
    """Whether the slot makes a video or an animation, which has no renditions."""
    error: Failure | None = None
    """Why the slot failed. It is null unless the status is `ERROR`. Its `code` is one of these:
    - `provider_error`: The model, or your own machine, reported a failure. - `provider_timeout`:
    No result came in time. - `refused`: A safety filter refused the request or its result. -
    `outcome_unknown`: The request left and got no answer. It may have been billed, so it was not
    sent again. - `invalid_result`: The result was not a usable image or clip. - `invalid_mask`:
    The mask is empty, too faint or ambiguous. No model was called. - `cancelled`: You cancelled
    it, or the job that it belongs to ended. - `internal_error`: The server's own handlers kept
    failing. Its logs say why."""
    warnings: list[GenerationWarning] = Field(default_factory=list)
    """What was left undone in making the result. It is empty until the slot is `COMPLETED`. Each
    `code` is one of these: - `not_carried_out`: The model left alone something that it cannot
    do. - `shape_changed`: The model changed the picture's shape, so its edit was stretched to
    fit. - `recompressed`: The picture is too large to store without loss, so every pixel may
    differ slightly from the source."""
    waiting: Waiting | None = None
    """Why the slot waits. It is null while it is being made, and once it has ended."""
    attempts: list[TaskAttempt] = Field(default_factory=list)
    """Each try so far, oldest first, through every retry. Past 20, the oldest that only met a
    rate limit are dropped, and then the oldest."""
    cost_usd: float | None = None
    """What its tries have cost so far in US dollars, at the prices that it was accepted with. A
    try counts if it was billed or may have been, even if it failed or is still running. It is
    null if one of those has no price."""
    version: int
    """This rises with each change to the slot. Of two copies, keep the one with the higher
    version."""
    orchestrated_shot: OrchestratedShot | None = None
    """The attempts and their scores. It is null unless the generation is agentic."""


class Snapshot(WireModel):
    """A catalog entry as a generation used it. Later changes to the entry do not reach it."""

    kind: str
    """The kind of entry: `subject`, `product`, `style` or `guideline`."""
    id: str
    """The entry's id."""
    name: str
    """The name that the entry had."""
    description: str
    """The description that the entry had, which can be empty."""
    media_id: str | None = None
    """The id of the entry's first image. It is null for a guideline, and for an entry with no
    image."""


class Generation(helpers.GenerationHelpers, WireModel):
    """One request for images, and the state of each of its slots."""

    id: str
    """The generation's id. Its events have the topic `generation:<id>`."""
    user_id: str | None = None
    """The user who made it. It is null for what the organization made itself."""
    metadata: dict[str, str] = Field(default_factory=dict)
    """The request's `metadata`, as it came, or an empty object."""
    request: dict[str, Any] | None = None
    """The body as it was accepted, without `webhook_url`. POST it to the route of its
    `generation_strategy` to make the generation again. A shot's has the same form. It is null
    for a job's resizing, and where an earlier release accepted it."""
    cost_usd: float | None = None
    """The sum of its slots' `cost_usd`. It is null if one of those is."""
    status: str
    """A generation is `PENDING` until a slot starts, and then `PROCESSING`. When every slot has
    ended, it is `COMPLETED` if any succeeded, and `FAILED` if none did."""
    generation_type: str
    """This is `AGENTIC` if a judge scores the results, and otherwise `BASE`."""
    generation_strategy: str
    """The task type, such as `GENERATION` or `EDITING`."""
    priority: str | None = None
    """Where its tasks stand in a pool's queue. Known values: low, normal, high."""
    batch_size: int
    """The number of slots."""
    generated_prompt: str | None = None
    """The prompt that the model gets: yours, or one that the server wrote. With
    `auto_generate_prompt` it can change once, before any slot starts."""
    predictions: list[Prediction]
    """The slots, in the order of `batch_index`."""
    subject_snapshot_url: str | None = None
    """The address of the subject's image, as it was used. It is null if the request named no
    subject, or one with no image."""
    product_snapshot_url: str | None = None
    """The address of the product's image, as it was used. It is null if the request named no
    product, or one with no image."""
    style_snapshot_url: str | None = None
    """The address of the style's image, as it was used. It is null if the request named no
    style, or one with no image."""
    warnings: list[GenerationWarning] = Field(default_factory=list)
    """What the request asks for and will not get. Each `code` is one of these: -
    `model_replaced`: A workflow node's model cannot do its task here, so another runs. -
    `setting_ignored`: A workflow node sets something that its model cannot take. -
    `not_in_prompt`: A model is not told of guidelines, a shot type or a catalog entry that has
    no photo, or it takes no prompt. - `photo_not_sent`: A model is not sent one of the photos. -
    `fallback_skipped`: A fallback that the model table names cannot take this request. -
    `draft_engine`: No configured model fits, so the draft engine runs though a key is set."""
    snapshots: list[Snapshot] = Field(default_factory=list)
    """The catalog entries that the request named, as they were then."""
    version: int
    """This rises with each change to the generation or to a slot. Of two copies, keep the one
    with the higher version."""
    created_at: dt.datetime
    """When the request was accepted."""
    completed_at: dt.datetime | None = None
    """When the last slot ended. It is null while any slot is open."""
    expires_at: dt.datetime | None = None
    """When it goes as if deleted. It is null without `expires_in_days`."""


class Health(WireModel):
    """The answer of a server that can take work."""

    status: str
    """This is always `ok`."""


class Activity(WorkbenchModel):
    """One take, as its project's feed shows it."""

    id: str
    """The id of this row of the feed."""
    type: str
    """An edit's take is `EDIT_SHOT_IMAGE`, and any other is `GENERATE_SHOT_IMAGE`."""
    status: str
    """The take's status: `PROCESSING`, `COMPLETED` or `FAILED`."""
    shot_id: str
    """The id of the take's shot."""
    job_id: str
    """The id of the take's job, which its image has as `assetGenJobId`."""
    created_at: dt.datetime
    """When the take was asked for."""


class ChatMessage(WorkbenchModel):
    """One message of a shot's chat."""

    id: str
    """The message's id."""
    role: str
    """This is `user` for a message that you sent, and `assistant` for a reply."""
    content: str
    """The message's text."""
    reference_data: dict[str, Any] | None = None
    """The `referenceData` that came with a user's message. It is null if none did, and on a
    reply."""
    tool: str | None = None
    """The tool that a reply called: `edit_shot_image` or `restart_from_sketch`. It is null on
    any other message."""
    generation_id: str | None = None
    """The id of the generation that the tool started. It is null when `tool` is."""
    proposal: ChatProposal | None = None
    """What a reply offered to start, whether or not the offer is still open. It is null on any
    other message."""
    created_at: dt.datetime
    """When the message was stored."""


class Project(WorkbenchModel):
    """A storyboard: the shots that were made in one name."""

    project_id: str
    """Your name for the project."""


class Media(WireModel):
    """An uploaded image, or an image or a clip that a generation made."""

    id: str
    """The id by which other requests name this media."""
    user_id: str | None = None
    """The user who made it. It is null for what the organization made itself."""
    filename: str | None = None
    """The name that an upload came with. It is null for a generation's result."""
    created_at: dt.datetime | None = None
    """When the upload was started, or the result was stored."""
    expires_at: dt.datetime | None = None
    """When an upload with `expires_in_days` goes, unless something refers to it. It is null for
    any other upload, and for a result, which goes with its generation."""
    status: str
    """An upload is `PENDING` until its file has arrived and been checked. It is then `READY` to
    use, or `REJECTED` with an `error`."""
    url: str | None = None
    """The address of the stored file. It needs no credential and does not expire, but cannot be
    guessed. It is null unless the status is `READY`."""
    thumbnail_url: str | None = None
    """The address of a WebP of at most 384 pixels a side. It is null unless the status is
    `READY`."""
    content_type: str | None = None
    """The stored file's type: `image/webp`, or for a provider's clip `video/mp4`,
    `video/quicktime` or `video/webm`. It is null unless the status is `READY`."""
    width: int | None = None
    """The width in pixels. It is null unless the status is `READY`."""
    height: int | None = None
    """The height in pixels. It is null unless the status is `READY`."""
    placeholder: str | None = None
    """A tiny copy to show while the picture loads, as a `data:` URL of at most 400 characters.
    It is null until there is a picture, and may be for an older one."""
    is_clip: bool | None = None
    """Whether it is a video or an animation, which has no renditions or exports."""
    bytes: int | None = None
    """The stored file's size in bytes. It is null unless the status is `READY`."""
    error: Failure | None = None
    """Why the file was rejected. It is null unless the status is `REJECTED`. Its `code` is one
    of these: - `empty_file`: The file has no bytes. - `not_an_image`: The file is damaged, or is
    not in a supported format. The message names camera RAW, PSD, JPEG XL, JPEG 2000 and video,
    and says what to export. - `truncated_image`: The file was cut short. - `file_too_large`: The
    file is larger than 50 MiB. - `too_many_pixels`: The image has more than 65 million pixels. -
    `side_too_long`: A side is longer than 16,383 pixels. - `too_many_frames`: The animation has
    more than 10,000 frames. - `too_many_parts`: The file has too many scans, chunks, segments or
    boxes. - `digest_mismatch`: The file does not have the `sha256` that the request declared. -
    `upload_expired`: No file arrived before the form expired. - `download_failed`: The URL gave
    no file. The message has the status or the fault. - `url_not_allowed`: The URL leads to a
    private address, or redirects to one that is not `https:` or has a password. -
    `internal_error`: The server kept failing on the file. Upload it again."""


class ModelInfo(WireModel):
    """A model of the server's, or of your organization's own."""

    id: str
    """The name to give as a request's `model`."""
    provider: str
    """Who runs the model. It is the first part of `id`."""
    task_types: list[str]
    """The task types that it does, such as `GENERATION` and `EDITING`."""
    default_for: list[str]
    """The task types that use it when a request names no model. `SKETCH` stands for a
    `GENERATION` from a source image."""
    needs: list[str]
    """What a request must have: `prompt`, an image in a role such as `source`, or `image` for
    any image."""
    seeded: bool
    """Whether it takes a seed. If it does not, the same seed can give another image."""
    draft: bool
    """Whether it is the draft engine, which processes images and calls no AI model."""
    price: float | None = None
    """The US dollars that an image of one megapixel costs. It is null when the model has no
    price, or is priced by the second."""
    unit_price: float | None = None
    """The US dollars that each `price_unit` costs. It is null when the model has no price."""
    price_unit: str | None = None
    """What `unit_price` pays for: an image, a megapixel or a second of video. A model with no
    price has no unit."""
    own: bool | None = None
    """Whether your organization added it, and so can remove it."""
    configured: bool | None = None
    """Whether the server can call it. It is false only for one of your own whose provider the
    server has no key for, or whose `regions` lack the server's."""
    fallback: list[str] = Field(default_factory=list)
    """The models that take over from it, in order, unless a request names its own."""


class Original(WireModel):
    """Where to download the bytes that a user or a model gave."""

    url: str
    """The file's address. It needs no credential."""
    content_type: str
    """The file's type, such as `image/png`."""
    bytes: int
    """The file's size in bytes."""
    expires_at: dt.datetime
    """When the address may stop working."""


class NodeType(WireModel):
    """A type of node that a graph can use."""

    type: str
    """The name to give as a node's `type`."""
    inputs: list[str]
    """The names of its inputs. Each can be set in the node's `data`, or fed by an edge."""
    required: list[str]
    """The inputs that must have a value or an edge."""


class Pool(WireModel):
    """A queue of tasks for machines of your own."""

    name: str
    """The pool's name, as in the model `external/<name>`."""
    waiting: int
    """How many tasks wait to be claimed. It can be a moment out of date."""
    paused: bool
    """Whether the pool hands out no tasks."""
    last_claim_at: dt.datetime | None = None
    """When a machine last asked for a task, whether or not it got one, to within 15 seconds. It
    is null if none ever has, as with a mistyped name."""


class WebhookDelivery(WireModel):
    """What became of the webhook for one ending of a generation."""

    id: str
    """The event's id, which the receiver gets as the header `webhook-id`."""
    status: str
    """A delivery is `PENDING` while attempts remain, `DELIVERED` once the receiver has answered
    with a 2xx, and `FAILED` once it has been given up."""
    attempts: int
    """How many attempts have been made. There are up to 11, over about 24 hours."""
    response_status: int | None = None
    """The HTTP status that the last attempt got. It is null if there was none."""
    error: Failure | None = None
    """Why the last attempt failed. It is null before the first, and after a success. Its `code`
    is one of these: - `bad_status`: The receiver's status was not 2xx. A 410 ends the delivery.
    - `timeout`: No answer came within 15 seconds. - `connection_failed`: DNS, TCP or TLS failed,
    or the answer was not HTTP. - `address_not_public`: The host is not public, which ends the
    delivery. - `internal_error`: The server kept failing, which ends the delivery."""
    created_at: dt.datetime
    """When the delivery was queued."""
    last_attempt_at: dt.datetime | None = None
    """When the last attempt was made. It is null before the first."""
    next_attempt_at: dt.datetime | None = None
    """When the next attempt is due. It is null once the delivery has ended."""


class Workflow(WireModel):
    """A stored graph that jobs can run."""

    id: str
    """The id that a job names as its `workflow_id`."""
    name: str
    """The name that you gave it."""
    graph: dict[str, Any]
    """The graph, as you sent it."""
    shared: bool | None = None
    """Whether every user may read and run it."""
    user_id: str | None = None
    """The user who made it. It is left out if none did."""
    created_at: dt.datetime
    """When it was first stored."""
    updated_at: dt.datetime
    """When it was last replaced, or else when it was first stored."""


class UserJob(WireModel):
    """A user's running job."""

    job_id: str
    """The job's id, which is unique only among that user's."""
    user_id: str
    """The user who made it."""


class QueuePosition(WorkbenchModel):
    """A job that waits in the job queue."""

    job_id: str
    """The job's id."""
    user_id: str | None = Field(default=None, alias="user_id")
    """The user who made it. It is left out if none did."""
    workflow_id: str | None = None
    """The job's `workflow_id`, or null if it has none."""
    position: int
    """The job's position among those that wait, counted from 1."""
    concurrent: bool
    """Whether the job may run beside other jobs of its workflow."""


class JobQueue(WireModel):
    """An organization's running and waiting jobs, or one user's."""

    max_concurrent_jobs: int
    """The most jobs that the organization can run at once."""
    running: list[str]
    """The ids of the running jobs, in no set order."""
    running_for_users: list[UserJob] | None = None
    """Those of the running jobs that users made. It is left out if there are none."""
    positions: list[QueuePosition]
    """The waiting jobs, in their order."""


class ShotAnswer(WireModel):
    """An answer that holds one shot."""

    shot: Shot
    """The shot as it stands."""


class ShotJob(WorkbenchModel):
    """The work on one take of a shot. It has nothing to do with a workflow's job."""

    id: str
    """The job's id, which its image has as `assetGenJobId`."""
    status: str
    """A take is `processing` until it ends as `completed` or `failed`. A retry makes it
    `processing` again."""
    generation_id: str
    """The id of the generation that makes the take. Use it with the generation routes to cancel
    or retry."""
    error: Failure | None = None
    """Why the take failed, with the same codes as a `Prediction`'s `error`. It is null unless
    the take has failed."""


class ShotSubmission(helpers.ShotSubmissionHelpers, WireModel):
    """A shot, and the jobs of one batch of its takes."""

    shot: Shot
    """The shot, with an image for each take."""
    job: ShotJob | None = None
    """The first of `jobs`."""
    jobs: list[ShotJob] = Field(min_length=1)
    """One job for each take, in the batch's order."""


class SocketTicket(WireModel):
    """The way in to the WebSocket."""

    url: str
    """The address to connect to. It works once, within a minute."""
    expires_at: dt.datetime | None = None
    """When your credential expires, and the socket with it. Connect again with a fresh
    credential by then. It is null for an API key."""


class TaskResult(WireModel):
    """A task's image or clip, and how it was made."""

    result_image_url: str
    """The address of the image or clip."""
    seed: int
    """The seed that it was made with."""
    metadata: dict[str, Any] = Field(default_factory=dict)
    """The recipe: `model`, `prompt`, `task_type`, `options`, `inputs`, `seed` and `params`. It
    also has the result's `width` and `height`, `timings` in milliseconds, and the slot's
    `attempts`. Unless a pool made the result, it has `seed_ignored`, `estimated_cost` and any
    facts from the provider. If the model ran with another seed, such as one within its smaller
    range, that is `model_seed`. What a pool's machine reported as its `metadata` is under
    `worker`."""


class Token(WireModel):
    """A credential that sees and spends only what is its user's."""

    token: str = Field(repr=False)
    """Send this as `Authorization: Bearer <token>`."""
    expires_at: dt.datetime
    """When the token stops working."""


class UploadForm(WireModel):
    """A form that takes one file, for an hour."""

    media_id: str
    """The id of the media that the file will become."""
    url: str
    """Where to POST the form. It needs no credential."""
    fields: dict[str, str] = Field(repr=False)
    """The form's fields. Send each one unchanged, before the file."""
    received_sha256: str | None = None
    """When a repeated request finds the media `READY`, the SHA-256 of the file that it was made
    from. There is then nothing to send. Otherwise it is null."""


class ModelUsage(WireModel):
    """What one model made in the period."""

    model: str
    """The model's id."""
    images: int
    """The number of images and clips that it made. Each agentic attempt counts."""
    failed: int
    """The number of times that a slot ended in `ERROR` on this model, by a cancel too. A slot
    that left it for a fallback counts for the model on which it ended."""
    estimated_cost: float | None = None
    """What its images cost at the price at which they were accepted, leaving out failed attempts
    that were billed. It is null if none of them had a price."""
    unpriced_images: int | None = None
    """How many of `images` had no price. Unless it is 0, the real cost is above
    `estimated_cost`."""


class DailyUsage(WireModel):
    """What was made in one UTC day."""

    images: int
    """The number of images and clips made."""
    failed: int
    """The number of times that a slot ended in `ERROR`."""
    estimated_cost: float
    """What the images cost, leaving out those that have no price, and failed attempts that were
    billed."""
    unpriced_images: int
    """How many of `images` had no price. Unless it is 0, the real cost is above
    `estimated_cost`."""
    date: str
    """The day, as `YYYY-MM-DD`."""


class UserUsage(WireModel):
    """What one user made in the period."""

    images: int
    """The number of images and clips made."""
    failed: int
    """The number of times that a slot ended in `ERROR`."""
    estimated_cost: float
    """What the images cost, leaving out those that have no price, and failed attempts that were
    billed."""
    unpriced_images: int
    """How many of `images` had no price. Unless it is 0, the real cost is above
    `estimated_cost`."""
    user_id: str
    """The user's id."""


class Usage(WireModel):
    """What an organization or a user has made, and how near it is to its limits."""

    since: dt.date
    """The first UTC day of the period, as `YYYY-MM-DD`."""
    currency: str
    """The currency of every cost, which is always `USD`."""
    images: int
    """The number of images and clips made in the period."""
    estimated_cost: float
    """What the images cost, leaving out those that have no price. The sum of the predictions'
    `cost_usd` can be higher: that also counts failed attempts that were or may have been billed,
    on any model that a slot tried."""
    unpriced_images: int | None = None
    """How many of `images` had no price. Unless it is 0, the real cost is above
    `estimated_cost`."""
    models: list[ModelUsage]
    """The figures of each model that was used in the period, in the order of their ids."""
    by_day: list[DailyUsage] = Field(default_factory=list)
    """The figures of each day on which something was made or failed, oldest first."""
    users: list[UserUsage] | None = None
    """With `group_by=user`, the 1,000 users who spent most, highest first, and otherwise null.
    An erased user is in the totals only."""
    user_id: str | None = None
    """The user whose usage this is, if it is one user's."""
    open_slots: int
    """The number of slots that are waiting or running at this moment."""
    max_open_slots: int
    """The most slots that can be open at once."""
    images_today: int
    """The number of slots started since midnight UTC, your own retries included. A user's leaves
    out what was given back, and has each image of an agentic slot."""
    daily_image_quota: int
    """The most slots that can be started in one UTC day."""
    cost_today_usd: float | None = None
    """What counts toward today's budget: attempts that were or may have been billed, on any
    model that a slot tried, and what is reserved for open slots. Once they have ended, it is the
    sum of `cost_usd` over the predictions accepted today, apart from unpriced attempts and from
    a retry's earlier days."""
    unpriced_attempts_today: int | None = None
    """How many attempts `cost_today_usd` leaves out, because their model has no price. Each was
    or may have been billed, and is counted when its slot ends."""
    daily_budget_usd: float | None = None
    """The most that the work accepted in one UTC day can cost, if there is a budget."""


class User(WireModel):
    """One of your users, and what they are using."""

    user_id: str
    """Your own name for the user."""
    status: str
    """`erasing` from the request to erase the user until nothing of theirs is left. Known
    values: active, erasing."""
    open_slots: int
    """How many of the user's slots have not ended."""
    images_today: int
    """How many images count against the user's quota in this UTC day."""
    cost_today_usd: float
    """The US dollars that the user has spent in this UTC day, with what is reserved for their
    open slots."""
    unpriced_attempts_today: int
    """How many attempts `cost_today_usd` leaves out, because their model has no price. Each was
    or may have been billed, and is counted when its slot ends."""


class WebhookSecret(WireModel):
    """The secret that signs an organization's webhooks."""

    secret: str = Field(repr=False)
    """The secret, which starts with `whsec_`. Give it to a Standard Webhooks library."""
    created_at: dt.datetime
    """When this secret was made."""
    previous_expires_at: dt.datetime | None = None
    """When the last replaced secret stops signing. It is null if none still signs."""


class Job(helpers.JobHelpers, WireModel):
    """One run of a workflow."""

    job_id: str
    """The job's id."""
    user_id: str | None = None
    """The user who made it. It is left out if none did."""
    workflow_id: str | None = None
    """The `workflow_id` that the job was given, or null if it had none."""
    status: str
    """A job is `queued` while it waits its turn, and then `running`. It ends as `completed`,
    `failed`, `cancelled` or `timed_out`."""
    concurrent: bool = False
    """Whether the job may run beside other jobs of its workflow."""
    queue_position: int | None = None
    """The job's position among those that wait, counted from 1. A user's job is counted among
    that user's own. It is null unless the job is `queued`."""
    outputs: dict[str, Any] = Field(default_factory=dict)
    """The values so far, by node id, of the Output and Preview nodes and of any node with no
    edge out. An image is `{type, uri, asset_id}`, where `asset_id` is its media id."""
    error: Failure | None = None
    """Why the job failed or timed out. It is null in any other status. A failed node gives its
    own code: that of a `Prediction`'s `error`, or one that a generation route would refuse the
    node with, such as `daily_quota_reached`. The job's own codes are these: - `timed_out`: The
    job ran past the server's time limit. - `generation_deleted`: A node's generation was deleted
    before the job had read it."""
    warnings: list[GenerationWarning] | None = None
    """The first 10 different warnings of the nodes' generations and results. It is left out if
    there are none. Each node's own are in its `node_update`."""
