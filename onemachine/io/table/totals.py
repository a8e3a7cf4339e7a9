"""Rows that sum up the others, and are no jobs.

A label alone does not make one, as a job may be called "Total overhaul"; nor does a sum alone,
as a job may be as long as all the others. It takes both, or a row that cannot be a job.
"""

import math
import statistics
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any

from onemachine.io.formats.grids import Table, is_blank, text_of
from onemachine.io.notation.numerals import sizes_of
from onemachine.io.text import quoted
from onemachine.io.vocabulary.words import STATISTICS, TOTALS, folded, is_total, plain, words_of

FIGURES: dict[str, Callable[[list[float]], float]] = {
    "sum": math.fsum,
    "mean": statistics.fmean,
    "median": statistics.median,
    "max": max,
    "min": min,
    "count": len,
}
NUMERIC = ("release", "due", "tail", "weight", "rank", "quantity")
# A subtotal under an unknown label is looked for in this many rows.
FIRST_ROWS = 2000


def _figure_in(label: str) -> str | None:
    """Return the figure that a label speaks of, at its beginning or its end."""
    parts = words_of(label[:200])
    for word in (plain(label), *parts[:1], *parts[-1:], plain(label)[-2:] * (not label.isascii())):
        if word in TOTALS or word in STATISTICS:
            return str(STATISTICS.get(word, "sum"))
    return None


