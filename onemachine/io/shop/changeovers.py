"""Reading changeovers: a labelled matrix, or rows of from, to and time or cost."""

import re
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from onemachine.io.formats.grids import Table, as_name, is_blank, text_of
from onemachine.io.notation.numerals import number
from onemachine.io.request import Request
from onemachine.io.shop.changeover_table import ChangeoverTable, is_wildcard, refuse_many
from onemachine.io.shop.forbidden import FORBIDDEN, forbids, is_flag, may_forbid, verdicts
from onemachine.io.shop.side_tables import OtherTableError, Side, ends_in, fault_at
from onemachine.io.text import listed, quoted
from onemachine.io.vocabulary import shop_words, words
from onemachine.io.vocabulary.headers import parts_of, role_of, shop_meaning
from onemachine.io.vocabulary.languages import unit_named
from onemachine.problem.errors import InputError

# A longer text is first judged by this much of it.
PEEK = 500_000
FORMS = "write a matrix with the families along its top and left, or rows of from, to and time"


def has_costs(side: Side) -> bool:
    """Whether a table of changeovers has rows with a column of costs."""
    if len(side.text) > PEEK:
        side = Side(side.name, side.text[: side.text.rfind("\n", 0, PEEK) + 1] or side.text[:PEEK])
    _refuse_large(side)
    table, is_matrix = _table(side)
    return not is_matrix and bool(_cost_columns(table, range(len(table.header))))


def from_side(
    side: Side, request: Request, is_costs: bool = False, both: bool = False, is_list: bool = False
) -> ChangeoverTable:
    """With `both`, the times and the costs are taken from these rows, one after the other.

    If it `is_list`, its rows are forbidden pairs, unless a column such as "Allowed" says which are.
    """
    if len(side.text) > PEEK and (cut := side.text.rfind("\n", 0, PEEK)) > 0:
        _refuse_large(Side(side.name, side.text[:cut]))
    _refuse_large(side)
    table, is_matrix = _table(side)
    table = side.wanted(table, request)
    found = ChangeoverTable(side.name, is_costs=is_costs, delimiter=table.delimiter, is_read=True)
    used = _matrix_columns(table) if is_matrix else _row_columns(table, is_costs, is_list)
    table = table.without(_label_rows(table, used) if is_matrix and table.top else ())
    footer = _footer_rows(table, used) if is_matrix and table.top else []
    above = side.rows[: max(table.top - 1, 0)]
    titles = [text_of(x) for row in above for x in row] + [table.texts(used[0])[k] for k in footer]
    table = table.without(footer)
    units = [k for k, text in enumerate(table.header) if role_of(text) == "unit"]
    flags = [] if is_matrix else [k for k, text in enumerate(table.header) if is_flag(text)]
    if not (both and is_costs):
        costs = _row_columns(table, True) if both else ()
        side.account_for(table, [*used, *units, *flags, *costs], request)
    is_listed = is_list and not (is_matrix or flags)
    barred = dict.fromkeys(range(len(table.lines) * is_listed), True)
    for k, text in enumerate(table.header):
        is_time = not (is_matrix or is_costs or is_list) and parts_of(text).unit and k not in units
        if k in used or text in side.filtered or not any(table.texts(k)):
            continue
        if (rows := verdicts(table, k)) is not None:
            barred |= {row: is_sure or barred.get(row, False) for row, is_sure in rows.items()}
        elif is_time or re.search(shop_words.ROW_SUSPECTS, text.lower()):
            table.ask_about(
                k, "is not used; give each changeover one row, one way, with its whole time"
            )
    over = [text_of(x) for row in above[-1:] for x in row[used[0] + 1 :] if not is_blank(x)]
    entries = _matrix(table, used, found, over) if is_matrix else _rows(table, used, found)
    for before, after, cell, row, column in entries:
        if barred.get(row) or forbids(cell, before == after and not is_wildcard(str(before))):
            cell = FORBIDDEN
        elif (is_marked := before != after and may_forbid(cell)) or row in barred:
            found.doubtful[before, after] = partial(table.fault, row, column)
            cell = "" if is_marked else cell
        elif flags:
            found.allowed.add((before, after))
        if is_blank(cell):
            continue
        if (other := found.entries.setdefault(before, {}).setdefault(after, cell)) != cell:
            cause = (
                f"from {quoted(before)} to {quoted(after)} takes both {quoted(text_of(other))} and "
                f"{quoted(text_of(cell))}; keep one, or pick one machine's rows with --where"
            )
            raise table.fault(row, column, cause)
        if cell not in found.cells and cell != FORBIDDEN:
            found.cells[cell] = partial(table.fault, row, column)
    if not parts_of(found.header).unit and (unit := _unit_in([*titles, *side.name.split('"')[1:]])):
        found.header = f"time ({unit})"
    if is_matrix and is_costs and (unit := parts_of(found.header).unit):
        table.ask(
            f"its entries are read as costs, though it says {unit}; times go in --changeovers",
            "units",
        )
    if (
        is_matrix
        and not is_costs
        and re.search("[$€£¥]|\\b(EUR|USD|[Cc]osts?)\\b", table.header[0])
    ):
        table.ask("its entries are read as times; costs go in --changeover-costs", "units")
    return found


