"""The fixed list of renditions."""

from typing import Literal, NamedTuple

Format = Literal["jpg", "png", "webp"]

WIDTHS = (128, 256, 384, 512, 768, 1024, 1536, 2048)
CONTENT_TYPES: dict[Format, str] = {"webp": "image/webp", "jpg": "image/jpeg", "png": "image/png"}


class Rendition(NamedTuple):
    # None keeps the picture's own.
    width: int | None
    format: Format


# `file.webp` is the full-size WebP.
BY_NAME = {
    **{f"w{width}.{kind}": Rendition(width, kind) for width in WIDTHS for kind in CONTENT_TYPES},
    "full.jpg": Rendition(None, "jpg"),
    "full.png": Rendition(None, "png"),
}
