"""Stand-ins for what is in front of a deployment: CloudFront, and a gateway that throttles."""

import base64
import threading
import time
from fnmatch import fnmatchcase
from pathlib import Path
from urllib.parse import urlencode

import urllib3
import yaml
from botocore.exceptions import ClientError

from chalicelib.core import aws
from chalicelib.core.settings import settings
from chalicelib.media.delivery import origin as cdn_origin
from tests.harness.servers import Server

_CDN = yaml.safe_load((Path(__file__).parents[2] / "infra/cdn.yaml").read_text())["Resources"]
_HOP_BY_HOP = {"connection", "content-length", "date", "host", "server", "transfer-encoding"}


class Front(Server):
    """`failing` maps the end of a path to how many more times it is answered with a 503."""

    def __init__(self):
        super().__init__()
        # The default backlog of 5 would pace a browser by itself.
        self._http.socket.listen(128)
        self.failing = {}

    def asked_for(self, text):
        return [request.path for request in self.requests if text in request.path]

    def answer(self, request):
        for end, left in self.failing.items():
            if request.path.endswith(end) and left:
                self.failing[end] -= 1
                return 503, b"", {"Access-Control-Allow-Origin": "*"}
        return self.serve(request)


class Cdn(Front):
    """Serves what infra/cdn.yaml does, and keeps copies of the bucket's files if `caches`."""

    def __init__(self):
        super().__init__()
        statements = _CDN["BucketPolicy"]["Properties"]["PolicyDocument"]["Statement"]
        self.readable = [
            statement["Resource"]["Fn::Sub"].removeprefix("${Bucket.Arn}")
            for statement in statements
            if statement["Effect"] == "Allow"
        ]
        config = _CDN["MediaDistribution"]["Properties"]["DistributionConfig"]
        self.to_function = [behaviour["PathPattern"] for behaviour in config["CacheBehaviors"]]
        self.caches = False
        self.copies = {}

    def serve(self, request):
        policy = _CDN["MediaHeaders"]["Properties"]["ResponseHeadersPolicyConfig"]
        headers = {"X-Content-Type-Options": "nosniff"}
        if "Origin" in request.headers:
            [origin] = policy["CorsConfig"]["AccessControlAllowOrigins"]["Items"]
            headers["Access-Control-Allow-Origin"] = origin
            exposed = policy["CorsConfig"]["AccessControlExposeHeaders"]["Items"]
            headers["Access-Control-Expose-Headers"] = ", ".join(exposed)
        found = self.copies.get(request.path) or self._stored(request.path)
        if found is None and any(fnmatchcase(request.path[1:], p) for p in self.to_function):
            return self._from_function(request, headers)
        if found is None:
            return 403, b"<Error><Code>AccessDenied</Code></Error>", headers
        if self.caches:
            self.copies[request.path] = found
        return 200, found[0], headers | found[1]

    def _from_function(self, request, headers):
        event = {"rawPath": request.path, "requestContext": {"http": {"method": request.method}}}
        answer = cdn_origin.on_request(event)
        body = answer.get("body", "")
        body = base64.b64decode(body) if answer.get("isBase64Encoded") else body.encode()
        return answer["statusCode"], body, headers | answer["headers"]

    def _stored(self, path):
        if not any(fnmatchcase(path, pattern) for pattern in self.readable):
            return None
        try:
            file = aws.s3().get_object(Bucket=settings().bucket, Key=path[1:])
        except ClientError:
            return None
        headers = {"Content-Type": file["ContentType"], "Cache-Control": file.get("CacheControl")}
        return file["Body"].read(), headers


class Gateway(Front):
    """Passes requests under /api to the stack, and refuses those over `limit` at once.

    A browser opens only six connections to an HTTP/1.1 host, where the real gateway speaks HTTP/2.
    So `busy` places are taken already, as a batch of takes would take them.
    """

    def __init__(self, stack, limit=10, busy=5):
        super().__init__()
        self.limit, self.busy = limit, busy
        self.refusal = 429
        self.refused = []
        self._stack = stack
        self._lock = threading.Lock()

    def serve(self, request):
        with self._lock:
            if self.busy >= self.limit:
                self.refused.append(request.path)
                problem = {"code": "limit_reached", "detail": "Too many requests."}
                return self.refusal, problem, {"Retry-After": "1"}
            self.busy += 1
        try:
            # A function's own time, without which requests would hardly overlap.
            time.sleep(0.03)
            return self._forward(request)
        finally:
            with self._lock:
                self.busy -= 1

    def _forward(self, request):
        if not request.path.startswith("/api/"):
            return 403, {"message": "Forbidden"}
        with urllib3.PoolManager(retries=False) as pool:
            answer = pool.request(
                request.method,
                f"{self._stack.api_url}{request.path[4:]}?{urlencode(request.query)}",
                body=request.body or None,
                headers=_end_to_end(request.headers),
            )
        return answer.status, answer.data, _end_to_end(answer.headers)


def _end_to_end(headers):
    return {name: value for name, value in headers.items() if name.lower() not in _HOP_BY_HOP}
