"""Changes to older records that only a scan can find, each made once for a table."""

from collections.abc import Callable, Iterator
from typing import Any

from chalicelib.core import ids
from chalicelib.core.table import Record

Item = dict[str, Any]


class Migration(Record, discriminator="migration"):
    """Says that the migration named in its key has been run to its end."""


def once(dynamodb: Any, table: str, name: str, migrate: Callable[[], int]) -> int:
    """How many records `migrate` changed. If it is cut short, the next run calls it again."""
    done = Migration.at((ids.key("migration", name), "migration")).serialize()
    if "Item" in dynamodb.get_item(TableName=table, Key=key_of(done), ConsistentRead=True):
        return 0
    count = migrate()
    dynamodb.put_item(TableName=table, Item=done)
    return count


def lacking(dynamodb: Any, table: str, kind: str, attribute: str) -> Iterator[Item]:
    """Every item of this kind that does not have the attribute."""
    pages = dynamodb.get_paginator("scan").paginate(
        TableName=table,
        ConsistentRead=True,
        FilterExpression="#kind = :kind AND attribute_not_exists(#attribute)",
        ExpressionAttributeNames={"#kind": "kind", "#attribute": attribute},
        ExpressionAttributeValues={":kind": {"S": kind}},
    )
    return (item for page in pages for item in page["Items"])


def key_of(item: Item) -> Item:
    return {"pk": item["pk"], "sk": item["sk"]}
