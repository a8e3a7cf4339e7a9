"""1|r_j, prec|(Cmax, Lmax) on CP-SAT: the reference front. Two solves for each point.

The first finds the least makespan among schedules less late than the last point; the second, the
least lateness at that makespan.
"""

from contextlib import suppress

from onemachine.control.fronts import FrontRun
from onemachine.control.run import Run, StoppedError
from onemachine.models.cp_sat.builder import Builder
from onemachine.models.cp_sat.solving import optimise
from onemachine.problem.objectives import Makespan, MaxLateness, Objective


def run_front(run: FrontRun) -> None:
    limit = None
    with suppress(StoppedError):
        while True:
            shortest = _solve(run, Makespan(limit), run)
            if shortest.infeasible:
                run.complete = True
                return
            limit = _solve(run, MaxLateness(), shortest, shortest.value).value - 1


def _solve(run: FrontRun, objective: Objective, warm: Run, makespan: int | None = None) -> Run:
    """Solve to the end, from the best order of `warm` if it counts, and offer the answer."""
    child = run.child(objective)
    child.stats = run.stats
    if warm.order is not None and child.admits(warm.order):
        child.offer(warm.order)
    builder = Builder(child)
    if makespan is not None:
        builder.set_deadlines([makespan] * run.jobs.n)
    optimise(child, builder)
    if child.order is not None:
        run.offer(child.order)
    if not child.closed:
        raise StoppedError
    return child
