"""Which providers are configured, and which model a request gets."""

import importlib
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from chalicelib.core.errors import BadRequest
from chalicelib.core.settings import settings
from chalicelib.providers import mapping, own_models, table, variables
from chalicelib.providers.failures import NotConfigured
from chalicelib.providers.models import DRAFT, EXTERNAL, POOL_PATTERN, Model, TaskType, pool_of
from chalicelib.providers.supported import PROVIDERS

if TYPE_CHECKING:
    from chalicelib.providers.tasks import Provider

# The name of the variable that configures each provider.
SWITCHES = {name: provider.switch.name for name, provider in PROVIDERS.items()}
# The draft engine's name as a provider. It has nothing to configure, and so no descriptor.
_LOCAL = DRAFT.partition("/")[0]


@dataclass(frozen=True)
class Need:
    """What a request asks of a model."""

    task_type: str
    roles: Collection[str] = ()
    has_prompt: bool = True
    transparent: bool = False
    # Of the image in each role, and of the result. Sides are 0 where they are not known.
    sizes: Sequence[mapping.Size] = ()
    output: mapping.Size = (0, 0)


@dataclass(frozen=True)
class Resolved:
    """A model that a request may run. A pool has no `entry`."""

    id: str
    entry: Model | None = None
    # Its organization added it, and so gave it its price.
    own: bool = False


def is_configured(provider: str) -> bool:
    return provider == _LOCAL or bool(variables.given(PROVIDERS[provider].switch))


def configured() -> list[Model]:
    return callable_of(table.models().values())


def callable_of(models: Iterable[Model]) -> list[Model]:
    usable = {name: _region_of(name) for name in (_LOCAL, *PROVIDERS) if is_configured(name)}
    return [m for m in models if m.provider in usable and m.is_offered_in(usable[m.provider])]


def provider_of(model_id: str) -> "Provider":
    """Raises `NotConfigured`."""
    name = _configured_provider(model_id)
    module = "draft.engine" if name == _LOCAL else f"{name}.images"
    provider: Provider = importlib.import_module(f"{__package__}.{module}").provider()
    return provider


def base_url_of(model_id: str) -> str:
    """Where results may be downloaded from even if it is not public. Raises `NotConfigured`."""
    name = _configured_provider(model_id)
    return "" if name == _LOCAL else variables.value(PROVIDERS[name].base_url)


def _configured_provider(model_id: str) -> str:
    name = model_id.partition("/")[0]
    if not is_configured(name):
        raise NotConfigured(f"{model_id} is no longer configured: set {SWITCHES[name]}.")
    return name


def _region_of(provider: str) -> str | None:
    variable = None if provider == _LOCAL else PROVIDERS[provider].region
    return variables.value(variable) if variable else None


def timeout_of(model: Model) -> float:
    return settings().provider_timeout_seconds or model.timeout_seconds


def default_for(task_type: str, roles: Collection[str] = (), *, transparent: bool = False) -> str:
    return default_of(Need(task_type, roles, transparent=transparent))


def default_of(need: Need) -> str:
    return _default(need) or DRAFT


def falls_to_draft(need: Need) -> bool:
    """Whether a request that names no model gets the draft engine though a provider is set up."""
    return any(map(is_configured, PROVIDERS)) and _default(need) is None


def _default(need: Need) -> str | None:
    from_image = need.task_type == TaskType.GENERATION and "source" in need.roles
    kind = "sketch" if from_image else need.task_type.lower()
    if chosen := str(getattr(settings(), f"default_model_{kind}", "")):
        return chosen
    # A model would only approximate an adjustment that the draft engine makes exactly, for free.
    if need.task_type == TaskType.IMAGE_ADJUSTER:
        return DRAFT
    return next((model.id for model in _fitting(need) if model.default), None)


def fitting_at(provider: str, need: Need, first: str | None = None) -> list[str]:
    """The provider's models that can be the default for this need, best first.

    `first` leads them if it fits, and then the server's default if it is this provider's.
    """
    leading = first, _default(need)
    theirs = [m for m in _fitting(need) if m.provider == provider]
    names = [model.id for model in theirs if model.default or model.id in leading]
    return sorted(names, key=lambda name: [name != leader for leader in leading])


