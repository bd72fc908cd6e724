"""Workflow jobs. All that is known of a job is in its own handle, so no job affects another."""

import logging
import threading
import uuid
from collections.abc import Generator, Iterator, Mapping
from contextlib import closing
from typing import Any, Unpack

from multitake.connection import Connection, Frame
from multitake.errors import ClientError, NoAsset
from multitake.events import EventsApi
from multitake.frames import JobMessage
from multitake.generated import requests
from multitake.generated.answers import Job, JobQueue, NodeType
from multitake.generations import LONGEST_OUTAGE_SECONDS, POLL_SECONDS
from multitake.helpers import ENDINGS
from multitake.listing import Listing
from multitake.timing import Deadline
from multitake.transport import Transport, segment
from multitake.wire import request_body

PING_SECONDS = 30

log = logging.getLogger(__name__)


class JobsApi:
    def __init__(self, transport: Transport, events: EventsApi) -> None:
        self._transport = transport
        self._events = events

    def run(
        self,
        graph: Mapping[str, Any] | None = None,
        *,
        concurrent: bool = False,
        job_id: str | None = None,
        **fields: Unpack[requests.RunFields],
    ) -> "JobHandle":
        """Submit `graph`, or else the stored `workflow_id`, and return without waiting for it.

        `params` override input nodes by name. With `concurrent` the job does not wait for other
        runs of its workflow. Running the same `job_id` again starts nothing.
        """
        body = request_body(
            requests.RunFields,
            fields,
            job_id=str(uuid.uuid4()) if job_id is None else job_id,
            graph=graph,
            concurrent=concurrent,
        )
        job = Job.from_wire(self._transport.post("/api/v1/jobs", body, repeatable=True))
        return JobHandle(self, self._events, job)

    def follow(self, job_id: str) -> "JobHandle":
        """A handle for a job that was submitted earlier, by any process."""
        return JobHandle(self, self._events, self.get(job_id))

    def get(self, job_id: str) -> Job:
        return Job.from_wire(self._transport.get(_path(job_id)))

    def cancel(self, job_id: str) -> Job:
        """A job that has already ended is returned as it is."""
        return Job.from_wire(self._transport.post(f"{_path(job_id)}/cancel", {}, repeatable=True))

    def messages(
        self, job_id: str, *, after: int = 0, page_size: int | None = None
    ) -> Listing[JobMessage]:
        """The messages stored so far after a `job_seq`, oldest first."""
        return self._transport.listing(
            JobMessage, f"{_path(job_id)}/messages", after=after, limit=page_size
        )

    def queue(self) -> JobQueue:
        return JobQueue.from_wire(self._transport.get("/api/v1/queue"))

    def nodes(self) -> Listing[NodeType]:
        return self._transport.listing(NodeType, "/api/v1/nodes")


