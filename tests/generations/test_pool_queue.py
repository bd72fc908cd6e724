"""The order of a pool's queue, and how its machines hear of it."""

import math

import pytest

from chalicelib.generations.pools import claims
from chalicelib.generations.state.records import Slot
from tests.harness.api import EXTERNAL, POOL, named, problem


def offer(api, **body):
    return api.generate(model=EXTERNAL, **body)["id"]


def claim(api, limit=100, **body):
    tasks = api.post("/api/v1/tasks/claim", 200, pool=POOL, limit=limit, **body)["tasks"]
    return [task["generation_id"] for task in tasks]


def change(api, generation, priority):
    return api.http.patch(f"/api/v1/generations/{generation}", json={"priority": priority})


def as_released(generation):
    """Stores the slot as the first release did."""
    slot = Slot.read(Slot.key_of(generation, 0))
    gone = slot.setting(claimed_as=None, priority=None, list_sk=f"{generation}-00")
    slot.change(gone).apply()
    return generation


def test_claims_go_by_priority_and_then_age(api):
    low, normal, high = (offer(api, priority=level) for level in ("low", "normal", "high"))
    old = as_released(offer(api))
    last, urgent = offer(api), offer(api, priority="high")
    assert claim(api, 1) + claim(api) == [high, urgent, normal, old, last, low]
    assert [api.generation(g)["priority"] for g in (low, last, high)] == ["low", "normal", "high"]


def test_half_an_hour_of_waiting_makes_up_for_one_level(api, skip_time):
    low = offer(api, priority="low")
    skip_time(29 * 60)
    sooner = offer(api)
    skip_time(2 * 60)
    later, high = offer(api), offer(api, priority="high")
    assert claim(api) == [high, sooner, low, later]


def test_a_change_moves_waiting_tasks_and_holds_for_every_later_try(api):
    moved, (running, failed) = api.claimed(2)
    api.fail(failed)
    first, lowered = offer(api), as_released(offer(api))
    last = offer(api)
    before = api.generation(moved)["version"]
    changed = change(api, moved, "high").json()
    assert (changed["priority"], changed["version"]) == ("high", before + 1)
    assert (
        named(api.events(f"generation:{moved}"), "GENERATION_UPDATED")[-1]["generation"] == changed
    )
    assert change(api, lowered, "low").status_code == 200
    urgent = offer(api, priority="high")
    api.fail(running, retryable=True)
    api.retry(moved, 1)
    assert claim(api) == [moved, moved, urgent, first, last, lowered]


def test_a_change_reaches_a_slot_that_is_still_being_prepared(api, queues):
    first = offer(api)
    fallen = api.generate(model="external/other", fallback_models=[EXTERNAL])["id"]
    api.fail(*api.claim(pool="other"), retryable=True)
    change(api, fallen, "high")
    queues.run()
    assert claim(api) == [fallen, first]


@pytest.mark.parametrize("way", ["user", "acting_as"])
def test_a_user_cannot_ask_for_high(api, way):
    ann = getattr(api, way)("ann")
    body = {"prompt": "a harbour", "model": EXTERNAL, "priority": "high"}
    problem(ann.http.post("/api/v1/generations", json=body), 403, field="priority")
    hers = offer(ann, priority="low")
    problem(change(ann, hers, "high"), 403, field="priority")
    problem(change(ann, hers, "urgent"), 400, field="priority")
    assert change(ann, hers, "normal").json()["priority"] == "normal"
    assert change(api, hers, "high").json()["priority"] == "high"


def test_a_claim_looks_past_other_types_without_reading_them(api, faults, monkeypatch):
    monkeypatch.setattr(claims, "SPARE_CANDIDATES", 2)
    source = api.upload()["id"]
    plain = offer(api, batch_size=8)
    sketch = offer(api, source_media_id=source)
    refine = api.post("/api/v1/generations/refine", 202, source_media_id=source, model=EXTERNAL)
    api.stack.wait_until_idle()
    faults.calls.clear()
    assert claim(api, 1, task_types=["EDITING"]) == []
    assert claim(api, 1, task_types=["REFINE", "EDITING"]) == [refine["id"]]
    assert not any(call.mentions(plain) for call in faults.calls if call.operation != "Query")
    assert claim(api, task_types=["GENERATION"]) == [plain] * 8
    assert claim(api, task_types=["SKETCH"]) == [sketch]


def test_the_first_releases_tasks_are_told_apart_by_type_too(api, monkeypatch):
    monkeypatch.setattr(claims, "SPARE_CANDIDATES", 1)
    sketch = offer(api, source_media_id=api.upload()["id"])
    api.stack.wait_until_idle()
    plain = [as_released(offer(api)) for _ in range(3)]
    as_released(sketch)
    last = as_released(
        offer(api, source_media_id=api.generation(sketch)["request"]["source_media_id"])
    )
    assert claim(api, 1, task_types=["SKETCH"]) + claim(api, 1, task_types=["SKETCH"]) == [
        sketch,
        last,
    ]
    assert claim(api) == plain


@pytest.mark.parametrize("body", [{}, {"task_types": ["GENERATION"]}])
def test_an_idle_claim_makes_three_reads_and_no_write(api, faults, body):
    claim(api, **body)
    faults.calls.clear()
    claim(api, **body)
    # The key, the number of shards, and the list.
    assert [call.operation for call in faults.calls] == ["GetItem", "GetItem", "Query"]


def test_a_machine_hears_once_of_each_way_that_tasks_are_offered(api, stack, skip_time):
    socket = api.worker().socket().subscribe(f"pool:{POOL}")

    def heard():
        stack.wait_until_idle()
        return named(socket.drain(), "TASKS_OFFERED") == [{"pool": POOL}]

    generation = offer(api.user("ann"), batch_size=3)
    assert heard()
    tasks = api.claim()
    assert not heard()
    api.fail(tasks[0], retryable=True)
    assert heard()
    api.fail(tasks[1])
    api.retry(generation, 1)
    assert heard()
    skip_time(301)
    stack.sweeper.run()
    assert heard()
    api.generate(model="external/other", fallback_models=[EXTERNAL])
    api.fail(*api.claim(pool="other"), retryable=True)
    assert heard()
    shot = api.create_shot()["id"]
    config = {"model": EXTERNAL}
    api.post("/workbench/generateShotImage", 202, shotId=shot, count=2, modelConfig=config)
    assert heard()
    api.post(f"/api/v1/pools/{POOL}/pause", 200)
    api.post(f"/api/v1/pools/{POOL}/resume", 200)
    assert heard()
    assert api.events(f"pool:{POOL}") == []


def test_a_pools_topic_is_not_for_users_or_other_organizations(api, new_api):
    other_api = new_api()
    stranger, user = other_api.socket().subscribe(f"pool:{POOL}"), api.user("ann").socket()
    user.send(type="subscribe", topic=f"pool:{POOL}")
    assert user.receive()["code"] == "forbidden"
    offer(api)
    assert stranger.drain() == user.drain() == []


def test_work_is_accepted_though_its_pool_cannot_be_told(api, faults):
    broken = faults.breaks("Query", when=lambda call: call.mentions("listeners#"), times=math.inf)
    generation = offer(api)
    faults.clear()
    assert broken.hits
    assert claim(api) == [generation]
