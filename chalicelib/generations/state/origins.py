"""How a feature that starts generations takes part in their life."""

from collections.abc import Mapping
from typing import Any

from chalicelib.core.writes import Write
from chalicelib.events.log import Event
from chalicelib.generations.state.batches import Batch
from chalicelib.generations.state.records import Generation, Slot


class Origin:
    """A generation with no origin gets these defaults. Every step must be safe to repeat."""

    # What a generation of this origin belongs to, if that keeps it from being deleted alone.
    noun = ""

    def ending(self, slot: Slot) -> list[Write[Any]]:
        """Writes for the transaction that ends `slot`. They touch only that slot's own rows."""
        return []

    def slot_progressed(self, slot: Slot, fraction: float) -> None:
        """Runs at most twice a second, and may fail."""

    def slot_ended(self, slot: Slot) -> None:
        """Runs before the slot joins the roll-up."""

    def batch_ended(self, batch: Batch) -> None:
        """Runs once every slot has been through `slot_ended`."""

    def reopening(self, before: Batch, slot: Slot, round_: int) -> list[Write[Any]]:
        """Writes for the transaction that retries `slot`, which puts the batch in `round_`."""
        return []

    def reopening_events(self, slot: Slot) -> list[Event]:
        """Events to log in that transaction."""
        return []


_origins: dict[str | None, Origin] = {None: Origin()}


def use(origins: Mapping[str, Origin]) -> None:
    """Name every feature's origins. app.py does."""
    _origins.update(origins.items())


def of(record: Slot | Generation) -> Origin:
    return _origins[record.origin]
