"""The credential: a fixed key, or tokens that the caller's function fetches."""

import threading
import time
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from datetime import datetime
from typing import Any

from multitake.errors import ClientError, TokenUnavailable
from multitake.generated.answers import Token
from multitake.timing import Deadline

FetchToken = Callable[[], str | Token | Mapping[str, Any]]

LONGEST_MARGIN_SECONDS = 30
# How long the function may go on failing, once the server has refused the last token.
PATIENCE_SECONDS = 60


class Credential:
    def __init__(self, source: str | FetchToken) -> None:
        self._fetch = source if callable(source) else None
        self._text = None if callable(source) else _checked(source)
        self._renew_at = float("inf")
        self._patience: Deadline | None = None
        self._lock = threading.Lock()
        self._renewal: Future[str] | None = None

    def current(self, refused: str | None = None) -> str:
        """What to send. After a 401, name the `refused` one; a fixed key comes back as it was."""
        with self._lock:
            if self._fetch and refused and refused == self._text:
                self._text, self._patience = None, Deadline(PATIENCE_SECONDS)
            held = self._text
            # By the wall clock, which goes on while a laptop sleeps.
            if held and time.time() < self._renew_at:
                return held
            leads = self._renewal is None
            renewal = self._renewal = self._renewal or Future()
        if leads:
            self._renew(renewal)
        try:
            return renewal.result()
        except ClientError as error:
            # A token that is only near its end may well do.
            if held and error.retryable:
                return held
            raise

    def _renew(self, renewal: Future[str]) -> None:
        try:
            text, renew_at = _read(self._ask())
        # An interrupt must not leave other threads waiting.
        except BaseException as error:
            with self._lock:
                self._renewal = None
            renewal.set_exception(error)
        else:
            with self._lock:
                self._text, self._renew_at = text, renew_at
                self._renewal = self._patience = None
            renewal.set_result(text)

    def _ask(self) -> object:
        assert self._fetch is not None
        try:
            return self._fetch()
        except Exception as cause:
            error = TokenUnavailable(f"Cannot get a token: {str(cause) or type(cause).__name__}")
            error.retryable = _may_pass(cause) and not (self._patience and self._patience.passed)
            raise error from cause


def _may_pass(error: Exception) -> bool:
    if isinstance(error, ClientError):
        return error.retryable
    # urllib's errors have the first, and those of requests and httpx the second.
    status = getattr(error, "status", None) or getattr(
        getattr(error, "response", None), "status_code", None
    )
    return not (isinstance(status, int) and 400 <= status < 500 and status not in (408, 429))


def _read(answer: object) -> tuple[str, float]:
    """The token's text, and when to fetch the next."""
    text, expires_at = answer, None
    if isinstance(answer, Token):
        text, expires_at = answer.token, answer.expires_at
    elif isinstance(answer, Mapping):
        text, expires_at = answer.get("token"), answer.get("expires_at")
    if not isinstance(text, str):
        raise ClientError(
            "The token function must return a token's text, or `{token, expires_at}`.",
            code="bad_configuration",
        )
    try:
        end = datetime.fromisoformat(str(expires_at)).timestamp()
    except ValueError:
        end = 0
    left = end - time.time()
    # With no expiry, or one that a wrong clock has passed already, the server's 401 says when.
    renew_at = end - min(left / 5, LONGEST_MARGIN_SECONDS) if left > 0 else float("inf")
    return _checked(text), renew_at


def _checked(text: str) -> str:
    text = text.strip()
    if not (text and text.isascii() and text.isprintable()):
        raise ClientError(
            "The API key is empty or has characters that no key has.", code="bad_configuration"
        )
    return text
