"""Putting media that was stored without a list on its organization's list.

Only a scan can find it, so this runs once for a table: in a deploy, or when a data folder opens.
"""

from contextlib import suppress
from typing import Any

from chalicelib.core import migrations
from chalicelib.media.records import Media


def list_older_media(dynamodb: Any, table: str) -> int:
    """Returns how many records it listed. If it is cut short, the next run finishes it."""
    return migrations.once(dynamodb, table, "media-list", lambda: _list(dynamodb, table))


def _list(dynamodb: Any, table: str) -> int:
    count = 0
    for item in migrations.lacking(dynamodb, table, "media", "list_pk"):
        media = Media.from_raw_data(item)
        # It has been deleted since the scan read it.
        with suppress(dynamodb.exceptions.ConditionalCheckFailedException):
            dynamodb.update_item(
                TableName=table,
                Key=migrations.key_of(item),
                UpdateExpression="SET list_pk = :list, list_sk = :position",
                ConditionExpression="attribute_exists(pk)",
                ExpressionAttributeValues={
                    ":list": {"S": Media.list_of(media.owner)},
                    ":position": {"S": media.position},
                },
            )
            count += 1
    return count
