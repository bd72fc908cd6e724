"""A small Chalice app that shows what the stack hands to it and fails on request."""

import json
import queue
import threading

from chalice import Chalice, Rate, Response

from chalicelib.local.functions import current_function

app = Chalice("tiny", configure_logs=False, env={})

seen = queue.Queue()
"""Every event that a handler was given, as (function, event, context)."""
gate = threading.Event()
"""Handlers that are told to wait do so until this is set."""


def _note(event):
    seen.put((current_function.get(), event.to_dict(), event.context))


def recover():
    seen.put(("recover", {}, None))


@app.route("/")
@app.route("/things/newest")
@app.route("/things/{name}", methods=["GET", "POST"], content_types=[])
def echo(**parameters):
    return Response(app.current_request.to_original_event(), {"Set-Cookie": ["a=1", "b=2"]})


@app.route("/picture")
def picture():
    return Response(b"\x89PNG\xff", {"Content-Type": "image/png"})


@app.route("/quotes")
def quotes():
    return Response('"' * 4_000_000, {"Content-Type": "text/plain"})


@app.route("/slow")
def slow():
    gate.wait()


@app.route("/crash")
def crash():
    raise SystemExit


@app.on_ws_connect()
def socket_connect(event):
    _note(event)
    ticket = (event.to_dict()["queryStringParameters"] or {}).get("ticket")
    return {"statusCode": 200 if ticket == "good" else 401}


@app.on_ws_message()
def socket_message(event):
    _note(event)
    if event.body == "raise":
        raise ValueError("as asked")


@app.on_ws_disconnect()
def socket_disconnect(event):
    _note(event)


@app.on_sqs_message(queue="TasksQueue")
def worker(event):
    _note(event)
    (record,) = event.to_dict()["Records"]
    if record["body"] == "wait":
        gate.wait()
    if record["body"] == "raise":
        raise ValueError("as asked")
    failures = [{"itemIdentifier": record["messageId"]}] if record["body"] == "report" else []
    return {"batchItemFailures": failures}


@app.on_sqs_message(queue="IngestQueue")
def ingest(event):
    _note(event)
    return json.loads(next(iter(event)).body)


@app.lambda_function()
def renditions(event, context):
    return {"statusCode": 404, "body": json.dumps(event)}


@app.schedule(Rate(1, Rate.MINUTES))
def sweeper(event):
    _note(event)
