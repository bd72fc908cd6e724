"""The event log: an event is written, then pushed."""

import hashlib
import heapq
import json
import logging
import secrets
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import takewhile
from typing import Any

from pydantic import BaseModel
from pynamodb.expressions.condition import Condition

from chalicelib.accounts import list_shards, ownership
from chalicelib.accounts.users import User, UserStatus
from chalicelib.core import clock, ids, paging
from chalicelib.core.owner import Owner
from chalicelib.core.queues import Message
from chalicelib.core.schemas import rfc3339
from chalicelib.core.sweeper import PATIENCE
from chalicelib.core.writes import Write, commit
from chalicelib.events import push, topics
from chalicelib.events.records import LoggedEvent

log = logging.getLogger(__name__)

RETENTION = clock.DAY
# A cursor is taken before its event is written, so an event can appear behind one that a client
# has already seen. A replay starts this far back to catch it.
MARGIN = 5 * clock.SECOND
# Half the margin is for the write and half for the difference between two machines' clocks.
SLOW_WRITE = MARGIN // 2
# A read of a sharded log ends this long after it began: well inside what the margin leaves after a
# slow write, and late enough for an event that was logged before it by a clock that is ahead.
READ_AHEAD = SLOW_WRITE // 2
# Joins a position and the end of its list. The whole sorts just after the position.
UNTIL = "~"
# A page stays well inside Lambda's 6 MB answer.
MAX_PAGE_BYTES = 2_000_000

Frame = dict[str, Any]


@dataclass(frozen=True)
class Event:
    owner: Owner
    topic: str
    name: str
    # Names the stored change that the event reports, so that a repeat has the same id.
    change: str
    payload: BaseModel
    status: str
    message: str
    success: bool = True

    def frame(self) -> Frame:
        identity = json.dumps([self.owner.org, self.topic, self.name, self.change])
        return {
            "id": hashlib.sha256(identity.encode()).hexdigest()[:32],
            "cursor": _new_cursor(),
            "topic": self.topic,
            "data": {
                "event": self.name,
                "status": self.status,
                "isSuccess": self.success,
                "message": self.message,
                "data": self.payload.model_dump(mode="json"),
                "timestamp": rfc3339(clock.to_datetime(clock.now())),
            },
        }


class PendingEvent:
    """An event on its way into the log: commit `write`, with the change or alone, then `push`.

    A client that misses a push moves its cursor past the event. So an event is in the `outbox`,
    and due until it is pushed, unless a repeatable step publishes it or a later event says as much.
    """

    def __init__(self, event: Event, *, outbox: bool = False) -> None:
        self._owner = event.owner
        self._outbox = outbox
        self.frame = event.frame()
        sharded = _is_sharded(event.owner, event.topic)
        self._part = list_shards.number_for(event.owner, self.frame["cursor"]) if sharded else 0

    @property
    def write(self) -> Write[LoggedEvent]:
        record = _record(self._owner, self.frame, self._part)
        if self._outbox:
            due = record.due(clock.now() + PATIENCE)
            record = record.but(org=self._owner.org, user=self._owner.user, **due)
        return record.put()

    @property
    def place(self) -> dict[str, str]:
        """What `push_again` needs."""
        return _record(self._owner, self.frame, self._part).log_name | {
            "cursor": self.frame["cursor"]
        }

    def push(self) -> None:
        _push(self._owner, self.frame, self._part)
        if self._outbox:
            _leave_outbox(_record(self._owner, self.frame, self._part))


def on_unpushed(message: Message) -> None:
    part = int(message.more.get("part", 0))
    partition, _ = _place(message.owner, message.more["topic"], part)
    event = LoggedEvent.read((partition, message.id))
    if event and event.due_at is not None:
        _push(message.owner, event.frame, part)
        _leave_outbox(event)


def publish(event: Event) -> Frame:
    entry = PendingEvent(event)
    if commit([entry.write, *still_wanted(event.owner, entry.frame)]):
        entry.push()
    return entry.frame


def still_wanted(owner: Owner, frame: Frame) -> list[Write[Any]]:
    """Commit this with a copy of a user's event, which a slow handler could write after their
    erasure. A topic that the server names is named after one of the user's things.
    """
    if owner.user is None:
        return []
    if _is_users_own(owner, frame["topic"]):
        # A fresh user of the same id may have a topic of the same name.
        same = User.created_at <= _time_of(frame["cursor"])
        return [User.at(User.key_of(owner)).check((User.status == UserStatus.ACTIVE) & same)]
    kind, _, name = frame["topic"].partition(":")
    return ownership.still_there(owner, kind, name)


def partition_of_user(owner: Owner) -> str:
    """The topics that a user names share one, where an erasure finds them."""
    return owner.key("log")


def push_committed(entries: Iterable[PendingEvent]) -> None:
    """Push events that were logged with a caller's change, which stands even if this fails."""
    for entry in entries:
        try:
            entry.push()
        except Exception:
            log.exception("An event is in the log but was not pushed")


