"""Each user's own limits and usage."""

import pytest

from chalicelib.accounts import spending, user_limits
from chalicelib.accounts.records import Organization
from chalicelib.accounts.user_limits import UserLimitReached
from chalicelib.core import aws
from chalicelib.core.owner import Owner
from chalicelib.core.settings import settings
from tests.harness.api import EXTERNAL, at_once, problem


def start(caller, slots=1):
    return caller.http.post("/api/v1/generations", json={"model": EXTERNAL, "batch_size": slots})


def figures(caller, *names, **query):
    usage = caller.get("/api/v1/usage", **query)
    return tuple(usage[name] for name in names)


@pytest.mark.parametrize(
    ("limit", "code"),
    [("max_open_slots", "too_many_open_slots"), ("daily_image_quota", "daily_quota_reached")],
)
def test_a_limit_holds_for_requests_at_once_and_slows_nobody_else(api, limit, code):
    ann, bob = api.user("ann", limits={limit: 4}), api.user("bob", limits={limit: 4})
    answers = at_once(*[lambda: start(ann, 2)] * 6)
    assert sorted(answer.status_code for answer in answers) == [202] * 2 + [429] * 4
    problem(start(ann), 429, code)
    assert len(api.every("/api/v1/generations")) == 2
    assert figures(api, "open_slots", "images_today") == (4, 4)
    assert [start(bob, 4).status_code, start(api, 5).status_code] == [202, 202]


def test_the_settings_are_the_defaults_and_the_organizations_limits_still_hold(api, configure):
    configure(user_max_open_slots=2, max_open_slots=3)
    ann, bob = api.user("ann"), api.user("bob")
    assert "at most 2" in problem(start(ann, 3), 429, "too_many_open_slots")["detail"]
    assert start(ann, 2).status_code == 202
    assert "3" not in problem(start(bob, 2), 429, "too_many_open_slots")["detail"]
    assert figures(bob, "open_slots", "images_today", "max_open_slots") == (0, 0, 2)


def test_a_retry_counts_for_the_user_whoever_asks(api):
    ann = api.user("ann", limits={"daily_image_quota": 2})
    generation = start(ann).json()["id"]
    api.fail(*api.claim())
    assert api.retry(generation, 0).status_code == 202
    assert figures(ann, "open_slots", "images_today") == (1, 2)
    api.fail(*api.claim())
    for caller in (ann, api):
        problem(caller.retry(generation, 0), 429, "daily_quota_reached")
    problem(api.user("ann", models=["local/draft"]).retry(generation, 0), 403, "forbidden")
    assert api.user("ann").retry(generation, 0).status_code == 202


def test_a_slot_that_never_started_gives_its_image_back(api):
    ann = api.user("ann", limits={"daily_image_quota": 3})
    generation = start(ann, 3).json()["id"]
    api.claim(1)
    ann.post(f"/api/v1/generations/{generation}/cancel", 200)
    assert figures(ann, "open_slots", "images_today") == (0, 1)
    assert [start(ann, slots).status_code for slots in (3, 2)] == [429, 202]


@pytest.mark.parametrize("kind", ["upload", "chat"])
def test_uploads_and_chat_messages_are_counted_exactly(api, configure, skip_time, kind):
    configure(user_daily_uploads=2, user_daily_chat_messages=2)
    ann, bob = api.user("ann").owner, api.user("bob").owner

    def counted(owner):
        thing = Organization.at(Organization.key_of(api.org)).check()
        try:
            return user_limits.commit_counting(owner, kind, [thing])
        except UserLimitReached as refusal:
            return refusal.code

    outcomes = at_once(*[lambda: counted(ann)] * 5)
    assert (outcomes.count(True), outcomes.count("daily_quota_reached")) == (2, 3)
    assert counted(bob) is counted(Owner(api.org)) is True
    skip_time(spending.seconds_to_midnight())
    assert counted(ann) is True


def test_usage_by_day_and_user_loses_only_the_name_on_erasure(api, stand_in, skip_time):
    stand_in("gemini")
    skip_time(spending.seconds_to_midnight())
    for day in ({"forgotten": 1}, {"forgotten": 2, "bob": 1}):
        skip_time(24 * 3600)
        for name, count in day.items():
            user = api.user(name)
            user.ended(user.generate(batch_size=count, width=32, height=32)["id"])

    def images(caller, by, **query):
        rows = caller.get("/api/v1/usage", **query)[by]
        return [(row.get("user_id"), row["images"], row["estimated_cost"]) for row in rows]

    both = [("forgotten", 3, 0.1008), ("bob", 1, 0.0336)]
    days = [(None, 1, 0.0336), (None, 3, 0.1008)]
    assert (images(api, "users", group_by="user"), images(api, "by_day")) == (both, days)
    assert images(api, "users", group_by="user", days=1)[0] == ("forgotten", 2, 0.0672)
    assert images(api, "by_day", user_id="forgotten") == [(None, 1, 0.0336), (None, 2, 0.0672)]
    assert images(user, "users", group_by="user") == both[1:]
    problem(user.http.get("/api/v1/usage?user_id=forgotten"), 403, "forbidden")

    erased = Owner(api.org, "forgotten")
    for _ in range(2):
        user_limits.erase(erased)
    assert (images(api, "users", group_by="user"), images(api, "by_day")) == (both[1:], days)
    assert figures(api, "cost_today_usd") == (0.1008,)
    pages = aws.dynamodb().get_paginator("scan").paginate(TableName=settings().table)
    keys = [item["pk"]["S"] + item["sk"]["S"] for page in pages for item in page["Items"]]
    digest = erased.key("usage").split("#")[2]
    assert [key for key in keys if digest in key and "usage" in key] == []


def test_an_upload_past_the_quota_is_refused_but_a_repeat_is_not(api, configure):
    configure(user_daily_uploads=1)
    ann = api.user("ann")

    def upload(key):
        body, headers = {"filename": "a.png"}, {"Idempotency-Key": key}
        return ann.http.post("/api/v1/uploads", json=body, headers=headers)

    assert [upload("first").status_code for _ in range(2)] == [201, 201]
    problem(upload("second"), 429, "daily_quota_reached")
    assert len(ann.every("/api/v1/media")) == 1
