"""Files that a handler may still write after their owner has given them up.

The handler deletes them itself when it finds that out. This is for when it dies first.
An imported file has an orphan too, from before it is stored until its record is.
"""

from collections.abc import Collection

from pynamodb.attributes import UnicodeAttribute, UnicodeSetAttribute

from chalicelib.core import clock, ids, queues
from chalicelib.core.attributes import IntegerAttribute
from chalicelib.core.owner import Owner
from chalicelib.core.queues import Message
from chalicelib.core.sweeper import PATIENCE
from chalicelib.core.table import Key, OwnedRecord
from chalicelib.media import bucket, cdn
from chalicelib.media.records import Media

ORPHAN_STEP = "stray"
# Longer than any function's timeout.
LAST_WRITER = 330 * clock.SECOND


class Orphan(OwnedRecord, discriminator="stray"):
    id = UnicodeAttribute()
    quiet_at = IntegerAttribute()
    # What `Media.derived` had, since that record is gone by then.
    derived = UnicodeSetAttribute(default=set, null=True)

    @staticmethod
    def key_of(media_id: str) -> Key:
        return ids.key("stray", media_id), "stray"

    def message(self, delay_seconds: float = 0) -> Message:
        return Message(ORPHAN_STEP, self.id, self.owner, delay_seconds=delay_seconds)


def expect(owner: Owner, media_ids: Collection[str]) -> None:
    expected = [of(owner, id_) for id_ in media_ids]
    for orphan in expected:
        orphan.put().apply()
    schedule(expected)


def delete_files(media: Media) -> None:
    """Of media that is marked as `deleting`: now, and again when nothing can be writing them."""
    orphan = of(media.owner, media.id).but(derived=media.derived)
    orphan.put().apply()
    schedule([orphan])
    _delete(media.keys)


def _delete(keys: Collection[str]) -> None:
    """One that ends in a slash stands for all that is in that folder."""
    folders = [key for key in keys if key.endswith("/")]
    bucket.delete(key for key in keys if key not in folders)
    for folder in folders:
        bucket.empty(folder)


def of(owner: Owner, media_id: str) -> Orphan:
    """Store this, and then `schedule` it."""
    quiet_at = clock.now() + LAST_WRITER
    # It names no user, since it can outlive their erasure.
    orphan = Orphan.at(Orphan.key_of(media_id), owner.organization, id=media_id, quiet_at=quiet_at)
    return orphan.but(**orphan.due(quiet_at + PATIENCE))


def schedule(stored: Collection[Orphan]) -> None:
    # Every deleted file has one. Left to the sweeper, they would crowd out work that was lost.
    queues.send(*(orphan.message(LAST_WRITER / clock.SECOND + 1) for orphan in stored))


def on_message(message: Message) -> None:
    orphan = Orphan.read(Orphan.key_of(message.id))
    if orphan is None or orphan.quiet_at > clock.now():
        return
    media = Media.read(Media.key_of(orphan.id))
    if media is None or media.deleting:
        _delete([*bucket.keys_of(orphan.id), *sorted(orphan.derived)])
        if not cdn.invalidate_late(orphan.id, orphan.derived):
            return
    orphan.remove().apply()