class JobHandle:
    """One job. It holds a socket only while a call waits on it, and threads may share it."""

    def __init__(self, jobs: JobsApi, events: EventsApi, job: Job) -> None:
        self.job_id = job.job_id
        # Seconds between the REST reads that cover for a socket that loses messages.
        self.poll_interval = POLL_SECONDS
        self._jobs = jobs
        self._events = events
        self._began_ended = job.has_ended
        self._lock = threading.Lock()
        # Message n is at index n - 1.
        self._applied: list[JobMessage] = []
        self._early: dict[int, JobMessage] = {}
        self._ending: JobMessage | None = None

    @property
    def status(self) -> str:
        """The status now. Until the handle has seen the job's end, this asks the server."""
        if self._ending and self._ending.status:
            return self._ending.status
        return self._jobs.get(self.job_id).status

    def cancel(self) -> Job:
        return self._jobs.cancel(self.job_id)

    def wait(self, timeout: float | None = None) -> Job:
        """The job once it has ended, however it ended."""
        for _ in self.messages(timeout):
            pass
        return self._jobs.get(self.job_id)

    def asset(self, node_id: str, timeout: float | None = None) -> str:
        """The media id that this job's node puts out, as soon as it does; or raise `NoAsset`."""
        errors: dict[str | None, str] = {}
        with closing(self.messages(timeout)) as messages:
            for message in messages:
                if message.type == "node_update" and message.error:
                    errors[message.node_id] = message.error
                is_wanted = message.type == "output_update" and message.node_id == node_id
                if is_wanted and (asset_id := _asset_id(message.value)):
                    return asset_id
        assert self._ending is not None
        status, code = self._ending.status, self._ending.error_code
        if status in ("cancelled", "timed_out"):
            how = "was cancelled" if status == "cancelled" else "timed out"
            raise NoAsset(f"The job {how} before node {node_id!r} produced an asset.", code=status)
        if error := errors.get(node_id) or next(iter(errors.values()), self._ending.error):
            raise NoAsset(error, code=code or "node_failed")
        raise NoAsset(f"The job ended, but node {node_id!r} produced no asset.")

    def messages(self, timeout: float | None = None) -> Generator[JobMessage, None, None]:
        """Each message once and in order, from the job's first to its end.

        `node_progress` has no place in that order: it is passed on when it is heard.
        """
        deadline, next_read, outage = Deadline(timeout), Deadline(0), None
        told = 0
        with closing(Connection(self._events.create_ticket, self._greeting, PING_SECONDS)) as line:
            while True:
                while told < len(self._applied):
                    told += 1
                    yield self._applied[told - 1]
                    if self._applied[told - 1] is self._ending:
                        return
                if next_read.passed or deadline.passed:
                    try:
                        self._fetch()
                        outage = None
                    except ClientError as error:
                        outage = outage or Deadline(LONGEST_OUTAGE_SECONDS)
                        if not error.retryable or outage.passed:
                            raise
                    next_read = Deadline(self.poll_interval)
                    if told == len(self._applied):
                        deadline.check(f"job {self.job_id}")
                elif message := self._listen(line, min(next_read.remaining, deadline.remaining)):
                    if message.type == "node_progress" and self._is_running(message.node_id):
                        yield message
                    self._accept(message)
                    if outage is None and (self._early or message.raw.get("replay_incomplete")):
                        next_read = Deadline(0)

    def _greeting(self) -> Iterator[Frame]:
        data = {"job_id": self.job_id, "last_seq": len(self._applied)}
        yield {"command": "reconnect_job", "data": data}

    def _listen(self, line: Connection, seconds: float) -> JobMessage | None:
        try:
            frame = line.receive(Deadline(seconds)) or {}
            if frame.get("type") == "error":
                line.drop(frame.get("message"))
            elif frame.get("job_id") == self.job_id:
                return JobMessage.from_wire(frame)
        except ClientError as error:
            log.debug("Following without the socket: %s", error)
        return None

    def _fetch(self) -> None:
        for message in self._jobs.messages(self.job_id, after=len(self._applied)):
            self._accept(message)
        if self._began_ended and self._ending is None:
            raise ClientError("The job's messages are no longer kept.", code="messages_expired")

    def _accept(self, message: JobMessage) -> None:
        with self._lock:
            if message.job_seq is not None and message.job_seq > len(self._applied):
                self._early[message.job_seq] = message
            while not self._ending and (due := self._early.pop(len(self._applied) + 1, None)):
                if due.type == "job_update" and due.status in ENDINGS:
                    self._ending = due
                self._applied.append(due)

    def _is_running(self, node_id: str | None) -> bool:
        updates = (m for m in reversed(self._applied) if m.type == "node_update")
        return next((m.status == "running" for m in updates if m.node_id == node_id), False)


def _asset_id(value: object) -> str | None:
    forms = [value.get("asset_id"), value.get("id")] if isinstance(value, dict) else [value]
    return next((form for form in forms if isinstance(form, str) and form), None)


def _path(job_id: str) -> str:
    return f"/api/v1/jobs/{segment(job_id)}"
