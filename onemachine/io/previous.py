"""Reading a previous plan, whose jobs need not be today's, and the times that a replan takes."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from copy import copy
from datetime import date
from itertools import product
from math import isclose
from typing import Any, NamedTuple, cast

from onemachine.io.columns.plan_columns import plan_columns
from onemachine.io.columns.predecessors import Arc, precedences_in
from onemachine.io.formats import documents
from onemachine.io.formats.files import read_bytes
from onemachine.io.formats.grids import Table, is_blank, text_of
from onemachine.io.notation.numerals import sizes_of
from onemachine.io.plans import (
    ask_of_positions,
    plan_table,
    plan_values,
    without_rejected,
    without_totals,
)
from onemachine.io.request import Style
from onemachine.io.shop.combined import BETWEEN
from onemachine.io.shop.side_tables import fault_at, gathered
from onemachine.io.text import quoted
from onemachine.io.values.quantities import Quantities, Seconds
from onemachine.io.values.scales import on_one_scale
from onemachine.io.vocabulary.headers import meaning, parts_of, shop_meaning
from onemachine.io.vocabulary.shop_words import SET_FOR, WAITS
from onemachine.io.vocabulary.words import plain
from onemachine.problem.calendar import UNIT_SECONDS
from onemachine.problem.errors import InputError
from onemachine.problem.instance import Instance, integers, source_of

# The column that a plan has only if it was made with such a rule.
WRITTEN_WITH = {"setups": "setupstart", "pauses": "pauses", "forbidden": "maynotfollow"}
# Two lengths in a plan that differ by less are equal.
ROUNDING = 1e-5


class Listed(NamedTuple):
    """A plan in running order. What it lacks is None.

    `pauses` holds each job's cell, for `read_pauses`. `lags` joins two names by a length of time.
    `rules` holds any of "setups", "changeovers", "forbidden" and "pauses"; and "tables" if its
    families were made of several columns, and today's are not made of those. `is_same` says by name
    whether a job's work is still stated as it was then, where the plan shows that. `waits` says by
    name when a lag runs out, from a job that was finished before that plan was made. `unmet` pairs
    such a job's name with that of the job that waited. `loaded` is what a replan began with.
    `begin` is when its first setup or job starts.
    """

    names: list[str]
    starts: list[Any] | None = None
    ends: list[Any] | None = None
    families: list[Any] | None = None
    pauses: list[Any] | None = None
    rejected: tuple[str, ...] = ()
    lags: tuple[tuple[str, str, float], ...] = ()
    rules: tuple[str, ...] = ()
    is_same: Mapping[str, bool] = {}
    waits: Mapping[str, float] = {}
    unmet: frozenset[tuple[str, str]] = frozenset()
    loaded: str | None = None
    begin: float | None = None


def read_listed(
    source: Any, instance: Instance, ignore: Sequence[str] = (), **options: Any
) -> Listed:
    """Read a plan with its times on the instance's scale. The options are those of `Style`."""
    table = plan_table(instance, *read_bytes(source), None)
    columns, style = plan_columns(table, instance, ignore), Style(None, **options)
    table = without_totals(table, columns.name, instance)
    links = _links(_with_own_columns(table), columns.name, instance) if table.lines else {}
    table, rejected = without_rejected(table, columns, integers(instance).optional is not None)
    if not table.lines:
        return Listed([], rejected=tuple(rejected))
    keys = plan_values(table, instance, style, start=columns.start, weight=columns.position)
    rows = sorted(range(len(table.lines)), key=lambda row: [key[row] for key in keys])
    ask_of_positions(table, columns, keys, rows)
    starts, ends = None if columns.start is None else keys[0], None
    if starts and columns.end is not None:
        (ends,) = plan_values(table, instance, style, start=columns.end)
    table = _with_own_columns(table)
    families = _families(table, columns.name, instance)
    paused = (k for k, text in enumerate(table.header) if text in ("pauses", "planned pauses"))
    pauses = next((table.columns[k] for k in paused), None)
    found = table.texts(columns.name), starts, ends, families, pauses
    plan = Listed(*(cast(Any, cells and [cells[row] for row in rows]) for cells in found))
    if plan.starts:
        setups = (k for k, x in enumerate(table.header) if plain(x).endswith("setupstart"))
        cells = (x for k in setups if not is_blank(x := table.columns[k][rows[0]]))
        with suppress(InputError):
            begins = [plan.starts[0], *(read_time(instance, table.name, x) for x in cells)]
            plan = plan._replace(begin=float(min(begins)))
    if WAITS in table.header:
        named = zip(table.texts(columns.name), table.columns[table.header.index(WAITS)])
        place = f"{table.name}, column {quoted(WAITS)}"
        waits = {name: read_time(instance, place, x) for name, x in named if not is_blank(x)}
        plan = plan._replace(waits=waits)
    if SET_FOR in table.header:
        plan = plan._replace(loaded=max(table.texts(table.header.index(SET_FOR))) or None)
    headers = {plain(text).removeprefix("planned") for text in table.header}
    rules = tuple(rule for rule, header in WRITTEN_WITH.items() if header in headers)
    if _has_other_setups(table, columns.name, instance):
        rules += ("changeovers",)
    today = source.table.header if (source := source_of(instance)) else table.header
    joined = (x.split(BETWEEN) for x in table.header if BETWEEN in x and x not in today)
    rules += ("tables",) * any({*parts} <= {*table.header} for parts in joined)
    is_same = _same_work(table, columns.name, instance)
    return plan._replace(rejected=tuple(rejected), rules=rules, is_same=is_same, **links)


