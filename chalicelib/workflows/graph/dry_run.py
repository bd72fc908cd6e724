"""A dry run of a graph, through the code that runs its nodes, before any image is paid for."""

from collections.abc import Collection
from typing import Any

from chalicelib.accounts import limits
from chalicelib.core.errors import ApiError, BadRequest, Forbidden
from chalicelib.core.owner import Owner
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
    """Raises `BadNode`, `Forbidden` for what a token does not allow, or `LimitReached` if the
    graph's images would pass the daily quota.
    """
    images, slots = Foreseen(owner, lent), 0
    values: dict[str, Any] = {}
    held: dict[str, Any] = {}
    for step in steps:
        kind, inputs = nodes.types()[step["type"]], checks.inputs_of(step, values)
        try:
            if kind.compute:
                value = kind.compute(images, inputs)
            else:
                assert kind.plan is not None
                value, slots = images.result_of(kind.plan(images, inputs)), slots + 1
            if step["is_output"]:
                held = outputs.added(held, step, value)
        except BadRequest as error:
            raise BadNode(step, error.as_told_to(owner.user)) from None
        except Forbidden as error:
            problem = f"node {step['id']!r} has a forbidden {error.message}"
            raise Forbidden.field("graph", problem) from None
        values[step["id"]] = value
    if slots:
        limits.require_quota(owner, slots)
