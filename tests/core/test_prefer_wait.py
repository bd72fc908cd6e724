"""`Prefer: wait` holds an answer until its work has ended, and never makes a request fail."""

import base64
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from chalicelib.core import holding, waiting
from tests.harness import pictures
from tests.harness.api import EXTERNAL, until
from tests.harness.faults import outage

WAIT = {"Prefer": "wait=25"}
PATH = "/api/v1/generations"
BODY = {"prompt": "a harbour", "model": EXTERNAL}


def waits():
    return sum(thread.name == "wait" for thread in threading.enumerate())


@pytest.fixture
def held(api):
    """Sends a request, and once it is being held gives a function that returns its answer."""
    with ThreadPoolExecutor(1) as pool:

        def send(method, path, body=None, **headers):
            until(lambda: not waits())
            future = pool.submit(api.http.request, method, path, json=body, headers=WAIT | headers)
            until(lambda: waits() or future.done())
            assert not future.done(), future.result().text

            def answer():
                # Sooner than the wait would run out.
                response = future.result(20)
                assert response.status_code == (200 if method == "GET" else 202), response.text
                return response.json()

            return answer

        yield send


def test_a_start_its_repeat_a_read_and_a_retry_each_wait(api, held):
    key = {"Idempotency-Key": "one"}
    answer = held("POST", PATH, BODY)
    api.fail(*until(api.claim))
    failed = answer()
    assert failed["status"] == "FAILED"

    answer = held("POST", f"{PATH}/{failed['id']}/predictions/0/retry")
    api.put_result(*until(api.claim))
    assert answer()["predictions"][0]["result_image_url"]

    first = api.http.post(PATH, json=BODY, headers=key).json()
    answer = held("POST", PATH, BODY, **key)
    api.put_result(*until(api.claim))
    assert (answer()["id"], answer()["status"]) == (first["id"], "COMPLETED")

    generation, [task] = api.claimed()
    answer = held("GET", f"{PATH}/{generation}")
    api.put_result(task)
    assert answer()["status"] == "COMPLETED"


def test_open_work_is_answered_when_the_time_is_up_after_few_reads(api, faults):
    generation = api.generate(model=EXTERNAL)["id"]
    faults.calls.clear()

    response = api.http.get(f"{PATH}/{generation}", headers={"Prefer": "wait=1"})

    assert response.json()["completed_at"] is None
    assert (
        2 <= sum(call.function == "api" and call.mentions(generation) for call in faults.calls) <= 8
    )


def test_a_dry_run_and_ended_work_are_not_held(api, monkeypatch):
    media = api.upload()["id"]
    calls = []
    monkeypatch.setattr(holding, "until", lambda *arguments: calls.append(arguments))

    assert api.http.post(PATH, json=BODY | {"dry_run": True}, headers=WAIT).status_code == 200
    assert api.http.get(f"/api/v1/media/{media}", headers=WAIT).json()["status"] == "READY"
    assert calls == []


def test_media_is_held_until_it_is_decided(api, held):
    url = "data:;base64," + base64.b64encode(pictures.flat()).decode()
    response = api.http.post("/api/v1/media", json={"url": url}, headers=WAIT)
    assert (response.status_code, response.json()["status"]) == (202, "READY")

    upload = api.post("/api/v1/uploads", 201, filename="a.png")
    answer = held("GET", f"/api/v1/media/{upload['media_id']}")
    api.send_file(upload, b"words")
    assert answer()["status"] == "REJECTED"


@pytest.mark.parametrize("route", ["generateShotImage", "editShotImage", "restartFromSketch"])
def test_the_workbench_shows_the_finished_takes_with_one_selected(api, held, faults, route):
    shot = api.create_shot(sketchMediaId=api.upload()["id"])["id"]
    api.land(*api.takes(shot, 1))
    body = {"shotId": shot, "count": 2, "modelConfig": {"model": EXTERNAL}}
    body |= {"instruction": "at night"} if route == "editShotImage" else {}
    answer = held("POST", f"/workbench/{route}", body)
    # Its slots are offered one by one, in any order.
    tasks = [until(lambda: api.claim(1))[0] for _ in range(2)]
    good, bad = sorted(tasks, key=lambda task: task["task_id"])
    api.fail(bad)

    def let_it_be_read(call):
        def reads():
            return sum(seen.function == "api" for seen in faults.calls)

        before = reads()
        until(lambda: reads() >= before + 2 or not waits())

    late = faults.on("UpdateItem", let_it_be_read, when=lambda call: call.mentions("promotable"))
    api.put_result(good)

    _, *takes = answer()["shot"]["images"]
    assert late.hits
    assert [(t["imageParams"]["assetGenJobStatus"], t["isSelected"]) for t in takes] == [
        ("completed", True),
        ("failed", False),
    ]


def test_a_table_fault_does_not_end_the_wait(api, held, faults):
    answer = held("POST", PATH, BODY)
    [task] = until(api.claim)
    fault = faults.on("Query", outage, when=lambda call: call.function == "api", times=2)
    until(lambda: len(fault.hits) == 2)
    api.put_result(task)

    assert answer()["status"] == "COMPLETED"


def test_a_read_that_hangs_does_not_outlast_the_wait(api, held, faults, monkeypatch):
    monkeypatch.setattr(waiting, "GRACE_SECONDS", 0)
    answered = threading.Event()
    faults.on("Query", lambda call: answered.wait(30) and None, when=lambda call: waits())

    assert held("POST", PATH, BODY, Prefer="wait=1")()["completed_at"] is None
    answered.set()
    until(lambda: not waits())


def test_a_shot_that_is_deleted_meanwhile_is_still_a_202(api, held):
    shot = api.create_shot()["id"]
    body = {"shotId": shot, "modelConfig": {"model": EXTERNAL}}
    answer = held("POST", "/workbench/generateShotImage", body)

    assert api.http.delete(f"/workbench/shots/{shot}").status_code == 204
    assert answer()["shot"]["id"] == shot


def test_a_stack_that_is_stopping_answers_at_once(api, held, monkeypatch):
    answer = held("POST", PATH, BODY)

    monkeypatch.setattr(api.stack._intake, "stopping", True)

    assert answer()["completed_at"] is None


def test_more_waiters_than_the_gateway_has_threads_leave_room_for_the_work(api):
    generation, [task] = api.claimed()
    crowd = 70
    with ThreadPoolExecutor(crowd) as pool:
        sent = [
            pool.submit(api.http.get, f"{PATH}/{generation}", headers=WAIT) for _ in range(crowd)
        ]
        until(lambda: sum(future.done() for future in sent) == crowd - waiting.MOST_AT_ONCE)
        api.fail(task)

    statuses = [future.result().json()["status"] for future in sent]
    assert statuses.count("FAILED") == waiting.MOST_AT_ONCE
