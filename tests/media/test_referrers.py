"""A refusal to delete media names what refers to it."""

import pytest

from chalicelib.media import reference_shards, referrers
from chalicelib.media.records import Media
from tests.harness.api import EXTERNAL, problem
from tests.harness.sharding import cancel_all, widen


def refusal(api, media):
    answer = api.http.delete(f"/api/v1/media/{media}")
    problem(answer, 409, "media_in_use")
    body = answer.json()
    return [(thing["type"], thing["id"]) for thing in body["referenced_by"]], body["detail"]


def entry(api, kind, media):
    return kind, api.post(f"/api/v1/{kind}s", 201, name="autumn", media_ids=[media])["id"]


def as_an_earlier_release_stored(media):
    forgotten = [Media.referrers.remove(), Media.generation_id.remove()]
    Media.at(Media.key_of(media)).change(forgotten).apply()


def a_result(api):
    generation, (task,) = api.claimed()
    api.land(task)
    return generation, api.generation(generation)["predictions"][0]["media_id"]


@pytest.mark.parametrize("older", [False, True])
def test_each_kind_is_named_and_deleting_those_frees_the_media(api, older):
    photo = api.upload()["id"]
    api.generate(model=EXTERNAL)
    generation = api.generate(model=EXTERNAL, source_media_id=photo)["id"]
    shot = api.create_shot(sketchMediaId=photo)["id"]
    api.takes(shot, 1)
    entries = [entry(api, kind, photo) for kind in ("product", "subject")]
    if older:
        as_an_earlier_release_stored(photo)
    named, detail = refusal(api, photo)
    assert sorted(named) == sorted([("generation", generation), ("shot", shot), *entries])
    assert "The {} {} still".format(*named[0]) in detail
    assert "4 such things in all" in detail

    cancel_all(api)
    for kind, name in named:
        root = "/workbench" if kind == "shot" else "/api/v1"
        api.http.delete(f"{root}/{kind}s/{name}").raise_for_status()
    assert not Media.read(Media.key_of(photo)).referrers
    assert api.http.delete(f"/api/v1/media/{photo}").status_code == 204


@pytest.mark.parametrize("older", [False, True])
def test_a_result_names_its_generation(api, older):
    generation, result = a_result(api)
    a_result(api)
    if older:
        as_an_earlier_release_stored(result)
    detail = f"The generation {generation} still refers to this media."
    assert refusal(api, result) == ([("generation", generation)], detail)


def test_a_referrer_out_of_the_searchs_reach_is_named_from_its_note(api, monkeypatch):
    monkeypatch.setattr(referrers, "MOST_SEARCHED", 1)
    photo = api.upload()["id"]
    api.post("/api/v1/styles", 201, name="before")
    style = entry(api, "style", photo)
    api.post("/api/v1/styles", 201, name="after")
    assert refusal(api, photo)[0] == [style]
    as_an_earlier_release_stored(photo)
    named, detail = refusal(api, photo)
    assert not named
    assert "searched" in detail


@pytest.mark.parametrize("sharded", [False, True])
def test_many_are_named_ten_at_a_time(api, monkeypatch, sharded):
    if sharded:
        monkeypatch.setattr(reference_shards, "MANY_REFERENCES", 2)
        monkeypatch.setattr(reference_shards, "ONE_TRY_IN", 1)
        widen(api.org, 2)
    photo = api.upload()["id"]
    styles = {entry(api, "style", photo) for _ in range(12)}
    assert len(Media.read(Media.key_of(photo)).referrers) == (2 if sharded else 10)
    named, detail = refusal(api, photo)
    assert len(set(named)) == 10
    assert "not all of which" in detail
    for _, name in named:
        api.http.delete(f"/api/v1/styles/{name}").raise_for_status()
    assert set(refusal(api, photo)[0]) == styles - set(named)


@pytest.mark.parametrize("older", [False, True])
def test_a_user_is_told_only_of_their_own(api, older):
    ann = api.user("ann")
    photo = ann.upload()["id"]
    admins = entry(api, "style", photo)
    named, detail = refusal(ann, photo)
    assert not named
    assert admins[1] not in detail
    shot = ("shot", ann.create_shot(sketchMediaId=photo)["id"])
    if older:
        as_an_earlier_release_stored(photo)
    named, detail = refusal(ann, photo)
    assert named == [shot]
    assert "not all of which" in detail
    assert set(refusal(api, photo)[0]) == {shot, admins}
