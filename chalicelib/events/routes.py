"""Routes for socket tickets and the event log."""

from __future__ import annotations

from chalicelib.core.errors import ErrorCode
from chalicelib.core.paging import Page, cursor_at
from chalicelib.core.routing import USERS, WORKERS, Call, Routes
from chalicelib.events import connections, log, topics
from chalicelib.events.schemas import Envelope, EventQuery, SocketTicket

routes = Routes(
    "Events",
    "Each generation and each project has a topic of events, which you can hear on a WebSocket "
    "or list. Events can come twice or out of order, so keep the copy of a record with the "
    "higher `version`.",
)


@routes.route("POST", "/api/v1/socket-tickets", status=201, roles=(*USERS, *WORKERS))
def create_socket_ticket(call: Call) -> SocketTicket:
    """Get a WebSocket address

    The address holds a ticket that stands for your credential. Connect to it, and send `{"type":
    "subscribe", "topic": "generation:<id>"}` as text to hear that topic's events.
    """
    return SocketTicket(url=connections.ticket_url(call.caller), expires_at=call.caller.expires_at)


@routes.route(
    "GET",
    "/api/v1/events",
    errors=[
        ErrorCode(
            400,
            "invalid_topic",
            "The topic is not `generation:`, `project:` or `pool:` and a name.",
        ),
        ErrorCode(404, "not_found", "The topic names a generation that you do not have."),
    ],
    roles=USERS,
)
def list_events(call: Call, query: EventQuery) -> Page[Envelope]:
    """List a topic's events of the past 24 hours, oldest first

    The list starts a few seconds before `after`, so drop the ids that you have seen. Each event
    comes whole, even one that was too large for a socket's frame.
    """
    topics.require(call.caller, query.topic)
    position = query.position() or log.replay_start(query.after)
    frames, more = log.read(call.owner, query.topic, position, query.limit)
    return Page[Envelope](
        items=[Envelope.model_validate(frame) for frame in frames],
        next_cursor=cursor_at(more) if more else None,
    )
