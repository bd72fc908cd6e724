"""Tasks that run, on nodes that need no weights."""

import io
import time
import uuid
from concurrent.futures import ThreadPoolExecutor

import pytest
from PIL import Image

from multitake.worker import BackendDown, Cancelled, TaskError
from multitake.worker.comfyui import execution
from multitake.worker.comfyui.server import Server
from tests.worker.comfyui.graphs import (
    BLUE,
    RED,
    inverting,
    load,
    node,
    noisy,
    pasting,
    png,
    slow,
    work,
)

LEFT = png(0, mode="L", white=(0, 0, 32, 48))


def opened(result):
    return Image.open(io.BytesIO(result.data))


def until(condition):
    deadline = time.monotonic() + 60
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return found


@pytest.fixture
def queue(ask):
    return lambda part: [item[1] for item in ask("/queue")[f"queue_{part}"]]


@pytest.fixture
def begin():
    """Runs a task in the background."""
    tasks = []
    with ThreadPoolExecutor() as threads:

        def submit(backend, task):
            tasks.append(task)
            return threads.submit(backend.run, task)

        yield submit
        for task in tasks:
            task.cancelled.set()


@pytest.fixture
def strangers(ask, queue):
    """The id of someone else's prompt, which is running."""
    graph, prompt_id = slow(), str(uuid.uuid4())
    graph["0"]["inputs"] |= {"width": 128, "height": 128}
    ask("/prompt", {"prompt": graph, "prompt_id": prompt_id})
    until(lambda: queue("running") == [prompt_id])
    yield prompt_id
    until(lambda: ask("/interrupt", {"prompt_id": prompt_id}) or not queue("running"))


def test_a_picture_has_the_tasks_size_and_seed_and_there_is_one(started):
    backend = started(noisy(batch_size=4))
    first, other = (backend.run(work(seed=seed)) for seed in (7, 2**53 - 1))
    assert (opened(first).size, first.warnings) == ((64, 48), [])
    assert opened(first).tobytes() != opened(other).tobytes()


def test_an_identical_task_gets_a_file_of_its_own(started, ask):
    backend = started(noisy())
    first, again = backend.run(work()), backend.run(work())
    assert opened(first).tobytes() == opened(again).tobytes()
    outputs = [entry["outputs"] for entry in ask("/history").values()]
    assert outputs[-1] != outputs[-2]


def test_a_preview_serves_as_the_output(started):
    backend = started(noisy() | {"3": node("PreviewImage", images=["1", 0])})
    result = backend.run(work())
    assert opened(result).getpixel((0, 0)) == BLUE
    assert result.metadata["seed_ignored"]


@pytest.mark.parametrize(
    "graph",
    [
        pasting(["1", 1]),
        pasting(["5", 0]) | {"5": node("LoadImageMask", image="m.png", channel="alpha")},
        pasting(["6", 0]) | {"5": load(), "6": node("ImageToMask", image=["5", 0], channel="red")},
    ],
)
def test_an_edit_changes_what_is_white_in_the_mask(started, graph):
    result = started(graph).run(work("EDITING", {"source": png(), "mask": LEFT}))
    assert [opened(result).getpixel((x, 20)) for x in (5, 60)] == [BLUE, RED]
    assert result.warnings == []


def test_edits_with_and_without_a_mask_find_their_workflows(started):
    plain, masked = (work("EDITING", {"source": png()} | more) for more in ({}, {"mask": LEFT}))
    with pytest.raises(TaskError, match="Send a mask") as raised:
        started(pasting(["1", 1])).run(plain)
    assert raised.value.retryable
    assert "takes no mask" in started(EDITING=inverting()).run(masked).warnings[0]
    backend = started(pasting(["1", 1]), EDITING=inverting())
    assert opened(backend.run(plain)).getpixel((5, 5)) == (0, 255, 255)
    assert opened(backend.run(masked)).getpixel((5, 5)) == BLUE


@pytest.mark.parametrize(("kind", "claimed"), [("SKETCH", "GENERATION"), ("REFINE", "REFINE")])
def test_a_source_is_brought_to_the_size_that_was_asked_for(started, kind, claimed):
    task = work(claimed, {"source": png()}, width=128, height=96)
    result = started(**{kind: inverting()}).run(task)
    assert (opened(result).size, result.warnings) == ((128, 96), [])


