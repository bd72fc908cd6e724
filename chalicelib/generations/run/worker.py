"""The worker: reads a slot and takes whatever step it is waiting for."""

from chalicelib.core import clock, queues
from chalicelib.core.queues import Message
from chalicelib.core.table import Record
from chalicelib.core.writes import tries
from chalicelib.events import log as event_log
from chalicelib.generations import announcements, masks
from chalicelib.generations.accept import dispatch, prompts
from chalicelib.generations.finish import endings
from chalicelib.generations.ingest import relocation, reviews
from chalicelib.generations.run import call, polls
from chalicelib.generations.state import batches, messages, pools, transitions
from chalicelib.generations.state.batches import Batch
from chalicelib.generations.state.records import Generation, Phase, Slot, TaskId
from chalicelib.media import bucket
from chalicelib.media.inputs import MediaGone
from chalicelib.providers.failures import (
    Expired,
    InvalidMask,
    NeverBegun,
    TaskFailed,
    TimedOut,
    Undeliverable,
)

# SQS delays by whole seconds, and its clock is not ours.
EARLY = 250
# How long past its deadline a request is still polled while our own handlers are failing.
GRACE = clock.HOUR


def on_message(message: Message) -> None:
    task = TaskId.parse(message.id)
    if task is None:
        return
    task.tag_logs()
    if _step_without_reading(message) or (batch := batches.read(task.generation_id)) is None:
        return
    slot = batch.slots[task.slot]
    if slot.attempt != task.attempt:
        return
    if slot.phase == Phase.SUBMITTED:
        polls.poll(batch.generation, slot, message)
    elif slot.phase == Phase.JUDGING:
        reviews.judge(batch.generation, slot)
    elif slot.phase != Phase.QUEUED:
        _look_after(slot)
    elif slot.start_at > clock.now() + EARLY:
        messages.wake(slot)
    else:
        if batch.generation.opening and slot.attempt == 1 and dispatch.OPENED not in message.more:
            event_log.push_again(slot.owner, **batch.generation.opening)
        if generation := _with_final_prompt(batch):
            (_offer if slot.pool else call.run)(generation, slot)
        else:
            queues.send(slot.message(delay_seconds=1))


def on_dead_message(message: Message) -> None:
    """End the slot whose message kept failing, unless someone is still working on it."""
    task = TaskId.parse(message.id)
    for _ in tries():
        slot = Slot.of_task(task) if task else None
        if slot is None or slot.task_id != task:
            return
        if slot.phase == Phase.SUBMITTED and clock.now() < slot.deadline + GRACE:
            return  # It is paid for, and the sweeper will start polling it again.
        if slot.phase == Phase.JUDGING:
            if slot.lease_until > clock.now() or endings.keep_best(slot):
                return
            continue
        if slot.phase not in (Phase.QUEUED, Phase.SUBMITTED):
            _look_after(slot, last_time=True)
            return
        if endings.fail(slot, Undeliverable("The task's handler kept failing.")):
            return


def void_lease(record: Record) -> None:
    """After a restart of the one process that runs workers: its leases are nobody's now."""
    held = (Phase.LEASED, Phase.COLLECTING, Phase.JUDGING)
    if isinstance(record, Slot) and record.phase in held and not record.pool:
        record.with_lease_void().replace().apply()


def _step_without_reading(message: Message) -> bool:
    """False if the message has no inlined records, or if they turn out to be stale."""
    if (records := messages.inlined(message)) is None:
        return False
    generation, slot = records
    if slot.phase == Phase.SUBMITTED:
        return polls.poll(generation, slot, message)
    return call.run(generation, slot)


def _look_after(slot: Slot, *, last_time: bool = False) -> None:
    if not slot.is_open:
        endings.finalize(slot)
    elif max(slot.lease_until, slot.claim_deadline) > clock.now():
        return
    elif slot.phase == Phase.OFFERED:
        _unclaimed(slot)
    # An S3 event can be minutes late, and the result behind it has been paid for.
    elif bucket.exists(slot.result_key):
        (relocation.on_dead_object if last_time else relocation.on_object)(slot.result_key)
    elif slot.phase == Phase.COLLECTING:
        polls.recollect(slot, "Its handler stopped.")
    elif slot.deadline:
        polls.unanswered(slot, "No answer to the request was recorded.")
    else:
        kind = Expired if last_time else TimedOut
        endings.fail(slot, kind("The task's lease ran out before a result arrived."))


def _unclaimed(slot: Slot) -> None:
    """Nobody could claim it during a pause, so its time starts again when that ends."""
    pool, now = pools.read(slot.org, slot.pool or ""), clock.now()
    again = transitions.keep_offered(slot, now if pool.paused else pool.resumed_at)
    if again.claim_deadline > now:
        again.replace().apply()
    else:
        message = f"No machine of the pool {slot.pool!r} claimed the task in time."
        endings.fail(slot, NeverBegun(message))


def _with_final_prompt(batch: Batch) -> Generation | None:
    if batch.generation.polishing_until is None:
        return batch.generation
    generation = prompts.polished(batch.generation)
    if generation and generation.polished_prompt:
        event_log.publish(announcements.generation_updated(Batch(generation, batch.slots)))
    return generation


def _offer(generation: Generation, slot: Slot) -> None:
    try:
        for image in generation.recipe.inputs:
            masks.input_key(generation, image)
    except InvalidMask as error:
        endings.fail(slot, error)
    except MediaGone as gone:
        endings.fail(slot, TaskFailed(gone.message))
    else:
        pools.note_offer(slot)
        offered = transitions.accept(
            slot.but(priority=generation.priority), clock.now(), prepared=True
        )
        if offered.replace().apply().won:
            announcements.offered(offered)
