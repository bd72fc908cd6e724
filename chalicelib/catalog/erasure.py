"""Erasing a user's catalog entries."""

from collections.abc import Callable

from chalicelib.accounts.ownership import Ownership
from chalicelib.catalog import entries
from chalicelib.catalog.records import KINDS, Entry
from chalicelib.core import ids
from chalicelib.core.owner import Owner


def erase_entry(owner: Owner, row: Ownership) -> bool:
    if entry := Entry.read(row.thing):
        entries.remove(row.sk.partition(ids.SEPARATOR)[0], entry)
    else:
        row.remove().apply()
    return True


ERASERS: dict[str, Callable[[Owner, Ownership], bool]] = dict.fromkeys(KINDS, erase_entry)
