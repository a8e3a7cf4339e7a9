"""By how much an order passes the limits beside the shop's rules: on moves, a sum, or the user's.

Compiled code knows the first limit on a sum. It calls all else by address: each constraint that
Numba has compiled, or else one Python function for them all.
"""

import math
from typing import NamedTuple

import numpy as np

from onemachine.compiled.arrays import count_below
from onemachine.compiled.callbacks import Callback, address_of, call_at
from onemachine.compiled.costs import closing_cost, cost_in_shop, link_cost
from onemachine.compiled.jit import INFINITY, leaf, unsigned, wide
from onemachine.compiled.shop import LENGTH, LOST, REJECT, Shop, make_shop
from onemachine.compiled.timing import NO_JOB, break_from, real_end, setup_between
from onemachine.control.run import Run
from onemachine.engines.local_search.timed_order import SIZE, TimedOrder
from onemachine.problem.limits import MOST_EXCESS, excess
from onemachine.problem.moves import NEW
from onemachine.problem.numbers import Ints

# The rows of `Limits.shown`: the order, and then in input order the real starts and ends.
ORDER, START, END = range(3)
# The work on the meter of a check: for each job, and for a call into Python.
JOB_WORK, CALL_WORK = 10, 30_000


class Limits(NamedTuple):
    """The costs of the shop `second` may add up to `most`. With no limit, a check's `work` is 0."""

    second: Shop
    most: int
    addresses: Ints
    shown: Ints
    scale: int
    work: int


class Checks:
    """Keeps alive what `limits` points to."""

    def __init__(self, run: Run, shop: Shop) -> None:
        self._run, data, n = run, run.data, run.jobs.n
        is_whole = data.time_scale == 1 and run.objective.optional is None
        addresses = [address_of(constraint, is_whole) for constraint in data.constraints]
        work, self._callback = JOB_WORK * n * data.is_limited, Callback(self._in_python)
        if None in addresses or len(data.at_most) > 1:
            addresses, work = [self._callback.address], 20 * work + CALL_WORK
        most, shown = INFINITY, np.zeros((3, n), np.int64)
        for terms, limit in data.at_most[:1]:
            shop, most = make_shop(data.work, terms), limit - terms.constant
        called = np.array(addresses, np.int64)
        self.limits = Limits(shop, int(most), called, shown, data.time_scale, work)

    def _in_python(self, size: int) -> float:
        data, order, end = self._run.data, self.limits.shown[ORDER, :size], self.limits.shown[END]
        passed = (max(x.terms.value(data.work, order, end) - x.most, 0) for x in data.at_most[1:])
        return sum(passed) + excess(data, order, end)

    def raise_failure(self, size: int) -> None:
        """Raise what has made `excess_of` NaN. A compiled constraint repeats it in Python."""
        self._callback.raise_failure()
        self._in_python(size)


@leaf
def moves_past(order: Ints, rank: Ints, least_kept: float, piles: Ints) -> float:
    """Count the moves past a replan's limit, by a longest subsequence that is in the old order."""
    length = wide(0)
    for job in order[: len(rank)]:
        if rank[job] != NEW:
            is_last = length == 0 or piles[length - 1] < rank[job]
            pile = length if is_last else count_below(piles[:length], rank[job])
            piles[pile], length = rank[job], length + is_last
    return float(max(least_kept - length, 0.0))


@leaf
def excess_of(now: TimedOrder, limits: Limits) -> float:
    """Return the excess over the limits that depend on times, or NaN if a constraint has failed."""
    shop, shown, size, n = limits.second, limits.shown, now.at[SIZE], len(now.order)
    total, before = wide(0), wide(NO_JOB)
    for k in range(unsigned(n if limits.most < INFINITY else 0)):
        job = now.order[k]
        if k < size:
            total += cost_in_shop(shop, job, now.end[k + 1])
            total += link_cost(shop, before, job, setup_between(shop, before, job))
            total += closing_cost(shop, job, now.end[size]) if k == size - 1 else 0
        total, before = total + (k >= size) * shop.job[job, REJECT], job
    found = float(max(total - limits.most, 0))
    for address in limits.addresses:
        for k in range(unsigned(n)):
            job, end = now.order[k], now.end[k + 1]
            start = max(end - shop.job[job, LENGTH], shop.start)
            shown[START, job] = start + shop.breaks[break_from(shop, start + 1), LOST]
            shown[ORDER, k], shown[END, job] = job, real_end(shop, job, end)
        answer = call_at(address, shown.ctypes.data, n, size, limits.scale)
        if not answer >= 0:
            return math.nan
        found += min(answer, MOST_EXCESS)
    return found
