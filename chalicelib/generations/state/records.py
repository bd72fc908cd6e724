"""Generations and slots in the table. They share a partition, so one query reads a batch."""

import hashlib
import hmac
import json
import re
from collections.abc import Callable
from enum import StrEnum
from typing import Any, NamedTuple

from pynamodb.attributes import (
    BooleanAttribute,
    JSONAttribute,
    UnicodeAttribute,
    UnicodeSetAttribute,
)

from chalicelib.accounts.counted import CountedRecord
from chalicelib.core import clock, ids, telemetry
from chalicelib.core.attributes import IntegerAttribute, ModelAttribute, PackedAttribute
from chalicelib.core.owner import Owner
from chalicelib.core.queues import Message
from chalicelib.core.schemas import Failure, GenerationWarning
from chalicelib.core.table import Key, OwnedRecord, Record
from chalicelib.core.writes import tries
from chalicelib.generations.state.recipes import OrchestratedShot, Recipe
from chalicelib.generations.state.tries import Chain, History, Link, PastTask, Wait
from chalicelib.media import bucket
from chalicelib.providers import table
from chalicelib.providers.failures import Retired
from chalicelib.providers.models import Model, TaskType, pool_of

# Its kind among a user's things.
GENERATION = "generation"
SLOT_STEP = "slot"
ABANDON_STEP = "abandon"
ERASE_STEP = "erase"
RESULT_STEP = "result"
# Longer than the worker function's timeout, so a lease never runs out under a live worker.
LEASE = 330 * clock.SECOND
MAX_BATCH = 16
# The S3 metadata entry in which a worker names the media id that its lease noted.
OWN_MEDIA_ID = "media-id"
MAX_COPIES = 24
# The entry of a result's metadata that has its warnings.
WARNINGS = "warnings"
# The entry that has what a pool's machine said of it.
FACTS = "worker"
# A clip passes through a function's temporary folder, which holds 512 MB.
MAX_CLIP_BYTES = 400 * 1024 * 1024


class GenerationStatus(StrEnum):
    PENDING = "PENDING"
    PROCESSING = "PROCESSING"
    COMPLETED = "COMPLETED"
    FAILED = "FAILED"


class SlotStatus(StrEnum):
    PENDING = "PENDING"
    GENERATING = "GENERATING"
    COMPLETED = "COMPLETED"
    ERROR = "ERROR"


class Priority(StrEnum):
    LOW = "low"
    NORMAL = "normal"
    HIGH = "high"


class Phase(StrEnum):
    """Where a slot's current task is. Callers see only the coarser `SlotStatus`."""

    QUEUED = "queued"  # for a worker, which may start it at `start_at`
    OFFERED = "offered"  # to a pool of outside machines, until `claim_deadline`
    LEASED = "leased"  # someone is paying for it, and has until `lease_until`
    SUBMITTED = "submitted"  # it is in a provider's queue, and is polled at `poll_at`
    COLLECTING = "collecting"  # a worker is fetching its result, and has until `lease_until`
    JUDGING = "judging"  # an agentic attempt has been ingested, and waits for its score
    ENDED = "ended"  # the outcome is committed; the steps that follow may not have run
    FINALIZED = "settled"


RUNNING = (Phase.LEASED, Phase.SUBMITTED, Phase.COLLECTING)


class TaskId(NamedTuple):
    generation_id: str
    slot: int
    attempt: int

    @classmethod
    def parse(cls, text: str) -> "TaskId | None":
        found = re.fullmatch(r"(gen_[0-9a-f]{28})-(0|[1-9][0-9]?)-([1-9][0-9]{0,5})", text)
        return cls(found[1], int(found[2]), int(found[3])) if found else None

    @classmethod
    def of_result(cls, key: str) -> "TaskId | None":
        found = re.fullmatch(rf"{bucket.COMPUTE}\w+/([^/]+)/result_0\.webp", key)
        return cls.parse(found[1]) if found else None

    def tag_logs(self) -> None:
        telemetry.tag(generation_id=self.generation_id, task_id=str(self))

    def __str__(self) -> str:
        return f"{self.generation_id}-{self.slot}-{self.attempt}"


class _UnescapedJSON(JSONAttribute):
    """Escaped, a character takes up to 12 bytes, and a chain's errors could outgrow an item."""

    def serialize(self, value: Any) -> str | None:
        return None if value is None else json.dumps(value, ensure_ascii=False)


