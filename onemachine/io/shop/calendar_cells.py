"""The cells of a calendar, as days, times of day and moments."""

import re
from collections.abc import Iterator
from datetime import date, timedelta
from functools import cached_property, partial
from typing import Any

from onemachine.io.formats.grids import Table, is_blank, text_of
from onemachine.io.notation.numerals import DAY
from onemachine.io.notation.zones import is_day
from onemachine.io.request import Request
from onemachine.io.shop.calendar_columns import (
    HOURS,
    LONGEST_CLOCK,
    SAMPLE,
    CalendarColumns,
    Stretch,
    clock_of,
    day_in_header,
)
from onemachine.io.shop.calendar_rows import WORKS
from onemachine.io.shop.side_tables import Fault, fault_at, gathered
from onemachine.io.shop.spans import (
    MIDNIGHT,
    on,
    read_times,
    start_day,
)
from onemachine.io.shop.weekdays import days_in
from onemachine.io.table.sheets import with_midnights
from onemachine.io.values.quantities import NEVER_FROM, Clock, Seconds
from onemachine.io.vocabulary import shop_words, words
from onemachine.io.vocabulary.headers import parts_of
from onemachine.problem.shifts import clock_text

# Weekly hours with dates of validity are laid out for at most this long.
LONGEST_VALIDITY = timedelta(5 * 365)


