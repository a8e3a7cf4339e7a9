"""Writing instances and plans as CSV, TSV, XLSX or JSON. Users' text always stays text."""

import csv
import json
import re
from decimal import Decimal
from io import StringIO
from pathlib import Path
from typing import Any

from onemachine.io.formats.documents import INSTANCE, LATEST, VERSION, calendar_entry
from onemachine.io.formats.files import PathLike, refuse_inputs, write_whole
from onemachine.io.formats.grids import guarded, is_blank, unguarded
from onemachine.io.notation.numerals import number
from onemachine.io.text import json_text, shown
from onemachine.io.vocabulary.shop_words import SET_FOR, WAITS
from onemachine.io.vocabulary.words import plain
from onemachine.io.write import changes, records
from onemachine.io.write import shop as shop_writing
from onemachine.io.write.xlsx import Columns, cell_text, workbook
from onemachine.problem.errors import InputError
from onemachine.problem.fields import JOB_FIELDS, MOMENTS, Kind, of_kind
from onemachine.problem.instance import Instance, integers, require_instance, source_of, waits_of
from onemachine.problem.result import Replan, Result
from onemachine.problem.schedule import Schedule

SUFFIXES = (".csv", ".tsv", ".xlsx", ".json")
HEADERS = {"name": "job"} | {x.name: x.written for x in JOB_FIELDS if x.written}


def suffix_of(path: PathLike) -> str:
    if (suffix := Path(path).suffix.lower()) not in SUFFIXES:
        raise InputError(
            f"{path}: the name must end in {', '.join(SUFFIXES)}, which sets the format"
        )
    return suffix


def write_instance(instance: Instance, path: PathLike) -> None:
    """Write the jobs so that `read` gives them back. The file's suffix sets the format."""
    require_instance(instance)
    if suffix_of(path) == ".json":
        write_whole(path, _instance_json(instance))
    else:
        sides = shop_writing.tables(instance)
        columns = _instance_columns(instance)
        if "Machine" in sides:
            columns = [(name, cells) for name, cells in columns if name != "machine start"]
        write_table(path, columns, sides=sides)


def write_plan(plan: Result | Schedule, path: PathLike) -> None:
    """Write a row for each job in running order, with all columns of its own table.

    Rejected jobs come last, with no times.
    """
    suffix = suffix_of(path)
    schedule = plan.schedule if isinstance(plan, Result) else plan
    if not isinstance(schedule, Schedule):
        raise InputError("there is no schedule to write; give a Schedule, or a Result that has one")
    source, order = (
        source_of(schedule.instance),
        [*schedule.order.tolist(), *schedule.rejected.tolist()],
    )
    if source is not None:
        refuse_inputs(path, [source.table.name.partition(", sheet ")[0], *source.files])
    given = (
        _instance_columns(schedule.instance, strict=False)
        if source is None
        else zip(source.table.header, source.table.columns)
    )
    own: Columns = [(name, [cells[job] for job in order]) for name, cells in given]
    if source is not None and source.table.delimiter:
        own = [(name, list(map(unguarded, cells))) for name, cells in own]
    if source is not None and "predecessors" not in source.used and schedule.instance.lags.any():
        # Our JSON lists the precedences apart from the jobs, and a replan needs their lags.
        cells = dict(_instance_columns(schedule.instance, strict=False))["predecessors"]
        own = [*own, ("predecessors", [cells[job] for job in order])]
    if waits := waits_of(schedule.instance):
        times = records.moments(schedule.instance, [*map(waits.get, schedule.instance.names)])
        own = [*(x for x in own if x[0] != WAITS), (WAITS, [times[job] for job in order])]
    if isinstance(plan, Replan) and plan.loaded and order:
        own = [x for x in own if x[0] != SET_FOR]
        own.append((SET_FOR, [plan.loaded, *[""] * (len(order) - 1)]))
    if suffix == ".json":
        document = records.plan_document(plan)
        for place, entry in enumerate([*document["schedule"], *document.get("rejected", ())]):
            entry["columns"] = {name: cells[place] for name, cells in own}
        write_whole(path, json_text(document) + "\n")
        return
    delimiter, mark = (source.table.delimiter, source.mark) if source else (",", ".")
    columns = _with_plan(own, schedule, named=source is None or "name" in source.used)
    sides: dict[str, Columns] = {}
    if isinstance(plan, Replan):
        changed = changes.marks(plan)
        columns = [column for column in columns if column[0] != "change"]
        columns.append(("change", [changed.get(schedule.instance.names[job]) for job in order]))
        sides = {"Changes": list(changes.change_columns(plan).items())} if suffix == ".xlsx" else {}
    write_table(path, columns, ";" if delimiter == ";" or mark == "," else ",", mark, sides)


