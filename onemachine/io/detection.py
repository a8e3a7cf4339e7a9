"""Find out what kind of file this is, and hand its table to the one reader."""

import re
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from onemachine.io import setup_sets
from onemachine.io.formats import delimited, documents, grids, workbooks
from onemachine.io.formats.benchmarks import bare_tables, has_count, is_bare, orlib_tables
from onemachine.io.formats.decoding import decode
from onemachine.io.formats.files import read_bytes
from onemachine.io.formats.grids import Known, Rows, Table
from onemachine.io.jobs import own_instance, to_instance
from onemachine.io.questions import trust
from onemachine.io.request import Request, make_request
from onemachine.io.shop.assembly import NONE
from onemachine.io.shop.side_tables import Side, from_sheet, is_file, kind_of, split_parts
from onemachine.io.table import layout
from onemachine.io.text import listed, quoted
from onemachine.io.vocabulary.headers import columns_called
from onemachine.io.vocabulary.shop_words import SHEET_SUSPECTS, TITLES
from onemachine.io.vocabulary.words import words_of
from onemachine.problem.errors import InputError, unknown
from onemachine.problem.fields import FIELDS
from onemachine.problem.instance import Instance

FORMATS = ("csv", "tsv", "xlsx", "xls", "ods", "json", "rows", "orlib", *setup_sets.READERS)


def instances_in(
    source: Any,
    format: str | None = None,
    sheet: str | int | None = None,
    jobs: int | None = None,
    encoding: str | None = None,
    **options: Any,
) -> tuple[str, list[Callable[[], Instance]]]:
    """Return the file's name, and for each of its instances a function that reads it."""
    if format is not None and format not in FORMATS:
        raise unknown("format", format, FORMATS)
    request, (name, data) = make_request(encoding=encoding, **options), read_bytes(source)
    known = layout.knower(request.mapped)
    if workbooks.is_workbook(data):
        table, sides = _workbook(name, data, sheet, known, request)
        _trust_if_written(table.header)
        return name, [partial(to_instance, table, request, sides)]
    if sheet is not None or format in ("xlsx", "xls", "ods"):
        raise InputError(f"{name} is not a workbook; leave out --sheet and --format")
    text = decode(name, data, encoding)
    if text.startswith("```"):  # A table copied from a chat may still have its code fence.
        text = re.sub(r"(?m)^```\w*[ \t]*(?=\r?$)", "", text)
    if not text or text.isspace():
        raise InputError(f"{name} is empty; it needs a header and a row for each job")
    if format is None and jobs is None and not request.in_order:
        format = setup_sets.detected(text)
    if format in setup_sets.READERS:
        return name, [partial(setup_sets.read_set, name, text, str(format), request)]
    if format == "json" or (format is None and is_json(name, text)):
        document = documents.load(name, text)
        table = documents.to_table(name, document)
        reader = own_instance if documents.is_own(document, table) else to_instance
        return name, [partial(reader, table, request, **documents.stated_in(name, document))]
    text, sides = split_parts(name, text)
    delimited.refuse_long(name, text)
    if format == "orlib" or (
        format is None and jobs is not None and is_bare(text) and not request.in_order
    ):
        tables = orlib_tables(name, text, jobs)
    elif format == "rows" or is_bare(text) or (request.in_order and has_count(text)):
        tables = bare_tables(name, text, request.in_order)
    else:
        table = _text_table(name, text, known, request, "\t" if format == "tsv" else None)
        _trust_if_written(table.header if "\r\n" in text[:1000] else [])
        tables = [lambda: table]
    return name, [
        partial(lambda make: to_instance(make(), request, sides), make) for make in tables
    ]


def _trust_if_written(header: list[str]) -> None:
    """A table as `write_instance` writes one must read back, whatever its numbers look like."""
    own = {*FIELDS, "job", "predecessors", "hard_deadline", "machine_start"}
    if header[:1] == ["job"] and {x.partition(" (")[0].replace(" ", "_") for x in header} <= own:
        trust("totals", "lags", "numbers")


def _text_table(name: str, text: str, known: Known, request: Request, mark: str | None) -> Table:
    def find(rows: Rows, delimiter: str) -> Table | None:
        return _table_in(name, rows, known, request, delimiter)

    if table := delimited.long_table(name, text, known, mark, find):
        return table
    rows, delimiter = delimited.split_text(name, text, known, mark)
    return find(rows, delimiter) or _no_header(name, rows)


def is_json(name: str, text: str) -> bool:
    opening = "".join(text[:1000].split())[:2]
    return opening in ('{"', "[{", "{}", "[]") or name.lower().endswith(".json")


