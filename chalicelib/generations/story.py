"""How a slot explains itself: why it waits, each of its attempts, and what they cost."""

from pydantic import Field

from chalicelib.accounts import spending
from chalicelib.core.owner import Owner
from chalicelib.core.schemas import Answer, Failure, Time, absent_when_none, meanings
from chalicelib.generations.state import pools, pricing
from chalicelib.generations.state.records import RUNNING, Phase, Slot, SlotStatus, TaskId
from chalicelib.generations.state.tries import WaitReason

_REASON = meanings(
    "Why the slot waits:",
    {
        "queued": "One of the server's workers is about to start it.",
        "rate_limited": "The provider is throttling requests. The slot keeps trying.",
        "retrying": "A try has failed, and another follows, with the same model or its fallback.",
        "provider_queue": "The provider has the request, and has not started on it.",
        "no_worker": "No machine has claimed from its pool lately, or none has ever asked it for "
        "this task type. Check the pool's name.",
        "pool_busy": "Its pool has machines, and none has claimed this task yet.",
        "pool_paused": "Its pool is paused.",
    },
)


class Waiting(Answer):
    """Why nothing is being made for a slot at the moment."""

    reason: WaitReason = Field(description=_REASON)
    since: Time = Field(description="When it began to wait.")
    next_try_at: Time | None = absent_when_none(
        description="When it is tried next. It is left out when no time is set."
    )
    position: int | None = absent_when_none(
        description="How many requests are ahead of it in the provider's queue. It is left out "
        "unless the provider says."
    )


class TaskAttempt(Answer):
    """One try at a slot."""

    task_id: str = Field(description="The id of the task.")
    model: str = Field(description="The model that it was for.")
    started_at: Time = Field(description="When it started.")
    ended_at: Time | None = Field(description="When it ended. It is null while it runs.")
    error: Failure | None = Field(
        description="Why it gave no image, with the codes of a prediction's `error`. It is null "
        "while it runs, and if it gave one."
    )


def waiting(slot: Slot) -> Waiting | None:
    wait = slot.wait
    if slot.pool and slot.phase in (Phase.QUEUED, Phase.OFFERED):
        reason = pools.reason_to_wait(slot.org, slot.pool, slot.claimed_as)
        return Waiting(reason=reason, since=wait.since if wait else slot.queued_at)
    if slot.phase == Phase.QUEUED and wait is None:
        return Waiting(reason=WaitReason.QUEUED, since=slot.queued_at)
    if wait is None or slot.phase not in (Phase.QUEUED, Phase.SUBMITTED):
        return None
    timed = wait.reason != WaitReason.PROVIDER_QUEUE
    next_try_at = (slot.start_at or slot.poll_at or None) if timed else None
    return Waiting(**wait.model_dump(), next_try_at=next_try_at)


def attempts(slot: Slot, reader: Owner) -> list[TaskAttempt]:
    found = [
        TaskAttempt(
            task_id=str(TaskId(slot.generation_id, slot.index, past.attempt)),
            model=past.model,
            started_at=past.started_at,
            ended_at=past.ended_at,
            error=past.error and past.error.as_told_to(reader.user, past.model),
        )
        for past in slot.past.tasks
    ]
    if slot.phase in RUNNING:
        running = TaskAttempt(
            task_id=str(slot.task_id),
            model=slot.model,
            started_at=slot.started_at,
            ended_at=None,
            error=None,
        )
        found.append(running)
    return found


def error(slot: Slot, reader: Owner) -> Failure | None:
    """A user's slot has its error as the user is told it. Its last task has the whole."""
    if slot.error and slot.user and reader.user is None and slot.past.has(slot.attempt):
        last = slot.past.tasks[-1]
        if last.error and last.error.code == slot.error.code:
            told = last.error.as_told_to(slot.user, last.model).message
            return Failure.of(last.error.code, slot.error.message.replace(told, last.error.message))
    return slot.error


def cost_usd(slot: Slot) -> float | None:
    if slot.reservation is None:  # The first release kept only the cost of its result.
        if slot.status == SlotStatus.COMPLETED and slot.attempt == 1:
            return pricing.cost_of(slot, slot.metadata or {})
        return 0 if slot.pool or not (slot.started_at or slot.run) else None
    return None if slot.past.unpriced else spending.to_usd(slot.past.micros)
