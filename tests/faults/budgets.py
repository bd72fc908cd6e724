"""A user who spends under a budget, and the promise that the counters match the slots."""

import copy
import math

from chalicelib.accounts import limits, spending, user_limits
from chalicelib.accounts.records import EndedSlots
from chalicelib.accounts.spending import Spent
from chalicelib.core.owner import Owner
from chalicelib.generations.state.records import Slot
from tests.faults.flows import flow, generate
from tests.faults.outside import BLOCKING, PRICES, QUEUED
from tests.faults.users import EXTERNAL

NAME = "spender"
BLOCKING_PRICE, QUEUED_PRICE = PRICES[BLOCKING], PRICES[QUEUED]
BUDGET = 4 * BLOCKING_PRICE


@flow
def budget(admin):
    """One slot is paid for while a cancel gives money back, and then a request is refused."""
    limits.set_own(admin.org, daily_budget=1000 * BUDGET)
    allowed = {"daily_budget_usd": spending.to_usd(BUDGET)}
    token = admin.post("/api/v1/tokens", user_id=NAME, ttl_seconds=86_400, limits=allowed)["token"]
    user = copy.copy(admin)
    user.headers, user.owner = {"Authorization": f"Bearer {token}"}, Owner(admin.org, NAME)

    unwanted = generate(user, listen=False, models=[QUEUED, EXTERNAL], batch_size=2)
    user.cancel("generations", unwanted)
    user.wait(generate(user, listen=False, model=BLOCKING))
    too_much = {"model": BLOCKING, "prompt": "x", "width": 32, "height": 32, "batch_size": 5}
    refusal = user.request("POST", "/api/v1/generations", too_much, statuses=(429,))
    assert refusal["code"] == "daily_budget_reached"
    # Long enough for every message that was not acknowledged to come again.
    admin.world.sleep(3600)
    for fault in counters_are_true(admin):
        raise AssertionError(f"promise 1: {fault}")


def counters_are_true(admin):
    """By the ledger, which shows the whole table at one moment."""
    ledger, partition = admin.world.ledger, user_limits.partition(Owner(admin.org, NAME))
    own = [record for record in ledger.records.values() if record.pk == partition]
    shared = [record for record in ledger.records.values() if record.pk.startswith("usage#")]
    accepted, ended = (
        sum(row.slots for row in own if isinstance(row, kind))
        for kind in (user_limits.AcceptedSlots, EndedSlots)
    )
    if not accepted == ended == 3:
        yield f"of a user's 3 slots, {accepted} are counted as accepted and {ended} as ended"
    for day in {slot.reservation.day for slot in ledger.of(Slot)}:
        slots = [slot for slot in ledger.of(Slot) if slot.reservation.day == day]
        spent = Spent.of(own, partition, day)
        yield from _of_the_user(admin, spent, [slot for slot in slots if slot.user == NAME])
        kept = sum(s.reservation.micros if s.is_open else s.reservation.spent for s in slots)
        total = Spent.of(shared, "", day).micros
        # In another flow, a retry replaces its slot's reservation, and a deletion removes it.
        if total < kept or (total > kept and not admin.world.weather.stormy):
            yield f"the organization's cost is counted as {total}, and its slots have {kept}"


def _of_the_user(admin, spent, slots):
    counted = spent.images, spent.micros
    started = sum(slot.reservation.attempts > 0 for slot in slots)
    true = started, sum(slot.reservation.spent for slot in slots)
    if counted != true:
        yield f"a user's images and cost are counted as {counted}, and are {true}"

    seeds, outside = {slot.seed for slot in slots}, admin.outside
    billed = sum(
        price * sum(call.seed in seeds for call in provider.paid)
        for provider, price in ((outside.blocking, BLOCKING_PRICE), (outside.queued, QUEUED_PRICE))
    )
    # An attempt that was stopped between its lease and its call is charged, and was not billed.
    doubtful = math.inf if admin.world.weather.stormy else BLOCKING_PRICE
    if not billed <= spent.micros <= min(BUDGET, billed + doubtful):
        yield f"{billed} was billed and {spent.micros} counted, under a budget of {BUDGET}"
