"""Settings, read once from `MULTITAKE_*` environment variables."""

import os
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from chalicelib.core.errors import ConfigurationError

PREFIX = "MULTITAKE_"
# The stack sets these for its own handlers; the other fields are the user's.
WIRING = (
    "table",
    "bucket",
    "tasks_queue_url",
    "ingest_queue_url",
    "webhooks_queue_url",
    "media_url",
    "distribution_id",
    "socket_url",
    "connections_url",
    "secrets_path",
    "stage",
)


def _split(value: Any) -> Any:
    if isinstance(value, str):
        return tuple(part.strip() for part in value.split(",") if part.strip())
    return value


def _check_aliases(entries: tuple[str, ...]) -> tuple[str, ...]:
    names = set()
    for entry in entries:
        name, _, model = (part.strip() for part in entry.partition("="))
        if not name or "/" not in model.strip("/") or len(model) > 200:
            raise ValueError(f"{entry!r} must be name=provider/model, as in dall-e-3=local/draft")
        if name in names:
            raise ValueError(f"{name!r} is given twice")
        names.add(name)
    return entries


Names = Annotated[tuple[str, ...], BeforeValidator(_split)]
Url = Annotated[
    str, Field(pattern=r"^https?://[^\s/?#]+[^\s?#]*$"), AfterValidator(lambda u: u.rstrip("/"))
]
Origins = Annotated[Names, AfterValidator(lambda names: tuple(n.rstrip("/") for n in names))]


class Settings(BaseModel):
    model_config = ConfigDict(frozen=True)

    table: str = ""
    bucket: str = ""
    tasks_queue_url: str = ""
    ingest_queue_url: str = ""
    webhooks_queue_url: str = ""
    media_url: str = ""
    distribution_id: str = ""
    socket_url: str = ""
    connections_url: str = ""
    secrets_path: str = ""
    stage: str = "local"

    # What these were read from, for the variables that a feature declares itself. It has secrets.
    environment: Mapping[str, str] = Field(default_factory=dict, repr=False)

    log_format: Literal["json", "text"] = "json"
    cors_origins: Origins = ()
    lease_seconds: int = Field(default=300, ge=1, le=86_400)
    claim_deadline_seconds: int = Field(default=86_400, ge=1, le=7 * 86_400)
    retry_base_seconds: float = Field(default=2, ge=0, le=300)
    prewarm_cdn: bool = False
    # Unset, a master stays as long as its media. With 0, none is kept.
    master_days: int | None = Field(default=None, ge=0, le=36_500)
    embed_recipe: bool = False
    allow_private_imports: bool = False

    allow_private_webhooks: bool = False
    # It has to end well inside the timeout of the function that delivers.
    webhook_timeout_seconds: float = Field(default=15, gt=0, le=20)

    max_open_slots: int = Field(default=1000, ge=0)
    daily_image_quota: int = Field(default=10_000, ge=0)
    daily_budget_usd: float | None = Field(default=None, ge=0, le=1_000_000_000)
    user_max_open_slots: int = Field(default=32, ge=0)
    user_daily_image_quota: int = Field(default=200, ge=0)
    user_daily_uploads: int = Field(default=200, ge=0)
    user_daily_exports: int = Field(default=200, ge=0)
    user_daily_chat_messages: int = Field(default=500, ge=0)

    # These size a deployment's template. No handler reads them.
    lambda_concurrency: int = Field(default=1000, ge=10)
    provisioned_pollers: bool = False
    api_rate: int = Field(default=200, ge=1)
    socket_rate: int = Field(default=1000, ge=1)

    max_concurrent_jobs: int = Field(default=4, ge=1, le=10_000)
    job_timeout_seconds: int = Field(default=3600, ge=1, le=7 * 86_400)

    models_file: str = ""
    default_model_generation: str = ""
    default_model_sketch: str = ""
    default_model_editing: str = ""
    default_model_refine: str = ""
    default_model_video_generation: str = ""
    default_model_background_fix: str = ""
    default_model_face_enhancer: str = ""
    default_model_image_adjuster: str = ""
    default_model_detail_enhancer: str = ""
    model_aliases: Annotated[Names, AfterValidator(_check_aliases)] = ()
    language_model: str = ""
    single_image_for_minor_edits: bool = False
    provider_timeout_seconds: float | None = Field(default=None, gt=0, le=6 * 3600)
    # The addresses of a task's inputs last six hours.
    provider_queue_seconds: int = Field(default=2 * 3600, ge=1, le=5 * 3600)
    rate_limit_wait_seconds: int = Field(default=86_400, ge=0, le=7 * 86_400)
    org_models: bool = False
    callback_url: Url = ""

    oidc_issuer: str = Field(
        default="", pattern=r"^(https://\S+|http://(127\.0\.0\.1|localhost)(:\d+)?(/\S*)?)$"
    )
    oidc_audience: Names = ()
    oidc_org_claim: str = "org"
    # Unless one is chosen, a JWT is an admin's.
    oidc_role: Literal["admin", "user"] | None = None

    @model_validator(mode="after")
    def _oidc_is_whole(self) -> "Settings":
        if self.oidc_issuer and not self.oidc_audience:
            raise ValueError(f"{PREFIX}OIDC_ISSUER needs {PREFIX}OIDC_AUDIENCE")
        return self

    @property
    def aliases(self) -> dict[str, str]:
        pairs = (entry.partition("=") for entry in self.model_aliases)
        return {name.strip(): model.strip() for name, _, model in pairs}

    @classmethod
    def from_environment(cls, environment: Mapping[str, str]) -> "Settings":
        values: dict[str, Any] = {
            name: environment[PREFIX + name.upper()]
            for name in cls.model_fields
            if environment.get(PREFIX + name.upper())
        }
        try:
            return cls.model_validate(values | {"environment": dict(environment)})
        except ValidationError as error:
            faults = (
                "".join(f"{PREFIX}{str(name).upper()}: " for name in fault["loc"][:1])
                + fault["msg"].removeprefix("Value error, ")
                for fault in error.errors()
            )
            raise ConfigurationError("; ".join(faults)) from None


def user_variables() -> list[str]:
    """The variables of `Settings` that a user may set. Providers declare their own."""
    names = (name for name in Settings.model_fields if name not in (*WIRING, "environment"))
    return [PREFIX + name.upper() for name in names]


_current: Settings | None = None


def use(replacement: Settings | None) -> None:
    """Replace the settings; with None they are read from the environment again."""
    global _current
    _current = replacement


def settings() -> Settings:
    global _current
    if _current is None:
        _current = Settings.from_environment(os.environ)
    return _current
