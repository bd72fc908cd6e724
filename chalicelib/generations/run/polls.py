"""A request in a provider's queue: polling it, and the one step that collects its result.

No function waits for the provider. Each poll is a delayed message, and a callback only asks for a
poll now, so both end in `collect`.
"""

import logging
import tempfile
from contextlib import suppress
from functools import cache

from chalicelib.core import clock, queues
from chalicelib.core.queues import Message
from chalicelib.core.settings import settings
from chalicelib.generations import announcements
from chalicelib.generations.finish import endings, pacing
from chalicelib.generations.state import transitions
from chalicelib.generations.state.records import MAX_CLIP_BYTES, Generation, Phase, Slot
from chalicelib.generations.state.tries import Wait, WaitReason
from chalicelib.providers import registry
from chalicelib.providers.failures import (
    Expired,
    NeverBegun,
    NoAnswer,
    NotConfigured,
    ProviderError,
    TaskFailed,
    TimedOut,
    TooOften,
    TryLater,
)
from chalicelib.providers.tasks import Output, QueueProvider, Ready, RequestHandle, Running, Waiting

log = logging.getLogger(__name__)

# How long past its deadline a request is polled while its provider does not answer.
LONGEST_SILENCE = 15 * clock.MINUTE
# A request that is paid for outwaits a rate limit this long, however soon a submit gives up.
LONGEST_THROTTLE = 24 * clock.HOUR
MAX_COLLECTIONS = 10
MAX_KEPT_URL = 8000


