"""The run itself: load with kills, a flood, steady load, and the gathering of evidence."""

import asyncio
import itertools
import random
import sys
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import aiohttp

from chalicelib.accounts import keys
from chalicelib.local.attach import attach
from tests.soak import callbacks, evidence, folder, plan
from tests.soak.api import Api
from tests.soak.evidence import Evidence, Kill, Memory
from tests.soak.plan import ORGANIZATIONS, Options, Order, seeds_of
from tests.soak.provider import SPARE, Providers
from tests.soak.server import Broken, Server
from tests.soak.watcher import Watcher

CLIENTS = 8
# The clients hold back at this many open slots, which is twice the server's workers.
MOST_OPEN = 64
# Longer than the sweeper's longest wait. After this, what is left is stuck and is audited as such.
REST_SECONDS = 240
HEARING_SECONDS = 30
_LOOK_SECONDS = 0.2


async def run(options: Options, scratch: Path) -> Evidence:
    try:
        async with asyncio.timeout(options.deadline):
            with Providers(plan.draw(options).outage) as providers:
                async with (
                    Server(
                        scratch / "data", providers.environment(scratch), options.plant
                    ) as server,
                    aiohttp.ClientSession(
                        connector=aiohttp.TCPConnector(limit=0), timeout=aiohttp.ClientTimeout()
                    ) as http,
                ):
                    attach(server.data)
                    api = Api(http, server, {org: keys.create(org) for org in ORGANIZATIONS})
                    return await _Scenario(options, providers, server, api).run()
    except TimeoutError:
        raise Broken(f"The soak did not finish in {options.deadline:g} seconds.") from None
    except ExceptionGroup as group:
        first: BaseException = group
        while isinstance(first, ExceptionGroup):
            first = first.exceptions[0]
        raise first from None


