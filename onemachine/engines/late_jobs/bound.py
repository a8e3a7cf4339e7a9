"""A bound on 1|r_j|Σ w_j U_j: jobs may be interrupted, and cost only for the part that is late.

The lengths that can be on time form a polymatroid, with a limit for each interval from a release to
a due date. So it is best to serve the jobs in Smith's order, each with all the room that is left.
O(n·K²) for K releases and due dates; with many jobs, windows are widened to fewer of them.
"""

import math

import numpy as np

from onemachine.control.run import Run
from onemachine.engines.tuning import TUNING
from onemachine.heuristics.ratios import ratio_order

# Binary places to which each job's cost is rounded down.
PLACES = 32


def bound_by_parts(run: Run) -> None:
    r, p, d, w = run.jobs.rpdw
    able = r + p <= d
    intervals = min(2 * TUNING.most_cells // len(p), run.settings.memory_limit / r.itemsize)
    most = math.isqrt(int(intervals)) + 1
    releases, dues = np.unique(r), np.unique(d)
    releases = releases[:: len(releases) // most + 1]
    dues = dues[:: -(len(dues) // most + 1)][::-1]
    room = dues - releases[:, None]
    rows, columns = np.searchsorted(releases, r, "right"), np.searchsorted(dues, d)
    order, total = ratio_order(p, w), int(w[~able].sum()) << PLACES
    for job in order[(able & (p > 0))[order]].tolist():
        around, length = room[: rows[job], columns[job] :], int(p[job])
        if served := min(length, int(around.min())):
            around -= served
        total += (int(w[job]) * (length - served) << PLACES) // length
        if run.stopped:  # The cost of the jobs so far is a bound too.
            break
    run.prove(-(-total >> PLACES))
