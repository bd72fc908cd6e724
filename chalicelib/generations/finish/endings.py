"""Ending a slot, and the repeatable steps that follow: tell, tidy, roll up."""

import logging
from collections.abc import Mapping, Sequence
from typing import Any

from chalicelib.accounts import counted, spending, usage
from chalicelib.core import clock, queues, telemetry
from chalicelib.core.errors import LimitReached
from chalicelib.core.schemas import Failure
from chalicelib.core.writes import Write, commit, tries
from chalicelib.events import log as event_log
from chalicelib.generations import announcements
from chalicelib.generations.finish import retries
from chalicelib.generations.state import batches, messages, origins, pools, pricing, transitions
from chalicelib.generations.state.records import (
    ABANDON_STEP,
    RUNNING,
    Generation,
    Phase,
    Slot,
    SlotStatus,
    TaskId,
)
from chalicelib.media import bucket, cdn, orphans
from chalicelib.providers.failures import (
    AccountFault,
    LockedOut,
    NeverBegun,
    NotConfigured,
    NotStarted,
    ProviderError,
    TaskFailed,
    Throttled,
    Unusable,
)
from chalicelib.providers.models import EXTERNAL

log = logging.getLogger(__name__)

NO_BUDGET = "The daily budget allows no other attempt."
_NEVER_BILLED = (NotStarted, Unusable, NeverBegun)


def finish(slot: Slot, alongside: Sequence[Write[Any]] = (), **outcome: Any) -> bool:
    """End and finalize an open slot. False if it has changed since it was read."""
    if outcome["status"] == SlotStatus.COMPLETED and not slot.orchestrated:
        slot = pricing.with_result(slot, outcome["metadata"])
    ended = transitions.end(slot, clock.now(), **outcome)
    entry = event_log.PendingEvent(announcements.prediction_updated(ended))
    if not _commit(ended, [*alongside, entry.write]):
        return False
    finalize(ended, entry)
    return True


def end(slot: Slot, **outcome: Any) -> Slot | None:
    """Commit an open slot's outcome, to be finalized later. None if the slot has changed."""
    ended = transitions.end(slot, clock.now(), **outcome)
    return ended if _commit(ended, []) else None


def _commit(ended: Slot, alongside: Sequence[Write[Any]]) -> bool:
    ended.task_id.tag_logs()
    if not commit(
        [ended.replace(), *alongside, *_accounting(ended), *origins.of(ended).ending(ended)]
    ):
        return False
    # The error's code alone: a provider's message can quote the prompt.
    code = ended.error.code if ended.error else None
    metric = "SlotsFailed" if code else "SlotsCompleted"
    telemetry.count(metric, "A slot ended", code=code, total_ms=ended.ended_at - ended.queued_at)
    return True


def fail(slot: Slot, error: TaskFailed, *, billed: bool = True) -> bool:
    """Give up on the slot's task as it was read. False if the slot has changed since.

    The slot gets another task if the error allows one, it has attempts left and the budgets can
    pay. A task that has started keeps its charge, unless it is known not to have been `billed`.
    """
    now = clock.now()
    if isinstance(error, NotStarted):
        slot = slot.but(copies=slot.copies - {slot.own_media_id})
    if slot.phase in RUNNING and (not billed or isinstance(error, _NEVER_BILLED)):
        slot = slot.charged(-1)
    slot = retries.noting(slot, error, now)
    others = _rest_of_batch(slot) if isinstance(error, Throttled) else []
    again = retries.next_task(slot, error, now, others)
    if not _after_failure(slot, error, again):
        return False
    _report(slot, error, routine=isinstance(error, Throttled) and again is not None)
    return True


def _after_failure(slot: Slot, error: TaskFailed, again: Slot | None) -> bool:
    told = Failure.of(error.code, error.message).as_told_to(slot.user, slot.model)
    if again:
        try:
            return go_on(again)
        except LimitReached:
            told = Failure.of(error.code, f"{NO_BUDGET} {told.message}")
    if slot.kept:
        return keep_best(slot)
    # The request is over at its provider, so there is nothing to cancel there.
    return finish(slot, status=SlotStatus.ERROR, error=told, handle=None)


def _rest_of_batch(slot: Slot) -> list[Slot]:
    batch = batches.read(slot.generation_id) if slot.batch_size > 1 else None
    return [other for other in batch.slots if other.index != slot.index] if batch else []


