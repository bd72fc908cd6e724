"""Creating a shot and changing it. Neither starts a take."""

import json
from typing import Any

from chalicelib import generations
from chalicelib.accounts import list_shards, ownership, users
from chalicelib.core import clock, ids
from chalicelib.core.errors import Busy, NotFound
from chalicelib.core.owner import Owner
from chalicelib.core.routing import Call
from chalicelib.core.writes import Write, commit, tries
from chalicelib.events import log as event_log
from chalicelib.media import library
from chalicelib.shots import announcements, projects, reading
from chalicelib.shots.reading import Board
from chalicelib.shots.records import SHOT, Shot
from chalicelib.shots.requests import CreateShotRequest, UpdateShotRequest

MIN_HISTORY, MAX_HISTORY = 2, 10
# The history is in every frame that carries the shot, beside about 20 KB of images.
HISTORY_BYTES = 6_000


def create(call: Call, request: CreateShotRequest) -> Board:
    owner, name, shot_id = call.owner, request.projectId, ids.sortable("shot")
    projects.check_name(owner, name)
    sketch = _referring(owner, request.sketchMediaId, shot_id)
    for _ in tries():
        project, joining = projects.make_room(owner, name, request.position)
        shot = Shot.at(
            Shot.key_of(shot_id),
            id=shot_id,
            owner=owner,
            project_id=name,
            epoch=project.epoch,
            position=project.last_position if request.position is None else request.position,
            aspect_ratio=request.aspectRatio,
            description=request.description or "",
            camera_angle=request.cameraAngle,
            sketch_media_id=request.sketchMediaId,
            created_at=clock.now(),
            **list_shards.entry(owner, Shot.list_of(owner, name, project.epoch), shot_id),
        )
        writes = [
            *call.idempotency_record(shot_id),
            *users.still_active(owner),
            shot.create(),
            *ownership.made(owner, SHOT, shot_id, shot.key),
            *sketch,
            *joining,
            projects.Member.of(shot).put(),
        ]
        if _announced(board := Board(shot, []), writes):
            return board
    raise Busy


def update(owner: Owner, shot_id: str, request: UpdateShotRequest) -> Board:
    for _ in tries():
        board = reading.find(owner, shot_id)
        shot = board.shot
        if not (changes := _changes(shot, request)):
            return board
        changes["version"] = shot.version + 1
        writes: list[Write[Any]] = [
            shot.change(shot.setting(**changes), Shot.version == shot.version)
        ]
        dropped = shot.sketch_media_id if "sketch_media_id" in changes else None
        writes += _referring(shot.owner, changes.get("sketch_media_id"), shot.id)
        writes += [library.drop_reference(dropped, shot.id)] if dropped else []
        if "position" in changes:
            project, staying = projects.make_room(shot.owner, shot.project_id, changes["position"])
            if project.epoch != (shot.epoch or 0):
                raise NotFound("shot")
            writes += staying
        if _announced(board := Board(shot.but(**changes), board.images), writes):
            if dropped:
                library.collect(dropped)
            return board
    raise Busy


def rewording(shot: Shot, description: str, camera_angle: str | None) -> dict[str, Any]:
    """The attributes that give a shot these words, and keep its present ones in its history."""
    if (description, camera_angle) == (shot.description, shot.camera_angle):
        return {}
    old = {
        "description": shot.description,
        "cameraAngle": shot.camera_angle,
        "replacedAt": clock.now(),
    }
    history = [*(shot.history or []), old][-MAX_HISTORY:]
    while len(history) > MIN_HISTORY and len(json.dumps(history)) > HISTORY_BYTES:
        del history[0]
    return {"description": description, "camera_angle": camera_angle, "history": history}


def _changes(shot: Shot, request: UpdateShotRequest) -> dict[str, Any]:
    given = request.model_dump(exclude_unset=True)
    description = given.get("description", shot.description) or ""
    changes = rewording(shot, description, given.get("cameraAngle", shot.camera_angle))
    for field, name in (
        ("sketchMediaId", "sketch_media_id"),
        ("aspectRatio", "aspect_ratio"),
        ("position", "position"),
    ):
        if field in given and given[field] != getattr(shot, name):
            changes[name] = given[field]
    return changes


def _referring(owner: Owner, sketch_id: str | None, shot_id: str) -> list[Write[Any]]:
    if sketch_id is None:
        return []
    sketch = generations.source_of(owner, sketch_id, "sketchMediaId").media
    return [library.add_reference(sketch, "sketchMediaId", shot_id)]


def _announced(board: Board, writes: list[Write[Any]]) -> bool:
    entry = event_log.PendingEvent(announcements.shot_changed(board), outbox=True)
    if won := commit([*writes, entry.write]):
        event_log.push_committed([entry])
    return won
