"""Holding an answer back until its work has ended, within API Gateway's 29 seconds."""

import re
import time
from collections.abc import Callable
from typing import TypeVar

MOST_SECONDS = 25
_FIRST_PAUSE = 0.05
_LONGEST_PAUSE = 1.0
_WAIT = re.compile(r'(?i)\s*wait\s*(?:=\s*"?([0-9]+)"?\s*)?(?:;.*)?')

_State = TypeVar("_State")


def asked(prefer: str | None) -> int:
    """The seconds that a `Prefer` header asks for. RFC 7240 has a bad preference ignored."""
    for preference in (prefer or "").split(","):
        if found := _WAIT.fullmatch(preference):
            digits = (found[1] or str(MOST_SECONDS)).lstrip("0")
            return min(MOST_SECONDS, int(digits[:3] or 0))
    return 0


def until(
    state: _State, read: Callable[[], _State], ended: Callable[[_State], object], deadline: float
) -> _State:
    """Read the state again until it has ended, or `time.monotonic()` has reached `deadline`."""
    pause = _FIRST_PAUSE
    while not ended(state) and (left := deadline - time.monotonic()) > 0:
        time.sleep(min(pause, left))
        pause = min(_LONGEST_PAUSE, pause * 1.5)
        state = read()
    return state
