"""Times and lengths as the page writes them, and the user's text made safe for HTML."""

import math
import re
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from html import escape
from itertools import chain, repeat
from typing import Any

from onemachine.io.text import printable, shown
from onemachine.io.write.records import day_ended_by, moments
from onemachine.problem.calendar import UNIT_SECONDS
from onemachine.problem.instance import Instance

# Only a word with more letters may be broken between lines.
LONG_WORD = 24
NOON = datetime.min.replace(hour=12).time()


class PageClock:
    """Writes an instance's times on the shop's wall clock, wherever the page is read."""

    def __init__(self, instance: Instance) -> None:
        self.calendar = instance.calendar
        self._instance = instance
        self._year = self.calendar and self.calendar.date(instance.start).year

    def day(self, time: float) -> date | None:
        return self.calendar.date(time).date() if self.calendar else None

    def day_name(self, day: date | None) -> str:
        if day is None or self.calendar is None:
            return "Run list"
        if self.calendar.dated:
            return f"{day:%A} {day.day} {day:%B %Y}"
        return f"Day {(day - self.calendar.origin.date()).days + 1}"

    def moment(self, time: float, today: date | None = None) -> str:
        """Return a time with its day, unless that is `today`. Nothing for infinity and NaN."""
        if not math.isfinite(time):
            return ""
        if self.calendar is None:
            return shown(time)
        when = moments(self._instance, [time])[0]
        if isinstance(when, str):
            return when.partition(" ")[0] if self.day(time) == today else when
        hour = f"{when:%H:%M:%S}".removesuffix(":00")
        year = "" if when.year == self._year else f" {when.year}"
        return hour if when.date() == today else f"{when:%a} {when.day} {when:%b}{year} {hour}"

    def due(self, time: float) -> str:
        """Like `moment`, but the end of a day is that day."""
        day = math.isfinite(time) and day_ended_by(moments(self._instance, [time])[0])
        return (
            self.moment(self.calendar.time(datetime.combine(day, NOON))).removesuffix(" 12:00")
            if day and self.calendar
            else self.moment(time)
        )

    def iso(self, time: float, is_due: bool = False) -> str:
        """Return a time as the printed plan has it, for the search."""
        if not (self.calendar and self.calendar.dated and math.isfinite(time)):
            return ""
        when = self.calendar.date(time)
        return shown((is_due and day_ended_by(when)) or when)

    def stretch(self, begin: float, end: float, today: date | None = None) -> str:
        return f"{self.moment(begin, today)}–{self.moment(end, today or self.day(begin))}"

    def length(self, time: float) -> str:
        """Return a length of time, in hours and minutes where the unit is finer than hours."""
        if self.calendar is None:
            return shown(time)
        if self.calendar.unit == "hours":
            return f"{shown(time)} h"
        if self.calendar.unit == "days":
            return f"{shown(time)} day{'' if time == 1 else 's'}"
        minutes, seconds = divmod(round(time * UNIT_SECONDS[self.calendar.unit], 6), 60)
        parts = zip((*divmod(int(minutes), 60), round(seconds, 6)), ("h", "min", "s"))
        return " ".join(f"{grouped(x)} {unit}" for x, unit in parts if x) or "0 min"


def grouped(value: Any) -> str:
    """Return a number, or a text that opens with one, with commas between the thousands."""
    return re.sub(r"^-?\d{4,}", lambda whole: f"{int(whole[0]):,}", shown(value))


def text(value: Any) -> str:
    return escape(printable(shown(value)))


def _cell(title: str, value: Any) -> str:
    """A list becomes lines. On a phone, each cell is shown with its column's title."""
    if isinstance(value, list):
        words = "".join(f"<div>{text(line)}</div>" for line in value)
    else:
        words = text(value)
    is_long = any(len(word) > LONG_WORD for word in str(value).split())
    return f'<td data-title="{text(title)}"{" data-long" * is_long}>{words}</td>'


def table(
    header: Sequence[str],
    rows: Iterable[Sequence[Any]],
    title: tuple[str, str] | None = None,
    marks: Iterable[str] = (),
) -> str:
    """Return an HTML table, without the columns that are empty throughout.

    Its head, which print repeats on each sheet, has the `title` and a line below it. `marks` are
    the rows' attributes.
    """
    columns = [cells for cells in zip(header, *rows) if any(cells[1:])]
    head = "".join(f'<th scope="col">{text(cells[0])}</th>' for cells in columns)
    written = ([_cell(cells[0], cell) for cell in cells[1:]] for cells in columns)
    body = "".join(
        f"<tr {mark}>{''.join(row)}</tr>"
        for row, mark in zip(zip(*written), chain(marks, repeat("")))
    )
    top = ""
    if title:
        words = f"{text(title[0])}<small>{text(title[1])}</small>"
        top = f'<tr class="title"><td colspan="{len(columns)}">{words}</td></tr>'
    return f'<table class="list"><thead>{top}<tr>{head}</tr></thead><tbody>{body}</tbody></table>'
