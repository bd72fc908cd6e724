"""A user's own limits: open slots, and a day's images, money, uploads, exports and chat messages.

All of a user's counters are in one partition, which one query reads. Open slots are those accepted
less those ended, as an organization's are.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from chalicelib.accounts import spending, users
from chalicelib.accounts.records import FIRST_COUNTER_SHARDS, DayUsage, EndedSlots, UserDayUsage
from chalicelib.accounts.spending import Demand, Full, Reservation, Spent, dollars, today
from chalicelib.core import ids
from chalicelib.core.attributes import IntegerAttribute
from chalicelib.core.errors import LimitReached
from chalicelib.core.owner import Grant, Owner
from chalicelib.core.settings import settings
from chalicelib.core.table import Key, Record
from chalicelib.core.writes import Write, commit

RETRY_AFTER_SECONDS = 10
# More rows than a few days' counters have.
MOST_ROWS = 1000
# Each may take a second row with it, and a transaction holds 100.
ERASED_AT_ONCE = 50


class UserLimitReached(LimitReached):
    """The limit is one user's, so it says nothing about the organization's other work."""


def partition(owner: Owner) -> str:
    return owner.key("usage")


class AcceptedSlots(Record, discriminator="accepted-slots"):
    """Sorts after the shards of `EndedSlots`, so a query never reads more ended than accepted."""

    slots = IntegerAttribute(default=0)

    @staticmethod
    def key_of(owner: Owner) -> Key:
        return partition(owner), "gate"


class DayCount(Record, discriminator="day-count"):
    made = IntegerAttribute(default=0)

    @staticmethod
    def key_of(owner: Owner, day: int, kind: str) -> Key:
        return partition(owner), ids.key("calls", f"{day:06d}", kind)


@dataclass(frozen=True)
class Standing:
    """A user's current usage, and the limits of the owner for whom it was read."""

    owner: Owner
    accepted: int
    ended: int
    spent: Spent

    @property
    def open_slots(self) -> int:
        return self.accepted - self.ended

    @property
    def images_today(self) -> int:
        return self.spent.images + self.not_given_back

    @property
    def not_given_back(self) -> int:
        """A slot that used no image still counts for the organization, and may have had its prompt
        polished. So a user gets back at most their quota, and cannot use up everyone's.
        """
        return max(0, self.spent.unused - self.daily_image_quota)

    @property
    def cost_today_usd(self) -> float:
        return spending.to_usd(self.spent.micros)

    @property
    def max_open_slots(self) -> int:
        own = (self.owner.grant or Grant()).max_open_slots
        return settings().user_max_open_slots if own is None else own

    @property
    def daily_image_quota(self) -> int:
        own = (self.owner.grant or Grant()).daily_image_quota
        return settings().user_daily_image_quota if own is None else own

    @property
    def budget(self) -> int | None:
        return budget_of(self.owner)


def budget_of(owner: Owner) -> int | None:
    usd = owner.grant.daily_budget_usd if owner.grant else None
    return None if usd is None else spending.to_micros(usd)


def standing(owner: Owner, day: int | None = None) -> Standing:
    day = today() if day is None else day
    key, last = AcceptedSlots.key_of(owner)
    wanted = Record.sk.between(spending.first_key(day), last)
    rows = list(Record.read_range(key, wanted, limit=MOST_ROWS))
    return Standing(
        owner,
        accepted=sum(row.slots for row in rows if isinstance(row, AcceptedSlots)),
        ended=sum(row.slots for row in rows if isinstance(row, EndedSlots)),
        spent=Spent.of(rows, key, day),
    )


def opening(owner: Owner, demand: Demand) -> list[Write[Any]]:
    """The writes that count new slots for a user. Their refusal is `Full`: ask for them again."""
    if owner.user is None:
        return []
    found = standing(owner, demand.day)
    require_for_the_day(found, demand)
    if found.open_slots + demand.slots > found.max_open_slots:
        raise UserLimitReached(
            f"You can have at most {found.max_open_slots} slots open at once, {found.open_slots} "
            f"are, and this asks for {demand.slots}.",
            retry_after=RETRY_AFTER_SECONDS,
            code="too_many_open_slots",
        )
    most = found.ended + found.max_open_slots - demand.slots
    accepted = AcceptedSlots.at(AcceptedSlots.key_of(owner)).upsert(
        [AcceptedSlots.slots.add(demand.slots)],
        AcceptedSlots.slots.does_not_exist() | (AcceptedSlots.slots <= most),
    )
    return [
        replace(accepted, refusal=lambda _: Full()),
        found.spent.reserve(
            demand, budget=found.budget, quota=found.daily_image_quota - found.not_given_back
        ),
    ]


