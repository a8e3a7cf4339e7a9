"""The numbers of a shop's tables, and their unit where a table states none."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

from onemachine.io.formats.grids import Table, text_of
from onemachine.io.notation.numerals import SECONDS, counts_days
from onemachine.io.request import Style
from onemachine.io.values.quantities import Quantities, Seconds, as_list
from onemachine.io.vocabulary.headers import rate_unit
from onemachine.problem.calendar import Calendar
from onemachine.problem.errors import InputError

# The longest setup, in seconds, is mostly in this range. Outside it, its unit is in doubt.
USUAL_SETUPS = (300, 5 * 3600)


def lengths_in(
    read: Quantities,
    name: str,
    column: Table,
    known: Calendar | None,
    is_open: bool,
    notes: list[str],
) -> tuple[list[Any], str | None, Any]:
    """Return the times, their unit and their faults. Unless it `is_open`, none is in doubt."""
    found, times = _amounts(read, column, "setup", "a lag" if name == "lags" else "a setup")
    unit, own = found.units["setup"], read.units["processing"]
    has_unit = unit or (name == "lags" and _has_units(times))
    if has_unit and not own and not known and not _has_units(read.values["processing"]):
        what = (
            f"{column.name} is in {unit}" if name != "lags" else f"{column.name}: lags have a unit"
        )
        raise InputError(f"{what}, but the jobs have no unit; give theirs with --unit")
    if read.default_unit:
        own = read.default_unit
    elif own and not unit and not known:
        settle_unit(read, name, times, is_open, notes)
    return times, unit or own, partial(found.fault, "setup")


def settle_unit(
    read: Quantities, name: str, times: Iterable[Any], is_open: bool, notes: list[str]
) -> None:
    """Times with no unit have the jobs', unless only a rate gave that or their size is odd."""
    plain, own = (
        [x for x in times if x and not isinstance(x, Seconds)],
        read.units["processing"],
    )
    if not plain:
        return
    is_odd = not USUAL_SETUPS[0] <= float(max(plain)) * float(SECONDS[str(own)]) < USUAL_SETUPS[1]
    is_odd &= own != "minutes" or (any(x % 1 for x in plain) and max(plain) < 5)
    if _is_rate(read) or (is_open and is_odd):
        read.table.ask(
            f"the {name}, up to {max(plain)}, have no unit, and may not be in {own} like the "
            f"jobs; give it with --unit minutes (or seconds, hours, days)"
        )
    else:
        notes.append(f"{name.title()} with no unit are in {own}, like the jobs.")


def costs_in(read: Quantities, column: Table) -> list[Any]:
    return _amounts(read, column, "rejection_cost", "a cost")[1]


def _amounts(
    read: Quantities, column: Table, field: str, what: str
) -> tuple[Quantities, list[Any]]:
    """Read one column like a field of the jobs, and refuse a negative cell."""
    found = Quantities(column, {field: 0}, Style(decimal=read.style.decimal))
    values = as_list(found.values[field])
    for k, value in enumerate(values):
        if ((value.amount if isinstance(value, Seconds) else value) or 0) < 0:
            raise found.fault(field, k, f"is negative; {what} must be 0 or more")
    return found, values


def _is_rate(read: Quantities) -> bool:
    return bool(rate_unit(read.table.header[read.used["processing"]]))


def _has_units(values: Any) -> bool:
    return isinstance(values, list) and any(isinstance(x, Seconds) for x in values)


def refuse_days(read: Quantities, durations: Mapping[str, Iterable[Any]]) -> None:
    cause = (
        "is in days or weeks, which is ambiguous with shifts: a day could be 24 hours of work or "
        "one day's shifts; give it in hours or minutes, or give --day-hours"
    )
    for name, cells in durations.items():
        if read.sizes(name) is not SECONDS:
            continue
        long = read.units[name] in ("days", "weeks")
        k = read.used.get(name)
        units = read.table.texts(read.unit_columns[name]) if name in read.unit_columns else None
        if long or _has_units(read.values[name]):
            for job, cell in enumerate(cells):
                spelt = f"{text_of(cell)} {units[job]}" if units and k is not None else cell
                if counts_days(spelt) or (long and not isinstance(read.values[name][job], tuple)):
                    raise read.fault(name, job, cause)
