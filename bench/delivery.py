"""CPU of a first rendition, side by side with sharp, and of keeping a master and a mark."""

import time
from functools import partial
from statistics import fmean, median

from bench.conversion import Converter, sharp_process
from bench.figures import Figure
from bench.photos import photos
from chalicelib.media import imaging
from chalicelib.media.imaging.delivery import Format
from chalicelib.media.marks import Mark, SourceType

WIDTH = 512
ROUNDS = 9
FORMATS: tuple[Format, ...] = ("webp", "jpg", "png")
MARK = Mark(source_type=SourceType.GENERATED)


def _ours(format: Format, stored: bytes) -> tuple[float, bytes]:
    started = time.process_time()
    data = imaging.to_rendition(stored, WIDTH, format, MARK).data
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


def renditions() -> list[Figure]:
    figures = []
    with sharp_process() as sharp:
        for side in (1024, 2048):
            stored = [imaging.to_stored(imaging.Picture.from_srgb(p.image)) for p in photos(side)]
            files = [imaging.marked(each, MARK).data for each in stored]
            for format in FORMATS:
                theirs = partial(sharp, {"width": WIDTH, "format": format})
                name = f"{side} px to w{WIDTH}.{format}"
                figures.append(_rendition(name, files, [partial(_ours, format), theirs]))
    return figures


def measure() -> list[Figure]:
    return renditions()
