"""Reading a plan: an order, or start times, from a table, from JSON or from a list of names."""

import re
from collections.abc import Sequence
from contextlib import suppress
from decimal import Decimal
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from onemachine.io.columns.plan_columns import (
    POSITIONS,
    STARTS,
    PlanColumns,
    own_header,
    plan_columns,
)
from onemachine.io.detection import is_json, sheet_table
from onemachine.io.formats import delimited, documents, workbooks
from onemachine.io.formats.decoding import decode
from onemachine.io.formats.files import read_bytes
from onemachine.io.formats.grids import Table, as_name, text_of
from onemachine.io.request import Request, Style
from onemachine.io.table import layout
from onemachine.io.text import listed, quoted
from onemachine.io.values.quantities import Quantities
from onemachine.io.values.scales import on_one_scale
from onemachine.io.vocabulary.shop_words import ANSWERS
from onemachine.io.vocabulary.words import folded, is_total, plain
from onemachine.problem.errors import InputError, warn
from onemachine.problem.instance import Instance, integers, require_instance, source_of
from onemachine.problem.numbers import to_column
from onemachine.problem.rules import Rule
from onemachine.problem.schedule import Schedule, timed_schedule
from onemachine.problem.violations import clock_of

# An end that is this near its start plus its length agrees with them.
ROUNDING = Decimal("1e-5")
REJECTED = ("rejected", "plannedrejected")


class Entries(NamedTuple):
    """A plan as it was written, feasible or not.

    `jobs` are indices in running order, each with its entry of `starts` if the plan has times.
    `faults` say which entries name no job, and `reading` how a file was understood. A file may list
    jobs as `rejected`.
    """

    jobs: list[int]
    starts: list[Any] | None
    faults: list[str]
    reading: str | None = None
    rejected: tuple[int, ...] = ()


def read_plan(source: Any, instance: Instance, **options: Any) -> Schedule:
    """Read a feasible plan for these jobs.

    The options are `date_order`, `decimal`, `encoding` and `ignore`.
    """
    jobs, starts, faults, *_ = read_entries(source, instance, **options)
    if faults:
        raise InputError(f"the plan does not fit the jobs: {faults[0]}")
    return schedule_of(instance, jobs, starts)


def schedule_of(instance: Instance, jobs: list[int], starts: list[Any] | None) -> Schedule:
    """Return the schedule of a plan's entries, or raise if it is infeasible."""
    if starts is None or (by_job := starts_by_job(instance, jobs, starts)) is None:
        return Schedule.from_order(instance, jobs)
    return timed_schedule(instance, by_job, np.array(jobs, np.int64))


def starts_by_job(instance: Instance, jobs: list[int], starts: list[Any]) -> list[Any] | None:
    """Return the starts in input order, unless a job comes twice, or is missing and must run."""
    found, optional = dict(zip(jobs, starts)), integers(instance).optional
    missing = np.delete(np.arange(len(instance)), jobs)
    if len(found) < len(jobs) or (
        len(missing) and (optional is None or not optional[missing].all())
    ):
        return None
    return [found.get(job) for job in range(len(instance))]


def read_entries(
    source: Any,
    instance: Instance,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    timely: bool = True,
    ignore: Sequence[str] = (),
) -> Entries:
    """Unless the plan must be `timely`, an end inside a break is no fault."""
    require_instance(instance)
    table = plan_table(instance, *read_bytes(source), encoding)
    if not table.lines:
        return Entries([], None, [])
    columns = plan_columns(table, instance, ignore)
    table = without_totals(table, columns.name, instance)
    table, rejected = without_rejected(table, columns, integers(instance).optional is not None)
    rejected_jobs = tuple(match_jobs(instance, rejected, None).jobs)
    if not table.lines:
        return Entries([], None, [], rejected=rejected_jobs)
    if decimal is None and table.delimiter == ";" and source_of(instance) is not None:
        decimal = "comma" if source_of(instance).mark == "," else "point"
    style = Style(None, date_order, decimal)
    timed = columns.end if columns.start is None else columns.start
    keys = plan_values(table, instance, style, start=timed, weight=columns.position)
    rows = sorted(range(len(table.lines)), key=lambda row: [key[row] for key in keys])
    if timely:
        ask_of_positions(table, columns, keys, rows)
    names = table.texts(columns.name)
    if "0" not in instance.names and sorted(names) == sorted(map(str, range(len(instance)))):
        names = [instance.names[int(name)] for name in names]  # These can only be indices from 0.
    elif "1" not in instance.names and {*names} == {*map(str, range(1, len(instance) + 1))}:
        names = [instance.names[int(name) - 1] for name in names]  # These are the jobs' numbers.
    numbers = None if columns.number is None else table.columns[columns.number]
    found = match_jobs(
        instance,
        [names[k] for k in rows],
        None if timed is None else [keys[0][k] for k in rows],
        None if numbers is None else [text_of(numbers[k]) for k in rows],
    )
    if found.starts is None:
        _warn_of_unused(table.name, [table.header[k] for k in columns.unused])
    elif columns.start is None:
        starts, idle = _starts_for(instance, found.jobs, found.starts)
        faults = [
            f"job {quoted(instance.names[job])} ends while the machine stands" for job in idle
        ]
        found = found._replace(starts=starts, faults=found.faults + faults * timely)
    elif columns.end is not None and not found.faults:
        with suppress(InputError):  # The starts count, so an end that cannot be read is no fault.
            (ends,) = plan_values(table, instance, style, start=columns.end)
            _warn_of_ends(table.name, instance, found, [ends[k] for k in rows])
    return found._replace(reading=_reading(table, columns), rejected=rejected_jobs)


