"""Looking through the whole table and bucket for what a user left."""

import base64
import json
import zlib
from functools import lru_cache

from chalicelib.core.settings import settings
from tests.harness.api import stored_keys, until


def _text(value):
    if "B" not in value:
        return repr(value)
    data = base64.b64decode(value["B"])
    try:
        return zlib.decompress(data).decode()
    except zlib.error:  # It is encrypted, not packed.
        return repr(data)


@lru_cache(100_000)
def _unpacked(stored):
    item = json.loads(stored)
    kind = item.get("kind", {}).get("S")
    return (item["pk"]["S"], item["sk"]["S"]), (kind, " ".join(map(_text, item.values())))


def items(api):
    """Each item's kind and its whole text, by its key.

    They come from the stack's own store, since a `Scan` of all that other tests left is slow.
    """
    return dict(map(_unpacked, api.stack._cloud._store.items(settings().table)))


def kinds_with(api, *words):
    return {kind for kind, text in items(api).values() if any(word in text for word in words)}


def left_of(user, *words):
    """The kinds of record that have the user's name or one of `words`, or are in their partitions.

    The tombstone is the one record there that stays.
    """
    prefix = user.owner.key("")
    own = {kind for (pk, _), (kind, _) in items(user).items() if pk.startswith(prefix)}
    return (own - {"user"}) | kinds_with(user, user.user_id, *words)


def files_of(media_ids):
    return {key for key in stored_keys() if key.split("/")[1] in media_ids}


def erase(api, user):
    assert api.http.delete(f"/api/v1/users/{user.user_id}").status_code == 202
    until(lambda: is_erased(api, user))
    api.stack.wait_until_idle()


def is_erased(api, user):
    return api.http.get(f"/api/v1/users/{user.user_id}").status_code == 404


def erase_by_hand(api, user, queues):
    """While the queues are held. Returns the erasure's message."""
    assert api.http.delete(f"/api/v1/users/{user.user_id}").status_code == 202
    (message,) = (body for body in queues.tasks.take() if "erase_user" in body)
    assert queues.tasks.deliver(message)
    assert is_erased(api, user)
    return message
