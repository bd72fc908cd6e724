"""API Gateway's REST proxy: a request becomes an event, and the function's result a response."""

import asyncio
import base64
import logging
import uuid
from collections.abc import Iterable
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


def response_of(result: dict[str, Any]) -> web.Response:
    text = result.get("body") or ""
    if len(text) > PAYLOAD_BYTES:
        raise ValueError("The response is over Lambda's limit of 6 MB.")
    body = base64.b64decode(text) if result.get("isBase64Encoded") else text.encode()
    response = web.Response(status=int(result["statusCode"]), body=body)
    for name, value in (result.get("headers") or {}).items():
        response.headers[name] = str(value)
    for name, values in (result.get("multiValueHeaders") or {}).items():
        response.headers.extend((name, str(value)) for value in values)
    response.headers.setdefault("Content-Type", "application/json")
    return response


class RestApi:
    def __init__(self, resources: Iterable[str], invoke: Invoke) -> None:
        self.timeout = TIMEOUT_SECONDS
        self._resources = resources
        self._invoke = invoke
        self._threads = Threads(API, 64)

    async def handle(self, request: web.BaseRequest) -> web.Response:
        path = request.rel_url.raw_path
        route = match_route(self._resources, path)
        if route is None:
            return problem(404, "not_found", "There is no such route.")
        resource, parameters = route

        content = await read_body(request, PAYLOAD_BYTES)
        if content is None:
            return problem(413, "body_too_large", "A request body can hold at most 6 MB.")
        try:
            body, encoded = content.decode(), False
        except UnicodeDecodeError:
            body, encoded = base64.b64encode(content).decode(), True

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
        limit = asyncio.timeout(self.timeout)
        try:
            async with limit:
                return response_of(await self._threads.run(self._invoke, API, event))
        except Exception:
            if limit.expired():
                return problem(504, "timeout", f"No answer came within {self.timeout:g} seconds.")
            logger.exception("The API failed on %s %s.", request.method, resource)
            return problem(502, "internal_error", "The API's handler failed.")
