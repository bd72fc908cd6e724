"""Image bytes in, image bytes out. Nothing here knows about storage or AWS."""

from chalicelib.media.imaging.clips import Clip, inspect_clip, to_animation
from chalicelib.media.imaging.decoding import decode, size_of
from chalicelib.media.imaging.delivery import (
    MAX_EXPORT_PIXELS,
    export_size,
    to_export,
    to_rendition,
)
from chalicelib.media.imaging.encoding import (
    MAX_LOSSLESS_PIXELS,
    Encoded,
    fits_lossless,
    is_stored_form,
    marked,
    to_model_input,
    to_stored,
    to_thumbnail,
)
from chalicelib.media.imaging.formats.containers import check_upload_size
from chalicelib.media.imaging.limits import MAX_BYTES, MAX_PIXELS, MAX_SIDE, BadImage, check_size
from chalicelib.media.imaging.picture import Picture
from chalicelib.media.imaging.placeholders import (
    MAX_PLACEHOLDER_LENGTH,
    to_placeholder,
    to_previews,
)
from chalicelib.media.imaging.xmp import carries, source_type_of, with_mark

__all__ = [
    "MAX_BYTES",
    "MAX_EXPORT_PIXELS",
    "MAX_LOSSLESS_PIXELS",
    "MAX_PIXELS",
    "MAX_PLACEHOLDER_LENGTH",
    "MAX_SIDE",
    "BadImage",
    "Clip",
    "Encoded",
    "Picture",
    "carries",
    "check_size",
    "check_upload_size",
    "decode",
    "export_size",
    "fits_lossless",
    "inspect_clip",
    "is_stored_form",
    "marked",
    "size_of",
    "source_type_of",
    "to_animation",
    "to_export",
    "to_model_input",
    "to_placeholder",
    "to_previews",
    "to_rendition",
    "to_stored",
    "to_thumbnail",
    "with_mark",
]
