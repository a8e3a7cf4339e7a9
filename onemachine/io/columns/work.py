"""The columns that make up a job's length: a rate, a quantity, what is done, and a fixed time."""

import re

from onemachine.io.formats.grids import Table, is_blank, text_of
from onemachine.io.notation.numerals import SECONDS, amount_in, sizes_of
from onemachine.io.request import Request
from onemachine.io.text import listed, quoted
from onemachine.io.vocabulary import shop_words, words
from onemachine.io.vocabulary.headers import (
    meaning,
    parts_of,
    progress_role,
    rate_unit,
    ratio_in,
    role_of,
)
from onemachine.io.vocabulary.words import plain, words_of


def one_of(table: Table, field: str, found: list[int]) -> dict[str, int]:
    if len(found) > 1:
        names = [quoted(table.header[k]) for k in found]
        table.ask(
            f"the columns {listed(names)} could each be the {field}; choose one, as in "
            f"--column {field}={names[0]}"
        )
    return {field: found[0]} if found else {}


def rate_column(
    table: Table, used: dict[str, int], free: list[int], request: Request
) -> dict[str, int]:
    """Find a rate, if there are no processing times. Its column then stands for those too."""
    if "rate" in used:
        found = [used["rate"]]
    elif "processing" in used:
        found = [k for k in [used["processing"]] if rate_unit(table.header[k])]
    else:
        free = [] if "rate" in request.mapped else free
        found = [k for k in free if rate_unit(table.header[k])]
        found = found or [k for k in free if parts_of(table.header[k]).stem in words.RATES]
    rate = one_of(table, "rate", found)
    return rate and rate | {"processing": rate["rate"]}


def work_columns(
    table: Table, used: dict[str, int], spare: list[int], request: Request
) -> dict[str, int]:
    """Return the columns that complete the processing time, or take its place."""
    mapped, roles = request.mapped, dict[str | None, list[int]]()
    for k in (k for k in spare if _is_numeric(table, k)):
        roles.setdefault(progress_role(table.header[k]), []).append(k)
    if "remaining" in roles and "rate" not in used and "processing" not in mapped:
        if not any(map(is_blank, table.columns[roles["remaining"][0]])):
            return one_of(table, "processing", roles["remaining"])
        # A blank leaves the job its whole time.
        rest = [k for k in spare if k not in roles["remaining"]]
        left = one_of(table, "remaining", roles["remaining"])
        if not all(map(is_blank, table.columns[used["processing"]])):
            return work_columns(table, used, rest, request) | left
        return {"processing": left["remaining"]}
    if progress_role(table.header[used["processing"]]) == "remaining":
        return {}
    others = roles.get(None, [])
    counts = _quantities(table, used, others)
    found = _with_fixed_time(table, used, others, counts or roles.get("open", []), request)
    parts = parts_of(table.header[(used | found)["processing"]])
    is_cycle = parts.stem in words.CYCLES and not parts.pieces
    is_cycle |= any(words.PER_PIECE_BESIDE.get(parts.stem) == plain(x) for x in table.header)
    if "quantity" not in mapped and ("rate" in used or parts.pieces or is_cycle):
        found |= one_of(table, "quantity", roles.get("open") or counts)
        if parts.pieces and "quantity" not in found and "rate" not in used:
            table.ask(
                f"{quoted(table.header[used['processing']])} is a time per piece; name the "
                'quantities with --column quantity="HEADER", or give --column quantity= '
                "for one each"
            )
    if (quantity := (used | found).get("quantity")) is None:
        found |= _share_done(table, used, roles, counts, request)
    elif progress_role(table.header[quantity]) == "open" or "open" in used:
        roles = {}
    elif "done" not in mapped:
        found |= one_of(table, "done", roles.get("done", []))
    if "progress" not in mapped and "done" not in (used | found):
        found |= one_of(table, "progress", roles.get("progress", []))
    is_cycle |= ratio_in(table.header[used["processing"]])[0] in words.STROKES
    is_shared = quantity is not None and (is_cycle or "rate" not in used)
    for k in others if is_shared and "cavities" not in mapped else ():
        if re.search(shop_words.CAVITIES, plain(table.header[k])) and {*table.texts(k)} - {"", "1"}:
            flag = f"--column cavities={quoted(table.header[k])}"
            table.ask_about(k, f"may give the pieces that one cycle makes; if so, give {flag}")
    return found


