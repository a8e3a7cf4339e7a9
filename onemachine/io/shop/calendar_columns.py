"""Which column is which, in a table of shifts or breaks."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from typing import Any, NamedTuple

from onemachine.io.formats.grids import Table, is_blank, text_of
from onemachine.io.notation.dates import Dates
from onemachine.io.notation.numerals import CellError, clock_in, tidy
from onemachine.io.notation.zones import is_day
from onemachine.io.shop.side_tables import OtherTableError, Side, ends_in, fault_at
from onemachine.io.shop.weekdays import are_days, days_in
from onemachine.io.vocabulary import shop_words, words
from onemachine.io.vocabulary.headers import parts_of
from onemachine.problem.shifts import DAYS, clock_text

FORMS = {
    "shifts": 'give it the columns "days", "from" and "to", or "start" and "end" with dates',
    "breaks": 'give it the columns "start" and "end", or one of dates',
}
HOURS = re.compile(
    r"(\d\d?[:.h]\d\d(?: ?[ap]m)?) ?(?:[-–—]|to|bis) ?(\d\d?[:.h]\d\d(?: ?[ap]m)?)", re.I
)
SAMPLE, LONGEST_CLOCK = 50, 15


class Stretch(NamedTuple):
    """The columns of a begin, and of an end or a length. Hours in one cell have one for both."""

    begin: int
    end: int | None = None
    length: int | None = None


@dataclass
class CalendarColumns:
    """Each is None or empty if the table has no such column.

    Attributes
    ----------
    stretch, pauses
        The shift or break of a row, and the breaks within a shift.
    dates, days, weekdays
        A column of dates; one of the names of days; or a column for each day of the week.
    validity
        The first and the last date on which a row's weekly hours hold.
    joined
        Those whose cells have been joined to another's.
    """

    stretch: Stretch | None = None
    pauses: list[Stretch] = field(default_factory=list)
    dates: int | None = None
    days: int | None = None
    weekdays: list[int] = field(default_factory=list)
    validity: tuple[int, ...] = ()
    joined: list[int] = field(default_factory=list)

    def used(self) -> set[int]:
        timed = (k for stretch in (self.stretch or (), *self.pauses) for k in stretch)
        every = (*timed, self.dates, self.days, *self.weekdays, *self.validity, *self.joined)
        return {k for k in every if k is not None}


def find_columns(side: Side, kind: str) -> tuple[Table, CalendarColumns]:
    """Take the first row that heads such a table, or else a table with no header."""
    for top in side.head:
        header = [cell if isinstance(cell, str) else "" for cell in side.rows[top]]
        if any(map(_is_date, side.rows[top])):
            break
        if ends_in(header, shop_words.EDGES)["from"] or _weekdays(header) or _has_hours(side, top):
            table = side.table(top)
            if (columns := _columns(table, kind)).stretch or columns.weekdays:
                return table, columns
    for top in side.head[:1]:
        row = [text_of(cell) for cell in side.rows[top]]
        if (
            len(row) <= 3
            and all(re.search(r"\d", text) for text in row[-2:])
            and (row[1:] or _is_date(row[0]))
            and not (
                len(row) == 2 and _is_date(row[0]) != _is_date(row[1]) and not clock_of(row[1])
            )
        ):
            table = side.table(top, ["days", "from", "to"][-len(row) :] if row[1:] else ["date"])
            return table, _columns(table, kind)
    if kind == "breaks" and (found := _whole_days(side)):
        return found
    raise OtherTableError(f"{side.name} is no table of {kind}; {FORMS[kind]}")


def _has_hours(side: Side, top: int) -> bool:
    """Whether a row has no digit, and the next has hours in one cell, as "06:00-14:00"."""
    below = next((side.rows[k] for k in side.head if k > top), ())
    is_header = not re.search(r"\d", "".join(map(text_of, side.rows[top])))
    return is_header and len(side.rows[top]) > 1 and any(HOURS.fullmatch(text_of(x)) for x in below)


def _whole_days(side: Side) -> tuple[Table, CalendarColumns] | None:
    """Find a list of dates, under any header or none. It may be empty if the header says "date"."""
    first = next((k for k in side.head if any(map(_is_date, side.rows[k]))), None)
    above = [k for k in side.head if first is None or k < first]
    dated = [k for k, x in enumerate(side.rows[first]) if _is_date(x)] if first is not None else []
    if (
        above
        and not any(is_blank(x) for k in dated for x in side.rows[above[-1]][k : k + 1] or [""])
        and (first is None or len(side.rows[above[-1]]) >= len(side.rows[first]))
    ):
        table = side.table(above[-1] if dated else above[0])
    elif first is not None:
        names = dict(zip(dated, ("from", "to") if dated[1:] else ("date",)))
        width = max(map(len, side.rows))
        table = side.table(first, [names.get(k, "") for k in range(width)])
    else:
        return None
    columns = _columns(table, "breaks")
    return (table, columns) if columns.stretch or columns.dates is not None else None


def _columns(table: Table, kind: str) -> CalendarColumns:
    found = CalendarColumns(weekdays=_weekdays(table.header))
    free = [k for k in range(len(table.header)) if k not in found.weekdays]
    if kind == "shifts":
        paused = [k for k in free if re.search(shop_words.DOWNTIME, words.plain(table.header[k]))]
        found.pauses = _pauses(table, paused)
        free = [k for k in free if k not in paused]
    # "Open" may head a time, or a column of yes and no.
    timed = [k for k in free if not _holds(table, k, _is_yes_or_no)]
    ends = ends_in([x if k in timed else "" for k, x in enumerate(table.header)], shop_words.EDGES)
    others = [k for k in free if k not in (*ends["from"], *ends["to"])]
    _name_numbered_days(table, others)
    found.days = _day_column(table, others)
    clocks = {end: [k for k in ends[end] if _holds(table, k, clock_of)] for end in ends}
    dates = {end: [k for k in ends[end] if _holds(table, k, _is_whole_day)] for end in ends}
    if dates["from"] and ends["to"][len(clocks["to"]) :] and (clocks["from"] or found.weekdays):
        last = next(k for k in ends["to"] if k not in clocks["to"])
        if _repeats_weekly(table, found, dates["from"][0]):
            found.validity = dates["from"][0], last
            ends = clocks
    for end in ends:
        if (
            clocks[end]
            and dates[end]
            and not found.validity
            and not _is_validity(table, dates[end][0])
        ):
            _join_day_and_time(table, dates[end][0], clocks[end][0])
            ends[end] = dates[end]
            found.joined += clocks[end][:1]
        elif clocks[end] and dates[end]:
            ends[end] = clocks[end]
    found.stretch = _stretch(table, ends, others)
    if (
        found.stretch is None
        or any(map(clock_of, table.columns[found.stretch.begin]))
        or not _holds(table, found.stretch.begin, _is_date)
    ):
        found.dates = _date_column(table, [k for k in others if k not in found.used()], found)
    return found


def _stretch(table: Table, ends: dict[str, list[int]], others: list[int]) -> Stretch | None:
    if ends["from"] and ends["to"]:
        return Stretch(ends["from"][0], ends["to"][0])
    if ends["from"]:
        lengths = [k for k in others if _is_length(table.header[k])]
        if lengths or _holds(table, ends["from"][0], _is_whole_day):
            return Stretch(ends["from"][0], None, next(iter(lengths), None))
    hours = (k for k in others if any(HOURS.fullmatch(x) for x in table.texts(k)[:SAMPLE]))
    return next((Stretch(k, k) for k in hours), None)


def _pauses(table: Table, paused: list[int]) -> list[Stretch]:
    """Group headers such as "lunch start" and "lunch end" by their other words."""
    groups: dict[tuple[str, ...], list[int]] = {}
    for k in paused:
        parts = words.words_of(table.header[k])
        own = (x for x in parts if x.isdecimal() or re.search(shop_words.DOWNTIME, x))
        groups.setdefault(
            tuple(re.sub("|".join(shop_words.EDGES) + "$", "", x)[:4] for x in own), []
        ).append(k)
    found = []
    for group in groups.values():
        headers = (re.sub(r"(?i)^stop", "pause", x) for x in table.header)
        spaced = [re.sub(r"(?i)(beginn|anfang|ende?|start)\b|\d+", r" \1", x) for x in headers]
        ends = ends_in([x if k in group else "" for k, x in enumerate(spaced)], shop_words.EDGES)
        found.append(_stretch(table, ends, [k for k in group if k not in ends["from"]]))
    return list(filter(None, found))


def _is_yes_or_no(cell: Any) -> bool:
    return (text := text_of(cell).lower()).isalpha() and text in shop_words.ANSWERS


def _is_length(header: str) -> bool:
    parts = words.words_of(header)
    spelt = {*parts} & {*shop_words.LENGTH_WORDS} or parts_of(header).unit
    return bool(spelt) and not {*parts} & {*shop_words.CAPACITY}


def _is_validity(table: Table, column: int) -> bool:
    return bool(re.search(shop_words.VALIDITY, words.plain(table.header[column])))


def _repeats_weekly(table: Table, found: CalendarColumns, first: int) -> bool:
    """Whether two dates bound a row's weekly hours, and are not the ends of one long shift."""
    texts = [] if found.days is None else table.texts(found.days)
    several = any(re.search(r"\w\.? ?[-–,/ ] ?\w|days|daily", text) for text in texts)
    return bool(found.weekdays) or several or _is_validity(table, first)


