"""Which column gives which field. A missing or doubtful column never passes as a default."""

import re
from collections.abc import Sequence
from datetime import date, time

from onemachine.io.columns.shop_columns import is_called_deadline, shop_fields
from onemachine.io.columns.unit_columns import unit_columns
from onemachine.io.columns.work import one_of, rate_column, work_columns
from onemachine.io.formats.grids import Routine, Table, is_blank, text_of
from onemachine.io.notation.numerals import clock_in, sizes_of, tidy
from onemachine.io.request import Request
from onemachine.io.text import listed, quoted
from onemachine.io.vocabulary import shop_words, words
from onemachine.io.vocabulary.headers import (
    FIELDS,
    column_called,
    meaning,
    parts_of,
    progress_role,
    ranked_meaning,
    rate_unit,
    role_of,
)
from onemachine.io.vocabulary.words import plain
from onemachine.problem.errors import InputError
from onemachine.problem.fields import MOMENTS

_DATE_LIKE = re.compile(r"\d{8}|\d{4}[-/.年].*|.*\d[-/. ].*[-/. ]\d{2,4}\.?")


def find_fields(table: Table, request: Request) -> dict[str, int]:
    """Return the column of each field, and of what completes one: "due time", "processing unit"."""
    filled = [not all(map(is_blank, column)) or not column for column in table.columns]
    if request.in_order:
        return _in_order(table, request, filled)
    mapped, goal, ignored = request.mapped, request.objective, request.ignored_in(table.header)
    usable = [k for k in range(len(filled)) if filled[k] and k not in ignored]

    def free() -> list[int]:
        return [k for k in usable if k not in used.values()]

    used = {f: column_called(table.name, table.header, text) for f, text in mapped.items() if text}
    if "rate" in used and parts_of(mapped["rate"]).pieces and not rate_unit(mapped["rate"]):
        used["processing"] = used.pop("rate")  # Its unit shows a time per piece.
    if "rank" in used and "weight" in used:
        raise InputError("--column gives both a rank and a weight; keep one")
    settled = {*mapped, *(("due", "tail") if used.keys() & {"due", "tail"} else ())}
    settled |= {"weight"} if "rank" in used else set()
    settled |= {"processing"} if used.keys() & {"rate", "processing"} else set()
    for field in (field for field in FIELDS if field not in settled):
        used |= _choose(table, field, _candidates(table, field, free(), request))
    _one_kind_of_due(table, used)
    used |= rate_column(table, used, free(), request)
    if "processing" not in (*used, *mapped):
        left = [k for k in free() if progress_role(table.header[k]) == "remaining"]
        used |= one_of(table, "processing", left)
    # An empty column yields to a filled one. Alone, it is a fault if the field is needed.
    dated = {"due", "tail"} & {*used, *mapped} or (goal and not goal.uses_due)
    for k, text in enumerate(table.header):
        name, rank = ranked_meaning(text)
        if not filled[k] and (name == "processing" or (name == "due" and not dated and not rank)):
            used.setdefault(str(name), k)
    used |= shop_fields(table, request, used, free())
    used |= _material(table, used, free(), request)
    if "processing" in used:
        used |= work_columns(table, used, free(), request)
        used |= _times_of_day(table, used, free()) | unit_columns(table, used, free())
    return used


def _material(
    table: Table, used: dict[str, int], free: list[int], request: Request
) -> dict[str, int]:
    """Find when the material comes. That is the release, or else holds beside the release."""
    if "material" in request.mapped or request.mapped.get("release") == "":
        return {}
    found = []
    for k in (k for k in free if re.match(shop_words.MATERIAL, plain(table.header[k]))):
        cells, header = table.sample(k), table.header[k]
        says_when = parts_of(header).unit or re.search("date|time|eta|termin", plain(header))
        is_number = any(map(sizes_of, cells))  # "Material available" could be an amount.
        if any(_DATE_LIKE.match(text_of(x)) or clock_in(x) for x in cells) or (
            is_number and says_when
        ):
            found.append(k)
    return one_of(table, "material" if "release" in used else "release", found)


