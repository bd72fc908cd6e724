"""The ids that every log line carries, and metrics, which travel as log lines."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

log = logging.getLogger(__name__)

_Result = TypeVar("_Result")
_ids: ContextVar[dict[str, str] | None] = ContextVar("ids", default=None)


def ids() -> dict[str, str]:
    return _ids.get() or {}


def tag(**more: str) -> None:
    """Add ids to every later line of this scope. Never a credential, and never a user's text."""
    _ids.set(ids() | more)


@contextmanager
def scope(**more: str) -> Iterator[None]:
    token = _ids.set(ids() | more)
    try:
        yield
    finally:
        _ids.reset(token)


def middleware(event: Any, handle: Callable[[Any], _Result]) -> _Result:
    """Gives each invocation a scope of its own: a warm function serves many organizations."""
    context = getattr(event, "lambda_context", None) or event.context
    with scope(request_id=str(getattr(context, "aws_request_id", ""))):
        return handle(event)


def count(metric: str, message: str, value: int = 1, **facts: Any) -> None:
    """The fact `dimensions` maps names to ASCII values. Each set is billed as a metric."""
    log.info(message, extra={"metric": (metric, value), **facts})
