"""1|r_j, p_j=p|max Cmax, max ΣC_j and max ΣU_j over active schedules.

Waiting as long as an active schedule may, for the latest release, maximises the first two at once
in O(n log n). Algorithm 1 of Gafarov and Werner (2018), repaired.
"""

from onemachine.compiled.arrays import argsort, copy, copy_into, empty
from onemachine.compiled.jit import INFINITY, compiled, leaf, tick
from onemachine.control.run import Run
from onemachine.problem.integers import Jobs
from onemachine.problem.numbers import Ints


@compiled
def _latest_release_first(r: Ints, p: int) -> Ints:
    by_release, stack, order = argsort(r), empty(len(r)), empty(len(r))
    time, released, waiting = -INFINITY, 0, 0
    for place in range(len(r)):
        if waiting == 0:
            time = max(time, r[by_release[released]])
        while released < len(r) and r[by_release[released]] < time + p:
            stack[waiting] = by_release[released]
            waiting, released = waiting + 1, released + 1
        waiting -= 1
        order[place] = stack[waiting]
        time = max(time, r[order[place]]) + p
    return order


def run(run: Run) -> None:
    run.prove(run.offer(_latest_release_first(run.jobs.r, run.jobs.p[0])))


@leaf
def _late_count(jobs: Jobs, order: Ints, ends: Ints) -> int:
    """Write the ends by place. Return the number of late jobs, or −1 if the order is not active."""
    time, count, p, gap = jobs.start, 0, jobs.p[0], -INFINITY
    for place in range(len(order)):
        job = order[place]
        if jobs.r[job] <= gap:
            return -1
        if jobs.r[job] >= time + p:
            gap = jobs.r[job] - p
        time = ends[place] = max(time, jobs.r[job]) + p
        count += time > jobs.d[job]
    return count


@compiled
def _shift_left(jobs: Jobs, order: Ints, meter: Ints) -> bool:
    """Make one left shift of an on-time job that raises the count, if there is one."""
    n, trial = len(order), copy(order)
    ends, spare = empty(n), empty(n)
    count = _late_count(jobs, order, ends)
    for place in range(1, n):
        job = order[place]
        if jobs.r[job] + jobs.p[job] < ends[place] <= jobs.d[job]:
            for to in range(place - 1, -1, -1):
                trial[to], trial[to + 1] = job, trial[to]
                if _late_count(jobs, trial, spare) > count:
                    copy_into(order, trial)
                    return True
                if tick(meter, n):
                    return False
            copy_into(trial, order)
    return False


def run_left_shift(run: Run) -> None:
    order = _latest_release_first(run.jobs.r, run.jobs.p[0])
    if run.order is not None and run.offer(order) < run.value:
        order = run.order.copy()
    run.stats["shifts"] = 0
    while _shift_left(run.jobs, order, run.meter):
        run.stats["shifts"] += 1
    run.offer(order)
