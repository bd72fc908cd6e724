"""Everything that the checks judge, gathered once the server is at rest."""

import asyncio
from collections import Counter
from dataclasses import dataclass
from io import BytesIO
from typing import Any

from PIL import Image

from tests.soak.api import Api
from tests.soak.folder import Contents, Item
from tests.soak.plan import Order, Plan
from tests.soak.watcher import Watcher

_READERS = 4


@dataclass(frozen=True)
class Kill:
    # In milliseconds, once the process was dead.
    at: int
    open_slots: int


@dataclass(frozen=True)
class Memory:
    """Resident bytes of the server at rest, and of a fresh one that has loaded the same data."""

    running: int
    fresh: int


@dataclass
class Reading:
    """What became of one slot, as the API tells it."""

    # Each distinct copy of the prediction that the event log gives as its ending.
    endings: list[Any]
    prediction: Any
    picture_size: tuple[int, int] | None


@dataclass
class Comparison:
    name: str
    from_socket: Any
    from_read: Any


@dataclass
class Evidence:
    plan: Plan
    kills: list[Kill]
    stored: Contents
    # By slot's seed.
    readings: dict[int, Reading]
    paid_calls: Counter[int]
    # The submits that the first provider turned away while it was down.
    turned_away: int
    callbacks: Counter[str]
    # The seeds of the slots that the soak cancelled, since a kill had stopped their submits.
    never_sent: set[int]
    views: list[Comparison]
    sockets: int
    connections: int
    repeats: Counter[str]
    # Before and after the steady phase.
    memory: tuple[Memory, Memory]

    @property
    def slots(self) -> dict[int, Item]:
        return {slot["seed"]: slot for slot in self.stored.of_kind("slot")}


async def read_slots(api: Api, stored: Contents) -> dict[int, Reading]:
    readings: dict[int, Reading] = {}
    generations = iter(stored.of_kind("generation"))

    async def read() -> None:
        for item in generations:
            org, id_ = item["org"], item["id"]
            generation = await api.call(org, f"/api/v1/generations/{id_}")
            events = await api.every(org, f"/api/v1/events?topic=generation:{id_}&")
            told = [event["data"]["data"].get("prediction") for event in events]
            ended = [slot for slot in told if slot and slot["status"] in ("COMPLETED", "ERROR")]
            distinct = [slot for at, slot in enumerate(ended) if slot not in ended[:at]]
            for slot in generation["predictions"]:
                endings = [ending for ending in distinct if ending["id"] == slot["id"]]
                size = await _picture_size(api, slot["result_image_url"])
                readings[slot["seed"]] = Reading(endings, slot, size)

    await asyncio.gather(*(read() for _ in range(_READERS)))
    return readings


async def compare_views(api: Api, watchers: list[Watcher]) -> list[Comparison]:
    return [
        Comparison(
            f"{order.kind} {order.answers[0][0]}",
            watcher.view.of(order.kind, order.answers[0][0]),
            await _fresh_read(api, order),
        )
        for watcher in watchers
        for order in watcher.orders
    ]


async def _fresh_read(api: Api, order: Order) -> Any:
    id_ = order.answers[0][0]
    if order.kind == "job":
        return await api.every(order.org, f"/api/v1/jobs/{id_}/messages?")
    if order.kind == "shot":
        return (await api.call(order.org, f"/workbench/shots/{id_}"))["shot"]
    return await api.call(order.org, f"/api/v1/generations/{id_}")


async def _picture_size(api: Api, url: str | None) -> tuple[int, int] | None:
    if url is None:
        return None
    async with api.http.get(url) as answer:
        content = await answer.read()
    try:
        with Image.open(BytesIO(content)) as picture:
            picture.load()
            return picture.size
    except OSError:
        return None
