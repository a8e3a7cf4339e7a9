"""1|r_j, pmtn|Lmax: always run the most urgent released job, interrupting any other. O(n log n).

Its optimum is the greatest min r + Σp − max d over all sets of jobs (Carlier 1982), so one set
shows the bound.
"""

import numpy as np

from onemachine.compiled.arrays import argsort, empty, indices, take
from onemachine.compiled.heap import ITEM, KEY, new_heap, pop, push
from onemachine.compiled.jit import INFINITY, compiled, leaf
from onemachine.compiled.windows import Windows, numbered, tightened, unnumbered
from onemachine.control.run import Run
from onemachine.problem.numbers import Ints


@leaf
def preempt(jobs: Windows, by_release: Ints, heap: Ints, left: Ints) -> tuple[int, int]:
    """Return the preemptive optimum, and the due date of a job that attains it."""
    r, p, d, n = jobs.r, jobs.p, jobs.d, len(jobs.p)
    time, worst, due, waiting = -INFINITY, -INFINITY, 0, 0
    for place in range(n):
        job = by_release[place]
        time, left[job] = r[job], p[job]
        waiting = push(heap, waiting, d[job], job)
        until = r[by_release[place + 1]] if place + 1 < n else INFINITY
        while waiting:
            job = heap[0, ITEM]
            if time + left[job] > until:
                left[job] -= until - time
                break
            time += left[job]
            if time - heap[0, KEY] > worst:
                worst, due = time - heap[0, KEY], heap[0, KEY]
            waiting = pop(heap, waiting)
    return worst, due


@leaf
def busiest_release(jobs: Windows, by_release: Ints, due: int) -> int:
    """Return the latest release from which the jobs due by `due` take longest to finish."""
    work, latest, release = 0, -INFINITY, 0
    for place in range(len(by_release) - 1, -1, -1):
        job = by_release[place]
        if jobs.d[job] <= due:
            work += jobs.p[job]
            if jobs.r[job] + work > latest:
                latest, release = jobs.r[job] + work, jobs.r[job]
    return release


@compiled
def preemptive_bound(jobs: Windows) -> tuple[int, Ints]:
    """Return the bound, and a set of jobs that shows it."""
    n, by_release = len(jobs.p), argsort(jobs.r)
    # Copies in release order are read in sequence, which matters once they outgrow the cache.
    r, p, d = take(jobs.r, by_release), take(jobs.p, by_release), take(jobs.d, by_release)
    rising, places, members = Windows(r, p, d, jobs.before, jobs.after), indices(n), empty(n)
    bound, due = preempt(rising, places, new_heap(n), members)
    release, count = busiest_release(rising, places, due), 0
    for job in range(n):
        if jobs.r[job] >= release and jobs.d[job] <= due:
            members[count] = job
            count += 1
    return bound, members[:count]


def tight_windows(run: Run) -> Windows:
    """Return a run's jobs, numbered and tightened."""
    jobs = numbered(run.jobs, run.data.topological)
    return tightened(jobs) if len(jobs.before) else jobs


def prove_by(run: Run, jobs: Windows, bound: int, core: Ints) -> None:
    """Report a bound that a set of `tight_windows` shows, and the set if it needs no other job."""
    members = unnumbered(core, run.data.topological)
    alone = not len(jobs.before) or (
        np.array_equal(jobs.r[core], run.jobs.r[members])
        and np.array_equal(jobs.d[core], run.jobs.d[members])
    )
    run.prove(bound, members if alone else ())


def run(run: Run) -> None:
    jobs = tight_windows(run)
    prove_by(run, jobs, *preemptive_bound(jobs))
