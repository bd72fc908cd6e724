"""Erasing a user: what goes, and what stays."""

import pytest
from botocore.stub import Stubber
from websockets.exceptions import ConnectionClosed

from chalicelib.core import aws
from chalicelib.generations.accept import grants
from chalicelib.media import reference_shards
from chalicelib.users import erasure
from tests.harness import graphs, masks, pictures, receivers, sharding
from tests.harness.api import EXTERNAL, problem, stored_keys, until
from tests.harness.language import language_stand_in_fixture  # noqa: F401
from tests.users.traces import erase, erase_by_hand, files_of, is_erased, items, kinds_with, left_of

# The organization's totals and queue, the files that a slow handler may yet write, and a tombstone.
NAMELESS = {"gate", "ended-slots", "day-usage", "reserved", "given-back", "line", "stray", "user"}
NAMELESS |= {"pool"}


def land_all(api):
    api.stack.wait_until_idle()
    for task in api.claim(100):
        api.put_result(task)
    api.stack.wait_until_idle()


def make_one_of_everything(api, user, word, language):
    """Finished, deleted and open, with `word` in every text and name. Returns an open socket."""
    user.http.headers["Idempotency-Key"] = word
    photo = user.upload(pictures.flat(size=masks.SIZE), filename=f"{word}.png")["id"]
    del user.http.headers["Idempotency-Key"]
    mask = user.upload(masks.WHITE_ON_BLACK)["id"]
    user.upload(b"not a picture", filename=word)
    user.post("/api/v1/uploads", 201, filename=f"{word}, never sent")
    style = user.post("/api/v1/styles", 201, name=word, media_ids=[photo])["id"]
    flow = user.post("/api/v1/workflows", 201, name=word, graph=graphs.LAYER)["id"]

    asked = {"prompt": word, "model": EXTERNAL, "metadata": {"note": word}}
    language.answer_json({"prompt": f"{word}, polished"})
    user.generate(**asked, style_id=style, auto_generate_prompt=True)
    user.post("/api/v1/generations/edit", 202, **asked, source_media_id=photo, mask_media_id=mask)
    review = {"max_attempts": 2, "min_confidence_score": 1.0, "evaluation_provider": "local"}
    user.generate(**asked, generation_type="AGENTIC", **review)
    deleted = user.generate(**asked)["id"]
    kept, dropped = (
        user.create_shot(projectId=f"{word}-{n}", description=word, sketchMediaId=photo)["id"]
        for n in (1, 2)
    )
    takes = {"count": 1, "modelConfig": {"model": EXTERNAL}}
    for shot in (kept, dropped):
        user.post("/workbench/generateShotImage", 202, shotId=shot, **takes)
    graphs.run(user, f"{word}-done", flow)
    land_all(api)
    land_all(api)
    language.say(word)
    user.post("/workbench/guruChat", 200, shotId=kept, message=word)
    assert user.http.delete(f"/api/v1/generations/{deleted}").status_code == 204
    assert user.http.delete(f"/workbench/shots/{dropped}").status_code == 204

    running = user.generate(**asked, batch_size=2)["id"]
    user.post(
        "/workbench/editShotImage", 202, shotId=kept, instruction=word, **takes | {"count": 2}
    )
    for name in ("running", "queued"):
        graphs.run(user, f"{word}-{name}", flow)
    user.post("/api/v1/socket-tickets", 201)
    socket = user.socket().subscribe(f"project:{word}-1").subscribe(f"generation:{running}")
    socket.send(command="reconnect_job", data={"job_id": f"{word}-running"})
    socket.drain()
    api.stack.wait_until_idle()
    return socket


def test_everything_of_one_user_goes_and_nothing_of_another(api, ann, language_stand_in):
    language, bob, word = language_stand_in("gemini"), api.user("bob"), f"zebra{api.org[-8:]}"
    bobs_socket = make_one_of_everything(api, bob, "heron", language)
    assert len(api.claim(100)) == 5
    before, files = items(api), stored_keys()
    socket = make_one_of_everything(api, ann, word, language)
    assert left_of(ann, word) >= {
        *("generation", "slot", "media", "shot", "chat-message", "catalog_entry", "workflow"),
        *("job", "job-message", "event", "receipt", "cached-prompt", "ownership"),
        *("ticket", "connection", "subscription"),
    }
    folders = {"media", "inputs", "originals", "masters"}
    assert {key.split("/")[0] for key in stored_keys() - files} == folders
    made = api.get("/api/v1/usage")["images"]

    erase(api, ann)

    assert left_of(ann, word) == set()
    assert stored_keys() == files
    after = items(api)
    changed = [item for _, item in after.items() ^ before.items()]
    # Another test's organization may still have a request being polled.
    ours = {kind for kind, text in changed if api.org in text or "org-" not in text}
    assert ours <= NAMELESS
    with pytest.raises(ConnectionClosed):
        socket.drain()
    usage = api.get("/api/v1/usage")
    assert (usage["open_slots"], usage["images"]) == (5, made)
    assert api.claim() == []
    bobs_socket.drain()
    erase(api, bob)


