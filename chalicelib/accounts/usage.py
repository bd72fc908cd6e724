"""What an organization has made, by day and model."""

from collections import Counter, defaultdict
from typing import Any

from pydantic import Field

from chalicelib.accounts import limits
from chalicelib.accounts.records import DayUsage, quota_partition
from chalicelib.core import clock
from chalicelib.core.owner import Owner
from chalicelib.core.schemas import Answer, Query
from chalicelib.core.writes import Write

KEPT_DAYS = 400
MOST_ROWS = 50_000
_MICROS = 1_000_000


class UsageQuery(Query):
    days: int = Field(
        default=30, ge=1, le=92, description="How many UTC days to add up, counting today."
    )


class ModelUsage(Answer):
    """What one model made in the period."""

    model: str = Field(description="The model's id.")
    images: int = Field(
        description="The number of images and clips that it made. Each agentic attempt counts."
    )
    failed: int = Field(
        description="The number of times that a slot of this model ended in `ERROR`, by a cancel "
        "too."
    )
    estimated_cost: float | None = Field(
        description="What its images cost at the model table's price. It is null if none of them "
        "had a price."
    )


class Usage(Answer):
    """What an organization has made, and how near it is to its limits."""

    since: str = Field(description="The first UTC day of the period, as `YYYY-MM-DD`.")
    currency: str = Field(
        default="USD", description="The currency of every cost, which is always `USD`."
    )
    images: int = Field(description="The number of images and clips made in the period.")
    estimated_cost: float = Field(
        description="The sum of the models' costs, leaving out those that have no price."
    )
    models: list[ModelUsage] = Field(
        description="The figures of each model that was used in the period, in the order of their "
        "ids."
    )
    open_slots: int = Field(
        description="The number of slots that are waiting or running at this moment."
    )
    max_open_slots: int = Field(description="The most slots that can be open at once.")
    images_today: int = Field(
        description="The number of slots started since midnight UTC, your own retries included."
    )
    daily_image_quota: int = Field(description="The most slots that can be started in one UTC day.")


def record(
    slot: limits.CountedRecord, model: str, *, made: bool, price: float | None
) -> Write[Any]:
    """Commit this with the change that it counts."""
    day = limits.today()
    ttl = (day + KEPT_DAYS) * clock.DAY // clock.SECOND
    row = DayUsage.at(
        DayUsage.key_of(slot.owner.organization, day, slot.counter_shard, model),
        model=model,
        ttl=ttl,
    )
    if not made:
        return row.tally(failed=1)
    if price is None:
        return row.tally(images=1)
    return row.tally(images=1, priced=1, micros=round(price * _MICROS))


def report(org: str, days: int) -> Usage:
    first = limits.today() - days + 1
    _, start = DayUsage.key_of(Owner(org), first, 0, "")
    found = limits.current_usage(org)
    totals: dict[str, Counter[str]] = defaultdict(Counter)
    for shard in range(found.counter.shard_count or 1):
        partition = quota_partition(org, shard)
        for row in DayUsage.read_range(partition, DayUsage.sk >= start, limit=MOST_ROWS):
            totals[row.model].update(
                images=row.images, failed=row.failed, priced=row.priced, micros=row.micros
            )
    return Usage(
        since=clock.to_datetime(first * clock.DAY).date().isoformat(),
        images=sum(total["images"] for total in totals.values()),
        estimated_cost=sum(total["micros"] for total in totals.values()) / _MICROS,
        models=[
            ModelUsage(
                model=model,
                images=total["images"],
                failed=total["failed"],
                estimated_cost=total["micros"] / _MICROS if total["priced"] else None,
            )
            for model, total in sorted(totals.items())
        ],
        open_slots=found.open_slots,
        max_open_slots=found.max_open_slots,
        images_today=found.images_today,
        daily_image_quota=found.daily_image_quota,
    )
