"""The back end as the loop sees it."""

import importlib.metadata
import importlib.util
import os
import sys
from collections.abc import Callable, Collection
from typing import TYPE_CHECKING

from multitake.worker.backend import BackendDown, Result, SetupError, Work

if TYPE_CHECKING:
    from multitake.worker.diffusers.engine import Engine

# Each module that must be there, and the package that has it.
NEEDED = {
    "torch": "torch",
    "diffusers": "diffusers",
    "transformers": "transformers",
    "accelerate": "accelerate",
    "PIL": "pillow",
}


class Diffusers:
    """`model` is a hub name or a folder. `device` is `cuda`, `cuda:N`, `mps` or `cpu`."""

    def __init__(self, model: str | os.PathLike[str], device: str | None = None) -> None:
        self.model = os.fspath(model)
        self.device = device
        self._engine: Engine | None = None

    @property
    def task_types(self) -> Collection[str]:
        return self._engine.task_types if self._engine else ()

    def start(self, say: Callable[[str], None]) -> None:
        if self._engine:
            return
        missing = [name for module, name in NEEDED.items() if not importlib.util.find_spec(module)]
        if missing:
            raise SetupError(
                f"Running a diffusers model needs {', '.join(missing)}. Install the extra: "
                + install_command()
            )
        say(f"Loading {self.model}.")
        try:
            from multitake.worker.diffusers.engine import Engine
        except (ImportError, OSError, RuntimeError) as error:
            raise SetupError(
                f"diffusers cannot be imported: {error}. Install the extra: {install_command()}"
            ) from error
        self._engine = Engine(self.model, self.device)
        for line in self._engine.describe():
            say(line)

    def check(self) -> None:
        self._started()

    def run(self, work: Work) -> Result:
        return self._started().run(work)

    def close(self) -> None:
        if self._engine:
            self._engine.close()
            self._engine = None

    def _started(self) -> "Engine":
        if self._engine is None:
            raise BackendDown(f"{self.model} is not loaded.")
        return self._engine


def install_command() -> str:
    """It names this Python, and a Multitake package only if that is installed already."""
    python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
    has_pip = importlib.util.find_spec("pip")
    command = f"{python} -m pip install" if has_pip else f"uv pip install --python {python}"
    for name in ("multitake", "multitake-client") if has_pip else ():
        for package in importlib.metadata.distributions(name=name):
            if "diffusers" in (package.metadata.get_all("Provides-Extra") or ()):
                return f'{command} "{name}[diffusers]"'
    return f"{command} {' '.join(NEEDED.values())} protobuf sentencepiece"
