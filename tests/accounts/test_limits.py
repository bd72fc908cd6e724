from chalicelib.accounts import limits
from tests.harness.api import EXTERNAL, at_once, problem


def start(api, slots=1, **headers):
    body = {"model": EXTERNAL, "batch_size": slots}
    return api.http.post("/api/v1/generations", json=body, headers=headers)


def test_open_slots_are_limited_and_an_ending_frees_one_at_once(api, new_api, configure):
    configure(max_open_slots=3)
    assert start(api, 2).status_code == 202
    refused = start(api, 2)
    problem(refused, 429, "too_many_open_slots")
    assert int(refused.headers["retry-after"]) > 0
    assert len(api.get("/api/v1/generations")["items"]) == 1
    assert start(new_api(), 3).status_code == 202
    api.land(*api.claim(1))
    assert start(api, 2).status_code == 202
    problem(start(api), 429)


def test_the_limit_holds_for_requests_at_once(api, configure):
    configure(max_open_slots=6)
    statuses = [answer.status_code for answer in at_once(*[lambda: start(api, 2)] * 8)]
    assert sorted(statuses) == [202] * 3 + [429] * 5


def test_the_daily_quota_counts_retries_and_shots_and_resets_at_midnight(api, configure, skip_time):
    configure(daily_image_quota=3)
    skip_time(int(start(api, 4).headers["retry-after"]))
    generation, (task,) = api.claimed()
    api.fail(task)
    assert api.retry(generation, 0).status_code == 202
    shot = api.create_shot()["id"]
    refused = api.http.post("/workbench/generateShotImage", json={"shotId": shot, "count": 2})
    problem(refused, 429, "daily_quota_reached")
    assert (api.shot(shot)["images"], start(api).status_code) == ([], 202)
    skip_time(int(refused.headers["retry-after"]) - 60)
    problem(start(api), 429)
    skip_time(60)
    assert start(api, 3).status_code == 202


def test_a_repeat_of_an_accepted_request_is_not_refused_or_counted(api, configure):
    configure(max_open_slots=1)
    answers = [start(api, **{"Idempotency-Key": "once"}) for _ in range(2)]
    assert [answer.status_code for answer in answers] == [202, 202]
    assert api.get("/api/v1/usage")["images_today"] == 1


def test_an_organizations_own_limit_holds_at_once(api):
    assert start(api).status_code == 202
    limits.set_own(api.org, max_open_slots=1)
    problem(start(api), 429)
    limits.set_own(api.org, max_open_slots=None)
    assert start(api).status_code == 202


def test_usage_counts_each_ending_once_by_model(api, queues):
    _, tasks = api.claimed(3)
    api.generate(width=32, height=32)
    api.fail(tasks[0])
    api.put_result(tasks[1])
    while messages := queues.take():
        assert all(queue.deliver(body) for queue, body in messages * 2)
    usage = api.get("/api/v1/usage")
    assert usage["models"] == [
        {"model": EXTERNAL, "images": 1, "failed": 1, "estimated_cost": 0, "unpriced_images": 0},
        {
            "model": "local/draft",
            "images": 1,
            "failed": 0,
            "estimated_cost": 0,
            "unpriced_images": 0,
        },
    ]
    assert (usage["images"], usage["open_slots"], usage["images_today"]) == (2, 1, 4)


def test_usage_covers_the_days_asked_for(api, skip_time):
    api.land(*api.claimed()[1])
    skip_time(2 * 24 * 3600)
    assert [api.get("/api/v1/usage", days=days)["images"] for days in (1, 30)] == [0, 1]
