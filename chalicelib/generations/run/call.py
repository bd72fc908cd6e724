"""Running a queued slot: gather its inputs, take the lease, and make the one paid call."""

import logging

from chalicelib.core import clock
from chalicelib.core.writes import commit
from chalicelib.events import log as event_log
from chalicelib.generations import announcements
from chalicelib.generations.finish import endings
from chalicelib.generations.run import callbacks, polls, tasks
from chalicelib.generations.state import transitions
from chalicelib.generations.state.records import Generation, Slot
from chalicelib.media.inputs import MediaGone
from chalicelib.providers import http, registry
from chalicelib.providers.blocking import Rejected
from chalicelib.providers.failures import NoAnswer, Refused, TaskFailed, TimedOut
from chalicelib.providers.tasks import BlockingProvider, Progress, QueueProvider, Ready, Task

log = logging.getLogger(__name__)


def run(generation: Generation, slot: Slot) -> bool:
    """False if the slot has changed since it was read."""
    # Everything that can fail for free happens before the lease, where a redelivery is enough.
    try:
        provider = registry.provider_of(slot.model)
        task = tasks.build(generation, slot, generation.model(slot.model), provider)
    except TaskFailed as error:
        return endings.fail(slot, error)
    except MediaGone as gone:
        return endings.fail(slot, TaskFailed(gone.message))
    timeout = round(task.timeout_seconds * clock.SECOND)
    queue_timeout = timeout if isinstance(provider, QueueProvider) else None
    slot = transitions.lease(slot, clock.now(), queue_timeout=queue_timeout)
    started = event_log.PendingEvent(announcements.prediction_updated(slot))
    if not commit([slot.replace(), started.write]):
        return False
    if not isinstance(provider, QueueProvider):
        event_log.push_committed([started])
        _call(generation, slot, task, provider)
    # Nothing comes between the lease and the handle: a crash there loses track of the request.
    elif _submit(slot, task, provider):
        event_log.push_committed([started])
    return True


def _call(generation: Generation, slot: Slot, task: Task, provider: BlockingProvider) -> None:
    from chalicelib.generations.run import outputs

    try:
        try:
            with http.hanging_up_unless(lambda: _is_wanted(slot)):
                output = provider.run(task, _reporter(slot))
        except TaskFailed:
            raise
        except Exception as error:
            log.exception("A provider failed unexpectedly")
            raise TaskFailed(f"The model failed unexpectedly ({type(error).__name__}).") from None
        if isinstance(output, Ready):
            polls.collect(generation, slot, output)
        else:
            outputs.store(slot, generation, output)
    except TaskFailed as error:
        billed = error.billed if isinstance(error, Rejected) else True
        endings.fail_task(slot.task_id, error, billed=billed)


def _is_wanted(slot: Slot) -> bool:
    try:
        current = Slot.read(slot.key)
    except Exception:
        log.warning("A slot could not be read, so its call goes on")
        return True
    return current is not None and current.wants(slot.task_id)


def _submit(slot: Slot, task: Task, provider: QueueProvider) -> bool:
    """False if the task is known to be over, in which case a later event says more."""
    try:
        handle = provider.submit(task, callbacks.url_for(slot))
    except (NoAnswer, TimedOut) as error:
        return polls.unanswered(slot, error.message)
    except TaskFailed as error:
        # No request is in the queue, but a provider may bill for what its filter refuses.
        endings.fail_task(slot.task_id, error, billed=isinstance(error, Refused))
        return False
    except Exception as error:
        log.exception("A provider failed unexpectedly")
        reason = f"Submitting failed unexpectedly ({type(error).__name__})."
        return polls.unanswered(slot, reason)
    return polls.track(slot, handle)


def _reporter(slot: Slot) -> Progress:
    last = 0

    def report(fraction: float) -> None:
        nonlocal last
        if clock.now() - last >= announcements.PROGRESS_INTERVAL:
            announcements.progress(slot, fraction)
            last = clock.now()

    return report
