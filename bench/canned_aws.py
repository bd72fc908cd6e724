"""Just enough of DynamoDB, SQS and Parameter Store, on loopback, to accept and read a batch."""

import hashlib
import json
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

from chalicelib.accounts import spending
from chalicelib.accounts.records import ApiKey, QuotaCounter
from tests.harness.offline import aws_variables

_ORG = "bench"
_KEY_ID = "0" * 16
KEY = f"mt_{_KEY_ID}_{'0' * 64}"


def environment(endpoint: str) -> dict[str, str]:
    """All of a function's variables."""
    return {
        **aws_variables(endpoint),
        "LANG": "C.UTF-8",
        "MULTITAKE_TABLE": "table",
        "MULTITAKE_TASKS_QUEUE_URL": f"{endpoint}/tasks",
        "MULTITAKE_SECRETS_PATH": "/multitake/bench",
        "MULTITAKE_STAGE": "bench",
    }


@contextmanager
def serving() -> Iterator[str]:
    digest = hashlib.sha256(KEY.encode()).hexdigest()
    key = ApiKey.at(ApiKey.key_of(_KEY_ID), id=_KEY_ID, org=_ORG, digest=digest, created_at=0)
    items = [QuotaCounter.at(QuotaCounter.key_of(_ORG), day=spending.today()).serialize()]

    def answer(operation: str, request: dict[str, Any]) -> dict[str, Any]:
        match operation:
            case "GetItem":
                return {"Item": key.serialize()}
            case "Query":
                named = request["ExpressionAttributeValues"].values()
                found = [item for item in items if item["pk"] in named]
                return {"Items": found, "Count": len(found), "ScannedCount": len(found)}
            case "TransactWriteItems":
                items.extend(w["Put"]["Item"] for w in request["TransactItems"] if "Put" in w)
            case "GetParameters":
                return {"Parameters": []}
        return {}

    class Handler(BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"
        disable_nagle_algorithm = True

        def do_POST(self) -> None:
            request = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            operation = self.headers["X-Amz-Target"].rpartition(".")[2]
            body = json.dumps(answer(operation, request)).encode()
            self.send_response_only(200)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()
