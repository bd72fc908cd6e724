"""What AWS would bill, from measured calls, bytes and handler time. Prices: us-east-1, in USD."""

import logging
import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from io import StringIO
from statistics import median
from typing import Any

from bench import batches, sizes, standing
from bench.figures import Figure
from bench.meter import Invocation, Meter, uses_of
from bench.photos import photo_png
from bench.rig import Blocking, Queued, caller
from bench.sizes import ROUND_TRIP
from chalicelib.core.json_logs import JsonFormatter
from chalicelib.media import bucket
from tests.harness.api import Api

LAMBDA_CALL, GB_SECOND_ON_ARM = 0.20e-6, 0.0000133334
WRITE_UNIT, READ_UNIT = 0.625e-6, 0.125e-6
SQS_REQUEST, S3_PUT, S3_GET = 0.40e-6, 5e-6, 0.4e-6
REST_REQUEST, SOCKET_MESSAGE, LOG_BYTE = 3.5e-6, 1e-6, 0.5e-9
S3_BYTE_MONTH = 0.023 / 2**30

# Lambda's own START, END and REPORT lines.
LOG_BYTES_PER_CALL = 350
# Lambda keeps up to five 20-second polls open on a queue, even an empty one.
IDLE_POLLS_PER_MINUTE = 5 * 3
MINUTES_A_MONTH = 30 * 24 * 60
IDLE_TARGET = 3
BLOCKING_SECONDS = 5
ROUNDS = 5
RENDITION = "w512.webp"


def _running(function: str, seconds: float) -> float:
    return sizes.megabytes(function) / 1024 * seconds * GB_SECOND_ON_ARM


def bill(invocations: Iterable[Invocation], log_bytes: int) -> dict[str, float]:
    totals: dict[str, float] = dict.fromkeys(("Lambda", "DynamoDB", "S3", "SQS", "Gateways"), 0.0)
    totals["Logs"] = log_bytes * LOG_BYTE
    for invocation in invocations:
        function = invocation.function
        seconds = sizes.at_its_share(function, invocation.seconds)
        totals["Lambda"] += LAMBDA_CALL + _running(function, math.ceil(seconds * 1000) / 1000)
        totals["Logs"] += LOG_BYTES_PER_CALL * LOG_BYTE
        totals["Gateways"] += REST_REQUEST * (function == "api")
        # Lambda receives and deletes each message, and S3 sends those for ingest.
        totals["SQS"] += SQS_REQUEST * {"worker": 2, "ingest": 3}.get(function, 0)
        for use in invocation.uses:
            totals["DynamoDB"] += use.write_units * WRITE_UNIT + use.read_units * READ_UNIT
            totals["SQS"] += SQS_REQUEST * (use.service == "sqs")
            totals["Gateways"] += SOCKET_MESSAGE * (use.service == "execute-api")
            if use.service == "s3":
                # The only POST is a deletion, which is free.
                totals["S3"] += {"PUT": S3_PUT, "POST": 0}.get(use.operation, S3_GET)
    return totals


def _network(invocations: Iterable[Invocation]) -> float:
    return sum(
        _running(use.function, ROUND_TRIP.get(use.service, ROUND_TRIP["other"]))
        for use in uses_of(invocations)
    )


@contextmanager
def captured_logs() -> Iterator[StringIO]:
    logs, logger = StringIO(), logging.getLogger("chalicelib")
    handler, level = logging.StreamHandler(logs), logger.level
    handler.setFormatter(JsonFormatter())
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        yield logs
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


def _per_thousand(
    api: Api, meter: Meter, provider: Any, logs: StringIO
) -> tuple[dict[str, float], float]:
    """The bill by service, and what a network's round trips would add to it."""
    batches.run(api, meter, provider, 1)
    bills, scale = [], 1000 / batches.SIZE
    for _ in range(ROUNDS):
        before = logs.tell()
        invocations = batches.run(api, meter, provider)
        bills.append(bill(invocations, logs.tell() - before))
    network = _network(invocations)
    return {name: scale * median(b[name] for b in bills) for name in bills[0]}, scale * network


