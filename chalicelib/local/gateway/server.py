"""The listening socket, the event loop's thread, and which stand-in gets each request."""

import asyncio
import concurrent.futures
import errno
import logging
import re
import secrets
import socket
import threading
from contextlib import suppress
from urllib.parse import unquote

from aiohttp import web

from chalicelib.core.errors import MultitakeError
from chalicelib.local.disk import DiskFull
from chalicelib.local.functions import Functions, Invoke
from chalicelib.local.gateway import signatures
from chalicelib.local.gateway.bucket import BucketFront
from chalicelib.local.gateway.function_url import FunctionUrl
from chalicelib.local.gateway.messages import problem, read_body, respond
from chalicelib.local.gateway.rest import RestApi
from chalicelib.local.gateway.sockets import SocketApi
from chalicelib.local.gateway.threads import Threads
from chalicelib.local.gateway.traffic import Traffic
from chalicelib.local.services.cloud import Cloud
from chalicelib.local.services.wire import Call, json_error
from chalicelib.local.session import Credentials

logger = logging.getLogger(__name__)

HOST = "127.0.0.1"
_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:[0-9]{1,5})?", re.IGNORECASE)
_AWS_CALL_BYTES = 16 * 1024 * 1024


def listen(port: int | None, last_port: int | None = None) -> socket.socket:
    """Bind `port`; or, when none is given, `last_port` if it is free and else any port."""
    if port is not None and not 0 <= port <= 65_535:
        raise MultitakeError(f"Port {port} is not between 0 and 65535.", code="port_unavailable")
    try:
        return socket.create_server((HOST, (last_port or 0) if port is None else port), backlog=512)
    except OSError as error:
        if port is None and last_port:
            return listen(None)
        reason = "is in use" if error.errno == errno.EADDRINUSE else f"cannot be used ({error})"
        raise MultitakeError(
            f"Port {port} {reason}. Choose another, or leave it out to get a free one.",
            code="port_unavailable",
        ) from error


class Gateway:
    def __init__(
        self,
        cloud: Cloud,
        bucket: str,
        credentials: Credentials,
        functions: Functions,
        invoke: Invoke,
    ) -> None:
        self.rest = RestApi(functions.app.routes, functions.app.api.binary_types, invoke)
        self.sockets = SocketApi(functions.socket_routes, invoke)
        self.traffic = Traffic()
        self._bucket = BucketFront(cloud.s3, bucket, credentials, FunctionUrl(invoke))
        self._cloud = cloud
        self._detours: dict[str, str] = {}
        self._credentials = credentials
        self._threads = Threads("aws", 16)
        self._stopping = asyncio.Event()
        cloud.services["execute-api"] = self.sockets.answer

    def secret_link(self, target: str) -> str:
        """An unguessable path that leads to `target` for as long as this gateway runs."""
        path = f"/sign-in/{secrets.token_urlsafe(16)}"
        self._detours[path] = target
        return path

    def start(self, listener: socket.socket) -> None:
        started: concurrent.futures.Future[asyncio.AbstractEventLoop] = concurrent.futures.Future()
        self._thread = threading.Thread(
            target=lambda: asyncio.run(self._serve(listener, started)), name="gateway", daemon=True
        )
        self._thread.start()
        self._loop = started.result()

    def stop(self) -> None:
        self._loop.call_soon_threadsafe(self._stopping.set)
        self._thread.join()

    async def _serve(
        self,
        listener: socket.socket,
        started: concurrent.futures.Future[asyncio.AbstractEventLoop],
    ) -> None:
        loop = asyncio.get_running_loop()
        try:
            # Bodies pass as they came: S3 stores a compressed one, and does not unpack it.
            server = web.Server(self._handle, access_log=None, logger=logger, auto_decompress=False)
            accepting = await loop.create_server(server, sock=listener, backlog=512)
        except Exception as error:
            started.set_exception(error)
            return
        started.set_result(loop)
        await self._stopping.wait()
        # A connection that is still being set up needs a few turns of the loop to get a
        # transport, and would be left open if it were missed here.
        loop.remove_reader(listener)
        for _ in range(3):
            await asyncio.sleep(0)
        accepting.close()
        self.sockets.drop()
        for connection in server.connections:
            if connection.transport is not None:
                connection.transport.abort()

    async def _handle(self, request: web.BaseRequest) -> web.StreamResponse:
        # A page on another site can point its own name at 127.0.0.1, but cannot hide that name.
        if not _OWN_HOST.fullmatch(request.headers.get("Host", "")):
            return problem(403, "foreign_host", "This server answers only to its loopback names.")
        if request.rel_url.raw_path == "/socket":
            return await self.sockets.handle(request)
        with self.traffic.serving(request.method):
            try:
                response = await self._route(request)
            except (ConnectionError, web.RequestPayloadError):
                response = problem(
                    400, "invalid_request", "The request's body did not arrive whole."
                )
            # Sent here, so that a request counts as open until its answer has left.
            with suppress(ConnectionError):
                await response.prepare(request)
                await response.write_eof()
            return response

    async def _route(self, request: web.BaseRequest) -> web.StreamResponse:
        path = request.rel_url.raw_path
        first = unquote(path[1:].partition("/")[0])
        if first == "sign-in":
            # An earlier run's link leads to the page, which asks for a key.
            page = self._detours.get(path, "/")
            return web.Response(status=303, headers={"Location": page, "Cache-Control": "no-store"})
        if path.startswith(("/media/", "/exports/")):
            return await self._bucket.serve_media(request)
        if first == self._bucket.bucket:
            return await self._bucket.serve_s3(request)
        if first == "@connections":
            return await self._aws("execute-api", request)
        if path == "/" and (target := request.headers.get("X-Amz-Target")):
            return await self._aws("dynamodb" if target.startswith("DynamoDB") else "sqs", request)
        return await self.rest.handle(request)

    async def _aws(self, service: str, request: web.BaseRequest) -> web.Response:
        """A call from a process that has attached to this stack."""
        body = await read_body(request, _AWS_CALL_BYTES)
        if body is None:
            return respond(json_error(413, "RequestEntityTooLarge", "The request is too large."))
        headers = {name.lower(): value for name, value in request.headers.items()}
        call = Call(request.method, request.raw_path, headers, body)
        try:
            signatures.check_request(self._credentials, service, call)
            return respond(await self._threads.run(self._cloud.answer, service, call))
        except (signatures.Refused, DiskFull) as refusal:
            return respond(json_error(refusal.status, refusal.code, refusal.message))
