"""API Gateway's REST proxy: a request becomes an event, and the function's result a response."""

import asyncio
import base64
import json
import logging
import uuid
from collections.abc import Iterable
from contextlib import suppress
from fnmatch import fnmatchcase
from typing import Any

from aiohttp import web

from chalicelib.core import clock
from chalicelib.local.functions import API, Invoke
from chalicelib.local.gateway.messages import problem, read_body
from chalicelib.local.gateway.threads import Threads
from chalicelib.local.session import ACCOUNT

logger = logging.getLogger(__name__)

PAYLOAD_BYTES = 6 * 1024 * 1024
TIMEOUT_SECONDS = 29.0


def match_route(resources: Iterable[str], path: str) -> tuple[str, dict[str, str]] | None:
    """The resource that a raw path belongs to, and its parameters, still percent-encoded."""
    segments = path.removesuffix("/").split("/")
    matches = []
    for resource in resources:
        parts = resource.removesuffix("/").split("/")
        given = segments
        if parts[-1].endswith("+}") and len(segments) > len(parts):
            given = [*segments[: len(parts) - 1], "/".join(segments[len(parts) - 1 :])]
        if len(parts) != len(given):
            continue
        pairs = list(zip(parts, given, strict=True))
        if all(value if part.startswith("{") else part == value for part, value in pairs):
            # From the left, a static segment beats a parameter, which beats a greedy one.
            rank = [part.startswith("{") + part.endswith("+}") for part in parts]
            parameters = {part.strip("{+}"): value for part, value in pairs if part.startswith("{")}
            matches.append((rank, resource, parameters))
    return min(matches)[1:] if matches else None


def _by_name(pairs: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
    grouped: dict[str, list[str]] = {}
    for name, value in pairs:
        grouped.setdefault(str(name), []).append(value)
    return grouped


def request_fields(request: web.BaseRequest) -> dict[str, Any]:
    """The headers and the query, as REST events and socket handshakes both carry them."""
    headers = _by_name(request.headers.items())
    query = _by_name(request.query.items())
    return {
        "headers": {name: values[-1] for name, values in headers.items()},
        "multiValueHeaders": headers,
        "queryStringParameters": {name: values[-1] for name, values in query.items()} or None,
        "multiValueQueryStringParameters": query or None,
    }


def request_context(request: web.BaseRequest) -> dict[str, Any]:
    return {
        "accountId": ACCOUNT,
        "apiId": "local",
        "stage": "local",
        "domainName": request.host,
        "requestId": str(uuid.uuid4()),
        "requestTimeEpoch": clock.now(),
        "identity": {"sourceIp": request.remote, "userAgent": request.headers.get("User-Agent")},
    }


def _fits(payload: dict[str, Any]) -> bool:
    """Lambda's limit is on the whole of an event or a result, as JSON."""
    text = json.dumps(payload, ensure_ascii=False, separators=(",", ":"))
    return len(text.encode(errors="replace")) <= PAYLOAD_BYTES


def _too_large() -> web.Response:
    message = "A request can hold at most 6 MB, or about 4.5 MB of files, which travel as base64."
    return problem(413, "body_too_large", message)


def response_of(result: dict[str, Any], *, decodes: bool = True) -> web.Response:
    text = result.get("body") or ""
    if not _fits(result):
        raise ValueError("The response is over Lambda's limit of 6 MB.")
    body = base64.b64decode(text) if decodes and result.get("isBase64Encoded") else text.encode()
    response = web.Response(status=int(result["statusCode"]), body=body)
    for name, value in (result.get("headers") or {}).items():
        response.headers[name] = str(value)
    for name, values in (result.get("multiValueHeaders") or {}).items():
        response.headers.extend((name, str(value)) for value in values)
    response.headers.setdefault("Content-Type", "application/json")
    return response


class RestApi:
    def __init__(
        self, resources: Iterable[str], binary_types: Iterable[str], invoke: Invoke
    ) -> None:
        self.timeout = TIMEOUT_SECONDS
        self._resources = resources
        self._binary_types = binary_types
        self._invoke = invoke
        self._threads = Threads(API, 64)

    def _is_binary(self, request: web.BaseRequest, header: str) -> bool:
        """Of a list of types, API Gateway reads only the first."""
        first = request.headers.get(header, "").partition(",")[0].partition(";")[0]
        return any(fnmatchcase(first.strip().lower(), kind) for kind in self._binary_types)

    def _body_of(self, request: web.BaseRequest, content: bytes) -> tuple[str, bool]:
        """The event's body, and whether that is base64.

        API Gateway reads every type that is not declared binary as UTF-8, with loss. Here only a
        form is read so. Any other body keeps its bytes, for the app to read or to refuse.
        """
        if not (content and self._is_binary(request, "Content-Type")):
            is_form = request.content_type.startswith("multipart/")
            with suppress(UnicodeDecodeError):
                return content.decode(errors="replace" if is_form else "strict"), False
        return base64.b64encode(content).decode(), True

    async def handle(self, request: web.BaseRequest) -> web.Response:
        path = request.rel_url.raw_path
        route = match_route(self._resources, path)
        if route is None:
            return problem(404, "not_found", "There is no such route.")
        resource, parameters = route

        content = await read_body(request, PAYLOAD_BYTES)
        if content is None:
            return _too_large()
        body, encoded = self._body_of(request, content)

        event = {
            **request_fields(request),
            "resource": resource,
            "path": path,
            "httpMethod": request.method,
            "pathParameters": parameters or None,
            "stageVariables": None,
            "body": body or None,
            "isBase64Encoded": encoded,
            "requestContext": {
                **request_context(request),
                "resourcePath": resource,
                "httpMethod": request.method,
                "path": path,
                "protocol": "HTTP/1.1",
            },
        }
        if not _fits(event):
            return _too_large()
        limit = asyncio.timeout(self.timeout)
        try:
            async with limit:
                result = await self._threads.run(self._invoke, API, event)
                return response_of(result, decodes=self._is_binary(request, "Accept"))
        except Exception:
            if limit.expired():
                return problem(504, "timeout", f"No answer came within {self.timeout:g} seconds.")
            logger.exception("The API failed on %s %s.", request.method, resource)
            return problem(502, "internal_error", "The API's handler failed.")