class CalendarCells:
    """`days` and `dates` hold each row's cell of weekdays and of a date."""

    def __init__(self, table: Table, columns: CalendarColumns, request: Request) -> None:
        _spell_out_clocks(table, columns)
        _spell_out_decimals(table, columns)
        self.table, self.columns, self.request = table, columns, request
        self.size = len(table.lines)
        blank = [""] * self.size
        self.days, self.dates = (
            [*blank] if k is None else [*table.columns[k]] for k in (columns.days, columns.dates)
        )
        self.begins = self.edges(columns.stretch)[0] if columns.stretch else blank
        for row, cell in enumerate(self.days if any(self.days) or any(self.dates) else ()):
            if cell and re.search(r"\d", text_of(cell)) and is_blank(self.dates[row]):
                self.days[row], self.dates[row] = "", cell
            # A row with no days has those of the row above.
            if row and is_blank(cell) and is_blank(self.dates[row]) and clock_of(self.begins[row]):
                self.days[row], self.dates[row] = self.days[row - 1], self.dates[row - 1]

    @cached_property
    def idle(self) -> set[int]:
        """The rows with no hours, or a word such as "closed" in their place."""
        rows = set(range(self.size))
        for cells in (self.table.columns[k] for k in self.columns.stretch or () if k is not None):
            rows = {row for row in rows if _is_closed(text_of(cells[row]), words.NOTHING)}
        return rows

    def is_weekly(self, row: int) -> bool:
        if not is_blank(self.dates[row]):
            return False
        named = not is_blank(self.days[row]) and not re.search(
            r"\d\D+\d+\D+\d", text_of(self.begins[row])
        )
        is_clock = clock_of(self.begins[row]) and not text_of(self.begins[row]).isdecimal()
        timed = named or is_clock or self.columns.weekdays
        return bool(timed)

    def edges(self, stretch: Stretch) -> list[list[Any]]:
        """Return the cells of the begins and of the ends."""
        if stretch.begin != stretch.end:
            return [
                [*self.table.columns[k]] if k is not None else [""] * self.size for k in stretch[:2]
            ]
        texts = self.table.texts(stretch.begin)
        return [[m[k] if (m := HOURS.fullmatch(text)) else text for text in texts] for k in (1, 2)]

    def faults(self, stretch: Stretch, row: int) -> list[Fault]:
        last = stretch.length if stretch.end is None else stretch.end
        fault, first = self.table.fault, stretch.begin
        return [partial(fault, row, first), partial(fault, row, first if last is None else last)]

    def times(self, stretch: Stretch, rows: list[int]) -> list[tuple[Any, Any, Any]]:
        """Return each row's begin, end and date. Beside a day, a bare number is an hour of it."""
        table = with_midnights(self.table, stretch.end, always=True)
        begins, ends = (
            self.edges(stretch)
            if table is self.table
            else (self.edges(stretch)[0], table.columns[stretch.end or 0])
        )
        lengths = [""] * self.size if stretch.length is None else table.columns[stretch.length]
        columns: dict[str, Any] = {
            "release": [*begins],
            "until": [*ends],
            "due": self.dates,
            "setup": lengths,
        }
        for cells in (columns["release"], columns["until"]):
            for row in rows:
                if len(text_of(cell := cells[row])) <= LONGEST_CLOCK or isinstance(cell, date):
                    is_bare = is_blank(self.dates[row]) and is_blank(self.days[row])
                    cells[row] = _as_clock(cell, bool(self.columns.weekdays) or not is_bare)
        sources = (
            stretch.begin,
            stretch.end,
            self.columns.dates or self.columns.days,
            stretch.length,
        )
        header = ["" if k is None else table.header[k] for k in sources]
        has_clocks = any(map(clock_of, columns["release"][:SAMPLE]))
        header[:2] = [
            re.sub(r"(?i)[ _(]*hours?\)?$", "", x) if has_clocks else x for x in header[:2]
        ]
        kept = [[cells[row] for row in rows] for cells in columns.values()]
        part = Table(
            table.name, header, [*kept], [table.lines[row] for row in rows], table.delimiter
        )
        read = read_times(part, {name: k for k, name in enumerate(columns)}, self.request)
        found = []
        for row, begin, end, day, length in zip(rows, *read.values()):
            if length is not None and begin is not None:
                end = self._after(begin, length, self.faults(stretch, row)[1])
            found.append((begin, end, day))
        return found

    def _after(self, begin: Any, length: Any, fault: Fault) -> Any:
        if not isinstance(length, Seconds) and (
            unit := words.UNITS.get(self.request.style.unit or "")
        ):
            length = Seconds.of(length, unit)
        if isinstance(length, Seconds) != isinstance(begin, date | Seconds):
            raise fault(
                'give the start and the length a unit each, as in the header "Duration (h)"'
            )
        if is_day(begin) and length.amount % DAY:
            raise fault("this is a part of a day; give the start's time of day")
        if isinstance(begin, date):
            return (on(begin, MIDNIGHT) if is_day(begin) else begin) + timedelta(
                seconds=float(length.amount)
            )
        return (
            type(begin)(begin.amount + length.amount)
            if isinstance(begin, Seconds)
            else begin + length
        )

    def weekdays(self, rows: list[int]) -> Iterator[tuple[int, dict[int, Any]]]:
        """Yield each row's days, each with the hours of its own cell or None."""
        table, columns = self.table, self.columns
        if not columns.weekdays:
            place = columns.days if columns.days is not None else (columns.stretch or (0,))[0]
            faults = [partial(table.fault, row, place) for row in rows]
            named = days_in([text_of(self.days[row]) for row in rows], faults) if rows else []
            yield from ((row, dict.fromkeys(days)) for row, days in zip(rows, named))
            return
        headers = [day_in_header(table.header[k]) for k in columns.weekdays]
        weekdays = days_in(headers, [fault_at(table.name)] * len(headers))
        for row in rows:
            days: dict[int, Any] = {}
            for k, (day, *_) in zip(columns.weekdays, weekdays):
                text, fault = (
                    words.folded(table.texts(k)[row].lower()),
                    partial(table.fault, row, k),
                )
                if match := HOURS.fullmatch(text):
                    cells = gathered(
                        table.name, "", [clock_of(x) for x in match.groups()], [fault] * 2
                    )
                    days[day] = seconds_of(
                        read_times(cells, {"release": 0}, self.request)["release"], [fault] * 2
                    )
                elif shop_words.ANSWERS.get(text) and columns.stretch:
                    days[day] = None
                elif shop_words.ANSWERS.get(text, text not in (*words.NOTHING, *shop_words.CLOSED)):
                    raise fault(
                        "write the day's hours, as 06:00-14:00; or yes or no, beside a start and "
                        "an end"
                    )
            yield row, days

    def validity(self, rows: list[int]) -> dict[int, tuple[date, date]]:
        if not self.columns.validity or not rows:
            return {}
        used = dict(zip(("release", "until"), self.columns.validity))
        firsts, lasts = read_times(self.table, used, self.request).values()
        start, found = start_day(self.request), {}
        for row in (row for row in rows if firsts[row] or lasts[row]):
            days = [
                date.fromordinal(x.toordinal()) for x in (firsts[row], start) if isinstance(x, date)
            ]
            if not days or not isinstance(lasts[row], date | None):
                raise self.table.fault(row, used["release"], "give the first and the last date")
            first = max(days[0], days[-1] - timedelta(7))
            last = lasts[row] if lasts[row] and lasts[row].year < NEVER_FROM else date.max
            found[row] = first, min(date.fromordinal(last.toordinal()), first + LONGEST_VALIDITY)
        return found


