"""One turn of the chat: keep the message, decide, and store the reply with any batch it starts."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from pynamodb.expressions.condition import Condition

from chalicelib import generations
from chalicelib.accounts import user_limits
from chalicelib.core import clock, ids
from chalicelib.core.errors import BadRequest, ConfigurationError, Conflict, NotFound
from chalicelib.core.owner import Owner
from chalicelib.core.routing import Call
from chalicelib.core.settings import settings
from chalicelib.core.writes import Write, commit
from chalicelib.events.log import PendingEvent, push_committed
from chalicelib.providers import language, registry
from chalicelib.providers.draft import instructions
from chalicelib.providers.models import DRAFT, TaskType
from chalicelib.providers.registry import Need
from chalicelib.shots import announcements, reading, takes
from chalicelib.shots.chat import additions, proposals, rules, schemas
from chalicelib.shots.chat import language as by_model
from chalicelib.shots.chat.decisions import Decision, ToolName
from chalicelib.shots.chat.proposals import Order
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
_NOT_OPEN = "That answers no open proposal, so I started nothing. Tell me what to change."
_VOID = (
    "That proposal has been answered, or the shot has changed since, so this message started "
    "nothing. Ask again if you still want it."
)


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
        proposal={"id": request.proposalId} if request.proposalId else None,
    )
    model = _edit_model(call.owner, message)
    event = _announcement(shot, message)
    user_limits.commit_counting(
        call.owner,
        "chat",
        [
            *call.idempotency_record(f"{shot.id} {message_id}"),
            message.create(),
            reading.still_there(shot),
            event.write,
        ],
    )
    push_committed([event])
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
            return _chosen(asker, config, TaskType.EDITING)
    return model or registry.default_for(TaskType.EDITING, ["source"])


def _chosen(asker: Owner, config: dict[str, Any], task: TaskType) -> str:
    need, field = Need(task, ["source"]), "referenceData.modelConfig.model"
    return generations.choose(
        asker, config.get("model"), config.get("params"), need, field, config.get("fallbackModels")
    ).model


def _in_progress(_: object) -> Conflict:
    return Conflict("This message is being answered. Try again.", code="idempotency_in_progress")


def _announcement(shot: Shot, message: ChatMessage) -> PendingEvent:
    event = announcements.message_added(
        shot, schemas.ChatMessage.of(message), message.sk.removeprefix(MESSAGES)
    )
    return PendingEvent(event, outbox=True)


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
        return self.store(self.reply(text))

    def store(self, reply: ChatMessage, *writes: Write[Any]) -> ChatMessage:
        event = _announcement(self.shot, reply)
        there = reading.still_there(self.shot)
        commit([reply.create(refusal=_in_progress), there, *writes, event.write])
        push_committed([event])
        return reply


def _answer(asker: Owner, shot: Shot, message: ChatMessage, *, draft: bool) -> ChatMessage:
    try:
        model = _language_model()
        turn = _Turn(asker, shot, message, model.id if model else rules.NAME)
        chat = ChatMessage.sk.startswith(MESSAGES)
        offer = proposals.awaiting(message, _recent(shot, chat))
        if proposals.is_yes(message.content):
            return _confirm(turn, offer)
        if proposals.is_no(message.content):
            return _dismiss(turn, offer)
        if model:
            decision = by_model.decide(model, shot, _conversation(shot, message), draft=draft)
        else:
            proposed = proposals.of(offer).order.instruction if offer else None
            decision = rules.decide(shot, message.content, free=draft, proposed=proposed)
        return _act(turn, additions.worded(shot, decision), draft=draft)
    except Exception:
        message.change(message.setting(answering_until=0)).apply()
        raise


def _language_model() -> language.LanguageModel | None:
    try:
        return language.default()
    except ConfigurationError as error:
        failure = by_model.PlannerFailed(f"Your message is kept. {error.message}")
        raise failure.telling_users(by_model.NO_ANSWER) from None


def _recent(shot: Shot, where: Condition) -> list[ChatMessage]:
    return list(ChatMessage.read_range(shot.pk, where, limit=REMEMBERED_MESSAGES, backwards=True))


def _conversation(shot: Shot, message: ChatMessage) -> list[ChatMessage]:
    conversation = _recent(shot, ChatMessage.sk.between(MESSAGES, message.sk))[::-1]
    # A message that got no reply would be read as part of this one, and be acted on unasked.
    keys = {other.key for other in conversation}
    return [*(m for m in conversation[:-1] if m.role != "user" or m.reply_key in keys), message]


def _confirm(turn: _Turn, offer: ChatMessage | None) -> ChatMessage:
    if offer is None:
        return turn.say(_NOT_OPEN)
    proposal = proposals.of(offer)
    order = proposal.order

    def still_stands() -> list[Write[Any]]:
        # The batch has been planned from an earlier read, so it saw no later selection than this.
        shot = reading.named_in_body(turn.asker, turn.shot.id)
        if proposals.basis_of(shot, order) != proposal.basis:
            raise proposals.Void
        return [proposals.answering(offer)]

    doing = "Editing the selected take." if order.tool is ToolName.EDIT else "Starting again."
    with suppress(proposals.Void):
        if _model_for(turn.asker, order) == proposal.model:
            return _start(turn, order, doing, [], still_stands)
    return turn.say(_VOID)


def _dismiss(turn: _Turn, offer: ChatMessage | None) -> ChatMessage:
    if offer:
        with suppress(proposals.Void):
            return turn.store(turn.reply("I will not make that."), proposals.answering(offer))
    return turn.say(_NOT_OPEN)


def _act(turn: _Turn, decision: Decision, *, draft: bool) -> ChatMessage:
    if decision.tool is None:
        return turn.say(decision.reply)
    notes = []
    editing = decision.tool is ToolName.EDIT
    if draft and editing:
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
        made = "would make" if decision.unsure else "made"
        notes.append(f"This is a minor touch-up, so I {made} one image instead of {count}.")
        count = 1
    order = Order(
        tool=decision.tool,
        instruction=decision.instruction if editing else "",
        description=decision.description,
        camera_angle=decision.camera_angle,
        addition=decision.addition,
        count=count,
        config=(turn.message.reference_data or {}).get("modelConfig"),
    )
    if decision.unsure:
        return _propose(turn, order, decision.reply, notes)
    return _start(turn, order, decision.reply, notes, list)


def _model_for(asker: Owner, order: Order) -> str:
    task = TaskType.EDITING if order.tool is ToolName.EDIT else TaskType.GENERATION
    return _chosen(asker, order.config or {}, task)


def _propose(turn: _Turn, order: Order, said: str, notes: list[str]) -> ChatMessage:
    shot = turn.shot
    if order.tool is ToolName.EDIT and not shot.selected:
        return turn.say(f"{said} This shot has no selected image to edit.".strip())
    if order.tool is ToolName.RESTART and not shot.sketch_media_id:
        return turn.say(f"{said} This shot has no sketch to restart from.".strip())
    proposal = proposals.Proposal(
        order=order,
        model=_model_for(turn.asker, order),
        selection_version=shot.selection_version,
        basis=proposals.basis_of(shot, order),
        answered=False,
    )
    offer, terms = proposals.in_words(order, proposal.model)
    stored = proposal.model_dump(mode="json")
    return turn.store(turn.reply(f"{said} {offer}".strip(), *notes, terms, proposal=stored))


def _start(
    turn: _Turn, order: Order, said: str, notes: list[str], guard: Callable[[], list[Write[Any]]]
) -> ChatMessage:
    fields = {
        "shotId": turn.shot.id,
        "count": order.count,
        "modelConfig": order.config,
        "description": order.description,
        "cameraAngle": order.camera_angle,
    }
    reply = turn.reply(said, *notes, tool=order.tool, addition=order.addition)
    events: list[PendingEvent] = []

    def with_reply(generation_id: str) -> list[Write[Any]]:
        # A message has one reply, and the batch commits with it, so it has at most one batch.
        reply.generation_id = generation_id
        events[:] = [_announcement(turn.shot, reply)]
        return [reply.create(refusal=_in_progress), *guard(), events[0].write]

    try:
        if order.tool is ToolName.EDIT:
            request = EditRequest.model_validate(fields | {"instruction": order.instruction})
            takes.edit(turn.asker, request, with_reply)
        else:
            takes.restart(turn.asker, RestartRequest.model_validate(fields), with_reply)
    except Conflict as error:
        if error.code not in ("nothing_selected", "no_sketch"):
            raise
        return turn.say(error.message)
    push_committed(events)
    return reply
