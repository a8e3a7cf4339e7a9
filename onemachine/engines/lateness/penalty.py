"""1|r_j, prec|max φ_j(C_j) for non-decreasing penalties. Exponential.

A level of the penalty gives each job a deadline, and the lateness engine decides those.
"""

from bisect import bisect_right
from functools import lru_cache
from typing import Any

import numpy as np

from onemachine.bounds.preemptive import tight_windows
from onemachine.compiled.windows import unnumbered
from onemachine.control.run import Run, StoppedError
from onemachine.engines.lateness.attempt import Outcome
from onemachine.engines.lateness.levels import Levels, LevelSearch
from onemachine.heuristics.schrage import ed_order
from onemachine.problem.errors import InputError
from onemachine.problem.numbers import Ints
from onemachine.problem.objectives import MaxPenalty

FALLS = "a penalty falls as its job ends later; MaxPenalty needs it not to"


def run(run: Run) -> None:
    jobs, tight = run.jobs, tight_windows(run)
    run.offer(unnumbered(ed_order(tight.r, tight.p, tight.d), run.data.topological))
    run.prove(run.objective.trivial_bound(jobs))
    if isinstance(run.objective, MaxPenalty):
        _PenaltySearch(run, _Penalties(run, run.objective)).minimise()
        if run.bound > run.value:
            raise InputError(FALLS)
        return
    horizon, weight = jobs.horizon, np.maximum(jobs.w, 1)
    levels = Levels(lambda level: np.where(jobs.w > 0, jobs.d + level // weight, horizon))
    LevelSearch(run, levels).minimise()


class _PenaltySearch(LevelSearch):
    def probe(self, level: Any) -> Outcome:
        outcome = super().probe(level)
        if outcome is Outcome.FEASIBLE and self.run.value > level:
            raise InputError(FALLS)
        return outcome


class _Penalties(Levels):
    """The values of a user's function, which may be any numbers, as levels."""

    def __init__(self, run: Run, penalty: MaxPenalty) -> None:
        super().__init__(lru_cache(8)(self._deadlines))
        self.run, self.at, self.horizon = run, penalty.at, run.jobs.horizon
        self.earliest = (run.jobs.r + run.jobs.p).tolist()

    def _deadlines(self, level: Any) -> Ints:
        deadlines = []
        for job, first in enumerate(self.earliest):
            if self.run.stopped:
                raise StoppedError
            ends = range(first, self.horizon + 1)
            count = bisect_right(ends, level, key=lambda end: self.at(job, end))
            deadlines.append(first + count - 1)
        return np.array(deadlines, np.int64)

    def above(self, level: Any) -> Any:
        ends = enumerate(self.deadlines(level).tolist())
        values = [self.at(job, end + 1) for job, end in ends if end < self.horizon]
        if not values:
            raise InputError(FALLS)
        return min(values)

    def between(self, low: Any, high: Any) -> Any:
        """Take the median of the jobs' middle values: it halves the range of half the jobs."""
        ranges = enumerate(zip(self.deadlines(low).tolist(), self.deadlines(high).tolist()))
        middles = (self.at(job, (a + b + 1) // 2) for job, (a, b) in ranges if a < b)
        inside = sorted(value for value in middles if low <= value < high)
        return inside[len(inside) // 2] if inside else low
