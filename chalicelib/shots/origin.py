"""A shot's part in the life of its generations."""

from typing import Any

from chalicelib import generations
from chalicelib.core.errors import NotFound
from chalicelib.core.writes import Write
from chalicelib.events import log as event_log
from chalicelib.events.log import Event
from chalicelib.generations import Batch, GenerationStatus, Slot, SlotStatus
from chalicelib.media.schemas import layout_of
from chalicelib.shots import announcements, reading, selection
from chalicelib.shots.records import Activity, ImageStatus, Shot, ShotImage

CONSOLIDATED = "shot"
SLOT_BY_SLOT = "shot-batch"


class _ShotOrigin(generations.Origin):
    noun = "shot"

    def ending(self, slot: Slot) -> list[Write[Any]]:
        done = slot.status == SlotStatus.COMPLETED
        return _show(slot, ImageStatus.COMPLETED if done else ImageStatus.FAILED)

    def batch_ended(self, batch: Batch) -> None:
        generation = batch.generation
        if batch.status == GenerationStatus.FAILED:
            selection.withdraw(generation.origin_id, generation.id, generation.round)

    def reopening(self, before: Batch, slot: Slot, round_: int) -> list[Write[Any]]:
        shot, there = Shot.at(Shot.key_of(slot.origin_id)), Shot.deleting.does_not_exist()
        if before.status == GenerationStatus.FAILED:
            renewed = selection.claim_of(slot.generation_id).set(round_)
            on_shot = shot.change([renewed], there, refusal=_deleted)
        else:
            on_shot = shot.check(there, refusal=_deleted)
        return [on_shot, *_show(slot, ImageStatus.PROCESSING)]

    def reopening_events(self, slot: Slot) -> list[Event]:
        shot = Shot.read(Shot.key_of(slot.origin_id))
        image = ShotImage.read(ShotImage.for_slot(slot).key)
        if shot is None or image is None:
            return []
        again = image.but(status=ImageStatus.PROCESSING, error=None, version=image.version + 1)
        return [announcements.image_retried(shot, again)]


class Consolidated(_ShotOrigin):
    def slot_ended(self, slot: Slot) -> None:
        if _promote(slot) and slot.batch_size > 1 and (board := reading.read(slot.origin_id)):
            images = reading.batch_on(board, slot.generation_id, slot.batch_size)
            # Otherwise nothing would show this take until the slowest of its batch had ended.
            if any(image.status == ImageStatus.PROCESSING for image in images):
                image_id = ShotImage.id_of(slot.generation_id, slot.index)
                event_log.publish(announcements.first_take_landed(board, image_id))

    def batch_ended(self, batch: Batch) -> None:
        super().batch_ended(batch)
        generation = batch.generation
        if board := reading.read(generation.origin_id):
            images = reading.batch_on(board, generation.id, generation.batch_size)
            # A retry may have reopened the batch since it was read. Its ending will follow.
            if images and all(image.status != ImageStatus.PROCESSING for image in images):
                event_log.publish(announcements.shot_updated(board, images, batch))


class SlotBySlot(_ShotOrigin):
    def slot_ended(self, slot: Slot) -> None:
        _promote(slot)
        if board := reading.read(slot.origin_id):
            event_log.publish(announcements.slot_updated(board, slot))


def _promote(slot: Slot) -> bool:
    done = slot.status == SlotStatus.COMPLETED
    return done and selection.promote(slot.origin_id, slot.generation_id, slot.index)


def _deleted(_: object) -> NotFound:
    return NotFound("generation")


def _show(slot: Slot, status: ImageStatus) -> list[Write[Any]]:
    image = ShotImage.for_slot(slot)
    shown = image.setting(
        status=status,
        model=slot.model,
        params=slot.params,
        media_id=slot.media_id,
        extension=slot.extension,
        **layout_of(slot.metadata if slot.media_id else None),
        error=slot.error,
        result_warnings=[warning.model_dump() for warning in slot.warnings] or None,
    )
    row = Activity.at(Activity.key_of(slot.origin_id, image.id))
    return [
        image.change([*shown, ShotImage.version.add(1)]),
        row.change(row.setting(status=status)),
    ]
