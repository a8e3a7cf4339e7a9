"""The values of an order's early schedule, for compiled code."""

from onemachine.compiled.arrays import empty
from onemachine.compiled.jit import INFINITY, compiled, leaf
from onemachine.compiled.timing import end_after
from onemachine.problem.numbers import Ints


@leaf
def max_lateness(r: Ints, p: Ints, d: Ints, order: Ints) -> int:
    time, worst = -INFINITY, -INFINITY
    for job in order:
        time = end_after(time, r[job], p[job])
        worst = max(worst, time - d[job])
    return worst


@compiled
def ends_by_place(r: Ints, p: Ints, order: Ints, time: int) -> Ints:
    """Return the completion times in running order, on a machine that is free from `time`."""
    ends = empty(len(order))
    for place in range(len(order)):
        time = ends[place] = end_after(time, r[order[place]], p[order[place]])
    return ends
