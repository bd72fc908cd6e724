"""One change of the job queue: who starts and where, stored in one transaction."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from chalicelib.core import clock, queues
from chalicelib.core.owner import Owner
from chalicelib.core.settings import settings
from chalicelib.core.sweeper import PATIENCE
from chalicelib.core.writes import Write, commit
from chalicelib.workflows import messages
from chalicelib.workflows.messages import JobChange
from chalicelib.workflows.records import Job, JobQueue, JobStatus, QueuedJob, ScopedId
from chalicelib.workflows.scheduler import admission, job_shards


def cap() -> int:
    return settings().max_concurrent_jobs


@dataclass(frozen=True)
class QueueChange:
    before: JobQueue
    after: JobQueue
    # The jobs that start, by id, each with its job shard.
    started: dict[ScopedId, int | None]

    @classmethod
    def of(
        cls, queue: JobQueue, joining: QueuedJob | None = None, *, leaving: ScopedId | None = None
    ) -> "QueueChange":
        own, waiting = (
            [p for p in part if p.id != leaving] for part in (queue.running, queue.waiting)
        )
        held = job_shards.read(queue)
        running = [*own, *(queued for jobs in held.values() for queued in jobs)]
        if joining:
            waiting = admission.join(running, waiting, joining)
        started, waiting = admission.admit(running, waiting, cap())
        chosen = job_shards.choose(held, started, cap())
        own += [queued for queued in started if chosen[queued.id] is None]
        return cls(queue, job_shards.noted(queue, held, cap()).holding(own, waiting), chosen)

    @property
    def is_real(self) -> bool:
        old, new = (
            (queue.running, queue.waiting, queue.shard_count, queue.shared_cap)
            for queue in (self.before, self.after)
        )
        return old != new

    def start(self, job: Job) -> JobChange:
        # Two serial jobs can each read the job shards before the other is in one.
        locks = bool(self.after.shard_count) and job.queued.is_serial
        return start(job, self.started[job.queued.id], locks=locks)

    def make(self, *own: JobChange, alongside: Sequence[Write[Any]] = ()) -> bool:
        """False, with nothing stored, if something has changed since it was read."""
        queue, changed = self.before, self.after
        changes = list(own)
        for user, job_id in self.started:
            if all((user, job_id) != change.job.queued.id for change in own):
                job = Job.read(Job.key_of(Owner(queue.org, user), job_id))
                if job is None:  # It has been cancelled and erased.
                    return False
                changes.append(self.start(job))
        # No waiting job could start when the job shards were read, and their shares hold the cap.
        # Only the queue's revision holds a user's share.
        for_users = any(user is not None for user, _ in self.started)
        if not self.is_real and not for_users and queue.shared_cap == cap():
            return store(changes, alongside)
        messages_to_send = []
        if self._leaves_work():
            changed = changed.but(shifts=queue.shifts + 1, **queue.due(clock.now() + PATIENCE))
            messages_to_send.append(changed.message())
        elif changed.waiting:
            changed = changed.but(**queue.due(queue.due_at or clock.now() + PATIENCE))
        else:
            changed = changed.but(**queue.due(None))
        write = changed.replace() if queue.revision else changed.create()
        return store(changes, [*alongside, write], *messages_to_send)

    def _leaves_work(self) -> bool:
        before, after = self.before.waiting, self.after.waiting
        if self.after.shard_count:
            # A job may have left a shard since it was read, and seen the queue as it was before.
            return bool(before or after)
        return any(old.id != new.id for old, new in zip(before, after, strict=False))


def start(job: Job, shard: int | None, *, locks: bool = False) -> JobChange:
    deadline = clock.now() + settings().job_timeout_seconds * clock.SECOND
    return JobChange.of(
        job,
        messages.job_update(JobStatus.RUNNING),
        status=JobStatus.RUNNING,
        position=None,
        deadline=deadline,
        shard=shard,
        locks=locks or None,
        **job.due(min(deadline, clock.now() + PATIENCE)),
    )


def store(
    changes: Sequence[JobChange],
    alongside: Sequence[Write[Any]] = (),
    *messages_to_send: queues.Message,
) -> bool:
    """Store jobs that start, end or begin to wait, with their shards and locks, and tell of it."""
    jobs = [change.job for change in changes]
    own = (write for change in changes for write in change.writes())
    if not commit([*alongside, *own, *job_shards.writes(jobs, cap())]):
        return False
    for change in changes:
        change.push()
    queues.send(
        *(job.message() for job in jobs if job.status == JobStatus.RUNNING), *messages_to_send
    )
    return True
