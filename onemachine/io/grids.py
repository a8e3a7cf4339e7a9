"""Rows of cells from delimited text, and the table among them."""

import csv
import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from io import StringIO
from itertools import islice, zip_longest
from operator import itemgetter
from typing import Any

from onemachine.io.headers import UNITS, is_known, meaning, plain, stem_and_unit
from onemachine.io.text import quoted, shown
from onemachine.problem.errors import InputError
from onemachine.problem.instance import MAX_JOBS

Rows = list[list[Any]]
Known = Callable[[Any], bool]

DELIMITERS = (",", ";", "\t", "|", " ")
# The header is looked for in this many rows.
HEAD = 60
MOST_CELLS = 100_000_000
TOTALS = ("total", "totals", "sum", "grandtotal")
TOO_MANY = f"more than the limit of {MAX_JOBS:,} jobs; split the list"


@dataclass
class Table:
    """Columns of raw cells under their headers.

    Attributes
    ----------
    lines
        Each job's row in the file, from 1; its column, if the table is `transposed`.
    delimiter
        Empty unless the cells come from delimited text.
    """

    name: str
    header: list[str]
    columns: list[Sequence[Any]]
    lines: Sequence[int]
    delimiter: str = ""
    transposed: bool = False
    notes: list[str] = field(default_factory=list)

    def texts(self, column: int) -> list[str]:
        """Return cells as names, without the apostrophes that guard them in delimited text."""
        stripped = map(str.strip if self.delimiter else text_of, self.columns[column])
        cells = [cell if cell.isascii() else as_name(cell) for cell in stripped]
        if not self.delimiter:
            return cells
        return [unguarded(cell) if cell[:1] == "'" else cell for cell in cells]

    def fault(self, job: int, column: int, cause: str) -> InputError:
        along, across = ("column", "row") if self.transposed else ("row", "column")
        place = f"{along} {self.lines[job]}, {across} {quoted(self.header[column])}"
        return InputError(f"{self.name}, {place}: {cause}")


def is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def text_of(cell: Any) -> str:
    return cell.strip() if isinstance(cell, str) else shown(cell)


def as_name(text: str) -> str:
    """Give one form to names that look the same."""
    return unicodedata.normalize("NFC", text).replace("\xa0", " ").strip()


def refuse_long(name: str, text: str) -> None:
    """Refuse too many jobs before any is parsed."""
    end = "\n" if "\n" in text else "\r"
    lines = text.count(end) + (not text.endswith(end))
    if lines > MAX_JOBS + 1 and lines - text.count("\n\n") - text.count("\n\r\n") > MAX_JOBS + 1:
        raise InputError(f"{name} has {TOO_MANY}")


def split_text(
    name: str, text: str, known: Known, delimiter: str | None = None
) -> tuple[Rows, str]:
    """Return the rows, and the delimiter: that under which most headers appear."""
    if declared := re.match(r'"?sep=([^"\r\n])"?(?=[\r\n])', text):
        text, delimiter = text[declared.end() :], declared[1]
    head = text[:50_000]

    def merit(candidate: str) -> tuple[int, bool, int]:
        try:
            rows = list(islice(_reader(head, candidate), HEAD))
        except csv.Error:
            return -1, False, 0
        rows = [row for row in rows if len(row) > 1]
        across = max((sum(map(known, row)) for row in rows), default=0)
        down = sum(known(row[0]) for row in rows)
        return max(across, down) * (max(across, down) > 1), candidate != " ", len(rows)

    delimiter = delimiter or max(DELIMITERS, key=merit)
    reader = _reader(text, delimiter)
    try:
        return list(reader), delimiter
    except csv.Error as error:
        raise InputError(f"{name}, row {reader.line_num}: {error}; check its quotes") from None


def _reader(text: str, delimiter: str) -> Any:
    if delimiter == " ":
        text = re.sub(r"(?m)^ +", "", text.replace("\t", " "))
    return csv.reader(StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)


def _header_score(cells: Sequence[Any], known: Known) -> tuple[int, float]:
    """Return how many cells are known headers, and their share of the filled ones."""
    filled = [cell for cell in cells[:1000] if not is_blank(cell)]
    count = len({plain(cell) for cell in filled if known(cell)})
    return count, count / max(len(filled), 1)