def test_a_running_request_is_cancelled_at_its_provider(api, ann, stand_in):
    provider = stand_in("fal")
    provider.script("slow")
    ann.generate(model=provider.model)
    until(lambda: provider.calls)

    erase(api, ann)

    assert until(lambda: provider.calls[0].cancelled)
    assert left_of(ann) == set()


def test_deliveries_go_too(api, ann, configure, monkeypatch):
    """No route lets a user name a webhook, and an erasure does not rely on that."""
    monkeypatch.setattr(grants, "require_webhook", lambda _: None)
    configure(allow_private_webhooks=True)
    with receivers.Receiver() as receiver:
        generation = receivers.cancelled(ann, receiver.hook)
        api.stack.wait_until_idle()
        assert len(receivers.deliveries_of(api, generation)) == 1

    erase(api, ann)

    assert left_of(ann, generation) == set()


def test_an_admin_who_listens_hears_the_cancellation(api, ann):
    socket = api.socket().subscribe(f"generation:{ann.generate(model=EXTERNAL)['id']}")

    erase(api, ann)

    assert socket.drain()[-1]["data"]["status"] == "FAILED"


@pytest.mark.parametrize("shards", [1, 2])
def test_files_go_though_an_admins_things_refer_to_them(api, ann, monkeypatch, shards):
    monkeypatch.setattr(reference_shards, "MANY_REFERENCES", 1)
    monkeypatch.setattr(reference_shards, "ONE_TRY_IN", 1)
    sharding.widen(api.org, shards)
    photo = ann.upload(filename=f"{ann.user_id}.png")["id"]
    style = api.post("/api/v1/styles", 201, name="hers", media_ids=[photo])["id"]
    shot = api.create_shot(sketchMediaId=photo)["id"]
    edit = {"source_media_id": photo, "model": EXTERNAL, "prompt": "sharper"}
    generation = api.post("/api/v1/generations/refine", 202, **edit)["id"]
    assert ("holder-counter" in kinds_with(api, photo)) == (shards > 1)

    erase(api, ann)

    assert (files_of({photo}), left_of(ann)) == (set(), set())
    problem(api.http.get(f"/api/v1/media/{photo}"), 404)
    assert api.get("/api/v1/media")["items"] == []
    (task,) = api.claim()
    assert api.anonymous.get(task["inputs"][0]["url"]).status_code == 404
    api.fail(task)
    paths = f"/api/v1/styles/{style}", f"/workbench/shots/{shot}"
    for path in (*paths, f"/api/v1/generations/{generation}"):
        assert "media" in kinds_with(api, photo)
        api.get(path)
        assert api.http.delete(path).status_code == 204
    assert not kinds_with(api, photo) & {"media", "holder-counter"}


def test_an_admins_slot_that_needs_an_erased_picture_ends(api, ann, queues):
    upload = ann.post("/api/v1/uploads", 201, filename="coat.png")
    ann.send_file(upload, pictures.flat())
    queues.run()
    edit = {"source_media_id": upload["media_id"], "model": "local/draft", "prompt": "sharper"}
    generation = api.post("/api/v1/generations/refine", 202, **edit)["id"]
    (slot,) = queues.tasks.take()
    erase_by_hand(api, ann, queues)

    assert queues.tasks.deliver(slot)

    [ended] = api.ended(generation)["predictions"]
    assert ended["error"]["message"] == "An input image has been deleted."
    assert api.http.delete(f"/api/v1/generations/{generation}").status_code == 204


def test_it_has_not_finished_until_the_cdn_has_dropped_its_copies(api, ann, queues, configure):
    upload = ann.post("/api/v1/uploads", 201, filename="coat.png")
    ann.send_file(upload, pictures.flat())
    queues.run()
    media = upload["media_id"]
    configure(distribution_id="EMEDIA")
    paths = {"Quantity": 2, "Items": [f"/media/{media}/{n}.webp" for n in ("file", "thumbnail")]}
    batch = {"Paths": paths, "CallerReference": media}
    with Stubber(aws.client("cloudfront")) as cloudfront:
        cloudfront.add_client_error("create_invalidation", "Throttling")
        cloudfront.add_response(
            "create_invalidation", {}, {"DistributionId": "EMEDIA", "InvalidationBatch": batch}
        )
        api.http.delete(f"/api/v1/users/{ann.user_id}")
        (turn,) = queues.tasks.take()
        assert queues.tasks.deliver(turn)
        assert (files_of({media}), is_erased(api, ann)) == (set(), False)

        queues.run()
        cloudfront.assert_no_pending_responses()
    assert (is_erased(api, ann), left_of(ann)) == (True, set())


def test_much_is_erased_in_several_turns(api, ann, faults, monkeypatch):
    for number in range(30):
        ann.http.headers["Idempotency-Key"] = str(number)
        ann.post("/api/v1/styles", 201, name="autumn")
    monkeypatch.setattr(erasure, "TURN", -1)

    erase(api, ann)

    turns = [c for c in faults.calls if c.operation == "PutItem" and c.mentions("erasure-lease")]
    assert (len(turns) > 30, left_of(ann)) == (True, set())
