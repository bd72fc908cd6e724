"""HTTP: the credential, idempotency keys, bounded retries, and errors as exceptions."""

import json
import math
import re
import threading
import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import Any, TypeVar
from urllib.parse import quote, unquote, urlencode, urljoin, urlsplit

import urllib3

from multitake.credentials import Credential, FetchToken
from multitake.errors import (
    ClientError,
    ConnectionFailed,
    FieldError,
    ProblemError,
    Referrer,
    TokenUnavailable,
    UnexpectedResponse,
)
from multitake.listing import Listing
from multitake.proxies import proxy_for
from multitake.timing import backoff
from multitake.wire import WireModel, given

CONNECT_TIMEOUT_SECONDS = 10
LONGEST_PAUSE_SECONDS = 8
LONGEST_WAIT_SECONDS = 25
MOST_REDIRECTS = 3
CHUNK_BYTES = 64 * 1024


class _ReportedBody:
    """A body that can be sent again, and that counts a chunk once the socket has taken it."""

    def __init__(self, content: bytes, report: Callable[[float], object]) -> None:
        self._content = content
        self._report = report

    def __iter__(self) -> Iterator[bytes]:
        size = len(self._content)
        for sent in range(0, size, CHUNK_BYTES):
            self._report(sent / size)
            yield self._content[sent : sent + CHUNK_BYTES]
        self._report(1.0)


_Item = TypeVar("_Item", bound=WireModel)
_Body = bytes | Iterable[bytes] | None


def segment(value: str | int) -> str:
    """One path segment, escaped so that an id cannot name another route."""
    text = quote(str(value), safe="")
    return text.replace(".", "%2E") if text in (".", "..") else text


class Transport:
    def __init__(
        self,
        url: str,
        api_key: str | FetchToken,
        *,
        user_id: str | None = None,
        timeout: float,
        max_retries: int,
    ) -> None:
        self.url = url
        self._credential = Credential(api_key)
        self._headers = {"Accept": "application/json"}
        if user_id is not None:
            # An empty header could be dropped on its way, which would leave an admin's powers.
            if not user_id.strip():
                raise ClientError("`user_id` is empty.", code="bad_configuration")
            self._headers["Multitake-User"] = quote(user_id, safe="")
        self._timeout = timeout
        self._max_retries = max_retries
        self._lock = threading.Lock()
        self._pools: dict[str | None, urllib3.PoolManager] = {}

    def close(self) -> None:
        with self._lock:
            for manager in self._pools.values():
                # PoolManager.clear() leaves sockets for the garbage collector to close.
                for key in manager.pools.keys():  # noqa: SIM118 (it cannot be iterated)
                    manager.pools[key].close()
                manager.clear()

    def get(self, path: str, **query: str | int | None) -> Any:
        parameters = urlencode(
            {k: str(v).lower() if isinstance(v, bool) else v for k, v in given(**query).items()}
        )
        return self._call("GET", f"{path}?{parameters}" if parameters else path)

    def get_held(self, path: str, wait: int | None) -> Any:
        """The server holds its answer for up to `wait` seconds, until the work has ended."""
        return self._call("GET", path, wait=wait)

    def listing(self, model: type[_Item], path: str, **query: str | int | None) -> Listing[_Item]:
        return Listing(model, lambda cursor: self.get(path, cursor=cursor, **query))

    def post(self, path: str, body: Mapping[str, Any], *, repeatable: bool) -> Any:
        """A POST that starts no work. It is retried only if doing it twice is harmless."""
        return self._call("POST", path, body, repeatable=repeatable)

    def start(
        self,
        path: str,
        body: Mapping[str, Any],
        idempotency_key: str | None,
        wait: int | None = None,
    ) -> Any:
        """A POST that starts work. Every retry carries the same key, so the work starts once."""
        return self._call("POST", path, body, key=idempotency_key or str(uuid.uuid4()), wait=wait)

    def put(self, path: str, body: Mapping[str, Any]) -> Any:
        return self._call("PUT", path, body)

    def patch(self, path: str, body: Mapping[str, Any]) -> Any:
        return self._call("PATCH", path, body)

    def delete(self, path: str) -> None:
        self._call("DELETE", path)

    def transfer(
        self,
        method: str,
        url: str,
        body: bytes | None = None,
        content_type: str | None = None,
        on_progress: Callable[[float], object] | None = None,
    ) -> bytes:
        """Move a file to or from storage. That is another host, so it never sees the API key."""
        headers = {"Content-Type": content_type} if content_type else {}
        content: _Body = body
        if body and on_progress:
            # Without a length the body would go chunked, which S3 refuses.
            headers["Content-Length"] = str(len(body))
            content = _ReportedBody(body, on_progress)
        # A rendition or an export that has just been made answers with a redirect to its file.
        redirects = MOST_REDIRECTS if method == "GET" else 0
        attempt = partial(self._send_once, method, url, content, headers, redirects)
        return self._persist(method, attempt, self._max_retries)

    def _call(
        self,
        method: str,
        path: str,
        body: Mapping[str, Any] | None = None,
        *,
        key: str | None = None,
        repeatable: bool = True,
        wait: int | None = None,
    ) -> Any:
        headers = dict(self._headers)
        if key is not None:
            headers["Idempotency-Key"] = key
        if held := math.ceil(min(max(wait or 0, 0), LONGEST_WAIT_SECONDS)):
            headers["Prefer"] = f"wait={held}"
        content = None
        if body is not None:
            headers["Content-Type"] = "application/json"
            content = json.dumps(body).encode()
        retries = self._max_retries if repeatable else 0
        attempt = partial(self._send_authorized, method, self.url + path, content, headers, held)
        answer = self._persist(method, attempt, retries)
        try:
            return json.loads(answer) if answer else None
        except ValueError:
            raise UnexpectedResponse(
                f"{self.url} did not answer with JSON. Is it a Multitake server?"
            ) from None

    def _persist(self, method: str, attempt: Callable[[], bytes], retries: int) -> bytes:
        failures = 0
        while True:
            pause = backoff(failures, first=0.25, longest=LONGEST_PAUSE_SECONDS)
            try:
                return attempt()
            except (ConnectionFailed, TokenUnavailable) as error:
                if failures >= retries or not error.retryable:
                    raise
            except ProblemError as problem:
                if failures and method == "DELETE" and problem.status == 404:
                    return b""  # The try whose answer was lost did the deleting.
                # A limit can last for hours, so waiting it out is the caller's decision.
                if failures >= retries or not problem.retryable or problem.status == 429:
                    raise
                pause = max(pause, min(problem.retry_after or 0, LONGEST_PAUSE_SECONDS))
            failures += 1
            time.sleep(pause)

    def _send_authorized(
        self, method: str, url: str, body: _Body, headers: dict[str, str], held: int
    ) -> bytes:
        def send(token: str) -> bytes:
            return self._send_once(
                method, url, body, {**headers, "Authorization": f"Bearer {token}"}, held=held
            )

        token = self._credential.current()
        try:
            return send(token)
        except ProblemError as problem:
            if problem.status != 401 or (fresh := self._credential.current(token)) == token:
                raise
        # A request that got a 401 did nothing, so any request can be sent again.
        return send(fresh)

    def _send_once(
        self,
        method: str,
        url: str,
        body: _Body,
        headers: dict[str, str],
        redirects: int = 0,
        held: int = 0,
    ) -> bytes:
        connect = min(self._timeout, CONNECT_TIMEOUT_SECONDS)
        try:
            # The API's redirects are not followed: one could carry the credential to another host.
            response = self._pool(url).request(
                method,
                url,
                body=body,
                headers=headers,
                timeout=urllib3.Timeout(connect=connect, read=self._timeout + held),
                retries=False,
                redirect=False,
            )
        except urllib3.exceptions.LocationValueError as error:
            raise ClientError(f"Not a usable address: {error}", code="bad_url") from error
        except urllib3.exceptions.HTTPError as error:
            raise ConnectionFailed(f"Cannot reach {_origin(url)}: {_cause(error)}.") from error
        if redirects and (location := response.get_redirect_location()):
            return self._send_once(method, urljoin(url, location), body, headers, redirects - 1)
        if response.status >= 300:
            raise _problem(response, url)
        return response.data

    def _pool(self, url: str) -> urllib3.PoolManager:
        proxy = proxy_for(url)
        with self._lock:
            if proxy not in self._pools:
                self._pools[proxy] = _new_pool(proxy)
            return self._pools[proxy]


