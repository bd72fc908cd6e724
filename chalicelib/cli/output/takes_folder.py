"""The output folder. Its top level holds one run; earlier runs are moved aside, never lost."""

import itertools
import re
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from chalicelib.cli.output.terminal import say
from chalicelib.core.errors import MultitakeError
from chalicelib.local import disk

T = TypeVar("T")

# How long paid images are held in memory for a full disk. A script must not hang for ever.
PATIENCE_SECONDS = 600

_CLIP_EXTENSIONS = ("mp4", "mov", "webm")
_OUR_FILES = re.compile(rf"take-\d+\.(webp|{'|'.join(_CLIP_EXTENSIONS)})|contact-sheet\.png")


def extension_of(url: str) -> str:
    """A result is a WebP, still or animated, or a provider's clip as it came."""
    extension = url.partition("?")[0].rpartition(".")[2]
    return extension if extension in _CLIP_EXTENSIONS else "webp"


def keep(path: Path, content: bytes) -> None:
    """Write the file whole or not at all."""
    draft = path.with_name(f".{path.name}.part")

    def write() -> None:
        try:
            draft.write_bytes(content)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)

    when_there_is_room(path.parent, write)


def when_there_is_room(folder: Path, write: Callable[[], T]) -> T:
    deadline = None
    while True:
        try:
            with disk.writing(folder):
                return write()
        except disk.DiskFull as full:
            if deadline is None:
                deadline = time.monotonic() + PATIENCE_SECONDS
                say(
                    f"{full.message} The results are saved if there is room within "
                    f"{PATIENCE_SECONDS // 60} minutes. Press Ctrl-C twice to give them up."
                )
            if time.monotonic() >= deadline:
                raise
        time.sleep(0.5)


@dataclass(frozen=True)
class TakesFolder:
    path: Path

    @property
    def contact_sheet(self) -> Path:
        return self.path / "contact-sheet.png"

    def take(self, batch_index: int, extension: str) -> Path:
        return self.path / f"take-{batch_index}.{extension}"

    def check_writable(self) -> None:
        """Prove that the takes can be saved, leaving nothing behind if the run then fails."""
        _probe(self.path)
        if self._earlier_files():
            _probe(self.path / "earlier")

    def clear(self) -> Path | None:
        """Make the folder ready. If it held an earlier run, answer where that is now."""
        self.path.mkdir(parents=True, exist_ok=True)
        files = self._earlier_files()
        if not files:
            return None
        archive = new_archive(self.path)
        for file in files:
            file.rename(archive / file.name)
        return archive

    def _earlier_files(self) -> list[Path]:
        if not self.path.is_dir():
            return []
        return [file for file in self.path.iterdir() if _OUR_FILES.fullmatch(file.name)]


def new_archive(folder: Path) -> Path:
    earlier = folder / "earlier"
    earlier.mkdir(exist_ok=True)
    numbers = [int(run.name) for run in earlier.iterdir() if run.name.isdecimal()]
    archive = earlier / str(max(numbers, default=0) + 1)
    archive.mkdir()
    return archive


def _probe(folder: Path) -> None:
    try:
        lineage = itertools.chain([folder], folder.absolute().parents)
        nearest = next(path for path in lineage if path.exists() or path.is_symlink())
        disk.try_writing(nearest.absolute())
    except OSError as error:
        raise MultitakeError(f"Cannot write takes to {folder}: {error.strerror}.") from error
