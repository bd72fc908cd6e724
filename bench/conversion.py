"""CPU, bytes and fidelity of a PNG photo turned into Display P3 WebP, side by side with sharp."""

import json
import math
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import fmean, median
from typing import Any

from PIL import Image, ImageChops, ImageStat

from bench.figures import Figure
from bench.photos import Photo, described, photos
from chalicelib.media import imaging
from chalicelib.media.imaging import libwebp

ROUNDS = {1024: 7, 2048: 3}
EQUAL = {"effort": libwebp.METHOD, "quality": libwebp.QUALITY}
_HERE = Path(__file__).parent

# A PNG in; CPU milliseconds and a WebP out.
Converter = Callable[[bytes], tuple[float, bytes]]


@dataclass(frozen=True)
class Result:
    milliseconds: float
    size: int
    psnr: float


def _ours(png: bytes) -> tuple[float, bytes]:
    started = time.process_time()
    webp = imaging.to_stored(imaging.decode(png)).data
    return 1000 * (time.process_time() - started), webp


@contextmanager
def sharp_process() -> Iterator[Callable[[dict[str, Any], bytes], tuple[float, bytes]]]:
    """Takes a job for `sharp.mjs`, and a file."""
    node = shutil.which("node")
    if node is None or not (_HERE / "node_modules" / "sharp").is_dir():
        raise RuntimeError("This measure needs Node.js and sharp: run `npm ci --prefix bench`.")
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(
            [node, _HERE / "sharp.mjs"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        ) as process,
    ):
        source, target = Path(folder, "in"), Path(folder, "out")

        def convert(job: dict[str, Any], file: bytes) -> tuple[float, bytes]:
            assert process.stdout is not None
            source.write_bytes(file)
            request = {"source": str(source), "target": str(target), **job}
            print(json.dumps(request), file=process.stdin, flush=True)
            return float(process.stdout.readline()), target.read_bytes()

        yield convert


def _psnr(original: Image.Image, webp: bytes) -> float:
    """In sRGB, through the file's own profile, so that colour errors count too."""
    error = ImageChops.difference(imaging.decode(webp).to_srgb(), original)
    return 10 * math.log10(255**2 / fmean(rms**2 for rms in ImageStat.Stat(error).rms))


def _compared(photo: Photo, converters: list[Converter], rounds: int) -> list[Result]:
    png = photo.png()
    turns = [[convert(png) for convert in converters] for _ in range(rounds)]
    return [
        Result(median(spent for spent, _ in runs), len(runs[0][1]), _psnr(photo.image, runs[0][1]))
        for runs in zip(*turns, strict=True)
    ]


def _figures(side: int, converters: list[Converter]) -> list[Figure]:
    used = photos(side)
    rows = [_compared(photo, converters, ROUNDS[side]) for photo in used]
    ours, default, equal = (
        fmean(result.milliseconds for result in column) for column in zip(*rows, strict=True)
    )
    growth = [100 * (mine.size / theirs.size - 1) for mine, theirs, _ in rows]
    loss = [theirs.psnr - mine.psnr for mine, theirs, _ in rows]
    sizes = ", ".join(f"{a.size / 1000:.0f} against {b.size / 1000:.0f} kB" for a, b, _ in rows)
    levels = ", ".join(f"{a.psnr:.2f} against {b.psnr:.2f}" for a, b, _ in rows)
    name = f"{side} px to P3 WebP"
    times = f"{ours:.0f} ms against {default:.0f} ms; {described(used)}"
    equal_times = f"{ours:.0f} ms against {equal:.0f} ms"
    return [
        Figure(f"{name}: CPU against sharp's defaults", ours / default, "x", 0.65, times),
        Figure(
            f"{name}: CPU against sharp at equal settings", ours / equal, "x", None, equal_times
        ),
        Figure(f"{name}: more bytes, worst photo", max(growth), "%", 10, sizes),
        Figure(f"{name}: PSNR lost, worst photo", max(loss), "dB", 0.3, levels),
    ]


def measure() -> list[Figure]:
    with sharp_process() as sharp:
        converters: list[Converter] = [
            _ours,
            partial(sharp, {}),
            partial(sharp, {"options": EQUAL}),
        ]
        return [figure for side in ROUNDS for figure in _figures(side, converters)]
