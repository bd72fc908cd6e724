"""The worker's loop, against the real stack."""

import threading
import time

import pytest
from PIL import Image

from chalicelib.accounts import keys
from multitake import ConnectionFailed
from multitake.worker import BackendDown, Function, Refused, Result, SetupError, TaskError, loop
from tests.harness import pictures
from tests.harness.api import EXTERNAL, named, until
from tests.worker.rig import TEAL, Gated, Scripted, ended, is_teal, slots


def spy(worker, name, act=lambda call, count: call()):
    """Counts the worker's calls of one client method, which `act` makes or does not."""
    real, calls = getattr(worker.client.compute, name), []

    def counted(*arguments, **fields):
        calls.append(arguments)
        return act(lambda: real(*arguments, **fields), len(calls))

    setattr(worker.client.compute, name, counted)
    return calls


def raising(error):
    def step(work):
        raise error

    return step


def test_inputs_reach_the_back_end_and_its_remarks_the_slot(api, start_worker):
    result = Result(pictures.flat(TEAL), {"steps": 4}, ["No place for a style."])
    backend = Scripted(lambda work: result)
    start_worker(backend)

    made = api.generate(model=EXTERNAL, seed=7, source_media_id=api.upload()["id"])
    [slot] = ended(api, made)

    [work] = backend.runs
    assert (work.task_type, work.task.prompt, work.task.seed) == ("SKETCH", "a harbour", 7)
    assert pictures.is_colour(work.image("source"), pictures.RED)
    assert is_teal(api, slot)
    assert [warning["message"] for warning in slot["warnings"]] == result.warnings
    recipe = api.get(f"/api/v1/tasks/{work.task.task_id}/result")["metadata"]
    assert recipe["worker"] == {"steps": 4}


@pytest.mark.parametrize("metadata", [{"graph": "x" * 3000}, {"loss": float("nan")}])
def test_bad_metadata_costs_neither_the_picture_nor_its_warnings(api, start_worker, said, metadata):
    start_worker(Scripted(lambda work: Result(pictures.flat(TEAL), metadata, ["No mask."])))

    [slot] = ended(api, api.generate(model=EXTERNAL))

    assert is_teal(api, slot)
    assert [warning["message"] for warning in slot["warnings"]] == ["No mask."]
    assert any("metadata is left out" in line for line in said)


def test_the_socket_alone_wakes_it_also_after_a_cut(api, start_worker, monkeypatch):
    monkeypatch.setattr(loop, "FIRST_PAUSE_SECONDS", 3600)
    worker = start_worker(Scripted(), poll_seconds=3600)
    worker.wait_until_claiming()

    for _ in range(2):
        assert is_teal(api, *ended(api, api.generate(model=EXTERNAL)))
    api.stack.drop_socket()
    assert is_teal(api, *ended(api, api.generate(model=EXTERNAL)))


def test_without_a_socket_it_polls(api, start_worker, monkeypatch):
    monkeypatch.setattr(loop.offers, "listen", lambda *arguments: None)
    start_worker(Scripted(), poll_seconds=0.1).wait_until_claiming()

    assert is_teal(api, *ended(api, api.generate(model=EXTERNAL)))


def test_an_offer_that_overtakes_the_index_is_claimed_without_a_poll(api, start_worker):
    worker = start_worker(Scripted(), poll_seconds=3600)
    worker.wait_until_claiming()
    lagging = threading.Event()
    lagging.set()
    claims = spy(worker, "claim", lambda call, _: [] if lagging.is_set() else call())
    made = api.generate(model=EXTERNAL)
    api.stack.wait_until_idle()
    seen = len(claims)
    until(lambda: len(claims) > seen + 1)
    lagging.clear()

    assert is_teal(api, *ended(api, made))


def test_a_silent_model_keeps_its_lease(api, start_worker, configure):
    configure(lease_seconds=2)
    backend = Gated()
    start_worker(backend)
    made = api.generate(model=EXTERNAL)
    [work] = until(lambda: backend.runs)

    until(lambda: time.time() > work.task.lease_expires_at.timestamp() + 0.1)
    api.stack.sweeper.run()
    api.stack.wait_until_idle()
    backend.gate.set()

    [slot] = ended(api, made)
    assert (slot["status"], len(slot["attempts"]), len(backend.runs)) == ("COMPLETED", 1, 1)


def test_progress_is_heard_and_a_cancel_stops_the_run(api, start_worker):
    backend = Gated()
    backend.fraction = 0.4
    made = api.generate(model=EXTERNAL)
    socket = api.socket().subscribe(f"generation:{made['id']}")
    start_worker(backend)
    until(lambda: 0.4 in [e["progress"] for e in named(socket.drain(), "PREDICTION_PROGRESS")])

    assert api.http.post(f"/api/v1/generations/{made['id']}/cancel").is_success
    following = api.generate(model=EXTERNAL)

    until(lambda: len(backend.runs) == 2)
    assert backend.runs[0].cancelled.is_set()
    backend.gate.set()
    assert is_teal(api, *ended(api, following))
    assert slots(api, made)[0]["result_image_url"] is None


