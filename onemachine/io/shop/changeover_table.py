"""Changeovers as they were given, and the arguments of an `Instance` that they make."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from onemachine.io.formats.grids import Table, as_name
from onemachine.io.questions import ask
from onemachine.io.shop.forbidden import FORBIDDEN, forbids
from onemachine.io.shop.side_tables import Fault, fault_at, gathered
from onemachine.io.text import counted, quoted
from onemachine.io.vocabulary import shop_words, words
from onemachine.problem.changeovers import ANY_OTHER, MAX_LABELS, entries_of, label
from onemachine.problem.errors import InputError
from onemachine.problem.precedences import ByIndex


@dataclass
class ChangeoverTable:
    """A table whose times are still raw cells.

    Attributes
    ----------
    entries
        Cells as ``{from: {to: cell}}``. The keys are indices of jobs if `size` is not None.
        A forbidden pair has FORBIDDEN, which is not among `cells`.
    size, height, is_stated
        The columns and rows of a matrix without labels, and whether it says that it is in job
        order.
    cells, labels
        Each distinct cell and label, with the place where it first stands.
    header
        What states the unit, if anything does.
    allowed
        The pairs that a column such as "Allowed" allows, with or without a time.
    doubtful
        The pairs whose marks may or may not forbid them, with their places.
    is_read
        Whether it comes from a file.
    """

    name: str
    header: str = "time"
    is_costs: bool = False
    size: int | None = None
    height: int = 0
    is_stated: bool = False
    entries: dict[Any, dict[Any, Any]] = field(default_factory=dict)
    cells: dict[Any, Fault] = field(default_factory=dict)
    labels: dict[str, Fault] = field(default_factory=dict)
    allowed: set[tuple[Any, Any]] = field(default_factory=set)
    doubtful: dict[tuple[Any, Any], Fault] = field(default_factory=dict)
    is_read: bool = False
    matrix: Table | None = None
    delimiter: str = ""
    notes: list[str] = field(default_factory=list)

    @property
    def argument(self) -> str:
        return "changeover_costs" if self.is_costs else "changeovers"

    def column(self) -> Table:
        """Return the distinct cells, as a table that gives each one's own place in a fault."""
        header, faults = "cost" if self.is_costs else self.header, [*self.cells.values()]
        return gathered(self.name, header, [*self.cells], faults, self.delimiter)

    def arguments(
        self, times: list[Any], keys: Sequence[str | None], loaded: str | None
    ) -> dict[str, Any]:
        """Return arguments of `Instance`, given the times of `cells` and each job's label."""
        self._ask_of_doubtful({*keys}, loaded)
        time = dict(zip(self.cells, times)) | {FORBIDDEN: FORBIDDEN}
        rows = {a: {b: time[x] for b, x in row.items()} for a, row in self.entries.items()}
        if self.size is not None:
            return self._in_job_order(rows, keys)
        named = {*rows}.union(*rows.values(), *self.allowed)
        idle = (a for a in rows if a not in keys and is_idle(a))
        if loaded is None and (loaded := next(idle, None)) is not None:
            self.notes.append(f"The first job takes the changeover from {quoted(loaded)}.")
        wild = {x for x in named - {*keys} if x and is_wildcard(x)}
        if None in keys and any(
            x is FORBIDDEN and wild & {a, b} for a in rows for b, x in rows[a].items()
        ):
            cause = "a wildcard forbids pairs, but does not hold for a job without a family"
            ask(f"{self.name}: {cause}; give each job one", "labels")
        own = [key for key in dict.fromkeys(keys) if key is not None] if wild else []
        refuse_many(self.name, len(own))
        for a, b in product(dict.fromkeys([*own, *filter(None, [loaded])]), own):
            if (
                a != b
                and b not in rows.get(a, ())
                and (x := self._by_wildcard(rows, a, b, wild)) is not None
            ):
                rows.setdefault(a, {})[b] = x
        # A replan may load any label, also one that the table does not name.
        spare: dict[Any, dict[Any, Any]] = {}
        for a, b in product(named - {*own, *wild, loaded} | {ANY_OTHER}, own):
            if (a in wild or b not in rows.get(a, ())) and (
                x := self._by_wildcard(rows, None if a in wild else a, b, wild, is_spare=True)
            ) is not None:
                spare.setdefault(a, {})[b] = x
        rows = {
            a: {b: x for b, x in row.items() if b not in wild}
            for a, row in rows.items()
            if a not in wild
        }
        rows |= {a: rows.get(a, {}) | spare[a] for a in sorted(spare)}
        pairs = _without_forbidden(rows)
        return {self.argument: rows, "loaded": loaded, "forbidden": pairs}

    def _ask_of_doubtful(self, used: set[Any], loaded: str | None) -> None:
        def is_used(key: Any) -> bool:
            return self.size is not None or key in used or is_wildcard(key)

        pairs = [(a, b) for a, b in self.doubtful if (is_used(a) or a == loaded) and is_used(b)]
        if pairs:
            more = f", like {counted(len(pairs) - 1, 'other pair')}" * bool(pairs[1:])
            doubt = (
                f"this pair may not be allowed{more}, but is read as allowed; write X as its "
                "entry if it is forbidden, or 0 if it takes no time"
            )
            ask(self.doubtful[pairs[0]](doubt), "dashes")

    def _by_wildcard(
        self,
        rows: dict[Any, dict[Any, Any]],
        a: Any,
        b: str,
        wild: set[str],
        is_spare: bool = False,
    ) -> Any:
        """An entry that names one of the two families comes before one that names neither.

        A pair that `is_spare` may do without a time, but not without knowing if it is forbidden.
        """
        is_allowed = (a, b) in self.allowed
        for pairs in ([*product([a], wild), *product(wild, [b])], [*product(wild, wild)]):
            found = {rows[x][y] for x, y in pairs if y in rows.get(x, ())}
            found -= {FORBIDDEN} if is_allowed else set()
            is_allowed = is_allowed or not self.allowed.isdisjoint(pairs)
            if len(found) > 1 or (is_allowed and FORBIDDEN in found):
                if is_spare and FORBIDDEN not in found:
                    return None
                what = "both allow and forbid the change"
                what = what if FORBIDDEN in found else "give different times"
                raise InputError(
                    f"{self.name}: two rows with a wildcard {what} from {quoted(a or ANY_OTHER)} "
                    f"to {quoted(b)}; give that pair a row of its own"
                )
            if found:
                return found.pop()
        return None

    def _in_job_order(
        self, rows: dict[Any, dict[Any, Any]], keys: Sequence[str | None]
    ) -> dict[str, Any]:
        """A first row or column beyond the jobs stands for the idle machine."""
        assert self.size is not None
        n, pairs = len(keys), _without_forbidden(rows)
        left = int(self.size == n + 1 and self.height == n + 1)
        top = int(self.height == n + 1 and self.size - left == n)
        matrix = [
            [rows.get(a, {}).get(b) for b in range(left, self.size)] for a in range(self.height)
        ]
        if left and any(rows.get(a, {}).get(0) for a in range(1, self.height)):
            ask(
                f"{self.name} has a row and a column more than there are jobs, so the first of "
                f"each is read as the idle machine; if it is a job, add that job",
                "labels",
            )
        elif top:
            self.notes.append(
                f"The first row of {self.name} holds the setups of a job that runs first."
            )
        if top and self.is_costs:
            raise InputError(f"{self.name} is not square; give a row and a column for each job")
        own = ByIndex(matrix[top:]) if self.is_stated else matrix[top:]
        found: dict[str, Any] = {self.argument: own}
        pairs = [(a - top, b - left) for a, b in pairs]
        if pairs and (
            not len({*keys} - {None}) == n == len(matrix) - top or min(map(min, pairs)) < 0
        ):
            raise InputError(
                f"{self.name} forbids pairs by their place in the job order, which takes two jobs "
                "with names of their own and no families; label its rows and columns"
            )
        found["forbidden"] = [(keys[a], keys[b]) for a, b in pairs]
        return found | ({"setup": matrix[0]} if top else {})

    def place_of(self, before: str, after: str) -> Fault:
        if (table := self.matrix) and after in (heads := list(map(as_name, table.header)))[1:]:
            for row in (row for row, text in enumerate(table.texts(0)) if text == before):
                return partial(table.fault, row, heads.index(after, 1))
        return fault_at(self.name)


