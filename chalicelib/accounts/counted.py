"""A slot as the limits see it, and what it counts after it has been accepted."""

import zlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, Self, TypeVar

from pynamodb.attributes import UnicodeAttribute

from chalicelib.accounts import limits, spending, user_limits
from chalicelib.accounts.records import FIRST_COUNTER_SHARDS, EndedSlots, counter_partition
from chalicelib.accounts.spending import Demand, Full, Reservation
from chalicelib.core.attributes import IntegerAttribute, ModelAttribute
from chalicelib.core.errors import Busy
from chalicelib.core.owner import Owner
from chalicelib.core.table import Key, OwnedRecord
from chalicelib.core.writes import Write, commit, tries


class CountedRecord(OwnedRecord):
    """It remembers how its owner was sharded when it was accepted."""

    generation_id = UnicodeAttribute()
    index = IntegerAttribute()
    # How many shards its organization's counters had, if more than usual.
    shards = IntegerAttribute(null=True)
    # A run that the first release accepted has none.
    reservation = ModelAttribute(Reservation, null=True)

    @classmethod
    def at(cls, key: Key, owner: Owner | None = None, **attributes: Any) -> Self:
        return super().at(key, owner, shards=owner and limits.shards_for(owner.org), **attributes)

    @property
    def owner(self) -> Owner:
        return Owner(self.org, self.user, shards=self.shards or FIRST_COUNTER_SHARDS)

    @property
    def accepted_for(self) -> Owner:
        """Its owner, with the limits under which it was accepted."""
        return replace(self.owner, grant=self.reservation.grant if self.reservation else None)

    @property
    def counter_shard(self) -> int:
        """Different for each slot of a batch."""
        start = zlib.crc32(self.generation_id.encode())
        return (start + self.index) % (self.shards or FIRST_COUNTER_SHARDS)


_Slot = TypeVar("_Slot", bound=CountedRecord)


def slot_ended(slot: CountedRecord) -> list[Write[Any]]:
    """Commit these with the slot's ending. They free it, and give back what it did not use."""
    freed = EndedSlots.at(EndedSlots.key_of(slot.org, slot.counter_shard)).tally(slots=1)
    if (held := slot.reservation) is None:
        return [freed]
    return [
        freed,
        *charge_organization(slot, held.day, held.spent - held.micros, held.unpriced),
        *user_limits.ending(slot.owner, held, slot.counter_shard),
    ]


def charge_organization(
    slot: CountedRecord, day: int, micros: int, unpriced: int = 0
) -> list[Write[Any]]:
    """No budget can refuse this, and it is written to the slot's own shard."""
    shard = slot.counter_shard
    partition = counter_partition(slot.org, shard)
    return spending.give_back(partition, day, shard, micros=-micros, unpriced=unpriced)


def commit_another_attempt(slot: _Slot) -> _Slot | None:
    """Store a slot that waits for another attempt, or raise `LimitReached` if a budget cannot pay.

    It gives the slot as stored, or None if the slot has changed since it was read.
    """
    held = slot.reservation
    if held is None or not held.shortfall:
        return slot if slot.replace().apply().won else None
    demand = Demand(held.day, micros=held.shortfall)
    covered = slot.but(reservation=held.adding(micros=demand.micros))
    stored = covered.replace()
    for _ in tries():
        own = user_limits.adding(slot.accepted_for, demand, slot.counter_shard)
        with suppress(Full):
            return covered if commit([stored, *own, *_adding(slot, demand)]) else None
    raise Busy


def _adding(slot: CountedRecord, demand: Demand) -> Sequence[Write[Any]]:
    found = limits.current_usage(slot.org, demand.day)
    if found.budget is None:
        return charge_organization(slot, demand.day, demand.micros)
    limits.require_budget(found, demand)
    return [found.spent.reserve(demand, budget=found.budget, quota=None)]
