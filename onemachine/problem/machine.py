"""When the machine works: inside its shifts and outside its breaks."""

import math
import re
from collections.abc import Iterable, Sized
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from onemachine.problem.calendar import UNIT_SECONDS, Calendar
from onemachine.problem.errors import InputError
from onemachine.problem.numbers import MAX_PLACES, Column, Ints, exact, to_column
from onemachine.problem.shifts import WEEK, Week, longest_stretch, parse_week

MAX_BREAKS = 500_000
NO_BREAKS = np.empty((0, 2), np.int64)
TOO_MANY = f"more than the limit of {MAX_BREAKS:,} breaks"


@dataclass(frozen=True, eq=False)
class Machine:
    """Scaled times, in rows of (begin, end) that rise and do not touch.

    Attributes
    ----------
    breaks, dated_shifts, week
        As they were given; the last two are None if they were not. With both, they add up.
    start
        When the machine becomes free. Nothing before it counts as a break.
    """

    breaks: Ints
    dated_shifts: Ints | None
    week: Week | None
    calendar: Calendar | None
    scale: int
    start: int

    @property
    def closes(self) -> int | None:
        """When the last shift ends, if there is a last. Every job must end by then."""
        return None if self.dated_shifts is None or self.week else int(self.dated_shifts[-1, 1])

    @property
    def longest_stretch(self) -> float:
        """No job that cannot pause can be longer."""
        if self.dated_shifts is not None and not self.week:
            return int(np.diff(self.dated_shifts).max())
        return math.inf if self.week is None else longest_stretch(self.week) * self._per_second

    @property
    def _per_second(self) -> Any:
        assert self.calendar is not None
        return Fraction(self.scale, UNIT_SECONDS[self.calendar.unit])

    def stops(self, until: int) -> Ints:
        """Return the times when the machine stands, from `start` to at least `until`.

        They are the breaks and the time between shifts. After dated shifts there is one stop of a
        single unit, which with `closes` rules out all later work.
        """
        rows, shifts = self.breaks, self.dated_shifts
        if self.week is not None:
            weekly, extra = self._weekly(until), NO_BREAKS if shifts is None else shifts
            shifts = merged(np.vstack((weekly, extra[extra[:, 0] <= weekly[-1, 1]])))
        if shifts is not None:
            edges = np.concatenate(([self.start], shifts.ravel(), shifts[-1, 1:] + 1))
            rows = np.vstack((rows, edges.reshape(-1, 2)[: -1 if self.week else None]))
        rows = merged(np.maximum(rows, self.start))
        if len(rows) > MAX_BREAKS:
            raise InputError(f"the shifts and breaks make {TOO_MANY}; plan a shorter period")
        return rows

    def _weekly(self, until: int) -> Ints:
        assert self.week is not None and self.calendar is not None
        weeks = int(max(until - self.start, 0) / self._per_second) // WEEK + 3
        if (weeks - 3) * len(self.week) > MAX_BREAKS:
            raise InputError(
                f"the work takes about {weeks:,} weeks of these shifts, which is {TOO_MANY}; "
                "check the unit, or plan fewer jobs"
            )
        try:
            today = self.calendar.date(self.start / self.scale).date()
            monday = datetime.combine(today - timedelta(today.weekday()), time())
            edges = [
                self.calendar.time(monday + timedelta(7 * k, seconds))
                for k in range(weeks)
                for stretch in self.week
                for seconds in stretch
            ]
        except OverflowError:
            raise InputError("the shifts run past the year 9999; check the unit") from None
        return merged(np.rint(np.array(edges) * self.scale).astype(np.int64).reshape(-1, 2))


def merged(rows: Ints) -> Ints:
    """Sort intervals, drop the empty ones, and join those that touch."""
    rows = rows[rows[:, 0] < rows[:, 1]]
    if not len(rows):
        return NO_BREAKS
    begin, end = rows[np.argsort(rows[:, 0], kind="stable")].T
    end = np.maximum.accumulate(end)
    opens = np.append(True, begin[1:] > end[:-1])
    return np.column_stack((begin[opens], end[np.roll(opens, -1)]))


class Hours(NamedTuple):
    """Shifts and breaks as they were given. `columns` holds times that the scale must serve."""

    columns: dict[str, Column]
    week: Week | None

    def machine(self, places: int, calendar: Calendar | None, start: int) -> Machine:
        rows = {k: merged(v.scaled(places).reshape(-1, 2)) for k, v in self.columns.items()}
        if (dated := rows.get("shifts")) is not None and not len(dated):
            raise InputError("shifts has no working time; give each shift an end after its start")
        return Machine(rows.get("breaks", NO_BREAKS), dated, self.week, calendar, 10**places, start)


