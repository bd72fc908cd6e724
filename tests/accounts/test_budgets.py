"""Money: what is reserved, what is kept, and what is given back."""

import pytest

from chalicelib.accounts import counted, limits, spending
from chalicelib.generations.finish import endings
from chalicelib.generations.state.records import Slot
from tests.harness import graphs, masks, pictures, sharding
from tests.harness.api import EXTERNAL, at_once, problem

# fal's price for a megapixel of its default model.
PRICE = 0.003
SMALL = {"prompt": "a harbour", "width": 32, "height": 32}
AGENTIC = {"generation_type": "AGENTIC", "evaluation_provider": "local", "min_confidence_score": 1}


@pytest.fixture
def fal(stand_in, queues, skip_time, configure):
    """Nothing runs until `fal.run()`. A `slow` call times out, and is tried again."""
    configure(provider_timeout_seconds=10)
    skip_time(spending.seconds_to_midnight() + 3600)
    server = stand_in("fal")
    server.run = lambda: queues.run(between=lambda: skip_time(30))
    yield server
    queues.__exit__()


@pytest.fixture(params=["organization", "user"])
def under(request, api):
    """Gives a caller who has a budget, which is either the organization's or their own."""

    def caller(usd):
        if request.param == "user":
            return api.user("ann", ttl_seconds=86_400, limits={"daily_budget_usd": usd})
        limits.set_own(api.org, daily_budget=spending.to_micros(usd))
        return api

    return caller


def start(caller, **body):
    return caller.http.post("/api/v1/generations", json=SMALL | body)


def cost(caller):
    return caller.get("/api/v1/usage")["cost_today_usd"]


def slot_of(caller, generation):
    return caller.get(f"/api/v1/generations/{generation['id']}")["predictions"][0]


def cancel(caller, generation):
    caller.post(f"/api/v1/generations/{generation['id']}/cancel", 200)


def own_table(configure, tmp_path, text):
    (file := tmp_path / f"{len(text)}.toml").write_text(text)
    configure(models_file=str(file))


def test_a_budget_holds_to_the_cent_for_requests_at_once(api, fal, under):
    caller = under(0.009)
    answers = at_once(*[lambda: start(caller)] * 7)
    assert sorted(answer.status_code for answer in answers) == [202] * 3 + [429] * 4
    problem(refused := start(caller), 429, "daily_budget_reached")
    assert 22 * 3600 < int(refused.headers["retry-after"]) <= 23 * 3600
    fal.run()
    usage = caller.get("/api/v1/usage")
    assert (len(fal.calls), len(api.every("/api/v1/generations"))) == (3, 3)
    assert usage["cost_today_usd"] == usage["estimated_cost"] == usage["daily_budget_usd"] == 0.009
    assert [start(caller, model=m).status_code for m in (EXTERNAL, "local/draft")] == [202, 202]


@pytest.mark.parametrize(
    ("script", "kept"),
    [
        (["rejected"], 0),
        (["rate_limited", "ok"], 1),
        (["drop"], 1),
        (["fails"], 1),
        (["slow", "ok"], 2),
    ],
)
def test_only_what_may_have_been_billed_is_kept(api, fal, script, kept):
    ann = api.user("ann")
    fal.script(*script)
    ann.generate(**SMALL)
    fal.run()
    assert len(fal.calls) == len(script)
    assert cost(api) == cost(ann) == kept * PRICE
    assert ann.get("/api/v1/usage")["images_today"] == min(1, kept)


@pytest.mark.parametrize(("behaviour", "kept"), [("rejected", 0), ("blocked_prompt", 0.0336)])
def test_a_blocking_providers_4xx_is_given_back(api, stand_in, behaviour, kept):
    stand_in("gemini").script(behaviour)
    assert api.ended(api.generate(**SMALL)["id"])["predictions"][0]["error"]
    assert cost(api) == kept


def test_a_cancel_gives_back_only_what_had_not_started(fal, under, queues):
    caller = under(PRICE)
    cancel(caller, waiting := caller.generate(**SMALL))
    assert cost(caller) == 0
    fal.script("slow")
    running = caller.generate(**SMALL)
    for queue, body in queues.take():
        assert queue.deliver(body)
    cancel(caller, running)
    assert (len(fal.calls), cost(caller)) == (1, PRICE)
    problem(caller.retry(waiting["id"], 0), 429, "daily_budget_reached")
    assert slot_of(caller, waiting)["status"] == "ERROR"


def test_a_mask_that_marks_nothing_is_given_back(api, stand_in):
    fal, ann = stand_in("fal"), api.user("ann")
    source, mask = (ann.upload(pictures.flat((0, 0, 0), masks.SIZE))["id"] for _ in range(2))
    body = {"prompt": "x", "source_media_id": source, "mask_media_id": mask, "mask_mode": "white"}
    [slot] = ann.ended(ann.post("/api/v1/generations/edit", 202, **body)["id"])["predictions"]
    assert (slot["error"]["code"], fal.calls) == ("invalid_mask", [])
    assert (cost(api), cost(ann), ann.get("/api/v1/usage")["images_today"]) == (0, 0, 0)


