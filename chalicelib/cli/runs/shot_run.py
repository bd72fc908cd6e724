"""One run of `multitake generate`: a new shot, and its takes."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from chalicelib.cli import interrupts
from chalicelib.cli.output.takes_folder import TakesFolder
from chalicelib.cli.runs import own_worker, session
from chalicelib.core.errors import MultitakeError
from multitake import ClientError, Estimate, Multitake
from multitake.worker.options import Options


@dataclass(frozen=True)
class Order:
    file: Path | None
    prompt: str | None
    count: int
    model: str | None
    seed: int | None
    project: str
    fallback: list[str] | None = None
    backend: Options | None = None


def estimate(order: Order, *, data: Path | None, as_json: bool) -> int:
    """Print what the order would cost, leave nothing behind, and answer the exit status."""
    if order.backend and not order.model:
        order = replace(order, model=f"external/{own_worker.pool_for(order.backend)}")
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


@contextmanager
def _server(order: Order, data: Path | None) -> Iterator[tuple[Multitake, Order]]:
    """A client, and the order with its model, if that is a worker of this command's own."""
    if order.backend is None:
        with session.server(order.model, data) as client:
            yield client, order
        return
    named = {order.model, *(order.fallback or ())}
    pool = own_worker.pool_for(order.backend)
    if os.environ.get("MULTITAKE_URL") and f"external/{pool}" not in named:
        pool = own_worker.pool_for(order.backend, shared_server=True)
    if order.model and f"external/{pool}" not in named:
        raise MultitakeError(
            f"With --model {order.model}, nothing would run on --{order.backend.kinds[0]}. "
            "Drop one of them."
        )
    with own_worker.started(order.backend, pool, patient=False) as own:
        own.require("SKETCH" if order.file else "GENERATION")
        with session.server(None, data) as client, own.working(client, finish=False):
            yield client, replace(order, model=order.model or own.model)


def shoot(order: Order, folder: TakesFolder, *, data: Path | None, as_json: bool) -> int:
    """Carry out the order and answer the exit status."""
    with _server(order, data) as (client, order):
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
