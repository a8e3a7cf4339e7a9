"""What the page's script reads: the jobs in running order, their columns, and the clock."""

from bisect import bisect_left
from datetime import date, datetime
from itertools import pairwise
from typing import Any

import numpy as np

from onemachine.io.text import printable, shown
from onemachine.io.write.records import changeover_costs
from onemachine.plot.shop import stops_between
from onemachine.plot.web.sorting import key_of, values_of
from onemachine.plot.web.wording import PageClock
from onemachine.problem.calendar import UNIT_SECONDS, Calendar
from onemachine.problem.instance import Instance, integers, source_of
from onemachine.problem.schedule import Schedule
from onemachine.problem.timetable import Timetable

# The chart goes on past the work's end by at most this share, to show due dates and deadlines.
BEYOND = 0.15
# The wall clock is compared with the real one at so many times, to find the changes of summer time.
SAMPLES = 500
MOST_PAUSES = 3
# The plan's own columns say these, so the user's columns for them are left out.
RESTATED = ("name", "due", "deadline", "family", "fixed_start")


def chart_data(
    schedule: Schedule,
    table: Timetable,
    clock: PageClock,
    critical: tuple[int, ...],
    changes: dict[str, str],
) -> dict[str, Any]:
    """Infinity and NaN stand for "none" here; they reach the script as null."""
    instance, order = schedule.instance, schedule.order
    dated = "due" in integers(instance).given
    due = instance.due if dated else np.full(len(instance), np.inf)
    lateness = schedule.lateness if dated else -due
    first, end = float(table.begin.min()), float(table.end.max())
    marks = np.append(due, instance.deadline)
    last = float(marks[marks <= end + BEYOND * (end - first)].max(initial=end))
    last = last if last > first else first + 1
    pieces: list[list[Any]] = [[] for _ in instance.names]
    for job, *piece in zip(*(x.tolist() for x in (table.job, table.begin, table.end))):
        pieces[job].append(piece)
    setups = np.bincount(table.job[table.is_setup], minlength=len(instance))
    families = [printable(name or "") for name in instance.family or [""] * len(instance)]
    jobs = [
        {
            "name": printable(instance.names[job]),
            "key": instance.names[job],
            "family": families[job],
            "setup": pieces[job][: setups[job]],
            "work": pieces[job][setups[job] :],
            "late": clock.length(late) if late > 0 else "",
            "critical": job in critical,
            "change": changes.get(instance.names[job], ""),
        }
        for job, late in zip(order.tolist(), lateness[order].tolist())
    ]
    times = {"release": instance.release, "due": due}
    times |= {"deadline": instance.deadline, "fixed": instance.fixed_start}
    for key, values in times.items():
        for entry, time in zip(jobs, values[order].tolist()):
            entry[key] = time
    return {
        "jobs": jobs,
        "columns": _plan_columns(schedule, jobs, lateness, clock)
        + own_columns(instance, order.tolist()),
        "first": first,
        "last": last,
        "stops": stops_between(instance, first, last).tolist(),
        "breaks": [x for x in instance.breaks if x[1] > instance.start and x[0] < last],
        "calendar": instance.calendar and _wall_clock(instance.calendar, first, last),
    }


def _column(
    title: str, cells: list[str], keys: Any = None, figure: bool = False, dates: Any = None
) -> dict[str, Any]:
    """`keys` are numbers to sort by, a `figure` is set flush right, and `dates` are searched."""
    column = {"title": printable(title), "cells": cells, "keys": keys, "figure": figure}
    return column | {"dates": dates if dates and any(dates) else None}


