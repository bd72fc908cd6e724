"""Which jobs may start. Pure: the caller stores the result with one conditional write."""

from collections import Counter
from collections.abc import Sequence

from chalicelib.workflows.records import QueuedJob, ScopedId

MAX_WAITING = 1000
MAX_WAITING_PER_USER = 100
# How often concurrent jobs of its workflow may pass a waiting serial job.
MAX_OVERTAKES = 8
# Each admission is up to four items of a transaction: the job, its message, a job shard and a lock.
# Those that it leaves move up, and so get another admission.
MOST_AT_ONCE = 20


def most_together(waiting: Sequence[QueuedJob]) -> int:
    """The most of these jobs that could run together."""
    serial = [queued.workflow for queued in waiting if queued.is_serial]
    return len(waiting) - len(serial) + len(set(serial))


def user_share(cap: int) -> int:
    """The most jobs that one user runs at once, so that places are left for whoever comes next."""
    return max(1, cap * 3 // 4)


def join(
    running: Sequence[QueuedJob], waiting: Sequence[QueuedJob], new: QueuedJob
) -> list[QueuedJob]:
    """Users take turns: a user's third job goes ahead of anyone's fourth, and behind all else.

    The organization's own jobs take their turns as one more user's.
    """
    turn = 1 + sum(queued.user == new.user for queued in (*running, *waiting))
    counts = Counter(queued.user for queued in running)
    place = 0
    for index, queued in enumerate(waiting, 1):
        counts[queued.user] += 1
        if counts[queued.user] <= turn:
            place = index
    return [*waiting[:place], new, *waiting[place:]]


def admit(
    running: Sequence[QueuedJob], waiting: Sequence[QueuedJob], cap: int
) -> tuple[list[QueuedJob], list[QueuedJob]]:
    """The jobs that start now, and those that go on waiting, in their order."""
    started: list[QueuedJob] = []
    left: list[QueuedJob] = []
    room = min(MOST_AT_ONCE, cap - sum(not queued.set_aside for queued in running))
    by_user = Counter(queued.user for queued in running)
    busy = {queued.workflow for queued in running}
    # For each workflow, where its waiting serial jobs are in `left`.
    serial: dict[ScopedId | None, list[int]] = {}
    for queued in waiting:
        workflow = queued.workflow
        ahead = serial.get(workflow, [])
        if workflow is None:
            free = True
        elif queued.concurrent:
            free = not ahead or left[ahead[0]].overtaken < MAX_OVERTAKES
        else:
            free = workflow not in busy
        within_share = queued.user is None or by_user[queued.user] < user_share(cap)
        if free and within_share and len(started) < room:
            started.append(queued)
            by_user[queued.user] += 1
            busy.add(workflow)
            for index in ahead:
                left[index] = left[index]._replace(overtaken=left[index].overtaken + 1)
        else:
            if queued.is_serial:
                serial.setdefault(workflow, []).append(len(left))
            left.append(queued)
    return started, left
