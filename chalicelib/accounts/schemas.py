"""Tokens in requests and answers."""

from typing import Annotated

from pydantic import Field

from chalicelib.core.owner import Grant
from chalicelib.core.schemas import Answer, Body, Time, UserId, examples


class TokenLimits(Body):
    """What the user may spend. Use is counted for the user, across all of their tokens."""

    max_open_slots: int | None = Field(
        default=None,
        ge=0,
        le=1_000_000,
        description="The most slots that the user can have open at once. The default is the "
        "server's, which is 32 unless it is set.",
    )
    daily_image_quota: int | None = Field(
        default=None,
        ge=0,
        le=1_000_000_000,
        description="The most slots that the user can start in one UTC day. The default is the "
        "server's, which is 200 unless it is set.",
    )
    daily_budget_usd: float | None = Field(
        default=None,
        ge=0,
        le=1_000_000_000,
        description="The most US dollars that the user can spend in one UTC day. By default there "
        "is no budget.",
    )


class TokenRequest(Body):
    """Your backend's request for a credential that one of your users can hold."""

    model_config = examples({"user_id": "ann", "limits": {"daily_image_quota": 50}})

    user_id: UserId = Field(
        description="Your own name for the user. People who share one share all their work."
    )
    ttl_seconds: int = Field(
        default=900, ge=1, le=86_400, description="How many seconds the token lasts."
    )
    models: list[Annotated[str, Field(min_length=1, max_length=200)]] | None = Field(
        default=None,
        max_length=20,
        description="The only models that the user may run. By default, or if it is empty, the "
        "user may run any.",
    )
    allow_params: bool = Field(
        default=False,
        description="Whether the user may send `params`, which can change what a model costs and "
        "turn its safety checks off.",
    )
    limits: TokenLimits | None = Field(default=None, description="The user's own limits.")

    @property
    def grant(self) -> Grant:
        limits = self.limits.model_dump() if self.limits else {}
        return Grant(models=tuple(self.models or ()), allow_params=self.allow_params, **limits)


class Token(Answer):
    """A credential that sees and spends only what is its user's."""

    token: str = Field(description="Send this as `Authorization: Bearer <token>`.")
    expires_at: Time = Field(description="When the token stops working.")
