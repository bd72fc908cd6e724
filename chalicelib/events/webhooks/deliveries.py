"""A delivery's life: stored, leased, attempted, and tried again for about a day."""

import json
import logging
import random

from chalicelib.core import clock, queues, telemetry
from chalicelib.core.clock import HOUR, MINUTE, SECOND
from chalicelib.core.owner import Owner
from chalicelib.core.paging import PageQuery
from chalicelib.core.schemas import Failure
from chalicelib.core.sweeper import PATIENCE
from chalicelib.core.writes import commit
from chalicelib.events.log import Frame, still_wanted
from chalicelib.events.webhooks import signing
from chalicelib.events.webhooks.records import Delivery, DeliveryStatus

log = logging.getLogger(__name__)

WAITS = (
    *(seconds * SECOND for seconds in (5, 30)),
    *(minutes * MINUTE for minutes in (2, 10, 30)),
    *(hours * HOUR for hours in (1, 2, 4, 8, 8)),
)
JITTER = 0.1
# Longer than the function's timeout, so a lease never runs out under a live attempt.
LEASE = MINUTE
MAX_LEASES = 50
RETENTION = 7 * clock.DAY

_KEPT_CRASHING = Failure(code="internal_error", message="Our own handler kept failing.")


def enqueue(owner: Owner, url: str, frame: Frame, number: int) -> None:
    """Deliver `frame`, unless its topic already has a delivery with this number."""
    now = clock.now()
    delivery = Delivery.at(
        (Delivery.partition(owner, frame["topic"]), f"{number:08d}"),
        owner=owner,
        topic=frame["topic"],
        event_id=frame["id"],
        url=url,
        frame=frame,
        created_at=now,
    )
    delivery = _waiting(delivery, now)
    if commit([delivery.create(), *still_wanted(owner, frame)]):
        queues.send(delivery.message())


def newest_first(owner: Owner, topic: str, query: PageQuery) -> tuple[list[Delivery], str | None]:
    position = query.position()
    older = Delivery.sk < position if position else None
    partition = Delivery.partition(owner, topic)
    found = Delivery.read_range(partition, older, limit=query.limit + 1, backwards=True)
    return query.cut(found, lambda delivery: delivery.sk)


def on_message(message: queues.Message) -> None:
    delivery = Delivery.read(
        (Delivery.partition(message.owner, message.id), message.more["delivery"])
    )
    now = clock.now()
    if delivery is None or delivery.status != DeliveryStatus.PENDING or delivery.leased_until > now:
        return
    kind, _, subject = delivery.topic.partition(":")
    telemetry.tag(webhook_id=delivery.event_id, **{f"{kind}_id": subject})
    if delivery.next_attempt_at > now:
        # SQS delays a message for 15 minutes at most, so a longer wait is a chain of them. A
        # message from before the last attempt must not start a second chain.
        if message.more["attempts"] == str(delivery.attempts):
            queues.send(delivery.message())
    elif delivery.leases >= MAX_LEASES:
        _store(_ended(delivery.but(error=_KEPT_CRASHING), DeliveryStatus.FAILED))
    else:
        _attempt(delivery)


def _attempt(delivery: Delivery) -> None:
    from chalicelib.events.webhooks import posting

    secret = signing.secret_of(delivery.org)
    now = clock.now()
    leased = delivery.but(
        leased_until=now + LEASE, leases=delivery.leases + 1, **delivery.due(now + LEASE)
    )
    if not leased.replace().apply().won:
        return
    body = json.dumps(leased.frame, ensure_ascii=False, separators=(",", ":")).encode()
    result = posting.post(leased.url, signing.headers(secret, leased.event_id, body), body)
    tried = leased.but(
        leased_until=0,
        attempts=leased.attempts + 1,
        last_attempt_at=now,
        response_status=result.status,
        error=result.error,
    )
    if result.error is None:
        _store(_ended(tried, DeliveryStatus.DELIVERED))
    elif result.final or tried.attempts > len(WAITS):
        _store(_ended(tried, DeliveryStatus.FAILED))
    else:
        wait = WAITS[tried.attempts - 1] * random.uniform(1 - JITTER, 1 + JITTER)
        _store(_waiting(tried, clock.now() + round(wait)))


def _waiting(delivery: Delivery, until: int) -> Delivery:
    return delivery.but(next_attempt_at=until, **delivery.due(until + PATIENCE))


def _ended(delivery: Delivery, status: DeliveryStatus) -> Delivery:
    blank = dict.fromkeys(("url", "frame", "next_attempt_at"))
    ttl = (clock.now() + RETENTION) // SECOND
    return delivery.but(status=status, ttl=ttl, **blank, **delivery.due(None))


def _store(delivery: Delivery) -> None:
    if not delivery.replace().apply().won:
        return
    # No part of the URL is logged: with some receivers even the host is a secret.
    code = delivery.error.code if delivery.error else None
    facts = {"attempts": delivery.attempts, "response_status": delivery.response_status}
    if delivery.status == DeliveryStatus.PENDING:
        log.info("A webhook will be tried again", extra={"code": code, **facts})
        queues.send(delivery.message())
    elif delivery.status == DeliveryStatus.DELIVERED:
        telemetry.count("WebhooksDelivered", "A webhook was delivered", 1, **facts)
    else:
        telemetry.count("WebhooksFailed", "A webhook was given up", 1, code=code, **facts)
