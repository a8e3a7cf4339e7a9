"""1|r_j, prec|Σ w_j T_j by iterated local search.

Each round makes a few random moves in one stretch of the order, and descends again from the jobs
that they touched. A round costs about O(n), so the search scales to many thousands of jobs.
"""

import numpy as np

from onemachine.compiled.arrays import copy, copy_into
from onemachine.compiled.jit import compiled, flag, tick, wide
from onemachine.compiled.rng import below, new_rng
from onemachine.compiled.windows import numbered, tightened, unnumbered
from onemachine.control.run import Run
from onemachine.heuristics.neighbourhood import (
    ALL_MOVES,
    COST,
    END,
    TardinessOrder,
    cost_of,
    descend,
    descend_active,
    keeps_arcs,
    move,
    refresh,
)
from onemachine.heuristics.schrage import first_order
from onemachine.problem.integers import Jobs
from onemachine.problem.numbers import Floats, Ints

REACH = 1000
MOST_KICKS = 6
# After this many rounds without gain, a worse order is accepted; every few times, the best.
PATIENCE = 40
RETURN_EVERY = 25
# Without a time limit, the method ends after this many rounds for each job without a better order.
ROUNDS_PER_JOB = 100
BATCH = 200


@compiled
def _iterate(
    jobs: Jobs, current: TardinessOrder, best: Ints, cost: int, rounds: int, rng: Ints, meter: Ints
) -> int:
    """Write any order cheaper than `cost` to `best`, and return the least cost."""
    n, kept = len(best), copy(current.order)
    kept_cost, stale = current.sums[n, COST], 0
    for _ in range(rounds):
        width = min(n, 4 << below(rng, 6))
        first = below(rng, n - width + 1)
        for _ in range(1 + below(rng, MOST_KICKS)):
            a, b = first + below(rng, width), first + below(rng, width)
            a, b, kind = min(a, b), max(a, b), 1 << below(rng, 3)
            while b > a + 1 and jobs.r[current.order[b]] > current.sums[a + 1, END]:
                b = (a + b) // 2
            if a < b and keeps_arcs(jobs, current, kind, a, b):
                move(current, kind, a, b)
                refresh(jobs, current, a)
        descend_active(jobs, current, wide(ALL_MOVES), wide(REACH), flag(False), meter)
        found = current.sums[n, COST]
        stale = 0 if found < kept_cost else stale + 1
        if found < cost:
            cost = found
            copy_into(best, current.order)
        if found <= kept_cost or stale > max(PATIENCE, n):
            stale = 0 if found > kept_cost else stale
            back = found > kept_cost and below(rng, RETURN_EVERY) == 0
            kept_cost = cost if back else found
            copy_into(kept, best if back else current.order)
        if found != kept_cost:
            copy_into(current.order, kept)
            refresh(jobs, current, wide(0))
        if tick(meter, n) or cost == 0:
            break
    return cost


class TardinessSearch:
    """The local search of one run. It offers what it finds, and follows the run's best order."""

    def __init__(self, run: Run, descend_first: bool = True, number: int = 0) -> None:
        self.run, self._rng = run, new_rng(run.settings.seed + (number << 32))
        self._current: TardinessOrder | None = None
        self._best = None
        jobs, topological = run.jobs, run.data.topological
        density = np.argsort(np.argsort(jobs.p / np.maximum(jobs.w, 1e-9), kind="stable"))
        if topological is None:
            starts = [first_order(jobs.r, jobs.p, key) for key in (jobs.d, density)]
        else:
            starts = [self._dispatched(jobs.d)]
        starts.sort(key=run.offer)
        run.prove(run.objective.trivial_bound(jobs))
        for order in [run.order, *starts[1:]] if descend_first else ():
            self.descend(order)

    def _dispatched(self, due: Ints) -> Ints:
        jobs, topological = self.run.jobs, self.run.data.topological
        tight = tightened(numbered(jobs._replace(d=due), topological))
        return unnumbered(first_order(tight.r, tight.p, tight.d), topological)

    def follow(self, ends: Floats) -> Ints:
        """Offer and return an order whose jobs end near these times from the machine's start."""
        jobs = self.run.jobs
        middles = jobs.start + ends.astype(np.int64) - jobs.p // 2
        orders = [self._dispatched(middles)] + [np.argsort(middles)] * (not len(jobs.arcs))
        return min(orders, key=self.run.offer)

    def descend(self, order: Ints | None) -> None:
        """Descend from an order."""
        if order is not None and not self.run.done and self.run.shortcuts:
            self.run.offer(descend(self.run.jobs, order, self.run.meter, reach=REACH).order)

    def iterate(self, rounds: int) -> None:
        if self.run.shortcuts:
            self._iterate(rounds)

    def _iterate(self, rounds: int) -> None:
        run = self.run
        while rounds > 0 and not run.done and run.order is not None:
            if self._current is None or self._best != run.value:
                self._current = descend(run.jobs, run.order, run.meter, reach=REACH)
                if cost_of(self._current) < run.value:
                    run.offer(self._current.order)
            best, batch = run.order.copy(), min(rounds, max(BATCH, 200_000 // run.jobs.n))
            cost = _iterate(run.jobs, self._current, best, run.value, batch, self._rng, run.meter)
            if cost < run.value:
                run.offer(best)
            self._best, rounds = run.value, rounds - batch
            run.stats["local_search_rounds"] = run.stats.get("local_search_rounds", 0) + batch

    def finish(self) -> None:
        """Search until the time limit or, if there is none, until the search stalls."""
        run, before = self.run, None
        while not run.done and (run.value != before or run.seconds_left < np.inf):
            before = run.value
            self._iterate(ROUNDS_PER_JOB * run.jobs.n)
            if run.value == before and run.jobs.n < PATIENCE:
                return
