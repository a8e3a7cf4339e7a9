"""Every order of each set that may run, under all rules: the oracle of the tests. O(n!·n).

It shares nothing with the solvers: `rules` and `costs` restate the problem. Where waiting can pay,
each order is tried with every end of every job.
"""

import math
from collections.abc import Iterator
from functools import cache
from itertools import chain, permutations, product
from typing import Any

import numpy as np

from onemachine.control.fronts import FrontRun
from onemachine.control.run import Run
from onemachine.oracles.costs import ACTIVE_ONLY, Costs
from onemachine.oracles.rules import NOTHING, Timing
from onemachine.oracles.waits import Ends
from onemachine.problem.numbers import Bools, Ints

BATCH_JOBS = 7
BATCH_CELLS = 10**5


@cache
def _permutations(n: int) -> Ints:
    return np.array(list(permutations(range(n))), np.int64)


def _choices(run: Run, optional: Bools | None) -> Iterator[list[int]]:
    """Yield each set of jobs that may run, but for the empty one."""
    marks = np.zeros(run.jobs.n, bool) if optional is None else optional
    for runs in product(*((True, False) if mark else (True,) for mark in marks)):
        if any(runs) and all(runs[a] or not runs[b] for a, b in run.jobs.arcs):
            yield np.flatnonzero(runs).tolist()


def _orders(jobs: list[int]) -> Iterator[Ints]:
    for head in permutations(jobs, max(len(jobs) - BATCH_JOBS, 0)):
        rest = np.array([job for job in jobs if job not in head])
        orders = rest[_permutations(len(rest))]
        yield np.hstack([np.tile(head, (len(orders), 1)), orders]) if head else orders


def schedules(run: Run, optional: Bools | None = None) -> Iterator[tuple[Ints, Ints, Ints]]:
    """Yield batches of orders that keep the rules, and their ends and setups by position."""
    timing = Timing(run.instance, run.data)
    for orders in chain.from_iterable(map(_orders, _choices(run, optional))):
        if run.stopped:
            return
        for a, b in run.jobs.arcs:
            orders = orders[
                ~(np.logical_or.accumulate(orders == b, axis=1) & (orders == a)).any(axis=1)
            ]
        pairs = np.insert(orders[:, :-1], 0, NOTHING, axis=1), orders
        setups = timing.setups[pairs]
        ends, time = np.empty_like(orders), np.full(len(orders), run.jobs.start)
        feasible, rows = ~timing.forbidden[pairs].any(axis=1), np.arange(len(orders))
        ripe = np.full((len(orders), run.jobs.n), run.jobs.start) if len(timing.lags) else None
        for k, job in enumerate(orders.T):
            time, fits = timing.ends(
                time, setups[:, k], job, None if ripe is None else ripe[rows, job]
            )
            ends[:, k] = time
            feasible &= fits
            for a, b, lag in timing.lags:
                assert ripe is not None
                ripe[:, b] = np.where(job == a, np.maximum(ripe[:, b], time + lag), ripe[:, b])
        yield orders[feasible], ends[feasible], setups[feasible]


def _active(run: Run, orders: Ints, ends: Ints) -> Bools:
    """Mark the schedules in which no job fits into the idle time before an earlier one."""
    r, p = run.jobs.r[orders], run.jobs.p[orders]
    active = np.ones(len(orders), bool)
    for k in range(orders.shape[1]):
        free = ends[:, k - 1 : k] if k else run.jobs.start
        fits = np.maximum(free, r[:, k:]) + p[:, k:] <= ends[:, k : k + 1] - p[:, k : k + 1]
        active &= ~fits.any(axis=1)
    return active


def _run_with_waits(run: Run, costs: Costs, values: list[Any]) -> None:
    """Waiting makes no order feasible that is not so already."""
    n = run.jobs.n
    ends = Ends(run, math.factorial(n) * n, 1)
    batch, end_costs = BATCH_CELLS // len(ends.times) + 1, ends.end_costs(costs)
    for feasible, _, _ in schedules(run, costs.optional):
        for first in range(0, len(feasible), batch):
            orders = feasible[first : first + batch]
            rows, rejected = ends.empty(end_costs, len(orders)), costs.without(orders[0])
            for k, job in enumerate(orders.T):
                rows = ends.step(end_costs, rows, orders[:, k - 1] if k else NOTHING, job)
            totals = ends.totals(end_costs, rows).min(axis=1)  # They leave out the lags.
            for row in np.argsort(totals, kind="stable"):
                ceiling = min(values) - rejected if values else end_costs.never
                if run.stopped or totals[row] >= ceiling:
                    break
                if found := ends.best_below(end_costs, orders[row].tolist(), ceiling):
                    values.append(found[0] + rejected)
                    run.offer(orders[row], found[1])
            if run.stopped:
                return


def run(run: Run) -> None:
    objective, costs, extremes = run.objective, Costs(run), []
    if costs.optional.all():
        run.offer([])
        extremes.append(costs.of_none())
    if objective.waits:
        _run_with_waits(run, costs, extremes)
    for orders, ends, setups in () if objective.waits else schedules(run, costs.optional):
        allowed = costs.allows(orders, ends).all(axis=1)
        if objective.name in ACTIVE_ONLY:
            allowed = _active(run, orders, ends)
        if allowed.any():
            values = costs.values(orders[allowed], ends[allowed], setups[allowed])
            best = values.argmax() if objective.maximise else values.argmin()
            run.offer(orders[allowed][best])
            extremes.append(values[best])
    _conclude(run, extremes)


def _conclude(run: Run, extremes: list[Any]) -> None:
    if run.stopped:
        return
    if extremes:
        run.prove(max(extremes) if run.objective.maximise else min(extremes))
    else:
        run.infeasible = True


def run_front(run: FrontRun) -> None:
    for orders, ends, _ in schedules(run):
        lateness = (ends - run.jobs.d[orders]).max(axis=1)
        rows = np.lexsort((lateness, ends[:, -1]))
        _, first = np.unique(np.minimum.accumulate(lateness[rows]), return_index=True)
        for row in rows[first]:
            run.offer(orders[row])
    run.complete = not run.stopped
