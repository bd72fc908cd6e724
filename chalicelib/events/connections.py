"""Tickets, connections and their subscriptions."""

import hashlib
import logging
import secrets
from typing import Any

from botocore.exceptions import BotoCoreError, ClientError
from pynamodb.expressions.condition import size

from chalicelib.accounts import credentials, keys, users
from chalicelib.core import aws, clock, queues
from chalicelib.core.errors import Conflict, Unauthorized, Unavailable
from chalicelib.core.owner import Owner
from chalicelib.core.routing import Caller
from chalicelib.core.settings import settings
from chalicelib.core.table import Record
from chalicelib.core.writes import Write, commit
from chalicelib.events.records import (
    Connection,
    CredentialConnection,
    Subscription,
    Ticket,
    UserPointer,
)

log = logging.getLogger(__name__)

CLOSE_STEP = "close_socket"

TICKET_LIFETIME = clock.MINUTE
# API Gateway closes a socket after two hours.
CONNECTION_LIFETIME = 2 * clock.HOUR + clock.MINUTE
LONGEST_QUIET = clock.MINUTE
MAX_TOPICS = 200
MAX_LISTENERS = 500
MAX_REVOKED_AT_ONCE = 100_000


def ticket_url(caller: Caller) -> str:
    secret = secrets.token_urlsafe(24)
    expires_at = clock.now() + TICKET_LIFETIME
    ticket = Ticket.of(
        Ticket.key_of(_digest(secret)),
        caller,
        credential_expires_at=caller.expires_at,
        expires_at=expires_at,
        ttl=expires_at // clock.SECOND,
    )
    commit([ticket.create(), *_remembered(caller.owner, ticket)])
    return f"{settings().socket_url}?ticket={secret}"


def connect(connection_id: str, secret: str) -> bool:
    """Spend a ticket on a connection. False if it is unknown, spent, expired or revoked."""
    now = clock.now()
    ticket = Ticket.read(Ticket.key_of(_digest(secret)))
    if ticket is None or ticket.expires_at <= now:
        return False
    expires_at = min(now + CONNECTION_LIFETIME, ticket.caller.expires_at or now + clock.DAY)
    if expires_at <= now:
        return False
    # The records outlast an expired credential, since it is through them that its socket is closed.
    ttl = (now + CONNECTION_LIFETIME) // clock.SECOND
    connection = Connection.of(
        Connection.key_of(connection_id),
        ticket.caller,
        id=connection_id,
        expires_at=expires_at,
        ttl=ttl,
    )
    writes = [
        ticket.remove(Ticket.pk.exists()),
        connection.create(),
        *(pointer.put() for pointer in _pointers(connection)),
        *credentials.still_good(ticket.caller),
        *(pointer.remove() for pointer in _user_pointers(ticket.owner, ticket)),
        *users.still_active(connection.owner),
    ]
    try:
        return commit(writes)
    except Unauthorized:
        return False


def find(connection_id: str) -> Connection | None:
    connection = Connection.read(Connection.key_of(connection_id))
    return connection if connection and connection.expires_at > clock.now() else None


def listeners(owner: Owner, topic: str) -> list[Subscription]:
    # Subscribers who race each other can pass the cap by a few, and must still be heard.
    return list(
        Subscription.read_range(Subscription.partition(owner, topic), limit=2 * MAX_LISTENERS)
    )


def subscribe(connection: Connection, topic: str, *, quiet: bool = False) -> None:
    others = [s for s in listeners(connection.owner, topic) if s.sk != connection.id]
    expired = [s for s in others if s.expires_at <= clock.now()]
    for subscription in expired:
        close_expired(subscription)
    if len(others) - len(expired) >= MAX_LISTENERS:
        raise Conflict(f"A topic has at most {MAX_LISTENERS} listeners.", code="too_many_listeners")

    def refusal(stored: Connection | None) -> Exception:
        if stored is None:
            return Unauthorized("This socket has been closed.")
        return Conflict(f"A socket has at most {MAX_TOPICS} topics.", code="too_many_topics")

    topics = Connection.topics
    has_room = topics.does_not_exist() | (size(topics) < MAX_TOPICS) | topics.contains(topic)
    subscription = _subscription(connection, topic).but(
        expires_at=connection.expires_at,
        ttl=connection.ttl,
        quiet_until=clock.now() + LONGEST_QUIET if quiet else 0,
    )
    commit(
        [connection.change([topics.add({topic})], has_room, refusal=refusal), subscription.put()]
    )


