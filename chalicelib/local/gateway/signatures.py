"""Checks AWS Signature Version 4 in headers, in presigned URLs and in POST forms."""

import base64
import hashlib
import hmac
import json
import re
import time
from collections.abc import Mapping
from datetime import UTC, datetime
from urllib.parse import parse_qsl, quote

from chalicelib.local.services.wire import Call
from chalicelib.local.session import REGION, Credentials

_ALGORITHM = "AWS4-HMAC-SHA256"
_AUTHORIZATION = re.compile(
    _ALGORITHM + r" Credential=([^,]+), ?SignedHeaders=([^,]+), ?Signature=(\w+)"
)
_UNSIGNED = "UNSIGNED-PAYLOAD"
_SKEW_SECONDS = 15 * 60
_LONGEST_SECONDS = 7 * 24 * 60 * 60


class Refused(Exception):
    """Carries the status and the error code that S3 would answer with."""

    def __init__(self, status: int, code: str, message: str) -> None:
        super().__init__(message)
        self.status = status
        self.code = code
        self.message = message


def _denied(message: str) -> Refused:
    return Refused(403, "AccessDenied", message)


def _bytes(text: str) -> bytes:
    return text.encode(errors="surrogateescape")


def _seconds(stamp: str) -> float:
    try:
        return datetime.strptime(stamp, "%Y%m%dT%H%M%SZ").replace(tzinfo=UTC).timestamp()
    except ValueError:
        raise _denied("The request has no valid date.") from None


def _check(credentials: Credentials, scope: str, service: str, text: str, signature: str) -> None:
    access_key, *steps = scope.split("/")
    if access_key != credentials.access_key:
        raise Refused(403, "InvalidAccessKeyId", "This stack has no such access key.")
    key = _bytes("AWS4" + credentials.secret_key)
    for step in (*steps, text):
        key = hmac.digest(key, _bytes(step), "sha256")
    in_scope = steps[1:] == [REGION, service, "aws4_request"]
    if not (hmac.compare_digest(key.hex().encode(), _bytes(signature)) and in_scope):
        raise Refused(403, "SignatureDoesNotMatch", "The signature does not match the request.")


def check_request(credentials: Credentials, service: str, call: Call) -> None:
    """Raise unless the call is signed. S3 signs a header for the body, so it needs no body yet.

    Times are the machine's own, which is what botocore signs with.
    """
    path, _, query_text = call.target.partition("?")
    query = parse_qsl(query_text, keep_blank_values=True)
    given = dict(query)
    if service == "s3" and given.get("X-Amz-Algorithm") == _ALGORITHM:
        # S3 refuses any such header. Here the bucket shares the API's origin, so a client that
        # follows a redirect brings its API key along, which it would not take to S3.
        if not call.headers.get("authorization", "Bearer ").startswith("Bearer "):
            raise Refused(400, "InvalidArgument", "Only one auth mechanism allowed")
        scope, names, signature, stamp, lifetime = (
            given.get(f"X-Amz-{name}", "")
            for name in ("Credential", "SignedHeaders", "Signature", "Date", "Expires")
        )
        if not re.fullmatch(r"[0-9]{1,6}", lifetime) or int(lifetime) > _LONGEST_SECONDS:
            message = "X-Amz-Expires must be a number of seconds, at most a week."
            raise Refused(400, "AuthorizationQueryParametersError", message)
        if time.time() > _seconds(stamp) + int(lifetime):
            raise _denied("Request has expired")
        payload = _UNSIGNED
    elif found := _AUTHORIZATION.fullmatch(call.headers.get("authorization", "")):
        scope, names, signature = found.groups()
        stamp = call.headers.get("x-amz-date", "")
        if abs(time.time() - _seconds(stamp)) > _SKEW_SECONDS:
            raise Refused(403, "RequestTimeTooSkewed", "The request's time is too far from now.")
        if service == "s3":
            payload = call.headers.get("x-amz-content-sha256", "")
        else:
            payload = hashlib.sha256(call.body).hexdigest()
    else:
        raise _denied("Access Denied")

    signed = names.split(";")
    # Otherwise the holder of a PUT URL could add x-amz-copy-source and read any object.
    if any(name.startswith("x-amz-") and name not in signed for name in call.headers):
        raise _denied("There were headers present in the request which were not signed")
    pairs = sorted((quote(k, safe=""), quote(v, safe="")) for k, v in query)
    canonical = "\n".join(
        [
            call.method,
            path if service == "s3" else quote(_bytes(path)),
            "&".join(f"{name}={value}" for name, value in pairs if name != "X-Amz-Signature"),
            *(f"{name}:{' '.join(call.headers.get(name, '').split())}" for name in signed),
            "",
            names,
            payload,
        ]
    )
    digest = hashlib.sha256(_bytes(canonical)).hexdigest()
    text = "\n".join([_ALGORITHM, stamp, scope.partition("/")[2], digest])
    _check(credentials, scope, service, text, signature)


def check_payload(call: Call) -> None:
    """Raise unless an S3 call's body is the one that was signed."""
    claimed = call.headers.get("x-amz-content-sha256", _UNSIGNED)
    if claimed != _UNSIGNED and claimed != hashlib.sha256(call.body).hexdigest():
        raise Refused(400, "XAmzContentSHA256Mismatch", "The body is not the one that was signed.")


def check_form(credentials: Credentials, bucket: str, fields: Mapping[str, str]) -> range | None:
    """Raise unless the fields (names in lower case) meet their policy. Gives the sizes allowed."""
    if "policy" not in fields or fields.get("x-amz-algorithm") != _ALGORITHM:
        raise _denied("Access Denied")
    scope, signature = fields.get("x-amz-credential", ""), fields.get("x-amz-signature", "")
    _check(credentials, scope, "s3", fields["policy"], signature)

    policy = json.loads(base64.b64decode(fields["policy"]))
    if time.time() > datetime.fromisoformat(policy["expiration"]).timestamp():
        raise _denied("Invalid according to Policy: Policy expired.")
    values = {**fields, "bucket": bucket}
    covered = {"policy", "x-amz-signature"}
    sizes = None
    for condition in policy["conditions"]:
        if isinstance(condition, dict):
            condition = ["eq", *next(iter(condition.items()))]
        operator, subject, expected = condition
        if operator == "content-length-range":
            sizes = range(int(subject), int(expected) + 1)
            continue
        name = subject.removeprefix("$").lower()
        covered.add(name)
        value = values.get(name, "")
        if not (value.startswith(expected) if operator == "starts-with" else value == expected):
            failed = json.dumps(condition)
            raise _denied(f"Invalid according to Policy: Policy Condition failed: {failed}")
    if extra := [
        name for name in fields if name not in covered and not name.startswith("x-ignore-")
    ]:
        raise _denied(f"Invalid according to Policy: Extra input fields: {', '.join(extra)}")
    return sizes
