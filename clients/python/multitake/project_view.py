"""A project's shots, merged from events, reads and answers that arrive in any order."""

from collections.abc import Sequence
from dataclasses import dataclass

from multitake.events import Event
from multitake.generated.answers import ChatMessage, Shot
from multitake.shot_view import ShotState, shot_id_of
from multitake.story_order import in_story_order


@dataclass(frozen=True)
class ShotMessage:
    """A message that a shot's chat has gained."""

    shot_id: str
    message: ChatMessage


@dataclass(frozen=True)
class ProjectView:
    """`shots` is in story order, and one that has not changed is the object that it was.

    `messages` holds the chat messages that have been added since the last view.
    """

    project_id: str
    shots: Sequence[Shot]
    messages: Sequence[ShotMessage] = ()


class ProjectState:
    def __init__(self) -> None:
        self._states: dict[str, ShotState] = {}
        # Ids are never used again, so nothing brings these back.
        self.deleted: set[str] = set()
        # Shots that may be gone. They are hidden until a read finds them.
        self._doubted: set[str] = set()
        self._listed: set[str] = set()
        # Events that wait for their shot, or their image.
        self._early: dict[str, list[Event]] = {}

    @property
    def shots(self) -> list[Shot]:
        shown = (state.shot for key, state in self._states.items() if key not in self._doubted)
        return in_story_order(shown)

    def needs_read(self, shot_id: str) -> bool:
        """Whether events have told of something that only a read can supply."""
        return shot_id not in self._listed if shot_id in self._doubted else shot_id in self._early

    def take_shot(self, shot: Shot) -> None:
        if shot.id in self._states:
            self._states[shot.id].take_shot(shot)
        elif shot.id not in self.deleted:
            self._states[shot.id] = ShotState(shot)
        self._catch_up(shot.id)

    def confirm(self, shot: Shot) -> None:
        """Take what the watcher's own read has just found."""
        # The shots of a deleted project leave its list at once, but can be read a little longer.
        if shot.id not in self._listed:
            self._doubted.discard(shot.id)
        self.take_shot(shot)

    def take_list(self, shots: Sequence[Shot]) -> set[str]:
        """Take the whole list. The answer is the absent shots that may be too new for its index."""
        found = {shot.id for shot in shots}
        absent = self._states.keys() - found - self._doubted
        self._doubted |= absent & self._listed
        self._listed |= found
        self._doubted -= found
        for shot in shots:
            self.take_shot(shot)
        return absent - self._listed

    def take_event(self, event: Event, *, is_old: bool) -> None:
        """An event that `is_old` is from before the watch, so its shot may have gone since."""
        shot_id = shot_id_of(event)
        if shot_id is None or shot_id in self.deleted:
            return
        if event.name == "SHOT_DELETED":
            self.remove(shot_id)
            return
        if is_old and shot_id not in self._states:
            self._doubted.add(shot_id)
        if event.payload and "shot" in event.payload:
            self.take_shot(Shot.from_wire(event.payload["shot"]))
        else:
            self._early.setdefault(shot_id, []).append(event)
            self._catch_up(shot_id)

    def remove(self, shot_id: str) -> None:
        self.deleted.add(shot_id)
        self._states.pop(shot_id, None)
        self._early.pop(shot_id, None)
        self._doubted.discard(shot_id)

    def _catch_up(self, shot_id: str) -> None:
        if state := self._states.get(shot_id):
            early = [event for event in self._early.pop(shot_id, []) if not state.take_event(event)]
            if early:
                self._early[shot_id] = early
