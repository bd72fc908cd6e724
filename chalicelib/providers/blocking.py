"""What the blocking providers share: the meaning of a status, and images as base64."""

import base64
import contextlib
from typing import Any

from chalicelib.providers.failures import (
    AccountFault,
    Crashed,
    InvalidResult,
    NotStarted,
    Retired,
    TaskFailed,
    Throttled,
    TimedOut,
    scrub,
)
from chalicelib.providers.http import Reply
from chalicelib.providers.tasks import InputImage

CHECK_SECONDS = 20
_MAX_REASON = 500


class Rejected(TaskFailed):
    """An error answer that another try would not change. `status` is its HTTP status."""

    def __init__(self, message: str, status: int, *, billed: bool | None = None) -> None:
        super().__init__(message)
        self.status = status
        # A 5xx can come after the model has run.
        self.billed = status >= 500 if billed is None else billed


class AccountRejected(Rejected, AccountFault):
    """The answer blames the key or the balance."""


class ModelRejected(Rejected, Retired):
    """The answer says that there is no such model."""


class ServerFault(Rejected, Crashed):
    """The provider's own server says that the call has failed."""


def failure(reply: Reply, message: str, wait_seconds: float, *, own: bool) -> TaskFailed:
    """`own` says that the error is in the provider's format, and so is not a gateway's."""
    status = reply.status
    if status == 429:
        return Throttled(message, wait_seconds=wait_seconds)
    if status in (503, 529):
        return NotStarted(message, wait_seconds=wait_seconds)
    if status in (408, 504):
        return TimedOut(message, wait_seconds=wait_seconds)
    if reply.blames_account:
        return AccountRejected(message, status)
    if status in (404, 410):
        return ModelRejected(message, status)
    # A 500 or a 502 can come after the model has run, so neither is sent again. Behind a gateway's
    # error the model may even be running still.
    return (ServerFault if own and status == 500 else Rejected)(message, status)


def quoted(words: object) -> str:
    """A provider's words on one short line. Cutting them before scrubbing could halve a key."""
    return " ".join(scrub(str(words)).split())[:_MAX_REASON]


def answered(provider: str, reply: Reply, reason: object) -> str:
    words = quoted(reason or reply.body[:100_000].decode(errors="replace"))
    return f"{provider} answered {reply.status}: {words or 'no reason given'}"


def document(provider: str, reply: Reply) -> dict[str, Any]:
    """A success's JSON. Anything else is a proxy's page or a wrong base URL, and no refusal."""
    found = reply.json()
    if not found and reply.body.strip() != b"{}":
        raise InvalidResult(f"{provider} answered {reply.status} with no JSON object.")
    return found


def section(value: Any) -> dict[str, Any]:
    """A part of an answer that should be an object, and may be missing or something else."""
    return value if isinstance(value, dict) else {}


def entries(value: Any) -> list[Any]:
    return value if isinstance(value, list) else []


def encoded(image: InputImage) -> str:
    return base64.b64encode(image.data).decode()


def decoded(provider: str, text: Any) -> bytes:
    """Either alphabet, padded or not, as Google's JSON allows."""
    if isinstance(text, str):
        standard = text.replace("-", "+").replace("_", "/") + "=" * (-len(text) % 4)
        with contextlib.suppress(ValueError):
            return base64.b64decode(standard, validate=True)
    raise InvalidResult(f"{provider}'s image is not valid base64.")
