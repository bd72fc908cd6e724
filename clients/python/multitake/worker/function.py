"""A back end made of one Python function."""

import importlib
import inspect
import io
import os
import sys
from collections.abc import Callable, Collection

from multitake.worker.backend import Result, SetupError, TaskError, Work


class Function:
    """`paint` takes a `Work`, and returns a file's bytes, a `Result` or a Pillow image."""

    def __init__(
        self, paint: Callable[[Work], object], task_types: Collection[str] | None = None
    ) -> None:
        if inspect.iscoroutinefunction(paint):
            raise SetupError("The function must not be async. Call asyncio.run inside a plain one.")
        self._paint = paint
        self.task_types = task_types

    def start(self, say: Callable[[str], None]) -> None:
        pass

    def check(self) -> None:
        pass

    def run(self, work: Work) -> Result:
        made = self._paint(work)
        if isinstance(made, Result):
            return made
        if isinstance(made, bytes | bytearray | memoryview):
            return Result(bytes(made))
        # Pillow is not a dependency, so its images are known by their methods.
        if hasattr(made, "getbands") and hasattr(made, "save"):
            file = io.BytesIO()
            made.save(file, "TIFF" if "K" in made.getbands() else "PNG", compress_level=1)
            return Result(file.getvalue())
        kind = "None" if made is None else f"a {type(made).__name__}"
        raise TaskError(f"The function returned {kind}, and not bytes, a Result or a Pillow image.")

    def close(self) -> None:
        pass


def named(name: str) -> Callable[[Work], object]:
    """The function `module:name`, from the current folder or an installed package."""
    module, _, attribute = name.partition(":")
    if not (module and attribute):
        raise SetupError(f"--function takes module:name, such as paint:paint, and not {name!r}.")
    sys.path.insert(0, os.getcwd())
    try:
        loaded = importlib.import_module(module.removesuffix(".py"))
    except Exception as error:
        raise SetupError(f"Cannot import {module}: {type(error).__name__}: {error}") from error
    found: Callable[[Work], object] | None = getattr(loaded, attribute, None)
    if not callable(found):
        raise SetupError(f"{module} has no function named {attribute}.")
    return found