def _delivered(api: Api, meter: Meter, provider: Any, logs: StringIO) -> tuple[float, Figure]:
    """Per 1,000 images: what a first rendition of each costs, and then storing all their files."""
    bills = []
    for _ in range(ROUNDS):
        batches.run(api, meter, provider, 1)
        [newest] = api.get("/api/v1/media", limit=1)["items"]
        meter.take()
        before = logs.tell()
        api.download(newest["url"].replace("file.webp", RENDITION))
        # The CDN asks the bucket first.
        bills.append(sum(bill(meter.take(), logs.tell() - before).values()) + S3_GET)
    keys = {
        "master": bucket.master_key(newest["id"]),
        "stored file": bucket.file_key(newest["id"], "webp"),
        "thumbnail": bucket.thumbnail_key(newest["id"]),
        RENDITION: bucket.rendition_key(newest["id"], RENDITION),
    }
    held = {name: len(bucket.read(key) or b"") for name, key in keys.items()}
    assert all(held.values()), held
    detail = ", ".join(f"{name} {size / 1000:,.0f} kB" for name, size in held.items())
    dollars = 1000 * sum(held.values()) * S3_BYTE_MONTH
    return 1000 * median(bills), Figure(
        "Storage a month per 1,000 images", dollars, "USD", None, detail
    )


def idle(api: Api, meter: Meter, logs: StringIO, resources: standing.Resources) -> dict[str, float]:
    """A month's bill by its causes, for a stack that holds no work and no data."""
    start, sweeps = logs.tell(), []
    for _ in range(ROUNDS):
        meter.take()
        before = logs.tell()
        api.stack.sweeper.run()
        invocations = meter.take()
        sweeps.append(sum(bill(invocations, logs.tell() - before).values()))
    queues, watched = standing.polled_queues(resources), standing.alarm_metrics(resources)
    kept = len(standing.emitted(logs.getvalue()[start:]) | standing.defaulted(resources))
    polls = queues * IDLE_POLLS_PER_MINUTE * MINUTES_A_MONTH
    return {
        f"polling {queues} empty queues": polls * SQS_REQUEST,
        f"{watched} alarm metrics": watched * standing.ALARM_METRIC,
        f"{kept} custom metrics": kept * standing.CUSTOM_METRIC,
        "the sweeper": median(sweeps) * MINUTES_A_MONTH,
        "a guess at its network": _network(invocations) * MINUTES_A_MONTH,
    }


def _working(logs: StringIO) -> Figure:
    names, most = sorted(standing.emitted(logs.getvalue())), len(standing.METRICS)
    detail = (
        f"{', '.join(names)}, if sent in every hour; "
        f"{most * standing.CUSTOM_METRIC:.2f} with all {most}, for webhooks and faults too"
    )
    dollars = len(names) * standing.CUSTOM_METRIC
    return Figure("Fixed cost a month of a working stack's metrics", dollars, "USD", None, detail)


def _itemized(totals: dict[str, float], places: int = 4) -> str:
    return ", ".join(f"{name} {dollars:.{places}f}" for name, dollars in totals.items())


def measure() -> list[Figure]:
    png, resources = photo_png(1024), standing.resources()
    with (
        Queued(png) as queued,
        Blocking(png) as blocking,
        # As deployed. The address is never dialled: `batches` hands each callback over itself.
        caller(
            **queued.environment, **blocking.environment, MULTITAKE_CALLBACK_URL=queued.url
        ) as api,
        Meter(api.stack) as meter,
        captured_logs() as logs,
    ):
        resting = idle(api, meter, logs, resources)
        by_queue, network = _per_thousand(api, meter, queued, logs)
        by_call, _ = _per_thousand(api, meter, blocking, logs)
        rendition, storage = _delivered(api, meter, queued, logs)
        by_call["Lambda"] += 1000 * _running("worker", BLOCKING_SECONDS)
        total, name = sum(by_queue.values()), "Cost per 1,000 images"
        return [
            Figure(f"{name}, queue provider", total, "USD", 0.08, _itemized(by_queue)),
            Figure(
                f"{name}, with a guess at the network",
                total + network,
                "USD",
                None,
                "30 ms more for each S3 call, and 10 ms for any other",
            ),
            Figure(
                f"{name}, blocking provider that takes {BLOCKING_SECONDS} s",
                sum(by_call.values()),
                "USD",
                None,
                _itemized(by_call),
            ),
            Figure(
                f"{name}, queue provider, with a rendition of each",
                total + rendition,
                "USD",
                0.08,
                f"a first {RENDITION} adds {rendition:.4f}",
            ),
            storage,
            _working(logs),
            Figure(
                "Idle cost a month",
                sum(resting.values()),
                "USD",
                IDLE_TARGET,
                _itemized(resting, 2),
            ),
        ]
