"""The names by which OpenAI's clients know our models."""

from chalicelib.core.errors import NotFound
from chalicelib.core.routing import Call
from chalicelib.core.settings import settings
from chalicelib.openai_api.schemas import OpenAIModel
from chalicelib.providers.models import TaskType
from chalicelib.providers.routes import list_models

_OPENAIS = ("dall-e-", "gpt-image-")
# Some tools offer only names like OpenAI's, so the default model is listed under one.
_DEFAULT = "gpt-image-1"


def ours(name: str | None) -> str | None:
    """None stands for the default model."""
    if name in (aliases := settings().aliases):
        return aliases[name]
    return None if name is None or name.startswith(_OPENAIS) else name


def listed(call: Call) -> list[OpenAIModel]:
    aliases, grant = settings().aliases, call.owner.grant
    owners = {
        model.id: model.provider
        for model in list_models(call).items
        if model.configured and {TaskType.GENERATION, TaskType.EDITING} & set(model.task_types)
    }
    names = [name for name, model in aliases.items() if not grant or grant.allows(model)]
    names += [] if _DEFAULT in aliases else [_DEFAULT]
    owners |= dict.fromkeys(names, "multitake")
    return [OpenAIModel(id=name, owned_by=owner) for name, owner in owners.items()]


def find(call: Call, name: str) -> OpenAIModel:
    if ours(name) is None:
        return OpenAIModel(id=name, owned_by="multitake")
    for model in listed(call):
        if model.id == name:
            return model
    raise NotFound("model")
