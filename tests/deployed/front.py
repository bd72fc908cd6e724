"""OpenAI's own client, pointed at a stack on ministack."""

import base64
import json

import httpx2
from openai import OpenAI


class _WithCdn(httpx2.HTTPTransport):
    """ministack has no CloudFront, so this passes `exports/` to the function as that would."""

    def __init__(self, emulator):
        super().__init__()
        self._lambdas = emulator.client("lambda")
        functions = self._lambdas.list_functions()["Functions"]
        [self._name] = (f["FunctionName"] for f in functions if f["Handler"] == "app.renditions")

    def handle_request(self, request):
        _, found, rest = request.url.path.partition("/exports/")
        # A signed address is the bucket's own.
        if not found or request.url.query:
            return super().handle_request(request)
        event = {"rawPath": found + rest, "requestContext": {"http": {"method": request.method}}}
        invoked = self._lambdas.invoke(FunctionName=self._name, Payload=json.dumps(event))
        answer = json.load(invoked["Payload"])
        body = answer.get("body", "")
        content = base64.b64decode(body) if answer.get("isBase64Encoded") else body.encode()
        return httpx2.Response(answer["statusCode"], headers=answer["headers"], content=content)


def client(emulator, url, key):
    http = httpx2.Client(transport=_WithCdn(emulator), follow_redirects=True, trust_env=False)
    return OpenAI(base_url=f"{url}/v1", api_key=key, http_client=http, max_retries=0, timeout=90)
