"""Things that an admin can share with every user: catalog entries and stored workflows.

They are keyed and listed under the organization, whoever made them. A user's list is that user's
ownership rows, merged with the rows that the organization keeps of what is shared.
"""

from typing import Any, Self
from urllib.parse import unquote

from pynamodb.attributes import BooleanAttribute, UnicodeAttribute

from chalicelib.accounts import ownership, users
from chalicelib.accounts.ownership import Ownership
from chalicelib.core import ids, paging
from chalicelib.core.errors import BadRequest, Forbidden, NotFound
from chalicelib.core.owner import Owner
from chalicelib.core.paging import PageQuery
from chalicelib.core.table import Key, Record
from chalicelib.core.writes import Write


class ShareableRecord(Record):
    """Its partition key is made by its organization's `key`."""

    id = UnicodeAttribute()
    user = UnicodeAttribute(null=True)
    shared = BooleanAttribute(null=True)

    @property
    def owner(self) -> Owner:
        return Owner(unquote(self.pk.split(ids.SEPARATOR)[1]), self.user)

    @classmethod
    def to_use(cls, asker: Owner, key: Key, noun: str) -> Self:
        found = cls.read(key)
        if found is None or not asker.may_use(found):
            raise NotFound(noun)
        return found

    @classmethod
    def to_change(cls, asker: Owner, key: Key, noun: str) -> Self:
        found = cls.to_use(asker, key, noun)
        if not asker.owns(found):
            raise Forbidden(f"Only an admin may change or delete a shared {noun}.")
        return found

    def with_sharing(self, asker: Owner, shared: bool | None) -> Self:
        """A copy that is shared or not, as asked. None leaves it as it is."""
        if shared and asker.user is not None:
            raise Forbidden.field("shared", "only an admin may share")
        if shared and self.user is not None:
            message = "what a user made is erased with that user, so share a copy of it instead"
            raise BadRequest.field("shared", message)
        return self if shared is None else self.but(shared=shared or None)

    def creation(self, kind: str) -> list[Write[Any]]:
        made = ownership.made(self.owner, kind, self.id, self.key)
        listed = [self._row(kind).put()] if self.shared else []
        return [*users.still_active(self.owner), self.create(), *made, *listed]

    def replacement(self, kind: str, before: Self) -> list[Write[Any]]:
        if self.shared == before.shared:
            return [self.replace()]
        row = self._row(kind)
        return [self.replace(), row.put() if self.shared else row.remove()]

    def removal(self, kind: str) -> list[Write[Any]]:
        """They lose if it has changed since it was read."""
        gone = ownership.gone(self.owner, kind, self.id)
        unlisted = [self._row(kind).remove()] if self.shared else []
        return [self.remove(Record.revision == self.revision), *gone, *unlisted]

    @classmethod
    def page(
        cls, asker: Owner, kind: str, list_pk: str, query: PageQuery
    ) -> tuple[list[Self], str | None]:
        """Newest first: all of the list `list_pk` for an admin, and what a user may use of it."""
        if asker.user is None:
            keys, cursor = paging.newest_first(list_pk, query)
        else:
            keys, cursor = _own_and_shared(asker, kind, query)
        return [found for found in cls.read_many(keys) if asker.may_use(found)], cursor

    def _row(self, kind: str) -> Ownership:
        key = _shared_key(self.owner, kind, self.id)
        return Ownership.at(key, thing_pk=self.pk, thing_sk=self.sk)


def _shared_key(owner: Owner, kind: str, name: str) -> Key:
    return owner.organization.key("shared"), Ownership.key_of(owner, kind, name)[1]


def _own_and_shared(user: Owner, kind: str, query: PageQuery) -> tuple[list[Key], str | None]:
    rows: list[Ownership] = []
    for partition, first in (Ownership.key_of(user, kind, ""), _shared_key(user, kind, "")):
        last = first + (query.position() or "~")
        found = Ownership.read_range(
            partition, Ownership.sk.between(first, last), limit=query.limit + 2, backwards=True
        )
        rows += (row for row in found if row.sk != last)
    rows.sort(key=lambda row: row.sk, reverse=True)
    page, cursor = query.cut(rows, lambda row: row.name)
    return [row.thing for row in page], cursor
