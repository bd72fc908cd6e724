"""An interrupt wastes no call that has been paid for."""

import http.client
import json
import os
import pty
import select
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

import httpx
import pytest
from websockets.sync.client import connect

from tests.cli.running import SKETCH, finish, hear
from tests.client.by_hand import claim, eventually, png
from tests.standins.language import OpenAI


def statuses(server, generation):
    ended = server.client.generations.wait(generation.id, timeout=60)
    return [slot.status for slot in ended.predictions]


def post(server, path, body, **headers):
    headers["Authorization"] = f"Bearer {server.key}"
    return httpx.post(server.url + path, json=body, headers=headers, trust_env=False, timeout=60)


@pytest.mark.parametrize(("name", "number"), [("openai", signal.SIGINT), ("fal", signal.SIGTERM)])
def test_sixteen_calls_in_flight_are_paid_once(shell, slow_provider, name, number):
    provider = slow_provider(name)
    server = shell.serve("data")
    batch = server.client.generations.create("a fox", model=provider.model, batch_size=16)
    eventually(lambda: len(provider.calls) == 16)

    server.process.send_signal(number)
    hear(server.process, "Waiting for 16 calls")
    provider.gate.set()

    assert finish(server.process).status == 0
    assert statuses(shell.serve("data"), batch) == ["COMPLETED"] * 16
    assert len(provider.calls) == 16


def test_new_work_is_refused_and_the_rest_is_served(shell, slow_provider):
    provider = slow_provider("openai")
    provider.script("overloaded")
    shell.variables["MULTITAKE_RETRY_BASE_SECONDS"] = "0"
    server = shell.serve("data")
    client = server.client
    outside = client.generations.create("a fox", model="external/gpu", batch_size=3)
    quick, slow = claim(client, "gpu", 2)
    order = {"prompt": "a fox", "model": provider.model}
    once = {"Idempotency-Key": "once"}
    first = post(server, "/api/v1/generations", order, **once).json()
    eventually(lambda: provider.calls)

    server.process.terminate()
    hear(server.process, "Waiting for 1 call ")

    for refused in (
        post(server, "/api/v1/generations", order),
        post(server, "/api/v1/tasks/claim", {"pool": "gpu"}),
        httpx.get(f"{server.url}/health", trust_env=False),
    ):
        assert (refused.status_code, refused.json()["code"]) == (503, "stopping")
        assert refused.headers["Retry-After"] == "5"
    with connect(post(server, "/api/v1/socket-tickets", {}).json()["url"], proxy=None) as socket:
        socket.send(json.dumps({"command": "run_job", "data": {"workflow_id": "any"}}))
        assert json.loads(socket.recv(30))["code"] == "stopping"
    assert post(server, "/api/v1/generations", order, **once).json()["id"] == first["id"]
    client.compute.report_progress(quick, 0.5)
    client.compute.put_result(quick, png())
    eventually(lambda: client.generations.get(outside.id).predictions[quick.batch_index].has_ended)

    # An upload that is half sent when the last call ends.
    target, image = urlsplit(slow.result_upload_url), png()
    upload = http.client.HTTPConnection(target.netloc, timeout=60)
    shell.cleanup.callback(upload.close)
    upload.request(
        "PUT", f"{target.path}?{target.query}", image[:9], {"Content-Length": len(image)}
    )
    provider.gate.set()
    eventually(lambda: client.generations.get(first["id"]).predictions[0].task_id.endswith("2"))
    upload.send(image[9:])
    assert upload.getresponse().status == 200
    assert finish(server.process).status == 0
    # The slot that the provider turned away did not start again.
    assert len(provider.calls) == 1

    again = shell.serve("data").client
    assert again.generations.get(outside.id).predictions[slow.batch_index].status == "COMPLETED"
    assert again.generations.wait(first["id"], timeout=60).status == "COMPLETED"


