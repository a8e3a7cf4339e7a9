"""Precedences from a column that names each job's predecessors, with any lags."""

import json
import re
from collections import ChainMap
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

from onemachine.io.formats.grids import Table, is_blank, text_of
from onemachine.io.questions import ask
from onemachine.io.text import listed, quoted
from onemachine.io.vocabulary.headers import meaning, ranked_meaning
from onemachine.io.vocabulary.words import NOTHING, NUMBER_WORDS, plain
from onemachine.problem.errors import InputError

Index = Mapping[str, int | None]


class Arc(NamedTuple):
    """A precedence between two jobs, with the cell of its lag and the place of that."""

    before: int
    after: int
    lag: Any
    fault: Callable[[str], InputError]


class Unmet(NamedTuple):
    """A job's link to one that the table lacks, or a link with a lag to a finished one."""

    before: str
    after: str
    has_lag: bool
    doubt: InputError

    def ask(self) -> None:
        ask(self.doubt, "lags" if self.has_lag else "predecessors")


def precedences_in(
    table: Table,
    used: dict[str, int],
    kept: Sequence[int],
    strict: bool = True,
    closed: Mapping[int, str] = {},
    summaries: Mapping[int, list[int]] = {},
) -> tuple[list[Arc], list[Unmet]]:
    """Return the arcs among the `kept` rows, also those that lead through rows left out.

    `closed` gives rows' states. A link of one of the `summaries` holds for each task under it.
    Unless `strict`, there are no questions.
    """
    column, place = used["predecessors"], {row: job for job, row in enumerate(kept)}
    index, texts = _index(table, used.get("name"), kept), table.texts(column)

    labels = table.texts(used["name"]) if "name" in used else list(map(str, table.lines))
    unmet: list[Unmet] = []

    def has_lag(row: int, own: str | None) -> bool:
        cell = own or ("lag" in used and text_of(table.columns[used["lag"]][row]))
        return bool(re.search("[1-9]", cell or ""))

    def before(row: int, is_own: bool) -> list[tuple[int, str | None]]:
        cell = table.columns[column][row]
        names = _names_in(cell if isinstance(cell, list | tuple) else texts[row], index)
        named = [_with_lag(x, index) for x in names if x in index or x not in ("0", "0.0")]
        for name in (name for name, _ in named if is_own and index.get(name) is None):
            if name in index and strict:
                cause = f"several jobs are named {quoted(name)}; give each predecessor's own name"
                raise table.fault(row, column, cause)
            name, *own = re.split(r" *(?:FS *)?\+ *(?=\d)", name, maxsplit=1)
            is_lagged = has_lag(row, "".join(own))
            doubt = f"no job is named {quoted(name)}, so it is taken to be finished; if it is not, "
            doubt += "add it or correct the name"
            doubt += "; make what is left of its lag this job's release" * is_lagged
            unmet.append(Unmet(name, labels[row], is_lagged, table.fault(row, column, doubt)))
        for name, lag in (pair for pair in named if strict and is_own and pair[1] in index):
            doubt = f"{quoted(lag)} is read as a lag after {quoted(name)}; if it is a job, write ;"
            if "FS" not in texts[row]:
                ask(table.fault(row, column, doubt), "lags")
        rows = [(found, lag) for name, lag in named if (found := index.get(name)) is not None]
        return [(task, lag) for found, lag in rows for task in summaries.get(found) or [found]]

    above: dict[int, list[int]] = {}
    for summary, tasks in summaries.items():
        for task in tasks:
            above.setdefault(task, []).append(summary)
        if not tasks and before(summary, False):
            ask(table.fault(summary, column, "a summary row is no job; give its tasks the link"))

    arcs, held = [], set[int]()
    for job, row in enumerate(kept):
        rows = [pair for own in (row, *above.get(row, ())) for pair in before(own, True)]
        passed = set()
        direct = len(rows)
        is_linked = rows or (unmet and unmet[-1].after == labels[row])
        if strict and not is_linked and has_lag(row, None):
            doubt = "this job has no predecessor; a lag goes in the row of the job that waits"
            ask(table.fault(row, used["lag"], doubt), "lags")
        for k, (other, lag) in enumerate(rows):
            if other in place:
                at = used["lag"] if lag is None and "lag" in used else column
                cell = lag if at == column else table.columns[at][row]
                arcs.append(
                    Arc(
                        place[other],
                        job,
                        cell if k < direct else None,
                        partial(table.fault, row, at),
                    )
                )
            elif other not in passed:
                passed.add(other)
                rows += before(other, False)
        for other, lag in (pair for pair in rows[:direct] if closed.get(pair[0]) == "finished"):
            if other not in place and has_lag(row, lag):
                doubt = "the lag after a finished job is dropped; make its end this job's release"
                unmet.append(
                    Unmet(labels[other], labels[row], True, table.fault(row, column, doubt))
                )
        # A release can stand for work that is done elsewhere.
        if "release" not in used or is_blank(table.columns[used["release"]][row]):
            held |= {other for other in passed if closed.get(other, "held") == "held"}
    if held:
        table.ask(
            f"no job waits for {listed(quoted(labels[row]) for row in sorted(held))}, left out "
            "though unfinished and named as a predecessor; give the job that waits a release date",
            "predecessors",
        )
    return arcs, unmet


def _with_lag(text: str, index: Index) -> tuple[str, str | None]:
    """Split "Primer+4h", unless a job has that name. "FS", finish to start, may come between."""
    if text not in index and (match := re.fullmatch(r"(.*?\S) *\+ *(-? *[\d.][^+]*)", text)):
        for name in (match[1], match[1].removesuffix("FS").rstrip()):
            if name in index:
                return name, match[2]
    return text, None


def _index(table: Table, name: int | None, kept: Sequence[int]) -> Index:
    """Find a row by its name, or failing that by an id. None stands for a name that repeats."""
    n = len(table.lines)
    numbers = [str(k + 1) for k in range(n)]
    ids = [
        table.texts(k)
        for k, text in enumerate(table.header)
        if k != name and (meaning(text) == "name" or plain(text) in NUMBER_WORDS or text == "#")
    ]
    own = numbers if name is None else [a or b for a, b in zip(table.texts(name), numbers)]
    vague = name is not None and ranked_meaning(table.header[name])[1] > 0
    # Where the jobs have no names, a column of ids says more than their places do.
    labellings = [*ids, own] if name is None else [own, *ids, *[numbers] * vague]
    maps: list[dict[str, int | None]] = []
    for labels in labellings:
        for rows in (kept, range(n)) if len(kept) < n else (kept,):
            maps.append(found := {})
            for row in (row for row in rows if labels[row]):
                found[labels[row]] = None if labels[row] in found else row
    return dict(ChainMap(*maps))


def _names_in(cell: Any, index: Mapping[str, object]) -> list[str]:
    if isinstance(cell, list | tuple):
        return [text_of(item) for item in cell]
    text = str(cell)
    if text in index:
        return [text]
    if text.lower() in (*NOTHING, "na", "[]"):
        return []
    if text.startswith("["):
        with suppress(ValueError, RecursionError):
            return [text_of(item) for item in json.loads(text)]
    parts = [part.strip() for part in re.split(r"[;|\n]" if ";" in text else r"[,|\n]", text)]
    words = [word for part in parts for word in ([part] if part in index else part.split())]
    words = [word if word in index else word.removesuffix(".0") for word in words]
    return words if all(word in index for word in words) else [part for part in parts if part]
