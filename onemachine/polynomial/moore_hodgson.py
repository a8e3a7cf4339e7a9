"""1||Σ U_j by the rule of Moore and Hodgson (1968). O(n log n).

Take the jobs by due date, and whenever one is late, give up the longest so far. With releases the
count is still a lower bound, and the order meets it if they do not bind.
"""

from onemachine.control.run import Run
from onemachine.heuristics.shedding import Queue, shed


def run(run: Run) -> None:
    jobs, queue = run.jobs, Queue.of(run.jobs)
    on_time = shed(queue.p, queue.d, -queue.p, False, run.meter) == 0
    run.offer(queue.order(on_time, jobs.n))
    # If the pass was stopped, it has shed only what the jobs so far force.
    run.prove(int(jobs.w[0]) * (jobs.n - int(on_time.sum())))
