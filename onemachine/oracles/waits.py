"""Every end of every job, for the oracles where waiting can pay. O(horizon) for each job placed.

A row holds, for each time, the least cost at which some jobs can have ended by then.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from onemachine.control.run import Run
from onemachine.oracles.costs import Costs
from onemachine.oracles.rules import NOTHING, Timing
from onemachine.problem.blends import Blend
from onemachine.problem.errors import NotApplicableError
from onemachine.problem.numbers import Bools, Ints
from onemachine.problem.sum_penalty import SumPenalty

# A few seconds of work. An oracle that needs more says so at once.
MOST_CELLS = 3 * 10**8
MOST_TIMES = 10**6
FEW_TIMES = 10**4
MOST_JOBS_FOR_CORNERS = 8
BYTES_PER_CELL = 50


class EndCosts(NamedTuple):
    """``each[before, job, t]`` for a job that ends at time number t; `closing[t]` for the last.

    The other two are as in `Costs`.
    """

    each: NDArray[Any]
    closing: NDArray[Any]
    allowed: Bools
    optional: Bools
    if_rejected: NDArray[Any]

    @property
    def never(self) -> Any:
        """The cost of what cannot be done."""
        return math.inf if self.each.dtype == object else np.iinfo(np.int64).max


def _corners(run: Run) -> Ints | None:
    """Return the ends that some best schedule keeps to, if costs bend only at due dates.

    Jobs that run back to back can slide, at no loss, until one meets its release or its due date.
    """
    jobs, goal = run.jobs, run.objective
    parts = [part for part, _ in goal.parts] if isinstance(goal, Blend) else [goal]
    tabulated = any(isinstance(part, SumPenalty) for part in parts)
    if run.data.in_force or tabulated or jobs.n > MOST_JOBS_FOR_CORNERS:
        return None
    sums = np.array([0])
    for length in jobs.p:
        sums = np.union1d(sums, sums + length)
    times = np.add.outer(np.concatenate(([jobs.start], jobs.r, jobs.d)), np.append(sums, -sums))
    return np.unique(times[(times >= jobs.start) & (times <= run.data.horizon)])


class Ends:
    """The times up to a run's horizon, and at which of them each job can end.

    `steps` rows will be computed in all, and `rows` held at once. With `corners`, a long horizon
    is thinned to the times that the run's own objective can need.
    """

    def __init__(self, run: Run, steps: float, rows: float, corners: bool = True) -> None:
        n, size = run.jobs.n, run.data.horizon - run.jobs.start + 1
        few = _corners(run) if corners and size > FEW_TIMES else None
        size = size if few is None else len(few)
        if size > MOST_TIMES or steps * size > MOST_CELLS:
            raise NotApplicableError(
                f"trying {size:,} ends for each of {n} jobs is too much work; "
                "use method 'hybrid' or 'cp-sat'"
            )
        run.require_memory(BYTES_PER_CELL * (rows + n * (n + 1)) * size, "the table of all ends")
        timing = Timing(run.instance, run.data)
        self.times = run.jobs.start + np.arange(size) if few is None else few
        self._setups, zero = timing.setups, np.zeros(size, np.int64)
        self.possible, self._lags = np.zeros((n, size), bool), timing.lags
        self._starts, self._run = np.zeros((n, size), np.int64), run
        # The last time at which the job before may end; -1 if there is none.
        self._free = np.empty((n + 1, n, size), np.int64)
        for job in range(n):
            end, fits = timing.ends(self.times, zero, zero + job)
            own, fits = (
                (end, fits) if few is None else timing.ends(few - run.jobs.p[job], zero, zero + job)
            )
            self.possible[job] = np.isin(self.times, own[fits])
            if len(self._lags):
                at = np.searchsorted(self.times, end[within := end <= self.times[-1]])
                self._starts[job, at] = timing.starts(self.times, zero, zero + job)[within]
            for setup in np.unique(timing.setups[:, job]):
                soonest = timing.ends(self.times, zero + setup, zero + job)[0] if setup else end
                last = np.searchsorted(soonest, self.times, "right") - 1
                self._free[timing.setups[:, job] == setup, job] = last
        self._free[timing.forbidden] = -1

    def end_costs(self, costs: Costs) -> EndCosts:
        job = np.arange(len(self.possible))[:, None]
        each = costs.of(job, self.times, self._setups[:, :, None])
        each = each + costs.links[:, :, None] if costs.links.any() else each
        allowed = self.possible & costs.allows(job, self.times + 0 * job)
        closing = costs.closed(0 * self.times, self.times)
        each = np.broadcast_to(each, self._free.shape)
        return EndCosts(each, closing, allowed, costs.optional, costs.if_rejected)

    def empty(self, end_costs: EndCosts, rows: int = 1) -> NDArray[Any]:
        return np.zeros((rows, len(self.times)), end_costs.each.dtype)

    def step(self, end_costs: EndCosts, rows: NDArray[Any], before: Any, job: Any) -> NDArray[Any]:
        """Add one job to each row."""
        free = self._free[before, job]
        so_far = rows[np.arange(len(rows))[:, None], free]
        fits = end_costs.allowed[job] & (free >= 0) & (so_far != end_costs.never)
        exactly = np.where(fits, so_far + end_costs.each[before, job], end_costs.never)
        return np.minimum.accumulate(exactly, axis=1)

    def totals(self, end_costs: EndCosts, rows: NDArray[Any]) -> NDArray[Any]:
        """Return the values of rows that hold all jobs."""
        return np.where(rows != end_costs.never, rows + end_costs.closing, end_costs.never)

    def best_ends(self, end_costs: EndCosts, order: list[int]) -> tuple[Any, Ints]:
        """Return the least cost of an order without its lags, and its ends in input order."""
        pairs, rows = list(zip([NOTHING, *order], order)), [self.empty(end_costs)]
        for before, job in pairs:
            rows.append(self.step(end_costs, rows[-1], [before], [job]))
        totals, ends = self.totals(end_costs, rows[-1]), np.full(len(self.possible), self.times[0])
        by = totals.argmin()
        for (before, job), (row,) in zip(pairs[::-1], rows[::-1]):
            ends[job], by = self.back(row, by, before, job)
        return totals.min(), ends

    def best_below(
        self, end_costs: EndCosts, order: list[int], ceiling: Any
    ) -> tuple[Any, Ints] | None:
        """Like `best_ends`, with the lags. None if the cost is not below the ceiling.

        Where a lag is broken, its first job either ends by some time, or holds the second up.
        """
        found, stack = None, [end_costs.allowed]
        lags = self._lags[np.isin(self._lags[:, 1], order)]
        while stack and not self._run.stopped:
            cost, ends = self.best_ends(end_costs._replace(allowed=(allowed := stack.pop())), order)
            if cost >= ceiling:
                continue
            for a, b, lag in lags:
                if (last := self._starts[b, ends[b] - self.times[0]] - lag) < ends[a]:
                    time, sooner, later = (last + ends[a] - 1) // 2, allowed.copy(), allowed.copy()
                    sooner[a] &= self.times <= time
                    later[a] &= self.times > time
                    later[b] &= self._starts[b] > time + lag
                    stack += [sooner, later]
                    break
            else:
                ceiling, found = cost, (cost, ends)
        return found

    def back(self, row: NDArray[Any], by: Any, before: int, job: int) -> tuple[int, Any]:
        """Return the end behind an entry of a row, and the entry that it came from."""
        at = (row == row[by]).argmax()
        return self.times[at], self._free[before, job, at]
