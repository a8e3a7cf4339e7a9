"""The periods by which a shop counts its work: its shifts or, if it has none, its days."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime, time, timedelta
from itertools import pairwise

import numpy as np

from onemachine.problem.calendar import UNIT_SECONDS, Calendar
from onemachine.problem.instance import Instance, integers
from onemachine.problem.machine import NO_BREAKS
from onemachine.problem.shifts import DAY, WEEK

# A shorter gap in the hours of work is a pause within one shift.
SHIFT_GAP = 2 * 3600
MOST_DAYS = 3660
# What ends as a period begins belongs to the one before.
INSTANT = 1e-6

Period = tuple[float, float]


def periods(
    instance: Instance, first: float, last: float, handovers: Sequence[time] = ()
) -> list[Period]:
    """Return rising (begin, end) pairs that hold all work from `first` to `last`.

    An instance joins shifts that touch, so work around the clock is cut at the `handovers`, or else
    daily at the hour when it began. There are none without a calendar, or for over ten years.
    """
    if (calendar := instance.calendar) is None:
        return []
    unit = UNIT_SECONDS[calendar.unit]
    if (last - first) * unit > MOST_DAYS * DAY:
        return []
    found: list[Period] = []
    for begin, end in _hours(instance, first - (WEEK + DAY) / unit, last + WEEK / unit, unit):
        daily = time() if (end - begin) * unit > WEEK else calendar.date(begin).time()
        cuts = _each_day(calendar, handovers or [daily], begin, end)
        found += pairwise([begin, *(x for x in cuts if begin + INSTANT < x < end - INSTANT), end])
    return found


def period_at(periods: Sequence[Period], moment: float) -> int:
    """Return the index of the last period to have begun, or 0."""
    return max(bisect_right(periods, moment, key=lambda period: period[0]) - 1, 0)


def _hours(instance: Instance, first: float, last: float, unit: int) -> list[Period]:
    """Return the hours of work, with their pauses and whatever the breaks."""
    data = integers(instance)
    if data.rules is None or instance.shifts is None:
        return [(first, last)]
    start, until = (round(x * data.time_scale) for x in (first, last))
    machine = replace(data.rules.machine, breaks=NO_BREAKS, start=start)
    stops = machine.stops(until)
    stops = stops[stops[:, 1] - stops[:, 0] >= SHIFT_GAP * data.time_scale / unit]
    edges = np.concatenate(([start], stops.ravel(), [until]))
    edges = edges.clip(start, until if machine.closes is None else min(until, machine.closes))
    return [(a, b) for a, b in (edges.reshape(-1, 2) / data.time_scale).tolist() if a < b]


def _each_day(
    calendar: Calendar, hours: Sequence[time], begin: float, end: float
) -> Iterator[float]:
    day = calendar.date(begin).date()
    for k in range((calendar.date(end).date() - day).days + 1):
        yield from (
            calendar.time(datetime.combine(day + timedelta(k), x)) for x in sorted({*hours})
        )
