"""Downloading a file from an address that came from outside. No key is ever sent.

An address can hold a secret, so an error names only its host.
"""

import logging
import socket
import ssl
import string
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from typing import IO, Any
from urllib.parse import quote, urljoin

import urllib3
from urllib3.util import Url, parse_url
from urllib3.util.ssl_match_hostname import CertificateError

from chalicelib.core import addresses
from chalicelib.core.errors import MultitakeError

_CHUNK = 256 * 1024
_Opener = urllib3.HTTPConnectionPool | urllib3.ProxyManager
_PORTS = {"http": 80, "https": 443}
# urllib3 checks the name itself, and has an error of its own for that.
_BAD_CERTIFICATE = ssl.SSLCertVerificationError, CertificateError

# urllib3 quotes the whole address in its own log lines.
_downloading = ContextVar("downloading", default=False)
for _name in ("connection", "connectionpool", "response"):
    logging.getLogger(f"urllib3.{_name}").addFilter(lambda _: not _downloading.get())


class DownloadError(MultitakeError):
    pass


class BadAddress(DownloadError):
    """The message completes a sentence that begins with the address."""


class NotPublic(DownloadError):
    def __init__(self, host: str | None) -> None:
        super().__init__(f"{host} is not a public address.")
        self.host = host


class TooManyRedirects(DownloadError):
    pass


class TooLarge(DownloadError):
    pass


class BadStatus(DownloadError):
    def __init__(self, host: str | None, status: int, retry_after: str) -> None:
        super().__init__(f"{host} answered the download with {status}.")
        self.status = status
        self.wait_seconds = addresses.seconds_asked(retry_after)


class Broken(DownloadError):
    """No whole answer came."""

    def __init__(self, host: str | None, error: Exception) -> None:
        super().__init__(f"The download from {host} failed ({type(error).__name__}).")
        self.host = host
        self.unknown_host = isinstance(error, socket.gaierror) and error.errno != socket.EAI_AGAIN
        self.bad_certificate = any(isinstance(a, _BAD_CERTIFICATE) for a in error.args)


@dataclass(frozen=True)
class Rules:
    max_bytes: int
    max_seconds: float
    max_redirects: int
    # Whether this address may be a private one.
    trusts: Callable[[Url], bool]
    # Given each address and the one that redirected to it, it can raise `BadAddress`.
    check: Callable[[Url, Url | None], None] = lambda parts, before: None
    proxy_for: Callable[[str], str | None] = addresses.proxy_for


def fetch(url: str, into: IO[bytes], rules: Rules) -> None:
    """Raises a `DownloadError`, perhaps after a part of the file has been written."""
    deadline = time.monotonic() + rules.max_seconds
    before = None
    for _ in range(rules.max_redirects + 1):
        parts = parse(url)
        rules.check(parts, before)
        token = _downloading.set(True)
        try:
            with _pool(parts, rules) as pool, _cut_off(pool, parts, deadline):
                location = _get(pool, parts, into, rules.max_bytes, deadline)
        except (urllib3.exceptions.HTTPError, OSError) as error:
            raise Broken(parts.host, error) from None
        finally:
            _downloading.reset(token)
        if location is None:
            return
        url, before = _follow(url, location), parts
    raise TooManyRedirects(f"The address redirects more than {rules.max_redirects} times.")


def parse(url: str) -> Url:
    try:
        parts = parse_url(url)
        # The resolver does this too, and fails on an empty or overlong label.
        (parts.host or "").encode("idna")
    except ValueError:
        parts = Url()
    if parts.scheme not in _PORTS or not parts.host:
        raise BadAddress("is not the address of a file on the web")
    return parts


def origin(parts: Url) -> tuple[str | None, str | None, int | None]:
    return parts.scheme, parts.host, parts.port or _PORTS.get(parts.scheme or "")


def _follow(url: str, location: str) -> str:
    try:
        # Hosts send raw UTF-8 here, which http.client has read as Latin-1.
        return urljoin(url, quote(location, safe=string.punctuation, encoding="latin-1"))
    except ValueError:
        return ""


def _pool(parts: Url, rules: Rules) -> _Opener:
    host, port = (parts.host or "").strip("[]"), origin(parts)[2]
    proxy = rules.proxy_for(parts.url)
    try:
        found = addresses.resolve(host, port)
    except socket.gaierror:
        # Behind a proxy, public names often resolve only there.
        if proxy is None:
            raise
        found = []
    if not rules.trusts(parts) and not all(map(addresses.is_public, found)):
        raise NotPublic(parts.host)
    if proxy:
        return urllib3.ProxyManager(proxy)
    # The address that was checked is the one that is used, so DNS cannot answer differently.
    if parts.scheme == "http":
        return urllib3.HTTPConnectionPool(found[0], port)
    return urllib3.HTTPSConnectionPool(found[0], port, server_hostname=host, assert_hostname=host)


@contextmanager
def _cut_off(opener: _Opener, parts: Url, deadline: float) -> Iterator[None]:
    """A timeout is for one read, so a host could trickle its headers for as long as it liked."""
    proxied = isinstance(opener, urllib3.ProxyManager)
    pool: Any = opener.connection_from_url(parts.url) if proxied else opener  # type: ignore[union-attr]
    timers = []

    def cut(opened: Any) -> None:
        with suppress(OSError):
            # Through an HTTPS proxy, urllib3 has a wrapper around the socket.
            socket.socket.shutdown(getattr(opened, "socket", opened), socket.SHUT_RDWR)

    class Connection(pool.ConnectionCls):  # type: ignore[misc]
        def connect(self) -> None:
            super().connect()
            # A little late, so that a host which is only slow is reported as a timeout.
            timer = threading.Timer(max(0, deadline - time.monotonic()) + 0.5, cut, [self.sock])
            timer.daemon = True
            timers.append(timer)
            timer.start()

    pool.ConnectionCls = Connection
    try:
        yield
    finally:
        for timer in timers:
            timer.cancel()
    if time.monotonic() > deadline:
        raise TimeoutError


def _get(pool: _Opener, parts: Url, into: IO[bytes], max_bytes: int, deadline: float) -> str | None:
    """Write the file, or return where it has moved to."""
    with pool.request(
        "GET",
        parts.url if isinstance(pool, urllib3.ProxyManager) else parts.request_uri,
        headers={"Host": parts.netloc or "", "User-Agent": "multitake", "Accept": "*/*"},
        timeout=urllib3.Timeout(connect=5, read=max(0.1, min(30, deadline - time.monotonic()))),
        retries=False,
        redirect=False,
        preload_content=False,
    ) as response:
        if location := response.get_redirect_location():
            return location
        if response.status != 200:
            raise BadStatus(parts.host, response.status, response.headers.get("Retry-After", "0"))
        size = 0
        check_size(response.length_remaining or 0, max_bytes)
        while chunk := response.read1(_CHUNK, decode_content=True):
            check_size(size := size + len(chunk), max_bytes)
            if time.monotonic() > deadline:
                raise TimeoutError
            into.write(chunk)
    return None


def check_size(size: int, max_bytes: int) -> None:
    if size > max_bytes:
        raise TooLarge(f"The file is larger than {max_bytes:,} bytes.")
