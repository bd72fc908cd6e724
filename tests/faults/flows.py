"""What users do. Each flow's calls are found by running it, so a flow names none of them."""

import random

from chalicelib.accounts.users import User
from chalicelib.generations.state.records import Generation, Slot
from chalicelib.media import bucket
from chalicelib.media.records import Media
from chalicelib.shots.records import Shot, ShotImage
from chalicelib.workflows.records import Job
from tests.faults.listeners import GenerationListener, JobListener, PassingListener, ProjectListener
from tests.faults.outside import BLOCKING, QUEUED, UNLUCKY
from tests.faults.users import EXTERNAL, machine
from tests.harness import graphs, masks, pictures, sharding

FLOWS = {}


def flow(run):
    FLOWS[run.__name__] = run
    return run


def generate(user, listen=True, **body):
    body = {"prompt": "a harbour", "seed": user.seed(), "width": 32, "height": 32} | body
    generation_id = user.post("/api/v1/generations", **body)["id"]
    user.accepted.add(generation_id)
    if listen:
        GenerationListener(user, generation_id)
    return generation_id


def retry(user, slot):
    user.retries[slot.id] += 1
    user.post(f"/api/v1/generations/{slot.generation_id}/predictions/{slot.index}/retry")
    user.wait(slot.generation_id)


def send_file(user, data):
    media_id = user.post("/api/v1/uploads", filename="sketch.png")["media_id"]
    user.put_file(bucket.upload_key(media_id), data)
    records, key = user.world.ledger.records, Media.key_of(media_id)
    user.world.until(lambda: records[key].status != "PENDING")
    return records[key]


def new_shot(user, project, **body):
    body = {"projectId": project, "description": "a harbour"} | body
    return user.post("/workbench/createShot", **body)["shot"]["id"]


def takes(user, shot_id, count, model, seed=None):
    body = {"shotId": shot_id, "count": count, "modelConfig": {"model": model}}
    started = user.post("/workbench/generateShotImage", **body, seed=seed or user.seed())
    user.accepted.add(started["job"]["generationId"])
    return started["job"]["generationId"]


def move_the_cursor_on(user, project):
    """A later event on the topic, after which a replay no longer reaches back to a missed one."""
    user.world.sleep(10)
    user.wait(takes(user, new_shot(user, project), 1, EXTERNAL))


@flow
def blocking_provider(user):
    url = user.outside.receiver.url
    user.wait(generate(user, model=BLOCKING, batch_size=2, webhook_url=url))


@flow
def queue_provider(user):
    body = {"model": QUEUED, "batch_size": 2, "prompt": "unlucky"}
    failed = user.wait(generate(user, **body, seed=user.seed() + UNLUCKY))[0]
    if failed.error:
        retry(user, failed)


@flow
def provider_callback(user):
    user.wait(generate(user, model=QUEUED))


@flow
def own_compute(user):
    generation_id = generate(user, model=EXTERNAL, batch_size=2, prompt="flaky and slow")
    user.world.until(lambda: any(not slot.is_open for slot in user.slots(generation_id)))
    user.cancel("generations", generation_id)


@flow
def paused_pool(user):
    """Its machine reports each result besides uploading it."""
    user.post("/api/v1/pools/held/pause")
    first, moved = (generate(user, model="external/held", prompt="reported") for _ in range(2))
    user.request("PATCH", f"/api/v1/generations/{moved}", {"priority": "high"})
    assert not user.post("/api/v1/tasks/claim", pool="held")["tasks"], (
        "promise 1: a paused pool handed out a task"
    )
    places = [slot.list_sk for id_ in (moved, first) for slot in user.slots(id_)]
    assert None in places or places == sorted(places), "promise 1: a task did not move"
    user.post("/api/v1/pools/held/resume")
    user.world.spawn(lambda: machine(user, "held"), daemon=True)
    user.wait(first)
    user.wait(moved)


