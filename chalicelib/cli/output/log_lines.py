"""The log as text: one line for each record, with its facts and ids."""

import logging
from typing import Any

from chalicelib.core import telemetry

# The logger of "A task failed", where meeting a rate limit is below a warning.
FAILURES = "chalicelib.generations.finish.endings"
THROTTLED_EVERY_SECONDS = 60

_IDS = ("generation_id", "task_id", "job_id")
_STANDARD = {*vars(logging.makeLogRecord({})), "message", "asctime", "metric"}


def _extras(record: logging.LogRecord) -> dict[str, Any]:
    return {name: value for name, value in vars(record).items() if name not in _STANDARD}


class TextFormatter(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        line = super().formatMessage(record)
        if not record.name.startswith("chalicelib"):
            return line
        ids = telemetry.ids()
        facts = {name: ids.get(name) for name in _IDS} | _extras(record)
        shown = " ".join(f"{name}={value}" for name, value in facts.items() if value is not None)
        return f"{line} ({shown})" if shown else line


class FewThrottled(logging.Filter):
    """Lets through one line a minute for each model whose slots are waiting out a rate limit."""

    def __init__(self) -> None:
        super().__init__()
        self._last: dict[str, float] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        facts = _extras(record)
        if facts.get("cause") != "Throttled" or record.levelno >= logging.WARNING:
            return True
        model = str(facts.get("model"))
        if record.created - self._last.get(model, 0) < THROTTLED_EVERY_SECONDS:
            return False
        self._last[model] = record.created
        return True
