"""`multitake serve` as a subprocess that can reach nothing but the stand-ins."""

import asyncio
import os
import socket
import subprocess
import sys
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Self

from tests.harness.offline import aws_variables

ROOT = Path(__file__).parents[2]

# Nothing is inherited, so no key of the developer's can turn a real provider on.
_ENVIRONMENT = {
    "PYTHONPATH": os.pathsep.join([str(ROOT), str(ROOT / "clients/python")]),
    **aws_variables(),
    "MULTITAKE_LANGUAGE_MODEL": "none",
}


class Broken(Exception):
    """The soak cannot go on."""


class Server:
    _process: asyncio.subprocess.Process | None = None

    def __init__(self, data: Path, variables: Mapping[str, str], plant: str | None = None) -> None:
        self.data = data
        self.log = data.with_suffix(".log")
        # Chosen here, since the server must be told the address at which it is called back.
        with socket.create_server(("127.0.0.1", 0)) as free:
            self._port = free.getsockname()[1]
        self.url = f"http://127.0.0.1:{self._port}"
        self._variables = {**variables, "MULTITAKE_CALLBACK_URL": self.url}
        self._module = ["tests.soak.planted", plant] if plant else ["chalicelib.cli"]

    async def __aenter__(self) -> Self:
        try:
            await self.start()
        except BaseException:
            await self.kill()
            raise
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self.kill()

    async def start(self) -> None:
        with self.log.open("ab") as log:
            self._process = await asyncio.create_subprocess_exec(
                *(sys.executable, "-m", *self._module, "serve", "--data", str(self.data)),
                *("--port", str(self._port)),
                cwd=self.data.parent,
                env={**_ENVIRONMENT, **self._variables},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=log,
            )
        assert self._process.stdout
        if not await self._process.stdout.readline():
            raise Broken(f"The server did not start. See {self.log}.")

    async def kill(self) -> None:
        process, self._process = self._process, None
        if process:
            with suppress(ProcessLookupError):
                process.kill()
            await process.communicate()

    def require_alive(self) -> None:
        if self._process and self._process.returncode is not None:
            raise Broken(f"The server ended by itself. See {self.log}.")

    def resident_bytes(self) -> int:
        assert self._process
        pages = Path(f"/proc/{self._process.pid}/statm")
        if pages.exists():
            return int(pages.read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")
        return (
            int(subprocess.check_output(["ps", "-o", "rss=", "-p", str(self._process.pid)])) << 10
        )
