"""The chain of redirects, what ends it, and which request a retry joins."""

from urllib.parse import urljoin

import pytest

from chalicelib.core import aws
from chalicelib.core.routing import RawRequest
from chalicelib.core.settings import settings
from chalicelib.openai_api import hops
from tests.harness.api import EXTERNAL, at_once, until
from tests.harness.queues import Queues
from tests.openai_api.calls import (
    answer,
    error,
    finish,
    follow,
    generations,
    hop,
    images,
    png,
    send,
    send_form,
)

RED, GREEN = (200, 0, 0), (0, 200, 0)


@pytest.fixture(autouse=True)
def _no_holding(monkeypatch):
    monkeypatch.setattr(hops, "HOLD_SECONDS", 0)
    monkeypatch.setattr(hops, "PAUSE_SECONDS", 0)


def slow(api, retry=0, **body):
    return send(api, retry, model=EXTERNAL, size="16x16", **body)


def made_by(api, response):
    return answer(api, response)["generation_id"]


def test_the_chain_ends_within_ten_redirects_and_names_the_generation(api):
    response, redirects = slow(api), 0
    while response.status_code == 303:
        response, redirects = hop(api, response), redirects + 1
    (generation,) = generations(api)
    assert redirects == 7
    assert generation["id"] in error(response, 400, "still_running")
    finish(api, RED)
    assert api.generation(generation["id"])["status"] == "COMPLETED"


@pytest.mark.parametrize("base", ["https://a.example/prod/v1", "https://a.example/v1"])
@pytest.mark.parametrize("path", ["edits", "edits/", "requests/{}", "requests/{}/"])
def test_a_redirect_stays_under_the_callers_base_url(base, path):
    first = hops.Hop("a" * 64, f"req_{'b' * 28}", 0, 5)
    path = path.format(first)
    location = hops.onward(first, RawRequest({}, b"", f"/prod/v1/images/{path}")).headers[
        "Location"
    ]
    assert (
        urljoin(f"{base}/images/{path}", location) == f"{base}/images/requests/{str(first)[:-1]}4"
    )


def test_the_pictures_that_succeed_are_returned(api):
    response = slow(api, n=2)
    good, bad = api.claim()
    api.fail(bad)
    api.land(good)
    assert len(images(answer(api, response))) == 1


def test_a_failure_is_never_a_status_that_is_retried(api):
    response = slow(api)
    api.fail(api.claim()[0])
    api.stack.wait_until_idle()
    response = follow(api, response)
    assert "out of memory" in error(response, 400, "generation_failed")
    assert response.headers["x-should-retry"] == "false"


def test_an_outage_of_the_table_only_sends_the_caller_round_again(api, faults):
    mid_wait = faults.breaks("Query", when=lambda call: call.mentions("generation#"))
    response = slow(api)
    assert mid_wait.hits
    faults.breaks("*", when=lambda call: call.function == "api", times=99)
    response = hop(api, response)
    assert response.status_code == 303
    faults.clear()
    finish(api, RED)
    assert [made_by(api, response)] == [generation["id"] for generation in generations(api)]


def test_an_edit_outlasts_its_ingest_and_starts_once(api, stack):
    files = [("image", png())]
    with Queues(stack) as queues:
        first = hop(api, send_form(api, files, model=EXTERNAL))
        again = send_form(api, files, retry=1, model=EXTERNAL)
        assert generations(api) == []
        queues.run()
    assert [media["status"] for media in api.every("/api/v1/media")] == ["READY"]
    first, again = at_once(lambda: hop(api, first), lambda: hop(api, again))
    finish(api, RED)
    assert made_by(api, first) == made_by(api, again)
    assert len(generations(api)) == 1


def test_a_retry_joins_and_an_unmarked_twin_does_not(api):
    slow(api)
    slow(api, retry=1)
    last = slow(api, retry=2)
    assert len(generations(api)) == 1
    twin = slow(api)
    finish(api, RED, GREEN)
    assert made_by(api, last) != made_by(api, twin)


def test_a_retry_joins_though_its_write_is_sent_twice(api, faults):
    def send_first(call):
        aws.dynamodb().update_item(**call.params)

    slow(api)
    twice = faults.on("UpdateItem", send_first, when=lambda call: call.mentions("image-request"))
    slow(api, retry=1)
    assert twice.hits
    assert len(generations(api)) == 1


def test_a_retry_joins_an_answered_request_only_just_after_the_answer(api, skip_time):
    response = slow(api)
    finish(api, RED)
    assert made_by(api, response) == made_by(api, slow(api, retry=1))
    skip_time(181)
    slow(api, retry=2)
    assert len(generations(api)) == 2


def test_a_retry_joins_an_unanswered_request_after_two_of_the_sdks_timeouts(api, skip_time):
    slow(api)
    finish(api, RED)
    skip_time(2 * 600 + 10)
    made_by(api, slow(api, retry=2))
    assert len(generations(api)) == 1


@pytest.mark.parametrize("retried", [(0,), (1,), (0, 1)])
def test_twins_keep_different_pictures_whichever_is_retried(api, retried):
    twins = [slow(api), slow(api)]
    for index in retried:
        twins[index] = slow(api, retry=1)
    finish(api, RED, GREEN)
    assert len({made_by(api, twin) for twin in twins}) == len(generations(api)) == 2


def test_the_retry_of_a_refused_twin_gets_pictures_of_its_own(api, configure):
    configure(max_open_slots=1)
    first, refused = slow(api), slow(api)
    error(refused, 429, "too_many_open_slots")
    assert "x-should-retry" not in refused.headers
    finish(api, RED)
    second = slow(api, retry=1)
    finish(api, GREEN)
    assert made_by(api, first) != made_by(api, second)


def test_a_spent_quota_is_not_to_be_retried(api):
    response = slow(api.user("ann", limits={"daily_image_quota": 1}), n=2)
    error(response, 429, "daily_quota_reached")
    assert response.headers["x-should-retry"] == "false"


def test_a_record_hides_its_prompt_and_goes_with_its_user(api):
    def records():
        pages = aws.dynamodb().get_paginator("scan").paginate(TableName=settings().table)
        items = (item for page in pages for item in page["Items"] if api.org in item["pk"]["S"])
        return [item for item in items if item["kind"]["S"] == "image-request"]

    slow(api.user("ann"), prompt="a secret harbour")
    (record,) = records()
    assert "ttl" in record
    assert "harbour" not in repr(record)
    assert api.http.delete("/api/v1/users/ann").is_success
    until(lambda: not records())
