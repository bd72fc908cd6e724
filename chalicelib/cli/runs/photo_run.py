"""One run of a photo command: upload its inputs, make the takes, and tidy up."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from chalicelib.cli import interrupts
from chalicelib.cli.inputs.photo_options import Options
from chalicelib.cli.output.takes_folder import TakesFolder
from chalicelib.cli.output.terminal import plain, say
from chalicelib.cli.runs import session
from multitake import ClientError, GenerationOptions, Multitake
from multitake.catalog import CatalogApi

LONGEST_NAME = 200


class Inputs:
    """Puts a command's files and words on the server, and remembers what it put there."""

    def __init__(self, client: Multitake) -> None:
        self.client = client
        self._media: dict[Path, str] = {}
        self._entries: list[tuple[CatalogApi, str]] = []

    def media(self, file: Path) -> str:
        if file not in self._media:
            self._media[file] = session.upload(self.client, file)
        return self._media[file]

    def pictured(self, catalog: CatalogApi, file: Path | None) -> str | None:
        """An entry named after the file. The name goes into the prompt, so it is made words."""
        if file is None:
            return None
        words = plain(file.stem).replace("_", " ").replace("-", " ").split()
        return self._entry(catalog, " ".join(words) or "untitled", media_ids=[self.media(file)])

    def guideline(self, rule: str) -> str:
        if len(rule) <= LONGEST_NAME:
            return self._entry(self.client.guidelines, rule)
        return self._entry(self.client.guidelines, "Keep to this", description=rule)

    def _entry(
        self,
        catalog: CatalogApi,
        name: str,
        *,
        description: str | None = None,
        media_ids: list[str] | None = None,
    ) -> str:
        # An interrupt in mid-request would leave an entry whose id nobody knows.
        with interrupts.postponed():
            made = catalog.create(name[:LONGEST_NAME], description=description, media_ids=media_ids)
            self._entries.append((catalog, made.id))
        return made.id

    def remove_entries(self) -> None:
        for catalog, entry_id in self._entries:
            try:
                catalog.delete(entry_id)
            except ClientError as error:
                say(f"The catalog entry {entry_id} was left behind: {error.message}")

    def remove_unused_media(self) -> None:
        # The server refuses to delete what a generation refers to.
        with suppress(ClientError):
            for media_id in self._media.values():
                self.client.media.delete(media_id)


def run(
    files: Sequence[Path | None],
    prepare: Callable[[Inputs], Callable[..., Any]],
    title: str | None,
    options: Options,
    folder: TakesFolder,
) -> int:
    """Carry out the job and answer the exit status."""
    if options.dry_run:
        with session.server(None, options.data) as client, _inputs(client, kept=False) as inputs:
            estimate = prepare(inputs)(dry_run=True, **_fields(options))
        return session.report_estimate(estimate, as_json=options.as_json)
    with session.server(options.model, options.data) as client, _inputs(client) as inputs:
        start = prepare(inputs)
        generation, interrupted = session.follow(client, lambda: start(**_fields(options)).id)
        # What has been paid for is saved, even after Ctrl-C.
        with interrupts.postponed():
            takes = session.collect(client, generation)
            source = ", ".join(file.name for file in files if file)
            session.save(takes, folder, prompt=title, source=source)
    answer = generation.raw if options.as_json else None
    return session.report(takes, folder, answer, interrupted=interrupted)


@contextmanager
def _inputs(client: Multitake, *, kept: bool = True) -> Iterator[Inputs]:
    inputs, failed = Inputs(client), True
    try:
        yield inputs
        failed = False
    finally:
        with interrupts.postponed():
            inputs.remove_entries()
            if failed or not kept:
                inputs.remove_unused_media()


def _fields(options: Options) -> GenerationOptions:
    return GenerationOptions(
        batch_size=options.count,
        model=options.model,
        fallback_models=options.fallback or None,
        seed=options.seed,
        generation_type="AGENTIC" if options.agentic else None,
        min_confidence_score=options.min_score,
        max_attempts=options.max_attempts,
        evaluation_provider=options.judge,
    )
