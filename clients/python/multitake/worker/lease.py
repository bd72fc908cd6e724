"""Holding a claimed task: renewing its lease, sending its progress, and learning of a cancel."""

import logging
import math
import threading
import time
from collections.abc import Callable
from functools import partial

from multitake.client import Multitake
from multitake.errors import ClientError, ProblemError
from multitake.generated.answers import Task

# A renewal's answer is also how a cancel is heard, so this is far shorter than a lease.
RENEW_SECONDS = 2.0
# The server drops progress that comes faster than twice a second.
PROGRESS_SECONDS = 0.6

log = logging.getLogger(__name__)


def is_unwanted(error: ClientError) -> bool:
    """A proxy's own 404, while the server behind it restarts, says nothing about the task."""
    return (
        isinstance(error, ProblemError)
        and error.status in (404, 409)
        and not error.code.startswith("http_")
    )


class Lease:
    """Makes its requests on a thread of its own, so no method waits for the network."""

    def __init__(self, client: Multitake, task: Task, on_change: Callable[[], None]) -> None:
        self.fraction = 0.0
        # Set once the task is not this machine's to finish.
        self.lost = threading.Event()
        self._compute, self._task, self._on_change = client.compute, task, on_change
        self._interval = min(RENEW_SECONDS, (task.lease_seconds or math.inf) / 3)
        self._nudge = threading.Event()
        self._started = self._ended = False
        self._reason: str | None = None
        self.held = True
        threading.Thread(target=self._hold, name="multitake-lease", daemon=True).start()

    def started(self) -> None:
        self._started = True
        self._nudge.set()

    def progress(self, fraction: float) -> None:
        self.fraction = fraction

    def end(self) -> None:
        self._ended = True
        self._nudge.set()

    def hand_back(self, reason: str) -> None:
        if not self._ended:
            self._reason = reason
            self.lost.set()
            self.end()

    def _hold(self) -> None:
        sent, sent_at = 0.0, time.monotonic()
        try:
            while not (self._ended or self.lost.is_set()):
                self._nudge.wait(min(PROGRESS_SECONDS, self._interval) / 2)
                self._nudge.clear()
                fraction, now = self.fraction, time.monotonic()
                pause = self._interval if fraction == sent else PROGRESS_SECONDS
                if self._ended:
                    break
                if self._started:
                    self._started, sent_at = False, now
                    self._send(self._compute.report_start)
                elif now - sent_at >= min(pause, self._interval):
                    sent, sent_at = fraction, now
                    self._send(self._compute.report_progress, fraction)
            if self._reason:
                self._send(partial(self._compute.release, reason=self._reason))
        finally:
            self.held = False
            self._on_change()

    def _send(self, report: Callable[..., object], *arguments: float) -> None:
        try:
            report(self._task, *arguments)
        except ClientError as error:
            if is_unwanted(error):
                self.lost.set()
            log.debug("A report on %s failed: %s", self._task.task_id, error.message)