def dawdle(user, generation_id, most=40):
    """Lets the generation's handlers get some way, which differs from storm to storm."""
    world, until = user.world, len(user.world.calls) + random.randrange(most)
    world.until(
        lambda: len(world.calls) > until or not any(s.is_open for s in user.slots(generation_id))
    )


@flow
def cancel_and_retry(user):
    generation_id = generate(user, models=[QUEUED, BLOCKING], batch_size=2)
    dawdle(user, generation_id)
    user.cancel("generations", generation_id)
    for slot in user.slots(generation_id):
        if slot.error:
            user.retries[slot.id] += 1
            user.post(f"/api/v1/generations/{generation_id}/predictions/{slot.index}/retry")


@flow
def agentic(user):
    review = {"min_confidence_score": 1.0, "max_attempts": 2, "evaluation_provider": "openai"}
    user.wait(generate(user, model=BLOCKING, generation_type="AGENTIC", **review))


@flow
def polished_prompt(user):
    style = user.post("/api/v1/styles", name="autumn")["id"]
    body = {"style_id": style, "auto_generate_prompt": True, "prompt": f"polish {user.seed()}"}
    user.wait(generate(user, model=EXTERNAL, batch_size=2, **body))


@flow
def shot_batch(user):
    ProjectListener(user, "edits")
    shot_id = new_shot(user, "edits")
    first = user.wait(takes(user, shot_id, 1, EXTERNAL))[0]
    if first.error:
        return
    body = {"instruction": "night", "description": "at night", "modelConfig": {"model": EXTERNAL}}
    user.wait(user.post("/workbench/editShotImage", shotId=shot_id, count=2, **body)["batchId"])
    move_the_cursor_on(user, "edits")


@flow
def shot_pick(user):
    shot_id = new_shot(user, "picks")
    ProjectListener(user, "picks")
    generation_id = takes(user, shot_id, 2, EXTERNAL)
    for index in range(2):
        key = Slot.key_of(generation_id, index)
        user.world.until(lambda key=key: not user.world.ledger.records[key].is_open)
        if not user.world.ledger.records[key].error:
            image_id = ShotImage.id_of(generation_id, index)
            user.post("/workbench/updateShotImageSelection", shotId=shot_id, imageId=image_id)
    move_the_cursor_on(user, "picks")


@flow
def spread_log(user):
    sharding.widen(user.org, 2)
    shot_id = new_shot(user, "spread")
    ProjectListener(user, "spread")
    if user.wait(first := takes(user, shot_id, 1, EXTERNAL))[0].error:
        return
    sharding.widen(user.org, 4)
    body = {"shotId": shot_id, "instruction": "night", "modelConfig": {"model": EXTERNAL}}
    user.wait(user.post("/workbench/editShotImage", count=2, **body)["batchId"])
    image_id = ShotImage.id_of(first, 0)
    user.post("/workbench/updateShotImageSelection", shotId=shot_id, imageId=image_id)
    move_the_cursor_on(user, "spread")


@flow
def shot_retry(user):
    ProjectListener(user, "retries")
    shot_id = new_shot(user, "retries", description="unlucky")
    failed = user.wait(takes(user, shot_id, 2, BLOCKING, user.seed() + UNLUCKY))[0]
    if failed.error:
        retry(user, failed)


@flow
def chat(user):
    shot_id = new_shot(user, "chat")
    user.wait(takes(user, shot_id, 1, EXTERNAL))
    references = {"modelConfig": {"model": EXTERNAL}}
    said = user.post("/workbench/guruChat", shotId=shot_id, message="hi", referenceData=references)
    for result in said["toolResults"]:
        user.wait(result["result"]["generationId"])


@flow
def workflow_jobs(user):
    def job(name):
        return {"job_id": name, "workflow_id": "flow", "graph": graphs.LAYER}

    JobListener(user, job("first") | {"params": {"prompt": "flaky"}})
    user.post("/api/v1/jobs", **job("unwanted"))
    JobListener(user, job("last"))
    user.cancel("jobs", "unwanted")
    user.world.until(lambda: not any(job.is_open for job in user.world.ledger.of(Job)))


