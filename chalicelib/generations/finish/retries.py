"""What follows a failed task: the same model again, the next in the slot's chain, or nothing.

Attempts are counted for each model. The decision is pure; `endings.fail` stores it.
"""

from collections.abc import Sequence
from itertools import takewhile
from typing import Any

from chalicelib.core import clock, queues
from chalicelib.core.schemas import Failure
from chalicelib.core.settings import settings
from chalicelib.generations.finish import pacing
from chalicelib.generations.state import transitions
from chalicelib.generations.state.records import Phase, Slot
from chalicelib.generations.state.tries import Link, Wait, WaitReason
from chalicelib.providers.failures import HandedBack, NotStarted, TaskFailed, Throttled

MAX_ATTEMPTS = 3
# An attempt that a provider turned away cost nothing, so there can be more of those.
MAX_TURNED_AWAY = 10
LONGEST_PROVIDER_WAIT_SECONDS = 3600
MAX_THROTTLED_KEPT = 10
# When a fallback has been throttled this long, the model that it stands in for may be back.
LOOK_BACK_SECONDS = 60


def noting(slot: Slot, error: TaskFailed, now: int) -> Slot:
    """A copy that has its task's failure among its failed attempts and in its history."""
    failure, throttled = Failure.of(error.code, error.message), isinstance(error, Throttled)
    attempt: dict[str, Any] = {
        "task_id": str(slot.task_id),
        **failure.model_dump(),
        "started": not isinstance(error, NotStarted),
    }
    attempt |= {"model": slot.model} if slot.chain else {}
    attempt |= {"throttled": True} if throttled else {}
    attempts = [*(slot.failed_attempts or []), attempt]
    if sum("throttled" in earlier for earlier in attempts) > MAX_THROTTLED_KEPT:
        attempts.remove(next(earlier for earlier in attempts if "throttled" in earlier))
    noted = slot.with_task_over(now, failure, throttled=throttled).but(failed_attempts=attempts)
    if slot.chain and not _may_repeat(noted, error, now):
        return noted.but(spent_models=slot.spent_models | {slot.model})
    return noted


def next_task(slot: Slot, error: TaskFailed, now: int, others: Sequence[Slot] = ()) -> Slot | None:
    """The slot as it waits for its next task, or None if it gets none. It has been `noting`.

    `others` are the rest of its batch, by which it paces itself under a rate limit.
    """
    repeats = _may_repeat(slot, error, now)
    if isinstance(error, Throttled) and repeats:
        wait = _wait(slot, WaitReason.RATE_LIMITED, now)
        waited = (now - wait.since) / clock.SECOND
        if waited >= LOOK_BACK_SECONDS and (earlier := _earlier_link(slot)):
            return transitions.fall_back(slot.but(wait=None), now, earlier, 0)
        waiting = sum(other.phase == Phase.QUEUED for other in others)
        delay = pacing.before_submit(waited, error.wait_seconds, waiting + 1, len(others) - waiting)
        delay = min(delay, settings().rate_limit_wait_seconds - waited)
        return transitions.back_off(slot.but(wait=wait), now, round(delay * clock.SECOND))
    retrying = slot.but(wait=_wait(slot, WaitReason.RETRYING, now))
    stays = repeats and isinstance(error, HandedBack)
    if error.gives_way and not stays and (link := _next_link(slot)):
        # A model that has not failed yet has earned no backoff.
        failures = len(_failures(slot, link.model))
        delay = queues.backoff_seconds(failures) if failures else 0
        return transitions.fall_back(retrying, now, link, round(delay * clock.SECOND))
    if not repeats:
        return None
    if slot.pool:
        return transitions.offer_again(retrying, now)
    # Added to the provider's wait, so that the slots it turned away do not return together.
    delay = error.wait_seconds + queues.backoff_seconds(len(_failures(slot, slot.model)))
    return transitions.back_off(retrying, now, round(delay * clock.SECOND))


def _may_repeat(slot: Slot, error: TaskFailed, now: int) -> bool:
    """Whether the model that has just failed may be tried again."""
    if isinstance(error, Throttled):
        if error.wait_seconds > LONGEST_PROVIDER_WAIT_SECONDS and _next_link(slot):
            return False
        waited = (now - _wait(slot, WaitReason.RATE_LIMITED, now).since) / clock.SECOND
        return waited + error.wait_seconds <= settings().rate_limit_wait_seconds
    started = not isinstance(error, NotStarted)
    alike = sum(earlier["started"] == started for earlier in _failures(slot, slot.model))
    return (
        error.retryable
        and alike < (MAX_ATTEMPTS if started else MAX_TURNED_AWAY)
        and error.wait_seconds <= LONGEST_PROVIDER_WAIT_SECONDS
    )


def _failures(slot: Slot, model: str) -> list[dict[str, Any]]:
    """Those of this run. Meeting a rate limit is none."""
    return [
        attempt
        for attempt in slot.failed_attempts or []
        if attempt.get("model", slot.model) == model and "throttled" not in attempt
    ]


def _next_link(slot: Slot) -> Link | None:
    """After the last model comes the first again, which may have been down only for a moment."""
    links = slot.chain.links if slot.chain else ()
    at = next((index for index, link in enumerate(links) if link.model == slot.model), 0)
    others = (*links[at + 1 :], *links[:at])
    return next((link for link in others if link.model not in slot.spent_models), None)


def _earlier_link(slot: Slot) -> Link | None:
    before = takewhile(lambda link: link.model != slot.model, slot.links)
    return next((link for link in before if link.model not in slot.spent_models), None)


def _wait(slot: Slot, reason: WaitReason, now: int) -> Wait:
    return slot.wait if slot.wait and slot.wait.reason == reason else Wait(reason=reason, since=now)
