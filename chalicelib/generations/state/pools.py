"""What is known of a pool: when one of its machines was last heard from."""

from chalicelib.core import clock, ids
from chalicelib.core.attributes import IntegerAttribute
from chalicelib.core.settings import settings
from chalicelib.core.table import Key, Record
from chalicelib.generations.state.tries import WaitReason

# A process notes a pool's machines this often, however often they ask.
NOTE_EVERY = 15 * clock.SECOND
# A pool that nobody has heard from is asked about again this soon. It spares a batch's other slots.
ASK_AGAIN = 250
MOST_REMEMBERED = 1000


class Pool(Record, discriminator="pool"):
    # Of the last claim, whether or not it found a task, or the last report of progress.
    heard_at = IntegerAttribute(default=0)

    @staticmethod
    def key_of(org: str, name: str) -> Key:
        return ids.key("pools", org), ids.key("pool", name)


# By key: when this process last read or wrote the pool, and what it then held.
_known: dict[Key, tuple[int, Pool]] = {}


def note_machine(org: str, name: str) -> None:
    key, now = Pool.key_of(org, name), clock.now()
    if key in _known and 0 <= now - _known[key][1].heard_at < NOTE_EVERY:
        return
    _remember(Pool.at(key).upsert([Pool.heard_at.set(now)]).apply().record or Pool.at(key))


def reason_to_wait(org: str, name: str) -> WaitReason:
    """It reads nothing while the pool is known to have a machine."""
    key = Pool.key_of(org, name)
    read_at, pool = _known.get(key, (0, Pool.at(key)))
    if not _has_machine(pool) and not 0 <= clock.now() - read_at < ASK_AGAIN:
        pool = _remember(Pool.read(key) or Pool.at(key))
    return WaitReason.POOL_BUSY if _has_machine(pool) else WaitReason.NO_WORKER


def _has_machine(pool: Pool) -> bool:
    """A machine that is at work may be silent for as long as its lease."""
    return clock.now() - pool.heard_at < settings().lease_seconds * clock.SECOND + NOTE_EVERY


def _remember(pool: Pool) -> Pool:
    if len(_known) >= MOST_REMEMBERED:
        _known.clear()
    _known[pool.key] = clock.now(), pool
    return pool
