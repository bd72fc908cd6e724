"""The catalog: subjects, products, styles and guidelines, which all work alike."""

from typing import Unpack

from multitake.generated import requests
from multitake.generated.answers import CatalogEntry
from multitake.listing import Listing
from multitake.transport import Transport, segment
from multitake.wire import request_body


class CatalogApi:
    def __init__(self, transport: Transport, kind: str) -> None:
        self._transport = transport
        self._root = f"/api/v1/{kind}"

    def create(
        self,
        name: str,
        *,
        idempotency_key: str | None = None,
        **fields: Unpack[requests.CatalogEntryFields],
    ) -> CatalogEntry:
        body = request_body(requests.CatalogEntryFields, fields, name=name)
        return CatalogEntry.from_wire(self._transport.start(self._root, body, idempotency_key))

    def get(self, entry_id: str) -> CatalogEntry:
        return CatalogEntry.from_wire(self._transport.get(self._path(entry_id)))

    def list(self, *, page_size: int | None = None) -> Listing[CatalogEntry]:
        """Newest first."""
        return self._transport.listing(CatalogEntry, self._root, limit=page_size)

    def update(
        self, entry_id: str, **fields: Unpack[requests.CatalogEntryChangeFields]
    ) -> CatalogEntry:
        """Change what is given. An empty `description` or `media_ids` clears it."""
        body = request_body(requests.CatalogEntryChangeFields, fields)
        return CatalogEntry.from_wire(self._transport.patch(self._path(entry_id), body))

    def delete(self, entry_id: str) -> None:
        """Past generations keep their snapshots."""
        self._transport.delete(self._path(entry_id))

    def _path(self, entry_id: str) -> str:
        return f"{self._root}/{segment(entry_id)}"
