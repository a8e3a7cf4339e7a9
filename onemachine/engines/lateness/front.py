"""1|r_j, prec, Lmax ≤ y|Cmax and the (Cmax, Lmax) front, by the lateness engine. Exponential.

Both limits are deadlines. Each point of the front takes two searches: for the least makespan among
schedules less late than the last point, and for the least lateness at that makespan.
"""

import numpy as np

from onemachine.bounds.preemptive import tight_windows
from onemachine.compiled.windows import unnumbered
from onemachine.control.fronts import FrontRun
from onemachine.control.run import Run
from onemachine.engines.lateness import hybrid
from onemachine.engines.lateness.attempt import Outcome
from onemachine.engines.lateness.levels import Levels, LevelSearch
from onemachine.heuristics.schrage import ed_order
from onemachine.problem.numbers import Ints
from onemachine.problem.objectives import Makespan, MaxLateness
from onemachine.problem.schedule import early_ends


def run_makespan(run: Run) -> None:
    assert isinstance(run.objective, Makespan)
    jobs, limit, tight = run.jobs, run.objective.max_lateness, tight_windows(run)
    # A machine that never waits by choice ends first.
    busy = unnumbered(ed_order(tight.r, tight.p, tight.d), run.data.topological)
    run.prove(early_ends(jobs, busy).max())
    if limit is None or run.admits(busy):
        run.offer(busy)
        return
    search = LevelSearch(run, Levels(lambda makespan: np.minimum(jobs.d + limit, makespan)))
    if run.best is None and search.settle(jobs.horizon) is Outcome.INFEASIBLE:
        run.infeasible = True
    elif run.best is not None:
        search.minimise()


class _LatenessWithin(MaxLateness):
    """Maximum lateness among the schedules that end by `makespan`."""

    def __init__(self, makespan: int) -> None:
        self.makespan = makespan

    def violation(self, jobs: object, order: Ints, end: Ints) -> str | None:
        return "it ends too late" if end.max() > self.makespan else None


def run_front(run: FrontRun) -> None:
    least = run.child(MaxLateness())
    hybrid.run(least)
    assert least.order is not None
    run.offer(least.order)
    limit, floor = None, None
    while not run.stopped:
        shortest = run.child(Makespan(limit))
        shortest.offer(least.order)
        if floor is not None:
            shortest.prove(floor)
        run_makespan(shortest)
        lateness = _least_lateness(run, shortest, least.bound)
        if lateness == least.value and not run.stopped:
            run.complete = True
            return
        limit, floor = lateness - 1, shortest.value + 1


def _least_lateness(run: FrontRun, shortest: Run, floor: int) -> int:
    makespan, due = shortest.value, run.jobs.d
    child = run.child(_LatenessWithin(makespan))
    assert shortest.order is not None
    child.offer(shortest.order)
    child.prove(floor)
    LevelSearch(child, Levels(lambda level: np.minimum(due + level, makespan))).minimise()
    assert child.order is not None
    run.stats["solves"] = run.stats.get("solves", 0) + 2
    return int(run.offer(child.order))