@flow
def workflow_shards(user):
    """The job queue and the one job shard have a place each: `runs` and `outside` see to that."""

    def job(name, **more):
        return {"job_id": name, "workflow_id": "bays", "graph": graphs.LAYER} | more

    def wait():
        user.world.until(lambda: not any(job.is_open for job in user.world.ledger.of(Job)))

    user.post("/api/v1/jobs", **job("opens"))
    JobListener(user, job("follows"))
    user.post("/api/v1/jobs", **job("overtakes", concurrent=True))
    user.post("/api/v1/jobs", **job("dropped", workflow_id=None))
    user.cancel("jobs", "dropped")
    wait()
    user.post("/api/v1/jobs", **job("direct", workflow_id=None))
    wait()


NEVER_RUN = graphs.graph(
    graphs.node("image", "image.TextToImage", model="external/idle", prompt="x")
)


@flow
def workflow_cancel(user):
    JobListener(user, {"job_id": "stopped", "graph": NEVER_RUN})
    job, records = Job.key_of(user.owner, "stopped"), user.world.ledger.records
    # A command sent on a socket that was cut is sent again on the next one.
    user.world.until(lambda: job in records)
    user.world.until(lambda: records[job].nodes or not records[job].is_open)
    user.cancel("jobs", "stopped")


@flow
def workflow_timeout(user):
    user.post("/api/v1/jobs", job_id="overdue", graph=NEVER_RUN)


@flow
def upload(user):
    good, bad = send_file(user, pictures.flat()), send_file(user, b"not a picture")
    if not any(user.world.is_dead(media.id) for media in (good, bad)):
        assert (good.status, bad.status) == ("READY", "REJECTED"), "promise 1: an upload was lost"


def delete(user, generation_id):
    user.deleted.add(generation_id)
    user.request("DELETE", f"/api/v1/generations/{generation_id}")
    assert Generation.key_of(generation_id) not in user.world.ledger.records


@flow
def masked_edit(user):
    """One take is put back by a worker and one at ingest, and the mask's reading is deleted."""
    source = send_file(user, pictures.flat(size=masks.SIZE))
    mask = send_file(user, masks.WHITE_ON_BLACK)
    if {source.status, mask.status} != {"READY"}:
        return
    images = {"source_media_id": source.id, "mask_media_id": mask.id}
    body = {"prompt": "darker", "batch_size": 2, "models": ["local/draft", EXTERNAL], **images}
    generation_id = user.post("/api/v1/generations/edit", **body)["id"]
    user.accepted.add(generation_id)
    user.wait(generation_id)
    delete(user, generation_id)


@flow
def delete_a_held_result(user):
    [slot] = user.wait(generation_id := generate(user, listen=False, model=EXTERNAL))
    style = user.post("/api/v1/styles", name="kept", media_ids=list(slot.kept))["id"]
    delete(user, generation_id)
    user.request("DELETE", f"/api/v1/styles/{style}")


@flow
def delete_a_spread_result(user):
    sharding.widen(user.org, 4)
    [slot] = user.wait(generation_id := generate(user, listen=False, model=EXTERNAL))
    styles = [user.post("/api/v1/styles", name=n, media_ids=list(slot.kept))["id"] for n in "ab"]
    delete(user, generation_id)
    for style in styles:
        user.request("DELETE", f"/api/v1/styles/{style}")


@flow
def delete_while_landing(user):
    generation_id = generate(user, listen=False, model=EXTERNAL)
    user.world.until(lambda: any(s.copies or not s.is_open for s in user.slots(generation_id)))
    user.cancel("generations", generation_id)
    delete(user, generation_id)


@flow
def delete_attempts_and_walk_away(user):
    body = {"min_confidence_score": 1.0, "max_attempts": 2, "evaluation_provider": "local"}
    generation_id = generate(user, listen=False, model=EXTERNAL, generation_type="AGENTIC", **body)
    user.wait(generation_id)
    before = user.read(path := f"/api/v1/generations/{generation_id}")
    user.perhaps_deleted.add(generation_id)
    user.request("DELETE", path, repeats=False)
    assert user.read(path) in (None, before), "promise 5: a deletion left half a generation"


