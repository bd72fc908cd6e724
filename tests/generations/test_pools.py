"""Listing pools, pausing one, and the metric of its waiting tasks."""

import json
import logging
from urllib.parse import quote

import pytest

from chalicelib.core.json_logs import JsonFormatter
from chalicelib.generations.state.pools import Pool
from tests.harness.api import EXTERNAL, POOL, problem

DAY = 86_400


@pytest.fixture
def sweep_after(stack, skip_time):
    def sweep(seconds):
        skip_time(seconds)
        stack.sweeper.run()
        stack.wait_until_idle()

    return sweep


@pytest.fixture
def metrics(api, caplog, sweep_after):
    """The lines of the next minute that CloudWatch would take as this organization's metric."""
    caplog.set_level(logging.INFO, "chalicelib")

    def of_next_minute():
        caplog.clear()
        sweep_after(60)
        lines = (json.loads(JsonFormatter().format(record)) for record in caplog.records)
        return [line for line in lines if line.get("organization") == api.org]

    return of_next_minute


def act(api, action, name=POOL):
    return api.post(f"/api/v1/pools/{quote(name, safe='')}/{action}", 200)


def slot_of(api, generation):
    return api.generation(generation["id"])["predictions"][0]


def stored(api):
    return {pool.name: pool for pool in Pool.read_range(Pool.partition(api.org), limit=100)}


def test_the_list_has_each_pool_with_tasks_a_machine_or_a_pause(api, new_api):
    other_api = new_api()
    odd = "é/50% #1"
    api.generate(model=EXTERNAL, batch_size=3)
    api.claim(1)
    api.user("ann").generate(model="external/rgi")
    api.post(f"/api/v1/generations/{api.generate(model='external/gone')['id']}/cancel", 200)
    assert act(api, "pause", odd)["name"] == odd
    listed = api.every("/api/v1/pools", limit=1)
    assert [(*list(pool.values())[:3], bool(pool["last_claim_at"])) for pool in listed] == [
        ("rgi", 1, False, False),
        (POOL, 2, False, True),
        (odd, 0, True, False),
    ]
    assert other_api.every("/api/v1/pools") == []
    problem(api.http.post(f"/api/v1/pools/{'x' * 101}/pause"), 404)


def test_a_paused_pool_hands_out_nothing_and_its_running_task_finishes(api, new_api):
    other_api = new_api()
    running, (task,) = api.claimed()
    act(other_api, "resume")
    assert act(api, "pause")["paused"]
    waiting = api.generate(model=EXTERNAL)
    act(other_api, "resume")
    assert api.claim() == []
    assert slot_of(api, waiting) == waiting["predictions"][0]
    assert slot_of(api, waiting)["waiting"]["reason"] == "pool_paused"
    api.land(task)
    assert api.generation(running)["status"] == "COMPLETED"
    assert not act(api, "resume")["paused"]
    assert slot_of(api, waiting)["waiting"]["reason"] == "pool_busy"
    assert len(api.claim()) == 1


def test_a_pause_stops_a_claim_that_is_under_way(api, faults):
    generation = api.generate(model=EXTERNAL, batch_size=2)
    faults.on("PutItem", lambda call: act(api, "pause") and None)
    assert api.claim() == []
    slot = slot_of(api, generation)
    assert (slot["status"], slot["attempts"]) == ("PENDING", [])
    act(api, "resume")
    assert [t["task_id"] for t in api.claim()] == [p["task_id"] for p in generation["predictions"]]


def test_the_time_to_be_claimed_starts_again_after_a_pause(api, sweep_after):
    generation = api.generate(model=EXTERNAL)
    act(api, "pause")
    sweep_after(DAY + 1)
    sweep_after(DAY - 60)
    act(api, "resume")
    sweep_after(DAY - 60)
    assert slot_of(api, generation)["status"] == "PENDING"
    sweep_after(61)
    assert slot_of(api, generation)["error"]["code"] == "provider_timeout"


def test_the_metric_comes_each_minute_while_tasks_wait_and_then_costs_nothing(api, metrics):
    api.generate(model="external/gpu é", batch_size=3)
    (line,) = metrics()
    (group,) = line["_aws"]["CloudWatchMetrics"]
    assert group["Dimensions"] == [["stage", "organization", "pool"]]
    assert (line["pool"], line["TasksWaiting"]) == ("gpu%20%C3%A9", [3])
    api.claim(1, "gpu é")
    assert [line["TasksWaiting"] for line in metrics()] == [[2]]
    act(api, "pause", "gpu é")
    assert metrics() == []
    act(api, "resume", "gpu é")
    api.claim(2, "gpu é")
    assert metrics() == []
    assert stored(api)["gpu é"].due_at is None
    api.user("ann").generate(model="external/gpu é")
    assert [line["TasksWaiting"] for line in metrics()] == [[1]]


def test_a_name_that_only_a_user_typed_has_no_metric_and_goes_with_them(api, metrics):
    api.user("ann").generate(model="external/anns-secret")
    assert metrics() == []
    assert stored(api).keys() == {"anns-secret"}
    assert api.http.delete("/api/v1/users/ann").status_code == 202
    api.stack.wait_until_idle()
    metrics()
    assert stored(api) == {}
