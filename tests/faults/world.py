"""The real handlers on the local services, in one thread, on a clock that only this moves.

Each invocation and each user is a greenlet that gives way at every outside call. The `weather`
decides who goes next and what becomes of each call, so one seed always gives one history.
"""

import http.client
import json
import logging
import random
import secrets
import tempfile
import time
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from unittest.mock import patch

from botocore.loaders import create_loader
from greenlet import getcurrent, greenlet

from chalicelib.core import clock, sweeper, table
from chalicelib.local.functions import load_app
from chalicelib.local.schedule import scheduled_event
from chalicelib.local.services.wire import Answer
from chalicelib.local.session import IsolatedSession
from chalicelib.local.stack import Stack
from chalicelib.media import reference_shards
from tests.faults.ledger import Ledger

START = 1_800_000_000
CALL_SECONDS = 0.005
# Well past every lease and redelivery, and inside the day for which events are kept.
LONGEST_RUN = 20 * 3600
MOST_CALLS = 5_000
# With the real number, most of the calls in a storm would be the sweeper's empty queries.
DUE_SHARDS = 2
# So that a short flow shards a reference count.
EARLY_SPREADING = {"MANY_REFERENCES": 1, "ONE_TRY_IN": 1, "SHARDS": 2}

_CONFIG = json.loads((Path(__file__).parents[2] / ".chalice/config.json").read_text())
_FUNCTIONS = _CONFIG["stages"]["dev"]["lambda_functions"]


class _Session(IsolatedSession):
    """Reading the services' models would be most of what it costs to start a world."""

    _loader = create_loader()

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.register_component("data_loader", self._loader)


class Killed(BaseException):
    pass


class Stuck(AssertionError):
    pass


@dataclass(eq=False)
class Letter:
    queue: str
    body: str
    at: float
    receives: int = 0


@dataclass(eq=False)
class Task:
    """An invocation of `function`, or a user if that is None."""

    function: str | None
    deadline: float
    daemon: bool = False
    letter: Letter | None = None
    wake_at: float = 0
    waits_for: object = None
    killed: bool = False
    done: bool = False
    result: object = None
    # What it has done so far, for `promises`.
    notes: dict = field(default_factory=dict)


