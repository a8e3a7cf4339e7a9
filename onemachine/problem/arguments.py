"""From the arguments of `Instance` to its integers: checked, and on one scale."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from onemachine.problem.calendar import Calendar
from onemachine.problem.cells import Cells
from onemachine.problem.changeovers import (
    Changeovers,
    label,
    refuse_two_spellings,
    to_changeovers,
    to_families,
    to_pairs,
)
from onemachine.problem.errors import FieldError, InputError, warn
from onemachine.problem.fields import FIELDS, MUST_RUN, RULES, TABLES, WEIGHTS, Kind, of_kind
from onemachine.problem.integers import Integers, Jobs, numbers, with_far_due_dates
from onemachine.problem.machine import to_hours
from onemachine.problem.numbers import (
    MAX_TIME,
    TOO_LARGE,
    Bools,
    Column,
    Ints,
    to_column,
    without_blanks,
)
from onemachine.problem.precedences import NO_ARCS, ByIndex, to_arcs, topological_order
from onemachine.problem.rules import make_rules
from onemachine.problem.setups import Labels, make_costs, make_setups
from onemachine.problem.successions import Pair, make_forbidden
from onemachine.problem.work import NO_LAGS

MAX_JOBS = 5_000_000


def to_integers(
    per_job: Mapping[str, Any],
    machine: Mapping[str, Any],
    names: Any,
    precedences: Any,
    start: Any,
    calendar: Calendar | None,
) -> Integers:
    """`per_job` and `machine` hold the arguments that were given, of the jobs and of the shop."""
    labels = _to_names(names)
    values, n = _sized(per_job, labels)
    columns, blank = _to_columns(values, n)
    weights = {field: columns.pop(field) for field in WEIGHTS if field in columns}
    if type(start) is not int or start:
        if np.ndim(start):
            raise InputError("start must be one number: the time when the machine is free")
        columns["start"] = to_column("start", start)
    shop, arcs, lags, topological = None, NO_ARCS, None, None
    if precedences is not None:
        arcs, lags = to_arcs(precedences, known := labels or numbers(n))
        topological = topological_order(arcs, known) if len(arcs) else None
        if len(arcs) and labels and not isinstance(precedences, ByIndex):
            _warn_of_numbered_names(arcs, precedences, labels)
    if machine or lags or not values.keys().isdisjoint(RULES):
        shop = _Shop(values, machine, labels or numbers(n), calendar, lags)

    places = max(column.places for column in (*columns.values(), *(shop.columns if shop else ())))
    costs = [shop.costs.times] if shop and shop.costs else []
    fine = max((column.places for column in (*weights.values(), *costs)), default=0)
    begin = int(columns["start"].scaled(places)[0]) if "start" in columns else 0
    cells = _scaled(columns, blank, places, begin) | _scaled(weights, blank, fine, begin)
    cells |= shop.cells if shop else {}
    r = cells["release"].values if "release" in cells else np.zeros(n, np.int64)
    d = cells["due"].values if "due" in cells else np.zeros(n, np.int64)
    d = -cells["tail"].values if "tail" in cells else d
    w = cells["weight"].values if "weight" in cells else np.full(n, 10**fine)

    jobs = Jobs(np.maximum(r, begin), cells["processing"].values, d, w, arcs, begin)
    scales, span = (10**places, 10**fine), _span(columns, places, n)
    data = Integers(jobs, r, topological, *scales, span, frozenset(values), cells, labels)
    if "earliness_weight" in cells:
        data = replace(data, earliness=cells["earliness_weight"].values)
    if "rejection_cost" in cells:
        data = replace(data, rejection=cells["rejection_cost"].filled(MUST_RUN))
    if shop is not None:
        data = shop.with_costs(shop.added_to(data, places), fine)
    if (undated := blank.get("due")) is not None:
        jobs = with_far_due_dates(jobs, undated, data.horizon)
        span = _checked(data.span + abs(int(jobs.d[undated][0])))
        data = replace(data, jobs=jobs, span=span, undated=undated)
    return data


def _scaled(
    columns: Mapping[str, Column], blank: Mapping[str, Bools], places: int, start: int
) -> dict[str, Cells]:
    """Put the jobs' fields on one scale. A blank moment that is shown as a number is the start."""
    found = {}
    for name, column in columns.items():
        if name in FIELDS:
            cells = Cells(column.scaled(places), 10**places, blank.get(name))
            if name in blank and FIELDS[name].kind is Kind.MOMENT and FIELDS[name].blank_as is None:
                cells = cells._replace(values=cells.filled(start))
            found[name] = cells
    return found