def _fitting(need: Need) -> list[Model]:
    def drawbacks(model: Model) -> tuple[bool, ...]:
        unsent = (role in need.roles and not model.takes(role) for role in ("product", "mask"))
        return _refusal_of_shapes(model, need) is not None, *unsent

    fitting = [
        m
        for m in configured()
        if m.misfit(need.task_type, need.roles, transparent=need.transparent) is None
    ]
    return sorted(fitting, key=drawbacks)


def _refusal_of_shapes(model: Model, need: Need) -> str | None:
    roles = list(need.roles)
    for index in mapping.sent_images(model, roles, need.output) if need.sizes else ():
        role, size = roles[index], need.sizes[index]
        # A mask is sent at the source's size.
        if role != "mask" and (refusal := mapping.refusal_of_shape(model, size)):
            return f"{refusal}, and the {role} image is {size[0]} by {size[1]}"
    return None


def defaults() -> dict[str, str]:
    """Each task type's default model. SKETCH is a GENERATION from a source image."""
    found = {str(kind): default_for(kind, ["source"]) for kind in sorted(table.task_types())}
    return found | {"GENERATION": default_for(TaskType.GENERATION), "SKETCH": found["GENERATION"]}


def find(model_id: str, field: str, org: str | None = None) -> Resolved:
    """The pool or the configured model that a request's `field` names.

    Only an id that the server's table lacks or gives up is looked for among the organization's.
    """
    if re.fullmatch(POOL_PATTERN, pool_of(model_id) or ""):
        return Resolved(model_id)
    model = table.models().get(model_id)
    provider = model_id.partition("/")[0]
    if provider in SWITCHES and not is_configured(provider):
        message = f"{model_id!r} is not configured: set {SWITCHES[provider]} for the server"
        raise not_available(model_id, field, message, "model_not_configured")
    own = False
    if org is not None and provider in SWITCHES and not table.reserves(model_id):
        theirs = own_models.of(org).get(model_id)
        model, own = theirs or model, theirs is not None
    if model is None:
        how = "POST /api/v1/models or " if settings().org_models else ""
        message = (
            f"{model_id!r} is not a known model. GET /api/v1/models lists them; add one with "
            f"{how}MULTITAKE_MODELS_FILE, or use {EXTERNAL}<pool> for a machine of your own"
        )
        raise not_available(model_id, field, message, "unknown_model")
    variable = None if provider == _LOCAL else PROVIDERS[provider].region
    if variable and not model.is_offered_in(region := variables.value(variable)):
        message = (
            f"{model_id!r} is not offered in {region}: set {variable.name} to "
            f"{' or '.join(model.regions)} for the server"
        )
        raise not_available(model_id, field, message, "model_not_configured")
    return Resolved(model_id, model, own)


def not_available(model_id: str, field: str, message: str, code: str) -> BadRequest:
    """`message` tells the operator what to set, which a user is not told."""
    refusal = BadRequest.field(field, message, code=code)
    return refusal.telling_users(f"{model_id!r} is not available here")


def resolve(
    asked: str | None,
    params: Mapping[str, Any] | None,
    need: Need,
    field: str,
    org: str | None = None,
) -> Resolved:
    """The model that a request's `field` asks for. Whatever would waste a paid call is a 400."""
    model_id = default_of(need) if asked is None else asked
    # An organization's own model is never a default, even if a setting has its id.
    found = find(model_id, field, None if asked is None else org)
    if (model := found.entry) is None:
        return found
    reason = model.misfit(need.task_type, need.roles, transparent=need.transparent)
    reason = reason or _refusal_of_shapes(model, need)
    if reason is None and "prompt" in model.needs and not need.has_prompt:
        reason = "needs a prompt"
    if reason is None and (taken := sorted(model.reserved & (params or {}).keys())):
        reason = f"gets {taken[0]!r} from the request's own fields, so params cannot set it"
    if reason:
        raise BadRequest.field(field, f"{model_id} {reason}", code="model_does_not_fit")
    return found
