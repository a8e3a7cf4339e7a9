"""What the further columns of a calendar say about its rows: open or closed, and their capacity."""

import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from onemachine.io.formats.grids import Table, is_blank, text_of
from onemachine.io.notation.numerals import SECONDS, CellError, number, seconds_in, tidy
from onemachine.io.request import Filter
from onemachine.io.shop.weekdays import are_days
from onemachine.io.text import listed, quoted
from onemachine.io.vocabulary import shop_words, words
from onemachine.io.vocabulary.headers import parts_of, role_of
from onemachine.io.vocabulary.languages import unit_named

# What a row says of its time. A row that is VOID, such as a cancelled one, says nothing.
WORKS, STANDS, VOID = "works", "stands", "void"


class RowStates:
    """Reads the columns that give no time. `used` holds those that it understood."""

    def __init__(self, table: Table, free: Sequence[int], kind: str) -> None:
        self.table, self.kind, self.used = table, kind, set[int]()
        self._said: list[set[str]] = [set() for _ in table.lines]
        self._capacities: dict[int, list[Decimal | None]] = {}
        # Formulas that were never calculated look empty.
        self.used |= {
            k
            for k in free
            if not any(table.texts(k))
            and (_flag_meaning(table.header[k]) or _is_capacity(table.header[k], kind))
        }
        free = [k for k in free if role_of(table.header[k]) != "machine" and any(table.texts(k))]
        flags = {k: _flag_meaning(table.header[k]) for k in free if self._is_flag(k)}
        # A column that says when the machine works outranks those of holidays and weekends.
        decided = "works" in flags.values()
        for k in free:
            if k in flags and (flags[k] == "works" or not decided or flags[k] == "counts"):
                self._read_flag(k, flags[k])
            elif k not in flags:
                self._read_capacity(k) if _is_capacity(table.header[k], kind) else self._read_words(
                    k
                )

    def by_row(self) -> list[str]:
        default = WORKS if self.kind == "shifts" else STANDS
        states = [default] * len(self._said)
        for state in (WORKS, STANDS, VOID):  # Each outranks those before it.
            states = [state if state in said else old for said, old in zip(self._said, states)]
        return states

    def _is_flag(self, k: int) -> bool:
        is_timed = parts_of(self.table.header[k]).unit in ("minutes", "hours")
        texts = {_answer_text(text) for text in {*self.table.texts(k)}} - {""}
        return texts <= shop_words.ANSWERS.keys() and not is_timed

    def _read_flag(self, k: int, meaning: str | None) -> None:
        table = self.table
        answers = [shop_words.ANSWERS.get(_answer_text(text)) for text in table.texts(k)]
        if meaning is None or (meaning == "day off" and self.kind == "shifts"):
            if len(set(answers)) > 1:
                self._ask(k, "is not used, so all rows count")
            return
        yes, no = {"works": (WORKS, STANDS), "counts": ("", VOID)}.get(meaning, (STANDS, WORKS))
        if None in answers and False in answers and meaning in ("works", "counts"):
            raise table.fault(answers.index(None), k, "the cell is empty; write yes or no")
        for said, answer in zip(self._said, answers):
            said.add(yes if answer else no)
        if meaning == "day off" and not all(answers):
            table.notes.append(
                f"A row that is not marked under {quoted(table.header[k])} is no break."
            )
        self.used.add(k)

    def _read_words(self, k: int) -> None:
        texts = self.table.texts(k)
        states = {text: _state_in(text) for text in set(texts) if text}
        parts = {*words.words_of(self.table.header[k])}
        is_status = bool(
            parts & {*shop_words.STATUS} or _flag_meaning(self.table.header[k]) == "works"
        )
        is_named = is_status or bool(parts & {*shop_words.KINDS})
        opposite = STANDS if self.kind == "shifts" else WORKS
        if not is_named and not (all(states.values()) and len(states) > 1):
            if self.kind == "shifts" and STANDS in states.values():  # As "Break" among the names.
                for said, text in zip(self._said, texts):
                    said.add(STANDS if states.get(text) == STANDS else "")
                self.used |= set() if any(_is_suspect(x) for x in states if not states[x]) else {k}
            elif {opposite, VOID} & {*states.values()}:
                self._ask(k, "is not used, so all rows count")
        elif (
            self.kind == "breaks"
            and {words.plain(x) for x in states} & {*shop_words.TICKETS}
            and (
                STANDS not in states.values()
                or any(
                    re.search(r"\d:\d", text_of(x))
                    for cells in self.table.columns
                    for x in cells[:1]
                )
            )
        ):
            self._ask(k, "could speak of the machine or of a repair, so all rows count")
        else:
            for said, text in zip(self._said, texts):
                said.add(states.get(text) or "")
            unread = {text for text in states if not states[text]}
            if any(states.values()) and not any(map(_is_suspect, unread)):
                self.used.add(k)
            if is_status and len(states) > 1 and not all(states.values()) and self.kind == "shifts":
                unknown = listed(quoted(text) for text in sorted(states) if not states[text])
                self._ask(k, f"has {unknown}, read as working time")

    def _read_capacity(self, k: int) -> None:
        amounts = [_amount(cell, self.table.header[k]) for cell in self.table.columns[k]]
        amounts = [
            Decimal(0) if text in ("-", "–") else x for text, x in zip(self.table.texts(k), amounts)
        ]
        if all(amount is None for amount in amounts):
            self._read_words(k)
            return
        for said, amount in zip(self._said, amounts):
            said.add("" if amount is None else WORKS if amount else STANDS)
        self._capacities[k] = amounts
        self.used.add(k)

    def compare_capacity(self, seconds: dict[int, float]) -> None:
        """Ask about rows that have less capacity than these seconds of work."""
        for k, amounts in self._capacities.items():
            full = seconds or dict.fromkeys(
                range(len(amounts)), float(max(filter(None, amounts), default=0))
            )
            short = [row for row, whole in full.items() if _falls_short(amounts[row], whole)]
            if short:
                self.table.ask_about(
                    k,
                    f"gives less than the full time in {self.table.rows(short)}, but not when the "
                    "machine stands; shorten the shift, or give its breaks with --break",
                )

    def _ask(self, k: int, what: str) -> None:
        header, value = self.table.header[k], next(filter(None, self.table.texts(k)))
        is_closed = self.kind == "shifts" and shop_words.STATES.get(words.plain(value)) == STANDS
        flag = f"--where {quoted(Filter(header, value, not is_closed))}"
        self.table.ask_about(k, f"{what}; pick rows with, say, {flag}")
        self.used.add(k)


