"""Messages repeat, come late or never come; AWS calls fail; handlers die."""

import itertools
import json
import random

import pytest

from chalicelib.core import aws
from chalicelib.media import imaging
from tests.harness import pictures
from tests.harness.api import named, stored_keys
from tests.harness.faults import conflict

SMALL = {"width": 32, "height": 32}
FOREVER = float("inf")


def results_written(faults):
    return [c for c in faults.calls if c.operation == "PutObject" and c.mentions("compute/")]


def files_of(generation):
    media_ids = [p["media_id"] for p in generation["predictions"] if p["media_id"]]
    keys = ("media/{}/file.webp", "media/{}/thumbnail.webp", "masters/{}")
    return {key.format(media_id) for media_id in media_ids for key in keys}


@pytest.mark.parametrize("seed", range(3))
def test_every_message_twice_and_out_of_order_changes_nothing(api, queues, faults, seed):
    order = random.Random(seed)

    def deliver_twice():
        waiting = []
        while waiting := waiting + queues.take() * 2:
            queue, body = waiting.pop(order.randrange(len(waiting)))
            assert queue.deliver(body)

    upload = api.post("/api/v1/uploads", 201, filename="sketch.png")
    api.send_file(upload, pictures.flat(size=(640, 20)))
    deliver_twice()
    before = stored_keys()
    shot = api.create_shot(sketchMediaId=upload["media_id"])["id"]
    started = api.post("/workbench/generateShotImage", 202, shotId=shot, count=4)
    deliver_twice()

    done = api.generation(started["job"]["generationId"])
    assert [p["status"] for p in done["predictions"]] == ["COMPLETED"] * 4
    assert len(results_written(faults)) == 4
    assert stored_keys() - before == files_of(done)
    assert api.shot(shot)["selectionVersion"] == 1
    assert len(named(api.events("project:film"), "SHOT_UPDATED")) == 1
    assert len(named(api.events(f"generation:{done['id']}"), "PREDICTION_UPDATED")) == 8


def test_a_message_repeated_while_its_task_runs_does_not_run_it_again(api, queues, faults):
    generation = api.generate(**SMALL)["id"]
    (message,) = queues.tasks.take()
    faults.on("PutObject", lambda call: queues.tasks.deliver(message) and None)
    assert queues.tasks.deliver(message)
    queues.run()
    assert api.generation(generation)["status"] == "COMPLETED"
    assert len(results_written(faults)) == 1


def test_a_second_file_at_a_result_key_never_changes_the_first(api):
    before = stored_keys()
    generation, (task,) = api.claimed()
    api.land(task, pictures.flat(pictures.RED))
    done = api.generation(generation)
    first = api.download(done["predictions"][0]["result_image_url"])
    api.land(task, pictures.flat(pictures.BLUE))
    assert api.generation(generation) == done
    assert api.download(done["predictions"][0]["result_image_url"]) == first
    assert stored_keys() - before == files_of(done)


def test_of_two_files_landing_together_one_wins_whole(api, queues, faults):
    before = stored_keys()
    generation, (task,) = api.claimed()
    api.put_result(task, pictures.flat(pictures.RED))

    def overtake(call):
        api.put_result(task, pictures.flat(pictures.BLUE, size=(20, 20)))
        queues.run()

    faults.on("PutObject", overtake, when=lambda call: call.mentions("file.webp"))
    queues.run()
    done = api.generation(generation)
    media = api.media(done["predictions"][0]["media_id"])
    assert media["width"] == 20
    assert pictures.is_colour(api.download(media["url"]), pictures.BLUE)
    assert pictures.is_colour(api.download(media["thumbnail_url"]), pictures.BLUE)
    assert stored_keys() - before == files_of(done)


def test_only_the_bytes_that_were_checked_are_copied(api, faults):
    before = stored_keys()
    generation, (task,) = api.claimed()
    swap = faults.on("CopyObject", lambda call: api.put_result(task, b"junk"))
    api.land(task, imaging.to_stored(imaging.decode(pictures.flat())).data)
    assert swap.hits
    assert api.generation(generation)["predictions"][0]["error"]["code"] == "invalid_result"
    assert stored_keys() == before


def test_transaction_conflicts_are_retried_wherever_they_happen(api, faults):
    shot = api.create_shot()["id"]
    rules = []
    for write in ("TransactWriteItems", "UpdateItem", "PutItem"):
        turns = itertools.cycle([True, False])
        rules.append(faults.on(write, conflict, when=lambda call, t=turns: next(t), times=10))
    for task in api.takes(shot, 4):
        api.put_result(task)
    assert api.generation(task["generation_id"])["status"] == "COMPLETED"
    assert all(rule.hits for rule in rules)
    assert api.shot(shot)["selectionVersion"] == 1
    assert len(named(api.events("project:film"), "SHOT_UPDATED")) == 1


def test_endless_conflict_is_a_503_that_creates_nothing(api, faults):
    faults.on("TransactWriteItems", conflict, times=FOREVER)
    response = api.http.post("/api/v1/generations", json={})
    assert (response.status_code, response.headers["retry-after"]) == (503, "1")
    assert api.get("/api/v1/generations")["items"] == []


