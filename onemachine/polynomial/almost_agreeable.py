"""1|r_j, p_j=p|Σ w_j T_j where all jobs but one are agreeable. O(n⁹).

Fix the odd job at each start in turn, and run Baptiste's program on the others around it (Gafarov
and Werner 2018).
"""

import numpy as np

from onemachine.compiled.jit import INFINITY
from onemachine.control.conditions import odd_job
from onemachine.control.run import Run
from onemachine.dp.baptiste import Program, by_due_date


def run(run: Run) -> None:
    odd, program, numbering = (
        odd_job(run.jobs),
        Program(run, solves_per_time=True),
        by_due_date(run),
    )
    assert odd is not None
    others, cost, times = numbering[numbering != odd], program.tardiness(), program.times
    for start, own in zip(times[:-1].tolist(), cost[odd].tolist()):
        if own >= (INFINITY if run.value is None else run.value):
            break
        if start >= run.jobs.r[odd]:
            around = np.where(np.abs(times - start) < program.p, INFINITY, cost)
            value, starts = program.solve(others, around)
            if run.stopped:
                return
            if value < INFINITY:
                run.offer(np.append(others, odd)[np.argsort(np.append(starts, start))])
    run.prove_optimal()
