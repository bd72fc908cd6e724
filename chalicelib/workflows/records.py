"""Workflows, jobs, their messages and each organization's job queue and job shards in the table."""

from collections import Counter
from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

from pynamodb.attributes import BooleanAttribute, UnicodeAttribute, UnicodeSetAttribute
from pynamodb.expressions.condition import size

from chalicelib.accounts.sharing import ShareableRecord
from chalicelib.core import ids
from chalicelib.core.attributes import IntegerAttribute, ModelAttribute, PackedAttribute
from chalicelib.core.errors import NotFound
from chalicelib.core.owner import Grant, Owner
from chalicelib.core.queues import Message
from chalicelib.core.schemas import Failure
from chalicelib.core.table import Key, OwnedRecord, Record
from chalicelib.core.writes import Write

# Their kinds among a user's things.
WORKFLOW = "workflow"
JOB = "job"
JOB_STEP = "job"
POSITIONS_STEP = "positions"
MAX_WARNINGS = 10


class JobStatus(StrEnum):
    QUEUED = "queued"
    RUNNING = "running"
    COMPLETED = "completed"
    FAILED = "failed"
    CANCELLED = "cancelled"
    TIMED_OUT = "timed_out"


# A user, or None for the organization itself, and an id that is unique among theirs.
ScopedId = tuple[str | None, str]


class QueuedJob(NamedTuple):
    job_id: str
    workflow_id: str | None
    concurrent: bool
    overtaken: int = 0
    user: str | None = None
    # It runs, but has met its user's own limit on open slots, and has given its place to others.
    set_aside: bool = False

    @property
    def id(self) -> ScopedId:
        return self.user, self.job_id

    @property
    def workflow(self) -> ScopedId | None:
        return None if self.workflow_id is None else (self.user, self.workflow_id)

    @property
    def stored(self) -> tuple[object, ...]:
        return self[:4] if self.user is None else self

    @property
    def is_serial(self) -> bool:
        return self.workflow_id is not None and not self.concurrent


class Workflow(ShareableRecord, discriminator="workflow"):
    name = UnicodeAttribute()
    graph = PackedAttribute()
    created_at = IntegerAttribute()
    updated_at = IntegerAttribute()

    @staticmethod
    def key_of(owner: Owner, workflow_id: str) -> Key:
        return owner.organization.key("workflow", workflow_id), "workflow"

    @staticmethod
    def list_of(owner: Owner) -> str:
        return owner.organization.key("workflows")


class JobQueue(OwnedRecord, discriminator="line"):
    """An organization's waiting jobs, and the running ones that are in no job shard.

    A job's status changes only together with the queue or with its shard. The queue is due for as
    long as a job waits, because no event tells it that the cap has been raised.
    """

    jobs = PackedAttribute(default=lambda: [[], []], attr_name="places")
    # Rises when waiting jobs move up or, if there are job shards, at any change while jobs wait.
    # They then get another admission, and are told their positions.
    shifts = IntegerAttribute(default=0)
    # The last shift of which they have all been told.
    told = IntegerAttribute(null=True)
    # How many job shards there have ever been, so that a lowered cap loses none.
    shard_count = IntegerAttribute(null=True, attr_name="bays")
    # The cap under which no shard is over its share. Under any other, every start writes the queue.
    shared_cap = IntegerAttribute(null=True)

    @staticmethod
    def key_of(org: str) -> Key:
        return ids.key("line", org), "line"

    @classmethod
    def of(cls, org: str) -> "JobQueue":
        return cls.read(cls.key_of(org)) or cls.at(cls.key_of(org), Owner(org))

    @property
    def running(self) -> list[QueuedJob]:
        return [QueuedJob(*queued) for queued in self.jobs[0]]

    @property
    def waiting(self) -> list[QueuedJob]:
        return [QueuedJob(*queued) for queued in self.jobs[1]]

    def holding(self, running: Sequence[QueuedJob], waiting: Sequence[QueuedJob]) -> "JobQueue":
        return self.but(jobs=[[queued.stored for queued in part] for part in (running, waiting)])

    def positions(self) -> dict[ScopedId, int]:
        """The waiting jobs in order. A user's are counted among that user's own alone."""
        counts: Counter[str | None] = Counter()
        found = {}
        for overall, queued in enumerate(self.waiting, 1):
            counts[queued.user] += 1
            found[queued.id] = overall if queued.user is None else counts[queued.user]
        return found

    def message(self) -> Message:
        return Message(POSITIONS_STEP, str(self.shifts), self.owner)


