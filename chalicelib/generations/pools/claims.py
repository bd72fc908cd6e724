"""Your own compute: outside machines claim tasks and report on them."""

import logging

from chalicelib.core import clock, paging
from chalicelib.core.errors import Conflict
from chalicelib.core.owner import Owner
from chalicelib.core.table import IndexEntry
from chalicelib.core.writes import tries
from chalicelib.generations import announcements, masks
from chalicelib.generations.finish import endings
from chalicelib.generations.pools.candidates import Candidates
from chalicelib.generations.requests import TaskFailure, TaskProgress
from chalicelib.generations.schemas import ClaimedTask, TaskInput
from chalicelib.generations.state import batches, pools, transitions
from chalicelib.generations.state.recipes import Input
from chalicelib.generations.state.records import Generation, Phase, Slot, TaskId
from chalicelib.media import bucket, inputs
from chalicelib.providers.failures import Retryable, TaskFailed

log = logging.getLogger(__name__)

# How many candidates a claim may lose to other machines before it answers with what it has.
SPARE_CANDIDATES = 64
# A claim stops taking tasks after this long, so that its answer beats the gateway's timeout.
CLAIM_TIME = 10 * clock.SECOND


def claim(owner: Owner, pool: str, limit: int) -> list[ClaimedTask]:
    pools.note_machine(owner.org, pool)
    stop_at = clock.now() + CLAIM_TIME
    tasks: list[ClaimedTask] = []
    size = 0
    candidates = Candidates(owner, pool, limit + SPARE_CANDIDATES)
    for _ in range(limit + SPARE_CANDIDATES):
        try:
            if (entry := candidates.next()) is None:
                break
            if (task := _take(entry)) is None:
                candidates.lost()
        except Exception:
            if not tasks:
                raise
            log.exception("A claim stopped early, and answers with the tasks that it holds")
            break
        if task:
            tasks.append(task)
            size += paging.answer_bytes(task.model_dump_json())
        if len(tasks) == limit or clock.now() > stop_at or size > paging.FULL_ANSWER_BYTES:
            break
    return sorted(tasks, key=lambda task: (task.generation_id, task.batch_index))


def report(owner: Owner, task_id: str, event: TaskProgress | TaskFailure) -> None:
    task, slot = batches.find_task(owner, task_id)
    if not slot.pool:
        wanted = False
    elif isinstance(event, TaskProgress):
        pools.note_machine(slot.org, slot.pool)
        wanted = _renew(task, slot, event.progress)
    else:
        kind = Retryable if event.retryable else TaskFailed
        wanted = endings.fail_task(task, kind(event.error[:2000] or "The machine gave no reason."))
    if not wanted:
        raise Conflict("This task is no longer wanted.", code="task_not_wanted")


def _take(entry: IndexEntry) -> ClaimedTask | None:
    slot = Slot.read(entry.key)
    if slot is None or slot.phase != Phase.OFFERED:
        return None
    generation = Generation.read(Generation.key_of(slot.generation_id))
    if generation is None:
        return None
    recipe = generation.recipe
    seconds = transitions.LONGEST_TASK // clock.SECOND
    images = [
        TaskInput(
            role=image.role,
            url=bucket.signed_url("get_object", _input_key(generation, image), seconds),
        )
        for image in recipe.inputs
    ]
    slot = transitions.claim(slot, clock.now())
    if not slot.replace().apply().won:
        return None
    announcements.underway(slot)
    return ClaimedTask(
        task_id=str(slot.task_id),
        task_type=slot.task_type,
        generation_id=slot.generation_id,
        batch_index=slot.index,
        prompt=slot.prompt or generation.prompt,
        seed=slot.seed,
        width=recipe.width,
        height=recipe.height,
        params=slot.params or {},
        options={name: value for name, value in recipe.options.items() if name != masks.MODE},
        inputs=images,
        result_upload_url=bucket.signed_url("put_object", slot.result_key, seconds),
        lease_expires_at=slot.lease_until,
    )


def _input_key(generation: Generation, image: Input) -> str:
    """A worker has made the file before the slot was offered."""
    if image.role == "mask" and masks.MODE in generation.recipe.options:
        return masks.reading_key(generation)
    return inputs.srgb_key(image.media_id)


def _renew(task: TaskId, slot: Slot | None, fraction: float) -> bool:
    for _ in tries():
        if slot is None or not slot.wants(task):
            break
        now = clock.now()
        if now - (slot.progress_at or 0) < announcements.PROGRESS_INTERVAL:
            return True
        outcome = transitions.renew(slot, now).replace().apply()
        if outcome.won:
            announcements.progress(slot, fraction)
            return True
        slot = outcome.record
    return False
