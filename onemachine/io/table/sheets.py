"""What a sheet's metadata mean: merged cells, hidden rows and cells without a value."""

from bisect import bisect_left, bisect_right
from dataclasses import replace
from datetime import datetime, time
from typing import Any

from onemachine.io.formats.cell_metadata import RECALCULATE, UNCALCULATED, Place, address
from onemachine.io.formats.grids import Table
from onemachine.io.request import Request
from onemachine.io.text import quoted
from onemachine.io.vocabulary.headers import meaning
from onemachine.problem.errors import InputError


def unmerged(table: Table) -> Table:
    """Give a merged cell's value to each of its cells. A job that spans rows stays one job."""
    if table.metadata is None or not table.metadata.merged or table.transposed:
        return table
    columns: list[Any] = [list(cells) for cells in table.columns]
    continued: dict[str | None, set[int]] = {"name": set(), "processing": set()}
    for top, k, bottom, right in table.metadata.merged:
        jobs = range(bisect_left(table.lines, top + 1), bisect_right(table.lines, bottom + 1))
        if k >= len(columns) or not jobs:
            continue
        below = [job for job in jobs if table.lines[job] > top + 1]
        continued.setdefault(meaning(table.header[k]), set()).update(below)
        if table.lines[jobs[0]] == top + 1:
            # A name or a remark that runs on over the next columns is no value of theirs.
            is_text = not k or meaning(table.header[k]) == "name"
            for cells, header in zip(columns[k : (k if is_text else right) + 1], table.header[k:]):
                if header or cells is columns[k]:
                    cells[jobs.start : jobs.stop] = [columns[k][jobs[0]]] * len(jobs)
    rest = continued["name"] & continued["processing"]
    if shared := continued["processing"] - rest:
        table.ask(
            f"the merged processing time counts in full for {table.rows(shared)} too; if the jobs "
            "share it, give each its part",
            "merged",
        )
    return replace(table, columns=columns).without(rest)


def hidden_rows(table: Table, choice: str | None) -> set[int]:
    """Return the hidden rows that are left out, and say what became of all."""
    if table.metadata is None or not table.metadata.hidden or table.transposed or choice == "keep":
        return set()
    hidden = {job for job, line in enumerate(table.lines) if line - 1 in table.metadata.hidden}
    if choice == "skip":
        table.notes += [f"Left out the hidden {table.rows(hidden)}."] if hidden else []
        return hidden
    filtered = {job for job in hidden if table.lines[job] - 1 in table.metadata.filtered}
    if filtered:
        table.notes.append(
            f"Left out {table.rows(filtered)}, hidden by a filter; --hidden-rows keep reads all."
        )
    if hidden - filtered:
        table.notes.append(
            f"The table includes the hidden {table.rows(hidden - filtered)}; --hidden-rows skip "
            "leaves out what is hidden."
        )
    return filtered


def check_cells(table: Table, fields: dict[int, str], gone: set[int], request: Request) -> None:
    """Refuse errors and uncalculated formulas wherever they could change the problem.

    `fields` says what each column that counts is for. `gone` holds the lines that were left out.
    """
    if table.metadata is None:
        return
    goal, lines, warned = request.objective, set(table.lines), set()
    idle = {"name"} | ({"weight", "rank"} if goal and not goal.weighted else set())
    for place, fault in sorted(table.metadata.broken.items()):
        line, k = _line_and_column(table, place)
        if line < table.top or line in gone or (k not in fields and line > table.top):
            continue
        if place[0] in table.metadata.filtered and request.hidden_rows != "keep":
            continue
        remedy = RECALCULATE if fault == UNCALCULATED else "correct it"
        if line == table.top:
            table.ask(f"the header in cell {address(place)} {fault}; {remedy}", "headers")
            continue
        cause = f"cell {address(place)}, in the column {quoted(table.header[k])}, {fault}; {remedy}"
        # A formula that is filled down past the last job finds nothing to work on.
        spare = line > max(table.lines[-1:], default=line) and fields[k] != "name"
        if not spare and (fields[k] not in idle or line not in lines):
            raise InputError(f"{table.name}: {cause}")
        if k not in warned:
            warned.add(k)
            table.warn(cause)
    places = {_line_and_column(table, place) for place in table.metadata.struck}
    marked = {line for line, k in places if fields.get(k) in ("name", "processing")}
    if struck := [job for job, line in enumerate(table.lines if marked else ()) if line in marked]:
        table.ask(
            f"the text in {table.rows(struck)} is struck through, but still planned; delete what "
            "is not to run",
            "struck",
        )
    _ask_of_zeros(table, {k: field for k, field in fields.items() if field not in idle})


def _line_and_column(table: Table, place: Place) -> tuple[int, int]:
    if not table.transposed:
        return place[0] + 1, place[1]
    return place[1] + 1, table.across.index(place[0]) if place[0] in table.across else -1


def _ask_of_zeros(table: Table, fields: dict[int, str]) -> None:
    """Programs that write formulas without calculating them store 0 for each."""
    assert table.metadata is not None
    jobs = {line: job for job, line in enumerate(table.lines)} if table.metadata.formulas else {}
    values = {}
    for place in table.metadata.formulas:
        line, k = _line_and_column(table, place)
        if line in jobs and 0 <= k < len(table.columns):
            values[place] = k, table.columns[k][jobs[line]]
    for field in dict.fromkeys(fields.values()):
        own = {place: x for place, (k, x) in values.items() if fields.get(k) == field}
        if own and all(x in (0, "0", time()) for x in own.values()):
            column = _line_and_column(table, min(own))[1]
            table.ask(
                f"every formula in the column {quoted(table.header[column])} is stored as 0, from "
                f"cell {address(min(own))} on, so it may never have been calculated; {RECALCULATE}",
                "zeros",
            )


def with_midnights(table: Table, due: int | None, always: bool = False) -> Table:
    """Read a date that shows 00:00 as that moment: `always`, or among others with times."""
    if table.metadata is None or not table.metadata.midnights or table.transposed or due is None:
        return table
    cells, midnights = list(table.columns[due]), table.metadata.midnights
    if not always and datetime not in map(type, cells):
        return table
    jobs = [job for job, line in enumerate(table.lines) if (line - 1, due) in midnights]
    for job in jobs:
        cells[job] = datetime.combine(cells[job], time())
    if jobs and not always:
        table.notes.append(f"00:00 in {table.rows(jobs)} is the beginning of that day.")
    return replace(table, columns=[*table.columns[:due], cells, *table.columns[due + 1 :]])
