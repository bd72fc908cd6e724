"""`multitake keys`."""

import json
from datetime import UTC, datetime
from enum import StrEnum
from typing import Annotated

import typer

from chalicelib.cli.commands.deploy import Region
from chalicelib.cli.commands.stacks import Data, Stage, attached
from chalicelib.cli.output.terminal import print_table, say

app = typer.Typer(help="Create, list and revoke API keys.")


class KeyRole(StrEnum):
    ADMIN = "admin"
    WORKER = "worker"


@app.command()
def create(
    org: Annotated[
        str, typer.Option(metavar="NAME", help="The organization; a new name makes a new one.")
    ],
    role: Annotated[
        KeyRole, typer.Option(help="A worker's key can only claim and report pool tasks.")
    ] = KeyRole.ADMIN,
    data: Data = None,
    stage: Stage = None,
    region: Region = None,
) -> None:
    """Print a new key. It is stored hashed, so this is the only time it is shown."""
    with attached(data, stage, region):
        from chalicelib.accounts import keys
        from chalicelib.core.owner import Role

        print(keys.create(org, Role(role)))


@app.command("list")
def list_keys(
    org: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only this organization's keys.")
    ] = None,
    data: Data = None,
    stage: Stage = None,
    region: Region = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print a JSON array.")] = False,
) -> None:
    """List keys by id."""
    with attached(data, stage, region):
        from chalicelib.accounts import keys

        rows = [
            {
                "id": key.id,
                "org": key.org,
                "created_at": _time(key.created_at),
                "revoked_at": _time(key.revoked_at),
                "role": key.role.value,
            }
            for key in keys.list_keys(org)
        ]
    if as_json:
        print(json.dumps(rows, indent=2))
    elif rows:
        cells = [[value or "-" for value in row.values()] for row in rows]
        print_table([["ID", "ORGANIZATION", "CREATED", "REVOKED", "ROLE"], *cells])
    else:
        say("There are no keys.")


@app.command()
def revoke(
    key: Annotated[str, typer.Argument(metavar="KEY_OR_ID", help="A key, or its id in the list.")],
    data: Data = None,
    stage: Stage = None,
    region: Region = None,
) -> None:
    """Revoke a key, void the tokens that it minted, and close their sockets."""
    with attached(data, stage, region):
        from chalicelib.events.connections import revoke_key

        revoked = revoke_key(key)
    say(f"Revoked key {revoked.id} of {revoked.org}.")


def _time(moment: datetime | None) -> str | None:
    return None if moment is None else f"{moment.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"
