"""1|r_j, p_j=p|Σ w_j T_j by rounding the releases to a grid of step p. O(n³).

The rounded problem is an assignment, and its order is evaluated on the true data. Both roundings of
Gafarov and Werner (2018) move due dates with releases, so their values are no bounds.
"""

import numpy as np

from onemachine.compiled.jit import INFINITY
from onemachine.compiled.slots import assign_congruent, require_headroom
from onemachine.control.run import Run


def run(run: Run) -> None:
    jobs, p = run.jobs, int(run.jobs.p[0])
    require_headroom(run)
    run.require_patience(float(jobs.n) ** 3 / 10, "the assignment")
    shift = jobs.r % p
    if run.choice("variant", ("shifted", "nearest")) == "nearest":
        lift = (p - 1) // 2
        offset = min(np.unique(shift), key=lambda g: np.abs((shift - g + lift) % p - lift).sum())
        shift = (shift - offset + lift) % p - lift
    rounded = jobs._replace(r=jobs.r - shift, d=jobs.d - shift)
    cost, slot, _ = assign_congruent(rounded, rounded.r, run.meter)
    if cost < INFINITY:
        run.offer(np.argsort(slot))
        run.stats["rounded_value"] = run.to_user(cost)
