"""Generations and uploads that are given a time to live."""

import pytest

from chalicelib.accounts import ownership
from chalicelib.core import clock, sweeper
from chalicelib.core.owner import Owner
from chalicelib.core.table import EXPIRY_SHARDS, IndexEntry, Record
from chalicelib.generations.state.batches import Batch
from chalicelib.generations.state.records import Generation
from chalicelib.media.records import Media
from tests.harness import pictures
from tests.harness.api import EXTERNAL, problem, stored_keys

DAY = 24 * 3600


@pytest.fixture
def after(api, skip_time, monkeypatch):
    """Lets time pass and sweeps. Other tests' open work is left alone, or it would time out."""
    monkeypatch.setattr(sweeper, "DUE_SHARDS", 0)

    def wait(seconds):
        api.stack.wait_until_idle()
        skip_time(seconds)
        api.stack.sweeper.run()
        api.stack.wait_until_idle()

    yield wait
    for record in expiring():
        record.change(record.setting(**record.due(None))).apply()


def expiring():
    return Record.read_many(e.key for shard in EXPIRY_SHARDS for e in IndexEntry.due.query(shard))


def upload(api, days, data=None):
    form = api.post("/api/v1/uploads", 201, filename="photo.png", expires_in_days=days)
    api.send_file(form, data or pictures.flat())
    api.stack.wait_until_idle()
    return form["media_id"]


def made(api, **body):
    generation, (task,) = api.claimed(**body)
    api.land(task)
    return generation, api.generation(generation)["predictions"][0]["media_id"]


def exists(api, generation):
    return api.http.get(f"/api/v1/generations/{generation}").status_code == 200


def is_gone(media):
    return not Media.read(Media.key_of(media)) and not any(media in key for key in stored_keys())


def test_a_generation_goes_on_its_day_as_if_deleted(api, after):
    generation, result = made(api, expires_in_days=2)
    kept, _ = made(api)
    after(2 * DAY - 60)
    assert exists(api, generation)
    assert not is_gone(result)
    after(60)
    assert not exists(api, generation)
    assert is_gone(result)
    assert [item["id"] for item in api.get("/api/v1/generations")["items"]] == [kept]


def test_a_users_things_leave_no_ownership_rows(api, after):
    ann, owner = api.acting_as("ann"), Owner(api.org, "ann")
    photo = upload(ann, 1)
    generation = ann.generate(source_media_id=photo, expires_in_days=1, width=32, height=32)["id"]
    ann.ended(generation)
    assert len(ownership.newest(owner, "media", 9)) == 2
    after(DAY)
    assert not ownership.newest(owner, "media", 9) + ownership.newest(owner, "generation", 9)
    assert is_gone(photo)


def test_an_agentic_generation_takes_its_attempts_with_it(api, after):
    review = {"min_confidence_score": 1.0, "max_attempts": 2, "evaluation_provider": "local"}
    body = {"generation_type": "AGENTIC", "width": 32, "height": 32, "expires_in_days": 1}
    generation = api.generate(**body, **review)["id"]
    api.ended(generation)
    attempts = [item["id"] for item in api.get("/api/v1/media")["items"]]
    after(DAY)
    assert len(attempts) == 2
    assert all(map(is_gone, attempts))
    assert not exists(api, generation)


def test_media_in_use_stays_usable_until_its_last_reference_goes(api, after):
    generation, result = made(api, expires_in_days=1)
    held = [result, upload(api, 1)]
    first = api.post("/api/v1/styles", 201, name="first", media_ids=held)["id"]
    after(DAY)
    assert not exists(api, generation)
    assert not expiring()
    second = api.post("/api/v1/styles", 201, name="second", media_ids=held)["id"]
    for style in (first, second):
        assert [api.media(media)["status"] for media in held] == ["READY", "READY"]
        api.http.delete(f"/api/v1/styles/{style}").raise_for_status()
    assert all(map(is_gone, held))


def test_an_upload_keeps_its_expiry_when_a_reference_comes_and_goes(api, after):
    photo = upload(api, 1)
    style = api.post("/api/v1/styles", 201, name="brief", media_ids=[photo])["id"]
    api.http.delete(f"/api/v1/styles/{style}").raise_for_status()
    after(DAY - 60)
    assert not is_gone(photo)
    after(60)
    assert is_gone(photo)


def test_an_upload_that_was_rejected_or_never_sent_goes_too(api, after, skip_time):
    rejected = upload(api, 1, b"not a picture")
    pending = api.post("/api/v1/uploads", 201, filename="a.png", expires_in_days=1)["media_id"]
    assert api.media(rejected)["status"] == "REJECTED"
    after(DAY)
    assert is_gone(rejected)
    # A pending upload is open work, which `after` leaves alone.
    sweeper.queues.send(Media.read(Media.key_of(pending)).message())
    api.stack.wait_until_idle()
    assert is_gone(pending)


def test_one_that_was_retried_goes_once_it_has_ended(api, after):
    generation = api.generate(model=EXTERNAL, expires_in_days=1)["id"]
    api.post(f"/api/v1/generations/{generation}/cancel", 200)
    after(DAY - 60)
    api.retry(generation, 0).raise_for_status()
    after(60)
    assert api.generation(generation)["status"] == "PROCESSING"
    api.land(*api.claim())
    after(sweeper.SNOOZE / 1000)
    assert not exists(api, generation)


def test_a_batch_that_says_it_never_expires_stays_and_is_not_asked_again(api, after, monkeypatch):
    generation, _ = made(api, expires_in_days=1)
    monkeypatch.setattr(Batch, "expires_at", None)
    after(DAY)
    assert exists(api, generation)
    assert not expiring()


def test_expiries_are_not_open_work(api, after, skip_time, monkeypatch):
    ours = {Generation.key_of(made(api, expires_in_days=1)[0]), Media.key_of(upload(api, 1))}
    assert {record.key for record in expiring()} == ours
    with monkeypatch.context() as restart:
        restart.setattr(sweeper, "DUE_SHARDS", 64)
        restart.setattr(sweeper.queues, "send", lambda *_: True)
        taken = []
        sweeper.take_up_everything(lambda record: taken.append(record.key))
    assert not ours & set(taken)
    skip_time(DAY)
    assert sweeper.sweep() == 0
    api.stack.wait_until_idle()
    assert not Record.read_many(ours)


def test_a_repeat_keeps_the_first_expiry_and_a_dry_run_sets_none(api, after):
    def ask(**more):
        body = {"prompt": "a harbour", "model": EXTERNAL, "expires_in_days": 3} | more
        return api.http.post("/api/v1/generations", json=body, headers={"Idempotency-Key": "k"})

    assert ask(dry_run=True).status_code == 200
    assert not expiring()
    generation = ask().json()["id"]
    after(60)
    assert ask().json()["id"] == generation
    problem(ask(expires_in_days=4), 422, "idempotency_key_reused")
    [stored] = expiring()
    assert stored.due_at == stored.expires_at == stored.created_at + 3 * clock.DAY
    api.post(f"/api/v1/generations/{generation}/cancel", 200)


@pytest.mark.parametrize("days", [0, -1, 3651, 1.5, "7"])
def test_a_bad_number_of_days_is_refused(api, days):
    answer = api.http.post("/api/v1/generations", json={"prompt": "a", "expires_in_days": days})
    problem(answer, 400, field="expires_in_days")
