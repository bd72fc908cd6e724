"""What comes after an erasure: results, uploads, slow handlers, and a fresh user of the same id."""

import pytest

from chalicelib.local.functions import load_app
from tests.harness import pictures
from tests.harness.api import EXTERNAL, problem, stored_keys
from tests.harness.language import language_stand_in_fixture  # noqa: F401
from tests.users.traces import erase, erase_by_hand, is_erased, kinds_with, left_of

TAKE = {"count": 1, "modelConfig": {"model": EXTERNAL}}


def test_a_result_and_an_upload_that_land_late_are_deleted(api, ann):
    files = stored_keys()
    form = ann.post("/api/v1/uploads", 201, filename="late.png")
    generation = ann.generate(model=EXTERNAL)["id"]
    (task,) = api.claim()
    erase(api, ann)

    api.send_file(form, pictures.flat())
    api.land(task)

    assert (stored_keys(), left_of(ann, generation)) == (files, set())


@pytest.mark.parametrize(
    ("operation", "words"),
    [
        ("PutObject", "thumbnail"),
        ("TransactWriteItems", "'ended'"),
        ("TransactWriteItems", "#log'"),
        ("TransactWriteItems", "ConditionCheck"),
    ],
    ids=["copying", "ending", "telling the project", "telling anyone"],
)
def test_an_ingest_that_stalls_leaves_nothing_for_a_fresh_user(
    api, ann, queues, faults, operation, words
):
    files, shot = stored_keys(), ann.create_shot(description=f"{ann.user_id} at home")
    generation = ann.post("/workbench/generateShotImage", 202, shotId=shot["id"], **TAKE)
    queues.run()
    api.put_result(*api.claim())

    def erase_and_return(_):
        erase_by_hand(api, ann, queues)
        api.user(ann.user_id)

    stall = faults.on(operation, erase_and_return, when=lambda call: call.mentions(words))
    queues.run()

    assert stall.hits[0].function == "ingest"
    assert kinds_with(api, "at home", generation["job"]["generationId"]) == set()
    assert stored_keys() == files
    assert api.user(ann.user_id).events("project:film") == []


def test_a_prompt_that_is_polished_late_is_not_cached(api, ann, queues, faults, language_stand_in):
    language_stand_in("gemini").answer_json({"prompt": f"{ann.user_id}, polished"})
    ann.generate(model=EXTERNAL, auto_generate_prompt=True)
    stall = faults.on(
        "*",
        lambda _: erase_by_hand(api, ann, queues) and None,
        when=lambda call: call.mentions("cached-prompt") and call.mentions("polished"),
    )

    queues.run()

    assert (len(stall.hits), left_of(ann)) == (1, set())


def test_a_fresh_user_starts_empty_and_outlives_the_old_ones_messages(api, ann, queues):
    ann.http.headers["Idempotency-Key"] = "first"
    old = ann.generate(model=EXTERNAL)
    message = erase_by_hand(api, ann, queues)

    fresh = api.user(ann.user_id)
    assert fresh.get("/api/v1/generations")["items"] == []
    assert api.get(f"/api/v1/users/{ann.user_id}")["images_today"] == 0
    problem(ann.http.get("/api/v1/generations"), 401)
    fresh.http.headers["Idempotency-Key"] = "first"
    new = fresh.generate(model=EXTERNAL)
    assert queues.tasks.deliver(message)
    queues.run()

    assert new["id"] != old["id"]
    assert fresh.get("/api/v1/generations")["items"] == [new]


def test_no_turn_can_finish_while_another_is_stalled(api, ann, queues, faults):
    """Or the id could be used again, and the stalled turn would erase the fresh user's things."""
    api.http.delete(f"/api/v1/users/{ann.user_id}")
    (message,) = queues.tasks.take()
    meanwhile = []
    faults.on(
        "Query", lambda _: meanwhile.extend([queues.tasks.deliver(message), is_erased(api, ann)])
    )

    assert queues.tasks.deliver(message)

    assert (meanwhile, is_erased(api, ann)) == ([True, False], True)


def test_a_restart_takes_up_an_erasure_whose_turn_died(api, ann, queues, faults):
    ann.generate(model=EXTERNAL)
    api.http.delete(f"/api/v1/users/{ann.user_id}")
    faults.breaks("Query")
    faults.breaks("DeleteItem")
    assert not queues.tasks.deliver(*queues.tasks.take())
    assert "erasure-lease" in left_of(ann)

    load_app().recover()
    queues.tasks.deliver(*(body for body in queues.tasks.take() if "erase_user" in body))

    assert (is_erased(api, ann), left_of(ann)) == (True, set())
