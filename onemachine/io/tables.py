"""The one reader of tables: from columns of raw cells to an instance."""

import json
import re
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from onemachine.io.grids import Table, is_blank, text_of
from onemachine.io.headers import DOUBTFUL, assign_fields, field_named, meaning, stem_and_unit
from onemachine.io.numerals import CellError
from onemachine.io.quantities import Quantities, Style
from onemachine.io.source import Source
from onemachine.io.text import listed, quoted
from onemachine.problem.errors import FieldError, InputError
from onemachine.problem.instance import Instance, set_source
from onemachine.problem.objectives import Objective

NO_PREDECESSOR = ("", "-", "–", "—", "none", "n/a", "[]")
SKIPPED = ("", "-", "_", "skip")


@dataclass(frozen=True)
class Request:
    """How to read a table.

    Attributes
    ----------
    mapped
        The header of each field that the user has named; "" for none.
    in_order
        The field of each column, where the user has listed them all; "" to skip one.
    objective
        If known, the columns that it needs are insisted on, and only those.
    """

    mapped: Mapping[str, str] = field(default_factory=dict)
    in_order: tuple[str, ...] = ()
    start: Any = None
    style: Style = field(default_factory=Style)
    objective: Objective | None = None


def read_columns_option(columns: Any) -> dict[str, Any]:
    """Return the `mapped` or `in_order` of a `Request`."""
    if columns is None:
        return {}
    if isinstance(columns, Mapping):
        return {"mapped": {field_named(key): str(text or "") for key, text in columns.items()}}
    words = re.split(r"\s*,\s*|\s+", columns.strip()) if isinstance(columns, str) else columns
    if not isinstance(words, list | tuple):
        raise InputError('columns must be fields in order, as "r,p,d", or a dict of headers')
    fields = tuple("" if word in SKIPPED else field_named(word) for word in words)
    if twice := [name for name in fields if name and fields.count(name) > 1]:
        raise InputError(f"--columns lists {twice[0]} twice; write - for a column to skip")
    return {"in_order": fields}


def to_instance(table: Table, request: Request, **given: Any) -> Instance:
    """Read the jobs. `given` holds arguments of `Instance` that stand outside the table."""
    filled = [not all(map(is_blank, column)) or not column for column in table.columns]
    used = _fields(table, request, filled)
    ignored = [
        text
        for k, text in enumerate(table.header)
        if k not in used.values() and (text or filled[k])
    ]
    _check_needs(
        table, request, used, [t for t, full in zip(table.header, filled) if full and t in ignored]
    )
    numeric = {name: k for name, k in used.items() if name not in ("name", "predecessors")}
    if request.start is not None:
        numeric.pop("start", None)
    quantities = Quantities(table, numeric, request.style)
    if request.start is not None:
        try:
            start = request.start.item() if hasattr(request.start, "item") else request.start
            quantities.values["start"] = [quantities.parse(start, "start")]
        except CellError as error:
            raise InputError(f"--start: {error}") from None
    known = given.get("calendar")
    calendar = quantities.on_one_scale(known and known.origin, known and known.unit)
    arguments: dict[str, Any] = {"calendar": calendar} | given | quantities.values
    if "start" in quantities.values:
        if len(starts := set(quantities.values["start"]) or {0}) > 1:
            raise InputError(f"{table.name}: the machine's start differs between rows; give one")
        arguments["start"] = starts.pop()
    if "name" in used and "names" not in given:
        arguments["names"] = [text or str(k) for k, text in enumerate(table.texts(used["name"]), 1)]
    if "predecessors" in used:
        names = arguments.get("names") or [str(k + 1) for k in range(len(table.lines))]
        arcs = _precedences(table, used["predecessors"], names)
        arguments["precedences"] = [*arcs, *given.get("precedences", ())]
    try:
        instance = Instance(**arguments)
    except FieldError as error:
        if error.field not in numeric:
            raise InputError(f"{table.name}, {error.field}: {error.cause}") from None
        raise table.fault(error.job, used[error.field], error.cause) from None
    except InputError as error:
        raise InputError(f"{table.name}: {error}") from None
    set_source(instance, Source(table, used, quantities.mark or ".", tuple(ignored)))
    return instance


