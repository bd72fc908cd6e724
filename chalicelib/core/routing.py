"""The route decorator. A view's annotations declare its models, for validation and OpenAPI."""

import json
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar, get_type_hints

from chalice.app import Response
from pydantic import BaseModel, RootModel, ValidationError
from pydantic.alias_generators import to_snake

from chalicelib.core.errors import ApiError, BadRequest, ErrorCode, TooLarge
from chalicelib.core.idempotency import IdempotencyKey
from chalicelib.core.owner import Grant, Owner, Role
from chalicelib.core.writes import Write

MAX_BODY_BYTES = 1024 * 1024
MAX_DEPTH = 64
MAX_FAULTS_SHOWN = 20

USERS = (Role.USER,)
WORKERS = (Role.WORKER,)
USER_HEADER = "Multitake-User"

# The closing quote is optional so that an unfinished string is read once, not once a quote.
_STRING_OR_BRACKET = re.compile(r'"(?:[^"\\]++|\\.)*+"?|([\[{])|([\]}])', re.DOTALL)

_View = TypeVar("_View", bound=Callable[..., Any])
_Model = TypeVar("_Model", bound=BaseModel)


class Credentials(NamedTuple):
    """A request's `Authorization` and `Multitake-User` headers, as they were sent."""

    authorization: str | None
    user: str | None
    only_reads: bool


@dataclass(frozen=True)
class Caller:
    org: str
    # The id of its key, or of the key that minted its token. A JWT has none that is shaped so.
    credential_id: str
    expires_at: int | None = None
    role: Role = Role.ADMIN
    # Both are set exactly for the role `user`.
    user: str | None = None
    grant: Grant | None = None

    @property
    def owner(self) -> Owner:
        return Owner(self.org, self.user, self.grant)

    @property
    def key_id(self) -> str | None:
        """The API key whose revocation ends its access."""
        return self.credential_id if re.fullmatch("[0-9a-f]{16}", self.credential_id) else None


@dataclass(frozen=True)
class Call:
    caller: Caller
    idempotency_key: IdempotencyKey | None = None

    @property
    def org(self) -> str:
        return self.caller.org

    @property
    def owner(self) -> Owner:
        return self.caller.owner

    def idempotency_record(self, result: str) -> list[Write[Any]]:
        """Put these first in the accepting transaction. A repeat hands `result` to `replay`."""
        return [self.idempotency_key.record(result)] if self.idempotency_key else []


@dataclass(frozen=True)
class RawRequest:
    """A view gets this as `raw`. Header names are in lower case, and `path` includes the stage."""

    headers: Mapping[str, str]
    body: bytes
    path: str = ""


Replay = Callable[[Call, str], BaseModel]
# Given an answer and a deadline by `time.monotonic()`, gives the answer once its work has ended.
Hold = Callable[[Call, Any, float], BaseModel]


class Tag(NamedTuple):
    name: str
    description: str


class Dialect(NamedTuple):
    """For routes that follow another API: its error body, and what answers an error."""

    error: type[BaseModel]
    on_error: Callable[[ApiError, RawRequest], Response]


class Shapes(NamedTuple):
    """What OpenAPI says of a view that reads `raw` and makes its own response."""

    # By content type.
    bodies: Mapping[str, type[BaseModel]]
    answer: type[BaseModel]
    # What its 303 means.
    see_other: str


@dataclass(frozen=True)
class Route:
    """A view takes `call` unless it is public, its path's parameters, and `body` or `query`.

    Its docstring is its summary and then its description. A path's parameter is annotated with a
    `Field` that has a description and an example.
    """

    method: str
    path: str
    view: Callable[..., Any]
    status: int
    tag: Tag
    replay: Replay | None
    errors: Sequence[ErrorCode] = ()
    # Whether it is part of the API, and so of the OpenAPI document.
    listed: bool = True
    # Who may call it besides an admin.
    roles: Sequence[Role] = ()
    # What it answers, with 200, when it creates nothing.
    or_200: type[BaseModel] | None = None
    # Whether its last parameter takes the rest of the path, slashes and all.
    greedy: bool = False
    # With this it takes `Prefer: wait`.
    hold: Hold | None = None
    most_bytes: int = MAX_BODY_BYTES
    dialect: Dialect | None = None
    shapes: Shapes | None = None

    @property
    def resource(self) -> str:
        """Its path as API Gateway spells it."""
        return f"{self.path[:-1]}+}}" if self.greedy else self.path

    @cached_property
    def hints(self) -> Mapping[str, Any]:
        """Read on first use. Where annotations are postponed, that is when `Page[…]` is made."""
        return get_type_hints(self.view)

    @property
    def public(self) -> bool:
        return "call" not in self.hints

    @property
    def allowed_roles(self) -> tuple[Role, ...]:
        return (Role.ADMIN, *self.roles)

    @property
    def starts_work(self) -> bool:
        """Such a route takes an `Idempotency-Key`, or hands a task to an outside machine."""
        return self.replay is not None or self.path == "/api/v1/tasks/claim"

    @property
    def parameters(self) -> dict[str, str]:
        """Each parameter's name in the path, and in the view."""
        return {name: to_snake(name) for name in re.findall(r"{(\w+)}", self.path)}


