"""Outside SDKs behind one interface, each with its default retries, and a proxy that fails them."""

import base64
import json
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlencode

import openai
import urllib3

from tests.harness.servers import Server
from tests.harness.tools import unavailable

MODULES = Path(__file__).parents[2] / "node_modules"


class Refused(Exception):
    """What an SDK raised. `kind` is the name of its class."""

    def __init__(self, kind, message, status=None, code=None, param=None):
        super().__init__(f"{kind} {status}: {message}")
        self.kind, self.message = kind, message
        self.status, self.code, self.param = status, code, param


def require_packages():
    if not shutil.which("node") or not (MODULES / "ai").exists():
        unavailable("The JavaScript SDKs are not installed: run `npm ci`")


class Python:
    def __init__(self, url, key):
        self.url, self.key = url, key

    @contextmanager
    def client(self):
        with openai.OpenAI(base_url=f"{self.url}/v1", api_key=self.key) as client:
            try:
                yield client
            except openai.APIStatusError as error:
                kind = type(error).__name__
                raise Refused(
                    kind, error.body["message"], error.status_code, error.code, error.param
                ) from error

    def pictures(self, **fields):
        for name in fields.keys() & {"image", "mask"}:
            fields[name] = ("picture.png", fields[name], "image/png")
        with self.client() as client:
            call = client.images.edit if "image" in fields else client.images.generate
            return [base64.b64decode(picture.b64_json) for picture in call(**fields).data]

    def models(self):
        with self.client() as client:
            return [model.id for model in client.models.list()]


@contextmanager
def node():
    require_packages()
    command = ["node", Path(__file__).with_suffix(".mjs")]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


class JavaScript:
    def __init__(self, url, key, process, package):
        self.url, self.key, self._process, self._package = url, key, process, package

    def pictures(self, **fields):
        for name in fields.keys() & {"image", "mask"}:
            fields[name] = base64.b64encode(fields[name]).decode()
        return [base64.b64decode(picture) for picture in self._ask(self._package, fields)]

    def models(self):
        return self._ask("models", {})

    def _ask(self, call, fields):
        options = {"baseURL": f"{self.url}/v1", "apiKey": self.key}
        line = json.dumps({"call": call, "options": options, "fields": fields})
        print(line, file=self._process.stdin, flush=True)
        outcome = json.loads(self._process.stdout.readline())
        if "error" in outcome:
            raise Refused(**outcome["error"])
        return outcome["result"]


class Proxy(Server):
    """Passes requests to the stack. `losses` replace the first answers, where None hangs up."""

    def __init__(self, stack, *losses):
        super().__init__()
        self._stack, self._losses = stack, list(losses)

    def sent(self, method):
        return [request for request in self.requests if request.method == method]

    def answer(self, request):
        with urllib3.PoolManager(retries=False) as pool:
            answer = pool.request(
                request.method,
                f"{self._stack.api_url}{request.path}?{urlencode(request.query)}",
                body=request.body or None,
                headers=dict(request.headers),
            )
        if self._losses:
            return self._losses.pop(0)
        kept = ("Content-Type", "Location", "x-should-retry")
        headers = {name: answer.headers[name] for name in kept if name in answer.headers}
        return answer.status, answer.data, headers
