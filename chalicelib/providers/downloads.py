"""Fetching a result from the address that a provider names. No key is ever sent."""

import base64
import socket
import time
from typing import IO
from urllib.parse import urljoin

import urllib3
from urllib3.util import Url, parse_url

from chalicelib.core.addresses import is_public, resolve
from chalicelib.providers import http
from chalicelib.providers.failures import InvalidResult, TaskFailed, TooOften, TryLater

MAX_BYTES = 50 * 1024 * 1024
MAX_SECONDS = 120
MAX_REDIRECTS = 3
_CHUNK = 256 * 1024
_Opener = urllib3.HTTPConnectionPool | urllib3.ProxyManager
_PORTS = {"http": 80, "https": 443}


def fetch(
    url: str,
    into: IO[bytes],
    *,
    trusted_origin: str,
    max_bytes: int = MAX_BYTES,
    max_seconds: float = MAX_SECONDS,
) -> None:
    """Raises `TryLater` if another try could work, and a `TaskFailed` if not."""
    if url.startswith("data:"):
        _decode(url, into, max_bytes)
        return
    deadline = time.monotonic() + max_seconds
    trusted = _origin(parse_url(trusted_origin))
    for _ in range(MAX_REDIRECTS + 1):
        parts = _parse(url)
        try:
            with _pool(parts, _origin(parts) == trusted) as pool:
                location = _get(pool, parts, into, max_bytes, deadline)
        except (urllib3.exceptions.HTTPError, OSError) as error:
            reason = type(error).__name__
            raise TryLater(f"The download from {parts.host} failed ({reason}).") from None
        if location is None:
            return
        url = urljoin(url, location)
    raise TaskFailed(f"The result's address redirects more than {MAX_REDIRECTS} times.")


def _parse(url: str) -> Url:
    try:
        parts = parse_url(url)
    except urllib3.exceptions.LocationParseError:
        parts = Url()
    if parts.scheme not in _PORTS or not parts.host:
        raise InvalidResult("The model's output is not the address of a file.")
    return parts


def _origin(parts: Url) -> tuple[str | None, str | None, int | None]:
    return parts.scheme, parts.host, parts.port or _PORTS.get(parts.scheme or "")


def _pool(parts: Url, trusted: bool) -> _Opener:
    host, port = (parts.host or "").strip("[]"), _origin(parts)[2]
    proxy = http.proxy_for(parts.url)
    try:
        addresses = resolve(host, port)
    except socket.gaierror:
        # Behind a proxy, public names often resolve only there.
        if proxy is None:
            raise
        addresses = []
    if not trusted and not all(map(is_public, addresses)):
        raise TaskFailed(f"The result is at {parts.host}, which is not a public address.")
    if proxy:
        return urllib3.ProxyManager(proxy)
    # The address that was checked is the one that is used, so DNS cannot answer differently.
    if parts.scheme == "http":
        return urllib3.HTTPConnectionPool(addresses[0], port)
    return urllib3.HTTPSConnectionPool(
        addresses[0], port, server_hostname=host, assert_hostname=host
    )


def _get(pool: _Opener, parts: Url, into: IO[bytes], max_bytes: int, deadline: float) -> str | None:
    """Write the file, or return where it has moved to."""
    with pool.request(
        "GET",
        parts.url if isinstance(pool, urllib3.ProxyManager) else parts.request_uri,
        headers={"Host": parts.netloc or "", "User-Agent": "multitake"},
        timeout=urllib3.Timeout(connect=5, read=max(0.1, min(30, deadline - time.monotonic()))),
        retries=False,
        redirect=False,
        preload_content=False,
    ) as response:
        if location := response.get_redirect_location():
            return location
        if response.status != 200:
            message = f"{parts.host} answered the download with {response.status}."
            if response.status != 429:
                raise TryLater(message)
            asked = response.headers.get("Retry-After", "0")
            raise TooOften(message, wait_seconds=http.seconds_asked(asked))
        size = 0
        _check_size(response.length_remaining or 0, max_bytes)
        while chunk := response.read1(_CHUNK):
            _check_size(size := size + len(chunk), max_bytes)
            if time.monotonic() > deadline:
                raise TimeoutError
            into.write(chunk)
    return None


def _decode(url: str, into: IO[bytes], max_bytes: int) -> None:
    try:
        data = base64.b64decode(url.partition(";base64,")[2])
    except ValueError:
        raise InvalidResult("The model's output is not valid base64.") from None
    _check_size(len(data), max_bytes)
    into.write(data)


def _check_size(size: int, max_bytes: int) -> None:
    if size > max_bytes:
        raise InvalidResult(f"The model's output is larger than {max_bytes:,} bytes.")
