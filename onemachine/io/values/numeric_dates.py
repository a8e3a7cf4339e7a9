"""Dates and times of day that look like plain numbers: 20270301, 15.03, 14.30 and 0900.

Each could be just a number, so all cells must fit, and the rest of the table must speak for it.
Where it only might be so, there is a question.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from onemachine.io.formats.grids import Table, text_of
from onemachine.io.text import quoted
from onemachine.io.vocabulary import words
from onemachine.io.vocabulary.headers import parts_of

_DAY, _MONTH = r"(0[1-9]|[12]\d|3[01])", r"(0[1-9]|1[0-2])"
_YEAR, _HOUR = r"(199\d|20\d\d|9999)", r"([01]?\d|2[0-4])"


class Form(NamedTuple):
    """`sample` is a well-written cell, and `spelling` turns the pattern's groups into one."""

    pattern: re.Pattern[str]
    spelling: str
    what: str
    sample: str


def _dates(pattern: str, spelling: str) -> Form:
    return Form(re.compile(pattern), spelling, "a date", "2027-03-15")


def _clocks(pattern: str) -> Form:
    return Form(re.compile(pattern), r"\1:\2", "a time of day", "14:30")


COMPACT = _dates(rf"{_YEAR}{_MONTH}{_DAY}((?:[01]\d|2[0-3])(?:[0-5]\d){{1,2}})?", r"\1-\2-\3 \4")
YEAR_LAST = _dates(rf"([0-3]\d)([0-3]\d){_YEAR}", r"\1/\2/\3")
SHORT = _dates(rf"([23]\d){_MONTH}{_DAY}", r"20\1-\2-\3")
YEARLESS = _dates(rf"([1-9]|0[1-9]|[12]\d|3[01])\.{_MONTH}", r"\1.\2.")
DOTTED = _clocks(rf"{_HOUR}[.,]([0-5]\d)")
DIGITS = _clocks(rf"{_HOUR}([0-5]\d)")


class Setting(NamedTuple):
    """What the rest of the table says: the lengths' unit, and whether any time is a date."""

    lengths: Sequence[Any]
    unit: str | None
    timed: bool
    dated: bool


@dataclass(frozen=True)
class Clues:
    """The columns that fit a form, and some of the processing times.

    `written` says that the cells are text with no decimal comma, and `everywhere` that no other
    column of times is left.
    """

    headers: list[str]
    cells: list[str]
    lengths: list[str]
    written: bool
    everywhere: bool

    @property
    def patterns(self) -> set[str]:
        return {pattern for header in self.headers for pattern in parts_of(header).patterns}

    @property
    def padded(self) -> bool:
        """Whether there are leading zeros, and the table does not write all numbers so."""
        usual = any(re.fullmatch(r"0\d+(?:\.\d+)?", text) for text in self.lengths)
        return not usual and any(re.match(r"0\d", text) for text in self.cells)

    @property
    def unlike(self) -> bool:
        """Whether the lengths lack the two decimals."""
        return not any(re.fullmatch(r"\d+[.,]\d\d?", text) for text in self.lengths)

    @property
    def round_minutes(self) -> bool:
        return all(text[-1] in "05" for text in self.cells)


