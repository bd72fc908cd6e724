# Written from the OpenAPI document by `make clients`. Do not edit.
"""The optional fields of each request, which its method takes as keyword arguments.

None leaves a field out. `Annotated` gives a field's name on the wire, where that differs.
"""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, TypedDict

from multitake.wire import StartOptions


class GenerationOptions(StartOptions, total=False):
    """What every task type takes."""

    batch_size: int | None
    """How many slots to run. Each makes one image or clip."""
    seed: int | None
    """The first slot's seed, from 0 to 2^53-1. Slot `i` gets `seed + i`, which wraps round to 1
    after 2^31-1, or after 2^53-1 if `seed` is larger than that. The default, and -1, is a random
    one."""
    model: str | None
    """The model for every slot: an id from `GET /api/v1/models`, or `external/<pool>` for your
    own machines. The default is the server's for the task type, which is the draft engine when
    no configured model fits."""
    models: Sequence[str] | None
    """One model for each slot, in place of `model`. It must have `batch_size` entries."""
    fallback_models: Sequence[str] | None
    """The models that take over, in order, when a slot's model is down, out of credit, retired
    or wrongly keyed. None does after a safety refusal, a mistake in the request or a call whose
    outcome is unknown. They get no `params`. The default is the model's `fallback` in the model
    table, and an empty list turns that off."""
    params: Mapping[str, Any] | None
    """More inputs for the model, under the model's own names. They cannot replace the prompt,
    the seed, an image or an input that the model table fixes. They can take 4,096 bytes as JSON,
    nested 8 deep. A user needs a token with `allow_params`."""
    generation_type: Literal["BASE", "AGENTIC"] | None
    """With `AGENTIC`, a judge scores each result, and a slot that scores too low runs again with
    a new seed and the judge's feedback. Every attempt is a paid image. With `BASE`, nothing is
    judged."""
    max_attempts: int | None
    """The most images that one slot may make. The default is 3. It needs `generation_type` to be
    `AGENTIC`."""
    min_confidence_score: float | None
    """The score at which an attempt is accepted. The default is 0.7. It needs `generation_type`
    to be `AGENTIC`."""
    evaluation_provider: str | None
    """The judge: a language model's provider, such as `gemini`, with or without `/<model>`; or
    `local`, which checks sharpness, exposure and colours and does not read the prompt. The
    default is the server's language model, or else `local`, and a user can name only those two.
    It needs `generation_type` to be `AGENTIC`."""
    webhook_url: str | None
    """Where to POST the `GENERATION_UPDATED` event that ends the generation, as a signed
    webhook. It is an HTTP or HTTPS address with no user name or password, on a public host
    unless the server allows private ones. The API never shows it again. A user cannot send
    it."""
    metadata: Mapping[str, str] | None
    """Your own labels, as a map of text to text. The generation returns them as they came, in
    its answers, its `GENERATION_UPDATED` events and its webhooks, and no model sees them. There
    can be 16, with names of 1 to 64 characters and values of up to 512, in 2,048 bytes in
    all."""
    priority: Literal["low", "normal", "high"] | None
    """Where its tasks stand in a pool's queue, which goes by priority and then by age. A task
    that is 30 minutes older than another makes up for one level. Other models start every slot
    at once, so it changes nothing for them. A user cannot ask for `high`."""
    expires_in_days: int | None
    """How many days to keep it, from this request. Then it goes as if it had been deleted,
    except that media stays for as long as something refers to it. The default is to keep it
    until it is deleted."""


class AdjustFields(GenerationOptions, total=False):
    exposure: float | None
    """The change in stops. Each stop doubles the light, or halves it if negative."""
    contrast: float | None
    """Above 0 adds contrast, and below 0 takes it away."""
    saturation: float | None
    """Above 0 makes colours stronger, and below 0 makes them greyer."""
    temperature: float | None
    """Above 0 makes the image warmer, and below 0 makes it cooler."""


class BackgroundFixFields(GenerationOptions, total=False):
    background: str | None
    """The new background: `transparent`, or a CSS colour as a name, `#hex`, `rgb()` or `hsl()`.
    The default is white."""
    background_media_id: str | None
    """The id of a `READY` image to put behind the subject, in place of `background`."""


class CatalogEntryChangeFields(TypedDict, total=False):
    name: str | None
    """The new name. It must not be blank."""
    description: str | None
    """The new description. Null empties it."""
    media_ids: Sequence[str] | None
    """The ids of different still images, each `READY`. They replace the whole list, and null
    empties it."""
    shared: bool | None
    """Whether every user may read and use it. Only an admin may share, and not what a user
    made."""


