"""The function that the CDN falls back on, called as through a Lambda function URL."""

import logging
import uuid

from aiohttp import web

from chalicelib.local.functions import Invoke
from chalicelib.local.gateway.messages import problem
from chalicelib.local.gateway.rest import response_of
from chalicelib.local.gateway.threads import Threads

logger = logging.getLogger(__name__)

FUNCTION = "renditions"
# On AWS each invocation has memory of its own. Here, large pictures would add up in one process.
AT_ONCE = 4


class FunctionUrl:
    def __init__(self, invoke: Invoke) -> None:
        self._invoke = invoke
        self._threads = Threads(FUNCTION, AT_ONCE)

    async def handle(self, request: web.BaseRequest) -> web.Response:
        """The CDN passes on neither the query nor the viewer's headers."""
        path = request.rel_url.raw_path
        event = {
            "version": "2.0",
            "routeKey": "$default",
            "rawPath": path,
            "rawQueryString": "",
            "headers": {"user-agent": "Amazon CloudFront"},
            "requestContext": {
                "http": {"method": request.method, "path": path},
                "requestId": str(uuid.uuid4()),
            },
            "isBase64Encoded": False,
        }
        try:
            return response_of(await self._threads.run(self._invoke, FUNCTION, event))
        except Exception:
            logger.exception("The function %s failed.", FUNCTION)
            return problem(502, "internal_error", "The file could not be made.")
