"""How catalog entries refer to media."""

from collections.abc import Iterator, Sequence

from chalicelib.catalog.records import Entry
from chalicelib.core.errors import Referrer
from chalicelib.core.table import Key
from chalicelib.media.records import Media
from chalicelib.media.referrers import Kind, Reference


def kind_of(name: str) -> Kind:
    def references(media: Media, keys: Sequence[Key]) -> Iterator[Reference]:
        for entry in Entry.read_many(keys):
            if media.id in entry.media_ids:
                yield Reference(entry.id, entry.owner, Referrer(name, entry.id))

    return Kind(
        name,
        name,
        lambda owner, entry_id: Entry.key_of(owner, name, entry_id),
        references,
        lambda owner: Entry.list_of(owner, name),
    )
