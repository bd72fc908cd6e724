"""What a stack is billed for by the month rather than by use. Prices: us-east-1, in USD."""

import json
from pathlib import Path
from typing import Any

from chalicelib.deploy.template import merge, sam_of

# For each metric that an alarm reads. One with a period under a minute costs three times this.
ALARM_METRIC = 0.10
# Billed by the hour, and only for hours in which it gets a value.
CUSTOM_METRIC = 0.30
METRICS = (
    "Crashes",
    "DeadLetters",
    "Errors",
    "OverdueWork",
    "ProviderAccountFaults",
    "SlotsCompleted",
    "SlotsFailed",
    "WebhooksDelivered",
    "WebhooksFailed",
)

Resources = dict[str, dict[str, Any]]

# The kinds that this file counts, or that are billed only for use and for the bytes that they hold.
_KNOWN = {
    "ApiGatewayV2": ("Api", "Integration", "Route", "Stage"),
    "CloudFront": ("CachePolicy", "Distribution", "OriginAccessControl", "ResponseHeadersPolicy"),
    "CloudWatch": ("Alarm",),
    "DynamoDB": ("Table",),
    "IAM": ("Role",),
    "Lambda": ("Permission", "Url"),
    "Logs": ("LogGroup", "MetricFilter"),
    "S3": ("Bucket", "BucketPolicy"),
    "SNS": ("Topic",),
    "SQS": ("Queue", "QueuePolicy"),
    "Serverless": ("Api", "Function"),
}
# These give one of those kinds a standing charge.
_RESERVING = ("Provisioned", "CacheCluster", "SnapStart")


def resources() -> Resources:
    root = Path(__file__).parents[1]
    found: Resources = merge(sam_of(root), root=root, stage="dev", variables={})["Resources"]
    require_priced(found)
    return found


def require_priced(found: Resources) -> None:
    """Keeps a key, a secret or a dashboard from being counted as free."""
    for name, resource in found.items():
        _, service, kind = resource["Type"].split("::")
        text = json.dumps(resource)
        if kind not in _KNOWN.get(service, ()) or any(f'"{word}' in text for word in _RESERVING):
            raise ValueError(f"{name} may be billed while idle. Price it in bench/standing.py.")


def _of_type(found: Resources, kind: str) -> list[dict[str, Any]]:
    return [each["Properties"] for each in found.values() if each["Type"] == f"AWS::{kind}"]


def polled_queues(found: Resources) -> int:
    functions = _of_type(found, "Serverless::Function")
    return sum(e["Type"] == "SQS" for each in functions for e in each.get("Events", {}).values())


def alarm_metrics(found: Resources) -> int:
    count = 0
    for alarm in _of_type(found, "CloudWatch::Alarm"):
        read = [query["MetricStat"] for query in alarm.get("Metrics", []) if "MetricStat" in query]
        count += sum(3 if metric["Period"] < 60 else 1 for metric in read or [alarm])
    return count


def defaulted(found: Resources) -> set[str]:
    """The filters' metrics that get a value from any line at all."""
    return {
        metric["MetricName"]
        for each in _of_type(found, "Logs::MetricFilter")
        for metric in each["MetricTransformations"]
        if "DefaultValue" in metric
    }


def emitted(logs: str) -> set[str]:
    """The metrics that CloudWatch would take from these lines."""
    return {
        metric["Name"]
        for line in logs.splitlines()
        for group in json.loads(line).get("_aws", {}).get("CloudWatchMetrics", [])
        for metric in group["Metrics"]
    }