def test_a_chat_message_gets_its_reply(shell):
    model = shell.cleanup.enter_context(OpenAI())
    asked, gate, answer = threading.Event(), threading.Event(), model.answer
    model.answer = lambda request: asked.set() or (gate.wait(60) and answer(request))
    model.say("Try a lower angle.")
    shell.variables |= model.environment
    server = shell.serve("data")
    shot = server.client.shots.create("film", description="a fox")

    with ThreadPoolExecutor(1) as pool:
        body = {"shotId": shot.id, "message": "Any advice?"}
        reply = pool.submit(post, server, "/workbench/guruChat", body)
        assert asked.wait(60)
        server.process.terminate()
        hear(server.process, "Waiting for 1 open request")
        gate.set()
        assert "Try a lower angle." in reply.result().text
    assert finish(server.process).status == 0


def test_a_second_interrupt_stops_at_once_and_names_the_cost(shell, slow_provider):
    provider = slow_provider("openai")
    server = shell.serve("data")
    server.client.generations.create("a fox", model=provider.model, batch_size=2)
    eventually(lambda: len(provider.calls) == 2)

    server.process.send_signal(signal.SIGINT)
    hear(server.process, "Ctrl-C again")
    # One that comes at once counts as an echo of the first.
    eventually(
        lambda: server.process.send_signal(signal.SIGINT) or server.process.poll() is not None
    )

    assert "2 calls to models unfinished. Each may be billed" in server.process.stderr.read()


def test_a_closed_terminal_still_gets_its_takes_saved(shell, slow_provider):
    provider = slow_provider("openai")
    shell.variables["TERM"] = "xterm"
    screen, terminal = pty.openpty()
    process = shell.start(
        *("generate", "-p", "a fox", "-n", 2, "--model", provider.model, "--data", "data", "-v"),
        stderr=terminal,
    )
    os.close(terminal)

    def both_calls_are_made():
        # A full terminal would block the command, and reading an empty one would block the test.
        while select.select([screen], [], [], 0)[0] and os.read(screen, 65536):
            pass
        return len(provider.calls) == 2

    eventually(both_calls_are_made)
    health = json.loads((shell.folder / "data/server.json").read_text())["api_url"] + "/health"

    os.close(screen)
    process.send_signal(signal.SIGHUP)
    eventually(lambda: httpx.get(health, trust_env=False).status_code == 503)
    for _ in range(5):
        process.send_signal(signal.SIGHUP)
        assert httpx.get(health, trust_env=False).status_code == 503
    provider.gate.set()

    assert finish(process).status == 130
    assert len(list(shell.folder.glob("takes/take-*.webp"))) == len(provider.calls) == 2


@pytest.mark.parametrize("command", ["edit", "run"])
def test_a_command_saves_the_image_that_its_own_stack_paid_for(shell, slow_provider, command):
    provider = slow_provider("openai")
    node = {"prompt": "a fox", "model": provider.model}
    graph = {
        "nodes": [
            {"id": "make", "type": "nodetool.image.TextToImage", "data": node},
            {"id": "out", "type": "nodetool.output.Output", "data": {"name": "picture"}},
        ],
        "edges": [
            {"source": "make", "sourceHandle": "output", "target": "out", "targetHandle": "value"}
        ],
    }
    (shell.folder / "graph.json").write_text(json.dumps(graph))
    arguments = {
        "edit": (SKETCH, "-p", "warmer", "-n", 1, "--model", provider.model),
        "run": ("graph.json",),
    }
    process = shell.start(command, *arguments[command], "--out", "made")
    eventually(lambda: provider.calls or process.poll())

    process.send_signal(signal.SIGINT)
    hear(process, "Waiting for 1 call ")
    provider.gate.set()

    assert finish(process).status == 130
    assert list(shell.folder.glob("made/*.webp"))
    assert len(provider.calls) == 1


def test_a_submit_in_flight_is_cancelled_at_its_provider(shell, slow_provider):
    provider = slow_provider("fal")
    provider.script("slow", "slow")
    process = shell.start("generate", "-p", "a fox", "-n", 2, "--model", provider.model)
    eventually(lambda: len(provider.calls) == 2)

    process.terminate()
    hear(process, "Waiting for 2 calls")
    provider.gate.set()

    assert finish(process).status == 130
    assert [call.cancelled for call in provider.calls] == [True, True]
