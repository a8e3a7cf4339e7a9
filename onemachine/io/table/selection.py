"""Picking rows by their values, and warning of rows that are not this machine's open jobs."""

import re
from collections.abc import Sequence
from contextlib import suppress
from decimal import Decimal

from onemachine.io.formats.grids import Table, as_name
from onemachine.io.request import Filter
from onemachine.io.text import counted, listed, quoted
from onemachine.io.vocabulary import words
from onemachine.io.vocabulary.headers import column_called, columns_called, parts_of, role_of
from onemachine.io.vocabulary.words import plain
from onemachine.problem.errors import InputError


def _key(text: str) -> object:
    """Case does not count, nor how a number's decimals are written."""
    if re.fullmatch(r"-?(?:0|[1-9]\d*)(?:\.\d+)?", text):
        with suppress(ArithmeticError):
            return Decimal(text)
    return " ".join(as_name(text).casefold().split())


def unwanted(table: Table, where: Sequence[Filter], everywhere: bool = True) -> set[int]:
    """Return the rows that fail the conditions. Several "=" for one column are alternatives.

    Unless they apply `everywhere`, conditions on columns that the table lacks are passed over.
    """
    by_column: dict[int, list[Filter]] = {}
    for condition in where:
        if everywhere or columns_called(table.header, condition.column):
            k = column_called(table.name, table.header, condition.column)
            by_column.setdefault(k, []).append(condition)
    gone: set[int] = set()
    for k, conditions in by_column.items():
        texts = table.texts(k)
        keys = {text: _key(text) for text in dict.fromkeys(texts)}
        wanted = {_key(x.value) for x in conditions if x.equal} or set(keys.values())
        wanted -= {_key(x.value) for x in conditions if not x.equal}
        gone.update(job for job, text in enumerate(texts) if keys[text] not in wanted)
        for condition in (x for x in conditions if texts and _key(x.value) not in keys.values()):
            cause = (
                f"no row has {quoted(condition.value)} in the column {quoted(table.header[k])}, "
                f"which holds {listed(map(quoted, keys), 8)}; check --where"
            )
            if not wanted & set(keys.values()):
                raise InputError(f"{table.name}: {cause}")
            table.warn(cause)
    if by_column and table.lines:
        stated = listed(quoted(x) for conditions in by_column.values() for x in conditions)
        if len(gone) == len(table.lines):
            raise InputError(f"{table.name}: no row has {stated}; check --where")
        kept = len(table.lines) - len(gone)
        table.notes.append(f"Took {kept:,} of {counted(len(table.lines), 'row')}: {stated}.")
    return gone


def warn_of_foreign_rows(table: Table, spare: Sequence[int], where: Sequence[Filter]) -> None:
    """Warn of jobs that are finished, cancelled or for several machines."""
    chosen = {k for x in where if x.equal for k in columns_called(table.header, x.column)}
    for k in (k for k in spare if k not in chosen):
        header = table.header[k]
        ticked = any(word in words.FINISHED for word in words.words_of(header))
        if not (ticked or role_of(header) in ("machine", "status")):
            continue
        values = [text for text in dict.fromkeys(table.texts(k)) if text]
        if role_of(header) == "machine":
            if len(set(map(_key, values))) > 1 and not parts_of(header).unit:
                table.warn(
                    f"the column {quoted(header)} has {listed(map(quoted, values), 4)}, but all "
                    f"jobs are planned on one machine; to take one's own, use "
                    f"--where {quoted(Filter(header, values[0], True))}"
                )
        elif over := [text for text in values if _is_over(text, header, ticked)]:
            flags = " ".join(f"--where {quoted(Filter(header, x, False))}" for x in over[:4])
            table.warn(
                f"jobs with {listed(map(quoted, over), 4)} in the column {quoted(header)} are "
                f"planned like the others; to leave them out, use {flags}"
            )


def _is_over(text: str, header: str, ticked: bool) -> bool:
    parts = words.words_of(text)
    if ticked and "%" in header + text:
        return plain(text) == "100"
    if ticked and plain(header) in words.FINISHED and plain(text) in words.YES:
        return True
    return any(word in words.FINISHED for word in parts) and not {*parts} & {*words.NEGATIONS}
