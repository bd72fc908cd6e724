"""Ingesting a result: copy it from `compute/` to `media/`, commit, then delete the source."""

import json
import logging
from collections.abc import Sequence
from typing import Any

from chalicelib.core import clock
from chalicelib.core.queues import Message
from chalicelib.core.schemas import GenerationWarning
from chalicelib.core.writes import tries
from chalicelib.generations.finish import endings
from chalicelib.generations.ingest import reviews
from chalicelib.generations.state import messages, provenance
from chalicelib.generations.state.records import (
    MAX_COPIES,
    OWN_MEDIA_ID,
    WARNINGS,
    Phase,
    Slot,
    SlotStatus,
    TaskId,
)
from chalicelib.media import bucket, file_types
from chalicelib.media.bucket import Download
from chalicelib.media.records import Media, MediaStatus
from chalicelib.providers.failures import InvalidResult, Undeliverable

log = logging.getLogger(__name__)

# The S3 metadata entry in which a worker describes its result.
METADATA = "multitake"


def on_object(key: str) -> None:
    """Ingest the result at `key` if its task is still wanted, and clear it away if not."""
    task = TaskId.of_result(key)
    if task is None:
        log.warning("An object under compute/ is not a task's result")
        return
    slot = Slot.of_task(task)
    copies: set[str] = set()
    for _ in tries():
        if slot is None or not slot.wants(task):
            _clear(key, task, slot, copies)
            return
        download = bucket.get(key)
        if download is None:
            return
        copies.add(slot.media_id_for(download))
        with download:
            if _ingest(slot, download):
                return
        slot = Slot.of_task(task)


def on_dead_object(key: str) -> None:
    """A result whose event kept failing. It was paid for, so it gets one more try."""
    task = TaskId.of_result(key)
    slot = Slot.of_task(task) if task else None
    if task is None or slot is None or not slot.wants(task):
        on_object(key)
        return
    # Noted first: if this file is what kills its handler, the next delivery must not read it.
    if slot.last_chance != slot.attempt:
        slot.amend(lambda current: current.but(last_chance=current.attempt))
        try:
            on_object(key)
            return
        except Exception:
            log.exception("A result failed to be ingested for the last time")
    endings.fail_task(task, Undeliverable("The result could not be stored."))


def on_message(message: Message) -> None:
    """A machine has said that its result is there."""
    on_object(message.id)


def _ingest(slot: Slot, source: Download) -> bool:
    """False if the slot or the source changed under way."""
    from chalicelib.generations.ingest import result_files
    from chalicelib.media import imaging

    try:
        files = result_files.examine(slot, source)
    except imaging.BadImage as error:
        message = f"The result is not a usable image. {error.message}"
        return endings.fail_task(slot.task_id, InvalidResult(message))

    media_id = slot.media_id_for(source)
    if media_id not in slot.copies:
        if len(slot.copies) >= MAX_COPIES:
            failure = InvalidResult("The result kept changing.")
            return endings.fail_task(slot.task_id, failure)
        # Noted before the copy exists, so that whoever ends the slot knows to delete it.
        noted = slot.amend(lambda current: current.but(copies=current.copies | {media_id}))
        if noted is None:
            return False
        slot = noted

    master_is_picture = None if slot.pool else _workers_master(source, media_id)
    # A video is stored as it came, and needs no master.
    if slot.pool and files.extension == "webp":
        master, (any_type, _) = bucket.master_key(media_id), file_types.UNKNOWN
        copied = provenance.keep_master(lambda: bucket.copy(source, master, any_type))
        if copied is False:
            return False
        if copied:
            master_is_picture = not (files.is_composite or files.is_clip)

    key = bucket.file_key(media_id, files.extension)
    if files.converted:
        bucket.put(key, files.converted, files.content_type)
    elif not bucket.copy(source, key, files.content_type):
        return False
    bucket.put(bucket.thumbnail_key(media_id), files.thumbnail, "image/webp")

    media = Media.at(
        Media.key_of(media_id),
        id=media_id,
        owner=slot.owner,
        status=MediaStatus.READY,
        created_at=clock.now(),
        extension=files.extension,
        content_type=files.content_type,
        is_clip=files.is_clip or None,
        width=files.size[0],
        height=files.size[1],
        size=len(files.converted) if files.converted else source.size,
        placeholder=files.placeholder,
        stored_mark=files.mark,
        generation_id=slot.generation_id,
        master_is_picture=master_is_picture,
        references=1,
    )
    return _commit(slot, media, source, files.warnings)


def _workers_master(source: Download, media_id: str) -> bool | None:
    """Whether the master shows the stored picture. None if the worker kept none under this id."""
    told = source.metadata.get(provenance.MASTER)
    if told is None or source.metadata.get(OWN_MEDIA_ID) != media_id:
        return None
    return told == provenance.SAME_PICTURE


def _commit(
    slot: Slot, media: Media, source: Download, warnings: Sequence[GenerationWarning]
) -> bool:
    """Keeps at it while the task is wanted: its progress reports rewrite the slot too."""
    task = slot.task_id
    # What an outside machine says about its own object is not ours to repeat.
    told: dict[str, Any] = {} if slot.pool else json.loads(source.metadata.get(METADATA, "{}"))
    told |= {"width": media.width, "height": media.height, "placeholder": media.placeholder}
    if warnings:
        told[WARNINGS] = [warning.model_dump() for warning in warnings]
    for _ in tries():
        metadata = slot.with_remarks(told) if slot.pool else told
        if slot.orchestrated:
            if reviews.receive(slot, media, metadata):
                return True
        elif endings.finish(
            slot,
            media.creation(),
            status=SlotStatus.COMPLETED,
            media_id=media.id,
            extension=media.extension,
            metadata=metadata,
        ):
            return True
        fresh = Slot.of_task(task)
        if fresh is None or not fresh.wants(task):
            break
        slot = fresh
    return False


def _clear(key: str, task: TaskId, slot: Slot | None, copies: set[str]) -> None:
    """Delete a result that is not wanted, and the copies of it that can no longer win."""
    losers = copies | (slot.copies if slot and not slot.is_open else set())
    losers -= slot.kept if slot else set()
    # One that did win can outlive its place on the slot, while something else holds it.
    losers -= {media.id for media in Media.read_many(map(Media.key_of, losers))}
    bucket.delete([key, *bucket.keys_of(*losers)])
    if slot and slot.attempt == task.attempt:
        # The delivery that ingested it may have died before its next step.
        (messages.wake if slot.phase == Phase.JUDGING else endings.finalize)(slot)
