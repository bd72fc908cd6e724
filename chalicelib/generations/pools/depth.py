"""How many tasks wait for a pool, and the metric that says so each minute while any do."""

from urllib.parse import quote

from chalicelib.accounts import list_shards
from chalicelib.core import clock, telemetry
from chalicelib.core.owner import Owner
from chalicelib.core.queues import Message
from chalicelib.core.table import IndexEntry
from chalicelib.generations.state import pools
from chalicelib.generations.state.pools import Pool
from chalicelib.generations.state.records import Slot

METRIC = "TasksWaiting"
# An empty pool is watched this long after its last noted offer. That covers the offers which were
# not noted, and the index's lag.
SETTLE = clock.MINUTE


def waiting(pool: Pool) -> int:
    lists = list_shards.every(Owner(pool.org), Slot.pool_list(pool.org, pool.name))
    return sum(IndexEntry.lists.count(key) for key in lists)


def on_message(message: Message) -> None:
    pool = pools.read(message.owner.org, message.id)
    if pool.due_at is None:
        return
    count, now = waiting(pool), clock.now()
    # Each name is a metric that is billed, so a name that only users have typed gets none.
    if count and not pool.paused and (pool.heard_at or pool.named_by_admin):
        names = {"organization": quote(pool.org, safe=""), "pool": quote(pool.name, safe="")}
        telemetry.count(METRIC, "A pool has waiting tasks", count, dimensions=names)
    if count or now - pool.offered_at < SETTLE or not _let_rest(pool):
        pool.change(pool.setting(**pool.due(now + pools.LOOK_AFTER))).apply()


def _let_rest(pool: Pool) -> bool:
    """Stop watching it, and forget it if it is only a name. False if it has changed."""
    quiet = Pool.offered_at.does_not_exist() | (Pool.offered_at == pool.offered_at)
    if pool.heard_at or pool.paused:
        same = Pool.heard_at.exists() | Pool.paused.exists()
        return pool.change(pool.setting(**pool.due(None)), quiet & same).apply().won
    unused = Pool.heard_at.does_not_exist() & Pool.paused.does_not_exist()
    return pool.remove(quiet & unused).apply().won
