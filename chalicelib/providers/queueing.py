"""What the queue providers share: images in, files out, and what an HTTP failure means."""

import base64
import re
from collections.abc import Callable
from typing import Any

from chalicelib.core.settings import settings
from chalicelib.providers.failures import (
    AccountFault,
    InvalidResult,
    LockedOut,
    NoAnswer,
    NotStarted,
    Refused,
    Retired,
    TaskFailed,
    Throttled,
    TooOften,
    TryLater,
    scrub,
)
from chalicelib.providers.http import Reply
from chalicelib.providers.tasks import InputImage, Task

MAX_INLINE_BYTES = 1_000_000
SUBMIT_SECONDS = 60
UPLOAD_SECONDS = 30
# A cancel holds up the retry that follows a timeout.
CANCEL_SECONDS = 5

_FILE_FIELDS = ("video", "images", "image", "url", "output")
_BAR = re.compile(r"(\d{1,3})%\s?\|[^|\r\n]*\|\s*\d+/\d+")
_REQUEST_ID = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,199}")


def request_id(value: Any) -> str | None:
    """`value`, if it can be put in a URL's path as it is."""
    return value if isinstance(value, str) and _REQUEST_ID.fullmatch(value) else None


def submit_seconds(task: Task) -> float:
    return min(SUBMIT_SECONDS, task.timeout_seconds)


def longest_wait_seconds() -> int:
    """What a provider is told, in case our own cancel never comes. Ours is meant to come first."""
    return settings().provider_queue_seconds + 120


def image_address(image: InputImage, upload: Callable[[InputImage], str] | None) -> str:
    """`upload` raises `TryLater`. Without one, an image of any size goes inline."""
    if image.url:
        return image.url
    if upload is None or len(image.data) <= MAX_INLINE_BYTES:
        return f"data:{image.content_type};base64,{base64.b64encode(image.data).decode()}"
    try:
        return upload(image)
    except TryLater as error:
        message = f"The {image.role} image could not be uploaded. {error.message}"
        if isinstance(error, LockedOut):
            raise AccountFault(message) from None
        kind = Throttled if isinstance(error, TooOften) else NotStarted
        raise kind(message, wait_seconds=error.wait_seconds) from None


def file_name(image: InputImage) -> str:
    return f"{image.role}.{image.content_type.partition('/')[2]}"


def output_address(output: Any) -> str:
    """The first file in a model's output, which is a string, a list, an object or null."""
    pending, has_text = [output], False
    while pending:
        value = pending.pop()
        if isinstance(value, dict):
            # Other fields hold by-products, such as a mask, which must not pass for the result.
            value = [value[name] for name in _FILE_FIELDS if name in value] or [*value.values()]
        if isinstance(value, list):
            pending += reversed(value)
        elif isinstance(value, str) and value:
            if value.startswith(("https://", "http://", "data:")):
                return value
            has_text = True
    if has_text:
        raise InvalidResult("The model's output is text, and not a file.")
    raise Refused("The model finished without an image, which is how a safety filter refuses.")


def progress_in(logs: str) -> float | None:
    """How far the last tqdm bar has come. Neither provider has a field for progress."""
    bars = _BAR.findall(logs[-4000:])
    return min(1, int(bars[-1]) / 100) if bars else None


def account_of(reply: Reply, provider: str, key_name: str, reason: str) -> str:
    # Scrubbed before it is cut, since half a key would no longer be recognised.
    said = " ".join(scrub(reason).split())[:400].rstrip(".")
    hint = f" Check {key_name}." if reply.status in (401, 403) else ""
    return f"{provider} answered {reply.status}{f': {said}' if said else ''}.{hint}"


def submit_failure(reply: Reply, message: str, wait_seconds: float) -> TaskFailed:
    """What an answer that names no request means for the money."""
    if reply.status == 429:
        return Throttled(message, wait_seconds=wait_seconds)
    if reply.status == 503:
        return NotStarted(message, wait_seconds=wait_seconds)
    if reply.blames_account:
        return AccountFault(message)
    if reply.status in (404, 410):
        return Retired(message)
    if reply.ok:
        return NoAnswer(f"The answer to the submit ({reply.status}) names no request.")
    # A gateway can fail after the queue behind it has taken the request.
    return NoAnswer(message) if reply.status >= 500 else TaskFailed(message)


def later(reply: Reply, message: str, wait_seconds: float) -> TryLater:
    """A free call's failure."""
    kind = TooOften if reply.status == 429 else LockedOut if reply.blames_account else TryLater
    return kind(message, wait_seconds=wait_seconds)


def is_passing(reply: Reply) -> bool:
    """Whether a free call's failure says nothing about the request. A key can be mended."""
    if reply.status in (401, 402, 403, 408, 409, 429) or not 400 <= reply.status < 500:
        return True
    # The providers' own errors are JSON. Anything else is from something in between.
    return not reply.json()