def _spell_out_clocks(table: Table, columns: CalendarColumns) -> None:
    """Digits alone are a time of day if one of them has a zero in front, as 0600."""
    ends = [k for k in (columns.stretch or ())[:2] if k is not None]
    if any(len(x) == 4 and x[0] == "0" and x.isdecimal() for k in ends for x in table.texts(k)):
        for k in ends:
            table.columns[k] = [
                re.sub(r"^(\d\d)(\d\d)$", r"\1:\2", text) for text in table.texts(k)
            ]


def _spell_out_decimals(table: Table, columns: CalendarColumns) -> None:
    """Beside a day, 10.75 is a quarter to eleven, but 10.45 is too."""
    has_day = columns.days is not None or columns.dates is not None or columns.weekdays
    stretches = [columns.stretch, *columns.pauses] if columns.stretch and has_day else []
    ends = {k for stretch in stretches for k in stretch[:2] if k is not None}
    texts = {text.replace(",", ".") for k in ends for text in {*table.texts(k)}}
    numbers = {text for text in texts if re.fullmatch(r"\d\d?\.\d*[1-9]\d*", text)}
    decimals = {text.partition(".")[2].rstrip("0") for text in numbers}
    is_sure = any(x[0] > "5" or x[2:] for x in decimals)
    if not is_sure and not (decimals and decimals <= {"25", "5"}):
        return
    is_sure |= any(text.endswith(".5") for text in numbers)
    if not is_sure and not any(
        parts_of(table.header[k]).unit or "hour" in table.header[k].lower() for k in ends
    ):
        table.ask(
            f"{min(numbers)} is read as decimal hours; if it is a time of day, write it "
            "with a colon",
            "hours",
        )

    def spelt(text: str) -> str:
        return clock_text(60 * round(float(text.replace(",", ".")) * 60))

    for k in ends:
        table.columns[k] = [
            spelt(x) if re.fullmatch(r"\d\d?([.,]\d*)?", x) else x for x in table.texts(k)
        ]


def _is_closed(text: str, others: tuple[str, ...] = ()) -> bool:
    return not text[:1].isdigit() and words.folded(text.lower()) in (*shop_words.CLOSED, *others)


def _as_clock(cell: Any, has_day: bool) -> Any:
    text = text_of(cell)
    if text[2:3] == ":" and isinstance(cell, str):
        return clock_of(cell) or cell
    if _is_closed(text):
        return ""
    if has_day and re.fullmatch(r"([01]?\d|2[0-4])([.,]0)?", text):
        return f"{re.split('[.,]', text)[0]}:00"
    is_number = not has_day and re.fullmatch(r"[\d.,]+", text)
    return cell if is_number else clock_of(cell) or cell


def seconds_of(times: Any, faults: list[Fault], state: str = WORKS) -> tuple[int, int]:
    """Return a begin and an end in seconds from the begin's midnight."""
    for edge, fault in zip(times, faults):
        if not isinstance(edge, Clock):
            what = "the cell is empty" if edge is None else "this is not a time of day"
            raise fault(f"{what}; write it as 14:30")
    begin, end = (int(edge.amount) for edge in times[:2])
    if begin == end and state == WORKS:
        raise faults[1]("the shift has no working time; a whole day is 00:00-24:00")
    return begin, end + DAY * (end < begin)