def find_table(name: str, rows: Rows, known: Known, delimiter: str = "") -> Table | None:
    """Find the header, along a row or down a column, and return what it heads."""
    filled = list(islice((k for k, row in enumerate(rows) if not all(map(is_blank, row))), HEAD))
    if not filled:
        return None
    # Jobs called D, P or R look like headers, so single letters alone decide nothing.
    scores = {k: _header_score(rows[k], known) for k in filled}
    top = max(filled, key=lambda k: scores[k][0])
    count, share = scores[top]
    spelt = sum(known(cell) and len(plain(cell)) > 1 for cell in rows[top][:1000])
    wide = [k for k in filled if sum(not is_blank(cell) for cell in rows[k][:1000]) > 1]
    if wide:
        left = min(next(c for c, x in enumerate(rows[k]) if not is_blank(x)) for k in wide)
        down, down_share = _header_score([rows[k][left] for k in wide], known)
        if down > 1 and down_share >= 0.5 and (count < 2 or (down_share > share and spelt < 2)):
            return _transposed(name, [rows[k] for k in wide], left, delimiter)
    return table_under(name, rows, top, delimiter) if count else None


def _transposed(name: str, rows: Rows, left: int, delimiter: str) -> Table:
    turned = [list(cells) for cells in zip_longest(*rows, fillvalue="")]
    if is_blank(turned[left][0]):
        turned[left][0] = "job"
    table = table_under(name, turned, left, delimiter, transposed=True)
    table.notes.append("The table has a job in each column.")
    return table


def table_under(name: str, rows: Rows, top: int, delimiter: str, transposed: bool = False) -> Table:
    header = [unguarded(text_of(cell)) for cell in rows[top]]
    width, notes = len(header), []
    below = enumerate(islice(rows, top + 1, None), top + 2)
    has_content = str.strip if delimiter else lambda cell: not is_blank(cell)
    lines = [line for line, row in below if any(map(has_content, row)) and row != rows[top]]
    if len(lines) > 1 and (units := _units_in(rows[lines[0] - 1])) is not None:
        for k, unit in units.items():
            if k < width and stem_and_unit(header[k])[1] != UNITS[unit]:
                header[k] += f" ({unit})"
        notes.append(f"Row {lines.pop(0)} gives the units.")
    while lines and _is_footer(rows, lines, header):
        cells = (text_of(cell) for cell in rows[lines[-1] - 1] if not is_blank(cell))
        notes.append(f"Left out the closing line {quoted(' '.join(cells))}.")
        lines.pop()
    if len(lines) > MAX_JOBS:
        raise InputError(f"{name} has {TOO_MANY}")
    if len(lines) * width > MOST_CELLS:
        raise InputError(f"{name} has more than {MOST_CELLS:,} cells; drop unused columns")
    body = [rows[line - 1] for line in lines]
    if set(map(len, body)) - {width}:
        for line, row in zip(lines, body):
            if not all(map(is_blank, row[width:])):
                raise InputError(
                    f"{name}, row {line}: it has {len(row)} cells under {width} headers; "
                    f"put quotes around any value that holds {quoted(delimiter)}"
                )
            row[width:], row[len(row) :] = [], [""] * (width - len(row))
    columns: list[Sequence[Any]] = [list(map(itemgetter(k), body)) for k in range(width)]
    return Table(name, header, columns, lines, delimiter, transposed, notes)


def _units_in(row: list[Any]) -> dict[int, str] | None:
    """Return the units of time by column, if a row has no number but only units or dashes."""
    if any(character.isdigit() for cell in row for character in text_of(cell)):
        return None
    units = {k: plain(cell) for k, cell in enumerate(row) if k and plain(cell) in UNITS}
    return units if units or not any(map(plain, row)) else None


def _is_footer(rows: Rows, lines: list[int], header: list[str]) -> bool:
    """A total that is not a whole job, or a remark that stands apart."""
    row = rows[lines[-1] - 1]
    cells = [cell for cell in row if not is_blank(cell)]
    if not isinstance(cells[0], str) or len(header) == 1:
        return False
    apart = len(lines) > 1 and lines[-1] > lines[-2] + 1
    if plain(cells[0]) in TOTALS:
        needed = [k for k, text in enumerate(header) if meaning(text) not in (None, "predecessors")]
        return (
            apart
            or any(k >= len(row) or is_blank(row[k]) for k in needed)
            or _adds_up(rows, lines, header)
        )
    return (
        len(cells) == 1 and (apart or cells[0].startswith("#")) and any(map(str.isalpha, cells[0]))
    )


def _adds_up(rows: Rows, lines: list[int], header: list[str]) -> bool:
    """Whether the last row's length is the sum of several others'."""
    k = next((k for k, text in enumerate(header) if meaning(text) == "processing"), 0)
    try:
        *lengths, total = (float(str(rows[line - 1][k]).replace(",", ".")) for line in lines)
    except (ValueError, IndexError):
        return False
    return len(lengths) > 1 and total > 0 and abs(sum(lengths) - total) <= 1e-9 * total


def knower(mapped: Mapping[str, str]) -> Known:
    return lambda cell: is_known(cell, mapped)


_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def guarded(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return "'" + text if _FORMULA.match(text) else text


def unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text
