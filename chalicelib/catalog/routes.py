"""Routes for the catalog: the same five for each kind of entry."""

from collections.abc import Callable
from typing import Annotated, Any

from pydantic import Field

from chalicelib.catalog import entries
from chalicelib.catalog.records import KINDS
from chalicelib.catalog.schemas import (
    CatalogEntry,
    CatalogEntryChange,
    CatalogEntryRequest,
    CatalogPage,
)
from chalicelib.core.error_codes import MEDIA_NOT_READY
from chalicelib.core.paging import PageQuery
from chalicelib.core.routing import USERS, Call, Routes

_EntryId = Annotated[str, Field(description="The entry's id.", examples=["ENTRY_ID"])]

routes = Routes(
    "Catalog",
    "Register something once, and name it by id in generations. A subject is the person or "
    "thing in the picture, and a product is what is worn or shown. A style is light, mood and "
    "setting, and a guideline is a rule for every shot.",
)


def _declare(kind: str) -> None:
    def create_entry(call: Call, body: CatalogEntryRequest) -> CatalogEntry:
        """Add a {kind}

        A generation can name the {kind} at once. Its images, which can be uploads or results,
        cannot be deleted while it names them.
        """
        return CatalogEntry.of(entries.create(call, kind, body))

    def list_entries(call: Call, query: PageQuery) -> CatalogPage:
        """List {kind}s, newest first

        An admin's list holds all the organization's {kind}s. A user's holds that user's own, and
        the shared ones.
        """
        found, cursor = entries.page(call.owner, kind, query)
        return CatalogPage(items=[CatalogEntry.of(entry) for entry in found], next_cursor=cursor)

    def get_entry(call: Call, id: _EntryId) -> CatalogEntry:
        """Read a {kind}

        The id of another kind of entry is not found here.
        """
        return CatalogEntry.of(entries.find(call.owner, kind, id))

    def update_entry(call: Call, id: _EntryId, body: CatalogEntryChange) -> CatalogEntry:
        """Change a {kind}

        Only the fields that you send change. Past generations keep what they used.
        """
        return CatalogEntry.of(entries.change(call.owner, kind, id, body))

    def delete_entry(call: Call, id: _EntryId) -> None:
        """Delete a {kind}

        Its uploads stay, and past generations keep what they used.
        """
        entries.delete(call.owner, kind, id)

    def route(method: str, path: str, name: str, view: Callable[..., Any], **options: Any) -> None:
        # OpenAPI takes an operation's id and text from its view.
        view.__name__ = name
        view.__doc__ = (view.__doc__ or "").format(kind=kind)
        routes.route(method, f"/api/v1/{kind}s{path}", roles=USERS, **options)(view)

    route(
        "POST",
        "",
        f"create_{kind}",
        create_entry,
        status=201,
        replay=get_entry,
        errors=[MEDIA_NOT_READY],
    )
    route("GET", "", f"list_{kind}s", list_entries)
    route("GET", "/{id}", f"get_{kind}", get_entry)
    route("PATCH", "/{id}", f"update_{kind}", update_entry, errors=[MEDIA_NOT_READY])
    route("DELETE", "/{id}", f"delete_{kind}", delete_entry, status=204)


for _kind in KINDS:
    _declare(_kind)
