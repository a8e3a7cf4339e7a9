"""A table's numeric columns, cell by cell: plain numbers, durations, times of day and dates."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from onemachine.io.formats.grids import Table, Wholes, is_blank, text_of
from onemachine.io.notation.dates import ORDERS, Dates, at_time
from onemachine.io.notation.numerals import (
    MARKS,
    SECONDS,
    CellError,
    amount_in,
    clock_in,
    decimal_mark,
    read_number,
    seconds_in,
    tidy,
)
from onemachine.io.notation.zones import in_zone, zone_in_header
from onemachine.io.request import Style
from onemachine.io.text import quoted
from onemachine.io.values.numeric_dates import Setting, numeric_dates, respelt
from onemachine.io.vocabulary import words
from onemachine.io.vocabulary.headers import parts_of
from onemachine.io.vocabulary.languages import unit_named
from onemachine.problem import fields
from onemachine.problem.errors import InputError

# "until" is the end of a shift or a break.
MOMENTS = (*fields.MOMENTS, "start", "material", "until")
ENDS = tuple(field.name for field in fields.JOB_FIELDS if field.is_end)
# Columns that are no times.
COUNTS = (*fields.WEIGHTS, "rank", "quantity", "ordered", "open", "done", "cavities")
MAY_BE_BLANK = tuple(field.name for field in fields.JOB_FIELDS if field.blank)
MAY_BE_BLANK += ("material", "until", "ordered", "open", "done", "cavities", "fixed_time")
MAY_BE_BLANK += ("remaining",)
# Systems that insist on a date write one from these years for "none".
NEVER_FROM, ALWAYS_UNTIL = 2200, 1900
_SIMPLE = {mark: re.compile(rf"[0-9+\-{mark} ]*") for mark in ".,"}
_UNIT_OR_COLON = re.compile(r":|[^\W\d_e]")
_DAY = re.compile(r"[0-9]+[-./][0-9]+[-./][0-9]+")
_STAMP = re.compile(rf"({_DAY.pattern})[ T]((?:[01][0-9]|2[0-3])(?::[0-5][0-9]){{1,2}})")
_LETTER_J = re.compile(r"(?i)\d ?j\b")
# Lengths of work, for which a day may be shorter than 24 hours.
WORK = (*fields.LENGTHS, "fixed_time", "remaining")
EXACT_FLOAT = 10**9


class Seconds(NamedTuple):
    amount: Decimal

    @staticmethod
    def of(number: Any, unit: str, sizes: dict[str, Any] = SECONDS) -> "Seconds":
        return Seconds(Decimal(str(number)) * sizes[unit])


class Clock(Seconds):
    """A time of day, from midnight."""


class Quantities:
    """Reads some columns together: one cell can settle the decimal mark or date order for all.

    `used` gives each field's column, and under "due time" and the like a column of times of day
    for its dates. `start` is the value of --start, and `near` a date close to the table's.

    Attributes
    ----------
    values
        For each field: an array of plain numbers, or a list of numbers, `Seconds`, dates and None.
    units
        The unit of each field's plain numbers, where it is known.
    measures
        For a quantity whose cells are written as "2 t", the unit in each.
    """

    def __init__(
        self,
        table: Table,
        used: Mapping[str, int],
        style: Style,
        start: Any = None,
        near: date | None = None,
    ) -> None:
        self.table, self.style = table, style
        self.used = {field: k for field, k in used.items() if not field.endswith(" time")}
        self.unit_columns: dict[str, int] = {}
        self._faults: dict[str, Callable[[int, str], InputError]] = {}
        self._parts = {field: parts_of(table.header[k]) for field, k in self.used.items()}
        self.units = {field: self._unit(field) for field in (*self.used, "start")}
        with suppress(CellError):
            near = near or Dates([start], style.date_order).near
        cells, start = self._cells(start, near)
        self.measures: dict[str, list[str]] = {}
        for field in cells.keys() & {"quantity", "open", "done"} if "quantity" in cells else ():
            if any(amount_in(cell)[1] for cell in cells[field][:1000]):
                amounts = list(map(amount_in, cells[field]))
                cells[field], self.measures[field] = map(list, zip(*amounts))
        quick = {field: _whole_array(column) for field, column in cells.items()}
        marked = chain(*(column for field, column in cells.items() if quick[field] is None))
        self.mark = MARKS.get(style.decimal or "") or decimal_mark(marked, table.delimiter)
        for field, column in cells.items():
            if quick[field] is None:
                quick[field] = _float_array(column, self.mark)
        texts = chain(*(cells[f] for f in cells if f in MOMENTS and quick[f] is None))
        stated = (x for part in self._parts.values() for x in part.patterns if x in ORDERS)
        self.dates = Dates(_distinct(texts), style.date_order or next(stated, None), near)
        self.values: dict[str, Any] = {
            field: self._parsed(field, cells[field]) if array is None else array
            for field, array in quick.items()
        }
        for field in self.used:
            if f"{field} time" in used:
                self._add_times(field, used[f"{field} time"])
        if start is not None:
            try:
                self.values["start"] = [self._parse(start, "start")]
            except CellError as error:
                raise InputError(f"--start: {error}") from None
        for doubt in self.dates.doubts:
            table.ask(doubt, "dates")
        table.notes += self.dates.notes

    def add(
        self,
        field: str,
        values: list[Any],
        unit: str | None,
        fault: Callable[[int, str], InputError],
    ) -> None:
        """Take in times from outside the table, so that they get its scale."""
        self.values[field], self.units[field], self._faults[field] = values, unit, fault

    def fault(self, field: str, job: int, cause: str) -> InputError:
        if field in self._faults:
            return self._faults[field](job, cause)
        if field not in self.used:
            return InputError(f"--start: {cause}")
        shown = quoted(self.table.columns[self.used[field]][job])
        return self.table.fault(job, self.used[field], f"{shown} {cause}")

    def _unit(self, field: str) -> str | None:
        if field in COUNTS:
            return None
        if (parts := self._parts.get(field)) and len(parts.remark) == 1:
            return parts.unit or unit_named(parts.remark[0]) or self.default_unit
        return self.default_unit

    @property
    def default_unit(self) -> str | None:
        return words.UNITS.get(self.style.unit or "")

    def _cells(self, start: Any, near: date | None) -> tuple[dict[str, Sequence[Any]], Any]:
        """Return each field's cells and the start, with dates that look like numbers spelt out."""
        cells = {field: self.table.columns[k] for field, k in self.used.items()}
        if "processing" not in cells:  # A plan's numbers are in its jobs' unit.
            return cells, start
        moments = {field: k for field, k in self.used.items() if field in MOMENTS}
        firsts = [next((x for x in cells[f] if not is_blank(x)), None) for f in moments]
        lengths, unit = cells.get("processing", ()), self.units.get("processing")
        timed = bool(unit) or any(_UNIT_OR_COLON.search(text_of(x)) for x in lengths[:1])
        dated = bool(near or Dates(_distinct(firsts), None).near)
        found, forms = numeric_dates(self.table, moments, Setting(lengths, unit, timed, dated))
        return cells | found, respelt(start, forms)

    def _parsed(self, field: str, cells: Sequence[Any]) -> list[Any]:
        if field in MAY_BE_BLANK and all(cell == "" for cell in cells):
            return [None] * len(cells)
        seen, days = dict[str, Any](), dict[str, Any]()
        values = []
        try:
            for cell in cells:
                if not isinstance(cell, str):
                    values.append(self._parse(cell, field))
                elif cell.isdecimal() and len(cell) < 19:
                    values.append(int(cell))
                else:
                    if cell not in seen:
                        found = self._stamp(cell, field, days)
                        if not found and field in MOMENTS and _DAY.fullmatch(cell):
                            found = self._day(cell, field)
                        seen[cell] = found or self._parse(cell, field)
                    values.append(seen[cell])
        except CellError as error:
            raise self.table.fault(len(values), self.used[field], str(error)) from None
        return values

    def _stamp(self, cell: str, field: str, days: dict[str, Any]) -> datetime | None:
        """Read the commonest moments quickly: a day, which `days` remembers, and then 14:30."""
        if field not in MOMENTS or not (match := _STAMP.fullmatch(cell)):
            return None
        text, clock = match.groups()
        if text not in days:
            days[text] = self._day(text, field)
        day = days[text]
        return datetime.combine(day, time.fromisoformat(clock)) if type(day) is date else None

    def _day(self, text: str, field: str) -> Any:
        try:
            day = self.dates.plain_day(text)
            if day and 1970 < day.year < NEVER_FROM:
                return self._in_headers_zone(day, field)
            return self._parse(text, field)
        except CellError:  # The whole cell is read next, and its fault reported.
            return None

    def _parse(self, cell: Any, field: str) -> Any:
        value = tidy(cell) if isinstance(cell, str) else cell
        if field in MAY_BE_BLANK and _says_none(value, field):
            return None
        if is_blank(cell):
            raise CellError("the cell is empty; fill it in, or remove the job")
        if isinstance(value, str) and (found := read_number(value, self.mark)) is not None:
            return found
        if isinstance(value, int | float | Decimal) and not isinstance(value, bool):
            if isinstance(value, int) or math.isfinite(value):
                return value
        elif field not in COUNTS and (when := self._time(value, field)) is not None:
            return None if isinstance(when, date) and _stands_for_none(when, field) else when
        kind = "" if field in COUNTS else " or a date" if field in MOMENTS else " or a duration"
        raise CellError(f"{quoted(cell)} is not a number{kind}; correct the cell")

    def _time(self, value: Any, field: str) -> date | Seconds | None:
        if field in self._parts and "mm:ss" in self._parts[field].patterns:
            value = _as_minutes(value)
        elif isinstance(value, date) and self._is_overflow(value, field):
            value = _past_a_day(value)
        elif field in MOMENTS:
            if (when := self.dates.read(value, last=field in ENDS)) is not None:
                return self._in_headers_zone(when, field)
            if (clock := clock_in(value)) is not None:
                # Under "Due (h)", 1:30 is an hour and a half.
                counted = field in self._parts and self._parts[field].unit
                return Seconds(clock) if counted else Clock(clock)
        if isinstance(value, str) and _LETTER_J.search(value) and not self._is_french(field):
            raise CellError(f'in {quoted(value)}, "j" could be days or hours; write "days" or "h"')
        seconds = seconds_in(value, self.mark, self.sizes(field))
        return None if seconds is None else Seconds(seconds)

    def sizes(self, field: str) -> dict[str, Any]:
        """Return the seconds in each unit. A week of work has five days, unless they are whole."""
        hours = Decimal(str(self.style.day_hours or 24))
        if hours == 24 or field not in WORK:
            return SECONDS
        return SECONDS | {"days": hours * 3600, "weeks": 5 * hours * 3600}

    def _is_french(self, field: str) -> bool:
        return field in self._parts and self._parts[field].stem.startswith(words.FRENCH)

    def _in_headers_zone(self, when: date, field: str) -> date:
        """Heed a zone that the header gives, as "Due (UTC)" does."""
        is_bare = field in self.used and getattr(when, "tzinfo", None) is None
        zone = zone_in_header(self.table.header[self.used[field]]) if is_bare else None
        return in_zone(when, zone) if zone else when

    def _is_overflow(self, day: date, field: str) -> bool:
        """A workbook's h:mm cell of over 24 hours comes as a date just after its epoch."""
        return day.year in (1900, 1904) and (field not in MOMENTS or self.dates.near is None)

    def _add_times(self, field: str, column: int) -> None:
        values = self.values[field] = list(self.values[field])
        for job, cell in enumerate(self.table.columns[column]):
            if is_blank(cell) or values[job] is None:
                continue
            if not isinstance(values[job], date):
                raise self.fault(field, job, "is not a date, but has a time of day; correct it")
            text = f"{cell:.2f}" if isinstance(cell, float) and cell < 25 else text_of(cell)
            try:
                values[job] = at_time(values[job], tidy(text).lower())
            except CellError as error:
                raise self.table.fault(job, column, str(error)) from None
            if values[job] is None:
                cause = f"{quoted(cell)} is not a time of day; write it as 14:30"
                raise self.table.fault(job, column, cause)


