"""Users' shots, projects and chat."""

from chalicelib import generations
from chalicelib.accounts.ownership import Ownership
from chalicelib.core.table import Record
from chalicelib.shots.erasure import ERASERS
from tests.harness.api import EXTERNAL, named, problem
from tests.harness.language import language_stand_in_fixture  # noqa: F401

CHAT = "/workbench/guruChat"


def say(api, shot, config=None, **headers):
    body = {"shotId": shot, "message": "flip it", "referenceData": {"modelConfig": config}}
    return api.http.post(CHAT, json=body, headers=headers)


def test_what_an_admin_starts_on_a_users_shot_is_that_users(api):
    ann, bob = api.user("ann"), api.user("bob")
    shot, other = ann.create_shot(), bob.create_shot()
    assert (shot["userId"], api.shot(shot["id"])) == ("ann", shot)
    problem(bob.http.get(f"/workbench/shots/{shot['id']}"), 404)

    [task] = api.takes(shot["id"], 1)
    api.land(task)
    assert ann.generation(task["generation_id"])["status"] == "COMPLETED"
    assert len(named(ann.events("project:film"), "SHOT_UPDATED")) == 1
    assert [e["data"]["data"] for e in bob.events("project:film")] == [{"shot": other}]
    assert api.events("project:film") == []
    assert bob.get("/workbench/projects/film/shots")["items"] == [other]
    assert bob.get("/workbench/projects/film/activity")["items"] == []


def test_a_chat_is_held_to_the_token_and_names_nothing_of_the_operators(api, language_stand_in):
    model, ann = language_stand_in("openai"), api.user("ann", models=[EXTERNAL])
    shot = ann.create_shot()["id"]
    api.land(*api.takes(shot, 1))
    for config in ({"model": "external/other"}, {"model": EXTERNAL, "params": {"steps": 9}}):
        problem(say(ann, shot, config), 403, "forbidden")
    assert not model.seen

    model.call_tool("edit_shot_image", instruction="flip")
    assert say(ann, shot).json()["toolResults"]
    api.stack.wait_until_idle()
    [task] = api.claim()
    assert ann.generation(task["generation_id"])["user_id"] == "ann"

    told = []
    for asker in (ann, api):
        model.fail(401)
        told.append(problem(say(asker, shot), 502)["detail"])
    assert told[0] == "The language model gave no answer, and your message is kept." != told[1]


def test_a_message_and_each_new_try_at_it_are_counted_first(api, configure, language_stand_in):
    configure(user_daily_chat_messages=2)
    model, ann = language_stand_in("openai"), api.user("ann")
    shot, key = ann.create_shot()["id"], {"Idempotency-Key": "once"}
    for _ in range(2):
        model.fail(401)
        problem(say(ann, shot, **key), 502)
    for headers in (key, {}):
        problem(say(ann, shot, **headers), 429, "daily_quota_reached")
    assert len(model.seen) == 2


def test_erasing_a_shot_leaves_no_row_even_if_a_generation_went_first(api):
    ann = api.user("ann")
    shot = ann.create_shot(sketchMediaId=ann.upload()["id"])["id"]
    [done] = api.takes(shot, 1)
    api.land(done)
    assert say(ann, shot, {"model": EXTERNAL}).json()["toolResults"]
    assert generations.erase_batch(generations.read_batch(done["generation_id"]))

    row = Ownership.read(Ownership.key_of(ann.owner, "shot", shot))
    assert ERASERS["shot"](ann.owner, row)
    assert (Ownership.read(row.key), list(Record.read_range(row.thing_pk, limit=9))) == (None, [])
    assert ERASERS["shot"](ann.owner, row)
    assert api.every("/api/v1/generations") == []
