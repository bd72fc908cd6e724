"""The events of the topic `project:<projectId>`."""

from collections.abc import Sequence

from pydantic import BaseModel

from chalicelib.events.log import Event
from chalicelib.generations import Batch, Slot
from chalicelib.shots import schemas
from chalicelib.shots.reading import Board
from chalicelib.shots.records import ImageStatus, Shot, ShotImage

TOPIC = "project"


def shot_changed(board: Board) -> Event:
    return _changed(board, f"{board.shot.id}:{board.shot.version}", "A shot has changed.")


def first_take_landed(board: Board, image_id: str) -> Event:
    return _changed(board, image_id, "A batch's first take has landed.")


def _changed(board: Board, change: str, message: str) -> Event:
    return Event(
        board.shot.owner,
        _topic(board.shot),
        "SHOT_CHANGED",
        change=change,
        payload=schemas.ShotAnswer(shot=schemas.Shot.of(board)),
        status="changed",
        message=message,
    )


def shot_deleted(shot: Shot) -> Event:
    return Event(
        shot.owner,
        _topic(shot),
        "SHOT_DELETED",
        change=shot.id,
        payload=schemas.ShotDeleted(shotId=shot.id),
        status="deleted",
        message="A shot was deleted.",
    )


def message_added(shot: Shot, message: BaseModel, message_id: str) -> Event:
    return Event(
        shot.owner,
        _topic(shot),
        "SHOT_MESSAGE_ADDED",
        change=f"{shot.id}:{message_id}",
        payload=schemas.MessageAdded(shotId=shot.id, message=message),
        status="added",
        message="A shot's chat has a new message.",
    )


def shot_updated(board: Board, images: Sequence[ShotImage], batch: Batch) -> Event:
    done = sum(image.status == ImageStatus.COMPLETED for image in images)
    return Event(
        batch.slots[0].owner,
        _topic(board.shot),
        "SHOT_UPDATED",
        change=f"{images[0].generation_id}:{batch.generation.round}",
        payload=schemas.ShotWithJobs.of(board, images),
        status=ImageStatus.COMPLETED if done else ImageStatus.FAILED,
        message=f"{done} of {len(images)} takes succeeded.",
        success=done > 0,
    )


def batch_started(board: Board, images: Sequence[ShotImage]) -> Event:
    return Event(
        board.shot.owner,
        _topic(board.shot),
        "SHOT_IMAGE_BATCH_STARTED",
        change=images[0].generation_id,
        payload=schemas.Pending.of(board, images),
        status="pending",
        message=f"{len(images)} takes have started.",
    )


def slot_updated(board: Board, slot: Slot) -> Event:
    shot = board.shot
    status = ImageStatus.FAILED if slot.error else ImageStatus.COMPLETED
    payload = schemas.SlotUpdated(
        shotId=shot.id,
        batchId=slot.generation_id,
        batchIndex=slot.index,
        batchSize=slot.batch_size,
        jobId=slot.id,
        status=status,
        images=[schemas.ImageMedia.of(image, shot.selected) for image in board.images],
        error=slot.error,
        selectionVersion=shot.selection_version,
    )
    return Event(
        slot.owner,
        _topic(shot),
        "SHOT_IMAGE_BATCH_SLOT_UPDATED",
        change=f"{slot.id}:{slot.run}",
        payload=payload,
        status=status,
        message=slot.error.message if slot.error else "A take has landed.",
        success=slot.error is None,
    )


def image_retried(shot: Shot, image: ShotImage) -> Event:
    return Event(
        shot.owner,
        _topic(shot),
        "SHOT_IMAGE_RETRIED",
        change=f"{image.id}:{image.version}",
        payload=schemas.ImageRetried(shotId=shot.id, image=schemas.ImageMedia.of(image, None)),
        status=ImageStatus.PROCESSING,
        message="A failed take is running again.",
    )


def selection_updated(shot: Shot) -> Event:
    return Event(
        shot.owner,
        _topic(shot),
        "SHOT_SELECTION_UPDATED",
        change=f"{shot.id}:{shot.selection_version}",
        payload=schemas.SelectionUpdated(
            shotId=shot.id, imageId=shot.selected, selectionVersion=shot.selection_version
        ),
        status=ImageStatus.COMPLETED,
        message="Another take was selected.",
    )


def _topic(shot: Shot) -> str:
    return f"{TOPIC}:{shot.project_id}"
