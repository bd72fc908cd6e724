"""Warnings about what a request asks for and its models will not get."""

import re
from collections.abc import Sequence

from pydantic import Field

from chalicelib.core.schemas import GenerationWarning, shortened
from chalicelib.generations.state.recipes import Snapshot

# A generation's warnings travel in its events, which have to fit in a frame.
MAX_NAME = 40

DRAFT_ENGINE = GenerationWarning(
    code="draft_engine", message="No configured model fits this request, so the draft engine runs."
)


class CatalogUse(Snapshot):
    """A snapshot, with what only accepting needs to know."""

    photo_count: int = Field(exclude=True)


def fallback_skipped(model: str, reason: str) -> GenerationWarning:
    message = f"The model table's fallback {model} is left out: {reason}."
    return GenerationWarning(code="fallback_skipped", message=shortened(message, 300))


def not_in_prompt(
    prompt: str, entries: Sequence[CatalogUse], shot_type: str, *, can_be_written: bool
) -> list[GenerationWarning]:
    """For the things that have only words to reach a model by."""
    unsaid = [
        entry
        for entry in entries
        if not entry.media_id and not _says(prompt, entry.description.strip() or entry.name)
    ]
    things = [_named(entry) for entry in unsaid]
    if not _says(prompt, shot_type):
        things.append(f'the shot type "{_short(shot_type)}"')
    if not things:
        return []
    remedy = "Add the words to it" + (", or set auto_generate_prompt." if can_be_written else ".")
    message = f"The prompt leaves out {_listed(things)}. {remedy}"
    return [GenerationWarning(code="not_in_prompt", message=message)]


def prompt_not_sent(model: str) -> GenerationWarning:
    message = f"{model} takes no prompt, so it is not told what yours says."
    return GenerationWarning(code="not_in_prompt", message=message)


def photos_not_sent(
    model: str, entries: Sequence[CatalogUse], sent_roles: Sequence[str]
) -> list[GenerationWarning]:
    things = []
    for entry in entries:
        first = 1 + sum(role in (entry.kind, f"{entry.kind}_view") for role in sent_roles)
        if first > (last := entry.photo_count):
            continue
        which = f"photo {last}" if first == last else f"photos {first} to {last}"
        is_guideline = entry.kind == "guideline"
        things.append("any photo of a guideline" if is_guideline else f"{which} of {_named(entry)}")
    if not things:
        return []
    message = f"{model} is not sent {_listed([*dict.fromkeys(things)], 'or')}."
    return [GenerationWarning(code="photo_not_sent", message=message)]


def _says(prompt: str, text: str) -> bool:
    """Whether the prompt has these words in this order, in any case and with any punctuation."""
    said, wanted = (" ".join(re.findall(r"\w+", each.casefold())) for each in (prompt, text))
    return f" {wanted} " in f" {said} " if wanted else text.strip() in prompt


def _named(entry: Snapshot) -> str:
    return f'the {entry.kind} "{_short(entry.name)}"'


def _short(text: str) -> str:
    line = " ".join("".join(c if c.isprintable() else " " for c in text).split())
    return line if len(line) <= MAX_NAME else f"{line[: MAX_NAME - 1]}…"


def _listed(things: Sequence[str], last: str = "and") -> str:
    return f" {last} ".join(filter(None, [", ".join(things[:-1]), things[-1]]))
