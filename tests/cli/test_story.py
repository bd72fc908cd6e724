"""What the commands and the log say of waiting, fallback and cost."""

import json
import logging

import pytest

from chalicelib.cli.output import log_lines, story
from multitake import Generation
from tests.cli.running import finish, hear
from tests.client.by_hand import claim
from tests.client.stand_in import generation, slot
from tests.harness import pictures
from tests.harness.api import until

HOSTILE = "[bold]no\x1b[2J\nmemory"


def test_a_fallback_is_named_and_logged_and_show_reads_the_folder(shell, slow_provider):
    first, second = slow_provider("fal"), slow_provider("openai")
    for provider in (first, second):
        provider.gate.set()
    first.script("overloaded")

    done = shell.run(
        "generate", "-p", "a fox", "-n", 1, "--model", first.model,
        "--fallback", second.model, "--data", ".multitake", "--json",
    )  # fmt: skip

    assert done.status == 0, done.stderr
    shot = json.loads(done.stdout)
    made = shot["images"][0]["generationId"]
    assert f"take 0: made by the fallback {second.model}, in place of {first.model}" in done.stderr
    [logged] = [line for line in done.stderr.splitlines() if "A task failed" in line]
    for fact in (f"generation_id={made} ", f"task_id={made}-0-1 ", first.model, "cause="):
        assert fact in logged
    [cost] = [line for line in done.stderr.splitlines() if line.startswith("Cost: $0.")]
    assert cost != "Cost: $0.00"

    told = shell.run("show", shot["id"]).stdout
    for words in (
        f"attempt 1: {first.model}",
        "fal answered 5",
        f"attempt 2: {second.model}",
        cost,
    ):
        assert words in told


def test_show_reads_a_running_stacks_folder_and_a_killed_ones(shell, slow_provider):
    provider = slow_provider("fal")
    server = shell.serve("data")
    made = server.client.generations.create("a", model=provider.model, width=128, height=128)
    assert "take 0: " in shell.run("show", made.id, "--data", "data").stdout
    until(lambda: provider.calls)
    server.process.kill()
    server.process.wait()
    provider.gate.set()

    shown = json.loads(shell.run("show", f"{made.id}-0", "--data", "data", "--json").stdout)

    assert (shown["id"], len(provider.calls)) == (made.id, 1)
    assert "--data DIR" in shell.run("show", made.id).complaint


def test_a_mistyped_pool_is_explained_and_a_machines_words_stay_text(shell, remote):
    process = shell.start("generate", "-p", HOSTILE, "-n", 1, "--model", "external/gpuu")
    assert "Check the pool's name" in hear(process, "no_worker")
    [task] = claim(remote, "gpuu", 1)
    remote.compute.report_failure(task, HOSTILE)
    assert finish(process).status == 1

    told = shell.run("show", task.task_id).stdout
    assert "provider_error: [bold]no\\x1b[2J memory" in told
    assert "\x1b" not in told
    assert "There is no generation" in shell.run("show", "gen_0").complaint


def test_a_dry_run_prints_the_cost_and_leaves_nothing(shell, remote, stand_in):
    provider = stand_in("openai")
    (shell.folder / "photo.png").write_bytes(pictures.flat())

    shot = shell.run("generate", "photo.png", "-p", "a", "--fallback", "external/b", "--dry-run")
    photo = shell.run("compose", "--product", "photo.png", "-n", 2, "--dry-run", "--json")

    assert ", then external/b\n" in shot.stdout
    assert "Estimated cost: $0." in shot.stdout
    assert json.loads(photo.stdout)["estimated_cost_usd"] > 0
    left = [*remote.media.list(), *remote.generations.list(), *remote.products.list()]
    assert (left, list(remote.shots.list("cli")), provider.calls) == ([], [], [])
    assert not (shell.folder / "takes").exists()


@pytest.mark.parametrize(
    ("costs", "words"),
    [
        ([0.0004, 0.02], "$0.0204"),
        ([0.02, None], "at least $0.02; 1 of 2 takes used a model with no price"),
        ([0, None], "unknown; 1 of 2 takes used a model with no price"),
    ],
)
def test_a_total_says_when_it_includes_unpriced_work(costs, words):
    slots = [slot("COMPLETED", 1) | {"cost_usd": cost} for cost in costs]
    ended = generation("COMPLETED", 1) | {"predictions": slots}
    assert story.cost(Generation.from_wire(ended)) == words


def test_a_rate_limit_gets_one_line_a_minute_for_each_model():
    few = log_lines.FewThrottled()

    def shown(second, model, cause="Throttled"):
        facts = {"created": 1000 + second, "model": model, "cause": cause}
        return few.filter(logging.makeLogRecord({"levelno": logging.INFO, **facts}))

    assert [second for second in range(130) if shown(second, "a")] == [0, 60, 120]
    assert shown(130, "b")
    assert shown(130, "a", "Retired")