def test_what_was_asked_for_and_not_given_is_a_warning(started):
    graph = inverting() | {"2": node("ImageBatch", image1=["1", 0], image2=["1", 0])}
    task = work(images={"source": png(), "style": png(BLUE)}, prompt="a harbour", height=64)
    assert started(SKETCH=graph).run(task).warnings == [
        "The workflow has no place for the prompt, so it was not used.",
        "The workflow has no place for the style image, so it was not used.",
        "The workflow made 2 pictures, and the first was kept.",
        "The workflow made 64x48 pixels for a task of 64x64.",
    ]


def test_a_clip_comes_back_whole(started):
    settings = {"filename_prefix": "x", "lossless": True, "quality": 80, "method": "default"}
    graph = inverting() | {
        "3": node("ImageBatch", image1=["1", 0], image2=["2", 0]),
        "4": node("SaveAnimatedWEBP", images=["3", 0], fps=4.0, **settings),
    }
    assert opened(started(graph).run(work("VIDEO_GENERATION", {"source": png()}))).n_frames == 2


def test_a_nodes_error_has_its_name(started):
    broken = node("ImageToMask", "Cut out", image=["2", 0], channel="alpha")
    backend = started(EDITING=pasting(["5", 0]) | {"5": broken})
    with pytest.raises(
        TaskError, match=r'node 5 \(ImageToMask, "Cut out"\): IndexError: '
    ) as raised:
        backend.run(work("EDITING", {"source": png()}))
    assert not raised.value.retryable


def test_a_running_task_is_cancelled(started, begin, queue, ask):
    running = begin(started(slow()), task := work(width=128, height=128))
    [ours] = until(lambda: queue("running"))
    task.cancelled.set()
    assert isinstance(running.exception(), Cancelled)
    history = until(lambda: ask(f"/history/{ours}"))
    assert history[ours]["status"]["messages"][-1][0] == "execution_interrupted"


def test_cancelling_a_waiting_task_leaves_another_prompt_running(started, begin, queue, strangers):
    waiting = begin(started(noisy()), task := work())
    until(lambda: queue("pending"))
    task.cancelled.set()
    assert isinstance(waiting.exception(), Cancelled)
    assert (queue("pending"), queue("running")) == ([], [strangers])


def test_a_task_that_someone_interrupts_can_be_tried_again(started, begin, queue, ask):
    running = begin(started(slow()), work(width=128, height=128))
    [ours] = until(lambda: queue("running"))
    until(lambda: ask("/interrupt", {"prompt_id": ours}) or running.done())
    assert "interrupted" in str(running.exception())
    assert running.exception().retryable


def test_a_task_that_leaves_the_queue_is_lost(started, begin, queue, ask, strangers):
    waiting = begin(started(noisy()), work())
    ask("/queue", {"delete": until(lambda: queue("pending"))})
    assert isinstance(waiting.exception(), BackendDown)


def test_a_dropped_socket_loses_nothing(started, begin, queue, ask, strangers, monkeypatch):
    backend, sockets, listen = started(noisy()), [], Server.listen

    def once(server, client_id):
        sockets.append(None if sockets else listen(server, client_id))
        return sockets[-1]

    monkeypatch.setattr(Server, "listen", once)
    waiting = begin(backend, work())
    until(lambda: queue("pending"))
    sockets[0].socket.shutdown(2)
    until(lambda: len(sockets) > 1)
    ask("/interrupt", {"prompt_id": strangers})
    assert opened(waiting.result()).size == (64, 48)


@pytest.mark.parametrize("comes_back", [True, False])
def test_a_restart_gives_the_task_up(started, begin, fake, monkeypatch, comes_back):
    monkeypatch.setattr(execution, "PATIENCE_SECONDS", 60 if comes_back else 0)
    backend, heard = started(slow(), at=fake.url), []
    running = begin(backend, work(on_progress=heard.append))
    until(lambda: heard)
    fake.stop()
    with pytest.raises(BackendDown):
        backend.check()
    if not comes_back:
        assert "cannot be reached" in str(running.exception())
    fake.start()
    assert isinstance(running.exception(), BackendDown)
    backend.check()


def test_progress_is_passed_on_and_the_socket_announces_the_end(started, fake, monkeypatch):
    backend, heard = started(slow(2), at=fake.url), []
    monkeypatch.setattr(execution, "POLL_SECONDS", 3600)
    backend.run(work(on_progress=heard.append))
    assert heard == [0.25, 0.5, 0.75, 1]
