"""Your own compute: outside machines claim tasks."""

import logging
from collections.abc import Collection

from chalicelib.core import clock, paging
from chalicelib.core.owner import Owner
from chalicelib.core.settings import settings
from chalicelib.core.table import IndexEntry
from chalicelib.generations import announcements, masks
from chalicelib.generations.pools.candidates import Candidates
from chalicelib.generations.schemas import ClaimedTask, TaskInput
from chalicelib.generations.state import places, pools, transitions
from chalicelib.generations.state.recipes import Input
from chalicelib.generations.state.records import Generation, Phase, Slot
from chalicelib.media import bucket, inputs

log = logging.getLogger(__name__)

# How many candidates a claim may lose to other machines before it answers with what it has.
SPARE_CANDIDATES = 64
# A claim stops taking tasks after this long, so that its answer beats the gateway's timeout.
CLAIM_TIME = 10 * clock.SECOND


class _OtherType(Exception):
    """A slot whose place did not name its type is of one that the machine cannot do."""


class _Paused(Exception):
    """The pool was paused during the claim."""


def claim(
    owner: Owner, pool: str, limit: int, task_types: Collection[str] | None
) -> list[ClaimedTask]:
    pools.note_claim(owner.org, pool, task_types)
    stop_at = clock.now() + CLAIM_TIME
    tasks: list[ClaimedTask] = []
    size = 0
    candidates = Candidates(owner, pool, limit + SPARE_CANDIDATES, task_types)
    order: dict[str, str] = {}
    tried = 0
    while tried < limit + SPARE_CANDIDATES:
        task = None
        try:
            if (entry := candidates.next()) is None:
                break
            # Asked only once there is a task, so that an idle claim costs no more.
            if not tried and pools.read(owner.org, pool).paused:
                break
            task = _take(entry, task_types)
            tried += 1
            if task is None:
                candidates.lost()
        except _OtherType:
            pass
        except _Paused:
            break
        except Exception:
            if not tasks:
                raise
            log.exception("A claim stopped early, and answers with the tasks that it holds")
            break
        if task:
            tasks.append(task)
            order[task.task_id] = entry.list_sk if entry else ""
            size += paging.answer_bytes(task.model_dump_json())
        if len(tasks) == limit or clock.now() > stop_at or size > paging.FULL_ANSWER_BYTES:
            break
    return sorted(tasks, key=lambda task: order[task.task_id])


def _take(entry: IndexEntry, task_types: Collection[str] | None) -> ClaimedTask | None:
    slot = Slot.read(entry.key)
    if slot is None or slot.phase != Phase.OFFERED:
        return None
    generation = Generation.read(Generation.key_of(slot.generation_id))
    if generation is None:
        return None
    recipe = generation.recipe
    claimed_as = places.type_of(slot.task_type, recipe)
    if task_types and claimed_as not in task_types:
        # From here on its place says so, and such a claim passes it unread.
        typed = slot.but(claimed_as=claimed_as)
        typed.but(**places.of(typed)).replace().apply()
        raise _OtherType
    seconds = transitions.LONGEST_TASK // clock.SECOND
    images = [
        TaskInput(
            role=image.role,
            url=bucket.signed_url("get_object", _input_key(generation, image), seconds),
        )
        for image in recipe.inputs
    ]
    offered, slot = slot, transitions.claim(slot, clock.now())
    if not slot.replace().apply().won:
        return None
    if _paused_since(slot):
        if (back := transitions.put_back(slot, offered).replace().apply()).won and back.record:
            announcements.offered(back.record)  # The pool may have been resumed already.
        raise _Paused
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
        lease_seconds=settings().lease_seconds,
    )


def _paused_since(claimed: Slot) -> bool:
    """Asked after the write. As a condition of it, all of a pool's claims would collide."""
    try:
        return bool(pools.read(claimed.org, claimed.pool or "").paused)
    except Exception:
        log.exception("A pool could not be read again, and its task is handed out")
        return False


def _input_key(generation: Generation, image: Input) -> str:
    """A worker has made the file before the slot was offered."""
    if image.role == "mask" and masks.MODE in generation.recipe.options:
        return masks.reading_key(generation)
    return inputs.srgb_key(image.media_id)