def numeric_dates(
    table: Table, columns: dict[str, int], setting: Setting
) -> tuple[dict[str, Sequence[Any]], list[Form]]:
    """Return the columns that are dates or times of day, spelt as such, and the forms found."""
    free = {f: k for f, k in columns.items() if not parts_of(table.header[k]).unit}
    found: dict[str, Sequence[Any]] = {}
    forms = []
    for form in (COMPACT, YEAR_LAST, SHORT, YEARLESS, DOTTED, DIGITS):
        texts = {f: _fitting(table.columns[k], form) for f, k in free.items() if f not in found}
        if not (fitting := {f: cells for f, cells in texts.items() if cells}):
            continue
        headers = [table.header[free[field]] for field in fitting]
        cells = [text for column in fitting.values() for text in column if text]
        setting = setting._replace(dated=setting.dated or COMPACT in forms)
        raw = [cell for field in fitting for cell in table.columns[free[field]] if cell]
        lengths = list(map(text_of, setting.lengths[:1000]))
        written = all(isinstance(cell, str) and "," not in cell for cell in raw)
        if not written and form is DOTTED and all(text.endswith(".00") for text in cells):
            continue
        clues = Clues(headers, cells, lengths, written, len(fitting) == len(texts))
        if (
            sure := (_is_clock if form in (DOTTED, DIGITS) else _is_date)(form, clues, setting)
        ) is None:
            continue
        place = f"{quoted(cells[0])} in the column {quoted(headers[0])}"
        if not sure:
            table.ask(
                f"{place} looks like {form.what}, but is read as a number; if it is one, write it "
                f"as {form.sample}" + " or give --start a date" * (form is YEARLESS),
                "numbers",
            )
            break
        table.notes.append(f"{place} is read as {form.what}.")
        forms.append(form)
        found |= {f: [respelt(text, [form]) for text in column] for f, column in fitting.items()}
    return found, forms


def respelt(cell: Any, forms: list[Form]) -> Any:
    for form in forms:
        if match := form.pattern.fullmatch(text_of(cell)):
            return match.expand(form.spelling).strip()
    return cell


def _fitting(cells: Sequence[Any], form: Form) -> list[str] | None:
    """Return the cells as text, if all that are filled have this form."""
    texts = []
    for cell in cells:
        text = text_of(cell)
        if form in (YEARLESS, DOTTED) and isinstance(cell, float) and round(cell, 2) == cell:
            text = f"{cell:.2f}"  # A workbook has dropped the last zero of 14.30.
        text = "" if text.lower() in words.NOTHING or text in words.NO_DATE else text
        if text and not form.pattern.fullmatch(text):
            return None
        texts.append(text)
    return texts if any(text.strip("0.") for text in texts) else None


def _is_date(form: Form, clues: Clues, setting: Setting) -> bool | None:
    """Return True if the cells surely have this form, False if they may, and None if not."""
    says_date = any(word in words.plain(x) for x in clues.headers for word in words.DATE_WORDS)
    if form is COMPACT:
        return says_date or setting.timed or setting.dated or bool(clues.patterns)
    if form is not YEARLESS:
        stated = clues.patterns & ({"ymd"} if form is SHORT else {"dmy", "mdy"})
        return True if stated or setting.dated else False if says_date and setting.timed else None
    clocks = clues.round_minutes and all(map(DOTTED.pattern.fullmatch, clues.cells))
    if "hhmm" in clues.patterns or (clocks and not says_date and "dmy" not in clues.patterns):
        return None
    if setting.dated:
        return True
    hinted = clues.unlike and (says_date or setting.timed)
    return False if hinted or clues.padded or clues.patterns else None


def _is_clock(form: Form, clues: Clues, setting: Setting) -> bool | None:
    """Like `_is_date`."""
    if "hhmm" in clues.patterns:
        return True
    hours = [int(text[:-2].rstrip(".,")) for text in clues.cells]
    by_day = clues.round_minutes and min(hours) >= 5
    if setting.dated:
        return (clues.padded or by_day) or None
    if clues.padded:
        if form is DIGITS and {len(text) for text in clues.cells} != {4}:
            return None
        return setting.timed and clues.everywhere
    # Quarters of an hour are .25, .50 and .75 as decimals.
    sixtieths = by_day and any(text[-2:] in ("15", "30", "45") for text in clues.cells)
    if form is DIGITS:
        return False if sixtieths and setting.timed and len(hours) > 1 else None
    if not sixtieths or not (clues.unlike or setting.timed):
        return None
    # No one is given 14.3 minutes for a job of 90.
    longest = max((int(text) for text in clues.lengths if text.isdecimal()), default=0)
    brief = setting.unit in ("minutes", "seconds") and longest > 24
    return brief and clues.unlike and clues.everywhere and clues.written
