"""An entry that an organization posts, and what keeps it to the running of one model.

It runs with the operator's key, so it is held to more than an entry of the operator's own file.
"""

import json
import re
from collections.abc import Iterator
from typing import Annotated, Any, Literal

from pydantic import Field, ValidationError

from chalicelib.core.errors import BadRequest
from chalicelib.core.routing import refusal_of
from chalicelib.core.schemas import Body, Params, examples
from chalicelib.providers import table
from chalicelib.providers.models import (
    MAX_FALLBACKS,
    Dollars,
    Model,
    OptionRule,
    PriceRule,
    PriceUnit,
    Role,
    SizeRule,
)
from chalicelib.providers.supported import PROVIDERS

MAX_ENTRY_BYTES = 4096
MAX_INPUT_PIXELS = 64_000_000
_LARGEST_NUMBER = 2**64

_PART = r"[A-Za-z0-9][A-Za-z0-9_.-]*"
# A name goes into the path of a request, so each provider's is held to the form of its models'.
_NAMES = {
    "fal": (rf"(?!storage/){_PART}(/(?!requests(/|$)){_PART})+", "owner/app"),
    "replicate": (rf"{_PART}/{_PART}(:[A-Za-z0-9]+)?", "owner/name, with or without :version"),
    "openai": (rf"{_PART}(/{_PART})*", "name"),
    "bedrock": (r"([a-z-]+\.)?stability\.[a-z0-9.-]+(:[0-9]+)?", "stability.name-v1:0"),
}
_INPUT = re.compile(r"[\w-]{1,64}(\.[\w-]{1,64}){0,7}", re.ASCII)
_ADDRESS = re.compile(r"://|^\s*//|^\s*(https?|arn):", re.IGNORECASE)
_HOST_OR_KEY = re.compile(
    r"(api|access|secret)_?key|secret|password|authorization|webhook|callback|(base|api)_?url"
    r"|(api|access|auth|hf)_?token|^(key|token|host|endpoint|headers)$",
    re.IGNORECASE,
)

_Id = Annotated[str, Field(min_length=1, max_length=200)]
_Name = Annotated[str, Field(max_length=200)]


def _optional(description: str, **limits: Any) -> Any:
    return Field(default=None, description=description, **limits)


class ModelEntry(Body):
    """An entry of the model table. A field that is left out is as in `like`, or has its default.

    Null puts a field back to its default. A dot in the name of a model's input nests it.
    """

    model_config = examples(
        {"id": "fal/fal-ai/flux/dev", "like": "fal/fal-ai/flux/schnell", "price": 0.025}
    )

    id: _Id = Field(description="The provider, a slash, and the provider's name for the model.")
    like: _Id | None = _optional(
        "A model to copy as it is at this moment, except for its price, `regions` and `fallback`."
    )
    tasks: list[_Name] | None = _optional("The task types that it does.", max_length=20)
    needs: list[Role | Literal["prompt", "image"]] | None = _optional(
        "What a request must have: `prompt`, an image in a role, or any `image`.", max_length=8
    )
    default: Literal[False] | None = _optional("It can only be false: it runs only when named.")
    fallback: Annotated[list[_Id], Field(max_length=MAX_FALLBACKS)] | _Id | None = _optional(
        "The models or pools that take over from it, in order, unless a request names its own."
    )
    regions: list[_Name] | None = _optional("The Bedrock regions that offer it.", max_length=50)
    timeout_seconds: float | None = _optional("How long it may run. The default is 240.")

    price: Dollars | None = _optional(
        "US dollars for each `price_unit`. It counts under a token's budget. Under the "
        "organization's budget the model is refused, whatever its price."
    )
    price_unit: PriceUnit | None = _optional("What `price` pays for. The default is an image.")
    price_extra_megapixel: Dollars | None = _optional(
        "The price of each megapixel after the first, counting inputs."
    )
    price_by: PriceRule | None = _optional("Prices that depend on one of its inputs.")

    prompt: _Name | None = _optional("The name of its input for the prompt.")
    seed: _Name | None = _optional("The name of its input for the seed.")
    min_seed: int | None = _optional("The lowest seed that it takes. The default is 0.")
    max_seed: int | None = _optional("The highest seed that it takes. The default is 2^31-1.")
    images: dict[Role, _Name] | None = _optional("The name of its input for each role of image.")
    image_list: _Name | None = _optional("The input that takes all other images, except a mask.")
    max_input_pixels: int | None = _optional(
        "A larger input is scaled down. The default is 2048 by 2048.", le=MAX_INPUT_PIXELS
    )
    max_input_side: int | None = _optional("An input with a longer side is scaled down.")
    min_input_side: int | None = _optional("An input with a shorter side is scaled up.")
    max_input_ratio: float | None = _optional("The most that an input's sides can differ, times.")
    max_input_bytes: int | None = _optional("The largest file that it takes.")
    max_total_bytes: int | None = _optional("The most that its input files can have together.")
    max_images: int | None = _optional("How many images it takes, not counting a mask.")
    takes_alpha: bool | None = _optional("Whether it reads transparency.")
    max_total_megapixels: int | None = _optional("The most for its inputs and output together.")
    size: SizeRule | None = _optional("How it takes the size of the result.")
    options: (
        dict[Literal["scale", "strength", "duration_seconds", "negative_prompt"], OptionRule] | None
    ) = _optional("How it takes each of these fields of a request.")
    cuts_out: bool | None = _optional("Whether it only removes the background.")
    transparent: dict[str, Any] | None = _optional("The inputs that make it draw on transparency.")
    defaults: Params | None = _optional(
        "Inputs that a request's `params` can replace. None can be an address or a key."
    )
    fixed: Params | None = _optional(
        "Inputs that a request's `params` cannot replace. None can be an address or a key."
    )