def day_in_header(header: str) -> str:
    return re.sub(r"(?i)^is[ _]?(?=\w{3})|[ _]?flag$", "", header)


def _weekdays(header: Sequence[str]) -> list[int]:
    """Return five to seven columns in a row that are headed by the days of the week."""
    for size in (7, 6, 5):
        for first in range(min(len(header), 40) - size + 1):
            names = list(map(day_in_header, header[first : first + size]))
            is_other = {*map(words.plain, names)} & {*shop_words.NO_DAYS}
            if not is_other and all(len(words.words_of(x)) == 1 for x in names) and are_days(names):
                return list(range(first, first + size))
    return []


def _name_numbered_days(table: Table, free: list[int]) -> None:
    """Weekdays count from 0 or 1, and from Sunday or Monday. A row's name may show how."""
    for k in (k for k in free if re.fullmatch(shop_words.WEEKDAY, words.plain(table.header[k]))):
        if not (texts := table.texts(k)) or not {*texts} <= {*"01234567"}:
            continue
        shifts = {0} if {"dayofweek", "hour_from"} <= {*table.header} else set()  # Odoo's.
        for other in free:
            firsts = (text.lower().partition(" ")[0] for text in table.texts(other))
            shifts |= {(DAYS.index(x) - int(n)) % 7 for x, n in zip(firsts, texts) if x in DAYS}
        if len(shifts) != 1:
            raise table.fault(0, k, "weekdays are numbered in several ways; write their names")
        table.columns[k] = [DAYS[(int(text) + min(shifts)) % 7] for text in texts]


