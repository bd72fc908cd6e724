"""A dry run of a graph, through the code that runs its nodes, before any image is paid for."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

from chalicelib import generations
from chalicelib.accounts import limits
from chalicelib.accounts.spending import Demand
from chalicelib.core.errors import ApiError, BadRequest, Forbidden
from chalicelib.core.owner import Owner
from chalicelib.generations import Plan
from chalicelib.workflows.graph import checks, nodes, outputs
from chalicelib.workflows.graph.checks import Step
from chalicelib.workflows.graph.images import Foreseen


class BadNode(BadRequest):
    """A node that is certain to fail, and the error that it would fail with."""

    def __init__(self, step: Step, cause: ApiError) -> None:
        fault = checks.fault(step["id"], f"has a bad {cause.message}")
        super().__init__(fault.message, code=fault.code, fields=fault.fields)
        self.step = step
        self.cause = cause


def check(owner: Owner, steps: list[Step], lent: Collection[str] = ()) -> None:
    """Raises `BadNode`, `Forbidden` for what a token does not allow, `LimitReached` if the graph's
    images would pass a daily quota or budget, or `model_not_priced`.
    """
    images = Foreseen(owner, lent)
    demands: list[Demand] = []
    values: dict[str, Any] = {}
    held: dict[str, Any] = {}
    for step in steps:
        kind, inputs = nodes.types()[step["type"]], checks.inputs_of(step, values)
        try:
            if kind.compute:
                value = kind.compute(images, inputs)
            else:
                assert kind.plan is not None
                plan = kind.plan(images, inputs)
                value = images.result_of(plan)
                demands.append(_priced(owner, plan))
            if step["is_output"]:
                held = outputs.added(held, step, value)
        except BadRequest as error:
            raise BadNode(step, error.as_told_to(owner.user)) from None
        except Forbidden as error:
            problem = f"node {step['id']!r} has a forbidden {error.message}"
            raise Forbidden.field("graph", problem) from None
        values[step["id"]] = value
    if demands:
        limits.require_for_the_day(owner, Demand.total(demands))


def _priced(owner: Owner, plan: Plan) -> Demand:
    """A size that is not known yet is priced as the smallest, so that no job is refused wrongly."""
    brief = plan.brief
    sources = [
        source
        if source.media.height
        else replace(source, media=source.media.but(width=1, height=1))
        for source in brief.sources
    ]
    sized = replace(brief, size=brief.size if all(brief.size) else (1, 1), sources=sources)
    batch = generations.draft_batch(owner, replace(plan, brief=sized))
    return generations.demand_of(batch.generation, batch.slots)
