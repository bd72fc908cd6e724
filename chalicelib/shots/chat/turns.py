"""One turn of the chat: keep the message, decide, and store the reply with any batch it starts."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from chalicelib import generations
from chalicelib.accounts import user_limits
from chalicelib.core import clock, ids
from chalicelib.core.errors import BadRequest, ConfigurationError, Conflict, NotFound
from chalicelib.core.owner import Owner
from chalicelib.core.routing import Call
from chalicelib.core.settings import settings
from chalicelib.core.writes import Write, commit
from chalicelib.providers import language, registry
from chalicelib.providers.draft import instructions
from chalicelib.providers.models import DRAFT, TaskType
from chalicelib.providers.registry import Need
from chalicelib.shots import reading, takes
from chalicelib.shots.chat import language as by_model
from chalicelib.shots.chat import rules
from chalicelib.shots.chat.decisions import Decision, ToolName
from chalicelib.shots.chat.schemas import ChatRequest
from chalicelib.shots.records import MESSAGES, ChatMessage, Shot
from chalicelib.shots.requests import (
    SHOT_IMAGE_GEN_MAX_BATCH_COUNT,
    EditRequest,
    RestartRequest,
)

REMEMBERED_MESSAGES = 20
# As long as the request that is answering can live.
LEASE = 30 * clock.SECOND


def stored_count(message: ChatMessage) -> int:
    """What is stored may predate today's limit, or have been written by something else."""
    count = (message.reference_data or {}).get("imageGenerationCount")
    return count if type(count) is int and 1 <= count <= SHOT_IMAGE_GEN_MAX_BATCH_COUNT else 1


def take(call: Call, request: ChatRequest) -> ChatMessage:
    """Returns the reply."""
    shot = reading.named_in_body(call.owner, request.shotId)
    message_id = ids.sortable("msg")
    references = request.referenceData
    message = ChatMessage.at(
        ChatMessage.key_of(shot.id, message_id),
        role="user",
        content=request.message,
        reference_data=references.model_dump(exclude_none=True) if references else None,
        created_at=clock.now(),
        answering_until=clock.now() + LEASE,
    )
    model = _edit_model(call.owner, message)
    user_limits.commit_counting(
        call.owner,
        "chat",
        [
            *call.idempotency_record(f"{shot.id} {message_id}"),
            message.create(),
            reading.still_there(shot),
        ],
    )
    return _answer(call.owner, shot, message, draft=model == DRAFT)


def take_again(call: Call, shot_id: str, message_id: str) -> ChatMessage:
    """A repeat of a request: its reply, or another try if the first left none."""
    shot = reading.find_shot(call.owner, shot_id)
    message = ChatMessage.read(ChatMessage.key_of(shot_id, message_id))
    if message is None:
        raise NotFound("shot")
    if reply := ChatMessage.read(message.reply_key):
        return reply
    model, now = _edit_model(call.owner, message), clock.now()
    lease = message.setting(answering_until=now + LEASE)
    leasing = message.change(lease, ChatMessage.answering_until <= now, refusal=_in_progress)
    # The language model is paid again, so it counts again.
    user_limits.commit_counting(call.owner, "chat", [leasing])
    return _answer(call.owner, shot, message, draft=model == DRAFT)


def _edit_model(asker: Owner, message: ChatMessage) -> str:
    """What a token does not allow is refused here, before a language model is paid."""
    config = (message.reference_data or {}).get("modelConfig") or {}
    model: str | None = config.get("model")
    if asker.grant:
        # Any other fault matters only if the message starts an edit.
        with suppress(BadRequest):
            need, field = Need(TaskType.EDITING, ["source"]), "referenceData.modelConfig.model"
            return generations.choose(
                asker, model, config.get("params"), need, field, config.get("fallbackModels")
            ).model
    return model or registry.default_for(TaskType.EDITING, ["source"])