@dataclass
class Routes:
    name: str
    description: str = ""
    listed: bool = True
    all: list[Route] = field(default_factory=list)
    dialect: Dialect | None = None

    def route(
        self,
        method: str,
        path: str,
        *,
        status: int = 200,
        replay: Replay | None = None,
        errors: Sequence[ErrorCode] = (),
        roles: Sequence[Role] = (),
        or_200: type[BaseModel] | None = None,
        hold: Hold | None = None,
        most_bytes: int = MAX_BODY_BYTES,
        shapes: Shapes | None = None,
    ) -> Callable[[_View], _View]:
        """Declare a route. With `replay` it takes an `Idempotency-Key`.

        `errors` are those of its own. `error_codes.of_route` adds the common ones. It is for
        admins alone, unless it names other `roles`. A path that ends in `{name+}` is greedy.
        """
        plain, greedy = path.replace("+}", "}"), path.endswith("+}")
        tag = Tag(self.name, self.description)

        def declare(view: _View) -> _View:
            route = Route(method, plain, view, status, tag, replay, errors, self.listed, roles)
            route = replace(route, dialect=self.dialect, shapes=shapes)
            self.all.append(
                replace(route, or_200=or_200, greedy=greedy, hold=hold, most_bytes=most_bytes)
            )
            return view

        return declare


def parse_body(model: type[_Model], raw: bytes, most_bytes: int = MAX_BODY_BYTES) -> _Model:
    if len(raw) > most_bytes:
        raise TooLarge(f"The body has {len(raw):,} bytes; the limit is {most_bytes:,}.")
    try:
        # Editors and shells on Windows add a byte-order mark, or save as UTF-16.
        text = raw.decode(json.detect_encoding(raw))
    except UnicodeDecodeError as error:
        raise BadRequest(f"The body is not UTF-8 text (see byte {error.start}).") from None
    check_depth(text, "body")
    try:
        return model.model_validate_json(text.strip() or "{}")
    except ValidationError as error:
        raise refusal_of(error, tagged=issubclass(model, RootModel)) from None


def check_depth(text: str, field: str, *, code: str | None = None) -> None:
    """Judged on the JSON text, before any parser or later step recurses into it."""
    depth = 0
    for found in _STRING_OR_BRACKET.finditer(text):
        depth += bool(found[1]) - bool(found[2])
        if depth > MAX_DEPTH:
            raise BadRequest.field(field, f"must be nested at most {MAX_DEPTH} deep", code=code)


def parse_query(model: type[_Model], values: Mapping[str, str]) -> _Model:
    try:
        return model.model_validate(values)
    except ValidationError as error:
        raise refusal_of(error) from None


def refusal_of(error: ValidationError, *, tagged: bool = False) -> BadRequest:
    fields = []
    for fault in error.errors()[:MAX_FAULTS_SHOWN]:
        # A tagged union puts its tag, such as `task.progress`, in front of the field's path.
        path = fault["loc"][1:] if tagged and len(fault["loc"]) > 1 else fault["loc"]
        name = ".".join(str(part)[:100] for part in path) or "body"
        unknown = fault["type"] == "extra_forbidden"
        message = "is not a known field" if unknown else fault["msg"].removeprefix("Value error, ")
        fields.append((name, message))
    return BadRequest("; ".join(f"{name}: {message}" for name, message in fields), fields=fields)