class _Shop:
    """The shop's arguments, read before the scale is known, since their times help to set it."""

    def __init__(
        self,
        values: Mapping[str, Any],
        machine: Mapping[str, Any],
        names: tuple[str, ...],
        calendar: Calendar | None,
        lags: Column | None,
    ) -> None:
        self.names, self.calendar, self.loaded = names, calendar, label(machine.get("loaded"))
        self.families = to_families(values["family"], len(names)) if "family" in values else None
        flags = (field for field in of_kind(Kind.FLAG) if field in values)
        self.cells = {field: Cells(_to_flags(field, values[field], len(names))) for field in flags}
        if self.families is not None:
            self.cells["family"] = Cells(np.array(self.families, object))
        if self.families:
            refuse_two_spellings((*self.families, self.loaded))
        self.hours = to_hours(machine.get("breaks"), machine.get("shifts"), calendar)
        self.table, self.costs = (self._table(field, machine.get(field)) for field in TABLES)
        keys, tables = self.families or names, filter(None, (self.table, self.costs))
        self.pairs: tuple[Pair, ...] = ()
        self.spare: dict[str, Any] = {}
        if "forbidden" in machine:
            given = machine["forbidden"], keys, self.loaded, bool(self.families), tables
            self.pairs, self.spare["forbidden"] = to_pairs(*given)
        self.forbidden = make_forbidden(self.pairs, keys, self.loaded)
        self.lags, self.after_release = lags, "setup_after_release" in machine
        others = (self.table and self.table.times, lags)
        self.columns = [*self.hours.columns.values(), *(x for x in others if x)]
        labelled = self.families or any(x and x.labels for x in (self.table, self.costs))
        labelled = labelled or "forbidden" in machine
        if self.loaded is not None and names and not labelled and self.loaded not in names:
            raise InputError(
                f"loaded is {self.loaded!r}, but there are no families; give each job's family"
            )

    def _table(self, field: str, given: Any) -> Changeovers | None:
        if given is None:
            return None
        keys = self.families or self.names
        table = to_changeovers(given, keys, self.loaded, bool(self.families), field)
        if self.families and not table.labels and not isinstance(given, ByIndex):
            warn(
                f"{field} has no labels, so its rows and columns are the jobs in order, not "
                'the families; for families, label it, as in {"red": {"white": 45}}'
            )
        return table

    def with_costs(self, data: Integers, places: int) -> Integers:
        if self.costs is None:
            return data
        labels = Labels(self.families, self.loaded, self.costs.labels, self.costs.scaled(places))
        costs = make_costs(labels, self.names, data.jobs.arcs, self.forbidden)
        return replace(data, cost_labels=labels, costs=costs)

    def added_to(self, data: Integers, places: int) -> Integers:
        def shown(tick: int) -> object:
            return self.calendar.date(data.time(tick)) if self.calendar else data.time(tick)

        jobs, table = data.jobs, self.table and self.table.scaled(places)
        labels = Labels(self.families, self.loaded, self.table and self.table.labels, table)
        own = data.cells("setup").values if "setup" in data.given else None
        setups = make_setups(labels, own, self.names, jobs.arcs, self.forbidden)
        machine = self.hours.machine(places, self.calendar, jobs.start)
        lags = NO_LAGS
        if self.lags:
            lags = np.column_stack((jobs.arcs, self.lags.scaled(places)))
            lags = lags[np.argsort(data.rank()[lags[:, 0]], kind="stable")]
        shop = labels, setups, machine, self.after_release
        rules = make_rules(jobs.r, jobs.p, data.cells, *shop, lags, shown)
        span = _checked(data.span + max(rules.horizon - jobs.horizon, 0))
        spare = {field: x.spare for field, x in zip(TABLES, (self.table, self.costs)) if x}
        return replace(data, rules=rules, span=span, forbidden=self.pairs, spare=spare | self.spare)


