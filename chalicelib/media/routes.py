"""Routes for uploads and media."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field

from chalicelib.accounts import lists
from chalicelib.accounts.lists import OwnedQuery
from chalicelib.core.errors import ErrorCode
from chalicelib.core.paging import Page
from chalicelib.core.routing import USERS, Call, Routes
from chalicelib.media import library, records, uploads
from chalicelib.media.records import MEDIA
from chalicelib.media.schemas import Media, Upload, UploadRequest

_MediaId = Annotated[str, Field(description="The media's id.", examples=["MEDIA_ID"])]

routes = Routes(
    "Media",
    "Media is an image or a clip that the server keeps. Upload a sketch or a photo, and name it "
    "by its id in other requests.",
)


def _same_upload(call: Call, media_id: str) -> Upload:
    return uploads.form(library.find(call.owner, media_id))


@routes.route(
    "POST",
    "/api/v1/uploads",
    status=201,
    replay=_same_upload,
    errors=[ErrorCode(429, "daily_quota_reached", "The user has started all of today's uploads.")],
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
    return uploads.begin(call, body.filename, body.sha256)


@routes.route("GET", "/api/v1/media", roles=USERS)
def list_media(call: Call, query: OwnedQuery) -> Page[Media]:
    """List media, newest first

    The list has uploads in every status, and the results of generations.
    """
    keys, cursor = lists.newest_first(call.owner, MEDIA, records.Media.list_of(call.owner), query)
    found = (media for media in records.Media.read_many(keys) if not media.deleting)
    return Page[Media](items=list(map(Media.of, found)), next_cursor=cursor)


@routes.route("GET", "/api/v1/media/{id}", roles=USERS)
def get_media(call: Call, id: _MediaId) -> Media:
    """Read a media record

    Use it to learn whether an upload is ready, and to get the address of its file.
    """
    return Media.of(library.find(call.owner, id))


@routes.route(
    "DELETE",
    "/api/v1/media/{id}",
    status=204,
    errors=[
        ErrorCode(
            409, "media_in_use", "A generation, a shot or a catalog entry refers to the media."
        )
    ],
    roles=USERS,
)
def delete_media(call: Call, id: _MediaId) -> None:
    """Delete media and its files

    The stored file, its thumbnail and the original all go.
    """
    library.delete(call.owner, id)
