"""What the steps of one smoke test share: its client, what it has made, and how a step waits."""

import secrets
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import TypeVar

from websockets.sync.client import ClientConnection

from multitake import ClientError, Media, Multitake, ProblemError, Shot
from multitake.timing import Deadline, backoff

DRAFT = "local/draft"
TAKES = 4

Found = TypeVar("Found")


class StepFailed(Exception):
    """What was seen, and its likely cause where that is not the step's usual one."""

    def __init__(self, seen: str, cause: str | None = None) -> None:
        super().__init__(seen)
        self.seen = seen
        self.cause = cause


@dataclass
class Trial:
    client: Multitake
    model: str
    project: str = field(default_factory=lambda: f"smoke-{secrets.token_hex(6)}")
    sockets: ExitStack = field(default_factory=ExitStack)

    takes_sketch: bool = False
    bucket_url: str = ""
    upload: Media | None = None
    rendition_url: str | None = None
    listener: ClientConnection | None = None
    finished: Shot | None = None

    # What has to be cleaned up. Each is set as soon as the thing may exist.
    upload_id: str | None = None
    shot_asked_for: bool = False
    shot_id: str | None = None
    open_job_id: str | None = None

    def status_of(self, url: str) -> int:
        """The status of a GET with no credential."""
        try:
            self.client.media.download(url)
        except ProblemError as problem:
            return problem.status
        return 200


def until(deadline: Deadline, look: Callable[[], Found | None]) -> Found | None:
    """The first thing that `look` finds, or None at the deadline. It outlasts throttling."""
    looks = 0
    while True:
        try:
            if found := look():
                return found
        except ClientError as error:
            if not is_passing(error) or deadline.passed:
                raise
        if deadline.passed:
            return None
        time.sleep(min(backoff(looks // 2, first=0.1, longest=3), deadline.remaining))
        looks += 1


def patiently(deadline: Deadline, call: Callable[[], Found]) -> Found:
    """The answer to a call that is safe to repeat."""
    answered = until(deadline, lambda: [call()])
    assert answered is not None
    return answered[0]


def is_passing(error: ClientError) -> bool:
    """Whether this may be a throttle. The client itself tries a lost connection again."""
    if not isinstance(error, ProblemError):
        return False
    return error.status >= 500 or (error.status == 429 and (error.retry_after or 0) <= 1)