def model_of(entry: ModelEntry, like: Model | None) -> Model:
    """The whole entry, with what it copies. Raises `BadRequest`."""
    _check_id(entry.id)
    given = entry.model_dump(mode="json", exclude_unset=True, exclude={"like"})
    for name, value in given.items():
        _check_values(name, value)
    copied = table.inherited(like.model_dump(mode="json", exclude_defaults=True)) if like else {}
    fields = {name: value for name, value in (copied | given).items() if value is not None}
    if "tasks" not in fields:
        raise BadRequest.field("like", "name a model to copy, or give `tasks` and the inputs")
    try:
        model = Model.model_validate(fields | {"default": False})
    except ValidationError as error:
        raise refusal_of(error) from None
    if unknown := sorted(set(model.tasks) - table.task_types()):
        raise BadRequest.field("tasks", f"{unknown[0]!r} is not a task type")
    if any(choice < 0 for rule in model.options.values() for choice in rule.choices):
        raise BadRequest.field("options", "choices cannot be negative")
    for field, name in _inputs(model):
        if field in given:
            _check_input(field, name)
    size = len(json.dumps(stored(model), separators=(",", ":")))
    if size > MAX_ENTRY_BYTES:
        message = f"the entry has {size:,} bytes with what it copies; the limit is "
        raise BadRequest.field("body", f"{message}{MAX_ENTRY_BYTES:,}")
    return model


def stored(model: Model) -> dict[str, Any]:
    return model.model_dump(mode="json", exclude_defaults=True)


def _check_id(model_id: str) -> None:
    provider, _, name = model_id.partition("/")
    if provider not in PROVIDERS:
        starts = ", ".join(f"{known}/" for known in PROVIDERS)
        raise BadRequest.field("id", f"must start with one of {starts}")
    pattern, form = _NAMES.get(provider, (_PART, "name"))
    if ".." in name or not re.fullmatch(pattern, name):
        raise BadRequest.field("id", f"must be a model's name, of the form {provider}/{form}")


def _inputs(model: Model) -> Iterator[tuple[str, str]]:
    """Each of the model's inputs that the entry names, after the field that names it."""
    names: dict[str, list[Any]] = {
        "prompt": [model.prompt],
        "seed": [model.seed],
        "image_list": [model.image_list],
        "images": list(model.images.values()),
        "size": [model.size.field or None, model.size.tier_field or None] if model.size else [],
        "options": [rule.field for rule in model.options.values()],
        "defaults": list(model.defaults),
        "fixed": list(model.fixed),
    }
    return ((field, name) for field, some in names.items() for name in some if name is not None)


def _check_input(field: str, name: str) -> None:
    if not _INPUT.fullmatch(name):
        raise BadRequest.field(field, f"{name[:100]!r} is not the name of an input")
    _check_name(field, name)


def _check_name(field: str, name: str) -> None:
    if any(_HOST_OR_KEY.search(part.replace("-", "_")) for part in name.split(".")):
        raise BadRequest.field(field, f"cannot name a host or a key, as {name[:100]!r} does")


def _check_values(field: str, value: Any) -> None:
    if isinstance(value, dict):
        for name in value:
            _check_name(field, name)
        value = [*value, *value.values()]
    if isinstance(value, list):
        for inner in value:
            _check_values(field, inner)
    elif isinstance(value, str) and field != "fallback" and _ADDRESS.search(value):
        raise BadRequest.field(field, "cannot hold an address. A request's `params` can")
    elif isinstance(value, int | float) and abs(value) > _LARGEST_NUMBER:
        raise BadRequest.field(field, "has a number that is too large")