def _day_column(table: Table, free: list[int]) -> int | None:
    def names(k: int) -> list[str]:
        texts = dict.fromkeys(table.texts(k)[:SAMPLE])
        return [text for text in texts if text and not re.search(r"\d", text)]

    free = [k for k in free if words.plain(table.header[k]) not in shop_words.STATUS]
    headed = [k for k in free if parts_of(table.header[k]).stem in shop_words.DAY_HEADERS]
    found = [k for k in headed if names(k)] or [k for k in free if are_days(names(k))]
    return next(iter(found), None)


def _date_column(table: Table, free: list[int], found: CalendarColumns) -> int | None:
    """Take a column headed as one, or else the only column of dates."""
    known = (*shop_words.DAY_HEADERS, *words.DATE_WORDS)
    headed = [k for k in free if parts_of(table.header[k]).stem in known]
    if headed := [
        k for k in headed if re.search(r"\d", "".join(table.texts(k))) or not table.lines
    ]:
        return next((k for k in headed if _holds(table, k, _is_date)), headed[0])
    test = _is_whole_day if found.stretch else _is_date
    dated = [
        k
        for k in free
        if _holds(table, k, test)
        and not _is_validity(table, k)
        and not (found.stretch and re.search(shop_words.BOOKKEEPING, words.plain(table.header[k])))
        and (found.days is None or _fall_on_days(table, k, found.days))
    ]
    return dated[0] if len(dated) == 1 and not found.weekdays else None


