"""From a request to a plan: what to make, and with which model in each slot."""

import secrets
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import Any, Generic, TypeVar

from chalicelib.catalog import entries
from chalicelib.core.errors import BadRequest
from chalicelib.core.owner import Owner
from chalicelib.core.schemas import GenerationWarning
from chalicelib.events.webhooks import targets
from chalicelib.generations.accept import grants, omissions, prompts
from chalicelib.generations.accept.choices import Choice, choices_of
from chalicelib.generations.accept.omissions import CatalogUse
from chalicelib.generations.requests import ANY_SEED, MAX_SEED, CommonRequest, SourceRequest
from chalicelib.generations.schemas import MAX_SHORT_SEED
from chalicelib.generations.state.recipes import Input, Recipe, Review
from chalicelib.generations.state.records import Priority
from chalicelib.media import library
from chalicelib.media.marks import Mark
from chalicelib.media.records import Media
from chalicelib.providers import mapping
from chalicelib.providers.models import PRODUCT_VIEW, TaskType
from chalicelib.providers.registry import Need, Resolved

DEFAULT_SIDE = 1024
SMALLEST_SIDE = 16
LARGEST_SIDE = 4096
DEFAULT_MIN_SCORE = 0.7
DEFAULT_MAX_ATTEMPTS = 3
# Every attempt of every slot repeats it, and all of them must fit in one logged event.
MAX_AGENTIC_PROMPT = 4_000

_Request = TypeVar("_Request", bound=CommonRequest)
_coming: ContextVar[Callable[[str], Media | None]] = ContextVar("coming", default=lambda _: None)


@dataclass(frozen=True)
class Source:
    """An input image, and the request field to blame if it is deleted before the plan commits."""

    role: str
    media: Media
    field: str


@dataclass(frozen=True)
class Brief:
    """What a strategy makes of a request."""

    size: tuple[int, int]
    sources: Sequence[Source] = ()
    options: Mapping[str, Any] = field(default_factory=dict)
    snapshots: Sequence[CatalogUse] = ()
    # Says in words what the options say, for a request that has no prompt.
    stock_prompt: str = ""
    # Takes the place of the request's prompt, and may be polished.
    written_prompt: str | None = None
    transparent: bool = False
    lossless: bool = False
    warnings: Sequence[GenerationWarning] = ()


@dataclass(frozen=True)
class Strategy(Generic[_Request]):
    task_type: str
    # What follows /api/v1/generations.
    path: str
    request: type[_Request]
    brief: Callable[[Owner, _Request], Brief]
    summary: str


@dataclass(frozen=True)
class Plan:
    task_type: str
    prompt: str
    brief: Brief
    choices: Sequence[Choice]
    seed: int | None = None
    review: Review | None = None
    polish: bool = False
    webhook_url: str | None = None
    metadata: Mapping[str, str] = field(default_factory=dict)
    priority: str = Priority.NORMAL
    # The body that makes it again, if there is one.
    request: Mapping[str, Any] | None = None

    @property
    def models(self) -> dict[str, Resolved]:
        return _models_of(self.choices)

    @property
    def recipe(self) -> Recipe:
        brief = self.brief
        warnings = [*brief.warnings, *(w for choice in self.choices for w in choice.warnings)]
        source = next((each.media for each in brief.sources if each.role == "source"), None)
        return Recipe(
            prompt=self.prompt,
            width=brief.size[0],
            height=brief.size[1],
            inputs=tuple(
                Input(role=source.role, media_id=source.media.id) for source in brief.sources
            ),
            options=dict(brief.options),
            snapshots=tuple(brief.snapshots),
            review=self.review,
            lossless=brief.lossless,
            source_mark=Mark(source_type=source.mark.source_type) if source else None,
            warnings=tuple(dict.fromkeys(warnings)),
            metadata=dict(self.metadata),
        )


def seed_after(seed: int, steps: int) -> int:
    last = MAX_SHORT_SEED if seed <= MAX_SHORT_SEED else MAX_SEED
    return seed + steps if seed + steps <= last else seed + steps - last


def seeds(first: int | None, count: int) -> list[int]:
    if first is None or first == ANY_SEED:
        first = 1 + secrets.randbelow(MAX_SHORT_SEED)
    return [seed_after(first, index) for index in range(count)]


def size_for(width: int | None, height: int | None, source: Media | None) -> tuple[int, int]:
    """A side that is not given follows the source's shape, or else makes a square."""
    if source and not source.height:  # It is foreseen, and its shape is not known yet.
        return width or 0, height or 0
    ratio = source.width / source.height if source else 1

    def side(length: float) -> int:
        return max(SMALLEST_SIDE, min(LARGEST_SIDE, round(length)))

    if width is None and height is None:
        return side(DEFAULT_SIDE * min(1, ratio)), side(DEFAULT_SIDE / max(1, ratio))
    return width or side((height or 0) * ratio), height or side((width or 0) / ratio)


@contextmanager
def foreseeing(coming: Callable[[str], Media | None]) -> Iterator[None]:
    """For a dry run: a source in this block may be media that is not stored yet.

    `coming` gives that for an id, with sides of 0 if they are not known, or else None.
    """
    token = _coming.set(coming)
    try:
        yield
    finally:
        _coming.reset(token)


def source_of(owner: Owner, media_id: str, field: str, role: str = "source") -> Source:
    media = _coming.get()(media_id) or library.ready(owner, media_id, field)
    if media.is_clip or not media.content_type.startswith("image/"):
        raise BadRequest.field(field, "is a video, and an image is needed")
    return Source(role, media, field)


