"""Deleting a project. It vanishes at once, and is due until each of its shots is being deleted."""

from chalicelib.core import clock, queues
from chalicelib.core.owner import Owner
from chalicelib.core.queues import Message
from chalicelib.core.sweeper import PATIENCE
from chalicelib.core.writes import commit, tries
from chalicelib.shots import projects, removal
from chalicelib.shots.projects import Project
from chalicelib.shots.records import Shot

PAGE = 100


def delete(owner: Owner, name: str) -> None:
    for _ in tries():
        project = projects.read(owner, name) or Project.new(owner, name)
        if not projects.has_shots(owner, name, project.epoch):
            return
        if commit(projects.retiring(project, clock.now() + PATIENCE)):
            queues.send(project.message())
            return


def on_message(message: Message) -> None:
    owner, name = message.owner, message.id
    stop_at = clock.now() + removal.TURN
    while (project := projects.read(owner, name)) and project.cleared < project.epoch:
        if clock.now() > stop_at:
            queues.send(project.message())
            return
        if not _clear_some(project, stop_at):
            return
    projects.drop_if_empty(owner, name)
    if project and project.due_at is not None:
        # Only now, so that a crash cannot leave an empty project that nothing comes back for.
        same = (Project.token == project.token) & (Project.epoch == project.epoch)
        project.change(project.setting(**project.due(None)), same).apply()


def _clear_some(project: Project, stop_at: int) -> bool:
    """False if it has to wait for the index."""
    owner, name, epoch = project.owner, project.name, project.cleared
    keys = projects.shot_keys(owner, name, epoch, PAGE)
    # A later project of this name counts its epochs from 0 again, and these could be its shots.
    still = projects.read(owner, name)
    if still is None or still.token != project.token:
        return True
    shots = [shot for shot in Shot.read_many(keys) if not shot.deleting]
    for shot in shots:
        if hidden := removal.hide(shot):
            queues.send(hidden.message())
        if clock.now() > stop_at:
            break
    if shots:
        return True
    if len(keys) == PAGE:
        return False
    same = (Project.token == project.token) & (Project.cleared == epoch)
    project.change(project.setting(cleared=epoch + 1), same).apply()
    return True
