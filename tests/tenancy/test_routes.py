"""Every route, with no credential, a revoked one, another organization's and another user's."""

from contextlib import closing

import pytest

from chalicelib.events.connections import revoke_key
from tests.harness.api import Api, problem
from tests.tenancy import operations as documented
from tests.tenancy import roles
from tests.tenancy.operations import BODY_IDS, lasting, told
from tests.tenancy.world import World, ghost


def test_every_input_that_can_hold_an_id_is_covered(operations):
    assert {str(op): op.unknown_inputs() for op in operations if op.unknown_inputs()} == {}


@roles.between_organizations
def test_only_the_listed_routes_are_public(owner):
    public = {str(op) for op in documented.every(owner.api) if not op.spec["security"]}
    assert public == documented.PUBLIC


@roles.between_organizations
@pytest.mark.usefixtures("unharmed")
def test_every_route_refuses_a_missing_a_revoked_and_a_forged_key(stack, owner, operations):
    with closing(Api(stack, owner.api.org)) as revoked:
        revoked.media(owner.ids["media"])
        voided = revoked.user(owner.ids["user"])
        revoke_key(revoked.key)
        forged = {"Authorization": f"Bearer {owner.api.key[:-64]}{revoked.key[-64:]}"}
        for op in operations:
            request = op.request(owner.ids)
            problem(revoked.anonymous.request(**request), 401)
            problem(revoked.http.request(**request), 401)
            problem(voided.http.request(**request), 401)
            problem(revoked.anonymous.request(**request, headers=forged), 401)


@roles.between_organizations
@pytest.mark.usefixtures("unharmed")
def test_a_callback_takes_no_key_in_place_of_its_token(owner, stranger):
    real, missing = (
        told(stranger.api.http.post(f"/api/v1/callbacks/{task}/{'0' * 32}", json={}), task)
        for task in (owner.ids["task"], ghost(owner.ids["task"]))
    )
    assert real == missing
    assert real[0] == 401


@pytest.mark.usefixtures("unharmed")
def test_a_foreign_id_in_a_path_looks_like_a_missing_one(owner, stranger, within_role):
    for op in within_role:
        for kind in op.path_ids:
            real, missing = (
                told(stranger.api.http.request(**op.request(stranger.ids | {kind: id_})), id_)
                for id_ in (owner.ids[kind], ghost(owner.ids[kind]))
            )
            assert real == missing, str(op)
            # A project is only a name, so everyone has an empty one of each.
            empty = 202 if op.method == "DELETE" else 200
            assert real[0] == (empty if kind == "project" else 404), str(op)


@pytest.mark.usefixtures("unharmed")
def test_a_foreign_id_in_a_body_looks_like_a_missing_one(owner, stranger, within_role):
    for op in within_role:
        for field in op.body_ids:
            answers = []
            for id_ in (foreign := owner.ids[BODY_IDS[field]], ghost(foreign)):
                response = stranger.api.http.request(**op.request(stranger.ids, **{field: id_}))
                assert response.status_code == 400, (str(op), field, response.text)
                assert response.json()["errors"][0]["field"].partition(".")[0] == field
                answers.append(told(response, id_))
            assert answers[0] == answers[1], (str(op), field)


@pytest.mark.usefixtures("unharmed")
def test_a_foreign_shot_with_its_own_image_is_refused_too(owner, stranger):
    body = {"shotId": owner.ids["shot"], "imageId": owner.ids["image"]}
    response = stranger.api.http.post("/workbench/updateShotImageSelection", json=body)
    problem(response, 400, field="shotId")


def test_no_answer_shows_anything_foreign(owner, stranger, within_role):
    for op in (op for op in within_role if op.method == "GET"):
        request = op.request(stranger.ids | {"project": owner.ids["project"]}, {"limit": 100})
        answer = stranger.api.http.request(**request).raise_for_status()
        assert not owner.shows_in(answer.text), str(op)


def test_a_filter_by_a_foreign_user_is_like_one_by_nobody(owner, stranger, within_role):
    for op in (op for op in within_role if "user_id" in op.parameters):
        real, missing = (
            told(stranger.api.http.request(**op.request(stranger.ids, {"user_id": id_})), id_)
            for id_ in (owner.ids["user"], ghost(owner.ids["user"]))
        )
        assert real == missing, str(op)


@pytest.mark.parametrize("pair", ["users"], indirect=True)
def test_an_admin_reads_what_its_user_has_by_id_or_as_that_user(owner, operations):
    admin = owner.api.machine
    acting = admin.acting_as(owner.ids["user"])

    def read(reader, op):
        response = reader.http.request(**op.request(owner.ids))
        return lasting(op.path, response.raise_for_status().json())

    for op in (op for op in roles.open_to("user", operations) if op.method == "GET"):
        own = read(owner.api, op)
        assert read(acting, op) == own, str(op)
        # Each user has their own names for projects and jobs.
        if set(op.path_ids) - {"project", "job"}:
            assert _unworded(read(admin, op)) == _unworded(own), str(op)


def _unworded(value):
    """An admin is told an error in its provider's words, and a user is not."""
    if isinstance(value, list):
        return [_unworded(item) for item in value]
    if not isinstance(value, dict):
        return value
    return {k: _unworded(v) for k, v in value.items() if k != "message" or "code" not in value}


@pytest.mark.parametrize("pair", ["organizations", "users"], indirect=True)
@pytest.mark.usefixtures("unharmed")
def test_an_owner_gets_past_each_refusal_and_shares_no_idempotency_key(new_api, owner, operations):
    admin = new_api()
    is_user = owner.role == "user"
    api, other = (admin.user("ann"), admin.user("bob")) if is_user else (admin, new_api())
    world = World(api)
    ghosts = {kind: ghost(id_) for kind, id_ in world.ids.items() if kind not in ("secret", "user")}
    allowed = roles.open_to(world.role, operations)
    for op in sorted(allowed, key=lambda op: (op.method != "GET", op.method == "DELETE")):
        for fields in [{}, *({name: world.ids[BODY_IDS[name]]} for name in op.body_ids)]:
            request = op.request(world.ids, **fields)
            keyed = "Idempotency-Key" in op.parameters and not fields
            headers = {"Idempotency-Key": str(op)} if keyed else {}
            response = api.http.request(**request, headers=headers)
            # A 409 is about the state of something that was found.
            assert response.is_success or response.status_code == 409, (str(op), response.text)
            assert not owner.shows_in(response.text), str(op)
            if keyed:
                # Finding the owner's key would give a 422, or the owner's result, or else a 404.
                request = op.request(ghosts)
                twin = other.http.request(**request, headers=headers)
                expected = {response.status_code, 400, *([404] if op.path_ids else [])}
                assert twin.status_code in expected, (str(op), twin.text)
                assert twin.text != response.text, str(op)