def listen(connection: Connection, topic: str) -> None:
    """Hear a short-lived topic, outside the cap on a socket's topics, until the socket expires."""
    lifetime = {"expires_at": connection.expires_at, "ttl": connection.ttl}
    subscription = _subscription(connection, topic).but(unlisted=True, **lifetime)
    commit([subscription.put(), *_remembered(connection.owner, subscription)])


def is_forgotten(subscription: Subscription) -> bool:
    """Whether its connection has been forgotten. The socket itself may still be open."""
    return subscription.unlisted and find(subscription.sk) is None


def close_expired(subscription: Subscription) -> None:
    """Its client would wait for ever on a silent socket, but reconnects once that is closed."""
    if Connection.read(Connection.key_of(subscription.sk)):
        cut_off(subscription.sk)
    subscription.remove().apply()


def go_live(connection: Connection, topic: str) -> None:
    _subscription(connection, topic).change([Subscription.quiet_until.set(0)]).apply()


def unsubscribe(connection: Connection, topic: str) -> None:
    commit(
        [
            connection.change([Connection.topics.delete({topic})]),
            _subscription(connection, topic).remove(),
        ]
    )


def forget(connection_id: str) -> None:
    """Remove a connection's records, its own last, so that a repeat finds what is left."""
    connection = Connection.read(Connection.key_of(connection_id))
    while connection is not None:
        for topic in connection.topics:
            _subscription(connection, topic).remove().apply()
        topics = Connection.topics
        unchanged = (topics == connection.topics) if connection.topics else topics.does_not_exist()
        # Together: a revocation finds the connection only through its pointer.
        pointers = [pointer.remove() for pointer in _pointers(connection)]
        if commit([connection.remove(unchanged), *pointers]):
            return
        connection = Connection.read(connection.key)


def hang_up(connection_id: str) -> bool:
    """Close a socket. True if it is now closed."""
    try:
        aws.connections().delete_connection(ConnectionId=connection_id)
    except (BotoCoreError, ClientError) as error:
        if isinstance(error, ClientError) and error.response["Error"]["Code"] == "GoneException":
            return True
        log.warning("A socket could not be closed: %s", type(error).__name__)
        return False
    return True


def cut_off(connection_id: str) -> None:
    """For a client that has missed something, so that it reconnects and replays.

    A gateway that throttles a post throttles the closing too. The socket then hears nothing that
    would move its cursor on, and is closed by a worker or at its next frame.
    """
    if not hang_up(connection_id):
        queues.send(queues.Message(CLOSE_STEP, connection_id, Owner(""), delay_seconds=1))
    forget(connection_id)


def on_unclosed(message: queues.Message) -> None:
    if not hang_up(message.id):
        raise Unavailable("The gateway did not close a socket.")


def revoke_key(key_or_id: str) -> keys.KeyInfo:
    """Revoke an API key, and cut off its sockets and those of its tokens. Safe to run again."""
    revoked = keys.revoke(key_or_id)
    partition = CredentialConnection.partition(revoked.id)
    for pointer in list(CredentialConnection.read_range(partition, limit=MAX_REVOKED_AT_ONCE)):
        hang_up(pointer.sk)
        forget(pointer.sk)
    return revoked


def cut_off_user(owner: Owner) -> None:
    """Close a user's sockets, and remove their tickets and subscriptions. Safe to run again.

    None can be added once the user's erasure has begun.
    """
    partition = UserPointer.partition(owner)
    while pointers := list(UserPointer.read_range(partition, limit=MAX_REVOKED_AT_ONCE)):
        for pointer in pointers:
            target = Record.read(pointer.target)
            if isinstance(target, Connection):
                cut_off(target.id)
            elif target is not None:
                target.remove().apply()
            pointer.remove().apply()


def _remembered(owner: Owner, record: Record) -> list[Write[Any]]:
    return [*(p.put() for p in _user_pointers(owner, record)), *users.still_active(owner)]


def _user_pointers(owner: Owner, record: Record) -> list[Record]:
    return [] if owner.user is None else [UserPointer.to(owner, record)]


def _subscription(connection: Connection, topic: str) -> Subscription:
    return Subscription.at((Subscription.partition(connection.owner, topic), connection.id))


def _pointers(connection: Connection) -> list[Record]:
    """What finds the connection when its key is revoked, or its user is erased."""
    pointers = _user_pointers(connection.owner, connection)
    if key_id := connection.caller.key_id:
        key = CredentialConnection.partition(key_id), connection.id
        pointers.append(CredentialConnection.at(key, ttl=connection.ttl))
    return pointers


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()
