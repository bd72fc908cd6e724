"""What one client knows from its socket alone, by the rules of docs/reference/events.md."""

from typing import Any

from multitake.generated.answers import Shot
from multitake.shot_view import ShotState

Frame = dict[str, Any]


class View:
    def __init__(self) -> None:
        self.cursors: dict[str, str] = {}
        self._seen: set[str] = set()
        self._generations: dict[str, Frame] = {}
        self._predictions: dict[str, Frame] = {}
        self._shots: dict[str, ShotState] = {}
        self._ended_shots: set[str] = set()
        self._jobs: dict[str, dict[int, Frame]] = {}

    def take(self, frame: Frame) -> None:
        if "job_seq" in frame:
            self._jobs.setdefault(frame["job_id"], {})[frame["job_seq"]] = frame
        elif "cursor" in frame:
            topic = frame["topic"]
            self.cursors[topic] = max(frame["cursor"], self.cursors.get(topic, "0"))
            if frame["id"] not in self._seen:
                self._seen.add(frame["id"])
                self._take_payload(frame["data"]["data"])

    def of(self, kind: str, id_: str) -> Any:
        """In the shape that a read gives: a generation, a shot, or a job's messages."""
        if kind == "job":
            return self.messages(id_)
        if kind == "shot":
            return self._shots[id_].view.shot.raw if id_ in self._shots else None
        if generation := self._generations.get(id_):
            slots = [self._predictions[slot["id"]] for slot in generation["predictions"]]
            return generation | {"predictions": slots}
        return None

    def messages(self, job_id: str) -> list[Frame]:
        """Up to the first gap."""
        told = self._jobs.get(job_id, {})
        messages: list[Frame] = []
        while message := told.get(len(messages) + 1):
            messages.append(message)
        return messages

    def has_ended(self, kind: str, id_: str) -> bool:
        if kind == "job":
            return any(
                message["type"] == "job_update" and message["status"] not in ("queued", "running")
                for message in self.messages(id_)
            )
        if kind == "shot":
            return id_ in self._ended_shots
        return self._generations.get(id_, {}).get("status") in ("COMPLETED", "FAILED")

    def _take_payload(self, payload: Frame) -> None:
        if generation := payload.get("generation"):
            _keep_newer(self._generations, generation)
            for prediction in generation["predictions"]:
                _keep_newer(self._predictions, prediction)
        if prediction := payload.get("prediction"):
            _keep_newer(self._predictions, prediction)
        if "shot" in payload:
            shot = Shot.from_wire(payload["shot"])
            self._shots.setdefault(shot.id, ShotState(shot)).take_shot(shot)
            if "jobs" in payload:
                self._ended_shots.add(shot.id)


def _keep_newer(known: dict[str, Frame], arrived: Frame) -> None:
    if arrived["version"] > known.get(arrived["id"], {}).get("version", -1):
        known[arrived["id"]] = arrived
