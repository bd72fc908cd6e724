"""The base of every model. Unknown fields pass and statuses are plain text, so that a client
keeps working against a newer server."""

from collections.abc import Iterable, Mapping
from typing import Any, Self, TypedDict, get_type_hints

from pydantic import (
    BaseModel,
    ConfigDict,
    ModelWrapValidatorHandler,
    PrivateAttr,
    ValidationError,
    model_validator,
)
from pydantic.alias_generators import to_camel

from multitake.errors import UnexpectedResponse


class WireModel(BaseModel):
    model_config = ConfigDict(frozen=True, extra="ignore", validate_by_name=True)

    _raw: dict[str, Any] = PrivateAttr(default_factory=dict)

    @property
    def raw(self) -> dict[str, Any]:
        """The JSON object as the server sent it, with any fields this client does not know."""
        return self._raw

    @model_validator(mode="wrap")
    @classmethod
    def _keep_raw(cls, value: Any, handler: ModelWrapValidatorHandler[Self]) -> Self:
        model = handler(value)
        if isinstance(value, dict):
            model._raw = value
        return model

    @classmethod
    def from_wire(cls, value: object) -> Self:
        try:
            return cls.model_validate(value)
        except ValidationError as error:
            fault = error.errors()[0]
            place = ".".join([cls.__name__.lstrip("_"), *map(str, fault["loc"])])
            raise UnexpectedResponse(
                f"The server's answer cannot be read: {place}: {fault['msg']}."
            ) from error


class WorkbenchModel(WireModel):
    """camelCase on the wire, snake_case in Python."""

    model_config = ConfigDict(alias_generator=to_camel)


class StartOptions(TypedDict, total=False):
    extra_fields: Mapping[str, Any] | None
    """Body fields that have no argument."""
    idempotency_key: str | None
    """Replaces the random key that makes the work start once."""
    wait: int | None
    """Seconds, up to 25, for which the server holds its answer unless the generation ends first."""


def given(**fields: Any) -> dict[str, Any]:
    """Leave out what the caller did not set, so that the server's defaults apply."""
    return {name: value for name, value in fields.items() if value is not None}


def request_body(known: type, fields: Mapping[str, Any], /, **named: Any) -> dict[str, Any]:
    """The JSON of a request: `named` under wire names, and a method's `**fields`.

    `known` is the generated TypedDict of those fields.
    """
    hints = get_type_hints(known, include_extras=True)
    for name, value in fields.items():
        if name not in hints:
            raise TypeError(f"Got an unexpected keyword argument {name!r}.")
        [wire_name] = getattr(hints[name], "__metadata__", [name])
        named[wire_name] = value
    return as_json(named)


def change_body(known: type, fields: Mapping[str, Any]) -> dict[str, Any]:
    """As `request_body`, but a field that is given as None is sent as null, which clears it."""
    cleared = request_body(known, {name: True for name, value in fields.items() if value is None})
    return request_body(known, fields) | dict.fromkeys(cleared)


def as_json(fields: Mapping[str, Any]) -> dict[str, Any]:
    """The fields that were given, with any mapping as a dict and any other collection as a list."""
    return {name: _plain(value) for name, value in given(**fields).items()}


def _plain(value: object) -> object:
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, Iterable) and not isinstance(value, str | bytes):
        return list(value)
    return value