def ask_of_positions(
    table: Table, columns: PlanColumns, keys: list[list[Any]], rows: list[int]
) -> None:
    """In a plan that was edited by hand, the positions may contradict the times.

    `keys` holds both, if there are both, and `rows` is sorted by them.
    """
    if len(keys) < 2 or all(keys[1][a] <= keys[1][b] for a, b in pairwise(rows)):
        return
    timed = columns.end if columns.start is None else columns.start
    times, places = (quoted(table.header[k or 0]) for k in (timed, columns.position))
    table.ask(
        f"the order by {places} is not that by {times}; go by the positions with --ignore {times}, "
        f"or by the times with --ignore {places}"
    )


def without_totals(table: Table, name: int, instance: Instance) -> Table:
    """Leave out rows such as "Total", unless a job has that name."""
    labelled = {job for job, text in enumerate(table.texts(name)) if is_total(text)}
    names = set(instance.names) if labelled else set()
    return table.without(
        {job for job in labelled if text_of(table.columns[name][job]) not in names}
    )


def without_rejected(
    table: Table, columns: PlanColumns, may_reject: bool
) -> tuple[Table, list[str]]:
    """Take out the rejected jobs: those marked so or, failing that, with no place and no time."""
    used = [k for k in (columns.position, columns.start, columns.end) if k is not None]
    marks = [table.texts(k) for k, text in enumerate(table.header) if plain(text) in REJECTED]
    rows = set()
    for row in range(len(table.lines) if marks or may_reject else 0):
        is_blank = bool(used) and not any(text_of(table.columns[k][row]) for k in used)
        if ANSWERS.get(folded(marks[0][row]) if marks else "", is_blank):
            rows.add(row)
    return table.without(rows), [table.texts(columns.name)[row] for row in sorted(rows)]


def plan_values(
    table: Table, instance: Instance, style: Style, **used: int | None
) -> list[list[Any]]:
    """Read times (as "start") on the jobs' scale, and plain numbers (as "weight")."""
    given = {field: k for field, k in used.items() if k is not None}
    calendar = instance.calendar
    near = calendar.origin if calendar and calendar.dated else None
    quantities = Quantities(table, given, style, near=near)
    if "start" in given:
        found = on_one_scale(quantities, calendar)
        if found and found.dated and calendar is None:
            raise InputError(f"{table.name} has dates, but the jobs have plain times; give numbers")
    return [list(quantities.values[field]) for field in given]


