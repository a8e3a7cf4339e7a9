"""1|d̄_j|Σ C_j by Smith's backward rule (1956). O(n log n).

Of the jobs whose deadlines let them end last, the longest does. The same holds with weights if no
job is both longer and heavier than another. With time reversed, a deadline is a release, and the
rule is Schrage's.
"""

import numpy as np

from onemachine.control.run import Run
from onemachine.heuristics.schrage import first_order


def run(run: Run) -> None:
    r, p, _, w = run.jobs.rpdw
    since_end = np.maximum(r[0] + p.sum() - run.data.work.latest, 0)
    # The rule leaves a gap only if no job may end at that time, and then nothing fits.
    if run.admits(order := first_order(since_end, p, w)[::-1]):
        run.offer(order)
    run.prove_optimal()
