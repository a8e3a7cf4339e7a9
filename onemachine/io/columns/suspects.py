"""Questions about columns and values that no field takes, but that look as if they matter."""

import re
from collections.abc import Sequence
from datetime import date
from typing import Any

from onemachine.io.formats.grids import Table, is_blank, text_of
from onemachine.io.notation.dates import Dates
from onemachine.io.notation.numerals import CellError, counts_days, sizes_of, tidy
from onemachine.io.notation.zones import is_day
from onemachine.io.request import Filter, Request
from onemachine.io.table.states import is_date, is_state, shows_running
from onemachine.io.text import quoted
from onemachine.io.vocabulary import shop_words, words
from onemachine.io.vocabulary.headers import (
    columns_called,
    meaning,
    parts_of,
    progress_role,
    ratio_in,
    role_of,
    shop_meaning,
)
from onemachine.io.vocabulary.shop_words import PICKING_SUSPECTS, SUSPECT_MEANINGS, SUSPECT_REMEDIES

SAMPLE = 1000


def ask_of_ignored(
    table: Table, used: dict[str, int], spare: Sequence[int], request: Request, has: dict[str, bool]
) -> None:
    """`has` says whether there are "shifts", and "setups" that a family would save.

    Naming a field answers its question.
    """
    picked = {k for x in request.where for k in columns_called(table.header, x.column)}
    is_weighted = bool(request.objective and request.objective.weighted)
    for k in (k for k in spare if k not in picked and not request.in_order):
        header, text = table.header[k], words.plain(table.header[k])
        kinds = {key for key, pattern in shop_words.SUSPECTS.items() if re.search(pattern, text)}
        kinds |= _shown_by_cells(table, used, k)
        kinds = kinds or ({"time"} if _is_further_time(table, k) else set())
        kinds -= {"time", "share"} if re.search(words.MONEY, words.folded(header)) else set()
        if (
            not (kinds := kinds - {*request.mapped})
            or is_state(header)
            or shows_running(header)
            or progress_role(header) not in (None, "open")
        ):
            continue
        values = [value for value in table.texts(k) if value]
        answers = {shop_words.ANSWERS.get(words.folded(value.lower())) for value in {*values}}
        is_flag, has_digit = None not in answers, bool(re.search("[1-9]", "".join(values)))
        is_timed = has_digit and not is_flag
        holds = {
            "family": has["setups"] and "family" not in used and len(set(values)) < len(values),
            "lag": is_timed and "predecessors" in used and "lag" not in used,
            "weight": is_timed and "weight" not in used and is_weighted,
            "fixed_time": has_digit and bool(parts_of(header).unit) and "fixed_time" not in used,
            "setup": has_digit and bool(parts_of(header).unit or "time" in text),
        }
        if "longest wait" in kinds:
            if has_digit and "predecessors" in used:
                table.ask_about(
                    k,
                    "gives a longest wait, which no plan here can honour; join such jobs into one",
                )
        elif field := next(
            (x for x in SUSPECT_MEANINGS if x in kinds and holds.get(x, is_timed)), None
        ):
            flag = "material" if field == "release" and field in used else field
            table.ask_about(
                k,
                f"may say {SUSPECT_MEANINGS[field]}; if so, give --column {flag}={quoted(header)}",
            )
        elif "wait" in kinds and has_digit:
            flag = f"--column lag={quoted(header)}"
            table.ask_about(
                k, f"may limit a wait; a longest one cannot be honoured, a shortest takes {flag}"
            )
        elif "done" in kinds:
            table.ask_about(
                k,
                f"may give the quantity done, or that left; if so, give --column done="
                f"{quoted(header)} or --column open={quoted(header)}",
            )
        elif kinds & PICKING_SUSPECTS and is_flag:
            if len(answers) > 1 or 0 < len(values) < len(table.lines):
                yes = [x for x in values if shop_words.ANSWERS[words.folded(x.lower())]]
                is_wanted = bool(yes) and not re.search(shop_words.AGAINST, text)
                flag = f"--where {quoted(Filter(header, (yes or values)[0], is_wanted))}"
                table.ask_about(
                    k, f"may say which jobs to plan; if so, pick rows with, say, {flag}"
                )
        elif (kind := next((x for x in SUSPECT_REMEDIES if x in kinds), None)) and {*values} - {
            "0"
        }:
            is_idle = kind in ("spent", "constraint") and not has_digit
            is_idle |= (
                kind == "spent"
                and "processing" in used
                and progress_role(table.header[used["processing"]]) == "remaining"
            )
            if not (is_idle or (progress_role(header) and re.search("qty|quantit|menge", text))):
                remedy = SUSPECT_REMEDIES[kind].format(header=quoted(header))
                table.ask_about(k, f"is not used; if it matters, {remedy}")
        elif kinds == {"time"}:
            table.ask_about(
                k,
                f"is a time that is not used; for a setup give --column setup={quoted(header)}, or "
                f"for further work --column fixed_time={quoted(header)}",
            )
        elif "shifts" in kinds and has_digit and not has["shifts"]:
            table.ask_about(
                k,
                "is not used, so the machine runs all day at full speed; give its hours "
                "with --shifts",
            )


