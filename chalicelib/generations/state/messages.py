"""A slot's messages.

A sender that has the slot and its generation at hand can inline them, which saves the worker a
read. The copy may be stale, which is safe only for a step whose first write is conditional on the
slot's revision. When that write loses, the worker reads the table.
"""

import base64
import json
import zlib
from dataclasses import replace

from chalicelib.core import clock, queues
from chalicelib.core.queues import Message
from chalicelib.generations.state.records import Generation, Phase, Slot

_FIELD = "records"
# Ten messages are sent together, and SQS bills each 64 KB as a request.
MAX_BYTES = 5800


def wake(*slots: Slot) -> None:
    """Send the message of each slot that waits for a worker."""
    now = clock.now()
    waiting = [slot for slot in slots if slot.phase in (Phase.QUEUED, Phase.JUDGING)]
    queues.send(*(slot.message((slot.start_at - now) / clock.SECOND) for slot in waiting))


def inline(message: Message, generation: Generation, slot: Slot) -> Message:
    """The message as it was, if the records are too large."""
    text = json.dumps(
        [generation.but(request=None).to_dynamodb_dict(), slot.to_dynamodb_dict()],
        separators=(",", ":"),
    )
    if len(text) > MAX_BYTES:  # As with a chain of models, which repeats the params.
        text = base64.b64encode(zlib.compress(text.encode())).decode()
    return (
        replace(message, more=message.more | {_FIELD: text}) if len(text) <= MAX_BYTES else message
    )


def inlined(message: Message) -> tuple[Generation, Slot] | None:
    if (text := message.more.get(_FIELD)) is None:
        return None
    items = json.loads(text if text.startswith("[") else zlib.decompress(base64.b64decode(text)))
    records = Generation(), Slot()
    for record, item in zip(records, items, strict=True):
        record.from_dynamodb_dict(item)
    return records