def _warn_of_numbered_names(arcs: Ints, given: Any, names: tuple[str, ...]) -> None:
    used, known = np.unique(arcs).tolist(), set(names)
    by_name = isinstance(given, list | tuple) and isinstance(next(iter(given[0])), str)
    if not by_name and all(str(k) in known for k in used) and any(names[k] != str(k) for k in used):
        a, b = arcs[0]
        warn(
            f"the precedence ({a}, {b}) is taken as indices from 0, and so puts {names[a]!r} "
            f"before "
            f"{names[b]!r}; to mean the jobs of those names, write ('{a}', '{b}')"
        )


def _span(columns: Mapping[str, Column], places: int, n: int) -> int:
    peak = {field: c.peak * 10 ** (places - c.places) for field, c in columns.items()}
    span = sum(peak.values()) + peak["processing"] * (n - 1)
    if span > MAX_TIME:
        span += sum(columns["processing"].scaled(places).tolist()) - peak["processing"] * n
    return _checked(span)


def _checked(span: int) -> int:
    if span > MAX_TIME:
        raise InputError(f"the times add up to {span:.3g}, which is {TOO_LARGE}")
    return span


def _to_names(names: Iterable[object] | None) -> tuple[str, ...] | None:
    if names is None:
        return None
    if isinstance(names, str) or not isinstance(names, Iterable):
        raise InputError("names must be a list with one name for each job")
    given: tuple[Any, ...] = tuple(names)
    return given if set(map(type, given)) == {str} else tuple(map(str, given))


def _sized(given: Mapping[str, Any], names: tuple[str, ...] | None) -> tuple[dict[str, Any], int]:
    """Return the fields, with iterators made into lists, and the number of jobs."""
    sizes = {} if names is None else {"names": len(names)}
    values = {}
    for field, value in given.items():
        if isinstance(value, set | frozenset | dict):
            raise InputError(f"{field} is a {type(value).__name__}; give a list in job order")
        if not isinstance(value, list | tuple | np.ndarray | str) and isinstance(value, Iterable):
            value = value if hasattr(value, "__len__") else list(value)
        values[field] = value
        single = isinstance(value, str) or getattr(value, "ndim", None) == 0
        if hasattr(value, "__len__") and not single:
            sizes[field] = len(value)
    n = max(sizes.values(), default=1)
    if n > MAX_JOBS:
        raise InputError(f"{n:,} jobs are more than the limit of {MAX_JOBS:,}; split the list")
    if min(sizes.values(), default=n) < n:
        counts = ", ".join(f"{field} has {size}" for field, size in sizes.items())
        raise InputError(f"the lists differ in length ({counts}); give one value for each job")
    return values, n


def _to_columns(values: Mapping[str, Any], n: int) -> tuple[dict[str, Column], dict[str, Bools]]:
    """Return each numeric field for all jobs, and the blanks of those that have some."""
    columns, blank = {}, {}
    for field, value in values.items():
        kind, floats = FIELDS[field].kind, FIELDS[field].blank_floats
        if kind in (Kind.LABEL, Kind.FLAG):
            continue
        if FIELDS[field].blank:
            value, missing = without_blanks(value, math.inf in floats, any(map(math.isnan, floats)))
            if missing is not None and n:
                blank[field] = np.broadcast_to(missing, n).copy()
        column = to_column(field, value)
        if kind in (Kind.LENGTH, Kind.WEIGHT) and column.peak and column.digits.min() < 0:
            job = int(np.argmax(column.digits < 0))
            shown = f"{column.digits[job] / 10**column.places:g}"
            what = {"setup": "setup", "rejection_cost": "cost"}.get(field, kind.value)
            cause = f"{shown} is negative; a {what} must be 0 or more"
            raise FieldError(field, job, cause)
        whole = len(column.digits) == n
        columns[field] = column if whole else column._replace(digits=column.digits.repeat(n))
    return columns, blank


def _to_flags(field: str, value: Any, n: int) -> Bools:
    if (array := np.asarray(value)).dtype != bool:
        entries = np.array(value, object).reshape(-1)
        for job, entry in enumerate(entries):
            if label(entry) is not None and entry not in (0, 1):
                raise FieldError(field, job, f"{entry!r} is neither True nor False")
        array = np.array([FIELDS[field].default if label(x) is None else x for x in entries], bool)
    return np.broadcast_to(array.reshape(-1), n).copy()
