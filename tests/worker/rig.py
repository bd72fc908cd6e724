"""A back end that a test controls, on the real loop, and a worker in a process of its own."""

import subprocess
import sys
import threading

from multitake.worker import BackendDown, Result
from tests.cli.running import environment
from tests.harness import pictures
from tests.harness.api import POOL, until

TEAL = (0, 128, 128)


class Scripted:
    """Runs `step` for each task, and paints it teal unless that gives a result."""

    task_types = None

    def __init__(self, step=lambda work: None):
        self.step, self.runs, self.up, self.checks = step, [], True, 0

    def start(self, say):
        self.check()

    def check(self):
        self.checks += 1
        if not self.up:
            raise BackendDown("Nothing answers.")

    def run(self, work):
        self.runs.append(work)
        return self.step(work) or Result(pictures.flat(TEAL))

    def close(self):
        pass


class Gated(Scripted):
    """Holds each task after the first `free`, until `gate` is set or the task is cancelled."""

    def __init__(self, free=0):
        super().__init__(self._hold)
        self.gate, self.free, self.fraction = threading.Event(), free, 0

    def _hold(self, work):
        while len(self.runs) > self.free and not self.gate.wait(0.01):
            work.progress(self.fraction)


# Notes each run in `runs`, and holds it while the file `hold` exists.
PAINTER = """
import os, time
from PIL import Image

def paint(work):
    with open("runs", "a") as runs:
        print(work.task.task_id, file=runs)
    while os.path.exists("hold"):
        time.sleep(0.01)
    return Image.new("RGB", (32, 32), "teal")
"""


class Machine:
    """A folder in which `multitake-worker` runs a function."""

    def __init__(self, folder, cleanup):
        self.folder, self._cleanup, self.hold = folder, cleanup, folder / "hold"
        (folder / "painter.py").write_text(PAINTER)
        (folder / "runs").touch()

    @property
    def runs(self):
        return (self.folder / "runs").read_text().split()

    def start(self, url, key, *options):
        options = options or ("--pool", POOL, "--function", "painter:paint")
        process = subprocess.Popen(
            [sys.executable, "-m", "multitake.worker", *options],
            cwd=self.folder,
            env=environment(MULTITAKE_URL=url, MULTITAKE_API_KEY=key),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )
        self._cleanup.enter_context(process)
        self._cleanup.callback(process.kill)
        return process


def slots(api, made):
    return api.get(f"/api/v1/generations/{made['id']}")["predictions"]


def ended(api, made):
    until(lambda: api.get(f"/api/v1/generations/{made['id']}")["completed_at"])
    return slots(api, made)


def is_teal(api, slot):
    return pictures.is_colour(api.download(slot["result_image_url"]), TEAL)
