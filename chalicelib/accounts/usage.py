"""What an organization and its users have made, by day, model and user."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import islice
from typing import Annotated, Any, Literal, TypeVar

from pydantic import Field

from chalicelib.accounts import limits, spending, user_limits
from chalicelib.accounts.counted import CountedRecord
from chalicelib.accounts.records import DayUsage, UsageRow, UserDayUsage, quota_partition
from chalicelib.accounts.spending import to_usd, today
from chalicelib.core import clock
from chalicelib.core.errors import BadRequest, Forbidden
from chalicelib.core.owner import Owner
from chalicelib.core.schemas import Answer, Query, UserId
from chalicelib.core.writes import Write

KEPT_DAYS = 400
MOST_ROWS = 50_000
MOST_USERS = 1000

_Row = TypeVar("_Row", bound=UsageRow)
_Name = TypeVar("_Name", str, int)

_UnpricedImages = Annotated[
    int,
    Field(
        description="How many of `images` had no price. Unless it is 0, the real cost is above "
        "`estimated_cost`."
    ),
]
UnpricedAttempts = Annotated[
    int,
    Field(
        description="How many attempts `cost_today_usd` leaves out, because their model has no "
        "price. Each was or may have been billed, and is counted when its slot ends."
    ),
]


class UsageQuery(Query):
    days: int = Field(
        default=30, ge=1, le=92, description="How many UTC days to add up, counting today."
    )
    user_id: UserId | None = Field(
        default=None, description="Only this user's usage. A user always reads their own."
    )
    group_by: Literal["user"] | None = Field(
        default=None, description="With `user`, the answer has `users`."
    )


class _Figures(Answer):
    images: int = Field(description="The number of images and clips made.")
    failed: int = Field(description="The number of times that a slot ended in `ERROR`.")
    estimated_cost: float = Field(
        description="What the images cost, leaving out those that have no price, and failed "
        "attempts that were billed."
    )
    unpriced_images: _UnpricedImages


class DailyUsage(_Figures):
    """What was made in one UTC day."""

    date: str = Field(description="The day, as `YYYY-MM-DD`.")


class UserUsage(_Figures):
    """What one user made in the period."""

    user_id: str = Field(description="The user's id.")


class ModelUsage(Answer):
    """What one model made in the period."""

    model: str = Field(description="The model's id.")
    images: int = Field(
        description="The number of images and clips that it made. Each agentic attempt counts."
    )
    failed: int = Field(
        description="The number of times that a slot ended in `ERROR` on this model, by a cancel "
        "too. A slot that left it for a fallback counts for the model on which it ended."
    )
    estimated_cost: float | None = Field(
        description="What its images cost at the price at which they were accepted, leaving out "
        "failed attempts that were billed. It is null if none of them had a price."
    )
    unpriced_images: _UnpricedImages


class Usage(Answer):
    """What an organization or a user has made, and how near it is to its limits."""

    since: str = Field(description="The first UTC day of the period, as `YYYY-MM-DD`.")
    currency: str = Field(
        default="USD", description="The currency of every cost, which is always `USD`."
    )
    images: int = Field(description="The number of images and clips made in the period.")
    estimated_cost: float = Field(
        description="What the images cost, leaving out those that have no price. The sum of the "
        "predictions' `cost_usd` can be higher: that also counts failed attempts that were or may "
        "have been billed, on any model that a slot tried."
    )
    unpriced_images: _UnpricedImages
    models: list[ModelUsage] = Field(
        description="The figures of each model that was used in the period, in the order of their "
        "ids."
    )
    by_day: list[DailyUsage] = Field(
        description="The figures of each day on which something was made or failed, oldest first."
    )
    users: list[UserUsage] | None = Field(
        description=f"With `group_by=user`, the {MOST_USERS:,} users who spent most, highest "
        "first, and otherwise null. An erased user is in the totals only."
    )
    user_id: str | None = Field(description="The user whose usage this is, if it is one user's.")
    open_slots: int = Field(
        description="The number of slots that are waiting or running at this moment."
    )
    max_open_slots: int = Field(description="The most slots that can be open at once.")
    images_today: int = Field(
        description="The number of slots started since midnight UTC, your own retries included. "
        "A user's leaves out what was given back, and has each image of an agentic slot."
    )
    daily_image_quota: int = Field(description="The most slots that can be started in one UTC day.")
    cost_today_usd: float = Field(
        description="What counts toward today's budget: attempts that were or may have been "
        "billed, on any model that a slot tried, and what is reserved for open slots. Once they "
        "have ended, it is the sum of `cost_usd` over the predictions accepted today, apart from "
        "unpriced attempts and from a retry's earlier days."
    )
    unpriced_attempts_today: UnpricedAttempts
    daily_budget_usd: float | None = Field(
        description="The most that the work accepted in one UTC day can cost, if there is a budget."
    )


def record(slot: CountedRecord, model: str, *, made: bool, price: float | None) -> list[Write[Any]]:
    """Commit these with the change that they count."""
    owner, day, shard = slot.owner, today(), slot.counter_shard
    ttl = spending.expiry(day, KEPT_DAYS)
    rows: list[UsageRow] = [
        DayUsage.at(DayUsage.key_of(owner.organization, day, shard, model), model=model, ttl=ttl)
    ]
    if owner.user is not None:
        rows += [
            DayUsage.at(DayUsage.key_of(owner, day, shard, model), model=model, ttl=ttl),
            UserDayUsage.at(UserDayUsage.key_of(owner, day, shard), user=owner.user, ttl=ttl),
        ]
    amounts = {"images": 1} if made else {"failed": 1}
    if made and price is not None:
        amounts |= {"priced": 1, "micros": spending.to_micros(price)}
    return [row.tally(**amounts) for row in rows]


def report(asker: Owner, query: UsageQuery) -> Usage:
    if asker.user is not None and query.user_id not in (None, asker.user):
        raise Forbidden.field("user_id", "a user can read only their own usage.")
    owner = replace(asker, user=asker.user or query.user_id)
    first = today() - query.days + 1
    found: limits.CurrentUsage | user_limits.Standing
    if owner.user is None:
        found = limits.current_usage(owner.org)
        shards = range(found.counter.shard_count or 1)
        partitions = [quota_partition(owner.org, shard) for shard in shards]
    else:
        found, partitions = user_limits.standing(owner), [user_limits.partition(owner)]
    _, start = DayUsage.key_of(owner, first, 0, "")
    rows = [
        row
        for partition in partitions
        for row in DayUsage.read_range(partition, DayUsage.sk >= start, limit=MOST_ROWS)
    ]
    users = None
    if query.group_by and owner.user is None:
        users = _users(_totals(_named_rows(partitions, first), lambda row: row.user))
    elif query.group_by:
        users = _users(_totals(rows, lambda _: str(owner.user)))
    return Usage(
        since=_date(first),
        images=sum(row.images for row in rows),
        estimated_cost=to_usd(sum(row.micros for row in rows)),
        unpriced_images=sum(row.images - row.priced for row in rows),
        models=[
            ModelUsage(
                model=model,
                images=total["images"],
                failed=total["failed"],
                estimated_cost=to_usd(total["micros"]) if total["priced"] else None,
                unpriced_images=total["images"] - total["priced"],
            )
            for model, total in _totals(rows, lambda row: row.model)
        ],
        by_day=[
            DailyUsage(date=_date(day), **_figures(total))
            for day, total in _totals(rows, lambda row: row.day)
        ],
        users=users,
        user_id=owner.user,
        open_slots=found.open_slots,
        max_open_slots=found.max_open_slots,
        images_today=found.images_today,
        daily_image_quota=found.daily_image_quota,
        cost_today_usd=found.cost_today_usd,
        unpriced_attempts_today=found.spent.unpriced,
        daily_budget_usd=None if found.budget is None else to_usd(found.budget),
    )


def _named_rows(partitions: Iterable[str], first: int) -> Iterator[UserDayUsage]:
    wanted = UserDayUsage.sk.between(*UserDayUsage.since(first))
    rows = (
        row
        for partition in partitions
        for row in UserDayUsage.read_range(partition, wanted, limit=MOST_ROWS + 1)
    )
    yield from islice(rows, MOST_ROWS)
    if next(rows, None):
        raise BadRequest.field("days", "the period has too much to group by user. Ask for fewer.")


def _totals(
    rows: Iterable[_Row], name_of: Callable[[_Row], _Name]
) -> list[tuple[_Name, Counter[str]]]:
    totals: dict[_Name, Counter[str]] = defaultdict(Counter)
    for row in rows:
        totals[name_of(row)].update(
            images=row.images, failed=row.failed, priced=row.priced, micros=row.micros
        )
    return sorted(totals.items())


def _users(totals: list[tuple[str, Counter[str]]]) -> list[UserUsage]:
    users = [UserUsage(user_id=user, **_figures(total)) for user, total in totals]
    return sorted(users, key=lambda user: (-user.estimated_cost, -user.images))[:MOST_USERS]


def _figures(total: Counter[str]) -> dict[str, Any]:
    return {
        "images": total["images"],
        "failed": total["failed"],
        "estimated_cost": to_usd(total["micros"]),
        "unpriced_images": total["images"] - total["priced"],
    }


def _date(day: int) -> str:
    return clock.to_datetime(day * clock.DAY).date().isoformat()
