"""How many callers one process holds. On Lambda a process has one request.

A caller that has been accepted is always held, or it would use its redirects up at once and miss
pictures that it has paid for. So the limit turns new requests away, before they cost anything.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from chalicelib.core.errors import ApiError

# With the 32 of `Prefer: wait`, this leaves the work some of the local gateway's 64 threads.
MOST_AT_ONCE = 24
RETRY_SECONDS = 20

_lock = threading.Lock()
_held = 0


class _Crowded(ApiError):
    status = 503
    code = "too_many_waiting"


@contextmanager
def place(*, is_new: bool) -> Iterator[None]:
    global _held
    with _lock:
        if is_new and _held >= MOST_AT_ONCE:
            raise _Crowded(
                "Too many calls are waiting for pictures. Nothing was started, so try again.",
                headers={"Retry-After": str(RETRY_SECONDS)},
            )
        _held += 1
    try:
        yield
    finally:
        with _lock:
            _held -= 1
