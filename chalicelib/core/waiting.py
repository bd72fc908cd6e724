"""`Prefer: wait` on work that has been accepted. Waiting can end early, but it cannot fail.

A failure would invite the caller to send the request again, and to pay twice.
"""

import contextvars
import logging
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from chalicelib.core import holding, host
from chalicelib.core.errors import ApiError

log = logging.getLogger(__name__)

# The local gateway has 64 threads, and the work needs some: for claims, reports and callbacks.
# On Lambda a process has one request.
MOST_AT_ONCE = 32
# How long a read can go on past the deadline. The SDK's own tries would outlast API Gateway.
GRACE_SECONDS = 1.5

_places = threading.Semaphore(MOST_AT_ONCE)
_State = TypeVar("_State")


def for_end(
    state: _State, read: Callable[[], _State], ended: Callable[[_State], object], deadline: float
) -> _State:
    """The state once it has ended, or else the last one that could be read."""
    if ended(state) or not _places.acquire(blocking=False):
        return state

    def read_again() -> _State:
        nonlocal state
        # A host that is stopping starts no more work, and waits for its open requests.
        host.check()
        try:
            state = read()
        except Exception as error:
            if isinstance(error, ApiError) and error.status < 500:
                raise
            log.warning("A read failed during a wait (%s)", type(error).__name__)
        return state

    def watch() -> None:
        with suppress(BaseException):
            holding.until(state, read_again, ended, deadline)

    try:
        watcher = threading.Thread(
            target=contextvars.copy_context().run, args=(watch,), name="wait", daemon=True
        )
        watcher.start()
        watcher.join(max(0, deadline - time.monotonic()) + GRACE_SECONDS)
    finally:
        _places.release()
    return state
