"""1|rej|Σ w_j C_j + Σ e_j by the program of Engels and others (2003). O(n·min(Σp, Σw)).

The jobs that run keep Smith's order, so choosing them is a knapsack in which a job's price grows
with the work before it. Backwards, and with lengths and weights exchanged, the problem is the same;
so the table runs over time or over weight, whichever is shorter.
"""

from typing import Any

import numpy as np

from onemachine.compiled.arrays import full
from onemachine.compiled.jit import compiled, tick
from onemachine.control.run import Run, StoppedError
from onemachine.heuristics.ratios import ratio_order
from onemachine.problem.errors import NotApplicableError
from onemachine.problem.fields import MUST_RUN
from onemachine.problem.numbers import Ints

UNREACHED = -1
# Beside a bit for each job, a state of the table has its cost.
BYTES_PER_STATE = 8
# With more states than this, one job's pass would be slow to stop.
MOST_STATES = 30_000_000


class Table:
    """The jobs in the order of the program. One that runs costs its fee, and its price for each
    step of the table that it and those before it take."""

    def __init__(self, run: Run) -> None:
        jobs, terms = run.jobs, run.objective.terms(run.jobs)
        assert terms is not None
        self.order = ratio_order(jobs.p, terms.rate)
        units = [int(np.gcd.reduce(x)) or 1 for x in (jobs.p, terms.rate)]
        self.is_forward = jobs.p.sum() // units[0] <= terms.rate.sum() // units[1]
        sizes, prices = (jobs.p, terms.rate) if self.is_forward else (terms.rate, jobs.p)
        unit = units[0] if self.is_forward else units[1]
        self.sizes, self.prices = sizes // unit, prices * unit
        self.fees = terms.fee + terms.rate * (jobs.r[0] - jobs.start)
        self.rejections = terms.reject if len(terms.reject) else np.full(jobs.n, MUST_RUN)
        self.states = int(self.sizes.sum()) + 1
        self.cells = jobs.n * self.states
        self.bytes = self.cells / 8 + BYTES_PER_STATE * self.states

    def solve(self, run: Run) -> None:
        turn = self.order if self.is_forward else self.order[::-1]
        sizes, prices, fees = self.sizes[turn], self.prices[turn], self.fees[turn]
        taken = np.zeros((len(turn), self.states // 8 + 1), np.uint8)
        runs = _cheapest(sizes, prices, fees, self.rejections[turn], taken, run.meter) > 0
        if run.stopped:
            run.offer(self.order)
            raise StoppedError
        run.prove(run.offer(turn[runs] if self.is_forward else turn[runs][::-1]))


def run(run: Run) -> None:
    table = Table(run)
    if table.states > MOST_STATES:
        raise NotApplicableError(
            f"method 'knapsack' needs lengths or weights that add up to at most {MOST_STATES:,} "
            "times their common divisor; use method 'hybrid'"
        )
    run.require_memory(table.bytes, "the knapsack's table")
    table.solve(run)


@compiled
def _cheapest(
    sizes: Ints, prices: Ints, fees: Ints, rejections: Ints, taken: Any, meter: Ints
) -> Ints:
    """Mark the jobs that run with 1. `taken` gets a bit for each job and state."""
    least, runs, reach = full(8 * taken.shape[1], UNREACHED), full(len(sizes), 0), 0
    least[0] = 0
    for job in range(len(sizes)):
        size, reach = sizes[job], reach + sizes[job]
        for load in range(reach, -1, -1):
            may_reject = rejections[job] != MUST_RUN and least[load] != UNREACHED
            cost = least[load] + rejections[job] if may_reject else UNREACHED
            if load >= size and least[load - size] != UNREACHED:
                with_job = least[load - size] + prices[job] * load + fees[job]
                if cost == UNREACHED or with_job <= cost:
                    cost = with_job
                    taken[job, load >> 3] |= 1 << (load & 7)
            least[load] = cost
        if tick(meter, reach):
            return runs
    load = reach  # All jobs may run, so this state is reached.
    for other in range(reach - 1, -1, -1):
        load = other if UNREACHED < least[other] < least[load] else load
    for job in range(len(sizes) - 1, -1, -1):
        runs[job] = taken[job, load >> 3] >> (load & 7) & 1
        load -= sizes[job] * runs[job]
    return runs
