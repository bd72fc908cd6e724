"""One plain batch with one listener, with its messages delivered one at a time."""

from typing import Any
from urllib.parse import urlsplit

from bench.meter import Invocation, Meter
from tests.harness.api import Api
from tests.harness.queues import Queues

SIZE = 4


def run(api: Api, meter: Meter, provider: Any, size: int = SIZE, **more: Any) -> list[Invocation]:
    """Everything from the request to the last step. The listener's own subscribe is apart."""
    socket = api.socket()
    with Queues(api.stack) as queues:
        meter.take()
        earlier = len(provider.calls)
        body = {"prompt": "a harbour at dawn", "model": provider.model, "batch_size": size}
        body |= more
        key = {"Idempotency-Key": f"{provider.url} {earlier}"}
        generation_id = api.http.post("/api/v1/generations", json=body, headers=key).json()["id"]
        accepting = meter.take()
        socket.subscribe(f"generation:{generation_id}")
        meter.take()

        for message in queues.tasks.take():
            queues.tasks.deliver(message)
        # Where callbacks come, the first poll is a net, and arrives after them.
        called_back = [call for call in provider.calls[earlier:] if call.callback_url]
        polls = queues.tasks.take() if called_back else []
        for call in called_back:
            headers, content = provider.callback(call)
            api.anonymous.post(urlsplit(call.callback_url).path, content=content, headers=headers)
        queues.run()
        for message in polls:
            queues.tasks.deliver(message)
        running = meter.take()
    assert socket.drain()[-1]["data"]["data"]["generation"]["status"] == "COMPLETED"
    assert len(provider.calls) == earlier + size
    return accepting + running
