"""Deleting a shot. It vanishes at once, and is due until its last row and file are gone."""

from typing import Any

from chalicelib import generations
from chalicelib.accounts import ownership
from chalicelib.core import clock, queues
from chalicelib.core.owner import Owner
from chalicelib.core.queues import Message
from chalicelib.core.sweeper import PATIENCE
from chalicelib.core.writes import Write, commit, tries
from chalicelib.events import log as event_log
from chalicelib.media import library
from chalicelib.shots import announcements, projects, reading
from chalicelib.shots.records import IMAGES, MESSAGES, SHOT, Activity, ChatMessage, Shot, ShotImage

PAGE = 40
# What is left after this long goes on from the queue, so that a request never times out.
TURN = 10 * clock.SECOND


def delete(owner: Owner, shot_id: str) -> None:
    remove(reading.find_shot(owner, shot_id))


def remove(shot: Shot) -> bool:
    """Whether all of it is gone by now."""
    hidden = hide(shot)
    return hidden is None or _clear(hidden)


def hide(shot: Shot) -> Shot | None:
    """Make it vanish, and its removal due. Returns it as it then is, or None if it is gone."""
    for _ in tries():
        if shot.deleting:
            break
        gone = shot.setting(
            deleting=True, list_pk=None, list_sk=None, **shot.due(clock.now() + PATIENCE)
        )
        entry = event_log.PendingEvent(announcements.shot_deleted(shot), outbox=True)
        # The version moves too, so that a batch that is being planned cannot start. And it must be
        # the one that was read, or the reference to drop could be another sketch's.
        hiding = shot.change([*gone, Shot.version.add(1)], Shot.version == shot.version)
        if commit([hiding, projects.Member.of(shot).remove(), entry.write]):
            event_log.push_committed([entry])
            break
        if (again := Shot.read(shot.key)) is None:
            return None
        shot = again
    return shot


def on_message(message: Message) -> None:
    shot = Shot.read(Shot.key_of(message.id))
    if shot and shot.deleting:
        _clear(shot)


def _clear(shot: Shot) -> bool:
    stop_at = clock.now() + TURN
    projects.drop_if_empty(shot.owner, shot.project_id)
    while _clear_images(shot, stop_at) or _clear_messages(shot):
        if clock.now() > stop_at:
            queues.send(shot.message())
            return False
    sketch = shot.sketch_media_id
    writes = [shot.remove(Shot.pk.exists()), *ownership.gone(shot.owner, SHOT, shot.id)]
    removed = commit([*writes, *([library.drop_reference(sketch, shot.id)] if sketch else [])])
    if removed and sketch:
        library.collect(sketch)
    return removed


def _clear_images(shot: Shot, stop_at: int) -> bool:
    """Remove some of the newest batches, which are the ones that may be running. False if none."""
    page = ShotImage.read_range(
        shot.pk, ShotImage.sk.startswith(IMAGES), limit=PAGE, backwards=True
    )
    images = list(page)
    for generation_id in {image.generation_id for image in images if image.media_id is None}:
        batch = generations.read_batch(generation_id)
        if batch and any(slot.is_open for slot in batch.slots):
            generations.stop_batch(batch)
            if clock.now() > stop_at:
                return True
    for generation_id in dict.fromkeys(image.generation_id for image in images):
        _erase(shot, generation_id)
        if clock.now() > stop_at:
            break
    return bool(images)


def _erase(shot: Shot, generation_id: str) -> None:
    for _ in tries():
        batch = generations.read_batch(generation_id)
        if batch is None:
            # An erasure can reach a generation before its shot.
            if left := reading.images_of(shot.id, generation_id):
                commit(_removals(shot, [image.id for image in left]))
            return
        generations.stop_batch(batch)
        image_ids = [ShotImage.id_of(generation_id, slot.index) for slot in batch.slots]
        if generations.erase_batch(batch, _removals(shot, image_ids)):
            return


def _removals(shot: Shot, image_ids: list[str]) -> list[Write[Any]]:
    return [
        kind.at(kind.key_of(shot.id, image_id)).remove()
        for kind in (ShotImage, Activity)
        for image_id in image_ids
    ]


def _clear_messages(shot: Shot) -> bool:
    page = list(ChatMessage.read_range(shot.pk, ChatMessage.sk.startswith(MESSAGES), limit=PAGE))
    if page:
        commit([message.remove() for message in page])
    return bool(page)
