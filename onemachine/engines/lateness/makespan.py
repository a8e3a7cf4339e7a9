"""1|r_j, prec, Lmax ≤ y|Cmax by the lateness engine: both limits are deadlines. Exponential."""

from onemachine.bounds.preemptive import tight_windows
from onemachine.compiled.windows import unnumbered
from onemachine.control.run import Run
from onemachine.engines.lateness.maxima import level_search
from onemachine.heuristics.schrage import ed_order
from onemachine.problem.schedule import early_ends


def run(run: Run) -> None:
    tight = tight_windows(run)
    # A machine that never waits by choice ends first.
    busy = unnumbered(ed_order(tight.r, tight.p, tight.d), run.data.topological)
    run.prove(early_ends(run.jobs, busy).max())
    if run.admits(busy):
        run.offer(busy)
    else:
        level_search(run).minimise()
