"""Places beyond the job queue's own, on partition keys of their own.

Each shard has a fixed share of the cap and checks it itself, so a job can take a place in one, and
give it back, without writing the job queue. A cap that fits the job queue has no job shards.
"""

import random
from collections.abc import Iterator, Sequence
from typing import Any

from chalicelib.core.writes import Write
from chalicelib.workflows.records import (
    Job,
    JobQueue,
    JobShard,
    JobStatus,
    QueuedJob,
    ScopedId,
    WorkflowLock,
)
from chalicelib.workflows.scheduler import admission

QUEUE_CAPACITY = 100
SHARD_CAPACITY = 100

# The running jobs, by the number of their job shard.
Held = dict[int, list[QueuedJob]]


def count(cap: int) -> int:
    return len(range(QUEUE_CAPACITY, cap, SHARD_CAPACITY))


def share(number: int, cap: int) -> int:
    return max(0, min(SHARD_CAPACITY, cap - QUEUE_CAPACITY - number * SHARD_CAPACITY))


def read(queue: JobQueue) -> Held:
    """Not a snapshot: jobs come and go between the reads of two job shards."""
    keys = (JobShard.key_of(queue.org, number) for number in range(queue.shard_count or 0))
    return {shard.number: shard.running for shard in JobShard.read_many(keys)}


def running(queue: JobQueue) -> list[QueuedJob]:
    """Every running job, in the job queue or in a job shard."""
    return [*queue.running, *(queued for jobs in read(queue).values() for queued in jobs)]


def noted(queue: JobQueue, held: Held, cap: int) -> JobQueue:
    """The job queue, with what it has to know of its job shards under this cap."""
    if not (ever := max(queue.shard_count or 0, count(cap))):
        return queue
    fits = all(len(jobs) <= share(number, cap) for number, jobs in held.items())
    return queue.but(shard_count=ever, shared_cap=cap if fits else None)


def are_open(queue: JobQueue, cap: int) -> bool:
    """Whether a place in a job shard can be taken without an admission of those who wait.

    The shares must hold the cap, and the queue must have a place of its own for each waiting job
    that could start, so that none of them needs the one in the job shard.
    """
    spare = min(cap, QUEUE_CAPACITY) - len(queue.running)
    return queue.shared_cap == cap and admission.most_together(queue.waiting) <= spare


def concerns(queue: JobQueue, job: QueuedJob, cap: int) -> bool:
    """Whether the job queue has to hear of this job's start or ending in a job shard."""
    if job.user is not None:  # It counts towards its user's share.
        return True
    awaited = job.workflow is not None and any(p.workflow == job.workflow for p in queue.waiting)
    return awaited or not are_open(queue, cap)


def guess(queue: JobQueue, queued: QueuedJob, cap: int) -> int | None:
    """A job shard to try for a job that needs nothing but room.

    It admits nobody else, or every submit would race for the queue while one job is being woken.
    """
    if not count(cap) or concerns(queue, queued, cap):
        return None
    if queued.is_serial and any(p.workflow == queued.workflow for p in running(queue)):
        return None
    return random.randrange(cap - QUEUE_CAPACITY) // SHARD_CAPACITY


def choose(held: Held, started: Sequence[QueuedJob], cap: int) -> dict[ScopedId, int | None]:
    """A job shard for each job, or None for the job queue, whose own places go last."""
    free = [n for n in range(count(cap)) for _ in range(share(n, cap) - len(held.get(n, ())))]
    chosen = random.sample(free, min(len(free), len(started)))
    return {queued.id: chosen.pop() if chosen else None for queued in started}


def writes(jobs: Sequence[Job], cap: int) -> Iterator[Write[Any]]:
    """What these jobs, which have just started or ended, take and give back."""
    started = [job for job in jobs if job.status == JobStatus.RUNNING]
    ended = [job for job in jobs if not job.is_open]
    for number in sorted({job.shard for job in started if job.shard is not None}):
        yield JobShard.entering([job for job in started if job.shard == number], share(number, cap))
    yield from (JobShard.leaving(job) for job in ended if job.shard is not None)
    taken, freed = (
        [WorkflowLock.key_of(job) for job in part if job.locks] for part in (started, ended)
    )
    # A transaction names an item once, so a lock that changes hands stays as it is.
    yield from (WorkflowLock.at(key).create() for key in taken if key not in freed)
    yield from (WorkflowLock.at(key).remove() for key in freed if key not in taken)
