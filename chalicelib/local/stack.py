"""Starts and stops the whole local stack, and offers the controls that tests need."""

import dataclasses
import os
import threading
import time
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self

from chalicelib.accounts import keys
from chalicelib.core import aws, host, settings
from chalicelib.core.errors import MultitakeError
from chalicelib.local import template
from chalicelib.local.decoding import few_uploads_at_once
from chalicelib.local.folder import ATTACHMENT, SERVER, STATE, DataFolder
from chalicelib.local.functions import Functions, load_app
from chalicelib.local.gateway.server import HOST, Gateway, listen
from chalicelib.local.intake import RETRY_SECONDS, Intake
from chalicelib.local.pollers import Poller
from chalicelib.local.schedule import Schedule, scheduled_event
from chalicelib.local.services.cloud import Cloud
from chalicelib.local.session import Credentials, IsolatedSession
from chalicelib.media import backfill
from chalicelib.providers import table
from chalicelib.providers.variables import read_settings
from chalicelib.shots.backfill import place_older_shots

ORGANIZATION = "local"
SWEEP_SECONDS = 5
_LOCAL_DEFAULTS = {"MULTITAKE_LOG_FORMAT": "text", "MULTITAKE_ORG_MODELS": "true"}
_EXPIRY_SECONDS = 10 * 60
# Ingest keeps pace with the workers. S3's events have no group, so in a backlog there every
# organization would wait behind a flood.
_CONCURRENCY = {"TasksQueue": 32, "IngestQueue": 32, "WebhooksQueue": 32}
_DEFAULT_CONCURRENCY = 4
# How long a slow client can keep a stack from stopping, once its last call to a model is over.
LINGER_SECONDS = 30

# The handlers find their settings and clients in module state, which a process has once.
_only_stack = threading.Lock()


@dataclasses.dataclass(frozen=True)
class Unfinished:
    """What a stack that is winding down still waits for."""

    # Handlers that may be in a call to a model, or be holding its result.
    calls: int
    requests: int
    queues: bool

    def __bool__(self) -> bool:
        return bool(self.calls or self.requests or self.queues)


