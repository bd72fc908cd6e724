"""From OpenAI's fields to the engine's plan."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from chalicelib import generations
from chalicelib.core.errors import BadRequest
from chalicelib.core.owner import Owner
from chalicelib.generations import Brief, Plan, Strategy
from chalicelib.media import library
from chalicelib.media.records import Media
from chalicelib.openai_api import bodies, models, transparency
from chalicelib.openai_api.schemas import OpenAIImageRequest
from chalicelib.providers import mapping
from chalicelib.providers.models import PRODUCT_VIEW, TaskType
from chalicelib.providers.registry import Resolved

# Each input's field and media id.
Inputs = Sequence[Sequence[str]]
_Planner = Callable[[Owner, Strategy[Any], Any], Plan]

_THEIR_FIELDS = {"source_media_id": "image", "mask_media_id": "mask"}


def plan(owner: Owner, options: OpenAIImageRequest, inputs: Inputs) -> Plan:
    # OpenAI takes a lone image's transparency for its mask with this model, and no other.
    may_be_mask = len(inputs) == 1 and options.model == "dall-e-2"
    if may_be_mask and transparency.is_in(library.find(owner, inputs[0][1])):
        inputs = [*inputs, ("mask", inputs[0][1])]
    return _plan(owner, options, inputs)


def check(owner: Owner, sent: bodies.Sent) -> None:
    """Refuse what can be refused before anything is stored."""

    def coming(name: str) -> Media:
        return Media.at(
            Media.key_of(name), owner, id=name, content_type="image/", width=0, height=0
        )

    with generations.foreseeing(coming):
        _plan(owner, sent.options, [(image.field, image.field) for image in sent.inputs])


def _plan(owner: Owner, options: OpenAIImageRequest, inputs: Inputs) -> Plan:
    size = bodies.size_of(options)
    fields = {
        "prompt": options.prompt,
        "model": models.ours(options.model),
        "batch_size": options.n,
    }
    planner = transparency.plan if options.background == "transparent" else generations.plan
    if not inputs:
        strategy = _strategy(TaskType.GENERATION)
        sides = {"width": size[0], "height": size[1]} if size else {}
        return planner(owner, strategy, strategy.request(**fields, **sides))
    try:
        return _edit(owner, fields, size, inputs, planner)
    except BadRequest as error:
        if error.fields and (theirs := _THEIR_FIELDS.get(error.fields[0][0])):
            raise BadRequest.field(theirs, error.fields[0][1], code=error.code) from None
        raise


def _edit(
    owner: Owner,
    fields: dict[str, Any],
    size: tuple[int, int] | None,
    inputs: Inputs,
    planner: _Planner,
) -> Plan:
    editing = _strategy(TaskType.EDITING)
    (_, source), *others = (each for each in inputs if each[0] != "mask")
    mask = next((media_id for field, media_id in inputs if field == "mask"), None)
    masking = {"mask_media_id": mask, "mask_mode": "transparent"} if mask else {}

    def brief(owner: Owner, request: Any) -> Brief:
        found = editing.brief(owner, request)
        # These are the roles in which a model gets an edit's second image, and those after it.
        further = [
            generations.source_of(owner, media_id, field, PRODUCT_VIEW if index else "product")
            for index, (field, media_id) in enumerate(others)
        ]
        # A masked edit is put back on its source, so it must be made in that shape.
        wanted = size if size and not mask else found.size
        return replace(found, size=wanted, sources=[*found.sources, *further])

    request = editing.request(**fields, source_media_id=source, **masking)
    made = planner(owner, replace(editing, brief=brief), request)
    if not others:
        return made
    choice, count = made.choices[0], 1 + len(others)
    if (most := _images_sent(choice.first, made)) < count:
        message = f"{choice.model} would be sent only {most} of these {count} images"
        raise BadRequest.field("image", message, code="model_does_not_fit")
    fallbacks = [model for model in choice.fallbacks if _images_sent(model, made) == count]
    choices = [replace(choice, fallbacks=fallbacks)] * len(made.choices)
    # No body of our own API would make it again.
    return replace(made, choices=choices, request=None)


def _images_sent(model: Resolved, made: Plan) -> int:
    roles = [source.role for source in made.brief.sources]
    if model.entry:
        roles = [roles[index] for index in mapping.sent_images(model.entry, roles, made.brief.size)]
    return sum(role != "mask" for role in roles)


def _strategy(task_type: str) -> Strategy[Any]:
    return next(each for each in generations.strategies() if each.task_type == task_type)
