"""`SumPenalty`: the user's own cost of each job's end, tabulated."""

from collections.abc import Callable
from contextlib import suppress
from copy import copy
from itertools import chain, count
from time import perf_counter
from typing import Any

import numpy as np

from onemachine.problem.errors import FieldError, InputError, warn
from onemachine.problem.instance import Instance, integers
from onemachine.problem.integers import Integers, Jobs, Ticks
from onemachine.problem.numbers import MAX_VALUE, TOO_LARGE, Column, Ints, exact, to_column, to_user
from onemachine.problem.objectives import Objective
from onemachine.problem.terms import Terms

MOST_CELLS = 20_000_000
# Past the table, each penalty is tried at this many times, each twice as far off as the last.
FAR_TRIES = 8
# Before that, it is tried at every time: so many each, in all, and at least once it has begun to
# rise.
NEAR_TRIES, ALL_NEAR_TRIES, NEAR_RISEN = 20_000, 400_000, 1500
# So many calls are made whatever the time limit, if they are done in this time.
PATIENT_CALLS, PATIENT_SECONDS = 50_000, 0.5
# If a penalty still falls after the table has been extended this often, the table doubles instead.
SHORT_ROUNDS = 16


class OutOfTimeError(Exception):
    """The time limit came before the table was full."""


class SumPenalty(Objective):
    """Minimise the sum of the jobs' penalties. The machine may wait.

    Parameters
    ----------
    penalty
        ``penalty(job, end)`` for a job's index and its completion time in the user's units. It is
        called once for each job and each step of the instance's own decimal place, and its values
        are exact to six places.
    wait_until
        No penalty falls after this time. By default it is the last time at which one is seen to
        fall, and `Result.assumption` says so.
    """

    name, formula = "sum-penalty", "Σ f(job, C)"
    timed = False
    uses_due = False
    is_sum = True
    table: Ints  # Once bound.
    _is_late: Callable[[], bool] | None = None

    def __init__(
        self, penalty: Callable[[int, Any], float], wait_until: float | None = None
    ) -> None:
        if not callable(penalty):
            raise InputError("SumPenalty takes a function of (job, end)")
        if wait_until is not None and exact(wait_until) is None:
            raise InputError(f"wait_until must be a finite number, not {wait_until!r}")
        self.penalty, self.wait_until = penalty, wait_until
        self._bound: _Tabulated | None = None

    @property
    def waits(self) -> bool:
        return True

    def for_one_solve(self, is_late: Callable[[], bool] | None = None) -> "SumPenalty":
        """Only such a copy keeps its table: between two solves, the function may have changed."""
        own = self if self._is_late else copy(self)
        own._is_late = is_late or own._is_late or bool
        return own

    def bind(self, instance: Instance) -> "SumPenalty":
        own = self.for_one_solve()
        if own._bound is None or not own._bound.serves(instance):
            own._bound = _Tabulated(own, instance)
        return own._bound

    def scale(self, instance: Instance, time_scale: int | None = None) -> int:
        return self.bind(instance).scale(instance)

    def values(self, jobs: Any, ends: Any) -> Column:
        """Return the penalties of pairs of a job and an end."""
        found = [self.penalty(job, end) for job, end in zip(jobs, ends)]
        try:
            return to_column(
                "penalty", [int(x) if isinstance(x, bool | np.bool_) else x for x in found]
            )
        except FieldError as error:
            call = f"penalty({jobs[error.job]}, {ends[error.job]})"
            raise InputError(f"{call} gave {found[error.job]!r}: {error.cause}") from None

    def exact_value(self, instance: Instance, ticks: Ticks) -> tuple[Any, int]:
        ends = to_user(ticks.end[ticks.order], ticks.scale)
        column = self.values(ticks.order.tolist(), ends.tolist())
        return sum(column.digits.tolist()), 10**column.places


