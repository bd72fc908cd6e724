"""An export's address. It says what to make, and is signed with a secret of its media's.

Nothing is stored until the address is used, and the file's name is never stored.
"""

import base64
import hashlib
import hmac
import json
import secrets
from dataclasses import dataclass, replace
from typing import Any, Literal

from chalicelib.accounts import user_limits
from chalicelib.core import clock
from chalicelib.core.errors import BadRequest, Forbidden, NotFound
from chalicelib.core.owner import Owner
from chalicelib.core.settings import settings
from chalicelib.media import bucket
from chalicelib.media.delivery import filenames
from chalicelib.media.records import Media, MediaStatus

MAX_PIXELS = 25_000_000
# The most that WebP can store.
MAX_SIDE = 16_383
LIFETIME = 3600 * clock.SECOND


@dataclass(frozen=True)
class ExportSpec:
    """A side that is left out follows the picture's shape. With neither, it keeps its size."""

    width: int | None = None
    height: int | None = None
    fit: Literal["contain", "cover"] = "contain"
    background: tuple[int, int, int, int] = (255, 255, 255, 255)
    format: Literal["jpg", "png", "webp"] = "jpg"
    filename: str | None = None
    # From 0 to 100, for a JPEG or a WebP. Without it, the file is made fit for a shop.
    quality: int | None = None


@dataclass(frozen=True)
class Export:
    """What an address asks for."""

    width: int
    height: int
    fit: Literal["contain", "cover"]
    background: tuple[int, int, int, int]
    format: Literal["jpg", "png", "webp"]
    filename: str
    expires_at: int
    quality: int | None = None

    @classmethod
    def of(cls, *values: Any, **fields: Any) -> "Export":
        """From JSON, which has no tuples."""
        export = cls(*values, **fields)
        red, green, blue, alpha = export.background
        return replace(export, background=(red, green, blue, alpha))

    def key(self, media_id: str) -> str:
        """Exports that differ only in name share a file."""
        colour = bytes(self.background).hex()
        quality = "" if self.quality is None else f"-q{self.quality}"
        name = f"{self.width}x{self.height}-{self.fit}-{colour}{quality}.{self.format}"
        return bucket.exports_folder(media_id) + name


def begin(owner: Owner, media: Media, spec: ExportSpec) -> tuple[str, int]:
    """The address of an export of the owner's media, and when it expires."""
    export = plan(media, spec)
    url = address(media, export)
    user_limits.commit_counting(owner, "export", [])
    return url, export.expires_at


def plan(media: Media, spec: ExportSpec) -> Export:
    if media.status != MediaStatus.READY:
        message = f"This media is {media.status}, and only READY media can be exported."
        raise BadRequest(message, code="media_not_ready")
    if is_clip(media):
        raise BadRequest("This media is a video or a clip. Only a still picture can be exported.")
    width, height = _size(media, spec)
    name = filenames.clean(spec.filename, spec.format, f"{media.id}-{width}x{height}")
    # A side that follows the shape is rounded, which must not leave a line of padding.
    fit = spec.fit if spec.width and spec.height else "cover"
    expires_at = clock.now() + LIFETIME
    quality = None if spec.format == "png" else spec.quality
    return Export(width, height, fit, spec.background, spec.format, name, expires_at, quality)


def address(media: Media, export: Export) -> str:
    claims = _encode(json.dumps([*vars(export).values()], ensure_ascii=False).encode())
    path = f"{bucket.exports_folder(media.id)}{claims}.{sign(media, claims)}"
    return f"{settings().media_url}/{path}"


def sign(media: Media, text: str) -> str:
    return _signature(_secret_of(media), text)


def verify(media: Media, token: str) -> Export:
    """`token` is the last part of an address."""
    claims, _, signature = token.partition(".")
    secret = media.export_secret
    if not secret or not hmac.compare_digest(signature, _signature(secret, claims)):
        raise altered()
    export = Export.of(*json.loads(base64.urlsafe_b64decode(claims + "==")))
    if export.expires_at <= clock.now():
        message = "This export's address has expired. Ask for the export again."
        raise Forbidden(message, code="export_expired")
    return export


def altered() -> Forbidden:
    message = "This export's address has been changed or cut short. Use it as it was given."
    return Forbidden(message, code="invalid_signature")


def is_clip(media: Media) -> bool:
    return bool(media.is_clip) or media.extension != "webp"


def _size(media: Media, spec: ExportSpec) -> tuple[int, int]:
    width, height = spec.width, spec.height
    if width is None:
        width = media.width if height is None else _scaled(media.width, height, media.height)
    if height is None:
        height = _scaled(media.height, width, media.width)
    size = f"the export would be {width:,} x {height:,} px"
    if not 1 <= min(width, height) <= max(width, height) <= MAX_SIDE:
        field = "height" if spec.width is None or 1 <= width <= MAX_SIDE else "width"
        raise BadRequest.field(field, f"{size}, and a side can have 1 to {MAX_SIDE:,} px")
    if width * height > MAX_PIXELS:
        field = "height" if spec.height and not spec.width else "width"
        limit = f"{MAX_PIXELS // 10**6} megapixels"
        raise BadRequest.field(field, f"{size}, and the limit is {limit}: ask for a smaller size")
    return width, height


def _scaled(side: int, wanted: int, other_side: int) -> int:
    return max(1, round(side * wanted / other_side))


def _secret_of(media: Media) -> str:
    if media.export_secret:
        return media.export_secret
    first = Media.export_secret.set(Media.export_secret | secrets.token_urlsafe(32))
    won = media.change([first], Media.deleting.does_not_exist()).apply()
    if not won.won or won.record is None:
        raise NotFound("media")
    return won.record.export_secret


def _signature(secret: str, claims: str) -> str:
    return _encode(hmac.digest(secret.encode(), claims.encode(), hashlib.sha256))


def _encode(data: bytes) -> str:
    return base64.urlsafe_b64encode(data).decode().rstrip("=")
