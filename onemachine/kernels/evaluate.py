"""The values of an order's early schedule, for compiled code."""

from onemachine.kernels.jit import INFINITY, leaf
from onemachine.problem.numbers import Ints


@leaf
def max_lateness(r: Ints, p: Ints, d: Ints, order: Ints) -> int:
    time, worst = -INFINITY, -INFINITY
    for job in order:
        time = max(time, r[job]) + p[job]
        worst = max(worst, time - d[job])
    return worst


@leaf
def tardiness_cost(weight: int, due: int, end: int) -> int:
    return weight * max(end - due, 0)


@leaf
def weighted_tardiness(r: Ints, p: Ints, d: Ints, w: Ints, order: Ints) -> int:
    time, total = -INFINITY, 0
    for job in order:
        time = max(time, r[job]) + p[job]
        total += tardiness_cost(w[job], d[job], time)
    return total
