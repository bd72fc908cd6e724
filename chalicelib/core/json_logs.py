"""Log lines as JSON for CloudWatch, with metrics in its embedded format."""

import json
import logging
import os
import sys
import traceback
from datetime import UTC, datetime
from typing import Any

from botocore.exceptions import BotoCoreError, ClientError
from pynamodb.exceptions import PynamoDBException

from chalicelib.core import telemetry
from chalicelib.core.errors import ConfigurationError
from chalicelib.core.settings import settings

NAMESPACE = "Multitake"
# A function that dies logs no error of its own, but Lambda writes one of these in its text format.
# They are from Lambda's guide, its Python runtime's source and published logs.
CRASH_PHRASES = (
    # In a REPORT or INIT_REPORT line. Running out of memory is an error.
    "Status: timeout",
    "Status: error",
    # The older format, which the China and GovCloud regions keep.
    "Task timed out",
    "Runtime exited",
    # The Python runtime's, for an exception that leaves the handler or an answer that is too large.
    "[ERROR]",
)

# Other exceptions can quote their input, which may be a prompt or a key.
_SAFE_TO_QUOTE = (BotoCoreError, ClientError, PynamoDBException, ConfigurationError)
# A record's other attributes came from `extra`.
_STANDARD = {*vars(logging.makeLogRecord({})), "message", "asctime"}


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        moment = datetime.fromtimestamp(record.created, UTC)
        line: dict[str, Any] = {
            "level": record.levelname,
            "location": f"{record.funcName}:{record.lineno}",
            "message": record.getMessage(),
            "timestamp": moment.isoformat(timespec="milliseconds"),
            "service": "multitake",
            **{name: value for name, value in vars(record).items() if name not in _STANDARD},
            **telemetry.ids(),
        }
        metric, dimensions = line.pop("metric", None), line.pop("dimensions", {})
        if record.levelno >= logging.ERROR:
            metric = ("Errors", 1)
        # A metric is billed for each hour in which it gets a value, and a 0 adds nothing to a sum.
        if metric and metric[1]:
            name, value = metric
            line |= _embedded(record.created, name, value, dimensions)
        if record.exc_info and record.exc_info[1]:
            line["exception"] = _trace(record.exc_info[1])
        if trace := os.environ.get("_X_AMZN_TRACE_ID"):
            line["xray_trace_id"] = trace.partition(";")[0].removeprefix("Root=")
        present = {name: value for name, value in line.items() if value is not None}
        text = json.dumps(present, default=str, separators=(",", ":"), ensure_ascii=False)
        # A caller chooses its job's id. Escaped, that reads the same and sets off no alarm.
        for phrase in CRASH_PHRASES:
            text = text.replace(phrase, f"{phrase[:-1]}\\u{ord(phrase[-1]):04x}")
        return text


def install() -> None:
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(JsonFormatter())
    # Ours alone: at INFO and below, libraries log URLs and bodies.
    logger = logging.getLogger("chalicelib")
    logger.handlers = [handler]
    logger.setLevel(logging.INFO)
    logger.propagate = False


def _embedded(at: float, name: str, value: int, dimensions: dict[str, str]) -> dict[str, Any]:
    # The ids stay fields of the line. As dimensions, each value would be billed as a metric.
    group = {
        "Namespace": NAMESPACE,
        "Dimensions": [["stage", *dimensions]],
        "Metrics": [{"Name": name, "Unit": "Count"}],
    }
    return {
        "_aws": {"Timestamp": int(at * 1000), "CloudWatchMetrics": [group]},
        "stage": settings().stage,
        **dimensions,
        name: [float(value)],
    }


def _trace(error: BaseException) -> str:
    text = "".join(traceback.format_tb(error.__traceback__)) + type(error).__name__
    if isinstance(error, _SAFE_TO_QUOTE):
        return f"{text}: {error}"
    return f"{text}\ncaused by\n{_trace(error.__cause__)}" if error.__cause__ else text
