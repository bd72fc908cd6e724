"""Paged lists. A cursor is a position only: the list that it applies to comes from the caller."""

import base64
import heapq
import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import Annotated, Generic, TypeVar

from pydantic import BaseModel, ConfigDict, Field
from pynamodb.expressions.condition import Condition

from chalicelib.core.errors import BadRequest
from chalicelib.core.schemas import Answer, Query, shortened
from chalicelib.core.table import IndexEntry, Key, Record

_Item = TypeVar("_Item")
_Answer = TypeVar("_Answer", bound=BaseModel)
_Row = TypeVar("_Row", bound=Record)
_MARK = "1:"
# Lambda's answer holds 6 MB. A list ends with the item that passes this, and the largest item, an
# agentic generation, has under 2.8 MB.
FULL_ANSWER_BYTES = 3_000_000
MAX_WARNINGS = 20

LIMIT = "The most items to put on the page."
NextCursor = Annotated[
    str | None,
    Field(description="Send this as `cursor` for the next page. It is null on the last."),
]


class PageQuery(Query):
    limit: int = Field(default=25, ge=1, le=100, description=LIMIT)
    cursor: str | None = Field(
        default=None,
        max_length=600,
        description="The cursor that the page before gave. Leave it out for the first page.",
    )

    def position(self) -> str | None:
        if not self.cursor:
            return None
        try:
            text = base64.b64decode(
                self.cursor + "=" * (-len(self.cursor) % 4), b"-_", True
            ).decode()
        except ValueError:
            text = ""
        if not text.startswith(_MARK) or text == _MARK:
            raise BadRequest.field("cursor", "is not a cursor that this API gave out")
        return text.removeprefix(_MARK)

    def cut(
        self, found: Iterable[_Item], position: Callable[[_Item], str]
    ) -> tuple[list[_Item], str | None]:
        """Split a read of `limit + 1` items into the page and the cursor of the next."""
        items = list(found)
        if len(items) <= self.limit:
            return items, None
        return items[: self.limit], cursor_at(position(items[self.limit - 1]))


class ListWarning(Answer):
    """Something in a list's request that had no effect."""

    code: str = Field(description="The kind of warning. So far there is `unknown_parameter`.")
    message: str = Field(description="What was ignored, in words for a person.")


class Listed(Answer):
    """The answer to a request for a list."""

    warnings: list[ListWarning] = Field(
        default_factory=list,
        description="One warning for each query parameter that the list does not know, up to "
        f"{MAX_WARNINGS}. Such a parameter filters nothing, so read these before you delete what "
        "is listed.",
    )

    def warn_of(self, unknown: Iterable[str]) -> None:
        self.warnings = [
            ListWarning(
                code="unknown_parameter",
                message=f"This list has no parameter {shortened(name, 100)!r}, and ignored it.",
            )
            for name in sorted(unknown)[:MAX_WARNINGS]
        ]


class Page(Listed, Generic[_Item]):
    # A docstring would not reach `Page[…]`.
    model_config = ConfigDict(json_schema_extra={"description": "One page of a list."})

    items: list[_Item] = Field(description="The items of this page, in the list's order.")
    next_cursor: NextCursor


def cursor_at(position: str) -> str:
    return base64.urlsafe_b64encode((_MARK + position).encode()).decode().rstrip("=")


def answer_bytes(text: str) -> int:
    """The most that JSON text takes in Lambda's answer, where it is escaped once more."""
    return len(json.dumps(text))


def fitting(
    items: Iterable[_Answer],
    position: Callable[[_Answer], str],
    cursor: str | None,
    *,
    most: int | None = None,
) -> tuple[list[_Answer], str | None]:
    """A page and its cursor, cut short at `most` items or where it might outgrow an answer."""
    page: list[_Answer] = []
    size = 0
    for item in items:
        if size > FULL_ANSWER_BYTES or len(page) == most:
            return page, cursor_at(position(page[-1]))
        page.append(item)
        size += answer_bytes(item.model_dump_json())
    return page, cursor


def newest_first(list_pk: str, query: PageQuery) -> tuple[list[Key], str | None]:
    """The keys of one page of an indexed list, and the next page's cursor."""
    return newest_first_across([list_pk], query)


def newest_first_across(lists: Sequence[str], query: PageQuery) -> tuple[list[Key], str | None]:
    """The same for a list that has several shards."""
    before = query.position()
    where = None if before is None else IndexEntry.list_sk < before
    entries = merged(lists, query.limit + 1, where, backwards=True)
    page, cursor = query.cut(entries, lambda entry: entry.list_sk)
    return [entry.key for entry in page], cursor


def rows_under(
    kind: type[_Row], partition: str, prefix: str, query: PageQuery
) -> tuple[list[_Row], str | None]:
    """One page of a partition's rows under `prefix`, last first, and the next page's cursor."""
    last = prefix + (query.position() or "~")
    found = kind.read_range(
        partition, kind.sk.between(prefix, last), limit=query.limit + 2, backwards=True
    )
    return query.cut(
        (row for row in found if row.sk != last), lambda row: row.sk.removeprefix(prefix)
    )


def merged(
    lists: Sequence[str],
    limit: int,
    where: Condition | None = None,
    *,
    backwards: bool = False,
    further: int = 0,
) -> Iterator[IndexEntry]:
    """The first `limit` entries of several lists, in order, and `further` more on demand."""
    each = [
        IndexEntry.lists.query(
            list_pk,
            where,
            scan_index_forward=not backwards,
            limit=limit + further,
            page_size=share(limit, len(lists)),
        )
        for list_pk in lists
    ]
    entries = heapq.merge(*each, key=lambda entry: entry.list_sk, reverse=backwards)
    return islice(entries, limit + further)


def share(limit: int, partitions: int) -> int:
    """How many items to ask a partition for at a time: twice its share is seldom too few."""
    return min(limit, 2 + 2 * limit // partitions)
