"""Orders that are finished, cancelled or held, and so are not planned."""

import re
from collections import Counter
from collections.abc import Collection, Iterator

from onemachine.io.formats.grids import Table
from onemachine.io.notation.numerals import sizes_of
from onemachine.io.request import Filter, Request
from onemachine.io.text import listed, quoted
from onemachine.io.vocabulary import shop_words, words
from onemachine.io.vocabulary.headers import columns_called, progress_role, role_of
from onemachine.io.vocabulary.words import CLOSED, plain, words_of

DOUBTFUL = "doubtful"


def closed_rows(
    table: Table, used: dict[str, int], request: Request, gone: Collection[int]
) -> tuple[dict[int, str], set[int]]:
    """Return the state of each closed order, and those of them to leave out besides the `gone`.

    A row that `--where` asks for by its state is planned.
    """
    chosen = {k for x in request.where if x.equal for k in columns_called(table.header, x.column)}
    states, out, ignored = dict[int, str](), set[int](), request.ignored_in(table.header)
    for k in (k for k in range(len(table.header)) if k not in ignored):
        found = dict(_used_up(table, used, k) if k in used.values() else _stated(table, k))
        live = {} if k in chosen else {row: x for row, x in found.items() if row not in gone}
        if doubts := {table.texts(k)[row] for row in live if live[row] == DOUBTFUL}:
            flag = f"--where {quoted(Filter(table.header[k], min(doubts), False))}"
            shown = listed(map(quoted, sorted(doubts)), 4)
            table.ask_about(k, f"has {shown}, which may close an order; if so, give {flag}")
        live = {row: x for row, x in live.items() if x != DOUBTFUL and row not in out}
        if live and len(live) + len(out) + len(gone) == len(table.lines):
            table.ask_about(k, "shows that no order is open; check the export")
        elif live:
            kinds = listed(f"{count:,} {x}" for x, count in Counter(live.values()).items())
            by = quoted(table.header[k])
            table.notes.append(f"Left out {kinds}, by {by}: {table.rows(live)}.")
            out |= live.keys()
        states = {row: x for row, x in found.items() if x != DOUBTFUL} | states
    return states, out


def is_state(header: str) -> bool:
    """Whether a column is read here, if at all."""
    return _is_status(header) or _ticked_state(header) is not None


def _is_status(header: str) -> bool:
    parts = words_of(header)
    is_named = any(words.BESIDE.get(word) == "status" for word in parts) or "stage" in parts
    return role_of(header) == "status" or (is_named and not {*parts} & {*words.OTHER_STATUS})


def _ticked_state(header: str) -> str | None:
    """Return the state that a yes stands for, under a header such as "On hold".

    "Complete by" heads due dates.
    """
    state = _state_in(header)
    return None if state == DOUBTFUL or "by" in words_of(header) else state


def _state_in(text: str) -> str | None:
    parts = [word for word in words_of(text) if not word.isdecimal()]
    found = [CLOSED[word] for word in parts if word in CLOSED]
    if not found or {*parts} & {*words.NEGATIONS}:
        return None
    rest = {word for word in parts if word not in CLOSED}
    # "Material hold" is a hold, but "Material delivered" is no finished order.
    is_clear = rest <= {*words.BESIDE_STATES} and not (
        found[0] == "finished" and rest & {*words.OTHER_STATUS, "engineering", "qa", "qc"}
    )
    return str(found[0]) if is_clear else DOUBTFUL


def _stated(table: Table, column: int) -> Iterator[tuple[int, str]]:
    header = table.header[column]
    is_end = re.fullmatch(shop_words.ENDED, plain(header))
    if not (is_end or is_state(header)):
        yield from _mentioned(table, column)
        return
    texts, ticked = table.texts(column), _ticked_state(header)
    is_count = any(size not in (0, 1) for text in {*texts} for size in sizes_of(text))
    states: dict[str, str | None] = {}
    for text in {*texts}:
        is_dated = re.search(r"(19[7-9]|20\d)\d\D|\d[./]\d+[./]\d", text) and "9999" not in text
        if is_end or ticked:
            is_yes = is_dated or (
                shop_words.ANSWERS.get(words.folded(text.lower())) and not is_count
            )
            states[text] = (ticked or "finished") if is_yes else _state_in(text)
            is_no = plain(text) in (*shop_words.ANSWERS, *words.NOTHING, *words.NO_DATE)
            if ticked in ("held", "cancelled") and not (states[text] or is_no or is_count):
                states[text] = DOUBTFUL  # Such as a reason for the hold.
        else:
            states[text] = DOUBTFUL if plain(text) in words.UNSURE_STATES else _state_in(text)
    yield from ((row, state) for row, text in enumerate(texts) if (state := states[text]))


def _mentioned(table: Table, column: int) -> Iterator[tuple[int, str]]:
    """A cell that holds only a word such as "Cancelled" raises a doubt under any header."""
    is_other = {*words_of(table.header[column])} & {*words.OTHER_STATUS, *shop_words.KINDS}
    if is_other or not any(str(cell)[:1].isalpha() for cell in table.sample(column)):
        return
    texts = table.texts(column)
    worded = (text for text in {*texts} if text.rstrip("!.").replace(" ", "", 1).isalpha())
    closing = {text for text in worded if plain(text) in CLOSED}
    yield from ((row, DOUBTFUL) for row, text in enumerate(texts) if text in closing)


def _used_up(table: Table, used: dict[str, int], column: int) -> Iterator[tuple[int, str]]:
    """Yield the orders of which nothing is left to make."""
    cells = table.columns[column]
    if column == used.get("done") and "quantity" in used:
        pairs = zip(map(sizes_of, cells), map(sizes_of, table.columns[used["quantity"]]))
        over = [bool(a and b) and all(x >= y > 0 for x, y in zip(a, b)) for a, b in pairs]
    elif column == used.get("progress"):
        over = [share >= 1 for share in shares_in(table, column)]
    elif progress_role(table.header[column]) in ("open", "remaining"):
        over = [max(sizes_of(cell), default=1) <= 0 for cell in cells]
    else:
        return
    yield from ((row, "finished") for row, is_over in enumerate(over) if is_over)


def shares_in(table: Table, column: int) -> list[float]:
    """Read percentages as shares of 1. A workbook stores 50% as 0.5."""
    sizes = [min(sizes_of(cell), default=0) for cell in table.columns[column]]
    whole = 100 if max(sizes, default=0) > 1 or "%" in "".join(table.texts(column)) else 1
    return [size / whole for size in sizes]