def _without_forbidden(rows: dict[Any, dict[Any, Any]]) -> list[tuple[Any, Any]]:
    """Take the forbidden pairs out of the rows, and return them."""
    pairs = [(a, b) for a, row in rows.items() for b, x in row.items() if x is FORBIDDEN]
    for a, b in pairs:
        del rows[a][b]
    return pairs


def from_values(name: str, given: Any, is_costs: bool = False) -> ChangeoverTable:
    """Take any form that `Instance` takes, so that its numbers can follow the jobs' unit."""
    found = ChangeoverTable(name, is_costs=is_costs)
    if isinstance(given, Mapping) or hasattr(given, "columns"):
        entries = entries_of(given, found.argument)
        found.labels = {key: fault_at(name) for pair in entries for key in pair if key}
    else:
        rows = given.tolist() if isinstance(given, np.ndarray) else given
        lists = list | tuple | np.ndarray
        if not isinstance(rows, lists) or any(
            not isinstance(row, lists) or len(row) != len(rows) for row in rows
        ):
            raise InputError(f"{name} is not a file, a dict, a frame or a square matrix; give one")
        refuse_many(name, len(rows))
        found.size = found.height = len(rows)
        found.is_stated = isinstance(given, ByIndex)
        entries = {(a, b): x for a, row in enumerate(rows) for b, x in enumerate(row)}
    for (before, after), cell in entries.items():
        cell = cell.item() if isinstance(cell, np.generic) else cell
        if forbids(cell, before == after and not is_wildcard(str(before))):
            found.entries.setdefault(before, {})[after] = FORBIDDEN
        elif label(cell) is not None:
            cell = str(cell) if isinstance(cell, list | dict) else cell
            found.entries.setdefault(before, {})[after] = cell
            if cell not in found.cells:
                found.cells[cell] = fault_at(f"{name} from {before!r} to {after!r}")
    return found


def is_wildcard(text: str) -> bool:
    return _bare(text) in (*shop_words.WILDCARDS, "%", "allothers")


def is_idle(text: str) -> bool:
    return _bare(text) in (*shop_words.IDLE, "-")


def _bare(text: str) -> str:
    return re.sub(r"[ ()<>\[\]]", "", words.folded(text))


def refuse_many(name: str, count: int) -> None:
    if count > MAX_LABELS:
        raise InputError(
            f"{name} has more than the limit of {MAX_LABELS:,} labels; "
            "group the jobs into fewer families"
        )
