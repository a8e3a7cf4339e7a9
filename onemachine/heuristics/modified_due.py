"""1||Σ T_j by the rule of modified due dates (Baker and Bertrand, 1982). O(n log n).

At time t, run the job with the least max(d, t + p): the shortest of those that can no longer be
early, or the first due of the others.
"""

from heapq import heappop, heappush

import numpy as np

from onemachine.control.run import Run


def offer_modified_due_order(run: Run) -> None:
    """Offer the rule's order, unless the run is stopped first."""
    jobs, order = run.jobs, []
    p, d, time = jobs.p.tolist(), jobs.d.tolist(), int(jobs.r[0])
    by_slack, by_due = np.argsort(jobs.p - jobs.d).tolist(), np.lexsort((-jobs.p, -jobs.d)).tolist()
    pressing: list[tuple[int, int]] = []
    waiting = [True] * jobs.n
    for _ in range(jobs.n):
        if run.stopped:
            return
        while by_slack and d[by_slack[-1]] <= time + p[by_slack[-1]]:
            if waiting[job := by_slack.pop()]:
                heappush(pressing, (p[job], job))
                waiting[job] = False
        while by_due and not waiting[by_due[-1]]:
            by_due.pop()
        is_pressing = pressing and (not by_due or time + pressing[0][0] <= d[by_due[-1]])
        job = heappop(pressing)[1] if is_pressing else by_due.pop()
        waiting[job], time = False, time + p[job]
        order.append(job)
    run.offer(order)
