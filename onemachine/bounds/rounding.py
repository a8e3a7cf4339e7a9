"""Bounds for 1|r_j, p_j=p|Σ w_j T_j from releases rounded down to a grid of step p.

Due dates stay, so every schedule stays feasible, and the rest is an assignment. The plain bound
uses the grid through zero, in O(n³). The strong one tries each release's grid, and charges a job
that starts too early as if it started at its release.
"""

import numpy as np

from onemachine.compiled.jit import INFINITY
from onemachine.compiled.slots import assign_congruent, require_headroom
from onemachine.control.run import Run


def run(run: Run) -> None:
    jobs, strong = run.jobs, run.choice("variant", ("strong", "plain")) == "strong"
    offsets = np.unique(jobs.r % jobs.p) if strong else np.zeros(1, np.int64)
    require_headroom(run)
    run.require_patience(len(offsets) * float(jobs.n) ** 3 / 10, "the assignments", "lagrangian")
    for offset in offsets.tolist():
        rounded = jobs.r - (jobs.r - int(offset)) % jobs.p
        cost = assign_congruent(
            jobs if strong else jobs._replace(r=rounded), rounded, run.meter
        ).cost
        if cost == INFINITY:
            return
        run.prove(cost)
