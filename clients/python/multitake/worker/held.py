"""One task's way through a worker: download, run, upload and report."""

import json
import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import TypeVar

from multitake.client import Multitake
from multitake.errors import ClientError
from multitake.generated.answers import Task
from multitake.generated.requests import TaskProgressFields
from multitake.timing import Deadline, backoff
from multitake.worker.backend import (
    Backend,
    BackendDown,
    Cancelled,
    Refused,
    Result,
    TaskError,
    Work,
)
from multitake.worker.lease import Lease, is_unwanted
from multitake.worker.runner import described

# How long a request is tried. A picture has cost a run, so its upload is tried for longest.
UPLOAD_SECONDS = 15 * 60
REQUEST_SECONDS = 60
# What the server takes in a report.
LONGEST_TEXT = 2000
MOST_WARNINGS = 100
METADATA_BYTES = 2048

_T = TypeVar("_T")

log = logging.getLogger(__name__)


class HeldTask:
    """Downloads and uploads on a thread of its own, so that the back end can run another task."""

    def __init__(
        self,
        client: Multitake,
        task: Task,
        say: Callable[[str], None],
        on_change: Callable[[], None],
    ) -> None:
        self.task = task
        self.lease = Lease(client, task, on_change)
        # There once the inputs are.
        self.work: Work | None = None
        self.begun = self.made = False
        self._client, self._say, self._on_change = client, say, on_change
        self._outcome: Future[Result] = Future()
        self._seconds = 0.0
        self._carried = False
        threading.Thread(target=self._carry, name="multitake-task", daemon=True).start()

    @property
    def over(self) -> bool:
        return self._carried and not self.lease.held

    @property
    def ready(self) -> bool:
        """Whether to wait no longer for `work`."""
        return self.work is not None or self._carried or self.lease.lost.is_set()

    def run(self, backend: Backend) -> None:
        """On the back end's thread. It returns before the picture has been uploaded."""
        self.begun, began = True, time.monotonic()
        try:
            if self.work is None or self.lease.lost.is_set():
                raise Cancelled
            self.lease.started()
            result = backend.run(self.work)
            if not result.data:
                raise TaskError("The back end returned an empty file.")
        except BaseException as error:
            self._outcome.set_exception(error)
        else:
            self.made, self._seconds = True, time.monotonic() - began
            self._outcome.set_result(result)

    def _carry(self) -> None:
        try:
            self._download()
            self._deliver(self._result())
        except BaseException as error:
            self._fail(error)
        finally:
            self.lease.end()
            self._carried = True
            self._on_change()

    def _download(self) -> None:
        def fetch(url: str) -> bytes:
            return self._persist(lambda: self._client.media.download(url), REQUEST_SECONDS)

        try:
            images = [(image.role, fetch(image.url)) for image in self.task.inputs]
        except ClientError as error:
            message = f"The worker could not download an input. {error.message}"
            raise TaskError(message, retryable=True) from error
        self.work = Work(self.task, images, self.lease.lost, self.lease.progress)
        self._on_change()

    def _result(self) -> Result:
        ended = threading.Event()
        self._outcome.add_done_callback(lambda _: ended.set())
        while not ended.wait(0.1) and not self.lease.lost.is_set():
            pass
        if self.lease.lost.is_set():
            raise Cancelled
        return self._outcome.result()

    def _deliver(self, result: Result) -> None:
        compute, task = self._client.compute, self.task
        self.lease.progress(1)
        # Sent first, so that the slot has them from the moment that it completes.
        remarks = self._remarks(result)
        if remarks:
            with suppress(ClientError):
                compute.report_progress(task, 1, **remarks)
        try:
            self._persist(lambda: compute.put_result(task, result.data), UPLOAD_SECONDS)
        except ClientError as error:
            message = f"The worker could not upload the picture. {error.message}"
            raise TaskError(message, retryable=True) from error
        # The upload alone finishes the task, so from here nothing may hand it back or fail it.
        self.lease.end()
        self._tell(f"made in {self._seconds:.1f} s.")
        try:
            compute.report_completion(task, **remarks)
        except ClientError as error:
            if remarks and not is_unwanted(error):
                self._tell(f"its metadata and warnings may be missing. {error.message}")

    def _remarks(self, result: Result) -> TaskProgressFields:
        """Bad metadata costs neither the picture nor its warnings."""
        remarks: TaskProgressFields = {}
        if result.warnings:
            remarks["warnings"] = [_text(warning) for warning in result.warnings[:MOST_WARNINGS]]
            for warning in remarks["warnings"] or ():
                self._tell(warning)
        try:
            facts = json.dumps(
                dict(result.metadata),
                default=str,
                allow_nan=False,
                ensure_ascii=False,
                separators=(",", ":"),
            )
            if len(facts.encode()) > METADATA_BYTES:
                raise ValueError(f"it is over {METADATA_BYTES:,} bytes as JSON")
        except (TypeError, ValueError) as error:
            self._tell(f"its metadata is left out: {error}.")
        else:
            if result.metadata:
                remarks["metadata"] = json.loads(facts)
        return remarks

    def _fail(self, error: BaseException) -> None:
        if self.lease.lost.is_set():
            self._tell("dropped, since it was cancelled, timed out or handed back.")
            return
        if isinstance(error, TaskError | BackendDown):
            # Not handed back: a task that kills its back end must run out of attempts.
            message, retryable = error.message, error.retryable or isinstance(error, BackendDown)
        else:
            log.error("The back end raised an exception", exc_info=error)
            message, retryable = described(error), False
        self._tell(f"failed. {message}")
        code = "refused" if isinstance(error, Refused) else None
        try:
            self._persist(
                lambda: self._client.compute.report_failure(
                    self.task, _text(message), retryable=retryable, code=code
                ),
                REQUEST_SECONDS,
            )
        except (ClientError, Cancelled) as unsent:
            log.debug("The failure of %s was not reported: %s", self.task.task_id, unsent)

    def _persist(self, request: Callable[[], _T], seconds: float) -> _T:
        deadline, failures = Deadline(seconds), 0
        while True:
            try:
                return request()
            except ClientError as error:
                # S3 answers 400 to an upload that stalled.
                if deadline.passed or not (error.retryable or error.code == "RequestTimeout"):
                    raise
                if not failures:
                    self._tell(f"trying again. {error.message}")
            if self.lease.lost.wait(backoff(failures, first=0.25, longest=5)):
                raise Cancelled
            failures += 1

    def _tell(self, news: str) -> None:
        self._say(f"{self.task.task_id}: {news}")


def _text(message: object) -> str:
    return str(message)[:LONGEST_TEXT].encode(errors="replace").decode()
