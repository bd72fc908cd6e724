"""sRGB JPEG files whose white ground is exactly 255, right up to the picture's edge.

JPEG's ripples beside an edge go both ways, and a decoder clips those above 255. So the ground is
written brighter than white, where every ripple is clipped. An encoder takes nothing above 255:
it is given the brightness at three quarters of its contrast, with a quantization table three
quarters as coarse, and the file is then given the whole table, which restores the contrast.
"""

from dataclasses import replace

from PIL import Image

from chalicelib.media.imaging import xmp
from chalicelib.media.imaging.encoding import Encoded, save
from chalicelib.media.imaging.profiles import SRGB
from chalicelib.media.marks import Mark

# A little over three quarters, so that the picture's own white rounds up.
_CONTRAST = 191.6 / 255
_TO_SQUEEZED_YCBCR = (
    *(0.299 * _CONTRAST, 0.587 * _CONTRAST, 0.114 * _CONTRAST, 32),
    *(-0.168736, -0.331264, 0.5, 128),
    *(0.5, -0.418688, -0.081312, 128),
)
_BRIGHTER_THAN_WHITE = 246  # Decodes as 285.
# Steps grow with a wave's frequency. These are about as fine as those of quality 94.
_LUMA_STEPS = [3 * (1 + (row + column) // 5) for row in range(8) for column in range(8)]
_CHROMA_STEPS = [min(10, 2 + 2 * (row + column)) for row in range(8) for column in range(8)]
_LUMA_TABLE = b"\xff\xdb\x00\x43\x00"


def on_white(image: Image.Image, mark: Mark, *, best: bool) -> Encoded:
    """From sRGB pixels, RGB or RGBA. `best` is for a shop, and the other for a page."""
    labels = {"icc_profile": SRGB, "xmp": xmp.packet(mark)}
    if image.mode == "RGB":
        quality, subsampling = (94, "4:4:4") if best else (85, "4:2:0")
        return save(image, "jpeg", "jpg", quality=quality, subsampling=subsampling, **labels)
    tables = [_LUMA_STEPS, _CHROMA_STEPS]
    file = save(_squeezed(image), "jpeg", "jpg", qtables=tables, subsampling="4:4:4", **labels)
    return replace(file, data=_with_contrast_restored(file.data))


def _squeezed(image: Image.Image) -> Image.Image:
    flat = Image.new("RGB", image.size, "white")
    flat.paste(image, mask=image)
    luma, blue, red = flat.convert("RGB", _TO_SQUEEZED_YCBCR).split()
    del flat
    luma.paste(_BRIGHTER_THAN_WHITE, mask=image.getchannel("A").point([255] + [0] * 255))
    return Image.merge("YCbCr", (luma, blue, red))


def _with_contrast_restored(data: bytes) -> bytes:
    at = 2
    while not data.startswith(_LUMA_TABLE, at):
        if data[at] != 0xFF:
            raise ValueError("The JPEG encoder wrote no table for brightness.")
        at += 2 + int.from_bytes(data[at + 2 : at + 4])
    at += len(_LUMA_TABLE)
    return data[:at] + bytes(step * 4 // 3 for step in data[at : at + 64]) + data[at + 64 :]
