"""What a slot can cost, and what its image did."""

import logging
from collections.abc import Mapping, Sequence
from typing import Any

from chalicelib.accounts import spending
from chalicelib.accounts.spending import Demand, Reservation
from chalicelib.core.owner import Owner
from chalicelib.generations.state.recipes import Recipe
from chalicelib.generations.state.records import Generation, Slot
from chalicelib.generations.state.tries import Link
from chalicelib.media.records import Media
from chalicelib.providers import mapping, prices, table
from chalicelib.providers.mapping import Size
from chalicelib.providers.models import Model, pool_of

log = logging.getLogger(__name__)

# The entry of a result's metadata. The worker writes it, since it has the recipe at hand.
COST = "estimated_cost"


def price_of(
    model_id: str,
    model: Model | None,
    params: Mapping[str, Any] | None,
    recipe: Recipe,
    inputs: Sequence[Media] | None,
) -> int | None:
    """Of one attempt, in millionths of a dollar. Without `inputs`, they are read if they count."""
    if model is None:
        return 0 if pool_of(model_id) else None
    expected = prices.expected_size(model, _asked(recipe), params or {})
    usd = _cost(model, params, recipe, expected, inputs)
    return None if usd is None else spending.to_micros(usd)


def reservation(
    owner: Owner, recipe: Recipe, links: Sequence[Link], day: int, made_before: int = 0
) -> Reservation:
    """The most that a run can cost. An attempt that follows a billed failure reserves its own."""
    images = max(1, recipe.review.max_attempts - made_before) if recipe.review else 1
    micros = images * max(link.price or 0 for link in links)
    return Reservation(
        day=day, price=links[0].price, images=images, micros=micros, grant=owner.grant
    )


def demand_of(generation: Generation, slots: Sequence[Slot]) -> Demand:
    """What opening these slots asks of the limits."""
    links = [link for slot in slots for link in slot.links]
    return Demand(
        day=slots[0].reservation.day,
        slots=len(slots),
        images=sum(slot.reservation.images for slot in slots),
        micros=sum(slot.reservation.micros for slot in slots),
        unpriced=[link.model for link in links if link.price is None],
        self_priced=[link.model for link in links if link.model in generation.own_models],
    )


def estimate(slot: Slot, recipe: Recipe, model: Model, made: Size | None) -> float | None:
    """In US dollars. `made` is the size that the model gave, if that is not the one asked for.

    It is the price at which the slot was accepted, unless that was for another size.
    """
    made = made or _asked(recipe)
    accepted = slot.reservation.price if slot.reservation else None
    expected = prices.expected_size(model, _asked(recipe), slot.params or {})
    if accepted is None or prices.differ(model, made, expected):
        return _cost(model, slot.params, recipe, made, None)
    return spending.to_usd(accepted)


def cost_of(slot: Slot, metadata: Mapping[str, Any]) -> float | None:
    """What the attempt cost in US dollars, or None if that is not known, given its result's."""
    if slot.pool:
        return 0
    if COST in metadata:
        cost: float | None = metadata[COST]
        return cost
    if slot.reservation and slot.reservation.price is not None:
        return spending.to_usd(slot.reservation.price)
    model = table.models().get(slot.model)
    return prices.of_an_image(model) if model else None


def with_result(slot: Slot, metadata: Mapping[str, Any]) -> Slot:
    """An attempt is charged its price when it starts. This corrects that to what it cost."""
    held, cost = slot.reservation, cost_of(slot, metadata)
    if held is None or cost is None:
        return slot
    micros = spending.to_micros(cost)
    return slot.but(
        reservation=held.adding(spent=micros - (held.price or 0)),
        history=slot.past.billing(held.price, -1).billing(micros),
    )


def _asked(recipe: Recipe) -> Size:
    return recipe.width, recipe.height


def _cost(
    model: Model,
    params: Mapping[str, Any] | None,
    recipe: Recipe,
    made: Size,
    inputs: Sequence[Media] | None,
) -> float | None:
    return prices.cost(
        model,
        asked=_asked(recipe),
        made=made,
        inputs=_input_sizes(recipe, model, inputs) if model.price_extra_megapixel else [],
        options=recipe.options,
        params=params or {},
    )


def _input_sizes(recipe: Recipe, model: Model, found: Sequence[Media] | None) -> list[Size]:
    roles = [image.role for image in recipe.inputs]
    sent = mapping.sent_images(model, roles, _asked(recipe))
    # A mask is sent at the size of the source, which comes first.
    ids = [recipe.inputs[0 if roles[index] == "mask" else index].media_id for index in sent]
    if found is None:
        try:
            found = Media.read_many(map(Media.key_of, dict.fromkeys(ids)))
        except Exception:  # A low estimate is better than a paid image that is not stored.
            log.exception("The inputs could not be read, so they are left out of a cost")
            return []
    sizes = {media.id: (media.width, media.height) for media in found}
    return [sizes[media_id] for media_id in ids if media_id in sizes]