class Generation(OwnedRecord, discriminator="generation"):
    id = UnicodeAttribute()
    task_type = UnicodeAttribute()
    recipe = ModelAttribute(Recipe)
    # The body that it was accepted with. No worker needs it.
    request = PackedAttribute(null=True)
    # By id, the table entries of its models as they were then, and which were its organization's.
    entries = PackedAttribute(null=True)
    own_models = UnicodeSetAttribute(default=set, null=True)
    batch_size = IntegerAttribute()
    origin = UnicodeAttribute(null=True)
    origin_id = UnicodeAttribute(null=True)
    priority = UnicodeAttribute(default=Priority.NORMAL.value)
    # Set while the prompt waits for a language model: 0, and then the end of its worker's lease.
    polishing_until = IntegerAttribute(null=True)
    polished_prompt = UnicodeAttribute(null=True)
    # Where the log has the event that must be pushed before a slot starts.
    opening = JSONAttribute(null=True)
    webhook_url = UnicodeAttribute(null=True)
    created_at = IntegerAttribute()
    # When one that was given a time to live goes, if it has ended.
    expires_at = IntegerAttribute(null=True)
    # The `run_token` of each slot that has not been rolled up. A token names one run of its
    # slot, so a late repeat cannot end a batch that a retry reopened.
    open = UnicodeSetAttribute(default=set, null=True)
    # Rises each time a retry reopens the generation after it had ended.
    round = IntegerAttribute(default=1)
    changes = IntegerAttribute(default=0)
    # On one that takes several transactions to delete. It is hidden, and due until it is gone.
    deleting = BooleanAttribute(null=True)

    @staticmethod
    def key_of(generation_id: str) -> Key:
        return ids.key("generation", generation_id), "generation"

    @staticmethod
    def list_of(owner: Owner) -> str:
        return owner.organization.key("generations")

    @property
    def prompt(self) -> str:
        return self.polished_prompt or self.recipe.prompt

    def entry_of(self, model_id: str) -> Model | None:
        """As it was accepted. The first release kept none, so its slots go by today's table."""
        if stored := (self.entries or {}).get(model_id):
            return Model.model_validate(stored)
        return table.models().get(model_id)

    def model(self, model_id: str) -> Model:
        if entry := self.entry_of(model_id):
            return entry
        raise Retired(f"{model_id} is no longer in the model table.")

    def message(self) -> Message:
        return Message(ERASE_STEP, self.id, self.owner)


class CachedPrompt(Record, discriminator="cached-prompt"):
    prompt = UnicodeAttribute()

    @staticmethod
    def key_of(owner: Owner, digest: str) -> Key:
        return owner.key("prompt", digest), "prompt"


