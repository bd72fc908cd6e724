"""Erasing a user. It is due work, done in turns, until no ownership row is left.

One turn runs at a time, under a lease, and only a turn ends the erasure. So none can still be
running when the id is used again, and remove what the fresh user has given the same name.
"""

import logging
from collections.abc import Iterator, Mapping
from dataclasses import replace

from chalicelib import generations
from chalicelib.accounts import ownership, user_limits, users
from chalicelib.accounts.ownership import Eraser
from chalicelib.accounts.users import User, UserStatus
from chalicelib.catalog import erasure as catalog_erasure
from chalicelib.core import clock, idempotency, queues
from chalicelib.core.attributes import IntegerAttribute
from chalicelib.core.errors import MultitakeError, NotFound
from chalicelib.core.owner import Owner
from chalicelib.core.queues import Message
from chalicelib.core.table import Key, Record
from chalicelib.events import connections
from chalicelib.events import erasure as event_erasure
from chalicelib.events import log as event_log
from chalicelib.media import library
from chalicelib.media.records import MEDIA
from chalicelib.shots import erasure as shot_erasure
from chalicelib.workflows import erasure as workflow_erasure

log = logging.getLogger(__name__)

# In this order: a kind refers only to those after it, and erasing it adds rows only to those.
ERASERS: Mapping[str, Eraser] = {
    **workflow_erasure.ERASERS,
    **shot_erasure.ERASERS,
    **catalog_erasure.ERASERS,
    **generations.ERASERS,
    **event_erasure.ERASERS,
    MEDIA: library.erase_users,
}
PAGE = 50
TURN = 30 * clock.SECOND
# Longer than the worker function's timeout, so a lease never runs out under a live turn.
LEASE = 330 * clock.SECOND
# After this many turns in a row that had to wait for something, the sweeper takes over.
MOST_WAITS = 8


class ErasureLease(Record, discriminator="erasure-lease"):
    until = IntegerAttribute()

    @staticmethod
    def key_of(owner: Owner) -> Key:
        return User.key_of(owner)[0], "erasure"


def begin(owner: Owner) -> None:
    user = users.begin_erasure(owner)
    if user is None and User.read(User.key_of(owner)) is None:
        raise NotFound("user")
    if user and (message := user.message()):
        queues.send(message)


def on_message(message: Message) -> None:
    owner = message.owner
    if _erasing(owner) is None:
        return
    now = clock.now()
    lease = ErasureLease.at(
        ErasureLease.key_of(owner), until=now + LEASE, ttl=(now + LEASE) // clock.SECOND
    )
    if not lease.put(ErasureLease.pk.does_not_exist() | (ErasureLease.until <= now)).apply().won:
        return
    try:
        # Another turn may have ended the erasure between the first read and the lease.
        following = _turn(user, message) if (user := _erasing(owner)) else None
    finally:
        lease.remove(ErasureLease.revision == lease.revision).apply()
    if following:
        queues.send(following)


def void_lease(record: Record) -> None:
    """After a restart of the one process that runs workers: its leases are nobody's now."""
    if isinstance(record, User):
        ErasureLease.at(ErasureLease.key_of(record.owner)).remove().apply()


def _erasing(owner: Owner) -> User | None:
    user = users.find(owner)
    return user if user and user.status == UserStatus.ERASING else None


def _turn(user: User, message: Message) -> Message | None:
    """Returns the message of the next turn, if there is to be one."""
    stop_at = clock.now() + TURN
    for went_on in _steps(user.owner):
        if not went_on:
            waits = int(message.more.get("waits", 0)) + 1
            wait = queues.backoff_seconds(waits)
            again = replace(message, more={"waits": str(waits)}, delay_seconds=wait)
            return again if waits <= MOST_WAITS else None
        if clock.now() > stop_at:
            return user.message()
    users.finish_erasure(user)
    log.info("A user was erased")
    return None


def _steps(owner: Owner) -> Iterator[bool]:
    """Does what is left. Yields True after each removal, and False when it must wait."""
    connections.cut_off_user(owner)
    generations.stop_users_work(owner)
    for kind, erase in ERASERS.items():
        while rows := ownership.newest(owner, kind, PAGE):
            gone = 0
            for row in rows:
                if erase(owner, row):
                    gone += 1
                    yield True
            if not gone:
                yield False
    if ownership.has_any(owner):
        raise MultitakeError("A user has made something that their erasure did not reach.")
    for partition in (
        event_log.partition_of_user(owner),
        generations.prompt_cache_of_user(owner),
        idempotency.partition_of_user(owner),
    ):
        while not ownership.clear_some(partition):
            yield True
    user_limits.erase(owner)
