"""Which model runs each slot, and which take over from it. All are checked on accepting."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from chalicelib.core.errors import BadRequest, Forbidden
from chalicelib.core.owner import Owner
from chalicelib.core.schemas import GenerationWarning
from chalicelib.generations.accept import grants, omissions
from chalicelib.generations.requests import CommonRequest
from chalicelib.providers import registry
from chalicelib.providers.models import DRAFT
from chalicelib.providers.registry import Need, Resolved


@dataclass(frozen=True)
class Choice:
    first: Resolved
    # They were written for the first model, and go to no other.
    params: Mapping[str, Any] | None = None
    warnings: Sequence[GenerationWarning] = ()
    fallbacks: Sequence[Resolved] = ()

    @property
    def model(self) -> str:
        return self.first.id

    @property
    def chain(self) -> tuple[Resolved, ...]:
        return self.first, *self.fallbacks


def choose(
    owner: Owner,
    model: str | None,
    params: Mapping[str, Any] | None,
    need: Need,
    field: str,
    fallbacks: Sequence[str] | None = None,
) -> Choice:
    """`field` names the model in the request. Its params and its fallbacks are beside it."""
    parent = field.removesuffix("model") if field.endswith(".model") else ""
    grants.require_params(owner, params, f"{parent}params")
    first = grants.model_for(owner, model, params, need, field)
    falls = model is None and first.id == DRAFT and registry.falls_to_draft(need)
    warnings = [omissions.DRAFT_ENGINE] if falls else []
    chain = {first.id: first}
    if fallbacks is None:
        # The request did not name these, so one that cannot take it is only left out.
        for name in first.entry.fallback if first.entry else ():
            try:
                chain.setdefault(name, grants.model_for(owner, name, None, need, "fallback"))
            except (BadRequest, Forbidden) as refusal:
                reason = refusal.as_told_to(owner.user).fields[0][1]
                warnings.append(omissions.fallback_skipped(name, reason))
    where = f"{parent}fallbackModels" if parent else "fallback_models"
    for index, name in enumerate(fallbacks or ()):
        chain.setdefault(name, grants.model_for(owner, name, None, need, f"{where}.{index}"))
    return Choice(first, params, warnings, list(chain.values())[1:])


def choices_of(owner: Owner, request: CommonRequest, need: Need) -> list[Choice]:
    def one(model: str | None, field: str) -> Choice:
        return choose(owner, model, request.params, need, field, request.fallback_models)

    if request.models is None:
        return [one(request.model, "model")] * request.batch_size
    if request.model is not None:
        raise BadRequest.field("models", "give model or models, not both")
    if len(request.models) != request.batch_size:
        message = f"has {len(request.models)} entries, but batch_size is {request.batch_size}"
        raise BadRequest.field("models", message)
    chosen: dict[str, Choice] = {}
    for index, model in enumerate(request.models):
        chosen[model] = chosen.get(model) or one(model, f"models.{index}")
    return [chosen[model] for model in request.models]
