"""What is checked before any task is claimed."""

import json
import os

import pytest

from multitake.worker import BackendDown, SetupError
from multitake.worker.comfyui.graph import Spec
from tests.harness.servers import Server
from tests.standins.comfyui import CLASSES
from tests.worker.comfyui.graphs import diffusion, inverting, load, node, noisy, pasting


def test_it_says_what_it_found(started):
    backend = started(noisy())
    assert backend.task_types == ["GENERATION"]
    assert backend.said == [
        "workflow.json runs GENERATION tasks:",
        "  prompt: not found",
        "  negative_prompt: not found",
        "  seed: node 2 (ImageAddNoise) seed",
        "  width: node 1 (EmptyImage) width",
        "  height: node 1 (EmptyImage) height",
        "  output: node 3 (SaveImage)",
    ]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("wrapped", [False, True])
def test_a_file_is_read_however_it_was_saved(started, tmp_path, encoding, wrapped):
    graph = noisy()
    graph["2"]["_meta"]["title"] = "噪声"
    content = {"client_id": "x", "prompt": graph} if wrapped else graph
    path = tmp_path / "cfg=7.json"
    path.write_text(json.dumps(content, ensure_ascii=False), encoding)
    for given in (str(path), f"generation={path}"):
        assert '  seed: node 2 (ImageAddNoise, "噪声") seed' in started(files=[given]).said


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b'{"nodes": [{"id": 1}], "links": []}', r"editor's format.*Export \(API\)"),
        (b"\x89PNG\r\n", r"is a picture.*Export \(API\)"),
        (b'{"1": ', "not JSON.*line 1"),
        (b"[]", "no nodes"),
        (b'{"7": {"inputs": {}}}', "Node 7 lacks its class_type"),
        (b'{"7": {"class_type": "X", "inputs": {"a": ["8", 0]}}}', "node 8, which is absent"),
    ],
)
def test_a_file_that_cannot_run_is_explained(started, tmp_path, content, message):
    (tmp_path / "w.json").write_bytes(content)
    with pytest.raises(SetupError, match=f"w.json: .*{message}"):
        started(files=[str(tmp_path / "w.json")])


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("EDIT=w.json", "EDIT is not a task type"),
        (r"C:\flows\a=b.json", r"Cannot read the workflow C:\\flows\\a=b.json"),
        (r"EDITING=C:\w.json", r"Cannot read the workflow C:\\w.json"),
    ],
)
def test_a_wrong_name_is_explained(started, given, message):
    with pytest.raises(SetupError, match=message):
        started(files=[given])


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        (noisy() | {"2": node("Sparkle", image=["1", 0])}, r"not have node 2 \(Sparkle\)"),
        (diffusion(), r"no file sd/base.safetensors for ckpt_name of node model"),
        (noisy() | {"2": node("ImageInvert")}, r"input image of node 2 \(ImageInvert\) is not set"),
        (noisy() | {"2": node("ImageInvert", image=["2", 0])}, "in a loop"),
        ({"1": load()}, "No node saves"),
        (inverting(), "unclear what this workflow is for"),
    ],
)
def test_what_is_missing_is_named(started, graph, message):
    with pytest.raises(SetupError, match=f"workflow.json: .*{message}"):
        started(graph)


def test_a_workflow_must_suit_its_type(started):
    with pytest.raises(SetupError, match="no Load Image node"):
        started(EDITING=noisy())
    with pytest.raises(SetupError, match="Nothing uses the mask of node 1"):
        started(None, "mask=1", EDITING=inverting())
    with pytest.raises(SetupError, match="saves no clip"):
        started(VIDEO_GENERATION=inverting())
    with pytest.raises(SetupError, match="both for GENERATION"):
        started(noisy(), GENERATION=noisy())


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("seed", "write NAME=NODE"),
        ("seed=9", "no node 9. The nodes are 1, 2, 3"),
        ("seed=2.sede", "no input sede. Its inputs are image, seed, strength"),
        ("prompt=2", "no one place for the prompt"),
        ("promt=2", "promt is none of prompt"),
        ("name=3.filename_prefix", "cannot take the name"),
        ("EDITING.seed=2", "no workflow is given as EDITING=FILE"),
    ],
)
def test_a_wrong_override_is_explained(started, override, message):
    with pytest.raises(SetupError, match=message):
        started(noisy(), override)


def test_with_several_workflows_an_override_names_its_own(started):
    both = {"GENERATION": noisy(), "EDITING": pasting(["1", 1])}
    with pytest.raises(SetupError, match="say which"):
        started(None, "seed=none", **both)
    backend = started(None, "GENERATION.seed=none", **both)
    assert backend.task_types == ["GENERATION", "EDITING"]
    assert backend.said[3] == "  seed: not found"


def test_the_built_in_workflow_takes_the_first_checkpoint(started, fake):
    with pytest.raises(SetupError, match="no model in models/checkpoints"):
        started(at=fake.url)
    fake.classes["CheckpointLoaderSimple"]["input"]["required"]["ckpt_name"] = [
        ["a.ckpt", "b.ckpt"]
    ]
    said = started(at=fake.url).said
    assert said[0] == "The built-in workflow on a.ckpt runs GENERATION tasks:"
    assert "not found" not in "".join(said)


def test_a_model_is_found_whichever_slash_its_path_has(started, fake):
    inputs = fake.classes["CheckpointLoaderSimple"]["input"]["required"]
    inputs["ckpt_name"] = ["COMBO", {"options": ["sd\\base.safetensors"]}]
    assert started(diffusion(), at=fake.url).task_types == ["GENERATION"]


def test_another_server_is_told_from_a_comfyui_that_is_down(started):
    class Other(Server):
        def answer(self, request):
            return 401 if "Authorization" not in request.headers else 200, b"<html>"

    with Other() as other:
        with pytest.raises(SetupError, match="needs a login"):
            started(noisy(), at=other.url)
        with pytest.raises(SetupError, match="is not a ComfyUI") as raised:
            started(noisy(), at=other.url.replace("//", "//me:secret@"))
    assert "secret" not in str(raised.value)
    with pytest.raises(BackendDown, match="cannot be reached"):
        started(noisy(), at=other.url)


@pytest.mark.skipif("COMFYUI_URL" not in os.environ, reason="COMFYUI_URL names no real ComfyUI")
def test_the_stand_in_declares_its_nodes_as_a_real_one_does(classes):
    for name, ours in CLASSES.items():
        real = classes[name]
        for fact in ("output", "output_name", "output_node"):
            assert ours[fact] == real[fact], name
        for group, inputs in ours["input"].items():
            assert list(inputs) == list(real["input"].get(group, ())), name
            for field, declared in inputs.items():
                mine, its = (Spec.of(d, True) for d in (declared, real["input"][group][field]))
                assert mine.kind == its.kind, (name, field)
                assert set(mine.choices) <= set(its.choices), (name, field)
                for option in mine.options.keys() - {"options"}:
                    assert mine.options[option] == its.options[option], (name, field)
