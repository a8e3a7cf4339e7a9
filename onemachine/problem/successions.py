"""Forbidden successions: pairs of labels, and the table of them that algorithms read."""

from collections.abc import Collection, Iterable, Sequence
from difflib import get_close_matches
from typing import Any, NamedTuple

import numpy as np

from onemachine.problem.errors import LabelError
from onemachine.problem.numbers import Bools, Ints
from onemachine.problem.precedences import transitive_closure

Pair = tuple[str, str]
# A larger table is not searched for what its rows can reach.
MOST_ROWS = 1000


class StandingPairs(tuple[Pair, ...]):
    """Pairs of another instance or of a file, which may name labels that these jobs lack.

    `labels` are those that they served before.
    """

    labels: tuple[str | None, ...] = ()


class Forbidden(NamedTuple):
    """Job j may not run straight after job i if ``table[row[i], row[j]]``.

    The table's last row is for the machine's start.
    """

    table: Bools
    row: Ints

    def between(self, before: Any, after: Any) -> Bools:
        """Mark the forbidden pairs in arrays of jobs, which are broadcast."""
        return self.table[self.row[before], self.row[after]]

    @property
    def first(self) -> Bools:
        return self.table[-1, self.row]

    def among(self, jobs: Ints) -> Bools:
        """Return the matrix for these jobs, with a last row for the machine's start."""
        return self.table[np.ix_(np.append(self.row[jobs], -1), self.row[jobs])]

    def reach(self) -> Bools:
        """Mark the rows that can come anywhere after each, in a square table. O(k³) for k rows."""
        return transitive_closure(np.pad(~self.table, ((0, 0), (0, 1))))

    def along(self, order: Ints) -> Bools:
        """Mark the places of an order whose job may not follow the one before."""
        return self.table[np.append(-1, self.row[order])[:-1], self.row[order]]


def refuse_unknown(pairs: Iterable[Pair], known: Collection[str]) -> None:
    """A misspelt label would leave its pair allowed, unnoticed."""
    for pair in pairs:
        for text in (text for text in pair if text not in known):
            near = get_close_matches(text, known, n=1)
            remedy = f"write {near[0]!r}" if near else "spell it as the jobs do"
            raise LabelError(
                f"forbidden has the pair {pair!r}, but no job has the label {text!r} (its family "
                f"or, without families, its name); {remedy}, or leave the pair out",
                text,
                field="forbidden",
            )


def make_forbidden(
    pairs: Sequence[Pair], keys: Sequence[str | None], loaded: str | None
) -> Forbidden | None:
    """Return the table, or None if no order has such a pair. `keys` holds each job's label."""
    if not pairs:
        return None
    index: dict[str | None, int] = {}
    codes = np.array([[index.setdefault(x, len(index)) for x in pair] for pair in pairs])
    other = len(index)  # For all labels that no pair names.
    table = np.zeros((other + 1, other + 1), bool)
    table[codes[:, 0], codes[:, 1]] = True
    used, row, size = np.unique(
        [index.get(key, other) for key in keys], return_inverse=True, return_counts=True
    )
    first, table = table[index.get(loaded, other), used], table[np.ix_(used, used)]
    table &= ~np.diag(size == 1)  # No job follows itself.
    if not (table.any() or first.any()):
        return None
    # Labels with the same rows and columns share one, which keeps the kinds of job few.
    features = np.packbits(np.column_stack((table, table.T, first)), axis=1)
    _, one, kind = np.unique(features, axis=0, return_index=True, return_inverse=True)
    return Forbidden(np.vstack((table[np.ix_(one, one)], first[one])), kind.reshape(-1)[row])
