"""Numbers and durations as people write them."""

import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from datetime import time, timedelta
from decimal import Decimal
from typing import Any

from onemachine.io.text import quoted, shown
from onemachine.io.vocabulary.headers import measures_in
from onemachine.io.vocabulary.languages import unit_named
from onemachine.io.vocabulary.words import UNIT_LETTERS, folded
from onemachine.problem.calendar import UNIT_SECONDS

DAY = UNIT_SECONDS["days"]
SECONDS: dict[str, Any] = {**UNIT_SECONDS, "weeks": 7 * DAY, "milliseconds": Decimal("0.001")}
MARKS = {"point": ".", "comma": ","}
_OTHER = {".": ",", ",": "."}
_TIDY = str.maketrans({"−": "-", "’": "'", **dict.fromkeys("$€£¥\u200b\u200e\u200f\ufeff")})
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other} ']\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}})"
        rf"(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d{{1,3}})?"
    )
    for mark, other in _OTHER.items()
}
_CLOCK = re.compile(
    r"(-?)(?:(\d+) ?days?,? )?(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?(?: ?([ap])\.?m\.?)?"
)
_PART = re.compile(r"(\d[\d.,]*|[.,]\d+) ?([^\W\d_]+)\.?(?:,? ?(?:(?:and|und|et|y) )?)")
_PARTS = re.compile(f"(?:{_PART.pattern}){{1,6}}")
_HOURS_AND_MINUTES = re.compile(r"(\d+) ?h ?([0-5]\d)")
_TIME_OF_DAY = re.compile(
    r"(?P<before>上午|下午|晚上|午前|午後)? ?(?P<hour>\d\d?)"
    r"(?:(?P<gap> ?[:h时時点시] ?|\.|)(?P<minute>[0-5]\d)"
    r"(?:[:分]?(?P<second>[0-5]\d(?:[.,]\d+)?))?)?"
    r" ?(?P<after>[ap]\.? ?m\.?|uhr|h|[分时時点秒분시])?(?: ?\+(?P<days>\d{1,4})d)?"
)
_ISO = re.compile(r"p(\d+[wd])?t?((?:[\d.]+[hms])*)")
_AMOUNT = re.compile(r"(.*\d) ?([^\W\d_]+)\.?")
LONGEST = 400


class CellError(Exception):
    """A cell cannot be read. The caller adds its place."""


def tidy(text: str) -> str:
    """Even out spaces and signs, and drop currency symbols and a spreadsheet's text marks."""
    text = " ".join(unicodedata.normalize("NFKC", text[:LONGEST]).translate(_TIDY).split())
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text.lstrip("'")


def number(text: str, mark: str) -> int | Decimal | None:
    """Read a tidy number with this decimal mark, and any separators of thousands."""
    if len(text) >= LONGEST or not _NUMBER[mark].fullmatch(text) or text.count(mark) > 1:
        return None
    text = re.sub(f"[{_OTHER[mark]} ']", "", text).replace(",", ".")
    return int(text) if text.lstrip("+-").isdecimal() else Decimal(text)


def decimal_mark(cells: Iterable[Any], delimiter: str) -> str | None:
    """Return the mark that the cells show, or else that the delimiter suggests; None if unclear."""
    doubtful = set()
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell) and ":" not in cell:
            text = tidy(cell)
            text = part[1] if (part := _PART.match(text)) else text
            fits = [mark for mark in ".," if number(text, mark) is not None]
            if len(fits) == 1:
                return fits[0]
            if fits:
                doubtful.add("," if "," in text else ".")
    if not doubtful or delimiter == "," or (doubtful == {"."} and delimiter != ";"):
        return "."
    return None


def read_number(text: str, mark: str | None) -> int | Decimal | None:
    """Like `number`. With no mark, a number that depends on it is an error."""
    value = number(text, mark or ".")
    if mark is None and value != number(text, ","):
        raise CellError(
            f"{quoted(text)} could have decimals or thousands; "
            "use --decimal point or --decimal comma"
        )
    if value is None and number(text, _OTHER[mark or "."]) is not None:
        raise CellError(
            f"{quoted(text)} does not fit the decimal mark {quoted(mark)} of the other numbers; "
            "write them alike, or use --decimal"
        )
    return value


