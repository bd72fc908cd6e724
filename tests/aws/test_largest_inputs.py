"""The largest legal inputs. The conformance audit checks each call and answer that they cause."""

import random

from chalicelib.core import clock
from chalicelib.core.schemas import MAX_ERROR_MESSAGE, MAX_PARAMS_BYTES, MAX_PROMPT
from chalicelib.core.writes import commit
from chalicelib.generations.accept.plans import MAX_AGENTIC_PROMPT
from chalicelib.generations.finish import retries
from chalicelib.generations.requests import MAX_AGENTIC_ATTEMPTS
from chalicelib.generations.state import batches
from chalicelib.generations.state.recipes import Attempt, OrchestratedShot
from chalicelib.generations.state.records import MAX_BATCH
from chalicelib.generations.state.tries import MAX_PAST_TASKS
from chalicelib.media.records import Media
from chalicelib.providers.failures import NotStarted
from chalicelib.providers.models import MAX_FALLBACKS
from chalicelib.shots.reading import SHOWN_IMAGES
from chalicelib.shots.records import ShotImage
from chalicelib.workflows.records import JobQueue
from chalicelib.workflows.scheduler.admission import MAX_WAITING, MOST_AT_ONCE
from tests.harness import graphs
from tests.harness.api import EXTERNAL, named