class CatalogEntryFields(TypedDict, total=False):
    description: str | None
    """The words that `auto_generate_prompt` puts into a prompt. The default is none."""
    media_ids: Sequence[str] | None
    """The ids of different still images, each `READY`. A generation uses the first, unless the
    entry is a guideline, and all of a product's if the model takes a list. The default is
    none."""
    shared: bool | None
    """Whether every user may read and use it. Only an admin may share. The default is false."""


class ChatFields(TypedDict, total=False):
    proposal_id: Annotated[str | None, "proposalId"]
    """The `id` of the proposal that a "yes" or a "no" answers, so that it cannot answer a later
    one. The default is the proposal of the latest reply."""


class ClaimFields(TypedDict, total=False):
    limit: int | None
    """The most tasks to claim."""
    task_types: Sequence[str] | None
    """The task types that the machine can do, such as `EDITING`. Here `SKETCH` is a `GENERATION`
    from a source image, and `GENERATION` is one without. Other tasks are passed over, and keep
    their places. The default is every type."""


class CreateShotFields(TypedDict, total=False):
    description: str | None
    """What the shot shows, which becomes the prompt of its takes. The default is empty."""
    camera_angle: Annotated[str | None, "cameraAngle"]
    """The camera angle, in words that are added to the prompt."""
    sketch_media_id: Annotated[str | None, "sketchMediaId"]
    """The id of a `READY` image that the shot's takes start from."""
    aspect_ratio: Annotated[str | None, "aspectRatio"]
    """The shape of the takes that are made from its words or its sketch, such as `16:9` or
    `2.39:1`. The default is the sketch's shape, or else a square."""
    position: float | None
    """Its place in the story, lowest first. By default it goes last."""


class EditFields(TypedDict, total=False):
    count: int | None
    """How many takes to make."""
    description: str | None
    """A new description for the shot. The old one moves to `descriptionHistory`. Without it, the
    description stays."""
    camera_angle: Annotated[str | None, "cameraAngle"]
    """A new camera angle for the shot. The old one moves to `descriptionHistory`. Without it,
    the angle stays."""


class EditingFields(GenerationOptions, total=False):
    product_id: str | None
    """The id of a catalog product, whose first image is put on the source. A model that takes a
    list also gets its other images."""
    mask_media_id: str | None
    """The id of a `READY` image that marks the area to change. It has the source's shape, at any
    size. Outside the area, the result has the source's own pixels."""
    mask_mode: Literal["auto", "white", "painted", "transparent"] | None
    """How the mask marks the area: by brightness with `white`, by paint of any colour on a clear
    ground with `painted`, or by an erased hole with `transparent`. With `auto` the mask itself
    decides, and one that could mean two things fails with `invalid_mask`."""


class ExportFields(TypedDict, total=False):
    width: int | None
    """The width in pixels."""
    height: int | None
    """The height in pixels. With neither side, the picture keeps its size."""
    fit: Literal["contain", "cover"] | None
    """Where the shapes differ, `contain` keeps the whole picture and pads it, and `cover` crops
    it around its centre."""
    background: str | None
    """The padding, and what shows through a transparent picture: `transparent`, or a CSS colour
    as a name, `#hex`, `rgb()` or `hsl()`. A JPEG's must be opaque. The default is white."""
    format: Literal["jpg", "png", "webp"] | None
    """The file's format."""
    filename: str | None
    """The name to download it under. It gets the format's extension, and `_` for any slash or
    control character. The default is the media's id and the size."""


class GenerateFields(TypedDict, total=False):
    count: int | None
    """How many takes to make."""
    seed: int | None
    """The first take's seed, from 0 to 2^53-1. Take `i` gets `seed + i`. The default, and -1, is
    a random one."""


class GenerationChangeFields(TypedDict, total=False):
    pass


