"""Dated shifts and breaks, from lists and from texts such as "2027-03-09 08:00/11:00"."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta, tzinfo
from decimal import Decimal
from typing import Any

import numpy as np

from onemachine.io.formats.grids import Table
from onemachine.io.notation.dates import Dates
from onemachine.io.notation.numerals import CellError
from onemachine.io.notation.zones import NAME, is_day
from onemachine.io.request import Request, Style
from onemachine.io.shop.side_tables import Fault, fault_at, gathered
from onemachine.io.text import quoted
from onemachine.io.values.quantities import Clock, Quantities, Seconds, as_list
from onemachine.problem.errors import InputError
from onemachine.problem.machine import MAX_BREAKS, TOO_MANY, is_skipped
from onemachine.problem.shifts import DAY, WEEK, parse_week, week_of, week_text

Pairs = list[tuple[int, int]]
MIDNIGHT = Clock(Decimal(0))


@dataclass
class Spans:
    """Begins and ends in turn, as numbers, `Seconds` or datetimes, each with its place.

    `day_ends` are the positions of the ends of whole days.
    """

    edges: list[Any] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    day_ends: list[int] = field(default_factory=list)

    def add(self, begin: Any, end: Any, faults: Sequence[Fault]) -> None:
        """An end with no time is the end of its day. One with no day follows its begin."""
        if begin is None:
            raise faults[0]("the cell is empty; give the start")
        if end is None and not is_day(begin):
            raise faults[1]("there is no end; give both ends, or a whole day")
        end = begin if end is None else end
        if isinstance(end, Clock) and isinstance(begin, date):
            end = following(begin, end)
        elif is_day(end):
            self.day_ends.append(len(self.edges) + 1)
            end = on(end, MIDNIGHT) + timedelta(end.toordinal() < date.max.toordinal())
        self.edges += [on(begin, MIDNIGHT) if is_day(begin) else begin, end]
        self.faults += faults

    def dated(self) -> list[tuple[datetime, datetime]]:
        pairs = zip(self.edges[::2], self.edges[1::2])
        return [(a, b) for a, b in pairs if isinstance(a, datetime) and isinstance(b, datetime)]

    def pairs(self, times: list[Any]) -> list[tuple[Any, Any]]:
        """Return the argument of `Instance`, given the edges on the jobs' scale."""
        for k in range(0, len(times), 2):
            if times[k + 1] <= times[k] and not is_skipped(*self.edges[k : k + 2]):
                raise self.faults[k + 1]("the end is not after the start; correct it")
        # Floats are far quicker to scale, and hold six decimal places at this size.
        times = [float(x) if type(x) is Decimal and abs(x) < 10**8 else x for x in times]
        return [(begin, end) for begin, end in zip(times[::2], times[1::2]) if begin < end]


@dataclass
class WorkingTime:
    """When the machine works. Weekly times are in seconds from Monday 00:00.

    Attributes
    ----------
    pauses
        Weekly breaks, which are yet to be cut out of the shifts.
    nights
        For each weekday, how long after its midnight the shifts that begin on it go on.
    given
        The weekly shifts before those that touch are joined.
    zone
        The time zone that the shifts or breaks name.
    """

    week: str | None = None
    shifts: Spans = field(default_factory=Spans)
    breaks: Spans = field(default_factory=Spans)
    pauses: Pairs = field(default_factory=list)
    nights: list[int] = field(default_factory=lambda: [0] * 7)
    given: Pairs = field(default_factory=list)
    zone: tzinfo | None = None

    def handovers(self) -> frozenset[int]:
        """Return the weekly times at which one shift ends and another begins."""
        pairs = [*self.given]
        for begin, end in self.shifts.dated():
            since = begin.weekday() * DAY + begin.hour * 3600 + begin.minute * 60
            length = end.replace(tzinfo=None) - begin.replace(tzinfo=None)
            pairs.append((since, since + int(length.total_seconds())))
        ending = {end % WEEK: end - begin for begin, end in pairs}
        # A night shift may be written in two parts, which meet at midnight.
        return frozenset(
            at
            for begin, end in pairs
            if (at := begin % WEEK) in ending and (at % DAY or ending[at] + end - begin > DAY / 2)
        )

    def add_week(self, stretches: Pairs, less: Pairs) -> None:
        self.given += stretches
        earlier = parse_week(self.week) if self.week else ()
        self.week = week_text(week_of([*earlier, *week_of(stretches, less)]))

    def add_nights(self, shifts: Pairs) -> None:
        for begin, end in shifts:
            day = begin // DAY
            self.nights[day % 7] = max(self.nights[day % 7], end - (day + 1) * DAY)

    def cancel_nights_off(self) -> None:
        """A day off lasts until the shifts that begin on it would have ended."""
        edges, ends = self.breaks.edges, dict[date, timedelta]()
        for begin, end in self.shifts.dated() if self.breaks.day_ends else ():
            late = end.replace(tzinfo=None) - datetime.combine(begin.date(), time()) - timedelta(1)
            if late < timedelta(1):  # One of several days is no shift of its first day.
                ends[begin.date()] = max(late, ends.get(begin.date(), late))
        for k in (k for k in self.breaks.day_ends if edges[k].date() < date.max):
            day = edges[k].date() - timedelta(1)
            edges[k] += max(
                timedelta(seconds=self.nights[day.weekday()]), ends.get(day, timedelta())
            )

    def repeat_daily_breaks(self) -> None:
        """Beside dates, a break that has only times of day holds on every day."""
        old, self.breaks = self.breaks, Spans()
        for k in range(0, len(old.edges), 2):
            begin, end = old.edges[k : k + 2]
            if isinstance(begin, Clock) and isinstance(end, Clock):
                a, b = int(begin.amount), int(end.amount) + DAY * (end < begin)
                self.pauses += [(day * DAY + a, day * DAY + b) for day in range(7)]
            else:
                self.breaks.add(begin, end, old.faults[k : k + 2])

    def cut_pauses(self) -> None:
        if dated := [edge.date() for pair in self.shifts.dated() for edge in pair]:
            first = min(dated) - timedelta(1)
            lay_out(self.breaks, self.pauses, first, max(dated), self.shifts.faults[0])
        if self.week or not dated:
            hours = parse_week(self.week) if self.week else [(0, WEEK)]
            self.week = week_text(week_of(hours, self.pauses))


