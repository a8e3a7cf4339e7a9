"""The periods by which a shop counts its work: its shifts or, if it has none, its days."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, time, timedelta
from itertools import pairwise

import numpy as np

from onemachine.problem.calendar import UNIT_SECONDS, Calendar
from onemachine.problem.instance import Instance, integers, source_of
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

    An instance joins shifts that touch, so they are cut again: at the `handovers`, or else at those
    of the shifts as they were read, or else daily at the hour when work began.
    There are none without a calendar, or for over ten years.
    """
    if (calendar := instance.calendar) is None:
        return []
    unit = UNIT_SECONDS[calendar.unit]
    if (last - first) * unit > MOST_DAYS * DAY:
        return []
    weekly = {day * DAY + x.hour * 3600 + x.minute * 60 for x in handovers for day in range(7)}
    weekly = weekly or {*getattr(source_of(instance), "handovers", ())}
    found: list[Period] = []
    for begin, end in _hours(instance, first - (WEEK + DAY) / unit, last + WEEK / unit, unit):
        cuts = _within(calendar, weekly, begin, end)
        hour = time() if (end - begin) * unit > WEEK else calendar.date(begin).time()
        daily = {day * DAY + hour.hour * 3600 + hour.minute * 60 + hour.second for day in range(7)}
        for a, b in pairwise([begin, *cuts, end]):
            is_long = (b - a) * unit > DAY
            found += pairwise([a, *(_within(calendar, daily, a, b) if is_long else ()), b])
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


def _within(calendar: Calendar, weekly: set[int], begin: float, end: float) -> list[float]:
    """Return the times between two others that lie so many seconds after a Monday's 00:00."""
    day = calendar.date(begin).date()
    monday = datetime.combine(day - timedelta(day.weekday()), time())
    weeks = range((calendar.date(end).date() - monday.date()).days // 7 + 1)
    times = {calendar.time(monday + timedelta(7 * k, x)) for k in weeks for x in weekly}
    return sorted(x for x in times if begin + INSTANT < x < end - INSTANT)
