"""What a machine's report does to the task that it has claimed."""

from chalicelib.core import clock, queues
from chalicelib.core.errors import Conflict
from chalicelib.core.owner import Owner
from chalicelib.core.writes import tries
from chalicelib.generations import announcements
from chalicelib.generations.finish import endings
from chalicelib.generations.pools.requests import (
    KEPT_WARNING_BYTES,
    KEPT_WARNINGS,
    Remarks,
    Report,
    TaskCompletion,
    TaskFailure,
    TaskProgress,
    TaskRelease,
)
from chalicelib.generations.state import batches, pools, transitions
from chalicelib.generations.state.records import RESULT_STEP, Slot, SlotStatus, TaskId
from chalicelib.providers.failures import HandedBack, Refused, Retryable, TaskFailed


def report(owner: Owner, task_id: str, event: Report) -> None:
    task, slot = batches.find_task(owner, task_id)
    if isinstance(event, TaskCompletion):
        wanted = _complete(task, slot, event)
    elif not slot.pool:
        wanted = False
    elif isinstance(event, TaskFailure | TaskRelease):
        wanted = endings.fail_task(task, _failure(event))
    else:
        pools.note_report(slot.org, slot.pool)
        wanted = _renew(task, slot, event)
    if not wanted:
        raise Conflict("This task is no longer wanted.", code="task_not_wanted")


def _failure(event: TaskFailure | TaskRelease) -> TaskFailed:
    if isinstance(event, TaskRelease):
        return HandedBack((event.reason or "")[:2000] or "The machine handed the task back.")
    kind = Refused if event.code else Retryable if event.retryable else TaskFailed
    return kind(event.error[:2000] or "The machine gave no reason.")


def _renew(task: TaskId, slot: Slot | None, event: Remarks) -> bool:
    for _ in tries():
        if slot is None or not slot.wants(task):
            break
        now, noted = clock.now(), _noting(slot, event)
        if noted is slot and now - (slot.progress_at or 0) < announcements.PROGRESS_INTERVAL:
            return True
        if not isinstance(event, TaskProgress):  # The first progress may follow a start at once.
            renewed = transitions.renew(noted, now).but(progress_at=slot.progress_at)
        else:
            renewed = transitions.renew(noted, now)
        outcome = renewed.replace().apply()
        if outcome.won:
            if isinstance(event, TaskProgress):
                announcements.progress(slot, event.progress)
            return True
        slot = outcome.record
    return False


def _complete(task: TaskId, slot: Slot | None, event: Remarks) -> bool:
    """The S3 event races this report, and either may come first."""
    for _ in tries():
        if slot is None:
            break
        noted = _noting(slot, event)
        if slot.pool and slot.wants(task):
            if noted is slot or noted.replace().apply().won:
                ingest = queues.Queue.INGEST
                queues.send(queues.Message(RESULT_STEP, slot.result_key, slot.owner, queue=ingest))
                return True
        elif not slot.past.pool_completed(task.attempt):
            break
        elif (
            noted is slot
            or slot.orchestrated
            or slot.status != SlotStatus.COMPLETED
            or _add_to_result(noted)
        ):
            return True
        slot = Slot.of_task(task)
    return False


def _add_to_result(slot: Slot) -> bool:
    amended = slot.but(metadata=slot.with_remarks(slot.metadata))
    if amended.warnings != slot.warnings:
        amended = transitions.revise(amended, clock.now())
    if not amended.replace().apply().won:
        return False
    # Also for facts alone: whoever is finalizing it at this moment will lose their last write.
    endings.finalize(amended)
    return True


def _noting(slot: Slot, event: Remarks) -> Slot:
    """A copy with the report's remarks, or the slot itself if they are nothing new."""
    facts = slot.facts if event.metadata is None else event.metadata or None
    undone = slot.undone
    if event.warnings is not None:
        texts = dict.fromkeys(_cut(text) for text in event.warnings if text.strip())
        undone = list(texts)[:KEPT_WARNINGS] or None
    same = (facts, undone) == (slot.facts, slot.undone)
    return slot if same else slot.but(facts=facts, undone=undone)


def _cut(text: str) -> str:
    data = text.encode(errors="replace")
    if len(data) <= KEPT_WARNING_BYTES:
        return data.decode()
    return data[: KEPT_WARNING_BYTES - 3].decode(errors="ignore") + "…"
