"""What is known of a pool: its machines, whether it is paused, and whether tasks may be waiting."""

from collections.abc import Collection, Iterable
from typing import Any
from urllib.parse import unquote

from pynamodb.attributes import BooleanAttribute, UnicodeSetAttribute

from chalicelib.core import clock, ids
from chalicelib.core.attributes import IntegerAttribute
from chalicelib.core.owner import Owner
from chalicelib.core.queues import Message
from chalicelib.core.settings import settings
from chalicelib.core.table import Key, Record
from chalicelib.core.writes import Write
from chalicelib.generations.state.places import SKETCH
from chalicelib.generations.state.records import Slot
from chalicelib.generations.state.tries import WaitReason
from chalicelib.providers import table

POOL_STEP = "pool"
# A process notes a pool's machines and its offers this often, however many there are.
NOTE_EVERY = 15 * clock.SECOND
# A pool that is paused, or that nobody has heard from, is asked about again this soon. It spares a
# batch's other slots.
ASK_AGAIN = 250
# One that is at work is asked about this often, which is how late a slot can tell of a pause.
ASK_WHILE_BUSY = 5 * clock.SECOND
# A pool is due this soon, so that each sweep finds it.
LOOK_AFTER = 20 * clock.SECOND
MOST_REMEMBERED = 1000
ANY_TYPE = "*"


class Pool(Record, discriminator="pool"):
    """It is due from an offer until nothing waits. Many processes write it, each only its part."""

    routine = True

    # Of the last claim, whether or not it found a task, and of that or the last report of progress.
    claimed_at = IntegerAttribute(default=0)
    heard_at = IntegerAttribute(default=0)
    offered_at = IntegerAttribute(default=0)
    # The task types that its machines have asked for, with ANY_TYPE for one that takes all.
    task_types = UnicodeSetAttribute(default=set, null=True)
    # Whether a task that is not a user's has been offered to it.
    named_by_admin = BooleanAttribute(null=True)
    paused = BooleanAttribute(null=True)
    resumed_at = IntegerAttribute(default=0)

    @staticmethod
    def partition(org: str) -> str:
        return ids.key("pools", org)

    @classmethod
    def key_of(cls, org: str, name: str) -> Key:
        return cls.partition(org), ids.key("pool", name)

    @property
    def org(self) -> str:
        return unquote(self.pk.partition(ids.SEPARATOR)[2])

    @property
    def name(self) -> str:
        return unquote(self.sk.partition(ids.SEPARATOR)[2])

    def message(self) -> Message:
        return Message(POOL_STEP, self.name, Owner(self.org))


# By key: when this process last read or wrote the pool, and what it then held.
_known: dict[Key, tuple[int, Pool]] = {}
# By key, and whether the task was an admin's: when this process last noted an offer.
_offers: dict[tuple[Key, bool], int] = {}


def read(org: str, name: str) -> Pool:
    """One that is not stored is blank."""
    key = Pool.key_of(org, name)
    return _remember(Pool.read(key) or Pool.at(key))


def update(org: str, name: str, **values: Any) -> Pool:
    blank = Pool.at(Pool.key_of(org, name))
    return _remember(blank.upsert(blank.setting(**values)).apply().record or blank)


def note_claim(org: str, name: str, task_types: Collection[str] | None) -> None:
    key, now = Pool.key_of(org, name), clock.now()
    _, pool = _known.get(key, (0, Pool.at(key)))
    # Only types that exist, or a machine could fill the record.
    asked = {*task_types} & {*table.task_types(), SKETCH} if task_types else {ANY_TYPE}
    if not (0 <= now - pool.claimed_at < NOTE_EVERY and asked <= pool.task_types):
        blank = Pool.at(key)
        actions = blank.setting(heard_at=now, claimed_at=now)
        actions += [Pool.task_types.add(asked)] if asked else []
        _remember(blank.upsert(actions).apply().record or blank)


def note_report(org: str, name: str) -> None:
    key, now = Pool.key_of(org, name), clock.now()
    _, pool = _known.get(key, (0, Pool.at(key)))
    if not 0 <= now - pool.heard_at < NOTE_EVERY:
        update(org, name, heard_at=now)


class Offer:
    """Notes that slots are about to wait for their pools: commit `writes`, then say `done`.

    The note comes with the slots or before them, or a pool that has no machine could go unwatched.
    """

    def __init__(self, slots: Iterable[Slot]) -> None:
        self._now = clock.now()
        pools = {(Pool.key_of(s.org, s.pool), s.user is None) for s in slots if s.pool}
        self._new = [p for p in pools if not 0 <= self._now - _offers.get(p, 0) < NOTE_EVERY]

    @property
    def writes(self) -> list[Write[Any]]:
        return [self._write(Pool.at(key), by_admin) for key, by_admin in self._new]

    def done(self) -> None:
        if len(_offers) >= MOST_REMEMBERED:
            _offers.clear()
        _offers.update(dict.fromkeys(self._new, self._now))

    def _write(self, pool: Pool, by_admin: bool) -> Write[Pool]:
        due = pool.due(self._now + LOOK_AFTER)
        named = {"named_by_admin": True} if by_admin else {}
        actions = pool.setting(offered_at=self._now, due_shard=due["due_shard"], **named)
        # Only if it is not due already, or a stream of offers would put the look off for ever.
        return pool.upsert([*actions, Pool.due_at.set(Pool.due_at | due["due_at"])])


def note_offer(slot: Slot) -> None:
    """Call this before storing a slot that waits for a pool."""
    offer = Offer([slot])
    for write in offer.writes:
        write.apply()
    offer.done()


def reason_to_wait(org: str, name: str, task_type: str | None) -> WaitReason:
    key = Pool.key_of(org, name)
    read_at, pool = _known.get(key, (0, Pool.at(key)))
    fresh_for = ASK_WHILE_BUSY if _reason(pool, task_type) == WaitReason.POOL_BUSY else ASK_AGAIN
    return _reason(pool if 0 <= clock.now() - read_at < fresh_for else read(org, name), task_type)


def _reason(pool: Pool, task_type: str | None) -> WaitReason:
    if pool.paused:
        return WaitReason.POOL_PAUSED
    # A machine that is at work may be silent for as long as its lease.
    silent = clock.now() - pool.heard_at >= settings().lease_seconds * clock.SECOND + NOTE_EVERY
    unasked = task_type and pool.task_types and not {task_type, ANY_TYPE} & pool.task_types
    return WaitReason.NO_WORKER if silent or unasked else WaitReason.POOL_BUSY


def _remember(pool: Pool) -> Pool:
    if len(_known) >= MOST_REMEMBERED:
        _known.clear()
    _known[pool.key] = clock.now(), pool
    return pool
