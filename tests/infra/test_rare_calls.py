"""Paths that a function takes only when something has gone wrong, each needing its own grants."""

import pytest
from websockets.exceptions import ConnectionClosed

from chalicelib.core.owner import Owner
from chalicelib.core.queues import Message
from chalicelib.events import connections
from chalicelib.events.socket import REPLAY_STEP
from chalicelib.generations.state.records import SLOT_STEP
from tests.harness import masks, pictures
from tests.harness.api import EXTERNAL, stored_keys

LANDERS = {
    "ingest": "IngestQueue",
    "dead_ingest": "IngestDeadLetters",
    "worker": "TasksQueue",
    "dead_tasks": "TasksDeadLetters",
}


def body_of(step, record_id, org):
    return Message(step, record_id, Owner(org)).entry(0)["MessageBody"]


@pytest.fixture(params=LANDERS)
def land(request, api, stack, queues, skip_time):
    """Lands a task's result through each of the functions that can."""

    def through_function(task):
        api.put_result(task)
        (message,) = queues.ingest.take()
        if "Tasks" in LANDERS[request.param]:
            # The S3 event is lost, and the slot is looked at when its lease has run out.
            skip_time(301)
            message = body_of(SLOT_STEP, task["task_id"], api.org)
        assert stack.queue(LANDERS[request.param]).deliver(message)

    return through_function


def test_a_shots_result_lands_past_a_socket_that_has_gone(api, stack, land):
    shot = api.create_shot()["id"]
    (task,) = api.takes(shot, 1)
    api.socket().subscribe("project:film")
    stack.drop_socket()
    land(task)
    assert api.generation(task["generation_id"])["status"] == "COMPLETED"
    assert api.shot(shot)["selectionVersion"] == 1
    assert connections.listeners(api.owner, "project:film") == []


@pytest.mark.parametrize("kept_as", ["original", "master"])
def test_a_pools_masked_edit_is_put_back_over_its_source(api, queues, land, kept_as):
    def upload(data):
        form = api.post("/api/v1/uploads", 201, filename="picture.png")
        api.send_file(form, data)
        queues.run()
        return form["media_id"]

    def result(data):
        generation, (task,) = api.claimed()
        api.put_result(task, data)
        queues.run()
        return api.generation(generation)["predictions"][0]["media_id"]

    blue = pictures.flat(pictures.BLUE, masks.SIZE)
    source = upload(blue) if kept_as == "original" else result(blue)
    mask = upload(masks.WHITE_ON_BLACK)
    edit = {"source_media_id": source, "mask_media_id": mask, "prompt": "a", "model": EXTERNAL}
    generation = api.post("/api/v1/generations/edit", 202, **edit)["id"]
    queues.run()
    land(*api.claim())
    (take,) = api.generation(generation)["predictions"]
    made = pictures.seen(api.download(take["result_image_url"]))
    assert masks.changed(made, blue) == masks.BOX


def test_a_socket_that_misses_the_result_is_hung_up(api, faults, land):
    generation, (task,) = api.claimed()
    socket = api.socket().subscribe(f"generation:{generation}")
    faults.breaks("PostToConnection")
    land(task)
    with pytest.raises(ConnectionClosed):
        socket.receive()


def test_a_generation_deleted_during_its_landing_leaves_no_file(api, faults, land):
    before = stored_keys()
    generation, (task,) = api.claimed()

    def delete(call):
        api.post(f"/api/v1/generations/{generation}/cancel", 200)
        assert api.http.delete(f"/api/v1/generations/{generation}").status_code == 204

    rule = faults.on("PutObject", delete, when=lambda call: call.mentions("thumbnail"))
    land(task)
    assert rule.hits
    assert stored_keys() == before


def test_a_replay_that_keeps_failing_cuts_its_socket_off(api, stack):
    socket = api.socket().subscribe("project:film")
    (listener,) = connections.listeners(api.owner, "project:film")
    assert stack.queue("TasksDeadLetters").deliver(body_of(REPLAY_STEP, listener.sk, api.org))
    with pytest.raises(ConnectionClosed):
        socket.receive()


def test_an_upload_whose_ingest_died_is_made_from_its_first_file(api, queues, faults):
    upload = api.post("/api/v1/uploads", 201, filename="sketch.png")
    api.send_file(upload, pictures.flat(pictures.RED))
    (event,) = queues.ingest.take()
    faults.breaks("PutObject", when=lambda call: call.mentions("thumbnail"))
    assert not queues.ingest.deliver(event)
    api.send_file(upload, pictures.flat(pictures.BLUE))
    queues.run()
    assert pictures.is_colour(api.download(api.media(upload["media_id"])["url"]), pictures.RED)
