"""A client that repeats each request, under the same Idempotency-Key, until it is answered."""

import asyncio
import json
from collections import Counter
from collections.abc import Mapping
from typing import Any

import aiohttp

from tests.soak.plan import Order
from tests.soak.provider import FIRST
from tests.soak.server import Broken, Server

_TRY_AGAIN = (429, 503, 504)
_PAUSE_SECONDS = 0.25


class Api:
    def __init__(self, http: aiohttp.ClientSession, server: Server, keys: Mapping[str, str]):
        self.http = http
        self._server = server
        self._keys = keys
        # Why requests that start work had to be sent again.
        self.repeats: Counter[str] = Counter()

    async def call(self, org: str, path: str, body: object = None, key: str | None = None) -> Any:
        headers = {"Authorization": f"Bearer {self._keys[org]}"}
        if key:
            headers["Idempotency-Key"] = key
        method = "GET" if body is None else "POST"
        while True:
            try:
                async with self.http.request(
                    method, self._server.url + path, json=body, headers=headers
                ) as answer:
                    text = await answer.text()
                if answer.ok:
                    return json.loads(text)
                if answer.status not in _TRY_AGAIN:
                    raise Broken(f"{method} {path} answered {answer.status}: {text}")
                reason = str(answer.status)
            except aiohttp.ClientConnectorError:
                reason = None
            except aiohttp.ClientError:
                reason = "cut off"
            if key and reason:
                self.repeats[reason] += 1
            self._server.require_alive()
            await asyncio.sleep(_PAUSE_SECONDS)

    async def every(self, org: str, path: str) -> list[Any]:
        """All items of a log. `path` ends where its `after` can follow."""
        page = await self.call(org, f"{path}after=0")
        items = list(page["items"])
        while page["next_cursor"]:
            page = await self.call(org, f"{path}after={page['next_cursor']}")
            items += page["items"]
        return items

    async def place(self, order: Order, project: str, fallbacks: list[str]) -> None:
        org, name, seed, count = order.org, order.name, order.seeds.start, len(order.seeds)
        model = {"model": FIRST}
        if order.kind == "generation":
            body = {"prompt": name, "batch_size": count, "seed": seed, "width": 128, "height": 128}
            body |= {"fallback_models": fallbacks} if fallbacks else {}
            answer = await self.call(org, "/api/v1/generations", body | model, name)
            order.answers.append((answer["id"],))
        elif order.kind == "shot":
            body = {"projectId": project, "description": name}
            shot = (await self.call(org, "/workbench/createShot", body, f"{name}-shot"))["shot"]
            config = {**model, **({"fallbackModels": fallbacks} if fallbacks else {})}
            body = {"shotId": shot["id"], "count": count, "seed": seed, "modelConfig": config}
            answer = await self.call(org, "/workbench/generateShotImage", body, name)
            order.answers.append((shot["id"], answer["job"]["generationId"]))
        else:
            data = {"prompt": name, "seed": seed, **model}
            node = {"id": "image", "type": "nodetool.image.TextToImage", "data": data}
            # It has no id of its own, so only the key stands between a repeat and a second job.
            body = {"graph": {"nodes": [node], "edges": []}}
            answer = await self.call(org, "/api/v1/jobs", body, name)
            order.answers.append((answer["job_id"],))