def poll_wait(elapsed_seconds: float, *, callbacks: bool, throttled: bool = False) -> float:
    """Every second at first, and then a tenth of the time so far. Callbacks make polls a net.

    Once a slot has been `throttled`, a poll that comes too early may take another slot's turn.
    """
    if throttled:
        return min(60, max(10, 2 * elapsed_seconds))
    return min(30, max(10 if callbacks else 1, elapsed_seconds // 10))


def track(slot: Slot, handle: RequestHandle) -> bool:
    """Store a submitted request's handle and start polling. False if the task is not wanted."""
    tracked = slot.amend(lambda s: s if s.handle else _waiting(s.but(handle=handle)))
    if tracked is None:
        queues.send(endings.abandonment(slot.but(handle=handle)))
    elif tracked.phase == Phase.SUBMITTED:
        _send_poll(tracked)
    return tracked is not None


def unanswered(slot: Slot, reason: str) -> bool:
    """A submit may have gone out. It is never sent again; only its callback can still save it.

    True if the task goes on waiting for that.
    """
    if settings().callback_url and clock.now() < slot.deadline:
        waiting = slot.amend(lambda s: s if s.handle else transitions.await_callback(s))
        return waiting is not None
    error = NoAnswer(f"{reason} The request may have been billed, so it was not sent again.")
    # On the state that was read: a callback may be bringing the handle at this moment.
    endings.fail(slot, error)
    return False


def poll(generation: Generation, slot: Slot, message: Message) -> bool:
    """False if the request is over and the slot has changed since it was read.

    Only the message with the slot's poll number sends the next, so repeats do not multiply.
    """
    number = message.more.get("poll")
    in_turn = number == str(slot.polls) or slot.poll_at <= clock.now()
    if number is not None and not in_turn:
        return True
    try:
        try:
            state = _state(slot)
        except TooOften as error:
            # Out of turn too: a callback's poll may have got half of the way.
            _outwait(slot, error)
            return True
        except (TryLater, NotConfigured) as error:
            endings.report_account_fault(slot, error)
            _bear_with(slot, error)
            if in_turn:
                again = _waiting(slot, at_least=error.wait_seconds)
                _poll_again(again, WaitReason.RETRYING)
            return True
        if isinstance(state, Ready):
            return collect(generation, slot, state)
        if in_turn:
            again = _waiting(_timed(slot, state), throttled=_was_throttled(slot))
            if isinstance(state, Waiting):
                _poll_again(again, WaitReason.PROVIDER_QUEUE, state.position)
            elif _poll_again(again, None) and state.progress is not None:
                announcements.progress(slot, state.progress)
        return True
    except TaskFailed as error:
        # On the state that was read: another poll may be collecting the result by now.
        return endings.fail(slot, error)


def recollect(slot: Slot, reason: str, wait_seconds: float = 0) -> None:
    """A collection failed. The result is paid for, so only the download is tried again."""
    if slot.collections >= MAX_COLLECTIONS or not (slot.output or slot.handle):
        tries = f" in {slot.collections} tries" if slot.collections > 1 else ""
        message = f"The result could not be collected{tries}. {reason}"
        endings.fail(slot, TaskFailed(message))
        return
    again = _waiting(slot, max(wait_seconds, queues.backoff_seconds(slot.collections)))
    _poll_again(again, WaitReason.RETRYING)


def on_abandoned(message: Message) -> None:
    """Stop a request that nobody is waiting for. A failure brings the message back."""
    handle = dict(message.more)
    try:
        queue_provider(handle.pop("model")).cancel(handle)
    except TaskFailed:
        log.warning("A request could not be cancelled at its provider")


def queue_provider(model: str) -> QueueProvider:
    provider = registry.provider_of(model)
    if not isinstance(provider, QueueProvider):
        raise TaskFailed(f"{model} has no queue.")
    return provider


def _waiting(
    slot: Slot, wait_seconds: float | None = None, at_least: float = 0, *, throttled: bool = False
) -> Slot:
    now = clock.now()
    if wait_seconds is None:
        elapsed = (now - slot.started_at) / clock.SECOND
        usual = poll_wait(elapsed, callbacks=bool(settings().callback_url), throttled=throttled)
        wait_seconds = max(at_least, usual)
        if now < slot.deadline:
            wait_seconds = min(wait_seconds, max(1, (slot.deadline - now) / clock.SECOND))
        else:
            wait_seconds = min(wait_seconds, LONGEST_SILENCE / clock.SECOND)
    return transitions.await_poll(slot, now + round(wait_seconds * clock.SECOND))


def _was_throttled(slot: Slot) -> bool:
    """Whether its submit or its last poll met a rate limit."""
    just_now = slot.wait is not None and slot.wait.reason == WaitReason.RATE_LIMITED
    return just_now or any("throttled" in attempt for attempt in slot.failed_attempts or ())


def _send_poll(slot: Slot) -> None:
    queues.send(slot.message((slot.poll_at - clock.now()) / clock.SECOND))


def _poll_again(again: Slot, reason: WaitReason | None, position: int | None = None) -> bool:
    """Store its next poll and why it waits, which is announced if that is news."""
    wait = reason and Wait(reason=reason, since=_since(again, reason), position=position)
    if is_news := wait != again.wait:
        again = again.but(wait=wait, version=again.version + 1)
    if not again.replace().apply().won:
        return False
    _send_poll(again)
    if is_news:
        announcements.underway(again)
    return True


def _since(slot: Slot, reason: WaitReason) -> int:
    return slot.wait.since if slot.wait and slot.wait.reason == reason else clock.now()


def _outwait(slot: Slot, error: TooOften) -> None:
    """A poll or a download met a rate limit. It goes on later from where it was."""
    now = clock.now()
    longest = max(LONGEST_THROTTLE, settings().rate_limit_wait_seconds * clock.SECOND)
    if now >= slot.started_at + longest:
        if slot.handle and not slot.output:
            queues.send(endings.abandonment(slot))
        hours = longest // clock.HOUR
        raise Expired(f"The provider's rate limit did not lift in {hours} hours. {error.message}")
    waited = (now - _since(slot, WaitReason.RATE_LIMITED)) / clock.SECOND
    asked = min(error.wait_seconds, LONGEST_SILENCE / clock.SECOND)
    at = now + round(pacing.before_free_call(waited, asked) * clock.SECOND)
    # A provider that throttles is not silent, so this time does not count as its silence.
    slot = slot.but(deadline=max(slot.deadline, now))
    if error.reached:
        slot = slot.but(handle={**slot.handle, **error.reached})
    if slot.phase == Phase.COLLECTING:  # It made no copy, and counts as no collection.
        slot = slot.but(copies=slot.copies - {slot.own_media_id}, collections=slot.collections - 1)
    _poll_again(transitions.await_poll(slot, at), WaitReason.RATE_LIMITED)


def _state(slot: Slot) -> Waiting | Running | Ready:
    """Ask the provider. A request whose time is up is cancelled, and raises."""
    if slot.output:
        registry.base_url_of(slot.model)  # Downloading needs it, and so waits for a missing key.
        return Ready(**slot.output)
    provider = queue_provider(slot.model)
    state, now = provider.poll(slot.handle), clock.now()
    if isinstance(state, Running) and slot.running_at and now >= slot.deadline:
        message = f"The model did not finish within {slot.timeout / clock.SECOND:g} seconds."
        return _stop(slot, provider, TimedOut(message))
    if isinstance(state, Waiting) and now >= slot.started_at + _longest_wait():
        # Another attempt would only join the back of the same queue.
        message = (
            f"The provider did not start the work within {settings().provider_queue_seconds} "
            "seconds. The account's concurrency there may be too low for this many requests."
        )
        return _stop(slot, provider, NeverBegun(message))
    return state


def _timed(slot: Slot, state: Waiting | Running) -> Slot:
    """The timeout counts from the first poll that finds the work under way."""
    if isinstance(state, Running) and slot.running_at:
        return slot
    now = clock.now()
    timeout = slot.timeout or slot.deadline - slot.started_at
    running_at = now if isinstance(state, Running) else None
    return slot.but(timeout=timeout, running_at=running_at, deadline=now + timeout)


def _longest_wait() -> int:
    return settings().provider_queue_seconds * clock.SECOND


def _bear_with(slot: Slot, error: TryLater | NotConfigured) -> None:
    """Raises when it has gone on too long. The request may have finished, so it is never resent."""
    overdue = clock.now() - slot.deadline
    if isinstance(error, NotConfigured):
        if overdue >= max(LONGEST_SILENCE, _longest_wait()):
            # The request is paid for, so no other model may take its place.
            raise TaskFailed(error.message) from None
        _warn_once(f"Requests that are paid for wait to be collected. {error.message}")
    elif overdue >= LONGEST_SILENCE:
        queues.send(endings.abandonment(slot))
        raise Expired(f"The provider stopped answering. {error.message}") from None


_warn_once = cache(log.warning)


def _stop(slot: Slot, provider: QueueProvider, failure: Expired) -> Running | Ready:
    """Cancel an overdue request. It may have finished or begun just before, and is then worth
    having. Raises `TryLater` if the cancel was answered and the look that follows it was not.
    """
    answered = True
    try:
        provider.cancel(slot.handle)
    except TryLater:
        answered = False
        queues.send(endings.abandonment(slot))
        if isinstance(failure, NeverBegun):  # It may begin yet.
            failure = Expired(failure.message)
    with suppress(TaskFailed if answered else ProviderError):
        state = provider.poll(slot.handle)
        if isinstance(state, Ready):
            return state
        if isinstance(state, Running) and isinstance(failure, NeverBegun):
            return state
    raise failure


def collect(generation: Generation, slot: Slot, ready: Ready) -> bool:
    """Fetch and store a result, from a poll or a blocking call. False if the slot has moved on."""
    from chalicelib.generations.run import outputs
    from chalicelib.providers import downloads

    # A file outlives the answer that names it, so its address is kept. Image data is not.
    keep = len(ready.url) <= MAX_KEPT_URL and not ready.url.startswith("data:")

    def take(current: Slot) -> Slot | None:
        if current.phase != slot.phase:
            return None
        output = {"url": ready.url, "metadata": ready.metadata} if keep else None
        return transitions.collect(current, clock.now(), output)

    taken = slot.amend(take)
    if taken is None:
        return False
    try:
        most = MAX_CLIP_BYTES if slot.makes_clip else downloads.MAX_BYTES
        request = {"provider_request_id": taken.handle["id"]} if taken.handle else {}
        origin = registry.base_url_of(slot.model)
        with tempfile.TemporaryFile() as file:
            try:
                downloads.fetch(ready.url, file, trusted_origin=origin, max_bytes=most)
            except TooOften as error:
                if not (taken.output or taken.handle):
                    raise
                _outwait(taken, error)
                return True
            outputs.store(taken, generation, Output(file, {**ready.metadata, **request}))
    except TryLater as error:
        recollect(taken, error.message, error.wait_seconds)
    except TaskFailed as error:
        endings.fail_task(taken.task_id, error)
    except Exception:
        log.exception("A result could not be collected")
        recollect(taken, "It could not be stored.")
    return True
