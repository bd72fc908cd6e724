"""Downloads pictures into a folder, in place of the export that was there."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from rich.console import Console
from rich.progress import track

from chalicelib.cli import interrupts
from chalicelib.cli.export import manifest
from chalicelib.cli.export.manifest import DIGEST, FILE
from chalicelib.cli.output.takes_folder import new_archive
from chalicelib.cli.output.terminal import plain, say
from chalicelib.core.errors import MultitakeError
from chalicelib.local import disk
from multitake import ClientError

# A rendition's first request runs a function, and a new AWS account runs 10 at once.
AT_ONCE = 4


@dataclass(frozen=True)
class Item:
    """A row of the manifest. What `fetch` gives is saved as the row's `file`."""

    label: str
    row: Mapping[str, str]
    fetch: Callable[[], bytes] | None


def write(out: Path, columns: Sequence[str], items: Sequence[Item]) -> None:
    """Prints the files written. Those in the folder stay until every picture has come."""
    columns = [*columns, DIGEST]
    if out.exists() and not out.is_dir():
        raise MultitakeError(f"{out} is a file. --out must be a folder.")
    earlier = _earlier(out, columns)
    names = [item.row[FILE] for item in items if item.fetch]
    _check_encodable(names)
    with disk.writing(out):
        out.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".export-", dir=out) as temporary:
            staged = Path(temporary)
            rows = _download(items, staged)
            (staged / manifest.NAME).write_bytes(manifest.render(columns, rows))
            with interrupts.postponed():
                _make_room(out, earlier, names, keep_manifest=earlier.columns != columns)
                # The manifest is first, so that after a crash it lists every file that is ours.
                for name in [manifest.NAME, *names]:
                    (staged / name).replace(out / name)
    # A pipe on Windows has a code page, which lacks most scripts.
    encoding = sys.stdout.encoding
    for name in [*names, manifest.NAME]:
        print(plain(str(out / name)).encode(encoding, "backslashreplace").decode(encoding))


def _check_encodable(names: list[str]) -> None:
    for name in names:
        try:
            os.fsencode(name)
        except UnicodeEncodeError as error:
            message = f"No file can be named {name} in this locale. Set PYTHONUTF8=1."
            raise MultitakeError(message) from error


def _earlier(out: Path, columns: list[str]) -> manifest.Earlier:
    path = out / manifest.NAME
    if not path.exists():
        return manifest.Earlier(columns, {})
    # On Windows this fails while a spreadsheet has it open, as replacing it would, much later.
    path.open("r+b").close()
    return manifest.read(path, columns)


def _download(items: Sequence[Item], staged: Path) -> list[Mapping[str, str]]:
    def save(item: Item) -> Mapping[str, str]:
        if item.fetch is None:
            return item.row
        try:
            content = item.fetch()
        except ClientError as error:
            raise MultitakeError(
                f"{item.label} did not download, so nothing was exported. {error.message}"
            ) from error
        with (staged / item.row[FILE]).open("xb") as file:
            file.write(content)
        return {**item.row, DIGEST: hashlib.sha256(content).hexdigest()}

    console = Console(stderr=True)
    pool = ThreadPoolExecutor(AT_ONCE)
    try:
        rows = pool.map(save, items)
        if console.is_terminal:
            return list(track(rows, "Downloading", len(items), console=console, transient=True))
        return list(rows)
    finally:
        pool.shutdown(cancel_futures=True)


def _make_room(
    out: Path, earlier: manifest.Earlier, names: list[str], *, keep_manifest: bool
) -> None:
    """Deletes only bytes that an export wrote. Anything else in the way is moved aside."""
    in_the_way = [manifest.NAME] if keep_manifest else []
    # A manifest can be edited, so its names are only ever matched against the folder's own.
    for path in sorted(out.iterdir()):
        if path.name in earlier.digests and path.is_file():
            if hashlib.sha256(path.read_bytes()).hexdigest() == earlier.digests[path.name]:
                path.unlink()
            else:
                in_the_way.append(path.name)
    archive = None
    for name in [*in_the_way, *names]:
        if os.path.lexists(out / name):
            archive = archive or new_archive(out)
            (out / name).rename(archive / name)
            say(f"{name} is not as an export wrote it, so it was moved to {archive}")
