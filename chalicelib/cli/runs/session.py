"""The steps of any command that makes takes: find a server, upload, watch, save, report."""

import json
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from chalicelib.cli import interrupts
from chalicelib.cli.output import contact_sheet, progress, story
from chalicelib.cli.output.contact_sheet import Take
from chalicelib.cli.output.takes_folder import TakesFolder, extension_of, keep, when_there_is_room
from chalicelib.cli.output.terminal import plain, say
from chalicelib.cli.output.warnings import Warnings
from chalicelib.core.errors import MultitakeError
from chalicelib.local import disk
from chalicelib.local.folder import SERVER, DataFolder
from chalicelib.media import imaging
from multitake import (
    ClientError,
    Estimate,
    Generation,
    Multitake,
    Prediction,
    ProblemError,
    UploadRejected,
)

KEPT_BY_DATA = "A command that starts its own stack keeps its generations only with --data DIR."


@contextmanager
def server(model: str | None, data: Path | None) -> Iterator[Multitake]:
    if os.environ.get("MULTITAKE_URL"):
        with Multitake.from_environment() as client:
            try:
                yield client
            except ProblemError as problem:
                if problem.status != 401:
                    raise
                message = f"{client.url} refused MULTITAKE_API_KEY: {problem.detail}"
                raise MultitakeError(message) from problem
        return

    from chalicelib.cli.runs import own_stack

    with ExitStack() as running:
        if data is None:
            with interrupts.postponed(), disk.writing(Path(tempfile.gettempdir())):
                data = Path(running.enter_context(tempfile.TemporaryDirectory(prefix="multitake-")))
        stack = running.enter_context(own_stack.running(data))
        if model and model.startswith("external/"):
            say(f"Your machines can claim these takes with what is in {data / 'server.json'}.")
        client = running.enter_context(Multitake(stack.api_url, stack.api_key))
        # A cancel cannot take back a call that has left. It would only throw the image away.
        for api in (client.generations, client.jobs):
            _before_cancel(api, lambda: own_stack.finish_calls(stack))
        yield client


@contextmanager
def reading(data: Path) -> Iterator[Multitake]:
    """The server at MULTITAKE_URL, or else a data folder, whose waiting work is not started."""
    if os.environ.get("MULTITAKE_URL"):
        with server(None, None) as client:
            yield client
        return

    folder = DataFolder(data)
    if not (folder.path / "format").is_file():
        raise MultitakeError(
            f"{data} is not a data folder. Give --data DIR, or set MULTITAKE_URL and "
            f"MULTITAKE_API_KEY. {KEPT_BY_DATA}"
        )
    if folder.in_use() and (running := folder.read(SERVER)):
        with Multitake(running["api_url"], running["api_key"]) as client:
            yield client
        return

    from chalicelib.cli.runs.own_stack import IdleStack

    with IdleStack(data) as stack, Multitake(stack.api_url, stack.api_key) as client:
        yield client


def _before_cancel(api: Any, step: Callable[[], None]) -> None:
    cancel = api.cancel

    def step_then_cancel(id_: str) -> Any:
        step()
        return cancel(id_)

    api.cancel = step_then_cancel


def upload(client: Multitake, file: Path) -> str:
    try:
        # The server would refuse a film too, but only after it had been read and sent.
        if file.is_file():
            with file.open("rb") as opened:
                imaging.check_upload_size(file.stat().st_size, opened.read)
        return client.media.upload(file).id
    except (imaging.BadImage, UploadRejected) as rejection:
        raise MultitakeError(f"{file} was rejected: {rejection.message}") from rejection


