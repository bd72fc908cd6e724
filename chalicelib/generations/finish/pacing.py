"""How long a call waits after it has met a provider's rate limit.

Nothing keeps count of a provider's limit. A slot judges it from how long it has waited and from
how much of its batch has got through meanwhile.
"""

import random

LONGEST_WAIT_SECONDS = 300
# Each of these is a share of the time that the call has waited so far. With its jitter the largest
# comes to the whole, so a limit that lifts is noticed within as long again as it lasted.
_LEAST, _FREE_CALL, _MOST = 0.03, 0.1, 2 / 3


def before_submit(waited_seconds: float, asked_seconds: float, waiting: int, through: int) -> float:
    """A quarter of the time that the batch's `waiting` slots seem still to need.

    Together they then try about four times for each call that the limit lets through, however many
    are left. `asked_seconds` is from `Retry-After`.
    """
    # The first few to get through say little about the limit.
    share = waiting / (through + 3) / 4
    return _spread(waited_seconds * min(_MOST, max(_LEAST, share)), asked_seconds)


def before_free_call(waited_seconds: float, asked_seconds: float) -> float:
    """Sooner than most submits, so that what is paid for is collected before more is ordered."""
    return _spread(waited_seconds * _FREE_CALL, asked_seconds)


def _spread(seconds: float, asked_seconds: float) -> float:
    return max(asked_seconds, min(LONGEST_WAIT_SECONDS, max(1, seconds)) * random.uniform(0.5, 1.5))
