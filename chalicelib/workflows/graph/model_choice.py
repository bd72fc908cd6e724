"""The model that runs a node whose `model` is one of nodetool's objects."""

from typing import Any

from chalicelib.core.errors import BadRequest
from chalicelib.core.owner import Owner
from chalicelib.core.schemas import GenerationWarning
from chalicelib.providers import registry
from chalicelib.providers.models import DRAFT
from chalicelib.providers.registry import Need, Resolved
from chalicelib.workflows.graph import values

# The same model, at a provider through which it can be called here.
_HOSTED = {"gemini/veo-3.1-generate-preview": "fal/fal-ai/veo3.1/image-to-video"}
# The same model's endpoint for starting from an image.
_FROM_IMAGE = {"fal/fal-ai/flux/dev": "fal/fal-ai/flux/dev/image-to-image"}


def find(owner: Owner, value: Any) -> Resolved | None:
    """None if the node names no model."""
    if (named := values.model(value)) is None:
        return None
    model = _HOSTED.get(named, named) if isinstance(value, dict) else named
    try:
        return registry.find(model, "model", owner.org)
    except BadRequest as error:
        if error.code != "model_not_configured" or owner.user is not None:
            raise
        route = "" if model == named else f"{named!r} runs through fal here, and "
        remedy = f"or give the node the model {DRAFT}, which needs no key"
        message = f"{route}{error.fields[0][1]}, {remedy}"
        raise BadRequest.field("model", message, code=error.code) from None


def chosen(owner: Owner, inputs: dict[str, Any], need: Need) -> tuple[Any, list[GenerationWarning]]:
    """The node's model, and a warning if it is not the one named.

    A model that is named by a string, or that has `params` written for it, is never replaced.
    """
    value = inputs.get("model")
    found = find(owner, value) if isinstance(value, dict) else None
    if not (found and found.entry):
        return value, []
    named = values.model(value)
    if found.id != named:
        return found.id, [_replaced(f"{named} runs through fal here, as {found.id}.")]
    misfit = found.entry.misfit(need.task_type, need.roles, transparent=need.transparent)
    if misfit is None or inputs.get("params"):
        return value, []
    others = registry.fitting_at(found.entry.provider, need, first=_FROM_IMAGE.get(found.id))
    if not others:
        return value, []
    # If the token allows none of them, planning refuses the first.
    other = next((m for m in others if not owner.grant or owner.grant.allows(m)), others[0])
    return other, [_replaced(f"{named} {misfit}, so {other} runs in its place.")]


def _replaced(message: str) -> GenerationWarning:
    return GenerationWarning(code="model_replaced", message=message)
