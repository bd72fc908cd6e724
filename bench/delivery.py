"""CPU of a first rendition, side by side with sharp, and of keeping a master and a mark."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from statistics import fmean, median
from typing import Any
from unittest.mock import patch

from bench import batches
from bench.conversion import Converter, sharp_process
from bench.figures import Figure
from bench.meter import Meter, uses_of
from bench.photos import photo_png, photos
from bench.rig import Queued, caller
from chalicelib.core import settings
from chalicelib.media import imaging
from chalicelib.media.imaging import xmp
from chalicelib.media.imaging.delivery import Format
from chalicelib.media.marks import Mark, SourceType
from tests.harness.api import Api

WIDTH = 512
ROUNDS = 9
FORMATS: tuple[Format, ...] = ("webp", "jpg", "png")
MARK = Mark(source_type=SourceType.GENERATED)


def _ours(format: Format, file: bytes) -> tuple[float, bytes]:
    started = time.process_time()
    data = imaging.to_rendition(file, WIDTH, format, MARK).data
    return 1000 * (time.process_time() - started), data


def _rendition(name: str, files: list[bytes], converters: list[Converter]) -> Figure:
    times, sizes = [], []
    for file in files:
        turns = [[convert(file) for convert in converters] for _ in range(ROUNDS)]
        times.append([median(spent for spent, _ in runs) for runs in zip(*turns, strict=True)])
        sizes.append([len(data) / 1000 for _, data in turns[0]])
    ours, theirs = map(fmean, zip(*times, strict=True))
    our_size, their_size = map(fmean, zip(*sizes, strict=True))
    detail = f"{ours:.1f} ms against {theirs:.1f} ms; {our_size:.0f} against {their_size:.0f} kB"
    return Figure(f"{name}: CPU against sharp's defaults", ours / theirs, "x", 1, detail)


def _sources() -> Iterator[tuple[str, list[bytes]]]:
    for side in (896, 1024, 2048):
        stored = [imaging.to_stored(imaging.Picture.from_srgb(p.image)) for p in photos(side)]
        yield f"{side} px", [imaging.marked(each, MARK).data for each in stored]


def renditions() -> Iterator[Figure]:
    with sharp_process() as sharp:
        for name, files in _sources():
            for format in FORMATS:
                theirs = partial(sharp, {"width": WIDTH, "format": format})
                converters: list[Converter] = [partial(_ours, format), theirs]
                yield _rendition(f"{name} to w{WIDTH}.{format}", files, converters)


@contextmanager
def with_neither() -> Iterator[None]:
    """No master is kept, and no mark is written."""
    before = settings.settings()
    settings.use(before.model_copy(update={"master_days": 0}))
    try:
        with patch.object(xmp, "packet", lambda _mark: b""):
            yield
    finally:
        settings.use(before)


def keeping(api: Api, meter: Meter, provider: Any, rounds: int = ROUNDS) -> list[Figure]:
    def one_image() -> tuple[float, int]:
        invocations = batches.run(api, meter, provider, 1)
        return 1000 * sum(each.cpu_seconds for each in invocations), len(uses_of(invocations))

    one_image()
    kept, bare = [], []
    for _ in range(rounds):
        kept.append(one_image())
        with with_neither():
            bare.append(one_image())
    (cpu, calls), (bare_cpu, bare_calls) = (map(median, zip(*r, strict=True)) for r in (kept, bare))
    more = median(100 * (a / b - 1) for (a, _), (b, _) in zip(kept, bare, strict=True))
    name, times = "The master and the mark", f"{cpu:.0f} ms against {bare_cpu:.0f} ms"
    counts = f"{calls:g} against {bare_calls:g}, for a batch of 1"
    return [
        Figure(f"{name}: more AWS calls per image", calls - bare_calls, "calls", 1, counts),
        Figure(f"{name}: more CPU per image", more, "%", 5, times),
    ]


def measure() -> list[Figure]:
    with (
        Queued(photo_png(1024)) as queued,
        caller(**queued.environment) as api,
        Meter(api.stack) as meter,
    ):
        kept = keeping(api, meter, queued, 3 * ROUNDS)
    return [*renditions(), *kept]
