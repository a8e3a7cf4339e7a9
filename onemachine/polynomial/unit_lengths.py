"""1|r_j, p_j=1|Σ w_j C_j, Σ T_j and Σ w_j U_j. O(n log n).

Any equal length will do, if the releases differ by multiples of it: no job then gains by a wait.
For completion, each slot takes the heaviest released job; for tardiness, the one that is due first.
The sets of jobs that can all be on time form a matroid (Lawler 1976), so the heaviest is found by
exchanges: take the jobs by due date, and when one does not fit, give up the lightest in its way.
"""

import numpy as np

from onemachine.compiled.arrays import full
from onemachine.compiled.jit import INFINITY, compiled, leaf, tick
from onemachine.control.conditions import never_early
from onemachine.control.run import Run, StoppedError
from onemachine.heuristics.schrage import first_order
from onemachine.problem.numbers import Ints

# A node of a tree over the jobs in order of release holds, of those that are kept below it, their
# work, their earliest makespan, and the lightest.
WORK, END, LIGHTEST = range(3)
NONE = -1


def run_tardiness(run: Run) -> None:
    r, p, d, w = run.jobs.rpdw
    urgency = -w if never_early(run.jobs) else np.argsort(np.lexsort((-w, d)))
    run.prove(run.offer(first_order(r, p, urgency)))


def run_late_jobs(run: Run) -> None:
    by_release = np.argsort(run.jobs.r, kind="stable")
    r, p, d, w = (column[by_release] for column in run.jobs.rpdw)
    tree = np.tile((0, -INFINITY, NONE), (2 << (len(p) - 1).bit_length(), 1))
    on_time = _heaviest_on_time(tree, r, p, d, w, np.argsort(d, kind="stable"), run.meter) > 0
    if run.stopped:
        raise StoppedError
    first = by_release[on_time][first_order(r[on_time], p[on_time], d[on_time])]
    run.prove(run.offer(np.append(first, by_release[~on_time])))


@leaf
def _lighter(w: Ints, a: int, b: int) -> int:
    return b if a == NONE or (b != NONE and w[b] < w[a]) else a


@leaf
def _update(tree: Ints, w: Ints, node: int) -> None:
    """Carry a change of this node up to the root."""
    while node > 1:
        node >>= 1
        early, late = 2 * node, 2 * node + 1
        tree[node, WORK] = tree[early, WORK] + tree[late, WORK]
        tree[node, END] = max(tree[early, END] + tree[late, WORK], tree[late, END])
        tree[node, LIGHTEST] = _lighter(w, tree[early, LIGHTEST], tree[late, LIGHTEST])


@leaf
def _lightest_in_the_way(tree: Ints, w: Ints, due: int) -> int:
    """Find the last release from which the kept jobs pass `due`, and return their lightest."""
    node, lightest = 1, NONE
    while 2 * node < len(tree):
        node = 2 * node + 1
        if tree[node, END] <= due:
            due, lightest = due - tree[node, WORK], _lighter(w, lightest, tree[node, LIGHTEST])
            node -= 1
    return _lighter(w, lightest, tree[node, LIGHTEST])


@compiled
def _heaviest_on_time(
    tree: Ints, r: Ints, p: Ints, d: Ints, w: Ints, by_due: Ints, meter: Ints
) -> Ints:
    """Mark the jobs to keep with 1. They are numbered by release."""
    kept, leaves = full(len(p), 1), len(tree) // 2
    for job in by_due:
        node = leaves + job
        tree[node, WORK], tree[node, END], tree[node, LIGHTEST] = p[job], r[job] + p[job], job
        _update(tree, w, node)
        if tree[1, END] > d[job]:
            node = leaves + _lightest_in_the_way(tree, w, d[job])
            tree[node, WORK], tree[node, END], tree[node, LIGHTEST] = 0, -INFINITY, NONE
            kept[node - leaves] = 0
            _update(tree, w, node)
        if tick(meter, 50):
            break
    return kept
