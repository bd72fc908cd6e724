import json

import pytest

from chalicelib.shots import batches, takes
from chalicelib.shots.records import ShotImage
from chalicelib.shots.requests import RestartRequest
from tests.harness import pictures
from tests.harness.api import EXTERNAL, at_once, named, problem, stored_keys

EDIT, RESTART = "/workbench/editShotImage", "/workbench/restartFromSketch"
RIG = {"modelConfig": {"model": EXTERNAL}}
ACTIVITY = "/workbench/projects/film/activity"


@pytest.fixture
def shot(api):
    """A shot with a sketch and one selected take."""
    shot_id = api.create_shot(sketchMediaId=api.upload()["id"])["id"]
    api.land(*api.takes(shot_id, 1))
    return shot_id


def edit(api, shot, count=2, **more):
    pending = api.post(
        EDIT, 202, shotId=shot, instruction="make it night", count=count, **RIG, **more
    )
    api.stack.wait_until_idle()
    return pending, api.claim()


def chosen(api, shot):
    return [index for index, image in enumerate(api.shot(shot)["images"]) if image["isSelected"]]


def names(events):
    return [event["data"]["event"].removeprefix("SHOT_") for event in events]


def test_an_edit_batch_is_announced_as_it_starts_and_slot_by_slot(api, shot):
    socket = api.socket().subscribe("project:film")
    before = api.shot(shot)
    pending, tasks = edit(api, shot, 3, description="a harbour at night", cameraAngle="high")
    assert named(socket.drain(), "SHOT_IMAGE_BATCH_STARTED") == [pending]
    assert (pending["status"], pending["batchSize"], pending["shot"]) == (
        "pending",
        3,
        api.shot(shot),
    )
    assert (pending["shot"]["description"], pending["shot"]["cameraAngle"]) == (
        "a harbour at night",
        "high",
    )
    assert [old["description"] for old in pending["shot"]["descriptionHistory"]] == ["a harbour"]
    (reference,) = pending["shot"]["images"][1]["imageParams"]["generationRefs"]
    assert (reference["imageId"], reference["imageURL"]) == tuple(
        before["images"][0][k] for k in ("id", "imageURL")
    )
    assert (tasks[0]["task_type"], tasks[0]["prompt"]) == ("EDITING", "make it night")
    assert pictures.is_colour(api.download(tasks[0]["inputs"][0]["url"]), pictures.RED)

    api.fail(tasks[1])
    api.land(tasks[2])
    api.land(tasks[0])
    frames = socket.drain()
    assert names(frames) == ["IMAGE_BATCH_SLOT_UPDATED"] * 3
    updates = named(frames, "SHOT_IMAGE_BATCH_SLOT_UPDATED")
    seen = [(u["batchIndex"], u["status"], u["selectionVersion"], "error" in u) for u in updates]
    assert seen == [(1, "failed", 1, True), (2, "completed", 2, False), (0, "completed", 2, False)]
    assert updates[0]["jobId"] == pending["placeholderJobIds"][1]
    assert (updates[-1]["images"], "shot" in updates[-1]) == (api.shot(shot)["images"], False)


def test_a_restart_goes_back_to_the_sketch_with_a_model_for_each_slot(api, shot):
    configs = [{"model": EXTERNAL}, {"model": "external/other"}]
    pending = api.post(
        RESTART, 202, shotId=shot, count=2, description="a storm", modelConfigs=configs
    )
    (task,), (other,) = api.claim(), api.claim(pool="other")
    assert (task["task_type"], task["prompt"], other["batch_index"]) == ("GENERATION", "a storm", 1)
    (reference,) = pending["shot"]["images"][-1]["imageParams"]["generationRefs"]
    assert reference["imageURL"] == pending["shot"]["sketchURL"]


@pytest.mark.parametrize("pushed", [True, False])
def test_the_start_is_pushed_before_any_slot_can_start(api, shot, queues, faults, pushed):
    socket = api.socket().subscribe("project:film")
    if not pushed:
        faults.breaks("Query", when=lambda call: call.mentions("listeners#"))
    api.post(
        RESTART,
        202,
        shotId=shot,
        count=2,
        modelConfigs=[{"model": EXTERNAL}, {"model": "local/draft"}],
    )
    queues.run()
    first_push = next(i for i, call in enumerate(faults.calls) if call.mentions("BATCH_STARTED"))
    starts = [
        i for i, c in enumerate(faults.calls) if c.mentions("offered") or c.mentions("leased")
    ]
    assert first_push < min(starts)
    frames = socket.drain()
    assert next(name for name in names(frames) if name != "CHANGED") == "IMAGE_BATCH_STARTED"
    assert len({frame["id"] for frame in frames}) == 3


