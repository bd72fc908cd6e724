"""Routes for uploads and media."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field

from chalicelib.accounts import lists
from chalicelib.accounts.lists import OwnedQuery
from chalicelib.core import colours, waiting
from chalicelib.core.errors import ApiError, BadRequest, ErrorCode
from chalicelib.core.paging import Page
from chalicelib.core.routing import USERS, Call, Routes
from chalicelib.media import imports, library, originals, records, uploads
from chalicelib.media.records import MEDIA
from chalicelib.media.schemas import (
    Export,
    ExportRequest,
    ImportRequest,
    Media,
    Original,
    Upload,
    UploadRequest,
)

_MediaId = Annotated[str, Field(description="The media's id.", examples=["MEDIA_ID"])]
_QUOTA = ErrorCode(429, "daily_quota_reached", "The user has started all of today's uploads.")
# Lambda takes 6 MiB, which has to hold the headers too.
MOST_IMPORT_BYTES = 6_000_000

routes = Routes(
    "Media",
    "Media is an image or a clip that the server keeps. Upload a sketch or a photo, and name it "
    "by its id in other requests.",
)


class _NoOriginal(ApiError):
    status = 404
    code = "no_original"


def _same_upload(call: Call, media_id: str) -> Upload:
    return uploads.form(library.find(call.owner, media_id))


@routes.route(
    "POST",
    "/api/v1/uploads",
    status=201,
    replay=_same_upload,
    errors=[_QUOTA],
    roles=USERS,
)
def create_upload(call: Call, body: UploadRequest) -> Upload:
    """Start an upload

    Within an hour, POST the answer's `fields` to its `url` as a multipart form, with the file last,
    as the part `file`. Then read the media until it is `READY` or `REJECTED`. The first file
    through a form stands. With an `Idempotency-Key`, send `sha256` too, so that the same key with
    another file is refused.

    The file can be a JPEG, PNG, WebP, GIF, AVIF, HEIC, TIFF or BMP. It is stored as WebP, and an
    animation keeps its first frame. The original is kept, and is never public.
    """
    return uploads.begin(call, body.filename, body.sha256, body.expires_in_days)


def _current(call: Call, media_id: str) -> Media:
    return Media.of(library.find(call.owner, media_id))


def _decided(call: Call, answer: Media, deadline: float) -> Media:
    return waiting.for_end(
        answer,
        lambda: _current(call, answer.id),
        lambda media: media.status != records.MediaStatus.PENDING,
        deadline,
    )


@routes.route(
    "POST",
    "/api/v1/media",
    status=202,
    replay=_current,
    errors=[_QUOTA],
    roles=USERS,
    hold=_decided,
    most_bytes=MOST_IMPORT_BYTES,
)
def import_media(call: Call, body: ImportRequest) -> Media:
    """Make media from a URL

    The server downloads the file, and goes on as with an upload: the media is `PENDING`, and then
    `READY` or `REJECTED`. It counts as an upload. The URL is never shown or logged, and is kept
    only while the media is `PENDING`.
    """
    made = imports.from_url(call, body.url, body.filename, body.expires_in_days, sha256=body.sha256)
    return Media.of(made)


@routes.route("GET", "/api/v1/media", roles=USERS)
def list_media(call: Call, query: OwnedQuery) -> Page[Media]:
    """List media, newest first

    The list has uploads in every status, and the results of generations.
    """
    keys, cursor = lists.newest_first(call.owner, MEDIA, records.Media.list_of(call.owner), query)
    found = (media for media in records.Media.read_many(keys) if not media.deleting)
    return Page[Media](items=list(map(Media.of, found)), next_cursor=cursor)


@routes.route("GET", "/api/v1/media/{id}", roles=USERS, hold=_decided)
def get_media(call: Call, id: _MediaId) -> Media:
    """Read a media record

    Use it to learn whether an upload is ready, and to get the address of its file.
    """
    return _current(call, id)


@routes.route(
    "GET",
    "/api/v1/media/{id}/original",
    errors=[ErrorCode(404, "no_original", "The media is there, but its original is not kept.")],
    roles=USERS,
)
def get_original(call: Call, id: _MediaId) -> Original:
    """Get a short-lived address of the original

    That is an upload's file as it came, or the model's own bytes, with any signed provenance. After
    a mask or a cut-out, the model's bytes show another picture than the result.
    """
    media = library.find(call.owner, id)
    if found := originals.address(media):
        return Original(**vars(found))
    if media.status != records.MediaStatus.READY:
        raise _NoOriginal(f"This media is {media.status}, and only READY media has an original.")
    raise _NoOriginal("This media's original was not kept, or has expired. Its `url` still works.")


@routes.route(
    "POST",
    "/api/v1/media/{id}/exports",
    errors=[
        ErrorCode(400, "media_not_ready", "The media is `PENDING` or `REJECTED`."),
        ErrorCode(429, "daily_quota_reached", "The user has asked for all of today's exports."),
    ],
    roles=USERS,
)
def create_export(call: Call, id: _MediaId, body: ExportRequest) -> Export:
    """Export a picture at an exact size

    The answer's `url` gives a file of exactly that size, up to 25 megapixels, as a named download.
    A smaller picture is enlarged. A clip cannot be exported.
    """
    from chalicelib.media.delivery import exports

    media = library.find(call.owner, id)
    background = colours.rgba("white" if body.background is None else body.background, "background")
    if body.format == "jpg" and background[3] < 255:
        message = "a JPEG has no transparency: give an opaque colour, or the format png or webp"
        raise BadRequest.field("background", message)
    spec = exports.ExportSpec(
        body.width, body.height, body.fit, background, body.format, body.filename
    )
    url, expires_at = exports.begin(call.owner, media, spec)
    return Export(url=url, expires_at=expires_at)


@routes.route(
    "DELETE",
    "/api/v1/media/{id}",
    status=204,
    errors=[
        ErrorCode(
            409,
            "media_in_use",
            "A generation, a shot or a catalog entry refers to the media. See `referenced_by`.",
        )
    ],
    roles=USERS,
)
def delete_media(call: Call, id: _MediaId) -> None:
    """Delete media and its files

    The stored file, its thumbnail, its renditions, its exports and the original all go.
    """
    library.delete(call.owner, id)
