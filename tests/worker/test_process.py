"""The worker as a process: signals, a kill, and a server that restarts."""

import signal
from contextlib import ExitStack

import pytest

from tests.cli.running import Shell, finish, hear
from tests.harness import pictures
from tests.harness.api import EXTERNAL, until
from tests.worker.rig import TEAL, ended, is_teal, slots


@pytest.fixture
def busy(api, machine):
    """A worker in mid-task, and the generation whose first slot that is."""
    machine.hold.touch()
    process = machine.start(api.stack.api_url, api.worker().key)
    made = api.generate(model=EXTERNAL, batch_size=2)
    until(lambda: machine.runs)
    return process, made


def test_another_worker_finishes_a_killed_ones_task_once(api, machine, busy, skip_time):
    process, made = busy
    process.kill()
    process.wait()
    machine.hold.unlink()
    skip_time(301)
    api.stack.sweeper.run()

    machine.start(api.stack.api_url, api.worker().key)

    finished = ended(api, made)
    assert all(is_teal(api, slot) for slot in finished)
    assert sorted(len(slot["attempts"]) for slot in finished) == [1, 2]
    assert len(machine.runs) == len(set(machine.runs)) == 3


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_finishes_the_task_and_claims_no_other(api, machine, busy, number):
    process, made = busy

    process.send_signal(number)
    hear(process, "Finishing the task")
    machine.hold.unlink()

    assert finish(process).status == 0
    api.stack.wait_until_idle()
    assert [slot["status"] for slot in slots(api, made)].count("COMPLETED") == 1
    assert len(api.claim()) == len(machine.runs) == 1


def test_a_second_signal_hands_the_task_back(api, busy):
    process, made = busy
    process.terminate()
    hear(process, "Finishing the task")

    def handed_back():
        process.terminate()
        return any(a["error"] for slot in slots(api, made) for a in slot["attempts"])

    until(handed_back)

    assert finish(process).status in (130, -signal.SIGTERM)
    assert len(api.claim()) == 2


def test_a_picture_made_while_the_server_is_dead_arrives_after_its_restart(machine):
    with ExitStack() as cleanup:
        shell = Shell(machine.folder, cleanup)
        server = shell.serve("data")
        machine.hold.touch()
        process = machine.start(server.url, server.key)
        made = server.client.generations.create("a harbour", model=EXTERNAL, batch_size=2)
        until(lambda: machine.runs)

        server.process.kill()
        server.process.wait()
        machine.hold.unlink()
        hear(process, "The server is down")
        client = shell.serve("data").client

        for slot in client.generations.wait(made.id, timeout=60).predictions:
            assert pictures.is_colour(client.media.download(slot.result_image_url), TEAL)
        assert len(machine.runs) == 2


@pytest.mark.parametrize(
    ("key", "options", "words"),
    [
        ("mt_wrong", (), "refused MULTITAKE_API_KEY"),
        ("", (), "Set MULTITAKE_API_KEY"),
        ("any", ("--pool", "p", "--function", "painter:draw"), "no function named draw"),
        ("any", ("--pool", "p", "--workflow", "a.json", "b.json"), "--workflow needs --comfyui"),
    ],
)
def test_a_bad_setup_ends_it_with_the_cause(api, machine, key, options, words):
    outcome = finish(machine.start(api.stack.api_url, key, *options))

    assert outcome.status in (1, 2)
    assert words in outcome.stderr.splitlines()[-1]
    assert "Traceback" not in outcome.stderr
