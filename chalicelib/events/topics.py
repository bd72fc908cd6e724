"""The kinds of topic. Features above this one describe theirs, and app.py names them all."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from chalicelib.core.errors import BadRequest, Forbidden
from chalicelib.core.owner import Owner, Role
from chalicelib.core.routing import Caller


@dataclass(frozen=True)
class Kind:
    # Given the listener and the part after the colon, raises NotFound for a topic it cannot hear.
    check: Callable[[Owner, str], object] | None = None
    # Whether one topic can be so busy that a large organization's log of it has list shards.
    sharded: bool = False
    # Who may hear it besides an admin.
    roles: Sequence[Role] = ()


_kinds: Mapping[str, Kind] = {}


def use(kinds: Mapping[str, Kind]) -> None:
    global _kinds
    _kinds = kinds


def is_sharded(topic: str) -> bool:
    return _kinds.get(topic.partition(":")[0], Kind()).sharded


def namespace(owner: Owner, topic: str) -> Owner:
    """Whose keys hold the topic. One with a `check` is named by the server, and so is the same
    topic for its user and for an admin. Any other name is each user's own.
    """
    return owner.organization if _kinds.get(topic.partition(":")[0], Kind()).check else owner


def require(caller: Caller, topic: str) -> None:
    kind, _, name = topic.partition(":")
    if kind not in _kinds or not name:
        shapes = " or ".join(f"{known}:<id>" for known in _kinds)
        raise BadRequest.field("topic", f"must be {shapes}", code="invalid_topic")
    if caller.role not in (Role.ADMIN, *_kinds[kind].roles):
        raise Forbidden(f"The role {caller.role} may not hear this topic.")
    if check := _kinds[kind].check:
        check(caller.owner, name)
