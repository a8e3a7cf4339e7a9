"""1|r_j|Lmax by Schrage's rule: whenever the machine is free, start the most urgent released job.

O(n log n). With delivery times the result is within a factor 2 of the optimum (Kise, Ibaraki and
Mine 1979).
"""

import numpy as np

from onemachine.compiled.arrays import argsort, empty, negated, take
from onemachine.compiled.heap import ITEM, new_heap, pop, push
from onemachine.compiled.jit import INFINITY, compiled, leaf
from onemachine.problem.numbers import Ints


@leaf
def dispatch(r: Ints, p: Ints, d: Ints, by_release: Ints, heap: Ints, order: Ints) -> int:
    """Write the rule's order, with ties to the lower index, and return its Lmax."""
    n = len(p)
    time, worst, released, waiting = -INFINITY, -INFINITY, 0, 0
    for place in range(n):
        if waiting == 0:
            time = max(time, r[by_release[released]])
        while released < n and r[by_release[released]] <= time:
            job = by_release[released]
            waiting = push(heap, waiting, d[job], job)
            released += 1
        job = order[place] = heap[0, ITEM]
        waiting = pop(heap, waiting)
        time += p[job]
        worst = max(worst, time - d[job])
    return worst


@compiled
def ed_order(r: Ints, p: Ints, d: Ints) -> Ints:
    """Return the rule's order, with ties to the longer job and then to the lower index."""
    longest = argsort(negated(p))
    release, order = take(r, longest), empty(len(p))
    dispatch(release, take(p, longest), take(d, longest), argsort(release), new_heap(len(p)), order)
    return take(longest, order)


_dispatch = compiled(dispatch)


def first_order(r: Ints, p: Ints, d: Ints) -> Ints:
    """Return `ed_order` on NumPy's sort, for an engine that need not compile ours."""
    longest, order = np.argsort(-p, kind="stable"), np.empty(len(p), np.int64)
    r, p, d = r[longest], p[longest], d[longest]
    _dispatch(r, p, d, np.argsort(r, kind="stable"), new_heap(len(p)), order)
    return longest[order]


@leaf
def interference(r: Ints, p: Ints, d: Ints, order: Ints) -> tuple[int, int]:
    """Return the places of the interference job (−1 if the order is optimal) and the critical job.

    The critical job is the last of greatest lateness. The interference job is the last before it
    that is due later, with no idle time between them.
    """
    time, worst, block, first, critical = -INFINITY, -INFINITY, 0, 0, 0
    for place in range(len(order)):
        job = order[place]
        if r[job] > time:
            time, block = r[job], place
        time += p[job]
        if time - d[job] >= worst:
            worst, first, critical = time - d[job], block, place
    for place in range(critical - 1, first - 1, -1):
        if d[order[place]] > d[order[critical]]:
            return place, critical
    return -1, critical
