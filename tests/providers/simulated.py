"""Slots under a rate limit, in simulated time: the real handlers, or the pacing rules alone."""

import heapq
import itertools
import json
import math
import random
import time
from dataclasses import dataclass

from chalicelib.core import clock
from chalicelib.generations.finish import pacing
from chalicelib.generations.run.polls import poll_wait
from chalicelib.generations.state.records import Slot, TaskId


def deliver_on_time(queues):
    """Runs held queues dry, each message when SQS would deliver it. Returns the seconds taken."""
    start = now = time.time()
    clock.use(lambda: now)
    due, order = [], itertools.count()
    while True:
        for queue, body in queues.take():
            heapq.heappush(due, (now + _delay(body), next(order), queue, body))
        if not due:
            return now - start
        at, _, queue, body = heapq.heappop(due)
        now = max(now, at) + random.uniform(0.005, 0.025)
        assert now - start < 20_000, "the queues never ran dry"
        assert queue.deliver(body)


def _delay(body):
    task = TaskId.parse(json.loads(body).get("id", ""))
    slot = task and Slot.of_task(task)
    at = slot and (slot.start_at or slot.poll_at)
    return math.ceil((at - clock.now()) / clock.SECOND) if at else 0


@dataclass(frozen=True)
class Run:
    # As a multiple of the least time that the limit allows.
    slowness: float
    refused_submits: int
    refused_free_calls: int


def paced(seconds, *, retry_after, requests=1, runs_for=0, batch_size=16, counts_refused=False):
    """The limit lets one request through in `seconds`, and each slot needs `requests` of them.

    With more than one, the second is a poll, which is repeated while the model `runs_for` seconds.
    """
    slots, submitted = 48, {}
    due = sorted((random.random() / 2, slot) for slot in range(slots))
    made, since, refused, free_at = [0] * slots, {}, [0, 0], 0
    while due:
        now, slot = heapq.heappop(due)
        passes = now >= free_at
        if passes or counts_refused:
            free_at = now + seconds
        stage = min(1, made[slot])
        if passes and made[slot] == 1 and now < submitted[slot] + runs_for:
            throttled = (slot, 0) in since or (slot, 1) in since
            wait = poll_wait(now - submitted[slot], callbacks=False, throttled=throttled)
            since.pop((slot, stage), None)
        elif passes:
            made[slot] += 1
            submitted.setdefault(slot, now)
            # The first poll comes a second after the submit, and the other calls at once.
            wait = 1 - stage
        else:
            refused[stage] += 1
            waited = now - since.setdefault((slot, stage), now)
            asked = math.ceil(free_at - now) if retry_after else 0
            first = slot - slot % batch_size
            waiting = made[first : first + batch_size].count(0)
            wait = (
                pacing.before_free_call(waited, asked)
                if stage
                else pacing.before_submit(waited, asked, waiting, batch_size - waiting)
            )
        if made[slot] < requests:
            heapq.heappush(due, (now + math.ceil(wait) + random.uniform(0.03, 0.15), slot))
    return Run(now / ((slots * requests - 1) * seconds), *refused)