def test_automatic_retries_stop_at_the_budget(fal, under):
    caller = under(2 * PRICE)
    fal.script("slow", "slow")
    generation = caller.generate(**SMALL)
    fal.run()
    assert slot_of(caller, generation)["error"]["code"] == "provider_timeout"
    assert (len(fal.calls), cost(caller)) == (2, 2 * PRICE)


def test_an_agentic_slot_reserves_every_attempt_and_stops_at_the_budget(fal, under):
    caller = under(2 * PRICE)
    problem(start(caller, max_attempts=3, **AGENTIC), 429, "daily_budget_reached")
    fal.script("slow")
    generation = caller.generate(**SMALL, max_attempts=2, **AGENTIC)
    fal.run()
    assert slot_of(caller, generation)["status"] == "COMPLETED"
    assert (len(fal.calls), cost(caller)) == (2, 2 * PRICE)


def test_an_agentic_slot_gives_back_the_attempts_that_it_did_not_need(api, fal):
    ann = api.user("ann")

    def held():
        return cost(api), cost(ann), ann.get("/api/v1/usage")["images_today"]

    ann.generate(**SMALL, max_attempts=5, **AGENTIC | {"min_confidence_score": 0})
    assert held() == (0.015, 0.015, 5)
    fal.run()
    assert held() == (PRICE, PRICE, 1)


def test_yesterdays_slot_neither_takes_from_today_nor_gives_to_it(fal, under, skip_time):
    skip_time(spending.seconds_to_midnight() - 30)
    caller = under(PRICE)
    yesterdays = caller.generate(**SMALL)
    skip_time(40)
    caller.generate(**SMALL)
    cancel(caller, yesterdays)
    problem(start(caller), 429, "daily_budget_reached")


@pytest.mark.parametrize("shards", [1, 4])
def test_a_budget_set_at_noon_counts_the_morning(api, fal, shards):
    sharding.widen(api.org, shards)
    for _ in range(4):
        api.generate(**SMALL)
    warm = limits._readings[api.org]
    limits.set_own(api.org, daily_budget=spending.to_micros(5 * PRICE))
    limits._readings[api.org] = warm
    assert [start(api).status_code for _ in range(2)] == [202, 429]


def test_a_model_with_no_price_is_refused_by_name(api, fal, under, configure, tmp_path):
    entry = '[[model]]\nid = "fal/acme/dear"\ntasks = ["GENERATION"]\nprompt = "prompt"\n'
    own_table(configure, tmp_path, entry)
    cancel(api, earlier := api.user("ann").generate(model="fal/acme/dear"))
    caller = under(100)
    graph = graphs.graph(graphs.node("a", "image.TextToImage", prompt="a", model="fal/acme/dear"))
    for refused in (
        start(caller, models=[fal.model, "fal/acme/dear"], batch_size=2),
        caller.retry(earlier["id"], 0),
        caller.http.post("/api/v1/jobs", json={"graph": graph}),
    ):
        assert "fal/acme/dear" in problem(refused, 400, "model_not_priced")["detail"]
    assert len(api.every("/api/v1/generations")) == 1


def test_a_slot_keeps_the_price_at_which_it_was_accepted(api, fal, configure, tmp_path):
    api.generate(**SMALL, params={"image_size": {"width": 1536, "height": 1024}})
    assert cost(api) == 2 * PRICE
    own_table(configure, tmp_path, f'[[model]]\nid = "{fal.model}"\nprice = 7\n')
    fal.run()
    assert cost(api) == api.get("/api/v1/usage")["estimated_cost"] == 2 * PRICE


def test_a_user_is_not_told_the_organizations_figures(api, fal, configure):
    configure(daily_budget_usd=0.002)
    assert "$0.002" in problem(start(api), 429, "daily_budget_reached")["detail"]
    ann = api.user("ann")
    assert "$" not in problem(start(ann), 429, "daily_budget_reached")["detail"]
    assert ann.get("/api/v1/usage")["daily_budget_usd"] is None


def test_a_slot_with_no_reservation_is_charged_when_it_ends(api, fal, queues):
    generation = api.generate(**SMALL)
    slot = Slot.read(Slot.key_of(generation["id"], 0)).but(reservation=None)
    assert slot.replace().apply().won
    before = cost(api)
    [(queue, _)] = queues.take()
    assert queue.deliver(slot.message().entry(0)["MessageBody"])
    fal.run()
    assert (cost(api) - before, api.get("/api/v1/usage")["open_slots"]) == (PRICE, 0)


def test_slots_that_end_together_share_no_counter(api, fal):
    generation = api.user("ann").generate(**SMALL, batch_size=16)
    rows = [
        str(write.request["Key"])
        for slot in Slot.read_many(Slot.key_of(generation["id"], index) for index in range(16))
        for write in (*counted.slot_ended(slot), *endings.usage_of(slot, None))
    ]
    assert len(set(rows)) == len(rows) == 16 * 7