def test_a_write_whose_answer_was_lost_is_not_taken_for_a_rivals(api, faults):
    resent = set()

    def send_twice(call):
        method = {"PutItem": "put_item", "TransactWriteItems": "transact_write_items"}
        again = dict(call.params)
        resent.add(id(again["TransactItems" if "TransactItems" in again else "Item"]))
        getattr(aws.dynamodb(), method[call.operation])(**again)

    def first_time(call):
        return id(call.params.get("TransactItems") or call.params.get("Item")) not in resent

    kept = [
        faults.on(w, send_twice, when=first_time, times=FOREVER)
        for w in ("PutItem", "TransactWriteItems")
    ]
    done = api.generation(api.generate(batch_size=2, **SMALL)["id"])
    assert [p["status"] for p in done["predictions"]] == ["COMPLETED"] * 2
    assert len(results_written(faults)) == 2
    assert all(rule.hits for rule in kept)


def refuse_some(queues):
    def act(call):
        good, *bad = call.params["Entries"]
        queues.tasks.send(good["MessageBody"])
        failed = [
            {"Id": entry["Id"], "Code": "InternalError", "SenderFault": False} for entry in bad
        ]
        return 200, {"Successful": [{"Id": good["Id"]}], "Failed": failed}

    return act


def test_a_batch_send_that_partly_fails_resends_only_the_rest(api, queues, faults):
    faults.on("SendMessageBatch", refuse_some(queues))
    accepted = api.generate(batch_size=12, **SMALL)
    sent = sorted(json.loads(body)["id"] for body in queues.tasks.take())
    assert sent == sorted(p["task_id"] for p in accepted["predictions"])


def test_the_sweeper_starts_the_slots_that_were_never_sent(
    api, stack, queues, faults, errors, skip_time
):
    errors.expected = True
    faults.on("SendMessageBatch", refuse_some(queues), times=3)
    generation = api.generate(batch_size=5, **SMALL)["id"]
    queues.run()
    assert [p["status"] for p in api.generation(generation)["predictions"]].count("PENDING") == 2
    skip_time(61)
    stack.sweeper.run()
    queues.run()
    assert [p["status"] for p in api.generation(generation)["predictions"]] == ["COMPLETED"] * 5


def test_a_worker_that_dies_after_its_claim_is_tried_again_after_a_backoff(
    api, stack, queues, faults, skip_time, configure
):
    configure(retry_base_seconds=20)
    generation = api.generate(**SMALL)["id"]
    (message,) = queues.tasks.take()
    faults.breaks("PutObject", times=4, when=lambda call: call.mentions("compute/"))
    assert not queues.tasks.deliver(message)
    assert queues.tasks.deliver(message)
    assert len(results_written(faults)) == 4

    skip_time(331)
    stack.sweeper.run()
    for body in queues.tasks.take():
        queues.tasks.deliver(body)
    ours = [c for c in faults.calls if c.operation == "SendMessageBatch" and c.mentions(generation)]
    (entry,) = ours[-1].params["Entries"]
    assert 10 <= entry["DelaySeconds"] <= 20
    assert queues.tasks.deliver(entry["MessageBody"])
    assert api.generation(generation)["status"] == "PROCESSING"
    skip_time(21)
    queues.run()
    assert api.generation(generation)["status"] == "COMPLETED"


def test_a_task_that_keeps_failing_ends_its_slot_from_the_dead_letters(api, faults):
    source = api.upload()["id"]
    rule = faults.breaks("GetObject", when=lambda call: call.function == "worker", times=FOREVER)
    done = api.ended(api.generate(source_media_id=source)["id"])
    assert (done["status"], done["predictions"][0]["error"]["code"]) == ("FAILED", "internal_error")
    assert len(rule.hits) == 5


@pytest.mark.parametrize(("failures", "status"), [(5, "COMPLETED"), (FOREVER, "FAILED")])
def test_a_dead_lettered_result_gets_one_more_try_and_then_ends(api, faults, failures, status):
    generation, (task,) = api.claimed()
    faults.breaks("GetObject", times=failures)
    api.put_result(task)
    assert api.ended(generation)["status"] == status


def test_a_landing_that_fails_at_any_call_is_finished_by_its_redelivery(api, queues, faults):
    for number in range(1, 100):
        before = stored_keys()
        shot = api.create_shot(projectId=f"film-{number}")["id"]
        (task,) = api.takes(shot, 1)
        api.put_result(task)
        (event,) = queues.ingest.take()
        first = len(faults.calls)
        rule = faults.breaks("*", when=lambda call, n=first + number: len(faults.calls) == n)
        acknowledged = queues.ingest.deliver(event)
        faults.clear()
        if not rule.hits:
            break
        assert acknowledged or queues.ingest.deliver(event)
        done = api.generation(task["generation_id"])
        assert done["status"] == "COMPLETED"
        assert stored_keys() - before == files_of(done)
        events = api.events(f"project:film-{number}")
        assert len({e["id"] for e in events if e["data"]["event"] != "SHOT_CHANGED"}) == 1
        assert named(events, "SHOT_UPDATED")[-1]["shot"] == api.shot(shot)
        assert api.shot(shot)["selectionVersion"] == 1
    assert number > 12


def test_s3s_test_event_is_ignored(queues):
    assert queues.ingest.deliver(json.dumps({"Service": "Amazon S3", "Event": "s3:TestEvent"}))
