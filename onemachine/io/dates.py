"""Dates as people write them. The order of day and month is never guessed."""

import re
from collections.abc import Iterable
from datetime import date, datetime, timedelta
from typing import Any

from onemachine.io.numerals import CellError, seconds_in, tidy
from onemachine.io.text import quoted

ORDERS = ("dmy", "mdy", "ymd")
MONTHS = "january february march april may june july august september october november december"
_MONTH = {name[:k]: m for m, name in enumerate(MONTHS.split(), 1) for k in (3, 4, 9)}
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_PIECE = r"(\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?"
_GAP = r"(?:[./-] ?|,? )"
_DATE = re.compile(
    rf"{_WEEKDAY}{_PIECE}{_GAP}{_PIECE}{_GAP}(\d{{1,4}})\.?(?:(?:,? (?:at )?|t)(.+))?"
)
_ZONE = re.compile(r"(.+?) ?(z|utc|gmt|[+-]\d\d:?\d\d)")
DAY = 86_400


def _readings(match: re.Match[str], orders: Iterable[str]) -> dict[str, date]:
    """Return the date under each order that gives one. A year in full or a named month decides."""
    pieces, found = match.groups()[:3], {}
    for order in orders:
        by_letter = dict(zip(order, pieces))
        day, month, year = (by_letter[letter] for letter in "dmy")
        if day.isdecimal() and year.isdecimal() and len(year) in (2, 4) and len(day) <= 2:
            try:
                number = _MONTH[month] if month in _MONTH else int(month)
                found[order] = date(int(year) + 2000 * (len(year) == 2), number, int(day))
            except ValueError:
                continue
    return found


def _is_fixed(match: re.Match[str]) -> bool:
    return len(match[1]) == 4 or match[1].isalpha() or match[2].isalpha()


def date_orders(cells: Iterable[Any]) -> tuple[str, ...]:
    """Return the orders that the cells leave possible."""
    orders = ORDERS[:2]
    for cell in cells:
        match = _DATE.fullmatch(tidy(cell).lower()) if isinstance(cell, str) else None
        if match and not _is_fixed(match) and len(fits := _readings(match, orders)) == 1:
            return tuple(fits)
    return orders


def moment(cell: Any, orders: tuple[str, ...]) -> date | None:
    """Return a datetime, or a date where the cell has no time of day; None if it is neither."""
    if isinstance(cell, date):
        return cell
    match = _DATE.fullmatch(cell.lower()) if isinstance(cell, str) else None
    if not match:
        return None
    fits = _readings(match, ORDERS if _is_fixed(match) else orders)
    days = list(fits.values())[: 1 if _is_fixed(match) else None]
    if not days:
        raise CellError(
            f"{quoted(cell)} is not a date in the order {' or '.join(orders)}; "
            "correct it, or use --date-order"
        )
    if len(set(days)) > 1:
        raise CellError(
            f"in {quoted(cell)} the day and the month could be either way round; "
            "use --date-order dmy or --date-order mdy"
        )
    if not match[4]:
        return days[0]
    clock, zone = zoned.groups() if (zoned := _ZONE.fullmatch(match[4])) else (match[4], "")
    seconds = seconds_in(re.sub(r"^(\d\d?) ?(?=[ap]\.?m)", r"\1:00 ", clock), ".")
    if seconds is None or not 0 <= seconds <= DAY:
        return None
    try:
        midnight = datetime.fromisoformat(f"{days[0]}T00:00{'Z' if zone.isalpha() else zone}")
        return midnight + timedelta(microseconds=int(seconds * 10**6))
    except (ValueError, OverflowError):
        return None
