"""Values inside a generation's records: what to make, and an agentic slot's attempts."""

from typing import Any

from pydantic import Field

from chalicelib.core.schemas import GenerationWarning, Stored
from chalicelib.media.marks import Mark


class Input(Stored):
    role: str
    media_id: str


class Snapshot(Stored):
    """A catalog entry as it was used. Its image is held in place, and not copied."""

    kind: str
    id: str
    name: str
    description: str = ""
    media_id: str | None = None


class Review(Stored):
    judge: str
    min_score: float
    max_attempts: int


class Attempt(Stored):
    prompt: str
    seed: int
    media_id: str
    metadata: dict[str, Any]
    score: float | None = None
    feedback: str | None = None


class OrchestratedShot(Stored):
    """An agentic slot's attempts. It is part of the slot, so no repeat can add one on its own."""

    accepted: bool = False
    attempts: tuple[Attempt, ...] = ()

    @property
    def best(self) -> Attempt:
        return max(
            self.attempts, key=lambda attempt: -1 if attempt.score is None else attempt.score
        )

    @property
    def awaits_score(self) -> bool:
        return bool(self.attempts) and self.attempts[-1].feedback is None


class Recipe(Stored):
    """What every slot of a generation is asked to make."""

    prompt: str
    width: int
    height: int
    inputs: tuple[Input, ...] = ()
    options: dict[str, Any] = Field(default_factory=dict)
    snapshots: tuple[Snapshot, ...] = ()
    review: Review | None = None
    lossless: bool = False
    # What the source's file says of how it was made. An earlier release did not note it.
    source_mark: Mark | None = None
    warnings: tuple[GenerationWarning, ...] = ()
    # The caller's own labels. No model sees them.
    metadata: dict[str, str] = Field(default_factory=dict)

    def has(self, role: str) -> bool:
        return any(image.role == role for image in self.inputs)

    def media_for(self, role: str) -> str:
        return next(image.media_id for image in self.inputs if image.role == role)
