"""A provider's callbacks. One that fails is sent ten more times, as fal documents, but sooner."""

import asyncio
from collections import Counter
from contextlib import suppress
from typing import Any

import aiohttp

from tests.soak.provider import Provider

_PAUSES_SECONDS = (0, 0.5, 1, 2, 2, 4, 4, 8, 16, 32, 64)
_TIMEOUT = aiohttp.ClientTimeout(total=15)
_LOOK_SECONDS = 0.05


async def send(provider: Provider, http: aiohttp.ClientSession, counts: Counter[str]) -> None:
    """Until it is cancelled. Some come before the server has stored the answer to their submit."""
    seen = 0
    async with asyncio.TaskGroup() as sending:
        while True:
            for call in provider.calls[seen:]:
                sending.create_task(_deliver(provider, call, http, counts))
                seen += 1
            await asyncio.sleep(_LOOK_SECONDS)


async def _deliver(
    provider: Provider, call: Any, http: aiohttp.ClientSession, counts: Counter[str]
) -> None:
    for pause in _PAUSES_SECONDS:
        await asyncio.sleep(pause)
        while provider.is_down():
            await asyncio.sleep(_LOOK_SECONDS)
        headers, body = provider.callback(call)
        with suppress(aiohttp.ClientError, TimeoutError):
            request = http.post(call.callback_url, data=body, headers=headers, timeout=_TIMEOUT)
            async with request as answer:
                if answer.ok:
                    counts["delivered"] += 1
                    return
        counts["failed"] += 1
