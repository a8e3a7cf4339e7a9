"""Dates as people write them. The order of day and month is never guessed."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from typing import Any

from onemachine.io.notation.numerals import DAY, CellError, clock_in, tidy
from onemachine.io.notation.zones import (
    OFFSET,
    WITH_OFFSET,
    fixed_zone,
    in_zone,
    without_named_zone,
)
from onemachine.io.text import quoted
from onemachine.io.vocabulary import words
from onemachine.io.vocabulary.languages import months_named
from onemachine.problem.calendar import without_pytz

ORDERS = ("dmy", "mdy", "ymd")
_YEAR_MONTH_DAY = {"dmy": (3, 2, 1), "mdy": (3, 1, 2), "ymd": (1, 2, 3)}
MONTHS = "january february march april may june july august september october november december"
_MONTH = {name[:k]: m for m, name in enumerate(MONTHS.split(), 1) for k in (3, 4, 9)}
_WORD = r"[^\W\d_]"
_WEEKDAY = rf"(?:{_WORD}[^\s\d.,]+\.?,? )??"
_PIECE = rf"(\d{{1,4}}|{_WORD}{{3,}})(?:st|nd|rd|th|er|o)?"
_GAP = r"(?:[./-] ?|\.-|\.?,? )"
_TIME = r"\.?(?:(?:,? (?:- )?|t)(.+))?"
_DATE = re.compile(rf"{_WEEKDAY}{_PIECE}{_GAP}{_PIECE}{_GAP}(\d{{1,4}})(?![.:]\d\d$){_TIME}")
_YEARLESS = re.compile(rf"{_WEEKDAY}{_PIECE}{_GAP}{_PIECE}(){_TIME}")
_PLAIN_DAY = re.compile(r"([0-9]{1,4})[-./]([0-9]{1,2})[-./]([0-9]{1,4})")
_WEEK_WORD = rf"(?:{'|'.join(words.WEEK_NUMBERS)}|s)\.? ?"
_WEEKS = [
    re.compile(rf"(?P<year>\d{{4}})[-/ ]?{_WEEK_WORD}(?P<week>\d\d?)(?:-?(?P<day>[1-7]))?"),
    re.compile(rf"{_WEEK_WORD}(?P<week>\d\d?)(?:(?:[-/.]|,? )(?P<year>\d{{4}}|\d\d))?"),
    re.compile(r"(?:(?P<year>\d{4})年)?第(?P<week>\d\d?)[周週]"),
]
# Other spellings, and how each becomes one of the above.
_REWRITES = [
    (re.compile(r"(\d{4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日号일]? ?"), r"\1-\2-\3 "),
    (re.compile(r"(\d\d?) ?[月월] ?(\d\d?) ?[日号일] ?"), lambda m: f"{_english(m[1])} {m[2]} "),
    (re.compile(r"\(\w\)|(?:星期|周)[一二三四五六日天]"), " "),
    (re.compile(r"^(\d{4})(\d\d)(\d\d)(?=[t ]|$)"), r"\1-\2-\3"),
    (re.compile(rf"^(\d\d?)({_WORD}{{3}})(\d{{4}}|\d\d)\b"), r"\1 \2 \3"),
    (re.compile(rf"(?<!\S)(?:{'|'.join(words.DATE_FILLERS)})\.?(?!\S)"), " "),
]
# Enough cells to tell whether a short year comes first.
SAMPLE = 1000


def _english(month: str) -> str:
    return MONTHS.split()[int(month) - 1] if 1 <= int(month) <= 12 else month


def _normal(text: str) -> str:
    text = words.folded(text.lower())
    for pattern, replacement in _REWRITES:
        text = pattern.sub(replacement, text)  # type: ignore[call-overload]
    return " ".join(text.split())


@lru_cache(1000)
def _month(piece: str) -> int | None:
    """A word that two languages use for different months is settled by `Dates`."""
    if piece.isdecimal():
        return int(piece)
    if piece in words.UNITS or piece in words.FURTHER_UNITS:
        return None
    return _MONTH.get(piece) or next((months[piece] for months in months_named([piece])), None)


def _match(text: str) -> re.Match[str] | None:
    """Match a normal text whose one word, if it has any, is a month."""
    for candidate in (text, text.partition(" ")[2] if text[:1].isalpha() else ""):
        match = _DATE.fullmatch(candidate) or _YEARLESS.fullmatch(candidate)
        named = [piece for piece in match.group(1, 2) if piece.isalpha()] if match else []
        if match and len(named) < 2 and all(map(_month, named)):
            return match
    return None


def _readings(pieces: Iterable[str], orders: Iterable[str]) -> dict[str, date]:
    """Return the date under each order that gives one."""
    found = {}
    for order in orders:
        by_letter = dict(zip(order, pieces))
        day, month, year = (by_letter[letter] for letter in "dmy")
        if day.isdecimal() and year.isdecimal() and len(year) in (2, 4) and len(day) <= 2:
            with suppress(ValueError):
                found[order] = date(
                    int(year) + 2000 * (len(year) == 2), _month(month) or 0, int(day)
                )
    return found


def _pieces(match: re.Match[str]) -> tuple[str, str, str]:
    return match[1], match[2], match[3] or "2000"  # A leap year, in which every day exists.


def _is_fixed(match: re.Match[str]) -> bool:
    """A year in full at the front, or a named month, decides the order."""
    return len(match[1]) == 4 or match[1].isalpha() or match[2].isalpha()


class Dates:
    """Reads the dates of one table, where one cell can settle the order for all.

    Attributes
    ----------
    near
        A day close to the table's dates, such as the machine's start. It gives missing years.
    doubts, notes
        What is to be asked, and what was assumed.
    """

    def __init__(self, cells: Iterable[Any], order: str | None, near: date | None = None) -> None:
        self.near, self.doubts, self.notes = near, list[str](), set[str]()
        unsettled, foreign, is_settled = list[re.Match[str]](), set[str](), False
        for cell in cells:
            if isinstance(cell, date):
                self.near = self.near or (cell if 1970 < cell.year < 2200 else None)
            elif isinstance(cell, str) and not (self.near and cell[4:5] == "-"):
                if (
                    is_settled
                    and self.near
                    and len(unsettled) >= SAMPLE
                    and _PLAIN_DAY.fullmatch(cell)
                ):
                    continue
                match = _match(cell if _PLAIN_DAY.fullmatch(cell) else _normal(tidy(cell)))
                pieces = match.group(1, 2) if match else ()
                foreign |= {x for x in pieces if x.isalpha() and x not in _MONTH}
                if match and not _is_fixed(match):
                    unsettled.append(match)
                    is_settled = is_settled or len(_readings(_pieces(match), ORDERS[:2])) == 1
                if match and match[3] and not self.near and 4 in map(len, match.group(1, 3)):
                    days = _readings(_pieces(match), ORDERS).values()
                    self.near = next((day for day in days if 1970 < day.year < 2200), None)
        self.orders = (order,) if order else self._orders(unsettled)
        self._months = self._in_english(foreign) if foreign else {}

    def _in_english(self, names: set[str]) -> dict[str, str]:
        """Read months in one language: "listopada" is Polish November, and Croatian October."""
        readings = months_named(names)
        for word in sorted(names):
            if (
                len(meanings := [*dict.fromkeys(x[word] for x in readings or months_named([word]))])
                > 1
            ):
                own, other = (MONTHS.split()[month - 1].title() for month in meanings[:2])
                self.doubts.append(
                    f"{quoted(word)} is read as {own}; if it is {other}, write it as a number"
                )
        return {
            word: MONTHS.split()[month - 1]
            for months in readings[:1]
            for word, month in months.items()
        }

    def _orders(self, matches: list[re.Match[str]]) -> tuple[str, ...]:
        if matches and self._year_comes_first(matches[:SAMPLE]):
            self.doubts.append(
                f"{quoted(matches[0][0])} is read with the year first; say so with --date-order "
                "ymd, or give dmy or mdy"
            )
            return ("ymd",)
        for match in matches:
            if len(fits := _readings(_pieces(match), ORDERS[:2])) == 1:
                return tuple(fits)
        dotted = all(match.string[match.end(1)] == "." for match in matches)
        return ORDERS[:1] if matches and dotted else ORDERS[:2]

    def _year_comes_first(self, matches: list[re.Match[str]]) -> bool:
        """Whether 27/03/01 and its like lie within months that way, and years apart otherwise."""
        readings = [_readings(_pieces(match), ORDERS) for match in matches]
        spans = {}
        for order in ORDERS:
            if all(order in fits for fits in readings):
                days = [fits[order].toordinal() for fits in readings]
                days += [self.near.toordinal()] if self.near else []
                spans[order] = max(days) - min(days)
        return spans.pop("ymd", 365) < 300 and min(spans.values(), default=0) >= 365

    def read(self, cell: Any, last: bool = False) -> date | None:
        """Return a datetime, or a date where the cell has no time of day; None if it is neither.

        A week gives its first day, or its `last`.
        """
        if not isinstance(cell, str):
            cell = without_pytz(cell) if isinstance(cell, datetime) else cell
            return cell if isinstance(cell, date) else None
        if day := self.plain_day(cell):
            return day
        text, zone = without_named_zone(cell)
        text = _normal(text)
        if self._months:
            text = re.sub(f"{_WORD}+", lambda word: self._months.get(word[0], word[0]), text)
        if week := next(filter(None, (pattern.fullmatch(text) for pattern in _WEEKS)), None):
            return self._day_of_week(cell, week.groupdict(), last)
        if not (match := _match(text)):
            return None
        day = self._day(cell, match)
        if match[4] and re.fullmatch(OFFSET, match[4]):
            return in_zone(day, offset) if (offset := fixed_zone(match[4])) else None
        found = at_time(day, match[4]) if match[4] else day
        return in_zone(found, zone) if zone and found else found

    def plain_day(self, cell: str) -> date | None:
        """Read 2027-03-01 quickly, and 01.03.2027 once its order is settled."""
        if match := _PLAIN_DAY.fullmatch(cell):
            order = "ymd" if len(match[1]) == 4 else self.orders[0] * (len(self.orders) == 1)
            if order:
                year, month, day = match.group(*_YEAR_MONTH_DAY[order])
                try:
                    return date(int(year), int(month), int(day)) if len(year) == 4 else None
                except ValueError:
                    return None
        return None

    def _day(self, cell: str, match: re.Match[str]) -> date:
        orders = ORDERS if _is_fixed(match) else self.orders
        if not match[3] and orders == ("ymd",):
            orders = ("mdy",)
        elif len(orders) == 2 and match.string[match.end(1)] == ".":
            orders = orders[:1]
        days = list(_readings(_pieces(match), orders).values())[: 1 if _is_fixed(match) else None]
        if not days:
            raise CellError(
                f"{quoted(cell)} is not a date in the order {' or '.join(self.orders)}; "
                "correct it, or use --date-order"
            )
        if len(set(days)) > 1:
            raise CellError(
                f"in {quoted(cell)} the day and the month could be either way round; "
                "use --date-order dmy or --date-order mdy"
            )
        return days[0] if match[3] else self._nearest(cell, days[0].replace)

    def _day_of_week(self, cell: str, parts: dict[str, Any], last: bool) -> date:
        def day(year: int) -> date:
            weekday = int(parts.get("day") or (7 if last else 1))
            return date.fromisocalendar(year + 2000 * (year < 100), int(parts["week"]), weekday)

        try:
            return day(int(parts["year"])) if parts["year"] else self._nearest(cell, day)
        except ValueError:
            raise CellError(f"{quoted(cell)} is not a week of that year; correct it") from None

    def _nearest(self, cell: str, in_year: Any) -> date:
        days: list[date] = []
        near = self.near.toordinal() if self.near else 0
        for year in range(self.near.year - 1, self.near.year + 2) if self.near else ():
            with suppress(ValueError):
                days.append(in_year(year))
        if not days:
            raise CellError(
                f'{quoted(cell)} has no year; add it, or give a date, as --start "2027-03-01 08:00"'
            )
        self.notes.add(f"Dates without a year are those nearest to {self.near:%Y-%m-%d}.")
        # Work is more often due in eight months than overdue by four.
        return min(days, key=lambda day: abs(day.toordinal() - near - 60))


def at_time(day: date, text: str) -> datetime | None:
    """Return a day at a time such as "14:30", "2 pm" or "14:30 CET"."""
    zone = getattr(day, "tzinfo", None)
    if (seconds := clock_in(text, bare=True)) is None and (zoned := WITH_OFFSET.fullmatch(text)):
        seconds = clock_in(zoned[1], bare=True)
        if seconds is not None and (zone := fixed_zone(zoned[2])) is None:
            return None
    if seconds is None or seconds > DAY:
        return None
    try:
        return datetime.combine(day, time(), zone) + timedelta(microseconds=int(seconds * 10**6))
    except OverflowError:
        return datetime.max
