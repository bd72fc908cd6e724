"""Organizations and API keys in the table. An organization's id is its name."""

from pynamodb.attributes import UnicodeAttribute

from chalicelib.core import ids
from chalicelib.core.attributes import IntegerAttribute
from chalicelib.core.owner import Owner, Role
from chalicelib.core.table import Key, Record

ALL_KEYS = "keys"
# How many shards of the counters a quota shard holds. Each is a row a day in the usage report.
FIRST_COUNTER_SHARDS = 16
MORE_COUNTER_SHARDS = 4


def quota_partition(org: str, shard: int) -> str:
    return ids.key("usage", org, str(shard)) if shard else ids.key("usage", org)


def counter_partition(org: str, counter_shard: int) -> str:
    return quota_partition(
        org, max(0, 1 + (counter_shard - FIRST_COUNTER_SHARDS) // MORE_COUNTER_SHARDS)
    )


class Organization(Record, discriminator="organization"):
    name = UnicodeAttribute()
    created_at = IntegerAttribute()

    @staticmethod
    def key_of(name: str) -> Key:
        return ids.key("org", name), "org"


class ApiKey(Record, discriminator="key"):
    id = UnicodeAttribute()
    org = UnicodeAttribute()
    # SHA-256 is enough: the secret is 256 random bits, so there is nothing to guess from.
    digest = UnicodeAttribute()
    created_at = IntegerAttribute()
    revoked_at = IntegerAttribute(null=True)
    role = UnicodeAttribute(default=Role.ADMIN.value)

    @staticmethod
    def key_of(key_id: str) -> Key:
        return ids.key("key", key_id), "key"


class QuotaCounter(Record, discriminator="gate"):
    """Sorts after the shards of `EndedSlots`, so a query never reads more ended than accepted."""

    accepted = IntegerAttribute(default=0)
    # A UTC day, counted from the epoch, and what `accepted` was when it began.
    day = IntegerAttribute(default=0)
    day_start = IntegerAttribute(default=0)
    max_open_slots = IntegerAttribute(null=True)
    daily_image_quota = IntegerAttribute(null=True)
    # In millionths of a dollar.
    daily_budget = IntegerAttribute(null=True)
    # Rises when a limit is edited, which voids every kept reading.
    edits = IntegerAttribute(default=0)
    # The most quota shards it has had, if over one. It never falls: their counters still count.
    shard_count = IntegerAttribute(null=True, attr_name="lanes")
    # Rises whenever slots go to a quota shard or come back.
    moves = IntegerAttribute(null=True)

    @staticmethod
    def key_of(org: str) -> Key:
        return quota_partition(org, 0), "gate"


class SpareSlots(Record, discriminator="spare-slots"):
    """Slots that the quota counter counts as accepted, and that no request has used yet."""

    slots = IntegerAttribute(default=0)

    @staticmethod
    def key_of(org: str, shard: int) -> Key:
        return quota_partition(org, shard), "spare"


class EndedSlots(Record, discriminator="ended-slots"):
    slots = IntegerAttribute(default=0)

    @staticmethod
    def key_of(org: str, counter_shard: int) -> Key:
        return counter_partition(org, counter_shard), ids.key("ended", str(counter_shard))


class UsageRow(Record):
    images = IntegerAttribute(default=0)
    failed = IntegerAttribute(default=0)
    # How many of the images had a price, and its sum in millionths of a dollar.
    priced = IntegerAttribute(default=0)
    micros = IntegerAttribute(default=0)


class DayUsage(UsageRow, discriminator="day-usage"):
    """In an organization's partitions, and for a user's slots in that user's as well."""

    model = UnicodeAttribute()

    @staticmethod
    def key_of(owner: Owner, day: int, counter_shard: int, model: str) -> Key:
        own = owner.user is not None
        partition = owner.key("usage") if own else counter_partition(owner.org, counter_shard)
        return partition, ids.key("used", f"{day:06d}", f"{counter_shard:02d}", model)

    @property
    def day(self) -> int:
        return int(self.sk.split(ids.SEPARATOR)[1])

    @property
    def counter_shard(self) -> int:
        return int(self.sk.split(ids.SEPARATOR)[2])


class UserDayUsage(UsageRow, discriminator="user-day-usage"):
    """Lets one query say which users spent. It is written and erased with the user's `DayUsage`."""

    user = UnicodeAttribute()

    @staticmethod
    def key_of(owner: Owner, day: int, counter_shard: int) -> Key:
        name = ids.key("by-user", f"{day:06d}", f"{counter_shard:02d}", owner.key("usage"))
        return counter_partition(owner.org, counter_shard), name

    @staticmethod
    def since(day: int) -> tuple[str, str]:
        """The bounds of the sort keys from `day` on."""
        return ids.key("by-user", f"{day:06d}"), ids.key("by-user", "~")
