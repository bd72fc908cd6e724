"""The tests' stand-ins for fal and Replicate, with small pictures that say whose they are."""

from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self

from tests.harness.servers import Request
from tests.standins import fal, replicate
from tests.standins.queueing import QueueStandIn

FIRST, SPARE = fal.Provider.model, replicate.Provider.model
# Of an image from either, in US dollars.
PRICE = 0.003


def size_for(seed: int) -> tuple[int, int]:
    """Smaller than any request, so it is stored as it is. It repeats after 4,096 seeds."""
    return 32 + seed % 64, 32 + seed // 64 % 64


class Provider(QueueStandIn):
    callback: Any

    def __init__(self, is_down: Callable[[], bool] = lambda: False) -> None:
        super().__init__()
        self.is_down = is_down
        self.turned_away = 0
        # Room for every worker to connect at once.
        self._http.socket.listen(128)

    def answer(self, request: Request) -> Any:
        if len(request.body) < int(request.headers.get("Content-Length", 0)):
            return None  # Its sender was killed halfway, and no provider would run it.
        if self.is_down():
            self.turned_away += request.method == "POST"
            return 503, b"Service Unavailable"
        return super().answer(request)

    def record(self, request: Request, **parsed: Any) -> Any:
        return super().record(request, **parsed | {"size": size_for(parsed["seed"])})


class _Fal(Provider, fal.Provider):
    pass


class _Replicate(Provider, replicate.Provider):
    pass


class Providers(ExitStack):
    """The first is down, polls and downloads too, while the paid calls number within `outage`."""

    def __init__(self, outage: range) -> None:
        super().__init__()
        self._outage = outage
        self.first: Provider = _Fal(lambda: len(self.calls) in outage)
        self.spare: Provider = _Replicate()

    def __enter__(self) -> Self:
        self.enter_context(self.first)
        self.enter_context(self.spare)
        return self

    def environment(self, scratch: Path) -> dict[str, str]:
        if not self._outage:
            return dict(self.first.environment)
        # A workflow's node names no fallback, so it goes by the table's.
        table = scratch / "models.toml"
        table.write_text(f'[[model]]\nid = "{FIRST}"\nfallback = ["{SPARE}"]\n')
        return {
            **self.first.environment,
            **self.spare.environment,
            "MULTITAKE_MODELS_FILE": str(table),
        }

    @property
    def calls(self) -> list[Any]:
        return [*self.first.calls, *self.spare.calls]

    @property
    def paid_calls(self) -> Counter[int]:
        return Counter(call.seed for call in self.calls)

    @property
    def stranded(self) -> int:
        """How many paid results cannot be collected until the first is back."""
        down = self.first.is_down()
        return sum(not call.downloads for call in list(self.first.calls)) if down else 0

    def steps_taken(self, seeds: set[int]) -> int:
        """Two for each of these slots, in the end: its submit and its download."""
        return sum(1 + bool(call.downloads) for call in self.calls if call.seed in seeds)
