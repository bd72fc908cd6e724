"""Looking through the whole table and bucket for what a user left."""

import zlib

from chalicelib.core import aws
from chalicelib.core.settings import settings
from tests.harness.api import stored_keys, until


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


def kinds_with(*words):
    return {kind for kind, text in items().values() if any(word in text for word in words)}


def left_of(user, *words):
    """The kinds of record that have the user's name or one of `words`, or are in their partitions.

    The tombstone is the one record there that stays.
    """
    own = {kind for (pk, _), (kind, _) in items().items() if pk.startswith(user.owner.key(""))}
    return (own - {"user"}) | kinds_with(user.user_id, *words)


def files_of(media_ids):
    return {key for key in stored_keys() if key.split("/")[1] in media_ids}


def erase(api, user):
    assert api.http.delete(f"/api/v1/users/{user.user_id}").status_code == 202
    until(lambda: is_erased(api, user))
    api.stack.wait_until_idle()


def is_erased(api, user):
    return api.http.get(f"/api/v1/users/{user.user_id}").status_code == 404
