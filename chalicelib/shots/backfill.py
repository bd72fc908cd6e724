"""Giving positions and listed projects to shots that were stored without them.

Only a scan can find them, so this runs once for a table: in a deploy, or when a data folder opens.
"""

from collections import defaultdict
from typing import Any

from chalicelib.accounts.ownership import Ownership
from chalicelib.core import migrations
from chalicelib.core.owner import Owner
from chalicelib.core.writes import tries
from chalicelib.shots.projects import PROJECT, Project
from chalicelib.shots.records import Shot


def place_older_shots(dynamodb: Any, table: str) -> int:
    """Returns how many shots it placed. If it is cut short, the next run finishes it."""
    return migrations.once(dynamodb, table, "projects", lambda: _place(dynamodb, table))


def _place(dynamodb: Any, table: str) -> int:
    projects: dict[tuple[Owner, str], dict[str, float | None]] = defaultdict(dict)
    for item in migrations.lacking(dynamodb, table, "shot", "epoch"):
        shot = Shot.from_raw_data(item)
        projects[shot.owner, shot.project_id][shot.id] = shot.position
    count = 0
    for (owner, name), shots in projects.items():
        # Newest first and downwards: new shots count up from 1, and unplaced ones are far below.
        position = min([0, *(given for given in shots.values() if given is not None)])
        founding = _founding(table, Project.new(owner, name))
        for shot_id in sorted((id_ for id_ in shots if shots[id_] is None), reverse=True):
            position -= 1
            placing = _placing(table, shot_id, position)
            # With a shot, so that a project which has been emptied since is not listed.
            if (founding and _commit(dynamodb, [placing, *founding])) or _commit(
                dynamodb, [placing]
            ):
                founding = []
                count += 1
    return count


def _founding(table: str, project: Project) -> list[dict[str, Any]]:
    rows: list[Any] = [project.but(revision=project.token)]
    if project.user is not None:
        key = Ownership.key_of(project.owner, PROJECT, project.name)
        rows.append(Ownership.at(key, thing_pk=project.pk, thing_sk=project.sk))
    absent = {"TableName": table, "ConditionExpression": "attribute_not_exists(pk)"}
    return [{"Put": absent | {"Item": row.serialize()}} for row in rows]


def _placing(table: str, shot_id: str, position: float) -> dict[str, Any]:
    pk, sk = Shot.key_of(shot_id)
    update = {
        "TableName": table,
        "Key": {"pk": {"S": pk}, "sk": {"S": sk}},
        "UpdateExpression": "SET #position = :position",
        "ConditionExpression": "attribute_exists(pk) AND attribute_not_exists(deleting) "
        "AND attribute_not_exists(#position)",
        "ExpressionAttributeNames": {"#position": "position"},
        "ExpressionAttributeValues": {":position": {"S": Shot.position.serialize(position)}},
    }
    return {"Update": update}


def _commit(dynamodb: Any, items: list[dict[str, Any]]) -> bool:
    for _ in tries():
        try:
            dynamodb.transact_write_items(TransactItems=items)
        except dynamodb.exceptions.TransactionCanceledException as error:
            reasons = error.response.get("CancellationReasons", [])
            if any(reason.get("Code") == "ConditionalCheckFailed" for reason in reasons):
                break
        else:
            return True
    return False