def _in_progress(_: object) -> Conflict:
    return Conflict("This message is being answered. Try again.", code="idempotency_in_progress")


@dataclass(frozen=True)
class _Turn:
    asker: Owner
    shot: Shot
    message: ChatMessage
    planner: str

    def reply(self, said: str, *notes: str, **more: Any) -> ChatMessage:
        """The notes are for the user alone: one of them can tell the count."""
        signed = [rules.NOTE] if self.planner == rules.NAME else []
        return ChatMessage.at(
            self.message.reply_key,
            role="assistant",
            content=" ".join([said, *notes, *signed]),
            said=said,
            planner=self.planner,
            created_at=clock.now(),
            **more,
        )

    def say(self, text: str) -> ChatMessage:
        reply = self.reply(text)
        commit([reply.create(refusal=_in_progress), reading.still_there(self.shot)])
        return reply


def _answer(asker: Owner, shot: Shot, message: ChatMessage, *, draft: bool) -> ChatMessage:
    try:
        config = (message.reference_data or {}).get("modelConfig")
        planner, decision = _decide(shot, message, draft=draft)
        turn = _Turn(asker, shot, message, planner)
        if decision.tool is None:
            return turn.say(decision.reply)
        return _act(turn, decision, config, draft=draft)
    except Exception:
        message.change(message.setting(answering_until=0)).apply()
        raise


def _decide(shot: Shot, message: ChatMessage, *, draft: bool) -> tuple[str, Decision]:
    try:
        model = language.default()
    except ConfigurationError as error:
        failure = by_model.PlannerFailed(f"Your message is kept. {error.message}")
        raise failure.telling_users(by_model.NO_ANSWER) from None
    if model is None:
        return rules.NAME, rules.decide(shot, message.content)
    until_now = ChatMessage.sk.between(MESSAGES, message.sk)
    recent = ChatMessage.read_range(shot.pk, until_now, limit=REMEMBERED_MESSAGES, backwards=True)
    conversation = list(recent)[::-1]
    # A message that got no reply would be read as part of this one, and be acted on unasked.
    keys = {other.key for other in conversation}
    settled = [m for m in conversation[:-1] if m.role != "user" or m.reply_key in keys]
    return model.id, by_model.decide(model, shot, [*settled, message], draft=draft)


def _act(turn: _Turn, decision: Decision, config: Any, *, draft: bool) -> ChatMessage:
    notes = []
    if draft and decision.tool is ToolName.EDIT:
        understood = instructions.read(decision.instruction)
        limits = f"It only processes images, and understands: {instructions.ABILITIES}."
        if not understood.steps:
            return turn.say(f"The draft engine cannot do that. {limits} A real model can do more.")
        if understood.rest:
            notes.append(
                f'The draft engine cannot do "{"; ".join(understood.rest)[:200]}". {limits}'
            )
    count = stored_count(turn.message)
    if decision.minor and count > 1 and settings().single_image_for_minor_edits:
        notes.append(f"This is a minor touch-up, so I made one image instead of {count}.")
        count = 1
    fields = {
        "shotId": turn.shot.id,
        "count": count,
        "modelConfig": config,
        "description": decision.description,
        "cameraAngle": decision.camera_angle,
    }
    reply = turn.reply(decision.reply, *notes, tool=decision.tool)

    def with_reply(generation_id: str) -> list[Write[Any]]:
        # A message has one reply, and the batch commits with it, so it has at most one batch.
        reply.generation_id = generation_id
        return [reply.create(refusal=_in_progress)]

    try:
        if decision.tool is ToolName.EDIT:
            request = EditRequest.model_validate(fields | {"instruction": decision.instruction})
            takes.edit(turn.asker, request, with_reply)
        else:
            takes.restart(turn.asker, RestartRequest.model_validate(fields), with_reply)
    except Conflict as error:
        if error.code not in ("nothing_selected", "no_sketch"):
            raise
        return turn.say(error.message)
    return reply
