"""The tables beside the jobs: in files of their own, in sheets, or in parts of one text."""

import os
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from functools import cached_property
from itertools import islice
from typing import Any

from onemachine.io.formats import delimited, workbooks
from onemachine.io.formats.cell_metadata import CellMetadata
from onemachine.io.formats.decoding import decode
from onemachine.io.formats.files import read_bytes
from onemachine.io.formats.grids import Routine, Rows, Table, is_blank
from onemachine.io.notation.numerals import CellError
from onemachine.io.notation.zones import zone_called
from onemachine.io.request import Filter, Request
from onemachine.io.table import layout
from onemachine.io.table.selection import ask_of_machines, unwanted
from onemachine.io.table.sheets import check_cells, hidden_rows, unmerged
from onemachine.io.text import listed, quoted
from onemachine.io.vocabulary import shop_words, words
from onemachine.io.vocabulary.headers import columns_called, parts_of, role_of
from onemachine.problem.errors import InputError

Fault = Callable[[str], InputError]

SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods")
_SPACED_DATE = re.compile(r"(\w+ )?(\d\d?\.? [^\W\d]{3,}|[^\W\d]{3,} \d\d?) \d{4} *")
_HEADING = re.compile(r'\n"?\[([^\]\n]{1,40})\]"?(?:[,;\t| ]|"")*(?=\r?\n|\r?$)')


class OtherTableError(InputError):
    """A table does not have the shape that its kind needs."""


@dataclass
class Side:
    """A table whose header is yet to be found: `text`, or else `cells`."""

    name: str
    text: str = ""
    cells: Rows = field(default_factory=list)
    metadata: CellMetadata | None = None
    # The headers that `--where` found in it.
    filtered: set[str] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)
    ignore: tuple[str, ...] = ()
    # The kinds of table that the file of an option holds.
    beside: Collection[str | None] = ()
    _gone: set[int] = field(default_factory=set)

    @cached_property
    def delimiter(self) -> str:
        """The mark that most lines have. A comma beside another mark is a decimal comma."""
        lines = self.text.lstrip()[: delimited.EDGE].splitlines()[: layout.HEAD]
        lines = [re.sub(r'"[^"]*"', "", line) for line in lines]
        if not lines or not re.search("[\t;|,:/]", "".join(lines)):
            return "," if any(map(_SPACED_DATE.fullmatch, lines)) else " " * bool(lines)
        return max(",\t;|", key=lambda x: (n := sum(x in line for line in lines), n and x != ","))

    @cached_property
    def rows(self) -> Rows:
        if not self.text:
            return self.cells
        return delimited.split_text(self.name, self.text, bool, self.delimiter)[0]

    @property
    def head(self) -> list[int]:
        """The first rows that are not empty."""
        filled = (k for k, row in enumerate(self.rows) if not all(map(is_blank, row)))
        return list(islice(filled, layout.HEAD))

    def table(self, top: int, header: Sequence[str] = ()) -> Table:
        """Return what stands under the row `top`; with a `header`, that row too."""
        if not header:
            table = layout.table_under(self.name, self.rows, top, self.delimiter)
        else:
            table = layout.table_under(self.name, [[*header], *self.rows[top:]], 0, self.delimiter)
            table.lines, table.top = [line - 1 + top for line in table.lines], 0
        table.metadata, table.notes = self.metadata, self.notes
        for k in {k for text in self.ignore for k in columns_called(table.header, text)}:
            table.header[k], table.columns[k] = "", [""] * len(table.lines)
        return unmerged(table)

    def account_for(self, table: Table, used: Collection[int], request: Request) -> None:
        """Check the cells of the columns that are used, and list the others."""
        check_cells(table, dict.fromkeys(used, "times"), self._gone, request)
        picked = {k for text in self.filtered for k in columns_called(table.header, text)}
        ignored = [
            text for k, text in enumerate(table.header) if text and k not in {*used, *picked}
        ]
        if ignored:
            self.notes.append(Routine(f"Ignored in {self.name}: {listed(map(quoted, ignored))}."))

    def wanted(self, table: Table, request: Request) -> Table:
        """Apply `--where`, to the columns that there are. A row with no value there is for all."""
        machines = [text for text in table.header if role_of(text) == "machine"]
        own = {
            table.header[k] for x in request.where for k in columns_called(table.header, x.column)
        }
        where = []
        for condition in request.where:
            # "Line" may stand for "Machine", unless that has a condition of its own.
            alike = (
                machines[:1]
                if role_of(condition.column) == "machine" and not own & {*machines}
                else []
            )
            found = [table.header[k] for k in columns_called(table.header, condition.column)]
            for header in (found or alike)[:1]:
                self.filtered.add(condition.column)
                cells = map(str.casefold, table.texts(table.header.index(header)))
                if condition.equal or condition.value.casefold() in cells:
                    where.append(condition._replace(column=header))
        gone = set[int]()
        for header in dict.fromkeys(condition.column for condition in where):
            gone |= _unwanted_by(table, [x for x in where if x.column == header])
        gone |= hidden_rows(table, request.hidden_rows)
        self._gone, table = {table.lines[row] for row in gone}, table.without(gone)
        ask_of_machines(table, [table.header.index(text) for text in machines], where)
        return table


