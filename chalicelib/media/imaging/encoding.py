"""The three forms a picture is written in: stored, thumbnail and model input."""

from dataclasses import dataclass, field, replace
from io import BytesIO

from PIL import Image

from chalicelib.media.imaging import alpha, colour, libwebp, xmp
from chalicelib.media.imaging.formats import containers
from chalicelib.media.imaging.limits import check_dimensions
from chalicelib.media.imaging.picture import Picture
from chalicelib.media.imaging.profiles import DISPLAY_P3, SRGB
from chalicelib.media.marks import Mark

THUMBNAIL_SIDE = 384
LARGEST_PNG_INPUT = 4_200_000  # Pixels; just over 2048 x 2048.
# Pixels; just over 4096 x 4096. Past this, libwebp's alpha coder takes too much memory.
LARGEST_LIBWEBP_ALPHA = 17_000_000
# Above this, a lossless file could pass the limit on an image's bytes.
MAX_LOSSLESS_PIXELS = 12_600_000

# For lossless WebP, quality means effort.
_LOSSLESS = {"lossless": True, "method": 1, "quality": 20}

_STORED_CHUNKS = (
    [b"VP8X", b"ICCP", b"VP8 "],
    [b"VP8X", b"ICCP", b"ALPH", b"VP8 "],
    [b"VP8X", b"ICCP", b"VP8L"],
)
_STORED_FLAGS = (b"\x20\0\0\0", b"\x30\0\0\0")  # A profile; a profile and alpha.


@dataclass(frozen=True)
class Encoded:
    data: bytes = field(repr=False)
    content_type: str
    extension: str  # Without the dot.
    width: int
    height: int


def to_stored(picture: Picture, *, lossless: bool = False) -> Encoded:
    """Full-size Display P3 WebP. Equal pictures give equal bytes."""
    check_dimensions(*picture.size)
    width, height = picture.size
    if picture.has_alpha and not lossless and width * height > LARGEST_LIBWEBP_ALPHA:
        return _with_own_alpha(picture)
    if lossless:
        image = colour.convert(picture.pixels, picture.profile, DISPLAY_P3)
        return save(image, "webp", "webp", icc_profile=DISPLAY_P3, **_LOSSLESS)
    return _framed(_lossy_chunks(picture.pixels, picture.profile), picture.size)


def fits_lossless(picture: Picture) -> bool:
    return picture.size[0] * picture.size[1] <= MAX_LOSSLESS_PIXELS


def to_thumbnail(picture: Picture) -> Encoded:
    """Display P3 WebP, shrunk before its colour is converted so that few pixels are."""
    small = thumbnail_sized(picture)
    return _framed(_lossy_chunks(small.pixels, small.profile), small.size)


def thumbnail_sized(picture: Picture) -> Picture:
    image = picture.pixels
    scale = THUMBNAIL_SIDE / max(image.size)
    if scale < 1:
        size = (max(1, round(image.width * scale)), max(1, round(image.height * scale)))
        image = image.resize(size, Image.Resampling.BICUBIC, reducing_gap=2)
    return Picture(image, picture.profile)


def marked(encoded: Encoded, mark: Mark) -> Encoded:
    """A still or animated WebP with the mark as its only XMP. No pixel is encoded again."""
    return replace(encoded, data=xmp.with_mark(encoded.data, mark))


def to_model_input(picture: Picture) -> Encoded:
    """Full-size sRGB with no profile, since models read the numbers and ignore one."""
    image = colour.convert(picture.pixels, picture.profile, SRGB)
    if picture.has_alpha or image.width * image.height <= LARGEST_PNG_INPUT:
        return save(image, "png", "png", compress_level=1)
    return save(image, "jpeg", "jpg", quality=95, subsampling="4:4:4")


def is_stored_form(data: bytes) -> bool:
    """Whether `data` is framed as `to_stored` frames it, with nothing else but perhaps a mark.

    Only `decode` shows that the pixels inside are sound and within the limits.
    """
    if data[:4] != b"RIFF" or data[8:12] != b"WEBP":
        return False
    if int.from_bytes(data[4:8], "little") != len(data) - 8:
        return False
    try:
        chunks = [c for _, c in zip(range(6), containers.webp_chunks(data), strict=False)]
    except EOFError:
        return False
    has_mark = bool(chunks) and chunks[-1][0] == xmp.WEBP_CHUNK
    if has_mark and not xmp.is_ours(bytes(chunks.pop()[1])):
        return False
    if [name for name, _ in chunks] not in _STORED_CHUNKS:
        return False
    header, profile = bytes(chunks[0][1]), bytes(chunks[1][1])
    if len(header) != 10:
        return False
    flags = bytes([header[0] ^ (xmp.WEBP_FLAG * has_mark)]) + header[1:4]
    return flags in _STORED_FLAGS and profile == DISPLAY_P3


def _lossy_chunks(image: Image.Image, profile: bytes) -> dict[bytes, bytes]:
    mode = "RGBA" if image.mode in ("LA", "RGBA") else "RGB"
    file = libwebp.encode(mode, image.size, colour.packed_p3(image, profile))
    return {name: bytes(content) for name, content in containers.webp_chunks(file)}


def _with_own_alpha(picture: Picture) -> Encoded:
    chunks = _lossy_chunks(_made_opaque(picture.to_p3()), DISPLAY_P3)
    chunks[b"ALPH"] = alpha.chunk_content(picture.pixels.getchannel("A"))
    return _framed(chunks, picture.size)


def _framed(chunks: dict[bytes, bytes], size: tuple[int, int]) -> Encoded:
    has_alpha = b"ALPH" in chunks
    sides = b"".join((side - 1).to_bytes(3, "little") for side in size)
    chunks = chunks | {b"VP8X": _STORED_FLAGS[has_alpha] + sides, b"ICCP": DISPLAY_P3}
    body = b"".join(containers.webp_chunk(name, chunks[name]) for name in _STORED_CHUNKS[has_alpha])
    return Encoded(containers.webp_chunk(b"RIFF", b"WEBP" + body), "image/webp", "webp", *size)


def _made_opaque(image: Image.Image) -> Image.Image:
    """In place. Wholly clear blocks are blanked, as libwebp would: what they hide is not kept."""
    block = 8
    for top in range(0, image.height, 16 * block):
        strip = image.crop((0, top, image.width, min(image.height, top + 16 * block)))
        shown = strip.getchannel("A").point([0] + [255] * 255).reduce(block)
        clear = shown.point([255] + [0] * 255).resize(
            (shown.width * block, shown.height * block), Image.Resampling.NEAREST
        )
        image.paste("grey", (0, top), clear)
    image.putalpha(255)
    return image


def save(image: Image.Image, subtype: str, extension: str, **options: object) -> Encoded:
    buffer = BytesIO()
    # `save` keeps its options on the image object, and threads may share a picture, so each
    # call gets an object of its own over the same pixels.
    image._new(image.im).save(buffer, subtype.upper(), **options)
    return Encoded(buffer.getvalue(), f"image/{subtype}", extension, image.width, image.height)