class Slot(CountedRecord, discriminator="slot"):
    """Written whole with `replace`, so every change names the exact state that it expects."""

    task_type = UnicodeAttribute()
    batch_size = IntegerAttribute()
    origin = UnicodeAttribute(null=True)
    origin_id = UnicodeAttribute(null=True)
    model = UnicodeAttribute()
    params = JSONAttribute(null=True)
    # `model` and `params` are those of one of its links. A spent model gets no more of this run.
    chain = ModelAttribute(Chain, null=True)
    spent_models = UnicodeSetAttribute(default=set, null=True)
    seed = IntegerAttribute()
    # On an agentic slot. From its second attempt on, it has a prompt of its own.
    orchestrated = ModelAttribute(OrchestratedShot, null=True)
    prompt = UnicodeAttribute(null=True)

    status = UnicodeAttribute(default=SlotStatus.PENDING.value)
    phase = UnicodeAttribute(default=Phase.QUEUED.value)
    version = IntegerAttribute(default=1)
    # A run is the first go or a caller's retry. An attempt is a task; they count across runs.
    run = IntegerAttribute(default=0)
    attempt = IntegerAttribute(default=1)
    # The attempts of this run that failed: `{task_id, code, message, started}`, and where they
    # apply, `model` and `throttled`.
    failed_attempts = _UnescapedJSON(null=True, attr_name="setbacks")
    history = ModelAttribute(History, null=True)
    wait = ModelAttribute(Wait, null=True)
    # The end of whatever its phase waits for. Read it through the properties that say which.
    wait_until = IntegerAttribute(default=0)
    queued_at = IntegerAttribute()
    started_at = IntegerAttribute(null=True)
    progress_at = IntegerAttribute(null=True)
    ended_at = IntegerAttribute(null=True)
    # The attempt whose result was last given one more chance, from the dead-letter queue.
    last_chance = IntegerAttribute(null=True)

    # For a task on a provider's queue: how long it may run, when it was first seen running, when
    # it times out, how to find it, how often it has been polled and collected, and where its result
    # is. Until it is seen running, each poll that is answered puts the deadline off.
    timeout = IntegerAttribute(null=True)
    running_at = IntegerAttribute(null=True)
    deadline = IntegerAttribute(null=True)
    handle = JSONAttribute(null=True, attr_name="ticket")
    polls = IntegerAttribute(null=True)
    collections = IntegerAttribute(null=True)
    output = JSONAttribute(null=True)

    # For a slot that a pool may run: its type as a claim names it, and what the machine has said of
    # its present task, which are facts for the recipe and what it left undone.
    claimed_as = UnicodeAttribute(null=True)
    facts = _UnescapedJSON(null=True)
    undone = _UnescapedJSON(null=True)
    # Its generation's, as of when it last went to a pool.
    priority = UnicodeAttribute(default=Priority.NORMAL.value)

    salt = UnicodeAttribute()
    # The media ids that a result was, or was about to be, copied to.
    copies = UnicodeSetAttribute(default=set, null=True)
    media_id = UnicodeAttribute(null=True)
    extension = UnicodeAttribute(null=True)
    metadata = JSONAttribute(null=True)
    error = ModelAttribute(Failure, null=True)

    @staticmethod
    def key_of(generation_id: str, index: int) -> Key:
        return Generation.key_of(generation_id)[0], ids.key("slot", f"{index:02d}")

    @staticmethod
    def pool_list(org: str, pool: str) -> str:
        return ids.key("pool", org, pool)

    @classmethod
    def of_task(cls, task: TaskId) -> "Slot | None":
        task.tag_logs()
        slot = cls.read(cls.key_of(task.generation_id, task.slot))
        if slot:
            telemetry.tag(org=slot.org)
        return slot

    @property
    def id(self) -> str:
        return f"{self.generation_id}-{self.index}"

    @property
    def task_id(self) -> TaskId:
        return TaskId(self.generation_id, self.index, self.attempt)

    @property
    def run_token(self) -> str:
        return f"{self.index}:{self.run}"

    @property
    def is_open(self) -> bool:
        return self.phase not in (Phase.ENDED, Phase.FINALIZED)

    @property
    def start_at(self) -> int:
        """When a worker may start it. 0 is at once."""
        return self._waits_until(Phase.QUEUED)

    @property
    def claim_deadline(self) -> int:
        return self._waits_until(Phase.OFFERED)

    @property
    def lease_until(self) -> int:
        return self._waits_until(Phase.LEASED, Phase.COLLECTING, Phase.JUDGING)

    @property
    def poll_at(self) -> int:
        return self._waits_until(Phase.SUBMITTED)

    @property
    def judge_was_asked(self) -> bool:
        return self._waits_until(Phase.JUDGING) > 0

    def _waits_until(self, *phases: Phase) -> int:
        return self.wait_until if self.phase in phases else 0

    def with_lease_void(self) -> "Slot":
        return self.but(wait_until=0)

    @property
    def links(self) -> tuple[Link, ...]:
        price = self.reservation.price if self.reservation else None
        only = Link(model=self.model, price=price, params=self.params)
        return self.chain.links if self.chain else (only,)

    def running(self, link: Link) -> "Slot":
        """A copy whose next task is for this model of its chain."""
        held = self.reservation and self.reservation.model_copy(update={"price": link.price})
        return self.but(model=link.model, params=link.params, reservation=held)

    @property
    def past(self) -> History:
        """The first release kept no times for a failed task, so those are the slot's own."""
        if self.history is not None:
            return self.history
        outcomes = {a["task_id"]: Failure(**a) for a in self.failed_attempts or ()}
        if self.started_at and not self.is_open:
            outcomes.setdefault(str(self.task_id), self.error)
        tasks = tuple(
            PastTask(
                attempt=task.attempt,
                model=self.model,
                started_at=self.started_at or self.queued_at,
                ended_at=self.ended_at or self.started_at or self.queued_at,
                error=error,
            )
            for task_id, error in outcomes.items()
            if (task := TaskId.parse(task_id))
        )
        unknown = self.reservation is None and bool(self.started_at) and not self.pool
        return History(tasks=tasks, unpriced=unknown)

    def with_task_over(self, now: int, error: Failure | None, *, throttled: bool = False) -> "Slot":
        """A copy that has its present task in its history."""
        if self.history and self.history.has(self.attempt):
            return self
        task = PastTask(
            attempt=self.attempt,
            model=self.model,
            started_at=self.started_at if self.phase in RUNNING else now,
            ended_at=now,
            error=error,
            throttled=throttled,
        )
        return self.but(history=self.past.adding(task))

    def charged(self, attempts: int) -> "Slot":
        """A copy that has paid its price for this many more attempts, or fewer."""
        if (held := self.reservation) is None:
            return self
        return self.but(
            reservation=held.adding(attempts=attempts, spent=attempts * (held.price or 0)),
            history=self.past.billing(held.price, attempts),
        )

    @property
    def pool(self) -> str | None:
        return pool_of(self.model)

    @property
    def warnings(self) -> list[GenerationWarning]:
        """What was found while its result was made."""
        return [GenerationWarning(**told) for told in (self.metadata or {}).get(WARNINGS, ())]

    def with_remarks(self, metadata: dict[str, Any]) -> dict[str, Any]:
        """A result's metadata, with what its machine has said in place of what it said before."""
        code = "not_carried_out"
        warnings = [{"code": code, "message": text} for text in self.undone or ()]
        warnings += [found for found in metadata.get(WARNINGS, ()) if found["code"] != code]
        ours = {name: value for name, value in metadata.items() if name not in (FACTS, WARNINGS)}
        return ours | {k: v for k, v in ((FACTS, self.facts), (WARNINGS, warnings)) if v}

    @property
    def makes_clip(self) -> bool:
        return self.task_type == TaskType.VIDEO_GENERATION

    @property
    def kept(self) -> set[str]:
        """The media that it holds: its result, and an agentic slot's other attempts."""
        attempts = self.orchestrated.attempts if self.orchestrated else ()
        return {attempt.media_id for attempt in attempts} | (
            {self.media_id} if self.media_id else set()
        )

    @property
    def result_key(self) -> str:
        return f"{bucket.COMPUTE}{self.task_type.lower()}s/{self.task_id}/result_0.webp"

    def wants(self, task: TaskId) -> bool:
        """Whether a result or a report from `task` still counts."""
        return self.attempt == task.attempt and self.phase in RUNNING

    def amend(self, change: Callable[["Slot"], "Slot | None"]) -> "Slot | None":
        """Store a change to a running task, past its own progress reports, which rewrite the slot.

        None if the task is no longer wanted, or if `change` declines.
        """
        slot: Slot | None = self
        for _ in tries():
            if slot is None or not slot.wants(self.task_id):
                break
            changed = change(slot)
            if changed is None or changed is slot:
                return changed
            outcome = changed.replace().apply()
            slot = outcome.record
            if outcome.won:
                return slot
        return None

    def media_id_for(self, result: bucket.Download) -> str:
        """One id for each distinct result: the same on a repeat, and unguessable from outside."""
        own = None if self.pool else result.metadata.get(OWN_MEDIA_ID)
        return (
            own if own and own in self.copies else self.secret_for(f"{self.attempt}:{result.etag}")
        )

    @property
    def own_media_id(self) -> str:
        """A worker's lease makes one result, so the lease can note its copy for ingest."""
        return self.secret_for(f"own:{self.attempt}:{self.collections or 0}")

    def expecting_result(self) -> "Slot":
        return self.but(copies=self.copies | {self.own_media_id})

    def secret_for(self, purpose: str) -> str:
        return hmac.new(self.salt.encode(), purpose.encode(), hashlib.sha256).hexdigest()[:32]

    def message(self, delay_seconds: float = 0) -> Message:
        more = {"poll": str(self.polls)} if self.phase == Phase.SUBMITTED else {}
        return Message(SLOT_STEP, str(self.task_id), self.owner, more, delay_seconds=delay_seconds)
