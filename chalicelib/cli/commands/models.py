"""`multitake models`."""

import json
import math
import os
from contextlib import AbstractContextManager
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

import typer

from chalicelib.cli.commands.jobs import AsJson
from chalicelib.cli.inputs.arguments import UsageError, check_text
from chalicelib.cli.output.terminal import print_table, say
from chalicelib.core.errors import MultitakeError

if TYPE_CHECKING:
    from multitake import ModelInfo, Multitake

app = typer.Typer(help="List the models at MULTITAKE_URL, and add or remove your organization's.")

ModelId = Annotated[
    str, typer.Argument(metavar="ID", callback=check_text, help="The model, as provider/name.")
]


class PriceUnit(StrEnum):
    IMAGE = "image"
    MEGAPIXEL = "megapixel"
    SECOND = "second"


@app.command("list")
def list_models(as_json: AsJson = False) -> None:
    """List the models that the server can call, and your organization's own."""
    with _remote() as client:
        models = list(client.models.list())
    if as_json:
        print(json.dumps([model.raw for model in models], indent=2))
    else:
        print_table([["MODEL", "FROM", "PRICE", "FALLBACK", "TASKS"], *map(_row, models)])


@app.command()
def add(
    model_id: ModelId,
    like: Annotated[
        str | None,
        typer.Option(
            metavar="ID", callback=check_text, help="Copy this model, whose inputs are the same."
        ),
    ] = None,
    price: Annotated[
        float | None, typer.Option(metavar="USD", help="Its price. A price is never copied.")
    ] = None,
    price_unit: Annotated[
        PriceUnit | None, typer.Option(help="What the price is for. The default is an image.")
    ] = None,
    fallback: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ID", callback=check_text, help="A model that takes over from it. Repeatable."
        ),
    ] = None,
    more: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="FIELD=VALUE",
            callback=check_text,
            help="Any other field of the entry, with a value in JSON or as text. Repeatable.",
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Add a model for your organization. It runs only when it is named.

    The server needs MULTITAKE_ORG_MODELS, which a local stack has on.
    """
    if price is not None and not math.isfinite(price):
        raise UsageError("--price must be a number of US dollars, such as 0.025.")
    named = {"like": like, "price": price, "price_unit": price_unit, "fallback": fallback or None}
    entry = dict(map(_field, more or []))
    entry |= {name: value for name, value in named.items() if value is not None}
    with _remote() as client:
        model = client.models.add(model_id, **entry)
    if as_json:
        print(json.dumps(model.raw, indent=2))
    say(f"{model.id} is added.")
    if model.unit_price is None:
        say("It has no price, so its cost is unknown, and no budget allows it.")
    if not model.configured:
        say(f"It cannot run yet: the server lacks a key or a region for {model.provider}.")


@app.command()
def remove(model_id: ModelId) -> None:
    """Remove a model that your organization added. Its generations go on."""
    if not model_id:
        raise UsageError("ID is empty.")
    with _remote() as client:
        client.models.remove(model_id)
    say(f"{model_id} is removed.")


def _remote() -> "AbstractContextManager[Multitake]":
    if not os.environ.get("MULTITAKE_URL"):
        raise MultitakeError("Set MULTITAKE_URL and MULTITAKE_API_KEY to the models' server.")
    from chalicelib.cli.runs import session

    return session.server(None, None)


def _field(text: str) -> tuple[str, Any]:
    from multitake.generated.requests import ModelEntryFields

    name, equals, value = text.partition("=")
    if not (name and equals):
        raise UsageError(f"--set takes FIELD=VALUE, and not {text!r}.")
    if name not in (known := ModelEntryFields.__annotations__):
        raise UsageError(f"--set knows no field {name!r}. It takes {', '.join(known)}.")
    try:
        parsed = json.loads(value)
        json.dumps(parsed, allow_nan=False, ensure_ascii=False).encode()  # Or it cannot be sent.
    except (ValueError, RecursionError):
        return name, value
    return name, parsed


def _row(model: "ModelInfo") -> list[str]:
    source = "own" if model.own else "server"
    price = "unknown" if model.unit_price is None else f"${model.unit_price:g}/{model.price_unit}"
    return [
        model.id,
        source if model.configured else f"{source}, not configured",
        price,
        ", ".join(model.fallback) or "-",
        ", ".join(model.task_types),
    ]