def follow(client: Multitake, start: Callable[[], str], of: str = "") -> tuple[Generation, bool]:
    """The generation whose id `start` gives, once ended, and whether the user cut it short."""
    generation_id, warnings = None, Warnings()
    try:
        # An interrupt in mid-request would leave work running whose id nobody knows.
        with interrupts.postponed():
            generation_id = start()
        say(f"Generation {generation_id}{of}")
        with (
            progress.display() as show,
            closing(client.generations.watch(generation_id)) as updates,
        ):
            for update in updates:
                show(update)
                warnings.say_new(update.generation)
        story.say_outcome(update.generation)
        return update.generation, False
    except KeyboardInterrupt:
        if generation_id is None:
            raise
        say("Cancelling the takes that have not finished.")
        client.generations.cancel(generation_id)
        generation = client.generations.wait(generation_id, timeout=30)
        warnings.say_new(generation)
        story.say_outcome(generation)
        return generation, True


def collect(client: Multitake, generation: Generation, selected: int | None = None) -> list[Take]:
    is_clip = generation.generation_strategy == "VIDEO_GENERATION"
    return [
        _take(client, slot, is_clip=is_clip, selected=slot.batch_index == selected)
        for slot in generation.predictions
    ]


def _take(client: Multitake, slot: Prediction, *, is_clip: bool, selected: bool) -> Take:
    image, failure = None, slot.error.message if slot.error else "No reason was given."
    if slot.error and slot.error.code == "invalid_mask":
        failure = failure.replace("mask_mode", "--mask-mode")
    if slot.result_image_url:
        try:
            image = client.media.download(slot.result_image_url)
        except ClientError as error:
            failure = f"It was made, but {slot.result_image_url} did not download. {error.message}"
            say(f"take {slot.batch_index}: {failure}")
    poster = None
    if image and is_clip and slot.thumbnail_url:
        # The sheet can do without it, and the clip must still be saved.
        with suppress(ClientError):
            poster = client.media.download(slot.thumbnail_url)
    return Take(
        index=slot.batch_index,
        model=slot.model,
        seed=slot.seed,
        image=image,
        failure=None if image else failure,
        selected=selected,
        extension=extension_of(slot.result_image_url or ""),
        is_clip=is_clip,
        poster=poster,
        verdict=_verdict(slot),
    )


def _verdict(slot: Prediction) -> str | None:
    if (judged := slot.orchestrated_shot) is None:
        return None
    count = len(judged.attempts)
    scores = [a.confidence_score for a in judged.attempts if a.confidence_score is not None]
    score = f"score {max(scores):.2f}" if scores else "no score"
    outcome = "accepted" if judged.accepted else "not accepted"
    return f"{score}, {outcome} after {count} attempt{'s' * (count != 1)}"


def save(takes: list[Take], folder: TakesFolder, *, prompt: str | None, source: str | None) -> None:
    if archive := when_there_is_room(folder.path, folder.clear):
        say(f"Moved the earlier run's files to {archive}")
    for take in takes:
        if take.image:
            keep(folder.take(take.index, take.extension), take.image)
    keep(folder.contact_sheet, contact_sheet.render(takes, prompt=prompt, source=source))
    if any(take.model == contact_sheet.DRAFT_MODEL for take in takes):
        say(contact_sheet.DRAFT_NOTE)


def report(
    takes: list[Take], folder: TakesFolder, answer: dict[str, Any] | None, *, interrupted: bool
) -> int:
    """Print `answer` as JSON, or without one the files, and give the exit status."""
    if answer is None:
        _list_files(takes, folder)
    else:
        print(json.dumps(answer, indent=2))
    if interrupted:
        return interrupts.INTERRUPTED
    if not any(take.image for take in takes):
        raise MultitakeError(f"No take succeeded: {takes[0].failure}")
    return 0


def report_estimate(estimate: Estimate, *, as_json: bool) -> int:
    Warnings().say_each(estimate.warnings)
    if as_json:
        print(json.dumps(estimate.raw, indent=2))
    else:
        for line in story.of_estimate(estimate):
            print(plain(line))
    say("This was a dry run. Nothing was made or paid for.")
    return 0


def _list_files(takes: list[Take], folder: TakesFolder) -> None:
    for take in takes:
        if take.image:
            path = str(folder.take(take.index, take.extension))
            mark = "selected" if take.selected else None
            print(plain("  ".join(filter(None, [path, f"seed {take.seed}", mark, take.verdict]))))
    print(plain(str(folder.contact_sheet)))
