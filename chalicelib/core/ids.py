"""Identifiers, and the table keys made from them."""

import secrets

from chalicelib.core import clock

SEPARATOR = "#"


def sortable(prefix: str) -> str:
    """An id that sorts by the time it was made."""
    return f"{prefix}_{clock.now_micros():014x}{secrets.token_hex(7)}"


def earliest(prefix: str, millis: int) -> str:
    """Text that sorts before every such id made from that time on, and after all the others."""
    return f"{prefix}_{millis * 1000:014x}"


def shifted(sortable_id: str, millis: int) -> str:
    """Text that sorts among such ids as if this one had been made that much later."""
    prefix, _, rest = sortable_id.partition("_")
    return f"{prefix}_{int(rest[:14], 16) + millis * 1000:014x}{rest[14:]}"


def unguessable() -> str:
    return secrets.token_hex(16)


def key(*parts: str) -> str:
    """Join `parts` so that no choice of names gives two different lists the same key."""
    return SEPARATOR.join(part.replace("%", "%25").replace(SEPARATOR, "%23") for part in parts)
