"""Columns that give another column's unit, row by row."""

import re

from onemachine.io.formats.grids import Table
from onemachine.io.text import quoted
from onemachine.io.vocabulary import words
from onemachine.io.vocabulary.headers import meaning, measures_of_work, role_of, shop_meaning
from onemachine.io.vocabulary.languages import unit_named
from onemachine.io.vocabulary.words import plain, words_of
from onemachine.problem.fields import MOMENTS


def unit_columns(table: Table, used: dict[str, int], spare: list[int]) -> dict[str, int]:
    """Return the columns that give a field's unit row by row, under "processing unit" and so on."""
    found = _quantity_unit(table, used, spare)
    times = {
        k: f for f, k in used.items() if f in (*MOMENTS, "start", "processing", "tail", "setup")
    }
    for k in (k for k in spare if k not in found.values()):
        parts = words_of(table.header[k])
        if role_of(table.header[k]) == "unit" or plain(table.header[k]) == "units":
            field = times.get(k - 1, "processing")
            # "Release, Duration, Due, Unit" has one unit for all.
            field = field if f"{field} unit" not in found and _alone(table, k) else "processing"
        elif len(parts) > 1 and words.BESIDE.get(parts[-1]) == "unit":
            field = meaning(rest := " ".join(parts[:-1])) or shop_meaning(rest) or ""
        else:
            continue
        names = {plain(text) for text in set(table.texts(k))} - {""}
        if field not in times.values() or all(name.isdecimal() for name in names):
            continue
        counted = k > 0 and role_of(table.header[k - 1]) == "quantity"
        beside = k - 1 == used[field]
        known = [name for name in names if name != "m" and unit_named(name)]
        if known and not (counted and len(known) < len(names - {"m"})):
            found[f"{field} unit"] = k
        elif beside:
            table.ask_about(
                k,
                f"has {quoted(min(names))}, which is no known unit of time for "
                f"{quoted(table.header[k - 1])}; convert it to s, min, h, days or weeks",
            )
    return found


def _quantity_unit(table: Table, used: dict[str, int], spare: list[int]) -> dict[str, int]:
    """Find the quantity's units, the nearest after it, if the rate says what it counts."""
    if "quantity" not in used or not measures_of_work(table.header[used["processing"]]):
        return {}
    for k in sorted(spare, key=lambda k: (k < used["quantity"], k)):
        if re.fullmatch(words.QUANTITY_UNIT, plain(table.header[k])):
            names = {*map(plain, table.sample(k))} - {"m"}
            if not any(name.isdecimal() or unit_named(name) for name in names):
                return {"quantity unit": k}
    return {}


def _alone(table: Table, column: int) -> bool:
    """Whether each of several fields has a column of units to itself."""
    return any(role_of(text) == "unit" for k, text in enumerate(table.header) if k != column)
