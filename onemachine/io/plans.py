"""Reading a plan: an order, or start times, from a table, from JSON or from a list of names."""

import re
from typing import Any, NamedTuple

import numpy as np

from onemachine.io import documents, grids, workbooks
from onemachine.io.decoding import decode
from onemachine.io.files import read_bytes
from onemachine.io.grids import Table, as_name, is_blank, text_of
from onemachine.io.headers import OTHER_NAMES, meaning, plain, stem_and_unit
from onemachine.io.quantities import Quantities, Style
from onemachine.io.reading import is_json, sheet_table
from onemachine.io.tables import Request
from onemachine.io.text import quoted
from onemachine.problem.errors import InputError
from onemachine.problem.instance import Instance, require_instance
from onemachine.problem.schedule import Schedule, order_violations

# In each, the earlier spelling wins.
STARTS = ("plannedstart", "start", "starttime", "startdate", "starts", "begin", "s")
POSITIONS = ("plannedposition", "position", "sequence", "seq", "rank", "pos")
NUMBERS = ("inputrow",)


class Entries(NamedTuple):
    """A plan as it was written, feasible or not.

    `jobs` are indices in running order, each with its entry of `starts` if the plan has times.
    `faults` say which entries name no job.
    """

    jobs: list[int]
    starts: list[Any] | None
    faults: list[str]


def read_plan(source: Any, instance: Instance, **options: Any) -> Schedule:
    """Read a feasible plan for these jobs. The options are `date_order`, `decimal`, `encoding`."""
    jobs, starts, faults = read_entries(source, instance, **options)
    if faults:
        raise InputError(f"the plan does not fit the jobs: {faults[0]}")
    return schedule_of(instance, jobs, starts)


def schedule_of(instance: Instance, jobs: list[int], starts: list[Any] | None) -> Schedule:
    """Return the schedule of a plan's entries, or raise if it is infeasible."""
    if starts is None or sorted(jobs) != list(range(len(instance))):
        return Schedule.from_order(instance, jobs)
    order = np.array(jobs, np.int64)
    timed = Schedule.from_starts(instance, np.array(starts, object)[np.argsort(order)])
    # Times leave the order of jobs without length open; the plan's own order settles it.
    if (
        (np.diff(timed._end[order]) < 0).any()
        or (np.diff(timed.start[order]) < 0).any()
        or any(order_violations(instance, order))
    ):
        return timed
    return Schedule(instance, order, timed._end, timed._scale)


def read_entries(
    source: Any,
    instance: Instance,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Entries:
    require_instance(instance)
    table = _table(instance, *read_bytes(source), encoding)
    stems = [
        stem_and_unit(text)[0] if not all(map(is_blank, cells)) else ""
        for text, cells in zip(table.header, table.columns)
    ]
    start, position, number = (
        next((stems.index(word) for word in words if word in stems), None)
        for words in (STARTS, POSITIONS, NUMBERS)
    )
    used = {field: k for field, k in (("start", start), ("weight", position)) if k is not None}
    if decimal is None and table.delimiter == ";" and instance._source is not None:
        decimal = "comma" if instance._source.mark == "," else "point"
    calendar = instance.calendar
    quantities = Quantities(table, used, Style(None, date_order, decimal))
    if start is not None:
        dated = quantities.on_one_scale(calendar and calendar.origin, calendar and calendar.unit)  # type: ignore[arg-type]
        if dated is not None and calendar is None:
            raise InputError(f"{table.name} has dates, but the jobs have plain times; give numbers")
    keys = [list(quantities.values[field]) for field in used]
    rows = sorted(range(len(table.lines)), key=lambda row: [key[row] for key in keys])
    names = table.texts(_name_column(table, instance)) if rows else []
    if "0" not in instance.names and sorted(names) == sorted(map(str, range(len(instance)))):
        names = [instance.names[int(name)] for name in names]  # These can only be indices from 0.
    numbers = [text_of(cell) for cell in table.columns[number]] if number is not None else None
    starts = keys[0] if start is not None else None
    return match_jobs(
        instance,
        [names[k] for k in rows],
        starts and [starts[k] for k in rows],
        numbers and [numbers[k] for k in rows],
    )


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


def _own_header(instance: Instance) -> str | None:
    source = instance._source
    return source.table.header[source.used["name"]] if source and "name" in source.used else None


def _name_column(table: Table, instance: Instance) -> int:
    own, header = _own_header(instance), table.header
    found = [k for k, text in enumerate(header) if text == own]
    found += [k for k, text in enumerate(header) if meaning(text) == "name"]
    found += [k for word in OTHER_NAMES for k, text in enumerate(header) if plain(text) == word]
    if not found:
        raise InputError(f'{table.name} has no column of job names; call one "job"')
    return found[0]


def _table(instance: Instance, name: str, data: bytes, encoding: str | None) -> Table:
    header = grids.knower({"name": _own_header(instance) or "job"})

    def known(cell: Any) -> bool:
        return header(cell) or (isinstance(cell, str) and plain(cell) in STARTS + POSITIONS)

    if workbooks.is_workbook(data):
        return sheet_table(name, data, None, known, Request())
    text = decode(name, data, encoding)
    if is_json(name, text) or re.match(r'\s*\[\s*["\d]', text):
        document = documents.load(name, text)
        order = document.get("order") if isinstance(document, dict) else document
        if not isinstance(order, list) or any(isinstance(item, dict) for item in order):
            return documents.to_table(name, document)
        return Table(name, ["job"], [order], range(1, len(order) + 1))
    words = [line.strip() for line in text.splitlines() if line.strip()]
    names = set(instance.names)
    if words and not all(word in names for word in re.split(r"\s*[,;\t]\s*", words[0])):
        rows, delimiter = grids.split_text(name, text, known)
        table = grids.find_table(name, rows, known, delimiter)
        if table is not None and not names.intersection(table.header[:1]) and table.lines:
            return table
    for gap in (r"\s*[,;\t]\s*", r"\s+"):
        words = [
            x for word in words for x in ([word] if word in names else re.split(gap, word)) if x
        ]
    if not words and len(instance):
        raise InputError(f"{name} is empty; list the jobs in running order")
    return Table(name, ["job"], [words], range(1, len(words) + 1))
