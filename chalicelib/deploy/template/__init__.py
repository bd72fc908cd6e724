"""The whole stack's template: what Chalice makes of app.py, merged with infra/."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from chalicelib.core.errors import ConfigurationError
from chalicelib.core.settings import PREFIX
from chalicelib.deploy.template import alarms, capacity, gateways, masters, roles
from chalicelib.deploy.template.capacity import UNKNOWN, Quotas
from chalicelib.deploy.template.handlers import CHALICE_STAGE, sam_of
from chalicelib.deploy.template.roles import Grants
from chalicelib.providers.variables import read_settings, setting_names

__all__ = ["merge", "sam_of"]

LOG_RETENTION_DAYS = 30
# An output, for a later deploy that may not look the quota up.
LAMBDA_QUOTA = "LambdaQuota"
_CALLBACK_URL = PREFIX + "CALLBACK_URL"
# A function cannot be told an address that depends on it. The API's does on its own handler, which
# only receives callbacks, and on the CDN's. The CDN's does on the function behind it.
_WITHHELD = {
    "api": (_CALLBACK_URL,),
    "renditions": (_CALLBACK_URL, PREFIX + "MEDIA_URL", PREFIX + "DISTRIBUTION_ID"),
}

# The settings that take the value of one of the stack's outputs.
_WIRED_OUTPUTS = {
    "table": "TableName",
    "bucket": "BucketName",
    "tasks_queue_url": "TasksQueueUrl",
    "ingest_queue_url": "IngestQueueUrl",
    "webhooks_queue_url": "WebhooksQueueUrl",
    "media_url": "MediaUrl",
    "distribution_id": "DistributionId",
    "socket_url": "SocketUrl",
    "connections_url": "ConnectionsUrl",
}


def merge(
    sam: dict[str, Any],
    *,
    root: Path,
    stage: str,
    variables: Mapping[str, str],
    quotas: Quotas = UNKNOWN,
) -> dict[str, Any]:
    """`variables` are the user's settings. They are readable in the template, so no secrets."""
    if unknown := sorted(set(variables) - set(setting_names())):
        raise ConfigurationError(f"These are not settings of a deployment: {', '.join(unknown)}.")
    template: dict[str, Any] = _unshared(sam) | {
        "Description": f"Multitake, stage {stage}",
        "Parameters": {"Stage": {"Type": "String", "Default": stage, "AllowedValues": [stage]}},
        "Outputs": {},
    }
    if quotas.concurrency is not None:
        template["Outputs"][LAMBDA_QUOTA] = {"Value": str(quotas.concurrency)}
    for path in sorted((root / "infra").glob("*.yaml")):
        if path.name != roles.FILE:
            _overlay(template, _unshared(yaml.safe_load(path.read_bytes())))

    resources = template["Resources"]
    callbacks = {_CALLBACK_URL: template["Outputs"]["ApiUrl"]["Value"]}
    environment = {**callbacks, **variables, **_wiring(template["Outputs"], stage)}
    grants = Grants.read(root)
    for logical_id, resource in list(resources.items()):
        if resource["Type"] == "AWS::Serverless::Function":
            _finish_function(resources, logical_id, grants, environment)
            _name_stage(resource["Properties"]["Tags"], stage)
    gateways.finish_rest(resources)
    gateways.finish_sockets(resources)
    capacity.finish(resources, read_settings(variables), quotas)
    alarms.finish(resources)
    masters.finish(resources, read_settings(variables))
    return _unshared(template)


def _unshared(document: dict[str, Any]) -> dict[str, Any]:
    """A copy in which no two places hold the same object, so an edit changes only one."""
    return dict(json.loads(json.dumps(document)))


def _overlay(base: dict[str, Any], more: Mapping[str, Any]) -> None:
    for key, value in more.items():
        if isinstance(value, dict) and isinstance(base.get(key), dict):
            _overlay(base[key], value)
        else:
            base[key] = value


def _wiring(outputs: Mapping[str, Any], stage: str) -> dict[str, Any]:
    values = {name: outputs[output]["Value"] for name, output in _WIRED_OUTPUTS.items()}
    values |= {"secrets_path": f"/multitake/{stage}", "stage": stage}
    return {PREFIX + name.upper(): value for name, value in values.items()}


def _finish_function(
    resources: dict[str, Any], logical_id: str, grants: Grants, environment: Mapping[str, Any]
) -> None:
    properties = resources[logical_id]["Properties"]
    handler = properties["Handler"].rpartition(".")[2]
    name = "api" if handler == "app" else handler
    if not (granted := grants.of(name)):
        raise ConfigurationError(f"infra/{roles.FILE} does not list the function {name}.")
    granted = roles.in_use(granted, environment)
    environment = {k: v for k, v in environment.items() if k not in _WITHHELD.get(name, ())}
    source = _wire_queue(properties)
    logs, role = f"{logical_id}Logs", f"{logical_id}Role"
    resources[logs] = {
        "Type": "AWS::Logs::LogGroup",
        "Properties": {
            "LogGroupName": {"Fn::Sub": "/multitake/${Stage}/" + name},
            "RetentionInDays": LOG_RETENTION_DAYS,
        },
    }
    resources[role] = roles.role(granted, logs=logs, source=source)
    properties["Role"] = {"Fn::GetAtt": [role, "Arn"]}
    properties["LoggingConfig"] = {"LogGroup": {"Ref": logs}}
    _overlay(properties, {"Environment": {"Variables": dict(environment)}})
    # Lambda drops about the 16th call in a chain of messages. Our chains have bounds of their own.
    if source and any(grant.action == "SendMessage" for grant in granted):
        properties["RecursiveLoop"] = "Allow"


def _name_stage(tags: dict[str, str], stage: str) -> None:
    """Every stage is made from the one stage in Chalice's config, whose name Chalice tags."""
    tags["aws-chalice"] = tags["aws-chalice"].replace(f"stage={CHALICE_STAGE}:", f"stage={stage}:")


def _wire_queue(function: dict[str, Any]) -> str | None:
    """Point a function at its queue, whose logical id Chalice took for a name, and return that."""
    for event in function.get("Events", {}).values():
        if event["Type"] == "SQS":
            queue: str = event["Properties"]["Queue"]["Fn::Sub"].rpartition(":")[2]
            event["Properties"]["Queue"] = {"Fn::GetAtt": [queue, "Arn"]}
            event["Properties"]["FunctionResponseTypes"] = ["ReportBatchItemFailures"]
            return queue
    return None
