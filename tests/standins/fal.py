"""fal's queue, its storage and its signing keys, on one port."""

import base64
import hashlib
import json
import math
import re
from io import BytesIO

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from PIL import Image, ImageDraw

from chalicelib.core import clock
from tests.harness import clips, pictures
from tests.standins.base import WAIT_SECONDS, mask_fault
from tests.standins.queueing import QueueStandIn

FOLLOW_UP = re.compile(r"/(?P<app>.+)/requests/(?P<id>[^/]+)(?P<action>/status|/cancel)?")


def model_error(kind, message, *place):
    return {"detail": [{"loc": ["body", *place], "msg": message, "type": kind}]}


def platform_error(kind, message):
    return {"detail": message, "error_type": kind}


WRONG_KEY = 401, {"detail": "No user found for this key"}
FAILURES = {
    "fails": (500, model_error("internal_server_error", "CUDA out of memory")),
    "policy": (422, model_error("content_policy_violation", "Flagged by a checker", "prompt")),
    "too_large": (422, model_error("value_error", "Inputs and output exceed 9 MP", "image_urls")),
}


class Provider(QueueStandIn):
    name = "fal"
    model = "fal/fal-ai/flux/schnell"
    sketch_model = "fal/fal-ai/z-image/turbo/controlnet"
    refusals = ("flagged", "policy", "empty")
    signing_key = bytes(range(32))

    @property
    def _signer(self):
        return Ed25519PrivateKey.from_private_bytes(self.signing_key)

    @property
    def environment(self):
        urls = {"MULTITAKE_FAL_URL": self.url, "MULTITAKE_FAL_REST_URL": self.url}
        return {"FAL_KEY": self.key, **urls}

    def route(self, request):
        if request.path == "/.well-known/jwks.json":
            keys = (bytes(range(1, 33)), self._signer.public_key().public_bytes_raw())
            texts = (base64.urlsafe_b64encode(key).decode().rstrip("=") for key in keys)
            return 200, {"keys": [{"kty": "OKP", "crv": "Ed25519", "x": x} for x in texts]}
        if request.method == "PUT" and request.path.startswith("/incoming/"):
            self.uploads[self.url + request.path.replace("incoming", "stored")] = request.body
            return 200, b""
        if request.headers["Authorization"] != f"Key {self.key}":
            return WRONG_KEY
        if (request.method, request.path) == ("POST", "/storage/upload/initiate"):
            name = f"{len(self.requests)}-{request.json()['file_name']}"
            return 200, {
                "upload_url": f"{self.url}/incoming/{name}",
                "file_url": f"{self.url}/stored/{name}",
            }
        if found := FOLLOW_UP.fullmatch(request.path):
            return self._follow_up(request, **found.groupdict())
        return self._submit(request) if request.method == "POST" else (405, {"detail": "No"})

    def callback(self, call, age=0):
        status, payload = self._outcome(call)
        told = {"request_id": call.id, "gateway_request_id": f"retry-{call.id}", "payload": payload}
        failed = {"status": "ERROR", "error": f"Invalid status code: {status}"}
        body = json.dumps(told | ({"status": "OK"} if status == 200 else failed)).encode()
        timestamp = str(clock.now() // clock.SECOND - age)
        message = f"{call.id}\nuser-1\n{timestamp}\n{hashlib.sha256(body).hexdigest()}"
        return {
            "Content-Type": "application/json",
            "X-Fal-Webhook-Request-Id": call.id,
            "X-Fal-Webhook-User-Id": "user-1",
            "X-Fal-Webhook-Timestamp": timestamp,
            "X-Fal-Webhook-Signature": self._signer.sign(message.encode()).hex(),
        }, body

    def _submit(self, request):
        arguments = request.json()
        images, size = self.images_in(arguments), _size_for(arguments)
        if request.path == "/fal-ai/flux-pro/v1/fill":
            pair = self.images_in({name: arguments.get(name) for name in ("image_url", "mask_url")})
            if fault := mask_fault(*pair, smallest=256) if len(pair) == 2 else "Field required":
                return 422, model_error("value_error", fault, "mask_url")
            size = pictures.opened(pair[0]).size
        if "kling-video" in request.path:
            short, long = sorted(pictures.opened(images[0]).size)
            if short < 300 or long > 2.5 * short or len(images[0]) > 10_000_000:
                return 422, model_error("value_error", "Unsupported image", "start_image_url")
        call = self.record(
            request,
            prompt=arguments.get("prompt"),
            seed=arguments.get("seed"),
            images=images,
            size=size,
            callback_url=request.query.get("fal_webhook"),
        )
        if request.path == "/fal-ai/flux-2-pro/edit":
            sizes = [size, *(pictures.opened(image).size for image in images)]
            if sum(map(math.prod, sizes)) > 9_000_000 or len(images) > 8:
                call.behaviour = "too_large"
        if self.silent(call):
            return None
        match call.behaviour:
            case "rate_limited":
                return 429, {"detail": "Too many requests"}, {"Retry-After": WAIT_SECONDS}
            case "overloaded":
                return 503, platform_error("runner_scheduling_failure", "No runner is free")
            case "wrong_key":
                return WRONG_KEY
            case "no_credit":
                return 403, {"detail": "User is locked. Reason: Exhausted balance."}
            case "retired":
                return 404, {"detail": f'Application "{request.path.split("/")[2]}" not found'}
            case "rejected":
                message = f"unsupported sampler for the key {self.key}"
                return 422, model_error("value_error", message, "sampler")
        base = f"{self.url}/{_app_of(call)}/requests/{call.id}"
        return 200, {
            "status": "IN_QUEUE",
            "queue_position": 0,
            "request_id": call.id,
            "response_url": base,
            "status_url": f"{base}/status",
            "cancel_url": f"{base}/cancel",
        }

    def _follow_up(self, request, app, id, action):
        call = self.find(id)
        if call is None:
            return 404, {"status": "NOT_FOUND"}
        if app != _app_of(call) or request.method != ("PUT" if action == "/cancel" else "GET"):
            return 405, {"detail": "Method Not Allowed"}
        is_over = call.finished or call.cancelled
        if action == "/cancel":
            if is_over:
                return 400, {"status": "ALREADY_COMPLETED"}
            call.cancelled = True
            return 202, {"status": "CANCELLATION_REQUESTED"}
        if action is None:
            answer = self._outcome(call) if is_over else (400, {"detail": "Still in progress"})
            return *answer, {"X-Fal-Request-Id": call.id}
        call.polls += 1
        if self.waited_past(call, call.request.headers.get("X-Fal-Request-Timeout", "inf")):
            call.cancelled = True
            late = platform_error("request_timeout", "The request did not start in time")
            return 504, late, {"X-Fal-Request-Timeout-Type": "user"}
        logs = None
        if request.query.get("logs") in ("1", "true"):
            logs = [{"message": line} for line in self.log_lines(call)]
        if is_over:
            return 200, {"status": "COMPLETED", "logs": logs, "metrics": {"inference_time": 0.3}}
        if not call.started:
            return 202, {"status": "IN_QUEUE", "queue_position": 2}
        return 202, {"status": "IN_PROGRESS", "logs": logs}

    def _outcome(self, call):
        if call.cancelled:
            return 499, platform_error("client_cancelled", "The request was cancelled")
        if call.behaviour in FAILURES:
            return FAILURES[call.behaviour]
        if call.request.path == "/fal-ai/veo3.1/image-to-video":
            clip = base64.b64encode(clips.mp4(*call.size)).decode()
            return 200, {"video": {"url": f"data:video/mp4;base64,{clip}"}}
        if call.behaviour == "cut_out":
            return 200, {"image": {"url": _cut_out(call.images[0])}}
        image = {"url": self.file_of(call), "width": call.size[0], "height": call.size[1]}
        images = [] if call.behaviour == "empty" else [image]
        # A flagged picture is not black here, so that only the flag can give it away.
        flags = [call.behaviour == "flagged"] * len(images)
        return 200, {"images": images, "seed": call.seed, "has_nsfw_concepts": flags}


def _cut_out(source):
    """What a background remover gives: the source, with only an oval in its middle left."""
    picture, file = pictures.opened(source).convert("RGB"), BytesIO()
    alpha, (width, height) = Image.new("L", picture.size), picture.size
    ImageDraw.Draw(alpha).ellipse((width / 4, height / 4, width * 0.75, height * 0.75), 255)
    picture.putalpha(alpha)
    picture.save(file, "PNG")
    return f"data:image/png;base64,{base64.b64encode(file.getvalue()).decode()}"


def _size_for(arguments):
    if size := arguments.get("image_size"):
        return size["width"], size["height"]
    if "aspect_ratio" not in arguments:
        return 1024, 768
    across, down = map(int, arguments["aspect_ratio"].split(":"))
    side = {"2K": 2048, "4K": 4096}.get(arguments.get("resolution", "").upper(), 1024)
    return round(side * math.sqrt(across / down)), round(side * math.sqrt(down / across))


def _app_of(call):
    return "/".join(call.request.path.split("/")[1:3])
