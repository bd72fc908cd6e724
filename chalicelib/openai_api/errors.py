"""Errors in OpenAI's shape, which also tell its SDKs whether to send the request again."""

from typing import Any

from chalice.app import Response

from chalicelib.core.errors import ApiError
from chalicelib.openai_api.schemas import OpenAIError, OpenAIFault

_TYPES = {401: "authentication_error", 403: "permission_error", 429: "rate_limit_error"}


def is_retried(error: ApiError) -> bool:
    """Whether the SDKs send a request again for this status."""
    return error.status in (408, 409, 429) or error.status >= 500


def may_pass(error: ApiError) -> bool:
    """A daily limit or a full disk outlasts the few seconds for which an SDK tries again."""
    return is_retried(error) and not error.code.startswith(("daily_", "disk_full"))


def answer(error: ApiError) -> Response:
    usual = "server_error" if error.status >= 500 else "invalid_request_error"
    fault = OpenAIFault(
        message=error.message,
        type=_TYPES.get(error.status, usual),
        param=error.fields[0][0] if error.fields else None,
        code=error.code,
    )
    headers: dict[str, Any] = {"Content-Type": "application/json", **error.headers}
    if not may_pass(error):
        headers["X-Should-Retry"] = "false"
    return Response(OpenAIError(error=fault).model_dump_json(), headers, error.status)
