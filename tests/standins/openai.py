"""OpenAI's Images API, and its list of models."""

import base64
import email
import email.policy
import io
import re

from tests.harness import pictures
from tests.standins.base import WAIT_SECONDS, StandIn

MODELS = ("gpt-image-2.6-flare", "gpt-image-2.6-sunburst")
# There is no seed, and response_format, style, input_fidelity and user are retired.
FIELDS = {
    *("model", "prompt", "n", "size", "quality", "complexity", "background", "moderation"),
    *("output_format", "output_compression", "safety_identifier"),
}


class Invalid(Exception):
    pass


def error(status, message, code=None, kind="invalid_request_error", headers=()):
    body = {"error": {"message": message, "type": kind, "param": None, "code": code}}
    return status, body, dict(headers)


WRONG_KEY = error(401, "Incorrect API key provided: sk-ab******wxyz.", "invalid_api_key")


def form(request):
    """A multipart body's text fields, and its files as (name, content type, bytes)."""
    head = f"Content-Type: {request.headers['Content-Type']}\r\n\r\n".encode()
    fields, files = {}, []
    for part in email.message_from_bytes(
        head + request.body, policy=email.policy.HTTP
    ).iter_parts():
        name = part.get_param("name", header="content-disposition")
        data = part.get_payload(decode=True)
        if part.get_filename():
            files.append((name, part.get_content_type(), data))
        else:
            fields[name] = data.decode()
    return fields, files


def _size(text):
    sides = re.fullmatch(r"(\d+)x(\d+)", "1024x1024" if text == "auto" else text)
    size = tuple(map(int, sides.groups())) if sides else (0, 0)
    if (
        any(side % 16 for side in size)
        or max(size) > min(3840, 3 * min(size))
        or not 655_360 <= size[0] * size[1] <= 8_294_400
    ):
        raise Invalid(f"Invalid size {text!r}.")
    return size


def _images(files):
    for name, content_type, data in files:
        if name not in ("image", "image[]", "mask"):
            raise Invalid(f"Unknown parameter: {name!r}.")
        if content_type != pictures.opened(data).get_format_mimetype():
            raise Invalid(f"Invalid file {name!r}: unsupported mimetype ({content_type!r}).")
    images = [data for name, _, data in files if name != "mask"]
    if not 1 <= len(images) <= 16 or [name for name, *_ in files].count("image") > 1:
        raise Invalid("Send one 'image', or up to 16 as 'image[]'.")
    for mask in (pictures.opened(data) for name, _, data in files if name == "mask"):
        if (mask.format, mask.mode, mask.size) != ("PNG", "RGBA", pictures.opened(images[0]).size):
            raise Invalid("The mask must be a PNG with alpha, of the first image's size.")
    if any(len(data) >= (4e6 if name == "mask" else 50e6) for name, _, data in files):
        raise Invalid("A file is too large.")
    return images


def _on_transparency(data):
    image, file = pictures.opened(data).convert("RGBA"), io.BytesIO()
    image.paste((0, 0, 0, 0), (0, 0, image.width // 4, image.height))
    image.save(file, "PNG", compress_level=1)
    return file.getvalue()


class Provider(StandIn):
    name = "openai"
    takes_seed = False
    model = sketch_model = "openai/gpt-image-2.6-flare"
    refusals = ("moderated", "empty_list", "empty_entry")

    @property
    def environment(self):
        return {"OPENAI_API_KEY": self.key, "MULTITAKE_OPENAI_URL": f"{self.url}/v1"}

    def answer(self, request):
        if request.headers["Authorization"] != f"Bearer {self.key}":
            return WRONG_KEY
        try:
            match request.method, request.path, request.headers.get_content_type():
                case "GET", "/v1/models", _:
                    listed = [{"id": name, "object": "model"} for name in MODELS]
                    return 200, {"object": "list", "data": listed}
                case "POST", "/v1/images/generations", "application/json":
                    fields, images = request.json(), []
                case "POST", "/v1/images/edits", "multipart/form-data":
                    fields, files = form(request)
                    images = _images(files)
                case _:
                    return error(404, f"Invalid URL ({request.method} {request.path})")
            if unknown := fields.keys() - FIELDS:
                raise Invalid(f"Unknown parameter: {min(unknown)!r}.")
            if fields.get("model") not in MODELS or not fields.get("prompt"):
                raise Invalid("A known model and a prompt are required.")
            size = _size(fields.get("size", "auto"))
        except Invalid as fault:
            return error(400, str(fault))
        call = self.record(request, prompt=fields["prompt"], seed=None, images=images, size=size)
        return None if self.silent(call) else self._outcome(call, fields.get("background"))

    def _outcome(self, call, background=None):
        match call.behaviour:
            case "rate_limited":
                wait = {"retry-after-ms": WAIT_SECONDS * 1000}
                return error(429, "Rate limit reached.", "rate_limit_exceeded", "requests", wait)
            case "overloaded":
                return error(503, "The engine is overloaded.", kind="server_error")
            case "wrong_key":
                return WRONG_KEY
            case "no_credit":
                message = "You exceeded your current quota."
                return error(429, message, "insufficient_quota", "insufficient_quota")
            case "retired":
                return error(400, "The requested model does not exist.", "model_not_found")
            case "fails":
                return error(500, "CUDA out of memory", kind="server_error")
            case "rejected":
                return error(400, f"unsupported sampler for {self.key}")
            case "moderated":
                message = "Rejected by the safety system."
                return error(400, message, "moderation_blocked", "image_generation_user_error")
            case "empty_list":
                data = []
            case "empty_entry":
                data = [{"b64_json": None}]
            case _:
                is_clear = background == "transparent" and call.behaviour == "ok"
                picture = _on_transparency(call.picture) if is_clear else call.picture
                data = [{"b64_json": base64.b64encode(picture).decode()}]
        return 200, {"created": 1, "data": data}
