"""The three ways to make takes for a shot: generate, edit, restart."""

from dataclasses import replace
from typing import Any

from chalicelib import generations
from chalicelib.core.errors import BadRequest, Conflict
from chalicelib.core.owner import Owner
from chalicelib.generations import Brief, Choice, Plan, Source
from chalicelib.providers.models import TaskType
from chalicelib.providers.registry import Need
from chalicelib.shots import batches
from chalicelib.shots.batches import Alongside, Order, Planner, Started
from chalicelib.shots.reading import Board
from chalicelib.shots.records import ActivityType, Reference, Shot
from chalicelib.shots.requests import (
    BatchRequest,
    EditRequest,
    GenerateRequest,
    ModelConfig,
    RestartRequest,
    ratio_of,
)


def generate(owner: Owner, request: GenerateRequest, alongside: Alongside) -> Started:
    def planner(board: Board) -> Order:
        shot = board.shot
        return _from_words(owner, shot, request, shot.description, shot.camera_angle, request.seed)

    return batches.start_consolidated(owner, request.shotId, planner, alongside)


def restart(owner: Owner, request: RestartRequest, alongside: Alongside) -> Started:
    def planner(board: Board) -> Order:
        if not board.shot.sketch_media_id:
            raise Conflict("This shot has no sketch to restart from.", code="no_sketch")
        return _from_words(owner, board.shot, request, *_wording(board.shot, request), None)

    return _revise(owner, request, planner, alongside)


def edit(owner: Owner, request: EditRequest, alongside: Alongside) -> Started:
    def planner(board: Board) -> Order:
        image = next((image for image in board.images if image.id == board.shot.selected), None)
        if image is None:
            message = "This shot has no selected image to edit. Generate one first."
            raise Conflict(message, code="nothing_selected")
        source = generations.source_of(board.shot.owner, image.media_id, "shotId")
        brief = Brief((source.media.width, source.media.height), [source])
        plan = _plan(owner, request, TaskType.EDITING, request.instruction, brief)
        reference = Reference(role="selected", media_id=image.media_id, image_id=image.id)
        return Order(plan, ActivityType.EDIT, [reference], *_wording(board.shot, request))

    return _revise(owner, request, planner, alongside)


def _revise(owner: Owner, request: BatchRequest, planner: Planner, alongside: Alongside) -> Started:
    start = batches.start_consolidated if request.count == 1 else batches.dispatch_batch
    return start(owner, request.shotId, planner, alongside)


def _wording(shot: Shot, request: RestartRequest) -> tuple[str, str | None]:
    return (
        shot.description if request.description is None else request.description,
        shot.camera_angle if request.cameraAngle is None else request.cameraAngle,
    )


def _from_words(
    owner: Owner,
    shot: Shot,
    request: BatchRequest,
    description: str,
    angle: str | None,
    seed: int | None,
) -> Order:
    sketch = shot.sketch_media_id
    sources = [generations.source_of(shot.owner, sketch, "shotId")] if sketch else []
    prompt = "\n".join(filter(None, [description, angle and f"Camera angle: {angle}"]))
    brief = Brief(_size(shot, sources), sources)
    plan = _plan(owner, request, TaskType.GENERATION, prompt, brief, seed)
    references = [Reference(role="sketch", media_id=sketch)] if sketch else []
    return Order(plan, ActivityType.GENERATE, references, description, angle)


def _size(shot: Shot, sources: list[Source]) -> tuple[int, int]:
    if shot.aspect_ratio is None:
        return generations.size_for(None, None, sources[0].media if sources else None)
    ratio, (side, _) = ratio_of(shot.aspect_ratio), generations.size_for(None, None, None)
    return round(side * min(1, ratio)), round(side / max(1, ratio))


def _plan(
    owner: Owner,
    request: BatchRequest,
    task_type: str,
    prompt: str,
    brief: Brief,
    seed: int | None = None,
) -> Plan:
    choices = _choices(owner, request, generations.need_of(task_type, prompt, brief))
    plan = Plan(task_type, prompt, brief, choices, seed)
    return replace(plan, request=_as_request(plan))


def _as_request(plan: Plan) -> dict[str, Any]:
    """The body that makes the same takes outside the shot, as nearly as one body can say it."""
    models, params = [c.model for c in plan.choices], [c.params for c in plan.choices]
    sized = plan.task_type == TaskType.GENERATION
    body = {
        "prompt": plan.prompt,
        "batch_size": len(models),
        **({"model": models[0]} if len(set(models)) == 1 else {"models": models}),
        "fallback_models": _shared_fallbacks(plan),
        "params": next((one for one in params if params.count(one) == len(params)), None),
        "seed": plan.seed,
        "source_media_id": next((source.media.id for source in plan.brief.sources), None),
        **(dict(zip(("width", "height"), plan.brief.size, strict=True)) if sized else {}),
    }
    return {name: value for name, value in body.items() if value is not None}


def _shared_fallbacks(plan: Plan) -> list[str]:
    """Always said, or the table's would apply. No take may get one that was named for another."""
    chains = {tuple(model.id for model in choice.fallbacks) for choice in plan.choices}
    return list(chains.pop()) if len(chains) == 1 else []


def _choices(owner: Owner, request: BatchRequest, need: Need) -> list[Choice]:
    configs = request.modelConfigs
    if configs is None:
        return [_choice(owner, request.modelConfig, need, "modelConfig")] * request.count
    if request.modelConfig is not None:
        raise BadRequest.field("modelConfigs", "give modelConfig or modelConfigs, not both")
    if len(configs) != request.count:
        message = f"has {len(configs)} entries, but count is {request.count}"
        raise BadRequest.field("modelConfigs", message)
    return [
        _choice(owner, config, need, f"modelConfigs.{index}")
        for index, config in enumerate(configs)
    ]


def _choice(owner: Owner, config: ModelConfig | None, need: Need, field: str) -> Choice:
    if config is None:
        return generations.choose(owner, None, None, need, f"{field}.model")
    return generations.choose(
        owner, config.model, config.params, need, f"{field}.model", config.fallbackModels
    )