def same_size(
    owner: Owner, request: SourceRequest, others: Sequence[Source] = (), **more: Any
) -> Brief:
    """The brief of a task that works on its source and keeps its size."""
    source = source_of(owner, request.source_media_id, "source_media_id")
    return Brief((source.media.width, source.media.height), [source, *others], **more)


def from_catalog(
    owner: Owner, named: Sequence[tuple[str, str | None, str]]
) -> tuple[list[CatalogUse], list[Source]]:
    """`named` has a kind, an id or None, and the field. Only a product gives several images."""
    snapshots, sources = [], []
    for kind, entry_id, field_name in named:
        if entry_id is None:
            continue
        entry = entries.named_in_body(owner, kind, entry_id, field_name)
        media_id = entry.media_ids[0] if entry.media_ids and kind != "guideline" else None
        # A shared entry lends its photos.
        if media_id:
            sources.append(source_of(entry.owner, media_id, field_name, kind))
        if kind == "product":
            sources += (
                source_of(entry.owner, i, field_name, PRODUCT_VIEW) for i in entry.media_ids[1:]
            )
        snapshots.append(
            CatalogUse(
                kind=kind,
                id=entry.id,
                name=entry.name,
                description=entry.description or "",
                media_id=media_id,
                photo_count=len(entry.media_ids),
            )
        )
    return snapshots, sources


def need_of(task_type: str, prompt: str, brief: Brief) -> Need:
    roles = [source.role for source in brief.sources]
    sizes = [(source.media.width, source.media.height) for source in brief.sources]
    return Need(task_type, roles, bool(prompt.strip()), brief.transparent, sizes, brief.size)


def review_of(owner: Owner, request: CommonRequest, prompt: str) -> Review | None:
    if request.generation_type == "BASE":
        for name in ("max_attempts", "min_confidence_score", "evaluation_provider"):
            if getattr(request, name) is not None:
                raise BadRequest.field(name, "needs generation_type AGENTIC")
        return None
    if len(prompt) > MAX_AGENTIC_PROMPT:
        typed = prompt == request.prompt
        raise BadRequest.field(
            "prompt" if typed else "auto_generate_prompt",
            f"an agentic prompt has at most {MAX_AGENTIC_PROMPT:,} characters, and this one has "
            f"{len(prompt):,}{'' if typed else ' with the catalog entries'}",
        )
    score = request.min_confidence_score
    from chalicelib.providers import judging

    judge = judging.resolve(request.evaluation_provider, "evaluation_provider")
    if request.evaluation_provider and judge not in (judging.LOCAL, judging.resolve(None, "")):
        grants.require_judge(owner, judge)
    return Review(
        judge=judge,
        min_score=DEFAULT_MIN_SCORE if score is None else score,
        max_attempts=request.max_attempts or DEFAULT_MAX_ATTEMPTS,
    )


def _models_of(choices: Sequence[Choice]) -> dict[str, Resolved]:
    return {model.id: model for choice in choices for model in choice.chain}


def _roles_sent(model: Resolved, need: Need) -> list[str]:
    roles = list(need.roles)
    if model.entry is None:  # A pool gets everything.
        return roles
    return [roles[index] for index in mapping.sent_images(model.entry, roles, need.output)]


def _as_sent(
    brief: Brief,
    task_type: str,
    typed: str,
    models: Mapping[str, Resolved],
    sent: Mapping[str, list[str]],
) -> Brief:
    """Warns of what each model is not sent, and holds on to no further photo that none is."""
    warnings = list(brief.warnings)
    if brief.written_prompt is None:
        warnings += omissions.not_in_prompt(
            typed,
            brief.snapshots,
            brief.options.get("shot_type", ""),
            can_be_written=task_type == TaskType.GENERATION,
        )
    for model_id, roles in sent.items():
        warnings += omissions.photos_not_sent(model_id, brief.snapshots, roles)
        if typed.strip() and (model := models[model_id].entry) and not model.prompt:
            warnings.append(omissions.prompt_not_sent(model_id))
    kept = sum(source.role != PRODUCT_VIEW for source in brief.sources)
    kept += max(roles.count(PRODUCT_VIEW) for roles in sent.values())
    return replace(brief, sources=brief.sources[:kept], warnings=warnings)


def plan(owner: Owner, strategy: Strategy[_Request], request: _Request) -> Plan:
    grants.require_priority(owner, request.priority)
    if request.webhook_url:
        grants.require_webhook(owner)
        targets.require(request.webhook_url, "webhook_url")
    brief = strategy.brief(owner, request)
    # Last, so that "the second image" is the same one however many photos a product has.
    brief = replace(brief, sources=sorted(brief.sources, key=lambda s: s.role == PRODUCT_VIEW))
    prompt = brief.written_prompt or request.prompt or brief.stock_prompt
    need = need_of(strategy.task_type, prompt, brief)
    choices = choices_of(owner, request, need)
    models = _models_of(choices)
    sent = {name: _roles_sent(model, need) for name, model in models.items()}
    if not (brief.written_prompt or request.prompt):
        prompt = prompts.stock_for(prompt, brief.snapshots, sent.values())
    return Plan(
        strategy.task_type,
        prompt,
        _as_sent(brief, strategy.task_type, request.prompt or "", models, sent),
        choices,
        request.seed,
        review_of(owner, request, prompt),
        polish=brief.written_prompt is not None and prompts.can_polish(),
        webhook_url=request.webhook_url,
        metadata=request.metadata or {},
        priority=request.priority,
        # A webhook's address can hold a secret.
        request=request.model_dump(
            mode="json", exclude_unset=True, exclude={"webhook_url", "dry_run"}
        ),
    )
