"""The sweeper: open work is always due, and overdue work gets its message again."""

import logging
from collections.abc import Callable, Iterator

from chalicelib.core import clock, queues, telemetry
from chalicelib.core.table import DUE_SHARDS, EXPIRY_SHARDS, IndexEntry, Record

log = logging.getLogger(__name__)

# How long a message gets to do its work before the record is due again.
PATIENCE = clock.MINUTE
# How long the sweeper leaves a record alone after sending its message. Behind a long queue, every
# such message is one more in that queue.
SNOOZE = 3 * clock.MINUTE
# Records are taken up one by one, and those of all the shards have to fit in the minute.
MOST_PER_SHARD = 64
MOST_EXPIRED_PER_SHARD = 256
MOST_OPEN_PER_SHARD = 100_000


def sweep() -> int:
    """Send a message for each overdue record, and then for each expired one, oldest first.

    Returns how many were late, which an expired one is not.
    """
    now = clock.now()
    count = 0
    # From another shard each minute, so that a sweep which runs out of time starves none.
    for turn in range(DUE_SHARDS):
        shard = (now // clock.MINUTE + turn) % DUE_SHARDS
        count += sum(not record.routine for record in _take_up(str(shard), MOST_PER_SHARD, now))
    telemetry.count("OverdueWork", "A sweep finished", count)
    for name in EXPIRY_SHARDS:
        _take_up(name, MOST_EXPIRED_PER_SHARD, now)
    return count


def _take_up(shard: str, most: int, now: int) -> list[Record]:
    """Returns the records whose messages it sent."""
    records, messages = [], []
    for entry in IndexEntry.due.query(shard, IndexEntry.due_at <= now, limit=most):
        try:
            record = _snooze(entry, now)
        except Exception:
            log.exception("An overdue record could not be taken up")
            continue
        if record and (message := record.message()):
            records.append(record)
            messages.append(message)
    queues.send(*messages)
    return records


def _snooze(entry: IndexEntry, now: int) -> Record | None:
    write = Record.at(entry.key).change([Record.due_at.set(now + SNOOZE)], Record.due_at <= now)
    outcome = write.apply()
    # An update whose answer was lost fails its own condition when the SDK sends it again.
    if outcome.record and outcome.record.due_at == now + SNOOZE:
        return outcome.record
    return None


def take_up_everything(prepare: Callable[[Record], None]) -> None:
    """Send a message for all open work, due or not, for when the queues have been lost.

    An expiry is not open work, and is left to the sweeps.
    """
    for record in _open_work():
        prepare(record)
        if message := record.message():
            queues.send(message)


def _open_work() -> Iterator[Record]:
    for shard in range(DUE_SHARDS):
        entries = IndexEntry.due.query(str(shard), limit=MOST_OPEN_PER_SHARD)
        yield from Record.read_many(entry.key for entry in entries)