class _Scenario:
    def __init__(self, options: Options, providers: Providers, server: Server, api: Api) -> None:
        self._options = options
        self._providers = providers
        self._server = server
        self._api = api
        self._began = time.monotonic()
        self._plan = plan.draw(options)
        self._chance = random.Random(f"kills {options.seed}")
        self._watchers = [
            Watcher(api, org, f"project-{n}", random.Random(f"socket {options.seed} {n}"))
            for n, org in zip(range(options.sockets), itertools.cycle(ORGANIZATIONS))
        ]
        turns = {
            org: itertools.cycle([w for w in self._watchers if w.org == org])
            for org in ORGANIZATIONS
        }
        self._watcher_of = {order.name: next(turns[order.org]) for order in self._plan.orders}
        self._kills: list[Kill] = []
        self._sent = 0
        self._fallbacks = [SPARE] if options.outage else []
        self._callbacks: Counter[str] = Counter()
        self._never_sent: set[int] = set()

    async def run(self) -> Evidence:
        data = self._server.data
        async with asyncio.TaskGroup() as sockets:
            watching = [sockets.create_task(watcher.run()) for watcher in self._watchers]
            watching += [
                sockets.create_task(callbacks.send(provider, self._api.http, self._callbacks))
                for provider in (self._providers.first, self._providers.spare)
            ]
            self._say("load, with kills" if self._options.kills else "load")
            async with asyncio.TaskGroup() as phase:
                phase.create_task(self._load(self._plan.under_kills, MOST_OPEN))
                phase.create_task(self._kill_now_and_then())
            await self._cancel_what_was_never_sent()
            await self._finish(self._plan.under_kills)

            if self._plan.flood:
                self._say("one organization floods")
            await self._load(self._plan.flood)
            await self._ask_quietly()
            await self._finish(self._plan.flood + self._plan.quiet)
            # The flood has taken the process to its most threads, so it is warm by now.
            before = self._server.resident_bytes(), folder.copy(data, data.with_name("before"))

            if self._plan.steady:
                self._say("steady load")
            await self._load(self._plan.steady, MOST_OPEN)
            await self._finish(self._plan.steady)
            after = self._server.resident_bytes(), folder.copy(data, data.with_name("after"))
            for task in watching:
                task.cancel()

        self._say("audit")
        stored = folder.read(data)
        readings = await evidence.read_slots(self._api, stored)
        views = await evidence.compare_views(self._api, self._watchers)
        async with asyncio.TaskGroup() as loading:
            first, last = (loading.create_task(_memory(*mark)) for mark in (before, after))
        self._say("done")
        return Evidence(
            plan=self._plan,
            kills=self._kills,
            stored=stored,
            readings=readings,
            paid_calls=self._providers.paid_calls,
            turned_away=self._providers.first.turned_away,
            callbacks=self._callbacks,
            never_sent=self._never_sent,
            views=views,
            sockets=len(self._watchers),
            connections=sum(watcher.connections for watcher in self._watchers),
            repeats=self._api.repeats,
            memory=(first.result(), last.result()),
        )

    async def _load(self, orders: list[Order], most_open: int | None = None) -> None:
        clients = asyncio.Semaphore(CLIENTS)

        async def place(order: Order) -> None:
            await self._place(order)
            clients.release()

        async with asyncio.TaskGroup() as placing:
            for order in orders:
                await clients.acquire()
                if most_open:
                    await self._until(lambda: self._under_way() < most_open)
                self._sent += len(order.seeds)
                placing.create_task(place(order))

    async def _place(self, order: Order) -> None:
        watcher = self._watcher_of[order.name]
        await self._api.place(order, watcher.project, self._fallbacks)
        await watcher.follow(order)

    async def _kill_now_and_then(self) -> None:
        """Each kill comes at a paid call, in its own stretch of the phase."""
        stretch = len(seeds_of(self._plan.under_kills)) / (self._options.kills + 1)
        for number in range(self._options.kills):
            await self._until_paid(stretch * (number + self._chance.uniform(0.5, 1)))
            await self._server.kill()
            at = time.time_ns() // 1_000_000
            kill = Kill(at, sum(item["kind"] == "slot" for item in folder.due(self._server.data)))
            self._kills.append(kill)
            self._say(f"kill -9, with {kill.open_slots} slots open")
            await self._server.start()

    async def _until_paid(self, calls: float) -> None:
        everything = len(seeds_of(self._plan.under_kills))
        await self._until(
            lambda: len(self._providers.calls) >= calls or self._ended() >= everything
        )

    async def _cancel_what_was_never_sent(self) -> None:
        """As a user would. The server cannot know that no callback will come, and waits for one."""
        data, last_kill = self._server.data, max((kill.at for kill in self._kills), default=0)
        paid = self._providers.paid_calls
        leased = (item for item in folder.due(data) if item.get("phase") == "leased")
        unsent = [s for s in leased if s["started_at"] <= last_kill and not paid[s["seed"]]]
        self._never_sent = {slot["seed"] for slot in unsent}
        batches = {slot["generation_id"]: slot["org"] for slot in unsent}

        def others_have_ended() -> bool:
            slots = (item for item in folder.due(data) if item["kind"] == "slot")
            return all(
                s["seed"] in self._never_sent for s in slots if s["generation_id"] in batches
            )

        await self._until(others_have_ended, REST_SECONDS)
        for id_, org in batches.items():
            await self._api.call(org, f"/api/v1/generations/{id_}/cancel", {})

    async def _ask_quietly(self) -> None:
        """Spread the quiet organization's requests over all of the flood's work."""
        flood, quiet = set(seeds_of(self._plan.flood)), self._plan.quiet

        async def reach(steps: float) -> None:
            await self._until(lambda: self._providers.steps_taken(flood) >= steps, REST_SECONDS)

        async with asyncio.TaskGroup() as asking:
            for number, order in enumerate(quiet):
                await reach(2 * len(flood) * number / len(quiet))
                self._sent += len(order.seeds)
                asking.create_task(self._place(order))

    async def _finish(self, orders: list[Order]) -> None:
        for order in orders:
            if order.repeated:
                await self._api.place(order, self._watcher_of[order.name].project, self._fallbacks)
        await self._until(
            lambda: self._ended() >= self._sent and not folder.due(self._server.data), REST_SECONDS
        )
        await self._until(
            lambda: all(watcher.has_heard_every_ending for watcher in self._watchers),
            HEARING_SECONDS,
        )

    def _under_way(self) -> int:
        return self._sent - self._ended() - self._providers.stranded

    def _ended(self) -> int:
        return folder.slots_ended(self._server.data)

    async def _until(self, condition: Callable[[], bool], seconds: float | None = None) -> None:
        """After `seconds` it gives up in silence: the checks say what is wrong."""
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                while not condition():
                    self._server.require_alive()
                    await asyncio.sleep(_LOOK_SECONDS)

    def _say(self, text: str) -> None:
        print(f"{time.monotonic() - self._began:5.0f} s  {text}", file=sys.stderr, flush=True)


async def _memory(running: int, copy: Path) -> Memory:
    async with Server(copy, {}) as fresh:
        return Memory(running, fresh.resident_bytes())
