import pytest

from tests.harness import pictures
from tests.harness.api import EXTERNAL, named, problem

GENERATE = "/workbench/generateShotImage"
SELECT = "/workbench/updateShotImageSelection"


def selected(shot):
    return [index for index, image in enumerate(shot["images"]) if image["isSelected"]]


def statuses(shot):
    return [image["imageParams"]["assetGenJobStatus"] for image in shot["images"]]


def pick(api, shot_id, index):
    image_id = api.shot(shot_id)["images"][index]["id"]
    return api.http.post(SELECT, json={"shotId": shot_id, "imageId": image_id})


def test_a_new_shot_holds_its_sketch(api):
    sketch = api.upload()
    shot = api.create_shot(cameraAngle="low", sketchMediaId=sketch["id"])
    assert shot == api.shot(shot["id"])
    assert (shot["sketchURL"], shot["images"], shot["selectionVersion"]) == (sketch["url"], [], 0)
    problem(api.http.delete(f"/api/v1/media/{sketch['id']}"), 409)
    (task,) = api.takes(shot["id"], 1)
    assert task["prompt"] == "a harbour\nCamera angle: low"
    assert [image["role"] for image in task["inputs"]] == ["source"]
    problem(api.http.delete(f"/api/v1/generations/{task['generation_id']}"), 409)


def test_takes_start_as_placeholders(api):
    config = {"model": EXTERNAL, "params": {"steps": 2}}
    started = api.post(GENERATE, 202, shotId=api.create_shot()["id"], count=3, modelConfig=config)
    shot, jobs = started["shot"], started["jobs"]
    assert (started["job"], shot["imageCount"], selected(shot)) == (jobs[0], 3, [])
    for index, (image, job) in enumerate(zip(shot["images"], jobs, strict=True)):
        assert (image["imageURL"], job["status"]) == ("", "processing")
        assert image["imageParams"] == {
            "assetGenJobId": job["id"],
            "assetGenModelConfig": config,
            "assetGenJobStatus": "processing",
            "batchId": job["generationId"],
            "batchSize": 3,
            "batchIndex": index,
        }


def test_a_single_take_has_no_batch_keys(api):
    shot = api.create_shot()["id"]
    started = api.post(GENERATE, 202, shotId=shot, modelConfig={"model": EXTERNAL})
    api.land(*api.claim())
    (update,) = named(api.events("project:film"), "SHOT_UPDATED")
    assert "batch" not in str([started, update])
    assert selected(update["shot"]) == [0]


@pytest.mark.parametrize(
    ("body", "field"),
    [
        ({"count": 5}, "count"),
        ({"count": 0}, "count"),
        ({"count": 2.5}, "count"),
        ({"model_config": {}}, "model_config"),
        ({"modelConfig": {"model": "nobody/nothing"}}, "modelConfig.model"),
        ({"count": 2, "modelConfigs": [{"model": EXTERNAL}]}, "modelConfigs"),
        ({"shotId": "missing"}, "shotId"),
    ],
)
def test_a_bad_request_adds_nothing_to_the_shot(api, body, field):
    shot = api.create_shot()
    problem(api.http.post(GENERATE, json={"shotId": shot["id"], **body}), 400, field=field)
    assert api.shot(shot["id"]) == shot


def test_the_first_success_takes_the_selection_and_one_event_ends_the_batch(api):
    shot = api.create_shot()["id"]
    socket = api.socket().subscribe("project:film")
    tasks = api.takes(shot, 4)
    api.fail(tasks[0])
    api.land(tasks[2], pictures.flat(pictures.BLUE))
    api.land(tasks[1])
    frames = socket.drain()
    assert [selected(data["shot"]) for data in named(frames, "SHOT_CHANGED")] == [[], [2]]
    assert (selected(api.shot(shot)), len(frames)) == ([2], 2)
    api.land(tasks[3])
    (update,) = named(socket.drain(), "SHOT_UPDATED")
    assert update["shot"] == api.shot(shot)
    assert statuses(update["shot"]) == ["failed", "completed", "completed", "completed"]
    assert (selected(update["shot"]), update["shot"]["selectionVersion"]) == ([2], 1)
    assert update["job"]["error"]["message"] == "out of memory"
    assert pictures.is_colour(api.download(update["shot"]["images"][2]["imageURL"]), pictures.BLUE)


