"""nodetool's commands, on the socket."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from chalicelib.core import host, queues
from chalicelib.core.errors import ApiError, BadRequest, NotFound
from chalicelib.core.routing import Call, parse_body
from chalicelib.events import connections, push
from chalicelib.events.records import Connection, Subscription
from chalicelib.workflows import messages
from chalicelib.workflows.messages import Frame
from chalicelib.workflows.records import Job
from chalicelib.workflows.scheduler import job_queue
from chalicelib.workflows.schemas import JobReference, RunRequest

# A socket's handler has 29 seconds. A client fetches the rest as it would any gap.
MOST_REPLAYED = 200
# More active jobs than fit a frame, however short their ids.
MOST_LISTED = push.MAX_FRAME_BYTES // 50

_Command = Callable[[Connection, bytes], None]


def by_name() -> dict[str, Callable[[Connection, Frame], None]]:
    commands = {
        "run_job": _run,
        "cancel_job": _cancel,
        "reconnect_job": _reconnect,
        "resume_job": _reconnect,
        "get_status": _status,
        "set_mode": _set_mode,
    }
    return {name: _answering(command) for name, command in commands.items()}


def _answering(command: _Command) -> Callable[[Connection, Frame], None]:
    def handle(connection: Connection, frame: Frame) -> None:
        data = frame.get("data", frame) or {}
        try:
            command(connection, json.dumps(data).encode())
        except ApiError as raised:
            error = raised.as_told_to(connection.user)
            named = data if isinstance(data, dict) else {}
            about = {
                k: named[k][:100]
                for k in ("job_id", "workflow_id")
                if isinstance(named.get(k), str)
            }
            why = {
                "code": error.code,
                "message": error.message[:2000],
                "details": error.message[:2000],
            }
            push.to_connection(
                connection.id, {"type": "error", "error": "invalid_command", **why, **about}
            )

    return handle


def _answer(connection: Connection, job: Job, **fields: Any) -> None:
    push.to_connection(connection.id, {**fields, "job_id": job.id, "workflow_id": job.workflow_id})


@contextmanager
def _listening(connection: Connection, job_id: str) -> Iterator[None]:
    """Listen before the job is read or made, so that each message is replayed, or pushed, or both.

    A refusal leaves no listener to a job that does not exist, which no erasure could find.
    """
    topic = messages.topic_of(job_id)
    connections.listen(connection, topic)
    try:
        yield
    except ApiError:
        if connection.user is not None and not Job.read(Job.key_of(connection.owner, job_id)):
            partition = Subscription.partition(connection.owner, topic)
            Subscription.at((partition, connection.id)).remove().apply()
        raise


def _run(connection: Connection, data: bytes) -> None:
    host.check()
    request = parse_body(RunRequest, data)
    job_id = job_queue.id_for(request)
    with _listening(connection, job_id):
        job, is_new = job_queue.submit(Call(connection.caller), job_id, request)
    _answer(connection, job, message="Job started")
    if not is_new:
        _send(connection, messages.after(job, 0, MOST_REPLAYED))


def _cancel(connection: Connection, data: bytes) -> None:
    job_id = parse_body(JobReference, data).job_id
    try:
        job, ended = job_queue.cancel(connection.owner, job_id)
    except NotFound as error:
        push.to_connection(
            connection.id, {"error": error.message, "job_id": job_id, "workflow_id": None}
        )
        return
    if ended:
        queues.send(job.message())
        _answer(connection, job, message="Job cancelled")
    else:
        _answer(connection, job, error=f"The job has already ended as {job.status}.")


def _reconnect(connection: Connection, data: bytes) -> None:
    request = parse_body(JobReference, data)
    with _listening(connection, request.job_id):
        job, seen = Job.find(connection.owner, request.job_id), request.last_seq or 0
    missed = messages.after(job, seen, MOST_REPLAYED)
    _answer(
        connection,
        job,
        type="job_resumed",
        status="running" if job.is_open else "finished",
        last_seq=job.seq,
        replay_count=len(missed),
        replay_incomplete=len(missed) < job.seq - seen,
    )
    _send(connection, missed)


def _send(connection: Connection, frames: list[Frame]) -> None:
    for frame in frames:
        if not push.to_connection(connection.id, messages.fitted(frame)):
            return


def _status(connection: Connection, data: bytes) -> None:
    fields = json.loads(data)
    if isinstance(fields, dict) and fields.get("job_id") is None:
        running = job_queue.read(connection.owner)[0][:MOST_LISTED]
        active = [
            {"job_id": p.job_id, "workflow_id": p.workflow_id, "status": "running"}
            | ({} if p.user is None else {"user_id": p.user})
            for p in running
        ]
        answer: Frame = {"active_jobs": active}
        while len(json.dumps(answer)) > push.MAX_FRAME_BYTES:
            active.pop()
            answer["truncated"] = True
        push.to_connection(connection.id, answer)
        return
    job_id = parse_body(JobReference, data).job_id
    if job := Job.read(Job.key_of(connection.owner, job_id)):
        _answer(connection, job, status=job.status)
    else:
        push.to_connection(connection.id, {"status": "not_found", "job_id": job_id})


def _set_mode(connection: Connection, data: bytes) -> None:
    fields = json.loads(data)
    if not isinstance(fields, dict) or fields.get("mode") != "text":
        raise BadRequest("The only mode is text: API Gateway closes a socket on a binary frame.")
    push.to_connection(connection.id, {"message": "Mode set to text"})
