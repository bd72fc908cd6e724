"""The bytes that a user or a model gave, and the best copy of a picture.

An upload's bytes are its original, and a result's are its master.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

from botocore.exceptions import ClientError

from chalicelib.core import aws, clock
from chalicelib.core.errors import MultitakeError
from chalicelib.core.settings import settings
from chalicelib.media import bucket, file_types
from chalicelib.media.records import Media, MediaStatus

if TYPE_CHECKING:
    from chalicelib.media.imaging import Picture

ADDRESS_SECONDS = 15 * 60


class MediaGone(MultitakeError):
    code = "media_gone"

    def __init__(self) -> None:
        super().__init__("An input image has been deleted.")


@dataclass(frozen=True)
class Original:
    url: str
    content_type: str
    bytes: int
    # When `url` may stop working, in the clock's milliseconds.
    expires_at: int


def address(media: Media) -> Original | None:
    """Where to fetch the bytes as they came. None if they were not kept, or have expired."""
    if media.status != MediaStatus.READY:
        return None
    expires_at = clock.now() + ADDRESS_SECONDS * clock.SECOND
    if media.is_result and not media.content_type.startswith("image/"):
        # A video is stored as it came.
        url = bucket.file_url(media.id, media.extension)
        return Original(url, media.content_type, media.size, expires_at)
    key = (bucket.master_key if media.is_result else bucket.original_key)(media.id)
    place = {"Bucket": settings().bucket, "Key": key}
    try:
        answer = aws.s3().get_object(
            Bucket=settings().bucket, Key=key, Range=f"bytes=0-{file_types.HEAD_BYTES - 1}"
        )
    except ClientError as error:
        if error.response["Error"]["Code"] in ("NoSuchKey", "404"):
            return None
        raise
    with answer["Body"] as body:
        content_type, extension = file_types.of(body.read())
    # S3 can take days to act on a lifecycle rule.
    days = settings().master_days if media.is_result else None
    if days and clock.now() >= media.created_at + days * clock.DAY:
        return None
    served_as = {
        "ResponseContentType": content_type,
        # Nobody has cleaned these bytes, so a browser must not open them as a page.
        "ResponseContentDisposition": f'attachment; filename="{media.id}.{extension}"',
        "ResponseCacheControl": "private, no-store",
    }
    url = aws.s3().generate_presigned_url("get_object", place | served_as, ADDRESS_SECONDS)
    size = int(answer["ContentRange"].rpartition("/")[2])
    return Original(url, content_type, size, expires_at)


def best_picture(media: Media) -> "Picture":
    """The media's picture at the media's size, with the least loss, in its own colour space."""
    from chalicelib.media import imaging

    for data in _as_given(media):
        # An earlier version may have let in a kind of file that this one refuses.
        with suppress(imaging.BadImage):
            return _at_its_size(media, imaging.decode(data))
    return imaging.decode(stored_bytes(media))


def best_copy(media_id: str) -> "Picture":
    """`best_picture`, by id. An upload's original needs no record, so that is tried first."""
    from chalicelib.media import imaging

    if original := bucket.read(bucket.original_key(media_id)):
        with suppress(imaging.BadImage):
            return imaging.decode(original)
    media = Media.read(Media.key_of(media_id))
    if media is None or media.status != MediaStatus.READY:
        raise MediaGone
    return best_picture(media)


def best_bytes(media: Media) -> bytes:
    """A file that decodes to `best_picture`. That is quicker, where only the pixels are needed."""
    from chalicelib.media import imaging

    size = media.width, media.height
    for data in _as_given(media):
        with suppress(imaging.BadImage):
            # A file can be on its side, with a tag that turns it upright.
            if sorted(imaging.size_of(data)) == sorted(size):
                return data
            picture = _at_its_size(media, imaging.decode(data))
            if imaging.fits_lossless(picture):
                return imaging.to_stored(picture, lossless=True).data
    return stored_bytes(media)


def largest_bytes(media: Media) -> bytes:
    """As `best_bytes`, but a master that is larger than its result is not scaled down."""
    return next(_as_given(media), None) or stored_bytes(media)


def _as_given(media: Media) -> Iterator[bytes]:
    """The original or the master, if it is there and shows this picture."""
    if media.is_result and not media.master_is_picture:
        return
    key = (bucket.master_key if media.is_result else bucket.original_key)(media.id)
    if data := bucket.read(key):
        yield data


def _at_its_size(media: Media, picture: "Picture") -> "Picture":
    """A model's picture is scaled down where it is larger than was asked for."""
    size = media.width, media.height
    return picture if picture.size == size else picture.resized(size)


def stored_bytes(media: Media) -> bytes:
    data = bucket.read(bucket.file_key(media.id, "webp"))
    if data is None:
        raise MediaGone
    return data
