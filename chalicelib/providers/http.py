"""HTTP to a provider's API: one try, no redirects, and a plain account of how a call failed."""

import json
import re
import socket
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import urllib3
from urllib3 import exceptions

from chalicelib.core.addresses import proxy_for as proxy_for
from chalicelib.core.addresses import seconds_asked
from chalicelib.providers.failures import (
    AccountFault,
    LockedOut,
    NoAnswer,
    NotStarted,
    TaskFailed,
    TimedOut,
    TryLater,
)

CONNECT_SECONDS = 5
# Room for a 50 MB image as base64.
MAX_ANSWER_BYTES = 72 * 1024 * 1024
# How often a call that is waiting for its answer asks whether it is still wanted.
WATCH_SECONDS = 3
_CHUNK = 256 * 1024
_SAFETY = re.compile(r"flagged|moderation|safety|content[ _](policy|filter)", re.IGNORECASE)

_wanted: ContextVar[Callable[[], bool] | None] = ContextVar("wanted", default=None)
_opened: ContextVar[list[socket.socket]] = ContextVar("opened")


@dataclass(frozen=True)
class Reply:
    status: int
    # Names are in lower case.
    headers: Mapping[str, str]
    body: bytes

    @property
    def ok(self) -> bool:
        return 200 <= self.status < 300

    @property
    def text(self) -> str:
        return self.body[:2000].decode(errors="replace")

    def json(self) -> dict[str, Any]:
        """The body's JSON object, or an empty one: a proxy's error page is not JSON."""
        try:
            value = json.loads(self.body)
        except (ValueError, RecursionError):
            return {}
        return value if isinstance(value, dict) else {}

    @property
    def blames_account(self) -> bool:
        """A 403 can also be a firewall's page, or a gateway's safety filter."""
        if self.status == 403:
            return bool(self.json()) and not _SAFETY.search(self.text)
        return self.status in (401, 402)

    @property
    def wait_seconds(self) -> float:
        return seconds_asked(self.headers.get("retry-after", "0"))


def paid(
    method: str, url: str, *, headers: Mapping[str, str], body: Any = None, timeout: float
) -> Reply:
    """Send a request that may be billed. `body` is bytes, or a value to send as JSON.

    Raises `NotStarted` if it certainly never left, `TimedOut` if the answer took longer than
    `timeout` in all, and `NoAnswer` if the connection broke.
    """
    # A connection of its own: a kept one may have been closed by the other side, and a request
    # that dies on it cannot be told from one that was received.
    with _manager(url) as manager:
        send = partial(_send, manager, method, url, headers, body, timeout)
        wanted = _wanted.get()
        return _watched(send, wanted) if wanted else send()


@contextmanager
def hanging_up_unless(wanted: Callable[[], bool]) -> Iterator[None]:
    """A paid call made in this block asks `wanted` while it waits, and ends with `NoAnswer` if not.

    Otherwise calls that hang would hold their workers long after they were cancelled.
    """
    token = _wanted.set(wanted)
    try:
        yield
    finally:
        _wanted.reset(token)


def _watched(send: Callable[[], Reply], wanted: Callable[[], bool]) -> Reply:
    """Only the request goes to another thread: `wanted` runs in the handler's own."""
    answer: Future[Reply] = Future()
    sockets: list[socket.socket] = []

    def call() -> None:
        _opened.set(sockets)
        try:
            answer.set_result(send())
        except Exception as error:
            answer.set_exception(error)

    threading.Thread(target=call, name="provider-call", daemon=True).start()
    try:
        while not wait([answer], WATCH_SECONDS).done:
            if not wanted():
                raise NoAnswer("The call was no longer wanted.")
    finally:
        for opened in sockets:
            with suppress(OSError):
                socket.socket.shutdown(opened, socket.SHUT_RDWR)
    return answer.result()


def free(
    method: str, url: str, *, headers: Mapping[str, str], body: Any = None, timeout: float = 20
) -> Reply:
    """Send a request that is harmless to repeat. Raises `TryLater` if no answer comes."""
    try:
        return _send(_kept_manager(_origin(url)), method, url, headers, body, timeout)
    except AccountFault as error:
        raise LockedOut(error.message) from None
    except TaskFailed as error:
        raise TryLater(error.message) from None


def _origin(url: str) -> str:
    parts = urllib3.util.parse_url(url)
    return f"{parts.scheme}://{parts.netloc}"


def _manager(url: str) -> urllib3.PoolManager:
    proxy = proxy_for(url)
    return urllib3.ProxyManager(proxy) if proxy else urllib3.PoolManager(maxsize=32)


_kept_manager = cache(_manager)


def _send(
    manager: urllib3.PoolManager,
    method: str,
    url: str,
    headers: Mapping[str, str],
    body: Any,
    timeout: float,
) -> Reply:
    if body is not None and not isinstance(body, bytes):
        body, headers = json.dumps(body).encode(), {"Content-Type": "application/json", **headers}
    # http.client would refuse these too, with an error that quotes the value.
    if not all(value.isascii() and value.isprintable() for value in headers.values()):
        raise AccountFault("The provider's key has a line break or another stray character in it.")
    host = urllib3.util.parse_url(url).host
    deadline = time.monotonic() + timeout
    pool = manager.connection_from_url(url)
    pool.ConnectionCls = _telling(pool.ConnectionCls)
    try:
        response = manager.request(
            method,
            url,
            body=body,
            headers={"User-Agent": "multitake", **headers},
            timeout=urllib3.Timeout(connect=timeout, read=timeout, total=timeout),
            retries=False,
            redirect=False,
            preload_content=False,
        )
        with response:
            chunks, size = [], 0
            while chunk := response.read1(_CHUNK):
                chunks.append(chunk)
                if (size := size + len(chunk)) > MAX_ANSWER_BYTES:
                    raise TaskFailed(f"{host} answered with more than {MAX_ANSWER_BYTES:,} bytes.")
                if time.monotonic() > deadline:
                    raise TimeoutError
    except _NeverOpened as error:
        raise NotStarted(f"No connection to {host} could be opened ({error}).") from None
    except (exceptions.TimeoutError, TimeoutError):
        raise TimedOut(f"{host} did not answer within {timeout:g} seconds.") from None
    except (exceptions.HTTPError, OSError):
        raise NoAnswer(f"The connection to {host} broke after the request was sent.") from None
    sent = {name.lower(): value for name, value in response.headers.items()}
    return Reply(response.status, sent, b"".join(chunks))


class _NeverOpened(Exception):
    pass


@cache
def _telling(base: Any) -> Any:
    """urllib3 reports a failed TLS handshake like a failure after sending. This does not."""
    if getattr(base, "tells", False):
        return base

    class Connection(base):  # type: ignore[misc]
        tells = True

        def connect(self) -> None:
            # urllib3 sends the body under the connect timeout, so only opening gets the short one.
            timeout, self.timeout = self.timeout, min(CONNECT_SECONDS, self.timeout)  # type: ignore[has-type]
            try:
                super().connect()
            except (exceptions.HTTPError, OSError) as error:
                raise _NeverOpened(type(error).__name__) from None
            self.timeout = timeout
            self.sock.settimeout(timeout)
            # Through an HTTPS proxy, urllib3 has a wrapper around the socket.
            opened: Any = getattr(self.sock, "socket", self.sock)
            _opened.get([]).append(opened)

    return Connection
