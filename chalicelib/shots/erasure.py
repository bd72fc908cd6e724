"""Erasing a user's shots and projects."""

from collections.abc import Callable

from chalicelib.accounts.ownership import Ownership
from chalicelib.core.owner import Owner
from chalicelib.core.writes import commit
from chalicelib.shots import removal
from chalicelib.shots.projects import PROJECT, Project
from chalicelib.shots.records import SHOT, Shot


def erase_shot(owner: Owner, row: Ownership) -> bool:
    """With its generations, images, activity and chat. False if some of them are left."""
    if shot := Shot.read(row.thing):
        return removal.remove(shot)
    row.remove().apply()
    return True


def erase_project(owner: Owner, row: Ownership) -> bool:
    """Its shots have gone before it."""
    return commit([Project.at(row.thing).remove(), row.remove()])


ERASERS: dict[str, Callable[[Owner, Ownership], bool]] = {SHOT: erase_shot, PROJECT: erase_project}
