"""Changing a generation's priority, which moves its waiting tasks in their pools' queues."""

from chalicelib.core.errors import Busy
from chalicelib.core.owner import Owner
from chalicelib.core.writes import tries
from chalicelib.events import log as event_log
from chalicelib.generations import announcements
from chalicelib.generations.accept import grants
from chalicelib.generations.state import batches, messages, places
from chalicelib.generations.state.batches import Batch
from chalicelib.generations.state.records import Generation, Phase, Priority, Slot

# From any other phase, a slot takes its generation's priority on the way to its pool.
_MOVED = (Phase.QUEUED, Phase.OFFERED, Phase.LEASED)


def change(owner: Owner, generation_id: str, priority: Priority) -> Batch:
    """It ends once the slots agree with the generation, so that of two changes the last holds."""
    grants.require_priority(owner, priority)
    generation = batches.find(owner, generation_id).generation
    if generation.priority != priority:
        generation.change([Generation.priority.set(priority), Generation.changes.add(1)]).apply()
    for _ in tries():
        batch = batches.find(owner, generation_id)
        wanted = batch.generation.priority
        behind = [s for s in batch.slots if s.pool and s.phase in _MOVED and s.priority != wanted]
        if not behind:
            # Also on a repeat, whose first try may have stopped before this.
            event_log.publish(announcements.generation_updated(batch))
            return batch
        for slot in behind:
            _move(slot.but(priority=wanted))
    raise Busy


def _move(slot: Slot) -> None:
    moved = slot.but(**places.of(slot)) if slot.phase == Phase.OFFERED else slot
    if moved.replace().apply().won:
        # A worker or a claim that had just read the slot has lost its write to this one.
        messages.wake(moved)
