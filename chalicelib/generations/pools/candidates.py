"""The order in which a claim tries the slots on a pool's list."""

import random
from collections import deque
from collections.abc import Collection, Iterator, Sequence

from chalicelib.accounts import list_shards
from chalicelib.core import paging
from chalicelib.core.owner import Owner
from chalicelib.core.table import IndexEntry
from chalicelib.generations.state import places
from chalicelib.generations.state.records import Slot

LONGEST_STEP = 256
# How much further than it can try a claim may look, to get past what others have just taken.
FURTHEST = 1000
# How many tasks of other types a claim may look past. It reads only their keys, 1 MB at a time.
MOST_PASSED = 100_000


class Candidates:
    """Oldest first. A large organization's machines would all collide there, so one that loses a
    slot steps ahead, further each time, and comes back last to those that it passed.
    """

    def __init__(
        self, owner: Owner, pool: str, most: int, task_types: Collection[str] | None
    ) -> None:
        lists = list_shards.every(owner, Slot.pool_list(owner.org, pool))
        self._crowded = len(lists) > 1
        further = FURTHEST if self._crowded else 0
        if task_types is None:
            self._ahead = paging.merged(lists, most, further=further)
        else:
            self._ahead = _of_types(lists, most, {None, *task_types})
        self._passed: deque[IndexEntry] = deque()
        self._step = 1

    def next(self) -> IndexEntry | None:
        return next(self._ahead, None) or (self._passed.popleft() if self._passed else None)

    def lost(self) -> None:
        if not self._crowded:
            return
        self._step = min(LONGEST_STEP, 2 * self._step)
        for _ in range(random.randint(1, self._step)):
            if entry := self.next():
                self._passed.append(entry)


def _of_types(lists: Sequence[str], most: int, wanted: set[str | None]) -> Iterator[IndexEntry]:
    """One short page is nearly always enough. Past it, the pages are as long as they can be."""
    head = list(paging.merged(lists, most))
    yield from (entry for entry in head if places.type_at(entry.list_sk) in wanted)
    if len(head) == most:
        rest = paging.merged(lists, MOST_PASSED, IndexEntry.list_sk > head[-1].list_sk)
        yield from (entry for entry in rest if places.type_at(entry.list_sk) in wanted)
