"""What the server does with the frames that a client sends."""

import json
import logging
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from chalicelib.core import clock, queues, telemetry
from chalicelib.core.errors import ApiError, BadRequest, Forbidden
from chalicelib.core.owner import Role
from chalicelib.core.routing import check_depth, parse_query
from chalicelib.events import connections, push, topics
from chalicelib.events import log as event_log
from chalicelib.events.records import Connection
from chalicelib.events.schemas import TopicFrame

log = logging.getLogger(__name__)

REPLAY_STEP = "replay"
# A socket's handler has 29 seconds, so a longer replay goes on from the queue.
REPLAY_PAGE = 100

Frame = dict[str, Any]


def use(
    commands: Mapping[str, Callable[[Connection, Frame], None]], roles: Sequence[Role] = ()
) -> None:
    """Name the commands that features add to the socket's own. app.py does."""
    _COMMANDS.update(commands)
    _ROLES.update(dict.fromkeys(commands, roles))


def on_connect(event: dict[str, Any]) -> dict[str, int]:
    ticket = (event.get("queryStringParameters") or {}).get("ticket", "")
    accepted = connections.connect(event["requestContext"]["connectionId"], ticket)
    return {"statusCode": 200 if accepted else 401}


def on_message(connection_id: str, text: str) -> None:
    connection = connections.find(connection_id)
    if connection is None:
        _refuse(connection_id, "unauthorized", "This socket's credential is no longer good.")
        connections.hang_up(connection_id)
        return
    telemetry.tag(org=connection.org)
    frame: Frame = {}
    try:
        frame = _parse(text)
        if connection.role not in (Role.ADMIN, *_ROLES[frame["type"]]):
            raise Forbidden(f"The role {connection.role} may not send this command.")
        _COMMANDS[frame["type"]](connection, frame)
    except ApiError as error:
        told = error.as_told_to(connection.user)
        _refuse(connection_id, told.code, told.message, frame.get("topic"))
    except Exception:
        log.exception("A socket frame failed")
        message = "Something went wrong on the server. Try again."
        _refuse(connection_id, "internal_error", message, frame.get("topic"))


def resume_replay(message: queues.Message) -> None:
    connection = connections.find(message.id)
    if connection is None:
        # It may be open still, if its credential expired during the replay.
        connections.cut_off(message.id)
    elif message.more["topic"] in connection.topics:
        _replay(connection, message.more["topic"], message.more["position"], message.more["tail"])


def abandon_replay(message: queues.Message) -> None:
    """Cut off a client whose replay cannot be finished, so that it reconnects and asks again."""
    connections.cut_off(message.id)


def _parse(text: str) -> Frame:
    check_depth(text, "frame", code="invalid_message")
    try:
        frame = json.loads(text)
        json.dumps(frame, ensure_ascii=False).encode()
    except ValueError:
        raise BadRequest("A frame must be JSON text.", code="invalid_message") from None
    kind = frame.get("command", frame.get("type")) if isinstance(frame, dict) else None
    if not isinstance(kind, str) or kind not in _COMMANDS:
        known = ", ".join(_COMMANDS)
        raise BadRequest(f"A frame's type must be one of: {known}.", code="invalid_message")
    return {**frame, "type": kind}


def _refuse(connection_id: str, code: str, message: str, topic: object = None) -> None:
    about = {"topic": topic[:220]} if isinstance(topic, str) else {}
    push.to_connection(connection_id, {"type": "error", "code": code, "message": message} | about)


def _subscribe(connection: Connection, frame: Frame) -> None:
    request = parse_query(TopicFrame, frame)
    topics.require(connection.caller, request.topic)
    topic = request.topic
    start = None if request.after is None else event_log.replay_start(request.after)
    # A live event must not overtake a backlog: a client cut off in between would resume from
    # that event's cursor and skip the rest. So the backlog goes first, and a second, short
    # replay covers the time that it took.
    behind = start is not None and event_log.has_backlog(connection.owner, topic, start)
    tail = event_log.recent_start() if behind else ""
    # Stored before the last read of the log: an event is then in the replay, or pushed, or both.
    connections.subscribe(connection, topic, quiet=behind)
    push.to_connection(connection.id, {"type": "subscribed", "topic": topic})
    if start is not None:
        _replay(connection, topic, start, tail)


def _replay(connection: Connection, topic: str, position: str, tail: str) -> None:
    frames, more = event_log.read(connection.owner, topic, position, REPLAY_PAGE)
    backlog = [frame for frame in frames if not tail or frame["cursor"] <= tail]
    if not all(push.to_connection(connection.id, frame) for frame in backlog):
        return
    if more and len(backlog) == len(frames):
        rest = {"topic": topic, "position": more, "tail": tail}
        if not queues.send(queues.Message(REPLAY_STEP, connection.id, connection.owner, rest)):
            connections.cut_off(connection.id)
    elif tail:
        connections.go_live(connection, topic)
        _replay(connection, topic, tail, "")


def _unsubscribe(connection: Connection, frame: Frame) -> None:
    topic = parse_query(TopicFrame, frame).topic
    connections.unsubscribe(connection, topic)
    push.to_connection(connection.id, {"type": "unsubscribed", "topic": topic})


def _ping(connection: Connection, frame: Frame) -> None:
    push.to_connection(connection.id, {"type": "pong", "ts": clock.now() / clock.SECOND})


_COMMANDS: dict[str, Callable[[Connection, Frame], None]] = {
    "subscribe": _subscribe,
    "unsubscribe": _unsubscribe,
    "ping": _ping,
}
# Who may send each command besides an admin.
_ROLES: dict[str, Sequence[Role]] = dict.fromkeys(_COMMANDS, (Role.USER, Role.WORKER))
