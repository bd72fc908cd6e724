"""Answers that AWS gives and the local stack never does."""

import json
import math

import pytest

from chalicelib.core import aws
from chalicelib.local.functions import current_function
from tests.harness import pictures
from tests.harness.api import EXTERNAL, stored_keys
from tests.harness.faults import aws_error

SMALL = {"width": 16, "height": 16}


def test_keys_that_a_batch_read_leaves_unprocessed_are_read_again(api, faults):
    for _ in range(3):
        api.generate(model=EXTERNAL, batch_size=3)
    whole = api.get("/api/v1/generations")

    def first_only(call):
        [(table, request)] = call.params["RequestItems"].items()
        first, *rest = request["Keys"]
        answer = aws.dynamodb().batch_get_item(RequestItems={table: request | {"Keys": [first]}})
        return 200, answer | {"UnprocessedKeys": {table: request | {"Keys": rest}}}

    def several(call):
        return any(len(request["Keys"]) > 1 for request in call.params["RequestItems"].values())

    rule = faults.on("BatchGetItem", first_only, when=several, times=math.inf)
    assert api.get("/api/v1/generations") == whole
    assert len(rule.hits) == 2 + 8


def test_a_query_that_stops_after_each_item_is_followed_to_its_end(api, faults):
    shot = api.create_shot()["id"]
    faults.on("Query", lambda call: call.params.update(Limit=1), times=math.inf)
    sockets = [api.socket().subscribe("project:film") for _ in range(2)]
    tasks = api.takes(shot, 3)
    for task in tasks:
        api.land(task)
    assert [len(socket.drain()) for socket in sockets] == [3, 3]
    paths = [
        "/api/v1/generations",
        f"/api/v1/generations/{tasks[0]['generation_id']}",
        f"/api/v1/events?topic=generation:{tasks[0]['generation_id']}",
        "/api/v1/usage",
        f"/workbench/shots/{shot}/images",
        "/workbench/projects/film/shots",
        "/workbench/projects/film/activity",
    ]
    paged = [api.http.get(path).raise_for_status().json() for path in paths]
    faults.clear()
    assert (len(tasks), paged) == (3, [api.http.get(path).json() for path in paths])


def test_only_the_messages_that_a_batch_send_refused_are_sent_again(api, faults, queues):
    def first_only(call):
        first, *rest = call.params["Entries"]
        answer = aws.sqs().send_message_batch(**call.params | {"Entries": [first]})
        failed = [{"Id": e["Id"], "SenderFault": False, "Code": "InternalError"} for e in rest]
        return 200, answer | {"Failed": failed}

    rule = faults.on("SendMessageBatch", first_only)
    generation = api.generate(batch_size=12, **SMALL)
    sent = sorted(json.loads(body)["id"] for body in queues.tasks.take())
    assert (len(rule.hits), sent) == (1, sorted(p["task_id"] for p in generation["predictions"]))
    api.post(f"/api/v1/generations/{generation['id']}/cancel", 200)


def test_a_file_that_a_batch_deletion_left_is_deleted_later(api, faults, errors, skip_time):
    media = api.upload()["id"]
    errors.expected = True
    left = {"Errors": [{"Key": f"originals/{media}", "Code": "InternalError", "Message": ""}]}
    faults.on("DeleteObjects", lambda call: (200, left))
    api.http.delete(f"/api/v1/media/{media}")
    assert api.http.get(f"/api/v1/media/{media}").status_code == 404
    assert stored_keys(f"originals/{media}")
    skip_time(61)
    api.stack.sweeper.run()
    api.stack.wait_until_idle()
    assert not [key for key in stored_keys() if media in key]


def test_a_conditional_put_that_meets_another_write_is_tried_again(api, faults, queues):
    rule = faults.on(
        "PutObject",
        lambda call: aws_error("ConditionalRequestConflict", 409),
        when=lambda call: "IfNoneMatch" in call.params,
        times=2,
    )
    media = api.upload(pictures.flat())["id"]
    queues.run()
    assert (len(rule.hits), api.media(media)["status"]) == (2, "READY")


@pytest.fixture
def resent(api):
    """The SDK sends each of the handlers' table writes twice, as it does when an answer is lost."""
    operations = []

    def again(attempts, operation, **_):
        if attempts == 1 and current_function.get() and operation.name.endswith(writes):
            operations.append(operation.name)
            return 0
        return None

    writes = ("PutItem", "UpdateItem", "DeleteItem", "WriteItems")
    events = aws.dynamodb().meta.events
    events.register_first("needs-retry.dynamodb", again)
    yield operations
    events.unregister("needs-retry.dynamodb", again)


def test_writes_that_the_sdk_sends_twice_count_once(api, resent):
    sketch = api.upload()["id"]
    shot = api.create_shot(sketchMediaId=sketch)["id"]
    good, bad = api.takes(shot, 2)
    api.land(good)
    api.fail(bad)
    shown, usage = api.shot(shot), api.get("/api/v1/usage")
    assert (shown["imageCount"], shown["selectionVersion"]) == (2, 1)
    assert [image["version"] for image in shown["images"]] == [2, 2]
    assert (usage["images"], usage["images_today"], usage["open_slots"]) == (1, 2, 0)
    assert api.http.delete(f"/workbench/shots/{shot}").status_code == 204
    # It can be deleted only if each hold on it was counted once and released once.
    assert api.http.delete(f"/api/v1/media/{sketch}").status_code == 204
    assert set(resent) == {"PutItem", "UpdateItem", "DeleteItem", "TransactWriteItems"}
