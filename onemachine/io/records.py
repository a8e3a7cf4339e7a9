"""Schedules and results as rows and plain objects, in the user's units or as dates."""

import math
from datetime import datetime
from typing import Any

import numpy as np

from onemachine.io.documents import PLAN, VERSION, version_for
from onemachine.io.text import shown
from onemachine.problem.calendar import Calendar
from onemachine.problem.errors import InputError
from onemachine.problem.instance import Instance, integers
from onemachine.problem.result import Front, Result
from onemachine.problem.schedule import Schedule

Columns = dict[str, list[Any]]


def moments(instance: Instance, times: list[Any]) -> list[Any]:
    """Return times as dates or times of day, if the instance has a calendar. None stays None."""
    if (calendar := instance.calendar) is None:
        return times
    try:
        return [None if time is None else _moment(calendar, time) for time in times]
    except OverflowError:
        raise InputError("a time lies outside the years 1 to 9999; check the unit") from None


def _moment(calendar: Calendar, time: Any) -> datetime | str:
    date = calendar.date(time)
    if calendar.dated:
        return date
    days = (date.date() - calendar.origin.date()).days
    return shown(date).partition(" ")[2] + (f" {days:+}d" if days else "")


def _finite(values: Any) -> list[Any]:
    """Put None for the due date and the lateness of a job that has no due date."""
    if values.dtype.kind != "f" or np.isfinite(values).all():
        return list(values.tolist())
    return [None if math.isinf(x) else int(x) if x.is_integer() else x for x in values.tolist()]


def schedule_columns(schedule: Schedule, places: Any = slice(None)) -> Columns:
    """Return the jobs at these places of the running order: names, times and lateness."""
    instance, order = schedule.instance, schedule.order[places]
    columns: Columns = {"job": [integers(instance).name(job) for job in order.tolist()]}
    for name, times in (("start", schedule.start), ("end", schedule.end)):
        columns[name] = moments(instance, times[order].tolist())
    if "due" in integers(instance).given:
        columns["due"] = moments(instance, _finite(instance.due[order]))
    if integers(instance).given & {"due", "tail"}:
        columns["lateness" if instance.tail is None else "delivered"] = _finite(
            schedule.lateness[order]
        )
    return columns


def schedule_records(schedule: Schedule) -> list[dict[str, Any]]:
    columns = schedule_columns(schedule) | {"input_row": (schedule.order + 1).tolist()}
    if schedule.instance.calendar:
        for name in columns.keys() & {"start", "end", "due"}:
            columns[name] = [x.isoformat() if isinstance(x, datetime) else x for x in columns[name]]
    return [dict(zip(columns, row)) for row in zip(*columns.values())]


def summary(result: Result) -> dict[str, Any]:
    names = ("objective", "method", "status", "value", "bound", "gap", "seconds")
    calendar = result.instance.calendar
    return {name: getattr(result, name) for name in names} | {
        "status": str(result.status),
        "unit": calendar and calendar.unit,
    }


def plan_document(plan: Result | Schedule) -> dict[str, Any]:
    document: dict[str, Any] = {"format": PLAN, "version": version_for(plan.instance)}
    schedule = plan if isinstance(plan, Schedule) else plan.schedule
    if isinstance(plan, Result):
        critical = [integers(plan.instance).name(job) for job in plan.critical_jobs]
        document |= summary(plan) | {"critical_jobs": critical, "stats": plan.stats}
    return document | {"schedule": [] if schedule is None else schedule_records(schedule)}


def front_document(front: Front) -> dict[str, Any]:
    points = [
        {"makespan": makespan, "max_lateness": lateness, "schedule": schedule_records(schedule)}
        for makespan, lateness, schedule in front
    ]
    version = max((version_for(point.schedule.instance) for point in front), default=VERSION)
    head = {"format": "onemachine-front", "version": version, "method": front.method}
    return head | {"complete": front.complete, "seconds": front.seconds, "points": points}


def short_table(schedule: Schedule, most: int) -> tuple[list[str], list[list[Any]]]:
    """Return a header and at most about `most` rows, with the middle left out."""
    n = len(schedule)
    places = [*range(most // 2), *range(n - most // 2, n)] if n > most + 1 else list(range(n))
    columns = schedule_columns(schedule, places)
    rows = [list(row) for row in zip(*columns.values())]
    if len(rows) < n:
        rows.insert(most // 2, [f"({n - len(rows):,} more)", *[None] * (len(columns) - 1)])
    return list(columns), rows
