"""`multitake limits`."""

import re
from typing import Annotated

import typer

from chalicelib.cli.commands.deploy import Region
from chalicelib.cli.commands.stacks import Data, Stage, attached
from chalicelib.cli.output.terminal import print_table
from chalicelib.core.errors import MultitakeError

DEFAULT = "default"


def _checked(text: str | None) -> str | None:
    if text is not None and text != DEFAULT and not re.fullmatch(r"[0-9]{1,12}", text):
        raise typer.BadParameter(f"give a whole number of up to 12 digits, or {DEFAULT}.")
    return text


def _checked_dollars(text: str | None) -> str | None:
    if text not in (None, DEFAULT) and not re.fullmatch(r"[0-9]{1,9}(\.[0-9]{1,6})?", text or ""):
        raise typer.BadParameter(f"give US dollars, such as 25 or 0.50, or {DEFAULT}.")
    return text


def limits(
    org: Annotated[str, typer.Option(metavar="NAME", help="The organization.")],
    max_open_slots: Annotated[
        str | None,
        typer.Option(metavar="N|default", callback=_checked, help="Slots open at once."),
    ] = None,
    daily_image_quota: Annotated[
        str | None,
        typer.Option(metavar="N|default", callback=_checked, help="Images started in a UTC day."),
    ] = None,
    daily_budget_usd: Annotated[
        str | None,
        typer.Option(
            metavar="USD|default", callback=_checked_dollars, help="Dollars spent in a UTC day."
        ),
    ] = None,
    data: Data = None,
    stage: Stage = None,
    region: Region = None,
) -> None:
    """Show an organization's limits, or give it its own.

    A change applies at once. 0 refuses all new work, or as a budget all that is not free, and
    default goes back to the stack's setting.
    """
    given = {"max_open_slots": max_open_slots, "daily_image_quota": daily_image_quota}
    changes = {name: None if text == DEFAULT else int(text) for name, text in given.items() if text}
    with attached(data, stage, region):
        from chalicelib.accounts.keys import is_org_name
        from chalicelib.accounts.limits import current_usage, set_own
        from chalicelib.accounts.records import Organization
        from chalicelib.accounts.spending import dollars, to_micros

        # Setting a misspelt name's limits would look like success and hold nobody back.
        if not is_org_name(org) or Organization.read(Organization.key_of(org)) is None:
            raise MultitakeError(f"There is no organization {org!r}. See `multitake keys list`.")
        if usd := daily_budget_usd:
            changes["daily_budget"] = None if usd == DEFAULT else to_micros(float(usd))
        if changes:
            set_own(org, **changes)
        found = current_usage(org)

    rows = [["LIMIT", "USED", "ALLOWED"]]
    for name, used in zip(given, (found.open_slots, found.images_today), strict=True):
        own = getattr(found.counter, name)
        # The default is in the stack's environment, which need not be this shell's.
        rows.append([name.replace("_", "-"), str(used), DEFAULT if own is None else str(own)])
    budget = found.counter.daily_budget
    allowed = DEFAULT if budget is None else dollars(budget)
    spent = dollars(found.spent.micros)
    if unpriced := found.spent.unpriced:
        spent += f", and {unpriced} unpriced {'attempt' if unpriced == 1 else 'attempts'}"
    rows.append(["daily-budget-usd", spent, allowed])
    print_table(rows)
