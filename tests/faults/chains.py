"""What is promised of a slot that has fallbacks: its story, held against the providers' books."""

from itertools import pairwise

from chalicelib.generations.state.records import Slot
from tests.faults.outside import BLOCKING, PRICES

# After these, nobody knows whether the call was billed, so it counts as if it was.
UNKNOWN = ("outcome_unknown", "provider_timeout")


def faults(user, cut_short):
    for slot in user.world.ledger.of(Slot):
        if slot.chain:
            found = _faults_of(slot, user, cut_short[slot.id])
            yield from (f"{slot.id} {fault}" for fault in found)


def _faults_of(slot, user, cut_short):
    [told] = user.read(f"/api/v1/generations/{slot.generation_id}")["predictions"]
    starts = [start for start in user.world.ledger.starts if start.id == slot.id]
    codes = {a["task_id"]: a["error"] and a["error"]["code"] for a in told["attempts"]}
    paid = _paid_by_task(slot, starts, user.outside)
    unknown = [s for s in starts if codes.get(str(s.task_id)) in UNKNOWN and not s.pool]

    for before, after in pairwise(starts):
        if after.model != before.model and (paid[before.attempt] or before in unknown):
            yield f"left {before.model} though its call was, or may have been, paid for"
    repeats = sum(start.model == BLOCKING for start in unknown)
    if sum(paid.values()) > 1 + min(repeats, cut_short):
        yield f"was paid for {sum(paid.values())} times"
    if any(call.seed == slot.seed for call in user.refused_callbacks):
        yield "had a true callback refused"

    billed = sum(PRICES[s.model] for s in starts if paid[s.attempt] or s in unknown)
    if told["cost_usd"] is None or round(told["cost_usd"] * 1e6) != billed:
        yield f"says that it cost {told['cost_usd']}, and {billed / 1e6} was or may be billed"
    if sum(not paid[start.attempt] for start in unknown) > cut_short:
        yield "counts a call that was not billed, though no crash hid its outcome"
    yield from _of_attempts(told, starts)


def _paid_by_task(slot, starts, outside):
    """By attempt number. A call belongs to the last task of its model that started before it."""
    paid = dict.fromkeys((start.attempt for start in starts), 0)
    for model, provider in outside.providers.items():
        for call in provider.paid:
            if call.seed == slot.seed:
                own = [s for s in starts if s.model == model and s.started_at <= call.submitted_at]
                paid[own[-1].attempt] += 1
    return paid


def _of_attempts(told, starts):
    attempts = told["attempts"]
    listed = [(attempt["task_id"], attempt["model"]) for attempt in attempts]
    # A task whose message was dead-lettered, or that no machine claimed, fails before it starts.
    if told["error"] and told["task_id"] not in (str(start.task_id) for start in starts):
        listed = [entry for entry in listed if entry[0] != told["task_id"]]
    if listed != (true := [(str(start.task_id), start.model) for start in starts]):
        yield f"lists the attempts {listed}, and made {true}"
    elif attempts and attempts[-1]["model"] != told["model"]:
        yield f"names {told['model']}, which did not run last"
    made = [attempt["task_id"] for attempt in attempts if attempt["error"] is None]
    if made != [told["task_id"]] * (told["status"] == "COMPLETED"):
        yield f"is {told['status']}, and the attempts without an error are {made}"
    if not all(attempt["ended_at"] for attempt in attempts):
        yield "has an attempt that never ended"
