"""`multitake doctor`: what this shell's environment would give a stack."""

import os
from typing import Annotated, Protocol, cast

import typer

from chalicelib.cli.output.terminal import print_table, say
from chalicelib.core.errors import MultitakeError

Rows = list[list[str]]
LANGUAGE_SECONDS = 60
_GREETING = {
    "type": "object",
    "properties": {"greeting": {"type": "string"}},
    "required": ["greeting"],
    "additionalProperties": False,
}


class _Checkable(Protocol):
    def check(self) -> str: ...


def doctor(
    live: Annotated[
        bool,
        typer.Option(
            "--live", help="Make cheap real calls to each provider and to the language model."
        ),
    ] = False,
) -> None:
    """Report which providers and models this environment configures."""
    from chalicelib.accounts.credentials import warnings_about
    from chalicelib.core.settings import settings
    from chalicelib.providers.variables import read_settings

    read_settings(os.environ)  # A bad value ends the command, as it would a stack.
    faults: list[str] = []
    sections = [
        _providers(live, faults),
        _default_models(faults),
        _fallbacks(faults),
        _others(live, faults),
    ]
    for number, rows in enumerate(filter(None, sections)):
        if number:
            print()
        print_table(rows)
    print(end="", flush=True)
    for warning in warnings_about(settings()):
        say(warning)
    for fault in faults:
        say(f"Error: {fault}")
    raise typer.Exit(1 if faults else 0)


def _providers(live: bool, faults: list[str]) -> Rows:
    from chalicelib.providers import registry

    rows = [["PROVIDER", "STATE"]]
    for name, switch in registry.SWITCHES.items():
        state = "configured"
        if not registry.is_configured(name):
            state = f"not configured: set {switch}"
        elif live:
            try:
                found = cast(_Checkable, registry.provider_of(f"{name}/x")).check()
                state = f"working: {found}"
            except MultitakeError as error:
                state = "configured, but the live call failed"
                faults.append(f"{name}: {error.message}")
        rows.append([name, state])
    return rows


def _default_models(faults: list[str]) -> Rows:
    from chalicelib.core.settings import settings
    from chalicelib.providers import registry, table

    try:
        table.models()
    except MultitakeError as error:
        faults.append(error.message)
        return []
    rows = [["TASK", "DEFAULT MODEL"]]
    for kind, model_id in registry.defaults().items():
        fault = _fault_of_default(kind, model_id)
        # A task that no configured model does is a gap, and not a mistake in the settings.
        if fault and getattr(settings(), f"default_model_{kind.lower()}"):
            faults.append(fault)
        elif fault:
            model_id = "none: no configured model does it"
        rows.append([kind, model_id])
    return rows


def _fallbacks(faults: list[str]) -> Rows:
    from chalicelib.providers import registry

    try:
        models = registry.configured()
    except MultitakeError:  # The table's fault is reported with the default models.
        return []
    rows = []
    for model in models:
        for name in model.fallback:
            state = "configured"
            try:
                registry.find(name, f"the fallback of {model.id}")
            except MultitakeError as error:
                state = "not configured"
                faults.append(error.message)
            rows.append([model.id, name, state])
    return [["MODEL", "FALLBACK", "STATE"], *rows] if rows else []


def _fault_of_default(kind: str, model_id: str) -> str | None:
    from chalicelib.core.settings import PREFIX
    from chalicelib.providers import registry, table
    from chalicelib.providers.models import TaskType

    task_type = TaskType.GENERATION if kind == "SKETCH" else TaskType(kind)
    roles = set() if kind == "GENERATION" else {"source"}
    # Other images, such as a try-on's product, are for each request to bring.
    if roles and kind != "SKETCH" and (model := table.models().get(model_id)):
        roles |= set(model.needs) - {"prompt", "image"}
    try:
        need = registry.Need(task_type, roles)
        registry.resolve(model_id, None, need, f"{PREFIX}DEFAULT_MODEL_{kind}")
    except MultitakeError as error:
        return error.message
    return None


def _language_model(live: bool, faults: list[str]) -> str:
    from chalicelib.providers import language

    try:
        model = language.default()
    except MultitakeError as error:
        faults.append(error.message)
        return "not usable"
    if model is None or not live:
        return model.id if model else "none"
    try:
        # For a JSON answer, which polishing and judging depend on.
        turns = [language.Turn("user", "Say hello.")]
        model.complete("Answer in one word.", turns, schema=_GREETING, timeout=LANGUAGE_SECONDS)
    except MultitakeError as error:
        faults.append(f"language model {model.id}: {error.message}")
        return f"{model.id}, but the live call failed"
    return f"{model.id}, working"


def _others(live: bool, faults: list[str]) -> Rows:
    from chalicelib.core.settings import settings

    callback_url = settings().callback_url
    return [
        ["Language model", _language_model(live, faults)],
        ["Model file", settings().models_file or "none: the shipped table alone"],
        [
            "Queue results",
            f"callbacks to {callback_url}, and polling" if callback_url else "polling",
        ],
    ]
