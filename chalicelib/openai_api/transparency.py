"""`background: "transparent"`: only a model that can draw on transparency is asked to."""

import base64
from dataclasses import replace
from typing import Any

from chalicelib import generations
from chalicelib.core.errors import BadRequest
from chalicelib.core.owner import Owner
from chalicelib.generations import Brief, Plan, Strategy
from chalicelib.media.records import Media
from chalicelib.providers import registry
from chalicelib.providers.models import DRAFT, TRANSPARENT


def plan(owner: Owner, strategy: Strategy[Any], request: Any) -> Plan:
    def brief(owner: Owner, request: Any) -> Brief:
        found = strategy.brief(owner, request)
        return replace(found, transparent=True, options={**found.options, TRANSPARENT: True})

    try:
        made = generations.plan(owner, replace(strategy, brief=brief), request)
    except BadRequest as error:
        if error.code != "model_does_not_fit":
            raise
        # If the model cannot take the request on any background, this says why.
        usual = generations.plan(owner, strategy, request)
        raise _refusal(owner, usual) from None
    choice = made.choices[0]
    # Nothing is known of a pool's model.
    if choice.first.entry is None:
        raise _refusal(owner, made)
    # A draft must not take the place of a real model's picture.
    if request.model is None and choice.model == DRAFT:
        usual = generations.plan(owner, strategy, request)
        if usual.choices[0].model != DRAFT:
            raise _refusal(owner, usual)
    choice = replace(choice, fallbacks=[model for model in choice.fallbacks if model.entry])
    # No body of our own API would make it again.
    return replace(made, choices=[choice] * len(made.choices), request=None)


def is_in(media: Media) -> bool:
    """By the flag in its placeholder's WebP header, which keeps Pillow out of the API."""
    header = base64.b64decode((media.placeholder or "").partition(",")[2])
    return header[12:16] == b"VP8X" and bool(header[20] & 0x10)


def _refusal(owner: Owner, made: Plan) -> BadRequest:
    able = [
        model.id
        for model in registry.configured()
        if model.transparent
        and made.task_type in model.tasks
        and (not owner.grant or owner.grant.allows(model.id))
    ]
    message = (
        f"{made.choices[0].model} cannot make a transparent background. Name a model that can "
        f"({', '.join(able) or 'none is available'}), or leave background out and then cut the "
        "picture out with POST /api/v1/generations/background-fix"
    )
    return BadRequest.field("background", message, code="model_does_not_fit")
