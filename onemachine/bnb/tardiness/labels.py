"""The two cheapest ways into or out of a node that use different jobs.

Keeping both lets a shortest path rule out one job as its neighbour at no extra cost.
"""

import numpy as np

from onemachine.kernels.jit import inner, leaf, wide
from onemachine.problem.numbers import Ints

# The columns: both costs, the job of the first, and the arc or node of each.
BEST, SECOND, JOB, STEP = range(4)
# Real costs stay below a quarter of this, so a sum that holds it stays above half.
NO_PATH = 2**61
NO_JOB = -1


@inner
def new_labels(size: int) -> Ints:
    labels = np.empty((size, 5), np.int64)
    for node in range(size):
        labels[node, BEST], labels[node, SECOND], labels[node, JOB] = NO_PATH, NO_PATH, NO_JOB - 1
    return labels


@leaf
def enter(labels: Ints, node: int, cost: int, job: int, step: int) -> None:
    if cost >= labels[node, SECOND]:
        return
    if cost < labels[node, BEST]:
        if job != labels[node, JOB]:
            labels[node, SECOND], labels[node, STEP + 1] = labels[node, BEST], labels[node, STEP]
        labels[node, BEST], labels[node, JOB], labels[node, STEP] = cost, job, step
    elif job != labels[node, JOB]:
        labels[node, SECOND], labels[node, STEP + 1] = cost, step


@leaf
def without(labels: Ints, node: int, job: int) -> int:
    """Return the least cost by any other job."""
    return labels[node, wide(labels[node, JOB] == job)]
