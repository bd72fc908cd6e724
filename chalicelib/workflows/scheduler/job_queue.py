"""Entering and leaving the job queue.

An ending in the queue, and the starts that it frees, are one write. An ending in a job shard and a
change of the queue can miss each other, so each writes, then looks at the other, and is due until
it has.
"""

import uuid
from collections.abc import Iterable
from typing import Any, NamedTuple

from chalicelib.accounts import ownership, users
from chalicelib.core import clock, queues
from chalicelib.core.errors import BadRequest, Busy, LimitReached, NotFound
from chalicelib.core.owner import Owner
from chalicelib.core.routing import Call
from chalicelib.core.schemas import Failure
from chalicelib.core.sweeper import PATIENCE
from chalicelib.core.writes import commit, tries
from chalicelib.workflows import messages, stored
from chalicelib.workflows.graph import checks, dry_run, images
from chalicelib.workflows.messages import Frame, JobChange
from chalicelib.workflows.records import (
    JOB,
    Job,
    JobGraph,
    JobQueue,
    JobShard,
    JobStatus,
    QueuedJob,
)
from chalicelib.workflows.scheduler import changes, job_shards
from chalicelib.workflows.scheduler.admission import MAX_WAITING, MAX_WAITING_PER_USER
from chalicelib.workflows.scheduler.changes import QueueChange
from chalicelib.workflows.schemas import RunRequest

# Every job that is in no job shard writes its organization's job queue, so losing is ordinary here.
QUEUE_TRIES = 40
NOTICES_PER_LOOK = 10
# The queue is one item of at most 400 KB, and users' ids make its entries longer. Past this, only
# the organization's own jobs are added.
FULL_BYTES = 150_000


def id_for(request: RunRequest) -> str:
    return request.job_id or str(uuid.uuid4())


def submit(call: Call, job_id: str, request: RunRequest) -> tuple[Job, bool]:
    """The job, and whether this call made it."""
    owner, key = call.owner, Job.key_of(call.owner, job_id)
    if earlier := Job.read(key):
        return earlier, False
    graph, lent = _graph_of(owner, request)
    steps = checks.checked(graph, request.params or {}, owner)
    dry_run.check(owner, steps, lent)
    job = Job.at(
        key,
        id=job_id,
        owner=owner,
        grant=owner.grant,
        workflow_id=request.workflow_id,
        concurrent=bool(request.concurrent),
    )
    for turn in tries(QUEUE_TRIES):
        queue = JobQueue.of(owner.org)
        # Read after the job queue: a twin that entered it is then seen here, or fails our write.
        if earlier := Job.read(key):
            return earlier, False
        writes = [
            *call.idempotency_record(job_id),
            *users.still_active(owner),
            *ownership.made(owner, JOB, job_id, key),
            JobGraph.at(JobGraph.key_of(job), steps=steps, lent=lent or None).put(),
        ]
        if not turn and (shard := job_shards.guess(queue, job.queued, changes.cap())) is not None:
            own = changes.start(job, shard, locks=job.queued.is_serial)
            if changes.store([own], writes):
                return own.job, True
            continue
        queue_change = QueueChange.of(queue, job.queued)
        if job.queued.id in queue_change.started:
            own = queue_change.start(job)
        else:
            position = queue_change.after.positions()[job.queued.id]
            _require_room(queue_change.after, job, position)
            own = JobChange.of(job, messages.queued_at(position), position=position)
        if queue_change.make(own, alongside=writes):
            return own.job, True
    raise Busy


def _require_room(queue: JobQueue, job: Job, position: int) -> None:
    """`queue` has the job among those that wait."""
    if len(queue.waiting) > MAX_WAITING:
        message = f"{MAX_WAITING:,} jobs are waiting already."
    elif job.user is not None and position > MAX_WAITING_PER_USER:
        message = f"{MAX_WAITING_PER_USER} of your jobs are waiting already."
    elif job.user is not None and _is_full(queue):
        message = "The job queue is full."
    else:
        return
    raise LimitReached(message, retry_after=10, code="too_many_waiting_jobs")


def _is_full(queue: JobQueue) -> bool:
    return len(JobQueue.jobs.serialize(queue.jobs)) > FULL_BYTES


def set_aside(job: Job) -> Job | None:
    """Give a running job's place to others, for good. It still counts towards its user's share,
    and holds its workflow. None if the job or the queue has changed since it was read.
    """
    queue = JobQueue.of(job.org)
    if _is_full(queue):
        return job
    others = [queued for queued in queue.running if queued.id != job.queued.id]
    moved = queue.holding([*others, job.queued._replace(set_aside=True)], queue.waiting)
    # The queue's own message admits whoever gets the place.
    moved = moved.but(shifts=queue.shifts + 1, **queue.due(clock.now() + PATIENCE))
    aside = job.but(set_aside=True, shard=None)
    left = [] if job.shard is None else [JobShard.leaving(job)]
    if not commit([aside.replace(), moved.replace(), *left]):
        return None
    queues.send(moved.message())
    return aside


