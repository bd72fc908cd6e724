"""What each user has made: one row for each thing, written and removed in its own transactions.

The rows are the user's lists, and what an erasure drains. An index lags, and so could never prove
that nothing is left. An organization's own things have no rows.
"""

from collections.abc import Callable
from typing import Any

from pynamodb.attributes import UnicodeAttribute

from chalicelib.core import ids
from chalicelib.core.owner import Owner
from chalicelib.core.paging import PageQuery, rows_under
from chalicelib.core.table import Key, Record
from chalicelib.core.writes import Write, commit

# Few enough for one transaction, even if each is a large event.
REMOVED_AT_ONCE = 25


class Ownership(Record, discriminator="ownership"):
    """Its sort key is the thing's kind and then its name, by which that kind's list is sorted."""

    thing_pk = UnicodeAttribute()
    thing_sk = UnicodeAttribute()

    @staticmethod
    def key_of(owner: Owner, kind: str, name: str) -> Key:
        return owner.key("made"), f"{kind}{ids.SEPARATOR}{name}"

    @property
    def thing(self) -> Key:
        return self.thing_pk, self.thing_sk

    @property
    def name(self) -> str:
        return self.sk.partition(ids.SEPARATOR)[2]


# Takes one thing a step towards its end. True once the thing and its row are gone.
Eraser = Callable[[Owner, Ownership], bool]


def made(
    owner: Owner, kind: str, name: str, thing: Key, *, ttl: int | None = None
) -> list[Write[Any]]:
    if owner.user is None:
        return []
    row = Ownership.at(Ownership.key_of(owner, kind, name), thing_pk=thing[0], thing_sk=thing[1])
    return [row.but(ttl=ttl).put()]


def gone(owner: Owner, kind: str, name: str) -> list[Write[Any]]:
    if owner.user is None:
        return []
    return [Ownership.at(Ownership.key_of(owner, kind, name)).remove()]


def still_there(owner: Owner, kind: str, name: str) -> list[Write[Any]]:
    """Commit this with a write that must not outlive the thing, and could come late."""
    if owner.user is None:
        return []
    return [Ownership.at(Ownership.key_of(owner, kind, name)).check()]


def newest(owner: Owner, kind: str, limit: int) -> list[Ownership]:
    partition, prefix = Ownership.key_of(owner, kind, "")
    where = Ownership.sk.startswith(prefix)
    return list(Ownership.read_range(partition, where, limit=limit, backwards=True))


def has_any(owner: Owner) -> bool:
    return any(Ownership.read_range(Ownership.key_of(owner, "", "")[0], limit=1))


def clear_some(partition: str) -> bool:
    """Remove some of a partition's records. True if none are left."""
    records = list(Record.read_range(partition, limit=REMOVED_AT_ONCE))
    if records:
        commit([record.remove() for record in records])
    return len(records) < REMOVED_AT_ONCE


def newest_first(owner: Owner, kind: str, query: PageQuery) -> tuple[list[Key], str | None]:
    """The keys of one page of a user's things of one kind, and the next page's cursor."""
    page, cursor = rows_under(Ownership, *Ownership.key_of(owner, kind, ""), query)
    return [row.thing for row in page], cursor
