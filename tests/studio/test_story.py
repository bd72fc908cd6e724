"""Why a slot waits, what it tried and what it costs, in a browser."""

import re

from playwright.sync_api import expect

from tests.harness.api import EXTERNAL

MARKUP = "<b>no</b> memory"


def test_a_tile_says_why_it_waits_and_a_failed_one_is_made_again(visit, api):
    made = api.generate(model=EXTERNAL)
    visit.go("photos")
    expect(visit.tiles()).to_contain_text("No worker for the pool")
    api.fail(*api.claim(), retryable=True)
    expect(visit.tiles()).to_contain_text("Waiting for a worker")
    [task] = api.claim()
    api.post(f"/api/v1/tasks/{task['task_id']}/events", 204, type="task.failed", error=MARKUP)
    visit.expect_states("failed")

    visit.press("Details")

    expect(visit.page.locator(".attempts li")).to_contain_text([EXTERNAL, MARKUP])
    assert visit.serious_findings() == []
    visit.press("Make again")
    visit.expect_states("working", "failed")
    again, _ = api.get("/api/v1/generations")["items"]
    assert again["request"] == made["request"]


def test_a_storyboards_placeholder_says_why_it_waits(visit, api):
    shot = api.create_shot()["id"]
    config = {"model": "external/gpuu"}
    api.post("/workbench/generateShotImage", 202, shotId=shot, count=2, modelConfig=config)
    visit.go(f"storyboard/{shot}")
    expect(visit.tiles()).to_contain_text(["No worker for the pool “gpuu”"] * 2)
    api.fail(api.claim(pool="gpuu")[0])
    visit.press("Details")
    expect(visit.page.locator(".attempts li")).to_contain_text(["external/gpuu"])


def test_the_cost_is_shown_before_and_after_and_never_0_for_unknown(new_visit, api, stand_in):
    provider = stand_in("fal")
    api.post("/api/v1/models", 201, id="fal/ours/priced", like=provider.model, price=0.02)
    api.post("/api/v1/models", 201, id="fal/ours/unpriced", like=provider.model)
    provider.script("overloaded")
    chain = {"model": "fal/ours/priced", "fallback_models": ["fal/ours/unpriced"]}
    api.ended(api.generate(**chain, width=128, height=128)["id"])
    visit = new_visit().sign_in(api.key)
    cost = visit.page.locator(".cost")
    visit.page.get_by_label("Model").select_option("fal/ours/priced")
    expect(cost).to_have_text("About $0.08.")

    visit.go("photos")
    visit.expect_states("done")
    visit.page.get_by_label("Model").select_option("fal/ours/priced")
    visit.choose("Images", 3)
    expect(cost).to_have_text("About $0.06.")
    visit.page.get_by_label("Model").select_option("fal/ours/unpriced")
    expect(cost).to_contain_text("Cost unknown")

    visit.tiles().click()
    recipe = visit.page.locator(".recipe")
    expect(recipe).to_contain_text("fal/ours/unpriced, in place of fal/ours/priced")
    expect(recipe).to_contain_text("Unknown: a model has no price")
    expect(visit.page.locator(".attempts li")).to_contain_text(["fal answered 5", "Made an image"])
    expect(visit.page.locator("dialog .cost")).to_have_text(re.compile(r"About \$0\.\d+\."))
    assert len(provider.calls) == 2