def _refuse_large(side: Side) -> None:
    for k in side.head:
        refuse_many(side.name, sum(not is_blank(cell) for cell in side.rows[k][1:]))
        ends = ends_in(side.rows[k], shop_words.SIDES)
        if ends["from"] and ends["to"] and not _heads_matrix(side, k):
            a, b = ends["from"][0], ends["to"][0]
            rows = [row for row in side.rows[k + 1 :] if len(row) > max(a, b)]
            refuse_many(side.name, len({row[c] for row in rows for c in (a, b)} - {""}))
            return


def _is_number(cell: Any) -> bool:
    return any(number(text_of(cell), mark) is not None for mark in ".,")


def _has_digit(cell: Any) -> bool:
    return text_of(cell)[:1].isdigit()


def _heads_matrix(side: Side, top: int) -> bool:
    """Whether the labels down one of the first columns are also along this row."""
    below = [side.rows[k] for k in side.head if k > top]
    for left in range(min(len(side.rows[top]), 4)):
        heads = {words.plain(text_of(x)) or x for x in side.rows[top][left + 1 :]} - {""}
        down = {words.plain(text_of(row[left])) or row[left] for row in below if row[left:]} - {""}
        if 2 * len(heads & down) > min(len(heads), len(down)):
            return True
    return False


def _are_pairs(side: Side, rows: list[int]) -> bool:
    """Whether the first two columns could be from and to: the same labels, and no pair twice."""
    pairs = [tuple(map(text_of, side.rows[k][:2])) for k in rows]
    return len(set(pairs)) == len(pairs) and {a for a, _ in pairs} == {b for _, b in pairs}


def _table(side: Side) -> tuple[Table, bool]:
    """Return the table, and whether it is a matrix."""
    wide = [k for k in side.head if sum(not is_blank(x) for x in side.rows[k]) > 1]
    first = side.rows[wide[0]] if wide else []
    bare = first and all(map(_is_number, first))
    spare = sum(not all(map(is_blank, row)) for row in side.rows) - len(first)
    if bare and (spare == 0 or (spare == 1 and not _are_pairs(side, wide))):
        return side.table(wide[0], [str(k + 1) for k in range(len(first))]), True
    if len(first) == 3 and _is_number(first[2]) and not _is_number(first[1]):
        below = {text_of(cell) for k in wide[1:] for cell in side.rows[k][:2]}
        if text_of(first[0]) in below:
            return side.table(wide[0], ["from", "to", "time"]), False
    for k in wide:
        ends = ends_in(side.rows[k], shop_words.SIDES)
        if _heads_matrix(side, k):
            return side.table(k), True
        if ends["from"] and ends["to"]:
            return side.table(k), False
    raise OtherTableError(f"{side.name} is no table of changeovers; {FORMS}")


def _unit_in(texts: list[str]) -> str | None:
    """Return the unit that a matrix's corner or title names."""
    spelt = (word for text in texts for word in words.words_of(text) if len(word) > 2)
    units = [parts_of(text).unit for text in texts]
    units += map(words.unit_of, spelt)
    return next(filter(None, units), None)


