"""A generation's pictures, or its failure, as OpenAI would answer."""

from dataclasses import replace

from chalice.app import Response

from chalicelib.core import clock
from chalicelib.core.errors import BadRequest
from chalicelib.core.owner import Owner
from chalicelib.generations import Batch, SlotStatus
from chalicelib.media import library
from chalicelib.media.delivery import answers
from chalicelib.media.delivery.exports import ExportSpec
from chalicelib.openai_api import bodies, hops, transparency
from chalicelib.openai_api.schemas import OpenAIImage, OpenAIImageRequest, OpenAIImages


def has_pictures(batch: Batch) -> bool:
    return any(slot.status == SlotStatus.COMPLETED for slot in batch.slots)


def answer(owner: Owner, batch: Batch, options: OpenAIImageRequest) -> Response:
    done = [slot for slot in batch.slots if slot.status == SlotStatus.COMPLETED]
    if not done:
        raise _failure(owner, batch)
    takes = [(slot, library.find(owner, slot.media_id)) for slot in done]
    if options.background == "transparent":
        takes = [(slot, media) for slot, media in takes if transparency.is_in(media)]
        if not takes:
            raise _opaque(batch, done[0].model)
    pictures = [media for _, media in takes]
    spec = _spec(options)
    images = OpenAIImages(
        created=batch.generation.created_at // clock.SECOND,
        data=[],
        output_format=options.output_format,
        size=f"{spec.width or pictures[0].width}x{spec.height or pictures[0].height}",
        model=takes[0][0].model,
        generation_id=batch.generation.id,
    )
    if options.response_format == "url":
        images.data = [OpenAIImage(url=answers.file_url(media, spec)) for media in pictures]
        return Response(images.model_dump_json(), {"Content-Type": "application/json"})
    envelope = images.model_dump(exclude={"data"})
    return hops.see_other(answers.address(owner, envelope, [(m, spec, {}) for m in pictures]))


def _spec(options: OpenAIImageRequest) -> ExportSpec:
    width, height = bodies.size_of(options) or (None, None)
    kind = options.output_format
    opaque = options.background == "opaque" or kind == "jpeg"
    ground = (255, 255, 255, 255) if opaque else (0, 0, 0, 0)
    spec = ExportSpec(width, height, "cover", ground, "jpg" if kind == "jpeg" else kind)
    return replace(spec, quality=options.output_compression)


def _opaque(batch: Batch, model: str) -> BadRequest:
    message = (
        f"{model} was asked for a transparent background, and gave an opaque picture. It is kept "
        f"at /api/v1/generations/{batch.generation.id}, and "
        "POST /api/v1/generations/background-fix can cut it out."
    )
    return BadRequest(message, code="generation_failed")


def _failure(owner: Owner, batch: Batch) -> BadRequest:
    """Always a 400, since a client would pay again for any status that blames the server."""
    slot = min(batch.slots, key=lambda slot: slot.error.code != "refused")
    failure = slot.error.as_told_to(owner.user, slot.model)
    message = f"{failure.message} (Generation {batch.generation.id}.)"
    if failure.code == "invalid_mask":
        return BadRequest.field("mask", message, code=failure.code)
    code = "moderation_blocked" if failure.code == "refused" else "generation_failed"
    return BadRequest(message, code=code)
