"""The function behind the CDN. It gets exports, answers, and renditions that the bucket lacks.

Events and answers are those of a Lambda function URL.
"""

import base64
import json
import logging
import re
import time
from http import HTTPStatus
from typing import Any

from chalicelib.core.errors import ApiError, Forbidden, NotFound, Unavailable
from chalicelib.media import bucket
from chalicelib.media.delivery import answers, exports, filenames, making, renditions
from chalicelib.media.records import Media, MediaStatus

log = logging.getLogger(__name__)

# Lambda answers at most 6 MB, and base64 adds a third. A larger file is fetched from the bucket.
INLINE_BYTES = 4_000_000
_REDIRECT_SECONDS = 300
_PATH = re.compile(r"/(media|exports)/([\w-]{1,128})/(.*)", re.ASCII)
_TOKEN = re.compile(r"[\w-]+\.[\w-]+", re.ASCII)
# An answer's address ends in how often it has redirected to itself.
_ANSWER_PATH = re.compile(rf"/{bucket.ANSWERS}([\w-]{{1,128}})/([0-9])", re.ASCII)
# After this long an answer goes on in another invocation, well within the function's 55 seconds.
WORK_SECONDS = 25
# Each uses up one of a client's redirects, and so does the last one, to the bucket.
MOST_HOPS = 3
_TRIES = 3
_NEVER_KEPT = "private, no-store"
# A browser may keep it. The CDN may not: a deletion's invalidation may have passed already.
_KEPT_BY_BROWSERS = f"{bucket.IMMUTABLE}, s-maxage=0"

Answer = dict[str, Any]


def on_request(event: dict[str, Any]) -> Answer:
    if asked := _ANSWER_PATH.fullmatch(event["rawPath"]):
        return _answer(asked[1], int(asked[2]), event["requestContext"]["http"]["method"])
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
    return _from_bucket(key, method, headers)


def _answer(name: str, hops: int, method: str) -> Answer:
    """Never a 408, 409, 429 or 5xx, after which OpenAI's SDKs send the paid request again."""
    until = time.monotonic() + WORK_SECONDS
    manifest = None
    for _ in range(_TRIES):
        try:
            manifest = manifest or answers.read(name)
            if answer := _assembled(manifest, method, until):
                return answer
        except (NotFound, Forbidden) as error:
            return _refusal(error.message, error.code, manifest)
        except Exception:
            log.exception("An answer could not be made")
        if time.monotonic() > until:
            if hops < MOST_HOPS:
                return _redirect(str(hops + 1))
            break
    return _refusal("The pictures were made, but could not be sent.", "answer_failed", manifest)


def _assembled(manifest: answers.Manifest, method: str, until: float) -> Answer | None:
    """None if the time ran out first."""
    media = answers.check(manifest)
    headers = {"Content-Type": answers.CONTENT_TYPE, "Cache-Control": _NEVER_KEPT}
    if not bucket.exists(manifest.answer_key):
        if not answers.make_files(manifest, media, until):
            return None
        body = answers.assemble(manifest)
        if body.tell() <= INLINE_BYTES:
            return _file(body.getvalue(), headers)
        body.seek(0)
        making.store(media, manifest.answer_key, body, answers.CONTENT_TYPE)
    return _from_bucket(manifest.answer_key, method, headers)


def _refusal(message: str, code: str, manifest: answers.Manifest | None) -> Answer:
    if manifest:
        message += f" Its media, at /api/v1/media/{{id}}: {', '.join(manifest.media_ids)}."
    error = {"message": message, "type": "invalid_request_error", "param": None, "code": code}
    headers = {"Content-Type": answers.CONTENT_TYPE, "Cache-Control": _NEVER_KEPT}
    return {"statusCode": 400, "headers": headers, "body": json.dumps({"error": error})}


def _from_bucket(key: str, method: str, headers: dict[str, str]) -> Answer:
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