def _is_numeric(table: Table, column: int) -> bool:
    """Under a header such as "Done", 0 and 1 are no and yes."""
    texts = {text_of(amount_in(cell)[0]) for cell in table.sample(column)}
    said = "".join(x for x in words_of(table.header[column]) if x not in words.BESIDE_PROGRESS)
    is_flag = said in (*words.CLOSED, "open") and texts <= {"0", "1"}
    is_flag &= "%" not in table.header[column]
    is_count = progress_role(table.header[column]) is None or any(map(sizes_of, texts))
    return bool(re.search(r"\d", "".join(texts))) and is_count and not is_flag


def _quantities(table: Table, used: dict[str, int], free: list[int]) -> list[int]:
    """Beside a rate such as kg/h, a column of kilograms is the quantity too; likewise bottles."""
    header = table.header
    found = [k for k in free if role_of(header[k]) == "quantity"]
    found = found or [k for k in free if {"qty", "quantity"} & {*words_of(header[k])}]
    if not found and "rate" in used and {*words_of(header[used["rate"]])} & words.KILOGRAMS.keys():
        found = [k for k in free if {*words_of(header[k])} & words.KILOGRAMS.keys()]
    noun = ratio_in(header[used["rate"]])[0] if "rate" in used else ""
    return found or [k for k in free if noun and plain(header[k]) == noun]


def _with_fixed_time(
    table: Table, used: dict[str, int], free: list[int], counts: list[int], request: Request
) -> dict[str, int]:
    """A time beside a time per piece is the whole or a fixed part, as the figures show."""
    header, own = table.header, used["processing"]
    if "fixed_time" in request.mapped:
        return {}
    if "rate" in used or parts_of(header[own]).pieces or parts_of(header[own]).stem in words.CYCLES:
        fixed = [k for k in free if parts_of(header[k]).stem in words.FIXED_TIMES]
        return one_of(table, "fixed_time", fixed)
    each = [k for k in free if meaning(header[k]) == "processing" and parts_of(header[k]).pieces]
    if not each or not counts or "processing" in request.mapped:
        return {}
    units = [parts_of(header[k]).unit for k in (own, each[0])]
    ratio = float(SECONDS[units[1]] / SECONDS[units[0]]) if units[0] and units[1] else 1
    ratio /= parts_of(header[each[0]]).pieces
    rows = zip(*(map(sizes_of, table.columns[k][:1000]) for k in (own, each[0], counts[0])))
    pairs = [(min(a), min(b) * min(n) * ratio) for a, b, n in rows if a and b and n]
    if "total" in plain(header[own]) or all(abs(a - b) <= b / 50 for a, b in pairs):
        return {}
    whole, part = quoted(header[own]), quoted(header[each[0]])
    if not all(a < b / 2 for a, b in pairs):
        table.ask(
            f"{whole} stands beside {part}; if it is a job's whole time, give --column "
            f"processing={whole}; if it is added, --column processing={part} --column "
            f"fixed_time={whole}"
        )
    return {"processing": each[0], "fixed_time": own}


def _share_done(
    table: Table,
    used: dict[str, int],
    roles: dict[str | None, list[int]],
    counts: list[int],
    request: Request,
) -> dict[str, int]:
    """A time for the whole job is for its full quantity; beside an open one, it may be for that."""
    if not counts or used.keys() & {"ordered", "progress"} or "quantity" in request.mapped:
        return {}
    if "done" in used or "open" in used:
        return one_of(table, "ordered", counts)
    if "progress" in roles:
        return {}
    if "done" in roles and "done" not in request.mapped and "open" not in roles:
        return one_of(table, "ordered", counts) | one_of(table, "done", roles["done"])
    for k in roles.get("open", ()):
        if table.texts(k) != table.texts(counts[0]):
            table.ask_about(
                k,
                "shows that work is done, but each time is for a whole job; if that is for the "
                f"full quantity, give --column open={quoted(table.header[k])}",
            )
    return {}
