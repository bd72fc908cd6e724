"""Limits and usage stay exact for an organization whose counting is spread over quota shards."""

import itertools
from types import SimpleNamespace

import pytest

from chalicelib.accounts import counted, limits, quota_shards, spending
from chalicelib.accounts.records import EndedSlots, QuotaCounter
from tests.accounts.test_limits import start
from tests.harness.api import at_once, problem

DAY = 24 * 3600


@pytest.fixture(autouse=True)
def three_small_shards(monkeypatch, configure):
    monkeypatch.setattr(quota_shards, "OPEN_SLOTS_PER_SHARD", 8)
    monkeypatch.setattr(quota_shards, "BLOCK", 3)
    turns = itertools.count()
    monkeypatch.setattr(limits, "random", SimpleNamespace(randrange=lambda n: next(turns) % n))
    configure(max_open_slots=24)


def fill_shards(api):
    assert [start(api).status_code for _ in range(3)] == [202] * 3
    assert limits.current_usage(api.org).spare == 9


def counts(api):
    usage = api.get("/api/v1/usage")
    return usage["open_slots"], usage["images_today"]


def test_a_quota_shard_admits_without_touching_the_quota_counter(api):
    fill_shards(api)
    before = QuotaCounter.read(QuotaCounter.key_of(api.org)).serialize()
    assert [start(api, 3).status_code for _ in range(3)] == [202] * 3
    assert QuotaCounter.read(QuotaCounter.key_of(api.org)).serialize() == before
    assert counts(api) == (12, 12)


def test_requests_at_once_get_the_whole_limit_and_no_more(api):
    fill_shards(api)
    statuses = [answer.status_code for answer in at_once(*[lambda: start(api, 4)] * 7)]
    assert sorted(statuses) == [202] * 5 + [429] * 2
    assert start(api).status_code == 202
    problem(start(api), 429, "too_many_open_slots")
    assert counts(api) == (24, 24)


def test_a_lowered_limit_holds_in_a_function_that_has_not_heard_of_it(api):
    fill_shards(api)
    warm = limits._readings[api.org]
    limits.set_own(api.org, daily_image_quota=4)
    limits._readings[api.org] = warm
    assert start(api).status_code == 202
    problem(start(api), 429, "daily_quota_reached")


def test_a_lowered_setting_holds_though_the_quota_shards_have_slots(api, configure):
    fill_shards(api)
    configure(max_open_slots=24, daily_image_quota=4)
    assert start(api).status_code == 202
    problem(start(api), 429, "daily_quota_reached")


def test_slots_drawn_yesterday_count_on_the_day_that_they_are_used(api, configure, skip_time):
    configure(max_open_slots=24, daily_image_quota=18, claim_deadline_seconds=7 * DAY)
    fill_shards(api)
    skip_time(DAY)
    assert [start(api, 9).status_code for _ in range(2)] == [202] * 2
    problem(start(api), 429, "daily_quota_reached")
    assert counts(api) == (21, 18)


def test_endings_in_every_quota_shard_count_after_the_quota_shards_are_given_up(
    api, configure, monkeypatch
):
    monkeypatch.setattr(counted, "zlib", SimpleNamespace(crc32=lambda _: 8))
    first, second = (start(api, slots).json()["id"] for slots in (1, 16))
    configure(max_open_slots=2)
    for generation in (first, second):
        assert api.http.post(f"/api/v1/generations/{generation}/cancel").status_code == 200
    assert api.get("/api/v1/usage")["models"][0]["failed"] == 17
    assert any(isinstance(row, EndedSlots) for row in limits._rows(api.org, 2, spending.today()))
    assert start(api, 2).status_code == 202
    problem(start(api), 429, "too_many_open_slots")