class _Search:
    def __init__(self, table: Table, used: dict[str, int]) -> None:
        self.table, self.used = table, used
        unseen = table.metadata.hidden if table.metadata else ()
        self.hidden = {
            k for k, line in enumerate(table.lines if unseen else ()) if line - 1 in unseen
        }
        self.names = table.texts(used["name"]) if "name" in used else None
        self.others = [used[field] for field in NUMERIC if field in used]
        self.found: dict[int, None] = {}
        self._sizes: dict[Any, tuple[float, ...]] = {}

    def size(self, job: int, column: int) -> tuple[float, ...]:
        cell = self.table.columns[column][job]
        if isinstance(cell, list | tuple | dict):
            return ()
        if cell not in self._sizes:
            self._sizes[cell] = sizes_of(cell)
        return self._sizes[cell]

    def suspects(self) -> list[int]:
        """Return the rows with a telling label or without a name, and the last."""
        n = len(self.table.lines)
        first = self.table.columns[0] if self.used.get("name") != 0 else ()
        jobs = {n - 1}
        for cells in (self.names or (), first if self.table.delimiter else map(text_of, first)):
            texts = cells if isinstance(cells, list) else list(cells)
            # Bytes are tested for digits ten times as fast as text.
            if not (joined := "".join(texts)).encode(errors="replace").isdigit():
                joined = joined.lower() if joined.isascii() else folded(joined)
                joined = joined.replace("-", "").replace(" ", "")
                if any(word in joined for word in (*TOTALS, *STATISTICS)):
                    telling = {text for text in set(texts) if _figure_in(text)}
                    jobs.update(job for job, text in enumerate(texts) if text in telling)
        if self.names and not all(self.names):
            unnamed = [job for job, name in enumerate(self.names) if not name]
            jobs.update(unnamed if 2 * len(unnamed) <= n + 1 else ())
        return sorted({*jobs, *self._running_sums()})

    def _running_sums(self) -> Iterator[int]:
        """Yield the rows that have a word for a name, and are as long as all those above."""
        total, column = 0.0, self.used["processing"]
        for job, name in enumerate((self.names or [])[:FIRST_ROWS]):
            size = min(self.size(job, column), default=0)
            if job > 1 and math.isclose(size, total) and sum(map(str.isalpha, name)) > 3:
                yield job
            total += size

    def label(self, job: int) -> str:
        """Return the row's name, or else a cell that calls it a total."""
        name = self.names[job] if self.names else ""
        if _figure_in(name) or (name and not name[0].isdigit() and self.is_whole(job)):
            return name
        for k, cells in enumerate(self.table.columns[: 1 if name else None]):
            # Further to the right, "min" is a unit.
            figure = _figure_in(cells[job]) if isinstance(cells[job], str) else None
            if figure and (k == 0 or figure == "sum"):
                return text_of(cells[job])
        return name

    def is_whole(self, job: int) -> bool:
        columns = (self.used["processing"], *self.others)
        return not any(is_blank(self.table.columns[k][job]) for k in columns)

    def groups(self, job: int) -> Iterator[Iterator[int]]:
        """Yield the rows that this one could sum up, nearest first: its own part, or all."""
        last = next(reversed(self.found), -1)
        for begin in dict.fromkeys((last, -1)):
            for skipped in ((), self.hidden) if self.hidden else ((),):
                rows = range(job - 1, begin, -1)
                yield (k for k in rows if k not in self.found and k not in skipped)
        if job == 0:  # A total may head its table.
            yield iter(range(1, len(self.table.lines)))

    def summed(self, job: int, figure: str) -> list[int]:
        """Return the rows of whose lengths this row's is the figure."""
        column = self.used["processing"]
        limit = max(self.size(job, column), default=0) * 1.01
        for rows in self.groups(job) if limit > 0 else ():
            group, total = [], 0.0
            for row in rows:
                group.append(row)
                total += min(self.size(row, column), default=0)
                if figure == "sum" and total > limit:
                    break
            else:
                if group and self.agrees(job, column, group, figure):
                    return group
        return []

    def agrees(self, job: int, column: int, group: Sequence[int], figure: str) -> bool:
        """Allow for figures that are shown rounded, but not for a whole unit too much."""
        sizes = [size for row in group if (size := self.size(row, column))]
        for mark, shown in enumerate(self.size(job, column) if sizes else ()):
            values = [size[mark] for size in sizes]
            rounded = figure == "mean" or any(x % 1 for x in values)
            slack = min(0.5, abs(shown) / (20 if figure == "mean" else 200)) if rounded else 0
            with suppress(ArithmeticError, ValueError):
                if abs(FIGURES[figure](values) - shown) <= slack:
                    return True
        return False

    def rest_agrees(self, job: int, group: Sequence[int], *figures: str) -> bool:
        """Whether each other number of the row is missing, or is one of these figures."""
        return all(
            is_blank(self.table.columns[k][job])
            or any(self.agrees(job, k, group, figure) for figure in figures)
            for k in self.others
        )

    def verdict(self, job: int) -> bool | None:
        """Return True for a row that is no job, False for one in doubt, and None for a job."""
        label, lines = self.label(job), self.table.lines
        figure = _figure_in(label)
        if figure is None:
            return self._unlabelled(job, label)
        group = self.summed(job, figure)
        agreed = bool(group) and self.rest_agrees(job, group, figure)
        lengthless = is_blank(self.table.columns[self.used["processing"]][job])
        if not is_total(label):
            if lengthless or figure != "sum":
                bare = lengthless and self.rest_agrees(job, [])
                return bare or (agreed and job - 1 in self.found) or None
            part = bool(group) and self._names_part(label, group)
            return part or (bool(self.others) if agreed and (group[1:] or self.found) else None)
        closing = all(is_total(self.label(k)) for k in range(job + 1, min(job + 9, len(lines))))
        apart = job > 0 and lines[job] > lines[job - 1] + 1
        # "Total" or "Max" could be a job's name; "Subtotal" hardly.
        telling = figure == "sum" and plain(label) not in TOTALS[:2]
        if lengthless or (closing and (job - 1 in self.found or (apart and figure == "sum"))):
            return True
        if figure != "sum":
            sure = agreed and len(group) > 1 and (figure == "mean" or apart)
            return sure if closing else (agreed and job - 1 in self.found) or None
        if group and (telling or self.found or (len(group) > 1 and (closing or agreed))):
            return True
        return (closing or telling) and not self.is_whole(job)

    def _names_part(self, label: str, group: Sequence[int]) -> bool:
        """Whether a label such as "Lathe total" repeats a value that all of its rows have."""
        rest = "".join(x for x in words_of(label) if not is_total(x))
        cells = ({plain(cells[job]) for job in group} for cells in self.table.columns)
        return {rest} in cells or plain(label).startswith(("subtotal", "zwischensumme"))

    def _unlabelled(self, job: int, name: str) -> bool | None:
        if self.names is None and self.table.delimiter and not self.table.top:
            return None  # Bare numbers, as in the benchmark formats.
        nameless, follows = self.names is not None and not name, job - 1 in self.found
        group = self.summed(job, "sum")
        if len(group) < (1 if nameless and self.found else 2):
            if nameless and len(group := self.summed(job, "mean")) > 1:
                return follows if self.rest_agrees(job, group, "mean") else None
            return False if follows or (nameless and not self.is_whole(job)) else None
        agreed = self.rest_agrees(job, group, "sum")
        if nameless:
            return agreed or self.rest_agrees(job, group, *FIGURES)
        if self.names is None and not self.is_whole(job):
            return agreed
        is_word = self.names is None or (sum(map(str.isalpha, name)) > 3 and not name[-1].isdigit())
        return False if agreed and self.others and is_word else None


def total_rows(table: Table, used: dict[str, int]) -> set[int]:
    """Return the rows that are totals, subtotals or averages, and ask about those that may be."""
    if not table.lines or "processing" not in used:
        return set()
    search, doubtful = _Search(table, used), []
    for job in search.suspects():
        if verdict := search.verdict(job):
            search.found[job] = None
        elif verdict is not None:
            doubtful.append(job)
    labelled = [job for job in search.found if is_total(search.label(job))]
    if labelled:
        labels = dict.fromkeys(quoted(search.label(job)) for job in labelled)
        table.notes.append(f"Left out {table.rows(labelled)}: {', '.join(list(labels)[:6])}.")
    if others := search.found.keys() - labelled:
        table.notes.append(f"Left out {table.rows(others)}, as a total of other rows.")
    if doubtful:
        table.ask(
            f"what may be a total or an average in {table.rows(doubtful)} is read as a job; "
            "if it is none, remove it",
            "totals",
        )
    return set(search.found)
