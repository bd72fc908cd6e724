"""Fetching a result from the address that a provider names, with a provider's kinds of failure."""

import base64
from typing import IO

from urllib3.util import parse_url

from chalicelib.core import downloads
from chalicelib.providers import http
from chalicelib.providers.failures import InvalidResult, TaskFailed, TooOften, TryLater

MAX_BYTES = 50 * 1024 * 1024
MAX_SECONDS = 120
MAX_REDIRECTS = 3


def fetch(
    url: str,
    into: IO[bytes],
    *,
    trusted_origin: str,
    max_bytes: int = MAX_BYTES,
    max_seconds: float = MAX_SECONDS,
) -> None:
    """Raises `TryLater` if another try could work, and a `TaskFailed` if not."""
    rules = downloads.Rules(
        max_bytes,
        max_seconds,
        MAX_REDIRECTS,
        trusts=lambda parts: downloads.origin(parts) == downloads.origin(parse_url(trusted_origin)),
        proxy_for=http.proxy_for,
    )
    try:
        if url.startswith("data:"):
            _decode(url, into, max_bytes)
        else:
            downloads.fetch(url, into, rules)
    except downloads.DownloadError as error:
        raise _failure(error, max_bytes) from None


def _failure(error: downloads.DownloadError, max_bytes: int) -> Exception:
    match error:
        case downloads.BadAddress():
            return InvalidResult("The model's output is not the address of a file.")
        case downloads.TooLarge():
            return InvalidResult(f"The model's output is larger than {max_bytes:,} bytes.")
        case downloads.NotPublic():
            return TaskFailed(f"The result is at {error.host}, which is not a public address.")
        case downloads.TooManyRedirects():
            return TaskFailed(f"The result's address redirects more than {MAX_REDIRECTS} times.")
        case downloads.BadStatus(status=429):
            return TooOften(error.message, wait_seconds=error.wait_seconds)
    return TryLater(error.message)


def _decode(url: str, into: IO[bytes], max_bytes: int) -> None:
    try:
        data = base64.b64decode(url.partition(";base64,")[2])
    except ValueError:
        raise InvalidResult("The model's output is not valid base64.") from None
    downloads.check_size(len(data), max_bytes)
    into.write(data)
