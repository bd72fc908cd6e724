"""Generations, predictions and tasks in answers and events."""

from typing import Any, Literal

from pydantic import Field

from chalicelib.core.owner import Owner
from chalicelib.core.schemas import (
    Answer,
    Failure,
    GenerationWarning,
    Maker,
    Time,
    meanings,
)
from chalicelib.generations import story
from chalicelib.generations.state import recipes
from chalicelib.generations.state.batches import Batch
from chalicelib.generations.state.records import GenerationStatus, Priority, Slot, SlotStatus
from chalicelib.media import bucket
from chalicelib.media.schemas import Height, Placeholder, Width, layout_of

# Random seeds are no larger, and a batch that starts no higher wraps here: most models take these.
MAX_SHORT_SEED = 2**31 - 1


_SLOT_ERROR = meanings(
    "Why the slot failed. It is null unless the status is `ERROR`. Its `code` is one of these:",
    {
        "provider_error": "The model, or your own machine, reported a failure.",
        "provider_timeout": "No result came in time.",
        "refused": "A safety filter refused the request or its result.",
        "outcome_unknown": "The request left and got no answer. It may have been billed, so it "
        "was not sent again.",
        "invalid_result": "The result was not a usable image or clip.",
        "invalid_mask": "The mask is empty, too faint or ambiguous. No model was called.",
        "cancelled": "You cancelled it, or the job that it belongs to ended.",
        "internal_error": "The server's own handlers kept failing. Its logs say why.",
    },
)
_REQUEST_WARNINGS = meanings(
    "What the request asks for and will not get. Each `code` is one of these:",
    {
        "model_replaced": "A workflow node's model cannot do its task here, so another runs.",
        "setting_ignored": "A workflow node sets something that its model cannot take.",
        "not_in_prompt": "A model is not told of guidelines, a shot type or a catalog entry that "
        "has no photo, or it takes no prompt.",
        "photo_not_sent": "A model is not sent one of the photos.",
        "fallback_skipped": "A fallback that the model table names cannot take this request.",
        "draft_engine": "No configured model fits, so the draft engine runs though a key is set.",
    },
)
_SLOT_WARNINGS = meanings(
    "What was left undone in making the result. It is empty until the slot is `COMPLETED`. Each "
    "`code` is one of these:",
    {
        "not_carried_out": "The model left alone something that it cannot do.",
        "shape_changed": "The model changed the picture's shape, so its edit was stretched to fit.",
        "recompressed": "The picture is too large to store without loss, so every pixel may differ "
        "slightly from the source.",
    },
)


class Attempt(Answer):
    """One image that an agentic slot made, and what the judge said of it."""

    attempt: int = Field(description="The attempt's number, counted from 1.")
    prompt: str = Field(
        description="The prompt of this attempt. After the first, it includes the judge's feedback."
    )
    seed: int = Field(description="The seed of this attempt.")
    confidence_score: float | None = Field(
        description="The judge's score, from 0 to 1. It is null until the judge answers, and if "
        "the judge fails."
    )
    feedback: str | None = Field(
        description="What the judge would improve, or why it gave no score. It is null until then."
    )
    result_image_url: str = Field(description="The address of this attempt's image.")
    media_id: str = Field(description="The media id of this attempt's image.")
    width: Width
    height: Height
    placeholder: Placeholder


class OrchestratedShot(Answer):
    """The attempts of an agentic slot."""

    accepted: bool = Field(
        description="Whether an attempt reached `min_confidence_score`. If none does, or the "
        "judge or a later attempt fails, the slot completes with its best image so far."
    )
    attempts: list[Attempt] = Field(description="The attempts so far, oldest first.")

    @classmethod
    def of(cls, stored: recipes.OrchestratedShot) -> "OrchestratedShot":
        attempts = [
            Attempt(
                attempt=number,
                prompt=attempt.prompt,
                seed=attempt.seed,
                confidence_score=attempt.score,
                feedback=attempt.feedback,
                result_image_url=bucket.file_url(attempt.media_id, "webp"),
                media_id=attempt.media_id,
                **layout_of(attempt.metadata),
            )
            for number, attempt in enumerate(stored.attempts, 1)
        ]
        return cls(accepted=stored.accepted, attempts=attempts)


class Snapshot(Answer):
    """A catalog entry as a generation used it. Later changes to the entry do not reach it."""

    kind: str = Field(
        description="The kind of entry: `subject`, `product`, `style` or `guideline`."
    )
    id: str = Field(description="The entry's id.")
    name: str = Field(description="The name that the entry had.")
    description: str = Field(description="The description that the entry had, which can be empty.")
    media_id: str | None = Field(
        description="The id of the entry's first image. It is null for a guideline, and for an "
        "entry with no image."
    )


