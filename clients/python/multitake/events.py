"""Events: the log over REST, and a live stream that replays what a lost socket missed."""

import time
from collections import OrderedDict
from collections.abc import Iterator
from datetime import datetime
from typing import Any, Self

from pydantic import AliasPath, Field

from multitake.connection import Connection, Frame
from multitake.errors import ClientError, SubscriptionRefused
from multitake.generated.answers import SocketTicket
from multitake.listing import Listing
from multitake.timing import Deadline
from multitake.transport import Transport
from multitake.wire import WireModel

START = "0"
NOW = "now"
REMEMBERED_IDS = 10_000
# A socket that was cut off says `unauthorized` too. A bad credential gets no new ticket.
_PASSING_SOCKET_ERRORS = {"busy", "internal_error", "unauthorized"}


class Event(WireModel):
    """The envelope, flattened: `name` is its `data.event` and `payload` its `data.data`."""

    id: str
    cursor: str | None = None
    topic: str
    name: str = Field(validation_alias=AliasPath("data", "event"))
    payload: dict[str, Any] | None = Field(default=None, validation_alias=AliasPath("data", "data"))
    status: str | None = Field(default=None, validation_alias=AliasPath("data", "status"))
    is_success: bool | None = Field(default=None, validation_alias=AliasPath("data", "isSuccess"))
    message: str | None = Field(default=None, validation_alias=AliasPath("data", "message"))
    timestamp: datetime | None = Field(
        default=None, validation_alias=AliasPath("data", "timestamp")
    )
    truncated: bool = False


class EventsApi:
    def __init__(self, transport: Transport) -> None:
        self._transport = transport

    def create_ticket(self) -> str:
        """A WebSocket address that works once, within a minute."""
        return self.ticket().url

    def ticket(self) -> SocketTicket:
        """That address, and when its socket will stop hearing events."""
        answer = self._transport.post("/api/v1/socket-tickets", {}, repeatable=False)
        return SocketTicket.from_wire(answer)

    def list(self, topic: str, *, after: str = START, page_size: int = 100) -> Listing[Event]:
        """A topic's logged events, whole and oldest first."""
        return self._transport.listing(
            Event, "/api/v1/events", topic=topic, after=after, limit=page_size
        )

    def subscribe(
        self, topic: str, *, after: str = START, ping_interval: float = 30
    ) -> "EventStream":
        """Stream a topic's events from the cursor `after`; by default, from the log's start.

        With `after="now"` they begin at this call, or a few seconds before it.
        """
        stream = EventStream(self, ping_interval)
        stream.subscribe(topic, after=after)
        return stream


class EventStream:
    """Each event once and whole, across reconnections; their order is not promised.

    A context manager and an endless iterator, for one thread. It connects when first read.
    """

    def __init__(self, events: EventsApi, ping_interval: float) -> None:
        self._events = events
        self._cursors: dict[str, str] = {}
        self._resume_from: dict[str, str] = {}
        # When each topic was asked for from NOW, until a pong gives the server's time.
        self._asked_at: dict[str, float] = {}
        self._first: dict[str, str] = {}
        self._unsettled = 0
        self._seen: OrderedDict[tuple[str, str], None] = OrderedDict()
        self._connection = Connection(events.create_ticket, self._greeting, ping_interval)
        self._closed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __iter__(self) -> Iterator[Event]:
        while (event := self.receive()) is not None:
            yield event

    def close(self) -> None:
        self._closed = True
        self._connection.close()

    def subscribe(self, topic: str, *, after: str = START) -> None:
        if after == NOW:
            self._asked_at[topic] = time.monotonic()
            self._connection.send({"type": "ping"})
            return
        self._first[topic] = self._cursors[topic] = self._resume_from[topic] = after
        self._connection.send({"type": "subscribe", "topic": topic, "after": after})

    def unsubscribe(self, topic: str) -> None:
        for kept in (self._cursors, self._resume_from, self._first, self._asked_at):
            kept.pop(topic, None)
        self._connection.send({"type": "unsubscribe", "topic": topic})

    def cursor(self, topic: str) -> str:
        """The highest cursor seen: the `after` with which a later stream carries on."""
        return NOW if topic in self._asked_at else self._cursors[topic]

    def predates(self, event: Event) -> bool:
        """Whether the event came only because a replay starts early."""
        return (event.cursor or START) < self._first.get(event.topic, START)

    def receive(self, timeout: float | None = None) -> Event | None:
        """The next event; None if `timeout` seconds pass first or the stream is closed."""
        deadline = Deadline(timeout)
        while not self._closed and (frame := self._connection.receive(deadline)) is not None:
            if frame.get("type") == "error":
                self._handle_error(frame)
            elif frame.get("type") == "pong" and self._asked_at:
                self._subscribe_from_then(frame["ts"])
            elif frame.get("type") == "pong" or self._unsettled > REMEMBERED_IDS // 2:
                self._settle()
            if "data" in frame and (event := self._accept(Event.from_wire(frame))):
                return event
        return None

    def _greeting(self) -> Iterator[Frame]:
        for topic, cursor in self._resume_from.items():
            yield {"type": "subscribe", "topic": topic, "after": cursor}
        if self._asked_at:
            yield {"type": "ping"}

    def _subscribe_from_then(self, server_seconds: float) -> None:
        while self._asked_at:
            topic, asked_at = self._asked_at.popitem()
            then = server_seconds - (time.monotonic() - asked_at)
            self.subscribe(topic, after=f"{int(then * 1e6):017d}-000000")

    def _settle(self) -> None:
        """Let the next socket start from the highest cursors seen.

        A live event can overtake a replay, and resuming from it would skip the replay's rest.
        So this waits for a pong, which follows a silence, or for ids to be near forgotten.
        """
        self._resume_from = dict(self._cursors)
        self._unsettled = 0

    def _handle_error(self, frame: Frame) -> None:
        if frame.get("code") not in _PASSING_SOCKET_ERRORS:
            raise SubscriptionRefused(str(frame.get("message")), code=frame.get("code"))
        self._connection.drop(frame.get("message"))

    def _accept(self, event: Event) -> Event | None:
        identity = (event.topic, event.id)
        if event.topic not in self._cursors or identity in self._seen:
            return None
        if event.truncated:
            try:
                event = self._whole(event)
            except ClientError as error:
                # The cursor has not moved, so the next socket brings this event again.
                self._connection.drop(error)
                if not error.retryable:
                    raise
                return None
        self._seen[identity] = None
        self._unsettled += 1
        if len(self._seen) > REMEMBERED_IDS:
            self._seen.popitem(last=False)
        self._cursors[event.topic] = max(self._cursors[event.topic], event.cursor or START)
        return event

    def _whole(self, event: Event) -> Event:
        cursor = self._cursors[event.topic]
        # An event that came out of order lies before the cursor.
        after = cursor if cursor < (event.cursor or START) else START
        logged = self._events.list(event.topic, after=after)
        return next((whole for whole in logged if whole.id == event.id), event)
