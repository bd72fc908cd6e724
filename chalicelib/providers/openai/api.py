"""Calls to OpenAI's API, and what its errors mean."""

import re
from typing import Any

from chalicelib.providers import blocking, http, variables
from chalicelib.providers.blocking import section
from chalicelib.providers.failures import NotConfigured, Refused, TaskFailed
from chalicelib.providers.openai import KEY, URL

REFUSAL_CODES = ("moderation_blocked", "content_policy_violation", "content_filter")
# Each comes as a 400 or a 429.
_NO_CREDIT = re.compile(r"insufficient_quota|billing_\w+|credit_balance_\w+|\w+_spend_limit_\w+")


def call(path: str, body: Any, timeout: float, content_type: str | None = None) -> dict[str, Any]:
    """One paid POST of JSON, or of bytes with their `content_type`.

    Raises a `TaskFailed`. A permanent error answer is a `blocking.Rejected`, with its `status`.
    """
    return request("POST", path, body, timeout, content_type)


def request(
    method: str, path: str, body: Any, timeout: float, content_type: str | None
) -> dict[str, Any]:
    headers = {"Content-Type": content_type} if content_type else {}
    if key := variables.value(KEY):
        headers["Authorization"] = f"Bearer {key}"
    # A compatible server of one's own may need no key.
    elif not variables.given(URL):
        raise NotConfigured(f"OpenAI is not configured: set {KEY.name}.")
    url = f"{variables.value(URL)}/{path.lstrip('/')}"
    reply = http.paid(method, url, headers=headers, body=body, timeout=timeout)
    if not reply.ok:
        raise _failure(reply)
    return blocking.document("OpenAI", reply)


def _failure(reply: http.Reply) -> TaskFailed:
    error = section(reply.json().get("error"))
    message = blocking.answered("OpenAI", reply, error.get("message"))
    if error.get("code") in REFUSAL_CODES:
        return Refused(message)
    if reply.status in (401, 403):
        message += f" (check {KEY.name})"
    if any(_NO_CREDIT.fullmatch(str(error.get(field))) for field in ("code", "type")):
        return blocking.AccountRejected(message, reply.status)
    if error.get("code") == "model_not_found":
        return blocking.ModelRejected(message, reply.status)
    exact = re.fullmatch(r"[0-9]{1,12}(\.[0-9]+)?", reply.headers.get("retry-after-ms", ""))
    wait = float(exact[0]) / 1000 if exact else reply.wait_seconds
    failure = blocking.failure(reply, message, wait, own=bool(error))
    if failure.retryable and reply.headers.get("x-should-retry") == "false":
        kind = blocking.ServerFault if failure.gives_way else blocking.Rejected
        return kind(message, reply.status)
    return failure
