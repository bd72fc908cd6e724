"""The data folder: its format number, its lock and its small private files."""

import json
import os
import sqlite3
import tempfile
from pathlib import Path
from typing import Any

from chalicelib.core.errors import MultitakeError
from chalicelib.local import disk

FORMAT = 3

STATE = "state.json"
SERVER = "server.json"
ATTACHMENT = "attach.json"


class DataFolder:
    def __init__(self, path: Path) -> None:
        self.path = path.expanduser().absolute()
        self._lock: sqlite3.Connection | None = None

    def open(self) -> None:
        """Make the folder if need be, and hold it until `close` or the end of the process."""
        try:
            with disk.writing(self.path):
                self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
                found = self._check_format()
                # Long enough to outlast another process's `in_use`.
                self._lock = self._try_lock(wait=0.2)
            if self._lock is None:
                raise MultitakeError(
                    f"Another Multitake stack is running on {self.path}. "
                    "Stop it, or choose another data folder.",
                    code="data_folder_in_use",
                )
            self.withdraw()
            # An older Multitake must refuse it from here on: it would mishandle newer data.
            if found != FORMAT:
                self.write("format", FORMAT)
        except disk.DiskFull:
            self.close()
            raise
        except (OSError, sqlite3.Error) as error:
            self.close()
            raise self._unusable(str(error)) from error

    def close(self) -> None:
        if self._lock is not None:
            self._lock.close()
            self._lock = None

    def withdraw(self) -> None:
        """Remove the files that say a stack is ready, if this process holds the folder."""
        if self._lock is not None:
            (self.path / SERVER).unlink(missing_ok=True)
            (self.path / ATTACHMENT).unlink(missing_ok=True)

    def in_use(self) -> bool:
        if not (self.path / "lock").exists():
            return False
        lock = self._try_lock(wait=0.05)
        if lock is not None:
            lock.close()
        return lock is None

    def read(self, name: str) -> dict[str, Any]:
        """A JSON file's content; empty when there is no such file."""
        try:
            content = json.loads((self.path / name).read_bytes())
        except (FileNotFoundError, NotADirectoryError):
            return {}
        except (OSError, ValueError) as error:
            raise self._unusable(f"{name} cannot be read ({error})") from error
        if not isinstance(content, dict):
            raise self._unusable(f"{name} is not a JSON object")
        return content

    def write(self, name: str, content: object) -> None:
        """Replace a JSON file in one step. Only its owner can read it."""
        with disk.writing(self.path):
            descriptor, draft = tempfile.mkstemp(dir=self.path, prefix=f".{name}.")
            try:
                with os.fdopen(descriptor, "w", encoding="utf-8") as file:
                    file.write(json.dumps(content, indent=2) + "\n")
                os.replace(draft, self.path / name)
            finally:
                Path(draft).unlink(missing_ok=True)

    def _check_format(self) -> int | None:
        try:
            found = int((self.path / "format").read_bytes())
        except FileNotFoundError:
            return None
        except ValueError:
            raise self._unusable("its file `format` does not hold a number") from None
        if found > FORMAT:
            raise MultitakeError(
                f"{self.path} has data format {found}, and this Multitake reads up to format "
                f"{FORMAT}. Upgrade Multitake, or choose another data folder.",
                code="data_format_too_new",
            )
        return found

    def _try_lock(self, wait: float) -> sqlite3.Connection | None:
        # SQLite's file lock works on every platform and ends with the process that held it.
        lock = sqlite3.connect(
            self.path / "lock", timeout=wait, isolation_level=None, check_same_thread=False
        )
        try:
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.Error as error:
            lock.close()
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                return None
            raise
        return lock

    def _unusable(self, reason: str) -> MultitakeError:
        return MultitakeError(
            f"{self.path} cannot be used as a data folder: {reason}.", code="bad_data_folder"
        )
