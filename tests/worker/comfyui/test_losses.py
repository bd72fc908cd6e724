"""A ComfyUI that has lost a file or a node, and tasks that a workflow cannot take."""

import copy
import uuid
from contextlib import contextmanager

import pytest
import urllib3

from multitake.worker import BackendDown, SetupError, TaskError
from multitake.worker.comfyui.server import Server
from tests.worker.comfyui.graphs import blue, diffusion, inverting, load, node, png, save, work


@pytest.fixture
def listing(classes, monkeypatch):
    """Inside it, ComfyUI seems to have one more choice for an input, or one more node."""

    @contextmanager
    def more(kind, field=None, choice=None):
        listed = copy.deepcopy(classes)
        listed.setdefault(kind, listed["ImageInvert"])
        if field:
            listed[kind]["input"]["required"][field][0].append(choice)
        with monkeypatch.context() as patch:
            patch.setattr(Server, "classes", lambda _: listed)
            yield

    return more


@pytest.mark.parametrize(
    ("graph", "lost", "message"),
    [
        (
            diffusion(),
            ("CheckpointLoaderSimple", "ckpt_name", "sd/base.safetensors"),
            "GENERATION.json: ComfyUI has no file sd/base.safetensors",
        ),
        (
            {"1": blue(), "2": node("Sparkle", image=["1", 0]), "3": save("2")},
            ("Sparkle",),
            r"does not have node 2 \(Sparkle\)",
        ),
    ],
)
def test_it_is_down_until_what_it_lost_is_back(started, listing, graph, lost, message):
    with listing(*lost):
        backend = started(GENERATION=graph)
    for step in (lambda: backend.run(work()), backend.check, backend.check):
        with pytest.raises(BackendDown, match=message):
            step()
    with listing(*lost):
        backend.check()
    backend.check()  # It has gone back to a ping.


def test_the_built_in_workflow_does_not_move_to_another_checkpoint(started, fake):
    inputs = fake.classes["CheckpointLoaderSimple"]["input"]["required"]
    inputs["ckpt_name"] = [["a.ckpt", "b.ckpt"]]
    backend = started(at=fake.url)
    inputs["ckpt_name"] = [["b.ckpt"]]
    with pytest.raises(BackendDown, match=r"no file a\.ckpt"):
        backend.run(work())


def test_a_picture_in_a_subfolder_is_missed_too(started, url, monkeypatch):
    name = f"{uuid.uuid4().hex}.png"
    graph = {"1": node("LoadImage", image=f"pasted/{name} [temp]"), "2": save("1")}
    with pytest.raises(SetupError, match=f"no file pasted/{name}"):
        started(GENERATION=graph)
    with monkeypatch.context() as patch:
        patch.setattr(Server, "lacks", lambda *_: False)
        backend = started(GENERATION=graph)
    with pytest.raises(BackendDown, match=f"no file pasted/{name}"):
        backend.run(work())
    with urllib3.PoolManager() as http:
        fields = {"image": (name, png()), "type": "temp", "subfolder": "pasted"}
        http.request("POST", f"{url}/upload/image", fields=fields)
    backend.check()
    assert backend.run(work()).warnings == []


def test_a_param_that_comfyui_refuses_fails_only_its_task(started, listing):
    settings = {"upscale_method": "bilinear", "width": 8, "height": 8, "crop": "disabled"}
    graph = {"1": blue(), "2": node("ImageScale", image=["1", 0], **settings), "3": save("2")}
    with listing("ImageScale", "crop", "oval"):
        backend = started(graph, "crop=2.crop")
    with pytest.raises(TaskError, match=r"refused .* node 2 \(ImageScale\): .*oval") as raised:
        backend.run(work(params={"crop": "oval"}))
    assert not raised.value.retryable
    backend.check()
    assert backend.run(work()).warnings == []


def test_a_task_that_needs_a_missing_sample_picture_can_go_elsewhere(started):
    graph = {"1": load("reference"), "2": save("1")}
    graph["1"]["inputs"]["image"] = "gone.png"
    backend = started(GENERATION=graph)
    with pytest.raises(TaskError, match=r"node 1 \(LoadImage, .*gone.png") as raised:
        backend.run(work())
    assert raised.value.retryable
    backend.check()


def test_so_can_a_task_of_another_type(started):
    with pytest.raises(TaskError, match="no workflow for GENERATION") as raised:
        started(EDITING=inverting()).run(work())
    assert raised.value.retryable


def test_so_can_a_task_whose_image_is_turned_away(started, monkeypatch):
    backend = started(EDITING=inverting())
    monkeypatch.setattr(Server, "_send", lambda *_, **__: urllib3.HTTPResponse(status=413))
    with pytest.raises(TaskError, match="413 to the upload") as raised:
        backend.run(work("EDITING", {"source": png()}))
    assert raised.value.retryable
