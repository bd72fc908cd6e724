"""The Chalice app. It connects each feature's handlers to their triggers, and does nothing else."""

# ruff: noqa: E402
import gc

# Nearly all that the imports make lives as long as the process, so looking for garbage in it only
# slows a cold start. The end of this file turns the collector on again.
gc.disable()

from typing import Any

from chalice.app import CloudWatchEvent, Rate, SQSEvent, WebsocketEvent

from chalicelib.accounts import users
from chalicelib.accounts.credentials import authenticate
from chalicelib.accounts.routes import routes as account_routes
from chalicelib.catalog import references as catalog_references
from chalicelib.catalog.records import KINDS as CATALOG_KINDS
from chalicelib.catalog.routes import routes as catalog_routes
from chalicelib.core import json_logs, queues
from chalicelib.core.api import Api
from chalicelib.core.queues import Message, Queue
from chalicelib.core.routes import service_routes
from chalicelib.core.routing import USERS, WORKERS
from chalicelib.core.settings import settings
from chalicelib.core.steps import Steps, ignore
from chalicelib.core.sweeper import sweep, take_up_everything
from chalicelib.core.table import Record
from chalicelib.events import connections, socket, topics
from chalicelib.events import log as event_log
from chalicelib.events.records import EVENT_STEP
from chalicelib.events.routes import routes as event_routes
from chalicelib.events.webhooks import deliveries
from chalicelib.events.webhooks.records import DELIVERY_STEP
from chalicelib.events.webhooks.routes import routes as webhook_routes
from chalicelib.generations import announcements as generation_events
from chalicelib.generations.finish import removal as generation_removal
from chalicelib.generations.ingest import relocation
from chalicelib.generations.pools import depth
from chalicelib.generations.pools.routes import routes as pool_routes
from chalicelib.generations.routes import routes as generation_routes
from chalicelib.generations.state import batches, origins
from chalicelib.generations.state import references as generation_references
from chalicelib.generations.state.pools import POOL_STEP
from chalicelib.generations.state.records import ABANDON_STEP, ERASE_STEP, RESULT_STEP, SLOT_STEP
from chalicelib.media import bucket, cdn, library, orphans, referrers, uploads
from chalicelib.media.delivery import origin as cdn_origin
from chalicelib.media.records import MEDIA_STEP
from chalicelib.media.routes import routes as media_routes
from chalicelib.openai_api.routes import routes as openai_routes
from chalicelib.providers.routes import routes as model_routes
from chalicelib.shots import announcements as shot_events
from chalicelib.shots import origin as shot_origin
from chalicelib.shots import project_removal, removal
from chalicelib.shots import references as shot_references
from chalicelib.shots.chat.routes import routes as chat_routes
from chalicelib.shots.projects import PROJECT_REMOVAL_STEP
from chalicelib.shots.records import REMOVAL_STEP
from chalicelib.shots.routes import routes as shot_routes
from chalicelib.studio.routes import routes as studio_routes
from chalicelib.users import erasure
from chalicelib.users.routes import routes as user_routes
from chalicelib.users.token_routes import routes as token_routes
from chalicelib.workflows import commands, executor
from chalicelib.workflows import origin as job_origin
from chalicelib.workflows.records import JOB_STEP, POSITIONS_STEP
from chalicelib.workflows.routes import routes as workflow_routes
from chalicelib.workflows.scheduler import job_queue

if settings().log_format == "json":
    json_logs.install()

app = Api("multitake", authenticate)
app.experimental_feature_flags.add("WEBSOCKETS")
app.serve(
    service_routes(app.declared),
    account_routes,
    token_routes,
    user_routes,
    model_routes,
    media_routes,
    catalog_routes,
    generation_routes,
    pool_routes,
    shot_routes,
    chat_routes,
    workflow_routes,
    event_routes,
    studio_routes,
    webhook_routes,
    openai_routes,
)

# How features take part in the engine and in the socket.
origins.use(
    {
        shot_origin.CONSOLIDATED: shot_origin.Consolidated(),
        shot_origin.SLOT_BY_SLOT: shot_origin.SlotBySlot(),
        job_origin.NAME: job_origin.JobOrigin(),
    }
)
topics.use(
    {
        generation_events.TOPIC: topics.Kind(check=batches.find, roles=USERS),
        generation_events.POOL_TOPIC: topics.Kind(roles=WORKERS),
        shot_events.TOPIC: topics.Kind(sharded=True, roles=USERS),
    }
)
referrers.use(
    [
        *map(catalog_references.kind_of, CATALOG_KINDS),
        generation_references.KIND,
        shot_references.KIND,
    ]
)
socket.use(commands.by_name(), roles=USERS)


# These load the code that calls models, which the API and the sockets start without.
def _on_slot(message: Message) -> None:
    from chalicelib.generations.run.worker import on_message

    on_message(message)


def _on_dead_slot(message: Message) -> None:
    from chalicelib.generations.run.worker import on_dead_message

    on_dead_message(message)


