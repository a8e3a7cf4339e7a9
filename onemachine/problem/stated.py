"""From an instance's integers back to the arguments of `Instance`, with nothing lost.

Copying, comparing and printing an instance all go by these.
"""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np

from onemachine.problem.cells import Cells
from onemachine.problem.changeovers import table_of
from onemachine.problem.fields import FIELDS, OF_MACHINE, PER_JOB, TABLES
from onemachine.problem.integers import Integers, numbers
from onemachine.problem.precedences import ByIndex
from onemachine.problem.shifts import week_text
from onemachine.problem.successions import StandingPairs


def arguments(data: Integers) -> dict[str, Any]:
    """Return the arguments that give these integers again, but for the calendar."""
    found = {name: data.columns[name].exact() for name in PER_JOB if name in data.columns}
    start = _times(data, data.jobs.start)
    others = {"names": data.names, "precedences": arcs(data), "start": start}
    return found | {name: value for name, value in others.items() if value} | of_machine(data)


def arcs(data: Integers) -> ByIndex:
    """Return the precedences, with a third entry where there is a lag."""
    rows = zip(data.jobs.arcs.tolist(), _times(data, data.lags))
    return ByIndex((a, b, lag) if lag else (a, b) for (a, b), lag in rows)


def table(data: Integers, field: str) -> Any:
    """Return the whole table of changeovers or of their costs, or None."""
    labels = data.rules.labels if data.rules and field == "changeovers" else data.cost_labels
    scale = FIELDS[field].scale(data.time_scale, data.weight_scale)
    return table_of(labels, scale, data.spare.get(field))


def forbidden(data: Integers) -> StandingPairs:
    """Return all forbidden successions, also those of labels that the jobs lack."""
    pairs = StandingPairs(sorted((*data.forbidden, *data.spare.get("forbidden", ()))))
    if pairs and data.rules:
        keys = data.rules.labels.families or data.names or numbers(data.jobs.n)
        pairs.labels = tuple(dict.fromkeys(keys))
    return pairs


def breaks(data: Integers) -> tuple[Any, ...]:
    return tuple(map(tuple, _times(data, data.rules.machine.breaks))) if data.rules else ()


def shifts(data: Integers) -> str | tuple[Any, ...] | None:
    if data.rules is None:
        return None
    week = [week_text(data.rules.machine.week)] if data.rules.machine.week else []
    if (dated := data.rules.machine.dated_shifts) is None:
        return next(iter(week), None)
    return (*week, *map(tuple, _times(data, dated)))


def of_machine(data: Integers) -> dict[str, Any]:
    """Return the fields that belong to no job, where they say anything."""
    if (rules := data.rules) is None:
        return {}
    found = {field: table(data, field) for field in TABLES} | {
        "forbidden": forbidden(data) or None,
        "loaded": rules.labels.loaded,
        "shifts": shifts(data),
        "breaks": breaks(data) or None,
        "setup_after_release": rules.setup_after_release or None,
    }
    return {field: found[field] for field in OF_MACHINE if found[field] is not None}


def comparable(data: Integers) -> dict[str, Hashable]:
    """Return what equal problems share: each field that differs from its default, hashable.

    The entries of a table that the jobs do not use are no part of it.
    """
    found: dict[str, Any] = {"scales": (data.time_scale, data.weight_scale)}
    for name, (values, scale, blank) in data.columns.items():
        field = FIELDS[name]
        blank = None if field.blank_as is None else blank
        if blank is not None and field.default is None and blank.all():
            continue
        default = field.default and field.default * scale
        if blank is not None or (values != default).any():
            found[name] = values, blank
    found |= {"precedences": (data.jobs.arcs, data.lags), "start": data.jobs.start}
    found |= of_machine(replace(data, spare={}))
    return {name: _hashable(value) for name, value in found.items()}


def _hashable(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return tuple(value.tolist()) if value.dtype == object else value.tobytes()
    if isinstance(value, dict):
        return frozenset((key, _hashable(x)) for key, x in value.items())
    return tuple(map(_hashable, value)) if isinstance(value, tuple) else value


def _times(data: Integers, ticks: Any) -> Any:
    """Return a time, or lists of them."""
    return Cells(np.array([ticks]), data.time_scale).exact().tolist()[0]
