"""1|r_j|Lmax by Schrage's rule, repeated with the interference job held back each time.

O(n² log n). With delivery times, Potts (1980) is within a factor 3/2 of the optimum. Hall and
Shmoys (1992) reach 4/3 by running it in both directions of time, and with both orders of the two
jobs longer than a third of all work, if there are two.
"""

from collections.abc import Iterator

import numpy as np

from onemachine.compiled.arrays import argsort, copy_into, empty, resort
from onemachine.compiled.evaluate import max_lateness
from onemachine.compiled.heap import new_heap
from onemachine.compiled.jit import INFINITY, compiled, tick
from onemachine.compiled.windows import (
    Windows,
    mirror,
    mirrored,
    numbered,
    tighten,
    tightened,
    unnumbered,
)
from onemachine.heuristics.schrage import dispatch, interference
from onemachine.problem.errors import InputError
from onemachine.problem.integers import Jobs
from onemachine.problem.numbers import Ints
from onemachine.problem.precedences import topological_order


@compiled
def potts_order(jobs: Windows, floor: int, meter: Ints) -> Ints:
    """Return the best of up to n orders, or the first whose Lmax is at most `floor`."""
    n, held = len(jobs.p), tightened(jobs)
    r, p, d = held.r, held.p, held.d
    by_release, heap, order, best, least = argsort(r), new_heap(n), empty(n), empty(n), INFINITY
    for _ in range(n):
        dispatch(r, p, d, by_release, heap, order)
        value = max_lateness(jobs.r, p, jobs.d, order)
        if value < least:
            least = value
            copy_into(best, order)
        place, critical = interference(r, p, d, order)
        if place < 0 or least <= floor or tick(meter, 20 * n):
            break
        r[order[place]] = r[order[critical]]
        tighten(held)
        resort(by_release, r)
    return best


def hall_shmoys_orders(
    jobs: Jobs, topological: Ints | None, floor: int, meter: Ints
) -> Iterator[Ints]:
    """Yield the orders of which Hall and Shmoys take the best."""
    for variant, numbering in _variants(jobs, topological):
        windows = numbered(variant, numbering)
        yield unnumbered(potts_order(windows, floor, meter), numbering)
        yield unnumbered(mirror(potts_order(mirrored(windows), floor, meter)), numbering)


def _variants(jobs: Jobs, topological: Ints | None) -> Iterator[tuple[Jobs, Ints | None]]:
    yield jobs, topological
    long = np.flatnonzero(jobs.p > jobs.p.sum() // 3)
    if len(long) == 2:
        for pair in (long, long[::-1]):
            arcs = np.unique(np.vstack((jobs.arcs, pair)), axis=0)
            try:
                numbering = topological_order(arcs, [""] * jobs.n)
            except InputError:
                continue  # The precedences put the two the other way round.
            yield jobs._replace(arcs=arcs), numbering
