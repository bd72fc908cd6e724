"""The chat on the wire."""

from typing import Any

from pydantic import Field

from chalicelib.core.schemas import (
    Answer,
    Body,
    Time,
    examples,
)
from chalicelib.shots import records
from chalicelib.shots.requests import Count, ModelConfig, ShotId, Spoken
from chalicelib.shots.schemas import Pending


class ReferenceData(Body):
    """The user's choices for any takes that a chat message starts."""

    imageGenerationCount: Count | None = Field(
        default=None,
        description="How many takes to make. The default is 1. The planner never sees this number.",
    )
    modelConfig: ModelConfig | None = Field(
        default=None,
        description="The model for every take. The default is the server's for the kind of "
        "request.",
    )


class ChatRequest(Body):
    """A user's message about a shot."""

    model_config = examples(
        {
            "shotId": "SHOT_ID",
            "message": "Make it warmer",
            "referenceData": {"imageGenerationCount": 2},
        }
    )

    shotId: ShotId
    message: Spoken = Field(
        description="A question, or a request for a change. It must not be blank."
    )
    referenceData: ReferenceData | None = Field(
        default=None,
        description="How many takes to make and with which model, if the message starts any.",
    )


class ToolResult(Answer):
    """What the chat's planner started."""

    tool: str = Field(description="This is `edit_shot_image` or `restart_from_sketch`.")
    result: Pending = Field(description="The takes that the tool started.")


class ChatAnswer(Answer):
    """The planner's answer to a chat message."""

    reply: str = Field(description="The words to show the user.")
    toolResults: list[ToolResult] = Field(
        description="The one batch that the message started, or an empty list."
    )
    planner: str = Field(
        description="The id of the language model that answered, or `rules` if none is configured."
    )


class ChatMessage(Answer):
    """One message of a shot's chat."""

    id: str = Field(description="The message's id.")
    role: str = Field(
        description="This is `user` for a message that you sent, and `assistant` for a reply."
    )
    content: str = Field(description="The message's text.")
    referenceData: dict[str, Any] | None = Field(
        description="The `referenceData` that came with a user's message. It is null if none did, "
        "and on a reply."
    )
    tool: str | None = Field(
        description="The tool that a reply called: `edit_shot_image` or `restart_from_sketch`. It "
        "is null on any other message."
    )
    generationId: str | None = Field(
        description="The id of the generation that the tool started. It is null when `tool` is."
    )
    createdAt: Time = Field(description="When the message was stored.")

    @classmethod
    def of(cls, message: records.ChatMessage) -> "ChatMessage":
        return cls(
            id=message.sk.removeprefix(records.MESSAGES),
            role=message.role,
            content=message.content,
            referenceData=message.reference_data,
            tool=message.tool,
            generationId=message.generation_id,
            createdAt=message.created_at,
        )