class GenerationFields(GenerationOptions, total=False):
    subject_id: str | None
    """The id of a catalog subject. The model gets its first image."""
    product_id: str | None
    """The id of a catalog product. The model gets its first image. A model that takes a list
    also gets the others, after every other image."""
    style_id: str | None
    """The id of a catalog style. The model gets its first image."""
    guideline_ids: Sequence[str] | None
    """The ids of catalog guidelines. Their words reach the model only with
    `auto_generate_prompt`."""
    shot_type_string: str | None
    """The kind of shot, such as `close-up`. `auto_generate_prompt` puts it in the prompt, and
    your own machines get it in `options`."""
    auto_generate_prompt: bool | None
    """Whether the server writes the prompt, from the shot type, the catalog entries' words and
    your `prompt`. If a language model is configured, it polishes that once before any slot
    starts."""
    width: int | None
    """The width in pixels. Without it, the width follows the source's shape, or makes a square.
    With neither side given, the long one is 1,024. A model makes the nearest size that it
    can."""
    height: int | None
    """The height in pixels. Without it, the height is chosen as a missing `width` is."""
    source_media_id: str | None
    """The id of a `READY` sketch or photo to start from."""


class ImportFields(TypedDict, total=False):
    filename: str | None
    """The file's name. The default is the end of the URL's path if that has a picture's
    extension, and otherwise `image`."""
    sha256: str | None
    """The file's SHA-256, in hexadecimal. It makes an `Idempotency-Key` cover the file, and any
    other file is rejected."""
    expires_in_days: int | None
    """How many days to keep it, from this request. Then it goes as if it had been deleted,
    except that media stays for as long as something refers to it. The default is to keep it
    until it is deleted."""


class ModelEntryFields(TypedDict, total=False):
    like: str | None
    """A model to copy as it is at this moment, except for its price, `regions` and
    `fallback`."""
    tasks: Sequence[str] | None
    """The task types that it does."""
    needs: (
        Sequence[
            Literal["source", "mask", "subject", "product", "style", "background"]
            | Literal["prompt", "image"]
        ]
        | None
    )
    """What a request must have: `prompt`, an image in a role, or any `image`."""
    default: bool | None
    """It can only be false: it runs only when named."""
    fallback: Sequence[str] | str | None
    """The models or pools that take over from it, in order, unless a request names its own."""
    regions: Sequence[str] | None
    """The Bedrock regions that offer it."""
    timeout_seconds: float | None
    """How long it may run. The default is 240."""
    price: float | None
    """US dollars for each `price_unit`. It counts under a token's budget. Under the
    organization's budget the model is refused, whatever its price."""
    price_unit: Literal["image", "megapixel", "second"] | None
    """What `price` pays for. The default is an image."""
    price_extra_megapixel: float | None
    """The price of each megapixel after the first, counting inputs."""
    price_by: Mapping[str, Any] | None
    """Prices that depend on one of its inputs."""
    prompt: str | None
    """The name of its input for the prompt."""
    seed: str | None
    """The name of its input for the seed."""
    min_seed: int | None
    """The lowest seed that it takes. The default is 0."""
    max_seed: int | None
    """The highest seed that it takes. The default is 2^31-1."""
    images: Mapping[str, str] | None
    """The name of its input for each role of image."""
    image_list: str | None
    """The input that takes all other images, except a mask."""
    max_input_pixels: int | None
    """A larger input is scaled down. The default is 2048 by 2048."""
    max_input_side: int | None
    """An input with a longer side is scaled down."""
    min_input_side: int | None
    """An input with a shorter side is scaled up."""
    max_input_ratio: float | None
    """The most that an input's sides can differ, times."""
    max_input_bytes: int | None
    """The largest file that it takes."""
    max_total_bytes: int | None
    """The most that its input files can have together."""
    max_images: int | None
    """How many images it takes, not counting a mask."""
    takes_alpha: bool | None
    """Whether it reads transparency."""
    max_total_megapixels: int | None
    """The most for its inputs and output together."""
    size: Mapping[str, Any] | None
    """How it takes the size of the result."""
    options: Mapping[str, Mapping[str, Any]] | None
    """How it takes each of these fields of a request."""
    cuts_out: bool | None
    """Whether it only removes the background."""
    transparent: Mapping[str, Any] | None
    """The inputs that make it draw on transparency."""
    defaults: Mapping[str, Any] | None
    """Inputs that a request's `params` can replace. None can be an address or a key."""
    fixed: Mapping[str, Any] | None
    """Inputs that a request's `params` cannot replace. None can be an address or a key."""


class RefineFields(GenerationOptions, total=False):
    scale: int | None
    """What each side is multiplied by. The result can have at most 64 megapixels, and 16,383
    pixels a side."""


