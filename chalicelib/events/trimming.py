"""What an event can do without, when it is too large for a socket's frame."""

import json
from collections.abc import Iterator
from typing import Any

# The fields of a payload that lead to pictures. No other is entered: it may hold a user's own JSON.
_NESTED = (
    *("shot", "images", "image"),
    *("generation", "predictions", "prediction", "orchestrated_shot", "attempts"),
)
_OPTIONAL = ("placeholder", "width", "height", "is_clip", "expires_at")

Json = dict[str, Any]


def trim(payload: Json, excess: int) -> bool:
    """Take `excess` bytes of compact JSON out of `payload`, in place. False if it has too few."""
    return any((excess := excess - saved) <= 0 for saved in _cuts(payload))


def _cuts(payload: Json) -> Iterator[int]:
    """Takes one thing out at each step, and yields the bytes that this saved."""
    announced = {payload.get("jobId"), *(job["id"] for job in payload.get("jobs", ()))} - {None}
    parts = sorted(
        _parts(payload),
        key=lambda part: part.get("imageParams", {}).get("assetGenJobId") in announced,
    )
    for part in parts:
        if placeholder := part.get("placeholder"):
            part["placeholder"] = None
            yield len(json.dumps(placeholder)) - len("null")
    for part in parts:
        for name in _OPTIONAL:
            if name in part:
                yield len(f',"{name}":{json.dumps(part.pop(name))}')


def _parts(value: Any) -> Iterator[Json]:
    """Oldest first, and an agentic slot's attempts before the slot."""
    if isinstance(value, list):
        for item in value:
            yield from _parts(item)
    elif isinstance(value, dict):
        for name in _NESTED:
            yield from _parts(value.get(name))
        yield value
