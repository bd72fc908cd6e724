"""Naming what refers to media, for a refusal to delete it.

Only the count decides. The media notes the ids of its first few referrers, and a bounded search
looks for the rest, among them all that earlier releases made. Either gives only candidates, each of
which is read.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from chalicelib.accounts import list_shards
from chalicelib.accounts.ownership import Ownership
from chalicelib.core import clock, ids, paging
from chalicelib.core.errors import MediaInUse, Referrer
from chalicelib.core.owner import Owner
from chalicelib.core.table import IndexEntry, Key
from chalicelib.media import reference_shards
from chalicelib.media.records import Media

MOST_NAMED = 10
# Of each kind, this many of the first things made after the media, and as many of the newest.
MOST_SEARCHED = 200


class Reference(NamedTuple):
    """One of the references that the media counts."""

    # The record that makes it.
    id: str
    owner: Owner
    # What a caller deletes to drop it: that record, or the thing that it belongs to.
    referrer: Referrer


@dataclass(frozen=True)
class Kind:
    """A kind of record that can refer to media."""

    # Its name among a user's things, and what its sortable ids begin with.
    name: str
    prefix: str
    key_of: Callable[[Owner, str], Key]
    # The references to the media that the records under these keys make.
    references: Callable[[Media, Sequence[Key]], Iterable[Reference]]
    # The organization's list of them, if it has one.
    list_of: Callable[[Owner], str] | None = None
    # For the kind that makes results: a result's reference from the record that made it.
    maker: Callable[[Media], Iterable[Reference]] = lambda _: ()

    def keys_between(
        self, owner: Owner, start: int, end: int, limit: int, *, backwards: bool
    ) -> list[Key]:
        """The keys of the owner's that were made between two times."""
        first, last = (ids.earliest(self.prefix, time) for time in (start, end))
        if owner.user is not None:
            partition, under = Ownership.key_of(owner, self.name, "")
            where = Ownership.sk.between(under + first, under + last)
            rows = Ownership.read_range(partition, where, limit=limit, backwards=backwards)
            return [row.thing for row in rows]
        if self.list_of is None:
            return []
        lists = list_shards.every(owner, self.list_of(owner))
        where = IndexEntry.list_sk.between(first, last)
        return [entry.key for entry in paging.merged(lists, limit, where, backwards=backwards)]


_kinds: dict[str, Kind] = {}


def use(kinds: Iterable[Kind]) -> None:
    """The app names every kind that its features have."""
    _kinds.update({kind.prefix: kind for kind in kinds})


def refusal(asker: Owner, media: Media) -> MediaInUse:
    """The error for media that is in use. It names only what is the asker's."""
    shards = reference_shards.read(media) if media.reference_shards else []
    count = media.references + sum(shard.references for shard in shards)
    seen: set[str] = set()
    own: dict[str, Referrer] = {}
    for reference in _references(asker, media):
        seen.add(reference.id)
        if asker.owns(reference):
            own[reference.id] = reference.referrer
        if len(seen) >= count or len(set(own.values())) > MOST_NAMED:
            break
    named = list(dict.fromkeys(own.values()))
    if not named:
        message = (
            "Something still refers to this media. It is not yours, is being deleted, or is not "
            "among the things that were searched."
        )
        return MediaInUse(message, [])
    message = f"The {named[0].type} {named[0].id} still refers to this media."
    if len(own) < count or len(named) > MOST_NAMED:
        message += " So do other things, not all of which are in referenced_by."
    elif len(named) > 1:
        message += f" There are {len(named)} such things in all, which referenced_by lists."
    return MediaInUse(message, named[:MOST_NAMED])


def _references(asker: Owner, media: Media) -> Iterator[Reference]:
    """Those that cost least to find come first. One can come more than once."""
    followed: set[str] = set()
    for reference in _found(asker, media):
        yield reference
        # No list has all of an organization's shots, but a shot's takes lead to it.
        if reference.referrer.id not in (reference.id, *followed):
            followed.add(reference.referrer.id)
            yield from _by_id(media, [reference.referrer.id])


def _found(asker: Owner, media: Media) -> Iterator[Reference]:
    yield from _by_id(media, sorted(media.referrers))
    if media.is_result:
        for kind in _kinds.values():
            yield from kind.maker(media)
    # The clocks of two functions can differ.
    times = media.created_at - clock.MINUTE, clock.now() + clock.MINUTE
    for owner in dict.fromkeys([media.owner, asker]):
        for kind in _kinds.values():
            keys = kind.keys_between(owner, *times, MOST_SEARCHED, backwards=False)
            yield from kind.references(media, keys)
            if len(keys) == MOST_SEARCHED:
                keys = kind.keys_between(owner, *times, MOST_SEARCHED, backwards=True)
                yield from kind.references(media, keys)


def _by_id(media: Media, candidates: Sequence[str]) -> Iterator[Reference]:
    for kind in _kinds.values():
        of_kind = (name for name in candidates if name.startswith(f"{kind.prefix}_"))
        yield from kind.references(media, [kind.key_of(media.owner, name) for name in of_kind])
