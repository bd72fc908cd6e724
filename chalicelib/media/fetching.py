"""Downloading the file of media that was asked for by its URL."""

import re
import time
from io import BytesIO

from urllib3.util import Url

from chalicelib.core import downloads, queues
from chalicelib.core.errors import MultitakeError
from chalicelib.core.settings import PREFIX, settings

# For all the tries of one round. The rest of the ingest function's time is for decoding.
MAX_SECONDS = 50
MAX_REDIRECTS = 5
TRIES_IN_A_ROUND = 3
LONGEST_PAUSE_SECONDS = 5
ALLOWING = f"{PREFIX}ALLOW_PRIVATE_IMPORTS=true allows"
_PASSING_STATUSES = {408, 425, 429, *range(500, 600)}
_WEB_PAGE = re.compile(rb"(?is)(\xef\xbb\xbf)?\s*(<[?!].*)?<(!doctype html|html|head|body)\b")


class NotFetched(MultitakeError):
    code = "download_failed"


class NotYet(NotFetched):
    """Another try could work."""

    def __init__(self, message: str, wait_seconds: float = 0) -> None:
        super().__init__(message)
        self.wait_seconds = wait_seconds


def check(parts: Url, before: Url | None = None) -> None:
    """Raises `BadAddress` unless the address may be asked, whatever its host resolves to."""
    if parts.auth is not None:
        raise downloads.BadAddress("must not have a user name or a password in it")
    may_be_plain = settings().allow_private_imports and (before is None or before.scheme == "http")
    if parts.scheme != "https" and not may_be_plain:
        raise downloads.BadAddress("must begin with https://")


def fetch(url: str, max_bytes: int) -> bytes:
    """One round of quick tries. Raises `NotFetched`."""
    deadline = time.monotonic() + MAX_SECONDS
    for failures in range(1, TRIES_IN_A_ROUND):
        try:
            return _once(url, max_bytes, deadline)
        except NotYet as error:
            pause = max(error.wait_seconds, queues.backoff_seconds(failures))
            if pause > LONGEST_PAUSE_SECONDS or time.monotonic() + pause >= deadline:
                raise
            time.sleep(pause)
    return _once(url, max_bytes, deadline)


def _once(url: str, max_bytes: int, deadline: float) -> bytes:
    rules = downloads.Rules(
        max_bytes,
        deadline - time.monotonic(),
        MAX_REDIRECTS,
        trusts=lambda _: settings().allow_private_imports,
        check=check,
    )
    file = BytesIO()
    try:
        downloads.fetch(url, file, rules)
    except downloads.DownloadError as error:
        raise _failure(error) from None
    data = file.getvalue()
    if _WEB_PAGE.match(data[:1024]):
        raise NotFetched(
            "The address gives a web page, and not an image. Use the address of the file itself, "
            "which must open without signing in.",
            code="not_an_image",
        )
    return data


def _failure(error: downloads.DownloadError) -> NotFetched:
    match error:
        case downloads.BadAddress():
            message = f"The address redirects to one that was refused: it {error.message}."
            return NotFetched(message, code="url_not_allowed")
        case downloads.NotPublic():
            return NotFetched(f"{error.message} {ALLOWING} it.", code="url_not_allowed")
        case downloads.TooLarge():
            return NotFetched(error.message, code="file_too_large")
        case downloads.BadStatus() if error.status in _PASSING_STATUSES:
            return NotYet(error.message, error.wait_seconds)
        case downloads.Broken(unknown_host=True):
            return NotFetched(f"There is no host with the name {error.host}.")
        case downloads.Broken(bad_certificate=True):
            return NotFetched(f"The TLS certificate of {error.host} could not be verified.")
        case downloads.Broken():
            return NotYet(error.message)
    return NotFetched(error.message)