def as_list(values: Any) -> list[Any]:
    return values if isinstance(values, list) else values.tolist()


def _distinct(cells: Any) -> Any:
    """Return the cells that could be dates, each once, and without a plain time of day."""
    texts = (cell for cell in cells if isinstance(cell, str | date))
    texts = (m[1] if isinstance(x, str) and (m := _STAMP.fullmatch(x)) else x for x in texts)
    return (x for x in dict.fromkeys(texts) if not (isinstance(x, str) and x.isdecimal()))


def _says_none(value: Any, field: str) -> bool:
    if isinstance(value, str):
        return value.lower() in (*words.NOTHING, *words.NO_DATE, *words.NEVER * (field in ENDS))
    return value is None or (field in ENDS and isinstance(value, float) and value == math.inf)


def _stands_for_none(day: date, field: str) -> bool:
    return (
        day.year >= NEVER_FROM
        if field in ENDS
        else field in ("release", "material") and day.year <= ALWAYS_UNTIL
    )


def _as_minutes(value: Any) -> Any:
    """Read 90:00 under "mm:ss". A workbook's own times are right as they are."""
    if isinstance(value, str) and (match := re.fullmatch(r"(\d+):([0-5]\d(?:[.,]\d+)?)", value)):
        return f"{int(match[1]) // 60}:{int(match[1]) % 60:02}:{match[2]}"
    return value


