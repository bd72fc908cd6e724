"""The bucket's two public faces: S3's endpoint for signed requests, and the CDN."""

import dataclasses
import re
from collections.abc import Mapping
from fnmatch import fnmatchcase
from functools import partial
from urllib.parse import quote

from aiohttp import BodyPartReader, web
from aiohttp.http import HttpProcessingError

from chalicelib.local.disk import DiskFull
from chalicelib.local.gateway import signatures
from chalicelib.local.gateway.function_url import FunctionUrl
from chalicelib.local.gateway.messages import invite_body, problem, read_body, respond
from chalicelib.local.gateway.signatures import Refused
from chalicelib.local.gateway.threads import Threads
from chalicelib.local.services.s3 import S3
from chalicelib.local.services.wire import Answer, Call, xml_error
from chalicelib.local.session import Credentials

OBJECT_BYTES = 256 * 1024 * 1024
_FIELD_BYTES = 20 * 1024
_RANGE = re.compile(r"bytes=[0-9]{0,18}-[0-9]{0,18}")
_STORED_HEADERS = ("content-type", "cache-control", "content-disposition", "content-encoding")
_CDN_HEADERS = (
    *_STORED_HEADERS,
    *("accept-ranges", "content-length", "content-range", "etag", "last-modified"),
)
_CDN_CORS = {
    "access-control-allow-origin": "*",
    "access-control-expose-headers": "Content-Disposition",
}
# Here, unlike on AWS, stored files share an origin with the studio page, so none may run.
_INERT = {"x-content-type-options": "nosniff", "content-security-policy": "script-src 'none'"}


def _too_large() -> Refused:
    return Refused(400, "EntityTooLarge", "Your proposed upload exceeds the maximum allowed size")


def _usable(headers: Mapping[str, str]) -> dict[str, str]:
    """S3 ignores a range that it cannot read; moto fails on it."""
    return {k: v for k, v in headers.items() if k != "range" or _RANGE.fullmatch(v)}


async def _read_part(part: BodyPartReader, limit: int) -> bytes | None:
    chunks = []
    size = 0
    while not part.at_eof():
        chunks.append(await part.read_chunk(256 * 1024))
        size += len(chunks[-1])
        if size > limit:
            return None
    return b"".join(chunks)


