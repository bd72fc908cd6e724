"""Writing for people: messages and logs on standard error, with outside text made harmless."""

import logging
import sys
import unicodedata
from typing import Annotated

import typer

from chalicelib.cli.output import log_lines

Verbose = Annotated[bool, typer.Option("--verbose", "-v", help="Log more than warnings.")]

_DIRECTION_OVERRIDES = frozenset(map(chr, [*range(0x202A, 0x202F), *range(0x2066, 0x206A)]))


def plain(text: str) -> str:
    """`text` on one line, with nothing in it that a terminal would obey."""
    return "".join(_harmless(character) for character in " ".join(text.splitlines()))


def _harmless(character: str) -> str:
    if character == "\t":
        return " "
    if unicodedata.category(character) in ("Cc", "Cs") or character in _DIRECTION_OVERRIDES:
        return character.encode("unicode_escape").decode()
    return character


def say(message: str) -> None:
    print(plain(message), file=sys.stderr, flush=True)


def print_table(rows: list[list[str]]) -> None:
    rows = [[plain(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())


class _LogHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        # Not a StreamHandler: that keeps the stream it was given, and live bars replace it.
        for line in self.format(record).splitlines():
            say(line)


def start_logging(verbose: bool) -> None:
    handler = _LogHandler()
    form = "%(asctime)s %(levelname)s %(name)s: %(message)s"
    handler.setFormatter(log_lines.TextFormatter(form, datefmt="%H:%M:%S"))
    handler.addFilter(log_lines.FewThrottled())
    logging.basicConfig(level=logging.INFO if verbose else logging.WARNING, handlers=[handler])
    logging.getLogger(log_lines.FAILURES).setLevel(logging.INFO)
