"""The bases of request and answer models, and the field types that features share."""

import json
from collections.abc import Mapping
from datetime import datetime
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, PlainSerializer, WithJsonSchema

from chalicelib.core import clock

MAX_PROMPT = 8_000
MAX_PARAMS_BYTES = 4_096
MAX_PARAMS_DEPTH = 8
MAX_ERROR_MESSAGE = 500
MAX_EXPIRY_DAYS = 3_650

_FOR_USERS = {
    "provider_error": "The model could not make this picture.",
    "provider_timeout": "The model gave no result in time.",
    "refused": "A safety filter refused the request or its result.",
    "outcome_unknown": "The model's answer was lost, so the request was not sent again.",
    "invalid_result": "The model's result was not a usable image or clip.",
}


class Body(BaseModel):
    """A request body. Nothing is coerced and nothing unknown is let through."""

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, defer_build=True)


class Query(BaseModel):
    model_config = ConfigDict(defer_build=True)


class Answer(BaseModel):
    model_config = ConfigDict(defer_build=True, json_schema_serialization_defaults_required=True)


class Stored(BaseModel):
    """A value kept inside a record. Defaults are not written, so one can never be changed."""

    model_config = ConfigDict(frozen=True, defer_build=True)


class Failure(Stored):
    """Why a piece of work failed."""

    code: str = Field(
        description="A stable name for the cause. The field that holds this failure lists the "
        "codes."
    )
    message: str = Field(
        description=f"The cause in words for a person, in at most {MAX_ERROR_MESSAGE} characters."
    )

    @classmethod
    def of(cls, code: str, message: str) -> "Failure":
        return cls(code=code, message=shortened(message, MAX_ERROR_MESSAGE))

    def as_told_to(self, user: str | None, model: str) -> "Failure":
        """A provider's own words can name a key or a balance, so a user gets only the cause. A
        model that runs here speaks only of the picture.
        """
        if user is None or model.startswith("local/") or self.code not in _FOR_USERS:
            return self
        return Failure(code=self.code, message=_FOR_USERS[self.code])


class GenerationWarning(Stored):
    """Something that was asked for and is not done, though the work goes on."""

    code: str = Field(description="The kind of warning. New kinds can be added.")
    message: str = Field(description="What is left out, and what to do about it.")


def shortened(text: str, longest: int) -> str:
    return text if len(text) <= longest else f"{text[: longest - 1]}…"


def absent_when_none(description: str | None = None) -> Any:
    """A field whose key is left out of an answer, rather than sent as null."""
    return Field(default=None, exclude_if=lambda value: value is None, description=description)


def examples(*bodies: dict[str, Any]) -> ConfigDict:
    """A body's `model_config`. The first example is the one that its routes show."""
    return ConfigDict(json_schema_extra={"examples": list(bodies)})


def meanings(introduction: str, values: Mapping[str, str]) -> str:
    """A description that ends in a list of values, each with its meaning."""
    lines = (f"- `{value}`: {meaning}" for value, meaning in values.items())
    return "\n".join([introduction, "", *lines])


def rfc3339(moment: datetime) -> str:
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")


def expiry(created_at: int, days: int | None) -> int | None:
    return None if days is None else created_at + days * clock.DAY


def not_blank(text: str) -> str:
    if not text.strip():
        raise ValueError("must not be blank")
    return text


def _check_user_id(text: str) -> str:
    if not text.isprintable() or text != text.strip() or not text.strip("."):
        raise ValueError("must be printable, with no space at either end, and not only dots")
    return text


def _depth(value: Any) -> int:
    if isinstance(value, dict):
        value = list(value.values())
    return 1 + max(map(_depth, value), default=0) if isinstance(value, list) else 0


def _check_params(params: dict[str, Any]) -> dict[str, Any]:
    try:
        text = json.dumps(params, ensure_ascii=False, allow_nan=False, separators=(",", ":"))
    except ValueError:
        raise ValueError("numbers must be finite") from None
    if len(text.encode()) > MAX_PARAMS_BYTES:
        raise ValueError(f"must be at most {MAX_PARAMS_BYTES} bytes as JSON")
    if _depth(params) > MAX_PARAMS_DEPTH:
        raise ValueError(f"must be nested at most {MAX_PARAMS_DEPTH} deep")
    return params


Id = Annotated[str, Field(min_length=1, max_length=200)]
Maker = Annotated[
    str | None,
    Field(description="The user who made it. It is null for what the organization made itself."),
]
UserId = Annotated[Id, AfterValidator(_check_user_id)]
ExpiresInDays = Annotated[
    int | None,
    Field(
        ge=1,
        le=MAX_EXPIRY_DAYS,
        description="How many days to keep it, from this request. Then it goes as if it had been "
        "deleted, except that media stays for as long as something refers to it. The default is "
        "to keep it until it is deleted.",
    ),
]
Prompt = Annotated[str, Field(max_length=MAX_PROMPT)]
Params = Annotated[dict[str, Any], AfterValidator(_check_params)]
# Milliseconds in the code, RFC 3339 on the wire.
Time = Annotated[
    int,
    PlainSerializer(lambda millis: rfc3339(clock.to_datetime(millis)), return_type=str),
    WithJsonSchema({"type": "string", "format": "date-time"}),
]
