"""A shop's fields and tables, for `write_instance`."""

from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from onemachine.io.formats.documents import calendar_entry
from onemachine.io.shop.changeover_table import is_idle, is_wildcard
from onemachine.io.text import shown
from onemachine.io.vocabulary.shop_words import IN_JOB_ORDER
from onemachine.io.write.records import moments
from onemachine.io.write.xlsx import Columns
from onemachine.problem import numbers
from onemachine.problem.changeovers import ANY_OTHER, NO_LABEL
from onemachine.problem.errors import InputError
from onemachine.problem.fields import JOB_FIELDS, TABLES, Kind
from onemachine.problem.instance import Instance, integers
from onemachine.problem.numbers import Ints
from onemachine.problem.rules import NEVER
from onemachine.problem.stated import of_machine

CALENDAR_ROWS = {"origin": "time zero", "unit": "time unit", "zone": "time zone", "dated": "dated"}
# These columns come first, and the others in the order of their fields.
FIRST = ("release", "processing")


def exact(values: Ints, scale: int, none: int | None = None) -> list[Any]:
    """Return scaled integers as the user's numbers, and None in place of `none`."""
    if scale == 1 and none is None:
        return list(values.tolist())
    return [None if x == none else x if scale == 1 else Decimal(x) / scale for x in values.tolist()]


def fields(instance: Instance) -> dict[str, list[Any]]:
    """Return the cells of the jobs' fields that were given, and with dates also the releases."""
    data, found = integers(instance), {}
    for field in JOB_FIELDS:
        if field.name in data.columns or (field.name == "release" and instance.calendar):
            cells = data.cells(field.name)
            if field.kind in (Kind.LABEL, Kind.FLAG):
                found[field.name] = cells.values.tolist()
            elif cells.blank is None or (field.blank_as is None and field.kind is not Kind.MOMENT):
                found[field.name] = exact(cells.values, cells.scale)
            else:
                found[field.name] = exact(cells.filled(NEVER), cells.scale, NEVER)
    return {name: found[name] for name in dict.fromkeys((*FIRST, *found)) if name in found}


def stated(instance: Instance) -> dict[str, Any]:
    """Return the arguments of `Instance` that belong to no job, with exact numbers."""
    found, keys = of_machine(integers(instance)), {*(instance.family or instance.names)}
    for field in found.keys() & {*TABLES}:
        if isinstance(found[field], dict):
            found[field] = _readable(found[field], keys)
    return {name: _as_decimals(value) for name, value in found.items()}


def _readable(table: dict[str, dict[str, Any]], keys: set[Any]) -> dict[str, dict[str, Any]]:
    """Leave out the unused entries that reading would refuse. Give each label a row."""
    pairs = [(a, b) for a, row in table.items() for b, x in row.items() if _is_amount(x)]
    pairs = pairs if any(not keys.isdisjoint(pair) for pair in pairs) else []
    rows: dict[str, dict[str, Any]] = {a: {} for a in table if a in keys}
    for a, b in pairs:
        rows.setdefault(a, {})[b] = table[a][b]
        rows.setdefault(b, {})
    return rows


def _is_amount(value: Any) -> bool:
    return (number := numbers.exact(value)) is not None and number >= 0


def _as_decimals(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _as_decimals(x) for key, x in value.items()}
    if isinstance(value, tuple | list | np.ndarray):
        return list(map(_as_decimals, value.tolist() if isinstance(value, np.ndarray) else value))
    if isinstance(value, float | Fraction) and (number := numbers.exact(value)) is not None:
        return Decimal(number.numerator) / number.denominator
    return value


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
    if instance.forbidden:
        found["Forbidden"] = _forbidden(instance, shop)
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


def _forbidden(instance: Instance, shop: dict[str, Any]) -> Columns:
    """In a table ANY_OTHER is a wildcard, so the pairs that it does not hold for are listed too."""
    keys, pairs = {*filter(None, instance.family or instance.names)}, {*instance.forbidden}
    labels = keys.union(*pairs, filter(None, [instance.loaded]))
    for text in sorted(labels - {*keys, ANY_OTHER, NO_LABEL, instance.loaded}):
        is_first = instance.loaded is None and any(text == before for before, _ in pairs)
        if is_wildcard(text) or (is_first and is_idle(text)):
            raise InputError(
                f"a forbidden pair has the label {text!r}, which means something else in a table "
                "unless a job has it; write JSON instead"
            )
    labels = labels.union(*(x for field in TABLES if isinstance(x := shop.get(field), dict)))
    afters = [b for a, b in pairs if a == ANY_OTHER not in keys]
    allowed = {(a, b) for a in labels - {NO_LABEL} for b in afters if a != b} - pairs
    pairs = {pair for pair in pairs if pair[1] != NO_LABEL or NO_LABEL in keys}
    if keys and all(map(keys.isdisjoint, pairs | allowed)):  # Such a list would look like a slip.
        allowed.add((min(keys), min(keys)))
    rows = [(*pair, "no" if pair in pairs else "yes") for pair in sorted(pairs | allowed)]
    return list(zip(("from", "to", "allowed")[: 3 if allowed else 2], zip(*rows)))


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
    heads = [str(job) for job in range(1, len(table) + 1)]
    return [(IN_JOB_ORDER + unit, heads), *zip(heads, zip(*table))]
