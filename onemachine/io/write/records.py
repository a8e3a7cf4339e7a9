"""Schedules and results as rows and plain objects, in the user's units or as dates."""

import math
from contextlib import suppress
from datetime import date, datetime, timedelta
from fractions import Fraction
from typing import Any

import numpy as np

from onemachine.io.formats.documents import LATEST, PLAN, VERSION
from onemachine.io.text import listed, shown
from onemachine.io.write.pauses import in_words, timings
from onemachine.problem.blends import Blend
from onemachine.problem.calendar import Calendar
from onemachine.problem.changeovers import ANY_OTHER
from onemachine.problem.errors import InputError
from onemachine.problem.goals import find_objective
from onemachine.problem.instance import Instance, integers
from onemachine.problem.numbers import to_user
from onemachine.problem.objectives import OBJECTIVES, Objective
from onemachine.problem.result import DEFAULT_PAIR, Front, Replan, Result, Status
from onemachine.problem.rules import Rule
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


def _finite(values: Any, has_blanks: bool = False) -> list[Any]:
    """Put None for the due date and the lateness of a job that has no due date.

    Whole numbers become integers again where they are floats only because the array `has_blanks`.
    """
    if values.dtype.kind != "f" or (np.isfinite(values).all() and not has_blanks):
        return list(values.tolist())
    return [None if math.isinf(x) else int(x) if x.is_integer() else x for x in values.tolist()]


def schedule_columns(schedule: Schedule, places: Any = slice(None)) -> Columns:
    """Return the jobs at these places of the running order: names, times and lateness."""
    instance, order = schedule.instance, schedule.order[places]
    columns: Columns = {"job": [integers(instance).name(job) for job in order.tolist()]}
    for name, times in (("start", schedule.start), ("end", schedule.end)):
        columns[name] = moments(instance, _finite(times[order], len(schedule) < len(instance)))
    if "due" in integers(instance).given:
        columns["due"] = moments(instance, _finite(instance.due[order]))
    if integers(instance).given & {"due", "tail"}:
        columns["lateness" if instance.tail is None else "delivered"] = _finite(
            schedule.lateness[order], len(schedule) < len(instance)
        )
    return columns


def changeover_costs(schedule: Schedule, places: Any = slice(None)) -> list[Any] | None:
    """Return what the changeovers at these places cost, if the instance has such costs."""
    data = integers(schedule.instance)
    return (
        data.costs and to_user(data.costs.along(schedule.order)[places], data.weight_scale).tolist()
    )


def shop_columns(schedule: Schedule, places: Any = slice(None)) -> Columns:
    """Return the setups, their costs and the pauses at these places, if there can be any."""
    instance, rules = schedule.instance, integers(schedule.instance).in_force
    setups, stops = bool(rules & {Rule.SETUPS, Rule.CHANGEOVERS}), Rule.BREAKS in rules
    columns: Columns = {}
    if (costs := changeover_costs(schedule, places)) is not None:
        columns["changeover_cost"] = costs
    if not (setups or stops):
        return columns
    found = timings(schedule, order := schedule.order[places])
    rows = [found[job] for job in order.tolist()]
    if setups:
        columns["setup"] = _finite(schedule.setup[order], len(schedule) < len(instance))
        for name, k in (("setup_start", 0), ("setup_end", -1)):
            columns[name] = moments(instance, [x.setup[k] if x.setup else None for x in rows])
    if stops:
        for name, k in (("setup_pauses", 0), ("pauses", 1))[not setups :]:
            gaps = (moments(instance, row[k][1:-1]) for row in rows)
            columns[name] = [list(zip(edges[::2], edges[1::2])) for edges in gaps]
    return columns


