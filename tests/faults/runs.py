"""One run: some flows in some weather, and the promises that it broke."""

import random
import traceback
from collections import Counter
from dataclasses import dataclass, field
from unittest.mock import patch

from chalicelib.accounts import limits
from chalicelib.generations.state import pools
from chalicelib.generations.state.records import Slot
from chalicelib.providers import signatures
from chalicelib.workflows.scheduler import job_shards
from tests.faults import promises
from tests.faults.flows import FLOWS
from tests.faults.outside import QUEUED, SPARE, Outside
from tests.faults.users import User, call_back, machine
from tests.faults.weather import Calm, Crash, Storm
from tests.faults.world import World

FLOWS_IN_A_STORM = 2


@dataclass
class Report:
    name: str
    calls: list = field(default_factory=list)
    broken: list = field(default_factory=list)
    counts: Counter = field(default_factory=Counter)


def run(name):
    """`name` is `<flow>`, `<flow>:<call>:<before or after>`, or `storm:<seed>[:<flows>]`."""
    match name.split(":"):
        case ["storm", seed, *among]:
            weather = Storm(int(seed))
            names = among[0].split(",") if among else list(FLOWS)
            flows = random.Random(seed).sample(names, min(FLOWS_IN_A_STORM, len(names)))
        case [flow, number, side]:
            weather, flows = Crash(int(number), side), [flow]
        case _:
            weather, flows = Calm(), [name]
    report = Report(name)
    # Each run starts as a cold function does.
    limits._readings.clear()
    signatures._fetched.clear()
    pools._known.clear()
    pools._offers.clear()
    line_places = 1 if "workflow_shards" in flows else job_shards.QUEUE_CAPACITY
    with Outside(weather) as outside, patch.object(job_shards, "QUEUE_CAPACITY", line_places):
        with World(weather, outside.environment(flows)) as world:
            try:
                _live(world, User(world, outside, "org"), flows, report)
            except Exception as error:
                said = str(error)
                report.broken.append(said if said.startswith("promise") else traceback.format_exc())
        report.calls = report.calls or world.calls
    return report


def _live(world, user, flows, report):
    for flow in flows:
        world.spawn(lambda flow=flow: FLOWS[flow](user))
    world.spawn(lambda: machine(user), daemon=True)
    for model in (QUEUED, SPARE):
        world.spawn(lambda model=model: call_back(user, model), daemon=True)
    world.run()
    report.calls = list(world.calls)

    world.weather.clear()
    for listener in user.listeners:
        world.spawn(listener.connect)
    world.run()
    report.broken = promises.broken(user)

    slots = world.ledger.of(Slot)
    seeds = Counter(call.seed for call in user.outside.blocking.paid)
    report.counts.update(getattr(world.weather, "faults", {}))
    report.counts.update(
        {
            "killed invocations": sum(task.killed for task in world.ended),
            "blocking calls repeated": sum(seeds.values()) - len(seeds) - _blocking_retries(user),
            "slots ended outcome_unknown": sum(
                bool(slot.error and slot.error.code == "outcome_unknown") for slot in slots
            ),
        }
    )


def _blocking_retries(user):
    slots = user.world.ledger.of(Slot)
    return sum(user.retries[slot.id] for slot in slots if slot.model.startswith("gemini"))
