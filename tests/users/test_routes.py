"""Reading a user, and asking for their erasure."""

from urllib.parse import quote

import pytest

from tests.harness.api import EXTERNAL, problem


def test_a_user_is_read_with_what_they_use(api):
    api.user("ann").generate(model=EXTERNAL, batch_size=3)
    api.user("bob")

    assert api.get("/api/v1/users/ann") == {
        "user_id": "ann",
        "status": "active",
        "open_slots": 3,
        "images_today": 3,
        "cost_today_usd": 0,
        "unpriced_attempts_today": 0,
    }
    assert api.get("/api/v1/users/bob")["open_slots"] == 0


def test_an_id_that_was_never_used_is_not_found(api, new_api):
    new_api().user("ann")

    problem(api.http.get("/api/v1/users/ann"), 404, "not_found")
    problem(api.http.delete("/api/v1/users/ann"), 404, "not_found")


def test_tokens_are_void_at_once_and_the_request_can_be_repeated(api, queues):
    ann = api.user("ann")

    for _ in range(2):
        assert api.http.delete("/api/v1/users/ann").status_code == 202
    assert api.get("/api/v1/users/ann")["status"] == "erasing"
    problem(ann.http.get("/api/v1/generations"), 401)
    problem(api.http.post("/api/v1/tokens", json={"user_id": "ann"}), 409, "user_erasing")

    queues.run()
    problem(api.http.get("/api/v1/users/ann"), 404)
    assert api.http.delete("/api/v1/users/ann").status_code == 202
    assert queues.take() == []


@pytest.mark.parametrize("name", ["auth0|a b#c", "https://id.example/u/1?x=%41", "Zoë"])
def test_any_user_id_can_be_named_in_the_path(api, name):
    api.user(name)
    path = f"/api/v1/users/{quote(name, safe='')}"

    assert api.get(path)["user_id"] == name
    assert api.http.delete(path).status_code == 202
    api.stack.wait_until_idle()
    problem(api.http.get(path), 404)
