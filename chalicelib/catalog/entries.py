"""Making, finding, changing and deleting entries. An entry refers to the media that it names."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from chalicelib.catalog.records import Entry
from chalicelib.catalog.schemas import CatalogEntryChange, CatalogEntryRequest
from chalicelib.core import clock, ids
from chalicelib.core.errors import BadRequest, Busy, NotFound
from chalicelib.core.owner import Owner
from chalicelib.core.paging import PageQuery
from chalicelib.core.routing import Call
from chalicelib.core.writes import Write, commit, tries
from chalicelib.media import library

__all__ = [
    "Entry",
    "change",
    "create",
    "delete",
    "find",
    "lending",
    "named_in_body",
    "page",
    "remove",
]

_lent: ContextVar[Collection[str]] = ContextVar("lent", default=())


@contextmanager
def lending(entry_ids: Collection[str]) -> Iterator[None]:
    """In this block a user may use these entries of an admin's, which a shared workflow names."""
    token = _lent.set(entry_ids)
    try:
        yield
    finally:
        _lent.reset(token)


def find(owner: Owner, kind: str, entry_id: str) -> Entry:
    """An entry that the owner may use. Its photos are `entry.owner`'s to read."""
    key = Entry.key_of(owner, kind, entry_id)
    if entry_id in _lent.get() and (entry := Entry.read(key)) and entry.user is None:
        return entry
    return Entry.to_use(owner, key, kind)


def named_in_body(owner: Owner, kind: str, entry_id: str, field: str) -> Entry:
    """The entry that a request's `field` names."""
    try:
        return find(owner, kind, entry_id)
    except NotFound:
        raise BadRequest.field(field, f"there is no such {kind}") from None


def page(owner: Owner, kind: str, query: PageQuery) -> tuple[list[Entry], str | None]:
    return Entry.page(owner, kind, Entry.list_of(owner, kind), query)


def create(call: Call, kind: str, request: CatalogEntryRequest) -> Entry:
    entry_id = ids.sortable(kind)
    entry = Entry.at(
        Entry.key_of(call.owner, kind, entry_id),
        id=entry_id,
        user=call.owner.user,
        name=request.name,
        description=request.description or "",
        media_ids=request.media_ids or [],
        created_at=clock.now(),
        list_pk=Entry.list_of(call.owner, kind),
        list_sk=entry_id,
    ).with_sharing(call.owner, request.shared)
    commit(
        [
            *call.idempotency_record(entry_id),
            *entry.creation(kind),
            *_references(entry),
        ]
    )
    return entry


def change(owner: Owner, kind: str, entry_id: str, request: CatalogEntryChange) -> Entry:
    given = request.model_fields_set
    for _ in tries():
        before = Entry.to_change(owner, Entry.key_of(owner, kind, entry_id), kind)
        after = before.but(
            name=request.name or before.name,
            description=request.description or "" if "description" in given else before.description,
            media_ids=request.media_ids or [] if "media_ids" in given else before.media_ids,
        ).with_sharing(owner, request.shared)
        references = _references(after, held=before.media_ids)
        dropped = [media_id for media_id in before.media_ids if media_id not in after.media_ids]
        # The entry comes first: if it has changed, so has which references to add and drop.
        writes = after.replacement(kind, before)
        if commit([*writes, *references, *_drops(before, dropped)]):
            _collect(dropped)
            return after
    raise Busy


def delete(owner: Owner, kind: str, entry_id: str) -> None:
    remove(kind, Entry.to_change(owner, Entry.key_of(owner, kind, entry_id), kind))


def remove(kind: str, entry: Entry) -> None:
    for _ in tries():
        if commit([*entry.removal(kind), *_drops(entry, entry.media_ids)]):
            break
        if (current := Entry.read(entry.key)) is None:
            break
        entry = current
    _collect(entry.media_ids)


def _references(entry: Entry, held: Sequence[str] = ()) -> list[Write[Any]]:
    references, media_ids = [], entry.media_ids
    for index, media_id in enumerate(media_ids):
        field = f"media_ids.{index}"
        if media_id in media_ids[:index]:
            raise BadRequest.field(field, "is in the list twice")
        if media_id in held:
            continue
        # Whoever changes a user's entry, it holds only that user's photos.
        media = library.ready(entry.owner, media_id, field)
        if media.is_clip or not media.content_type.startswith("image/"):
            raise BadRequest.field(field, "must be a still image, not a clip")
        references.append(library.add_reference(media, field, entry.id))
    return references


def _drops(entry: Entry, media_ids: Iterable[str]) -> list[Write[Any]]:
    return [library.drop_reference(media_id, entry.id) for media_id in media_ids]


def _collect(media_ids: Iterable[str]) -> None:
    for media_id in media_ids:
        library.collect(media_id)
