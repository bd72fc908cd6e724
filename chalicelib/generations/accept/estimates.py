"""A dry run: every check that accepting makes, and what the request would cost."""

from pydantic import Field

from chalicelib.accounts import limits, spending
from chalicelib.core.owner import Owner
from chalicelib.core.schemas import Answer, GenerationWarning
from chalicelib.generations.accept import dispatch
from chalicelib.generations.accept.plans import Plan
from chalicelib.generations.state import pricing


class Estimate(Answer):
    """What a request would do. Nothing has been created, reserved or paid for."""

    models: list[str] = Field(description="The model that each slot would start with.")
    fallback_models: list[list[str]] = Field(
        description="For each slot, the models that would take over from its first, in order."
    )
    prompt: str = Field(
        description="The prompt that the model would get. With `auto_generate_prompt`, a language "
        "model may still reword it."
    )
    estimated_cost_usd: float | None = Field(
        description="What one image from each slot's first model would cost, in US dollars. It is "
        "null if one of those models has no price."
    )
    reserved_cost_usd: float | None = Field(
        description="What a budget would hold back for it: every agentic attempt, at the price of "
        "the dearest model of each slot. It is null if any of the models has no price."
    )
    warnings: list[GenerationWarning] = Field(
        description="The `warnings` that the generation would have."
    )


def estimate(owner: Owner, plan: Plan) -> Estimate:
    """Open slots come and go, so the limit on them is the one thing that is not checked."""
    batch = dispatch.draft(owner, plan)
    demand = pricing.demand_of(batch.generation, batch.slots)
    limits.require_for_the_day(owner, demand)
    prices = [price for slot in batch.slots if (price := slot.reservation.price) is not None]
    return Estimate(
        models=[choice.model for choice in plan.choices],
        fallback_models=[[other.id for other in choice.fallbacks] for choice in plan.choices],
        prompt=plan.prompt,
        estimated_cost_usd=(
            spending.to_usd(sum(prices)) if len(prices) == len(batch.slots) else None
        ),
        reserved_cost_usd=None if demand.unpriced else spending.to_usd(demand.micros),
        warnings=list(batch.generation.recipe.warnings),
    )
