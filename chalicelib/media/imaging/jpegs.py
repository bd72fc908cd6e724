"""sRGB JPEG files whose white padding is exactly 255, right up to the picture's edge.

JPEG works in blocks of 8 by 8 pixels, and ripples spread through a block that holds an edge.

- Brightness: a decoder clips at white, so the ground is written brighter than white, where every
  ripple is clipped. An encoder takes nothing above 255, so it gets three quarters of the contrast
  and of each quantization step. The file then gets the whole steps, which restores the contrast.
- Colour: nothing clips it, so it must be exact. In a block that the padding's edge crosses, colour
  is averaged along that edge. The waves that are left have a step of 1, and err by under a half.
"""

from dataclasses import replace

from PIL import Image

from chalicelib.media.imaging import xmp
from chalicelib.media.imaging.encoding import Encoded, save
from chalicelib.media.imaging.profiles import SRGB
from chalicelib.media.marks import Mark

Edges = tuple[int, int, int, int]  # Left, top, right and bottom.

# A little over three quarters, so that the picture's own white rounds up.
_CONTRAST = 191.6 / 255
_TO_SQUEEZED_YCBCR = (
    *(0.299 * _CONTRAST, 0.587 * _CONTRAST, 0.114 * _CONTRAST, 32),
    *(-0.168736, -0.331264, 0.5, 128),
    *(0.5, -0.418688, -0.081312, 128),
)
_BRIGHTER_THAN_WHITE = 246  # Decodes as 285.
_BLOCK = 8
_WAVES = [(row, column) for row in range(_BLOCK) for column in range(_BLOCK)]
# Steps grow with a wave's frequency. These are about as fine as those of quality 94.
_LUMA_STEPS = [3 * (1 + (row + column) // 7) for row, column in _WAVES]
_CHROMA_STEPS = [min(10, 2 * (row + column)) if row and column else 1 for row, column in _WAVES]
_LUMA_TABLE = b"\xff\xdb\x00\x43\x00"


def on_white(image: Image.Image, mark: Mark, *, best: bool, inside: Edges | None = None) -> Encoded:
    """From sRGB pixels, RGB or RGBA. `best` is for a shop, and the other for a page.

    `inside` is where the picture is, if clear padding lies on two opposite sides of it.
    """
    labels = {"icc_profile": SRGB, "xmp": xmp.packet(mark)}
    if image.mode == "RGB":
        quality, subsampling = (94, "4:4:4") if best else (85, "4:2:0")
        return save(image, "jpeg", "jpg", quality=quality, subsampling=subsampling, **labels)
    tables, planes = [_LUMA_STEPS, _CHROMA_STEPS], _squeezed(image, inside)
    file = save(planes, "jpeg", "jpg", qtables=tables, subsampling="4:4:4", **labels)
    return replace(file, data=_with_contrast_restored(file.data))


def at_quality(image: Image.Image, mark: Mark, quality: int) -> Encoded:
    """An ordinary JPEG, on a white that may ripple."""
    flat = image if image.mode == "RGB" else _flattened(image)
    return save(flat, "jpeg", "jpg", quality=quality, icc_profile=SRGB, xmp=xmp.packet(mark))


def _flattened(image: Image.Image) -> Image.Image:
    flat = Image.new("RGB", image.size, "white")
    flat.paste(image, mask=image)
    return flat


def _squeezed(image: Image.Image, inside: Edges | None) -> Image.Image:
    luma, blue, red = _flattened(image).convert("RGB", _TO_SQUEEZED_YCBCR).split()
    luma.paste(_BRIGHTER_THAN_WHITE, mask=image.getchannel("A").point([255] + [0] * 255))
    if inside:
        for plane in (blue, red):
            _even_out_edges(plane, inside)
    return Image.merge("YCbCr", (luma, blue, red))


def _even_out_edges(plane: Image.Image, inside: Edges) -> None:
    for index, edge in enumerate(inside):
        axis = index % 2
        if edge % _BLOCK == 0 or edge == plane.size[axis]:
            continue
        box = [0, 0, *plane.size]
        box[axis] = edge - edge % _BLOCK
        box[axis + 2] = min(box[axis] + _BLOCK, plane.size[axis])
        across, down = (_BLOCK, 1) if axis else (1, _BLOCK)
        means = plane.reduce((across, down), (box[0], box[1], box[2], box[3]))
        size = (means.width * across, means.height * down)
        plane.paste(means.resize(size, Image.Resampling.NEAREST), (box[0], box[1]))


def _with_contrast_restored(data: bytes) -> bytes:
    at = 2
    while not data.startswith(_LUMA_TABLE, at):
        if data[at] != 0xFF:
            raise ValueError("The JPEG encoder wrote no table for brightness.")
        at += 2 + int.from_bytes(data[at + 2 : at + 4])
    at += len(_LUMA_TABLE)
    return data[:at] + bytes(step * 4 // 3 for step in data[at : at + 64]) + data[at + 64 :]
