"""What a caller can do to a generation after it has started: cancel and retry."""

from collections.abc import Sequence
from typing import Any

from chalicelib.accounts import limits, spending, users
from chalicelib.accounts.spending import Reservation
from chalicelib.core import clock, queues
from chalicelib.core.errors import Busy, Conflict, Forbidden, NotFound
from chalicelib.core.owner import Owner
from chalicelib.core.routing import Call
from chalicelib.core.schemas import Failure
from chalicelib.core.writes import Write, tries
from chalicelib.events import log as event_log
from chalicelib.generations import announcements
from chalicelib.generations.finish import endings
from chalicelib.generations.state import batches, messages, origins, pools, pricing, transitions
from chalicelib.generations.state.batches import Batch
from chalicelib.generations.state.records import Generation, Phase, Slot, SlotStatus

CANCELLED = Failure(code="cancelled", message="The generation was cancelled.")
# Telling hundreds of listeners of each slot can outlast a request. After this long, workers do it.
TURN = 10 * clock.SECOND


def cancel(owner: Owner, generation_id: str) -> Batch:
    stop(batches.find(owner, generation_id))
    return batches.find(owner, generation_id)


def stop(batch: Batch) -> None:
    stop_at = clock.now() + TURN
    # Every slot is stopped before any is announced, so that none starts in the meantime.
    stopped = [ended for slot in batch.slots if slot.is_open and (ended := _stop(slot))]
    while stopped and clock.now() <= stop_at:
        endings.finalize(stopped.pop(0))
    queues.send(*(slot.message() for slot in stopped))


def _stop(slot: Slot) -> Slot | None:
    current: Slot | None = slot
    for _ in tries():
        if current is None or not current.is_open:
            break
        ended = endings.end(current, status=SlotStatus.ERROR, error=CANCELLED)
        current = ended or Slot.read(slot.key)
        if ended:
            break
    return current


def retry(call: Call, generation_id: str, index: int) -> Batch:
    for _ in tries():
        before = batches.find(call.owner, generation_id)
        if index >= len(before.slots):
            raise NotFound("prediction")
        slot = before.slots[index]
        if slot.status != SlotStatus.ERROR:
            message = f"Only a slot in ERROR can be retried, and this one is {slot.status}."
            raise Conflict(message, code="not_retryable")
        if slot.phase == Phase.ENDED:
            # Its failure is announced and rolled up before anything can take it back.
            endings.finalize(slot)
            continue
        _secure_webhook(before)
        reserved = _reserved_again(call.owner, before.generation, slot)
        slot = slot.but(history=slot.past, reservation=reserved)
        if after := _reopen(before, slot, call.idempotency_record(generation_id)):
            return after
    raise Busy


def _reserved_again(asker: Owner, generation: Generation, slot: Slot) -> Reservation:
    """An admin's retry of a user's slot is held to the limits under which that was accepted."""
    recipe, links = generation.recipe, slot.links
    for link in links:
        if asker.grant and not asker.grant.allows(link.model):
            raise Forbidden(f"This token does not allow the slot's model, {link.model}.")
        if asker.grant and link.params and not asker.grant.allow_params:
            raise Forbidden("The slot has params, which need a token with allow_params.")
    if slot.reservation is None:
        entry = generation.entry_of(slot.model)
        price = pricing.price_of(slot.model, entry, slot.params, recipe, None)
        links = (links[0].model_copy(update={"price": price}),)
    made = len(slot.orchestrated.attempts) if slot.orchestrated else 0
    payer = slot.accepted_for if asker.user is None else asker
    return pricing.reservation(payer, recipe, links, spending.today(), made)


def _secure_webhook(batch: Batch) -> None:
    """The batch's last slot may not have stored the delivery, and cannot once it reopens."""
    if batch.generation.webhook_url and batch.ended:
        for slot in batch.slots:
            endings.finalize(slot)


def _reopen(before: Batch, slot: Slot, alongside: Sequence[Write[Any]]) -> Batch | None:
    old = before.generation
    prepared = not old.recipe.inputs and old.polishing_until is None
    slot = transitions.retry(slot.but(priority=old.priority), clock.now(), prepared=prepared)
    pools.note_offer(slot)
    new = old.but(
        open=old.open | {slot.run_token},
        round=old.round + (0 if old.open else 1),
        changes=old.changes + 1,
    )
    after = Batch(new, [slot if other.index == slot.index else other for other in before.slots])
    origin = origins.of(slot)
    events = [
        announcements.prediction_updated(slot),
        announcements.generation_updated(after),
        *origin.reopening_events(slot),
    ]
    entries = [event_log.PendingEvent(event) for event in events]
    writes = [
        *alongside,
        *users.still_active(slot.owner),
        slot.replace(),
        new.put(Generation.changes == old.changes),
        *origin.reopening(before, slot, new.round),
        *(entry.write for entry in entries),
    ]
    demand = pricing.demand_of(new, [slot])
    if not limits.commit_within(slot.accepted_for, demand, writes):
        return None
    event_log.push_committed(entries)
    messages.wake(slot)
    announcements.offered(slot)
    return after
