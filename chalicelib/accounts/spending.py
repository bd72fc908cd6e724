"""What an owner has spent in a UTC day: all that was reserved, less all that was given back.

Reserving moves and checks one row. Giving back is sharded, so that slots which end together do not
conflict. A slot counts toward the day on which it was accepted, whenever it ends.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from pynamodb.expressions.condition import Condition

from chalicelib.core import clock, ids
from chalicelib.core.attributes import IntegerAttribute
from chalicelib.core.errors import BadRequest
from chalicelib.core.owner import Grant
from chalicelib.core.schemas import Stored
from chalicelib.core.table import Key, Record
from chalicelib.core.writes import Write

KEPT_DAYS = 35
_MICROS = 1_000_000


def today() -> int:
    return clock.now() // clock.DAY


def seconds_to_midnight() -> int:
    return 1 + ((today() + 1) * clock.DAY - clock.now()) // clock.SECOND


def expiry(day: int, kept_days: int = KEPT_DAYS) -> int:
    return (day + kept_days) * clock.DAY // clock.SECOND


def to_micros(usd: float) -> int:
    """Money is counted in millionths of a dollar, so that sums are exact."""
    return round(usd * _MICROS)


def to_usd(micros: int) -> float:
    return micros / _MICROS


def dollars(micros: int) -> str:
    whole, fraction = divmod(micros, _MICROS)
    return f"${whole}.{f'{fraction:06d}'.rstrip('0'):0<2}"


class Reservation(Stored):
    """What one run of a slot holds of a day's limits, and how much of that it has used."""

    day: int
    # Of one attempt, as it was accepted. None if its model has no price.
    price: int | None = None
    images: int = 1
    micros: int = 0
    # The attempts that were billed or may have been, and their cost.
    attempts: int = 0
    spent: int = 0
    # How many of those attempts had no price, and so are missing from `spent`.
    unpriced: int = 0
    # The limits of its user.
    grant: Grant | None = None

    @property
    def shortfall(self) -> int:
        """How much more must be reserved before another attempt."""
        return max(0, self.spent + self.price - self.micros) if self.price else 0

    def adding(self, **amounts: int) -> "Reservation":
        if self.price is None:
            amounts["unpriced"] = amounts.get("attempts", 0)
        sums = {name: getattr(self, name) + amount for name, amount in amounts.items()}
        return self.model_copy(update=sums)


@dataclass(frozen=True)
class Demand:
    """What a request asks of the limits."""

    day: int
    slots: int = 0
    images: int = 0
    micros: int = 0
    unpriced: Sequence[str] = ()
    # The models whose price is the organization's own word, which its operator's budget ignores.
    self_priced: Sequence[str] = ()

    @classmethod
    def total(cls, demands: Sequence["Demand"]) -> "Demand":
        return cls(
            day=demands[0].day,
            slots=sum(demand.slots for demand in demands),
            images=sum(demand.images for demand in demands),
            micros=sum(demand.micros for demand in demands),
            unpriced=[model for demand in demands for model in demand.unpriced],
            self_priced=[model for demand in demands for model in demand.self_priced],
        )


class Full(Exception):
    """A counter has moved too far since it was read."""


def first_key(day: int) -> str:
    return ids.key("cost", f"{day:06d}")


class _Amount(Record):
    day = IntegerAttribute()
    images = IntegerAttribute(default=0)
    micros = IntegerAttribute(default=0)


class Reserved(_Amount, discriminator="reserved"):
    @staticmethod
    def key_of(partition: str, day: int) -> Key:
        return partition, ids.key("cost", f"{day:06d}", "reserved")


class GivenBack(_Amount, discriminator="given-back"):
    """Negative for what cost more than was reserved. Sorts, and so is read, before `Reserved`."""

    # How many of the images were those of slots that used none.
    unused = IntegerAttribute(default=0)
    # How many attempts of the slots that ended were charged nothing for want of a price.
    unpriced = IntegerAttribute(default=0)

    @staticmethod
    def key_of(partition: str, day: int, shard: int) -> Key:
        return partition, ids.key("cost", f"{day:06d}", "back", str(shard))


@dataclass(frozen=True)
class Spent:
    """A reading of one day. `checked` is the row that limits are held against."""

    day: int
    images: int
    micros: int
    checked: Reserved
    unused: int = 0
    unpriced: int = 0

    @classmethod
    def of(cls, rows: Iterable[Record], partition: str, day: int) -> "Spent":
        checked = Reserved.at(Reserved.key_of(partition, day), day=day)
        images = micros = unused = unpriced = 0
        for row in rows:
            if isinstance(row, _Amount) and row.day == day:
                sign = 1 if isinstance(row, Reserved) else -1
                images, micros = images + sign * row.images, micros + sign * row.micros
                if isinstance(row, GivenBack):
                    unused, unpriced = unused + row.unused, unpriced + row.unpriced
                if isinstance(row, Reserved) and row.key == checked.key:
                    checked = row
        return cls(day, images, micros, checked, unused, unpriced)

    def affords(self, demand: Demand, budget: int | None) -> bool:
        """Free work fits in any budget, even one that has been passed."""
        if budget is None:
            return True
        return not demand.unpriced and (not demand.micros or self.micros + demand.micros <= budget)

    def reserve(self, demand: Demand, *, budget: int | None, quota: int | None) -> Write[Any]:
        """For a demand that fits this reading. Its refusal is `Full`."""
        row, when = self.checked, None
        if quota is not None:
            when &= _at_most(Reserved.images, row.images + quota - self.images - demand.images)
        if budget is not None and demand.micros:
            when &= _at_most(Reserved.micros, row.micros + budget - self.micros - demand.micros)
        return replace(reserve(row.pk, demand, when), refusal=lambda _: Full())


def _at_most(counter: IntegerAttribute, most: int) -> Any:
    return counter.does_not_exist() | (counter <= most)


def reserve(partition: str, demand: Demand, when: Condition | None = None) -> Write[Any]:
    day = demand.day
    row = Reserved.at(Reserved.key_of(partition, day), day=day, ttl=expiry(day))
    added = [Reserved.images.add(demand.images), Reserved.micros.add(demand.micros)]
    return row.upsert(added, when)


def give_back(
    partition: str,
    day: int,
    shard: int,
    *,
    micros: int,
    images: int = 0,
    unused: int = 0,
    unpriced: int = 0,
) -> list[Write[Any]]:
    if not (micros or images or unpriced):
        return []
    row = GivenBack.at(GivenBack.key_of(partition, day, shard), day=day, ttl=expiry(day))
    return [row.tally(images=images, micros=micros, unused=unused, unpriced=unpriced)]


def require_prices(demand: Demand) -> None:
    """Call this under a budget."""
    if demand.unpriced:
        refusal = f"{demand.unpriced[0]} has no price, so it cannot be used under a daily budget."
        refusal += " If it is only a fallback, send `fallback_models` without it."
        raise BadRequest.field(
            "model", f"{refusal} Give it a `price` in the model table.", code="model_not_priced"
        ).telling_users(refusal)
