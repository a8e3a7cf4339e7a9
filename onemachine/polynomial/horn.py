"""1|tree|Σ w_j C_j by the rule of Horn (1972), for chains and forests. O(n log n).

In an out-tree, a job is followed at once by any group of its descendants whose length over weight
is no greater than its own, and so joins it. The groups that remain run in Smith's order. An
in-tree is the same problem backwards, with lengths and weights exchanged.
"""

import numpy as np

from onemachine.compiled.arrays import full, indices
from onemachine.compiled.jit import compiled, leaf, tick
from onemachine.control.conditions import is_out_forest
from onemachine.control.run import Run, StoppedError
from onemachine.heuristics.ratios import ratio_order
from onemachine.problem.numbers import Ints

NONE = -1


def run(run: Run) -> None:
    jobs, order = run.jobs, run.data.topological
    order = np.arange(jobs.n) if order is None else order
    if is_out_forest(jobs.arcs):
        found = _of_out_forest(run, jobs.p, jobs.w, jobs.arcs, order)
    else:
        found = _of_out_forest(run, jobs.w, jobs.p, jobs.arcs[:, ::-1], order[::-1])[::-1]
    run.prove(run.offer(found))


def _of_out_forest(run: Run, p: Ints, w: Ints, arcs: Ints, topological: Ints) -> Ints:
    parent, p, w = np.full(len(p), NONE), p.copy(), w.copy()
    parent[arcs[:, 1]] = arcs[:, 0]
    following = _group(p, w, parent, topological[::-1].copy(), run.meter)
    if run.stopped:
        raise StoppedError
    heads = np.delete(np.arange(len(p)), following[following != NONE])
    return _in_turn(heads[ratio_order(p[heads], w[heads])], following)


@leaf
def _is_before(p: Ints, w: Ints, a: int, b: int) -> bool:
    """Whether group a has the lower ratio. No product passes the objective's greatest value."""
    return bool(w[a] > 0 and (w[b] == 0 or p[a] * w[b] < p[b] * w[a]))


@leaf
def _meld(p: Ints, w: Ints, left: Ints, right: Ints, a: int, b: int) -> int:
    """Join two skew heaps of groups, and return the root."""
    root, last = NONE, NONE
    while a != NONE or b != NONE:
        if a == NONE or (b != NONE and _is_before(p, w, b, a)):
            a, b = b, a
        if last == NONE:
            root = a
        else:
            left[last] = a
        if b == NONE:
            break
        last, a = a, right[a]
        right[last] = left[last]
    return root


@compiled
def _group(p: Ints, w: Ints, parent: Ints, from_leaves: Ints, meter: Ints) -> Ints:
    """Return the job that follows each in its group. A group's first job gets its `p` and `w`."""
    n = len(p)
    following, last = full(n, NONE), indices(n)
    below, left, right = full(n, NONE), full(n, NONE), full(n, NONE)
    for job in from_leaves:
        top = below[job]
        while top != NONE and not _is_before(p, w, job, top):
            following[last[job]], last[job] = top, last[top]
            rest = _meld(p, w, left, right, left[top], right[top])
            p[job], w[job], top = p[job] + p[top], w[job] + w[top], rest
        left[job] = top
        if parent[job] != NONE:
            below[parent[job]] = _meld(p, w, left, right, below[parent[job]], job)
        if tick(meter, 20):
            break
    return following


@compiled
def _in_turn(heads: Ints, following: Ints) -> Ints:
    order, size = full(len(following), NONE), 0
    for job in heads:
        while job != NONE:
            order[size], size, job = job, size + 1, following[job]
    return order
