"""Erasing a user's shots."""

from collections.abc import Callable

from chalicelib.accounts.ownership import Ownership
from chalicelib.core.owner import Owner
from chalicelib.shots import removal
from chalicelib.shots.records import SHOT, Shot


def erase_shot(owner: Owner, row: Ownership) -> bool:
    """With its generations, images, activity and chat. False if some of them are left."""
    if shot := Shot.read(row.thing):
        return removal.remove(shot)
    row.remove().apply()
    return True


ERASERS: dict[str, Callable[[Owner, Ownership], bool]] = {SHOT: erase_shot}