class Stack:
    api_url: str
    api_key: str
    # Opens the studio, signed in. Unlike the key, it is worth nothing once the stack has stopped.
    studio_link: str
    session: IsolatedSession
    sweeper: Schedule

    def __init__(
        self,
        data_dir: Path,
        port: int | None = None,
        environment: Mapping[str, str] | None = None,
    ) -> None:
        self._folder = DataFolder(data_dir)
        self.data_dir = self._folder.path
        self._port = port
        self._environment = os.environ if environment is None else environment
        self._pollers: dict[str, Poller] = {}
        self._started = ExitStack()
        self._last_call = 0.0

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self.stop()

    def start(self) -> None:
        if not _only_stack.acquire(blocking=False):
            raise MultitakeError("This process is already running a stack.", code="stack_running")
        with ExitStack() as started:
            started.callback(_only_stack.release)
            self._start(started)
            self._started = started.pop_all()

    def stop(self) -> None:
        """Stop at once, as a kill would: a running handler ends at its next AWS call.

        The process's AWS clients stay pointed at the stopped stack, so that nothing which is
        still running can fall back on the user's real account.
        """
        self._started.close()

    def wind_down(self) -> None:
        """Refuse new work and start no more slots. Stop when `unfinished` is false.

        Results are ingested, and cancels reach their providers. What has not started stays
        in the folder for the next start.
        """
        self._intake.stopping = True
        self._last_call = time.monotonic()
        self.sweeper.stop()
        self._pollers["WebhooksQueue"].hold()

    def unfinished(self) -> Unfinished:
        # Under the queues' lock, so that no work can pass unseen from one place to another.
        with self._cloud.sqs.changed:
            if calls := self._intake.calls:
                self._last_call = time.monotonic()
            patient = time.monotonic() < self._last_call + LINGER_SECONDS
            requests = self._gateway.traffic.count(self._last_call) if patient else 0
            queues = not all(poller.idle for poller in self._pollers.values())
            return Unfinished(calls, requests, queues)

    def invoke(self, function: str, event: dict[str, Any]) -> Any:
        """Run "api" or a handler named in app.py. Every invocation comes through here."""
        return self._functions.invoke(function, event)

    def queue(self, logical_id: str) -> Poller:
        return self._pollers[logical_id]

    def wait_until_idle(self, timeout: float = 30) -> None:
        """Wait until no handler runs and no unpaused queue has a visible message."""

        def busy() -> list[str]:
            queues = [name for name, poller in self._pollers.items() if not poller.idle]
            return queues or ["a handler"] * bool(self._functions.running)

        with self._cloud.sqs.changed:
            if not self._cloud.sqs.changed.wait_for(lambda: not busy(), timeout):
                raise TimeoutError(f"Still busy after {timeout:g} seconds: {', '.join(busy())}.")

    def drop_socket(self, connection_id: str | None = None, notify: bool = False) -> None:
        """Cut one socket or all of them, with a `$disconnect` event only if `notify` is set."""
        self._gateway.sockets.drop(connection_id, notify)

    def _start(self, started: ExitStack) -> None:
        chosen = read_settings({**_LOCAL_DEFAULTS, **self._environment})
        table.load(chosen.models_file)
        folder = self._folder
        folder.open()
        started.callback(folder.close)

        state = folder.read(STATE)
        listener = started.enter_context(listen(self._port, state.get("port")))
        state["port"] = listener.getsockname()[1]
        self.api_url = f"http://{HOST}:{state['port']}"
        # Kept with the folder, so an upload URL that an outside machine holds survives a restart.
        state.setdefault("credentials", dataclasses.asdict(Credentials.random()))
        credentials = Credentials(**state["credentials"])

        cloud = self._cloud = Cloud(folder.path, self.api_url)
        started.callback(cloud.stop)
        self.session = IsolatedSession(credentials, cloud)
        aws.use(self.session, self.api_url)
        wiring = self._create_resources()
        settings.use(chosen.model_copy(update=wiring))
        cloud.load()
        backfill.list_older_media(aws.dynamodb(), wiring["table"])
        place_older_shots(aws.dynamodb(), wiring["table"])
        self._intake = Intake(cloud.disk, cloud.sqs)
        host.use(self._intake)
        started.callback(host.use, None)

        # Imported only now, so that whatever app.py does on import meets this stack.
        app = load_app()
        self._functions = Functions(app, cloud.sqs.changed)
        self._gateway = Gateway(cloud, wiring["bucket"], credentials, self._functions, self._invoke)
        self.api_key = state["api_key"] = _lasting_key(state.get("api_key"))
        folder.write(STATE, state)
        self.studio_link = self.api_url + self._gateway.secret_link(f"/#key={self.api_key}")
        self._make_event_sources()
        app.recover()
        cloud.s3.announce_all()

        started.callback(setattr, self._functions, "stopped", True)
        self._gateway.start(listener)
        started.callback(self._gateway.stop)
        expiry = Schedule("expiry", _EXPIRY_SECONDS, cloud.expire)
        room = Schedule("room", RETRY_SECONDS, self._intake.review)
        sources: list[Poller | Schedule] = [*self._pollers.values(), self.sweeper, expiry, room]
        for source in sources:
            source.start()
            started.callback(source.stop)

        started.callback(folder.withdraw)
        folder.write(
            ATTACHMENT,
            {"endpoint": self.api_url, "credentials": state["credentials"], "settings": wiring},
        )
        folder.write(SERVER, {"api_url": self.api_url, "api_key": self.api_key})

    def _create_resources(self) -> dict[str, str]:
        """Returns the settings that say where everything is."""
        resources = template.Resources(template.read(), aws.client)
        resources.create()
        return {
            "table": resources.ref("Table"),
            "bucket": resources.ref("Bucket"),
            "tasks_queue_url": resources.ref("TasksQueue"),
            "ingest_queue_url": resources.ref("IngestQueue"),
            "webhooks_queue_url": resources.ref("WebhooksQueue"),
            "media_url": self.api_url,
            "socket_url": f"ws{self.api_url.removeprefix('http')}/socket",
            "connections_url": self.api_url,
        }

    def _make_event_sources(self) -> None:
        sqs, functions = self._cloud.sqs, self._functions
        for queue, function in functions.queues.items():
            concurrency = _CONCURRENCY.get(queue, _DEFAULT_CONCURRENCY)
            invoke = few_uploads_at_once(self._invoke) if queue == "IngestQueue" else self._invoke
            invoke = self._intake.guard(queue, invoke)
            self._pollers[queue] = Poller(sqs, queue, function, invoke, concurrency)
            # The template makes each queue's visibility six times its function's timeout.
            functions.timeouts[function] = sqs.queue(queue).visibility_timeout / 6

        def sweep() -> None:
            if self._intake.lack_of_room():
                return
            for function in functions.scheduled:
                self.invoke(function, scheduled_event(function))

        self.sweeper = Schedule("sweeper", SWEEP_SECONDS, sweep)

    def _invoke(self, function: str, event: dict[str, Any]) -> Any:
        # Looked up on each call, so a test may wrap `invoke` on a running stack.
        return self.invoke(function, event)


def _lasting_key(last_key: str | None) -> str:
    return last_key if last_key and keys.is_valid(last_key) else keys.create(ORGANIZATION)
