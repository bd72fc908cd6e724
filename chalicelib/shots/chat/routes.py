"""The chat's routes."""

from __future__ import annotations

from chalicelib.core.errors import ErrorCode
from chalicelib.core.paging import PageQuery
from chalicelib.core.routing import USERS, Call, Routes
from chalicelib.shots import lists, reading, records
from chalicelib.shots import routes as workbench
from chalicelib.shots.chat.schemas import (
    ChatAnswer,
    ChatMessage,
    ChatProposal,
    ChatRequest,
    ToolResult,
)
from chalicelib.shots.routes import BATCH_ERRORS, ShotIdInPath, same_pending
from chalicelib.shots.schemas import (
    Listing,
)

routes = Routes(workbench.routes.name, workbench.routes.description)


def _chat_answer(call: Call, shot_id: str, reply: records.ChatMessage) -> ChatAnswer:
    results = []
    if reply.tool:
        pending = same_pending(call, f"{shot_id} {reply.generation_id}")
        results.append(ToolResult(tool=reply.tool, result=pending))
    reply_id = reply.sk.removeprefix(records.MESSAGES)
    return ChatAnswer(
        reply=reply.content,
        toolResults=results,
        planner=reply.planner,
        proposal=ChatProposal.of(reply),
        messageId=reply_id.removesuffix("-reply"),
        replyId=reply_id,
    )


def _same_reply(call: Call, result: str) -> ChatAnswer:
    from chalicelib.shots.chat import turns

    shot_id, message_id = result.split()
    return _chat_answer(call, shot_id, turns.take_again(call, shot_id, message_id))


@routes.route(
    "POST",
    "/workbench/guruChat",
    replay=_same_reply,
    errors=[
        ErrorCode(502, "language_model_error", "The language model failed, or is set up wrongly."),
        ErrorCode(504, "language_model_timeout", "The language model took more than 18 seconds."),
        *BATCH_ERRORS,
    ],
    roles=USERS,
)
def guru_chat(call: Call, body: ChatRequest) -> ChatAnswer:
    """Ask about a shot, or ask for a change

    A planner answers the message, and may start one edit or one restart, of
    `referenceData.imageGenerationCount` takes. The planner is the server's language model, which
    sees the shot's description, its last 20 messages and its selected take. Without one, a few
    English rules plan.

    A planner that is unsure starts nothing and answers with a `proposal`. If the next message is
    "yes", exactly that batch starts, once. Any other message voids it, as does a new selection.

    If the planner fails or its takes are refused, the message is kept, and a repeat with the same
    `Idempotency-Key` tries to answer it again.
    """
    from chalicelib.shots.chat import turns

    return _chat_answer(call, body.shotId, turns.take(call, body))


@routes.route("GET", "/workbench/shots/{shotId}/messages", roles=USERS)
def list_shot_messages(call: Call, shot_id: ShotIdInPath, query: PageQuery) -> Listing[ChatMessage]:
    """List a shot's chat, newest first

    The list has both the user's messages and the planner's replies.
    """
    shot = reading.find_shot(call.owner, shot_id)
    messages, cursor = lists.rows(records.ChatMessage, shot, records.MESSAGES, query)
    return Listing[ChatMessage](items=[ChatMessage.of(m) for m in messages], nextCursor=cursor)