def _report(slot: Slot, error: TaskFailed, *, routine: bool) -> None:
    """Without the error's message: a provider's words can quote the prompt."""
    slot.task_id.tag_logs()
    facts: dict[str, Any] = {"model": slot.model, "code": error.code, "cause": type(error).__name__}
    log.log(logging.INFO if routine else logging.WARNING, "A task failed", extra=facts)
    report_account_fault(slot, error)


def report_account_fault(slot: Slot, error: ProviderError) -> None:
    """Sets off the alarm, if the error is one that only the operator can mend."""
    if isinstance(error, AccountFault | NotConfigured | LockedOut):
        facts: dict[str, Any] = {"model": slot.model, "cause": type(error).__name__}
        telemetry.count("ProviderAccountFaults", "A provider's key or balance is at fault", **facts)


def keep_best(slot: Slot) -> bool:
    """Complete an agentic slot with its best attempt. False if it has changed since it was read."""
    best = slot.orchestrated.best
    recipe: dict[str, Any] = {"prompt": best.prompt, "seed": best.seed, "metadata": best.metadata}
    recipe |= {name: best.metadata[name] for name in ("model", "params") if slot.chain}
    # After a retry, the slot can end here without a task of that run having started.
    recipe["started_at"] = slot.started_at or slot.queued_at
    return finish(
        slot, status=SlotStatus.COMPLETED, media_id=best.media_id, extension="webp", **recipe
    )


def fail_task(task: TaskId, error: TaskFailed, *, billed: bool = True) -> bool:
    """Give up on a running task. False if it was no longer wanted."""
    for _ in tries():
        slot = Slot.of_task(task)
        if slot is None or not slot.wants(task):
            break
        if fail(slot, error, billed=billed):
            return True
    return False


def abandonment(slot: Slot) -> queues.Message:
    """The message that cancels the slot's request at its provider."""
    return queues.Message(
        ABANDON_STEP, str(slot.task_id), slot.owner, {**slot.handle, "model": slot.model}
    )


def usage_of(slot: Slot, result: Mapping[str, Any] | None) -> list[Write[Any]]:
    """Counts an image, given its metadata, or else a failure."""
    price = None if result is None else pricing.cost_of(slot, result)
    # A pool that gave no image may be only a user's text, which an erasure could not reach.
    model = EXTERNAL if slot.user and slot.pool and result is None else slot.model
    writes = usage.record(slot, model, made=result is not None, price=price)
    if price and slot.reservation is None:
        writes += counted.charge_organization(slot, spending.today(), spending.to_micros(price))
    return writes


def _accounting(ended: Slot) -> list[Write[Any]]:
    freed = counted.slot_ended(ended)
    made = ended.status == SlotStatus.COMPLETED
    # An agentic slot's images were counted as each was ingested.
    if made and ended.orchestrated:
        return freed
    return [*freed, *usage_of(ended, ended.metadata if made else None)]


def go_on(again: Slot) -> bool:
    """Start a slot's next task. It raises `LimitReached` if a budget cannot pay for that."""
    pools.note_offer(again)
    stored = counted.commit_another_attempt(again)
    if stored is None:
        return False
    messages.wake(stored)
    announcements.offered(stored)
    announcements.underway(stored)
    return True


def finalize(slot: Slot, logged: event_log.PendingEvent | None = None) -> None:
    """Run the steps that follow an ending. The slot stays due until the last one is done."""
    if slot.phase != Phase.ENDED:
        return
    origin = origins.of(slot)
    origin.slot_ended(slot)
    if logged:
        logged.push()
    else:
        event_log.publish(announcements.prediction_updated(slot))
    orphans.expect(slot.owner, slot.copies - slot.kept)
    bucket.delete([slot.result_key, *bucket.keys_of(*slot.copies - slot.kept)])
    if _roll_up(slot) and (batch := batches.read(slot.generation_id)) and batch.ended:
        origin.batch_ended(batch)
        announcements.ended(batch)
    if slot.media_id:
        cdn.warm(slot.owner, slot.media_id, slot.extension)
    still_running = slot.handle and slot.error and not slot.collections
    if still_running and not queues.send(abandonment(slot)):
        return
    transitions.finalize(slot).replace().apply()


def _roll_up(slot: Slot) -> bool:
    """Take the slot out of its generation's open set. True if that set is now empty."""
    write = Generation.at(Generation.key_of(slot.generation_id)).change(
        [Generation.open.delete({slot.run_token}), Generation.changes.add(1)],
        Generation.open.contains(slot.run_token),
    )
    generation = write.apply().record
    return generation is not None and not generation.open
