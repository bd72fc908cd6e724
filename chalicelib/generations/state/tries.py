"""Values inside a slot that tell its story: its models, its past tasks, its bill and its wait."""

from enum import StrEnum
from typing import Any

from chalicelib.core.schemas import MAX_ERROR_MESSAGE, Failure, Stored, shortened
from chalicelib.providers.models import pool_of

# A slot is rewritten at every step, and 16 of them travel in one event.
MAX_PAST_TASKS = 20
# That event is one item in the table. Past this size, which takes wide text, old errors are cut.
MAX_ERROR_BYTES = MAX_PAST_TASKS * MAX_ERROR_MESSAGE
CUT_ERROR_MESSAGE = 100


class Link(Stored):
    """One model of a slot's chain, as it was accepted."""

    model: str
    # Of one attempt, in millionths of a dollar. None if the model has no price.
    price: int | None = None
    params: dict[str, Any] | None = None


class Chain(Stored):
    """The models that a slot may run, in order. Only a slot that has a fallback stores one."""

    links: tuple[Link, ...]


class PastTask(Stored):
    attempt: int
    model: str
    started_at: int
    ended_at: int
    error: Failure | None = None
    throttled: bool = False

    @property
    def error_bytes(self) -> int:
        return len(self.error.message.encode()) if self.error else 0

    def cut(self) -> "PastTask":
        if self.error is None:
            return self
        message = shortened(self.error.message, CUT_ERROR_MESSAGE)
        return self.model_copy(update={"error": Failure(code=self.error.code, message=message)})


class History(Stored):
    """A slot's tasks that have ended, and what all of its tasks cost, through every retry."""

    tasks: tuple[PastTask, ...] = ()
    micros: int = 0
    # How many tasks were billed, or may have been, at a price that is not known.
    unpriced: int = 0

    def has(self, attempt: int) -> bool:
        return bool(self.tasks) and self.tasks[-1].attempt == attempt

    def pool_completed(self, attempt: int) -> bool:
        """Whether that task was a pool's, and gave a result."""
        return any(t.attempt == attempt and pool_of(t.model) and not t.error for t in self.tasks)

    def adding(self, task: PastTask) -> "History":
        """When it is full, the oldest task that only met a rate limit goes, or else the oldest."""
        tasks = list(self.tasks)
        if len(tasks) >= MAX_PAST_TASKS:
            tasks.remove(next((past for past in tasks if past.throttled), tasks[0]))
        for index, past in enumerate(tasks):
            if sum(kept.error_bytes for kept in (*tasks, task)) > MAX_ERROR_BYTES:
                tasks[index] = past.cut()
        return self.model_copy(update={"tasks": (*tasks, task)})

    def billing(self, price: int | None, tasks: int = 1) -> "History":
        if price is None:
            return self.model_copy(update={"unpriced": self.unpriced + tasks})
        return self.model_copy(update={"micros": self.micros + tasks * price})


class WaitReason(StrEnum):
    QUEUED = "queued"
    RATE_LIMITED = "rate_limited"
    RETRYING = "retrying"
    PROVIDER_QUEUE = "provider_queue"
    NO_WORKER = "no_worker"
    POOL_BUSY = "pool_busy"
    POOL_PAUSED = "pool_paused"


class Wait(Stored):
    """Why a slot waits. It outlasts a try, so that `since` is when the waiting began."""

    reason: WaitReason
    since: int
    position: int | None = None
