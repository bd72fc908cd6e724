"""Calls to Bedrock Runtime, and what its errors mean."""

import re
import threading
from contextlib import closing
from functools import cache
from io import BytesIO
from typing import Any

import botocore.session
import urllib3
from botocore import xform_name
from botocore.awsrequest import AWSResponse, HTTPHeaders
from botocore.config import Config
from botocore.exceptions import BotoCoreError, ClientError, NoCredentialsError, ParamValidationError

from chalicelib.providers import blocking, http, variables
from chalicelib.providers.bedrock import REGION, URL
from chalicelib.providers.failures import (
    AccountFault,
    NotConfigured,
    NotStarted,
    TaskFailed,
    Throttled,
)

# A session is not safe to make clients from on two threads.
_lock = threading.Lock()

# By words in Bedrock's message.
_REMEDIES = {
    "marketplace": (
        "the AWS account must subscribe to this model once: call it with credentials that have "
        "aws-marketplace:Subscribe and aws-marketplace:ViewSubscriptions, and then wait five "
        "minutes"
    ),
    "on-demand throughput": "name its inference profile: put us., eu. or global. before its id",
    "model identifier": f"check the id, and that the region in {REGION.name} has it",
}
# Both come as a ValidationException, like a mistake in the request.
_NO_SUCH_MODEL = re.compile(r"model identifier|on-demand throughput|end of its life", re.IGNORECASE)
_RESTRICTED = "Operation not allowed"


def call(operation: str, timeout: float, **parameters: Any) -> dict[str, Any]:
    """One attempt at a `bedrock-runtime` operation, such as `converse`. Raises a `TaskFailed`.

    botocore signs the request and parses the answer, but `http.paid` carries it: botocore reports
    a failed TLS handshake like a failure after sending, and has no limit on a call's whole time.
    """

    def send(request: Any, **_: Any) -> AWSResponse:
        headers = {
            name: value.decode() if isinstance(value, bytes) else value
            for name, value in request.headers.items()
        }
        reply = http.paid(
            request.method, request.url, headers=headers, body=request.body, timeout=timeout
        )
        if not reply.ok:
            raise _failure(reply, headers)
        raw = urllib3.HTTPResponse(BytesIO(reply.body), preload_content=False)
        return AWSResponse(request.url, reply.status, HTTPHeaders.from_dict(reply.headers), raw)

    try:
        with closing(_client()) as client:
            client.meta.events.register("before-send", send)
            answer: dict[str, Any] = getattr(client, xform_name(operation))(**parameters)
            return answer
    except NoCredentialsError:
        raise AccountFault(
            "Bedrock needs AWS credentials, and none were found. Set AWS_PROFILE, or "
            "AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY."
        ) from None
    # Bedrock's own errors are raised by `send`. These are from credentials or parameters.
    except (BotoCoreError, ClientError) as error:
        kind = TaskFailed if isinstance(error, ParamValidationError) else AccountFault
        raise kind(f"Bedrock could not be called: {blocking.quoted(error)}") from None


@cache
def _session() -> botocore.session.Session:
    """The user's own credentials. On a local stack those of `core.aws` are a stand-in's."""
    return botocore.session.get_session()


def _client() -> Any:
    if not variables.value(REGION):
        raise NotConfigured(f"Bedrock is not configured: set {REGION.name}.")
    with _lock:
        return _session().create_client(
            "bedrock-runtime",
            region_name=variables.value(REGION),
            endpoint_url=variables.value(URL) or None,
            config=Config(retries={"mode": "standard", "total_max_attempts": 1}),
        )


def _failure(reply: http.Reply, sent: dict[str, str]) -> TaskFailed:
    error = reply.json()
    reason = str(error.get("message") or error.get("Message") or "")
    # AWS explains a bad signature by quoting the request, session token and all.
    signer = re.findall(r"(?:Credential=|Bearer )([^/\s]\S*?)(?:/\d{8}/|$)", sent["Authorization"])
    for credential in filter(None, (sent.get("X-Amz-Security-Token"), *signer)):
        reason = reason.replace(credential, "[secret]")
    message = blocking.answered("Bedrock", reply, reason)
    if kind := reply.headers.get("x-amzn-errortype", "").partition(":")[0]:
        message += f" ({blocking.quoted(kind)})"
    if remedy := remedy_for(reason):
        message += f" ({remedy})"
    elif reply.status in (401, 403):
        message += " (check the AWS credentials, and that they may invoke this model)"
    if kind == "ModelNotReadyException":  # A 429, though no limit was met.
        return NotStarted(message, wait_seconds=reply.wait_seconds)
    if kind == "ServiceQuotaExceededException":  # A 400, of which AWS says to resubmit later.
        return Throttled(message, wait_seconds=reply.wait_seconds)
    if reply.status == 400 and _NO_SUCH_MODEL.search(reason):
        return blocking.ModelRejected(message, reply.status)
    if reply.status == 400 and reason.startswith(_RESTRICTED):
        return blocking.AccountRejected(message, reply.status)
    return blocking.failure(reply, message, reply.wait_seconds, own=bool(kind))


def remedy_for(reason: str) -> str | None:
    return next((remedy for words, remedy in _REMEDIES.items() if words in reason.lower()), None)
