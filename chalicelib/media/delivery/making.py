"""Making a rendition's or an export's file, so that a deletion of its media never misses it."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import IO, TYPE_CHECKING

from chalicelib.core.errors import NotFound
from chalicelib.media import bucket, originals
from chalicelib.media.delivery.exports import Export
from chalicelib.media.delivery.renditions import Rendition
from chalicelib.media.records import Media

if TYPE_CHECKING:
    from chalicelib.media.imaging import Encoded

# Up to this width, and at three quarters of the picture's or less, the stored file will do.
_SMALL = 512


def rendition(media: Media, key: str, wanted: Rendition) -> bytes:
    def encode() -> "Encoded":
        from chalicelib.media import imaging

        is_small = wanted.width is not None and wanted.width <= min(_SMALL, media.width * 3 // 4)
        render = partial(
            imaging.to_rendition, width=wanted.width, format=wanted.format, mark=media.mark
        )
        best = originals.stored_bytes if is_small else originals.best_bytes
        return _rendered(media, best(media), render)

    return _make(media, key, key, encode)


def export(media: Media, wanted: Export) -> bytes:
    def encode() -> "Encoded":
        from chalicelib.media import imaging

        def render(data: bytes) -> "Encoded":
            frame = wanted.width, wanted.height, wanted.fit, wanted.background
            shape = (media.width, media.height) if media.is_result else None
            return imaging.to_export(data, *frame, wanted.format, media.mark, shape, wanted.quality)

        return _rendered(media, originals.largest_bytes(media), render)

    # There is no end to the sizes, so the record notes only their folder.
    return _make(media, wanted.key(media.id), bucket.exports_folder(media.id), encode)


def _rendered(media: Media, data: bytes, render: Callable[[bytes], "Encoded"]) -> "Encoded":
    from chalicelib.media import imaging

    try:
        return render(data)
    except imaging.BadImage:
        # An earlier version may have let in a kind of file that this one refuses.
        return render(originals.stored_bytes(media))


def _make(media: Media, key: str, noted_as: str, encode: Callable[[], "Encoded"]) -> bytes:
    note(media, noted_as)
    try:
        encoded = encode()
    except originals.MediaGone:
        raise NotFound("file") from None
    store([media.id], key, encoded.data, encoded.content_type)
    return encoded.data


def note(media: Media, key: str) -> None:
    """Have a deletion of the media take this key or folder too. It comes before `store`."""
    if key not in media.derived:
        noting = media.change([Media.derived.add({key})], Media.deleting.does_not_exist())
        if not noting.apply().won:
            raise NotFound("file")


def store(media_ids: Iterable[str], key: str, data: bytes | IO[bytes], content_type: str) -> None:
    bucket.put(key, data, content_type)
    # A deletion may have come and gone meanwhile. If this dies here, its orphan has the key.
    for media_id in media_ids:
        stored = Media.read(Media.key_of(media_id))
        if stored is None or stored.deleting:
            bucket.delete([key])
            raise NotFound("file")