def ask_of_unused(table: Table, used: set[int], kind: str, is_weekly: bool) -> None:
    """Ask about the columns that are left, if they look as if they bear on the hours."""
    free = {k: text for k, text in enumerate(table.header) if k not in used}
    for k, text in free.items():
        is_rota = kind == "shifts" and is_weekly and re.search(shop_words.WEEKS, words.plain(text))
        if is_rota and len({*table.texts(k)}) > 1:
            table.ask_about(
                k,
                "is not used, so all rows hold in every week; give the rows dates, or the columns "
                '"valid from" and "valid to"',
            )
        elif kind == "shifts" and re.fullmatch(shop_words.CALENDARS, words.plain(text)):
            if len(names := sorted({*table.texts(k)} - {""})) > 1:
                flag = f"--where {quoted(Filter(text, names[0], True))}"
                table.ask_about(k, f"names several calendars; pick one with, say, {flag}")
        elif _bears_on_hours(table, k, kind):
            table.ask_about(
                k, "is not used; give each stretch of time a row of its own, or use --break"
            )


def _state_in(cell: str) -> str | None:
    """A name such as "Coffee break" says that the machine stands, but "After lunch" does not."""
    parts = words.words_of(cell)
    is_break = parts and re.fullmatch(f"\\w*({shop_words.PAUSE}|downtime|maintenance)e?", parts[-1])
    named = STANDS if is_break and not {*parts} & {*shop_words.AROUND} else None
    return shop_words.STATES.get(words.plain(cell), named)


