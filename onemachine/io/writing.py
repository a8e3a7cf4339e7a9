"""Writing instances and plans as CSV, TSV, XLSX or JSON. Users' text always stays text."""

import csv
import json
import re
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from io import BytesIO, StringIO
from pathlib import Path
from typing import Any

from onemachine.io import records
from onemachine.io.documents import INSTANCE, VERSION
from onemachine.io.files import PathLike, write_whole
from onemachine.io.grids import guarded, is_blank, unguarded
from onemachine.io.headers import plain
from onemachine.io.numerals import number
from onemachine.io.text import json_text, shown
from onemachine.problem.errors import InputError
from onemachine.problem.instance import Instance, integers, require_instance, source_of
from onemachine.problem.numbers import Ints
from onemachine.problem.result import Result
from onemachine.problem.schedule import Schedule

Columns = list[tuple[str, Sequence[Any]]]

SUFFIXES = (".csv", ".tsv", ".xlsx", ".json")
SHEET_ROWS, CELL_CHARACTERS, SHEET_DIGITS = 1_048_576, 32_767, 15
_PLAIN_NUMBER = re.compile(r"-?(?:0|[1-9]\d{0,8})(?:[.,]\d{0,5}[1-9])?")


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
        write_table(path, _instance_columns(instance))


def write_plan(plan: Result | Schedule, path: PathLike) -> None:
    """Write a row for each job in running order, with all columns of its own table."""
    suffix = suffix_of(path)
    schedule = plan.schedule if isinstance(plan, Result) else plan
    if not isinstance(schedule, Schedule):
        raise InputError("there is no schedule to write; give a Schedule, or a Result that has one")
    source, order = source_of(schedule.instance), schedule.order.tolist()
    if source is not None and _is_source(path, source.table.name):
        raise InputError(f"{path} is the input, which is never overwritten; use another name")
    given = (
        _instance_columns(schedule.instance, strict=False)
        if source is None
        else zip(source.table.header, source.table.columns)
    )
    own: Columns = [(name, [cells[job] for job in order]) for name, cells in given]
    if source is not None and source.table.delimiter:
        own = [(name, list(map(unguarded, cells))) for name, cells in own]
    if suffix == ".json":
        document = records.plan_document(plan)
        for place, entry in enumerate(document["schedule"]):
            entry["columns"] = {name: cells[place] for name, cells in own}
        write_whole(path, json_text(document) + "\n")
        return
    delimiter, mark = (source.table.delimiter, source.mark) if source else (",", ".")
    columns = _with_plan(own, schedule, named=source is None or "name" in source.used)
    write_table(path, columns, ";" if delimiter == ";" or mark == "," else ",", mark)


def _is_source(path: PathLike, name: str) -> bool:
    source, target = Path(name.partition(", sheet ")[0]).expanduser(), Path(path).expanduser()
    return source.is_file() and target.is_file() and target.samefile(source)


def _with_plan(own: Columns, schedule: Schedule, named: bool) -> Columns:
    """Add the plan. It fills an empty column of the same name, and replaces an older plan."""
    found, n = records.schedule_columns(schedule), len(schedule)
    added: dict[str, Any] = {"position": range(1, n + 1)} | {
        k: v for k, v in found.items() if k not in ("job", "due")
    }
    if len(set(found["job"])) < n:
        added["input row"] = (schedule.order + 1).tolist()
    columns = own if named else [("job", found["job"]), *own]
    headers = [plain(name) for name, _ in columns]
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


def _exact(values: Ints, scale: int) -> list[Any]:
    return values.tolist() if scale == 1 else [Decimal(x) / scale for x in values.tolist()]


def _fields(instance: Instance) -> dict[str, list[Any]]:
    jobs, scale = integers(instance).jobs, integers(instance).time_scale
    ticks = {
        "release": integers(instance).release,
        "processing": jobs.p,
        "due": jobs.d,
        "tail": -jobs.d,
    }
    fields = {name: _exact(values, scale) for name, values in ticks.items()}
    fields["weight"] = _exact(jobs.w, integers(instance).weight_scale)
    wanted = integers(instance).given | ({"release"} if instance.calendar else set())
    return {"name": list(instance.names)} | {k: v for k, v in fields.items() if k in wanted}


