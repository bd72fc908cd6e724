"""Fails a test during which a route gives a status or a code that its OpenAPI entry lacks.

Every stack in this process is watched, but not one in a subprocess, nor a gateway's own answers.
"""

import json

import pytest

from chalicelib.core import openapi
from chalicelib.core.api import Api

PLUGIN = "documented"


def codes_of(operation, status):
    listed = operation["responses"].get(str(status), {}).get("x-error-codes", [])
    return [error["code"] for error in listed]


class Audit:
    def __init__(self):
        self._seen = set()
        self._paths = {}

    def pytest_sessionstart(self):
        call = Api.__call__

        def watched(app, event, context):
            answer = call(app, event, context)
            status, request = answer["statusCode"], event["requestContext"]
            body = json.loads(answer["body"]) if status >= 400 else {}
            code = body.get("error", body).get("code")
            self._seen.add((app, request["httpMethod"], request["resourcePath"], status, code))
            return answer

        Api.__call__ = watched

    def verify(self):
        """Fail for what has been seen since the last time."""
        seen, self._seen = self._seen, set()
        gaps = []
        for app, method, path, status, code in list(seen):
            if app not in self._paths:
                self._paths[app] = openapi.document(app.declared)["paths"]
            # A preflight, a wrong method and the studio's files are not operations.
            if operation := self._paths[app].get(path.replace("+}", "}"), {}).get(method.lower()):
                known = str(status) in operation["responses"]
                if not (code in codes_of(operation, status) if status >= 400 else known):
                    gaps.append(f"\n  {method} {path}: {status} {code or ''}")
        if gaps:
            advice = "/openapi.json does not list these. Add each to its route's `errors`:"
            pytest.fail(advice + "".join(sorted(gaps)), pytrace=False)

    @pytest.fixture(autouse=True)
    def _only_documented_answers(self):
        yield
        self.verify()