def _matrix_columns(table: Table) -> list[int]:
    """Return the column of labels, and then those of times. Remarks beside them are left out."""
    if not table.top:
        return list(range(len(table.header)))
    heads, every = set(map(words.plain, table.header)) - {""}, range(len(table.header))
    down = {
        k: set(map(words.plain, table.texts(k)))
        for k in every
        if k < 4 or not _is_number(next(iter(table.columns[k]), ""))
    }
    # Times can look like labels that are numbers, so the first column that fits wins.
    fits = (k for k in down if 2 * len(down[k] & heads) > min(len(down[k]), len(heads) - 1))
    left = (
        0 if words.plain(shop_words.IN_JOB_ORDER) in words.plain(table.header[0]) else next(fits, 0)
    )
    return [left] + [
        k
        for k in every
        if k != left
        and (
            words.plain(table.header[k]) in down[left]
            or (role_of(table.header[k]) != "machine" and any(map(_has_digit, table.columns[k])))
        )
    ]


def _label_rows(table: Table, used: list[int]) -> range:
    """Return the rows under the header that only describe its labels, as by a code or a name."""
    heads, last = {words.plain(table.header[k]) for k in used[1:]}, -1
    for row, text in enumerate(table.texts(used[0])):
        if words.plain(text) in heads:
            break
        cells = [text_of(table.columns[k][row]) for k in used[1:]]
        is_apart = row + 1 < len(table.lines) and table.lines[row + 1] > table.lines[row] + 1
        if is_apart or not text or any(cell[1:] and not _has_digit(cell) for cell in cells):
            last = row
    return range(last + 1)


def _footer_rows(table: Table, used: list[int]) -> list[int]:
    """Return the rows without entries that state a unit, as "All times in hours"."""
    return [
        row
        for row, text in enumerate(table.texts(used[0]))
        if all(is_blank(table.columns[k][row]) for k in used[1:])
        and text not in table.header
        and _unit_in([text])
    ]


def _matrix(
    table: Table, kept: list[int], found: ChangeoverTable, over: list[str]
) -> Iterator[tuple[Any, Any, Any, int, int]]:
    """`over` holds the texts that stand above the labels of the columns."""
    header, cells = [table.header[k] for k in kept], [table.columns[k] for k in kept]
    table.header, table.columns = header, cells
    befores: Any = table.texts(0)
    afters: Any = list(map(as_name, header))
    first = int(table.top > 0)
    if not table.top or parts_of(header[0]).stem == words.plain(shop_words.IN_JOB_ORDER):
        found.size, found.height, found.is_stated = (
            len(header) - first,
            len(table.lines),
            bool(first),
        )
        befores, afters = range(len(table.lines)), range(-first, found.size)
        if found.height - found.size not in (0, 1):
            raise InputError(f"{table.name} is not square; give a row and a column for each job")
    else:
        found.matrix = table
        if "" in befores:
            raise table.fault(befores.index(""), 0, "the row has no label; name its family")
        for row, text in enumerate(befores):
            found.labels.setdefault(text, partial(table.fault, row, 0))
        for text in filter(None, afters[1:]):
            place = f"{table.name}, row {table.top}, column {quoted(text)}"
            found.labels.setdefault(text, fault_at(place))
    found.header = f"time ({unit})" if (unit := _unit_in(header[:1])) else header[0]
    # A corner such as "To \\ From" names the rows first.
    is_over = (
        len({*over}) == 1
        and len(words.words_of(over[0])) < 3
        and _sides_in(over[0]) == ["from"]
        and _sides_in(header[0]) != ["from"]
    )
    if is_turned := is_over or _sides_in(header[0]) == ["to", "from"]:
        by = quoted(over[0] if is_over else header[0])
        table.notes.append(
            f"Going by {by}, each column of the changeovers is the family that ran before."
        )
        found.matrix = None
    for k in range(first, len(header)):
        for row, (before, cell) in enumerate(zip(befores, cells[k])):
            if not (before == afters[k] and cell in ("x", "X")):
                a, b = (afters[k], before) if is_turned else (before, afters[k])
                yield a, b, cell, row, k


