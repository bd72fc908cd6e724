"""Replicate's predictions, files and signing secret."""

import base64
import email
import hashlib
import hmac
import json
import math
import re

from chalicelib.core import clock
from tests.harness import pictures
from tests.standins.base import WAIT_SECONDS, mask_fault
from tests.standins.queueing import QueueStandIn

CREATED_AT = "2026-01-01T00:00:00.000000Z"
ERRORS = {
    "fails": "CUDA out of memory",
    "interrupted": "Prediction interrupted; please retry (code: PA)",
    "nsfw": "All generated images contained NSFW content.",
    "sensitive": "The input or output was flagged as sensitive. (E005)",
}


def problem(status, detail):
    return status, {"title": "The request failed", "status": status, "detail": detail}


WRONG_KEY = problem(401, "You did not pass a valid authentication token")


class Provider(QueueStandIn):
    name = "replicate"
    model = "replicate/black-forest-labs/flux-schnell"
    sketch_model = "replicate/black-forest-labs/flux-canny-pro"
    refusals = ("nsfw", "sensitive", "empty", "null")
    signing_key = bytes(range(232, 256))

    @property
    def environment(self):
        return {"REPLICATE_API_TOKEN": self.key, "MULTITAKE_REPLICATE_URL": self.url}

    def route(self, request):
        if request.headers["Authorization"] != f"Bearer {self.key}":
            return WRONG_KEY
        match request.method, *request.path.split("/")[1:]:
            case "GET", "v1", "webhooks", "default", "secret":
                return 200, {"key": "whsec_" + base64.b64encode(self.signing_key).decode()}
            case "POST", "v1", "files":
                return self._store(request)
            case "POST", "v1", "models", _, name, "predictions" if ":" not in name:
                return self._submit(request)
            case "POST", "v1", "predictions" if "version" in request.json():
                return self._submit(request)
            case "GET", "v1", "predictions", id_ if call := self.find(id_):
                call.polls += 1
                return 200, self._prediction(call)
            case "POST", "v1", "predictions", id_, "cancel" if call := self.find(id_):
                call.cancelled = not call.finished
                return 200, self._prediction(call)
        return problem(404, "Not found.")

    def callback(self, call, age=0):
        body = json.dumps(self._prediction(call)).encode()
        delivery, timestamp = f"msg_{call.id}", str(clock.now() // clock.SECOND - age)
        signed = b".".join((delivery.encode(), timestamp.encode(), body))
        # The first is from a retired secret: a receiver must try every entry.
        digests = (hmac.digest(key, signed, "sha256") for key in (b"retired", self.signing_key))
        return {
            "Content-Type": "application/json",
            "Webhook-Id": delivery,
            "Webhook-Timestamp": timestamp,
            "Webhook-Signature": " ".join(f"v1,{base64.b64encode(d).decode()}" for d in digests),
        }, body

    def _submit(self, request):
        arguments = request.json()["input"]
        size = _megapixel(arguments.get("aspect_ratio", ""))
        if "flux-fill-pro" in request.path:
            pair = self.images_in({name: arguments.get(name) for name in ("image", "mask")})
            if fault := mask_fault(*pair, smallest=256) if len(pair) == 2 else "mask is required":
                return problem(422, f"input: {fault}")
            size = pictures.opened(pair[0]).size
        call = self.record(
            request,
            prompt=arguments.get("prompt"),
            seed=arguments.get("seed"),
            images=self.images_in(arguments),
            size=size,
            callback_url=request.json().get("webhook"),
        )
        if self.silent(call):
            return None
        match call.behaviour:
            case "rate_limited":
                return problem(429, f"Throttled. Your rate limit resets in ~{WAIT_SECONDS}s.")
            case "overloaded":
                return problem(503, "Service unavailable")
            case "wrong_key":
                return WRONG_KEY
            case "no_credit":
                return problem(402, "You have insufficient credit to run this model.")
            case "retired":
                return problem(404, "The requested resource could not be found.")
            case "rejected":
                return problem(422, f"input: unsupported sampler for the token {self.key}")
        return 201, self._prediction(call) | {"status": "starting", "output": None, "error": None}

    def _store(self, request):
        head = f"Content-Type: {request.headers['Content-Type']}\r\n\r\n".encode()
        parts = email.message_from_bytes(head + request.body).get_payload()
        (part,) = (p for p in parts if p.get_param("name", "", "content-disposition") == "content")
        data, id_ = part.get_payload(decode=True), f"file-{len(self.uploads)}"
        address = f"{self.url}/v1/files/{id_}"
        self.uploads[address] = data
        return 201, {
            "id": id_,
            "name": part.get_filename(),
            "content_type": part.get_content_type(),
            "size": len(data),
            "etag": id_,
            "checksums": {"sha256": hashlib.sha256(data).hexdigest()},
            "metadata": {},
            "created_at": CREATED_AT,
            "expires_at": None,
            "urls": {"get": address},
        }

    def _prediction(self, call):
        status, output = "processing" if call.started else "starting", None
        if call.cancelled:
            status = "canceled"
        elif self.waited_past(call, call.request.headers.get("Cancel-After", "inf").rstrip("s")):
            status = "aborted"
        if call.finished and not call.cancelled:
            status = "failed" if call.behaviour in ERRORS else "succeeded"
        if status == "succeeded":
            # flux-schnell gives a list of files, and the other FLUX models give one.
            file = [self.file_of(call)] if "schnell" in call.request.path else self.file_of(call)
            output = {"empty": [], "null": None}.get(call.behaviour, file)
        address = f"{self.url}/v1/predictions/{call.id}"
        return {
            "id": call.id,
            "model": "/".join(call.request.path.split("/")[3:5]),
            "version": call.request.json().get("version", "hidden"),
            "status": status,
            "input": call.request.json()["input"],
            "output": output,
            "error": ERRORS[call.behaviour] if status == "failed" else None,
            "logs": "\n".join(self.log_lines(call)),
            "data_removed": False,
            "created_at": CREATED_AT,
            "urls": {"get": address, "cancel": f"{address}/cancel"},
        }


def _megapixel(ratio):
    across, down = map(int, ratio.split(":")) if re.fullmatch(r"\d+:\d+", ratio) else (1, 1)
    return tuple(64 * round(16 * math.sqrt(r)) for r in (across / down, down / across))
