"""What "start over, at night" adds to a description. It takes the place of the last addition."""

import re
from dataclasses import replace

from chalicelib.shots.chat.decisions import Decision
from chalicelib.shots.chat.vocabulary import TIMES
from chalicelib.shots.records import MESSAGES, ChatMessage, Shot
from chalicelib.shots.requests import MAX_DESCRIPTION

_TIME = re.compile(rf"(?i)\b({TIMES})\b")
_WHEN = rf"(at|by|in the|during the) ((early|late) )?({TIMES})"
# "At night" is a whole phrase in "at night with gulls", and is not one in "at night school".
_PHRASE_END = r"(?=\s*($|[,.;:!)\n]|(with|and|in|on|at|under|as|while|from|near)\b))"


def worded(shot: Shot, decision: Decision) -> Decision:
    """The decision, with the description that its addition leads to."""
    addition = decision.addition
    if not addition:
        return decision
    kept = shot.description
    for earlier in _last(shot).split(", "):
        kept = _without(kept, re.escape(earlier)) if earlier else kept
    if timed := _TIME.search(addition):
        kept = _without(kept, _WHEN)
    description = ", ".join(filter(None, [kept.rstrip(". "), addition]))
    # The user's own words name another time of day, or the addition is cut short.
    clash = timed and any(t.casefold() not in addition.casefold() for t in _TIME.findall(kept))
    if not decision.unsure and (clash or len(description) > MAX_DESCRIPTION):
        decision = replace(decision, reply="", unsure=True)
    return replace(decision, description=description[:MAX_DESCRIPTION])


def _last(shot: Shot) -> str:
    replies = ChatMessage.query(
        shot.pk,
        ChatMessage.sk.startswith(MESSAGES),
        filter_condition=ChatMessage.addition.exists(),
        scan_index_forward=False,
        consistent_read=True,
    )
    return next((str(reply.addition) for reply in replies), "")


def _without(description: str, phrase: str) -> str:
    found = list(re.finditer(rf"(?i)(^|,\s*|\s+){phrase}{_PHRASE_END}", description))
    if not found:
        return description
    return (description[: found[-1].start()] + description[found[-1].end() :]).strip(", ")