def forbidden_column(schedule: Schedule, places: Any = slice(None)) -> list[str | None] | None:
    """Say what the jobs at these places may not follow. A replan knows the rule by this column."""
    if not (pairs := (instance := schedule.instance).forbidden):
        return None
    befores: dict[str | None, list[str]] = {}
    keys = instance.family or instance.names
    for before, after in pairs if ANY_OTHER in keys else (x for x in pairs if x[0] != ANY_OTHER):
        befores.setdefault(after, []).append(before)
    texts = {after: listed(labels, word="or") for after, labels in befores.items()}
    return [texts.get(keys[job]) for job in schedule.order[places].tolist()]


def table_columns(schedule: Schedule, places: Any = slice(None), brief: bool = False) -> Columns:
    """Return a plan for people to read: each setup before its job's start, and pauses in words."""
    plain, shop = schedule_columns(schedule, places), shop_columns(schedule, places)
    columns = {"job": plain["job"]}
    if (
        brief
        and shop.keys() & {"setup", "changeover_cost"}
        and (families := schedule.instance.family)
    ):
        columns["family"] = [families[job] for job in schedule.order[places].tolist()]
    if "changeover_cost" in shop:
        columns["changeover cost"] = [x or None if brief else x for x in shop["changeover_cost"]]
    if "setup" in shop and brief:
        columns["setup"] = [time or None for time in shop["setup"]]
    elif "setup" in shop:
        columns["setup start"], columns["setup end"] = shop["setup_start"], shop["setup_end"]
        columns["setup taken"] = shop["setup"]
    columns |= plain
    if brief and "due" in columns:
        columns["due"] = [day_ended_by(x) or x for x in columns["due"]]
    if (
        brief
        and "lateness" in columns
        and (calendar := schedule.instance.calendar)
        and calendar.unit == "seconds"
    ):
        columns["lateness"] = [x and duration(x) for x in columns["lateness"]]
        columns |= (
            {"setup": [x and duration(x) for x in columns["setup"]]} if "setup" in columns else {}
        )
    if "pauses" in shop:
        pairs: Any = zip(shop.get("setup_pauses") or [[]] * len(shop["pauses"]), shop["pauses"])
        columns["pauses"] = [in_words(setup, work, brief) for setup, work in pairs]
    if not brief and (forbidden := forbidden_column(schedule, places)) is not None:
        columns["may not follow"] = forbidden
    return columns


def day_ended_by(moment: Any) -> date | None:
    """A due date at midnight is the end of the day before, which is how people give it."""
    is_midnight = isinstance(moment, datetime) and moment.time() == datetime.min.time()
    return moment.date() - timedelta(1) if is_midnight and moment.year > 1 else None


def duration(seconds: float) -> str:
    """Return seconds as days of 24 hours, hours, minutes and seconds."""
    minutes, rest = divmod(abs(seconds), 60)
    hours, minutes = divmod(int(minutes), 60)
    parts = zip((*divmod(hours, 24), minutes, round(rest, 6)), ("d", "h", "min", "s"))
    return "-" * (seconds < 0) + (" ".join(f"{shown(x)} {unit}" for x, unit in parts if x) or "0 s")