class BucketFront:
    def __init__(
        self, s3: S3, bucket: str, credentials: Credentials, function: FunctionUrl
    ) -> None:
        self.bucket = bucket
        self._function = function
        self._s3 = s3
        self._credentials = credentials
        self._threads = Threads("bucket", 8)

    async def serve_media(self, request: web.BaseRequest) -> web.Response:
        if request.method == "OPTIONS":
            allowed = {"access-control-allow-methods": "GET, HEAD"}
            response = respond(Answer(204, {**allowed, "access-control-allow-headers": "*"}))
        elif request.method not in ("GET", "HEAD"):
            response = problem(405, "method_not_allowed", "Media can only be read.")
            response.headers["Allow"] = "GET, HEAD, OPTIONS"
        elif request.rel_url.raw_path.startswith("/media/"):
            response = await self._media(request)
        else:
            response = await self._function.handle(request)
        response.headers.update({**_INERT, **_CDN_CORS})
        return response

    async def _media(self, request: web.BaseRequest) -> web.Response:
        headers = {
            k: request.headers[k] for k in ("range", "if-none-match") if k in request.headers
        }
        # A key is a name and not a path, so ".." in it leads nowhere. The query is dropped.
        target = f"/{self.bucket}{quote(request.path, errors='replace')}"
        call = Call(request.method, target, _usable(headers))
        answer = await self._threads.run(self._s3.answer, call)
        if answer.status == 416:
            return problem(416, "bad_range", "The range lies outside the file.")
        if answer.status in (403, 404):
            return await self._function.handle(request)
        if answer.status >= 400:
            return problem(404, "not_found", "There is no such file.")
        kept = {name: value for name, value in answer.headers.items() if name in _CDN_HEADERS}
        return respond(Answer(answer.status, kept, b"" if answer.status == 304 else answer.body))

    async def serve_s3(self, request: web.BaseRequest) -> web.Response:
        headers = {name.lower(): value for name, value in request.headers.items()}
        call = Call(request.method, request.raw_path, headers)
        cors = self._cors(call)
        try:
            if call.method == "OPTIONS":
                if not cors:
                    raise Refused(403, "AccessForbidden", "This CORS request is not allowed.")
                answer = Answer(200)
            elif call.method == "POST" and call.target.strip("/") == self.bucket:
                answer = await self._form(request)
            else:
                answer = await self._signed(request, call)
        except (Refused, DiskFull) as refusal:
            answer = xml_error(refusal.status, refusal.code, refusal.message)
        return respond(answer, {**cors, **_INERT})

    async def _signed(self, request: web.BaseRequest, call: Call) -> Answer:
        signatures.check_request(self._credentials, "s3", call)
        if call.method == "PUT" and "transfer-encoding" in call.headers:
            raise Refused(501, "NotImplemented", "S3 needs a Content-Length, not a chunked body.")
        body = await read_body(request, OBJECT_BYTES)
        if body is None:
            raise _too_large()
        headers = {k: v for k, v in _usable(call.headers).items() if k != "origin"}
        call = dataclasses.replace(call, headers=headers, body=body)
        await self._threads.run(signatures.check_payload, call)
        answer = await self._threads.run(self._s3.answer, call)
        if call.method != "HEAD" or answer.status != 200:
            return answer
        # S3 answers a HEAD with the headers that its query asks for; moto does so only for a GET.
        asked = {n: v for n in _STORED_HEADERS if (v := request.query.get(f"response-{n}"))}
        return Answer(answer.status, {**answer.headers, **asked})

    async def _form(self, request: web.BaseRequest) -> Answer:
        if request.content_type != "multipart/form-data":
            raise Refused(412, "PreconditionFailed", "A POST must be multipart/form-data.")
        await invite_body(request)
        try:
            fields, file = await self._fields(request)
            if not fields.get("key"):
                raise Refused(400, "InvalidArgument", "The field `key` must come before the file.")
            fields["key"] = fields["key"].replace("${filename}", file.filename or "")
            sizes = signatures.check_form(self._credentials, self.bucket, fields)
            sizes = range(OBJECT_BYTES + 1) if sizes is None else sizes
            body = await _read_part(file, min(sizes.stop - 1, OBJECT_BYTES))
        except (ValueError, AssertionError, RuntimeError, HttpProcessingError):
            # aiohttp reports a broken form in all of these ways.
            message = "The body is not well-formed multipart/form-data."
            raise Refused(400, "MalformedPOSTRequest", message) from None
        if body is None:
            raise _too_large()
        if len(body) < sizes.start:
            message = "Your proposed upload is smaller than the minimum allowed size"
            raise Refused(400, "EntityTooSmall", message)

        headers = {
            name: value
            for name, value in fields.items()
            if name in _STORED_HEADERS or name.startswith("x-amz-meta-")
        }
        call = Call("PUT", f"/{self.bucket}/{quote(fields['key'])}", headers, body)
        answer = await self._threads.run(partial(self._s3.answer, call, from_form=True))
        if answer.status != 200:
            return answer
        status = {"200": 200, "201": 201}.get(fields.get("success_action_status", ""), 204)
        return Answer(status, {"etag": answer.headers["etag"]})

    @staticmethod
    async def _fields(request: web.BaseRequest) -> tuple[dict[str, str], BodyPartReader]:
        """The fields before the file, and the file. S3 ignores whatever follows it."""
        fields: dict[str, str] = {}
        room = _FIELD_BYTES
        parts = await request.multipart()
        while isinstance(part := await parts.next(), BodyPartReader):
            name = (part.name or "").lower()
            if name == "file":
                return fields, part
            room -= len(name) + 1
            value = await _read_part(part, room)
            if value is None:
                message = "The fields before the file are too large."
                raise Refused(400, "MaxPostPreDataLengthExceeded", message)
            room -= len(value)
            fields[name] = value.decode()
        raise Refused(400, "InvalidArgument", "POST requires exactly one file upload per request.")

    def _cors(self, call: Call) -> dict[str, str]:
        origin = call.headers.get("origin")
        method = call.headers.get("access-control-request-method", call.method)
        asked = call.headers.get("access-control-request-headers", "")
        names = asked.lower().replace(",", " ").split()
        for rule in self._s3.cors_rules(self.bucket) if origin else ():
            if not (
                method in rule.allowed_methods
                and any(fnmatchcase(str(origin), allowed) for allowed in rule.allowed_origins)
                and all(
                    any(
                        fnmatchcase(name, allowed.lower()) for allowed in rule.allowed_headers or ()
                    )
                    for name in names
                )
            ):
                continue
            headers = {
                "access-control-allow-origin": "*" if "*" in rule.allowed_origins else origin,
                "access-control-allow-methods": ", ".join(rule.allowed_methods),
                "access-control-allow-headers": asked,
                "access-control-expose-headers": ", ".join(rule.exposed_headers or ()),
                "access-control-max-age": rule.max_age_seconds,
                "vary": "Origin, Access-Control-Request-Headers, Access-Control-Request-Method",
            }
            return {name: str(value) for name, value in headers.items() if value}
        return {}