def require_for_the_day(found: Standing, demand: Demand) -> None:
    _require_budget(found, demand)
    if found.images_today + demand.images > found.daily_image_quota:
        raise UserLimitReached(
            f"Your daily quota is {found.daily_image_quota} images, {found.images_today} have been "
            f"started today, and this asks for {demand.images}. It resets at midnight UTC.",
            retry_after=spending.seconds_to_midnight(),
            code="daily_quota_reached",
        )


def _require_budget(found: Standing, demand: Demand) -> None:
    if found.budget is not None and not found.spent.affords(demand, found.budget):
        spending.require_prices(demand)
        raise UserLimitReached(
            f"Your daily budget is {dollars(found.budget)}, {dollars(found.spent.micros)} is spent "
            f"or reserved, and this can cost {dollars(demand.micros)}. It resets at midnight UTC.",
            retry_after=spending.seconds_to_midnight(),
            code="daily_budget_reached",
        )


def adding(owner: Owner, demand: Demand, shard: int) -> list[Write[Any]]:
    """The writes that reserve more money for an open slot. Their refusal is `Full`."""
    if owner.user is None:
        return []
    if budget_of(owner) is None:
        shard %= FIRST_COUNTER_SHARDS
        return spending.give_back(partition(owner), demand.day, shard, micros=-demand.micros)
    found = standing(owner, demand.day)
    _require_budget(found, demand)
    return [found.spent.reserve(demand, budget=found.budget, quota=None)]


def ending(owner: Owner, held: Reservation, shard: int) -> list[Write[Any]]:
    """Frees a slot, and gives back the images and the money that it did not use."""
    if owner.user is None:
        return []
    key, shard = partition(owner), shard % FIRST_COUNTER_SHARDS
    images = max(0, held.images - held.attempts)
    return [
        EndedSlots.at((key, ids.key("ended", str(shard)))).tally(slots=1),
        *spending.give_back(
            key,
            held.day,
            shard,
            images=images,
            micros=held.micros - held.spent,
            unused=int(not held.attempts),
            unpriced=held.unpriced,
        ),
    ]


def commit_counting(
    owner: Owner, kind: Literal["upload", "export", "chat"], writes: Sequence[Write[Any]]
) -> bool:
    """`commit` the writes of one upload, export or chat message, or raise `UserLimitReached`.

    It adds `users.still_active`, so the writes must not have that.
    """
    if owner.user is None:
        return not writes or commit(writes)
    most, noun = {
        "upload": (settings().user_daily_uploads, "uploads"),
        "export": (settings().user_daily_exports, "exports"),
        "chat": (settings().user_daily_chat_messages, "chat messages"),
    }[kind]
    refusal = UserLimitReached(
        f"You have reached your daily quota of {most} {noun}. It resets at midnight UTC.",
        retry_after=spending.seconds_to_midnight(),
        code="daily_quota_reached",
    )
    if not most:
        raise refusal
    day = today()
    counted = DayCount.at(DayCount.key_of(owner, day, kind), ttl=spending.expiry(day)).upsert(
        [DayCount.made.add(1)], DayCount.made.does_not_exist() | (DayCount.made < most)
    )
    # Last, so that a repeat which loses is not told of a limit.
    counted = replace(counted, refusal=lambda _: refusal)
    return commit([*users.still_active(owner), *writes, counted])


def erase(owner: Owner) -> None:
    """Remove a user's counters and usage. Call it once none of their slots is open.

    It can be repeated. The organization's totals are other rows, which name nobody.
    """
    if owner.user is None:
        raise ValueError("Only a user can be erased.")
    while rows := list(Record.read_range(partition(owner), limit=ERASED_AT_ONCE)):
        named = {
            UserDayUsage.key_of(owner, row.day, row.counter_shard)
            for row in rows
            if isinstance(row, DayUsage)
        }
        commit([UserDayUsage.at(key).remove() for key in named] + [row.remove() for row in rows])