def _fall_on_days(table: Table, dates: int, days: int) -> bool:
    """Whether the dates are the rows' own, and no list beside a weekly table."""
    pairs = [
        (text, _date_in(x))
        for text, x in zip(table.texts(days), table.columns[dates][:SAMPLE])
        if text
    ]
    if not are_days(names := [text for text, _ in pairs]):
        return True
    named = days_in(names, [fault_at(table.name)] * len(names))
    return all(
        day is not None
        and own
        in ([day.weekday()], day.day <= 12 and [date(day.year, day.day, day.month).weekday()])
        for own, (_, day) in zip(named, pairs)
    )


def _holds(table: Table, column: int, test: Any) -> bool:
    cells = [cell for cell in table.columns[column][:SAMPLE] if not is_blank(cell)]
    return 2 * sum(bool(test(cell)) for cell in cells) > len(cells) * (test is not clock_of)


def _date_in(cell: Any) -> date | None:
    if isinstance(cell, str) and not re.search(
        r"\d\D+\d|\d\W*[^\W\d]{3}|[^\W\d]{3} \d|^20\d{6}$", cell
    ):
        return None
    try:
        found = Dates([], "dmy", date(2000, 1, 1)).read(
            tidy(cell) if isinstance(cell, str) else cell
        )
    except CellError:  # It has the shape of one.
        return datetime.min.replace(year=2000) if ":" in cell else date(2000, 1, 1)
    return found if found and found.year > 1904 else None


def _is_date(cell: Any) -> bool:
    return _date_in(cell) is not None and not (
        isinstance(cell, str) and re.fullmatch(r"\d\d?\.\d\d?|\d\d?-\d\d?", cell.strip())
    )


def _is_whole_day(cell: Any) -> bool:
    found = _date_in(cell) if _is_date(cell) else None
    return is_day(found) or (isinstance(found, datetime) and found.time() == time())


def _join_day_and_time(table: Table, day: int, clock: int) -> None:
    pairs = zip(table.texts(day), table.columns[clock])
    table.columns[day] = [
        f"{text.removesuffix(' 00:00')} {clock_of(x) or text_of(x)}".strip() for text, x in pairs
    ]


def clock_of(cell: Any) -> str | None:
    """Return a time of day as "06:00:00". A sheet gives 24:00 as a duration or a date."""
    if isinstance(cell, str):
        return _clock_of_text(cell) if 0 < len(cell.strip()) <= LONGEST_CLOCK else None
    return _clock_of(cell)


def _clock_of(cell: Any) -> str | None:
    if isinstance(cell, date) and cell.year < 1905:
        cell = cell.time() if isinstance(cell, datetime) else time()
    seconds: Any = cell.total_seconds() if isinstance(cell, timedelta) else None
    if seconds is None:
        seconds = clock_in(tidy(cell) if isinstance(cell, str) else cell, bare=True)
    return None if seconds is None else clock_text(round(seconds))


_clock_of_text = lru_cache(4096)(_clock_of)
