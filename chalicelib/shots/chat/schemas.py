"""The chat on the wire."""

from typing import Any

from pydantic import Field

from chalicelib.core.schemas import (
    Answer,
    Body,
    Id,
    Time,
    examples,
)
from chalicelib.shots import records
from chalicelib.shots.chat import proposals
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
    proposalId: Id | None = Field(
        default=None,
        description='The `id` of the proposal that a "yes" or a "no" answers, so that it cannot '
        "answer a later one. The default is the proposal of the latest reply.",
    )


class ChatProposal(Answer):
    """A batch that starts only if the next message is "yes"."""

    id: str = Field(description="The id of the reply that proposes it.")
    tool: str = Field(description="This is `edit_shot_image` or `restart_from_sketch`.")
    instruction: str | None = Field(description="What an edit would change. Null for a restart.")
    description: str | None = Field(description="The shot's new description. Null if it stays.")
    cameraAngle: str | None = Field(description="The shot's new camera angle. Null if it stays.")
    count: int = Field(description="How many takes it would make.")
    model: str = Field(description="The model that would make them.")
    selectionVersion: int = Field(
        description="The proposal is void once the shot's `selectionVersion` is higher than this."
    )

    @classmethod
    def of(cls, message: records.ChatMessage) -> "ChatProposal | None":
        if message.role == "user" or not message.proposal:
            return None
        proposal = proposals.of(message)
        order = proposal.order
        return cls(
            id=message.sk.removeprefix(records.MESSAGES),
            tool=order.tool,
            instruction=order.instruction or None,
            description=order.description,
            cameraAngle=order.camera_angle,
            count=order.count,
            model=proposal.model,
            selectionVersion=proposal.selection_version,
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
    proposal: ChatProposal | None = Field(
        description="What the planner offers to start, if it was unsure. Otherwise null."
    )
    messageId: str = Field(description="The id under which your message is stored.")
    replyId: str = Field(description="The id under which the reply is stored.")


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
    proposal: ChatProposal | None = Field(
        description="What a reply offered to start, whether or not the offer is still open. It is "
        "null on any other message."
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
            proposal=ChatProposal.of(message),
            createdAt=message.created_at,
        )