def test_an_edit_needs_a_selection_and_a_restart_needs_a_sketch(api):
    bare = api.create_shot()
    refused = api.http.post(
        EDIT, json={"shotId": bare["id"], "instruction": "x", "description": "new"}
    )
    assert "selected" in problem(refused, 409, "nothing_selected")["detail"]
    assert "sketch" in problem(api.http.post(RESTART, json={"shotId": bare["id"]}), 409)["detail"]
    assert api.shot(bare["id"]) == bare


def test_a_count_of_one_has_no_batch_keys_and_ends_in_one_shot_updated(api, shot):
    socket = api.socket().subscribe("project:film")
    edited, (task,) = edit(api, shot, 1)
    api.land(task)
    restarted = api.post(RESTART, 202, shotId=shot, **RIG)
    api.land(*api.claim())
    frames = socket.drain()
    assert names(frames) == ["CHANGED", "UPDATED"] * 2
    assert '"batch' not in json.dumps(
        [edited, restarted, frames, api.get(f"/workbench/shots/{shot}/images")]
    )


def test_the_request_validator_holds_the_cap(api, shot):
    problem(
        api.http.post(EDIT, json={"shotId": shot, "instruction": "x", "count": 5}),
        400,
        field="count",
    )
    problem(api.http.post(RESTART, json={"shotId": shot, "count": 5}), 400, field="count")
    chat = {"shotId": shot, "message": "flip", "referenceData": {"imageGenerationCount": 5}}
    problem(
        api.http.post("/workbench/guruChat", json=chat),
        400,
        field="referenceData.imageGenerationCount",
    )


@pytest.mark.parametrize("count", [0, 1, 5])
def test_batch_dispatch_holds_the_cap(api, shot, monkeypatch, count):
    monkeypatch.setattr(batches, "start_consolidated", batches.dispatch_batch)
    unchecked = RestartRequest(shotId=shot).model_copy(update={"count": count})
    with pytest.raises(ValueError, match="2 to 4"):
        takes.restart(api.owner, unchecked, lambda generation_id: [])
    assert api.shot(shot)["imageCount"] == 1


def test_each_slot_has_one_activity_row_which_a_retry_reopens(api, shot):
    def feed():
        return [(row["type"], row["status"]) for row in api.every(ACTIVITY, "nextCursor", limit=2)]

    pending, tasks = edit(api, shot)
    first = ("GENERATE_SHOT_IMAGE", "COMPLETED")
    assert feed() == [("EDIT_SHOT_IMAGE", "PROCESSING")] * 2 + [first]
    assert [row["jobId"] for row in api.get(ACTIVITY)["items"][:2]] == pending["placeholderJobIds"][
        ::-1
    ]
    api.fail(tasks[0])
    assert [status for _, status in feed()] == ["PROCESSING", "FAILED", "COMPLETED"]
    api.retry(pending["batchId"], 0)
    assert [status for _, status in feed()] == ["PROCESSING", "PROCESSING", "COMPLETED"]
    api.land(*api.claim())
    assert (feed()[1][1], chosen(api, shot)) == ("COMPLETED", [1])
    assert names(api.events("project:film"))[-2:] == ["IMAGE_RETRIED", "IMAGE_BATCH_SLOT_UPDATED"]


def test_a_pick_between_two_landings_stands(api, shot, queues):
    first = api.shot(shot)["images"][0]["id"]
    for _ in range(5):
        api.post(RESTART, 202, shotId=shot, count=2, **RIG)
        tasks = api.claim()
        api.put_result(tasks[0])
        queues.run()
        api.put_result(tasks[1])
        at_once(
            queues.run,
            lambda: api.post(
                "/workbench/updateShotImageSelection", 200, shotId=shot, imageId=first
            ),
        )
        assert chosen(api, shot) == [0]


def test_two_overlapping_batches_each_promote_once(api, shot, queues):
    for number in range(1, 6):
        for _ in range(2):
            api.post(RESTART, 202, shotId=shot, count=2, **RIG)
        for task in api.claim():
            api.put_result(task)
        assert all(
            at_once(*(lambda e=event: queues.ingest.deliver(e) for event in queues.ingest.take()))
        )
        assert api.shot(shot)["selectionVersion"] == 1 + 2 * number