def test_an_upload_is_retried_without_another_run(api, start_worker):
    def fail_twice(call, count):
        if count <= 2:
            raise ConnectionFailed("Cannot reach storage.")
        call()

    backend = Scripted()
    uploads = spy(start_worker(backend), "put_result", fail_twice)

    [slot] = ended(api, api.generate(model=EXTERNAL))

    assert is_teal(api, slot)
    assert (len(uploads), len(backend.runs), len(slot["attempts"])) == (3, 1, 1)


def test_the_next_run_overlaps_an_upload_but_pictures_do_not_pile_up(api, start_worker):
    backend, stored = Scripted(), threading.Event()
    uploads = spy(start_worker(backend), "put_result", lambda call, _: (stored.wait(30), call()))
    made = api.generate(model=EXTERNAL, batch_size=4)

    until(lambda: len(uploads) == loop.MOST_UPLOADS)
    others = api.claim()
    stored.set()

    assert len(others) == 4 - loop.MOST_UPLOADS
    for task in others:
        api.land(task)
    assert [slot["status"] for slot in ended(api, made)] == ["COMPLETED"] * 4


def test_a_busy_worker_with_no_forecast_holds_one_task(api, start_worker):
    backend = Gated()
    renewals = spy(start_worker(backend), "report_progress")
    api.generate(model=EXTERNAL, batch_size=3)
    until(lambda: len(renewals) > 2)

    assert len(api.claim()) == 2


def test_a_task_claimed_ahead_is_handed_back_if_the_run_drags_on(api, start_worker, monkeypatch):
    monkeypatch.setattr(loop, "HOLD_SECONDS", 0.1)
    backend = Gated(free=2)
    releases = spy(start_worker(backend), "release")
    made = api.generate(model=EXTERNAL, batch_size=4)

    [[ahead]] = until(lambda: releases)
    [task] = until(api.claim)
    api.land(task)
    backend.gate.set()

    assert task["batch_index"] == ahead.batch_index
    assert [slot["status"] for slot in ended(api, made)] == ["COMPLETED"] * 4
    assert len(backend.runs) == 3


def test_a_task_claimed_ahead_runs_next(api, start_worker):
    backend = Gated(free=2)
    start_worker(backend)
    made = api.generate(model=EXTERNAL, batch_size=4)

    until(lambda: len(backend.runs) == 3 and all(slot["attempts"] for slot in slots(api, made)))
    backend.gate.set()

    assert [len(slot["attempts"]) for slot in ended(api, made)] == [1] * 4
    assert len(backend.runs) == 4


def test_it_claims_nothing_while_the_back_end_is_down_and_rides_out_a_crash(
    api, start_worker, said
):
    def crash_once(work):
        if len(backend.runs) == 1:
            backend.up = False
            raise BackendDown("It went away.")

    backend = Scripted(crash_once)
    start_worker(backend)
    made = api.generate(model=EXTERNAL)
    until(lambda: backend.runs and slots(api, made)[0]["waiting"])
    checks = backend.checks
    until(lambda: backend.checks > checks + 3)
    assert len(backend.runs) == 1
    backend.up = True

    [slot] = ended(api, made)
    assert is_teal(api, slot)
    assert slot["attempts"][0]["error"]["message"] == "It went away."
    assert sum(line.startswith("The back end is") for line in said) == 2


def test_it_leaves_the_task_types_that_it_cannot_do(api, start_worker):
    backend = Scripted()
    backend.task_types = {"GENERATION"}
    sketch = api.generate(model=EXTERNAL, source_media_id=api.upload()["id"])
    api.stack.wait_until_idle()
    start_worker(backend)

    assert is_teal(api, *ended(api, api.generate(model=EXTERNAL)))
    assert [task["generation_id"] for task in api.claim()] == [sketch["id"]]


@pytest.mark.parametrize(
    ("paint", "code", "words", "runs"),
    [
        (raising(ValueError("no such LoRA")), "provider_error", "ValueError: no such LoRA", 1),
        (raising(SystemExit(3)), "provider_error", "SystemExit: 3", 1),
        (raising(TaskError("out of memory", retryable=True)), "provider_error", "out of memory", 3),
        (raising(Refused("Flagged.")), "refused", "Flagged.", 1),
        (lambda work: None, "provider_error", "returned None", 1),
        (lambda work: b"", "provider_error", "empty file", 1),
    ],
)
def test_a_functions_failure_reaches_the_slot(api, start_worker, paint, code, words, runs):
    start_worker(Function(paint))

    [slot] = ended(api, api.generate(model=EXTERNAL))

    assert (slot["error"]["code"], len(slot["attempts"])) == (code, runs)
    assert words in slot["error"]["message"]


@pytest.mark.parametrize(
    "made",
    [pictures.flat(TEAL), Result(pictures.flat(TEAL)), Image.new("RGBA", (32, 32), "teal")],
    ids=["bytes", "result", "image"],
)
def test_a_function_returns_any_of_three_things(api, start_worker, made):
    start_worker(Function(lambda work: made))

    assert is_teal(api, *ended(api, api.generate(model=EXTERNAL)))


def test_a_revoked_key_ends_it_and_the_picture_under_way_is_kept(api, start_worker):
    backend = Gated()
    worker = start_worker(backend)
    made = api.generate(model=EXTERNAL)
    until(lambda: backend.runs)

    keys.revoke(worker.key)
    backend.gate.set()

    with pytest.raises(SetupError, match="refused MULTITAKE_API_KEY"):
        worker.wait_until_over(30)
    assert is_teal(api, *ended(api, made))
