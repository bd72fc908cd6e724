"""An export's `manifest.csv`. The studio's `manifest.js` writes the same bytes."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from chalicelib.core.errors import MultitakeError

NAME = "manifest.csv"
# Every manifest has these two. They are how the next export knows which files are its own.
FILE, DIGEST = "file", "sha256"

_FORMULA = re.compile(r"[\t\r\n]|[ \t\r\n]*[=+\-@\uff1d\uff0b\uff0d\uff20]")


def render(columns: Sequence[str], rows: Iterable[Mapping[str, str]]) -> bytes:
    """With a byte-order mark, without which Excel does not read it as UTF-8."""
    text = io.StringIO()
    # Always quoted, because some spreadsheets also split at a semicolon or a tab.
    writer = csv.writer(text, quoting=csv.QUOTE_ALL)
    writer.writerow(columns)
    writer.writerows([_as_text(row.get(column, "")) for column in columns] for row in rows)
    return text.getvalue().encode("utf-8-sig")


def _as_text(cell: str) -> str:
    return f"'{cell}" if _FORMULA.match(cell) else cell


@dataclass(frozen=True)
class Earlier:
    columns: list[str]
    digests: dict[str, str]
    """By file name."""


def read(path: Path, ours: Sequence[str]) -> Earlier:
    """It must have all of `ours`: the files in anybody else's list are not ours to delete.

    A spreadsheet may have saved it again, with its own separator.
    """
    try:
        text = path.read_bytes().decode("utf-8-sig")
        for separator in ",;\t":
            rows = csv.DictReader(io.StringIO(text, newline=""), delimiter=separator, restval="")
            rows.fieldnames = columns = [name.strip().lower() for name in rows.fieldnames or []]
            if set(ours) <= set(columns):
                listed = {row[FILE].strip(): row[DIGEST].strip().lower() for row in rows}
                return Earlier(columns, listed)
        reason = f"its first row lacks some of the columns {', '.join(ours)}"
    except UnicodeDecodeError:
        reason = "it is not UTF-8"
    except csv.Error as error:
        reason = str(error)
    raise MultitakeError(
        f"{path} is not as this export writes it: {reason}. Nothing was changed. "
        "Give --out another folder."
    )
