"""Bedrock's `InvokeModel` for Stability's image models. It verifies each request's signature."""

import base64
import hashlib
import hmac
import math
import re
from urllib.parse import quote, unquote

from tests.harness import pictures
from tests.standins.base import WAIT_SECONDS, StandIn, mask_fault

REGION = "us-west-2"
RATIOS = ("1:1", "16:9", "9:16", "21:9", "9:21", "2:3", "3:2", "4:5", "5:4")
_TEXT = {"negative_prompt", "seed", "output_format"}
# Each model's required fields, and its optional ones.
MODELS = {
    "stability.stable-image-core-v1:1": ({"prompt"}, {*_TEXT, "aspect_ratio"}),
    "stability.sd3-5-large-v1:0": ({"prompt"}, {*_TEXT, "aspect_ratio"}),
    "us.stability.stable-image-control-sketch-v1:0": (
        {"prompt", "image"},
        {*_TEXT, "control_strength"},
    ),
    "us.stability.stable-image-inpaint-v1:0": (
        {"prompt", "image"},
        {*_TEXT, "mask", "grow_mask", "style_preset"},
    ),
    "us.stability.stable-fast-upscale-v1:0": ({"image"}, {"output_format"}),
    "us.stability.stable-image-remove-background-v1:0": ({"image"}, {"output_format"}),
}
NOVA = "amazon.nova-2-lite-v1:0"
INVALID_ID = "The provided model identifier is invalid."
FILTERS = {
    "filtered_prompt": "Filter reason: prompt",
    "filtered_input": "Filter reason: input image",
    "filtered_output": "Filter reason: output image",
}


def error(status, kind, message, headers=()):
    return status, {"message": message}, {"x-amzn-ErrorType": f"{kind}:", **dict(headers)}


def objection_to(model_id, region):
    """Why Bedrock in this region would not run a model with this id, if it would not."""
    if model_id == NOVA:
        return (
            f"Invocation of model ID {NOVA} with on-demand throughput isn't supported. Retry your "
            "request with the ID or ARN of an inference profile that contains this model."
        )
    callers = {
        r"stability\..+": "us-west-2",
        r"us\.stability\..+": "us-east-[12]|us-west-2",
        r"us\.amazon\..+": "us-(east|west)-.",
        r"eu\.amazon\..+": "eu-(central-1|north-1|south-.|west-[13])",
        r"jp\.amazon\..+": "ap-northeast-1",
        r"global\.amazon\..+": ".+",
    }
    served = any(re.fullmatch(m, model_id) and re.fullmatch(r, region) for m, r in callers.items())
    return None if served else INVALID_ID


def is_signed(request, key, region):
    """Signature Version 4, for credentials whose id and secret are both `key`."""
    claim = re.fullmatch(
        rf"AWS4-HMAC-SHA256 Credential={key}/(\d{{8}}/{region}/bedrock/aws4_request), "
        r"SignedHeaders=(\S+), Signature=(\w+)",
        request.headers.get("Authorization", ""),
    )
    if not claim:
        return False
    scope, names, signature = claim.groups()
    signed = "".join(f"{name}:{request.headers[name]}\n" for name in names.split(";"))
    content = hashlib.sha256(request.body).hexdigest()
    canonical = "\n".join((request.method, quote(request.path), "", signed, names, content))
    digest = hashlib.sha256(canonical.encode()).hexdigest()
    text = "\n".join(("AWS4-HMAC-SHA256", request.headers["X-Amz-Date"], scope, digest))
    chained = f"AWS4{key}".encode()
    for step in (*scope.split("/"), text):
        chained = hmac.digest(chained, step.encode(), "sha256")
    return chained.hex() == signature


