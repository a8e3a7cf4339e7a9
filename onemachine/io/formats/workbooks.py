"""The sheets of an XLSX, XLS or ODS file, with its size checked before it is opened."""

import re
import zipfile
from collections.abc import Callable, Iterator
from datetime import date, datetime, time, timedelta
from io import BytesIO
from typing import Any, NamedTuple

from onemachine.io.formats.cell_metadata import CellMetadata, Place, metadata_of
from onemachine.io.formats.files import MAX_BYTES, TOO_BIG
from onemachine.io.formats.grids import Rows
from onemachine.io.text import listed, quoted
from onemachine.problem.errors import InputError

# The reader holds the whole rectangle that a sheet spans, empty cells too.
MOST_CELLS = 20_000_000
CHUNK = 2**22
_FILLED_CELL = re.compile(rb"""c\s[^<>]*?\br=["']([A-Za-z]{1,7})(\d{1,10})["'][^<>]*(?<!/)>""")
_ODS_PART = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(\s[^<>]*)?>")
_ODS_DURATION = re.compile(r"PT(\d{1,7})H(\d\d)M(\d\d(?:\.\d+)?)S")
MILLISECOND = timedelta(milliseconds=1)
_REPEATED = re.compile(rb"""number-(?:rows|columns)-repeated=["'](\d{1,18})""")


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


class Sheet(NamedTuple):
    """`place` names it in messages."""

    title: str
    place: str
    rows: Rows
    metadata: CellMetadata


def sheets(
    name: str, data: bytes, sheet: str | int | None, also: Callable[[str], Any] | None = None
) -> Iterator[Sheet]:
    """Yield each visible sheet; or the chosen one, and then those whose titles `also` accepts."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    try:
        archive = zipfile.ZipFile(BytesIO(data)) if data.startswith(b"PK") else None
        if archive is not None:
            _check_size(name, zipfile.ZipFile(BytesIO(data)))
        book = CalamineWorkbook.from_filelike(BytesIO(data))
        titles = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        if sheet is not None:
            titles = [_chosen(name, book.sheet_names, str(sheet))]
        titles += [x for x in book.sheet_names if x not in titles and also and also(x)]
        is_ods = bool(archive and "content.xml" in archive.namelist())
        for title in titles:
            cells = book.get_sheet_by_name(title, load_merged_cells=not is_ods)
            rows = cells.to_python(skip_empty_area=False, preserve_errors=True)
            errors = _take_errors(rows)
            _round_times(rows, is_ods)
            metadata = metadata_of(archive, title, _days_among_times(rows))
            metadata.broken |= errors
            metadata.merged += [] if is_ods else [(*a, *b) for a, b in cells.merged_cell_ranges]
            yield Sheet(title, f"{name}, sheet {quoted(title)}", rows, metadata)
    except (InputError, KeyboardInterrupt, GeneratorExit, MemoryError):
        raise
    except BaseException as error:  # A panic in the reader's Rust code is no Exception.
        raise InputError(
            f"{name} cannot be opened as a workbook ({str(error)[:80]}); "
            "save it again as XLSX, ODS or CSV, without a password"
        ) from None


def _take_errors(rows: Rows) -> dict[Place, str]:
    """Blank the cells that hold an error, and say what each held."""
    from python_calamine import CellError

    errors = {}
    for row, cells in enumerate(rows):
        for k, cell in enumerate(cells if CellError in map(type, cells) else ()):
            if isinstance(cell, CellError):
                errors[row, k], cells[k] = f"holds the error {cell.value}", ""
    return errors


def _round_times(rows: Rows, is_ods: bool) -> None:
    """Round to the millisecond, as a spreadsheet does: a file may store 10:00 as 09:59:59.9999998.

    An ODS file's durations of a day or more come as text.
    """
    for k, cells in enumerate(zip(*rows)):
        kinds = set(map(type, cells))
        if kinds & {datetime, time, timedelta} or (
            is_ods and any(str(x)[:2] == "PT" for x in cells)
        ):
            for row in rows:
                row[k] = _rounded(row[k], is_ods)


def _rounded(cell: Any, is_ods: bool) -> Any:
    if is_ods and isinstance(cell, str) and (match := _ODS_DURATION.fullmatch(cell)):
        cell = timedelta(hours=int(match[1]), minutes=int(match[2]), seconds=float(match[3]))
    if isinstance(cell, timedelta):
        return MILLISECOND * round(cell / MILLISECOND)
    if not isinstance(cell, datetime | time) or not cell.microsecond % 1000:
        return cell
    moment = cell if isinstance(cell, datetime) else datetime.combine(date.min, cell)
    if moment.date() < date.max:
        moment += timedelta(microseconds=round(moment.microsecond, -3) - moment.microsecond)
    if isinstance(cell, time):
        return moment.time() if moment.date() == date.min else timedelta(days=1)
    return moment if moment.time() != time() else moment.date()


def _days_among_times(rows: Rows) -> set[Place]:
    """Return the cells that come as dates, below or just after others with a time of day."""
    timed = {k for k, cells in enumerate(zip(*rows)) if datetime in map(type, cells)}
    columns = sorted(timed | {k + 1 for k in timed if k + 1 < len(rows[0])})
    return {(row, k) for row, cells in enumerate(rows) for k in columns if type(cells[k]) is date}


def _chosen(name: str, titles: list[str], sheet: str) -> str:
    for title in titles:
        if title.strip().casefold() == sheet.strip().casefold():
            return title
    if sheet.isdecimal() and 1 <= int(sheet) <= len(titles):
        return titles[int(sheet) - 1]
    raise InputError(f"{name} has no sheet {quoted(sheet)}; it has {listed(map(quoted, titles))}")


def _check_size(name: str, archive: zipfile.ZipFile) -> None:
    if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
        raise InputError(f"{name} unzips to {TOO_BIG}")
    for member in archive.infolist():
        declared = member.file_size
        # Read past the declared size: the reader will, and the declaration may be false.
        member.file_size = declared + CHUNK
        with archive.open(member) as file:
            content = file.read(declared + 1)
        if len(content) > declared:
            raise InputError(f"{name} unzips to more than it declares; save it again")
        span = _ods_span(content) if member.filename == "content.xml" else _xlsx_span(content)
        if span > MOST_CELLS:
            raise InputError(
                f"{name}: a sheet spans {span:,} cells, more than the limit of {MOST_CELLS:,}; "
                "delete stray cells far from the table, or save it as CSV"
            )


def _xlsx_span(content: bytes) -> int:
    rows, letters = 0, set()
    for match in _FILLED_CELL.finditer(content):
        rows = max(rows, int(match[2]))
        letters.add(match[1].upper())
    widths = (sum((c - 64) * 26**k for k, c in enumerate(word[::-1])) for word in letters)
    return rows * max(widths, default=0)


def _ods_span(content: bytes) -> int:
    """All sheets are loaded at once, so their spans add up."""
    total = row = column = height = width = 0
    for match in _ODS_PART.finditer(content):
        attributes: Any = match[2] or b""
        count = int(repeated[1]) if (repeated := _REPEATED.search(attributes)) else 1
        if match[1] == b"table":
            total, row, height, width = total + height * width, 0, 0, 0
        elif match[1] == b"table-row":
            row, column = row + count, 0
        else:
            column += count
            if b"value" in attributes or b"formula" in attributes:
                height, width = row, max(width, column)
    return total + height * width