class Prediction(Answer):
    """One slot of a generation, which makes one image or clip."""

    id: str = Field(description="The slot's id, which stays the same through retries.")
    generation_id: str = Field(description="The id of the generation that the slot belongs to.")
    batch_index: int = Field(description="The slot's place in its generation, counted from 0.")
    status: SlotStatus = Field(
        description="A slot is `PENDING` until it starts, then `GENERATING`, and ends as "
        "`COMPLETED` or `ERROR`. Only a retry opens it again."
    )
    task_id: str = Field(
        description="The id of the slot's latest task. It changes with each new try, such as one "
        "after a timeout."
    )
    model: str = Field(
        description="The model that runs this slot, or that ran it last. A completed agentic slot "
        "shows that of the attempt that it kept."
    )
    seed: int = Field(
        description="The slot's seed. A completed agentic slot shows that of the attempt that it "
        "kept."
    )
    media_id: str | None = Field(
        description="The result's media id, which other requests can name as a source. It is null "
        "until the slot is `COMPLETED`."
    )
    result_image_url: str | None = Field(
        description="The address of the image or clip. It needs no credential and does not "
        "expire. It is null until the slot is `COMPLETED`."
    )
    thumbnail_url: str | None = Field(
        description="The address of a small copy of the result. It is null until the slot is "
        "`COMPLETED`."
    )
    width: Width
    height: Height
    placeholder: Placeholder
    is_clip: bool = Field(
        description="Whether the slot makes a video or an animation, which has no renditions."
    )
    error: Failure | None = Field(description=_SLOT_ERROR)
    warnings: list[GenerationWarning] = Field(description=_SLOT_WARNINGS)
    waiting: story.Waiting | None = Field(
        description="Why the slot waits. It is null while it is being made, and once it has ended."
    )
    attempts: list[story.TaskAttempt] = Field(
        description="Each try so far, oldest first, through every retry. Past 20, the oldest that "
        "only met a rate limit are dropped, and then the oldest."
    )
    cost_usd: float | None = Field(
        description="What its tries have cost so far in US dollars, at the prices that it was "
        "accepted with. A try counts if it was billed or may have been, even if it failed or is "
        "still running. It is null if one of those has no price."
    )
    version: int = Field(
        description="This rises with each change to the slot. Of two copies, keep the one with "
        "the higher version."
    )
    orchestrated_shot: OrchestratedShot | None = Field(
        description="The attempts and their scores. It is null unless the generation is agentic."
    )

    @classmethod
    def of(cls, slot: Slot, reader: Owner | None = None) -> "Prediction":
        """An event has no one `reader`, and is written for the slot's own user."""
        media_id, reader = slot.media_id, reader or slot.owner
        return cls(
            id=slot.id,
            generation_id=slot.generation_id,
            batch_index=slot.index,
            status=SlotStatus(slot.status),
            task_id=str(slot.task_id),
            model=slot.model,
            seed=slot.seed,
            media_id=media_id,
            result_image_url=bucket.file_url(media_id, slot.extension) if media_id else None,
            thumbnail_url=bucket.thumbnail_url(media_id) if media_id else None,
            **layout_of(slot.metadata if media_id else None),
            is_clip=slot.makes_clip,
            error=story.error(slot, reader),
            waiting=story.waiting(slot),
            attempts=story.attempts(slot, reader),
            cost_usd=story.cost_usd(slot),
            warnings=slot.warnings,
            version=slot.version,
            orchestrated_shot=OrchestratedShot.of(slot.orchestrated) if slot.orchestrated else None,
        )


