"""One tiny soak, and its evidence spoiled in each way that a check must notice."""

import copy
import dataclasses
import pickle
import subprocess
import sys
import tempfile

import pytest

from tests.cli.running import ROOT, environment
from tests.soak import __main__ as command
from tests.soak import checks, plan, scenario
from tests.soak.checks import CHECKS, MB
from tests.soak.evidence import Kill, Memory

# In a process of its own, because the soak points the process's AWS clients at its server.
TINY = """
import asyncio, pathlib, pickle, sys
from tests.soak import plan, scenario
outage = sys.argv[2] == "outage"
options = plan.Options(slots=20, sockets=4, kills=int(not outage), deadline=150, outage=outage)
evidence = asyncio.run(scenario.run(options, pathlib.Path(sys.argv[1])))
sys.stdout.buffer.write(pickle.dumps(evidence))
"""


def soak(folder, trouble):
    arguments = [sys.executable, "-c", TINY, folder, trouble]
    done = subprocess.run(arguments, cwd=ROOT, env=environment(), capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return pickle.loads(done.stdout)


@pytest.fixture(scope="module")
def gathered(tmp_path_factory):
    return soak(tmp_path_factory.mktemp("soak"), "kill")


@pytest.fixture
def evidence(gathered):
    return copy.deepcopy(gathered)


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    return tmp_path


def broken(evidence):
    return {name: faults for name, check in CHECKS.items() if (faults := check(evidence).faults)}


def test_a_tiny_soak_breaks_no_check(evidence):
    assert broken(evidence) == {}
    assert {order.kind for order in evidence.plan.orders} == {"generation", "shot", "job"}
    assert len(evidence.views) == len(evidence.plan.orders)
    assert len(evidence.kills) == 1
    assert evidence.connections > evidence.sockets
    assert evidence.callbacks["delivered"]


# The last slot comes after the kills, so it always completes.
LAST = 20


def fail_last(evidence, code, *, never_sent=False):
    reading = evidence.readings[LAST]
    reading.prediction |= {"status": "ERROR", "error": {"code": code}}
    reading.endings = [reading.prediction]
    evidence.never_sent |= {LAST} if never_sent else set()


def tell_cost(evidence, usd):
    reading = evidence.readings[LAST]
    for copy_ in (reading.prediction, *reading.endings):
        copy_["cost_usd"] = usd


def double(evidence, kind):
    evidence.stored.items.append(evidence.stored.of_kind(kind)[0])


SPOILERS = {
    "an idle kill": ("Kills hit work", lambda e: e.kills.append(Kill(0, open_slots=0))),
    "a lost slot": ("Slots end once", lambda e: e.readings.pop(LAST)),
    "no ending": ("Slots end once", lambda e: e.readings[LAST].endings.clear()),
    "two endings": ("Slots end once", lambda e: e.readings[LAST].endings.append({})),
    "no picture": ("Each has its file", lambda e: vars(e.readings[LAST]).update(picture_size=None)),
    "a second generation": ("Nothing doubled", lambda e: double(e, "generation")),
    "a second job": ("Nothing doubled", lambda e: double(e, "job")),
    "another answer": ("Nothing doubled", lambda e: e.plan.orders[0].answers.append(("other",))),
    "a due record": ("Nothing due", lambda e: e.stored.items[0].update(due_at=1)),
    "an unsettled slot": ("Nothing due", lambda e: e.slots[LAST].update(phase="ended")),
    "a stray file": ("Files have owners", lambda e: e.stored.files.add("stray")),
    "a slot that let go": ("Files have owners", lambda e: e.slots[LAST].pop("media_id")),
    "a second call": ("Paid once", lambda e: e.paid_calls.update([LAST])),
    "a call for no slot": ("Paid once", lambda e: e.paid_calls.update([LAST + 1])),
    "an uncounted call": ("Paid once", lambda e: e.paid_calls.pop(LAST)),
    "a paid cancel": ("None paid and lost", lambda e: fail_last(e, "cancelled", never_sent=True)),
    "a wrong cost": ("Costs are true", lambda e: tell_cost(e, 0)),
    "a missed event": ("Views equal reads", lambda e: vars(e.views[0]).update(from_socket=None)),
}


@pytest.mark.parametrize("spoiler", SPOILERS)
def test_each_check_can_fail(evidence, spoiler):
    check, spoil = SPOILERS[spoiler]
    spoil(evidence)
    assert list(broken(evidence)) == [check]


def test_a_paid_slot_that_fails_breaks_two_checks(evidence):
    fail_last(evidence, "outcome_unknown")
    assert list(broken(evidence)) == ["Slots end once", "None paid and lost"]


def test_a_tiny_soak_rides_out_an_outage(tmp_path):
    evidence = soak(tmp_path, "outage")
    assert broken(evidence) == {}
    assert evidence.turned_away

    fail_last(evidence, "provider_error")
    assert broken(evidence)["Outage ridden out"] == ["under 99.5% completed"]


@pytest.mark.parametrize(("stored", "leaks"), [(50, False), (30, True)])
def test_only_growth_beyond_the_stored_data_is_a_leak(evidence, monkeypatch, stored, leaks):
    monkeypatch.setattr(checks, "FEWEST_STEADY_SLOTS", 0)
    evidence.memory = Memory(200 * MB, 150 * MB), Memory(250 * MB, (150 + stored) * MB)
    assert list(broken(evidence)) == ["Memory flat"] * leaks


@pytest.mark.parametrize(("wait", "starves"), [(2_000, False), (20_000, True)])
def test_a_quiet_organization_must_not_wait_like_the_flood(evidence, monkeypatch, wait, starves):
    monkeypatch.setattr(checks, "FEWEST_FLOOD_SLOTS", 0)
    for orders, waited in ((evidence.plan.flood, 30_000), (evidence.plan.quiet, wait)):
        for seed in plan.seeds_of(orders):
            evidence.slots[seed].update(queued_at=0, started_at=waited // 2, ended_at=waited)
    assert list(broken(evidence)) == ["Nobody starves"] * starves


@pytest.mark.parametrize("status", [0, 1])
def test_a_broken_check_fails_the_command(evidence, monkeypatch, capsys, scratch, status):
    async def run(*_):
        return evidence

    monkeypatch.setattr(scenario, "run", run)
    evidence.paid_calls[LAST] += status
    assert command.main([]) == status
    assert ("BROKEN" in capsys.readouterr().out) == bool(status)
    assert len(list(scratch.iterdir())) == status


def test_the_deadline_fails_the_command(scratch, capsys):
    assert command.main(["--deadline", "0.1"]) == 1
    assert "did not finish in 0.1 seconds" in capsys.readouterr().out


def test_a_seed_fixes_the_plan_and_names_each_slot_once():
    options = plan.Options()
    drawn = plan.draw(options)
    assert drawn == plan.draw(options) != plan.draw(dataclasses.replace(options, seed=2))
    assert plan.seeds_of(drawn.orders) == list(range(1, options.slots + 1))