def iso(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return list(map(iso, value))
    return value.isoformat() if isinstance(value, datetime) else value


def schedule_records(schedule: Schedule) -> list[dict[str, Any]]:
    shop = shop_columns(schedule)
    columns = schedule_columns(schedule) | shop | {"input_row": (schedule.order + 1).tolist()}
    for name in columns.keys() & {
        *shop,
        *("start", "end", "due") * bool(schedule.instance.calendar),
    }:
        columns[name] = list(map(iso, columns[name]))
    if (forbidden := forbidden_column(schedule)) is not None:
        columns["may_not_follow"] = forbidden
    return [dict(zip(columns, row)) for row in zip(*columns.values())]


def summary(result: Result) -> dict[str, Any]:
    names = ("objective", "method", "status", "value", "bound", "gap", "seconds")
    calendar = result.instance.calendar
    return {name: getattr(result, name) for name in names} | {
        "status": str(result.status),
        "unit": calendar and calendar.unit,
    }


def parts_of(result: Result) -> list[tuple[Objective, Fraction, float]]:
    """Return each objective of a blend, with its factor and its own value."""
    with suppress(InputError):  # A user's own penalty has no name to be found by.
        if result.schedule and isinstance(goal := find_objective(result.objective), Blend):
            return [(part, k, result.schedule.value(part)) for part, k in goal.factors]
    return []


def plan_document(plan: Result | Schedule) -> dict[str, Any]:
    document: dict[str, Any] = {"format": PLAN, "version": VERSION}
    schedule = plan if isinstance(plan, Schedule) else plan.schedule
    if isinstance(plan, Result):
        critical = [integers(plan.instance).name(job) for job in plan.critical_jobs]
        document |= summary(plan) | {"critical_jobs": critical, "stats": plan.stats}
        if plan.status == Status.INFEASIBLE:
            document |= {"reason": plan.reason, "shortfall": plan.shortfall}
        if isinstance(plan, Replan):
            document |= {
                key: getattr(plan, key) for key in ("loaded", "unchanged_value", "earliest")
            }
            document["changes"] = [
                change._asdict()
                | dict(zip(change._fields[2:], iso(moments(plan.instance, [*change[2:]]))))
                for change in plan.changes
            ]
        if plan.assumption:
            document["assumption"] = plan.assumption
        if plan.limits:
            document["limits"] = list(plan.limits)
        if plan.stages:
            document["stages"] = [x._asdict() | {"status": str(x.status)} for x in plan.stages]
        if parts := parts_of(plan):
            document["parts"] = {goal.name: value for goal, _, value in parts}
    document |= {} if schedule is None else rejected_records(schedule)
    return document | {"schedule": [] if schedule is None else schedule_records(schedule)}


def rejected_records(schedule: Schedule) -> dict[str, Any]:
    """Return the entry "rejected" of a plan, or none if all jobs run."""
    if not len(rejected := schedule.rejected.tolist()):
        return {}
    name = integers(schedule.instance).name
    costs = _finite(schedule.instance.rejection_cost[rejected], has_blanks=True)
    records = [
        {"job": name(job), "rejection_cost": cost, "input_row": job + 1}
        for job, cost in zip(rejected, costs)
    ]
    return {"rejected": records}


def front_columns(front: Front) -> Columns:
    """Return each objective's values, under its name in words."""
    columns = {}
    for k, name in enumerate(front.objectives):
        values = [point.values[k] for point in front]
        title = name.replace("-", " ") if name in OBJECTIVES else name
        columns[title] = moments(front.instance, values) if name == "makespan" else values
    return columns


def front_document(front: Front) -> dict[str, Any]:
    """A point has each value under its objective's name, with underscores."""
    keys = [name.replace("-", "_") for name in front.objectives]
    points = [
        dict(zip(keys, point.values))
        | rejected_records(point.schedule)
        | {"schedule": schedule_records(point.schedule)}
        for point in front
    ]
    version = VERSION if front.objectives == DEFAULT_PAIR else LATEST
    head = {"format": "onemachine-front", "version": version, "method": front.method}
    head |= {"objectives": list(front.objectives), "complete": front.complete}
    head |= {"assumption": front.assumption} if front.assumption else {}
    return head | {"seconds": front.seconds, "points": points}


def short_table(schedule: Schedule, most: int) -> tuple[list[str], list[list[Any]]]:
    """Return a header and at most about `most` rows, with the middle left out."""
    n = len(schedule)
    places = [*range(most // 2), *range(n - most // 2, n)] if n > most + 1 else list(range(n))
    columns = table_columns(schedule, places, brief=True)
    rows = [list(row) for row in zip(*columns.values())]
    if len(rows) < n:
        rows.insert(most // 2, [f"({n - len(rows):,} more)", *[None] * (len(columns) - 1)])
    return list(columns), rows