class Generation(Answer):
    """One request for images, and the state of each of its slots."""

    id: str = Field(description="The generation's id. Its events have the topic `generation:<id>`.")
    user_id: Maker
    metadata: dict[str, str] = Field(
        description="The request's `metadata`, as it came, or an empty object."
    )
    request: dict[str, Any] | None = Field(
        description="The body as it was accepted, without `webhook_url`. POST it to the route of "
        "its `generation_strategy` to make the generation again. A shot's has the same form. It "
        "is null for a job's resizing, and where an earlier release accepted it."
    )
    cost_usd: float | None = Field(
        description="The sum of its slots' `cost_usd`. It is null if one of those is."
    )
    status: GenerationStatus = Field(
        description="A generation is `PENDING` until a slot starts, and then `PROCESSING`. When "
        "every slot has ended, it is `COMPLETED` if any succeeded, and `FAILED` if none did."
    )
    generation_type: Literal["BASE", "AGENTIC"] = Field(
        description="This is `AGENTIC` if a judge scores the results, and otherwise `BASE`."
    )
    generation_strategy: str = Field(
        description="The task type, such as `GENERATION` or `EDITING`."
    )
    priority: Priority = Field(description="Where its tasks stand in a pool's queue.")
    batch_size: int = Field(description="The number of slots.")
    generated_prompt: str = Field(
        description="The prompt that the model gets: yours, or one that the server wrote. With "
        "`auto_generate_prompt` it can change once, before any slot starts."
    )
    predictions: list[Prediction] = Field(description="The slots, in the order of `batch_index`.")
    subject_snapshot_url: str | None = Field(
        description="The address of the subject's image, as it was used. It is null if the "
        "request named no subject, or one with no image."
    )
    product_snapshot_url: str | None = Field(
        description="The address of the product's image, as it was used. It is null if the "
        "request named no product, or one with no image."
    )
    style_snapshot_url: str | None = Field(
        description="The address of the style's image, as it was used. It is null if the request "
        "named no style, or one with no image."
    )
    warnings: list[GenerationWarning] = Field(description=_REQUEST_WARNINGS)
    snapshots: list[Snapshot] = Field(
        description="The catalog entries that the request named, as they were then."
    )
    version: int = Field(
        description="This rises with each change to the generation or to a slot. Of two copies, "
        "keep the one with the higher version."
    )
    created_at: Time = Field(description="When the request was accepted.")
    completed_at: Time | None = Field(
        description="When the last slot ended. It is null while any slot is open."
    )
    expires_at: Time | None = Field(
        description="When it goes as if deleted. It is null without `expires_in_days`."
    )

    @classmethod
    def of(cls, batch: Batch, reader: Owner | None = None) -> "Generation":
        generation = batch.generation
        snapshots = generation.recipe.snapshots
        urls = {s.kind: bucket.file_url(s.media_id, "webp") for s in snapshots if s.media_id}
        predictions = [Prediction.of(slot, reader) for slot in batch.slots]
        costs = [slot.cost_usd for slot in predictions if slot.cost_usd is not None]
        return cls(
            id=generation.id,
            user_id=generation.user,
            metadata=generation.recipe.metadata,
            priority=Priority(generation.priority),
            status=batch.status,
            generation_type="AGENTIC" if generation.recipe.review else "BASE",
            generation_strategy=generation.task_type,
            subject_snapshot_url=urls.get("subject"),
            product_snapshot_url=urls.get("product"),
            style_snapshot_url=urls.get("style"),
            snapshots=[Snapshot(**snapshot.model_dump()) for snapshot in snapshots],
            warnings=list(generation.recipe.warnings),
            batch_size=generation.batch_size,
            generated_prompt=generation.prompt,
            predictions=predictions,
            request=generation.request,
            cost_usd=round(sum(costs), 6) if len(costs) == len(predictions) else None,
            version=batch.version,
            created_at=generation.created_at,
            completed_at=batch.completed_at,
            expires_at=generation.expires_at,
        )


class TaskResult(Answer):
    """A task's image or clip, and how it was made."""

    result_image_url: str = Field(description="The address of the image or clip.")
    seed: int = Field(description="The seed that it was made with.")
    metadata: dict[str, Any] = Field(
        description="The recipe: `model`, `prompt`, `task_type`, `options`, `inputs`, `seed` and "
        "`params`. It also has the result's `width` and `height`, `timings` in milliseconds, and "
        "the slot's `attempts`. Unless a pool made the result, it has `seed_ignored`, "
        "`estimated_cost` and any facts from the provider. If the model ran with another seed, "
        "such as one within its smaller range, that is `model_seed`. What a pool's machine "
        "reported as its `metadata` is under `worker`."
    )


class TaskInput(Answer):
    """An image that a task works from."""

    role: str = Field(
        description="What the image is for: `source`, `mask`, `subject`, `product`, `style` or "
        "`background`. A product's photos after its first come last, each as `product_view`."
    )
    url: str = Field(
        description="A signed address from which to GET the image, in sRGB. It lasts up to 6 hours."
    )


class ClaimedTask(Answer):
    """A task that one machine holds until its lease expires."""

    task_id: str = Field(description="The id under which to report on the task.")
    task_type: str = Field(description="What to do, such as `GENERATION` or `EDITING`.")
    generation_id: str = Field(description="The id of the generation that the task belongs to.")
    batch_index: int = Field(description="The slot's place in that generation, counted from 0.")
    prompt: str = Field(description="The prompt, which can be empty.")
    seed: int = Field(description="The seed to use.")
    width: int = Field(description="The width that was asked for, in pixels.")
    height: int = Field(description="The height that was asked for, in pixels.")
    params: dict[str, Any] = Field(description="The request's `params`, or an empty object.")
    options: dict[str, Any] = Field(
        description="The task type's own fields, such as `scale` or `strength`."
    )
    inputs: list[TaskInput] = Field(description="The images to work from, if there are any.")
    result_upload_url: str = Field(
        description="A signed address to PUT the result to, with any content type. The first file "
        "to be ingested stands. The address lasts up to 6 hours."
    )
    lease_expires_at: Time = Field(
        description="When the task is given up, unless a result has arrived or a report of "
        "progress has renewed the lease. The slot is then offered again, up to three tasks in "
        "all."
    )
    lease_seconds: int = Field(
        description="How long the lease lasts from the claim, and from each report that renews it. "
        "Go by this if the machine's clock may be wrong."
    )


class ClaimedTasks(Answer):
    """The tasks that a claim won."""

    tasks: list[ClaimedTask] = Field(
        description="The tasks, in the queue's order. The list is empty when nothing waits."
    )


class PredictionUpdated(Answer):
    prediction: Prediction


class PredictionProgress(Answer):
    generation_id: str
    batch_index: int
    progress: float


class TasksOffered(Answer):
    pool: str


class GenerationUpdated(Answer):
    generation: Generation