def _with_plan(own: Columns, schedule: Schedule, named: bool) -> Columns:
    """Add the plan. It fills an empty column of the same name, and replaces an older plan."""
    found, n, rejected = records.table_columns(schedule), len(schedule), schedule.rejected.tolist()
    names = [*found["job"], *map(integers(schedule.instance).name, rejected)]
    times = {"position": range(1, n + 1)} | {
        k: v for k, v in found.items() if k not in ("job", "due")
    }
    added: dict[str, Any] = {k: [*v, *[None] * len(rejected)] for k, v in times.items()}
    columns = own if named else [("job", names), *own]
    headers = [plain(name) for name, _ in columns]
    if rejected or {"position", "rejected"}.issubset(headers):
        added["rejected"] = [None] * n + ["yes"] * len(rejected)
    if len(set(names)) < len(names):
        added["input row"] = [job + 1 for job in (*schedule.order.tolist(), *rejected)]
    free = {h for h, (_, cells) in zip(headers, columns) if all(map(is_blank, cells))}
    older = {"position", "start", "end"}.issubset(headers) and "plannedstart" not in headers
    clash = not older and any(name in headers and name not in free for name in added)
    for name, cells in added.items():
        title = f"planned {name}" if clash and name != "input row" else name
        if plain(title) in headers:
            place = headers.index(plain(title))
            columns[place] = (columns[place][0], cells)
        else:
            columns.append((title, cells))
    return columns


def _fields(instance: Instance) -> dict[str, list[Any]]:
    return {"name": list(instance.names)} | shop_writing.fields(instance)


def _json(value: Any) -> str:
    """Like `json.dumps`, with decimals exact."""
    if isinstance(value, dict):
        return f"{{{', '.join(f'{json.dumps(k)}: {_json(x)}' for k, x in value.items())}}}"
    if isinstance(value, list):
        return f"[{', '.join(map(_json, value))}]"
    return cell_text(value) if type(value) in (int, Decimal) else json.dumps(value)


def _instance_json(instance: Instance) -> str:
    fields, calendar = _fields(instance), instance.calendar
    shop = shop_writing.stated(instance)
    head = {
        "format": json.dumps(INSTANCE),
        "version": str(LATEST if "forbidden" in shop else VERSION),
    }
    if instance.start:
        head["start"] = cell_text(
            Decimal(integers(instance).jobs.start) / integers(instance).time_scale
        )
    if calendar:
        head["calendar"] = json.dumps(calendar_entry(calendar))
    if instance.precedences:
        head["precedences"] = _json(shop_writing.precedences(instance))
    head |= {key: _json(value) for key, value in shop.items()}
    columns = [[f'"{k}": {_json(x)}' for x in v] for k, v in fields.items()]
    rows = ",".join(f"\n    {{{', '.join(row)}}}" for row in zip(*columns))
    lines = [f'  "{key}": {text}' for key, text in (head | {"jobs": f"[{rows}\n  ]"}).items()]
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _instance_columns(instance: Instance, strict: bool = True) -> Columns:
    fields, names, calendar = _fields(instance), instance.names, instance.calendar
    if instance.start or calendar or min(instance.release.tolist(), default=0) < 0:
        fields["machine start"] = [
            Decimal(integers(instance).jobs.start) / integers(instance).time_scale
        ] * len(names)
    if instance.precedences:
        if strict and len(set(names)) < len(names):
            raise InputError(
                "a table gives predecessors by name, and names repeat; write JSON instead"
            )
        before: list[list[str]] = [[] for _ in names]
        known, unit = {*names}, f" {calendar.unit}" if calendar else ""
        for a, b, *lag in shop_writing.precedences(instance):
            before[b].append(names[a] + "".join(f"+{cell_text(x)}{unit}" for x in lag))
            if strict and lag and before[b][-1] in known:
                raise InputError(
                    f"a job is named {before[b][-1]!r}, like a lag; write JSON instead"
                )
        simple = all(re.fullmatch(r"[\w.]+", name) for name in names)
        fields["predecessors"] = [
            "; ".join(row) if simple or not row else json.dumps(row) for row in before
        ]
    columns: Columns = []
    for name, cells in fields.items():
        if calendar and name in (*MOMENTS, "machine start"):
            cells = [shown(moment) for moment in records.moments(instance, cells)]
        if name in ("release", "due") and cells and all(map(is_blank, cells)):
            cells = ["none"] * len(cells)  # An empty column would look like an oversight.
        if name in of_kind(Kind.FLAG):
            cells = ["yes" if cell else "no" for cell in cells]
        unit = f" ({calendar.unit})" if calendar and name in of_kind(Kind.LENGTH, Kind.TAIL) else ""
        columns.append((HEADERS.get(name, name.replace("_", " ")) + unit, cells))
    return columns


def write_table(
    path: PathLike,
    columns: Columns,
    delimiter: str = ",",
    mark: str = ".",
    sides: dict[str, Columns] | None = None,
) -> None:
    """`sides` become further sheets, or parts of the text under lines such as "[Shifts]"."""
    suffix, tables = suffix_of(path), {"Jobs": columns} | (sides or {})
    if suffix == ".xlsx":
        write_whole(path, workbook(path, tables, mark))
        return

    def safe(cell: Any) -> str:
        if type(cell) is int:
            return str(cell)
        text = cell_text(cell, mark)
        return text if text[:1] == "-" and number(text, mark) is not None else guarded(text)

    file = StringIO()
    writer = csv.writer(file, delimiter="\t" if suffix == ".tsv" else delimiter)
    for title, table in tables.items():
        writer.writerows([] if table is columns else [[], [f"[{title}]"]])
        writer.writerow(safe(name) for name, _ in table)
        writer.writerows(zip(*(map(safe, cells) for _, cells in table)))
    text = file.getvalue()
    # Without the mark, Excel reads UTF-8 as a legacy code page.
    write_whole(path, text if text.isascii() else "\ufeff" + text)
