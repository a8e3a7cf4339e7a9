"""The inverse of 1|r_j|Lmax: maximise the least lateness over early schedules. O(n²).

Some best order is by rising d − p with one job moved to the front. Its value bounds the least Lmax
from below. Algorithm 4 of Lazarev, Pravdivets and Werner (2020).
"""

import numpy as np

from onemachine.compiled.jit import INFINITY, compiled, tick
from onemachine.control.run import Run
from onemachine.problem.integers import Jobs
from onemachine.problem.numbers import Ints


@compiled
def _best_first(jobs: Jobs, order: Ints, meter: Ints) -> tuple[int, int]:
    """Return the greatest least lateness, and the job to move to the front for it."""
    r, p, d = jobs.r, jobs.p, jobs.d
    best, best_first = -INFINITY, 0
    for first in order:
        time = r[first] + p[first]
        least = time - d[first]
        for job in order:
            if least <= best:
                break
            if job != first:
                time = max(time, r[job]) + p[job]
                least = min(least, time - d[job])
        if least > best:
            best, best_first = least, first
        if tick(meter, len(order)):
            break
    return best, best_first


def _solve(run: Run) -> tuple[int, Ints]:
    order = np.argsort(run.jobs.d - run.jobs.p, kind="stable")
    value, first = _best_first(run.jobs, order, run.meter)
    return value, np.append(first, order[order != first])


def run(run: Run) -> None:
    value, order = _solve(run)
    run.offer(order)
    if not run.stopped:
        run.prove(value)


def run_bound(run: Run) -> None:
    run.prove(_solve(run)[0])
