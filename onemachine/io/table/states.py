"""How far each order has come. Those that are finished, cancelled or held are not planned."""

import re
from collections import Counter
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

from onemachine.io.formats.grids import Table, text_of
from onemachine.io.notation.numerals import sizes_of
from onemachine.io.questions import OPEN, ask, is_accepted
from onemachine.io.request import Filter, Request
from onemachine.io.text import listed, quoted
from onemachine.io.vocabulary import shop_words, statuses, words
from onemachine.io.vocabulary.headers import columns_called, meaning, progress_role, role_of
from onemachine.io.vocabulary.statuses import DOUBTFUL, RUNNING, UNKNOWN, event_of, state_in
from onemachine.io.vocabulary.words import CLOSED, plain, words_of

CLOSING = ("finished", "cancelled", "held")
# A row is filled under a header that may stand over a record, or over a plan.
TIMED = "timed"
_DATE = re.compile(
    r"(?:[^\W\d]{2,9}\W+)?(?:(?:19[7-9]|20\d)\d(?:\D[01]?\d\D|[01]\d)[0-3]?\d"
    r"|[0-3]?\d(?:[./-][0-3]?\d[./-]|\W+[^\W\d]{3,}\W+)(?:20)?\d\d|[0-3]?\d,? 20\d\d)(?![\d-])"
)

_STOPPED = re.compile(r"(?i)\W*(?:order |job )?(?:cancell?ed|on[ -]hold|storniert|annul|gesperrt)")


class States(NamedTuple):
    """Each closed row's state, the rows left out for it, and those running.

    `ends` is the column of actual ends, and `columns` are all that were read as states. `busy` are
    the rows in progress that a condition has left out.
    """

    closed: dict[int, str]
    left_out: set[int]
    running: list[int]
    ends: int | None = None
    columns: Collection[int] = ()
    busy: Collection[int] = ()


def states_of(
    table: Table, used: dict[str, int], request: Request, gone: Collection[int]
) -> States:
    """Read the states, also of the rows that are `gone`. One that `--where` asks for is planned."""
    chosen = {k for x in request.where if x.equal for k in columns_called(table.header, x.column)}
    heeded = sorted({*range(len(table.header))} - request.ignored_in(table.header))
    found = {k: dict(_column(table, used, k)) for k in heeded}
    closed, out = dict[int, str](), set[int]()
    for k, states in found.items():
        own = {row: x for row, x in states.items() if x in CLOSING}
        live = {row: x for row, x in own.items() if not (k in chosen or row in gone or row in out)}
        if live and len(live) + len(out) + len(gone) == len(table.lines):
            table.ask_about(k, "shows that no order is open; check the export")
        elif live:
            kinds = listed(f"{count:,} {x}" for x, count in Counter(live.values()).items())
            by = quoted(table.header[k])
            table.notes.append(f"Left out {kinds}, by {by}: {table.rows(live)}.")
            out |= live.keys()
        closed = own | closed
    running, ends = list[int](), None
    # An order may have begun and been set aside, so a status says more than an actual start.
    for k in sorted((k for k in found if found[k]), key=lambda k: _is_status(table.header[k])):
        live = {row: x for row, x in found[k].items() if row not in gone and row not in out}
        running = [row for row in live if live[row] == RUNNING] or running
        if k not in chosen:
            _ask_of_doubts(table, k, live, len(live) == len(found[k]))
        event = event_of(table.header[k])
        is_end = k == used.get("finished") or (event and event.state == "finished")
        if is_end and not live and any(is_date(table.columns[k][row]) for row in found[k]):
            ends = k
    read = [k for k in heeded if found[k] or is_state(table.header[k]) or _is_record(table, k)]
    begun = (row for k in found for row, x in found[k].items() if x == RUNNING)
    busy = [row for row in begun if row in gone and row not in closed and request.where]
    return States(closed, out, running, ends, read, busy)


def _is_record(table: Table, column: int) -> bool:
    return bool((event := event_of(table.header[column])) and event.is_sure)


