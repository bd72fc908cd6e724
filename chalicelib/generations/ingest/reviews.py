"""Agentic slots: each result is stored, then judged, and the slot ends or runs again."""

import logging
from typing import Any

from chalicelib.core import clock
from chalicelib.core.errors import LimitReached
from chalicelib.core.writes import commit
from chalicelib.generations.accept import plans
from chalicelib.generations.finish import endings
from chalicelib.generations.state import messages, pricing, transitions
from chalicelib.generations.state.recipes import Attempt, OrchestratedShot
from chalicelib.generations.state.records import MAX_BATCH, Generation, Slot
from chalicelib.media import bucket, inputs
from chalicelib.media.records import Media
from chalicelib.providers.failures import ProviderError, TaskFailed

log = logging.getLogger(__name__)

# Past the seeds of the slot's siblings.
SEED_STEP = MAX_BATCH + 1


def receive(slot: Slot, media: Media, metadata: dict[str, Any]) -> bool:
    """Make an ingested result an attempt. From here on, nothing that a judge does can lose it."""
    generation = Generation.read(Generation.key_of(slot.generation_id))
    if generation is None:
        return False
    prompt = slot.prompt or generation.prompt
    if slot.chain:  # A later attempt may be another model's.
        metadata = metadata | {"model": slot.model, "params": slot.params or {}}
    attempt = Attempt(prompt=prompt, seed=slot.seed, media_id=media.id, metadata=metadata)
    ingested = transitions.await_score(pricing.with_result(slot, metadata), clock.now(), attempt)
    if not commit([ingested.replace(), *media.creation(), *endings.usage_of(slot, metadata)]):
        return False
    messages.wake(ingested)
    bucket.delete([slot.result_key])
    return True


def judge(generation: Generation, slot: Slot) -> None:
    """The judge is asked once. If the worker that asked has died, there is no score."""
    now, score = clock.now(), None
    if slot.lease_until > now:
        return
    if slot.judge_was_asked:
        feedback = "The judge's handler stopped."
    else:
        slot = transitions.ask_judge(slot, now)
        if not slot.replace().apply().won:
            return
        score, feedback = _verdict(generation, slot.orchestrated.attempts[-1])
    decide(generation, slot, score, feedback)


def decide(generation: Generation, slot: Slot, score: float | None, feedback: str) -> None:
    review = generation.recipe.review
    assert review is not None
    *earlier, last = slot.orchestrated.attempts
    attempts = (*earlier, last.model_copy(update={"score": score, "feedback": feedback}))
    accepted = score is not None and score >= review.min_score
    slot = slot.but(orchestrated=OrchestratedShot(accepted=accepted, attempts=attempts))
    # Without a score there is nothing to say that another paid attempt would be better.
    if accepted or score is None or len(attempts) >= review.max_attempts:
        endings.keep_best(slot)
        return
    if slot.pool and (latest := Generation.read(generation.key)):  # Judging takes a while.
        slot = slot.but(priority=latest.priority)
    again = transitions.improve(
        slot,
        clock.now(),
        seed=plans.seed_after(slot.seed, SEED_STEP),
        prompt=f"{generation.prompt}\n\nImprove on the last attempt: {feedback}".strip(),
    )
    try:
        endings.go_on(again)
    except LimitReached:
        endings.keep_best(slot)


def _verdict(generation: Generation, attempt: Attempt) -> tuple[float | None, str]:
    from chalicelib.providers import judging

    recipe = generation.recipe
    assert recipe.review is not None
    try:
        image = bucket.read(bucket.file_key(attempt.media_id, "webp"))
        if image is None:
            raise TaskFailed("The image is missing.")
        product = next((i.media_id for i in recipe.inputs if i.role == "product"), None)
        verdict = judging.judge(
            recipe.review.judge,
            image,
            prompt=generation.prompt,
            product=bucket.read(inputs.srgb_key(product)) if product else None,
        )
    except ProviderError as error:
        if generation.user is not None:  # Its provider's words are for the operator.
            log.warning("A judge failed", extra={"code": error.code})
            return None, "The judge failed."
        return None, f"The judge failed. {error.message[:300]}"
    except Exception as error:
        log.exception("A judge failed unexpectedly")
        return None, f"The judge failed ({type(error).__name__})."
    return verdict.score, verdict.feedback
