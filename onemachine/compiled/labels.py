"""Labels for dynamic programming over sets of jobs, and the dominance between them.

A label is a row of integers: a set of jobs that have run, with the time and cost at their end. It
dominates another of the same SET and STATE if it is no later and costs no more. A layer holds the
labels whose sets have one size.
"""

import numpy as np

from onemachine.compiled.arrays import full
from onemachine.compiled.jit import INFINITY, inlined, inner
from onemachine.problem.numbers import Ints

# BOUND is a lower bound on the whole cost, and INFINITY in a dominated label. LAST is the job just
# added to the label PARENT of the layer before. NEXT links the labels of one hash bucket.
# MULTIPLIERS sums those of the jobs that are left. STATE is what else the future depends on.
# The set fills the columns from SET on, BITS jobs to each.
TIME, COST, BOUND, PARENT, LAST, NEXT, MULTIPLIERS, STATE, SET = range(9)
BITS = 63
GOLDEN = 0x1E3779B97F4A7C15
# While it grows, a layer has room for so many labels for each that may stay.
ROOM = 5


def predecessor_sets(n: int, before: Ints, after: Ints) -> Ints:
    """Return a row for each job, laid out like a label's set."""
    needs = np.zeros((n, (n - 1) // BITS + 1), np.int64)
    np.bitwise_or.at(needs, (after, before // BITS), 1 << before % BITS)
    return needs


def first_layer(needs: Ints, time: int, more: int = 0) -> Ints:
    """Any `more` columns come after the set, and count as state."""
    layer = np.zeros((1, SET + needs.shape[1] + more), np.int64)
    layer[0, TIME], layer[0, LAST] = time, -1
    return layer


class Trail(list[tuple[Ints, Ints]]):
    """What is kept of the layers, to trace a label back through them."""

    def add(self, layer: Ints) -> None:
        self.append((layer[:, [PARENT, LAST]].astype(np.int32), layer[:, TIME].copy()))

    def schedule(self, row: int) -> tuple[Ints, Ints]:
        """Return the order that leads to a label of the last layer, and each place's time."""
        order, time = np.empty((2, len(self)), np.int64)
        for place, (steps, times) in reversed(list(enumerate(self))):
            time[place], (row, order[place]) = times[row], steps[row]
        return order, time


@inlined
def has_run(labels: Ints, row: int, job: int) -> bool:
    return labels[row, SET + job // BITS] >> job % BITS & 1 != 0


@inlined
def add_to_set(labels: Ints, row: int, job: int) -> None:
    labels[row, SET + job // BITS] |= 1 << job % BITS


@inlined
def has_all(labels: Ints, row: int, needs: Ints, job: int) -> bool:
    """Whether all predecessors of a job have run."""
    for word in range(needs.shape[1]):
        if needs[job, word] & ~labels[row, SET + word]:
            return False
    return True


@inner
def new_buckets(labels: int) -> Ints:
    width = 16
    while width < labels:
        width *= 2
    return full(width, -1)


@inlined
def extend(layer: Ints, parent: int, job: int, grown: Ints, new: int) -> None:
    """Begin a label with one more job. The caller sets its time, cost and bound."""
    for column in range(STATE, layer.shape[1]):
        grown[new, column] = layer[parent, column]
    add_to_set(grown, new, job)
    grown[new, PARENT], grown[new, LAST] = parent, job


@inlined
def keep_undominated(labels: Ints, new: int, buckets: Ints, has_second: bool = False) -> bool:
    """Link in a label unless another dominates it, and mark those that it dominates.

    The last column may hold a second cost, in which a label must then be no dearer either.
    """
    time, cost, code = labels[new, TIME], labels[new, COST], 0
    width = labels.shape[1] - has_second
    second = width if has_second else COST
    spent = labels[new, second]
    for column in range(STATE, width):
        code = (code >> 29 ^ code ^ labels[new, column]) * GOLDEN
    bucket = (code >> 40 ^ code >> 20) & (len(buckets) - 1)
    other = buckets[bucket]
    while other >= 0:
        same = labels[other, BOUND] < INFINITY
        for column in range(STATE, width):
            same = same and labels[other, column] == labels[new, column]
        if same:
            its_time, its_cost = labels[other, TIME], labels[other, COST]
            if its_time <= time and its_cost <= cost and labels[other, second] <= spent:
                return False
            if its_time >= time and its_cost >= cost and labels[other, second] >= spent:
                labels[other, BOUND] = INFINITY
        other = labels[other, NEXT]
    labels[new, NEXT], buckets[bucket] = buckets[bucket], new
    return True