# Of all characters, a control character grows most in JSON, and a quote in JSON inside JSON.
LONGEST_PROMPT = "a" + "\x01" * (MAX_PROMPT - 1)
LONGEST_PARAMS = {"a": '"' * (MAX_PARAMS_BYTES // 2 - 4)}
# In one run of a slot, through every model of its chain.
MAX_FAILURES = (1 + MAX_FALLBACKS) * (retries.MAX_ATTEMPTS + retries.MAX_TURNED_AWAY)


def wide(length, seed=0):
    """Text of four bytes a character, which does not compress."""
    chance = random.Random(length + seed)
    return "".join(map(chr, chance.choices(range(0x20000, 0x2A000), k=length)))


def discard(*generation_ids):
    """Open slots would be work for every later test that moves the clock and sweeps."""
    for batch in map(batches.read, generation_ids):
        commit([record.remove() for record in (batch.generation, *batch.slots)])


def largest_agentic_batch(api, prompt, **more):
    """Its 80 attempts are written in place, since making and judging them takes a while."""
    agentic = {"generation_type": "AGENTIC", "max_attempts": MAX_AGENTIC_ATTEMPTS} | more
    made = api.generate(model=EXTERNAL, batch_size=MAX_BATCH, prompt=prompt, **agentic)["id"]
    for slot in batches.read(made).slots:
        ids = [slot.secret_for(str(number)) for number in range(MAX_AGENTIC_ATTEMPTS)]
        attempts = [
            Attempt(prompt=prompt, seed=1, media_id=id_, metadata={}, score=0, feedback=wide(400))
            for id_ in ids
        ]
        held = {"org": api.org, "status": "READY", "created_at": 0, "references": 1}
        media = [Media.at(Media.key_of(id_), id=id_, **held).create() for id_ in ids]
        assert commit(
            [slot.but(orchestrated=OrchestratedShot(attempts=attempts)).replace(), *media]
        )
    return made


def test_the_largest_generations_can_be_listed_announced_and_deleted(api):
    prompts = [wide(MAX_AGENTIC_PROMPT), *[LONGEST_PROMPT[:MAX_AGENTIC_PROMPT]] * 2]
    made = [largest_agentic_batch(api, prompt) for prompt in prompts]
    small = api.generate(model=EXTERNAL)["id"]
    listed = api.every("/api/v1/generations", limit=100)
    assert [generation["id"] for generation in listed] == [small, *made[::-1]]

    api.post(f"/api/v1/generations/{made[0]}/cancel", 200)
    ended = named(api.events(f"generation:{made[0]}"), "GENERATION_UPDATED")[-1]["generation"]
    assert sum(len(p["orchestrated_shot"]["attempts"]) for p in ended["predictions"]) == 80
    assert api.http.delete(f"/api/v1/generations/{made[0]}").status_code == 204
    discard(small, *made[1:])


def test_a_batch_with_the_longest_stories_can_be_announced_retried_and_deleted(api):
    """Each error is another text, as a machine's can be, so compression gains little."""
    chain = [f"external/{str(number) * 63}" for number in range(MAX_FALLBACKS)]
    more = {"fallback_models": chain, "params": LONGEST_PARAMS}
    made = largest_agentic_batch(api, wide(MAX_AGENTIC_PROMPT), **more)
    for slot in batches.read(made).slots:
        for number in range(MAX_PAST_TASKS if slot.index else MAX_FAILURES):
            text = wide(MAX_ERROR_MESSAGE, slot.index * 100 + number)
            slot = retries.noting(slot, NotStarted(text), clock.now())
            slot = slot.but(attempt=slot.attempt + 1)
        assert slot.replace().apply().won
    path = f"/api/v1/generations/{made}"

    api.post(f"{path}/cancel", 200)
    assert api.generation(made)["status"] == "FAILED"
    ended = named(api.events(f"generation:{made}"), "GENERATION_UPDATED")[-1]["generation"]
    assert [len(p["attempts"]) for p in ended["predictions"]] == [MAX_PAST_TASKS] * MAX_BATCH
    assert api.get("/api/v1/generations")["items"][0]["id"] == made
    assert api.retry(made, 0).status_code == 202
    api.post(f"{path}/cancel", 200)
    assert api.http.delete(path).status_code == 204


def test_a_page_longer_than_one_batch_read_has_every_generation_in_order(api):
    made = [api.generate(model=EXTERNAL)["id"] for _ in range(batches.READ_AT_ONCE + 1)]
    assert [g["id"] for g in api.get("/api/v1/generations", limit=100)["items"]] == made[::-1]
    discard(*made)


def test_a_project_of_the_largest_shots_can_be_listed(api):
    project = wide(200)
    made = [api.create_shot(projectId=project, description=wide(4000))["id"] for _ in range(32)]
    take = {"generation_id": "gen", "index": 0, "batch_size": 1, "model": EXTERNAL}
    for shot in made:
        keys = [ShotImage.key_of(shot, f"img_{number}") for number in range(SHOWN_IMAGES)]
        commit([ShotImage.at(key, params=LONGEST_PARAMS, **take).create() for key in keys])
    listed = api.every(f"/workbench/projects/{project}/shots", "nextCursor", limit=100)
    assert [shot["id"] for shot in listed] == made[::-1]
    assert {len(shot["images"]) for shot in listed} == {SHOWN_IMAGES}


def test_the_largest_claim_hands_over_every_task_that_it_leases(api):
    body = {"model": EXTERNAL, "prompt": LONGEST_PROMPT, "params": LONGEST_PARAMS}
    made = [api.generate(batch_size=10, **body)["id"] for _ in range(10)]
    tasks = []
    while more := api.claim(100):
        tasks += more
    assert len({task["task_id"] for task in tasks}) == len(tasks) == 100
    discard(*made)


def test_the_longest_names_fit_their_keys_and_the_largest_event_its_frame(api):
    project = wide(200)
    socket = api.socket().subscribe(f"project:{project}")
    shot = api.create_shot(projectId=project, description=wide(4000), cameraAngle=wide(200))["id"]
    config = {"model": EXTERNAL, "params": LONGEST_PARAMS}
    body = {"shotId": shot, "count": 4, "modelConfig": config}
    headers = {"Idempotency-Key": "#" * 255}
    assert api.http.post("/workbench/generateShotImage", json=body, headers=headers).is_success
    for task in api.claim():
        api.fail(task, wide(2000))
    *_, frame = socket.drain()
    *_, whole = api.events(f"project:{project}")
    assert (frame["truncated"], frame["id"]) == (True, whole["id"])
    assert len(whole["data"]["data"]["shot"]["images"]) == 4
    assert len(api.get(f"/workbench/projects/{project}/activity")["items"]) == 4


def fill_line(api, running, waiting):
    JobQueue.of(api.org).but(jobs=[running, waiting]).put().apply()


def test_the_longest_line_fits_its_item(api, configure, queues):
    letters, chance = [chr(code) for code in range(32, 127)], random.Random(0)

    def places(count):
        names = ("".join(chance.choices(letters, k=200)) for _ in range(count))
        return [[name[:100], name[100:], False, 0] for name in names]

    configure(max_concurrent_jobs=100)
    fill_line(api, places(100), places(MAX_WAITING - 1))
    assert graphs.run(api, "last")["queue_position"] == MAX_WAITING


def test_the_most_jobs_that_start_at_once_fit_one_transaction(api, configure, queues):
    configure(max_concurrent_jobs=1)
    for number in range(MOST_AT_ONCE + 2):
        graphs.run(api, f"job-{number}", concurrent=True)
    configure(max_concurrent_jobs=100)
    api.post("/api/v1/jobs/job-0/cancel", 200)
    running = api.get("/api/v1/queue")["running"]
    assert len(running) == MOST_AT_ONCE
    for job in [f"job-{MOST_AT_ONCE + 1}", *running]:
        api.post(f"/api/v1/jobs/{job}/cancel", 200)
    queues.run()


def test_the_longest_list_of_active_jobs_is_cut_to_a_frame(api):
    names = [f"{number:02d}".ljust(100, '"') for number in range(100)]
    fill_line(api, [[name, name, True, 0] for name in names], [])
    socket = api.socket()
    socket.send(command="get_status", data={})
    answer = socket.receive()
    assert answer["truncated"]
    assert [job["job_id"] for job in answer["active_jobs"]][:50] == names[:50]
