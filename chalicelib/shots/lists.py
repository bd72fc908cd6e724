"""The workbench's paged lists, newest first."""

from collections.abc import Iterator
from typing import TypeVar

from chalicelib.accounts import list_shards
from chalicelib.core.owner import Owner
from chalicelib.core.paging import PageQuery, rows_under
from chalicelib.core.table import Record
from chalicelib.shots import reading
from chalicelib.shots.reading import Board
from chalicelib.shots.records import Activity, Shot

_Row = TypeVar("_Row", bound=Record)


def shots(owner: Owner, project_id: str, query: PageQuery) -> tuple[Iterator[Board], str | None]:
    keys, cursor = list_shards.newest_first(owner, Shot.list_of(owner, project_id), query)
    boards = (reading.read_partition(partition) for partition, _ in keys)
    return filter(None, boards), cursor


def activity(owner: Owner, project_id: str, query: PageQuery) -> tuple[list[Activity], str | None]:
    keys, cursor = list_shards.newest_first(owner, Activity.list_of(owner, project_id), query)
    return Activity.read_many(keys), cursor


def rows(
    kind: type[_Row], shot: Shot, prefix: str, query: PageQuery
) -> tuple[list[_Row], str | None]:
    """A page of the shot's own rows under `prefix`."""
    return rows_under(kind, shot.pk, prefix, query)
