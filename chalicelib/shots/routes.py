"""The workbench's routes."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field

from chalicelib.core.error_codes import MEDIA_NOT_READY, MODEL_ERRORS, QUOTA_ERRORS
from chalicelib.core.errors import ErrorCode
from chalicelib.core.paging import PageQuery
from chalicelib.core.routing import USERS, Call, Routes
from chalicelib.shots import (
    editing,
    lists,
    project_removal,
    reading,
    records,
    removal,
    selection,
    takes,
    waiting,
)
from chalicelib.shots.batches import Alongside, Started
from chalicelib.shots.requests import (
    CreateShotRequest,
    EditRequest,
    GenerateRequest,
    ProjectsQuery,
    RestartRequest,
    SelectionRequest,
    ShotsQuery,
    UpdateShotRequest,
)
from chalicelib.shots.schemas import (
    Activity,
    ImageMedia,
    Listing,
    Pending,
    Project,
    Shot,
    ShotAnswer,
    ShotWithJobs,
)

ShotIdInPath = Annotated[str, Field(description="The shot's id.", examples=["SHOT_ID"])]
_ProjectId = Annotated[
    str, Field(description="Your own name for the project.", examples=["harbour-film"])
]

BATCH_ERRORS = (
    *MODEL_ERRORS,
    *QUOTA_ERRORS,
    ErrorCode(429, "too_many_batches", "The shot has 64 batches that wait for their first image."),
)

routes = Routes(
    "Workbench",
    "A shot is one frame of a storyboard. It has a description, perhaps a sketch, the takes "
    "made for it, and one selected take. The first take of a batch to succeed becomes the "
    "selection, and the batch's later takes leave it alone.",
)


def _current(call: Call, shot_id: str) -> ShotAnswer:
    return ShotAnswer(shot=Shot.of(reading.find(call.owner, shot_id)))


def _receipt(call: Call, shot_id: str) -> Alongside:
    return lambda generation_id: call.idempotency_record(f"{shot_id} {generation_id}")


def _started(call: Call, shot_id: str, generation_id: str) -> Started:
    images = reading.images_of(shot_id, generation_id)
    return Started(reading.find(call.owner, shot_id), images)


def _same_jobs(call: Call, result: str) -> ShotWithJobs:
    started = _started(call, *result.split())
    return ShotWithJobs.of(started.board, started.images)


def same_pending(call: Call, result: str) -> Pending:
    started = _started(call, *result.split())
    return Pending.of(started.board, started.images)


@routes.route(
    "POST",
    "/workbench/createShot",
    status=201,
    replay=_current,
    errors=[MEDIA_NOT_READY],
    roles=USERS,
)
def create_shot(call: Call, body: CreateShotRequest) -> ShotAnswer:
    """Create a shot

    The shot starts with no takes. Its sketch cannot be deleted while the shot has it. The event
    `SHOT_CHANGED` follows.
    """
    return ShotAnswer(shot=Shot.of(editing.create(call, body)))


@routes.route("GET", "/workbench/shots/{shotId}", roles=USERS)
def get_shot(call: Call, shot_id: ShotIdInPath) -> ShotAnswer:
    """Read a shot

    The shot comes with its newest 24 takes and its selected one. List its images for the others.
    """
    return _current(call, shot_id)


@routes.route("PATCH", "/workbench/shots/{shotId}", errors=[MEDIA_NOT_READY], roles=USERS)
def update_shot(call: Call, shot_id: ShotIdInPath, body: UpdateShotRequest) -> ShotAnswer:
    """Change a shot's words, sketch, shape or position

    It starts nothing, and takes that are running go on as they were asked for. The event
    `SHOT_CHANGED` follows, unless the shot was like this already.
    """
    return ShotAnswer(shot=Shot.of(editing.update(call.owner, shot_id, body)))


@routes.route("DELETE", "/workbench/shots/{shotId}", status=204, roles=USERS)
def delete_shot(call: Call, shot_id: ShotIdInPath) -> None:
    """Delete a shot, cancel its open slots and delete its generations

    Its chat and its rows of activity go too. An uploaded sketch stays. The files of a large shot
    follow shortly after the answer. The event is `SHOT_DELETED`.
    """
    removal.delete(call.owner, shot_id)


@routes.route(
    "POST",
    "/workbench/generateShotImage",
    status=202,
    replay=_same_jobs,
    errors=BATCH_ERRORS,
    roles=USERS,
    hold=waiting.for_jobs,
)
def generate_shot_image(call: Call, body: GenerateRequest) -> ShotWithJobs:
    """Make takes from a shot's description and sketch

    Each take appears on the shot at once, as a placeholder. The first to succeed becomes the
    selection. One `SHOT_UPDATED` event follows when all have ended.
    """
    started = takes.generate(call.owner, body, _receipt(call, body.shotId))
    return ShotWithJobs.of(started.board, started.images)


@routes.route(
    "POST",
    "/workbench/editShotImage",
    status=202,
    replay=same_pending,
    errors=[
        ErrorCode(409, "nothing_selected", "The shot has no selected image to edit."),
        *BATCH_ERRORS,
    ],
    roles=USERS,
    hold=waiting.for_pending,
)
def edit_shot_image(call: Call, body: EditRequest) -> Pending:
    """Edit a shot's selected image

    Each edit is a new take, and the image that it starts from stays. A single take ends in the
    event `SHOT_UPDATED`. Two or more begin with `SHOT_IMAGE_BATCH_STARTED`, and each ends in
    `SHOT_IMAGE_BATCH_SLOT_UPDATED`.
    """
    started = takes.edit(call.owner, body, _receipt(call, body.shotId))
    return Pending.of(started.board, started.images)


@routes.route(
    "POST",
    "/workbench/restartFromSketch",
    status=202,
    replay=same_pending,
    errors=[ErrorCode(409, "no_sketch", "The shot has no sketch."), *BATCH_ERRORS],
    roles=USERS,
    hold=waiting.for_pending,
)
def restart_from_sketch(call: Call, body: RestartRequest) -> Pending:
    """Make new takes from a shot's sketch

    The earlier takes stay, and play no part in the new ones. A single take ends in the event
    `SHOT_UPDATED`. Two or more begin with `SHOT_IMAGE_BATCH_STARTED`, and each ends in
    `SHOT_IMAGE_BATCH_SLOT_UPDATED`.
    """
    started = takes.restart(call.owner, body, _receipt(call, body.shotId))
    return Pending.of(started.board, started.images)


@routes.route(
    "POST",
    "/workbench/updateShotImageSelection",
    errors=[
        ErrorCode(409, "image_not_selectable", "The image is still processing, or has failed.")
    ],
    roles=USERS,
)
def update_shot_image_selection(call: Call, body: SelectionRequest) -> ShotAnswer:
    """Select one of a shot's completed images

    The event `SHOT_SELECTION_UPDATED` follows, unless the image was selected already.
    """
    selection.pick(call.owner, body.shotId, body.imageId)
    return _current(call, body.shotId)


@routes.route("GET", "/workbench/shots/{shotId}/images", roles=USERS)
def list_shot_images(call: Call, shot_id: ShotIdInPath, query: PageQuery) -> Listing[ImageMedia]:
    """List a shot's images, newest first

    The list has every take, including placeholders and failed ones.
    """
    shot = reading.find_shot(call.owner, shot_id)
    images, cursor = lists.rows(records.ShotImage, shot, records.IMAGES, query)
    items = [ImageMedia.of(image, shot.selected) for image in images]
    return Listing[ImageMedia](items=items, nextCursor=cursor)


@routes.route("GET", "/workbench/projects", roles=USERS)
def list_projects(call: Call, query: ProjectsQuery) -> Listing[Project]:
    """List your projects, by name

    A project is listed for as long as it has shots. A user's projects are their own, and an admin
    lists them with `Multitake-User`.
    """
    names, cursor = lists.project_names(call.owner, query)
    return Listing[Project](items=[Project(projectId=name) for name in names], nextCursor=cursor)


@routes.route("DELETE", "/workbench/projects/{projectId}", status=202, roles=USERS)
def delete_project(call: Call, project_id: _ProjectId) -> None:
    """Delete a project and all its shots

    The project and its shots leave the lists at once. Each shot is then deleted, with the event
    `SHOT_DELETED`. A shot that is made in the same name afterwards stays. A name that has no shots
    gets the same answer.
    """
    project_removal.delete(call.owner, project_id)


@routes.route(
    "GET",
    "/workbench/projects/{projectId}/shots",
    errors=[ErrorCode(409, "project_too_large", "Over 2,000 shots cannot be listed by position.")],
    roles=USERS,
)
def list_project_shots(call: Call, project_id: _ProjectId, query: ShotsQuery) -> Listing[Shot]:
    """List a project's shots, newest first or in the story's order

    A project that has no shots gives an empty list. A page ends early at about 3 MB.
    """
    read = lists.story if query.order == "position" else lists.shots
    items, cursor = read(call.owner, project_id, query)
    return Listing[Shot](items=items, nextCursor=cursor)


@routes.route("GET", "/workbench/projects/{projectId}/activity", roles=USERS)
def list_project_activity(
    call: Call, project_id: _ProjectId, query: PageQuery
) -> Listing[Activity]:
    """List a project's slots, newest first

    There is one row for each take of the project's shots, with its present status.
    """
    rows, cursor = lists.activity(call.owner, project_id, query)
    return Listing[Activity](items=[Activity.of(row) for row in rows], nextCursor=cursor)
