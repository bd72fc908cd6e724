"""The chain of 303s by which a caller waits for longer than API Gateway lets one request last."""

import re
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace

from chalice.app import Response

from chalicelib.core.errors import ApiError, BadRequest
from chalicelib.core.routing import RawRequest
from chalicelib.openai_api import errors

HOLD_SECONDS = 23.0
# After a fault, so that a short outage does not use the whole chain up.
PAUSE_SECONDS = 3.0
# aiohttp and Go follow 9 redirects, and httpx and fetch 20. The answer's address needs one or
# two, and up to five if its files are very slow to make.
FEW, MANY = 7, 15

_ID = re.compile(
    r"([0-9a-f]{64})\.(req_[0-9a-f]{28})\.([0-9]{1,3})\.([0-9]{1,2})(?:\.(gen_[0-9a-f]{28}))?"
)


@dataclass(frozen=True)
class Hop:
    """All that a waiting caller holds. It is the last part of the address that it is sent to."""

    # A digest of the request's content, which finds its record and opens it.
    secret: str
    name: str
    retry: int
    # How many more times the caller can be sent back here.
    left: int
    generation_id: str | None = None

    @classmethod
    def parse(cls, text: str) -> "Hop | None":
        found = _ID.fullmatch(text)
        return cls(found[1], found[2], int(found[3]), int(found[4]), found[5]) if found else None

    def __str__(self) -> str:
        return ".".join(str(part) for part in vars(self).values() if part is not None)


def most_for(headers: Mapping[str, str]) -> int:
    official = headers.get("x-stainless-lang") in ("python", "js")
    return MANY if official or "ai-sdk/" in headers.get("user-agent", "") else FEW


def onward(hop: Hop, raw: RawRequest) -> Response:
    """The address is relative, so it is right under a stage, a custom domain and a proxy."""
    if not hop.left:
        return errors.answer(_out_of_time(hop))
    up = "../" if raw.path.endswith("/") else ""
    folder = "" if _in_path(raw) else "requests/"
    return see_other(f"{up}{folder}{replace(hop, left=hop.left - 1)}")


def see_other(address: str) -> Response:
    return Response("", {"Location": address}, 303)


def on_error(error: ApiError, raw: RawRequest) -> Response:
    """A caller that waits is never given a status for which it would send its request again."""
    if (hop := _in_path(raw)) and errors.is_retried(error):
        time.sleep(PAUSE_SECONDS)
        return onward(hop, raw)
    return errors.answer(error)


def _in_path(raw: RawRequest) -> Hop | None:
    folder, _, last = raw.path.rstrip("/").rpartition("/")
    return Hop.parse(last) if folder.endswith("/images/requests") else None


def _out_of_time(hop: Hop) -> ApiError:
    if hop.generation_id is None:
        return BadRequest(
            "The request was not seen to start in the time that a call can be held. If it did, "
            "GET /api/v1/generations lists it.",
            code="not_started",
        )
    return BadRequest(
        f"The generation {hop.generation_id} gave no picture in the time that a call can be held. "
        f"It goes on: read or cancel it at /api/v1/generations/{hop.generation_id}.",
        code="still_running",
    )
