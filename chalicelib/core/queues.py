"""Queue messages: sending them, and the loop that a queue's function runs.

A message names a record. The record says what is left to do, so a message can be lost,
repeated or late without harm.
"""

import hashlib
import json
import logging
import math
import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from botocore.exceptions import BotoCoreError, ClientError

from chalicelib.core import aws, telemetry
from chalicelib.core.owner import Owner
from chalicelib.core.settings import settings

log = logging.getLogger(__name__)

BATCH = 10
SEND_TRIES = 3
LONGEST_DELAY_SECONDS = 900
LONGEST_BACKOFF_SECONDS = 300


class Queue(StrEnum):
    TASKS = "tasks"
    INGEST = "ingest"
    WEBHOOKS = "webhooks"

    @property
    def url(self) -> str:
        return {
            Queue.TASKS: settings().tasks_queue_url,
            Queue.INGEST: settings().ingest_queue_url,
            Queue.WEBHOOKS: settings().webhooks_queue_url,
        }[self]


@dataclass(frozen=True)
class Message:
    step: str
    id: str
    owner: Owner
    more: dict[str, str] = field(default_factory=dict)
    queue: Queue = Queue.TASKS
    delay_seconds: float = 0

    @classmethod
    def parse(cls, body: dict[str, Any]) -> "Message":
        owner = Owner(body["org"], body.get("user"))
        return cls(body["step"], body["id"], owner, body.get("more", {}))

    def entry(self, number: int) -> dict[str, Any]:
        body = {"step": self.step, "id": self.id, "org": self.owner.org, "more": self.more}
        if self.owner.user is not None:
            body["user"] = self.owner.user
        return {
            "Id": str(number),
            "MessageBody": json.dumps(body),
            "DelaySeconds": min(LONGEST_DELAY_SECONDS, max(0, math.ceil(self.delay_seconds))),
            # On a standard queue a group makes SQS even out waiting between organizations.
            "MessageGroupId": hashlib.sha256(self.owner.org.encode()).hexdigest()[:32],
        }


def send(*messages: Message) -> bool:
    """False if some were not sent. Their work is only late: it is due, and the sweeper comes."""
    sent = True
    for queue in Queue:
        entries = [m.entry(number) for number, m in enumerate(messages) if m.queue is queue]
        for start in range(0, len(entries), BATCH):
            sent &= _send_batch(queue, entries[start : start + BATCH])
    return sent


def _send_batch(queue: Queue, entries: Sequence[Any]) -> bool:
    for _ in range(SEND_TRIES):
        try:
            answer = aws.sqs().send_message_batch(QueueUrl=queue.url, Entries=entries)
        except (BotoCoreError, ClientError):
            log.exception("A queue could not be reached; the sweeper will take the work up")
            return False
        failed = {entry["Id"] for entry in answer.get("Failed", [])}
        entries = [entry for entry in entries if entry["Id"] in failed]
        if not entries:
            return True
    log.error("A queue refused %d messages; the sweeper will take the work up", len(entries))
    return False


def backoff_seconds(failures: int) -> float:
    """With the default base: 1 to 2 s after the first failure, 2 to 4 s after the second, …"""
    ceiling = min(LONGEST_BACKOFF_SECONDS, settings().retry_base_seconds * 2 ** (failures - 1))
    return random.uniform(ceiling / 2, ceiling)


def consume(
    event: dict[str, Any], handle: Callable[[dict[str, Any]], None], queue: Queue | None = None
) -> dict[str, Any]:
    """Handle each message of a Lambda event, and report the ones that failed.

    A failed message of `queue` comes back after a backoff rather than after the queue's
    visibility timeout, which is sized for a crash. Without `queue`, these are dead letters.
    """
    failures = []
    for record in event["Records"]:
        with telemetry.scope():
            try:
                handle(json.loads(record["body"]))
            except Exception:
                log.exception("A message failed and will be delivered again")
                failures.append({"itemIdentifier": record["messageId"]})
                if queue is not None:
                    _hasten(queue, record)
            finally:
                if queue is None:
                    telemetry.count("DeadLetters", "A dead letter arrived")
    return {"batchItemFailures": failures}


def _hasten(queue: Queue, record: dict[str, Any]) -> None:
    wait = backoff_seconds(int(record["attributes"]["ApproximateReceiveCount"]))
    try:
        aws.sqs().change_message_visibility(
            QueueUrl=queue.url,
            ReceiptHandle=record["receiptHandle"],
            VisibilityTimeout=math.ceil(wait),
        )
    except (BotoCoreError, ClientError):
        log.warning("A failed message keeps its full visibility timeout")
