"""An upload, from its presigned form to READY or REJECTED."""

import hashlib
from typing import Any

from chalicelib.accounts import user_limits
from chalicelib.core import clock, ids, telemetry
from chalicelib.core.owner import Owner
from chalicelib.core.queues import Message
from chalicelib.core.routing import Call
from chalicelib.core.schemas import Failure, expiry
from chalicelib.core.writes import Write
from chalicelib.media import bucket, fetching, library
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
# In the metadata of an imported file, which is stored before its record is.
AHEAD_OF_RECORD = "ahead-of-record"
DOWNLOAD_ROUNDS = 3
BETWEEN_ROUNDS = 30 * clock.SECOND
# The most that a host's `Retry-After` can put a round off.
LONGEST_BETWEEN_ROUNDS = 5 * clock.MINUTE


def begin(
    call: Call, filename: str, sha256: str | None = None, expires_in_days: int | None = None
) -> Upload:
    media = pending(call.owner, ids.unguessable(), filename, sha256, expires_in_days)
    accept(call, media.but(**media.due(media.created_at + LOOK_EVERY)))
    return form(media)


def pending(
    owner: Owner, media_id: str, filename: str, sha256: str | None, expires_in_days: int | None
) -> Media:
    now = clock.now()
    return Media.at(
        Media.key_of(media_id),
        id=media_id,
        owner=owner,
        status=MediaStatus.PENDING,
        filename=filename,
        sha256=sha256 and sha256.lower(),
        created_at=now,
        expires_at=expiry(now, expires_in_days),
    )


def accept(call: Call, media: Media, *also: Write[Any]) -> None:
    writes = [*call.idempotency_record(media.id), *media.creation(), *also]
    user_limits.commit_counting(call.owner, "upload", writes)


def form(media: Media) -> Upload:
    seconds = max(1, (media.created_at + FORM_LIFETIME - clock.now()) // clock.SECOND)
    url, fields = bucket.signed_form(bucket.upload_key(media.id), FORM_MAX_BYTES, seconds)
    received = media.sha256 if media.status == MediaStatus.READY else None
    return Upload(media_id=media.id, url=url, fields=fields, received_sha256=received)


def on_object(key: str) -> None:
    media_id = key.removeprefix(bucket.UPLOADS)
    media = Media.read(Media.key_of(media_id))
    # An import has a message of its own.
    if not (media.imported if media else _is_ahead_of_record(key)):
        _advance(media_id, media)


def on_message(message: Message) -> None:
    _advance(message.id, Media.read(Media.key_of(message.id)))


def on_dead_object(key: str) -> None:
    _give_up(key.removeprefix(bucket.UPLOADS))


def on_dead_message(message: Message) -> None:
    _give_up(message.id)


def _is_ahead_of_record(key: str) -> bool:
    if (download := bucket.get(key)) is None:
        return False
    with download:
        return AHEAD_OF_RECORD in download.metadata


def _advance(media_id: str, media: Media | None) -> None:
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
        data = _downloaded(media) if media.source_url else _original(media)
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
    except (imaging.BadImage, fetching.NotFetched) as error:
        rounds = (media.failed_rounds or 0) + 1
        if isinstance(error, fetching.NotYet) and rounds < DOWNLOAD_ROUNDS:
            asked = min(LONGEST_BETWEEN_ROUNDS, error.wait_seconds * clock.SECOND)
            due = media.due(clock.now() + max(BETWEEN_ROUNDS, int(asked)))
            return _decide(media, failed_rounds=rounds, **due)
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


def _downloaded(media: Media) -> bytes | None:
    """The first file to be stored. An address can give another each time, or work only once."""
    from chalicelib.media.imaging.limits import MAX_BYTES

    key = bucket.original_key(media.id)
    if (data := bucket.read(key)) is not None:
        return data
    try:
        data = fetching.fetch(media.source_url, MAX_BYTES)
    except fetching.NotFetched:
        if (data := bucket.read(key)) is None:
            raise
        return data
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
    if "status" in values:
        values["source_url"] = None
    undecided = (Media.status == MediaStatus.PENDING) & Media.deleting.does_not_exist()
    return media.change(media.setting(**values), undecided).apply().record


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
