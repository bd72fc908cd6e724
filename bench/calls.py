"""AWS calls and image encodes. The test suite holds the same counts."""

from collections.abc import Callable
from typing import Any
from unittest.mock import patch

from PIL import Image

from bench import batches
from bench.figures import Figure
from bench.meter import Meter, uses_of
from bench.rig import Blocking, Queued, caller
from chalicelib.core import settings
from chalicelib.local.functions import current_function
from chalicelib.media.imaging import libwebp
from tests.harness import pictures
from tests.harness.api import Api
from tests.harness.queues import Queues

# The field of a poll's message, as it stands in a request to SQS.
_POLL = rb"\"poll\":"


def to_accept(api: Api, meter: Meter) -> Figure:
    counts = []
    with Queues(api.stack):
        for number, size in enumerate((1, 1, 4, 10)):
            meter.take()
            body = {"prompt": "a harbour", "model": "local/draft", "batch_size": size}
            key = {"Idempotency-Key": f"accept {number}"}
            api.http.post("/api/v1/generations", json=body, headers=key).raise_for_status()
            counts.append(len(uses_of(meter.take())))
    detail = f"{counts[1:]} for 1, 4 and 10 slots, with an Idempotency-Key"
    return Figure("AWS calls to accept a generation, warm", max(counts[1:]), "calls", 4, detail)


def per_image(api: Api, meter: Meter, provider: Any, kind: str) -> list[Figure]:
    batches.run(api, meter, provider, 1)
    encodes = 0

    def counting(encode: Callable[..., Any]) -> Callable[..., Any]:
        def counted(*arguments: Any, **options: Any) -> Any:
            nonlocal encodes
            encodes += current_function.get() is not None
            return encode(*arguments, **options)

        return counted

    with (
        patch.object(Image.Image, "save", counting(Image.Image.save)),
        patch.object(libwebp, "_encode_with", counting(libwebp._encode_with)),
    ):
        uses = uses_of(batches.run(api, meter, provider))
    # A poll of a provider's queue is a message, and then a read of the slot that it names.
    polling = 2 * sum(use.service == "sqs" and _POLL in use.body for use in uses)
    calls = (len(uses) - polling) / batches.SIZE
    aside = f"{len(uses) / batches.SIZE:g} with its one poll" if polling else ""
    return [
        Figure(f"AWS calls per image, {kind}", calls, "calls", 21, aside),
        Figure(
            f"Encodes per result, {kind}",
            encodes / batches.SIZE,
            "",
            3,
            "with its thumbnail and its placeholder",
        ),
    ]


def measure() -> list[Figure]:
    with (
        Queued(pictures.flat()) as queued,
        Blocking(pictures.flat()) as blocking,
        caller(**queued.environment, **blocking.environment) as api,
        Meter(api.stack) as meter,
    ):
        figures = [
            to_accept(api, meter),
            *per_image(api, meter, blocking, "blocking provider"),
            *per_image(api, meter, queued, "queue provider, polled"),
        ]
        # As deployed. The address is never dialled: `batches` hands each callback over itself.
        settings.use(settings.settings().model_copy(update={"callback_url": queued.url}))
        return [*figures, per_image(api, meter, queued, "queue provider that calls back")[0]]