def _has_other_setups(table: Table, name: int, instance: Instance) -> bool:
    """Whether a job's setup took a time that is not its own, then or today, in any unit."""
    title = next((x for x in ("setup taken", "setup") if x in table.header), None)
    if not title or instance.changeovers is not None or instance.setup is None:
        return False
    own = dict(zip(instance.names, instance.setup.tolist()))
    column = table.header.index(title)
    copies = [k for k, x in enumerate(table.header) if k != column and shop_meaning(x) == "setup"]
    ratios = {a / b for a in UNIT_SECONDS.values() for b in UNIT_SECONDS.values()}
    for row, job in enumerate(table.texts(name)):
        lengths = {own.get(job, 0), *(x for k in copies for x in sizes_of(table.columns[k][row]))}
        times = [time for time in sizes_of(table.columns[column][row]) if time and job in own]
        if times and not any(
            isclose(time, length * ratio, abs_tol=ROUNDING)
            for time, length, ratio in product(times, lengths, ratios)
        ):
            return True
    return False


def _same_work(table: Table, name: int, instance: Instance) -> dict[str, bool]:
    """A plan repeats the cells that gave each job's length. Compare them with today's."""
    if (own := source_of(instance)) is None:
        return {}
    columns = [
        own.used[field] for field in ("processing", "quantity", "ordered") if field in own.used
    ]
    if not {own.table.header[k] for k in columns} <= {*table.header}:
        return {}
    old = [table.columns[table.header.index(own.table.header[k])] for k in columns]
    new = dict(zip(instance.names, zip(*(own.table.columns[k] for k in columns))))
    return {
        job: all({*sizes_of(a)} & {*sizes_of(b)} for a, b in zip(cells, new[job]))
        for job, cells in zip(table.texts(name), zip(*old))
        if job in new
    }


def _with_own_columns(table: Table) -> Table:
    """In JSON, the columns of the jobs' own table stand apart."""
    table = copy(table)
    for cells in [cells for cells in table.columns if isinstance(cells[0], dict)]:
        own = documents.to_table(table.name, list(cells))
        table.header, table.columns = [*table.header, *own.header], [*table.columns, *own.columns]
    return table


def _columns(table: Table, instance: Instance) -> dict[str, int]:
    """Return the columns of the jobs' fields. One that the jobs were read from comes first."""
    used = {meaning(x) or shop_meaning(x) or "": k for k, x in enumerate(table.header)}
    own = source_of(instance)
    headers = {field: own.table.header[k] for field, k in own.used.items()} if own else {}
    return used | {
        field: table.header.index(x) for field, x in headers.items() if x in table.header
    }


