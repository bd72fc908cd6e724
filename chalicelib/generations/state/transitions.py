"""A slot's state diagram as code. Its phase changes nowhere else.

Each transition is pure: it takes a slot and the time, and returns the next slot. The caller stores
that with `replace`, on condition that the slot has not changed since it was read.
"""

from collections.abc import Callable, Collection
from functools import wraps
from typing import Any, Concatenate, ParamSpec

from chalicelib.core import clock
from chalicelib.core.settings import settings
from chalicelib.core.sweeper import PATIENCE
from chalicelib.generations.state import places
from chalicelib.generations.state.recipes import Attempt, OrchestratedShot
from chalicelib.generations.state.records import (
    LEASE,
    MAX_COPIES,
    RUNNING,
    Phase,
    Slot,
    SlotStatus,
)
from chalicelib.generations.state.tries import Link, Wait, WaitReason

# Progress renews a machine's lease up to this long after its claim. The task's URLs last as long.
LONGEST_TASK = 6 * clock.HOUR

# Every arrow: the phase that it leaves, the phase that it enters, and its transition's name.
ARROWS: set[tuple[Phase, Phase, str]] = set()

_WAITING = (Phase.QUEUED, Phase.OFFERED)
_P = ParamSpec("_P")
_Transition = Callable[Concatenate[Slot, _P], Slot]


def _arrows(
    sources: Collection[Phase], targets: Collection[Phase]
) -> Callable[[_Transition[_P]], _Transition[_P]]:
    """Declare a transition's arrows. It raises rather than take any other."""

    def declare(transition: _Transition[_P]) -> _Transition[_P]:
        name = transition.__name__
        ARROWS.update((source, target, name) for source in sources for target in targets)

        @wraps(transition)
        def checked(slot: Slot, /, *args: _P.args, **kwargs: _P.kwargs) -> Slot:
            after = transition(slot, *args, **kwargs)
            if slot.phase not in sources or after.phase not in targets:
                raise ValueError(f"{name} cannot take a slot from {slot.phase} to {after.phase}")
            return after

        return checked

    return declare


@_arrows([Phase.QUEUED], _WAITING)
def accept(slot: Slot, now: int, *, prepared: bool) -> Slot:
    """A new slot begins to wait. It is `prepared` once its inputs and its prompt are final."""
    return _waiting(slot, now, prepared=prepared)


@_arrows([Phase.QUEUED], [Phase.LEASED])
def lease(slot: Slot, now: int, *, queue_timeout: int | None) -> Slot:
    """A worker takes it. Without a `queue_timeout`, its call will give the result itself."""
    started = _moved(slot.charged(1), Phase.LEASED, now + LEASE, **_starting(slot, now))
    if queue_timeout is None:
        return started.expecting_result()
    return started.but(deadline=now + queue_timeout)


@_arrows([Phase.OFFERED], [Phase.LEASED])
def claim(slot: Slot, now: int) -> Slot:
    """A machine of its pool takes it."""
    until = _machines_lease(now, now)
    return _moved(slot.charged(1), Phase.LEASED, until, **_starting(slot, now))


@_arrows([Phase.OFFERED], [Phase.OFFERED])
def keep_offered(slot: Slot, since: int) -> Slot:
    """Its pool is paused, or was, so its time to be claimed starts again."""
    return _waiting(slot, since)


@_arrows([Phase.LEASED], [Phase.OFFERED])
def put_back(slot: Slot, offered: Slot) -> Slot:
    """Its pool was paused while it was being claimed, and no machine has been told of it."""
    return offered.but(revision=slot.revision, version=slot.version + 1)


@_arrows([Phase.LEASED], [Phase.LEASED])
def renew(slot: Slot, now: int) -> Slot:
    """Its machine has reported progress."""
    return _moved(slot, Phase.LEASED, _machines_lease(slot.started_at, now), progress_at=now)


@_arrows([Phase.LEASED], [Phase.LEASED])
def await_callback(slot: Slot) -> Slot:
    """Its submit got no answer, so only a callback can say where its request is."""
    return _moved(slot, Phase.LEASED, slot.deadline)


@_arrows(RUNNING, [Phase.SUBMITTED])
def await_poll(slot: Slot, at: int) -> Slot:
    """Its provider has the request, or a result that is still to be downloaded."""
    if slot.phase == Phase.LEASED:  # The provider has taken it, so that wait is over.
        slot = slot.but(wait=None)
    return _moved(slot, Phase.SUBMITTED, at, grace=PATIENCE, polls=(slot.polls or 0) + 1)


@_arrows([Phase.LEASED, Phase.SUBMITTED], [Phase.COLLECTING])
def collect(slot: Slot, now: int, output: dict[str, Any] | None) -> Slot:
    """A worker downloads its result. `output` says from where, if that can be kept."""
    if slot.phase == Phase.LEASED:
        # A blocking call made no file itself, and had no deadline for the polls to go by.
        slot = slot.but(copies=slot.copies - {slot.own_media_id}, deadline=now + LEASE)
    count = (slot.collections or 0) + 1
    collecting = _moved(slot, Phase.COLLECTING, now + LEASE, collections=count, output=output)
    return collecting.expecting_result()


@_arrows(RUNNING, [Phase.JUDGING])
def await_score(slot: Slot, now: int, attempt: Attempt) -> Slot:
    """An agentic attempt has been ingested."""
    orchestrated = OrchestratedShot(attempts=(*slot.orchestrated.attempts, attempt))
    slot = slot.with_task_over(now, None)
    return _unjudged(slot.but(version=slot.version + 1, orchestrated=orchestrated), now)