def _unwanted_by(table: Table, where: list[Filter]) -> set[int]:
    """Apply the conditions on one column. A cell may list several values, or stand for all."""
    asked, kept = {x.value.casefold() for x in where if x.equal}, set()
    for row, text in enumerate(table.texts(table.header.index(where[0].column))):
        named = {*re.split(r" *[;,/|+] *", text.casefold())}
        if (
            not text
            or words.folded(text.lower()) in shop_words.WILDCARDS
            or (len(named) > 1 and named & asked)
        ):
            kept.add(row)
    try:
        return unwanted(table, where) - kept
    except InputError:  # A machine may well have no breaks.
        if not kept:
            table.notes.append(f"{table.name} has no row for {listed(map(quoted, where))}.")
        return set(range(len(table.lines))) - kept


@dataclass
class Gathered(Table):
    """One column of cells from anywhere, each of which knows its own place."""

    faults: Sequence[Fault] = ()

    def fault(self, job: int, column: int, cause: str) -> InputError:
        return self.faults[job](cause)


def gathered(
    name: str, header: str, cells: Sequence[Any], faults: Sequence[Fault], delimiter: str = ""
) -> Gathered:
    return Gathered(name, [header], [cells], range(len(cells)), delimiter, faults=faults)


def fault_at(place: str) -> Fault:
    return lambda cause: InputError(f"{place}: {cause}")


def zone_at(place: str, text: str) -> tzinfo | None:
    try:
        return zone_called(text)
    except CellError as error:
        raise InputError(f"{place}: {error}") from None


def kind_of(title: str) -> str | None:
    """Return the kind of table that a sheet's title announces."""
    parts = [word for word in words.words_of(title) if word not in words.JOINING_WORDS]
    # "Changeovers (min)" is one, and "Shifts (old)" is not.
    stem = parts_of(title).stem if parts_of(title).unit else ""
    parts = [word for word in parts if word not in ("eur", "usd", "gbp", "chf")]
    return shop_words.TITLES.get("".join(parts)) or shop_words.TITLES.get(stem)


def ends_in(header: Iterable[Any], known: Mapping[str, str]) -> dict[str, list[int]]:
    """Return the columns whose first or last word says "from" or "to", the plainest first."""
    found: dict[str, list[tuple[int, bool, int]]] = {"from": [], "to": []}
    for k, text in enumerate(header):
        parts = words.words_of(re.sub(r"\(.*", "", text[:200])) if isinstance(text, str) else []
        first, last = (known.get(word) for word in (parts[0], parts[-1])) if parts else (None, None)
        if (end := first or last) and last in (None, end):
            found[end].append((len(parts), first is None, k))
    return {end: [k for *_, k in sorted(columns)] for end, columns in found.items()}


def is_file(given: Any) -> bool:
    if isinstance(given, str):
        return given.lower().endswith(SUFFIXES) or os.path.isfile(os.path.expanduser(given))
    return isinstance(given, os.PathLike) or hasattr(given, "read")


def from_file(source: Any, kind: str, encoding: str | None) -> Side:
    name, data = read_bytes(source)
    if not workbooks.is_workbook(data):
        text, parts = split_parts(name, decode(name, data, encoding))
        return replace(parts.get(kind) or Side(name, text), beside={*parts})
    sheets = [sheet for sheet in workbooks.sheets(name, data, None) if sheet.rows]
    kinds = {kind_of(x.title) for x in sheets}
    if len(sheets := [x for x in sheets if kind_of(x.title) == kind] or sheets) != 1:
        title = kind.replace("_", " ")
        raise InputError(f'{name} has no single sheet of {title}; call one "{title.capitalize()}"')
    return replace(from_sheet(sheets[0]), beside=kinds)


def from_sheet(sheet: workbooks.Sheet) -> Side:
    return Side(sheet.place, cells=sheet.rows, metadata=sheet.metadata)


def split_parts(name: str, text: str) -> tuple[str, dict[str, Side]]:
    """Return the jobs' text, and the tables that follow it under lines such as "[Shifts]"."""
    found = [
        match
        for match in (_HEADING.finditer(text) if "[" in text else ())
        if kind_of(match[1]) and not text.count('"', 0, match.start()) % 2
    ]
    parts: dict[str, Side] = {}
    for match, end in zip(found, [*(x.start() for x in found[1:]), len(text)]):
        above = "\n" * text.count("\n", 0, match.end())  # Rows count from the top of the file.
        side = Side(f"{name}, part [{match[1]}]", above + text[match.end() : end])
        if parts.setdefault(str(kind_of(match[1])), side) is not side:
            raise InputError(f"{name} has the part [{match[1]}] twice; join the two")
    return text[: found[0].start()] if found else text, parts
