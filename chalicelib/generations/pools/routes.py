"""Routes that list pools, and pause and resume one."""

from __future__ import annotations

import re
from typing import Annotated

from pydantic import Field

from chalicelib.core import clock
from chalicelib.core.errors import NotFound
from chalicelib.core.paging import Page, PageQuery
from chalicelib.core.routing import Call, Routes
from chalicelib.core.schemas import Answer, Time
from chalicelib.generations import announcements
from chalicelib.generations.pools import depth
from chalicelib.generations.state import pools
from chalicelib.providers.models import POOL_PATTERN

routes = Routes(
    "Pools",
    "A pool is a queue of tasks for machines of your own. Its tasks are the slots whose model is "
    "`external/<name>`, and it needs no setting up.",
)

_Name = Annotated[str, Field(description="The pool's name, percent-encoded.", examples=["gpu"])]


class Pool(Answer):
    """A queue of tasks for machines of your own."""

    name: str = Field(description="The pool's name, as in the model `external/<name>`.")
    waiting: int = Field(
        description="How many tasks wait to be claimed. It can be a moment out of date."
    )
    paused: bool = Field(description="Whether the pool hands out no tasks.")
    last_claim_at: Time | None = Field(
        description="When a machine last asked for a task, whether or not it got one, to within 15 "
        "seconds. It is null if none ever has, as with a mistyped name."
    )

    @classmethod
    def of(cls, pool: pools.Pool) -> Pool:
        return cls(
            name=pool.name,
            waiting=depth.waiting(pool),
            paused=bool(pool.paused),
            last_claim_at=pool.claimed_at or None,
        )


@routes.route("GET", "/api/v1/pools")
def list_pools(call: Call, query: PageQuery) -> Page[Pool]:
    """List pools, by name

    A pool is listed if tasks wait for it, if it is paused, or if a machine has ever claimed from
    it. A page can be short, or empty, and still have a cursor.
    """
    after = query.position()
    where = None if after is None else pools.Pool.sk > pools.Pool.key_of(call.org, after)[1]
    found = pools.Pool.read_range(pools.Pool.partition(call.org), where, limit=query.limit + 1)
    page, cursor = query.cut(found, lambda pool: pool.name)
    items = [
        pool for pool in map(Pool.of, page) if pool.waiting or pool.paused or pool.last_claim_at
    ]
    return Page[Pool](items=items, next_cursor=cursor)


@routes.route("POST", "/api/v1/pools/{name}/pause")
def pause_pool(call: Call, name: _Name) -> Pool:
    """Pause a pool

    From this answer on, claims get nothing. Tasks that have been claimed go on, and new ones are
    still accepted. They wait with the reason `pool_paused`, and none times out or falls back while
    the pause lasts. A pool can be paused before it is first used.
    """
    return Pool.of(pools.update(call.org, _checked(name), paused=True))


@routes.route("POST", "/api/v1/pools/{name}/resume")
def resume_pool(call: Call, name: _Name) -> Pool:
    """Resume a pool

    Its machines hear `TASKS_OFFERED`, and each waiting task has the whole time to be claimed again.
    A pool that is not paused is left as it is.
    """
    pool, now = pools.read(call.org, _checked(name)), clock.now()
    if pool.paused:
        due = pool.due(now + pools.LOOK_AFTER)
        pool = pools.update(call.org, name, paused=None, resumed_at=now, **due)
    # Also on a repeat, whose first try may have stopped before this.
    announcements.tasks_offered(call.org, name)
    return Pool.of(pool)


def _checked(name: str) -> str:
    if not re.fullmatch(POOL_PATTERN, name):
        raise NotFound("pool")
    return name
