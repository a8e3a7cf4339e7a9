"""The names of days, months and units of time in other languages, from Babel.

Loading them takes a moment, so they are asked for only where `words` knows no answer.
"""

import re
from collections.abc import Collection, Iterable
from functools import cache
from typing import TypeVar

from onemachine.io.vocabulary.words import FURTHER_UNITS, MEASURES, PIECES, UNITS, plain

T = TypeVar("T")

LANGUAGES = "de de_AT fr es it pt nl pl cs sk hu ro hr sv da nb fi tr ru uk el id zh ja ko"


def unit_named(word: str) -> str | None:
    """Return the unit of time that a plain word names."""
    if unit := UNITS.get(word) or FURTHER_UNITS.get(word):
        return str(unit)
    short = len(word) < 2 and word.isascii()
    return None if short or word in MEASURES or word in PIECES else _units().get(word)


def months_named(names: Collection[str]) -> list[dict[str, int]]:
    """Return each way to read these plain words as months, all in one language."""
    readings = []
    for months in _months():
        found = {word: _month_in(months, word) for word in names}
        if all(found.values()) and found not in readings:
            readings.append(found)
    return readings


def _month_in(months: dict[str, int], word: str) -> int:
    begun = {month for name, month in months.items() if len(word) > 2 and name.startswith(word)}
    return months.get(word) or (begun.pop() if len(begun) == 1 else 0)


@cache
def day_names(*widths: str) -> list[dict[str, int]]:
    """Return for each language the names of the days, with Monday as 0.

    They are in lower case. Each also counts without its accents, unless it is then another day's.
    """
    from babel.dates import get_day_names

    found = []
    for language in ("en", *LANGUAGES.split()):
        names = {
            re.sub(r"\W", "", name.lower())[:letters]: day
            for width in widths
            for day, name in get_day_names(width, "format", language).items()  # type: ignore[arg-type]
            for letters in (None, *(3,) * (width == "wide" and language in ("de", "en")))
        }
        found.append({plain(name): day for name, day in names.items()} | names)
    return found


@cache
def _months() -> list[dict[str, int]]:
    from babel.dates import get_month_names

    return [
        {
            plain(name): month
            for width in ("wide", "abbreviated")
            for context in ("format", "stand-alone")
            for month, name in get_month_names(width, context, language).items()  # type: ignore[arg-type]
        }
        | ({"mrz": 3} if language == "de" else {})  # Excel's German, which Babel lacks.
        for language in LANGUAGES.split()
    ]


@cache
def _units() -> dict[str, str | None]:
    from babel.units import format_unit

    return _agreed(
        (plain(format_unit(count, f"duration-{unit}", length, locale=language)).strip("125"), name)  # type: ignore[arg-type]
        for language in LANGUAGES.split()
        for unit in ("second", "minute", "hour", "day", "week")
        for name in [f"{unit}s"]
        for length in ("long", "short")
        for count in (1, 2, 5)  # Slavic languages have a plural for each.
    )


def _agreed(pairs: Iterable[tuple[str, T]]) -> dict[str, T | None]:
    """A word that means different things in two languages gets None."""
    found: dict[str, T | None] = {}
    for word, value in pairs:
        found[word] = value if found.get(word, value) == value else None
    return found
