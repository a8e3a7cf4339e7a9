"""1|r_j, prec, deadlines, s_ij|–: the orders near a given one, searched in full for a schedule.

No job may pass one that is k or more places before it. A label then needs only the first job left,
a set of k bits, and its last job. O(n k² 2^k) (Balas and Simonetti 2001).
"""

import numpy as np

from onemachine.compiled.arrays import empty, full
from onemachine.compiled.jit import compiled, tick, wide
from onemachine.compiled.shop import LATEST, LENGTH, Shop
from onemachine.compiled.timing import NO_JOB
from onemachine.compiled.transition import transition
from onemachine.control.run import Run
from onemachine.problem.numbers import Ints

# The columns of a label: the first place left, and the set of those run from there on.
FIRST, RUN, LAST, TIME, PARENT = range(5)
BYTES_PER_LABEL = 100


def nearby_schedule(run: Run, shop: Shop, order: Ints, reach: int, labels: int) -> Ints | None:
    """Return an order that meets the deadlines, if so many labels find one near this order."""
    earlier, later = np.argsort(order)[run.jobs.arcs].T
    near, needs = later - earlier < reach, np.zeros(len(order), np.int64)
    np.bitwise_or.at(needs, later[near], 1 << reach - 1 - (later - earlier)[near])
    room = run.settings.memory_limit / BYTES_PER_LABEL
    if reach << reach > room:
        return None
    found = _search(shop, order, needs, reach, int(min(labels, room)), run.meter)
    return found if len(found) else None


@compiled
def _search(shop: Shop, order: Ints, needs: Ints, reach: int, most: int, meter: Ints) -> Ints:
    n, labels, slot = len(order), np.empty((most + reach, 5), np.int64), full(reach << reach, -1)
    labels[0, FIRST], labels[0, RUN], labels[0, LAST], labels[0, TIME] = 0, 0, NO_JOB, shop.start
    low, high = wide(0), wide(1)
    for _ in range(n):
        size = high
        for row in range(low, high):
            if size >= most or tick(meter, 10 * reach):
                return order[:0]
            for k in range(min(reach, n - labels[row, FIRST])):
                first, run, place = labels[row, FIRST], labels[row, RUN], labels[row, FIRST] + k
                if run >> k & 1 or needs[place] >> reach - 1 - k & ~run:
                    continue
                job, run = order[place], run | 1 << k
                last, time = labels[row, LAST], labels[row, TIME]
                end, _, miss, _ = transition(shop, last, time, job, shop.start)
                while run & 1:
                    first, run = first + 1, run >> 1
                if miss or (
                    first < n
                    and end + shop.job[order[first], LENGTH] > shop.job[order[first], LATEST]
                ):
                    continue
                key = run * reach + place - first + reach
                if slot[key] < high:
                    slot[key], size = size, size + 1
                elif labels[slot[key], TIME] <= end:
                    continue
                new = labels[slot[key]]
                new[FIRST], new[RUN], new[LAST], new[TIME], new[PARENT] = first, run, job, end, row
        low, high = high, size
    found, row = empty(n if low < high else 0), low
    for place in range(len(found) - 1, -1, -1):
        found[place], row = labels[row, LAST], labels[row, PARENT]
    return found
