"""1|prec|max φ_j(C_j) by Lawler's rule (1973). O(n²).

Of the jobs that no other must follow, the one that costs least at the very end goes there.
"""

import numpy as np

from onemachine.control.run import Run
from onemachine.problem.objectives import MaxPenalty


def run(run: Run) -> None:
    jobs, goal = run.jobs, run.objective
    before, after = jobs.arcs[np.argsort(jobs.arcs[:, 1])].T
    first = np.searchsorted(after, np.arange(jobs.n + 1))
    followers, order, end = np.bincount(before, minlength=jobs.n), [], jobs.horizon
    for _ in range(jobs.n):
        if run.stopped:
            return
        free = np.flatnonzero(followers == 0)
        if isinstance(goal, MaxPenalty):
            job = min(free.tolist(), key=lambda job: goal.at(job, end))
        else:
            job = int(free[np.argmin(jobs.w[free] * np.maximum(end - jobs.d[free], 0))])
        order.append(job)
        np.subtract.at(followers, np.append(before[first[job] : first[job + 1]], job), 1)
        end -= int(jobs.p[job])
    run.prove(run.offer(order[::-1]))