def _plan_columns(
    schedule: Schedule, jobs: list[dict[str, Any]], lateness: Any, clock: PageClock
) -> list[dict[str, Any]]:
    instance, order = schedule.instance, schedule.order

    def times(title: str, values: Any) -> dict[str, Any]:
        keys, is_due = values[order].tolist(), title in ("Due", "Deadline")
        cells = list(map(clock.due if is_due else clock.moment, keys))
        dates = [clock.iso(time, is_due) for time in keys]
        return _column(title, cells, keys, clock.calendar is None, dates)

    def lengths(title: str, values: Any) -> dict[str, Any]:
        keys = values[order].tolist()
        return _column(title, [clock.length(x) if x > 0 else "" for x in keys], keys, True)

    places, costs = list(range(1, len(jobs) + 1)), changeover_costs(schedule) or [0] * len(jobs)
    lags: dict[int, list[str]] = {}
    for (a, b), lag in zip(instance.precedences, instance.lags.tolist()):
        if lag:
            lags.setdefault(b, []).append(
                printable(f"{clock.length(lag)} after {instance.names[a]}")
            )
    columns = [
        _column("Change", [job["change"] for job in jobs]),
        _column("Family", [job["family"] for job in jobs]),
        lengths("Setup", schedule.setup),
        _column("Changeover cost", [shown(x or "") for x in costs], costs, True),
        times("Start", schedule.start),
        times("End", schedule.end),
        *([times("Due", instance.due)] if "due" in integers(instance).given else []),
        lengths("Late by", lateness),
        _column(
            "Set up",
            [clock.stretch(x[0][0], x[-1][1]) if (x := job["setup"]) else "" for job in jobs],
            places,
        ),
        _column("Setup pauses", [pauses(job["setup"], clock) for job in jobs]),
        _column("Pauses", [pauses(job["work"], clock) for job in jobs]),
        times("Deadline", instance.deadline),
        times("Fixed start", instance.fixed_start),
        _column("Lag", ["; ".join(lags.get(job, ())) for job in order.tolist()]),
    ]
    return [
        _column("No.", list(map(str, places)), places, True),
        _column("Job", [job["name"] for job in jobs]),
        *(column for column in columns if any(column["cells"])),
    ]


def pauses(pieces: list[Any], clock: PageClock) -> str:
    """Say how long a job stands between its pieces, and when."""
    idle = round(sum(after[0] - before[1] for before, after in pairwise(pieces)), 6)
    gaps = [
        clock.stretch(before[1], after[0]) for before, after in pairwise(pieces[: MOST_PAUSES + 1])
    ]
    return (
        f"{clock.length(idle)}: {'; '.join(gaps + ['…'] * (len(pieces) > MOST_PAUSES + 1))}"
        if idle
        else ""
    )


def own_columns(
    instance: Instance, order: list[int], restated: tuple[str, ...] = RESTATED
) -> list[dict[str, Any]]:
    """Return the other columns of the user's table, or else the other data of the jobs."""
    clock = PageClock(instance)
    if (source := source_of(instance)) is None:
        writers: dict[str, Any] = {"processing": clock.length, "release": clock.moment}
        writers |= {"tail": clock.length, "weight": shown, "earliness_weight": shown}
        writers["rejection_cost"] = lambda cost: shown(cost) if cost < np.inf else ""
        given = (field for field in writers if field in integers(instance).given)
        keys = {field: getattr(instance, field)[order].tolist() for field in given}
        return [
            _column(field.replace("_", " ").capitalize(), [*map(writers[field], x)], x, True)
            for field, x in keys.items()
        ]
    columns, skipped = [], {source.used.get(field) for field in restated}
    for k, title in enumerate(source.table.header):
        if k not in skipped and any(texts := source.table.texts(k)):
            cells = [printable(" ".join(texts[job].split())) for job in order]
            values = values_of(cells, source.mark, clock.day(instance.start)) or []
            dates = [shown(x) if isinstance(x, date) else "" for x in values]
            by = list(map(key_of, values)) or None
            columns.append(_column(title, cells, by, bool(by) and not any(dates), dates))
    return columns


def _wall_clock(calendar: Calendar, first: float, last: float) -> dict[str, Any]:
    """Each of `offsets` is a time, and from then on the wall clock's seconds at time zero."""
    unit = UNIT_SECONDS[calendar.unit]

    def offset(second: int) -> int:
        wall = calendar.date(second / unit).replace(tzinfo=None)
        return round((wall - datetime(1970, 1, 1)).total_seconds()) - second

    samples = np.linspace(first * unit, last * unit, SAMPLES).astype(int).tolist()
    offsets = [(first, offset(samples[0]))]
    for low, high in pairwise(samples):
        if (new := offset(high)) != offsets[-1][1]:
            change = low + bisect_left(range(low, high), True, key=lambda x: offset(x) == new)
            offsets.append((change / unit, new))
    return {"unit": unit, "offsets": offsets, "dated": calendar.dated}
