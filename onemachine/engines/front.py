"""The (Cmax, Lmax) front, by any engine for both. Exponential.

Each point takes two solves: for the least makespan among schedules less late than the last point,
and for the least lateness at that makespan.
"""

from collections.abc import Callable
from typing import Any

from onemachine.control.fronts import FrontRun
from onemachine.control.run import Run, StoppedError
from onemachine.problem.objectives import LatenessWithin, Makespan, MaxLateness, Objective


def run(run: FrontRun, engine: Callable[[Run], None]) -> None:
    def solved(objective: Objective, warm: Run, floor: Any = None) -> Run:
        child = run.child(objective)
        child.hint = warm.hint
        if warm.order is not None:
            child.offer(warm.order)
        if floor is not None:
            child.prove(floor)
        try:
            engine(child)
        finally:
            if child.order is not None:
                run.offer(child.order)
        run.stats["solves"] = run.stats.get("solves", 0) + 1
        if not child.closed:
            raise StoppedError
        return child

    least, limit, floor = solved(MaxLateness(), run), None, None
    while not least.infeasible:
        shortest = solved(Makespan(limit), least, floor)
        lateness = solved(LatenessWithin(shortest.value), shortest, least.value).value
        if lateness == least.value:
            break
        limit, floor = lateness - 1, shortest.value + 1
    run.complete = True