def _candidates(table: Table, field: str, free: list[int], request: Request) -> list[int]:
    """Return the columns whose headers say best that they hold this field."""
    ranks = {}
    for k in (k for k in free if meaning(table.header[k]) == field):
        parts, rank = parts_of(table.header[k]), ranked_meaning(table.header[k])[1]
        texts = "".join(map(text_of, table.sample(k)))
        if rank and texts and field not in ("name", "predecessors") and not re.search(r"\d", texts):
            continue
        if (
            field == "release"
            and texts.isalpha()
            and plain(table.sample(k)[0]) in shop_words.ANSWERS
        ):
            continue  # "Ready" may say whether, and not when.
        if field in ("processing", "weight") and parts.is_measure(field):
            if field == "weight" and (request.objective is None or request.objective.weighted):
                header = quoted(table.header[k])
                table.notes.append(f"{header} is no penalty; --column weight={header} uses it.")
            continue
        metres = parts.may_be_metres or any(word in words.MEASURES for word in parts.remark)
        ranks[k] = (metres and field == "processing", rank, bool(parts.pieces))
    best = [k for k in ranks if ranks[k] == min(ranks.values())]
    for k in (k for k in ranks if ranks[k][1] < ranks[best[0]][1] and field == "processing"):
        header = quoted(table.header[k])
        table.notes.append(
            f"{header} is taken to be no time; --column processing={header} uses it."
        )
    return _order_numbers(table, best, list(ranks)) or best if field == "name" else best


def _order_numbers(table: Table, best: list[int], every: list[int]) -> list[int]:
    """An order's number names a job before its product does, unless it tells fewer jobs apart."""
    products = [k for k in best if re.search(shop_words.PRODUCT, plain(table.header[k]))]
    products = [k for k in products if not re.search(shop_words.ORDER, plain(table.header[k]))]
    if not products:
        return []
    orders = [k for k in every if re.search(shop_words.ORDER, plain(table.header[k]))]
    return [k for k in orders if len({*table.texts(k)}) >= len({*table.texts(products[0])})]


def _choose(table: Table, field: str, found: list[int]) -> dict[str, int]:
    if field == "name" and len(found) > 1:
        # An id beside a name: the name reads better, if it tells the jobs apart.
        def merit(k: int) -> tuple[bool, bool]:
            spelt = any(word in plain(table.header[k]) for word in words.NAME_WORDS)
            return len(set(table.texts(k))) == len(table.lines), spelt

        return {field: max(found, key=merit)}
    if field in ("release", "due") and len(found) == 2:
        for day, clock in (found, found[::-1]):
            if _holds_days(table, day) and _holds_clocks(table, clock, bare=True):
                return {field: day, f"{field} time": clock}
    if 0 < len(soft := [k for k in found if not is_called_deadline(table.header[k])]) < len(found):
        return _choose(table, field, soft)
    return one_of(table, field, found)


def _holds_days(table: Table, column: int) -> bool:
    cells = table.sample(column)
    texts = [text_of(cell) for cell in cells if not isinstance(cell, date)]
    timed = any(":" in text_of(cell) for cell in cells)
    return bool(cells) and not timed and all(map(_DATE_LIKE.fullmatch, texts))


def _holds_clocks(table: Table, column: int, bare: bool = False) -> bool:
    cells = table.sample(column)
    texts = [tidy(text_of(cell)) for cell in cells if not isinstance(cell, time)]
    return bool(cells) and all(clock_in(text, bare) is not None for text in texts)


def _times_of_day(table: Table, used: dict[str, int], spare: list[int]) -> dict[str, int]:
    """Find a time of day just after a column of dates, under a header such as "Time"."""
    found = {}
    for field in MOMENTS:
        if field not in used or f"{field} time" in used or (k := used[field] + 1) not in spare:
            continue
        fits = role_of(table.header[k]) == "time" or meaning(table.header[k]) == field
        if fits and _holds_days(table, k - 1) and _holds_clocks(table, k):
            day, clock = quoted(table.header[k - 1]), quoted(table.header[k])
            table.notes.append(f"{clock} is read as the time of day for {day}.")
            found[f"{field} time"] = k
    return found