class Job(OwnedRecord, discriminator="job"):
    """Written whole with `replace`, together with the messages that tell of the change."""

    id = UnicodeAttribute()
    workflow_id = UnicodeAttribute(null=True)
    concurrent = BooleanAttribute(default=False)
    status = UnicodeAttribute(default=JobStatus.QUEUED.value)
    # What its user's token allowed when it was submitted. Its nodes run under this.
    grant = ModelAttribute(Grant, null=True)
    # The last position that it was told, and the last `job_seq`.
    position = IntegerAttribute(null=True)
    seq = IntegerAttribute(default=0)
    deadline = IntegerAttribute(null=True)
    # Where it was given a place, unless in the job queue, and whether it took its workflow's lock.
    shard = IntegerAttribute(null=True, attr_name="bay")
    locks = BooleanAttribute(null=True)
    # Whether it has given up its place. See `QueuedJob`.
    set_aside = BooleanAttribute(null=True)
    # When it next looks for room under the limit on open slots.
    retry_at = IntegerAttribute(default=0)
    # By node id: `done`, and for a node that makes an image, `generation` and then `value`.
    nodes = PackedAttribute(default=dict)
    outputs = PackedAttribute(default=dict)
    error = ModelAttribute(Failure, null=True)
    # The first few different warnings of its nodes.
    warnings = PackedAttribute(null=True)

    @staticmethod
    def key_of(owner: Owner, job_id: str) -> Key:
        return owner.key("job", job_id), "job"

    @classmethod
    def find(cls, owner: Owner, job_id: str) -> "Job":
        job = cls.read(cls.key_of(owner, job_id))
        if job is None:
            raise NotFound("job")
        return job

    @property
    def owner(self) -> Owner:
        return Owner(self.org, self.user, self.grant)

    @property
    def queued(self) -> QueuedJob:
        return QueuedJob(self.id, self.workflow_id, self.concurrent, user=self.user)

    @property
    def is_open(self) -> bool:
        return self.status in (JobStatus.QUEUED, JobStatus.RUNNING)

    def message(self, delay_seconds: float = 0) -> Message:
        return Message(JOB_STEP, self.id, self.owner, delay_seconds=delay_seconds)


class JobShard(Record, discriminator="bay"):
    """Some running jobs. Each adds and removes its own entry, so none loses to another's write."""

    number = IntegerAttribute()
    entries = UnicodeSetAttribute(null=True)

    @staticmethod
    def key_of(org: str, number: int) -> Key:
        return ids.key("bay", org, str(number)), "bay"

    @property
    def running(self) -> list[QueuedJob]:
        parts = (entry.split("\t", 3) for entry in sorted(self.entries or ()))
        return [
            QueuedJob(job_id, flow or None, bool(mark), user=user[0] if user else None)
            for job_id, flow, mark, *user in parts
        ]

    @classmethod
    def entering(cls, jobs: Sequence[Job], share: int) -> Write["JobShard"]:
        """Add jobs to the shard that they name, if they fit. The first of all makes the record."""
        org, number = jobs[0].org, jobs[0].shard
        actions = [cls.number.set(number), cls.entries.add({cls._entry(job) for job in jobs})]
        fits = cls.entries.does_not_exist() | (size(cls.entries) <= share - len(jobs))
        return cls.at(cls.key_of(org, number)).upsert(actions, fits)

    @classmethod
    def leaving(cls, job: Job) -> Write["JobShard"]:
        return cls.at(cls.key_of(job.org, job.shard)).change(
            [cls.entries.delete({cls._entry(job)})]
        )

    @staticmethod
    def _entry(job: Job) -> str:
        # Ids are printable, so none has a tab.
        user = () if job.user is None else (job.user,)
        return "\t".join((job.id, job.workflow_id or "", "c" if job.concurrent else "", *user))


class WorkflowLock(Record, discriminator="workflow-lock"):
    """Exists while a serial job of the workflow runs, in an organization that has job shards."""

    @staticmethod
    def key_of(job: Job) -> Key:
        return job.owner.key("lock", job.workflow_id), "lock"


class JobGraph(Record, discriminator="job-graph"):
    """A job's checked nodes, with its params applied. It never changes, and is large."""

    steps = PackedAttribute()
    # The ids that a shared workflow names, by which a user's job may use an admin's things.
    lent = PackedAttribute(null=True)

    @staticmethod
    def key_of(job: Job) -> Key:
        return job.pk, "graph"


class JobMessage(Record, discriminator="job-message"):
    frame = PackedAttribute()

    @staticmethod
    def key_of(job: Job, seq: int) -> Key:
        return job.pk, f"message#{seq:09d}"