def _new_pool(proxy: str | None) -> urllib3.PoolManager:
    if proxy is None:
        return urllib3.PoolManager(maxsize=16)
    login = urllib3.util.parse_url(proxy).auth
    headers = urllib3.make_headers(proxy_basic_auth=unquote(login)) if login else None
    return urllib3.ProxyManager(proxy, proxy_headers=headers, maxsize=16)


def _origin(url: str) -> str:
    """For messages: the rest of a presigned URL is a secret."""
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}"


def _cause(error: BaseException) -> str:
    """The operating system's few words, without urllib3's wrapping."""
    while inner := error.__cause__ or error.__context__:
        error = inner
        if isinstance(error, OSError):
            return error.strerror or str(error)
    return str(error)


def _problem(response: urllib3.BaseHTTPResponse, url: str) -> ProblemError:
    wait = response.headers.get("Retry-After", "")
    retry_after = float(wait) if wait.isdecimal() else None
    try:
        body = json.loads(response.data)
        detail, code = str(body["detail"]), str(body["code"])
        errors = [FieldError(e["field"], e["message"]) for e in body.get("errors") or ()]
        referrers = [Referrer(r["type"], r["id"]) for r in body.get("referenced_by") or ()]
    except (ValueError, KeyError, TypeError):
        # S3 explains itself in XML; a gateway or a proxy may not explain itself at all.
        tags = dict(re.findall(r"<(Code|Message)>([^<]+)<", response.data.decode(errors="replace")))
        code, errors, referrers = tags.get("Code", f"http_{response.status}"), [], []
        reason = tags.get("Message") or response.reason or ""
        detail = f"{_origin(url)} answered {response.status} {reason}".rstrip(" .") + "."
    return ProblemError(
        detail,
        status=response.status,
        code=code,
        errors=errors,
        retry_after=retry_after,
        referenced_by=referrers,
    )
