"""Posting frames to sockets. A dead or slow socket never fails the caller."""

import contextvars
import json
import logging
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from botocore.exceptions import BotoCoreError, ClientError

from chalicelib.core import aws, clock
from chalicelib.core.owner import Owner
from chalicelib.events import connections, trimming
from chalicelib.events.records import Subscription

log = logging.getLogger(__name__)

MAX_FRAME_BYTES = 32_000
PARALLEL_POSTS = 32


def to_topic(owner: Owner, topic: str, *frames: dict[str, Any]) -> None:
    now = clock.now()
    listeners = [
        s
        for s in connections.listeners(owner, topic)
        if s.quiet_until <= now or s.expires_at <= now
    ]
    if not listeners:
        return
    data = [encode(frame) for frame in frames]
    if len(listeners) == 1:
        _to_listener(listeners[0], data)
        return
    with ThreadPoolExecutor(min(PARALLEL_POSTS, len(listeners))) as pool:
        for listener in listeners:
            pool.submit(contextvars.copy_context().run, _to_listener, listener, data)


def to_connection(connection_id: str, frame: dict[str, Any]) -> bool:
    """False when the socket is gone."""
    return _post(connection_id, encode(frame))


def encode(frame: dict[str, Any]) -> bytes:
    data = json.dumps(frame, ensure_ascii=False, separators=(",", ":")).encode()
    if len(data) <= MAX_FRAME_BYTES:
        return data
    trimmed = json.loads(data)
    if trimming.trim(trimmed["data"].get("data", {}), len(data) - MAX_FRAME_BYTES):
        return encode(trimmed)
    header = {name: value for name, value in frame["data"].items() if name != "data"}
    return encode(frame | {"data": header, "truncated": True})


def _to_listener(listener: Subscription, data: list[bytes]) -> None:
    if listener.expires_at <= clock.now():
        try:
            connections.close_expired(listener)
        except Exception:
            log.exception("An expired socket stays open until its next event")
    elif listener.quiet_until:
        # Its replay died. A live event would move its cursor past the rest of the backlog.
        connections.hang_up(listener.sk)
    elif connections.is_forgotten(listener) or not all(_post(listener.sk, frame) for frame in data):
        try:
            # It may have outlived its connection's record, which is how the others are found.
            listener.remove().apply()
        except Exception:
            log.exception("A dead subscription stays until its next event")


def _post(connection_id: str, data: bytes) -> bool:
    try:
        aws.connections().post_to_connection(ConnectionId=connection_id, Data=data)
    except (BotoCoreError, ClientError) as error:
        gone = isinstance(error, ClientError) and error.response["Error"]["Code"] == "GoneException"
        try:
            (connections.forget if gone else connections.cut_off)(connection_id)
        except Exception:
            log.exception("A dead socket's records stay until its next event")
        return False
    return True
