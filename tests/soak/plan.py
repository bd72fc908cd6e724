"""What a soak will ask for, drawn from its seed."""

import random
from dataclasses import dataclass, field
from typing import Literal

Kind = Literal["generation", "shot", "job"]

# The first floods, and the second is the quiet one meanwhile.
ORGANIZATIONS = ("acme", "birch", "cedar", "delta")
FLOODING, QUIET = ORGANIZATIONS[:2]
LARGEST_BATCH = 16


@dataclass(frozen=True)
class Options:
    slots: int = 2000
    sockets: int = 50
    kills: int = 3
    seed: int = 1
    deadline: float = 1200
    plant: str | None = None
    outage: bool = False


@dataclass
class Order:
    """One request. No two slots share a seed, so a provider's call names its slot."""

    kind: Kind
    org: str
    seeds: range
    # Sent again at the end of its phase, although it was answered.
    repeated: bool
    # The id of the generation, shot or job, and then of the batch, in each answer that it got.
    answers: list[tuple[str, ...]] = field(default_factory=list)

    @property
    def name(self) -> str:
        return f"order-{self.seeds.start}"


@dataclass(frozen=True)
class Plan:
    under_kills: list[Order]
    flood: list[Order]
    quiet: list[Order]
    steady: list[Order]
    # The first provider is down while the number of paid calls is in this range.
    outage: range = range(0)

    @property
    def orders(self) -> list[Order]:
        return [*self.under_kills, *self.flood, *self.quiet, *self.steady]


def seeds_of(orders: list[Order]) -> list[int]:
    return [seed for order in orders for seed in order.seeds]


def draw(options: Options) -> Plan:
    chance = random.Random(options.seed)
    next_seed = 1

    def orders(slots: int, only: tuple[str, int] | None = None) -> list[Order]:
        nonlocal next_seed
        drawn: list[Order] = []
        end = next_seed + slots
        while next_seed < end:
            kind: Kind = "generation"
            if only:
                org, size = only
            else:
                # In turn, so that the smallest soak has every kind.
                kind = _MIX[len(drawn) % len(_MIX)]
                org = chance.choice(ORGANIZATIONS)
                size = chance.randint(*_SIZES[kind])
            seeds = range(next_seed, min(end, next_seed + size))
            drawn.append(Order(kind, org, seeds, repeated=len(drawn) % 4 == 0))
            next_seed = seeds.stop
        return drawn

    if options.outage:
        # In one phase, since none can end while paid results wait at a provider that is down.
        middle = range(options.slots // 3, options.slots * 2 // 3)
        return Plan(orders(options.slots), [], [], [], middle)
    under_kills = orders(options.slots * 2 // 5)
    flood = orders(options.slots // 5, (FLOODING, LARGEST_BATCH))
    quiet = orders(max(1, options.slots // 100), (QUIET, 1))
    return Plan(under_kills, flood, quiet, orders(options.slots + 1 - next_seed))


_MIX: tuple[Kind, ...] = ("job", "shot", "generation", "shot", "generation")
_SIZES = {"generation": (1, 8), "shot": (2, 4), "job": (1, 1)}
