"""What a user's token lets them ask for, and what they are told when it fails."""

import json

import pytest

from tests.harness.api import EXTERNAL, problem

GENERATIONS = "/api/v1/generations"


@pytest.mark.parametrize(
    ("body", "field"),
    [
        ({"params": {"steps": 50}}, "params"),
        ({"webhook_url": "http://127.0.0.1:9/hook"}, "webhook_url"),
        ({"model": "local/draft"}, "model"),
        ({"model": "no/such"}, "model"),
        ({"models": [EXTERNAL, "external/other"], "batch_size": 2}, "models.1"),
    ],
)
def test_what_a_token_does_not_allow_is_forbidden(api, body, field):
    ann = api.user("ann", models=[EXTERNAL])
    problem(ann.http.post(GENERATIONS, json={"prompt": "a", **body}), 403, "forbidden", field)
    assert api.get(GENERATIONS)["items"] == []


def test_with_no_model_named_a_user_gets_one_that_the_token_allows(api):
    ann = api.user("ann", models=[EXTERNAL], allow_params=True)
    [slot] = ann.generate(params={"steps": 50})["predictions"]
    assert slot["model"] == EXTERNAL
    assert api.claim()[0]["params"] == {"steps": 50}
    assert ann.get("/api/v1/models")["items"] == []

    bob = api.user("bob", models=[EXTERNAL, "local/draft"])
    assert bob.generate(width=64, height=64)["predictions"][0]["model"] == "local/draft"


def test_a_user_cannot_choose_a_judge_other_than_the_servers(api, configure):
    configure(OPENAI_API_KEY="k")
    body = {"prompt": "a", "generation_type": "AGENTIC", "evaluation_provider": "openai/dearest"}
    refused = api.user("ann").http.post(GENERATIONS, json=body)
    problem(refused, 403, "forbidden", "evaluation_provider")


@pytest.mark.parametrize(
    ("body", "setting"),
    [
        ({"model": "fal/fal-ai/flux/schnell"}, "FAL_KEY"),
        ({"model": "local/other"}, "MULTITAKE_MODELS_FILE"),
        ({"generation_type": "AGENTIC", "evaluation_provider": "gemini"}, "GEMINI_API_KEY"),
        ({"generation_type": "AGENTIC", "evaluation_provider": "other"}, "GEMINI_API_KEY"),
    ],
)
def test_only_an_admin_is_told_which_setting_a_model_needs(api, body, setting):
    body = {"prompt": "a", **body}
    to_admin = problem(api.http.post(GENERATIONS, json=body), 400)
    to_user = problem(api.user("ann").http.post(GENERATIONS, json=body), 400, to_admin["code"])
    assert setting in to_admin["detail"]
    assert setting not in json.dumps(to_user)
    assert "is not available" in to_user["detail"]


def test_a_user_can_generate_from_a_shared_entrys_photos_and_no_other_of_the_admins(api):
    ann, photos = api.user("ann"), [api.upload()["id"], api.upload()["id"]]
    shared = api.post("/api/v1/products", 201, name="coat", media_ids=photos, shared=True)
    ann.generate(model=EXTERNAL, product_id=shared["id"])
    assert [image["role"] for image in api.claim()[0]["inputs"]] == ["product", "product_view"]
    body = {"prompt": "a", "source_media_id": photos[0]}
    problem(ann.http.post(GENERATIONS, json=body), 400, field="source_media_id")


def test_a_providers_own_words_reach_an_admin_and_no_user(api, stand_in, configure):
    provider, ann = stand_in("fal"), api.user("ann")
    configure(FAL_KEY="wrong:key")
    made = ann.ended(ann.generate(model=provider.model)["id"])
    shot = ann.create_shot()["id"]
    config = {"model": provider.model}
    ann.post("/workbench/generateShotImage", 202, shotId=shot, count=1, modelConfig=config)
    api.stack.wait_until_idle()

    [slot] = made["predictions"]
    assert slot["error"]["code"] == ann.shot(shot)["images"][0]["error"]["code"] == "provider_error"
    seen = [
        ann.get(GENERATIONS),
        ann.events(f"generation:{made['id']}"),
        ann.events("project:film"),
        ann.shot(shot),
        problem(ann.http.get(f"/api/v1/tasks/{slot['task_id']}/result"), 409),
    ]
    assert "FAL_KEY" not in json.dumps(seen)
    assert "FAL_KEY" in api.generation(made["id"])["predictions"][0]["error"]["message"]


def test_a_users_result_does_not_quote_the_attempts_that_failed(api):
    ann = api.user("ann")
    ann.generate(model=EXTERNAL)
    api.fail(api.claim()[0], "the disk of gpu-7 is full", retryable=True)
    [task] = api.claim()
    api.land(task)
    path = f"/api/v1/tasks/{task['task_id']}/result"
    assert "gpu-7" in json.dumps(api.get(path))
    assert "gpu-7" not in json.dumps(ann.get(path))


def test_a_retry_needs_a_token_that_allows_the_slots_params(api):
    made = api.user("ann", allow_params=True).generate(model=EXTERNAL, params={"steps": 500})
    api.fail(api.claim()[0])
    problem(api.user("ann").retry(made["id"], 0), 403, "forbidden")


def test_a_user_gets_the_draft_engines_own_advice(api):
    ann = api.user("ann")
    body = {"source_media_id": ann.upload()["id"], "background": "white"}
    made = ann.ended(ann.post(f"{GENERATIONS}/background-fix", 202, **body)["id"])
    assert "Nothing stands out" in made["predictions"][0]["error"]["message"]


def test_cancelling_gives_back_at_most_the_quota_and_leaves_no_pool_name(api):
    ann = api.user("ann", limits={"daily_image_quota": 2})
    body = {"prompt": "a", "model": "external/my-diary", "batch_size": 2}
    for _ in range(2):
        ann.post(f"{GENERATIONS}/{ann.post(GENERATIONS, 202, **body)['id']}/cancel", 200)
    problem(ann.http.post(GENERATIONS, json=body), 429, "daily_quota_reached")
    assert [row["model"] for row in api.get("/api/v1/usage")["models"]] == ["external/"]
