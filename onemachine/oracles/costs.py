"""The objectives as the oracles state them: a cost for each job, and how costs combine."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from onemachine.control.run import Run
from onemachine.oracles.rules import NOTHING, cost_rule, tabulated
from onemachine.problem.blends import Blend
from onemachine.problem.integers import Jobs
from onemachine.problem.numbers import Bools, Ints
from onemachine.problem.objectives import Makespan, MaxPenalty, Objective, WeightedCompletion
from onemachine.problem.sum_penalty import SumPenalty

ACTIVE_ONLY = ("worst-makespan", "worst-total-completion", "worst-late-jobs")

# Each cost is a function of a job's weight, lateness, end and setup.
FAMILIES: dict[str, tuple[Any, Any]] = {
    "max-lateness": (np.maximum, lambda w, late, end, setup: late),
    "makespan": (np.maximum, lambda w, late, end, setup: end),
    "max-weighted-tardiness": (np.maximum, lambda w, late, end, setup: w * late.clip(0)),
    "max-penalty": (np.maximum, None),
    "weighted-tardiness": (np.add, lambda w, late, end, setup: w * late.clip(0)),
    "weighted-late-jobs": (np.add, lambda w, late, end, setup: w * (late > 0)),
    "total-setup": (np.add, lambda w, late, end, setup: setup),
    "changeover-cost": (np.add, lambda w, late, end, setup: 0 * end),
    "rejection-cost": (np.add, lambda w, late, end, setup: 0 * end),
    "worst-min-lateness": (np.minimum, lambda w, late, end, setup: late),
    "worst-makespan": (np.maximum, lambda w, late, end, setup: end),
    "worst-total-completion": (np.add, lambda w, late, end, setup: end),
    "worst-late-jobs": (np.add, lambda w, late, end, setup: 1 * (late > 0)),
}


# The maximum over no job.
NO_VALUE = -(2**62)
Formula = Callable[[Ints, Ints, Ints], Any]


class Costs:
    """The costs of a run's jobs, for arrays of them. `combine` is a NumPy ufunc.

    Attributes
    ----------
    links
        ``links[before, job]`` is what a changeover adds.
    optional, if_rejected
        Marks the jobs that need not run, and what each then adds.
    """

    def __init__(self, run: Run) -> None:
        self._run, goal = run, run.objective
        self.combine: Any = FAMILIES[goal.family][0] if goal.family in FAMILIES else np.add
        self._limit = goal.max_lateness if isinstance(goal, Makespan) else None
        self._per_makespan = self._constant = 0
        data, n = run.data, run.jobs.n
        self.links, self.if_rejected = np.zeros((n + 1, n), np.int64), np.zeros(n, np.int64)
        self.optional = np.zeros(n, bool)
        for part, times in goal.parts if isinstance(goal, Blend) else [(goal, 1)]:
            if part.name == "changeover-cost":
                self.links += times * tabulated(cost_rule(run.instance), n)
            if part.name == "rejection-cost" and data.rejection is not None and not data.keeps_all:
                self.optional = data.rejection >= 0
                self.if_rejected += times * data.rejection
            if isinstance(part, WeightedCompletion):  # Its share of the offset.
                self.if_rejected -= times * min(run.jobs.start, 0) * part.view(run.jobs).w
        self.of = self._blend(goal) if isinstance(goal, Blend) else self._formula(goal, run.jobs)

    def _formula(self, goal: Objective, jobs: Jobs) -> Formula:
        """Return the cost as a function of a job, its end and its setup."""
        if isinstance(goal, MaxPenalty):
            penalty = np.frompyfunc(cache(goal.at), 2, 1)
            return lambda job, end, setup: penalty(job, end)
        if isinstance(goal, SumPenalty):
            return lambda job, end, setup: goal.table[job, end - jobs.start]
        if goal.family == "earliness-tardiness":
            data = self._run.data
            early = np.where(
                False if data.undated is None else data.undated, 0, data.earliness_weights()
            )
            return lambda job, end, setup: np.maximum(
                early[job] * (jobs.d[job] - end), jobs.w[job] * (end - jobs.d[job])
            )
        if goal.family == "max-lateness" and (undated := self._run.data.undated) is not None:
            return lambda job, end, setup: np.where(undated[job], NO_VALUE, end - jobs.d[job])
        formula = FAMILIES[goal.family][1]
        return lambda job, end, setup: formula(jobs.w[job], end - jobs.d[job], end, setup)

    def _blend(self, blend: Blend) -> Formula:
        parts = []
        for goal, times in blend.parts:
            jobs = goal.view(self._run.jobs)
            self._constant += times * goal.offset(jobs)
            if isinstance(goal, Makespan):
                self._per_makespan += times
            else:
                parts.append((times, self._formula(goal, jobs)))
        return lambda job, end, setup: sum((k * of(job, end, setup) for k, of in parts), 0 * end)

    def closed(self, cost: Any, makespan: Any) -> Any:
        """Return the values of whole schedules, from their jobs' combined costs."""
        if not isinstance(self._run.objective, Blend):
            return cost
        return cost + self._per_makespan * makespan + self._constant

    def values(self, orders: Ints, ends: Ints, setups: Ints) -> Any:
        """Return the value of each row of the same jobs, with their ends and setups by position."""
        costs = self.of(orders, ends, setups)
        if self.links.any():
            costs = costs + self.links[np.insert(orders[:, :-1], 0, NOTHING, axis=1), orders]
        total = self.closed(self.combine.reduce(costs, axis=1), ends[:, -1])
        return total + self.without(orders[0]) if orders.shape[1] < len(self.optional) else total

    def without(self, jobs: Any) -> Any:
        """Return what the rejection of all but these jobs costs."""
        return np.delete(self.if_rejected, jobs).sum()

    def of_none(self) -> Any:
        """Return the value if no job runs."""
        if self.combine is np.maximum:
            least = {"makespan": self._run.jobs.start, "max-weighted-tardiness": 0}
            return least.get(self._run.objective.family, NO_VALUE)
        return self.closed(self.if_rejected.sum(), np.int64(self._run.jobs.start))

    def allows(self, job: Ints, end: Ints) -> Bools:
        """Mark the ends that keep a limit on lateness, if there is one."""
        if self._limit is None:
            return np.ones(end.shape, bool)
        within, undated = end - self._run.jobs.d[job] <= self._limit, self._run.data.undated
        return within if undated is None else within | undated[job]