class Provider(StandIn):
    name = "bedrock"
    # The dummy AWS credentials that every test runs with.
    key = "testing"
    model = "bedrock/stability.stable-image-core-v1:1"
    sketch_model = "bedrock/us.stability.stable-image-control-sketch-v1:0"
    refusals = (*FILTERS, "empty_list")
    region = REGION
    # The models whose Marketplace offer the account has not taken.
    unsubscribed = ()

    @property
    def environment(self):
        return {
            "MULTITAKE_BEDROCK_REGION": self.region,
            "MULTITAKE_BEDROCK_URL": self.url,
            "AWS_ACCESS_KEY_ID": self.key,
            "AWS_SECRET_ACCESS_KEY": self.key,
        }

    def answer(self, request):
        if not is_signed(request, self.key, self.region):
            token = request.headers.get("X-Amz-Security-Token")
            message = f"The signature does not match. Expected x-amz-security-token:{token}"
            return error(403, "InvalidSignatureException", message)
        route = re.fullmatch(r"/model/([^/]+)/invoke", request.path)
        if request.method != "POST" or not route:
            return error(404, "UnknownOperationException", "There is no such operation.")
        model_id = unquote(route[1])
        if objection := objection_to(model_id, self.region):
            return error(400, "ValidationException", objection)
        if model_id.endswith(NOVA):
            return error(400, "ValidationException", "Malformed input request.")
        if model_id not in MODELS:
            return error(400, "ValidationException", INVALID_ID)
        if model_id in self.unsubscribed:
            message = (
                "Model access is denied due to IAM user or service role is not authorized to "
                "perform the required AWS Marketplace actions to enable access to this model."
            )
            return error(403, "AccessDeniedException", message)
        required, optional = MODELS[model_id]
        body = request.json()
        if (
            not required <= body.keys() <= required | optional
            or request.headers.get_content_type() != "application/json"
            or body.get("aspect_ratio", "1:1") not in RATIOS
            or not 0 <= body.get("seed", 0) <= 4_294_967_294
        ):
            return error(400, "ValidationException", "Malformed input request.")
        images = [base64.b64decode(body[n], validate=True) for n in ("image", "mask") if n in body]
        if "mask" in body and (fault := mask_fault(*images)):
            return error(400, "ValidationException", fault)
        across, down = map(int, body.get("aspect_ratio", "1:1").split(":"))
        stretch = math.sqrt(across / down)
        size = (64 * round(16 * stretch), 64 * round(16 / stretch))
        if images:
            size = pictures.opened(images[0]).size
        if "upscale" in model_id:
            if min(size) < 32 or max(size) > 1536 or math.prod(size) > 1_048_576:
                return error(400, "ValidationException", "Unsupported image dimensions.")
            size = 4 * size[0], 4 * size[1]
        elif images and (
            min(size) < 64 or max(size) > 2.5 * min(size) or math.prod(size) > 9_437_184
        ):
            return error(400, "ValidationException", "Unsupported image dimensions.")
        call = self.record(
            request, prompt=body.get("prompt"), seed=body.get("seed"), images=images, size=size
        )
        return None if self.silent(call) else self._outcome(call)

    def _outcome(self, call):
        match call.behaviour:
            case "rate_limited":
                # Bedrock's model has no way to state a wait, so this is plain HTTP's.
                wait = {"Retry-After": WAIT_SECONDS}
                return error(429, "ThrottlingException", "Too many requests.", wait)
            case "overloaded":
                return error(503, "ServiceUnavailableException", "Try again later.")
            case "wrong_key":
                message = "The security token included in the request is invalid."
                return error(403, "UnrecognizedClientException", message)
            case "no_credit":
                message = "Model access is denied due to INVALID_PAYMENT_INSTRUMENT."
                return error(403, "AccessDeniedException", message)
            case "retired":
                message = "This model version has reached the end of its life."
                return error(404, "ResourceNotFoundException", message)
            case "fails":
                return error(500, "InternalServerException", "CUDA out of memory")
            case "rejected":
                return error(400, "ValidationException", f"unsupported sampler for {self.key}")
            case "empty_list":
                return 200, {"images": [], "seeds": [], "finish_reasons": []}
            case "filtered_prompt" | "filtered_input":
                return 200, {"finish_reasons": [FILTERS[call.behaviour]]}
        # A filtered output can still come with a picture, blurred.
        return 200, {
            "images": [base64.b64encode(call.picture).decode()],
            "seeds": [call.seed],
            "finish_reasons": [FILTERS.get(call.behaviour)],
        }