def test_a_batch_that_wholly_fails_leaves_the_old_selection(api, shot):
    _, tasks = edit(api, shot, 4)
    at_once(*(lambda t=task: api.fail(t) for task in tasks))
    assert (chosen(api, shot), api.shot(shot)["selectionVersion"]) == ([0], 1)
    assert len(named(api.events("project:film"), "SHOT_IMAGE_BATCH_SLOT_UPDATED")) == 4


def test_edits_at_once_all_reach_the_description_history(api, shot):
    body = {"shotId": shot, "instruction": "flip", **RIG}
    at_once(*(lambda d=text: api.post(EDIT, 202, description=d, **body) for text in "abcd"))
    now = api.shot(shot)
    told = [old["description"] for old in now["descriptionHistory"]] + [now["description"]]
    assert (told[0], sorted(told[1:]), now["imageCount"]) == ("a harbour", list("abcd"), 5)


def test_a_shot_deleted_while_its_slots_run_leaves_nothing(api):
    sketch = api.upload()["id"]
    before = stored_keys()
    for _ in range(4):
        shot = api.create_shot(sketchMediaId=sketch)["id"]
        api.land(*api.takes(shot, 1))
        api.post("/workbench/guruChat", 200, shotId=shot, message="hello")
        _, tasks = edit(api, shot, 4)
        path = f"/workbench/shots/{shot}"
        deleted, *_ = at_once(
            lambda p=path: api.http.delete(p),
            lambda s=shot: api.http.post(RESTART, json={"shotId": s, "count": 2, **RIG}),
            *(lambda t=task: api.put_result(t) for task in tasks[:3]),
        )
        assert deleted.status_code == 204
        api.land(tasks[3])
        problem(api.http.get(path), 404)
    assert stored_keys() == before
    for path in ("/api/v1/generations", "/workbench/projects/film/shots", ACTIVITY):
        assert api.get(path)["items"] == []
    assert (api.claim(), api.get("/api/v1/usage")["open_slots"]) == ([], 0)
    assert api.http.delete(f"/api/v1/media/{sketch}").status_code == 204


@pytest.mark.parametrize("trouble", ["slow", "crash"])
def test_a_deletion_that_cannot_finish_in_its_request_goes_on(
    api, shot, stack, faults, skip_time, trouble
):
    edit(api, shot)
    if trouble == "slow":
        faults.on("TransactWriteItems", lambda call: skip_time(11))
    else:
        faults.breaks("TransactWriteItems", when=lambda call: call.mentions("generation#"))
    api.http.delete(f"/workbench/shots/{shot}")
    problem(api.http.get(f"/workbench/shots/{shot}/images"), 404)
    if trouble == "crash":
        skip_time(61)
        stack.sweeper.run()
    stack.wait_until_idle()
    assert api.get("/api/v1/generations")["items"] == []


def test_shots_and_images_are_paged(api):
    project = "café / 100% #1"
    made = [api.create_shot(projectId=project)["id"] for _ in range(3)]
    listed = api.every(
        "/workbench/projects/caf%C3%A9%20%2F%20100%25%20%231/shots", "nextCursor", limit=2
    )
    assert [shot["id"] for shot in listed] == made[::-1]
    for count in (4, 3):
        api.takes(made[0], count)
    for limit in (1, 3, 7):
        images = api.every(f"/workbench/shots/{made[0]}/images", "nextCursor", limit=limit)
        assert images == api.shot(made[0])["images"][::-1]


def test_a_shot_with_1000_images_is_read_like_one_with_100(api, shot, faults):
    _, tasks = edit(api, shot, 2)
    api.land(tasks[0])
    model = ShotImage.read(ShotImage.key_of(shot, api.shot(shot)["images"][1]["id"]))
    reads, made = [], 3
    for total in (100, 1000):
        for number in range(made, total):
            model.but(sk=f"{model.sk[:-2]}{number:04d}").create().apply()
        made = total
        faults.calls.clear()
        assert len(api.shot(shot)["images"]) == 25
        reads.append([(call.operation, call.params.get("Limit")) for call in faults.calls])
    assert reads[0] == reads[1] == [("GetItem", None), ("Query", 25), ("GetItem", None)]
    socket = api.socket().subscribe("project:film")
    api.land(tasks[1])
    (frame,) = socket.drain()
    assert ("truncated" in frame, len(frame["data"]["data"]["images"])) == (False, 25)


def test_long_descriptions_shorten_the_history(api, shot):
    for letter in "abcdefghijk":
        pending = api.post(RESTART, 202, shotId=shot, description=letter + "🎬" * 3999, **RIG)
    assert [old["description"][0] for old in pending["shot"]["descriptionHistory"]] == ["i", "j"]
