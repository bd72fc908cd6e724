"""The one table. Every read here is consistent; every write is a `Write` with a condition."""

import secrets
import zlib
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, ClassVar, Self, cast

from pynamodb.attributes import DiscriminatorAttribute, UnicodeAttribute
from pynamodb.connection import Connection, TableConnection
from pynamodb.connection.base import MetaTable
from pynamodb.expressions.condition import Condition
from pynamodb.expressions.update import Action
from pynamodb.indexes import GlobalSecondaryIndex, KeysOnlyProjection
from pynamodb.models import Model

from chalicelib.core import aws
from chalicelib.core.attributes import IntegerAttribute
from chalicelib.core.owner import Owner
from chalicelib.core.queues import Message
from chalicelib.core.settings import settings
from chalicelib.core.writes import Refusal, Write

FORMAT = 3
# Raising this is safe; lowering it would hide the work that is due in the dropped shards.
DUE_SHARDS = 64
# Expiries have shards of their own in the due index, so that open work never waits behind them.
EXPIRY_SHARDS = tuple(f"expiry-{number}" for number in range(4))

Key = tuple[str, str]


class _SharedConnection(Connection):
    """Sends PynamoDB's calls through our client, whose timeouts fit inside a request."""

    @property
    def client(self) -> Any:
        return aws.dynamodb()


class _Item(Model):
    _shared: ClassVar[TableConnection | None] = None

    class Meta:
        table_name = "(from the settings)"

    pk = UnicodeAttribute(hash_key=True)
    sk = UnicodeAttribute(range_key=True)
    due_shard = UnicodeAttribute(null=True)
    due_at = IntegerAttribute(null=True)
    list_pk = UnicodeAttribute(null=True)
    list_sk = UnicodeAttribute(null=True)

    @property
    def key(self) -> Key:
        return self.pk, self.sk

    @classmethod
    def _get_connection(cls) -> TableConnection:
        name = settings().table
        if _Item._shared is None or _Item._shared.table_name != name:
            schema = IndexEntry._get_schema()
            indexes = [
                {"IndexName": index["index_name"], "KeySchema": index["key_schema"]}
                for index in schema["global_secondary_indexes"]
            ]
            description = MetaTable(
                {
                    "TableName": name,
                    "KeySchema": schema["key_schema"],
                    "AttributeDefinitions": schema["attribute_definitions"],
                    "GlobalSecondaryIndexes": indexes,
                }
            )
            table = TableConnection(name, meta_table=description)
            table.connection = _SharedConnection()
            table.connection.add_meta_table(description)
            _Item.Meta.table_name = name
            _Item._shared = table
        return _Item._shared


class _DueIndex(GlobalSecondaryIndex["IndexEntry"]):
    class Meta:
        index_name = "due"
        projection = KeysOnlyProjection()

    due_shard = UnicodeAttribute(hash_key=True)
    due_at = IntegerAttribute(range_key=True)


class _ListIndex(GlobalSecondaryIndex["IndexEntry"]):
    class Meta:
        index_name = "lists"
        projection = KeysOnlyProjection()

    list_pk = UnicodeAttribute(hash_key=True)
    list_sk = UnicodeAttribute(range_key=True)


class IndexEntry(_Item):
    """The keys of a record, as an index has them. An index lags, so this is only a candidate."""

    due = _DueIndex()
    lists = _ListIndex()


