"""Accepting a generation: one transaction, then a message for each slot."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from chalicelib.accounts import limits, list_shards, ownership, spending, users
from chalicelib.core import clock, ids, queues, telemetry
from chalicelib.core.owner import Owner
from chalicelib.core.schemas import expiry
from chalicelib.core.writes import Write
from chalicelib.events import log as event_log
from chalicelib.events.log import Event
from chalicelib.generations import announcements
from chalicelib.generations.accept import plans
from chalicelib.generations.accept.choices import Choice
from chalicelib.generations.accept.plans import Plan
from chalicelib.generations.state import messages, places, pools, pricing, transitions
from chalicelib.generations.state.batches import Batch
from chalicelib.generations.state.recipes import OrchestratedShot, Recipe
from chalicelib.generations.state.records import GENERATION, Generation, Slot
from chalicelib.generations.state.tries import Chain, Link
from chalicelib.media import library
from chalicelib.providers.models import DRAFT, pool_of

log = logging.getLogger(__name__)

OPENED = "opened"


def draft(
    owner: Owner, plan: Plan, origin: str | None = None, origin_id: str | None = None
) -> Batch:
    """The records of a new generation. Nothing is written."""
    now = clock.now()
    generation_id = ids.sortable("gen")
    shared: dict[str, Any] = {
        "owner": owner,
        "task_type": plan.task_type,
        "batch_size": len(plan.choices),
        "priority": plan.priority,
        "origin": origin,
        "origin_id": origin_id,
    }
    seeds = plans.seeds(plan.seed, len(plan.choices))
    recipe, day = plan.recipe, spending.today()
    slots = []
    for index, choice in enumerate(plan.choices):
        links = _links(choice, plan, recipe)
        for_pool = any(pool_of(link.model) for link in links)
        slot = Slot.at(
            Slot.key_of(generation_id, index),
            generation_id=generation_id,
            index=index,
            model=choice.model,
            params=choice.params or None,
            seed=seeds[index],
            orchestrated=OrchestratedShot() if plan.review else None,
            claimed_as=places.type_of(plan.task_type, recipe) if for_pool else None,
            salt=ids.unguessable(),
            queued_at=now,
            chain=Chain(links=links) if choice.fallbacks else None,
            reservation=pricing.reservation(owner, recipe, links, day),
            **shared,
        )
        slots.append(transitions.accept(slot, now, prepared=False))
    generation = Generation.at(
        Generation.key_of(generation_id),
        id=generation_id,
        recipe=recipe,
        request=plan.request,
        entries=_entries(plan) or None,
        own_models={name for name, model in plan.models.items() if model.own},
        polishing_until=0 if plan.polish else None,
        webhook_url=plan.webhook_url,
        created_at=now,
        expires_at=expiry(now, (plan.request or {}).get("expires_in_days")),
        open={slot.run_token for slot in slots},
        **list_shards.entry(owner, Generation.list_of(owner), generation_id),
        **shared,
    )
    return Batch(generation.but(**generation.expiring(generation.expires_at)), slots)


def _links(choice: Choice, plan: Plan, recipe: Recipe) -> tuple[Link, ...]:
    inputs = [source.media for source in plan.brief.sources]
    links = []
    for model in choice.chain:
        params = dict(choice.params) if choice.params and model is choice.first else None
        price = pricing.price_of(model.id, model.entry, params, recipe, inputs)
        links.append(Link(model=model.id, price=price, params=params))
    return tuple(links)


def _entries(plan: Plan) -> dict[str, Any]:
    """The draft engine's entry describes the code, and so changes with it."""
    return {
        name: model.entry.model_dump(mode="json", exclude_defaults=True)
        for name, model in plan.models.items()
        if model.entry and name != DRAFT
    }


def accept(
    batch: Batch, plan: Plan, alongside: Sequence[Write[Any]], opening: Event | None = None
) -> bool:
    """Store the batch together with the caller's own writes, and start it.

    `opening` is logged with it, and pushed before any slot can start. False, with nothing stored,
    if one of the caller's writes lost and has no refusal to raise.
    """
    generation = batch.generation
    # An outside machine needs its inputs in sRGB, its mask read and its prompt final. Those are a
    # worker's jobs.
    converted = all(source.media.input_key for source in plan.brief.sources)
    prepared = converted and not plan.polish and not generation.recipe.has("mask")
    entry = event_log.PendingEvent(opening, outbox=True) if opening else None
    if entry:
        generation.opening = entry.place
    slots = [
        transitions.accept(s, clock.now(), prepared=prepared and not entry) for s in batch.slots
    ]
    sources = {source.media.id: source for source in plan.brief.sources}
    offer = pools.Offer(slots)
    writes = [
        *alongside,
        *users.still_active(generation.owner),
        generation.create(),
        *ownership.made(generation.owner, GENERATION, generation.id, generation.key),
        *(slot.create() for slot in slots),
        *(library.add_reference(s.media, s.field, generation.id) for s in sources.values()),
        # Logged and not pushed: nobody can have subscribed to an id that is still unknown.
        event_log.PendingEvent(announcements.generation_updated(batch)).write,
        *([entry.write] if entry else []),
        *offer.writes,
    ]
    telemetry.tag(generation_id=generation.id)
    demand = pricing.demand_of(generation, slots)
    if not limits.commit_within(slots[0].accepted_for, demand, writes):
        return False
    offer.done()
    log.info("A generation was accepted", extra={"slots": len(slots)})
    if entry:
        _open(entry, slots, prepared)
    elif plan.polish or generation.recipe.inputs:
        # Work comes before the lease, so the worker must first see that it is still wanted.
        messages.wake(*slots)
    else:
        waiting = [slot for slot in slots if not slot.pool]
        queues.send(*(messages.inline(slot.message(), generation, slot) for slot in waiting))
    announcements.offered(*slots)
    return True


def _open(entry: event_log.PendingEvent, slots: Sequence[Slot], prepared: bool) -> None:
    """A message that does not say the opening was pushed has its worker push it first."""
    offered: list[Slot] = []
    try:
        entry.push()
        ready = [slot for slot in slots if slot.pool and prepared]
        for slot in ready:
            offered.append(transitions.accept(slot, clock.now(), prepared=True))
            offered[-1].replace().apply()
    except Exception:
        log.exception("A batch's opening was left to its workers")
        messages.wake(*slots)
    else:
        queues.send(*(replace(s.message(), more={OPENED: "yes"}) for s in slots if s not in ready))
    announcements.offered(*offered)
