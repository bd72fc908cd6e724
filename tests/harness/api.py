"""One organization's view of the stack, over HTTP and the socket."""

import json
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from urllib.parse import quote

import httpx
from websockets.sync.client import connect

from chalicelib.accounts import keys
from chalicelib.core import aws
from chalicelib.core.owner import Owner, Role
from chalicelib.core.settings import settings
from tests.harness import pictures

POOL = "rig"
EXTERNAL = f"external/{POOL}"


def until(condition, timeout=30):
    """The first true value of `condition`."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.01)
    return value


def at_once(*calls):
    """Run each call in its own thread, all released by one barrier."""
    barrier = threading.Barrier(len(calls))

    def run(call):
        barrier.wait(30)
        return call()

    with ThreadPoolExecutor(len(calls)) as pool:
        return list(pool.map(run, calls))


def stored_keys(prefix=""):
    pages = (
        aws.s3().get_paginator("list_objects_v2").paginate(Bucket=settings().bucket, Prefix=prefix)
    )
    return {entry["Key"] for page in pages for entry in page.get("Contents", [])}


def problem(response, status, code=None, field=None):
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    body = response.json()
    assert {"type", "title", "detail", "code"} <= body.keys()
    assert body["status"] == status
    assert code in (None, body["code"]), body
    if field:
        assert field in [fault["field"] for fault in body["errors"]], body
    return body


def named(events, name):
    """The payloads of the events with this name, repeats included."""
    return [event["data"]["data"] for event in events if event["data"]["event"] == name]


class Socket:
    def __init__(self, connection):
        self.connection = connection
        self._early = []

    def send(self, **frame):
        self.connection.send(json.dumps(frame))

    def receive(self):
        return self._early.pop(0) if self._early else json.loads(self.connection.recv(30))

    def subscribe(self, topic, **more):
        self.send(type="subscribe", topic=topic, **more)
        # A live event can overtake the answer.
        while "cursor" in (frame := json.loads(self.connection.recv(30))):
            self._early.append(frame)
        assert frame == {"type": "subscribed", "topic": topic}
        return self

    def drain(self):
        """Everything that was posted before now."""
        self.send(type="ping")
        frames = []
        while (frame := self.receive()).get("type") != "pong":
            frames.append(frame)
        return frames


class Api:
    def __init__(self, stack, org, credential=None, user=None):
        self.stack = stack
        self.org, self.user_id, self.owner = org, user, Owner(org, user)
        self.key = credential or keys.create(org)
        # Who plays the outside machine, which a user may not.
        self.machine = self
        self._open = ExitStack()
        options = {"timeout": 60, "trust_env": False, "verify": False}
        headers = {"Authorization": f"Bearer {self.key}"}
        self.http = self._open.enter_context(
            httpx.Client(base_url=stack.api_url, headers=headers, **options)
        )
        self.anonymous = self._open.enter_context(httpx.Client(base_url=stack.api_url, **options))

    def close(self):
        self._open.close()

    def user(self, user_id, **token):
        """The view of one of this organization's users, who holds a token."""
        minted = self.post("/api/v1/tokens", 201, user_id=user_id, **token)
        return self.holding(minted["token"], user_id)

    def acting_as(self, user_id):
        """The view of this admin when it sends `Multitake-User`."""
        other = self.holding(self.key, user_id)
        other.http.headers["Multitake-User"] = quote(user_id, safe="")
        return other

    def worker(self):
        """The view of a new key with the role `worker`."""
        return self.holding(keys.create(self.org, Role.WORKER))

    def holding(self, credential, user_id=None):
        other = Api(self.stack, self.org, credential, user_id)
        if user_id:
            other.machine = self.machine
        self._open.callback(other.close)
        return other

    def get(self, path, **query):
        response = self.http.get(path, params=query)
        assert response.status_code == 200, response.text
        return response.json()

    def post(self, path, status, **body):
        response = self.http.post(path, json=body)
        assert response.status_code == status, response.text
        return response.json() if response.content else None

    def every(self, path, cursor_name="next_cursor", **query):
        items = []
        while True:
            page = self.get(path, **query)
            items += page["items"]
            if not page[cursor_name]:
                return items
            query["cursor"] = page[cursor_name]

    def download(self, url):
        response = self.anonymous.get(url)
        assert response.status_code == 200, response.text
        return response.content

    def send_file(self, upload, data):
        response = self.anonymous.post(upload["url"], data=upload["fields"], files={"file": data})
        assert response.status_code == 204, response.text

    def upload(self, data=None, filename="picture.png"):
        upload = self.post("/api/v1/uploads", 201, filename=filename)
        self.send_file(upload, pictures.flat() if data is None else data)
        self.stack.wait_until_idle(120)
        return self.media(upload["media_id"])

    def media(self, media_id):
        return self.get(f"/api/v1/media/{media_id}")

    def generate(self, **body):
        return self.post("/api/v1/generations", 202, **{"prompt": "a harbour", **body})

    def generation(self, generation_id):
        """The generation once the stack has nothing more to do right now."""
        self.stack.wait_until_idle()
        return self.get(f"/api/v1/generations/{generation_id}")

    def ended(self, generation_id):
        until(lambda: self.get(f"/api/v1/generations/{generation_id}")["completed_at"])
        return self.generation(generation_id)

    def claim(self, limit=16, pool=POOL):
        return self.machine.post("/api/v1/tasks/claim", 200, pool=pool, limit=limit)["tasks"]

    def claimed(self, batch_size=1, **body):
        """A new generation's id and its tasks, claimed."""
        return self.generate(model=EXTERNAL, batch_size=batch_size, **body)["id"], self.claim()

    def put_result(self, task, data=None):
        data = pictures.flat() if data is None else data
        response = self.anonymous.put(task["result_upload_url"], content=data)
        assert response.status_code == 200, response.text

    def land(self, task, data=None):
        self.put_result(task, data)
        self.stack.wait_until_idle()

    def report(self, task, **event):
        return self.http.post(f"/api/v1/tasks/{task['task_id']}/events", json=event)

    def fail(self, task, error="out of memory", **more):
        answer = self.machine.report(task, type="task.failed", error=error, **more)
        assert answer.status_code == 204

    def retry(self, generation_id, index):
        return self.http.post(f"/api/v1/generations/{generation_id}/predictions/{index}/retry")

    def create_shot(self, **body):
        body = {"projectId": "film", "description": "a harbour", **body}
        return self.post("/workbench/createShot", 201, **body)["shot"]

    def shot(self, shot_id):
        return self.get(f"/workbench/shots/{shot_id}")["shot"]

    def takes(self, shot_id, count):
        """The claimed tasks of a new batch for the shot."""
        config = {"model": EXTERNAL}
        self.post(
            "/workbench/generateShotImage", 202, shotId=shot_id, count=count, modelConfig=config
        )
        return self.claim()

    def events(self, topic, after="0"):
        return self.every("/api/v1/events", topic=topic, after=after)

    def socket(self, url=None):
        url = url or self.post("/api/v1/socket-tickets", 201)["url"]
        return Socket(self._open.enter_context(connect(url, proxy=None, max_queue=None)))