class World:
    def __init__(self, weather, environment):
        self.weather = weather
        self.now = float(START)
        self.tasks, self.ended, self.mail, self.calls = [], [], [], []
        # The frames posted to each open socket.
        self.sockets = {}
        self.dead_letters = []
        self._environment = environment
        self._swept_at = START

    def __enter__(self):
        entropy = random.Random(self.weather.seed)
        random.seed(self.weather.seed)
        clock.use(self._tick)
        with ExitStack() as opened:
            opened.enter_context(patch.object(secrets, "token_bytes", entropy.randbytes))
            opened.enter_context(patch("chalicelib.local.stack.IsolatedSession", _Session))
            # A greenlet that waits for a thread's lock would wait for ever.
            opened.enter_context(patch("chalicelib.local.stack.few_uploads_at_once", lambda f: f))
            for module in (table, sweeper):
                opened.enter_context(patch.object(module, "DUE_SHARDS", DUE_SHARDS))
            opened.enter_context(patch.multiple(reference_shards, **EARLY_SPREADING))
            folder = Path(opened.enter_context(tempfile.TemporaryDirectory()))
            self.stack = opened.enter_context(Stack(folder, environment=self._environment))
            self.stack.sweeper.pause()
            cloud = self.stack._cloud
            sources = load_app().app.event_sources
            self._readers = {s.queue: s.name for s in sources if getattr(s, "queue", None)}
            self._queues = {name: cloud.sqs.queue(name) for name in self._readers}
            for name in self._queues:
                self.stack.queue(name).pause()
            self.ledger = Ledger(cloud._store, lambda: self.current)
            opened.enter_context(self._intercepted(cloud))
            self._opened = opened.pop_all()
        return self

    def __exit__(self, *exception):
        for task in self.tasks:
            task.killed = True
            if task.greenlet:
                task.greenlet.throw(Killed)
        self._opened.close()

    @property
    def current(self):
        return getattr(getcurrent(), "task", None)

    def is_dead(self, id_):
        return any(id_ in body for body in self.dead_letters)

    def spawn(self, work, function=None, **more):
        config = _FUNCTIONS.get(function, {})
        seconds = config.get("lambda_timeout", _CONFIG["lambda_timeout"]) if function else 1e9
        task = Task(function, self.now + seconds, **more)

        def run():
            try:
                task.result = work()
            except Killed:
                pass
            except Exception:
                if function is None:
                    raise
                logging.exception("%s failed", function)
            finally:
                task.done = True

        task.greenlet = greenlet(run)
        task.greenlet.task = task
        self.tasks.append(task)
        return task

    def invoke(self, function, event, **notes):
        """For a user: the function's result, or None if it died."""
        task = self.spawn(lambda: self.stack.invoke(function, event) or {}, function, notes=notes)
        self.until(lambda: task.done)
        return None if task.killed else task.result

    def until(self, condition):
        if not condition():
            self.current.waits_for = condition
            self._give_way()

    def sleep(self, seconds):
        self.current.wake_at = self.now + seconds
        self._give_way()

    def run(self):
        """Go on until every user has finished and nothing is left to do."""
        self._scheduler = getcurrent()
        while self.now < START + LONGEST_RUN and len(self.calls) < MOST_CALLS:
            self._collect()
            self.weather.between_steps(self)
            ready = [task for task in self.tasks if self._is_ready(task)]
            visible = [letter for letter in self.mail if letter.at <= self.now]
            if ready or visible:
                self._step(self.weather.choose(ready, visible))
            elif not self._pass_time():
                if any(not task.daemon for task in self.tasks):
                    raise Stuck("promise 1: a user waits for work that nothing will finish")
                return
        raise Stuck(f"promise 1: the work never ends; still due: {self.ledger.due()}")

    def _is_ready(self, task):
        task.killed |= self.now > task.deadline
        return task.killed or (task.wake_at <= self.now and (task.waits_for or (lambda: 1))())

    def _step(self, chosen):
        task = self._deliver(chosen) if isinstance(chosen, Letter) else chosen
        if task is None:
            return
        task.waits_for = None
        task.greenlet.parent = self._scheduler
        task.greenlet.switch()
        if task.done:
            self.tasks.remove(task)
            self.ended.append(task)
            if task.letter in self.mail and task.result and not task.killed:
                self.mail.remove(task.letter)

    def _deliver(self, letter):
        queue = self._queues[letter.queue]
        if queue.dead_letter_queue and letter.receives >= queue.redrive_policy["maxReceiveCount"]:
            letter.queue = queue.dead_letter_queue.name
            self.dead_letters.append(letter.body)
            return None
        letter.receives += 1
        letter.at = self.now + queue.visibility_timeout
        poller = self.stack.queue(letter.queue)
        return self.spawn(
            lambda: poller.deliver(letter.body, letter.receives),
            self._readers[letter.queue],
            letter=letter,
        )

    def _collect(self):
        with self.stack._cloud.sqs.changed:
            sent = [(name, m) for name, queue in self._queues.items() for m in queue.drain()]
        for name, message in sent:
            delay = max(0, round((message.delayed_until - message.sent_timestamp) / 1000))
            for lag in self.weather.lags():
                self.mail.append(Letter(name, message.body, self.now + delay + lag))

    def _pass_time(self):
        """Move to the next moment at which something happens. The sweeper comes each minute."""
        moments = [task.wake_at for task in self.tasks if task.wake_at > self.now]
        moments += [letter.at for letter in self.mail]
        sweep_at = None
        if due := self.ledger.due():
            soonest = max(min(due.values()) / 1000, self._swept_at)
            moments.append(sweep_at := (soonest // 60 + 1) * 60)
        if not moments:
            return False
        self.now = max(self.now, min(moments))
        if sweep_at and sweep_at <= self.now:
            self._swept_at = self.now
            self.spawn(lambda: self.stack.invoke("sweeper", scheduled_event("sweeper")), "sweeper")
        return True

    def _tick(self):
        # Ids and cursors sort by time, so two readings are never the same.
        self.now += 2e-6
        return self.now

    def _give_way(self):
        if not self.current.killed:
            self._scheduler.switch()
        if self.current.killed:
            raise Killed

    def _before(self, label):
        """Returns the call's number."""
        task = self.current
        self._give_way()
        self.now += CALL_SECONDS
        self.calls.append(f"{task.function} {label}")
        number = task.notes["call"] = len(self.calls) - 1
        self._die_if(self.weather.kills(number, "before"))
        return number

    def _after(self):
        self._die_if(self.weather.kills(self.current.notes["call"], "after"))

    def _die_if(self, dies):
        # From here on, each call that a `finally` block tries raises again.
        self.current.killed |= dies
        if dies:
            raise Killed

    def _to_socket(self, call):
        name = call.target.rpartition("/")[2]
        if name not in self.sockets:
            return Answer(410, {"x-amzn-errortype": "GoneException"}, b"{}")
        if call.method == "DELETE":
            del self.sockets[name]
            return Answer(204)
        self.sockets[name].append(json.loads(call.body))
        return Answer(200)

    @contextmanager
    def _intercepted(self, cloud):
        """Below the SDK and below urllib3, so that their own retries are part of the history."""
        connection = http.client.HTTPConnection
        answer, sleep = cloud.answer, time.sleep
        begin, finish = connection.putrequest, connection.getresponse

        def in_handler():
            return self.current is not None and self.current.function is not None

        def to_aws(service, call):
            if not in_handler():
                return answer(service, call)
            self._before(f"{service} {call.operation or call.method}")
            if service == "sqs" and call.operation == "ChangeMessageVisibility":
                self.current.letter.at = self.now + json.loads(call.body)["VisibilityTimeout"]
            serve = self._to_socket if service == "execute-api" else lambda c: answer(service, c)
            # It stays set if the call raises, or is answered with an error of the weather's.
            disturbed, self.current.notes["disturbed"] = self.current.notes.get("disturbed"), True
            result = self.weather.answer(service, call, serve)
            self.current.notes["disturbed"] = disturbed or (
                self.weather.stormy and result.status >= 400
            )
            self._after()
            return result

        def send(this, method, *arguments, **options):
            if in_handler():
                self._before(f"http {method}")
            return begin(this, method, *arguments, **options)

        def receive(this):
            try:
                return finish(this)
            finally:
                if in_handler():
                    self._after()

        with (
            patch.object(cloud, "answer", to_aws),
            patch.object(connection, "putrequest", send),
            patch.object(connection, "getresponse", receive),
            patch.object(time, "sleep", lambda s: self.sleep(s) if self.current else sleep(s)),
        ):
            yield
