"""The selection: taken once by each batch, or moved by a user."""

from typing import Any

from pynamodb.expressions.condition import Condition

from chalicelib.core.errors import BadRequest, Conflict
from chalicelib.core.owner import Owner
from chalicelib.core.writes import commit, tries
from chalicelib.events import log as event_log
from chalicelib.shots import announcements, reading
from chalicelib.shots.records import ImageStatus, Shot, ShotImage


def claim_of(generation_id: str) -> Any:
    """The place on the shot that says this batch may still take the selection."""
    return Shot.promotable[generation_id]


def may_promote(generation_id: str) -> Condition:
    condition: Condition = claim_of(generation_id).exists()
    return condition


def promote(shot_id: str, generation_id: str, index: int) -> bool:
    """Select a completed image if it is the first of its batch to ask. True if it is selected."""
    actions = [
        Shot.selected.set(ShotImage.id_of(generation_id, index)),
        Shot.selection_version.add(1),
        claim_of(generation_id).remove(),
    ]
    shot = Shot.at(Shot.key_of(shot_id)).change(actions, may_promote(generation_id)).apply().record
    return shot is not None and shot.selected == ShotImage.id_of(generation_id, index)


def withdraw(shot_id: str, generation_id: str, round_: int) -> None:
    """Drop the claim of a batch that wholly failed, unless a retry has renewed it since."""
    claim = claim_of(generation_id)
    Shot.at(Shot.key_of(shot_id)).change([claim.remove()], claim == round_).apply()


def pick(owner: Owner, shot_id: str, image_id: str) -> None:
    shot = reading.named_in_body(owner, shot_id)
    image = (
        ShotImage.read(ShotImage.key_of(shot_id, image_id)) if ShotImage.is_id(image_id) else None
    )
    if image is None:
        raise BadRequest.field("imageId", "this shot has no such image")
    if image.status != ImageStatus.COMPLETED:
        message = f"Only a completed image can be selected, and this one is {image.status}."
        raise Conflict(message, code="image_not_selectable")
    for _ in tries():
        if shot.selected == image_id:
            return
        picked = shot.but(selected=image_id, selection_version=shot.selection_version + 1)
        actions = [
            *shot.setting(selected=image_id, selection_version=picked.selection_version),
            # A promotion of this batch that is still on its way must not undo the user's choice.
            claim_of(image.generation_id).remove(),
        ]
        entry = event_log.PendingEvent(announcements.selection_updated(picked), outbox=True)
        unmoved = Shot.selection_version == shot.selection_version
        if commit([shot.change(actions, unmoved), entry.write]):
            event_log.push_committed([entry])
            return
        shot = reading.named_in_body(owner, shot_id)
