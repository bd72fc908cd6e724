"""Which language model the settings, or a request, name."""

import importlib
import re

from chalicelib.core.errors import BadRequest, ConfigurationError
from chalicelib.core.settings import PREFIX, settings
from chalicelib.providers import registry
from chalicelib.providers.language.interface import LanguageModel
from chalicelib.providers.supported import PROVIDERS

OFF = "none"
# In order of preference, each with a cheap model.
_PROVIDERS = {name: p.language_model for name, p in PROVIDERS.items() if p.language_model}
# A name can become part of a URL's path, so no segment may be `..` or start a query.
_ID = re.compile(r"[a-z][a-z0-9_]*(/\w[\w.:@-]*)*", re.ASCII)
_LONGEST_ID = 200


def default() -> LanguageModel | None:
    """None if it is switched off or no provider is configured. Raises `ConfigurationError`."""
    chosen = settings().language_model.strip()
    if chosen.lower() == OFF:
        return None
    chosen = chosen or next(filter(registry.is_configured, _PROVIDERS), "")
    try:
        return named(chosen, f"{PREFIX}LANGUAGE_MODEL") if chosen else None
    except BadRequest as error:
        raise ConfigurationError(error.message) from None


def named(text: str, field: str) -> LanguageModel:
    """The model that a request's `field` asks for, as `gemini` or `gemini/<model>`."""
    provider, _, name = text.partition("/")
    if provider not in _PROVIDERS or len(text) > _LONGEST_ID or not _ID.fullmatch(text):
        choices = ", ".join(f"{known} (set {registry.SWITCHES[known]})" for known in _PROVIDERS)
        message = (
            f"{text[:_LONGEST_ID]!r} is not a language model. Give one of {choices}, "
            "alone or as provider/<model>"
        )
        raise registry.not_available(text[:_LONGEST_ID], field, message, "unknown_model")
    if not registry.is_configured(provider):
        message = f"{text!r} is not configured: set {registry.SWITCHES[provider]} for the server"
        raise registry.not_available(text, field, message, "model_not_configured")
    adapter = importlib.import_module(f"chalicelib.providers.{provider}.language")
    model: LanguageModel = adapter.model(name or _PROVIDERS[provider])
    return model
