"""The function behind the CDN. It gets every export, and each rendition that the bucket lacks.

Events and answers are those of a Lambda function URL.
"""

import base64
import json
import logging
import re
from http import HTTPStatus
from typing import Any

from chalicelib.core.errors import ApiError, NotFound, Unavailable
from chalicelib.media import bucket
from chalicelib.media.delivery import exports, filenames, making, renditions
from chalicelib.media.records import Media, MediaStatus

log = logging.getLogger(__name__)

# Lambda answers at most 6 MB, and base64 adds a third. A larger file is fetched from the bucket.
INLINE_BYTES = 4_000_000
_REDIRECT_SECONDS = 300
_PATH = re.compile(r"/(media|exports)/([\w-]{1,128})/(.*)", re.ASCII)
_TOKEN = re.compile(r"[\w-]+\.[\w-]+", re.ASCII)
_NEVER_KEPT = "private, no-store"
# A browser may keep it. The CDN may not: a deletion's invalidation may have passed already.
_KEPT_BY_BROWSERS = f"{bucket.IMMUTABLE}, s-maxage=0"

Answer = dict[str, Any]


def on_request(event: dict[str, Any]) -> Answer:
    try:
        path = _PATH.fullmatch(event["rawPath"])
        if path is None:
            raise NotFound("file")
        kind, media_id, name = path.groups()
        if kind == "media":
            return _rendition(media_id, name)
        return _export(media_id, name, event["requestContext"]["http"]["method"])
    except ApiError as error:
        return _problem(error)
    except Exception:
        log.exception("A rendition or an export could not be made")
        return _problem(Unavailable("The file could not be made. Try again."))


def _rendition(media_id: str, name: str) -> Answer:
    wanted = renditions.BY_NAME.get(name)
    if wanted is None:
        raise NotFound("file")
    media = _ready(media_id)
    if exports.is_clip(media):
        raise NotFound("file: a video or a clip has no renditions")
    data = making.rendition(media, bucket.rendition_key(media.id, name), wanted)
    if len(data) > INLINE_BYTES:
        # The same address, which the bucket answers from here on.
        return _redirect(name)
    content_type = renditions.CONTENT_TYPES[wanted.format]
    return _file(data, {"Content-Type": content_type, "Cache-Control": _KEPT_BY_BROWSERS})


def _export(media_id: str, token: str, method: str) -> Answer:
    if not _TOKEN.fullmatch(token):
        raise exports.altered()
    media = _ready(media_id)
    wanted = exports.verify(media, token)
    key = wanted.key(media.id)
    headers = {
        "Content-Type": renditions.CONTENT_TYPES[wanted.format],
        "Content-Disposition": filenames.attachment(wanted.filename),
        "Cache-Control": _NEVER_KEPT,
    }
    if stored := bucket.get(key):
        with stored:
            if stored.size <= INLINE_BYTES:
                return _file(stored.body.read(), headers)
    elif len(data := making.export(media, wanted)) <= INLINE_BYTES:
        return _file(data, headers)
    operation = "head_object" if method == "HEAD" else "get_object"
    return _redirect(bucket.signed_url(operation, key, _REDIRECT_SECONDS, headers))


def _ready(media_id: str) -> Media:
    media = Media.read(Media.key_of(media_id))
    if media is None or media.deleting or media.status != MediaStatus.READY:
        raise NotFound("file")
    return media


def _file(data: bytes, headers: dict[str, str]) -> Answer:
    body = base64.b64encode(data).decode()
    return {"statusCode": 200, "headers": headers, "body": body, "isBase64Encoded": True}


def _redirect(location: str) -> Answer:
    return {"statusCode": 302, "headers": {"Location": location, "Cache-Control": _NEVER_KEPT}}


def _problem(error: ApiError) -> Answer:
    problem = {
        "type": "about:blank",
        "title": HTTPStatus(error.status).phrase,
        "status": error.status,
        "detail": error.message,
        "code": error.code,
    }
    headers = {"Content-Type": "application/problem+json", "Cache-Control": _NEVER_KEPT}
    body = json.dumps(problem)
    return {"statusCode": error.status, "headers": headers | error.headers, "body": body}