class _Tabulated(SumPenalty):
    """``table[job, end - start]``. Before a job's earliest end, it repeats the value there."""

    def __init__(self, source: SumPenalty, instance: Instance) -> None:
        super().__init__(source.penalty, source.wait_until)
        self._is_late, self._calls = source._is_late, 0
        self._patient_until = perf_counter() + PATIENT_SECONDS
        data = self._source = integers(instance)
        jobs, self._places = data.jobs, 0
        self._earliest, self.table = jobs.r + jobs.p, np.empty((jobs.n, 0), np.int64)
        until = data.last_due() if "due" in data.given else jobs.start
        if (given := exact(self.wait_until)) is not None:
            until = int(given * data.time_scale) + 1
        for round_ in count() if jobs.n else ():
            self._extend(data.waiting_until(until).horizon)
            if round_ >= SHORT_ROUNDS:
                with suppress(ArithmeticError, LookupError):  # The function may end there.
                    self._extend(jobs.start + 2 * self.table.shape[1])
            falls = np.flatnonzero((np.diff(self.table) < 0).any(axis=0))
            last = jobs.start + (int(falls[-1]) + 1 if len(falls) else 0)
            if given is None and last <= until:
                last = max(last, self._later_fall(data))
            if given is not None or last <= until:
                until = min(until, last)
                break
            until = last
        self._until = until
        # Jobs that cannot pause can make the horizon of an earlier time the later one.
        horizon = max(data.horizon, self.data(instance).horizon)
        if jobs.n and horizon >= jobs.start + self.table.shape[1]:
            self._extend(horizon)
        if np.abs(self.table).max(axis=1, initial=0).sum(dtype=float) > MAX_VALUE / 2:
            raise InputError(f"the penalties are {TOO_LARGE}")

    def _extend(self, horizon: int) -> None:
        data, (n, known) = self._source, self.table.shape
        if horizon < data.jobs.start + known:
            return
        if n * (horizon - data.jobs.start + 1) > MOST_CELLS:
            raise InputError(
                f"a SumPenalty for {n:,} jobs up to the time {data.time(horizon)} needs more than "
                f"the limit of {MOST_CELLS:,} values; {self._remedy()}"
            )
        ticks = np.arange(data.jobs.start + known, horizon + 1)
        rows = []
        for job, first in enumerate(self._earliest.tolist()):
            ends, at = np.unique(np.maximum(ticks, first), return_inverse=True)
            row = self.values([job] * len(ends), list(map(data.time, ends.tolist())))
            rows.append(row._replace(digits=row.digits[at]))
            self._count_calls(len(ends))
        peak = int(np.abs(self.table).max(initial=0))
        old = Column("penalty", self.table, self._places, peak)
        self._places = max(column.places for column in (old, *rows))
        self.table = np.hstack(
            (old.scaled(self._places), [row.scaled(self._places) for row in rows])
        )

    def _remedy(self) -> str:
        if self.wait_until is not None:
            return "use a coarser unit of time, or an earlier wait_until"
        return (
            "give wait_until, the time after which waiting need not be tried (a penalty that keeps "
            "falling, such as a daily tariff, needs it), or use a coarser unit of time"
        )

    def _count_calls(self, calls: int) -> None:
        self._calls += calls
        is_slow = self._calls > PATIENT_CALLS or perf_counter() > self._patient_until
        if is_slow and self._is_late and self._is_late():
            warn(
                f"the time limit ran out while the SumPenalty was being tabulated, after "
                f"{self._calls:,} calls, so there was no search for it; {self._remedy()}"
            )
            raise OutOfTimeError

    def _later_fall(self, data: Integers) -> int:
        """Return a time past the table at which a job costs less than before, or else the start."""
        n, size = self.table.shape
        near, unrisen = range(size, size + min(NEAR_TRIES, ALL_NEAR_TRIES // n)), []
        far = [size << k for k in range(1, FAR_TRIES + 1)]
        risen = (np.diff(self.table) > 0).any(axis=1) & (self.table[:, -1] > self.table.min(axis=1))
        for job, has_risen in enumerate(risen.tolist()):
            last = self.table[job, -1] / 10**self._places
            with suppress(ArithmeticError, LookupError, TypeError, ValueError):  # It may end there.
                for tick in chain(near[: max(size, NEAR_RISEN)] if has_risen else near, far):
                    value = self.penalty(job, data.time(data.jobs.start + tick))
                    if value < last - 1e-6:
                        return data.jobs.start + tick
                    has_risen |= value > last + 1e-6
                    self._count_calls(1)
                unrisen += [job] * bool(last > 0 and not has_risen)
        if unrisen:
            warn(
                f"the penalty of job {data.name(unrisen[0])} has not begun to rise by the time "
                f"{data.time(data.jobs.start + near.stop)}, and is taken never to fall after that; "
                "give wait_until to say when the last penalty falls"
            )
        return data.jobs.start

    def assumption(self, instance: Instance) -> str | None:
        if self.wait_until is not None or not len(instance):
            return None
        return f"no penalty falls after the time {self._source.time(self._until)}"

    def serves(self, instance: Instance) -> bool:
        data = integers(instance)
        return data.jobs.p is self._source.jobs.p and data.horizon <= self._source.horizon

    def bind(self, instance: Instance) -> SumPenalty:
        return self if self.serves(instance) else _Tabulated(self, instance)

    def data(self, instance: Instance) -> Integers:
        return integers(instance).waiting_until(self._until)

    def scale(self, instance: Instance, time_scale: int | None = None) -> int:
        return int(10**self._places)

    def value(self, jobs: Jobs, end: Ints) -> Any:
        return self.of_some(jobs, np.arange(jobs.n), end)

    def of_some(self, jobs: Jobs, some: Ints, end: Ints) -> Any:
        if (end - jobs.start >= self.table.shape[1]).any():  # A warm start may wait longer.
            column = self.values(some.tolist(), list(map(self._source.time, end[some].tolist())))
            return -(-sum(column.digits.tolist()) * 10**self._places // 10**column.places)
        return int(self.table[some, end[some] - jobs.start].sum())

    def trivial_bound(self, jobs: Jobs) -> Any:
        return int(self.table.min(axis=1).sum()) if jobs.n else 0

    def peak(self, jobs: Jobs, latest: int) -> int:
        return 2 * int(np.abs(self.table).max(axis=1, initial=0).sum())

    def terms(self, jobs: Jobs) -> Terms:
        return self.summand(jobs).settled()

    def summand(self, jobs: Jobs) -> Terms:
        least = self.table.min(axis=1)
        return Terms.none(jobs)._replace(table=self.table - least[:, None], fee=least)
