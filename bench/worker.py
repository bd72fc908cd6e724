"""How soon an idle worker starts a task, and how busy it keeps its back end under a backlog.

The worker is the real command in a process of its own, and `paint` here is its back end.
"""

import os
import subprocess
import sys
import tempfile
import time
from functools import cache
from pathlib import Path
from statistics import median

from bench.figures import Figure
from bench.photos import photo_png
from bench.rig import caller
from multitake.worker import Work
from tests.harness.api import EXTERNAL, POOL, Api, until

ROOT = Path(__file__).parents[1]
MODEL_SECONDS = 2
STARTS, BATCHES, BATCH_SIZE = 11, 5, 4
# Long enough for the claims that follow a task to have thinned out, so the socket is what counts.
IDLE_SECONDS = 3.5


@cache
def _picture() -> bytes:
    return Path(os.environ["BENCH_FOLDER"], "photo.png").read_bytes()


def paint(work: Work) -> bytes:
    began, picture = time.time(), _picture()
    time.sleep(float(work.task.params["seconds"]))
    with Path(os.environ["BENCH_FOLDER"], "runs").open("a") as runs:
        print(began, time.time(), file=runs)
    return picture


def _runs(folder: Path) -> list[list[float]]:
    return [[*map(float, line.split())] for line in (folder / "runs").read_text().splitlines()]


def _finish(api: Api, folder: Path, runs: int, generations: list[str]) -> None:
    """The API is not polled while the worker runs, since that would slow the stack."""
    until(lambda: len(_runs(folder)) >= runs, timeout=300)
    for generation in generations:
        assert api.ended(generation)["status"] == "COMPLETED"


def _start(api: Api, folder: Path) -> Figure:
    waits = []
    for count in range(1, STARTS + 2):
        time.sleep(IDLE_SECONDS)
        asked_at = time.time()
        made = api.generate(model=EXTERNAL, params={"seconds": 0})
        _finish(api, folder, count, [made["id"]])
        waits.append(_runs(folder)[-1][0] - asked_at)
    waits = waits[1:]
    detail = f"median of {STARTS}, from before the request is sent; the longest {max(waits):.2f} s"
    return Figure("A task's start on an idle worker", median(waits), "s", 0.3, detail)


def _backlog(api: Api, folder: Path) -> Figure:
    source, before = api.upload((folder / "photo.png").read_bytes())["id"], len(_runs(folder))
    body = {"params": {"seconds": MODEL_SECONDS}, "source_media_id": source}
    made = [api.generate(model=EXTERNAL, batch_size=BATCH_SIZE, **body) for _ in range(BATCHES)]
    _finish(api, folder, before + BATCHES * BATCH_SIZE, [each["id"] for each in made])
    runs = _runs(folder)[before:]
    busy = 100 * sum(end - start for start, end in runs) / (runs[-1][1] - runs[0][0])
    detail = f"busy {busy:.1f}% over {len(runs)} tasks, each with a photo in and out"
    name = f"A worker's idle time under a backlog, at {MODEL_SECONDS} s a picture"
    return Figure(name, 100 - busy, "%", 5, detail)


def measure() -> list[Figure]:
    with caller() as api, tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "photo.png").write_bytes(photo_png(1024))
        (folder / "runs").touch()
        variables = {
            "MULTITAKE_URL": api.stack.api_url,
            "MULTITAKE_API_KEY": api.worker().key,
            "BENCH_FOLDER": name,
        }
        options = ["--pool", POOL, "--function", "bench.worker:paint"]
        with subprocess.Popen(
            [sys.executable, "-m", "multitake.worker", *options],
            cwd=ROOT,
            env=os.environ | variables,
            stderr=subprocess.DEVNULL,
        ) as worker:
            try:
                return [_start(api, folder), _backlog(api, folder)]
            finally:
                worker.kill()
