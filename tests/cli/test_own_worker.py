"""`generate`, `serve` and `worker` on a ComfyUI."""

import json

import pytest

from tests.cli.running import SKETCH, finish
from tests.harness import pictures
from tests.standins.comfyui import ComfyStandIn
from tests.worker.comfyui.graphs import BLUE, blue, inverting, save


@pytest.fixture
def comfyui(shell):
    """The options for a ComfyUI that paints everything blue."""
    (shell.folder / "blue.json").write_text(json.dumps({"1": blue(), "2": save("1")}))
    with ComfyStandIn() as running:
        yield "--comfyui", running.url, "--workflow", "blue.json"


def test_generate_makes_its_takes_there_with_no_server_or_key(shell, comfyui):
    (shell.folder / "invert.json").write_text(json.dumps(inverting()))
    more = "EDITING=invert.json"
    outcome = shell.run("generate", "--prompt", "a harbour", "-n", 2, *comfyui, more)

    assert outcome.status == 0, outcome.stderr
    takes = sorted(shell.folder.glob("takes/take-*.webp"))
    assert [pictures.is_colour(take.read_bytes(), BLUE) for take in takes] == [True] * 2
    assert "draft" not in outcome.stderr
    assert "no_worker" not in outcome.stderr


def test_generate_takes_nobody_elses_tasks_from_a_shared_server(shell, comfyui, remote, api):
    other = api.generate(model="external/comfyui")

    outcome = shell.run("generate", "--prompt", "a harbour", "-n", 1, *comfyui)

    assert outcome.status == 0, outcome.stderr
    assert pictures.is_colour((shell.folder / "takes/take-0.webp").read_bytes(), BLUE)
    assert [task["generation_id"] for task in api.claim(pool="comfyui")] == [other["id"]]


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ([SKETCH], "this back end does only GENERATION"),
        (["--model", "local/draft"], "nothing would run on --comfyui"),
        (["--diffusers", "a/b"], "not both"),
    ],
)
def test_generate_does_not_quietly_use_another_model(shell, comfyui, more, words):
    outcome = shell.run("generate", "--prompt", "a harbour", *comfyui, *more)

    assert outcome.status != 0
    assert words in outcome.stderr.splitlines()[-1]
    assert list(shell.folder.glob("takes/take-*")) == []


def test_serve_makes_it_the_default_for_what_it_can_do(shell, comfyui):
    (shell.folder / "invert.json").write_text(json.dumps(inverting()))
    server = shell.serve("data", *comfyui, "EDITING=invert.json")
    client = server.client

    [slot] = client.generations.wait(client.generations.create("a harbour").id).predictions
    models = {model.id: model for model in client.models.list()}

    assert pictures.is_colour(client.media.download(slot.result_image_url), BLUE)
    own = models[slot.model]
    assert (own.id, own.draft) == ("external/comfyui", False)
    assert sorted(own.default_for) == own.task_types == ["EDITING", "GENERATION"]
    assert "SKETCH" in models["local/draft"].default_for
    server.process.terminate()
    assert finish(server.process).status == 0


def test_worker_runs_a_pools_tasks_with_a_workers_key(shell, comfyui, remote, api):
    shell.variables["MULTITAKE_API_KEY"] = api.worker().key
    process = shell.start("worker", "--pool", "gpu", *comfyui)

    [slot] = api.ended(api.generate(model="external/gpu")["id"])["predictions"]

    assert pictures.is_colour(api.download(slot["result_image_url"]), BLUE)
    process.terminate()
    assert finish(process).status == 0
