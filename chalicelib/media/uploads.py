"""An upload, from its presigned form to READY or REJECTED."""

import hashlib
from typing import Any

from chalicelib.accounts import user_limits
from chalicelib.core import clock, ids, telemetry
from chalicelib.core.queues import Message
from chalicelib.core.routing import Call
from chalicelib.core.schemas import Failure, expiry
from chalicelib.media import bucket, library
from chalicelib.media.marks import Mark
from chalicelib.media.records import Media, MediaStatus
from chalicelib.media.schemas import Upload

FORM_LIFETIME = clock.HOUR
# A transfer that starts in the form's last second still gets time to finish.
WAIT_FOR_FILE = FORM_LIFETIME + 30 * clock.MINUTE
# How often a pending upload's key is looked at, in case its S3 event was lost.
LOOK_EVERY = 5 * clock.MINUTE
# Well above the limit on images, so that a file that is too large gets a record that says so.
FORM_MAX_BYTES = 256 * 1024 * 1024


def begin(
    call: Call, filename: str, sha256: str | None = None, expires_in_days: int | None = None
) -> Upload:
    now = clock.now()
    media_id = ids.unguessable()
    media = Media.at(
        Media.key_of(media_id),
        id=media_id,
        owner=call.owner,
        status=MediaStatus.PENDING,
        filename=filename,
        sha256=sha256 and sha256.lower(),
        created_at=now,
        expires_at=expiry(now, expires_in_days),
    )
    creation = media.but(**media.due(now + LOOK_EVERY)).creation()
    writes = [*call.idempotency_record(media_id), *creation]
    user_limits.commit_counting(call.owner, "upload", writes)
    return form(media)


def form(media: Media) -> Upload:
    seconds = max(1, (media.created_at + FORM_LIFETIME - clock.now()) // clock.SECOND)
    url, fields = bucket.signed_form(bucket.upload_key(media.id), FORM_MAX_BYTES, seconds)
    received = media.sha256 if media.status == MediaStatus.READY else None
    return Upload(media_id=media.id, url=url, fields=fields, received_sha256=received)


def on_object(key: str) -> None:
    _advance(key.removeprefix(bucket.UPLOADS))


def on_message(message: Message) -> None:
    _advance(message.id)


def on_dead_object(key: str) -> None:
    _give_up(key.removeprefix(bucket.UPLOADS))


def on_dead_message(message: Message) -> None:
    _give_up(message.id)


def _advance(media_id: str) -> None:
    media = Media.read(Media.key_of(media_id))
    telemetry.tag(media_id=media_id, **({"org": media.org} if media else {}))
    if media and media.status == MediaStatus.PENDING and not media.deleting:
        media = _ingest(media)
    elif media and media.status == MediaStatus.READY and media.sha256 is None:
        _note_digest(media)
    _tidy(media_id, media)


def _give_up(media_id: str) -> None:
    failure = Failure.of("internal_error", "The file could not be processed. Upload it again.")
    media = Media.at(Media.key_of(media_id))
    _tidy(media_id, _decide(media, status=MediaStatus.REJECTED, error=failure))


def _ingest(media: Media) -> Media | None:
    from chalicelib.media import imaging

    try:
        data = _original(media)
        if data is None:
            return _keep_waiting(media)
        digest = hashlib.sha256(data).hexdigest()
        if media.sha256 not in (None, digest):
            message = f"The file's SHA-256 is {digest}, but the request declared {media.sha256}."
            raise imaging.BadImage(message, code="digest_mismatch")
        picture = imaging.decode(data)
        mark = Mark(source_type=imaging.source_type_of(data))
        del data
        stored = imaging.marked(imaging.to_stored(picture), mark)
        thumbnail, placeholder = imaging.to_previews(picture)
        thumbnail = imaging.marked(thumbnail, mark)
        for_models = imaging.to_model_input(picture)
        del picture
    except imaging.BadImage as error:
        failure = Failure.of(error.code, error.message)
        return _decide(media, status=MediaStatus.REJECTED, error=failure)
    input_key = bucket.input_key(media.id, for_models.extension)
    bucket.put(bucket.file_key(media.id, stored.extension), stored.data, stored.content_type)
    bucket.put(bucket.thumbnail_key(media.id), thumbnail.data, thumbnail.content_type)
    bucket.put(input_key, for_models.data, for_models.content_type)
    return _decide(
        media,
        status=MediaStatus.READY,
        extension=stored.extension,
        content_type=stored.content_type,
        width=stored.width,
        height=stored.height,
        size=len(stored.data),
        placeholder=placeholder,
        stored_mark=mark,
        input_key=input_key,
        sha256=digest,
    )


def _original(media: Media) -> bytes | None:
    """The first file to be ingested. A form can be posted twice; every copy is made from this."""
    from chalicelib.media import imaging

    download = bucket.get(bucket.upload_key(media.id))
    if download is None:
        return None
    with download:
        imaging.check_upload_size(download.size, download.body.read)
        data = download.body.read()
    key = bucket.original_key(media.id)
    return data if bucket.put_if_absent(key, data) else bucket.read(key)


def _note_digest(media: Media) -> None:
    """An earlier release kept none, and a client that sends its file again is waiting for it."""
    if media.is_result or media.deleting:
        return
    if original := bucket.read(bucket.original_key(media.id)):
        digest = hashlib.sha256(original).hexdigest()
        media.change([Media.sha256.set(digest)], Media.status == MediaStatus.READY).apply()


def _keep_waiting(media: Media) -> Media | None:
    now = clock.now()
    if now < media.created_at + WAIT_FOR_FILE:
        return _decide(media, **media.due(now + LOOK_EVERY))
    failure = Failure.of("upload_expired", "No file arrived before the upload form expired.")
    return _decide(media, status=MediaStatus.REJECTED, error=failure)


def _decide(media: Media, **values: Any) -> Media | None:
    pending = (Media.status == MediaStatus.PENDING) & Media.deleting.does_not_exist()
    return media.change(media.setting(**values), pending).apply().record


def _tidy(media_id: str, media: Media | None) -> None:
    """Remove the files that the decision left without a use. The record is due until then."""
    if media is None or media.status == MediaStatus.REJECTED:
        bucket.delete(bucket.keys_of(media_id))
    elif media.deleting:
        pass
    elif media.status == MediaStatus.PENDING:
        return
    elif not media.is_result:
        bucket.delete([bucket.upload_key(media_id)])
    library.collect(media_id)