def _table_in(
    name: str, rows: Rows, known: Known, request: Request, delimiter: str = ""
) -> Table | None:
    if not request.in_order:
        return layout.find_table(name, rows, known, delimiter)
    top = next((k for k, row in enumerate(rows) if not all(map(grids.is_blank, row))), None)
    if top is None:
        return None
    table = layout.find_table(name, rows, known, delimiter)
    if table is not None and sum(map(known, table.header)) > 1:
        return table
    if not any(character.isdigit() for character in "".join(map(grids.text_of, rows[top]))):
        return layout.table_under(name, rows, top, delimiter)
    width = max(len(rows[top]), len(request.in_order))
    header = [*request.in_order, *[""] * width][:width]
    table = layout.table_under(name, [header, *rows], 0, delimiter)
    table.lines, table.top = [line - 1 for line in table.lines], 0
    return table


def _no_header(name: str, rows: Rows) -> Table:
    first = next((row for row in rows if not all(map(grids.is_blank, row))), [])
    begins = f" (it begins with {listed(map(quoted, first), 6)})" if first else ""
    raise InputError(
        f"{name} has no header that says which column is which{begins}; name the columns, as in "
        '--column processing="HEADER" --column due="HEADER", or list them, as in --columns r,p,d'
    )


def _workbook(
    name: str, data: bytes, sheet: str | int | None, known: Known, request: Request
) -> tuple[Table, dict[str, Side]]:
    """Return the jobs, and the shop's other tables by their kind."""
    every = list(workbooks.sheets(name, data, sheet, kind_of))
    jobs = every[:1] if sheet is not None else [x for x in every if not _is_side(x, known)]
    if any(kind_of(x.title) is None and _has_header(x, known) for x in jobs):
        jobs = [x for x in jobs if kind_of(x.title) != "products"]
    holds_jobs = any(known(cell) for x in jobs for row in x.rows[: layout.HEAD] for cell in row)
    table = sheet_table(
        name, jobs if holds_jobs or request.in_order or sheet is not None else every, known, request
    )
    sides: dict[str, Side] = {}
    for other in every:
        if other.place != table.name and _is_for_a_column(other.title, table.header):
            sides[f"changeovers {other.title}"] = from_sheet(other)
        elif other.place != table.name and (kind := kind_of(other.title)):
            if kind in sides:
                table.ask(
                    f"a second sheet of {kind}, {quoted(other.title)}, is left out; join the two",
                    "sheets",
                )
            sides.setdefault(kind, from_sheet(other))
        elif other.place != table.name and other.rows and _may_hold_hours(other.title, request):
            table.ask(
                f"the sheet {quoted(other.title)} is left out; to use it, call it "
                '"Shifts" or "Breaks"',
                "sheets",
            )
    return table, sides


def _is_for_a_column(title: str, header: list[str]) -> bool:
    """Whether a sheet has a title such as "Mould changeovers"."""
    rest = [word for word in words_of(title) if TITLES.get(word) != "changeovers"]
    return 0 < len(rest) < len(words_of(title)) and bool(columns_called(header, " ".join(rest)))


def _may_hold_hours(title: str, request: Request) -> bool:
    """Whether a sheet's title speaks of shifts or breaks, and no option gives all of those."""
    breaks = request.shop.get("breaks")
    entries = breaks if isinstance(breaks, list | tuple) else [breaks]
    is_given = {
        "shifts": "shifts" in request.shop,
        "breaks": any(is_file(x) or (isinstance(x, str) and x.lower() == NONE) for x in entries),
    }
    kinds = [kind for kind, pattern in SHEET_SUSPECTS.items() if re.search(pattern, title.lower())]
    return "(" not in title and not all(is_given[kind] for kind in kinds)


def _is_side(sheet: workbooks.Sheet, known: Known) -> bool:
    """A sheet called "Machine" or "Products" may well hold the jobs."""
    if (kind := kind_of(sheet.title)) in ("machine", "products"):
        return not _has_header(sheet, known)
    return kind is not None or sheet.title == "Changes"


def _has_header(sheet: workbooks.Sheet, known: Known) -> bool:
    return any(sum(map(known, row)) > 1 for row in sheet.rows[: layout.HEAD])


def sheet_table(
    name: str, sheets: Iterable[workbooks.Sheet], known: Known, request: Request
) -> Table:
    """Return the table of the only sheet that has a table of jobs."""
    found: list[Table] = []
    first: Rows = []
    for _, place, rows, metadata in sheets:
        first = first or rows
        if (table := _table_in(place, rows, known, request)) is not None:
            table.metadata = metadata
            found.append(table)
    if len(found) > 1:
        found = [
            table for table in found if table.lines and sum(map(known, table.header)) > 1
        ] or found
    if len(found) > 1:
        titles = listed(table.name.removeprefix(f"{name}, sheet ") for table in found)
        raise InputError(f"{name} has jobs in the sheets {titles}; choose one with --sheet")
    return found[0] if found else _no_header(name, first)
