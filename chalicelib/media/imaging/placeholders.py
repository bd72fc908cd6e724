"""A picture in a few bytes, for a page to show while the real one loads."""

from base64 import b64encode

from PIL import Image

from chalicelib.media.imaging import colour
from chalicelib.media.imaging.encoding import Encoded, save, thumbnail_sized, to_thumbnail
from chalicelib.media.imaging.picture import Picture
from chalicelib.media.imaging.profiles import SRGB

MAX_PLACEHOLDER_LENGTH = 400
# The longer side. Only noise with transparency needs any but the first, and the last always fits.
_SIDES = (16, 12, 8, 4, 1)


def to_placeholder(picture: Picture) -> str:
    """The `data:` URL of a tiny sRGB WebP, which a browser blurs as it enlarges it."""
    for side in _SIDES:
        scale = min(1, side / max(picture.size))
        width, height = (max(1, round(length * scale)) for length in picture.size)
        tiny = picture.pixels.resize((width, height), Image.Resampling.BOX, reducing_gap=2)
        image = colour.convert(tiny, picture.profile, SRGB)
        data = save(image, "webp", "webp", quality=70, alpha_quality=30, method=4).data
        url = f"data:image/webp;base64,{b64encode(data).decode()}"
        if len(url) <= MAX_PLACEHOLDER_LENGTH:
            break
    return url


def to_previews(picture: Picture) -> tuple[Encoded, str]:
    """The thumbnail and the placeholder, from one pass over the picture."""
    small = thumbnail_sized(picture)
    return to_thumbnail(small), to_placeholder(small)