def _ask_of_doubts(table: Table, column: int, live: dict[int, str], is_idle: bool) -> None:
    """A column `is_idle` if it closes no order, so that nothing is lost by ignoring it."""
    header = table.header[column]
    if timed := [row for row in live if live[row] == TIMED]:
        state = event.state if (event := event_of(header)) else statuses.signed_state(header)
        table.ask_about(
            column,
            f"is filled in {table.rows(timed)} only, and may show that an order was {state}; "
            f"if so, give --column {state}={quoted(header)}",
        )
    texts = table.texts(column) if live else []
    doubts = {texts[row] for row in live if live[row] in (DOUBTFUL, UNKNOWN)}
    if shown := [text for text in sorted(doubts) if not is_accepted(OPEN + text)][:6]:
        close = " ".join(f"--where {quoted(Filter(header, text, False))}" for text in shown)
        keep = " ".join(f"--accept {quoted(OPEN + text)}" for text in shown)
        ask(
            f"{table.name}: the column {quoted(header)} has {listed(map(quoted, shown), 6)}, which "
            f"may close an order; for each that does, give {close}; for one still to run, {keep}"
            + f"; or leave the column out with --ignore {quoted(header)}"
            * is_idle
        )


def is_date(cell: Any) -> bool:
    return bool(_DATE.match(text_of(cell)))


def is_state(header: str) -> bool:
    """Whether a column is read here, if at all."""
    return _is_status(header) or _ticked_state(header) in CLOSING


def shows_running(header: str) -> bool:
    event = event_of(header)
    return (event.state if event else _ticked_state(header)) == RUNNING


def _is_status(header: str) -> bool:
    parts = words_of(header)
    is_named = any(words.BESIDE.get(word) == "status" for word in parts)
    is_named = is_named or not {*parts}.isdisjoint(statuses.STAGES)
    is_named = is_named or bool(re.search(statuses.HEADER, plain(header)))
    return role_of(header) == "status" or (is_named and not {*parts} & {*statuses.OF_OTHERS})


def _ticked_state(header: str) -> str | None:
    """Return the state that a yes stands for, under a header such as "On hold".

    "Complete by" heads due dates.
    """
    state = None if meaning(header) else state_in(header.removeprefix("是否"))
    is_clear = state in (*CLOSING, RUNNING) or plain(header) in statuses.STATES
    return state if is_clear and "by" not in words_of(header) else None


def _column(table: Table, used: dict[str, int], column: int) -> Iterator[tuple[int, str]]:
    header = table.header[column]
    field = next((x for x in (*CLOSING[:2], "status") if used.get(x) == column), None)
    is_begun = column == used.get("fixed_start") and shows_running(header)
    if column in used.values() and not (field or is_begun):
        yield from _used_up(table, used, column)
        return
    if field in CLOSING:
        states = _marks(table, column, statuses.Event(field, True, True), is_named=True)
    elif field or (_is_status(header) and not event_of(header)):
        states = _statuses(table, column, field is not None)
    elif marked := _marked_as_actual(table, column):
        states = marked
    elif event := event_of(header):
        states = _marks(table, column, event)
    elif ticked := _ticked_state(header):
        states = _marks(table, column, statuses.Event(ticked, True, False))
    elif statuses.signed_state(header):
        states = _signatures(table, column)
    else:
        states = _mentions(table, column)
    texts = table.texts(column) if states else []
    yield from ((row, state) for row, text in enumerate(texts) if (state := states.get(text)))


def _statuses(table: Table, column: int, is_named: bool) -> dict[str, str | None]:
    """A word that is not known to be open raises a doubt, unless every order has it.

    "State" may be part of an address, and "Status date" holds no status.
    """
    header = table.header[column]
    states: dict[str, str | None] = {text: state_in(text) for text in {*table.texts(column)}}
    is_own = re.search(statuses.HEADER, plain(header)) and not re.search(
        "deliver|ship|priorit|customer|due|risk", plain(header)
    )
    is_shown = any(len(text) > 2 and x != UNKNOWN for text, x in states.items())
    is_sure = is_named or is_own or (is_shown and role_of(header) == "status")
    if is_sure and len(states) > 1:
        return states
    return {text: x for text, x in states.items() if x != UNKNOWN}


