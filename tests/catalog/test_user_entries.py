"""Users' own catalog entries, and those that an admin shares."""

from chalicelib.accounts.ownership import Ownership
from chalicelib.catalog.erasure import ERASERS
from tests.harness.api import problem

STYLES = "/api/v1/styles"


def test_a_user_has_their_own_entries_and_the_shared_ones(api):
    ann, bob = api.user("ann"), api.user("bob")
    private = api.post(STYLES, 201, name="Private")
    first = ann.post(STYLES, 201, name="First")
    house = api.post(STYLES, 201, name="House", shared=True, media_ids=[api.upload()["id"]])
    second = ann.post(STYLES, 201, name="Second")

    assert (first["user_id"], first["shared"], house["shared"]) == ("ann", False, True)
    assert ann.every(STYLES, limit=1) == [second, house, first]
    assert bob.every(STYLES) == [house]
    assert api.every(STYLES) == [second, house, first, private]
    assert bob.download(house["media_urls"][0])[8:12] == b"WEBP"
    for entry, status in ((private, 404), (first, 404), (house, 403)):
        path = f"{STYLES}/{entry['id']}"
        assert bob.http.get(path).status_code == (200 if entry is house else 404)
        problem(bob.http.patch(path, json={"name": "Mine"}), status)
        problem(bob.http.delete(path), status)

    api.http.patch(f"{STYLES}/{house['id']}", json={"shared": False})
    api.http.patch(f"{STYLES}/{private['id']}", json={"shared": True})
    api.http.patch(f"{STYLES}/{private['id']}", json={"name": "Still shared"})
    assert [entry["name"] for entry in bob.every(STYLES)] == ["Still shared"]


def test_a_users_entry_is_never_shared_and_holds_only_their_photos(api):
    ann = api.user("ann")
    problem(ann.http.post(STYLES, json={"name": "A", "shared": True}), 403, "forbidden", "shared")
    path = f"{STYLES}/{ann.post(STYLES, 201, name='A')['id']}"
    problem(ann.http.patch(path, json={"shared": True}), 403, "forbidden", "shared")
    problem(api.http.patch(path, json={"shared": True}), 400, field="shared")
    photos = {"media_ids": [api.upload()["id"]]}
    problem(api.http.patch(path, json=photos), 400, field="media_ids.0")


def test_erasing_an_entry_frees_its_photos_and_can_be_repeated(api):
    ann = api.user("ann")
    photo = ann.upload()["id"]
    entry = ann.post(STYLES, 201, name="A", media_ids=[photo])
    row = Ownership.read(Ownership.key_of(ann.owner, "style", entry["id"]))
    assert ERASERS["style"](ann.owner, row)
    assert Ownership.read(row.key) is None
    assert ERASERS["style"](ann.owner, row)
    assert api.every(STYLES) == []
    assert ann.http.delete(f"/api/v1/media/{photo}").status_code == 204