def _sides_in(text: str) -> list[str]:
    return [side for word in words.words_of(text) if (side := shop_words.SIDES.get(word))]


def _row_columns(table: Table, is_costs: bool, is_list: bool = False) -> list[int]:
    """Return the columns of from and to, and that of the entries unless it only forbids pairs."""
    ends = ends_in(table.header, shop_words.SIDES)
    a, b = ends["from"][0], ends["to"][0]
    free = [k for k in range(len(table.header)) if k not in (a, b)]
    others = [k for k in free if not is_flag(table.header[k])]
    if is_list or (
        others != free and not any(any(map(_has_digit, table.columns[k])) for k in others)
    ):
        return [a, b]
    free = others
    return [a, b, (_cost_column if is_costs else _time_column)(table, free)]


def _rows(
    table: Table, used: list[int], found: ChangeoverTable
) -> Iterator[tuple[Any, Any, Any, int, int]]:
    a, b, k = used[0], used[1], used[-1]
    found.header, cells = table.header[k], table.columns[k] if used[2:] else [""] * len(table.lines)
    for other in (
        c for c, x in enumerate(table.header) if role_of(x) == "unit" and not found.is_costs
    ):
        units = zip(cells, table.texts(other))
        cells = [f"{text_of(x)} {unit}" if _is_number(x) else x for x, unit in units]
    for row, pair in enumerate(zip(table.texts(a), table.texts(b))):
        if not pair[1] and words.folded(pair[0]) in shop_words.WILDCARDS:
            pair = pair[0], pair[0]
        for text, column in zip(pair, (a, b)):
            if not text:
                raise table.fault(row, column, "the cell is empty; name a family")
            if text not in found.labels:
                found.labels[text] = partial(table.fault, row, column)
        yield *pair, cells[row], row, k


def _cost_columns(table: Table, free: Sequence[int]) -> list[int]:
    """A header that speaks of money wins over one that speaks of scrap."""
    free = [k for k in free if not re.search(shop_words.RATE, table.header[k])]
    for known in (shop_words.MONEY_WORDS, shop_words.COST_WORDS):
        if found := [k for k in free if {*words.words_of(table.header[k])} & {*known}]:
            return found
    return []


def _cost_column(table: Table, free: list[int]) -> int:
    found = _cost_columns(table, free) or [
        k
        for k in free
        if not parts_of(table.header[k]).unit and not re.search(shop_words.RATE, table.header[k])
    ]
    if len(found) != 1 or {*words.words_of(table.header[found[0]])} & {*shop_words.TIME_WORDS}:
        among = listed(quoted(table.header[k]) for k in found or free) or "its columns"
        raise OtherTableError(
            f"{table.name} has no single column of costs among {among}; "
            'keep one, and call it "cost"'
        )
    return found[0]


def _time_column(table: Table, free: list[int]) -> int:
    """A header with a unit or a word for time wins over one that only speaks of setups."""
    ranks = {}
    for k in free:
        text, parts = table.header[k], words.words_of(table.header[k])
        if {*parts} & {*shop_words.COST_WORDS, *words.NUMBER_WORDS} or role_of(text) == "unit":
            continue
        timed = bool(parts_of(text).unit or {*parts} & {*shop_words.TIME_WORDS})
        setup = any(shop_meaning(word) == "setup" for word in (text, *parts))
        if timed or setup or len(free) == 1:
            ranks[k] = (timed, setup)
    best = [k for k in ranks if ranks[k] == max(ranks.values())]
    if len(best) != 1:
        among = listed(quoted(table.header[k]) for k in best or free) or "its columns"
        raise OtherTableError(
            f"{table.name} has no single column of times among {among}; "
            'keep one, and call it "changeover time"'
        )
    remark = parts_of(table.header[best[0]]).remark
    if remark and not unit_named(remark[0]):
        table.ask(
            f"{quoted(' '.join(remark))} is no unit of time, so the jobs' unit is used; write one",
            "units",
        )
    return best[0]