def _fields(table: Table, request: Request, filled: list[bool]) -> dict[str, int]:
    if not request.in_order:
        used = assign_fields(table.name, table.header, filled, request.mapped)
        # An empty column yields to a filled one. Alone, it is a fault if the field is needed.
        goal = request.objective
        dated = {"due", "tail"} & {*used, *request.mapped} or (goal and not goal.uses_due)
        for k, text in enumerate(table.header):
            if (name := meaning(text)) == "processing" or (name == "due" and not dated):
                used.setdefault(str(name), k)
        return used
    width = max((k + 1 for k, full in enumerate(filled) if full), default=0)
    if not width <= len(request.in_order) <= len(filled):
        raise InputError(
            f"{table.name} has {width} columns, but --columns lists {len(request.in_order)}; "
            "list each, with - for one to skip"
        )
    for name, text in zip(request.in_order, table.header):
        if name and meaning(text) not in (None, name):
            table.notes.append(f"--columns overrides the header {quoted(text)}.")
    return {name: k for k, name in enumerate(request.in_order) if name}


def _check_needs(table: Table, request: Request, used: dict[str, int], spare: list[str]) -> None:
    """Never let a missing or doubtful column pass as a default."""
    goal, others = request.objective, f" among {listed(map(quoted, spare))}" if spare else ""
    if "processing" not in used:
        raise InputError(
            f"{table.name} has no column of processing times{others}; "
            'call one "processing", or name it with --column processing="HEADER"'
        )
    settled = {*used, *request.mapped}
    if settled & {"due", "tail"}:
        settled |= {"due", "tail"}
    for text in spare:
        fields = DOUBTFUL.get(stem_and_unit(text)[0], ())
        if fields and fields[0] not in settled and not request.in_order:
            ways = " or ".join(f"--column {name}={quoted(text)}" for name in fields)
            doubt = "could rank either way" if "weight" in fields else "could mean opposite things"
            message = f"the column {quoted(text)} {doubt}; use it with {ways}"
            if goal is None or (goal.weighted if "weight" in fields else goal.uses_due):
                raise InputError(
                    f"{table.name}: {message}, or leave it out with --column {fields[0]}="
                )
            table.notes.append(f"{message[0].upper()}{message[1:]}.")
    if "due" not in settled and len(table.lines):
        missing = f"{table.name} has no column of due dates{others}"
        if goal is not None and goal.uses_due:
            raise InputError(
                f'{missing}, which {goal.name} needs; name one with --column due="HEADER"'
            )
        if goal is None and spare:
            warnings.warn(f"{missing}, so every due date is 0", stacklevel=5)
    if goal is not None and goal.weighted and "weight" not in settled:
        table.notes.append("There is no column of weights, so every weight is 1.")


def _precedences(table: Table, column: int, names: list[str]) -> list[tuple[int, int]]:
    index: dict[str, int | None] = {}
    for job, name in enumerate(names):
        index[name] = None if name in index else job
    arcs = []
    for job, (cell, text) in enumerate(zip(table.columns[column], table.texts(column))):
        for name in _names_in(cell if isinstance(cell, list | tuple) else text, index):
            if (before := index.get(name)) is None:
                cause = "several jobs are" if name in index else "no job is"
                raise table.fault(
                    job, column, f"{cause} named {quoted(name)}; give each predecessor's own name"
                )
            arcs.append((before, job))
    return arcs


def _names_in(cell: Any, index: Mapping[str, object]) -> list[str]:
    if isinstance(cell, list | tuple):
        return [text_of(item) for item in cell]
    text = str(cell)
    if text in index:
        return [text]
    if text.lower() in NO_PREDECESSOR:
        return []
    if text.startswith("["):
        with suppress(ValueError, RecursionError):
            return [text_of(item) for item in json.loads(text)]
    parts = [part.strip() for part in re.split(r"[;|\n]" if ";" in text else r"[,|\n]", text)]
    words = [word for part in parts for word in ([part] if part in index else part.split())]
    words = [word if word in index else word.removesuffix(".0") for word in words]
    return words if all(word in index for word in words) else [part for part in parts if part]
