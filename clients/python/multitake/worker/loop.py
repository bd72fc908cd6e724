"""The worker's loop: when to claim a task, and when to stop."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial

from multitake.client import KEY_VARIABLE, Multitake
from multitake.errors import ClientError, ProblemError
from multitake.timing import Deadline
from multitake.worker import offers
from multitake.worker.backend import BackendDown, SetupError
from multitake.worker.held import HeldTask
from multitake.worker.runner import RETRY_SECONDS, STEP_SECONDS, Runner, described

POLL_SECONDS = 5.0
# On AWS a claim reads an index that lags, so an offer can come before its task can be found.
# The pause after an empty claim starts here, and doubles up to the poll's.
FIRST_PAUSE_SECONDS = 0.1
# The next task is claimed this long before a run should end, plus twice what a fetch takes.
LEAD_SECONDS = 0.25
# It is handed back if the run outlasts its forecast by this much.
HOLD_SECONDS = 5.0
# A task that is handed back stays in its pool until the tenth time, which fails it or sends it to
# its fallback. So a forecast needs two runs that differ by less than this share.
STEADY = 0.2
# With so many pictures still on their way to storage, no more are made.
MOST_UPLOADS = 2

_STOPPED = "The worker was stopped."
_DOWN = "The worker's back end is down."


class Worker:
    """Runs a pool's tasks on a back end that has been started. No method but `wait_*` blocks."""

    def __init__(
        self,
        client: Multitake,
        pool: str,
        runner: Runner,
        *,
        report: Callable[[str], None] | None = None,
        poll_seconds: float = POLL_SECONDS,
    ) -> None:
        """`report` gets the news of each task, in place of the runner's `say`."""
        self._client, self._pool, self._runner = client, pool, runner
        self._say, self._report = runner.say, report or runner.say
        self._poll_seconds = poll_seconds
        self._changed = threading.Condition()
        self._held: list[HeldTask] = []
        self._offered = self._stopping = self._aborting = self._has_claimed = False
        self._troubles: set[str] = set()
        self._last_runs: list[float] = []
        self._last_fetch = 0.0
        self._error: Exception | None = None
        self._over = threading.Event()

    def start(self) -> None:
        listen = partial(offers.listen, self._client, self._pool, self._offer, self._over)
        threading.Thread(target=listen, name="multitake-offers", daemon=True).start()
        threading.Thread(target=self._run, name="multitake-loop", daemon=True).start()

    @property
    def busy(self) -> bool:
        return any(not held.over for held in self._held)

    def stop(self) -> None:
        """Claim no more, and finish the task that is running."""
        self._stopping = True
        self._notify()

    def abort(self) -> None:
        """Hand every task back, so that another machine can have it at once."""
        with self._changed:
            self._stopping = self._aborting = True
            for held in self._held:
                held.lease.hand_back(_STOPPED)
            self._notify()

    def wait_until_claiming(self) -> None:
        while not self._has_claimed and not self.wait_until_over(STEP_SECONDS / 5):
            pass

    def wait_until_over(self, timeout: float) -> bool:
        """Whether it has stopped. Raises what stopped it, if that was an error."""
        if self._over.wait(timeout) and self._error:
            raise self._error
        return self._over.is_set()

    def _run(self) -> None:
        try:
            ahead = None
            while held := ahead or self._next_task():
                ahead = self._work_on(held)
        except Exception as error:
            self._error = error
            for held in self._held:
                if not held.begun:
                    held.lease.hand_back(_STOPPED)
        self._wait(lambda: not self.busy)
        self._over.set()

    def _next_task(self) -> HeldTask | None:
        pause = FIRST_PAUSE_SECONDS
        while True:
            self._wait(lambda: self._stopping or self._unfinished() < MOST_UPLOADS)
            if self._stopping:
                return None
            if not self._backend_is_up():
                self._wait(lambda: self._stopping, RETRY_SECONDS)
                continue
            if self._offered:
                self._offered, pause = False, FIRST_PAUSE_SECONDS
            if held := self._claim():
                return held
            self._wait(lambda: self._stopping or self._offered, pause)
            pause = min(pause * 2, self._poll_seconds)

    def _work_on(self, held: HeldTask) -> HeldTask | None:
        """Run it, and give the next task if one has been claimed meanwhile."""
        self._wait(lambda: held.ready or self._stopping)
        if self._stopping:
            held.lease.hand_back(_STOPPED)
            return None
        began = time.monotonic()
        run = self._runner.submit(lambda: self._timed(held))
        run.add_done_callback(lambda _: self._notify())
        try:
            ahead = self._claim_ahead(held, run, began)
        finally:
            self._wait(lambda: run.done() or self._aborting)
        # After a failure the back end may be down, and would fail the next task too.
        if ahead and not (self._stopping or held.made or self._backend_is_up()):
            ahead.lease.hand_back(_DOWN)
            return None
        return ahead

    def _timed(self, held: HeldTask) -> None:
        began = time.monotonic()
        held.run(self._runner.backend)
        self._last_runs = [*self._last_runs[-1:], time.monotonic() - began] if held.made else []

    def _claim_ahead(self, held: HeldTask, run: Future[None], began: float) -> HeldTask | None:
        """One claim, just before the run should end. Until then an idle machine can have it."""
        runs, lead = self._last_runs, LEAD_SECONDS + 2 * self._last_fetch
        if len(runs) < 2 or max(runs) - min(runs) > STEADY * max(runs) + LEAD_SECONDS:
            return None
        usual = min(runs)

        def ended() -> bool:
            return run.done() or self._stopping

        def nearly_done() -> bool:
            spent, fraction = time.monotonic() - began, held.lease.fraction
            return max(usual, spent / fraction if fraction else 0) - spent <= lead

        while not nearly_done():
            if self._wait(ended, STEP_SECONDS):
                return None
        if ended() or self._unfinished() > MOST_UPLOADS:
            return None
        asked_at, patience = time.monotonic(), Deadline(lead + HOLD_SECONDS)
        if (ahead := self._claim()) is None:
            return None
        if self._wait(lambda: ahead.ready or ended(), patience.remaining) and ahead.ready:
            self._last_fetch = min(time.monotonic() - asked_at, HOLD_SECONDS)
        if self._wait(ended, patience.remaining) and not self._stopping:
            return ahead
        ahead.lease.hand_back(_STOPPED if self._stopping else "The worker is still busy.")
        return None

    def _backend_is_up(self) -> bool:
        check = self._runner.submit(self._runner.backend.check)
        check.add_done_callback(lambda _: self._notify())
        self._wait(lambda: check.done() or self._stopping)
        if self._stopping:
            return False
        error = check.exception()
        if isinstance(error, SetupError):
            raise error
        if error is None or isinstance(error, BackendDown):
            self._note("The back end", error.message if error else None)
        else:
            self._note("The back end", described(error))
        return error is None

    def _claim(self) -> HeldTask | None:
        kinds = self._runner.backend.task_types
        try:
            tasks = self._client.compute.claim(
                self._pool, limit=1, task_types=None if kinds is None else sorted(kinds)
            )
        except ClientError as error:
            check_key(self._client, error)
            # A proxy can answer anything while the server behind it restarts.
            if not (error.retryable or self._has_claimed):
                raise
            self._note("The server", error.message)
            return None
        self._has_claimed = True
        self._note("The server", None)
        if not tasks:
            return None
        with self._changed:
            held = HeldTask(self._client, tasks[0], self._report, self._notify)
            self._held = [*(other for other in self._held if not other.over), held]
        return held

    def _note(self, what: str, trouble: str | None) -> None:
        """One line when something goes away, and one when it is back."""
        if trouble is not None and what not in self._troubles:
            self._troubles.add(what)
            self._say(f"{what} is down, so nothing is claimed until it is back. {trouble}")
        elif trouble is None and what in self._troubles:
            self._troubles.remove(what)
            self._say(f"{what} is back.")

    def _unfinished(self) -> int:
        return sum(not held.over for held in self._held)

    def _offer(self) -> None:
        self._offered = True
        self._notify()

    def _notify(self) -> None:
        with self._changed:
            self._changed.notify_all()

    def _wait(self, condition: Callable[[], bool], timeout: float | None = None) -> bool:
        with self._changed:
            return self._changed.wait_for(condition, timeout)


def check_key(client: Multitake, error: ClientError) -> None:
    """Raises `SetupError` if `error` is one that only another key can mend."""
    if isinstance(error, ProblemError) and (error.status == 401 or error.code == "forbidden"):
        raise SetupError(
            f"{client.url} refused {KEY_VARIABLE}: {error.detail} "
            "`multitake keys create --role worker` makes a key for a worker."
        ) from error
