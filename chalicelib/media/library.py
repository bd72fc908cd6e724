"""Finding media, counting what refers to it, and deleting it."""

from typing import Any

from chalicelib.accounts.ownership import Ownership
from chalicelib.core import clock, queues
from chalicelib.core.errors import BadRequest, NotFound
from chalicelib.core.owner import Owner
from chalicelib.core.queues import Message
from chalicelib.core.sweeper import PATIENCE
from chalicelib.core.writes import Write, commit, tries
from chalicelib.media import cdn, orphans, reference_shards, referrers
from chalicelib.media.records import Media, MediaStatus, ReferenceShard

PURGE_STEP = "cdn_purge"


def find(owner: Owner, media_id: str) -> Media:
    media = Media.read(Media.key_of(media_id))
    if media is None or not owner.owns(media) or media.deleting:
        raise NotFound("media")
    return media


def ready(owner: Owner, media_id: str, field: str) -> Media:
    """The media that a request's `field` names, if it can be used."""
    try:
        media = find(owner, media_id)
    except NotFound:
        raise _unknown(field) from None
    if media.status == MediaStatus.PENDING:
        message = "is still PENDING: upload its file and wait until it is READY"
        raise BadRequest.field(field, message, code="media_not_ready")
    if media.status == MediaStatus.REJECTED:
        message = f"was REJECTED: {media.error.message}"
        raise BadRequest.field(field, message, code="media_not_ready")
    return media


def add_reference(media: Media, field: str, referrer_id: str) -> Write[Any]:
    """Commit this with the record that refers to the media. It loses to a deletion, cleanly."""
    if shard := reference_shards.pick(media):
        return shard.change([ReferenceShard.references.add(1)], refusal=lambda _: _unknown(field))
    has_room = len(media.referrers) < referrers.MOST_NAMED
    return media.change(
        [Media.references.add(1), *([Media.referrers.add({referrer_id})] if has_room else [])],
        Media.deleting.does_not_exist(),
        refusal=lambda _: _unknown(field),
    )


def drop_reference(media_id: str, referrer_id: str) -> Write[Any]:
    """Commit this with the removal of the record that referred to the media, then `collect`."""
    media = Media.at(Media.key_of(media_id))
    counted = [Media.references.add(-1), *media.setting(**media.due(clock.now() + PATIENCE))]
    return media.change([*counted, Media.referrers.delete({referrer_id})])


def delete(owner: Owner, media_id: str) -> None:
    media = _condemn(find(owner, media_id))
    if media is None:
        return
    if not media.deleting:
        raise referrers.refusal(owner, media)
    _erase(media)


def collect(media_id: str) -> None:
    """Finish a deletion, or start one for a result or an expired upload that nothing refers to."""
    media = Media.read(Media.key_of(media_id))
    if media is None:
        return
    # Asked once: an upload that expires during this call has to stay due.
    unwanted = media.is_result or media.has_expired
    if unwanted and media.references <= 0 and not media.deleting:
        media = _condemn(media)
    if media is None or media.due_at is None:
        return
    if media.deleting:
        _erase(media)
    else:
        # A dropped reference or a deletion that has come in since the read keeps it due.
        same = (Media.references == media.references) & Media.deleting.does_not_exist()
        # Once it has expired, its last reference brings it back here.
        waiting = media.expiring(None if unwanted else media.expires_at)
        media.change(media.setting(**waiting), same).apply()


def on_purge(message: Message) -> None:
    """The last step of a deletion. Until it succeeds the record stays, hidden and due."""
    media = Media.read(Media.key_of(message.id))
    if media and media.deleting and cdn.invalidate(media):
        commit(media.removal())


def erase_users(owner: Owner, row: Ownership) -> bool:
    """Delete an erased user's media, whatever refers to it, and wait for the CDN to drop it."""
    media = Media.read(row.thing)
    if media is None:
        return row.remove().apply().won
    if not media.deleting and (media := _seize(media)) is None:
        return False
    orphans.delete_files(media)
    if cdn.may_have_copies(media) and not cdn.invalidate(media):
        return False
    return commit(media.removal())


def _seize(media: Media) -> Media | None:
    """Mark the media as `deleting`, with its whole count on itself. None if it has changed."""
    parts = reference_shards.read(media) if media.reference_shards else []
    references = media.references + sum(part.references for part in parts)
    changes = {"deleting": True, "references": references, "reference_shards": None}
    seized = media.but(**changes, **media.due(clock.now() + PATIENCE))
    shards = Media.reference_shards
    unchanged = (
        (Media.references == media.references)
        & (Media.status == media.status)
        & Media.deleting.does_not_exist()
        & (Media.derived == media.derived if media.derived else Media.derived.does_not_exist())
        & (shards.exists() if media.reference_shards else shards.does_not_exist())
    )
    removals = [part.remove(ReferenceShard.references == part.references) for part in parts]
    return seized if commit([seized.put(unchanged), *removals]) else None


def _condemn(media: Media) -> Media | None:
    """Mark the media as `deleting`, unless something refers to it. Returns what is stored."""
    actions = media.setting(deleting=True, **media.due(clock.now() + PATIENCE))
    stored: Media | None = media
    if not media.reference_shards:
        unused = (Media.references == 0) & Media.reference_shards.does_not_exist()
        stored = media.change(actions, unused).apply().record
    for _ in tries():
        if stored is None or stored.deleting or not stored.reference_shards:
            break
        parts = reference_shards.read(stored)
        # If some are missing, another deletion has won.
        if len(parts) == stored.reference_shards:
            if stored.references + sum(part.references for part in parts):
                break
            removals = [part.remove(ReferenceShard.references == part.references) for part in parts]
            commit([stored.change(actions, Media.references == stored.references), *removals])
        stored = Media.read(media.key)
    return stored


def _erase(media: Media) -> None:
    orphans.delete_files(media)
    if cdn.may_have_copies(media):
        # One request can delete dozens of files, and must not wait for CloudFront on each.
        queues.send(Message(PURGE_STEP, media.id, media.owner))
    else:
        commit(media.removal())


def _unknown(field: str) -> BadRequest:
    return BadRequest.field(field, "there is no such media")