def _instance_json(instance: Instance) -> str:
    fields, calendar = _fields(instance), instance.calendar
    head = {"format": json.dumps(INSTANCE), "version": str(VERSION)}
    if instance.start:
        head["start"] = _text(
            Decimal(integers(instance).jobs.start) / integers(instance).time_scale
        )
    if calendar:
        head["calendar"] = json.dumps(
            {"origin": calendar.origin.isoformat(), "unit": calendar.unit}
        )
    if instance.precedences:
        head["precedences"] = json.dumps(instance.precedences)
    columns = [
        [f'"{k}": {json.dumps(x) if k == "name" else _text(x)}' for x in v]
        for k, v in fields.items()
    ]
    rows = ",".join(f"\n    {{{', '.join(row)}}}" for row in zip(*columns))
    lines = [f'  "{key}": {text}' for key, text in (head | {"jobs": f"[{rows}\n  ]"}).items()]
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _instance_columns(instance: Instance, strict: bool = True) -> Columns:
    fields, names, calendar = _fields(instance), instance.names, instance.calendar
    if instance.start or (calendar and min(fields["release"], default=0)):
        fields["machine start"] = [
            Decimal(integers(instance).jobs.start) / integers(instance).time_scale
        ] * len(names)
    elif min(fields.get("release", ()), default=0) < 0:
        fields["machine start"] = [0] * len(names)
    if instance.precedences:
        if strict and len(set(names)) < len(names):
            raise InputError(
                "a table gives predecessors by name, and names repeat; write JSON instead"
            )
        before: list[list[str]] = [[] for _ in names]
        for a, b in instance.precedences:
            before[b].append(names[a])
        simple = all(re.fullmatch(r"[\w.]+", name) for name in names)
        fields["predecessors"] = [
            "; ".join(row) if simple or not row else json.dumps(row) for row in before
        ]
    columns: Columns = []
    for name, cells in fields.items():
        if calendar and name in ("release", "due", "machine start"):
            cells = [shown(moment) for moment in records.moments(instance, cells)]
        unit = f" ({calendar.unit})" if calendar and name in ("processing", "tail") else ""
        columns.append(("job" if name == "name" else name + unit, cells))
    return columns


def _text(cell: Any, mark: str = ".") -> str:
    if isinstance(cell, Decimal | float):
        return (f"{cell:f}" if isinstance(cell, Decimal) else shown(cell)).replace(".", mark)
    return shown(cell)


def write_table(path: PathLike, columns: Columns, delimiter: str = ",", mark: str = ".") -> None:
    suffix = suffix_of(path)
    if suffix == ".xlsx":
        write_whole(path, _workbook(path, columns, mark))
        return

    def safe(cell: Any) -> str:
        if type(cell) is int:
            return str(cell)
        text = _text(cell, mark)
        return text if text[:1] == "-" and number(text, mark) is not None else guarded(text)

    file = StringIO()
    writer = csv.writer(file, delimiter="\t" if suffix == ".tsv" else delimiter)
    writer.writerow(safe(name) for name, _ in columns)
    writer.writerows(zip(*(map(safe, cells) for _, cells in columns)))
    text = file.getvalue()
    # Without the mark, Excel reads UTF-8 as a legacy code page.
    write_whole(path, text if text.isascii() else "\ufeff" + text)


def _workbook(path: PathLike, columns: Columns, mark: str) -> bytes:
    import xlsxwriter

    if (n := len(columns[0][1])) >= SHEET_ROWS:
        raise InputError(
            f"{path}: a sheet holds at most {SHEET_ROWS - 1:,} jobs; write CSV instead"
        )
    file = BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True, "remove_timezone": True}) as book:
        sheet, bold = book.add_worksheet("Jobs"), book.add_format({"bold": True})
        patterns = {
            datetime: "yyyy-mm-dd hh:mm",
            date: "yyyy-mm-dd",
            time: "h:mm",
            timedelta: "[h]:mm",
        }
        formats = {kind: book.add_format({"num_format": text}) for kind, text in patterns.items()}
        for k, (name, cells) in enumerate(columns):
            sheet.write_string(0, k, name, bold)
            sheet.set_column(k, k, min(max(len(_text(x)) for x in (name, *cells[:100])) + 3, 50))
            for row, cell in enumerate(cells, 1):
                cell = _typed(cell, mark)
                if type(cell) in formats:
                    sheet.write_datetime(row, k, cell, formats[type(cell)])
                elif isinstance(cell, bool):
                    sheet.write_boolean(row, k, cell)
                elif not isinstance(cell, str):
                    sheet.write_number(row, k, cell)
                elif cell and sheet.write_string(row, k, cell):
                    raise InputError(
                        f"{path}: a cell has over {CELL_CHARACTERS:,} characters; write CSV instead"
                    )
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, n, len(columns) - 1)
    return file.getvalue()


def _typed(cell: Any, mark: str) -> Any:
    """Return a number or date where a sheet holds it exactly, and otherwise text."""
    if isinstance(cell, str):
        is_number = _PLAIN_NUMBER.fullmatch(cell)
        value = number(cell, mark) if is_number else None
        return value if value is not None and _text(value, mark) == cell else cell
    if isinstance(cell, int | Decimal) and len(_text(cell)) <= SHEET_DIGITS:
        return cell
    if isinstance(cell, float) and abs(cell) < 1e300:
        return cell
    if type(cell) in (time, timedelta) or (type(cell) in (date, datetime) and cell.year > 1900):
        return cell
    return _text(cell)