class RestartFields(TypedDict, total=False):
    count: int | None
    """How many takes to make."""
    description: str | None
    """A new description for the shot. The old one moves to `descriptionHistory`. Without it, the
    description stays."""
    camera_angle: Annotated[str | None, "cameraAngle"]
    """A new camera angle for the shot. The old one moves to `descriptionHistory`. Without it,
    the angle stays."""


class RunFields(TypedDict, total=False):
    workflow_id: str | None
    """The id of the stored workflow to run. With a `graph` it can be any name, and only says
    which jobs take turns."""
    params: Mapping[str, Any] | None
    """Values for the graph's input nodes, each under its node's `name`. With the graph, they can
    take 262,144 bytes as JSON."""


class SelectionFields(TypedDict, total=False):
    pass


class StrengthFields(GenerationOptions, total=False):
    strength: float | None
    """How strong the effect is, from the least at 0 to the most at 1."""


class TaskCompletionFields(TypedDict, total=False):
    metadata: Mapping[str, Any] | None
    """A few facts about how the result is made, such as the checkpoint, in up to 2,048 bytes of
    JSON. The recipe shows them as `worker`. They replace those of an earlier report on this
    task."""
    warnings: Sequence[str] | None
    """What the task asked for and does not get. The completed slot shows the first 5, each cut
    to 300 bytes, as `not_carried_out` warnings, also to a user. They replace those of an earlier
    report on this task."""


class TaskFailureFields(TypedDict, total=False):
    code: str | None
    """Send `refused` if a safety filter flagged the request or its result. The slot then ends
    with that code, whatever `retryable` says. The default is `provider_error`."""


class TaskProgressFields(TypedDict, total=False):
    metadata: Mapping[str, Any] | None
    """A few facts about how the result is made, such as the checkpoint, in up to 2,048 bytes of
    JSON. The recipe shows them as `worker`. They replace those of an earlier report on this
    task."""
    warnings: Sequence[str] | None
    """What the task asked for and does not get. The completed slot shows the first 5, each cut
    to 300 bytes, as `not_carried_out` warnings, also to a user. They replace those of an earlier
    report on this task."""


class TaskReleaseFields(TypedDict, total=False):
    reason: str | None
    """Why. Its first 500 characters become the error of this try in `attempts`."""


class TaskStartFields(TypedDict, total=False):
    metadata: Mapping[str, Any] | None
    """A few facts about how the result is made, such as the checkpoint, in up to 2,048 bytes of
    JSON. The recipe shows them as `worker`. They replace those of an earlier report on this
    task."""
    warnings: Sequence[str] | None
    """What the task asked for and does not get. The completed slot shows the first 5, each cut
    to 300 bytes, as `not_carried_out` warnings, also to a user. They replace those of an earlier
    report on this task."""


class TokenFields(TypedDict, total=False):
    ttl_seconds: int | None
    """How many seconds the token lasts."""
    models: Sequence[str] | None
    """The only models that the user may run. By default, or if it is empty, the user may run
    any."""
    allow_params: bool | None
    """Whether the user may send `params`, which can change what a model costs and turn its
    safety checks off."""


class UpdateShotFields(TypedDict, total=False):
    description: str | None
    """A new description. The old one moves to `descriptionHistory`."""
    camera_angle: Annotated[str | None, "cameraAngle"]
    """A new camera angle. The old one moves to `descriptionHistory`."""
    sketch_media_id: Annotated[str | None, "sketchMediaId"]
    """The id of a `READY` image that later takes start from."""
    aspect_ratio: Annotated[str | None, "aspectRatio"]
    """The shape of later takes from its words or its sketch, such as `16:9`."""
    position: float | None
    """Its place in the story. To move it between two shots, send the midpoint of their
    positions. It cannot be null."""


class UploadFields(TypedDict, total=False):
    sha256: str | None
    """The file's SHA-256, in hexadecimal. It makes an `Idempotency-Key` cover the file, and any
    other file is rejected."""
    expires_in_days: int | None
    """How many days to keep it, from this request. Then it goes as if it had been deleted,
    except that media stays for as long as something refers to it. The default is to keep it
    until it is deleted."""


class VideoFields(GenerationOptions, total=False):
    duration_seconds: float | None
    """The clip's length. A model that offers only some lengths makes the nearest."""


class WorkflowFields(TypedDict, total=False):
    shared: bool | None
    """Whether every user may read and run it, with the admin's media and catalog entries that
    its graph names. Only an admin may share, and not what a user made. Without it, a new
    workflow is not shared and a replaced one stays as it is."""
