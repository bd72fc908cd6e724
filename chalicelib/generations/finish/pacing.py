"""How long a call waits after it has met a provider's rate limit."""

import random


def wait_seconds(waited_seconds: float, asked_seconds: float) -> float:
    """`waited_seconds` is since it first met the limit. `asked_seconds` is from `Retry-After`."""
    return asked_seconds + random.uniform(0.5, 1.5) * max(1, waited_seconds / 20)
