"""The numbers by which a user's column sorts: amounts, lengths of time, or dates."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import date
from typing import Any

from onemachine.io.notation.dates import Dates
from onemachine.io.notation.numerals import CellError, number, seconds_in, tidy
from onemachine.problem.errors import InputError

# So many cells decide what a column holds.
SAMPLE = 30
# A number with a currency or a unit: "CHF 1'200", "12,50 zł", "35 kg" or "80%".
AMOUNT = re.compile(r"([^\W\d_]{1,3}\.? )?(-?\d[\d.,' ]*?) ?([^\d\s.,]{1,8}\.?)?")


def values_of(cells: list[str], mark: str, near: date | None) -> list[Any] | None:
    """Return numbers or dates, if most cells hold one of a kind. The other cells get None."""
    filled = [cell for cell in cells if cell]
    sample = filled[:SAMPLE]

    def fits(read: Callable[[str], Any]) -> bool:
        return 2 * sum(_tried(read, cell) is not None for cell in sample) > len(sample)

    def amount(cell: str) -> Any:
        found = AMOUNT.fullmatch(tidy(cell).strip())
        return found and number(found[2], mark)

    readers: list[Callable[[str], Any]] = [lambda cell: seconds_in(cell, mark), amount]
    if any(map(fits, (Dates(sample, order, near).read for order in ("dmy", "mdy")))):
        readers.insert(0, Dates(filled, None, near).read)
    readers.insert(0, lambda cell: number(tidy(cell).strip(), mark))
    read = next(filter(fits, readers), None)
    return read and [_tried(read, cell) for cell in cells]


def _tried(read: Callable[[str], Any], cell: str) -> Any:
    with suppress(CellError, InputError, ArithmeticError):
        return read(cell)
    return None


def key_of(value: Any) -> float | None:
    if isinstance(value, date):
        minutes = getattr(value, "hour", 0) * 60 + getattr(value, "minute", 0)
        return float(value.toordinal() * 1440 + minutes)
    return None if value is None else float(value)
