"""A shop's columns among the jobs'. One that holds something else is left out, with a note."""

import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from datetime import date
from decimal import Decimal
from itertools import islice
from typing import Any

from onemachine.io.formats.grids import Table, is_blank, text_of
from onemachine.io.notation.numerals import CellError, clock_in, number, seconds_in, tidy
from onemachine.io.request import Request
from onemachine.io.text import listed, quoted
from onemachine.io.vocabulary import shop_words, words
from onemachine.io.vocabulary.headers import (
    DUE_OR_DEADLINE,
    columns_called,
    meaning,
    parts_of,
    shop_meaning,
)
from onemachine.io.vocabulary.languages import unit_named
from onemachine.io.vocabulary.words import folded, plain
from onemachine.problem.changeovers import label
from onemachine.problem.errors import InputError
from onemachine.problem.fields import LENGTHS, WEIGHTS, Kind, of_kind

FLAGS, LABELS, DURATIONS = of_kind(Kind.FLAG), of_kind(Kind.LABEL), (*LENGTHS, "lag")
KINDS = dict.fromkeys(FLAGS, "yes or no") | dict.fromkeys(DURATIONS, "durations")
KINDS |= dict.fromkeys(WEIGHTS, "numbers")
SAMPLE = 200


def with_deadline_settled(table: Table, request: Request) -> Request:
    """In an option, as in a header, "deadline" is the due date unless another column is."""
    if DUE_OR_DEADLINE not in (named := {*request.mapped, *request.in_order}):
        return request
    hard = bool(named & {"due", "tail"})
    if not request.in_order:
        own = columns_called(table.header, request.mapped[DUE_OR_DEADLINE] or "deadline")
        hard |= any(meaning(x) == "due" for k, x in enumerate(table.header) if k not in own)
    field = {DUE_OR_DEADLINE: "deadline" if hard else "due"}
    return replace(
        request,
        mapped={field.get(name, name): text for name, text in request.mapped.items()},
        in_order=tuple(field.get(name, name) for name in request.in_order),
    )


def is_called_deadline(header: str) -> bool:
    return meaning(header) == "due" and "deadline" in parts_of(header).stem


def shop_fields(
    table: Table, request: Request, used: dict[str, int], free: list[int]
) -> dict[str, int]:
    """Return the free columns that hold a shop's fields."""
    found: dict[str, int] = {}
    for k in free:
        header = table.header[k]
        second = is_called_deadline(header) and "due" in used
        field = "deadline" if second else shop_meaning(header)
        if field is None or field in request.mapped:
            continue
        if field == "rejection_cost" and re.search(shop_words.RATE, header):
            if request.objective is None or request.objective.rejects:
                table.ask_about(k, "is a rate; give each job's whole cost")
        elif not _holds(table, k, field):
            fault = f"does not hold {KINDS.get(field, 'times')}"
            if field == "lag" and "predecessors" in used:
                table.ask_about(k, f"{fault}; give each job's least wait")
            else:
                table.notes.append(f"{quoted(header)} {fault}, and is left out.")
        elif found.setdefault(field, k) != k and field != "family":
            table.ask(
                f"the columns {quoted(table.header[found[field]])} and "
                f"{quoted(header)} could each be the {field}; choose one, as in "
                f"--column {field}={quoted(header)}, or none, with --column {field}="
            )
    return found


def _holds(table: Table, column: int, field: str) -> bool:
    """Whether most cells are of the field's kind. The others are then faults, not ignored."""
    header, parts = table.header[column], parts_of(table.header[column])
    filled = (x for x in table.columns[column] if text_of(x).lower() not in words.NO_DATE)
    cells = list(islice((x for x in filled if not _is_nothing(x)), SAMPLE))
    texts = list(map(text_of, cells))
    if field in LABELS:
        return True
    if field in FLAGS:
        return 2 * sum(folded(text) in shop_words.ANSWERS for text in texts) >= len(cells)
    if field not in WEIGHTS and re.search("[$€£¥%]", header + "".join(texts)):
        return False
    if field in DURATIONS and parts.remark and not unit_named(parts.remark[0]):
        return False
    if parts.stem in shop_words.TICKED and {*texts} <= {"0", "1"}:
        return False
    return 2 * sum(_is_of_kind(cell, field) for cell in cells) >= len(cells)


def _is_nothing(cell: Any) -> bool:
    return is_blank(cell) or text_of(cell).lower() in words.NOTHING


def _is_of_kind(cell: Any, field: str) -> bool:
    if isinstance(cell, bool):
        return False
    text = tidy(text_of(cell))
    if isinstance(cell, int | float | Decimal) or any(number(text, x) is not None for x in ".,"):
        return True
    if field in WEIGHTS:
        return False
    for mark in ".,":
        with suppress(CellError):
            if seconds_in(text if isinstance(cell, str) else cell, mark) is not None:
                return True
    if field in DURATIONS:
        return False
    dated = isinstance(cell, date) or re.search(r"\d\D+\d|\d\W*[^\W\d]{3}|[wW] ?\d|[a-z] \d", text)
    return bool(dated) or clock_in(text) is not None or text.lower() in words.NEVER


def family_column(table: Table, used: dict[str, int], labels: Collection[str]) -> int | None:
    """Return the column of families: by its header, or the one that holds a table's labels."""
    known = {plain(text) or text for text in labels}

    def share(k: int) -> float:
        values = {plain(text) or text for text in set(table.texts(k)) if text}
        return len(values & known) / max(len(values), 1)

    if not labels or ("family" in used and share(used["family"])):
        return used.get("family")
    shares = {k: share(k) for k in range(len(table.header)) if k not in used.values()}
    best = max(shares.values(), default=0)
    if "name" in used and (named := share(used["name"])) and named >= best:
        names = table.texts(used["name"])
        return used["name"] if len(set(names)) < len(names) else None
    found = {tuple(table.texts(k)): k for k in reversed(shares) if shares[k] == best >= 0.5}
    if len(found) > 1:
        headers = [quoted(table.header[k]) for k in sorted(found.values())]
        raise InputError(
            f"{table.name}: the columns {listed(headers)} each hold the changeovers' labels; "
            f"choose one, as in --column family={headers[0]}"
        )
    return next(iter(found.values()), used.get("family"))


def families_in(table: Table, column: int, labels: Collection[str]) -> list[str | None]:
    return [label(x) if x in labels or not _is_nothing(x) else None for x in table.texts(column)]


def answers_in(table: Table, column: int, default: bool) -> list[bool]:
    """Read yes and no. An empty cell has the default."""
    texts = table.texts(column)
    answers = {
        text: shop_words.ANSWERS.get(folded(text)) if text else default for text in set(texts)
    }
    for job, text in enumerate(texts):
        if answers[text] is None:
            raise table.fault(job, column, f"{quoted(text)} is neither yes nor no; correct it")
    return [bool(answers[text]) for text in texts]
