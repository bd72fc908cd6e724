"""Gemini's `generateContent` for image models, and its list of models."""

import base64
import json
import math
import re

from tests.harness import pictures
from tests.standins.base import WAIT_SECONDS, StandIn

RATIOS = "1:1 2:3 3:2 3:4 4:3 4:5 5:4 9:16 16:9 21:9 1:4 4:1 1:8 8:1"
SEEDLESS = "gemini-nano-banana-2.1"
MODELS = (SEEDLESS, "gemini-3.1-flash-image", "gemini-3-pro-image", "gemini-nano-banana-3")
SIZES = {"1K": 1, "2K": 2, "4K": 4}
FINISHES = ("SAFETY", "IMAGE_SAFETY", "IMAGE_PROHIBITED_CONTENT", "IMAGE_RECITATION", "NO_IMAGE")
APOLOGY = "I cannot draw that."


class Invalid(Exception):
    pass


def error(code, status, message, *details):
    return code, {"error": {"code": code, "status": status, "message": message, "details": details}}


def wrong_key():
    why = {"@type": "type.googleapis.com/google.rpc.ErrorInfo", "reason": "API_KEY_INVALID"}
    return error(400, "INVALID_ARGUMENT", "API key not valid.", why)


def inline(data):
    return {"inlineData": {"mimeType": "image/png", "data": base64.b64encode(data).decode()}}


def candidate(*parts, finish="STOP"):
    content = {"content": {"role": "model", "parts": parts}} if parts else {}
    return 200, {"candidates": [{**content, "finishReason": finish}]}


def body_of(request):
    """The API takes a field as `mime_type` or as `mimeType`, and the SDK uses both."""

    def camel(value):
        return {re.sub(r"_(.)", lambda m: m[1].upper(), name): v for name, v in value.items()}

    return json.loads(request.body, object_hook=camel)


def known(value, *names):
    if unknown := value.keys() - set(names):
        raise Invalid(f"Unknown name {min(unknown)!r}: no such field.")
    return value


class Provider(StandIn):
    name = "gemini"
    takes_seed = False
    model = sketch_model = "gemini/gemini-nano-banana-2.1"
    seeded_model = "gemini/gemini-3.1-flash-image"
    refusals = ("blocked_prompt", "text_only", "only_a_thought", "no_candidates", *FINISHES)

    @property
    def environment(self):
        return {"GEMINI_API_KEY": self.key, "MULTITAKE_GEMINI_URL": self.url}

    def answer(self, request):
        if request.headers["x-goog-api-key"] != self.key:
            return wrong_key()
        if (request.method, request.path) == ("GET", "/v1/models"):
            return 200, {"models": [{"name": f"models/{name}"} for name in MODELS]}
        route = re.fullmatch(r"/v1/models/(.+):generateContent", request.path)
        if request.method != "POST" or not route or route[1] not in MODELS:
            return error(404, "NOT_FOUND", f"{request.path} is not found.")
        try:
            call = self.record(request, **self._parsed(route[1], body_of(request)))
        except Invalid as fault:
            return error(400, "INVALID_ARGUMENT", str(fault))
        return None if self.silent(call) else self._outcome(call)

    def _parsed(self, model, body):
        (content,) = known(body, "contents", "generationConfig")["contents"]
        parts = [known(p, "text", "inlineData") for p in known(content, "role", "parts")["parts"]]
        config = body.get("generationConfig", {})
        known(config, "responseModalities", "seed", "imageConfig", "temperature")
        shape = known(config.get("imageConfig", {}), "aspectRatio", "imageSize")
        ratio = shape.get("aspectRatio", "1:1")
        if ratio not in RATIOS.split() or not -(2**31) <= config.get("seed", 0) < 2**31:
            raise Invalid("The aspect ratio or the seed is out of range.")
        if model == SEEDLESS and "seed" in config:
            raise Invalid("This model does not support a seed.")
        if (scale := SIZES.get(shape.get("imageSize", "1K"))) is None:
            raise Invalid("This model does not support that image size.")
        images = []
        for blob in (p["inlineData"] for p in parts if "text" not in p):
            # Google's JSON takes a field in either spelling, and the SDK sends this one as is.
            known(blob, "mimeType", "mime_type", "data")
            images.append(base64.urlsafe_b64decode(blob["data"]))
            if pictures.opened(images[-1]).get_format_mimetype() != blob.get(
                "mimeType", blob.get("mime_type")
            ):
                raise Invalid("Unable to process input image.")
        if len(images) > 14 or sum(map(len, images)) * 4 / 3 > 20_000_000:
            raise Invalid("The request has too many images, or too many bytes.")
        across, down = map(int, ratio.split(":"))
        stretch = math.sqrt(across / down)
        return {
            "prompt": "".join(part.get("text", "") for part in parts),
            "seed": config.get("seed"),
            "images": images,
            "size": (scale * 32 * round(32 * stretch), scale * 32 * round(32 / stretch)),
        }

    def _outcome(self, call):
        thought = {**inline(pictures.flat(pictures.BLUE)), "thought": True}
        match call.behaviour:
            case "rate_limited":
                wait = {
                    "@type": "type.googleapis.com/google.rpc.RetryInfo",
                    "retryDelay": f"{WAIT_SECONDS}s",
                }
                return error(429, "RESOURCE_EXHAUSTED", "The quota is used up.", wait)
            case "overloaded":
                return error(503, "UNAVAILABLE", "The model is overloaded.")
            case "wrong_key":
                return wrong_key()
            case "no_credit":
                return error(429, "RESOURCE_EXHAUSTED", "Your prepayment credits are depleted.")
            case "retired":
                return error(404, "NOT_FOUND", "This model is not found for API version v1.")
            case "fails":
                return error(500, "INTERNAL", "CUDA out of memory")
            case "rejected":
                return error(400, "INVALID_ARGUMENT", f"unsupported sampler for {self.key}")
            case "blocked_prompt":
                return 200, {"promptFeedback": {"blockReason": "PROHIBITED_CONTENT"}}
            case "text_only":
                return candidate({"text": APOLOGY})
            case "only_a_thought":
                return candidate(thought)
            case "no_candidates":
                return 200, {"candidates": []}
            case finish if finish.isupper():
                return candidate(finish=finish)
        return candidate(thought, {"text": "Here it is."}, inline(call.picture))