@flow
def delete_a_pending_upload(user):
    media_id = user.post("/api/v1/uploads", filename="sketch.png")["media_id"]
    user.put_file(bucket.upload_key(media_id), pictures.flat())
    user.world.until(
        lambda: (
            bucket.original_key(media_id) in user.world.ledger.files or user.world.is_dead(media_id)
        )
    )
    user.request("DELETE", f"/api/v1/media/{media_id}", repeats=False)


@flow
def delete_a_shot_as_it_is_edited(user):
    shot_id = new_shot(user, "edited")
    user.deleted.add(first := takes(user, shot_id, 1, EXTERNAL))
    if not user.wait(first)[0].error:
        body = {"shotId": shot_id, "instruction": "night", "modelConfig": {"model": EXTERNAL}}
        user.deleted.add(edit := user.post("/workbench/editShotImage", **body)["generationId"])
        dawdle(user, edit, most=8)
    user.request("DELETE", f"/workbench/shots/{shot_id}")


@flow
def erase_a_user(user):
    """She has finished and open work, a result on its way, and a file an admin uses."""
    name = "zelda"
    zelda = user.end_user(name)
    photo = send_file(zelda, pictures.flat())
    held = [photo.id] if photo.status == "READY" else []
    zelda.post("/api/v1/styles", name=name, media_ids=held)
    style = user.post("/api/v1/styles", name="borrowed", media_ids=held)["id"]
    PassingListener(zelda, name)
    made = [takes(zelda, new_shot(zelda, name, description=name), 1, EXTERNAL)]
    zelda.wait(made[0])
    zelda.post("/api/v1/jobs", job_id=name, graph=NEVER_RUN)
    made += [generate(zelda, False, prompt=name, models=[QUEUED, EXTERNAL], batch_size=2)]
    dawdle(zelda, made[1], most=20)

    user.deleted.update(made)
    user.erased.append(zelda.owner)
    user.request("DELETE", f"/api/v1/users/{name}")
    records, key = user.world.ledger.records, User.key_of(zelda.owner)
    user.world.until(lambda: records[key].status == "erased")
    assert all(bucket.original_key(id_) not in user.world.ledger.files for id_ in held), (
        "promise 6: a file that an admin refers to is left"
    )
    user.request("DELETE", f"/api/v1/styles/{style}")


@flow
def finish_a_board(user):
    sketch = send_file(user, pictures.flat())
    if sketch.status != "READY":
        return
    ProjectListener(user, "board")
    first, _ = new_shot(user, "board", sketchMediaId=sketch.id), new_shot(user, "board")
    user.deleted.add(takes(user, first, 1, EXTERNAL))
    changes = {"description": "dusk", "position": 2.5, "sketchMediaId": None}
    user.request("PATCH", f"/workbench/shots/{first}", changes)
    user.world.sleep(10)
    user.request("DELETE", "/workbench/projects/board")
    kept = new_shot(user, "board")
    ledger = user.world.ledger
    user.world.until(lambda: [s.id for s in ledger.of(Shot) if s.project_id == "board"] == [kept])
    move_the_cursor_on(user, "board")


@flow
def delete_a_running_shot(user):
    sketch = send_file(user, pictures.flat())
    if sketch.status != "READY":
        return
    shot_id = new_shot(user, "deleted", description="slow", sketchMediaId=sketch.id)
    generation_id = takes(user, shot_id, 2, EXTERNAL)
    user.world.until(lambda: any(not slot.is_open for slot in user.slots(generation_id)))
    user.deleted.add(generation_id)
    user.request("DELETE", f"/workbench/shots/{shot_id}")
    user.world.until(lambda: Shot.key_of(shot_id) not in user.world.ledger.records)
    user.request("DELETE", f"/api/v1/media/{sketch.id}")


# Their flows are built from those above.
from tests.faults import budgets, delivery, expiry, fallbacks, openai_api  # noqa: E402, F401
