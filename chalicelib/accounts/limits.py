"""An organization's limit on open slots, its daily quota and its daily budget.

Open slots are those accepted less those ended. `accepted` is one counter, moved and checked by the
accepting transaction. `ended` is sharded, so that slots which end together do not conflict. Both
only rise, so an old reading of `ended` can refuse too early but never admit too much: it is kept,
and read again only before a refusal. A large organization also has quota shards.
A user's slots count toward the user's own limits as well, in the same transactions.
"""

import random
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from pynamodb.expressions.update import Action

from chalicelib.accounts import quota_shards, spending, user_limits
from chalicelib.accounts.records import (
    EndedSlots,
    QuotaCounter,
    SpareSlots,
    quota_partition,
)
from chalicelib.accounts.spending import Demand, Full, Spent, dollars, today
from chalicelib.accounts.user_limits import MOST_ROWS, RETRY_AFTER_SECONDS
from chalicelib.core import clock
from chalicelib.core.errors import BadRequest, Busy, LimitReached
from chalicelib.core.owner import Owner
from chalicelib.core.settings import settings
from chalicelib.core.table import Record
from chalicelib.core.writes import Write, commit, tries

READING_LIFETIME = clock.MINUTE
MOST_READINGS = 1000
# With this many images of the quota to spare, an old reading will do for `require_for_the_day`.
PLENTY = 1000
_DAY_IS_FULL = "The service has reached its limit for today. It resets at midnight UTC."


@dataclass(frozen=True)
class CurrentUsage:
    counter: QuotaCounter
    ended: int
    spare: int
    read_at: int
    spent: Spent

    @property
    def max_open_slots(self) -> int:
        own = self.counter.max_open_slots
        return settings().max_open_slots if own is None else own

    @property
    def daily_image_quota(self) -> int:
        own = self.counter.daily_image_quota
        return settings().daily_image_quota if own is None else own

    @property
    def budget(self) -> int | None:
        own, usd = self.counter.daily_budget, settings().daily_budget_usd
        return spending.to_micros(usd) if own is None and usd is not None else own

    @property
    def cost_today_usd(self) -> float:
        # Quota shards are read one by one, so a refund can be seen without its reservation.
        return spending.to_usd(max(0, self.spent.micros))

    @property
    def open_slots(self) -> int:
        # Quota shards are read after the counter, so they can show what it has not counted yet.
        return max(0, self.counter.accepted - self.spare - self.ended)

    @property
    def images_today(self) -> int:
        started = self.counter.accepted - self.spare - self.counter.day_start
        return max(0, started) if self.counter.day == today() else 0

    @property
    def ceiling(self) -> int:
        return min(
            self.ended + self.max_open_slots, self.counter.day_start + self.daily_image_quota
        )

    @property
    def room(self) -> int:
        return self.ceiling - self.counter.accepted

    @property
    def shards_in_use(self) -> int:
        return min(self.counter.shard_count or 1, quota_shards.wanted(self.max_open_slots))

    @property
    def is_recent(self) -> bool:
        return self.counter.day == today() and abs(clock.now() - self.read_at) <= READING_LIFETIME

    def will_do_for(self, demand: Demand) -> bool:
        """Whether a kept reading may be tried. Only a fresh one may refuse."""
        same_day = self.is_recent and self.spent.day == demand.day
        return same_day and self.affords(demand)

    def affords(self, demand: Demand) -> bool:
        """The budget is the operator's, so a price that the organization gave is no price."""
        if self.budget is not None and demand.self_priced:
            return False
        return self.spent.affords(demand, self.budget)

    def uses_shards(self, slots: int) -> bool:
        """Under a budget, near a limit or past one, every request goes to the counter itself."""
        return (
            self.budget is None
            and self.shards_in_use > 1
            and self.room >= slots + self.shards_in_use * quota_shards.BLOCK
        )


_readings: dict[str, CurrentUsage] = {}


def current_usage(org: str, day: int | None = None) -> CurrentUsage:
    """`day` is the one whose spending is read, if that is not today."""
    day = today() if day is None else day
    rows = _rows(org, 0, day)
    counter = next(
        (row for row in rows if isinstance(row, QuotaCounter)),
        QuotaCounter.at(QuotaCounter.key_of(org)),
    )
    for shard in range(1, counter.shard_count or 1):
        rows += _rows(org, shard, day)
    ended = sum(row.slots for row in rows if isinstance(row, EndedSlots))
    spare = sum(row.slots for row in rows if isinstance(row, SpareSlots))
    return CurrentUsage(counter, ended, spare, clock.now(), Spent.of(rows, counter.pk, day))


def _rows(org: str, shard: int, day: int) -> list[Record]:
    partition, last = SpareSlots.key_of(org, shard)
    wanted = Record.sk.between(spending.first_key(day), last)
    return list(Record.read_range(partition, wanted, limit=MOST_ROWS))


def commit_within(owner: Owner, demand: Demand, writes: Sequence[Write[Any]]) -> bool:
    """`commit` the writes that open slots, or raise `LimitReached` or `model_not_priced`."""
    org = owner.org
    known = _readings.get(org)
    for _ in tries():
        # First, so that a user who is at a limit touches nothing that others use.
        own = user_limits.opening(owner, demand)
        if not known or not known.will_do_for(demand):
            known = _read_for_today(org, demand.day)
            if known.spare and known.room < demand.slots:
                quota_shards.take_back(org, known.counter)
                known = _read_for_today(org, demand.day)
            require_budget(known, demand)
            _require_room(known, demand.slots)
        try:
            return _admit(org, known, demand, [*writes, *own])
        except Full:
            known = None
    raise Busy