def _marks(
    table: Table, column: int, event: statuses.Event, is_named: bool = False
) -> dict[str, str | None]:
    """Read a column in which a yes or a time marks an order."""
    texts, states = {*table.texts(column)}, dict[str, str | None]()
    ticked = _ticked_state(table.header[column])
    is_count = any(size not in (0, 1) for text in texts for size in sizes_of(text))
    for text in texts:
        answer, said = shop_words.ANSWERS.get(words.folded(text.lower())), state_in(text)
        if answer and not is_count:
            states[text] = event.state if event.is_sure or ticked else TIMED
        elif statuses.is_time(text) and (event.is_time or is_date(text)):
            states[text] = event.state if event.is_sure else TIMED
        elif said not in (None, UNKNOWN):
            states[text] = said
        elif is_named and said and answer is None and re.search(r"[^\W\d]", text):
            states[text] = event.state
        elif said and answer is None and not (is_count or re.search(r"\d", text)):
            # Such as a reason for a hold, or a mark that we do not know.
            states[text] = DOUBTFUL if event.state in CLOSING[1:] or len(text) == 1 else None
    # Times that every order has are planned ones.
    return {} if [*states.values()].count(TIMED) == len(texts) else states


def _marked_as_actual(table: Table, column: int) -> dict[str, str | None]:
    """Under "Start" and "Finish", Primavera puts an A after a time that has come to pass."""
    event = event_of(f"actual {table.header[column]}")
    texts = {*table.texts(column)} if event else ()
    return {x: event.state for x in texts if event and x.endswith(" A") and is_date(x)}


def _signatures(table: Table, column: int) -> dict[str, str | None]:
    """Where some orders have a name or a reason and others none, those may be closed."""
    states: dict[str, str | None] = {text: state_in(text) for text in {*table.texts(column)}}
    is_measured = any(re.match(r"\d", text) for text in states if states[text])
    if is_measured and not re.search("reason|grund|moti", plain(table.header[column])):
        return {}  # "Complete by" heads dates, and "Resolution" may be a printer's.
    answers = {x: shop_words.ANSWERS.get(words.folded(x.lower())) for x in states}
    states = {x: None if answers[x] is False else state for x, state in states.items()}
    if all(state == UNKNOWN for state in states.values()):
        return {}
    return {text: TIMED if state == UNKNOWN else state for text, state in states.items()}


def _mentions(table: Table, column: int) -> dict[str, str | None]:
    """Raise a doubt at a cell such as "Done" or "On hold, no drawing", under any header."""
    header = table.header[column]
    if re.fullmatch(shop_words.MATERIAL_STATUS, plain(header)):
        lacking = re.compile(statuses.LACKING, re.IGNORECASE).search
        return dict.fromkeys(filter(lacking, {*table.texts(column)}), DOUBTFUL)
    is_other = {*words_of(header)} & {*statuses.OF_OTHERS, *shop_words.KINDS}
    if is_other or not any(str(cell)[:1].isalpha() for cell in table.sample(column)):
        return {}
    texts = {*table.texts(column)}
    worded = (x for x in texts if x.rstrip("!.").replace(" ", "", 2).isalpha())
    found = {text for text in worded if plain(text) in CLOSED or plain(text) in statuses.BARS}
    stopped = filter(re.compile("(?i)cancel|hold|storn|annul|gesperrt").search, texts)
    found |= {x for x in stopped if state_in(x) in CLOSING or _STOPPED.match(x)}
    return dict.fromkeys(found, DOUBTFUL)


def _used_up(table: Table, used: dict[str, int], column: int) -> Iterator[tuple[int, str]]:
    """Yield the orders of which nothing is left to make."""
    cells = table.columns[column]
    whole = used.get("quantity", used.get("ordered"))
    if column == used.get("done") and whole is not None:
        pairs = zip(map(sizes_of, cells), map(sizes_of, table.columns[whole]))
        over = [bool(a and b) and all(x >= y > 0 for x, y in zip(a, b)) for a, b in pairs]
    elif column == used.get("progress"):
        over = [share >= 1 for share in shares_in(table, column)]
    elif column == used.get("open") or progress_role(table.header[column]) in ("open", "remaining"):
        over = [max(sizes_of(cell), default=1) <= 0 for cell in cells]
    else:
        return
    yield from ((row, "finished") for row, is_over in enumerate(over) if is_over)


def shares_in(table: Table, column: int) -> list[float]:
    """Read percentages as shares of 1. A workbook stores 50% as 0.5."""
    sizes = [min(sizes_of(cell), default=0) for cell in table.columns[column]]
    whole = 100 if max(sizes, default=0) > 1 or "%" in "".join(table.texts(column)) else 1
    return [size / whole for size in sizes]
