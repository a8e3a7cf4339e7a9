"""The best waits of an order, where waiting can pay.

A pass over times finds them, for any cost of a job's end and any rule but lags. Where the times are
too many, it takes a coarser stride, and further passes refine its ends.
"""

import numpy as np

from onemachine.compiled.costs import closing_cost, cost_in_shop
from onemachine.compiled.jit import INFINITY, compiled
from onemachine.compiled.shop import LATEST, LENGTH, Shop
from onemachine.compiled.timing import NO_JOB, end_behind, end_in_shop, setup_between
from onemachine.control.run import Run
from onemachine.problem.numbers import Ints

# The columns of a place's row: its first and last end, its setup, and from COSTS on, the least cost
# of the order so far if it ends no later than at each of its times.
FIRST, LAST, SETUP, COSTS = range(4)
# The times of a job in a pass that refines; the most in all; and the work on the meter of each.
FINE_TIMES, MOST_CELLS, CELL_WORK = 64, 2_000_000, 8


def best_waits(run: Run, shop: Shop, order: Ints, effort: float) -> Ints | None:
    """Return the ends by place, or None if the order misses a deadline."""
    work, n = run.data.work, len(order)
    end, radius = work.early_ends(order)[order], work.horizon - work.start
    times = int(max(min(effort / CELL_WORK, MOST_CELLS) / max(n, 1), FINE_TIMES))
    while radius and n:
        times = min(times, radius + 1)
        run.spend(CELL_WORK * n * times)
        table = np.empty((n, COSTS + times), np.int64)
        if not _retime(shop, order, end, work.horizon, radius, table):
            return None
        radius, times = 2 * (radius // times), FINE_TIMES
    return end


@compiled
def _retime(shop: Shop, order: Ints, end: Ints, limit: int, radius: int, table: Ints) -> bool:
    """Give each place its best end within `radius` of that in `end`. Return whether they fit."""
    n, times = len(order), table.shape[1] - COSTS
    for k in range(n - 1, -1, -1):
        job, row = order[k], table[k]
        row[LAST] = min(limit, shop.job[job, LATEST], end[k] + radius)
        row[SETUP] = setup_between(shop, order[k - 1] if k else NO_JOB, job)
        limit = row[LAST] - shop.job[job, LENGTH] - row[SETUP]
    # One stride for all lets jobs that run without a gap be put off together.
    free, stride = shop.start, 1
    for k in range(n):
        job, row = order[k], table[k]
        free = max(free, end[k] - radius - shop.job[job, LENGTH] - row[SETUP])
        free = row[FIRST] = end_behind(shop, job, free, row[SETUP])
        if free > row[LAST]:
            return False
        stride = max(stride, (row[LAST] - free) // times + 1)
    for k in range(n):
        job, row, last = order[k], table[k], table[max(k - 1, 0)]
        length, least = shop.job[job, LENGTH], INFINITY
        for i in range((row[LAST] - row[FIRST]) // stride + 1):
            time = row[FIRST] + i * stride
            if end_in_shop(shop, job, time - length) == time:
                total = cost_in_shop(shop, job, time)
                total += closing_cost(shop, job, time) if k == n - 1 else 0
                if k:
                    free = min(time - length - row[SETUP], last[LAST])
                    total += last[COSTS + (free - last[FIRST]) // stride]
                least = min(least, total)
            row[COSTS + i] = least
    limit = INFINITY
    for k in range(n - 1, -1, -1):
        row = table[k]
        i = (min(limit, row[LAST]) - row[FIRST]) // stride
        while i and row[COSTS + i - 1] == row[COSTS + i]:
            i -= 1
        end[k] = row[FIRST] + i * stride
        limit = end[k] - shop.job[order[k], LENGTH] - row[SETUP]
    return True