def _one_kind_of_due(table: Table, used: dict[str, int]) -> None:
    if "due" in used and "tail" in used:
        due, tail = (quoted(table.header[used[field]]) for field in ("due", "tail"))
        table.ask(
            f"there are both due dates, {due}, and tails, {tail}; "
            f"choose with --column due={due} or --column tail={tail}"
        )
        del used["due"]


def _in_order(table: Table, request: Request, filled: list[bool]) -> dict[str, int]:
    width = max((k + 1 for k, full in enumerate(filled) if full), default=0)
    if not width <= len(request.in_order) <= len(filled):
        raise InputError(
            f"{table.name} has {width} columns, but --columns lists {len(request.in_order)}; "
            "list each, with - for one to skip"
        )
    for name, text in zip(request.in_order, table.header):
        if name and meaning(text) not in (None, name):
            table.notes.append(f"--columns overrides the header {quoted(text)}.")
    used = {name: k for k, name in enumerate(request.in_order) if name}
    return used | ({"processing": used["rate"]} if "rate" in used else {})


def check_needs(table: Table, request: Request, used: dict[str, int], spare: Sequence[str]) -> None:
    """Insist on what the objective needs. `spare` are the headers of filled, unused columns."""
    goal, others = request.objective, f" among {listed(map(quoted, spare))}" if spare else ""
    if "processing" not in used:
        measures = [quoted(x) for x in spare if meaning(x) == "processing" and parts_of(x).remark]
        others += f" (the unit of {measures[0]} is not one of time)" if measures else ""
        raise InputError(
            f"{table.name} has no column of processing times{others}; "
            'call one "processing", or name it with --column processing="HEADER"'
        )
    if "rate" in used and "quantity" not in used:
        raise InputError(
            f"{table.name}: {quoted(table.header[used['rate']])} is a rate, and a job takes its "
            'quantity over that; name the quantities with --column quantity="HEADER"'
        )
    settled = {*used, *request.mapped}
    for alike in ({"due", "tail"}, {"weight", "rank"}):
        settled |= alike if settled & alike else set()
    for text in () if request.in_order else spare:
        _check_doubtful(table, request, text, settled)
    if "due" not in settled and len(table.lines):
        missing = f"no column of due dates{others}"
        if goal is not None and goal.uses_due:
            table.ask(
                f"there is {missing}, which {goal.name} needs; name one with --column "
                'due="HEADER", or give an --objective such as makespan'
            )
        elif goal is None and (likely := [x for x in spare if re.search(shop_words.DUE, plain(x))]):
            table.ask(
                f"there is {missing}; give --column due={quoted(likely[0])}, or --column "
                "due= for none"
            )
        elif goal is None and spare:
            table.notes.append(f"There is {missing}, so every due date is 0.")
    if goal is not None and goal.weighted and "weight" not in settled:
        table.notes.append(Routine("Every weight is 1."))


def _check_doubtful(table: Table, request: Request, text: str, settled: set[str]) -> None:
    goal, stem = request.objective, parts_of(text).stem
    fields = words.DOUBTFUL.get("priority" if stem in words.PRIORITY + words.RANKS else stem, ())
    if not fields or fields[0] in settled:
        return
    ways = [f"--column {name}={quoted(text)}" for name in fields]
    doubt, needed = "could mean opposite things", goal is None or goal.uses_due
    if "weight" in fields:
        ways = [f"{ways[0]} (a high number or word is urgent)", f"{ways[1]} (1 is the most urgent)"]
        doubt, needed = "could rank either way", goal is None or goal.weighted
    message = f"the column {quoted(text)} {doubt}; use it with {' or '.join(ways)}"
    if not needed:
        table.notes.append(f"{message[0].upper()}{message[1:]}.")
    else:
        table.ask(f"{message}, or leave it out with --column {fields[0]}=")
