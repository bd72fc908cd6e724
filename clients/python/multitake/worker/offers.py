"""Hearing on the socket that a pool has tasks. It is only a hint: the loop also polls."""

import logging
import threading
from collections.abc import Callable

from multitake.client import Multitake
from multitake.connection import Connection
from multitake.errors import ClientError
from multitake.timing import Deadline

PING_SECONDS = 30

log = logging.getLogger(__name__)


def listen(client: Multitake, pool: str, wake: Callable[[], None], over: threading.Event) -> None:
    """Call `wake` whenever there may be a task, until `over` is set."""
    subscribe = {"type": "subscribe", "topic": f"pool:{pool}"}
    connection = Connection(client.events.create_ticket, lambda: [subscribe], PING_SECONDS)
    try:
        while not over.is_set():
            try:
                frame = connection.receive(Deadline(0.2))
            except ClientError as error:
                # The connection has backed off. If the key is at fault, a claim will say so.
                log.debug("No socket: %s", error.message)
                continue
            if frame is None or frame.get("type") == "pong":
                continue
            if frame.get("type") == "error":
                connection.drop(frame.get("message"))
            else:
                # `subscribed` counts too: offers made while the socket was down are not replayed.
                wake()
    finally:
        connection.close()
