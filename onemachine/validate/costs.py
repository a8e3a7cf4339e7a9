"""The objectives as the two oracles state them: a cost for each job, and how costs combine."""

from functools import cache
from typing import Any

import numpy as np

from onemachine.control.run import Run
from onemachine.problem.numbers import Bools, Ints
from onemachine.problem.objectives import Makespan, MaxPenalty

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
    "worst-min-lateness": (np.minimum, lambda w, late, end, setup: late),
    "worst-makespan": (np.maximum, lambda w, late, end, setup: end),
    "worst-total-completion": (np.add, lambda w, late, end, setup: end),
    "worst-late-jobs": (np.add, lambda w, late, end, setup: 1 * (late > 0)),
}


class Costs:
    """The costs of a run's jobs, for arrays of them. `combine` is a NumPy ufunc."""

    def __init__(self, run: Run) -> None:
        self._run, goal = run, run.objective
        self.combine, self._formula = FAMILIES[goal.family]
        self._limit = goal.max_lateness if isinstance(goal, Makespan) else None
        self._penalty = (
            np.frompyfunc(cache(goal.at), 2, 1) if isinstance(goal, MaxPenalty) else None
        )

    def of(self, job: Ints, end: Ints, setup: Ints) -> Any:
        if self._penalty is not None:
            return self._penalty(job, end)
        return self._formula(self._run.jobs.w[job], end - self._run.jobs.d[job], end, setup)

    def allows(self, job: Ints, end: Ints) -> Bools:
        """Mark the ends that keep a limit on lateness, if there is one."""
        if self._limit is None:
            return np.ones(end.shape, bool)
        within, undated = end - self._run.jobs.d[job] <= self._limit, self._run.data.undated
        return within if undated is None else within | undated[job]
