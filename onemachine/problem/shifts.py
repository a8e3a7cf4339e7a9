"""A week of shifts, from and to text such as "Mon-Fri 06:00-14:00; Sat 06:00-12:00"."""

import re
from collections.abc import Iterable
from itertools import groupby

from onemachine.problem.errors import InputError

DAY, WEEK = 86_400, 7 * 86_400
DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
GROUPS = {
    **dict.fromkeys(("daily", "everyday", "all"), range(7)),
    **dict.fromkeys(("weekday", "weekdays"), range(5)),
    **dict.fromkeys(("weekend", "weekends"), range(5, 7)),
}
EXAMPLE = '"Mon-Fri 06:00-10:00, 10:30-14:00; Sat 06:00-12:00"'
_TO = r"\s*(?:[-–—]|to\b)\s*"
_CLOCK = r"(\d{1,2})(?:[:.h]?(\d\d))?(?::(\d\d))?(?:\s*([ap])\.?m\b\.?)?"
_HOURS = re.compile(rf"{_CLOCK}{_TO}{_CLOCK}(?!\d)")
_DAYS = re.compile(rf"([a-z]+)\.?(?:{_TO}([a-z]+)\.?)?:?")
_GAP = re.compile(r"(?:[\s,&/+]|and\b)*")

# Stretches of work in seconds from Monday 00:00. They rise, do not touch, and end by WEEK.
Week = tuple[tuple[int, int], ...]


def parse_week(text: str) -> Week:
    return week_of(shifts_in(text))


def shifts_in(text: str) -> list[tuple[int, int]]:
    """Hours with no days are for every day. Hours that end before they begin pass midnight."""
    return [pair for part in re.split(r"[;\n]", text) for pair in _part(part.strip())]


def week_of(stretches: Iterable[tuple[int, int]], less: Iterable[tuple[int, int]] = ()) -> Week:
    """Join stretches, which may run on into the next week, and cut others out of them."""
    changes: list[tuple[int, int, int]] = []
    for kind, pairs in enumerate((stretches, less)):
        for begin, end in pairs:
            for a, b in ((begin, min(end, WEEK)), (max(begin - WEEK, 0), end - WEEK)):
                changes += [(a, kind, 1), (b, kind, -1)] if a < b else []
    edges: list[int] = []
    counts = [0, 0]
    for moment, group in groupby(sorted(changes), lambda change: change[0]):
        for _, kind, step in group:
            counts[kind] += step
        if (counts[0] > 0 and not counts[1]) != len(edges) % 2:
            edges.append(moment)
    if not edges:
        raise InputError(f"shifts has no working time; write them as {EXAMPLE}")
    return tuple(zip(edges[::2], edges[1::2]))


def _part(given: str) -> list[tuple[int, int]]:
    def fault(cause: str) -> InputError:
        return InputError(f"the shift {given[:80]!r} {cause}; write shifts as {EXAMPLE}")

    text, at, fresh = given.lower().replace("every day", "daily"), 0, False
    days: list[int] = []
    found = []
    while (at := _GAP.match(text, at).end()) < len(text):  # type: ignore[union-attr]
        if match := _HOURS.match(text, at):
            begin, end = _seconds(*match.groups()[:4]), _seconds(*match.groups()[4:])
            if begin is None or end is None or begin == DAY:
                raise fault(f"has {match[0]!r}, which are not two times of day")
            if begin == end:
                raise fault("has no working time (a whole day is 00:00-24:00)")
            end += DAY * (end < begin)
            found += [(day * DAY + begin, day * DAY + end) for day in days or range(7)]
            fresh = False
        elif (match := _DAYS.match(text, at)) and (named := _days(*match.groups())):
            days, fresh = [*days, *named] if fresh else named, True
        else:
            raise fault(f"cannot be read from {text[at : at + 20]!r} on")
        at = match.end()
    if fresh:
        raise fault("has days with no working time")
    return found


def _seconds(hour: str, minute: str | None, second: str | None, half: str | None) -> int | None:
    h, m, s = int(hour), int(minute or 0), int(second or 0)
    if m > 59 or s > 59 or (half and not 1 <= h <= 12):
        return None
    seconds = ((h % 12 + 12 * (half == "p") if half else h) * 60 + m) * 60 + s
    return seconds if seconds <= DAY else None


def _days(first: str, last: str | None) -> list[int]:
    if first in GROUPS and last is None:
        return list(GROUPS[first])
    ends = [
        day
        for word in (first, last or first)
        for day, name in enumerate(DAYS)
        if len(word) > 1 and (name + "s").startswith(word)
    ]
    if len(ends) != 2:
        return []
    return [(ends[0] + k) % 7 for k in range((ends[1] - ends[0]) % 7 + 1)]


def longest_stretch(week: Week) -> float:
    """Return the seconds of the longest stretch, which may run on into the next week."""
    if week == ((0, WEEK),):
        return float("inf")
    around = week[0][1] + WEEK - week[-1][0] if (week[0][0], week[-1][1]) == (0, WEEK) else 0
    return max(around, *(end - begin for begin, end in week))


def clock_text(seconds: int) -> str:
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}".removesuffix(":00")


def week_text(week: Week) -> str:
    """Return text that `parse_week` reads back as this week."""

    def hours(day: int) -> str:
        cut = ((max(begin - day * DAY, 0), min(end - day * DAY, DAY)) for begin, end in week)
        return ", ".join(f"{clock_text(a)}-{clock_text(b)}" for a, b in cut if a < b)

    parts = []
    for text, group in groupby(range(7), hours):
        names = [DAYS[day][:3].title() for day in group]
        parts += [f"{'-'.join(dict.fromkeys((names[0], names[-1])))} {text}"] if text else []
    return "; ".join(parts)