def to_hours(breaks: Any, shifts: Any, calendar: Calendar | None) -> Hours:
    columns, week = {}, None
    if breaks is not None:
        columns["breaks"] = _intervals("breaks", breaks, calendar)
    if shifts is not None:
        rows = _listed("shifts", shifts)
        if dated := [row for row in rows if not _is_weekly(row)]:
            columns["shifts"] = _intervals("shifts", dated, calendar)
        if len(dated) < len(rows) or not rows:
            if calendar is None or not calendar.dated:
                raise InputError(
                    "weekly shifts need dates; say when the machine is free, with --start DATE or "
                    "a calendar, or give the shifts as pairs of numbers"
                )
            texts = (
                x if isinstance(x, str) else "{} {}-{}".format(*x) for x in filter(_is_weekly, rows)
            )
            week = parse_week(";".join(texts))
            columns["week"] = _edges(week, calendar)
    return Hours(columns, week)


def _is_weekly(shift: Any) -> bool:
    """Text, or a row of (days, from, to). A dated shift is a pair, or text such as "begin/end"."""
    if isinstance(shift, str):
        return "/" not in shift or not re.fullmatch(r"[\d\s:./T+Z-]+", shift)
    return isinstance(shift, list | tuple) and len(shift) == 3


def _edges(week: Week, calendar: Calendar) -> Column:
    """Return the first week's edges, which need as many decimal places as any week's."""
    midnight = datetime.combine(calendar.date(0).date(), time())
    moments = [midnight + timedelta(seconds=x % 86_400) for stretch in week for x in stretch]
    return to_column("shifts", [_time("shifts", moment, calendar) for moment in moments])


def _listed(field: str, given: Any) -> list[Any]:
    if hasattr(given, "columns"):
        given = zip(*(given[name] for name in given.columns))
    if isinstance(given, str | date):
        return [given]
    if not isinstance(given, Iterable):
        raise InputError(f"{field} must be a list of (start, end) pairs")
    if isinstance(given, Sized) and len(given) > MAX_BREAKS:
        raise InputError(f"{field} has {TOO_MANY}; plan a shorter period")
    return list(given)


def _intervals(field: str, given: Any, calendar: Calendar | None) -> Column:
    """Read pairs, "begin/end" texts and whole days. An end with no time is the end of that day."""
    edges = []
    for k, row in enumerate(_listed(field, given)):
        parts = row.split("/") if isinstance(row, str) else [row] if isinstance(row, date) else row
        place = f"{field}[{k}]"
        if len(pair := list(parts) if isinstance(parts, Iterable) else []) not in (1, 2):
            raise InputError(f"{place}: {row!r} is not a (start, end) pair")
        begin = _time(place, pair[0], calendar)
        end = _time(place, pair[-1], calendar, day_ends=True)
        if end < begin and is_skipped(*(_parsed(x) for x in (pair[0], pair[-1]))):
            end = begin
        if end < begin or (end == begin and len(pair) == 1):
            raise InputError(f"{place}: {row!r} does not end after it starts; give both ends")
        edges += [begin, end]
    return to_column(field, edges)


def is_skipped(begin: Any, end: Any) -> bool:
    """Whether a stretch that takes no time does so only because the clocks go forward."""
    timed = isinstance(begin, datetime) and isinstance(end, datetime)
    return timed and begin.tzinfo is end.tzinfo and begin < end


def _parsed(value: Any) -> Any:
    if isinstance(value, np.datetime64):
        value = (value if value.dtype == "M8[D]" else value.astype("M8[us]")).item()
    for parse in (Fraction, date.fromisoformat, datetime.fromisoformat):
        with suppress(ValueError, ZeroDivisionError):
            value = parse(value.strip()) if isinstance(value, str) else value
    return value


def _time(place: str, value: Any, calendar: Calendar | None, day_ends: bool = False) -> Any:
    if type(value) is int or (type(value) is float and math.isfinite(value)):
        return value
    if not isinstance(value := _parsed(value), date) or value != value:
        if (number := exact(value)) is None:
            raise InputError(f"{place}: {value!r} is not a number or a date like 2027-03-01 08:00")
        return number
    if calendar is None:
        raise InputError(f"{place}: {value} is a date, but the jobs have no calendar; use numbers")
    if not isinstance(value, datetime):
        value = datetime.combine(value + timedelta(day_ends), time())
    unit = UNIT_SECONDS[calendar.unit]
    number = Fraction(round(calendar.time(value) * unit * 1000), unit * 1000)
    if 10**MAX_PLACES % number.denominator:
        finer = "seconds" if calendar.unit == "minutes" else "minutes"
        raise InputError(
            f"{place}: {value:%H:%M:%S} is no exact number of {calendar.unit} from the start; "
            f"give all times in {finer}"
        )
    return number
