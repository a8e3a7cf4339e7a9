"""1|r_j, p_j=p|Σ w_j T_j by an assignment for each set of anchors. O(n³2ⁿ).

An anchor starts at its release, and every other job follows one without a break. So the anchors fix
the slots (Gafarov and Werner 2018, repaired).
"""

import numpy as np

from onemachine.compiled.arrays import argsort, copy_into, empty, full, take
from onemachine.compiled.costs import tardiness_cost
from onemachine.compiled.jit import INFINITY, compiled, inner, tick
from onemachine.compiled.slots import assign, require_headroom
from onemachine.control.run import Run
from onemachine.problem.integers import Jobs
from onemachine.problem.numbers import Ints


def run(run: Run) -> None:
    require_headroom(run)
    jobs = run.jobs
    # ways[k]: how many sets of anchors the first k jobs by release have.
    releases, ways = np.sort(jobs.r), [1.0]
    for earlier in np.searchsorted(releases, releases - jobs.p[0], "right").tolist():
        ways.append(min(ways[-1] + ways[earlier], 1e99))
    run.require_patience(ways[-1] * jobs.n**3, "the enumeration of anchors")
    starts, cost, run.stats["subsets"] = _enumerate(jobs, run.meter)
    if cost < INFINITY:
        run.offer(np.argsort(starts))
    if not run.stopped:
        run.prove(cost)


@compiled
def _enumerate(jobs: Jobs, meter: Ints) -> tuple[Ints, int, int]:
    """Go through the sets depth first. `places` holds the anchors' places in release order."""
    n, by_release = len(jobs.p), argsort(jobs.r)
    r, places, starts, best_starts = take(jobs.r, by_release), empty(n), empty(n), empty(n)
    best, count, size, place = INFINITY, 0, 0, 0
    while size or place < n:
        if place == n:
            size -= 1
            place = places[size]
        elif size == 0 or r[place] >= r[places[size - 1]] + jobs.p[0]:
            places[size], size, count = place, size + 1, count + 1
            cost = _around(jobs, by_release, take(by_release, places[:size]), starts, meter)
            if cost < best:
                best = cost
                copy_into(best_starts, starts)
            if tick(meter, n):
                break
        place += 1
    return best_starts, best, count


@inner
def _around(jobs: Jobs, by_release: Ints, anchors: Ints, starts: Ints, meter: Ints) -> int:
    """Let each other job mark its earliest free slot, assign them, and return the whole cost."""
    r, p, n = jobs.r, jobs.p[0], len(jobs.p)
    is_anchor, total = full(n, 0), 0
    for job in anchors:
        is_anchor[job], starts[job] = 1, r[job]
        total += tardiness_cost(jobs.w[job], jobs.d[job], r[job] + p)
    others, slots, size, at, slot = (
        empty(n - len(anchors)),
        empty(n - len(anchors)),
        0,
        0,
        r[anchors[0]],
    )
    for job in by_release:
        if is_anchor[job]:
            continue
        while True:
            slot += p * max((r[job] - slot + p - 1) // p, 1)
            if at + 1 == len(anchors) or slot + p <= r[anchors[at + 1]]:
                break
            at += 1
            slot = r[anchors[at]]
        others[size], slots[size], size = job, slot, size + 1
    rest = Jobs(
        take(r, others),
        take(jobs.p, others),
        take(jobs.d, others),
        take(jobs.w, others),
        jobs.arcs,
        jobs.start,
    )
    found = assign(rest, rest.r, slots, meter)
    if found.cost == INFINITY:
        return INFINITY
    for k in range(size):
        starts[others[k]] = slots[found.slot[k]]
    return total + found.cost
