"""A board as numbered files. The studio's `hand-over.js` makes the same ones."""

from functools import partial
from itertools import islice
from pathlib import Path

from chalicelib.cli.export import folder
from chalicelib.cli.export.names import file_name
from chalicelib.cli.output.terminal import say
from chalicelib.core.errors import MultitakeError
from multitake import Multitake, ProblemError, Shot, rendition_url

COLUMNS = (
    "number",
    "file",
    "description",
    "camera_angle",
    "picture",
    "model",
    "shot_id",
    "generation_id",
    "media_id",
)
MOST_PROJECTS_NAMED = 50

_GAPS = {
    "sketch": "has no selected take, so its file is its sketch",
    "none": "has no selected take and no sketch, so it has no file",
}


def export(client: Multitake, project: str, out: Path) -> None:
    shots = _shots(client, project)
    digits = max(3, len(str(len(shots))))
    items = [_item(client, shot, number, digits) for number, shot in enumerate(shots, 1)]
    folder.write(out, COLUMNS, items)
    for item in items:
        if gap := _GAPS.get(item.row["picture"]):
            say(f"{item.label} {gap}.")


def _shots(client: Multitake, project: str) -> list[Shot]:
    listing = client.shots.list(project, order="position")
    try:
        # A shot that is moved between two pages of the list can be on both.
        shots = {shot.id: shot for shot in listing}
    except ProblemError as problem:
        # No project can have a name that the server refuses.
        if problem.status not in (400, 404):
            raise
        shots = {}
    if listing.warnings:
        # It would answer newest first, and every number would be wrong.
        raise MultitakeError(f"{client.url} is too old to list shots in the story's order.")
    if not shots:
        raise MultitakeError(f'There is no project "{project}". {_projects(client)}')
    return list(shots.values())


def _projects(client: Multitake) -> str:
    found = islice(client.projects.list(), MOST_PROJECTS_NAMED + 1)
    names = [f'"{project.project_id}"' for project in found]
    if len(names) > MOST_PROJECTS_NAMED:
        names[-1] = "and more"
    return f"The projects are: {', '.join(names)}." if names else "There are none yet."


def _item(client: Multitake, shot: Shot, number: int, digits: int) -> folder.Item:
    take = next((image for image in shot.images if image.is_selected), None)
    picture = take.image_url if take else shot.sketch_url
    description = shot.description or ""
    row = {
        "number": str(number),
        "file": file_name(f"{number:0{digits}} {description}", "jpg") if picture else "",
        "description": description,
        "camera_angle": shot.camera_angle or "",
        "picture": "take" if take else "sketch" if picture else "none",
        "shot_id": shot.id,
    }
    if take:
        config = take.image_params.asset_gen_model_config
        row["model"] = (config.model if config else None) or ""
        row["generation_id"] = take.generation_id or ""
        row["media_id"] = take.media_id or ""
    url = rendition_url(picture, format="jpg") if picture else None
    return folder.Item(f"Shot {number}", row, partial(client.media.download, url) if url else None)
