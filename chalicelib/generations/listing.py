"""The list of generations, and its filters."""

from collections.abc import Iterator

from pydantic import Field

from chalicelib.accounts import lists
from chalicelib.accounts.lists import OwnedQuery
from chalicelib.core import paging
from chalicelib.core.owner import Owner
from chalicelib.generations import schemas
from chalicelib.generations.state import batches
from chalicelib.generations.state.batches import Batch
from chalicelib.generations.state.records import (
    GENERATION,
    Generation,
    GenerationStatus,
    SlotStatus,
)

# A filter reads each generation to judge it. This many fit well inside a request's time.
MOST_EXAMINED = 300


class GenerationQuery(OwnedQuery):
    status: GenerationStatus | None = Field(
        default=None, description="List only the generations that have this status."
    )
    has_errors: bool | None = Field(
        default=None,
        description="With `true`, list only those that have a slot in `ERROR`, whatever became of "
        "their other slots. With `false`, list only those that have none.",
    )

    def admits(self, batch: Batch) -> bool:
        failed = any(slot.status == SlotStatus.ERROR for slot in batch.slots)
        return self.status in (None, batch.status) and self.has_errors in (None, failed)


def page(owner: Owner, query: GenerationQuery) -> tuple[list[schemas.Generation], str | None]:
    filtered = query.status is not None or query.has_errors is not None
    reach = query.model_copy(update={"limit": MOST_EXAMINED}) if filtered else query
    keys, cursor = lists.newest_first(owner, GENERATION, Generation.list_of(owner), reach)

    def found() -> Iterator[schemas.Generation]:
        for batch in filter(query.admits, batches.read_many(keys)):
            yield schemas.Generation.of(batch, owner)

    return paging.fitting(found(), lambda generation: generation.id, cursor, most=query.limit)
