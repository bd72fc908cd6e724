"""A decoded image, still in the colour space it came in."""

from dataclasses import dataclass, field
from typing import Self

from PIL import Image

from chalicelib.media.imaging import colour
from chalicelib.media.imaging.profiles import DISPLAY_P3, SRGB

Box = tuple[float, float, float, float]

_GREY_MODES = ("1", "L", "LA", "La")


@dataclass(frozen=True, eq=False)
class Picture:
    """Upright 8-bit pixels (L, LA, RGB, RGBA or CMYK), their ICC profile and no other metadata.

    Colour is converted on the way out, so that each output is one transform from the original.
    """

    pixels: Image.Image
    profile: bytes = field(repr=False)

    @classmethod
    def from_srgb(cls, image: Image.Image) -> Self:
        """A picture of what `image` holds now; drawing on it later changes nothing here."""
        return cls.adopt(image.copy(), SRGB)

    @classmethod
    def adopt(cls, image: Image.Image, profile: bytes) -> Self:
        """Like `from_srgb` for any profile, but takes `image` over to save a copy."""
        image = _without_unused_alpha(_plain_mode(_eight_bit(image)))
        image.info = {}
        return cls(image, profile)

    @property
    def size(self) -> tuple[int, int]:
        return self.pixels.size

    @property
    def has_alpha(self) -> bool:
        """Whether any pixel is less than opaque."""
        return self.pixels.mode in ("LA", "RGBA")

    def resized(self, size: tuple[int, int], box: Box | None = None) -> Self:
        pixels = self.pixels.resize(size, Image.Resampling.LANCZOS, box, reducing_gap=3)
        return type(self)(pixels, self.profile)

    def to_p3(self) -> Image.Image:
        """A new RGB or RGBA image in Display P3."""
        return self._new_image(DISPLAY_P3)

    def to_srgb(self) -> Image.Image:
        """A new RGB or RGBA image in sRGB."""
        return self._new_image(SRGB)

    def _new_image(self, target: bytes) -> Image.Image:
        image = colour.convert(self.pixels, self.profile, target)
        return image.copy() if image is self.pixels else image


def _eight_bit(image: Image.Image) -> Image.Image:
    """Scales deep grey down; `convert` would clip it to white. Deep colour arrives as 8-bit."""
    if image.mode == "F":
        return image.point(lambda level: level * 255 + 0.5).convert("L")
    if not image.mode.startswith("I"):
        return image
    levels = image.convert("I")
    grey = levels.point([(level + 128) // 257 for level in range(65536)], "L")
    if (clear := image.info.get("transparency")) is not None:
        grey.putalpha(levels.point([255 * (level != clear) for level in range(65536)], "L"))
    grey.info = {}
    return grey


def _plain_mode(image: Image.Image) -> Image.Image:
    if image.mode == "CMYK":
        return image
    mode = "L" if image.mode in _GREY_MODES else "RGB"
    if image.has_transparency_data:
        mode += "A"
    return image if image.mode == mode else image.convert(mode)


def _without_unused_alpha(image: Image.Image) -> Image.Image:
    if image.mode in ("LA", "RGBA") and image.getchannel("A").getextrema() == (255, 255):
        return image.convert(image.mode.removesuffix("A"))
    return image
