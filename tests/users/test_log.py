"""A user's events, which are stored so that an erasure finds them and none comes back."""

from tests.harness.api import EXTERNAL, named

TAKES = {"count": 2, "modelConfig": {"model": EXTERNAL}}


def start(user, project):
    shot = user.create_shot(projectId=project)["id"]
    user.post("/workbench/generateShotImage", 202, shotId=shot, **TAKES)
    return shot


def finish(api):
    api.stack.wait_until_idle()
    for task in api.claim():
        api.land(task)


def test_each_project_is_paged_and_replayed_alone(api, ann):
    shots = {project: [start(ann, project), start(ann, project)] for project in ("a", "a#0")}
    finish(api)

    for project, ids in shots.items():
        topic = f"project:{project}"
        events = ann.every("/api/v1/events", topic=topic, after="0", limit=1)
        assert [told["shot"]["id"] for told in named(events, "SHOT_UPDATED")] == ids
        assert events == ann.events(topic) == ann.socket().subscribe(topic, after="0").drain()


def test_an_event_that_was_not_pushed_is_pushed_by_the_sweeper(api, ann, faults, skip_time):
    shot = start(ann, "film")
    finish(api)
    other = next(image["id"] for image in ann.shot(shot)["images"] if not image["isSelected"])
    socket = ann.socket().subscribe("project:film")
    faults.breaks("Query", when=lambda call: call.mentions("listeners"))
    ann.post("/workbench/updateShotImageSelection", 200, shotId=shot, imageId=other)
    assert socket.drain() == []

    skip_time(61)
    api.stack.sweeper.run()
    api.stack.wait_until_idle()

    assert [told["imageId"] for told in named(socket.drain(), "SHOT_SELECTION_UPDATED")] == [other]


def test_the_dead_letter_functions_tell_of_a_users_slots(api, ann, queues):
    failed = ann.generate(model="local/draft")["id"]
    assert api.stack.queue("TasksDeadLetters").deliver(*queues.tasks.take())
    saved = ann.generate(model=EXTERNAL)["id"]
    api.put_result(*api.claim())
    assert api.stack.queue("IngestDeadLetters").deliver(*queues.ingest.take())

    last = [ann.events(f"generation:{id_}")[-1]["data"]["status"] for id_ in (failed, saved)]
    assert last == ["FAILED", "COMPLETED"]
