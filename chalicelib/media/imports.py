"""Media whose file comes with the request or from a URL. It goes on as an upload does."""

import base64
import re
from typing import Any
from urllib.parse import unquote, unquote_to_bytes

from chalicelib.core import clock, downloads, ids, queues
from chalicelib.core.errors import ApiError, BadRequest
from chalicelib.core.routing import Call
from chalicelib.core.sweeper import PATIENCE
from chalicelib.core.writes import Write
from chalicelib.media import bucket, fetching, orphans, uploads
from chalicelib.media.records import Media

MAX_URL = 8_192
# Media with no name at all is a result, which goes when nothing refers to it.
UNNAMED = "image"
_PICTURE_NAME = re.compile(r"(?i)[^/\\]{1,250}\.(jpe?g|png|webp|gif|avif|hei[cf]|tiff?|bmp)")


def from_bytes(
    call: Call,
    data: bytes,
    filename: str,
    expires_in_days: int | None = None,
    *,
    sha256: str | None = None,
) -> Media:
    """The file is stored before its record, so that a record never waits for one that was lost.

    Until the record takes its place, an orphan stands for the file.
    """
    media_id = ids.unguessable()
    orphan = orphans.of(call.owner, media_id)
    orphan.put().apply()
    key = bucket.upload_key(media_id)
    bucket.put(key, data, "application/octet-stream", {uploads.AHEAD_OF_RECORD: "true"})
    try:
        return _begin(call, media_id, filename, sha256, expires_in_days, orphan.remove())
    except ApiError as refusal:
        if refusal.status < 500:
            bucket.delete([key])
            orphan.remove().apply()
        raise


def from_url(
    call: Call,
    url: str,
    filename: str | None = None,
    expires_in_days: int | None = None,
    *,
    sha256: str | None = None,
    field: str = "url",
) -> Media:
    """Takes an `https:` or a `data:` URL. A bad one is a 400 that names `field`."""
    url = url.strip()
    if url[:5].lower() == "data:":
        data = _decode(url, field)
        return from_bytes(call, data, filename or UNNAMED, expires_in_days, sha256=sha256)
    if len(url) > MAX_URL:
        raise BadRequest.field(field, f"must have at most {MAX_URL:,} characters")
    # urllib3 reads such a host only with a package that Lambda's bundle does not have.
    if re.match(r"(?i)https?://[^/?#]*[^\0-\x7f]", url):
        raise BadRequest.field(field, "must have its host in ASCII, as in xn--bcher-kva.example")
    try:
        parts = downloads.parse(url)
    except downloads.BadAddress:
        raise BadRequest.field(field, "must be an https: or a data: URL") from None
    try:
        fetching.check(parts)
    except downloads.BadAddress as error:
        raise BadRequest.field(field, error.message) from None
    name = filename or _name_in(parts.path or "")
    source = parts._replace(fragment=None).url
    return _begin(call, ids.unguessable(), name, sha256, expires_in_days, source_url=source)


def _begin(
    call: Call,
    media_id: str,
    filename: str,
    sha256: str | None,
    days: int | None,
    *also: Write[Any],
    **more: Any,
) -> Media:
    media = uploads.pending(call.owner, media_id, filename or UNNAMED, sha256, days)
    media = media.but(imported=True, **more, **media.due(clock.now() + PATIENCE))
    uploads.accept(call, media, *also)
    queues.send(media.message())
    return media


def _name_in(path: str) -> str:
    """Only what is plainly a picture's name, since any other part of a path can be a secret."""
    name = unquote(path.rpartition("/")[2])
    return name if name.isprintable() and _PICTURE_NAME.fullmatch(name) else UNNAMED


def _decode(url: str, field: str) -> bytes:
    kind, comma, text = url.partition(",")
    if not comma:
        raise BadRequest.field(field, "a data: URL needs a comma before its data")
    data = unquote_to_bytes(text)
    if not kind.lower().rstrip().endswith("base64"):
        return data
    # `base64` breaks its lines, and some encoders drop the padding or use the alphabet for URLs.
    data = b"".join(data.split()).rstrip(b"=")
    try:
        return base64.b64decode(data + b"=" * (-len(data) % 4), altchars=b"-_", validate=True)
    except ValueError:
        raise BadRequest.field(field, "the data: URL's data is not valid base64") from None
