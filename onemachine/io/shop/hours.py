"""Shifts and breaks from a table: weekly rows, dated rows, or both."""

import re
from bisect import bisect_left
from collections.abc import Iterator
from datetime import date, datetime
from functools import partial
from itertools import pairwise
from typing import Any

from onemachine.io.formats.grids import Table, is_blank, text_of
from onemachine.io.notation.numerals import DAY
from onemachine.io.questions import ask
from onemachine.io.request import Request
from onemachine.io.shop.calendar_cells import CalendarCells, seconds_of
from onemachine.io.shop.calendar_columns import (
    HOURS,
    CalendarColumns,
    Stretch,
    clock_of,
    find_columns,
)
from onemachine.io.shop.calendar_rows import STANDS, VOID, WORKS, RowStates, ask_of_unused
from onemachine.io.shop.side_tables import Fault, Side, fault_at, zone_at
from onemachine.io.shop.spans import (
    MIDNIGHT,
    Pairs,
    Spans,
    WorkingTime,
    following,
    lay_out,
    on,
    refuse_many,
)
from onemachine.io.shop.weekdays import are_days, days_in
from onemachine.io.values.quantities import Clock, Seconds
from onemachine.io.vocabulary import shop_words, words
from onemachine.io.vocabulary.headers import parts_of
from onemachine.problem.errors import InputError
from onemachine.problem.shifts import week_of

# A begin and an end, whose hour has no zero in front and so may be on the clock of twelve hours.
SHORT_HOURS = re.compile(r"(?<![\d:.])(\d\d?)(?:[:.]\d\d)? ?(?:[-–]|to) ?([1-9])(?:[:.]\d\d)?$")
NEXT_MORNING = "is read as the next morning; write 5 a.m. as 05:00, p.m. as 17:00"
OUTSIDE = "this break lies outside its shift; write 1 p.m. as 13:00"


def lacks_pm(text: str) -> bool:
    hours = SHORT_HOURS.search(text.strip())
    return bool(hours and int(hours[2]) < int(hours[1]) < 13)


def add_table(hours: WorkingTime, side: Side, kind: str, request: Request) -> None:
    """Add a table of "shifts" or of "breaks"."""
    lines = side.text.strip().count("\n") - side.text.count("\n\n") - side.text.count("\n\r\n")
    refuse_many(side.name, max(lines, len(side.cells) - 1))
    table, columns = find_columns(side, kind)
    table = side.wanted(table, request)
    used = columns.used() | _zone_columns(hours, table, columns)
    states = RowStates(table, [k for k in range(len(table.header)) if k not in used], kind)
    side.account_for(table, used := used | states.used, request)
    is_weekly = columns.dates is None and bool(columns.weekdays or columns.days is not None)
    ask_of_unused(table, used, kind, is_weekly)
    try:
        _Rows(hours, table, columns, states, request).read(kind)
    except OverflowError:
        raise InputError(f"{side.name} has a time after the year 9999; correct it") from None


def _zone_columns(hours: WorkingTime, table: Table, columns: CalendarColumns) -> set[int]:
    """Take the zone that a header of the hours names, or a column of zones."""
    found = {
        k for k, text in enumerate(table.header) if words.plain(text) in shop_words.ZONE_HEADERS
    }
    names = {text for k in found for text in table.texts(k) if text}
    if not names and columns.stretch:
        zone = parts_of(table.header[begin := columns.stretch.begin]).zone
        names = {zone} if zone and any(map(clock_of, table.columns[begin])) else names
    if len(names) > 1:
        raise InputError(
            f"{table.name} has several time zones; pick one machine's rows with --where"
        )
    hours.zone = zone_at(table.name, names.pop()) if names else hours.zone
    return found


