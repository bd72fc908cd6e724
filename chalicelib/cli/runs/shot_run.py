"""One run of `multitake generate`: a new shot, and its takes."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from chalicelib.cli import interrupts
from chalicelib.cli.output.takes_folder import TakesFolder
from chalicelib.cli.runs import session
from multitake import ClientError, Estimate, Multitake


@dataclass(frozen=True)
class Order:
    file: Path | None
    prompt: str | None
    count: int
    model: str | None
    seed: int | None
    project: str
    fallback: list[str] | None = None


def estimate(order: Order, *, data: Path | None, as_json: bool) -> int:
    """Print what the order would cost, leave nothing behind, and answer the exit status."""
    with session.server(None, data) as client:
        sketch_id = session.upload(client, order.file) if order.file else None
        try:
            return session.report_estimate(_dry_run(client, order, sketch_id), as_json=as_json)
        finally:
            if sketch_id:
                with interrupts.postponed(), suppress(ClientError):
                    client.media.delete(sketch_id)


def _dry_run(client: Multitake, order: Order, sketch_id: str | None) -> Estimate:
    """A shot's takes are a generation from its description and its sketch."""
    return client.generations.create(
        order.prompt,
        source_media_id=sketch_id,
        batch_size=order.count,
        model=order.model,
        fallback_models=order.fallback,
        seed=order.seed,
        dry_run=True,
    )


def shoot(order: Order, folder: TakesFolder, *, data: Path | None, as_json: bool) -> int:
    """Carry out the order and answer the exit status."""
    with session.server(order.model, data) as client:
        sketch_id = session.upload(client, order.file) if order.file else None
        model = order.model
        if order.fallback:
            # A shot's fallback needs its first model named, even if that is the default.
            model = _dry_run(client, order, sketch_id).models[0]
        shot = client.shots.create(
            order.project, description=order.prompt, sketch_media_id=sketch_id
        )

        def start() -> str:
            return client.shots.generate_images(
                shot.id,
                count=order.count,
                seed=order.seed,
                model=model,
                fallback_models=order.fallback,
            ).generation_id

        generation, interrupted = session.follow(client, start, f" of shot {shot.id}")
        # What has been paid for is saved, even after Ctrl-C.
        with interrupts.postponed():
            shot = client.shots.get(shot.id)
            image = shot.selected_image
            selected = (image.image_params.batch_index or 0) if image else None
            takes = session.collect(client, generation, selected)
            source = order.file.name if order.file else None
            session.save(takes, folder, prompt=order.prompt, source=source)
    return session.report(takes, folder, shot.raw if as_json else None, interrupted=interrupted)