class Record(_Item):
    # Whether it comes due by the clock, and not because its work is late.
    routine: ClassVar[bool] = False

    kind = DiscriminatorAttribute()
    format = IntegerAttribute(default=FORMAT)
    # A fresh token for each whole write. It guards `replace`, and it lets a write whose answer
    # was lost recognise itself when the SDK sends it again.
    revision = UnicodeAttribute(null=True)
    # Seconds, for DynamoDB's clean-up alone: expired items stay readable for days.
    ttl = IntegerAttribute(null=True)

    @classmethod
    def at(cls, key: Key, **attributes: Any) -> Self:
        return cls(pk=key[0], sk=key[1], **attributes)

    @classmethod
    def read(cls, key: Key) -> Self | None:
        item = cls._get_connection().get_item(*key, consistent_read=True).get("Item")
        return cls.from_raw_data(item) if item else None

    @classmethod
    def read_many(cls, keys: Iterable[Key]) -> list[Self]:
        """The records that exist, in the order of `keys`."""
        wanted = list(dict.fromkeys(keys))
        cls._get_connection()
        found = {record.key: record for record in cls.batch_get(wanted, consistent_read=True)}
        return [found[key] for key in wanted if key in found]

    @classmethod
    def read_range(
        cls, pk: str, where: Condition | None = None, *, limit: int, backwards: bool = False
    ) -> Iterator[Self]:
        return cls.query(
            pk, where, consistent_read=True, limit=limit, scan_index_forward=not backwards
        )

    def message(self) -> Message | None:
        """The message that takes this record's open work a step further."""
        return None

    def due(self, at: int | None) -> dict[str, Any]:
        """The attributes that bring the sweeper back at `at`, or never."""
        shard = str(self._spread % DUE_SHARDS)
        return {"due_shard": None if at is None else shard, "due_at": at}

    def expiring(self, at: int | None) -> dict[str, Any]:
        """Like `due`, for a record that has no open work and waits only for its expiry."""
        shard = EXPIRY_SHARDS[self._spread % len(EXPIRY_SHARDS)]
        return {"due_shard": None if at is None else shard, "due_at": at}

    @property
    def _spread(self) -> int:
        return zlib.crc32(f"{self.pk}{self.sk}".encode())

    def setting(self, **values: Any) -> list[Action]:
        """Update actions that give attributes these values; None removes one."""
        attributes = self.get_attributes()
        return [
            attributes[name].remove() if value is None else attributes[name].set(value)
            for name, value in values.items()
        ]

    def but(self, **changes: Any) -> Self:
        """A changed copy. Nothing is written."""
        values = {name: value for name, value in self.attribute_values.items() if name != "kind"}
        return type(self)(**(values | changes))

    def put(self, when: Condition | None = None, *, refusal: Refusal | None = None) -> Write[Self]:
        self.revision = secrets.token_urlsafe(6)
        request = self.get_save_kwargs_from_instance(condition=when)
        return Write("Put", request, type(self), refusal, revision=self.revision)

    def create(self, *, refusal: Refusal | None = None) -> Write[Self]:
        return self.put(Record.pk.does_not_exist(), refusal=refusal)

    def replace(self) -> Write[Self]:
        """Store this changed copy, unless the record has been written since it was read."""
        return self.put(Record.revision == self.revision)

    def change(
        self,
        actions: Sequence[Action],
        when: Condition | None = None,
        *,
        refusal: Refusal | None = None,
    ) -> Write[Self]:
        """Update the stored record. A missing one stays missing."""
        request = self.get_update_kwargs_from_instance(list(actions), condition=_existing(when))
        return Write("Update", request, type(self), refusal)

    def upsert(self, actions: Sequence[Action], when: Condition | None = None) -> Write[Self]:
        """Update the stored record, making it from this one if it is missing."""
        # A counter's default of 0 must not overwrite what is stored.
        fixed = {n: v for n, v in self.attribute_values.items() if v and n not in ("pk", "sk")}
        request = self.get_update_kwargs_from_instance(
            [*self.setting(**fixed), *actions], condition=when
        )
        return Write("Update", request, type(self))

    def tally(self, **amounts: int) -> Write[Self]:
        """Add to counters, making the record if it is missing. It cannot be repeated safely, so it
        belongs in a transaction with a write that happens once.
        """
        attributes = self.get_attributes()
        return self.upsert([attributes[name].add(amount) for name, amount in amounts.items()])

    def check(
        self, when: Condition | None = None, *, refusal: Refusal | None = None
    ) -> Write[Self]:
        """Make a transaction depend on this record without writing it."""
        request = self.get_operation_kwargs_from_class(*self.key, condition=_existing(when))
        return Write("ConditionCheck", request, type(self), refusal)

    def remove(
        self, when: Condition | None = None, *, refusal: Refusal | None = None
    ) -> Write[Self]:
        request = self.get_delete_kwargs_from_instance(condition=when)
        return Write("Delete", request, type(self), refusal)


class OwnedRecord(Record):
    org = UnicodeAttribute()
    user = UnicodeAttribute(null=True)

    @classmethod
    def at(cls, key: Key, owner: Owner | None = None, **attributes: Any) -> Self:
        """Without an owner, it only stands for the stored record in an update or a check."""
        named = {"org": owner.org, "user": owner.user} if owner else {}
        return super().at(key, **named, **attributes)

    @property
    def owner(self) -> Owner:
        return Owner(self.org, self.user)


def _existing(when: Condition | None) -> Condition:
    exists = cast(Condition, Record.pk.exists())
    return exists if when is None else exists & when
