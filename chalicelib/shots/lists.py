"""The workbench's paged lists."""

import json
from collections.abc import Iterable, Iterator
from typing import TypeVar

from chalicelib.accounts import list_shards
from chalicelib.core.errors import BadRequest, Conflict
from chalicelib.core.owner import Owner
from chalicelib.core.paging import PageQuery, fitting, merged, rows_under
from chalicelib.core.table import IndexEntry, Key, Record
from chalicelib.shots import projects, reading, schemas
from chalicelib.shots.projects import Project
from chalicelib.shots.records import Activity, Shot

_Row = TypeVar("_Row", bound=Record)

MAX_ORDERED_SHOTS = 2_000


def project_names(owner: Owner, query: PageQuery) -> tuple[list[str], str | None]:
    after = query.position()
    where = None if after is None else IndexEntry.list_sk > after
    entries = merged([Project.list_of(owner)], query.limit + 1, where)
    page, cursor = query.cut(entries, lambda entry: entry.list_sk)
    found = Project.read_many(entry.key for entry in page)
    return [project.name for project in found if project.list_pk], cursor


def shots(owner: Owner, project_id: str, query: PageQuery) -> tuple[list[schemas.Shot], str | None]:
    name = Shot.list_of(owner, project_id, projects.epoch_of(owner, project_id))
    keys, cursor = list_shards.newest_first(owner, name, query)
    return fitting(_whole(keys), lambda shot: shot.id, cursor)


def story(owner: Owner, project_id: str, query: PageQuery) -> tuple[list[schemas.Shot], str | None]:
    """No index holds positions, so each page reads the project's shots and sorts them."""
    after = _place_in(query)
    epoch = projects.epoch_of(owner, project_id)
    keys = projects.shot_keys(owner, project_id, epoch, MAX_ORDERED_SHOTS + 1)
    if len(keys) > MAX_ORDERED_SHOTS:
        message = f"A project of over {MAX_ORDERED_SHOTS:,} shots can be listed only newest first."
        raise Conflict(message, code="project_too_large")
    places = sorted((shot.place, shot.id) for shot in Shot.read_many(keys) if not shot.deleting)
    later = {place[1]: json.dumps(place) for place in places if after is None or place > after}
    page, cursor = query.cut(later, later.__getitem__)
    return fitting(_whole(map(Shot.key_of, page)), lambda shot: later[shot.id], cursor)


def _place_in(query: PageQuery) -> tuple[float, str] | None:
    if (text := query.position()) is None:
        return None
    try:
        position, shot_id = json.loads(text)
        return float(position), str(shot_id)
    except (ValueError, TypeError, OverflowError):
        raise BadRequest.field("cursor", "is not a cursor of a list in this order") from None


def _whole(keys: Iterable[Key]) -> Iterator[schemas.Shot]:
    boards = (reading.read_partition(partition) for partition, _ in keys)
    return map(schemas.Shot.of, filter(None, boards))


def activity(owner: Owner, project_id: str, query: PageQuery) -> tuple[list[Activity], str | None]:
    name = Activity.list_of(owner, project_id, projects.epoch_of(owner, project_id))
    keys, cursor = list_shards.newest_first(owner, name, query)
    return Activity.read_many(keys), cursor


def rows(
    kind: type[_Row], shot: Shot, prefix: str, query: PageQuery
) -> tuple[list[_Row], str | None]:
    """A page of the shot's own rows under `prefix`."""
    return rows_under(kind, shot.pk, prefix, query)
