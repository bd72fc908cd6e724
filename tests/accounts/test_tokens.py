from tests.harness.api import problem


def test_a_token_sees_only_what_its_user_made(api):
    ann, bob = api.user("ann"), api.user("bob")
    made = ann.ended(ann.generate()["id"])
    media_id = made["predictions"][0]["media_id"]

    assert ann.media(media_id)["status"] == "READY"
    assert api.generation(made["id"])["status"] == "COMPLETED"
    problem(bob.http.get(f"/api/v1/generations/{made['id']}"), 404)
    problem(bob.http.get(f"/api/v1/media/{media_id}"), 404)
    problem(ann.http.get("/api/v1/webhook-secret"), 403, "forbidden")
