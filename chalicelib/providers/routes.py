"""The routes that list, add and remove models."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field

from chalicelib.core.errors import ErrorCode
from chalicelib.core.owner import Grant
from chalicelib.core.paging import Page
from chalicelib.core.routing import USERS, Call, Routes
from chalicelib.core.schemas import Answer
from chalicelib.providers import own_models, prices, registry
from chalicelib.providers.models import DRAFT, EXTERNAL, Model, PriceUnit, TaskType, pool_of
from chalicelib.providers.own_entries import ModelEntry
from chalicelib.providers.own_models import MAX_MODELS

routes = Routes(
    "Models",
    "A model is named `provider/name`. The model `local/draft` is the draft engine, which needs "
    "no key, and `external/<pool>` stands for machines of your own.",
)


class ModelInfo(Answer):
    """A model of the server's, or of your organization's own."""

    id: str = Field(description="The name to give as a request's `model`.")
    provider: str = Field(description="Who runs the model. It is the first part of `id`.")
    task_types: list[str] = Field(
        description="The task types that it does, such as `GENERATION` and `EDITING`."
    )
    default_for: list[str] = Field(
        description="The task types that use it when a request names no model. `SKETCH` stands "
        "for a `GENERATION` from a source image."
    )
    needs: list[str] = Field(
        description="What a request must have: `prompt`, an image in a role such as `source`, or "
        "`image` for any image."
    )
    seeded: bool = Field(
        description="Whether it takes a seed. If it does not, the same seed can give another image."
    )
    draft: bool = Field(
        description="Whether it is the draft engine, which processes images and calls no AI model."
    )
    price: float | None = Field(
        description="The US dollars that an image of one megapixel costs. It is null when the "
        "model has no price, or is priced by the second."
    )
    unit_price: float | None = Field(
        description="The US dollars that each `price_unit` costs. It is null when the model has "
        "no price."
    )
    price_unit: PriceUnit | None = Field(
        description="What `unit_price` pays for: an image, a megapixel or a second of video. A "
        "model with no price has no unit."
    )
    own: bool = Field(description="Whether your organization added it, and so can remove it.")
    configured: bool = Field(
        description="Whether the server can call it. It is false only for one of your own whose "
        "provider the server has no key for, or whose `regions` lack the server's."
    )
    fallback: list[str] = Field(
        description="The models that take over from it, in order, unless a request names its own."
    )

    @classmethod
    def of(
        cls,
        model: Model,
        defaults: dict[str, str],
        grant: Grant | None = None,
        *,
        own: bool = False,
    ) -> ModelInfo:
        return cls(
            id=model.id,
            provider=model.provider,
            task_types=list(model.tasks),
            default_for=[kind for kind, model_id in defaults.items() if model_id == model.id],
            needs=list(model.needs),
            seeded=model.seed is not None,
            draft=model.id == DRAFT,
            price=prices.of_an_image(model),
            unit_price=model.price,
            price_unit=None if model.price is None else model.price_unit,
            own=own,
            configured=not own or bool(registry.callable_of([model])),
            fallback=[name for name in model.fallback if not grant or grant.allows(name)],
        )

    @classmethod
    def of_pool(cls, model_id: str, defaults: dict[str, str]) -> ModelInfo:
        """All that is known of a pool is what it is the default for."""
        kinds = [kind for kind, default in defaults.items() if default == model_id]
        return cls(
            id=model_id,
            provider=EXTERNAL.rstrip("/"),
            task_types=sorted({TaskType.GENERATION if k == "SKETCH" else k for k in kinds}),
            default_for=kinds,
            needs=[],
            seeded=True,
            draft=False,
            price=0,
            unit_price=0,
            price_unit="image",
            own=False,
            configured=True,
            fallback=[],
        )


@routes.route("GET", "/api/v1/models", roles=USERS)
def list_models(call: Call) -> Page[ModelInfo]:
    """List the models that are configured

    These are the draft engine and the models whose provider the server has a key for, and then
    your organization's own. A pool is listed only if it is a default model. A user gets only those
    that their token allows. They all come on one page.
    """
    defaults, grant = registry.defaults(), call.owner.grant
    added = own_models.of(call.org)
    items = [ModelInfo.of(m, defaults, grant) for m in registry.configured() if m.id not in added]
    pools = sorted({model_id for model_id in defaults.values() if pool_of(model_id)})
    items += [ModelInfo.of_pool(model_id, defaults) for model_id in pools]
    items += [ModelInfo.of(own, {}, grant, own=True) for own in added.values()]
    if grant:
        items = [item for item in items if item.configured and grant.allows(item.id)]
    return Page[ModelInfo](items=items, next_cursor=None)


_TURNED_OFF = ErrorCode(403, "forbidden", "The server does not have `MULTITAKE_ORG_MODELS` on.")
_ModelId = Annotated[
    str,
    Field(
        description="The model's id. Its slashes can be percent-encoded or plain.",
        examples=["fal/fal-ai/flux/dev"],
    ),
]


@routes.route(
    "POST",
    "/api/v1/models",
    status=201,
    errors=[
        _TURNED_OFF,
        ErrorCode(400, "unknown_model", "`like` or `fallback` names no model."),
        ErrorCode(409, "model_id_taken", "The server has this id, or you have, for another entry."),
        ErrorCode(409, "too_many_models", f"The organization has {MAX_MODELS} models already."),
    ],
)
def add_model(call: Call, body: ModelEntry) -> ModelInfo:
    """Add a model for your organization

    It can be used at once, and runs only when it is named. It runs with the server's key for its
    provider, so the server must have `MULTITAKE_ORG_MODELS` on, and the entry cannot name a host
    or a key. The provider is not asked whether the model exists. The same entry can be sent again.
    To change one, remove it first.
    """
    return ModelInfo.of(own_models.add(call.org, body), {}, own=True)


@routes.route("DELETE", "/api/v1/models/{id+}", status=204, errors=[_TURNED_OFF])
def remove_model(call: Call, id: _ModelId) -> None:
    """Remove a model that your organization added

    A generation that has been accepted keeps the entry and its price, for its retries too. An
    entry that has this one as a `fallback` goes without it, and its generations get a warning.
    """
    own_models.remove(call.org, id)
