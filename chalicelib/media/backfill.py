"""Putting media that was stored without a list on its organization's list.

Only a scan can find it, so this runs once for a table: in a deploy, or when a data folder opens.
"""

from contextlib import suppress
from typing import Any

from chalicelib.core import ids
from chalicelib.core.table import Record
from chalicelib.media.records import Media


class Migration(Record, discriminator="migration"):
    """Says that the migration named in its key has been run to its end."""


def list_older_media(dynamodb: Any, table: str) -> int:
    """Returns how many records it listed. If it is cut short, the next run finishes it."""
    done = Migration.at((ids.key("migration", "media-list"), "migration")).serialize()
    if "Item" in dynamodb.get_item(TableName=table, Key=_key(done), ConsistentRead=True):
        return 0
    pages = dynamodb.get_paginator("scan").paginate(
        TableName=table,
        ConsistentRead=True,
        FilterExpression="#kind = :media AND attribute_not_exists(list_pk)",
        ExpressionAttributeNames={"#kind": "kind"},
        ExpressionAttributeValues={":media": {"S": "media"}},
    )
    count = 0
    for item in (item for page in pages for item in page["Items"]):
        media = Media.from_raw_data(item)
        # It has been deleted since the scan read it.
        with suppress(dynamodb.exceptions.ConditionalCheckFailedException):
            dynamodb.update_item(
                TableName=table,
                Key=_key(item),
                UpdateExpression="SET list_pk = :list, list_sk = :position",
                ConditionExpression="attribute_exists(pk)",
                ExpressionAttributeValues={
                    ":list": {"S": Media.list_of(media.owner)},
                    ":position": {"S": media.position},
                },
            )
            count += 1
    dynamodb.put_item(TableName=table, Item=done)
    return count


def _key(item: dict[str, Any]) -> dict[str, Any]:
    return {"pk": item["pk"], "sk": item["sk"]}