def require_for_the_day(owner: Owner, demand: Demand) -> None:
    """Raise unless the day's quotas and budgets have room for `demand`. It reserves nothing."""
    if owner.user is not None:
        user_limits.require_for_the_day(user_limits.standing(owner, demand.day), demand)
    known = _readings.get(owner.org)
    if (
        known
        and known.will_do_for(demand)
        and (known.budget is None or not demand.micros)
        and known.images_today + demand.slots + PLENTY <= known.daily_image_quota
    ):
        return
    found = _read_for_today(owner.org, demand.day)
    require_budget(found, demand)
    _require_quota(found, demand.slots)


def _admit(org: str, known: CurrentUsage, demand: Demand, writes: Sequence[Write[Any]]) -> bool:
    slots, priced = demand.slots, demand.micros > 0
    if not known.uses_shards(slots):
        money = [known.spent.reserve(demand, budget=known.budget, quota=None)] if priced else []
        return commit([*writes, *money, _counted(known, slots)])
    shard = random.randrange(known.shards_in_use)
    money = [spending.reserve(quota_partition(org, shard), demand)] if priced else []
    try:
        return commit([*writes, *money, quota_shards.spend(org, shard, slots)])
    except quota_shards.Empty:
        drawn = _counted(known, slots + quota_shards.BLOCK, QuotaCounter.moves.add(1))
        return commit([*writes, *money, drawn, quota_shards.fill(org, shard)])


def _counted(known: CurrentUsage, slots: int, *more: Action) -> Write[Any]:
    return known.counter.change(
        [QuotaCounter.accepted.add(slots), *more],
        (QuotaCounter.accepted <= known.ceiling - slots)
        & (QuotaCounter.edits == known.counter.edits),
        refusal=lambda _: Full(),
    )


def shards_for(org: str) -> int | None:
    """How many counter shards a new slot may use, if more than usual. It reads nothing."""
    known = _readings.get(org)
    return (
        quota_shards.counter_shards(known.shards_in_use)
        if known and known.shards_in_use > 1
        else None
    )


def set_own(org: str, **limits: int | None) -> None:
    """Give an organization limits of its own. None puts one back to the settings' default."""
    counter = _read_for_today(org).counter
    edited = counter.change([*counter.setting(**limits), QuotaCounter.edits.add(1)]).apply().record
    # After the edit, from which on nothing more can be drawn under the old limits.
    quota_shards.take_back(org, edited or counter)
    _readings.pop(org, None)


def _read_for_today(org: str, day: int | None = None) -> CurrentUsage:
    for _ in tries():
        found = current_usage(org, day)
        if found.counter.day != today():
            found = replace(found, counter=_new_day(found).apply().record or found.counter)
        wanted = quota_shards.wanted(found.max_open_slots)
        if found.shards_in_use < wanted:
            quota_shards.widen(found.counter, wanted)
        elif found.counter.day == today():
            break
    if len(_readings) >= MOST_READINGS:
        _readings.clear()
    _readings[org] = found
    return found


def _new_day(found: CurrentUsage) -> Write[QuotaCounter]:
    """Spare slots count toward the new day. While none has moved, there are no more than read."""
    counter = found.counter
    if not counter.day:
        return counter.but(day=today()).create()
    unmoved = (
        QuotaCounter.moves == counter.moves
        if counter.moves
        else QuotaCounter.moves.does_not_exist()
    )
    return counter.change(
        [
            QuotaCounter.day.set(today()),
            QuotaCounter.day_start.set(QuotaCounter.accepted - found.spare),
        ],
        (QuotaCounter.day != today()) & unmoved,
    )


def require_budget(found: CurrentUsage, demand: Demand) -> None:
    if found.budget is not None and not found.affords(demand):
        _require_operators_prices(demand)
        spending.require_prices(demand)
        raise LimitReached(
            f"The daily budget is {dollars(found.budget)}, {dollars(found.spent.micros)} is spent "
            f"or reserved, and this can cost {dollars(demand.micros)}. It resets at midnight UTC.",
            retry_after=spending.seconds_to_midnight(),
            code="daily_budget_reached",
        ).telling_users(_DAY_IS_FULL)


def _require_operators_prices(demand: Demand) -> None:
    if demand.self_priced:
        refusal = f"{demand.self_priced[0]} cannot be used under the organization's daily budget"
        raise BadRequest.field(
            "model",
            f"{refusal}, since a price that the organization gave does not count there. The "
            "operator can give it a `price` in the server's model table.",
            code="model_not_priced",
        ).telling_users(f"{refusal}.")


def _require_quota(found: CurrentUsage, slots: int) -> None:
    if found.images_today + slots > found.daily_image_quota:
        raise LimitReached(
            f"The daily quota is {found.daily_image_quota} images, {found.images_today} have been "
            f"started today, and this asks for {slots}. It resets at midnight UTC.",
            retry_after=spending.seconds_to_midnight(),
            code="daily_quota_reached",
        ).telling_users(_DAY_IS_FULL)


def _require_room(found: CurrentUsage, slots: int) -> None:
    _require_quota(found, slots)
    if found.open_slots + slots > found.max_open_slots:
        raise LimitReached(
            f"At most {found.max_open_slots} slots can be open at once, {found.open_slots} are, "
            f"and this asks for {slots}.",
            retry_after=RETRY_AFTER_SECONDS,
            code="too_many_open_slots",
        ).telling_users("The service is busy. Try again shortly.")
