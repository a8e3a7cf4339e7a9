"""Time zones as people write them: by name, by abbreviation, or as an offset."""

import re
from contextlib import suppress
from datetime import date, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from itertools import product
from typing import Any

from onemachine.io.notation.numerals import CellError
from onemachine.io.text import quoted
from onemachine.io.vocabulary.headers import parts_of
from onemachine.io.vocabulary.words import ZONES

NAME = r"(?:US|[A-Z][a-z]+)(?:/[A-Z][A-Za-z_-]+)+"
OFFSET = r"(?:utc|gmt)?[+-]\d\d?:?(?:\d\d)?|\(?(?<![a-z])(?![ap]m)(?:[a-z]{3,4}|z)\)?"
WITH_OFFSET = re.compile(rf"(.+?) ?({OFFSET})")


class ZonedDay(datetime):
    """A whole day in a time zone, held as its first moment."""


class Now(datetime):
    """This minute. It is on this computer's clock, until a table turns out to have a zone."""

    @classmethod
    def at(cls, zone: tzinfo | None) -> "Now":
        return cls.now(zone).replace(second=0, microsecond=0)


def is_day(value: Any) -> bool:
    return type(value) in (date, ZonedDay)


def in_zone(when: date, zone: tzinfo) -> datetime:
    if not isinstance(when, datetime):
        return ZonedDay(when.year, when.month, when.day, tzinfo=zone)
    return when.astimezone(zone) if when.tzinfo else when.replace(tzinfo=zone)


def zone_named(name: str) -> tzinfo:
    from zoneinfo import ZoneInfo

    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise CellError(
            f"the time zone {quoted(name)} is unknown; write one such as Europe/Berlin, or an "
            "offset, as +01:00"
        ) from None


def without_named_zone(text: str) -> tuple[str, tzinfo | None]:
    """Split a name such as Europe/Berlin off the end of a text."""
    named = re.search(rf" ?[\[(]?\b({NAME})[\])]?$", text) if "/" in text else None
    return (text[: named.start()], zone_named(named[1])) if named else (text, None)


def fixed_zone(text: str) -> tzinfo | None:
    """Read what `OFFSET` matches. None if it is no possible offset."""
    if match := re.search(r"([+-])(\d\d?):?(\d\d)?$", text):
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0) % 60)
        return timezone(-offset if match[1] == "-" else offset) if offset.days < 1 else None
    if (name := text.strip("()")) not in ZONES:
        raise CellError(
            f"the time zone {quoted(name.upper())} is unknown or names several; "
            "write an offset, as +01:00"
        )
    return timezone(timedelta(hours=ZONES[name]), name.upper())


def zone_called(text: str) -> tzinfo | None:
    """Read a zone in any of these forms."""
    return (
        zone_named(text)
        if "/" in text
        else fixed_zone(text.lower().replace(" ", "").replace("−", "-"))
    )


@lru_cache(256)
def zone_in_header(header: str) -> tzinfo | None:
    """Read the zone of a column of dates. In brackets, "Eastern" or "Berlin time" is one too."""
    if text := parts_of(header).zone:
        return zone_called(text)
    keys = re.findall(r"[(\[](?!Factory)([A-Z][\w-]+)(?: [Tt]ime)?[)\]]", header)
    for key, area in product(keys, ("", "US/", "Europe/", "Asia/", "America/", "Australia/")):
        with suppress(CellError):
            return zone_named(area + key)
    return None


def unknown_zone_in(header: str) -> str | None:
    """Return capitals at a header's end that look like a zone's, but name none that is known."""
    found = re.search(r"(?:[(\[]|[a-z][ _])([A-Z]{2,4}T|WIB|WITA)[)\]]?$", header)
    return found[1] if found and not zone_in_header(header) else None
