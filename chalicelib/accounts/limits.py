"""An organization's limit on open slots and its daily quota.

Open slots are those accepted less those ended. `accepted` is one counter, moved and checked by the
accepting transaction. `ended` is sharded, so that slots which end together do not conflict. Both
only rise, so an old reading of `ended` can refuse too early but never admit too much: it is kept,
and read again only before a refusal. A large organization also has quota shards.
"""

import random
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from pynamodb.attributes import UnicodeAttribute
from pynamodb.expressions.update import Action

from chalicelib.accounts import quota_shards, user_limits
from chalicelib.accounts.records import FIRST_COUNTER_SHARDS, EndedSlots, QuotaCounter, SpareSlots
from chalicelib.accounts.spending import Demand
from chalicelib.core import clock
from chalicelib.core.attributes import IntegerAttribute
from chalicelib.core.errors import Busy, LimitReached
from chalicelib.core.owner import Owner
from chalicelib.core.settings import settings
from chalicelib.core.table import Key, OwnedRecord, Record
from chalicelib.core.writes import Write, commit, tries

READING_LIFETIME = clock.MINUTE
MOST_READINGS = 1000
RETRY_AFTER_SECONDS = 10
# With this many images of the quota to spare, an old reading will do for `require_quota`.
PLENTY = 1000


@dataclass(frozen=True)
class CurrentUsage:
    counter: QuotaCounter
    ended: int
    spare: int
    read_at: int

    @property
    def max_open_slots(self) -> int:
        own = self.counter.max_open_slots
        return settings().max_open_slots if own is None else own

    @property
    def daily_image_quota(self) -> int:
        own = self.counter.daily_image_quota
        return settings().daily_image_quota if own is None else own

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

    def uses_shards(self, slots: int) -> bool:
        """Near a limit, or past one that was lowered, every request goes to the counter itself."""
        return (
            self.shards_in_use > 1 and self.room >= slots + self.shards_in_use * quota_shards.BLOCK
        )


class _Full(Exception):
    pass


_readings: dict[str, CurrentUsage] = {}


def today() -> int:
    return clock.now() // clock.DAY


def current_usage(org: str) -> CurrentUsage:
    rows = _rows(org, 0)
    counter = next(
        (row for row in rows if isinstance(row, QuotaCounter)),
        QuotaCounter.at(QuotaCounter.key_of(org)),
    )
    for shard in range(1, counter.shard_count or 1):
        rows += _rows(org, shard)
    ended = sum(row.slots for row in rows if isinstance(row, EndedSlots))
    spare = sum(row.slots for row in rows if isinstance(row, SpareSlots))
    return CurrentUsage(counter, ended, spare, clock.now())


def _rows(org: str, shard: int) -> list[Record]:
    partition, last = SpareSlots.key_of(org, shard)
    return list(Record.read_range(partition, Record.sk <= last, limit=FIRST_COUNTER_SHARDS + 2))


def commit_within(org: str, slots: int, writes: Sequence[Write[Any]]) -> bool:
    """`commit` the writes that open `slots` slots, or raise `LimitReached`."""
    known = _readings.get(org)
    for _ in tries():
        if not known or not known.is_recent:
            known = _read_for_today(org)
            if known.spare and known.room < slots:
                quota_shards.take_back(org, known.counter)
                known = _read_for_today(org)
            _require_room(known, slots)
        try:
            return _admit(org, known, slots, writes)
        except _Full:
            known = None
    raise Busy


def require_quota(owner: Owner, slots: int) -> None:
    """Raise `LimitReached` unless today's quota has `slots` images left. It reserves none."""
    if owner.user is not None:
        user_limits.require_for_the_day(user_limits.standing(owner), Demand(today(), images=slots))
    org = owner.org
    known = _readings.get(org)
    if known and known.is_recent and known.images_today + slots + PLENTY <= known.daily_image_quota:
        return
    _require_quota(_read_for_today(org), slots)


def _admit(org: str, known: CurrentUsage, slots: int, writes: Sequence[Write[Any]]) -> bool:
    if not known.uses_shards(slots):
        return commit([*writes, _counted(known, slots)])
    shard = random.randrange(known.shards_in_use)
    try:
        return commit([*writes, quota_shards.spend(org, shard, slots)])
    except quota_shards.Empty:
        drawn = _counted(known, slots + quota_shards.BLOCK, QuotaCounter.moves.add(1))
        return commit([*writes, drawn, quota_shards.fill(org, shard)])


def _counted(known: CurrentUsage, slots: int, *more: Action) -> Write[Any]:
    return known.counter.change(
        [QuotaCounter.accepted.add(slots), *more],
        (QuotaCounter.accepted <= known.ceiling - slots)
        & (QuotaCounter.edits == known.counter.edits),
        refusal=lambda _: _Full(),
    )


def shards_for(org: str) -> int | None:
    """How many counter shards a new slot may use, if more than usual. It reads nothing."""
    known = _readings.get(org)
    return (
        quota_shards.counter_shards(known.shards_in_use)
        if known and known.shards_in_use > 1
        else None
    )


class CountedRecord(OwnedRecord):
    """A slot as the limits see it. It remembers how its owner was sharded when it was accepted."""

    generation_id = UnicodeAttribute()
    index = IntegerAttribute()
    # How many shards its organization's counters had, if more than usual.
    shards = IntegerAttribute(null=True)

    @classmethod
    def at(cls, key: Key, owner: Owner | None = None, **attributes: Any) -> Self:
        return super().at(key, owner, shards=owner and shards_for(owner.org), **attributes)

    @property
    def owner(self) -> Owner:
        return Owner(self.org, self.user, shards=self.shards or FIRST_COUNTER_SHARDS)

    @property
    def counter_shard(self) -> int:
        """Different for each slot of a batch."""
        start = zlib.crc32(self.generation_id.encode())
        return (start + self.index) % (self.shards or FIRST_COUNTER_SHARDS)


def slot_ended(slot: CountedRecord) -> Write[Any]:
    """Commit this with the slot's ending."""
    return EndedSlots.at(EndedSlots.key_of(slot.org, slot.counter_shard)).tally(slots=1)


def set_own(org: str, **limits: int | None) -> None:
    """Give an organization limits of its own. None puts one back to the settings' default."""
    counter = _read_for_today(org).counter
    edited = counter.change([*counter.setting(**limits), QuotaCounter.edits.add(1)]).apply().record
    # After the edit, from which on nothing more can be drawn under the old limits.
    quota_shards.take_back(org, edited or counter)
    _readings.pop(org, None)


def _read_for_today(org: str) -> CurrentUsage:
    for _ in tries():
        found = current_usage(org)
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


def _require_quota(found: CurrentUsage, slots: int) -> None:
    if found.images_today + slots > found.daily_image_quota:
        raise LimitReached(
            f"The daily quota is {found.daily_image_quota} images, {found.images_today} have been "
            f"started today, and this asks for {slots}. It resets at midnight UTC.",
            retry_after=1 + ((today() + 1) * clock.DAY - clock.now()) // clock.SECOND,
            code="daily_quota_reached",
        )


def _require_room(found: CurrentUsage, slots: int) -> None:
    _require_quota(found, slots)
    if found.open_slots + slots > found.max_open_slots:
        raise LimitReached(
            f"At most {found.max_open_slots} slots can be open at once, {found.open_slots} are, "
            f"and this asks for {slots}.",
            retry_after=RETRY_AFTER_SECONDS,
            code="too_many_open_slots",
        )