def _starts_for(
    instance: Instance, jobs: list[int], ends: list[Any]
) -> tuple[list[Decimal], list[int]]:
    """Count back in working time. Also return the jobs that cannot end when they are said to."""
    data = integers(instance)
    lengths, scale = data.jobs.p[jobs], data.time_scale
    if Rule.BREAKS not in data.in_force or not jobs:
        pairs = zip(ends, lengths.tolist())
        return [Decimal(str(end)) - Decimal(length) / scale for end, length in pairs], []
    column = to_column("end", ends)
    places = max(column.places, len(str(scale)) - 1)
    end, p = column.scaled(places), lengths * (10**places // scale)
    clock = clock_of(instance, int(end.max()), 10**places)
    start = np.where(p > 0, clock.begins(clock.working(end) - p), end)
    idle = np.array(jobs)[(p > 0) & (clock.ends(clock.working(end), p) != end)]
    return [Decimal(x) / 10**places for x in start.tolist()], idle.tolist()


def _warn_of_ends(name: str, instance: Instance, plan: Entries, ends: list[Any]) -> None:
    implied, _ = _starts_for(instance, plan.jobs, ends)
    wrong = [
        quoted(integers(instance).name(job))
        for job, start, other in zip(plan.jobs, plan.starts or (), implied)
        if abs(Decimal(str(start)) - other) > ROUNDING
    ]
    if wrong:
        warn(
            f"{name}: the end is not the start plus the length for {listed(wrong)}; "
            "only the starts count"
        )


def _warn_of_unused(name: str, headers: list[str]) -> None:
    if headers:
        warn(
            f"{name} is read as an order without times, ignoring {listed(map(quoted, headers))}; "
            'to give times, use a table with the columns "job" and "start"'
        )


def _reading(table: Table, columns: PlanColumns) -> str:
    for what, k in (("start times", columns.start), ("end times", columns.end)):
        if k is not None:
            return f"The plan gives {what}, in the column {quoted(table.header[k])}."
    by = "as listed" if columns.position is None else f"by {quoted(table.header[columns.position])}"
    return f"The plan is an order, {by}; each job starts as early as it can."


def match_jobs(
    instance: Instance,
    entries: list[Any],
    starts: list[Any] | None,
    numbers: list[str] | None = None,
) -> Entries:
    """Entries are names or indices. Jobs of one name go by `numbers`, or are taken in turn."""
    named: dict[str, list[int]] = {}
    for job in reversed(range(len(instance))):
        named.setdefault(as_name(instance.names[job]) or str(job + 1), []).append(job)
    found = Entries([], None if starts is None else [], [])
    for k, entry in enumerate(entries):
        same = named.get(as_name(entry)) if isinstance(entry, str) else None
        if same:
            hint = int(numbers[k]) - 1 if numbers and numbers[k][:18].isdecimal() else -1
            job = (
                hint
                if 0 <= hint < len(instance) and as_name(instance.names[hint]) == entry
                else same[-1]
            )
            if len(same) > 1 and job == same[-1]:
                same.pop()
        elif isinstance(entry, int | np.integer) and 0 <= entry < len(instance):
            job = int(entry)
        else:
            found.faults.append(f"there is no job {quoted(entry)}")
            continue
        found.jobs.append(job)
        if starts is not None and found.starts is not None:
            found.starts.append(starts[k])
    return found


def plan_table(instance: Instance, name: str, data: bytes, encoding: str | None) -> Table:
    header = layout.knower({"name": own_header(instance) or "job"})

    def known(cell: Any) -> bool:
        return header(cell) or (isinstance(cell, str) and plain(cell) in STARTS + POSITIONS)

    if workbooks.is_workbook(data):
        sheets = (x for x in workbooks.sheets(name, data, None) if x.title != "Changes")
        return sheet_table(name, sheets, known, Request())
    text = decode(name, data, encoding)
    if is_json(name, text) or re.match(r'\s*\[\s*["\d]', text):
        document = documents.load(name, text)
        order = document.get("order") if isinstance(document, dict) else document
        if not isinstance(order, list) or any(isinstance(item, dict) for item in order):
            if isinstance(document, dict) and document.get("format") == documents.PLAN:
                rejected = (x | {"rejected": "yes"} for x in document.get("rejected", ()))
                document["schedule"] = [*document.get("schedule", ()), *rejected]
            return documents.to_table(name, document)
        if isinstance(document, dict):
            _warn_of_unused(name, [key for key in document if plain(key) in STARTS])
        return Table(name, ["job"], [order], range(1, len(order) + 1))
    words = [line.strip() for line in text.splitlines() if line.strip()]
    names = set(instance.names)
    if words and not all(word in names for word in re.split(r"\s*[,;\t]\s*", words[0])):
        rows, delimiter = delimited.split_text(name, text, known)
        table = layout.find_table(name, rows, known, delimiter)
        if table is not None and not names.intersection(table.header[:1]) and table.lines:
            return table
    for gap in (r"\s*[,;\t]\s*", r"\s+"):
        words = [
            x for word in words for x in ([word] if word in names else re.split(gap, word)) if x
        ]
    if not words and len(instance):
        raise InputError(f"{name} is empty; list the jobs in running order")
    return Table(name, ["job"], [words], range(1, len(words) + 1))
