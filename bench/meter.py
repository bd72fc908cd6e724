"""Records what handlers do on a local stack: their time, their AWS calls and the capacity used."""

import json
import math
import threading
import time
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import Any, Self
from unittest.mock import patch

from chalicelib.local.functions import current_function
from chalicelib.local.services.wire import Answer, Call
from chalicelib.local.stack import Stack

_WRITES = ("PutItem", "UpdateItem", "DeleteItem", "TransactWriteItems")
_INDEXES = (("due_shard", "due_at"), ("list_pk", "list_sk"))

Item = dict[str, Any]


@dataclass
class Use:
    """One AWS call. `seconds` is the emulator's share of it."""

    function: str
    service: str
    operation: str
    body: bytes
    seconds: float = 0
    items_read: int = 0
    read_units: float = 0
    write_units: int = 0


@dataclass
class Invocation:
    function: str
    started: float
    seconds: float = 0
    # The handler's own thread, without the emulator's answers.
    cpu_seconds: float = 0
    uses: list[Use] = field(default_factory=list)


def size_of(value: Any) -> int:
    """An item's bytes as DynamoDB counts them, to within a few."""
    if not isinstance(value, dict):
        return sum(map(size_of, value)) if isinstance(value, list) else len(str(value).encode())
    match value:
        case {"N": digits} if len(value) == 1:
            return len(digits) // 2 + 1
        case {"B": text} if len(value) == 1:
            return len(text) * 3 // 4
    typed = len(value) == 1 and next(iter(value)).isupper()
    return sum(size_of(part) + (0 if typed else len(name)) for name, part in value.items())


class Meter:
    def __init__(self, stack: Stack) -> None:
        self.invocations: list[Invocation] = []
        self._stack = stack
        self._items: dict[str, Item] = {}
        self._now = threading.local()
        self._patches = ExitStack()

    def __enter__(self) -> Self:
        cloud = self._stack._cloud
        self._invoke, self._answer = self._stack.invoke, cloud.answer
        self._save = cloud._store.save_items
        self._patches.enter_context(patch.object(self._stack, "invoke", self._timed))
        self._patches.enter_context(patch.object(cloud, "answer", self._counted))
        self._patches.enter_context(patch.object(cloud._store, "save_items", self._weighed))
        return self

    def __exit__(self, *exception: object) -> None:
        self._patches.close()

    def take(self) -> list[Invocation]:
        """The invocations since the last time."""
        self._stack.wait_until_idle()
        taken, self.invocations = self.invocations, []
        return taken

    def _timed(self, function: str, event: dict[str, Any]) -> Any:
        invocation = self._now.invocation = Invocation(function, time.monotonic())
        self.invocations.append(invocation)
        invocation.cpu_seconds -= time.thread_time()
        try:
            return self._invoke(function, event)
        finally:
            invocation.cpu_seconds += time.thread_time()
            invocation.seconds = time.monotonic() - invocation.started

    def _counted(self, service: str, call: Call) -> Answer:
        use = self._now.use = Use(
            current_function.get() or "", service, call.operation or call.method, call.body
        )
        if use.function:
            # Only a post to one of several sockets is made from another thread.
            getattr(self._now, "invocation", self.invocations[-1]).uses.append(use)
        started, cpu_before = time.monotonic(), time.thread_time()
        answer = self._answer(service, call)
        if use.function and hasattr(self._now, "invocation"):
            self._now.invocation.cpu_seconds -= time.thread_time() - cpu_before
        use.seconds = time.monotonic() - started
        if use.operation in _WRITES:
            use.write_units = max(1, use.write_units)
        elif service == "dynamodb":
            told = json.loads(answer.body)
            batches = told.get("Responses", {}).values()
            found = [*told.get("Items", []), *(i for items in batches for i in items)]
            found += [told["Item"]] if "Item" in told else []
            use.items_read = told.get("ScannedCount", len(found))
            units = max(1, math.ceil(size_of(found) / 4096))
            use.read_units = units if b'"ConsistentRead": true' in call.body else units / 2
        return answer

    def _weighed(self, rows: Iterable[tuple[str, str, str | None]]) -> None:
        rows = list(rows)
        self._save(rows)
        use = self._now.use
        for _, key, text in rows:
            old, new = self._items.get(key, {}), json.loads(text or "{}")
            self._items[key] = new
            units = max(1, math.ceil(max(size_of(old), size_of(new)) / 1024))
            use.write_units += units * (2 if use.operation == "TransactWriteItems" else 1)
            for names in _INDEXES:
                places = [[item.get(name) for name in names] for item in (old, new)]
                if places[0] != places[1]:
                    use.write_units += sum(all(place) for place in places)


def uses_of(invocations: Iterable[Invocation]) -> list[Use]:
    return [use for invocation in invocations for use in invocation.uses]
