"""Rows of cells from delimited text."""

import csv
import re
import warnings
from collections.abc import Callable, Sequence
from io import BytesIO, TextIOWrapper
from itertools import islice
from typing import Any

import numpy as np

from onemachine.io.formats.grids import HEAD, TOO_MANY, Known, Rows, Table, Wholes
from onemachine.io.vocabulary.headers import meaning
from onemachine.problem.errors import InputError
from onemachine.problem.instance import MAX_JOBS

DELIMITERS = (",", ";", "\t", "|", " ")
# This many characters at each end of a long text are read row by row.
EDGE = 50_000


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
    head = text[:EDGE]

    def merit(candidate: str) -> tuple[int, bool, int]:
        try:
            rows = list(islice(_reader(head, candidate), HEAD))
        except csv.Error:
            return -1, False, 0
        rows = [row for row in rows if len(row) > 1]
        if candidate == " ":  # "Due (h);Machine" is not two headers with a space between them.
            rows = [[x if not re.search(r"\)[,;|]", x) else "" for x in row] for row in rows]
        across = max((sum(map(known, row)) for row in rows), default=0)
        down = sum(known(row[0]) for row in rows)
        return max(across, down) * (max(across, down) > 1), candidate != " ", len(rows)

    if not delimiter:
        delimiter, other = sorted(DELIMITERS, key=merit, reverse=True)[:2]
        if delimiter == " " and merit(other)[0] > 0 and not _needs_spaces(head, other, known):
            delimiter = other
    reader = _reader(text, delimiter)
    try:
        return list(reader), delimiter
    except csv.Error as error:
        raise InputError(f"{name}, row {reader.line_num}: {error}; check its quotes") from None


def _needs_spaces(head: str, delimiter: str, known: Known) -> bool:
    """Whether a cell holds several headers, as "p d" does and "Hard deadline" does not."""
    header = max(islice(_reader(head, delimiter), HEAD), key=lambda row: sum(map(known, row)))
    return any(" " in x.strip() and not known(x) and all(map(known, x.split())) for x in header)


def _reader(text: str, delimiter: str) -> Any:
    if delimiter == " ":
        text = re.sub(r"(?m)^ +", "", text.replace("\t", " "))
    lines = TextIOWrapper(
        BytesIO(text.encode()), "utf-8", newline=""
    )  # StringIO takes 4 times as much.
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=not _indents(text, delimiter))


def _indents(text: str, delimiter: str) -> bool:
    """Whether spaces before a name may show an outline. In a header they are padding."""
    first, _, rest = text[:EDGE].partition("\n")
    is_padded = delimiter == " " or f"{delimiter} " in first
    gap = f"(?m)(?:^|{re.escape(delimiter)}) +"
    return not is_padded and bool(re.search(rf"{gap}[^\W\d]", rest)) and ' "' not in text


def long_table(
    name: str, text: str, known: Known, mark: str | None, find: Callable[[Rows, str], Table | None]
) -> Table | None:
    """Read a long text with NumPy, four times as fast; None if it is short or irregular.

    Titles, units and closing remarks are at the ends, so `find` gets only those.
    """
    begin, end = text.find("\n", EDGE) + 1, text.rfind("\n", 0, -EDGE) + 1
    if not 0 < begin < end or text.count('"', 0, begin) % 2 or text.count("\n", 0, begin) < HEAD:
        return None
    (head, mark), middle = split_text(name, text[:begin], known, mark), text[begin:end]
    try:
        table = find([*head, *_reader(text[end:], mark)], mark)
        if table is None or table.transposed or len(head) not in table.lines or ' "' in middle:
            return None
        kinds = list(map(_kind, table.header, table.columns))
        file, fields = BytesIO(middle.encode()), [("", kind) for kind in kinds]
        with warnings.catch_warnings(action="error"):  # Old NumPy only warns as it cuts 1.5 to 1.
            cells = np.loadtxt(
                file, fields, None, mark, quotechar='"', encoding="utf-8", unpack=True
            )
    except (ValueError, Warning, csv.Error):
        return None
    at, count = table.lines.index(len(head)) + 1, middle.count("\n")
    if np.int64 not in kinds or len(cells[0]) != count:  # A row may be empty, or the header again.
        return None
    columns = (np.insert(np.array(x, y.dtype), at, y) for x, y in zip(table.columns, cells))
    table.columns = [x.tolist() if x.dtype == object else Wholes(x) for x in columns]
    below = (line + count for line in table.lines[at:])
    table.lines = [*table.lines[:at], *range(len(head) + 1, len(head) + 1 + count), *below]
    return table


def _kind(header: str, cells: Sequence[str]) -> type:
    is_whole = all(re.fullmatch("0|-?[1-9][0-9]{0,17}", cell) for cell in cells)
    return (
        np.int64 if is_whole and meaning(header) not in (None, "name", "predecessors") else object
    )