def finish(
    job: Job, status: JobStatus, *told: Frame, error: Failure | None = None, **more: Any
) -> Job | None:
    """End a job and free its place. None if the job or the queue has changed since it was read."""
    queue_change = (
        QueueChange.of(JobQueue.of(job.org), leaving=job.queued.id) if job.shard is None else None
    )
    reason = {"error": error.message, "error_code": error.code} if error else {}
    last = messages.job_update(status, **reason, **more)
    own = JobChange.of(
        job,
        *told,
        last,
        status=status,
        error=error,
        position=None,
        **job.due(clock.now() + PATIENCE),
    )
    stored = queue_change.make(own) if queue_change else changes.store([own])
    return own.job if stored else None


def pass_on(ended: Job) -> None:
    """Offer the place that a job has left in a job shard, and its workflow, to those who wait."""
    if ended.shard is None:
        return
    queue = JobQueue.of(ended.org)
    if queue.waiting and job_shards.concerns(queue, ended.queued, changes.cap()):
        _admit(queue)


def cancel(owner: Owner, job_id: str) -> tuple[Job, bool]:
    """The job, and whether this call ended it."""
    for _ in tries(QUEUE_TRIES):
        job = Job.find(owner, job_id)
        if not job.is_open:
            return job, False
        if ended := finish(job, JobStatus.CANCELLED):
            return ended, True
    raise Busy


def read(owner: Owner) -> tuple[list[QueuedJob], list[QueuedJob]]:
    """The owner's running jobs, and the waiting ones in their order."""
    queue = JobQueue.of(owner.org)
    running = {queued.id: queued for queued in job_shards.running(queue)}
    # A job can start between the read of the queue and that of its shard.
    waiting = [queued for queued in queue.waiting if queued.id not in running]
    return _owned(owner, running.values()), _owned(owner, waiting)


class _Whose(NamedTuple):
    owner: Owner


def _owned(owner: Owner, jobs: Iterable[QueuedJob]) -> list[QueuedJob]:
    return [queued for queued in jobs if owner.owns(_Whose(Owner(owner.org, queued.user)))]


def wake(owner: Owner) -> None:
    """Take up a job queue that has waiting jobs and is not due, as an older version leaves one."""
    queue = JobQueue.of(owner.org)
    if queue.waiting and queue.due_at is None:
        queues.send(queue.message())


def on_message(message: queues.Message) -> None:
    """Start the waiting jobs that may start, and tell the others their positions.

    It gives way as soon as the job queue has shifted again, because that shift has its own message.
    """
    queue, shift = JobQueue.of(message.owner.org), int(message.id)
    if queue.shifts == shift and queue.waiting and _admit(queue):
        queue = JobQueue.of(queue.org)
    if queue.shifts != shift:
        return
    untold = [] if queue.told == shift else [*queue.positions().items()]
    for first in range(0, len(untold), NOTICES_PER_LOOK):
        if first and JobQueue.of(queue.org).shifts != shift:
            return
        for (user, job_id), position in untold[first : first + NOTICES_PER_LOOK]:
            _tell(Owner(queue.org, user), job_id, position)
    if queue.waiting:
        again, unless_moved = clock.now() + PATIENCE, JobQueue.shifts == shift
    else:
        # The first job to wait shifts nobody.
        again, unless_moved = None, JobQueue.revision == queue.revision
    queue.change(queue.setting(told=shift, **queue.due(again)), unless_moved).apply()


def _admit(queue: JobQueue) -> bool:
    """Start the waiting jobs that may start. Whether the job queue has changed."""
    for _ in tries(QUEUE_TRIES):
        queue_change = QueueChange.of(queue)
        if not queue_change.is_real:
            return False
        # Whoever has changed it instead has made, or left it due for, an admission after this one.
        if queue_change.make() or JobQueue.of(queue.org).revision != queue.revision:
            return True
    raise Busy


def _tell(owner: Owner, job_id: str, position: int) -> None:
    for _ in tries():
        job = Job.read(Job.key_of(owner, job_id))
        # A job is told only of moving up, so a notice that is late has nothing to say.
        if job is None or job.status != JobStatus.QUEUED or job.position <= position:
            return
        change = JobChange.of(job, messages.queued_at(position), position=position)
        if commit(change.writes()):
            change.push()
            return


def _graph_of(owner: Owner, request: RunRequest) -> tuple[dict[str, Any], list[str]]:
    """The graph, and the ids of what it lends to a user with whom it is shared."""
    if request.graph is not None:
        return request.graph, []
    if request.workflow_id is None:
        raise BadRequest.field("graph", "give a graph, or the workflow_id of a stored workflow")
    try:
        workflow = stored.find(owner, request.workflow_id)
    except NotFound:
        raise BadRequest.field("workflow_id", "there is no such workflow") from None
    return dict(workflow.graph), [] if owner.owns(workflow) else images.ids_in(workflow.graph)
