"""A list, read a page at a time."""

import logging
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from pydantic import AliasChoices, Field

from multitake.wire import WireModel

_Item = TypeVar("_Item", bound=WireModel)

log = logging.getLogger(__name__)


class ListWarning(WireModel):
    """Something in a list's request that had no effect, such as a filter."""

    code: str
    message: str


class _Page(WireModel):
    items: list[Any]
    next_cursor: str | None = Field(
        default=None, validation_alias=AliasChoices("next_cursor", "nextCursor")
    )
    warnings: list[ListWarning] = Field(default_factory=list)


class Listing(Iterator[_Item]):
    """Every item of a list. `warnings` are those of the pages read so far, and are logged too."""

    def __init__(self, model: type[_Item], read: Callable[[str | None], object]) -> None:
        self.warnings: list[ListWarning] = []
        self._items = map(model.from_wire, self._every(read))

    def __next__(self) -> _Item:
        return next(self._items)

    def _every(self, read: Callable[[str | None], object]) -> Iterator[object]:
        cursor = None
        while True:
            page = _Page.from_wire(read(cursor))
            for warning in page.warnings:
                if warning not in self.warnings:
                    self.warnings.append(warning)
                    log.warning("%s", warning.message)
            yield from page.items
            # A filtered page can be short or empty, so only the cursor says where the list ends.
            if not (cursor := page.next_cursor):
                return
