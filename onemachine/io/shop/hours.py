"""Shifts and breaks from a table: weekly rows, dated rows, or both."""

import re
from bisect import bisect_left
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from functools import cached_property, partial
from itertools import pairwise
from typing import Any

from onemachine.io.formats.grids import Table, is_blank, text_of
from onemachine.io.notation.numerals import DAY
from onemachine.io.notation.zones import is_day
from onemachine.io.questions import ask
from onemachine.io.request import Request
from onemachine.io.shop.calendar_columns import (
    HOURS,
    LONGEST_CLOCK,
    SAMPLE,
    CalendarColumns,
    Stretch,
    clock_of,
    day_in_header,
    find_columns,
)
from onemachine.io.shop.calendar_rows import STANDS, VOID, WORKS, RowStates, ask_of_unused
from onemachine.io.shop.side_tables import Fault, Side, fault_at, gathered, zone_at
from onemachine.io.shop.spans import (
    MIDNIGHT,
    Pairs,
    Spans,
    WorkingTime,
    following,
    lay_out,
    on,
    read_times,
    refuse_many,
    start_day,
)
from onemachine.io.shop.weekdays import are_days, days_in
from onemachine.io.table.sheets import with_midnights
from onemachine.io.values.quantities import NEVER_FROM, Clock, Seconds
from onemachine.io.vocabulary import shop_words, words
from onemachine.io.vocabulary.headers import parts_of
from onemachine.problem.errors import InputError
from onemachine.problem.shifts import clock_text, week_of

