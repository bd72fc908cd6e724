"""Images as models get them. Models ignore profiles, so a P3 file would fade with every edit."""

from chalicelib.media import bucket, originals
from chalicelib.media.originals import MediaGone
from chalicelib.media.records import Media, MediaStatus

__all__ = ["MediaGone", "size_of", "srgb_key"]


def srgb_key(media_id: str) -> str:
    """The key of the media's sRGB copy, which is made now if there is none."""
    media = Media.read(Media.key_of(media_id))
    if media and media.input_key:
        return media.input_key

    from chalicelib.media import imaging

    if media is None or media.status != MediaStatus.READY:
        raise MediaGone
    encoded = imaging.to_model_input(originals.best_picture(media))
    key = bucket.input_key(media_id, encoded.extension)
    bucket.put(key, encoded.data, encoded.content_type)
    if not media.change(media.setting(input_key=key), Media.deleting.does_not_exist()).apply().won:
        bucket.delete([key])
        raise MediaGone
    return key


def size_of(data: bytes) -> tuple[int, int]:
    from chalicelib.media import imaging

    return imaging.size_of(data)
