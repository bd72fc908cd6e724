"""The events of the topic `generation:<id>`, and those of `pool:<name>`."""

import logging

from chalicelib.core import clock, ids
from chalicelib.core.owner import Owner
from chalicelib.events import log as event_log
from chalicelib.events.log import Event
from chalicelib.events.webhooks import deliveries
from chalicelib.generations import schemas
from chalicelib.generations.state import origins
from chalicelib.generations.state.batches import Batch
from chalicelib.generations.state.records import GenerationStatus, Phase, Slot, SlotStatus

log = logging.getLogger(__name__)

TOPIC = "generation"
POOL_TOPIC = "pool"
PROGRESS_INTERVAL = 500


def generation_updated(batch: Batch) -> Event:
    generation = batch.generation
    return Event(
        generation.owner,
        f"{TOPIC}:{generation.id}",
        "GENERATION_UPDATED",
        change=str(batch.version),
        payload=schemas.GenerationUpdated(generation=schemas.Generation.of(batch)),
        status=batch.status,
        message=f"The generation is {batch.status.lower()}.",
        success=batch.status != GenerationStatus.FAILED,
    )


def prediction_updated(slot: Slot) -> Event:
    return Event(
        slot.owner,
        f"{TOPIC}:{slot.generation_id}",
        "PREDICTION_UPDATED",
        change=f"{slot.index}:{slot.version}",
        payload=schemas.PredictionUpdated(prediction=schemas.Prediction.of(slot)),
        status=slot.status,
        message=slot.error.message if slot.error else f"The slot is {slot.status.lower()}.",
        success=slot.status != SlotStatus.ERROR,
    )


def ended(batch: Batch) -> None:
    generation = batch.generation
    frame = event_log.publish(generation_updated(batch))
    if generation.webhook_url:
        # A round ends once, however often this step is repeated.
        deliveries.enqueue(generation.owner, generation.webhook_url, frame, generation.round)


def underway(slot: Slot) -> None:
    """Report a slot that is still open. Its ending will say more, so no fault here may stop it."""
    try:
        event_log.publish(prediction_updated(slot))
    except Exception:
        log.exception("A slot's start was not announced")


def offered(*slots: Slot) -> None:
    """Tell each pool that one of these slots, of one organization, has just been offered to."""
    for pool in {slot.pool for slot in slots if slot.pool and slot.phase == Phase.OFFERED}:
        tasks_offered(slots[0].org, pool)


def tasks_offered(org: str, pool: str) -> None:
    """Machines also poll, so no fault here may stop the work."""
    event = Event(
        Owner(org),
        f"{POOL_TOPIC}:{pool}",
        "TASKS_OFFERED",
        change=ids.unguessable(),
        payload=schemas.TasksOffered(pool=pool),
        status=SlotStatus.PENDING,
        message="The pool has tasks to claim.",
    )
    try:
        event_log.announce(event)
    except Exception:
        log.exception("A pool was not told of its tasks")


def progress(slot: Slot, fraction: float) -> None:
    event = Event(
        slot.owner,
        f"{TOPIC}:{slot.generation_id}",
        "PREDICTION_PROGRESS",
        change=f"{slot.task_id}:{clock.now()}",
        payload=schemas.PredictionProgress(
            generation_id=slot.generation_id, batch_index=slot.index, progress=round(fraction, 4)
        ),
        status=SlotStatus.GENERATING,
        message=f"The slot is {fraction:.0%} done.",
    )
    try:
        event_log.announce(event)
        origins.of(slot).slot_progressed(slot, fraction)
    except Exception:
        log.exception("A slot's progress was not announced")
