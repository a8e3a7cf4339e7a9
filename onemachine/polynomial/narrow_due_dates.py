"""1|r_j, p_j=p|Σ w_j T_j with d_max − d_min ≤ p and r_max ≤ d_max. O(n⁶).

Fix the first start a that may be late, and the next start b. The jobs before a are on time and
those from b on run without a break, so the rest is an assignment. This replaces the method of
Gafarov and Werner (2018), which is not exact.
"""

import numpy as np

from onemachine.compiled.jit import INFINITY
from onemachine.compiled.slots import assign, require_headroom
from onemachine.control.run import Run
from onemachine.problem.start_times import theta


def run(run: Run) -> None:
    jobs, grid = run.jobs, theta(run.jobs)
    require_headroom(run)
    run.require_memory(32 * grid.size, "the set of start times")
    run.require_patience(grid.size * jobs.n**3, "the enumeration of assignments")
    p, due, releases = int(jobs.p[0]), int(jobs.d.min()), np.unique(jobs.r)
    steps = p * np.arange(jobs.n)
    starts = np.append(grid.points(), max(due, releases[-1]) + p)
    for a in starts[starts > due - p].tolist():
        for b in (a + p, *releases[releases > a + p]):
            slots = np.concatenate((min(a, due) - p - steps, [a], b + steps))
            slots = slots[slots >= releases[0]]
            cost, slot, _ = assign(jobs, jobs.r, slots, run.meter)
            if run.stopped:
                return
            run.stats["assignments"] = run.stats.get("assignments", 0) + 1
            if cost < (INFINITY if run.value is None else run.value):
                run.offer(np.argsort(slots[slot]))
    run.prove_optimal()
