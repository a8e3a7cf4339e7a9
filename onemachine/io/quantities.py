"""A table's numeric columns on one scale: plain numbers, or times in one unit from an origin."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta, timezone
from decimal import Decimal
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from onemachine.io.dates import DAY, ORDERS, date_orders, moment
from onemachine.io.grids import Table, is_blank
from onemachine.io.headers import UNITS, stem_and_unit
from onemachine.io.numerals import MARKS, CellError, decimal_mark, read_number, seconds_in, tidy
from onemachine.io.text import quoted
from onemachine.problem.calendar import UNIT_SECONDS, Calendar
from onemachine.problem.errors import InputError, unknown

MOMENTS = ("release", "due", "start")
_SIMPLE = {mark: re.compile(rf"[0-9+\-{mark} ]*") for mark in ".,"}
# The years 2000 to 2099, as spreadsheets count days.
SERIALS = (36_526, 73_050)
EXACT_FLOAT = 10**9


class Seconds(NamedTuple):
    amount: Decimal


@dataclass(frozen=True)
class Style:
    """What the user has said about how the numbers and dates are written."""

    unit: str | None = None
    date_order: str | None = None
    decimal: str | None = None

    def __post_init__(self) -> None:
        choices = {"unit": UNITS, "date_order": ORDERS, "decimal": MARKS}
        for name, known in choices.items():
            if (value := getattr(self, name)) is not None and value not in list(known):
                raise unknown(
                    name.replace("_", " "), value, UNIT_SECONDS if name == "unit" else known
                )


class Quantities:
    """Reads some columns together: one cell can settle the decimal mark or date order for all.

    Attributes
    ----------
    values
        For each field: an array of plain numbers, or a list of numbers, `Seconds` and dates.
    """

    def __init__(self, table: Table, used: Mapping[str, int], style: Style) -> None:
        self.table, self.used, self.style = table, dict(used), style
        cells = {field: table.columns[k] for field, k in used.items()}
        quick = {field: _whole_array(column) for field, column in cells.items()}
        marked = chain(*(column for field, column in cells.items() if quick[field] is None))
        self.mark = MARKS.get(style.decimal or "") or decimal_mark(marked, table.delimiter)
        for field, column in cells.items():
            if quick[field] is None:
                quick[field] = _float_array(column, self.mark)
        others = chain(*(column for field, column in cells.items() if quick[field] is None))
        self.orders = (style.date_order,) if style.date_order else date_orders(others)
        self.values: dict[str, Any] = {
            field: list(self._parsed(field)) if array is None else array
            for field, array in quick.items()
        }

    def _parsed(self, field: str) -> Iterator[Any]:
        seen: dict[str, Any] = {}
        for job, cell in enumerate(self.table.columns[self.used[field]]):
            try:
                if not isinstance(cell, str):
                    yield self.parse(cell, field)
                    continue
                if cell not in seen:
                    seen[cell] = self.parse(cell, field)
                yield seen[cell]
            except CellError as error:
                raise self.table.fault(job, self.used[field], str(error)) from None

    def parse(self, cell: Any, field: str) -> Any:
        if is_blank(cell):
            raise CellError("the cell is empty; fill it in, or remove the job")
        value = tidy(cell) if isinstance(cell, str) else cell
        if isinstance(value, str) and (found := read_number(value, self.mark)) is not None:
            return found
        if isinstance(value, int | float | Decimal) and not isinstance(value, bool):
            if isinstance(value, int) or math.isfinite(value):
                return value
        elif field in MOMENTS and (when := moment(value, self.orders)) is not None:
            return when
        elif field != "weight" and (seconds := seconds_in(value, self.mark)) is not None:
            return Seconds(seconds)
        kind = "" if field == "weight" else " or a date" if field in MOMENTS else " or a duration"
        raise CellError(f"{quoted(cell)} is not a number{kind}; correct the cell")

    def _fault(self, field: str, job: int, cause: str) -> InputError:
        if field not in self.used:
            return InputError(f"--start: {cause}")
        shown = quoted(self.table.columns[self.used[field]][job])
        return self.table.fault(job, self.used[field], f"{shown} {cause}")

    def unit_of(self, field: str) -> str | None:
        header = self.table.header[self.used[field]] if field in self.used else ""
        return stem_and_unit(header)[1] or UNITS.get(self.style.unit or "")

    def on_one_scale(
        self, origin: datetime | None = None, unit: str | None = None
    ) -> Calendar | None:
        """Turn all times into numbers of one unit. Return their calendar, if there are dates."""
        times = {field: values for field, values in self.values.items() if field != "weight"}
        kinds = {type(x) for values in times.values() if isinstance(values, list) for x in values}
        units = {self.unit_of(field) for field in times} - {None}
        if unit is None and (self.unit_of("processing") or Seconds in kinds):
            self._refuse_serials([f for f in ("release", "due") if f in times])
        if kinds <= {int, float, Decimal} and len(units | {unit} - {None}) <= 1:
            if units and not all(map(self.unit_of, times)):
                self.table.notes.append(f"Times with no unit are taken to be in {units.pop()} too.")
            return None
        if dated := any(issubclass(kind, date) for kind in kinds):
            self._drop_zones(times)
            origin = origin or self._origin(times)
        seconds = {
            field: [
                self._seconds(field, job, x, origin if dated else None)
                for job, x in enumerate(_listed(values))
            ]
            for field, values in times.items()
        }
        unit = unit or _exact_unit(self.unit_of("processing"), set(chain(*seconds.values())))
        for field, values in seconds.items():
            size = UNIT_SECONDS[unit]
            self.values[field] = [int(x) // size if x % size == 0 else x / size for x in values]
        self.table.notes.append(f"Times are in {unit}.")
        if Seconds in kinds:
            self.table.notes.append("A duration such as 1:30 is hours and minutes.")
        if origin is None or not dated:
            return None
        self.table.notes.append(
            "The clock runs continuously, nights and weekends too. "
            "A due date with no time means the end of that day."
        )
        return Calendar(origin, unit)

    def _refuse_serials(self, fields: list[str]) -> None:
        """Dates that have lost their format are counts of days, which no unit beside them fits."""
        values = chain(*(self.values[field] for field in fields))
        days = (
            isinstance(x, int | float | Decimal | np.integer) and SERIALS[0] <= x <= SERIALS[1]
            for x in values
        )
        if fields and self.table.lines and not any(map(self.unit_of, fields)) and all(days):
            cause = "looks like a spreadsheet's number for a date; format the column as dates"
            raise self._fault(fields[0], 0, f"{cause}, or give its unit with --unit")

    def _drop_zones(self, times: dict[str, Any]) -> None:
        """Put all dates into the first one's time zone."""
        stamps = [
            (field, job, value)
            for field, values in times.items()
            for job, value in enumerate(values if isinstance(values, list) else ())
            if isinstance(value, datetime)
        ]
        zones = list(dict.fromkeys(x.utcoffset() or timedelta() for *_, x in stamps if x.tzinfo))
        for field, job, stamp in stamps:
            if stamp.tzinfo is not None:
                try:
                    times[field][job] = stamp.astimezone(timezone(zones[0])).replace(tzinfo=None)
                except OverflowError:
                    raise self._fault(field, job, "is outside the calendar; correct it") from None
            elif len(zones) > 1:
                raise self._fault(field, job, "has no time zone, but others do; write them alike")
        if len(zones) > 1:
            self.table.notes.append("All times are shown in the time zone of the first.")

    def _origin(self, times: dict[str, Any]) -> datetime:
        found = [
            _as_datetime(x)
            for f in ("release", "start")
            for x in times.get(f, ())
            if isinstance(x, date)
        ]
        if not found:
            raise InputError(
                f"{self.table.name} has due dates but no release dates; "
                'say when the machine is free, as in --start "2027-03-01 08:00"'
            )
        return min(found)

    def _seconds(self, field: str, job: int, value: Any, origin: datetime | None) -> Decimal:
        if isinstance(value, date):
            assert origin is not None
            whole_day = field == "due" and not isinstance(value, datetime)
            micros = (_as_datetime(value) - origin) // timedelta(microseconds=1)
            return Decimal(micros) / 10**6 + DAY * whole_day
        if origin is not None and field in MOMENTS and not (field == "release" and value == 0):
            raise self._fault(field, job, "is not a date, but other times are; write a full date")
        if isinstance(value, Seconds):
            value, unit = value.amount, "seconds"
        elif (unit := self.unit_of(field) or "") == "" and value:
            raise self._fault(
                field,
                job,
                "has no unit, but other times do; use --unit minutes (or seconds, hours, days)",
            )
        if abs(value) > 2**63:
            raise self._fault(field, job, "is too large; correct it")
        return Decimal(str(value)) * UNIT_SECONDS[unit or "seconds"]


def _listed(values: Any) -> list[Any]:
    return values if isinstance(values, list) else values.tolist()


def _as_datetime(value: date) -> datetime:
    return value if isinstance(value, datetime) else datetime(value.year, value.month, value.day)


def _exact_unit(preferred: str | None, seconds: set[Decimal]) -> str:
    """Return the lengths' own unit, or a finer one if times in that would have to be rounded."""
    for unit in (preferred or "minutes", "minutes"):
        if all(x * 10**4 % UNIT_SECONDS[unit] == 0 for x in seconds if abs(x) < 10**20):
            return unit
    return "seconds"


def _whole_array(cells: Sequence[Any]) -> Any:
    """Read a column of whole numbers at array speed; None if any cell needs care."""
    try:
        if "_" not in "".join(cells):
            return np.fromiter(map(int, cells), np.int64, len(cells))
    except (TypeError, ValueError, OverflowError):
        pass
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
