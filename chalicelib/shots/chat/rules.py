"""The planner for when no language model is configured.

A wrong guess costs the user money. So a message starts a batch only if the rules know every one of
its clauses, and anything else that might be a request is proposed.
"""

import re
from dataclasses import dataclass
from enum import Enum, auto

from chalicelib.providers.draft import instructions
from chalicelib.shots.chat import vocabulary
from chalicelib.shots.chat.decisions import Decision, ToolName
from chalicelib.shots.records import Shot
from chalicelib.shots.requests import MAX_MESSAGE

NAME = "rules"
NOTE = "(I am a small rule-based planner: no language model is configured.)"
_IF_MISREAD = 'If you meant a change to the picture, begin your message with "edit:".'

_BREAK = re.compile(r"(?i)[,;!?\n]|\.(?!\w)|\b(?:but|then|(?<!black[ -])and)\b")
_POLITE = re.compile(
    r"(?i)((please|ok(ay)?|now|just|also|let'?s|(can|could|would|will) (you|we)|(how|what) about|"
    r"i (want|need) (you )?to|i'?d like (you )?to)\b\W*)*"
)
# These may ask for an opinion as well as for a change.
_MUSING = re.compile(r"(?i)\b((how|what) about|(would|will) (you|we)(?! please))\b")
_QUESTION = re.compile(
    r"((or|so) )?(what|why|how|who|where|when|which|is|isn't|are|was|were|does|did|has|have you|"
    r"do (you|i|we)|should|shall|(can|could|may) i|(would|will) (it|that|this)|tell|explain|"
    r"describe|know|help$|(show|give) me)\b"
)
_NEGATION = re.compile(r"(i |we )?(don'?t|do not|never|no need|not|nothing|wait|hold on|leave)\b")
_KEEP = re.compile(
    r"(keep|leave|(don'?t|do not) (change|touch|move)) (?P<what>.+?)"
    r"( alone| the same| as it is| unchanged)?"
)
_GOOD = (
    "good|great|nice|lovely|perfect|beautiful|cool|fine|better|amazing|awesome|excellent|"
    "wonderful|brilliant|wow"
)
_COURTESY = re.compile(
    r"|no|nope|yes|hi|hello|hey|bye|cheers|thanks( a lot)?|thank you( very much)?|well done|"
    rf"((it|this|that)('s| is| looks) |looks )?((very|so|much|really) )?({_GOOD})"
    r"( work| job| one| now| morning| evening| night)?"
)
_OPINION = re.compile(r"(i |we )?(really )?(like|love|prefer) (?P<what>.+)")
_RESTART = re.compile(
    r"(?i)(?:(?P<plain>start (it )?(over|again|afresh)|restart|redo (it|this|the shot))|redo$|"
    r"(go )?back to (the|my) sketch)( (from|with|using) (scratch|(the|my) sketch))?\b"
)
_COMMAND = re.compile(
    r"(make|turn|add|remove|put|give|change|replace|move|erase|delete|paint|draw|set|zoom|crop|"
    r"rotate|flip|mirror|fix|swap|redo|brighten|darken|lighten|increase|reduce|convert)\b"
)
# "Make it red" is about the picture. "Move it left" may be about the board.
_RESTYLING = re.compile(r"(make|turn|paint) it\b")
# "Change the colours" does not say to what, and "delete the harbour" may name a shot.
_VAGUE = re.compile(
    r"(change|replace|swap|set)\b(?!.* (to|into|with|at) )|delete\b|turn on\b|(zoom|mirror)$"
)
# Without a verb, "warmer" asks for something. "Cool" and "much warmer" may be praise.
_VERBLESS = re.compile(
    r"((a (lot|bit|little|touch)|slightly) )?((warm|cool|cold|bright|dark|light|clos)er|night|"
    r"(more|less) \w+|black and white|monochrome|sepia|upside down|close up)"
)
_AMENDMENT = re.compile(r"(?is)\W*(yes|yeah|yep|ok|okay|sure)\W+(?P<change>(but|and)\b.+)")
_FORCED = re.compile(r"(?is)\s*edit:\s*(\S.*)")


class _Kind(Enum):
    COURTESY = auto()
    # What the user likes, or wants kept.
    KEEP = auto()
    REMARK = auto()
    QUESTION = auto()
    BOARD = auto()
    RESTART = auto()
    EDIT = auto()
    VERBLESS_EDIT = auto()
    # Only words about the picture, such as "at night".
    DETAIL = auto()
    UNKNOWN_COMMAND = auto()
    UNKNOWN = auto()


_EDITS = {_Kind.EDIT, _Kind.VERBLESS_EDIT}
_REQUESTS = {*_EDITS, _Kind.UNKNOWN_COMMAND}
_PLAIN = {*_EDITS, _Kind.COURTESY, _Kind.KEEP, _Kind.DETAIL}
_ASIDES = {_Kind.QUESTION, _Kind.BOARD}


@dataclass(frozen=True)
class _Clause:
    # As it was written, without its polite opening.
    text: str
    words: str
    kind: _Kind


