"""A batch that a reply offers to start, and the user's yes or no to it."""

import hashlib
import json
import re
from typing import Any

from chalicelib.core.schemas import Stored
from chalicelib.core.writes import Write
from chalicelib.shots.chat.decisions import ToolName
from chalicelib.shots.records import MESSAGES, ChatMessage, Shot

_YES = (
    r"(yes|yeah|yep|yup|y|ok|okay|sure|confirm|confirmed|go ahead|go for it|do it|do that|"
    r"please do)"
)
_NO = r"(no|nope|nah|n|dismiss|never ?mind|not now|forget it|don'?t|don'?t do it)"
_MANNERS = r"(please|thanks|thank you)"


class Order(Stored):
    """All that a batch is started from."""

    tool: ToolName
    instruction: str
    description: str | None
    camera_angle: str | None
    addition: str | None
    count: int
    config: dict[str, Any] | None


class Proposal(Stored):
    order: Order
    model: str
    selection_version: int
    # A digest of what the order was worked out from.
    basis: str
    answered: bool


class Void(Exception):
    """The proposal has been answered, or its shot has changed."""


def _says(word: str, message: str) -> bool:
    text = message.casefold().replace("\N{RIGHT SINGLE QUOTATION MARK}", "'")
    words = " ".join(re.sub(r"[,.!]", " ", text).split())
    return len(words) < 50 and bool(
        re.fullmatch(rf"({_MANNERS} )?{word}( ({word}|{_MANNERS}))*", words)
    )


def is_yes(message: str) -> bool:
    return _says(_YES, message)


def is_no(message: str) -> bool:
    return _says(_NO, message)


def basis_of(shot: Shot, order: Order) -> str:
    facts: list[object] = [shot.selection_version, shot.selected]
    if order.tool is ToolName.RESTART or order.description or order.camera_angle:
        facts += [shot.description, shot.camera_angle, shot.sketch_media_id]
    return hashlib.sha256(json.dumps(facts).encode()).hexdigest()[:32]


def awaiting(message: ChatMessage, newest_first: list[ChatMessage]) -> ChatMessage | None:
    """The reply whose proposal this message can answer."""
    for other in newest_first:
        # A yes with no reply was refused, or is another window's and races this message.
        if other.key == message.key or (other.role == "user" and is_yes(other.content)):
            continue
        if not other.proposal or of(other).answered:
            return None
        seen = other.sk < message.sk and other.created_at <= message.created_at
        named = (message.proposal or {}).get("id") in (None, other.sk.removeprefix(MESSAGES))
        return other if seen and named else None
    return None


def of(reply: ChatMessage) -> Proposal:
    return Proposal.model_validate(reply.proposal)


def answering(reply: ChatMessage) -> Write[Any]:
    """Commit this with the answer, so that a proposal has only one."""
    closed = reply.setting(proposal=reply.proposal | {"answered": True})
    return reply.change(closed, ChatMessage.proposal == reply.proposal, refusal=lambda _: Void())


def in_words(order: Order, model: str) -> tuple[str, str]:
    """The offer, and its terms. A language model is never shown those, as they tell the count."""
    if order.tool is ToolName.EDIT:
        offer = f'Shall I edit the selected take with the instruction "{order.instruction}"?'
    else:
        offer = "Shall I start again from the sketch?"
    if order.description is not None:
        offer += f' The description would become "{order.description}".'
    if order.camera_angle is not None:
        offer += f' The camera angle would become "{order.camera_angle}".'
    takes = "1 take" if order.count == 1 else f"{order.count} takes"
    return offer, f'That makes {takes} with {model}. Nothing starts until you say "yes".'
