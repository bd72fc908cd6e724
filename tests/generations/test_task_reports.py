"""What a machine says of its task, besides progress and plain failure."""

import pytest

from tests.harness import pictures
from tests.harness.api import EXTERNAL, named, problem

REMARKS = {"metadata": {"model": "sdxl", "steps": 20}, "warnings": ["The style photo is unused."]}
WARNED = [{"code": "not_carried_out", "message": "The style photo is unused."}]


def tell(api, task, kind, **more):
    answer = api.report(task, type=f"task.{kind}", **more)
    assert answer.status_code == 204, answer.text


def slot_of(api, generation):
    return api.generation(generation)["predictions"][0]


def recipe_of(api, task):
    return api.get(f"/api/v1/tasks/{task['task_id']}/result")["metadata"]


def test_a_completion_ingests_the_result_without_its_s3_event(api, queues):
    generation, (task,) = api.claimed()
    api.put_result(task)
    (late,) = queues.ingest.take()
    tell(api, task, "completed", **REMARKS)
    queues.run()
    done, recipe = slot_of(api, generation), recipe_of(api, task)
    assert (done["status"], done["warnings"]) == ("COMPLETED", WARNED)
    assert (recipe["model"], recipe["worker"]) == (EXTERNAL, REMARKS["metadata"])
    assert queues.ingest.deliver(late)
    tell(api, task, "completed", **REMARKS)
    assert slot_of(api, generation) == done


def test_remarks_before_the_upload_are_in_the_event_that_ends_the_slot(api):
    generation, (task,) = api.claimed()
    tell(api, task, "started", metadata={"replaced": True})
    tell(api, task, "progress", progress=0.9)
    tell(api, task, "progress", progress=1, **REMARKS)  # Too soon for progress alone to count.
    api.land(task)
    last = named(api.events(f"generation:{generation}"), "GENERATION_UPDATED")[-1]["generation"]
    assert last["predictions"][0]["warnings"] == WARNED
    assert recipe_of(api, task)["worker"] == REMARKS["metadata"]


def test_remarks_that_lose_the_race_are_added_to_the_completed_slot(api):
    generation, (task,) = api.claimed()
    api.land(task)
    before = slot_of(api, generation)
    tell(api, task, "completed", **REMARKS)
    after = slot_of(api, generation)
    assert after == before | {"warnings": WARNED, "version": before["version"] + 1}
    assert {"prediction": after} in named(
        api.events(f"generation:{generation}"), "PREDICTION_UPDATED"
    )
    last = named(api.events(f"generation:{generation}"), "GENERATION_UPDATED")[-1]
    assert last == {"generation": api.generation(generation)}
    assert recipe_of(api, task)["worker"] == REMARKS["metadata"]


def test_late_warnings_leave_a_shots_pick_alone(api):
    shot = api.create_shot()["id"]
    tasks = api.takes(shot, 2)
    for task in tasks:
        api.land(task)
    [other] = [image["id"] for image in api.shot(shot)["images"] if not image["isSelected"]]
    api.post("/workbench/updateShotImageSelection", 200, shotId=shot, imageId=other)
    before = api.shot(shot)
    for task in tasks:
        tell(api, task, "completed", **REMARKS)
    assert api.shot(shot) == before


def test_a_late_completion_of_an_agentic_attempt_is_no_error(api):
    review = {"generation_type": "AGENTIC", "min_confidence_score": 1.0}
    generation, (task,) = api.claimed(**review)
    api.land(task)
    assert slot_of(api, generation)["task_id"] != task["task_id"]
    tell(api, task, "completed", **REMARKS)


def test_a_completion_without_a_file_leaves_the_task_running(api):
    generation, (task,) = api.claimed()
    tell(api, task, "completed")
    assert slot_of(api, generation)["status"] == "GENERATING"
    api.land(task, b"not a picture")
    problem(api.report(task, type="task.completed"), 409, "task_not_wanted")


def test_remarks_are_bounded_and_go_with_their_task(api):
    generation, (task,) = api.claimed()
    problem(
        api.report(task, type="task.started", metadata={"a": "é" * 1024}), 400, field="metadata"
    )
    tell(api, task, "started", **REMARKS)
    api.fail(task, retryable=True)
    (task,) = api.claim()
    tell(api, task, "started", warnings=[f"{n}{'é' * 400}" for n in range(9)])
    api.land(task)
    messages = [warning["message"] for warning in slot_of(api, generation)["warnings"]]
    assert messages == [f"{n}{'é' * 148}…" for n in range(5)]
    assert "worker" not in recipe_of(api, task)


def test_a_start_renews_the_lease_whose_length_the_claim_gives(api, stack, skip_time, configure):
    configure(lease_seconds=100)
    generation, (task,) = api.claimed()
    assert task["lease_seconds"] == 100
    skip_time(90)
    tell(api, task, "started")
    skip_time(90)
    stack.sweeper.run()
    assert slot_of(api, generation)["task_id"] == task["task_id"]


def test_a_refusal_is_final(api):
    generation, (task,) = api.claimed(fallback_models=["local/draft"])
    api.fail(task, "flagged", code="refused", retryable=True)
    assert slot_of(api, generation)["error"] == {"code": "refused", "message": "flagged"}


def test_a_task_that_is_handed_back_keeps_its_place_and_its_three_tries(api):
    generation = api.generate(model=EXTERNAL)["id"]
    api.generate(model=EXTERNAL)
    for _ in range(4):
        tell(api, *api.claim(1), "released", reason="ComfyUI is down")
    for _ in range(2):
        api.fail(*api.claim(1), retryable=True)
    api.land(*api.claim(1), pictures.flat())
    done = slot_of(api, generation)
    assert (done["status"], len(done["attempts"])) == ("COMPLETED", 7)
    assert done["attempts"][0]["error"]["message"] == "ComfyUI is down"


def test_a_task_that_is_handed_back_goes_to_its_fallback_only_the_tenth_time(api):
    generation = api.generate(model=EXTERNAL, fallback_models=["external/spare"])["id"]
    for _ in range(10):
        assert slot_of(api, generation)["model"] == EXTERNAL
        tell(api, *api.claim(1), "released")
    assert slot_of(api, generation)["model"] == "external/spare"


@pytest.mark.parametrize("kind", ["started", "completed", "released"])
def test_a_report_on_a_cancelled_task_says_to_stop(api, kind):
    generation, (task,) = api.claimed()
    api.post(f"/api/v1/generations/{generation}/cancel", 200)
    problem(api.report(task, type=f"task.{kind}"), 409, "task_not_wanted")
