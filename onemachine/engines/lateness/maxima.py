"""1|r_j, prec|max φ_j(C_j) for non-decreasing penalties. Exponential.

A level of the penalty gives each job a deadline, and the lateness engine decides those.
"""

from bisect import bisect_left, bisect_right
from functools import lru_cache
from typing import Any

import numpy as np

from onemachine.bounds.preemptive import tight_windows
from onemachine.compiled.windows import unnumbered
from onemachine.control.run import Run, StoppedError
from onemachine.engines.lateness.attempt import Outcome
from onemachine.engines.lateness.levels import Levels, LevelSearch
from onemachine.engines.loop import Steps
from onemachine.heuristics.schrage import ed_order
from onemachine.problem.errors import InputError
from onemachine.problem.numbers import Ints
from onemachine.problem.objectives import Makespan, MaxLateness, MaxPenalty, MaxWeightedTardiness
from onemachine.problem.rules import NEVER

FALLS = "a penalty falls as its job ends later; MaxPenalty needs it not to"


def run(run: Run) -> None:
    if run.best is None:
        tight = tight_windows(run)
        run.offer(unnumbered(ed_order(tight.r, tight.p, tight.d), run.data.topological))
    level_search(run).minimise()


def run_bound(run: Run) -> None:
    level_search(run).raise_bound()


def level_search(run: Run) -> LevelSearch:
    """Return the search over the levels of the run's objective, which must be a maximum."""
    run.prove(run.objective.trivial_bound(run.jobs))
    search = _PenaltySearch if isinstance(run.objective, MaxPenalty) else LevelSearch
    return search(run, levels_of(run))


def levels_of(run: Run) -> Levels:
    goal, d, w = run.objective, run.jobs.d, run.jobs.w
    if isinstance(goal, MaxPenalty):
        return _Penalties(run, goal)
    never = np.full_like(d, NEVER)
    dated = np.ones(len(d), bool) if run.data.undated is None else ~run.data.undated
    if isinstance(goal, MaxLateness):
        return Levels(
            lambda level: np.where(dated, d + level, never).clip(max=NEVER),
            lambda j, end: end - d[j],
        )
    if isinstance(goal, Makespan):
        due = never if goal.max_lateness is None else np.where(dated, d + goal.max_lateness, never)
        return Levels(lambda level: np.minimum(due, level), lambda j, end: end)
    if isinstance(goal, MaxWeightedTardiness):
        return Levels(
            lambda level: np.where(
                dated & (w > 0), (d + level // w.clip(1)).clip(max=NEVER), never
            ),
            lambda j, end: w[j] * np.maximum(end - d[j], 0),
        )
    return Levels(lambda level: never)


class _PenaltySearch(LevelSearch):
    def steps(self) -> Steps:
        yield from super().steps()
        if self.run.best is not None and self.run.bound > self.run.value:
            raise InputError(FALLS)

    def probe(self, level: Any) -> Outcome:
        outcome = super().probe(level)
        if outcome is Outcome.FEASIBLE and self.is_exact and self.run.value > level:
            raise InputError(FALLS)
        return outcome


class _Penalties(Levels):
    """The values of a user's function, which may be any numbers, as levels."""

    def __init__(self, run: Run, penalty: MaxPenalty) -> None:
        super().__init__(lru_cache(8)(self._deadlines))
        self.run, self.at, self.horizon = run, penalty.at, run.data.horizon
        self.earliest = (run.jobs.r + run.jobs.p).tolist()

    def _deadlines(self, level: Any, bisect: Any = bisect_right) -> Ints:
        deadlines = []
        for job, first in enumerate(self.earliest):
            if self.run.stopped:
                raise StoppedError
            ends = range(first, self.horizon + 1)
            count = bisect(ends, level, key=lambda end: self.at(job, end))
            deadlines.append(first + count - 1)
        return np.array(deadlines, np.int64)

    def under(self, level: Any) -> Ints:
        return self._deadlines(level, bisect_left)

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
