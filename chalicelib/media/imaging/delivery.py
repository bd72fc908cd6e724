"""A stored file in another size or format: a rendition, or an export of an exact size."""

import zlib
from typing import Literal

from PIL import Image

from chalicelib.media.imaging import colour, jpegs, libwebp, xmp
from chalicelib.media.imaging.decoding import decode
from chalicelib.media.imaging.encoding import Encoded, is_stored_form, marked, save, to_stored
from chalicelib.media.imaging.limits import MAX_SIDE, BadImage, check_dimensions
from chalicelib.media.imaging.picture import Picture
from chalicelib.media.imaging.profiles import DISPLAY_P3, SRGB
from chalicelib.media.marks import Mark

Format = Literal["webp", "jpg", "png"]
Fit = Literal["contain", "cover"]
Size = tuple[int, int]
Rgba = tuple[int, int, int, int]

MAX_EXPORT_PIXELS = 25_000_000
WHITE: Rgba = (255, 255, 255, 255)

_WEBP_ALPHA = 0x10
_LOSSY = {"method": 2, "quality": 92}
_LOSSLESS = {"lossless": True, "method": 0, "quality": 20}


def to_rendition(data: bytes, width: int | None, format: Format, mark: Mark) -> Encoded:
    """The file's first frame at that width, or at its own if that is less or `width` is None."""
    picture = (_shrunk_while_decoding(data, width) if width else None) or decode(data)
    if width is not None and width < picture.size[0]:
        picture = picture.resized(_scaled(picture.size, width / picture.size[0]))
    if format == "webp":
        return marked(to_stored(picture), mark)
    image = colour.convert(picture.pixels, picture.profile, SRGB)
    if format == "png":
        return _png(image, mark)
    return jpegs.on_white(image, mark, best=width is None)


def export_size(size: Size, width: int | None, height: int | None) -> Size:
    """What `to_export` makes of a picture of `size`. Raises `BadImage` if that is too large."""
    if width and height:
        size = (width, height)
    elif width:
        size = _scaled(size, width / size[0])
    elif height:
        size = _scaled(size, height / size[1])
    if size[0] * size[1] > MAX_EXPORT_PIXELS or max(size) > MAX_SIDE:
        raise BadImage(
            f"The export would be {size[0]:,} x {size[1]:,} px; the limit is "
            f"{MAX_EXPORT_PIXELS // 10**6} megapixels, and {MAX_SIDE:,} px a side.",
            code="side_too_long" if max(size) > MAX_SIDE else "too_many_pixels",
        )
    return size


def to_export(
    data: bytes,
    width: int | None,
    height: int | None,
    fit: Fit,
    background: Rgba,
    format: Format,
    mark: Mark,
    shape: Size | None = None,
    quality: int | None = None,
) -> Encoded:
    """Exactly that size, in sRGB. With one side it keeps its shape, and with none its size.

    `shape` is the size that the picture is known by, where the file may be a larger copy of it.
    With a `quality`, a JPEG or a WebP has that one, and its background's colour may not be exact.
    """
    picture = decode(data)
    shape = shape or picture.size
    size = export_size(shape, width, height)
    picture = _fitted(picture, shape, size, fit if width and height else None)
    image = colour.convert(picture.pixels, picture.profile, SRGB)
    del picture
    left, top = (size[0] - image.width) // 2, (size[1] - image.height) // 2
    inside = (left, top, left + image.width, top + image.height)
    if image.size != size:
        image = _padded(image, size, inside)
    shows_background = image.mode == "RGBA"
    if shows_background and background[3] and (format != "jpg" or background[:3] != WHITE[:3]):
        image = Image.alpha_composite(Image.new("RGBA", size, background), image)
        image = Picture.adopt(image, SRGB).pixels
    if format == "jpg" and quality is not None:
        return jpegs.at_quality(image, mark, quality)
    if format == "jpg":
        return jpegs.on_white(image, mark, best=True, inside=inside)
    if format == "png":
        return _png(image, mark)
    # Lossy WebP holds no colour exactly, and a shop tests the background's.
    options = _LOSSLESS if shows_background else _LOSSY
    if quality is not None:
        options = _LOSSY | {"quality": quality}
    return marked(save(image, "webp", "webp", icc_profile=SRGB, **options), mark)


def _shrunk_while_decoding(data: bytes, width: int) -> Picture | None:
    """The short cut for an opaque stored file. With transparency, hidden colours would show."""
    if not is_stored_form(data) or data[20] & _WEBP_ALPHA:
        return None
    whole = (int.from_bytes(data[24:27], "little") + 1, int.from_bytes(data[27:30], "little") + 1)
    check_dimensions(*whole)
    # The decoder only averages, which blurs a picture that is shrunk by little.
    if width > 0.75 * whole[0]:
        return None
    pixels = libwebp.decode_shrunk(data, _scaled(whole, width / whole[0]))
    return None if pixels is None else Picture(pixels, DISPLAY_P3)


def _scaled(size: Size, scale: float) -> Size:
    return max(1, round(size[0] * scale)), max(1, round(size[1] * scale))


def _fitted(picture: Picture, shape: Size, size: Size, fit: Fit | None) -> Picture:
    width, height = shape
    scales = (size[0] / width, size[1] / height)
    if fit == "contain":
        size = _scaled(shape, min(scales))
    elif fit == "cover":
        left = max(0, (width - size[0] / max(scales)) / 2)
        top = max(0, (height - size[1] / max(scales)) / 2)
        if max(scales) == 1 and shape == picture.size:
            # Whole pixels are cut out, and not blended with their neighbours.
            left, top = int(left), int(top)
            box = (left, top, left + size[0], top + size[1])
            return Picture(picture.pixels.crop(box), picture.profile)
        left, top = left * picture.size[0] / width, top * picture.size[1] / height
        return picture.resized(size, (left, top, picture.size[0] - left, picture.size[1] - top))
    return picture if size == picture.size else picture.resized(size)


def _padded(image: Image.Image, size: Size, inside: jpegs.Edges) -> Image.Image:
    canvas = Image.new("RGBA", size)
    canvas.paste(image, inside)
    return canvas


def _png(image: Image.Image, mark: Mark) -> Encoded:
    from PIL.PngImagePlugin import PngInfo

    chunks = PngInfo()
    chunks.add(b"sRGB", b"\0")
    if packet := xmp.packet(mark):
        chunks.add(b"iTXt", xmp.PNG_KEYWORD + bytes(5) + packet)
    # After PNG's filters, looking for more than runs doubles the time and saves a photo little.
    return save(image, "png", "png", pnginfo=chunks, compress_type=zlib.Z_RLE)