def seconds_in(cell: Any, mark: str | None, sizes: dict[str, Any] = SECONDS) -> Decimal | None:
    """Read a duration such as 1:30 (hours and minutes), "2h 30m" or PT90M."""
    if isinstance(cell, time):
        cell = timedelta(0, cell.second, cell.microsecond, 0, cell.minute, cell.hour)
    if isinstance(cell, timedelta):
        return Decimal(cell // timedelta(microseconds=1)) / 10**6
    if not isinstance(cell, str):
        return None
    text = folded(cell.lower())
    if short := _HOURS_AND_MINUTES.fullmatch(text):
        text = f"{short[1]}:{short[2]}"
    if clock := _CLOCK.fullmatch(text):
        sign, days, hours, minutes, seconds, half = clock.groups("")
        if half and not 1 <= int(hours) <= 12:
            return None
        hour = int(hours) % 12 + 12 * (half == "p") if half else int(hours)
        whole = ((int(days or 0) * 24 + hour) * 60 + int(minutes)) * 60
        return (whole + Decimal(seconds.replace(",", ".") or 0)) * (-1 if sign else 1)
    if (iso := _ISO.fullmatch(text)) and ("t" in text or not iso[2]):
        text, mark = "".join(iso.groups("")), "."
    if not _PARTS.fullmatch(text):
        return None
    total = Decimal(0)
    for digits, word in _PART.findall(text):
        unit = UNIT_LETTERS.get(word) or unit_named(word)
        if unit is None or (amount := read_number(digits, mark)) is None:
            return None
        total += amount * sizes[unit]
    return total


def amount_in(cell: Any) -> tuple[Any, str]:
    """Split a cell such as "2 t" into its number and its unit."""
    match = _AMOUNT.fullmatch(tidy(cell)) if isinstance(cell, str) else None
    return (match[1], match[2]) if match and measures_in(match[2]) - {"1000"} else (cell, "")


def counts_days(cell: Any) -> bool:
    """Whether a duration is written with days or weeks."""
    parts = _PART.findall(folded(cell.lower())) if isinstance(cell, str) else ()
    return any((UNIT_LETTERS.get(x) or unit_named(x)) in ("days", "weeks") for _, x in parts)


def clock_in(cell: Any, bare: bool = False) -> Decimal | None:
    """Read a time of day as seconds: 14:30, "2 pm", or "02:00 +1d" for the next day.

    Where it can only be a time of day, as after a date, `bare` also admits 1430, 14.30 and 14h.
    """
    if isinstance(cell, time):
        return seconds_in(cell, None)
    if not (match := _TIME_OF_DAY.fullmatch(cell.lower()) if isinstance(cell, str) else None):
        return None
    part, hour = match.groupdict(""), int(match["hour"])
    half = part["before"] or (part["after"][0] if part["after"][:1] in ("a", "p") else "")
    marked = half or part["gap"].strip(".") or part["after"] in ("uhr", "点")
    if not (marked or (bare and (part["minute"] or part["after"]))):
        return None
    if half and not 1 <= hour <= 12:
        return None
    hour = hour % 12 + 12 * (half not in ("a", "上午", "午前")) if half else hour
    seconds = (hour * 60 + int(part["minute"] or 0)) * 60
    exact = seconds + Decimal(part["second"].replace(",", ".") or 0)
    return exact + DAY * int(part["days"] or 0) if exact <= DAY else None


def sizes_of(cell: Any) -> tuple[float, ...]:
    """Return a cell's size, if it has one, with a decimal point and with a decimal comma."""
    with suppress(CellError, ArithmeticError):
        if isinstance(cell, int | float):
            return float(cell), float(cell)
        text = tidy(shown(cell)).rstrip("% ")
        found = [number(text, mark) for mark in ".,"]
        if found == [None, None]:
            found = [seconds_in(text if isinstance(cell, str) else cell, mark) for mark in ".,"]
        sizes = [float(x) for x in found if x is not None]
        return (sizes[0], sizes[-1]) if sizes else ()
    return ()
