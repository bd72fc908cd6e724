"""The route that lists models."""

from __future__ import annotations

from pydantic import Field

from chalicelib.core.paging import Page
from chalicelib.core.routing import USERS, Call, Routes
from chalicelib.core.schemas import Answer
from chalicelib.providers import prices, registry
from chalicelib.providers.models import DRAFT, Model, PriceUnit

routes = Routes(
    "Models",
    "A model is named `provider/name`. The model `local/draft` is the draft engine, which needs "
    "no key, and `external/<pool>` stands for machines of your own.",
)


class ModelInfo(Answer):
    """A model that this server can call."""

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

    @classmethod
    def of(cls, model: Model, defaults: dict[str, str]) -> ModelInfo:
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
        )


@routes.route("GET", "/api/v1/models", roles=USERS)
def list_models(call: Call) -> Page[ModelInfo]:
    """List the models that are configured

    These are the draft engine and the models whose provider the server has a key for. Pools are not
    listed. A user gets only those that their token allows. They all come on one page.
    """
    defaults, grant = registry.defaults(), call.owner.grant
    allowed = (model for model in registry.configured() if not grant or grant.allows(model.id))
    items = [ModelInfo.of(model, defaults) for model in allowed]
    return Page[ModelInfo](items=items, next_cursor=None)
