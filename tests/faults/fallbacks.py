"""Flows whose slots have fallback models. `chains` has what is promised of them."""

from tests.faults.flows import flow, generate
from tests.faults.outside import BLOCKING, NO_RUNNER, QUEUED, SPARE
from tests.faults.users import EXTERNAL

# More than any slot can try.
ALWAYS = 40


def run(user, plans, delays=None):
    """One slot, whose chain is the models of `plans`. Each has how its calls go, until `ok`."""
    seed, (first, *fallbacks) = user.seed(), plans
    for model in plans.keys() - {EXTERNAL}:
        user.outside.providers[model].plans[seed] = plans[model]
    user.outside.callback_delays |= {(model, seed): s for model, s in (delays or {}).items()}
    [slot] = user.wait(generate(user, model=first, fallback_models=fallbacks, seed=seed))
    return slot


@flow
def fallback_to_a_provider(user):
    """One provider has no credit, and the next is down."""
    run(user, {SPARE: ["no_credit"] * ALWAYS, QUEUED: ["overloaded"] * ALWAYS, BLOCKING: []})


@flow
def fallback_to_a_pool(user):
    run(user, {BLOCKING: ["overloaded"] * ALWAYS, EXTERNAL: []})


@flow
def fallback_not_taken(user):
    """Nothing is wrong with either first model, so only a crash can tempt a slot to move."""
    for first in (QUEUED, BLOCKING):
        slot = run(user, {first: [], SPARE: []})
        assert slot.model == first, "promise 4: a slot left a model that works"


@flow
def fallback_and_a_late_callback(user):
    """The first model's callback comes while the second's request is known to nobody."""
    run(user, {QUEUED: [NO_RUNNER], SPARE: ["drop"]}, delays={QUEUED: 30, SPARE: 60})


@flow
def fallback_and_a_rate_limit(user):
    slot = run(user, {QUEUED: ["rate_limited"] * 2, BLOCKING: []})
    assert slot.model == QUEUED, "promise 4: a slot left a model that only asked it to wait"
