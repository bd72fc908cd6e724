"""The requests that start generations."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from chalicelib.core import clock
from chalicelib.core.schemas import (
    Body,
    ExpiresInDays,
    Id,
    Params,
    Prompt,
    examples,
)
from chalicelib.events.webhooks.targets import MAX_URL
from chalicelib.generations.state.places import LEVEL
from chalicelib.generations.state.records import MAX_BATCH
from chalicelib.providers.models import MAX_FALLBACKS

ANY_SEED = -1
# The largest whole number that JavaScript holds exactly.
MAX_SEED = 2**53 - 1
MAX_AGENTIC_ATTEMPTS = 5
MAX_METADATA_KEYS = 16
MAX_METADATA_KEY = 64
MAX_METADATA_VALUE = 512
# They travel in events, which have to fit in a frame.
MAX_METADATA_BYTES = 2048


def _check_metadata(metadata: dict[str, str]) -> dict[str, str]:
    if sum(len(f"{name}{value}".encode()) for name, value in metadata.items()) > MAX_METADATA_BYTES:
        raise ValueError(f"must have at most {MAX_METADATA_BYTES:,} bytes of names and values")
    return metadata


Metadata = Annotated[
    dict[
        Annotated[str, Field(min_length=1, max_length=MAX_METADATA_KEY)],
        Annotated[str, Field(max_length=MAX_METADATA_VALUE)],
    ],
    Field(max_length=MAX_METADATA_KEYS),
    AfterValidator(_check_metadata),
]
_PRIORITY = (
    "Where its tasks stand in a pool's queue, which goes by priority and then by age. A task that "
    f"is {LEVEL // clock.MINUTE} minutes older than another makes up for one level. Other models "
    "start every slot at once, so it changes nothing for them. A user cannot ask for `high`."
)
Seed = Annotated[int, Field(ge=ANY_SEED, le=MAX_SEED)]
Side = Annotated[int, Field(ge=16, le=4096)]
ModelName = Annotated[str, Field(min_length=1, max_length=200)]
Fallbacks = Annotated[
    list[ModelName] | None,
    Field(
        max_length=MAX_FALLBACKS,
        description="The models that take over, in order, when a slot's model is down, out of "
        "credit, retired or wrongly keyed. None does after a safety refusal, a mistake in the "
        "request or a call whose outcome is unknown. They get no `params`. The default is the "
        "model's `fallback` in the model table, and an empty list turns that off.",
    ),
]


class CommonRequest(Body):
    batch_size: int = Field(
        default=1,
        ge=1,
        le=MAX_BATCH,
        description="How many slots to run. Each makes one image or clip.",
    )
    prompt: Prompt | None = Field(
        default=None,
        description="The words for the model, passed on as typed. Without them, the model gets a "
        "sentence that says what the other fields ask for, on a route that has one. An agentic "
        "prompt has at most 4,000 characters.",
    )
    seed: Seed | None = Field(
        default=None,
        description="The first slot's seed, from 0 to 2^53-1. Slot `i` gets `seed + i`, which "
        "wraps round to 1 after 2^31-1, or after 2^53-1 if `seed` is larger than that. The "
        "default, and -1, is a random one.",
    )
    model: ModelName | None = Field(
        default=None,
        description="The model for every slot: an id from `GET /api/v1/models`, or "
        "`external/<pool>` for your own machines. The default is the server's for the task type, "
        "which is the draft engine when no configured model fits.",
    )
    models: list[ModelName] | None = Field(
        default=None,
        max_length=MAX_BATCH,
        description="One model for each slot, in place of `model`. It must have `batch_size` "
        "entries.",
    )
    fallback_models: Fallbacks = None
    params: Params | None = Field(
        default=None,
        description="More inputs for the model, under the model's own names. They cannot replace "
        "the prompt, the seed, an image or an input that the model table fixes. They can take "
        "4,096 bytes as JSON, nested 8 deep. A user needs a token with `allow_params`.",
    )
    generation_type: Literal["BASE", "AGENTIC"] = Field(
        default="BASE",
        description="With `AGENTIC`, a judge scores each result, and a slot that scores too low "
        "runs again with a new seed and the judge's feedback. Every attempt is a paid image. With "
        "`BASE`, nothing is judged.",
    )
    max_attempts: int | None = Field(
        default=None,
        ge=1,
        le=MAX_AGENTIC_ATTEMPTS,
        description="The most images that one slot may make. The default is 3. It needs "
        "`generation_type` to be `AGENTIC`.",
    )
    min_confidence_score: float | None = Field(
        default=None,
        ge=0,
        le=1,
        description="The score at which an attempt is accepted. The default is 0.7. It needs "
        "`generation_type` to be `AGENTIC`.",
    )
    evaluation_provider: ModelName | None = Field(
        default=None,
        description="The judge: a language model's provider, such as `gemini`, with or without "
        "`/<model>`; or `local`, which checks sharpness, exposure and colours and does not read "
        "the prompt. The default is the server's language model, or else `local`, and a user "
        "can name only those two. It needs `generation_type` to be `AGENTIC`.",
    )
    webhook_url: str | None = Field(
        default=None,
        min_length=1,
        max_length=MAX_URL,
        description="Where to POST the `GENERATION_UPDATED` event that ends the generation, as a "
        "signed webhook. It is an HTTP or HTTPS address with no user name or password, on a "
        "public host unless the server allows private ones. The API never shows it again. A user "
        "cannot send it.",
    )
    metadata: Metadata | None = Field(
        default=None,
        description="Your own labels, as a map of text to text. The generation returns them as "
        "they came, in its answers, its `GENERATION_UPDATED` events and its webhooks, and no model "
        f"sees them. There can be {MAX_METADATA_KEYS}, with names of 1 to {MAX_METADATA_KEY} "
        f"characters and values of up to {MAX_METADATA_VALUE}, in {MAX_METADATA_BYTES:,} bytes "
        "in all.",
    )
    priority: Literal["low", "normal", "high"] = Field(default="normal", description=_PRIORITY)
    expires_in_days: ExpiresInDays = None
    dry_run: bool = Field(
        default=False,
        description="Check the request and answer 200 with its models, prompt and cost. Nothing is "
        "created. It is refused as the request itself would be, except for the limit on open "
        "slots.",
    )


class GenerationChange(Body):
    """A change to a generation that has been accepted."""

    model_config = examples({"priority": "high"})

    priority: Literal["low", "normal", "high"] = Field(description=_PRIORITY)


class SourceRequest(CommonRequest):
    """An image to work on."""

    model_config = examples({"source_media_id": "MEDIA_ID"})

    source_media_id: Id = Field(
        description="The id of the image to work on, which must be `READY`."
    )


class StrengthRequest(SourceRequest):
    """An image to enhance, and how strongly."""

    model_config = examples({"source_media_id": "MEDIA_ID", "strength": 0.3})

    strength: float = Field(
        default=0.5,
        ge=0,
        le=1,
        description="How strong the effect is, from the least at 0 to the most at 1.",
    )