@_arrows([Phase.JUDGING], [Phase.JUDGING])
def ask_judge(slot: Slot, now: int) -> Slot:
    """A worker takes the lease on judging, so that the judge is asked once."""
    return _moved(slot, Phase.JUDGING, now + LEASE)


@_arrows([Phase.JUDGING], _WAITING)
def improve(slot: Slot, now: int, *, seed: int, prompt: str) -> Slot:
    """Its score was too low."""
    fresh = {"failed_attempts": None, "wait": Wait(reason=WaitReason.QUEUED, since=now)}
    return _waiting(_next_task(slot, seed=seed, prompt=prompt, **fresh), now)


@_arrows(RUNNING, [Phase.QUEUED])
def back_off(slot: Slot, now: int, wait: int) -> Slot:
    """Its task failed, and another may start after `wait`."""
    return _waiting(_next_task(slot), now, wait=wait)


@_arrows([Phase.LEASED], [Phase.OFFERED])
def offer_again(slot: Slot, now: int) -> Slot:
    """Its machine failed. Machines ask at their own pace, so a pool needs no backoff."""
    return _waiting(_next_task(slot), now)


@_arrows([*_WAITING, *RUNNING], [Phase.QUEUED])
def fall_back(slot: Slot, now: int, link: Link, wait: int) -> Slot:
    """Another model of its chain takes over. For a pool, a worker first prepares the inputs."""
    return _waiting(_next_task(slot.running(link)), now, prepared=False, wait=wait)


@_arrows([*_WAITING, *RUNNING, Phase.JUDGING], [Phase.ENDED])
def end(slot: Slot, /, now: int, **outcome: Any) -> Slot:
    """It has a result, has failed for good, or was cancelled."""
    if slot.phase in RUNNING:
        slot = slot.with_task_over(now, outcome.get("error"))
    ended = slot.but(version=slot.version + 1, ended_at=now, wait=None, **outcome)
    return _in(ended, Phase.ENDED, due_at=now + PATIENCE)


@_arrows([Phase.ENDED], [Phase.FINALIZED])
def finalize(slot: Slot) -> Slot:
    """Every step that follows its ending has run."""
    return _in(slot.but(handle=None, output=None), Phase.FINALIZED, due_at=None)


@_arrows([Phase.ENDED, Phase.FINALIZED], [Phase.ENDED])
def revise(slot: Slot, now: int) -> Slot:
    """Its machine's warnings came after its result, so its ending is told again."""
    return _in(slot.but(version=slot.version + 1), Phase.ENDED, due_at=now + PATIENCE)


@_arrows([Phase.FINALIZED], [*_WAITING, Phase.JUDGING])
def retry(slot: Slot, now: int, *, prepared: bool) -> Slot:
    """A caller runs a failed slot again, from the first model of its chain."""
    again = _next_task(
        slot.running(slot.links[0]),
        spent_models=set(),
        status=SlotStatus.PENDING,
        run=slot.run + 1,
        queued_at=now,
        # Kept while there is room: a stalled handler can still write to one of them.
        copies=slot.copies if len(slot.copies) < MAX_COPIES // 2 else set(),
        **dict.fromkeys(("error", "failed_attempts", "started_at", "ended_at")),
    )
    if again.orchestrated and again.orchestrated.awaits_score:
        # It was cancelled with an image in hand, which is judged before another is paid for.
        return _unjudged(again.but(started_at=now), now)
    # A slot that has started once has had its inputs and its prompt prepared, but another model of
    # its chain may have needed fewer of them.
    return _waiting(again, now, prepared=prepared or bool(slot.started_at and not slot.chain))


def _waiting(slot: Slot, now: int, *, prepared: bool = True, wait: int = 0) -> Slot:
    """Offered to its pool, or queued for a worker, which also prepares a pool's slot."""
    if slot.pool and prepared:
        return _moved(slot, Phase.OFFERED, now + settings().claim_deadline_seconds * clock.SECOND)
    queued = slot.but(wait_until=now + wait if wait else 0)
    return _in(queued, Phase.QUEUED, due_at=now + wait + PATIENCE)


def _unjudged(slot: Slot, now: int) -> Slot:
    return _in(slot.but(wait_until=0), Phase.JUDGING, due_at=now + PATIENCE)


def _starting(slot: Slot, now: int) -> dict[str, Any]:
    return {"status": SlotStatus.GENERATING, "version": slot.version + 1, "started_at": now}


def _machines_lease(claimed_at: int, now: int) -> int:
    return min(now + settings().lease_seconds * clock.SECOND, claimed_at + LONGEST_TASK)


def _next_task(slot: Slot, **changes: Any) -> Slot:
    """A copy under a new task id, with nothing left of the last task."""
    timing = ("progress_at", "timeout", "running_at", "deadline")
    blank = dict.fromkeys((*timing, "handle", "polls", "collections", "output", "facts", "undone"))
    return slot.but(attempt=slot.attempt + 1, version=slot.version + 1, **blank, **changes)


def _moved(slot: Slot, phase: Phase, until: int, *, grace: int = 0, **changes: Any) -> Slot:
    """In `phase` until a time. The sweeper takes it up `grace` after that."""
    return _in(slot.but(wait_until=until, **changes), phase, due_at=until + grace)


def _in(slot: Slot, phase: Phase, *, due_at: int | None) -> Slot:
    """A slot is on its pool's list exactly while it is offered."""
    listing: dict[str, Any] = {"list_pk": None, "list_sk": None}
    if phase is Phase.OFFERED:
        listing = places.of(slot)
    return slot.but(phase=phase, **listing, **slot.due(due_at))
