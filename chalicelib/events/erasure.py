"""Erasing the events and webhook deliveries that outlive a user's deleted things."""

from typing import Any

from chalicelib.accounts import ownership
from chalicelib.accounts.ownership import Eraser, Ownership
from chalicelib.core import clock
from chalicelib.core.owner import Owner
from chalicelib.core.writes import Write
from chalicelib.events.records import LoggedEvent
from chalicelib.events.webhooks.records import Delivery

# Its kind among a user's things.
LOG = "log"
# Well past the last delivery's expiry, and the days that DynamoDB takes to act on that.
REMEMBERED = 30 * clock.DAY


def left_behind(owner: Owner, topic: str) -> list[Write[Any]]:
    """Commit this with the removal of the thing that the topic is named after."""
    log = LoggedEvent.partition(owner, topic), topic
    return ownership.made(owner, LOG, topic, log, ttl=(clock.now() + REMEMBERED) // clock.SECOND)


def _erase_log(owner: Owner, row: Ownership) -> bool:
    log, topic = row.thing
    for partition in (Delivery.partition(owner, topic), log):
        while not ownership.clear_some(partition):
            pass
    return row.remove().apply().won


ERASERS: dict[str, Eraser] = {LOG: _erase_log}
