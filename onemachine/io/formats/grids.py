"""A table of raw cells, from whatever kind of file."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

from onemachine.io.formats.cell_metadata import CellMetadata
from onemachine.io.questions import ask
from onemachine.io.text import listed, quoted, shown
from onemachine.problem.errors import InputError, warn
from onemachine.problem.instance import MAX_JOBS

Rows = list[list[Any]]
# Tells whether a cell looks like a header.
Known = Callable[[Any], bool]

# The header is looked for in this many rows.
HEAD = 60
TOO_MANY = f"more than the limit of {MAX_JOBS:,} jobs; split the list"


class Routine(str):
    """A note that only confirms what the user gave. Such notes come last."""


@dataclass
class Wholes(Sequence[str]):
    """A long column of whole numbers, whose cells become text only when they are asked for."""

    array: Any

    def __len__(self) -> int:
        return len(self.array)

    def __getitem__(self, at: Any) -> Any:
        return Wholes(self.array[at]) if isinstance(at, slice) else str(self.array.item(at))


@dataclass
class Table:
    """Columns of raw cells under their headers.

    Attributes
    ----------
    lines
        Each job's row in the file, from 1; its column, if the table is `transposed`.
    delimiter
        Empty unless the cells come from delimited text.
    top
        The header's line, counted like `lines`; 0 if there is none.
    across
        If the table is `transposed`, the file's row of each header, from 0.
    metadata
        What a workbook says about the cells, beyond their values.
    joined_from
        For each column that was joined on, the name of the table that holds its cells.
    """

    name: str
    header: list[str]
    columns: list[Sequence[Any]]
    lines: Sequence[int]
    delimiter: str = ""
    transposed: bool = False
    notes: list[str] = field(default_factory=list)
    top: int = 0
    across: Sequence[int] = ()
    metadata: CellMetadata | None = None
    joined_from: dict[int, str] = field(default_factory=dict)

    def texts(self, column: int) -> list[str]:
        """Return cells as names, without the apostrophes that guard them in delimited text."""
        cells = list(self.columns[column] if self.delimiter else map(text_of, self.columns[column]))
        joined = "".join(cells)
        if self.delimiter and joined.split(maxsplit=1) != [joined]:  # Any white space at all.
            cells = list(map(str.strip, cells))
        if not joined.isascii():
            cells = [cell if cell.isascii() else as_name(cell) for cell in cells]
        if not self.delimiter or "'" not in joined:
            return cells
        return [unguarded(cell) if cell[:1] == "'" else cell for cell in cells]

    def sample(self, column: int) -> list[Any]:
        """Return the first few cells that are filled."""
        return list(islice((cell for cell in self.columns[column] if not is_blank(cell)), 20))

    def without(self, jobs: Collection[int]) -> "Table":
        """Return the table without some of its rows, which count from 0. The notes are shared."""
        if not jobs:
            return self
        kept = [job for job in range(len(self.lines)) if job not in jobs]
        columns: list[Sequence[Any]] = [[cells[job] for job in kept] for cells in self.columns]
        return replace(self, columns=columns, lines=[self.lines[job] for job in kept])

    def rows(self, jobs: Iterable[int]) -> str:
        """Say where some jobs are in the file, as "rows 3 and 7"."""
        lines = [str(self.lines[job]) for job in sorted(jobs)]
        return (
            f"{'column' if self.transposed else 'row'}{'s' * (len(lines) > 1)} {listed(lines, 6)}"
        )

    def warn(self, doubt: str) -> None:
        warn(f"{self.name}: {doubt}")

    def ask(self, doubt: str, topic: str | None = None) -> None:
        ask(f"{self.name}: {doubt}", topic)

    def ask_about(self, column: int, doubt: str) -> None:
        """Put a question that leaving the column out would answer too."""
        header = quoted(self.header[column])
        self.ask(f"the column {header} {doubt}; or leave it out with --ignore {header}")

    def fault(self, job: int, column: int, cause: str) -> InputError:
        along, across = ("column", "row") if self.transposed else ("row", "column")
        place = f"{along} {self.lines[job]}, {across} {quoted(self.header[column])}"
        if column in self.joined_from:
            place += f" of its product in {self.joined_from[column]}"
        return InputError(f"{self.name}, {place}: {cause}")


def is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def text_of(cell: Any) -> str:
    return cell.strip() if isinstance(cell, str) else shown(cell)


def as_name(text: str) -> str:
    """Give one form to names that look the same."""
    return unicodedata.normalize("NFC", text).replace("\xa0", " ").strip()


_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def guarded(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return "'" + text if _FORMULA.match(text) else text


def unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text