def push_again(owner: Owner, topic: str, cursor: str, part: str = "0") -> None:
    partition, prefix = _place(owner, topic, int(part))
    if event := LoggedEvent.read((partition, prefix + cursor)):
        push.to_topic(owner, topic, event.frame)


def announce(event: Event) -> None:
    """Push an event that is not worth replaying, such as progress."""
    push.to_topic(event.owner, event.topic, event.frame())


def replay_start(after: str) -> str:
    """The position from which a client that has seen `after` misses nothing."""
    return _position_at(max(_time_of(after) - MARGIN, clock.now() - RETENTION))


def recent_start() -> str:
    """The position from which a client that has seen everything until now misses nothing."""
    return replay_start(f"{clock.now_micros():017d}")


def has_backlog(owner: Owner, topic: str, position: str) -> bool:
    """Whether events after `position` are too old for a replay from a live cursor to reach."""
    frames, _ = read(owner, topic, position, 1)
    return bool(frames) and clock.now() - _time_of(frames[0]["cursor"]) > SLOW_WRITE


def read(owner: Owner, topic: str, position: str, limit: int) -> tuple[list[Frame], str | None]:
    """Events after `position`, oldest first, and the position to go on from if there are more."""
    partition, prefix = _place(owner, topic)
    if not _is_sharded(owner, topic):
        return _page(_merged([partition], position, limit + 1, prefix), limit)
    # The shards are counted and read one after another, and an event can be written to one that has
    # been passed. So the list ends where the margin still reaches back to such an event.
    began = clock.now()
    earlier_end = position.partition(UNTIL)[2]
    end = earlier_end or _position_at(began + READ_AHEAD)
    keys = list_shards.every(owner, partition)
    events = _merged(keys, position, limit + 1)
    frames, more = _page(takewhile(lambda event: event.sk < end, events), limit)
    if more and (earlier_end or (len(keys) > 1 and more > _position_at(began - MARGIN))):
        # An event can still appear behind this position, so the later pages end there too.
        more += UNTIL + end
    return frames, more


def _is_users_own(owner: Owner, topic: str) -> bool:
    return topics.namespace(owner, topic).user is not None


def _is_sharded(owner: Owner, topic: str) -> bool:
    return topics.is_sharded(topic) and not _is_users_own(owner, topic)


def _place(owner: Owner, topic: str, part: int = 0) -> tuple[str, str]:
    """The partition of a topic's events, and what comes before the cursor in their sort keys."""
    if not _is_users_own(owner, topic):
        return LoggedEvent.partition(owner, topic, part), ""
    digest = hashlib.sha256(topic.encode(errors="surrogatepass")).hexdigest()[:32]
    return partition_of_user(owner), digest + ids.SEPARATOR


def _merged(keys: list[str], position: str, limit: int, prefix: str = "") -> Iterator[LoggedEvent]:
    """Holds one answer of DynamoDB's for each shard, and unpacks an event only in its turn."""
    share = paging.share(limit, len(keys))
    where: Condition = LoggedEvent.sk > position
    if prefix:
        # A space sorts before every character of a cursor, and "$" just after the separator.
        where = LoggedEvent.sk.between(f"{prefix}{position} ", f"{prefix[:-1]}$")
    each = [
        LoggedEvent.query(key, where, consistent_read=True, limit=limit, page_size=share)
        for key in keys
    ]
    return heapq.merge(*each, key=lambda event: event.sk)


def _page(events: Iterable[LoggedEvent], limit: int) -> tuple[list[Frame], str | None]:
    frames: list[Frame] = []
    size = 0
    for event in events:
        if len(frames) == limit or size > MAX_PAGE_BYTES:
            return frames, frames[-1]["cursor"]
        frames.append(event.frame)
        size += len(json.dumps(event.frame))
    return frames, None


def _record(owner: Owner, frame: Frame, part: int) -> LoggedEvent:
    partition, prefix = _place(owner, frame["topic"], part)
    key = partition, prefix + frame["cursor"]
    ttl = (clock.now() + RETENTION) // clock.SECOND
    return LoggedEvent.at(key, frame=frame, part=part or None, ttl=ttl)


def _push(owner: Owner, frame: Frame, part: int) -> None:
    wanted = still_wanted(owner, frame)
    for _ in range(3):
        if clock.now() - _time_of(frame["cursor"]) < SLOW_WRITE:
            break
        # The margin may not reach back to it any more: log it again, under the same id.
        frame = frame | {"cursor": _new_cursor()}
        if not commit([_record(owner, frame, part).put(), *wanted]):
            return
    push.to_topic(owner, frame["topic"], frame)


def _leave_outbox(event: LoggedEvent) -> None:
    event.change(event.setting(**event.due(None))).apply()


def _new_cursor() -> str:
    return f"{clock.now_micros():017d}-{secrets.token_hex(3)}"


def _position_at(time: int) -> str:
    return f"{time * 1000:017d}"


def _time_of(cursor: str) -> int:
    return int(cursor.partition("-")[0]) // 1000
