"""A project: its place on its owner's list, its last position, and which shots are in it.

Deleting a project begins a new epoch. Each epoch has lists of its own, so the old shots are hidden
at once, and their removal cannot reach a shot that is made in the same name afterwards.
"""

import math
from collections.abc import Iterator
from itertools import islice
from typing import Any

from pynamodb.attributes import UnicodeAttribute

from chalicelib.accounts import list_shards, ownership, users
from chalicelib.core import ids, paging
from chalicelib.core.attributes import IntegerAttribute
from chalicelib.core.errors import BadRequest
from chalicelib.core.owner import Owner
from chalicelib.core.queues import Message
from chalicelib.core.table import Key, OwnedRecord, Record
from chalicelib.core.writes import Write, commit
from chalicelib.shots.records import Shot

# Its kind among a user's things.
PROJECT = "project"
PROJECT_REMOVAL_STEP = "delete-project"


class Project(OwnedRecord, discriminator="project"):
    """It exists while it has shots, and is due while an earlier epoch has some."""

    name = UnicodeAttribute()
    # Tells it from an earlier or later project of the same name.
    token = UnicodeAttribute()
    epoch = IntegerAttribute(default=0)
    # The epochs below this one have no shots left.
    cleared = IntegerAttribute(default=0)
    # No shot has a higher position.
    last_position = IntegerAttribute(default=0)
    # Rises with each new shot.
    version = IntegerAttribute(default=0)

    @staticmethod
    def key_of(owner: Owner, name: str) -> Key:
        return owner.key("project", name), "project"

    @staticmethod
    def list_of(owner: Owner) -> str:
        return owner.key("projects")

    @classmethod
    def new(cls, owner: Owner, name: str) -> "Project":
        project = cls.at(cls.key_of(owner, name), owner, name=name, token=ids.unguessable())
        return project.but(**project.listed)

    @property
    def listed(self) -> dict[str, Any]:
        return {"list_pk": self.list_of(self.owner), "list_sk": self.name}

    def founding(self) -> list[Write[Any]]:
        return [self.create(), *ownership.made(self.owner, PROJECT, self.name, self.key)]

    def message(self) -> Message:
        return Message(PROJECT_REMOVAL_STEP, self.name, self.owner)


class Member(Record, discriminator="project-member"):
    """Says that a shot is in a project. The index says so too, but it lags.

    A shot without an epoch has no such row, and is old enough to be in the index.
    """

    @staticmethod
    def key_of(owner: Owner, name: str, epoch: int, shot_id: str) -> Key:
        return Project.key_of(owner, name)[0], ids.key("shot", str(epoch), shot_id)

    @classmethod
    def of(cls, shot: Shot) -> "Member":
        return cls.at(cls.key_of(shot.owner, shot.project_id, shot.epoch or 0, shot.id))


def read(owner: Owner, name: str) -> Project | None:
    return Project.read(Project.key_of(owner, name))


def epoch_of(owner: Owner, name: str) -> int:
    project = read(owner, name)
    return project.epoch if project else 0


def shot_keys(owner: Owner, name: str, epoch: int, most: int) -> list[Key]:
    """Up to `most` candidates, of which some may have been deleted."""
    return list(islice(_shot_keys(owner, name, epoch, most), most))


def _shot_keys(owner: Owner, name: str, epoch: int, most: int) -> Iterator[Key]:
    partition, prefix = Member.key_of(owner, name, epoch, "")
    members = Member.read_range(partition, Member.sk.startswith(prefix), limit=most)
    keys = [Shot.key_of(member.sk.removeprefix(prefix)) for member in members]
    yield from keys
    if epoch == 0:
        known = set(keys)
        entries = paging.merged(list_shards.every(owner, Shot.list_of(owner, name)), most)
        yield from (entry.key for entry in entries if entry.key not in known)


def has_shots(owner: Owner, name: str, epoch: int) -> bool:
    partition, prefix = Member.key_of(owner, name, epoch, "")
    if any(Member.read_range(partition, Member.sk.startswith(prefix), limit=1)):
        return True
    if epoch:
        return False
    lists = list_shards.every(owner, Shot.list_of(owner, name))
    shots = (Shot.read(entry.key) for entry in paging.merged(lists, 10, further=10_000))
    return any(shot and not shot.deleting for shot in shots)


def make_room(owner: Owner, name: str, position: float | None) -> tuple[Project, list[Write[Any]]]:
    """Raise `last_position` to hold `position`, or by one for a shot that goes last.

    Commit the writes with the shot, and begin again if they lose. The number is taken before that
    transaction, so shots that are made at once need not take turns. A wasted one is only a gap.
    """
    stored = Project.at(Project.key_of(owner, name))
    if position is None:
        project = stored.change([Project.last_position.add(1)]).apply().record
    else:
        top = math.ceil(position)
        raising = stored.change([Project.last_position.set(top)], Project.last_position < top)
        project = raising.apply().record
    if project is None:
        last = 1 if position is None else max(0, math.ceil(position))
        project = Project.new(owner, name).but(last_position=last)
        return project, project.founding()
    same = (Project.token == project.token) & (Project.epoch == project.epoch)
    actions = [*project.setting(**project.listed), Project.version.add(1)]
    return project, [project.change(actions, same)]


def check_name(owner: Owner, name: str) -> None:
    """A project that has such a name already keeps working."""
    if name in (".", ".."):
        cause = f"cannot be {name!r}, which a URL's path reads as a folder and not as a name"
    elif not name.strip():
        cause = "must not be blank"
    else:
        return
    if not has_shots(owner, name, epoch_of(owner, name)):
        raise BadRequest.field("projectId", cause)


def retiring(project: Project, due_at: int) -> list[Write[Any]]:
    """The writes that hide a project's shots, and make their removal due."""
    hidden = {"list_pk": None, "list_sk": None, "last_position": 0, **project.due(due_at)}
    if project.revision is None:
        return [*users.still_active(project.owner), *project.but(epoch=1, **hidden).founding()]
    same = (Project.token == project.token) & (Project.epoch == project.epoch)
    return [project.change(project.setting(epoch=project.epoch + 1, **hidden), same)]


def drop_if_empty(owner: Owner, name: str) -> None:
    project = read(owner, name)
    if project is None or has_shots(owner, name, project.epoch):
        return
    same = (
        (Project.token == project.token)
        & (Project.version == project.version)
        & (Project.epoch == project.epoch)
    )
    if project.cleared < project.epoch:
        project.change(project.setting(list_pk=None, list_sk=None), same).apply()
    else:
        commit([project.remove(same), *ownership.gone(owner, PROJECT, name)])
