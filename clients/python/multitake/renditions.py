"""The addresses of a picture's renditions. Building one makes no request."""

import re
from typing import Literal, NamedTuple, overload

from multitake.errors import ClientError
from multitake.generated.answers import Attempt, Media, Prediction, ShotImage

WIDTHS = (128, 256, 384, 512, 768, 1024, 1536, 2048)

Picture = Media | Prediction | Attempt | ShotImage | str
Format = Literal["webp", "jpg", "png"]

_FILE = re.compile(r"(?P<folder>.*/media/[^/]+)/[\w-]+\.(?P<extension>\w+)")


class _Source(NamedTuple):
    folder: str
    width: int | None
    is_clip: bool


@overload
def rendition_url(picture: str, width: float | None = None, format: Format = "webp") -> str: ...
@overload
def rendition_url(
    picture: Picture, width: float | None = None, format: Format = "webp"
) -> str | None: ...
def rendition_url(
    picture: Picture, width: float | None = None, format: Format = "webp"
) -> str | None:
    """The smallest rendition that is at least `width` pixels wide, or else the full size.

    It is None while there is no picture. A clip has no renditions, and gives its thumbnail.
    """
    if width is not None and not width > 0:
        raise ValueError(f"`width` must be above 0, and is {width}.")
    source = _source(picture, format)
    return source and _address(source, width, format)


@overload
def srcset(picture: str, format: Format = "webp") -> str: ...
@overload
def srcset(picture: Picture, format: Format = "webp") -> str | None: ...
def srcset(picture: Picture, format: Format = "webp") -> str | None:
    """An `<img>`'s `srcset`: each rendition with its true width, up to the picture's own.

    Where that width is unknown, as for an address, it has the full size alone. A clip gives its
    thumbnail alone. It is None while there is no picture.
    """
    source = _source(picture, format)
    if source is None or source.is_clip or not source.width:
        return source and _address(source, None, format)
    widths = [*(width for width in WIDTHS if width < source.width), source.width]
    return ", ".join(f"{_address(source, width, format)} {width}w" for width in widths)


def _address(source: _Source, width: float | None, format: Format) -> str:
    if source.is_clip:
        return f"{source.folder}/thumbnail.webp"
    # Nothing is enlarged, so every name above the picture's width is the same picture.
    wanted = width and min(width, source.width or width)
    listed = next((each for each in WIDTHS if wanted and each >= wanted), None)
    name = f"w{listed}" if listed else "file" if format == "webp" else "full"
    return f"{source.folder}/{name}.{format}"


def _source(picture: Picture, format: Format) -> _Source | None:
    if format not in ("webp", "jpg", "png"):
        raise ValueError(f"`format` must be webp, jpg or png, and is {format!r}.")
    url: str | None
    match picture:
        case str():
            url = picture
        case Media():
            url = picture.url
        case ShotImage():
            url = picture.image_url
        case _:
            url = picture.result_image_url
    if not url and not isinstance(picture, str):
        return None
    file = _FILE.fullmatch(url or "")
    if file is None:
        raise ClientError("This is not the address of a media file.", code="bad_url")
    is_clip = file["extension"] in ("mp4", "mov", "webm") or getattr(picture, "is_clip", False)
    if is_clip and format != "webp":
        raise ClientError(f"A clip has no {format} rendition.", code="no_rendition")
    return _Source(file["folder"], getattr(picture, "width", None), bool(is_clip))
