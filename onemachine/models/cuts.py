"""A user's own rows for the time-indexed LP: read, checked, and kept in a pool.

Each row in the LP is one more multiplier for column generation, so the LP holds only those of the
pool that matter. The others enter once a solution violates them.
"""

from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from onemachine.models.program import Program
from onemachine.problem.errors import InputError
from onemachine.problem.numbers import Bools, Floats, Ints, to_user

FORM = "({(job, start): coefficient}, upper limit)"
# A row whose largest coefficient is 1 is violated by more than this, or not at all.
VIOLATION = 1e-6
# With more slack than this, such a row leaves the LP. Tighter ones would soon be back.
SLACK = 0.3
# A start in floats is this near to a step of time.
NEAR = 1e-3


class Cuts(NamedTuple):
    """The rows ``matrix @ x <= limit`` on the jobs' arcs. No coefficient is larger than 1."""

    matrix: Any
    limit: Floats

    def renumbered(self, place: Ints, size: int) -> Any:
        """Return the matrix with each arc's column at its `place` among so many."""
        entries = self.matrix.data, place[self.matrix.indices], self.matrix.indptr
        return csr_array(entries, (len(self.limit), size))

    def added_to(self, program: Program, arcs: Any = slice(None)) -> Program:
        """Return a program with these rows last. Its variables "x" are those of `arcs`."""
        program, entries = program.extended(), self.matrix[:, arcs].tocoo()
        rows = program.rows("cut", (np.arange(len(self.limit)),), -np.inf, self.limit)
        program.add(rows[entries.row], program.numbers["x"][entries.col], entries.data)
        return program


class Pool:
    """Every row that a user has returned, over the columns of these sorted jobs and starts."""

    def __init__(self, job: Ints, start: Ints, n: int, time_scale: int) -> None:
        self._job, self._start, self._n, self._scale = job, start, n, time_scale
        self._times, rank = np.unique(start, return_inverse=True)
        self._codes = job * len(self._times) + rank
        self._rows: dict[tuple[bytes, bytes, float], tuple[Ints, Floats, float]] = {}
        self._all = Cuts(csr_array((0, len(job))), np.empty(0))
        self._held: Ints = np.empty(0, np.int64)

    @property
    def held(self) -> Cuts | None:
        """The rows that are in the LP."""
        rows = self._held
        return Cuts(self._all.matrix[rows], self._all.limit[rows]) if len(rows) else None

    def is_violated(self, x: Floats) -> bool:
        """Whether a solution of the LP violates one of the other rows."""
        return bool((np.delete(self._excess(x), self._held) > VIOLATION).any())

    def exchange(self, x: Floats, may_leave: bool) -> Bools:
        """Append the most violated rows to those held, and mark which of the old ones stay."""
        excess = self._excess(x)
        stays = (excess[self._held] > -SLACK) | (not may_leave)
        excess[self._held] = 0
        worst = np.argsort(-excess, kind="stable")[: self._n]
        self._held = np.append(self._held[stays], worst[excess[worst] > VIOLATION])
        return stays

    def _excess(self, x: Floats) -> Floats:
        return self._all.matrix @ x[: len(self._job)] - self._all.limit

    def add(self, rows: Any) -> None:
        """Take what the user's function returned."""
        if rows is not None and (isinstance(rows, str | Mapping) or not isinstance(rows, Iterable)):
            raise InputError(f"cuts returned a {type(rows).__name__}; return a list of rows {FORM}")
        for number, row in enumerate(() if rows is None else rows):
            try:
                columns, values, limit = read = self._read(row)
            except InputError as error:
                raise InputError(f"cuts, row {number}: {error}") from None
            self._rows.setdefault((columns.tobytes(), values.tobytes(), limit), read)
        if len(self._rows) > len(self._all.limit):
            every, factors, limits = zip(*self._rows.values())
            first = np.cumsum([0, *map(len, every)])
            entries = np.concatenate(factors), np.concatenate(every), first
            self._all = Cuts(csr_array(entries, (len(limits), len(self._job))), np.array(limits))

    def _read(self, row: Any) -> tuple[Ints, Floats, float]:
        if not (isinstance(row, tuple | list) and len(row) == 2 and isinstance(row[0], Mapping)):
            raise InputError(f"this is no pair {FORM}")
        terms, limit = row
        numbers = _finite([*terms.values(), limit])
        columns = self._columns(list(terms))
        # A power of two changes no digit.
        size = np.abs(numbers[:-1]).max(initial=0) or abs(numbers[-1]) or 1
        numbers /= 2.0 ** np.ceil(np.log2(size))
        # The columns add up to n, so a limit beyond that says no more.
        return columns, numbers[:-1], float(numbers[-1].clip(-self._n - 1, self._n + 1))

    def _columns(self, keys: list[Any]) -> Ints:
        if not keys:
            return np.empty(0, np.int64)
        try:
            job, start = (np.array(x) for x in zip(*keys, strict=True))
            is_plain = job.dtype.kind in "iu" and start.dtype.kind in "iuf"
        except (TypeError, ValueError):
            is_plain = False
        if not is_plain or job.ndim + start.ndim > 2:
            odd = next((key for key in keys if not _is_key(key)), keys[0])
            raise InputError(f"the key {odd!r} is no pair of a job's index and a start time")
        ticks = start if self._scale == 1 else start * float(self._scale)
        whole = np.rint(ticks) if ticks.dtype.kind == "f" else ticks
        rank = np.searchsorted(self._times, whole).clip(max=len(self._times) - 1)
        codes = job.clip(0, self._n).astype(np.int64) * len(self._times) + rank
        columns = np.searchsorted(self._codes, codes).clip(max=len(self._codes) - 1)
        exists = (self._job[columns] == job) & (abs(self._start[columns] - ticks) < NEAR)
        if not exists.all():
            raise InputError(self._missing(*keys[exists.argmin()]))
        return columns

    def _missing(self, job: int, start: Any) -> str:
        if not 0 <= job < self._n:
            return f"there is no job {job}; jobs count from 0 to {self._n - 1}"
        own = to_user(self._start[self._job == job], self._scale)
        return (
            f"there is no column ({job}, {start}); job {job} has {len(own):,} starts from {own[0]} "
            f"to {own[-1]}. Use those of time_indexed_highs, with the same starts and horizon"
        )


def _is_key(key: Any) -> bool:
    is_pair = isinstance(key, tuple) and len(key) == 2
    return is_pair and isinstance(key[0], Integral) and isinstance(key[1], Integral | float)


def _finite(values: list[Any]) -> Floats:
    if all(issubclass(kind, Real | np.bool_) for kind in set(map(type, values))):
        numbers = np.array(values, float)
        if np.isfinite(numbers).all():
            return numbers
    odd = next(x for x in values if not isinstance(x, Real | np.bool_) or not np.isfinite(float(x)))
    raise InputError(f"the coefficients and the limit must be finite numbers, not {odd!r}")
