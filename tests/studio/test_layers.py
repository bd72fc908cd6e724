"""The Layers view, in a browser."""

import pytest
from playwright.sync_api import expect

from tests.harness import pictures
from tests.harness.api import EXTERNAL


@pytest.fixture(autouse=True)
def by_hand(configure):
    configure(default_model_generation=EXTERNAL)


def layer(visit, number):
    return visit.page.locator(".layer").nth(number - 1)


def expect_statuses(visit, *words):
    expect(visit.page.locator(".layer .status")).to_have_text(list(words))


def claim(api):
    api.stack.wait_until_idle()
    return {task["prompt"]: task for task in api.claim()}


def test_two_layers_run_at_once_and_each_gets_its_own_picture(visit, api):
    colours = {"<i>sky</i>": pictures.BLUE, "{{ grass }}": pictures.GREEN}
    graph = {
        "nodes": [{"id": "text", "type": "nodetool.input.StringInput", "data": {"name": "prompt"}}],
        "edges": [],
    }
    # A user's workflow of the studio's name is not the one that an admin's studio runs.
    api.user("ann").post("/api/v1/workflows", 201, name="Studio layers", graph=graph)
    visit.go("layers")
    for _ in range(2):
        visit.press("Remove Layer 3")
    for number, prompt in enumerate(colours, 1):
        visit.page.get_by_label(f"Prompt of Layer {number}").fill(prompt)

    visit.press("Run all")

    expect_statuses(visit, "Running", "Running")
    tasks = claim(api)
    assert [each.get("user_id") for each in api.get("/api/v1/workflows")["items"]] == [None, "ann"]
    api.land(tasks["{{ grass }}"], pictures.flat(pictures.GREEN))
    visit.expect_states("working", "done")
    visit.page.reload()
    visit.expect_states("working", "done")
    api.land(tasks["<i>sky</i>"], pictures.flat(pictures.BLUE))
    visit.expect_states("done", "done")
    for number, colour in enumerate(colours.values(), 1):
        shown = layer(visit, number).locator("img").get_attribute("src")
        assert pictures.is_colour(api.download(shown), colour)
    assert visit.serious_findings() == []


def test_serial_layers_queue_and_move_up_when_one_is_cancelled_or_fails(visit, api):
    visit.go("layers")
    visit.page.get_by_role("switch", name="Concurrent").uncheck()

    visit.press("Run all")

    expect_statuses(visit, "Running", "Queued", "Queued", "Queued")
    expect(layer(visit, 4)).to_contain_text("Number 3 in the queue")
    visit.press("Cancel", layer(visit, 2))
    expect_statuses(visit, "Running", "Cancelled", "Queued", "Queued")
    expect(layer(visit, 4)).to_contain_text("Number 2 in the queue")
    [task] = claim(api).values()
    api.fail(task, "out of memory")
    expect_statuses(visit, "Failed", "Cancelled", "Running", "Queued")
    expect(layer(visit, 1)).to_contain_text("out of memory")
    expect(layer(visit, 4)).to_contain_text("Number 1 in the queue")
    assert visit.serious_findings() == []


def test_a_layer_removed_while_it_starts_costs_nothing(visit, api):
    held = []
    visit.page.route("**/api/v1/workflows?*", lambda route: held.append(route))
    visit.go("layers")
    with visit.page.expect_request("**/api/v1/workflows?*"):
        visit.press("Run", layer(visit, 1))
    visit.press("Remove Layer 1")
    expect(visit.page.locator(".layer")).to_have_count(3)

    held[0].continue_()
    visit.button("Run", layer(visit, 1)).dblclick(delay=100)

    expect_statuses(visit, "Running", "Not run", "Not run")
    assert list(claim(api)) == ["Pine forest in mist"]


def test_a_layer_says_why_it_waits(visit):
    visit.go("layers")
    visit.press("Run", layer(visit, 1))
    expect(visit.tiles().first).to_contain_text("No worker for the pool")
    visit.press("Cancel")
    expect(visit.tiles().first).to_contain_text("No picture yet")
