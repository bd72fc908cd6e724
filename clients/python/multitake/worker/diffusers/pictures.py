"""Pictures on their way into a model and out of it."""

import io
import math
from dataclasses import dataclass

from PIL import Image, ImageOps, ImageStat

from multitake.worker.backend import TaskError

Size = tuple[int, int]

LONGEST_SIDE = 4096


@dataclass(frozen=True)
class Canvas:
    """The sizes at which a model draws well."""

    # The side of the square that it was trained on, and what each side must be a multiple of.
    side: int
    multiple: int
    # The least and the most area, as shares of that square's.
    least: float
    most: float

    def size_for(self, asked: Size, width: int | None = None, height: int | None = None) -> Size:
        """`width` and `height` are the user's own choice of the size to draw at."""
        share = asked[0] * asked[1] / self.side**2
        if width or height:
            scale = width / asked[0] if width else (height or 0) / asked[1]
        else:
            scale = 1 if self.least <= share <= self.most else 1 / math.sqrt(share)
        wide, high = width or asked[0] * scale, height or asked[1] * scale
        shrink = min(1, LONGEST_SIDE / max(wide, high))
        return self._rounded(wide * shrink), self._rounded(high * shrink)

    def _rounded(self, side: float) -> int:
        return max(1, round(side / self.multiple)) * self.multiple


def read(data: bytes, role: str) -> Image.Image:
    try:
        return ImageOps.exif_transpose(Image.open(io.BytesIO(data)))
    except (OSError, ValueError, Image.DecompressionBombError) as error:
        raise TaskError(f"The {role} image cannot be read: {error}") from error


def is_transparent(image: Image.Image) -> bool:
    return image.has_transparency_data and any(
        image.convert("RGBA").getchannel("A").histogram()[:255]
    )


def opaque(image: Image.Image) -> Image.Image:
    """On white, or on black if it is itself white, as chalk lines are."""
    if not is_transparent(image):
        return image.convert("RGB")
    image = image.convert("RGBA")
    seen = ImageStat.Stat(image.convert("L"), image.getchannel("A"))
    ground = "black" if seen.count[0] and seen.mean[0] > 245 else "white"
    return Image.alpha_composite(Image.new("RGBA", image.size, ground), image).convert("RGB")


def same_shape(one: Size, other: Size) -> bool:
    return math.isclose(one[0] * other[1], one[1] * other[0], rel_tol=0.03)


def fitted(image: Image.Image, asked: Size, size: Size) -> Image.Image:
    """Cropped to the shape that was asked for, at the size that the model draws."""
    if not same_shape(image.size, asked):
        image = ImageOps.fit(image, asked, Image.Resampling.LANCZOS)
    return image.resize(size, Image.Resampling.LANCZOS)


def coarse_mask(mask: Image.Image, size: Size, cell: int) -> Image.Image:
    """Grown to whole cells. A pipeline samples one pixel in each, and would miss a thin line."""
    cells = mask.convert("F").resize((size[0] // cell, size[1] // cell), Image.Resampling.BOX)
    marked = cells.point(lambda share: share * 1e6).convert("L").point([0] + [255] * 255)
    return marked.resize(size, Image.Resampling.NEAREST)


def png(image: Image.Image, size: Size) -> bytes:
    file = io.BytesIO()
    image.resize(size, Image.Resampling.LANCZOS).save(file, "PNG", compress_level=1)
    return file.getvalue()
