"""The provider behind `local/draft`: each task type's piece of the draft engine."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from PIL import Image

from chalicelib.core.schemas import GenerationWarning
from chalicelib.media import imaging
from chalicelib.providers.draft import (
    backdrop,
    composing,
    editing,
    enhancing,
    instructions,
    motion,
    placing,
    wording,
)
from chalicelib.providers.draft.adjusting import adjust
from chalicelib.providers.draft.generation import as_sticker, generate
from chalicelib.providers.draft.words import read_words
from chalicelib.providers.models import TRANSPARENT, TaskType
from chalicelib.providers.tasks import Output, Progress, Task

NOTE = "Made by the draft engine, which processes images on the CPU. It is not a generative model."
MAX_QUOTED = 50

# For the task types that read no prompt.
_ONLY = {
    TaskType.BACKGROUND_FIX: "replaces the backdrop with `background` or `background_media_id`",
    TaskType.REFINE: "enlarges and sharpens, by `scale`",
    TaskType.FACE_ENHANCER: "smooths skin, by `strength`",
    TaskType.DETAIL_ENHANCER: "sharpens and adds local contrast, by `strength`",
    TaskType.IMAGE_ADJUSTER: "applies `exposure`, `contrast`, `saturation` and `temperature`",
}
_IN_A_MASK = "warmer, cooler, brighter, darker, night, black and white, more contrast"
_NOT_CUT = (
    "The draft engine cannot cut the product out cleanly, so it laid the whole photo on the "
    "picture. It can cut out a product on a plain backdrop of another colour."
)


@dataclass(frozen=True)
class _Job:
    task: Task
    images: dict[str, Image.Image]
    progress: Progress
    facts: dict[str, Any] = field(default_factory=lambda: {"draft": True, "note": NOTE})
    warnings: list[GenerationWarning] = field(default_factory=list)

    @property
    def source(self) -> Image.Image:
        return self.images["source"]

    def warn(self, message: str) -> None:
        self.warnings.append(GenerationWarning(code="not_carried_out", message=message))

    def leave(self, clauses: Sequence[str], abilities: str) -> None:
        """Say that these wishes, if there are any, are not carried out."""
        if text := "; ".join(clauses):
            self.facts["not_carried_out"] = text[:120]
            text = " ".join(text.split())
            quoted = text if len(text) <= MAX_QUOTED else f"{text[: MAX_QUOTED - 1]}…"
            self.warn(f'The draft engine cannot do "{quoted}". {abilities}')


class DraftEngine:
    def run(self, task: Task, progress: Progress) -> Output:
        firsts = {image.role: image for image in reversed(task.inputs)}
        images = {role: imaging.decode(image.data).to_srgb() for role, image in firsts.items()}
        job = _Job(task, images, progress)
        content = _clip(job) if task.type == TaskType.VIDEO_GENERATION else _still(job)
        return Output(content, job.facts, tuple(job.warnings))


def provider() -> DraftEngine:
    return DraftEngine()


def _clip(job: _Job) -> imaging.Encoded:
    move = motion.read(wording.typed(job.task))
    job.leave(move.rest, f"In a clip it only moves the camera: {motion.ABILITIES}.")
    seconds = job.task.options["duration_seconds"]
    frames = motion.pan_and_zoom(job.source, seconds, job.task.seed, job.progress, move)
    return imaging.to_animation(frames, motion.FPS)


def _still(job: _Job) -> imaging.Picture | imaging.Encoded:
    task = job.task
    if only := _ONLY.get(TaskType(task.type)):
        job.leave([wording.typed(task)], f"Here it reads no prompt, and only {only}.")
    still = _STILLS[task.type](job)
    if task.options.get(TRANSPARENT):
        still = backdrop.cut_out(still) if task.inputs else as_sticker(still)
    # The worker stores a masked edit without loss, and would compress any other once more.
    untouched = task.type == TaskType.EDITING and still is job.source and not task.input("mask")
    job.images.clear()
    picture = imaging.Picture.from_srgb(still)
    if untouched and imaging.fits_lossless(picture):
        return imaging.to_stored(picture, lossless=True)
    return picture


def _generate(job: _Job) -> Image.Image:
    task, images = job.task, job.images
    size, look = (task.width, task.height), wording.look(task)
    # With no image, the take itself says that it is a draft.
    if images and not read_words(typed := wording.typed(task)):
        job.leave([typed], 'It draws nothing new, and reads only colour and mood, as in "sunset".')
    if images.keys() <= {"source"}:
        return generate(look, task.seed, size, images.get("source"), job.progress, task.prompt)
    subject = images.get("subject") or images.get("source")
    shot_type = task.options.get("shot_type", "")
    return composing.compose(
        look, shot_type, task.seed, size, subject, images.get("product"), images.get("style")
    )


def _edit(job: _Job) -> Image.Image:
    image, seed, product = job.source, job.task.seed, "product" in job.images
    mask = job.images.pop("mask").convert("L") if "mask" in job.images else None
    reading = instructions.read(wording.typed(job.task), masked=mask is not None, product=product)
    job.facts["steps"] = reading.steps
    if product:
        edits = _IN_A_MASK if mask else instructions.ABILITIES
        job.leave(
            reading.rest, f"It lays the product flat, in the mask or centre, and can do: {edits}."
        )
        # Taken out of the job, so that its memory is free once it has been reduced.
        piece = placing.piece_for(image, job.images.pop("product"))
        if not piece.cut:
            job.warn(_NOT_CUT)
        image = placing.place(image, piece, mask, seed)
    elif mask:
        job.leave(
            reading.rest, f'In a mask it can do: {_IN_A_MASK}, or a colour ("paint it blue").'
        )
    else:
        whole = f"To the whole picture it can do: {instructions.ABILITIES}."
        job.leave(reading.rest, f"{whole} With a mask it can paint a colour.")
    return editing.follow(image, reading, seed, mask)


def _adjust(job: _Job) -> Image.Image:
    """The size is the source's own, except for a workflow's Resize."""
    size = job.task.width, job.task.height
    sized = job.images.pop("source").resize(size, Image.Resampling.LANCZOS)
    return adjust(sized, **job.task.options)


def _fix_background(job: _Job) -> Image.Image:
    ground = job.images.get("background") or tuple(job.task.options["background"])
    return backdrop.put_behind(backdrop.cut_out(job.images.pop("source")), ground)


_STILLS: dict[str, Callable[[_Job], Image.Image]] = {
    TaskType.GENERATION: _generate,
    TaskType.EDITING: _edit,
    TaskType.BACKGROUND_FIX: _fix_background,
    TaskType.REFINE: lambda job: enhancing.upscale(job.source, **job.task.options),
    TaskType.FACE_ENHANCER: lambda job: enhancing.smooth_skin(job.source, **job.task.options),
    TaskType.DETAIL_ENHANCER: lambda job: enhancing.enhance_detail(job.source, **job.task.options),
    TaskType.IMAGE_ADJUSTER: _adjust,
}