# Weekly hours with dates of validity are laid out for at most this long.
LONGEST_VALIDITY = timedelta(5 * 365)
# A begin and an end, whose hour has no zero in front and so may be on the clock of twelve hours.
SHORT_HOURS = re.compile(r"(\d\d?)(?:[:.]\d\d)? ([1-9])(?:[:.]\d\d)?")
OUTSIDE = "this break lies outside its shift; write 1 p.m. as 13:00"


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
    _spell_out_clocks(table, columns)
    _spell_out_decimals(table, columns)
    try:
        _Rows(hours, table, columns, states, request).read(kind)
    except OverflowError:
        raise InputError(f"{side.name} has a time after the year 9999; correct it") from None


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
        self.request, self.size, self.state = request, len(table.lines), states.by_row()
        self.seconds: dict[int, float] = {}
        self._doubts: set[str] = set()
        blank = [""] * self.size
        self.days, self.dates = (
            [*blank] if k is None else [*table.columns[k]] for k in (columns.days, columns.dates)
        )
        self.begins = self._cells(columns.stretch)[0] if columns.stretch else blank
        for row, cell in enumerate(self.days if any(self.days) or any(self.dates) else ()):
            if cell and re.search(r"\d", text_of(cell)) and is_blank(self.dates[row]):
                self.days[row], self.dates[row] = "", cell
            # A row with no days has those of the row above.
            if row and is_blank(cell) and is_blank(self.dates[row]) and clock_of(self.begins[row]):
                self.days[row], self.dates[row] = self.days[row - 1], self.dates[row - 1]

    def read(self, kind: str) -> None:
        rows = [row for row, state in enumerate(self.state) if state != VOID]
        if kind == "breaks":
            rows = [row for row in rows if self.state[row] == STANDS]
            has_days = (
                self.columns.weekdays or self.columns.validity or self.columns.days is not None
            )
            weekly = [row for row in rows if has_days and self._is_weekly(row)]
            self.hours.pauses += self._weekly(weekly)[STANDS]
            self._dated(sorted({*rows} - {*weekly}))
        else:
            weekly = [row for row in rows if self._is_weekly(row)]
            # Among dated shifts, a day off needs no row. It must not cut the night before it short.
            dated = sorted({*rows} - ({*weekly} or self._idle))
            if (found := self._weekly(weekly))[WORKS]:
                self.hours.add_week(found[WORKS], found[STANDS])
            self._dated(dated, self.hours.shifts)
        self.states.compare_capacity(self.seconds)
        self._ask_of_unread(rows)
        if wrong := [
            row for row, seconds in self.seconds.items() if seconds < 0 and self.columns.pauses
        ]:
            raise self._faults(self.columns.pauses[0], wrong[0])[1](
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
            begins, ends = self._cells(stretch)
            for row in (row for row, seconds in self.seconds.items() if seconds > DAY / 2):
                hours = SHORT_HOURS.fullmatch(f"{text_of(begins[row])} {text_of(ends[row])}")
                if hours and int(hours[2]) < int(hours[1]) < 13:
                    cause = "this is read as the next morning; write 5 a.m. as 05:00, p.m. as 17:00"
                    self._doubt(row, stretch.end or 0, cause)
        dated = {
            text_of(self.days[row]): row
            for row in rows
            if self.days[row] and not self._is_weekly(row)
        }
        for text, row in dated.items():
            if are_days([text]) and days_in([text], [fault_at(table.name)])[0][1:]:
                self._doubt(row, days or 0, "a row with a date holds once; give each date a row")

    def _doubt(self, row: int, column: int, cause: str) -> None:
        if cause not in self._doubts:
            self._doubts.add(cause)
            ask(self.table.fault(row, column, cause), "hours")

    @cached_property
    def _idle(self) -> set[int]:
        """The rows with no hours, or a word such as "closed" in their place."""
        rows = set(range(self.size))
        for cells in (self.table.columns[k] for k in self.columns.stretch or () if k is not None):
            rows = {row for row in rows if _is_closed(text_of(cells[row]), words.NOTHING)}
        return rows

    def _is_weekly(self, row: int) -> bool:
        if not is_blank(self.dates[row]):
            return False
        named = not is_blank(self.days[row]) and not re.search(
            r"\d\D+\d+\D+\d", text_of(self.begins[row])
        )
        is_clock = clock_of(self.begins[row]) and not text_of(self.begins[row]).isdecimal()
        timed = named or is_clock or self.columns.weekdays
        return bool(timed)

    def _cells(self, stretch: Stretch) -> list[list[Any]]:
        """Return the cells of the begins and of the ends."""
        if stretch.begin != stretch.end:
            return [
                [*self.table.columns[k]] if k is not None else [""] * self.size for k in stretch[:2]
            ]
        texts = self.table.texts(stretch.begin)
        return [[m[k] if (m := HOURS.fullmatch(text)) else text for text in texts] for k in (1, 2)]

    def _faults(self, stretch: Stretch, row: int) -> list[Fault]:
        last = stretch.length if stretch.end is None else stretch.end
        fault, first = self.table.fault, stretch.begin
        return [partial(fault, row, first), partial(fault, row, first if last is None else last)]

    def _times(self, stretch: Stretch, rows: list[int]) -> list[tuple[Any, Any, Any]]:
        """Return each row's begin, end and date. Beside a day, a bare number is an hour of it."""
        table = with_midnights(self.table, stretch.end, always=True)
        begins, ends = (
            self._cells(stretch)
            if table is self.table
            else (self._cells(stretch)[0], table.columns[stretch.end or 0])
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
                end = self._after(begin, length, self._faults(stretch, row)[1])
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

    def _dated(self, rows: list[int], shifts: Spans | None = None) -> None:
        columns = self.columns
        stretch = columns.stretch or Stretch(columns.dates or 0)
        pauses = [(pause, self._times(pause, rows)) for pause in columns.pauses]
        timed: tuple[list[Any], list[Any]] = [], []
        for k, (row, (begin, end, day)) in enumerate(zip(rows, self._times(stretch, rows))):
            works = shifts is not None and self.state[row] == WORKS and row not in self._idle
            spans, faults = (
                shifts if shifts and works else self.hours.breaks,
                self._faults(stretch, row),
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
                    self._add_pause(row, begin, *times[k][:2], self._faults(pause, row))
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
        validity, timed = self._validity(rows), {WORKS: list[Any](), STANDS: list[Any]()}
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
        timed = [row for row in rows if row not in self._idle]
        stretches = [columns.stretch, *columns.pauses] if columns.stretch else []
        times = [dict(zip(timed, self._times(stretch, timed))) for stretch in stretches]
        for row, days in self._days(rows):
            work, pauses = list[tuple[int, int]](), list[tuple[int, int]]()
            for day, own in days.items():
                if own is None and row not in timed:
                    continue
                begin, end = own or _clocks(
                    times[0][row], self._faults(stretches[0], row), self.state[row]
                )
                work.append((day * DAY + begin, day * DAY + end))
                self.seconds[row] = end - begin
                for pause, edges in zip(stretches[1:], times[1:]):
                    if row in edges and edges[row][0] != edges[row][1]:
                        a, b = (
                            x + DAY * (edges[row][0].amount < begin)
                            for x in _clocks(edges[row], self._faults(pause, row))
                        )
                        pauses.append((day * DAY + a, day * DAY + b))
                        self.seconds[row] -= b - a
                        if a >= end:
                            self._doubt(row, pause.begin, OUTSIDE)
            yield row, work, pauses
        if timed and not columns.weekdays and is_blank(self.days[timed[0]]):
            table.notes.append(f"The hours in {table.name} have no days, and hold on every day.")

    def _days(self, rows: list[int]) -> Iterator[tuple[int, dict[int, Any]]]:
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
                    days[day] = _clocks(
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

    def _validity(self, rows: list[int]) -> dict[int, tuple[date, date]]:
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


def _clocks(times: Any, faults: list[Fault], state: str = WORKS) -> tuple[int, int]:
    """Return a begin and an end in seconds from the begin's midnight."""
    for edge, fault in zip(times, faults):
        if not isinstance(edge, Clock):
            what = "the cell is empty" if edge is None else "this is not a time of day"
            raise fault(f"{what}; write it as 14:30")
    begin, end = (int(edge.amount) for edge in times[:2])
    if begin == end and state == WORKS:
        raise faults[1]("the shift has no working time; a whole day is 00:00-24:00")
    return begin, end + DAY * (end < begin)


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
