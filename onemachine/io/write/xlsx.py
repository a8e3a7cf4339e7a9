"""Columns as an XLSX workbook. Text stays text, and nothing is cut off."""

import re
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from io import BytesIO
from typing import Any

from onemachine.io.formats.files import PathLike
from onemachine.io.notation.numerals import number
from onemachine.io.text import shown
from onemachine.problem.errors import InputError

Columns = list[tuple[str, Sequence[Any]]]

SHEET_ROWS, SHEET_COLUMNS, CELL_CHARACTERS, SHEET_DIGITS = 1_048_576, 16_384, 32_767, 15
_PLAIN_NUMBER = re.compile(r"-?(?:0|[1-9]\d{0,8})(?:[.,]\d{0,5}[1-9])?")
_OVERLAP = re.compile(r"(?:_x[0-9a-fA-F]{4}){2}_")


def cell_text(cell: Any, mark: str = ".") -> str:
    if isinstance(cell, Decimal | float):
        return (f"{cell:f}" if isinstance(cell, Decimal) else shown(cell)).replace(".", mark)
    return shown(cell)


def workbook(path: PathLike, sheets: dict[str, Columns], mark: str) -> bytes:
    import xlsxwriter

    file = BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        for title, columns in sheets.items():
            _add_sheet(path, book, title, columns, mark)
    return file.getvalue()


def _add_sheet(path: PathLike, book: Any, title: str, columns: Columns, mark: str) -> None:
    if (n := len(columns[0][1])) >= SHEET_ROWS:
        raise InputError(
            f"{path}: a sheet holds at most {SHEET_ROWS - 1:,} jobs; write CSV instead"
        )
    if len(columns) > SHEET_COLUMNS:
        raise InputError(
            f"{path}: a sheet holds at most {SHEET_COLUMNS:,} columns, and there are "
            f"{len(columns):,}; write CSV instead"
        )
    sheet, bold = book.add_worksheet(title), book.add_format({"bold": True})
    patterns = {
        datetime: "yyyy-mm-dd hh:mm",
        date: "yyyy-mm-dd",
        time: "h:mm",
        timedelta: "[h]:mm",
    }
    formats = {kind: book.add_format({"num_format": text}) for kind, text in patterns.items()}
    for k, (name, cells) in enumerate(columns):
        _write_text(path, sheet, 0, k, name, bold)
        sheet.set_column(k, k, min(max(len(cell_text(x)) for x in (name, *cells[:100])) + 3, 50))
        for row, cell in enumerate(cells, 1):
            cell = _typed(cell, mark)
            if type(cell) in formats:
                sheet.write_datetime(row, k, cell, formats[type(cell)])
            elif isinstance(cell, bool):
                sheet.write_boolean(row, k, cell)
            elif not isinstance(cell, str):
                sheet.write_number(row, k, cell)
            elif cell:
                _write_text(path, sheet, row, k, cell)
    sheet.freeze_panes(1, 0)
    if title == "Jobs":
        sheet.autofilter(0, 0, n, len(columns) - 1)


def _write_text(path: PathLike, sheet: Any, row: int, column: int, text: str, *style: Any) -> None:
    if len(text) > CELL_CHARACTERS:
        raise InputError(
            f"{path}: a cell has over {CELL_CHARACTERS:,} characters; write CSV instead"
        )
    # XlsxWriter can take <r>…</r> for its own markup, and fails to guard escapes that overlap, as
    # in _x0041_x0042_. A text in pieces is safe from both.
    if (text.startswith("<r>") and text.endswith("</r>")) or _OVERLAP.search(text):
        pieces = filter(None, re.split("(_|^<|>$)", text))
        sheet.write_rich_string(row, column, *pieces, *style)
    else:
        sheet.write_string(row, column, text, *style)


def _typed(cell: Any, mark: str) -> Any:
    """Return a number or date where a sheet holds it exactly, and otherwise text."""
    if isinstance(cell, str):
        is_number = _PLAIN_NUMBER.fullmatch(cell)
        value = number(cell, mark) if is_number else None
        return value if value is not None and cell_text(value, mark) == cell else cell
    if isinstance(cell, int | Decimal) and len(cell_text(cell)) <= SHEET_DIGITS:
        return cell
    if isinstance(cell, float) and abs(cell) < 1e300:
        return cell
    if getattr(cell, "tzinfo", None):
        return cell_text(cell)  # A sheet's own dates have no time zone.
    if type(cell) in (time, timedelta) or (type(cell) in (date, datetime) and cell.year > 1900):
        return cell
    return cell_text(cell)
