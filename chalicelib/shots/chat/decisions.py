"""What a planner can decide. There is no count and no shot id here, so it cannot set them."""

from dataclasses import dataclass
from enum import StrEnum


class ToolName(StrEnum):
    EDIT = "edit_shot_image"
    RESTART = "restart_from_sketch"


@dataclass(frozen=True)
class Decision:
    reply: str
    tool: ToolName | None = None
    instruction: str = ""
    description: str | None = None
    camera_angle: str | None = None
    minor: bool = False
    # The planner may have misread the message, so the user has to confirm the batch.
    unsure: bool = False
    # The words that follow "start over", which join the description.
    addition: str | None = None
