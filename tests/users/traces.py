"""Looking through the whole table and bucket for what a user left."""

import zlib

from chalicelib.core import aws
from chalicelib.core.settings import settings
from tests.harness.api import stored_keys


def _text(value):
    return zlib.decompress(value["B"]).decode() if "B" in value else repr(value)


def items():
    """Each item's kind and its whole text, unpacked, by its key."""
    pages = aws.dynamodb().get_paginator("scan").paginate(TableName=settings().table)
    return {
        (item["pk"]["S"], item["sk"]["S"]): (item["kind"]["S"], " ".join(map(_text, item.values())))
        for page in pages
        for item in page["Items"]
    }


def prefix_of(owner):
    """What the keys of a user's own partitions begin with."""
    return owner.key("")


def kinds_with(*words):
    return {kind for kind, text in items().values() if any(word in text for word in words)}


def files_of(media_ids):
    return {key for key in stored_keys() if key.split("/")[1] in media_ids}
