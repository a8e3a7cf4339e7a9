"""A shop's fields and tables, for `write_instance`."""

from decimal import Decimal
from typing import Any

from onemachine.io.formats.documents import calendar_entry
from onemachine.io.text import shown
from onemachine.io.vocabulary.shop_words import IN_JOB_ORDER
from onemachine.io.write.records import moments
from onemachine.io.write.xlsx import Columns
from onemachine.problem.fields import MUST_RUN
from onemachine.problem.instance import Instance, integers
from onemachine.problem.numbers import Ints
from onemachine.problem.rules import NEVER
from onemachine.problem.setups import NO_ENTRY, Labels
from onemachine.problem.shifts import week_text

CALENDAR_ROWS = {"origin": "time zero", "unit": "time unit", "zone": "time zone", "dated": "dated"}


def exact(values: Ints, scale: int, none: int | None = None) -> list[Any]:
    """Return scaled integers as the user's numbers, and None in place of `none`."""
    if scale == 1 and none is None:
        return list(values.tolist())
    return [None if x == none else x if scale == 1 else Decimal(x) / scale for x in values.tolist()]


def fields(instance: Instance) -> dict[str, list[Any]]:
    """Return the cells of the fields that were given, but for those of version 1."""
    data = integers(instance)
    found = {}
    if "earliness_weight" in data.given:
        found["earliness_weight"] = exact(data.earliness_weights(), data.weight_scale)
    if data.rejection is not None:
        found["rejection_cost"] = exact(data.rejection, data.weight_scale, MUST_RUN)
    if rules := data.rules:
        found["family"] = list(rules.labels.families or ())
        found["setup"] = exact(rules.setups.own, data.time_scale)
        found["deadline"] = exact(rules.deadline, data.time_scale, NEVER)
        found["fixed_start"] = exact(rules.fixed_start, data.time_scale, NEVER)
        found["pausable"] = rules.pausable.tolist()
    # A deadline may also have been set after the instance was made.
    wanted = {*data.given, *["deadline"] * any(x is not None for x in found.get("deadline", ()))}
    return {name: cells for name, cells in found.items() if name in wanted}


def stated(instance: Instance) -> dict[str, Any]:
    """Return the arguments of `Instance` that belong to no job, with exact numbers."""
    if (rules := integers(instance).rules) is None:
        return {}
    scale, machine, labels = integers(instance).time_scale, rules.machine, rules.labels
    found: dict[str, Any] = {"loaded": labels.loaded, "shifts": instance.shifts}
    found["changeovers"] = _entries(labels, scale)
    found["changeover_costs"] = _entries(
        integers(instance).cost_labels, integers(instance).weight_scale
    )
    found["setup_after_release"] = rules.setup_after_release or None
    for name, spans in (("shifts", machine.dated_shifts), ("breaks", machine.breaks)):
        if spans is not None and len(spans):
            week = [week_text(machine.week)] if name == "shifts" and machine.week else []
            found[name] = [*week, *(exact(row, scale) for row in spans)]
    return {name: value for name, value in found.items() if value is not None}


def _entries(labels: Labels | None, scale: int) -> Any:
    if labels is None or labels.table is None:
        return None
    rows = [exact(row, scale, NO_ENTRY) for row in labels.table]
    if labels.heads is None:
        return rows
    return {
        before: {after: x for after, x in zip(labels.heads, row) if x is not None}
        for before, row in zip(labels.heads, rows)
    }


def precedences(instance: Instance) -> list[list[Any]]:
    """Return the precedences, with a third entry where there is a lag."""
    lags = exact(integers(instance).lags, integers(instance).time_scale)
    return [[*arc, lag] if lag else [*arc] for arc, lag in zip(instance.precedences, lags)]


def tables(instance: Instance) -> dict[str, Columns]:
    """Return the tables that go beside the jobs, by their titles."""
    shop, calendar, data = stated(instance), instance.calendar, integers(instance)
    found: dict[str, Columns] = {}
    if table := shop.get("changeovers"):
        found["Changeovers"] = _matrix(table, f" ({calendar.unit})" if calendar else "")
    if table := shop.get("changeover_costs"):
        found["Changeover costs"] = _matrix(table, "")
    for name in ("shifts", "breaks"):
        if entries := shop.get(name):
            found[name.title()] = _hours(
                instance, [entries] if isinstance(entries, str) else entries
            )
    # Without this table, a family or a pausable column that changes nothing would be left out.
    if shop or data.given & {"family", "pausable"}:
        start = Decimal(data.jobs.start) / data.time_scale
        settings = {"start": _moments(instance, [start])[0], "loaded": shop.get("loaded")}
        settings["setup after release"] = shop.get("setup_after_release") and "yes"
        for key, value in calendar_entry(calendar).items() if calendar else ():
            settings[CALENDAR_ROWS[key]] = value or "no"
        settings = {name: value for name, value in settings.items() if value is not None}
        found["Machine"] = [("setting", list(settings)), ("value", list(settings.values()))]
    return found


def _hours(instance: Instance, entries: list[Any]) -> Columns:
    """Return a table of pairs of times, after the rows of any weekly shifts."""
    pairs = [entry for entry in entries if not isinstance(entry, str)]
    edges = [_moments(instance, list(times)) for times in zip(*pairs)]
    if not isinstance(entries[0], str):
        return list(zip(("start", "end"), edges))
    parts = (part.split(" ", 1) for part in entries[0].split("; "))
    rows = [(days, *x.split("-")) for days, hours in parts for x in hours.split(", ")]
    rows += [("", *pair) for pair in zip(*edges)]
    return list(zip(("days", "from", "to"), zip(*rows)))


def _moments(instance: Instance, times: list[Any]) -> list[Any]:
    """Dates are text, as a sheet cannot tell midnight from a whole day."""
    return list(map(shown, moments(instance, times))) if instance.calendar else times


def _matrix(table: Any, unit: str) -> Columns:
    if isinstance(table, dict):
        columns = [(after, [row.get(after) for row in table.values()]) for after in table]
        return [(f"from \\ to{unit}", list(table)), *columns]
    numbers = [str(job) for job in range(1, len(table) + 1)]
    return [(IN_JOB_ORDER + unit, numbers), *zip(numbers, zip(*table))]