def lay_out(spans: Spans, week: Pairs, first: date, last: date, fault: Fault) -> None:
    """Add a week's stretches on all days from the first to the last."""
    monday = first - timedelta(first.weekday())
    for k in range((last - monday).days // 7 + 1):
        for pair in week:
            begin, end = (on(monday, Clock(Decimal(k * WEEK + edge))) for edge in pair)
            if first <= begin.date() <= last:
                spans.add(begin, end, [fault, fault])


def on(day: date, clock: Seconds) -> datetime:
    midnight = datetime.combine(day, time.min, getattr(day, "tzinfo", None))
    return midnight + timedelta(0, float(clock.amount))


def following(begin: date, clock: Seconds) -> datetime:
    """Return the first moment from `begin` on that has this time of day."""
    moment = on(begin, clock)
    return moment + timedelta(isinstance(begin, datetime) and moment < begin)


def start_day(request: Request) -> date | None:
    with suppress(CellError):
        return Dates([request.start], request.style.date_order).near
    return None


def read_times(table: Table, used: dict[str, int], request: Request) -> dict[str, list[Any]]:
    """Read columns as fields that may be blank. Numbers take their headers' units."""
    style = Style(None, request.style.date_order, request.style.decimal)
    read = Quantities(table, used, style, near=start_day(request))

    def with_unit(value: Any, unit: str | None) -> Any:
        return (
            Seconds.of(value, unit)
            if unit and not isinstance(value, date | tuple | None)
            else value
        )

    return {
        name: [with_unit(x, read.units[name]) for x in as_list(values)]
        for name, values in read.values.items()
    }


def add_listed(spans: Spans, name: str, rows: Sequence[Any], request: Request) -> None:
    """Add pairs, whole days, and texts such as "240/270"."""
    refuse_many(name, len(rows))
    cells, faults = [], []
    for row in rows:
        pair = _halves(row) if isinstance(row, str) else row if isinstance(row, Iterable) else [row]
        fault = fault_at(f"{name} {quoted(row)}")
        if len(pair := [_python(cell) for cell in pair]) not in (1, 2):
            raise fault('write a start and an end, as "2027-03-09 08:00/2027-03-09 11:00"')
        cells += [*pair, None][:2]
        faults += [fault, fault]
    edges = read_times(gathered(name, "", cells, faults), {"release": 0}, request)["release"]
    for k in range(0, len(cells), 2):
        spans.add(edges[k], edges[k + 1], faults[k : k + 2])


def _python(cell: Any) -> Any:
    if isinstance(cell, np.datetime64) and cell.dtype != "M8[D]":
        cell = cell.astype("M8[us]")
    return cell.item() if isinstance(cell, np.generic) else cell


def _halves(text: str) -> list[str]:
    """Cut at the middle slash, since dates and the names of zones have slashes of their own."""
    parts = re.sub(NAME, lambda name: name[0].replace("/", "\\"), text).split("/")
    halves = [text]
    if len(parts) % 2 == 0:
        middle = 3 if len(parts) == 4 and ":" in parts[3] and ":" in parts[2] else len(parts) // 2
        halves = ["/".join(x).replace("\\", "/") for x in (parts[:middle], parts[middle:])]
    if ":" not in halves[0] or len(halves) == 1:
        clocks = re.fullmatch(rf"(.*\d:\d\d) ?[-–] ?(\d\d?:\d\d(?: {NAME}| [A-Z]{{3,4}})?)", text)
        halves = list(clocks.groups()) if clocks and not re.search(r"\dT\d", text) else halves
    # A zone after the end's time of day holds for both.
    zoned = re.fullmatch(
        rf" ?(\d\d?:\d\d)( ?(?:[+-]\d\d:?\d\d|{NAME}|(?![AP]M)[A-Z]{{1,4}}))", halves[-1]
    )
    return (
        [halves[0].removesuffix(zoned[2]) + zoned[2], zoned[1]] if zoned and halves[1:] else halves
    )


def refuse_many(name: str, count: int) -> None:
    if count > MAX_BREAKS:
        raise InputError(f"{name} has {TOO_MANY}; plan a shorter period")
