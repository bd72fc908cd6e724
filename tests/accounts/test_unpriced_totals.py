"""A total says what it leaves out, and agrees with the predictions' own costs."""

SCHNELL, UNPRICED = "fal/fal-ai/flux/schnell", "fal/a/unpriced"
SMALL = {"prompt": "a harbour", "width": 32, "height": 32}


def made(caller, **body):
    return caller.ended(caller.generate(**SMALL, **body)["id"])


def test_every_total_counts_its_unpriced_work(api, stand_in):
    stand_in("fal").script("ok", "ok", "fails", "rejected")
    api.post("/api/v1/models", 201, id=UNPRICED, like=SCHNELL)
    ann = api.user("ann")
    costs = [made(ann, model=model)["cost_usd"] for model in (SCHNELL, *[UNPRICED] * 3)]
    assert costs == [0.003, None, None, 0]

    for usage in (api.get("/api/v1/usage", group_by="user"), ann.get("/api/v1/usage")):
        for total in (usage, *usage["by_day"], *(usage["users"] or ())):
            assert (total["estimated_cost"], total["unpriced_images"]) == (0.003, 1)
        models = {m["model"]: (m["estimated_cost"], m["unpriced_images"]) for m in usage["models"]}
        assert models == {SCHNELL: (0.003, 0), UNPRICED: (None, 1)}
        assert (usage["cost_today_usd"], usage["unpriced_attempts_today"]) == (0.003, 2)
    assert api.get("/api/v1/users/ann")["unpriced_attempts_today"] == 2


def test_the_days_cost_is_the_sum_of_the_predictions_with_their_billed_failures(api, stand_in):
    stand_in("fal").script("fails", "retired", "ok")
    api.post("/api/v1/models", 201, id=UNPRICED, like=SCHNELL)
    failed = made(api, model=SCHNELL)
    moved = made(api, model=UNPRICED, fallback_models=[SCHNELL])

    usage = api.get("/api/v1/usage")
    assert usage["cost_today_usd"] == failed["cost_usd"] + moved["cost_usd"] == 0.006
    assert usage["estimated_cost"] == 0.003
    assert usage["unpriced_attempts_today"] == usage["unpriced_images"] == 0