def _families(table: Table, name: int, instance: Instance) -> list[str] | None:
    """Return the column of families: by its header, or else the one with the open jobs' own."""
    if (column := _columns(table, instance).get("family")) is not None:
        return table.texts(column)
    family = dict(zip(instance.names, instance.family or ()))
    known = {row: family[x] for row, x in enumerate(table.texts(name)) if family.get(x)}
    texts = map(table.texts, range(len(table.header) if known else 0))
    fitting = {(*x,) for x in texts if all(x[row] == own for row, own in known.items())}
    return list(fitting.pop()) if len(fitting) == 1 else None


def _links(table: Table, name: int, instance: Instance) -> dict[str, Any]:
    """Return the `lags` and `unmet` of a `Listed`."""
    used = _columns(table, instance) | {"name": name}
    if "predecessors" not in used:
        return {}
    arcs, unmet = precedences_in(table, used, range(len(table.lines)), strict=False)
    lags = tuple(_lags(table, used, arcs, instance))
    return {"lags": lags, "unmet": frozenset((link.before, link.after) for link in unmet)}


def _lags(
    table: Table, used: dict[str, int], arcs: list[Arc], instance: Instance
) -> Iterator[tuple[str, str, float]]:
    names = table.texts(used["name"])
    unit = "lag" in used and parts_of(table.header[used["lag"]]).unit
    for arc in arcs:
        if not is_blank(arc.lag):
            is_bare = unit and instance.calendar and text_of(arc.lag)[-1].isdigit()
            cell = f"{text_of(arc.lag)} {unit}" if is_bare else arc.lag
            place = f"{table.name}, the lag of {quoted(names[arc.after])}"
            yield names[arc.before], names[arc.after], read_time(instance, place, cell, True)


def read_pauses(instance: Instance, cell: Any) -> list[tuple[float, float]]:
    """Return the pauses in a job's work, from pairs of times or from a written plan's words."""
    if not isinstance(cell, list):
        texts = (x for x in text_of(cell).split("; ") if x and not x.endswith("(in setup)"))
        cell = [[*text.partition(" to ")[::2]] for text in texts]
        for pair in cell:  # An end on the same day has no date.
            pair[1] = pair[0][:11] * (len(pair[1]) < 10 < len(pair[0])) + pair[1]
    return [(read_time(instance, "a pause", a), read_time(instance, "a pause", b)) for a, b in cell]


def read_time(instance: Instance, name: str, value: Any, is_length: bool = False) -> float:
    """Return a moment or a length on the instance's scale, from a number, a date or a text."""
    field, calendar = "processing" if is_length else "start", instance.calendar
    read = _quantities(instance, name, field, [value])
    has_unit = isinstance(read.values[field][0], Seconds | date)
    on_one_scale(read, calendar)
    if has_unit and calendar is None:
        raise InputError(
            f"{name} is {quoted(value)}, but the jobs' times are plain numbers; give one"
        )
    if (time := read.values[field][0]) < 0 and is_length:
        raise InputError(f"{name} is negative; give a length of time, 0 or more")
    return cast(float, plain_time(time))


def read_ends(instance: Instance, name: str, values: list[Any]) -> list[float]:
    """Return moments that can be compared: on the instance's scale if it has dates."""
    read, calendar = _quantities(instance, name, "start", values), instance.calendar
    on_one_scale(read, calendar if calendar and calendar.dated else None)
    return list(map(float, read.values["start"]))


def _quantities(instance: Instance, name: str, field: str, values: list[Any]) -> Quantities:
    calendar, source = instance.calendar, source_of(instance)
    near = calendar.date(instance.start) if calendar and calendar.dated else None
    column = gathered(name, "", values, [fault_at(name)] * len(values))
    return Quantities(column, {field: 0}, Style(date_order=source and source.date_order), near=near)


def plain_time(time: Any) -> Any:
    """Return a time as an int where it is whole, so that no digit is lost; or else a float."""
    return None if time is None else int(time) if time == int(time) else float(time)