def decide(shot: Shot, message: str, *, free: bool, proposed: str | None = None) -> Decision:
    """`free` says that an edit costs nothing. `proposed` is the edit that awaits an answer."""
    if forced := _FORCED.match(message):
        return _edit(forced[1], unsure=True)
    text = message.replace("\N{RIGHT SINGLE QUOTATION MARK}", "'").strip()
    clauses = [_clause(part) for part in _BREAK.split(text) if part.strip()]
    kinds = {clause.kind for clause in clauses}
    answers = (vocabulary.how_it_is_done(c.words) for c in clauses if c.kind in _ASIDES)
    how = " ".join(dict.fromkeys(filter(None, answers)))
    amendment = _AMENDMENT.match(text)
    doubted = bool(amendment) or _is_doubted(text, clauses)
    if _Kind.RESTART in kinds:
        return _restart(clauses, how, doubted=doubted)
    if kinds & _ASIDES:
        if not kinds & _REQUESTS:
            return Decision(f"{how} {_IF_MISREAD}" if how else _about(shot))
        wanted = [c.text for c in clauses if c.kind not in {*_ASIDES, _Kind.COURTESY}]
        return _edit(", ".join(wanted), unsure=True, before=how)
    if amendment and proposed:
        return _edit(f"{proposed}, {amendment['change']}", unsure=True)
    first = next((c for c in clauses if c.kind not in {_Kind.COURTESY, _Kind.KEEP}), None)
    # In "I love the rain and the boats", the boats are loved too.
    listed = _Kind.KEEP in kinds and kinds <= _PLAIN - _EDITS
    if first is None or listed or (first.kind is _Kind.REMARK and not kinds & _REQUESTS):
        return Decision(_about(shot))
    # "Brighter, thanks" may be praise.
    asked = first.kind is _Kind.EDIT or (
        first.kind is _Kind.VERBLESS_EDIT
        and not any(c.words and c.kind in {_Kind.COURTESY, _Kind.KEEP} for c in clauses)
    )
    if free:
        sure = (asked or bool(re.search(r"\btoo\b", first.words))) and _Kind.REMARK not in kinds
    else:
        sure = asked and kinds <= _PLAIN
    return _edit(message, unsure=doubted or not sure)


def _is_doubted(text: str, clauses: list[_Clause]) -> bool:
    """A polite "can you make it warmer?" is a request, but "can you draw horses?" may not be."""
    if _MUSING.search(text) or any(c.words in ("no", "nope") for c in clauses[1:]):
        return True
    if re.search(r"[\"“”`]|^'", text):
        return True
    if not re.search(r"(?i)\?|\b(can|could) (you|we)\b", text):
        return False
    polite = re.match(r"(?i)(please )?(can|could|would|will) (you|we)\b[^?]*\??$", text)
    return not (polite and re.search(r"(?i)\b(it|the|this|please|zoom|over|again)\b", text))


def _clause(part: str) -> _Clause:
    text = _POLITE.sub("", " ".join(part.split()), count=1)
    text = re.sub(r"(?i) (please|thanks|thank you)$", "", text)
    # A sign such as an emoji stays, as a word that the rules do not know.
    words = " ".join(re.findall(r"[\w']+|[^\w\s-]", text.casefold()))
    return _Clause(text, words, _kind(words))


def _kind(words: str) -> _Kind:
    if _COURTESY.fullmatch(words) or not re.search(r"\w", words):
        return _Kind.COURTESY if words.isascii() else _Kind.REMARK
    if _QUESTION.match(words):
        return _Kind.QUESTION
    if kept := _KEEP.fullmatch(words) or _OPINION.fullmatch(words):
        what = kept["what"]
        if what in ("the rest", "everything else") or vocabulary.is_about_the_picture(what):
            return _Kind.KEEP
    if _NEGATION.match(words) or _OPINION.match(words):
        return _Kind.REMARK
    command = _COMMAND.match(words)
    if command and _is_plain_edit(words, words[command.end() :]):
        return _Kind.EDIT
    if _VERBLESS.fullmatch(words) and (_is_known(words) or vocabulary.is_about_the_picture(words)):
        return _Kind.VERBLESS_EDIT
    if vocabulary.how_it_is_done(words):
        return _Kind.BOARD
    if _RESTART.match(words):
        return _Kind.RESTART
    if command:
        return _Kind.UNKNOWN_COMMAND
    return _Kind.DETAIL if vocabulary.is_about_the_picture(words) else _Kind.UNKNOWN


def _is_known(words: str) -> bool:
    reading = instructions.read(words)
    return bool(reading.steps) and not reading.rest and words.isascii()


def _is_plain_edit(words: str, after_verb: str) -> bool:
    if _VAGUE.match(words):
        return False
    if _is_known(words):
        return True
    named = vocabulary.THING.search(after_verb) or _RESTYLING.match(words)
    return bool(named) and vocabulary.is_about_the_picture(after_verb)


def _edit(instruction: str, *, unsure: bool, before: str = "") -> Decision:
    return Decision(
        before if unsure else "Editing the selected take.",
        ToolName.EDIT,
        instruction[:MAX_MESSAGE],
        minor=instructions.read(instruction).slight,
        unsure=unsure,
    )


def _restart(clauses: list[_Clause], how: str, *, doubted: bool) -> Decision:
    """What comes with the request, as in "start over, at night", joins the description."""
    wishes, sure = [], not doubted
    for clause in clauses:
        if clause.kind is _Kind.RESTART and (found := _RESTART.match(clause.text)):
            sure &= bool(found["plain"])
            clause = _clause(clause.text[found.end() :].lstrip(" :-"))
        sure &= clause.kind in _PLAIN - {_Kind.KEEP}
        praise = _OPINION.match(clause.words)
        if not praise and clause.kind not in {*_ASIDES, _Kind.COURTESY, _Kind.REMARK}:
            wishes.append(clause.text)
    reply = "Starting again from the sketch." if sure else how
    return Decision(reply, ToolName.RESTART, unsure=not sure, addition=", ".join(wishes) or None)


def _about(shot: Shot) -> str:
    described = (
        f'is described as "{shot.description[:200]}"' if shot.description else "has no description"
    )
    selected = "One take is selected." if shot.selected else "No take is selected yet."
    return (
        f'This shot {described}. {selected} Tell me what to change, such as "make it night", '
        'or say "start over from the sketch".'
    )