def _on_abandoned(message: Message) -> None:
    from chalicelib.generations.run.polls import on_abandoned

    on_abandoned(message)


TASKS = Steps(
    {
        SLOT_STEP: _on_slot,
        POOL_STEP: depth.on_message,
        JOB_STEP: executor.on_message,
        POSITIONS_STEP: job_queue.on_message,
        REMOVAL_STEP: removal.on_message,
        PROJECT_REMOVAL_STEP: project_removal.on_message,
        ERASE_STEP: generation_removal.on_message,
        ABANDON_STEP: _on_abandoned,
        socket.REPLAY_STEP: socket.resume_replay,
        connections.CLOSE_STEP: connections.on_unclosed,
        cdn.WARM_STEP: cdn.on_warm,
        library.PURGE_STEP: library.on_purge,
        orphans.ORPHAN_STEP: orphans.on_message,
        EVENT_STEP: event_log.on_unpushed,
        users.ERASURE_STEP: erasure.on_message,
    }
)
DEAD_TASKS = Steps(
    {
        SLOT_STEP: _on_dead_slot,
        ABANDON_STEP: ignore,
        POOL_STEP: ignore,
        JOB_STEP: ignore,
        POSITIONS_STEP: ignore,
        REMOVAL_STEP: ignore,
        PROJECT_REMOVAL_STEP: ignore,
        ERASE_STEP: ignore,
        socket.REPLAY_STEP: socket.abandon_replay,
        connections.CLOSE_STEP: ignore,
        cdn.WARM_STEP: ignore,
        library.PURGE_STEP: ignore,
        orphans.ORPHAN_STEP: ignore,
        EVENT_STEP: ignore,
        users.ERASURE_STEP: ignore,
    }
)
INGEST = Steps(
    {MEDIA_STEP: uploads.on_message, RESULT_STEP: relocation.on_message},
    {bucket.UPLOADS: uploads.on_object, bucket.COMPUTE: relocation.on_object},
)
DEAD_INGEST = Steps(
    # The result's own S3 event gets the last try.
    {MEDIA_STEP: uploads.on_dead_message, RESULT_STEP: ignore},
    {bucket.UPLOADS: uploads.on_dead_object, bucket.COMPUTE: relocation.on_dead_object},
)
WEBHOOKS = Steps({DELIVERY_STEP: deliveries.on_message})


# A queue is named by its logical id in infra/resources.yaml. The caps leave 150 of Lambda's usual
# quota, 1,000 at once, to the API, the sockets and renditions. A deployment scales them to its
# own quota.
@app.on_sqs_message(queue="TasksQueue", batch_size=1, maximum_concurrency=600)
def worker(event: SQSEvent) -> dict[str, Any]:
    return queues.consume(event.to_dict(), TASKS, Queue.TASKS)


@app.on_sqs_message(queue="IngestQueue", batch_size=1, maximum_concurrency=200)
def ingest(event: SQSEvent) -> dict[str, Any]:
    return queues.consume(event.to_dict(), INGEST, Queue.INGEST)


@app.on_sqs_message(queue="WebhooksQueue", batch_size=1, maximum_concurrency=50)
def webhooks(event: SQSEvent) -> dict[str, Any]:
    return queues.consume(event.to_dict(), WEBHOOKS, Queue.WEBHOOKS)


@app.on_sqs_message(queue="TasksDeadLetters", batch_size=1)
def dead_tasks(event: SQSEvent) -> dict[str, Any]:
    return queues.consume(event.to_dict(), DEAD_TASKS)


@app.on_sqs_message(queue="IngestDeadLetters", batch_size=1)
def dead_ingest(event: SQSEvent) -> dict[str, Any]:
    return queues.consume(event.to_dict(), DEAD_INGEST)


# CloudFront calls this through the function URL in infra/cdn.yaml.
@app.lambda_function()
def renditions(event: dict[str, Any], context: Any) -> dict[str, Any]:
    return cdn_origin.on_request(event)


@app.schedule(Rate(1, unit=Rate.MINUTES))
def sweeper(event: CloudWatchEvent) -> None:
    sweep()


@app.on_ws_connect()
def socket_connect(event: WebsocketEvent) -> dict[str, int]:
    return socket.on_connect(event.to_dict())


@app.on_ws_message()
def socket_message(event: WebsocketEvent) -> None:
    socket.on_message(event.connection_id, event.body)


@app.on_ws_disconnect()
def socket_disconnect(event: WebsocketEvent) -> None:
    connections.forget(event.connection_id)


def recover() -> None:
    """For a host that has lost its queues and its workers at once."""
    from chalicelib.generations.run.worker import void_lease

    def void_leases(record: Record) -> None:
        void_lease(record)
        erasure.void_lease(record)

    take_up_everything(void_leases)


# This pair files what the imports made as old, or the next collection would go through it.
gc.freeze()
gc.unfreeze()
gc.enable()
