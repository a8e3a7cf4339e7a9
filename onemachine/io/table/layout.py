"""Finding the table among rows of cells: its header, its row of units, and its end."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import islice, zip_longest
from operator import itemgetter
from typing import Any

from onemachine.io.formats.grids import (
    HEAD,
    TOO_MANY,
    Known,
    Rows,
    Table,
    is_blank,
    text_of,
    unguarded,
)
from onemachine.io.text import listed, quoted
from onemachine.io.vocabulary.headers import is_known, meaning, parts_of
from onemachine.io.vocabulary.words import FURTHER_UNITS, MEASURES, UNITS, plain
from onemachine.problem.errors import InputError
from onemachine.problem.instance import MAX_JOBS

MOST_CELLS = 100_000_000


def _header_score(cells: Sequence[Any], known: Known) -> tuple[int, float]:
    """Return how many cells are known headers, and their share of the filled ones."""
    filled = [cell for cell in cells[:1000] if not is_blank(cell)]
    count = len({plain(cell) for cell in filled if known(cell)})
    return count, count / max(len(filled), 1)


def find_table(name: str, rows: Rows, known: Known, delimiter: str = "") -> Table | None:
    """Find the header, along a row or down a column, and return what it heads."""
    filled = list(islice((k for k, row in enumerate(rows) if not all(map(is_blank, row))), HEAD))
    if not filled:
        return None
    # Jobs called D, P or R look like headers, so single letters alone decide nothing.
    scores = {k: _header_score(rows[k], known) for k in filled}
    top = max(filled, key=lambda k: scores[k][0])
    count, share = scores[top]
    spelt = sum(known(cell) and len(plain(cell)) > 1 for cell in rows[top][:1000])
    wide = [k for k in filled if sum(not is_blank(cell) for cell in rows[k][:1000]) > 1]
    if wide:
        left = min(next(c for c, x in enumerate(rows[k]) if not is_blank(x)) for k in wide)
        down, down_share = _header_score([rows[k][left] for k in wide], known)
        if down > 1 and down_share >= 0.5 and (count < 2 or (down_share > share and spelt < 2)):
            return replace(_transposed(name, [rows[k] for k in wide], left, delimiter), across=wide)
    return table_under(name, rows, top, delimiter) if count else None


def _transposed(name: str, rows: Rows, left: int, delimiter: str) -> Table:
    turned = [list(cells) for cells in zip_longest(*rows, fillvalue="")]
    if is_blank(turned[left][0]):
        turned[left][0] = "job"
    table = table_under(name, turned, left, delimiter, transposed=True)
    table.notes.append("The table has a job in each column.")
    return table


def table_under(name: str, rows: Rows, top: int, delimiter: str, transposed: bool = False) -> Table:
    header = [unguarded(text_of(cell)) for cell in rows[top]]
    width, notes = len(header), []
    below = enumerate(islice(rows, top + 1, None), top + 2)
    lines = [line for line, row in below if _is_filled(row) and row != rows[top]]
    if len(lines) > 1 and (units := _units_in(rows[lines[0] - 1])) is not None:
        for k, unit in units.items():
            if k < width and parts_of(header[k])[1:5] != parts_of(f"x ({unit})")[1:5]:
                header[k] += f" ({unit})"
        notes.append(f"Row {lines.pop(0)} gives the units.")
    while lines and _is_remark(rows, lines, header):
        cells = (text_of(cell) for cell in rows[lines[-1] - 1] if not is_blank(cell))
        notes.append(f"Left out the closing line {quoted(' '.join(cells))}.")
        lines.pop()
    if len(lines) > MAX_JOBS:
        raise InputError(f"{name} has {TOO_MANY}")
    if len(lines) * width > MOST_CELLS:
        raise InputError(f"{name} has more than {MOST_CELLS:,} cells; drop unused columns")
    body = [rows[line - 1] for line in lines]
    if set(map(len, body)) - {width}:
        for line, row in zip(lines, body):
            if not all(map(is_blank, row[width:])):
                raise InputError(
                    f"{name}, row {line}: it has {len(row)} cells under {width} headers; "
                    f"put quotes around any value that holds {quoted(delimiter)}"
                )
            row[width:], row[len(row) :] = [], [""] * (width - len(row))
    columns: list[Sequence[Any]] = [list(map(itemgetter(k), body)) for k in range(width)]
    return Table(name, header, columns, lines, delimiter, transposed, notes, top + 1)


def _is_filled(row: list[Any]) -> bool:
    return bool(row) and not (is_blank(row[0]) and all(map(is_blank, row)))


def _units_in(row: list[Any]) -> dict[int, str] | None:
    """Return the units by column, if a row has no number but only units or dashes."""
    if any(character.isdigit() for cell in row for character in text_of(cell)):
        return None
    remarks = {k: parts_of(f"x ({text_of(cell).strip('()[]')})") for k, cell in enumerate(row)}
    timed = [k for k, parts in remarks.items() if k and (parts.unit or parts.patterns)]
    units = {
        k: text_of(row[k]).strip("()[]")
        for k in range(len(row))
        if k in timed or (timed and plain(row[k]) in (*MEASURES, *UNITS, *FURTHER_UNITS))
    }
    return units if units or not any(map(plain, row)) else None


def _is_remark(rows: Rows, lines: list[int], header: list[str]) -> bool:
    """Whether the last line is a remark that stands apart."""
    cells = [cell for cell in rows[lines[-1] - 1] if not is_blank(cell)]
    if len(cells) > 1 or not isinstance(cells[0], str) or len(header) == 1:
        return False
    apart = len(lines) > 1 and lines[-1] > lines[-2] + 1
    return (apart or cells[0].startswith("#")) and any(map(str.isalpha, cells[0]))


def without_neighbours(table: Table, known: Known) -> Table:
    """Empty out any other table that stands beside the jobs, across an empty column."""
    blocks: list[list[int]] = [[]]
    for k, text in enumerate(table.header):
        if text or not all(map(is_blank, table.columns[k])):
            blocks[-1].append(k)
        elif blocks[-1]:
            blocks.append([])
    if len(blocks := [block for block in blocks if block]) < 2:
        return table

    def fields(block: list[int]) -> set[str | None]:
        return {meaning(table.header[k]) for k in block} - {None}

    def filled(block: list[int]) -> set[int]:
        return {job for k in block for job, x in enumerate(table.columns[k]) if not is_blank(x)}

    main = max(blocks, key=lambda block: sum(known(table.header[k]) for k in block))
    own, others = filled(main), []
    for block in (block for block in blocks if block is not main):
        rows, head = filled(block), table.header[block[0]]
        labelled = len(block) > 1 and not known(head) and "predecessors" not in fields(block)
        repeats = fields(block) & fields(main)
        # A shorter table begins at the top, and has a label in each of its rows.
        shorter = rows != own and rows == set(range(len(rows))) == filled(block[:1])
        apart = rows - own or (labelled and (repeats or (shorter and fields(block))))
        needed = "processing" in fields(block) - fields(main) or repeats >= {"name", "processing"}
        if apart and not needed and (repeats or labelled or not fields(block)):
            others += block
    if not others:
        return table
    titles = listed(quoted(table.header[k]) for k in others if table.header[k]) or "no header"
    table.notes.append(f"Left out the table beside the jobs, with {titles}.")
    kept = [k for k in range(len(table.header)) if k not in others]
    table = replace(
        table,
        header=["" if k in others else text for k, text in enumerate(table.header)],
        columns=[[""] * len(x) if k in others else x for k, x in enumerate(table.columns)],
    )
    return table.without(set(range(len(table.lines))) - filled(kept))


def knower(mapped: Mapping[str, str]) -> Known:
    return lambda cell: is_known(cell, mapped)