def _past_a_day(day: date) -> timedelta:
    moment = day if isinstance(day, datetime) else datetime.combine(day, time())
    # Spreadsheets count a 29 February 1900.
    epoch = datetime(1904, 1, 1) if day.year == 1904 else datetime(1899, 12, 31 - (day.month > 2))
    return moment.replace(tzinfo=None) - epoch


def _whole_array(cells: Sequence[Any]) -> Any:
    """Read a column of whole numbers at array speed; None if any cell needs care."""
    if isinstance(cells, Wholes):
        return cells.array
    with suppress(TypeError, ValueError, OverflowError):
        if "_" not in "".join(cells):
            return np.fromiter(map(int, cells), np.int64, len(cells))
    return None


def _float_array(cells: Sequence[Any], mark: str | None) -> Any:
    """Like `_whole_array`, for floats and for decimals that a float holds to the sixth place."""
    try:
        if set(map(type, cells)) == {float}:
            return array if np.isfinite(array := np.array(cells)).all() else None
        if mark is not None and _SIMPLE[mark].fullmatch("".join(cells)):
            texts = cells if mark == "." else (cell.replace(",", ".") for cell in cells)
            array = np.fromiter(map(float, texts), float, len(cells))
            return array if np.abs(array).max() < EXACT_FLOAT else None
    except (TypeError, ValueError):
        pass
    return None