def _bears_on_hours(table: Table, column: int, kind: str) -> bool:
    header, texts = table.header[column], table.texts(column)[:50]
    is_kept = re.search(shop_words.BOOKKEEPING, words.plain(header)) and not parts_of(header).unit
    if role_of(header) == "machine" or is_kept or not any(texts):
        return False
    lost = re.search(shop_words.LOST_TIME, words.plain(header)) or parts_of(header).unit
    timed = any(re.search(r"\d:\d\d|\d{4}-\d\d", text) for text in texts)
    # In a list of breaks, words such as "holiday" only say what the rows are.
    plain = words.plain(header) if kind == "shifts" else words.plain(header).replace("holiday", "")
    if re.search(shop_words.CALENDAR_SUSPECTS, plain) or (
        kind == "shifts" and any(map(_is_suspect, texts))
    ):
        return True
    is_day = words.plain(header) not in shop_words.NO_DAYS and are_days([header])
    return bool(lost and re.search("[1-9]", "".join(texts))) or timed or is_day


def _is_suspect(cell: str) -> bool:
    """Whether a cell speaks of time in which the machine stands."""
    is_shift = {*words.words_of(cell)} & {*shop_words.AROUND}
    return not is_shift and bool(re.search(shop_words.CALENDAR_CELLS, words.plain(cell)))


def _answer_text(text: str) -> str:
    return words.folded(text.lower()).removesuffix(".0")


def _flag_meaning(header: str) -> str | None:
    def meaning(text: str) -> str | None:
        return next((key for key, x in shop_words.FLAGS.items() if re.fullmatch(x, text)), None)

    text = "".join(x for x in words.words_of(header) if x not in shop_words.FLAG_FILLERS)
    if negated := re.fullmatch(shop_words.NEGATION, text):
        return {"works": "stands", "stands": "works"}.get(meaning(negated[1] or negated[2]) or "")
    return meaning(text)


def _is_capacity(header: str, kind: str) -> bool:
    """Beside a shift's ends, a bare "hours" is its capacity too. "Downtime hours" is none."""
    parts = {word for word in words.words_of(header) if word not in shop_words.FILLERS}
    if parts & {*shop_words.STATUS}:
        return False
    named = parts & {*shop_words.CAPACITY}
    timed = {word for word in parts - named if word in shop_words.LENGTH_WORDS or unit_named(word)}
    if re.search(shop_words.WEEKS, words.plain(header)):
        return False
    return (bool(named) and parts <= named | timed) or (
        kind == "shifts" and bool(parts) and parts <= timed
    )


def _amount(cell: Any, header: str) -> Decimal | None:
    """Return seconds; or a share of the full time, as a negative number."""
    text, unit = tidy(text_of(cell)), parts_of(header).unit
    plain = text.rstrip("% ")
    found = next((x for mark in ".," if (x := number(plain, mark)) is not None), None)
    if found is None:
        try:
            return (
                None if is_blank(cell) else seconds_in(text if isinstance(cell, str) else cell, ".")
            )
        except CellError:
            return None
    found = Decimal(found)
    if unit is None and (
        found <= 1
        or found == 100
        or re.search("%|pct|percent|effici|oee|utili", (header + text).lower())
    ):
        return -found / (1 if found <= 1 else 100)
    return found * SECONDS[unit or ("hours" if found <= 24 else "minutes")]


def _falls_short(amount: Decimal | None, seconds: float) -> bool:
    return amount is not None and (-1 < amount < 0 or 0 < amount < seconds - 30)
