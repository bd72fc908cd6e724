"""Starting a batch: its placeholders, activity rows and generation, in one transaction."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from chalicelib import generations
from chalicelib.core.errors import Busy, LimitReached
from chalicelib.core.owner import Owner
from chalicelib.core.writes import Write, tries
from chalicelib.events import log as event_log
from chalicelib.generations import Plan
from chalicelib.shots import announcements, editing, origin, reading, selection
from chalicelib.shots.reading import SHOWN_IMAGES, Board
from chalicelib.shots.records import Activity, ActivityType, Reference, Shot, ShotImage
from chalicelib.shots.requests import SHOT_IMAGE_GEN_MAX_BATCH_COUNT

MAX_UNDECIDED_BATCHES = 64


@dataclass(frozen=True)
class Order:
    """A batch, as planned for the shot at one moment."""

    plan: Plan
    activity: ActivityType
    references: Sequence[Reference]
    description: str
    camera_angle: str | None


@dataclass(frozen=True)
class Started:
    board: Board
    images: Sequence[ShotImage]


Planner = Callable[[Board], Order]
# Given the new generation's id, makes the caller's own writes for the transaction.
Alongside = Callable[[str], Sequence[Write[Any]]]


def start_consolidated(
    owner: Owner, shot_id: str, planner: Planner, alongside: Alongside
) -> Started:
    """The slots end in one SHOT_UPDATED."""
    return _start(owner, shot_id, planner, alongside, origin.CONSOLIDATED)


def dispatch_batch(owner: Owner, shot_id: str, planner: Planner, alongside: Alongside) -> Started:
    """The batch is announced as it starts, and each slot as it ends."""

    def checked(board: Board) -> Order:
        order = planner(board)
        if not 2 <= (count := len(order.plan.choices)) <= SHOT_IMAGE_GEN_MAX_BATCH_COUNT:
            raise ValueError(
                f"A batch has 2 to {SHOT_IMAGE_GEN_MAX_BATCH_COUNT} slots, not {count}"
            )
        return order

    return _start(owner, shot_id, checked, alongside, origin.SLOT_BY_SLOT)


def _start(
    owner: Owner, shot_id: str, planner: Planner, alongside: Alongside, kind: str
) -> Started:
    for _ in tries():
        board = reading.board_named_in_body(owner, shot_id)
        shot = board.shot
        if len(shot.promotable.as_dict()) >= MAX_UNDECIDED_BATCHES:
            message = f"This shot has {MAX_UNDECIDED_BATCHES} batches waiting for a first image."
            raise LimitReached(message, retry_after=10, code="too_many_batches")
        order = planner(board)
        # The takes are the shot's user's, even when an admin asks for them.
        maker = replace(shot.owner, grant=owner.grant)
        batch = generations.draft_batch(maker, order.plan, kind, shot.id)
        generation = batch.generation
        images = [
            ShotImage.for_slot(slot, order.references, generation.recipe.warnings)
            for slot in batch.slots
        ]
        changes = {
            "version": shot.version + 1,
            "image_count": shot.image_count + len(images),
            **editing.rewording(shot, order.description, order.camera_angle),
        }
        started = Started(_with(board, shot.but(**changes), images), images)
        claim = selection.claim_of(generation.id).set(generation.round)
        changed = event_log.PendingEvent(announcements.shot_changed(started.board), outbox=True)
        writes = [
            *alongside(generation.id),
            # On the version that was read, so that two edits at once both reach the history.
            shot.change([*shot.setting(**changes), claim], Shot.version == shot.version),
            *(image.create() for image in images),
            *(Activity.for_image(shot, image, order.activity).create() for image in images),
            changed.write,
        ]
        opening = announcements.batch_started(started.board, images)
        if generations.accept_batch(
            batch, order.plan, writes, opening if kind == origin.SLOT_BY_SLOT else None
        ):
            event_log.push_committed([changed])
            return started
    raise Busy


def _with(board: Board, shot: Shot, new: Sequence[ShotImage]) -> Board:
    images = sorted([*board.images, *new], key=lambda image: image.id)
    older = [image for image in images[:-SHOWN_IMAGES] if image.id == shot.selected]
    return Board(shot, [*older, *images[-SHOWN_IMAGES:]])
