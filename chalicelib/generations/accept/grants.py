"""What a user's token lets a request ask for. An admin may ask for anything."""

from collections.abc import Mapping
from typing import Any

from chalicelib.core.errors import BadRequest, Forbidden
from chalicelib.core.owner import Owner
from chalicelib.generations.state.records import Priority
from chalicelib.providers import registry
from chalicelib.providers.registry import Need, Resolved


def require_params(owner: Owner, params: Mapping[str, Any] | None, field: str) -> None:
    if params and owner.grant and not owner.grant.allow_params:
        raise Forbidden.field(field, "needs a token with allow_params")


def require_webhook(owner: Owner) -> None:
    if owner.grant:
        raise Forbidden.field("webhook_url", "cannot be sent by a user")


def require_priority(owner: Owner, priority: str) -> None:
    if owner.grant and priority == Priority.HIGH:
        raise Forbidden.field("priority", "cannot be high for a user")


def require_model(owner: Owner, model: str, field: str) -> None:
    if owner.grant and not owner.grant.allows(model):
        allowed = ", ".join(owner.grant.models)
        raise Forbidden.field(field, f"this token allows only {allowed}")


def require_judge(owner: Owner, judge: str) -> None:
    """No budget counts a language model, so a user cannot pick a dearer one than the server's."""
    if owner.grant:
        message = f"a user can name only the server's own judge or local, and not {judge}"
        raise Forbidden.field("evaluation_provider", message)


def model_for(
    owner: Owner, asked: str | None, params: Mapping[str, Any] | None, need: Need, field: str
) -> Resolved:
    """With none asked for: the default if the token allows it, or else its first that fits."""
    if asked is not None:
        require_model(owner, asked, field)
    if asked is not None or not (owner.grant and owner.grant.models):
        return registry.resolve(asked, params, need, field, owner.org)
    default = registry.default_of(need)
    refusals = []
    for model in sorted(owner.grant.models, key=lambda model: model != default):
        try:
            return registry.resolve(model, params, need, field, owner.org)
        except BadRequest as refusal:
            refusals.append(refusal)
    raise refusals[0]
