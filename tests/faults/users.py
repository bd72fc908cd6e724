"""The callers: one who repeats a request that got no answer, a machine, and a provider."""

import copy
import json
from collections import Counter
from itertools import count
from urllib.parse import parse_qsl, urlsplit

from chalicelib.accounts import keys
from chalicelib.core import aws
from chalicelib.core.owner import Owner
from chalicelib.core.settings import settings
from chalicelib.generations.state.records import Generation, Slot
from chalicelib.local.functions import load_app
from chalicelib.local.gateway.rest import match_route
from tests.faults.outside import TURNED_AWAY
from tests.harness import pictures

POOL = "rig"
EXTERNAL = f"external/{POOL}"
# Past the gateway's own limit, after which a request is known to be over.
REPEAT_AFTER = 40


def event_for(method, target, headers, body):
    path, _, query = target.partition("?")
    resource, parameters = match_route(load_app().app.routes, path)
    return {
        "requestContext": {"httpMethod": method, "resourcePath": resource, "path": path},
        "headers": headers,
        "multiValueQueryStringParameters": {k: [v] for k, v in parse_qsl(query)} or None,
        "pathParameters": parameters or None,
        "stageVariables": None,
        "body": body,
    }


class User:
    def __init__(self, world, outside, org):
        self.world, self.outside, self.org = world, outside, org
        self.owner = Owner(org)
        self.headers = {"Authorization": f"Bearer {keys.create(org)}"}
        self.listeners, self.listener_numbers = [], count()
        # What it has been promised: the generations that were accepted, and the slots retried.
        self.accepted, self.deleted, self.retries = set(), set(), Counter()
        self.cancelled, self.perhaps_deleted = set(), set()
        self.claimed = Counter()
        self.refused_callbacks = []
        # The end users whose erasure it has asked for.
        self.erased = []
        self._numbers = count(1)

    def end_user(self, user_id):
        """One of its organization's users, who holds a token and shares its promises."""
        token = self.post("/api/v1/tokens", user_id=user_id, ttl_seconds=86_400)["token"]
        other = copy.copy(self)
        other.owner, other.headers = Owner(self.org, user_id), {"Authorization": f"Bearer {token}"}
        return other

    def seed(self):
        """Far enough from the last that no two slots share one, so a call's seed names its slot."""
        return 1000 * next(self._numbers)

    def request(self, method, target, body=None, statuses=(200, 201, 202, 204), repeats=True):
        headers = self.headers | {"Idempotency-Key": f"key-{next(self._numbers)}"}
        event = event_for(method, target, headers, json.dumps(body) if body else None)
        for tried in range(30):
            answer = self.world.invoke("api", event, picks="Selection" in target)
            status = answer["statusCode"] if answer else 504
            if status in statuses or (tried and method == "DELETE" and status == 404):
                return json.loads(answer["body"] or "null")
            assert status >= 500 or "in_progress" in answer["body"], (target, answer["body"])
            if not repeats:
                return None
            self.world.sleep(REPEAT_AFTER)
        raise AssertionError(f"promise 1: {method} {target} never succeeds")

    def post(self, target, **body):
        return self.request("POST", target, body)

    def cancel(self, kind, id_):
        self.cancelled.add(id_)
        self.post(f"/api/v1/{kind}/{id_}/cancel")

    def read(self, target):
        """A fresh read, outside the weather."""
        answer = self.world.stack.invoke("api", event_for("GET", target, self.headers, None))
        return json.loads(answer["body"]) if answer["statusCode"] == 200 else None

    def put_file(self, key, data):
        aws.s3().put_object(Bucket=settings().bucket, Key=key, Body=data)

    def slots(self, generation_id):
        return [s for s in self.world.ledger.of(Slot) if s.generation_id == generation_id]

    def wait(self, generation_id):
        """Returns its slots, in order, once it has ended."""
        self.accepted.add(generation_id)
        key = Generation.key_of(generation_id)
        self.world.until(lambda: not self.world.ledger.records[key].open)
        return sorted(self.slots(generation_id), key=lambda slot: slot.index)


def machine(user, pool=POOL):
    """Runs the pool's tasks. One whose prompt says `slow` takes minutes, and reports progress."""
    world = user.world

    def run(task):
        events = f"/api/v1/tasks/{task['task_id']}/events"
        if "slow" in task["prompt"] and task["batch_index"]:
            user.request(
                "POST", events, {"type": "task.progress", "progress": 0.5}, (204, 404, 409)
            )
            world.sleep(200)
        if "flaky" in task["prompt"] and task["task_id"].endswith("-0-1"):
            failure = {"type": "task.failed", "error": "flaky", "retryable": True}
            user.request("POST", events, failure, (204, 404, 409))
        else:
            key = urlsplit(task["result_upload_url"]).path.split("/", 2)[2]
            user.put_file(key, pictures.flat())
            if "reported" in task["prompt"]:
                done = {
                    "type": "task.completed",
                    "metadata": {"steps": 4},
                    "warnings": ["No style."],
                }
                user.request("POST", events, done, (204, 404, 409))

    while True:
        world.until(
            lambda: any(
                (slot.phase, slot.pool) == ("offered", pool) for slot in world.ledger.of(Slot)
            )
        )
        for task in user.post("/api/v1/tasks/claim", pool=pool, limit=4)["tasks"]:
            user.claimed[task["task_id"]] += 1
            world.spawn(lambda task=task: run(task))
        world.sleep(1)


def call_back(user, model):
    """Delivers a provider's callback for each request that it took, again if that fails."""
    provider, world = user.outside.providers[model], user.world

    def deliver(call):
        world.sleep(user.outside.callback_delays.get((model, call.seed), 0))
        for _ in range(10):
            world.sleep(3)
            headers, body = provider.callback(call)
            event = event_for("POST", urlsplit(call.callback_url).path, headers, body.decode())
            if (answer := world.invoke("api", event)) and answer["statusCode"] < 500:
                if answer["statusCode"] >= 400:
                    user.refused_callbacks.append(call)
                return

    for number in count():
        world.until(lambda number=number: len(provider.calls) > number)
        call = provider.calls[number]
        if call.callback_url and call.behaviour not in TURNED_AWAY:
            world.spawn(lambda call=call: deliver(call))