def test_a_users_pick_stands_against_later_slots(api):
    shot = api.create_shot()["id"]
    api.land(*api.takes(shot, 1))
    tasks = api.takes(shot, 2)
    assert selected(api.shot(shot)) == [0]
    api.land(tasks[0])
    picked = pick(api, shot, 0).json()["shot"]
    assert (selected(picked), picked["selectionVersion"]) == ([0], 3)
    api.land(tasks[1])
    assert pick(api, shot, 0).json()["shot"]["selectionVersion"] == 3
    assert named(api.events("project:film"), "SHOT_SELECTION_UPDATED") == [
        {"shotId": shot, "imageId": picked["images"][0]["id"], "selectionVersion": 3}
    ]


def test_a_pick_that_beats_its_batchs_promotion_stands(api, faults):
    shot = api.create_shot()["id"]
    (task,) = api.takes(shot, 1)
    rule = faults.on("UpdateItem", lambda call: pick(api, shot, 0) and None)
    api.land(task)
    assert rule.hits[0].mentions("promotable")
    assert api.shot(shot)["selectionVersion"] == 1


def test_only_a_completed_image_of_that_shot_can_be_picked(api):
    shot, other = api.create_shot()["id"], api.create_shot()["id"]
    tasks = api.takes(shot, 3)
    api.fail(tasks[0])
    api.land(tasks[2])
    problem(pick(api, shot, 0), 409)
    problem(pick(api, shot, 1), 409)
    foreign = {"shotId": other, "imageId": api.shot(shot)["images"][2]["id"]}
    problem(api.http.post(SELECT, json=foreign), 400, field="imageId")


def test_a_batch_that_wholly_fails_changes_nothing_until_a_retry_succeeds(api):
    shot = api.create_shot()["id"]
    api.land(*api.takes(shot, 1))
    tasks = api.takes(shot, 2)
    for task in tasks:
        api.fail(task)
    assert selected(api.shot(shot)) == [0]
    assert api.events("project:film")[-1]["data"]["isSuccess"] is False
    api.retry(tasks[0]["generation_id"], 1)
    assert statuses(api.shot(shot)) == ["completed", "failed", "processing"]
    api.land(*api.claim())
    assert (selected(api.shot(shot)), api.shot(shot)["selectionVersion"]) == ([2], 2)
    names = [event["data"]["event"] for event in api.events("project:film")]
    names = [name for name in names if name != "SHOT_CHANGED"]
    assert names == ["SHOT_UPDATED", "SHOT_UPDATED", "SHOT_IMAGE_RETRIED", "SHOT_UPDATED"]


def test_a_late_withdrawal_does_not_cost_a_retry_its_promotion(api, faults):
    shot = api.create_shot()["id"]
    (task,) = api.takes(shot, 1)
    rule = faults.on(
        "UpdateItem",
        lambda call: api.retry(task["generation_id"], 0) and None,
        when=lambda call: call.mentions("promotable"),
    )
    api.fail(task)
    assert rule.hits
    api.land(*api.claim())
    assert selected(api.shot(shot)) == [0]


def test_a_retry_leaves_the_selection_alone_if_its_batch_took_it(api):
    shot = api.create_shot()["id"]
    tasks = api.takes(shot, 2)
    api.fail(tasks[0])
    api.land(tasks[1])
    api.retry(tasks[0]["generation_id"], 0)
    api.land(*api.claim())
    assert (statuses(api.shot(shot)), selected(api.shot(shot))) == (["completed"] * 2, [1])


def test_a_shot_shows_its_newest_24_images_and_always_the_selected_one(api):
    shot = api.create_shot()["id"]
    api.land(*api.takes(shot, 1))
    made = [task["task_id"] for _ in range(7) for task in api.takes(shot, 4)]
    shown = api.shot(shot)
    assert (shown["imageCount"], selected(shown)) == (29, [0])
    jobs = [image["imageParams"]["assetGenJobId"] for image in shown["images"][1:]]
    assert [f"{job}-1" for job in jobs] == made[4:]


def test_a_retry_is_logged_and_runs_even_if_its_push_fails(api, faults):
    shot = api.create_shot()["id"]
    (task,) = api.takes(shot, 1)
    api.fail(task)
    faults.breaks("Query", when=lambda call: call.mentions("listeners#"), times=3)
    assert api.retry(task["generation_id"], 0).status_code == 202
    (retried,) = named(api.events("project:film"), "SHOT_IMAGE_RETRIED")
    assert [retried["image"]] == api.shot(shot)["images"]