class _Rows:
    def __init__(
        self,
        hours: WorkingTime,
        table: Table,
        columns: CalendarColumns,
        states: RowStates,
        request: Request,
    ) -> None:
        self.hours, self.table, self.columns, self.states = hours, table, columns, states
        self.cells, self.state = CalendarCells(table, columns, request), states.by_row()
        self.seconds: dict[int, float] = {}
        self._doubts: set[str] = set()

    def read(self, kind: str) -> None:
        rows = [row for row, state in enumerate(self.state) if state != VOID]
        if kind == "breaks":
            rows = [row for row in rows if self.state[row] == STANDS]
            has_days = (
                self.columns.weekdays or self.columns.validity or self.columns.days is not None
            )
            weekly = [row for row in rows if has_days and self.cells.is_weekly(row)]
            self.hours.pauses += self._weekly(weekly)[STANDS]
            self._dated(sorted({*rows} - {*weekly}))
        else:
            weekly = [row for row in rows if self.cells.is_weekly(row)]
            # Among dated shifts, a day off needs no row. It must not cut the night before it short.
            dated = sorted({*rows} - ({*weekly} or self.cells.idle))
            if (found := self._weekly(weekly))[WORKS]:
                self.hours.add_week(found[WORKS], found[STANDS])
            self._dated(dated, self.hours.shifts)
        self.states.compare_capacity(self.seconds)
        self._ask_of_unread(rows)
        if wrong := [
            row for row, seconds in self.seconds.items() if seconds < 0 and self.columns.pauses
        ]:
            raise self.cells.faults(self.columns.pauses[0], wrong[0])[1](
                "the break is longer than its shift; write 1 p.m. as 13:00"
            )
        if self.columns.joined and (long := [row for row, x in self.seconds.items() if x > DAY]):
            self.table.ask(
                f"{self.table.rows(long)} runs day and night from its first date to its last; "
                'if its hours repeat, add a column "days", as Mon-Fri',
                "hours",
            )

    def _ask_of_unread(self, rows: list[int]) -> None:
        """Find breaks without hours, ends that may lack a "pm", and dated rows that repeat."""
        table, stretch, days = self.table, self.columns.stretch, self.columns.days
        for pause in (x for x in self.columns.pauses if x.begin == x.end):
            texts = table.texts(pause.begin)
            for row in rows:
                if re.search("[1-9]", texts[row]) and not HOURS.fullmatch(texts[row]):
                    self._doubt(row, pause.begin, "this break is left out; write it as 09:00-09:30")
        if stretch is not None:
            begins, ends = self.cells.edges(stretch)
            for row in (row for row, seconds in self.seconds.items() if seconds > DAY / 2):
                if lacks_pm(f"{text_of(begins[row])}-{text_of(ends[row])}"):
                    self._doubt(row, stretch.end or 0, f"this {NEXT_MORNING}")
        dated = {
            text_of(self.cells.days[row]): row
            for row in rows
            if self.cells.days[row] and not self.cells.is_weekly(row)
        }
        for text, row in dated.items():
            if are_days([text]) and days_in([text], [fault_at(table.name)])[0][1:]:
                self._doubt(row, days or 0, "a row with a date holds once; give each date a row")

    def _doubt(self, row: int, column: int, cause: str) -> None:
        if cause not in self._doubts:
            self._doubts.add(cause)
            ask(self.table.fault(row, column, cause), "hours")

    def _dated(self, rows: list[int], shifts: Spans | None = None) -> None:
        columns = self.columns
        stretch = columns.stretch or Stretch(columns.dates or 0)
        pauses = [(pause, self.cells.times(pause, rows)) for pause in columns.pauses]
        timed: tuple[list[Any], list[Any]] = [], []
        for k, (row, (begin, end, day)) in enumerate(zip(rows, self.cells.times(stretch, rows))):
            works = shifts is not None and self.state[row] == WORKS and row not in self.cells.idle
            spans, faults = (
                shifts if shifts and works else self.hours.breaks,
                self.cells.faults(stretch, row),
            )
            if begin is None and end is None:
                if day is None and shifts is not None:
                    continue
                begin = day
            elif isinstance(begin, Clock) and isinstance(day, date):
                begin = on(day, begin)
            # So a workbook gives midnight. `with_midnights` has found those that show 00:00.
            untimed = stretch.end is not None and type(self.table.columns[stretch.end][row]) is date
            if untimed and type(end) is date and isinstance(begin, datetime) and end > begin.date():
                end, cause = (
                    on(end, MIDNIGHT),
                    "an end with no time, after a start with one, is read as 00:00",
                )
                self._doubt(row, stretch.end or 0, f"{cause}; write its time of day")
            if shifts is not None and not works and begin == end:
                continue
            spans.add(begin, end, faults)
            first, last = spans.edges[-2:]
            if shifts is not None and isinstance(first, datetime) and isinstance(last, datetime):
                timed[works].append((_naive(first), _naive(last), row))
            if works:
                self.seconds[row] = _seconds_between(first, last)
                for pause, times in pauses:
                    self._add_pause(row, begin, *times[k][:2], self.cells.faults(pause, row))
        self._ask_of_overlaps(*timed)

    def _ask_of_overlaps(self, closed: list[Any], opened: list[Any]) -> None:
        """A closed row within a shift is a break. A longer one may be a shift not worked."""
        opened.sort()
        for (first, last, _), (begin, end, row) in pairwise(opened):
            if first < begin and end < last and 4 * (end - begin) <= last - first:
                cause = (
                    'this short row lies within another shift; if it is a break, call it "Break"'
                )
                self._doubt(row, (self.columns.stretch or (0,))[0], cause)
        for begin, end, row in closed:
            for first, last, other in opened[max((at := bisect_left(opened, (end,))) - 2, 0) : at]:
                if begin < last and (begin < first or last < end or (begin, end) == (first, last)):
                    self.table.ask(
                        f"the closed {self.table.rows([row])} takes time from the open "
                        f"{self.table.rows([other])}; if it should not, delete it",
                        "hours",
                    )
                    return

    def _add_pause(self, row: int, shift: Any, begin: Any, end: Any, faults: list[Fault]) -> None:
        if begin != end:
            begin = (
                following(shift, begin)
                if isinstance(begin, Clock) and isinstance(shift, date)
                else begin
            )
            self.hours.breaks.add(begin, end, faults)
            self.seconds[row] -= _seconds_between(*self.hours.breaks.edges[-2:])
            if _seconds_between(self.hours.shifts.edges[-1], begin) > 0:
                self._doubt(row, self.columns.pauses[0].begin, OUTSIDE)

    def _weekly(self, rows: list[int]) -> dict[str, Pairs]:
        """Return the open and the closed stretches that hold in every week."""
        found: dict[str, Pairs] = {WORKS: [], STANDS: []}
        validity, timed = self.cells.validity(rows), {WORKS: list[Any](), STANDS: list[Any]()}
        for row, work, pauses in self._weeks(rows):
            # A closed row for a whole day, or for some of an open row's days, is an exception.
            if row not in validity and self.seconds.get(row, DAY) < DAY:
                timed[self.state[row]] += [(*pair, row) for pair in work]
            if self.state[row] == WORKS and row not in validity:
                self.hours.add_nights(work)
            if self.state[row] == WORKS and pauses:
                work = list(week_of(work, pauses))
            if (dates := validity.get(row)) is None:
                found[self.state[row]] += work
            else:
                spans = self.hours.shifts if self.state[row] == WORKS else self.hours.breaks
                lay_out(
                    spans, work, *dates, partial(self.table.fault, row, self.columns.validity[0])
                )
        opened = {pair[:2] for pair in timed[WORKS]}
        self._ask_of_overlaps([x for x in timed[STANDS] if x[:2] not in opened], timed[WORKS])
        return found

    def _weeks(self, rows: list[int]) -> Iterator[tuple[int, Pairs, Pairs]]:
        """Yield each row's stretches and its pauses, in seconds from Monday 00:00."""
        table, columns = self.table, self.columns
        timed = [row for row in rows if row not in self.cells.idle]
        stretches = [columns.stretch, *columns.pauses] if columns.stretch else []
        times = [dict(zip(timed, self.cells.times(stretch, timed))) for stretch in stretches]
        for row, days in self.cells.weekdays(rows):
            work, pauses = list[tuple[int, int]](), list[tuple[int, int]]()
            for day, own in days.items():
                if own is None and row not in timed:
                    continue
                begin, end = own or seconds_of(
                    times[0][row], self.cells.faults(stretches[0], row), self.state[row]
                )
                work.append((day * DAY + begin, day * DAY + end))
                self.seconds[row] = end - begin
                for pause, edges in zip(stretches[1:], times[1:]):
                    if row in edges and edges[row][0] != edges[row][1]:
                        a, b = (
                            x + DAY * (edges[row][0].amount < begin)
                            for x in seconds_of(edges[row], self.cells.faults(pause, row))
                        )
                        pauses.append((day * DAY + a, day * DAY + b))
                        self.seconds[row] -= b - a
                        if a >= end:
                            self._doubt(row, pause.begin, OUTSIDE)
            yield row, work, pauses
        if timed and not columns.weekdays and is_blank(self.cells.days[timed[0]]):
            table.notes.append(f"The hours in {table.name} have no days, and hold on every day.")


def _naive(moment: datetime) -> datetime:
    return moment.replace(tzinfo=None) if moment.tzinfo else moment


def _seconds_between(begin: Any, end: Any) -> float:
    if isinstance(begin, datetime) and isinstance(end, datetime):
        return (_naive(end) - _naive(begin)).total_seconds()
    return (
        float(end.amount - begin.amount)
        if isinstance(begin, Seconds) and isinstance(end, Seconds)
        else 0.0
    )
