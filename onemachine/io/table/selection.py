"""Picking rows by their values."""

import re
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from decimal import Decimal
from difflib import get_close_matches

from onemachine.io.formats.grids import Table, as_name, text_of
from onemachine.io.request import Filter
from onemachine.io.text import counted, listed, quoted
from onemachine.io.vocabulary.headers import column_called, columns_called, parts_of, role_of
from onemachine.io.vocabulary.shop_words import ABOUT_MACHINES, MACHINES, PLACES
from onemachine.io.vocabulary.words import plain
from onemachine.problem.errors import InputError


def _key(text: str) -> object:
    """Case does not count, nor how a number's decimals are written."""
    if re.fullmatch(r"-?(?:0|[1-9]\d*)(?:\.\d+)?", text):
        with suppress(ArithmeticError):
            return Decimal(text)
    return " ".join(as_name(text).casefold().split())


def _by_column(table: Table, where: Iterable[Filter]) -> dict[int, list[Filter]]:
    by_column: dict[int, list[Filter]] = {}
    for condition in where:
        k = column_called(table.name, table.header, condition.column)
        by_column.setdefault(k, []).append(condition)
    return by_column


def _failing(table: Table, column: int, where: list[Filter]) -> tuple[dict[str, object], set[int]]:
    """Return the key of each text in a column, and the rows that fail its conditions."""
    texts = table.texts(column)
    keys = {text: _key(text) for text in dict.fromkeys(texts)}
    wanted = {_key(x.value) for x in where if x.equal} or set(keys.values())
    wanted -= {_key(x.value) for x in where if not x.equal}
    return keys, {row for row, text in enumerate(texts) if keys[text] not in wanted}


def elsewhere(table: Table, where: Sequence[Filter], statuses: Collection[int]) -> set[int]:
    """Return the rows that may be another machine's.

    Any "=" may pick a machine, under a header that we do not know, unless it is for a status.
    """
    rows: set[int] = set()
    for k, conditions in _by_column(table, where).items():
        if _names_machines(table, k) or (k not in statuses and any(x.equal for x in conditions)):
            rows |= _failing(table, k, conditions)[1]
    return rows


def unwanted(table: Table, where: Sequence[Filter], everywhere: bool = True) -> set[int]:
    """Return the rows that fail the conditions. Several "=" for one column are alternatives.

    Unless they apply `everywhere`, conditions on columns that the table lacks are passed over.
    """
    known = (x for x in where if everywhere or columns_called(table.header, x.column))
    by_column, gone = _by_column(table, known), set[int]()
    for k, conditions in by_column.items():
        keys, failing = _failing(table, k, conditions)
        gone |= failing
        for condition in (x for x in conditions if keys and _key(x.value) not in keys.values()):
            cause = (
                f"no row has {quoted(condition.value)} in the column {quoted(table.header[k])}, "
                f"which holds {listed(map(quoted, keys), 8)}; check --where"
            )
            if len(failing) == len(table.lines):
                raise InputError(f"{table.name}: {cause}")
            spelt = [text.casefold() for text in list(keys)[:100] if not re.search(r"\d", text)]
            if get_close_matches(condition.value.casefold(), spelt, 1, 0.75):
                table.ask(cause, "where")
    if by_column and table.lines:
        stated = listed(quoted(x) for conditions in by_column.values() for x in conditions)
        if len(gone) == len(table.lines):
            raise InputError(f"{table.name}: no row has {stated}; check --where")
        share = f"{len(gone):,} of {counted(len(table.lines), 'row')}"
        table.notes += [f"Left out {share}, by {stated}."] * bool(gone)
    return gone


def _names_machines(table: Table, column: int) -> bool:
    header = plain(table.header[column])
    is_worded = re.search(MACHINES, header) and not re.search(ABOUT_MACHINES, header)
    has_names = any(re.search(r"[^\W\d]", text_of(cell)) for cell in table.sample(column))
    if re.fullmatch(PLACES, header):
        return True
    return role_of(table.header[column]) == "machine" or bool(is_worded and has_names)


def ask_of_machines(table: Table, columns: Iterable[int], where: Sequence[Filter]) -> None:
    """Ask which machine is meant, if the rows are for several and no condition picks any."""
    chosen = {k for x in where if x.equal for k in columns_called(table.header, x.column)}
    for k in (k for k in columns if k not in chosen and _names_machines(table, k)):
        values = [text for text in dict.fromkeys(table.texts(k)) if text]
        if len(set(map(_key, values))) > 1 and not parts_of(table.header[k]).unit:
            table.ask_about(
                k,
                f"has {listed(map(quoted, values), 4)}, but a plan is for one machine; "
                f"take one's rows with --where {quoted(Filter(table.header[k], values[0], True))}",
            )
