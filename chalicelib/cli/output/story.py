"""A generation in words: why a slot waits, what it tried, and what it costs."""

import json
from collections.abc import Iterator
from datetime import datetime

from chalicelib.cli.output.terminal import say
from multitake import Estimate, Generation, Prediction, TaskAttempt

STATES = {"PENDING": "waiting", "GENERATING": "generating", "COMPLETED": "done", "ERROR": "failed"}

_REASONS = {
    "queued": "it is about to start",
    "rate_limited": "the provider is limiting requests, and the take keeps trying",
    "retrying": "an attempt failed, and {model} is tried next",
    "provider_queue": "it is in the provider's queue",
    "no_worker": "no machine has claimed from the pool {pool} lately. Check the pool's name, or "
    "start a worker for it",
    "pool_busy": "the machines of the pool {pool} have not claimed it yet",
    "pool_paused": "the pool {pool} is paused",
}


def why_it_waits(slot: Prediction) -> str | None:
    """The same words for as long as the reason holds."""
    if slot.waiting is None:
        return None
    reason, pool = slot.waiting.reason, slot.model.removeprefix("external/")
    if reason not in _REASONS:
        return f"waiting ({reason})"
    return f"waiting ({reason}): {_REASONS[reason].format(model=slot.model, pool=pool)}"


def fallback_note(slot: Prediction) -> str | None:
    first = slot.attempts[0] if slot.attempts else None
    if slot.status != "COMPLETED" or first is None or first.model == slot.model:
        return None
    return f"made by the fallback {slot.model}, in place of {first.model}"


def dollars(amount: float) -> str:
    whole, _, fraction = f"{amount:.6f}".rstrip("0").partition(".")
    return f"${whole}.{fraction:0<2}"


def cost(generation: Generation) -> str:
    slots = generation.predictions
    priced = [slot.cost_usd for slot in slots if slot.cost_usd is not None]
    if unpriced := len(slots) - len(priced):
        lack = f"{unpriced} of {len(slots)} takes used a model with no price"
        return f"at least {dollars(sum(priced))}; {lack}" if sum(priced) else f"unknown; {lack}"
    words = dollars(sum(priced)) + ("" if generation.has_ended else " so far")
    if any(slot.cost_usd and any(each.error for each in slot.attempts) for slot in slots):
        return f"{words}, counting any failed attempt that may have been billed"
    return words


def say_outcome(generation: Generation) -> None:
    for slot in generation.predictions:
        if note := fallback_note(slot):
            say(f"take {slot.batch_index}: {note}")
    # The first release's server does not say.
    if "cost_usd" in generation.raw:
        say(f"Cost: {cost(generation)}")


def of_estimate(estimate: Estimate) -> Iterator[str]:
    if estimate.prompt:
        yield f"Prompt: {estimate.prompt}"
    for index, model in enumerate(estimate.models):
        yield f"take {index}: {', then '.join([model, *estimate.fallback_models[index]])}"
    least, most = estimate.estimated_cost_usd, estimate.reserved_cost_usd
    if least is None:
        yield "Estimated cost: unknown; a model has no price"
    elif most is None:
        yield f"Estimated cost: {dollars(least)}, or unknown if a fallback with no price runs"
    elif most > least:
        more = f"{dollars(most)} with the dearest model and every agentic attempt"
        yield f"Estimated cost: {dollars(least)}, or {more}"
    else:
        yield f"Estimated cost: {dollars(least)}"


def of_generation(generation: Generation) -> Iterator[str]:
    yield f"Generation {generation.id}: {generation.status.lower()}"
    yield f"Task type: {generation.generation_strategy}"
    yield f"Accepted: {_time(generation.created_at, '%Y-%m-%d %H:%M:%S %Z')}"
    if generation.request is None:
        yield "Request: not kept"
    else:
        yield f"Request: {json.dumps(generation.request, ensure_ascii=False)}"
    if generation.generated_prompt not in (None, "", (generation.request or {}).get("prompt")):
        yield f"Prompt: {generation.generated_prompt}"
    yield from (f"Warning: {warning.message}" for warning in generation.warnings)
    if "cost_usd" in generation.raw:
        yield f"Cost: {cost(generation)}"
    for slot in generation.predictions:
        yield ""
        price = "cost unknown" if slot.cost_usd is None else dollars(slot.cost_usd)
        state = STATES.get(slot.status, slot.status.lower())
        yield f"take {slot.batch_index}: {state}, {slot.model}, seed {slot.seed}, {price}"
        yield from (f"  {line}" for line in _of_slot(slot) if line)


def _of_slot(slot: Prediction) -> Iterator[str | None]:
    for number, attempt in enumerate(slot.attempts, 1):
        yield f"attempt {number}: {attempt.model}, {_span(attempt)}, task {attempt.task_id}"
        if attempt.error:
            yield f"  {attempt.error.code}: {attempt.error.message}"
    if wait := slot.waiting:
        yield why_it_waits(slot)
        next_try = f", next try at {_time(wait.next_try_at)}" if wait.next_try_at else ""
        ahead = "" if wait.position is None else f", {wait.position} ahead of it"
        yield f"  since {_time(wait.since)}{next_try}{ahead}"
    last = slot.attempts[-1].error if slot.attempts else None
    if slot.error and slot.error != last:
        yield f"{slot.error.code}: {slot.error.message}"
    yield fallback_note(slot)
    yield from (f"Warning: {warning.message}" for warning in slot.warnings)
    yield slot.result_image_url


def _span(attempt: TaskAttempt) -> str:
    if attempt.ended_at is None:
        return f"running since {_time(attempt.started_at)}"
    seconds = (attempt.ended_at - attempt.started_at).total_seconds()
    return f"{_time(attempt.started_at)} for {seconds:.1f} s"


def _time(moment: datetime, form: str = "%H:%M:%S") -> str:
    return moment.astimezone().strftime(form)
