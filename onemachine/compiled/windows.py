"""Jobs as the lateness algorithms see them: a release, a length and a due date each, and arcs."""

from typing import NamedTuple

import numpy as np

from onemachine.compiled.arrays import argsort, copy, empty, full, take
from onemachine.compiled.jit import compiled, leaf
from onemachine.problem.integers import Jobs
from onemachine.problem.numbers import Ints

_NONE = np.empty(0, np.int64)


class Windows(NamedTuple):
    """Jobs numbered so that arcs rise: ``before[k] < after[k]``, sorted by `before`.

    A rule that breaks ties by number then keeps the arcs of tightened windows, even between jobs
    of length zero.
    """

    r: Ints
    p: Ints
    d: Ints
    before: Ints
    after: Ints


def numbered(jobs: Jobs, topological: Ints | None) -> Windows:
    """Return the jobs with ``topological[k]`` as number k, or as they are if there are no arcs."""
    if topological is None:
        return Windows(jobs.r, jobs.p, jobs.d, _NONE, _NONE)
    arcs = np.argsort(topological)[jobs.arcs]
    before, after = arcs[np.argsort(arcs[:, 0], kind="stable")].T.copy()
    return Windows(jobs.r[topological], jobs.p[topological], jobs.d[topological], before, after)


@leaf
def tighten(jobs: Windows) -> None:
    """Push releases forward and due dates back along the arcs. No schedule's Lmax changes."""
    r, p, d, before, after = jobs
    for k in range(len(before)):
        r[after[k]] = max(r[after[k]], r[before[k]] + p[before[k]])
    for k in range(len(before) - 1, -1, -1):
        d[before[k]] = min(d[before[k]], d[after[k]] - p[after[k]])


@compiled
def tightened(jobs: Windows) -> Windows:
    """Return a tightened copy."""
    tight = Windows(copy(jobs.r), jobs.p, copy(jobs.d), jobs.before, jobs.after)
    tighten(tight)
    return tight


@compiled
def mirrored(jobs: Windows) -> Windows:
    """Reverse time and the numbering. An order and its `mirror` have the same Lmax."""
    n = len(jobs.p)
    r, p, d = empty(n), empty(n), empty(n)
    for job in range(n):
        r[n - 1 - job], p[n - 1 - job], d[n - 1 - job] = -jobs.d[job], jobs.p[job], -jobs.r[job]
    before, after = empty(len(jobs.before)), empty(len(jobs.before))
    for k in range(len(before)):
        before[k], after[k] = n - 1 - jobs.after[k], n - 1 - jobs.before[k]
    rising = argsort(before)
    return Windows(r, p, d, take(before, rising), take(after, rising))


def mirror(order: Ints) -> Ints:
    """Turn an order of the mirrored jobs into one of the jobs."""
    return len(order) - 1 - order[::-1]


@compiled
def subset(jobs: Windows, chosen: Ints) -> Windows:
    """Return copies of the jobs with these rising numbers, and the arcs between them."""
    before, after, count = empty(len(jobs.before)), empty(len(jobs.before)), 0
    if len(before):
        number = full(len(jobs.p), -1)
        for k in range(len(chosen)):
            number[chosen[k]] = k
        for k in range(len(before)):
            before[count], after[count] = number[jobs.before[k]], number[jobs.after[k]]
            count += min(before[count], after[count]) >= 0
    r, p, d = take(jobs.r, chosen), take(jobs.p, chosen), take(jobs.d, chosen)
    return Windows(r, p, d, before[:count], after[:count])


def unnumbered(numbers: Ints, topological: Ints | None) -> Ints:
    """Undo `numbered` for an order or a set."""
    return numbers if topological is None else topological[numbers]
