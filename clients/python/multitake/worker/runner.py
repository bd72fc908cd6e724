"""The one thread that calls a back end, which leaves the others free for signals and leases."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from queue import SimpleQueue
from typing import Any, TypeVar

from multitake.worker.backend import Backend, BackendDown, SetupError

THREAD_NAME = "multitake-backend"
RETRY_SECONDS = 1.0
# A signal that lands on another thread does not end a wait, so the main thread waits in steps.
STEP_SECONDS = 0.05

_T = TypeVar("_T")


class Runner:
    def __init__(self, backend: Backend, say: Callable[[str], None]) -> None:
        self.backend = backend
        self.say = say
        self._calls: SimpleQueue[tuple[Callable[[], Any], Future[Any]] | None] = SimpleQueue()
        # A daemon, so that a model which cannot be interrupted does not keep the process alive.
        self._thread = threading.Thread(target=self._serve, name=THREAD_NAME, daemon=True)
        self._thread.start()

    def submit(self, call: Callable[[], _T]) -> Future[_T]:
        future: Future[_T] = Future()
        self._calls.put((call, future))
        return future

    def start(self, *, patient: bool, stopped: Callable[[], bool] = lambda: False) -> None:
        """Start the back end. With `patient`, wait for one that is down."""
        told = False
        while not stopped():
            started = self.submit(lambda: self.backend.start(self.say))
            while not wait([started], STEP_SECONDS).done:
                if stopped():
                    return
            try:
                started.result()
                return
            except BackendDown as down:
                if not patient:
                    raise
                if not told:
                    self.say(f"Waiting for the back end. {down.message}")
                told = True
            except SetupError:
                raise
            except Exception as error:
                raise SetupError(f"The back end did not start: {described(error)}") from error
            again_at = time.monotonic() + RETRY_SECONDS
            while time.monotonic() < again_at and not stopped():
                time.sleep(STEP_SECONDS)

    def close(self, timeout: float = 3) -> None:
        """A back end that is still in a call after `timeout` is left to it."""
        self.submit(self.backend.close)
        self._calls.put(None)
        self._thread.join(timeout)

    def _serve(self) -> None:
        while (next_up := self._calls.get()) is not None:
            call, future = next_up
            try:
                future.set_result(call())
            except Exception as error:
                future.set_exception(error)
            except BaseException as error:
                future.set_exception(RuntimeError(f"The back end raised {error!r}."))


def described(error: BaseException) -> str:
    """With the class's name, since a KeyError's message alone is only the key."""
    return f"{type(error).__name__}: {error}" if str(error) else type(error).__name__
