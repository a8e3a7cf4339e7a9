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
from onemachine.io.values.quantities import Clock, Quantities, Seconds
from onemachine.problem.errors import InputError
from onemachine.problem.machine import MAX_BREAKS, TOO_MANY, is_skipped

MIDNIGHT = Clock(Decimal(0))


@dataclass
class Spans:
    """Begins and ends in turn, as numbers, `Seconds` or datetimes, each with its place."""

    edges: list[Any] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)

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
            end = on(end, MIDNIGHT) + timedelta(end.toordinal() < date.max.toordinal())
        self.edges += [on(begin, MIDNIGHT) if is_day(begin) else begin, end]
        self.faults += faults

    def pairs(self, times: list[Any]) -> list[tuple[Any, Any]]:
        """Return the argument of `Instance`, given the edges on the jobs' scale."""
        for k in range(0, len(times), 2):
            if times[k + 1] <= times[k] and not is_skipped(*self.edges[k : k + 2]):
                raise self.faults[k + 1]("the end is not after the start; correct it")
        return [(begin, end) for begin, end in zip(times[::2], times[1::2]) if begin < end]


@dataclass
class WorkingTime:
    """When the machine works. `zone` is the time zone that the shifts or breaks name."""

    week: str | None = None
    shifts: Spans = field(default_factory=Spans)
    breaks: Spans = field(default_factory=Spans)
    zone: tzinfo | None = None


def on(day: date, clock: Seconds) -> datetime:
    midnight = datetime.combine(day, time(), getattr(day, "tzinfo", None))
    return midnight + timedelta(seconds=float(clock.amount))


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
        name: [with_unit(_python(x), read.units[name]) for x in values]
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