def _shown_by_cells(table: Table, used: dict[str, int], column: int) -> set[str]:
    """Return what a column may hold, by its cells and a vaguer header."""
    header, cells = table.header[column], table.columns[column][:SAMPLE]
    text, unit = words.plain(header), parts_of(header).unit
    sample = table.sample(column) if re.search(shop_words.SUPPLIES, text) else []
    if 2 * sum(map(is_date, sample)) > len(sample):
        return set() if re.search(shop_words.BOOKKEEPING, text) else {"release"}
    if unit and "predecessors" in used:
        waits = [not is_blank(x) for x in table.columns[used["predecessors"]][:SAMPLE]]
        if not all(waits) and all(a or not any(sizes_of(x)) for a, x in zip(waits, cells)):
            return {"wait"}
    is_count = re.search(shop_words.COUNTS, text) and not re.search(shop_words.OTHER_COUNTS, text)
    sizes = {min(sizes_of(cell), default=0) for cell in cells}
    if "%" in header + text_of(cells[0] if cells else "") and {0, 100} <= sizes:
        return set() if used.keys() & {"done", "open", "progress"} else {"share"}
    counts = (k for k, x in enumerate(table.header) if role_of(x) == "quantity")
    quantity = used.get("quantity", next(counts, column))
    if is_count and quantity != column and not used.keys() & {"done", "open", "progress"}:
        whole = table.columns[quantity]
        pairs = [
            (min(a), min(b)) for a, b in zip(map(sizes_of, cells), map(sizes_of, whole)) if a and b
        ]
        is_part = all(a <= b for a, b in pairs) and any(0 < a < b for a, b in pairs)
        if is_part and progress_role(table.header[quantity]) is None:
            return {"done"}
    return set()


def _is_further_time(table: Table, column: int) -> bool:
    """Whether a column holds short lengths of time, under a header that no field takes."""
    header = table.header[column]
    parts, text = parts_of(header), words.plain(header)
    if meaning(header) or shop_meaning(header) or re.search(shop_words.OTHER_TIMES, text):
        return False
    # "Width (m)" and "Temperature min" are no times.
    is_timed = parts.unit and parts.remark != ("m",) and ("(" in header or parts.remark[0][3:])
    if words.unit_of(ratio_in(header)[1]) or not (
        is_timed or re.search(shop_words.TIMES, parts.stem)
    ):
        return False
    cells = [x for x in table.sample(column) if is_timed or ":" not in text_of(x)]
    longest = max((min(sizes_of(cell), default=0) for cell in cells), default=0)
    return parts.unit not in ("days", "weeks") and longest > 0


def ask_of_placeholders(table: Table, column: int, due: Any) -> None:
    """Some systems write -1 for no due date."""
    if not len(due) or due.min() != -1 or due.max() <= 9:
        return
    rows = [job for job, text in enumerate(table.texts(column)) if text == "-1"]
    if len(rows) > 1:
        table.ask(
            f"-1 under {quoted(table.header[column])}, in {table.rows(rows)}, is read as a due "
            "date that has passed; if it means none, leave the cell empty",
            "numbers",
        )


def ask_of_days(table: Table, column: int) -> None:
    """In a project's export a day is a shift, as a row's own start and finish may show."""
    cells, unit = table.columns[column][:SAMPLE], parts_of(table.header[column]).unit
    size = {"days": 86_400, "weeks": 604_800}.get(unit or "")
    rows = [row for row, cell in enumerate(cells) if size or counts_days(cell)]
    stems = [re.sub("planned|scheduled|date|time", "", parts_of(x).stem) for x in table.header]
    sides = [shop_words.EDGES.get(stem) for stem in stems]
    is_shown = rows and any(re.fullmatch(shop_words.PROJECT, stem) for stem in stems)
    for row in rows if "from" in sides and "to" in sides else ():
        ends = [table.columns[sides.index(side)][row] for side in ("from", "to")]
        length = min(sizes_of(cells[row]), default=0) * (size or 1)
        is_shown = is_shown or any(0 <= x < length - 3600 for x in _seconds_between(*ends))
    if is_shown:
        table.ask(
            f"{quoted(table.header[column])} counts days, which here seem to be working days; say "
            "how long one is, as in --day-hours 8, or give --day-hours 24"
        )


def _seconds_between(*cells: Any) -> list[float]:
    """Return the time from one moment to another, for each order of day and month that fits."""
    found = []
    for order in ("dmy", "mdy"):
        try:
            begin, end = (Dates([], order).read(tidy(text_of(cell))) for cell in cells)
            if isinstance(begin, date) and isinstance(end, date) and (begin != end or is_day(end)):
                found.append((end - begin).total_seconds())
        except (CellError, TypeError):
            continue
    return found
