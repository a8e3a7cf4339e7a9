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
from onemachine.problem.errors import NotApplicableError
from onemachine.problem.numbers import Bools, Ints

BATCH_JOBS = 7
BATCH_CELLS = 10**5
# Where waiting can pay under two costs.
MOST_TIMES, BYTES_PER_TIMING = 2000, 300
Batches = Iterator[tuple[Ints, Ints, Ints]]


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


def schedules(run: Run, optional: Bools | None = None) -> Batches:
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


def _with_waits(run: Run, costs: list[Costs], optional: Bools) -> Batches:
    """Like `schedules`, with every timing of an order that no other beats in all these costs."""
    timing, n = Timing(run.instance, run.data), run.jobs.n
    if (size := run.data.horizon - run.jobs.start + 1) > MOST_TIMES:
        raise NotApplicableError(
            f"trying {size:,} ends for each job is too much work; use method 'hybrid' or 'cp-sat'"
        )
    times = run.jobs.start + np.arange(size)

    @cache
    def timings(order: tuple[int, ...]) -> tuple[Ints, Ints]:
        """Return rows of ends by position; and of the last end, the lags' ends and the costs."""
        if not order:
            first = [run.jobs.start] * (1 + n) + [0] * len(costs)
            return np.empty((1, 0), np.int64), np.array([first])
        job, (ends, rows) = order[-1], timings(order[:-1])
        run.require_memory(BYTES_PER_TIMING * len(rows) * size, "the table of all timings")
        parent, begin = np.arange(len(rows)).repeat(size), np.tile(times, len(rows))
        jobs = 0 * begin + job
        setup = timing.setups[order[-2] if order[1:] else NOTHING, jobs]
        end, fits = timing.ends(
            rows[parent, 0], setup, jobs, np.maximum(begin, rows[parent, 1 + job])
        )
        own = np.array([cost.of(jobs, end, setup) for cost in costs])
        # A later start is of use only if some cost falls by it.
        fits &= (begin == times[0]) | (own < np.roll(own, 1, axis=1)).any(axis=0)
        parent, end, own = parent[fits], end[fits], own[:, fits]
        rows = rows[parent]
        rows[:, 0], rows[:, 1 + job] = end, run.jobs.start
        for _, after, lag in timing.lags[timing.lags[:, 0] == job]:
            rows[:, 1 + after] = np.maximum(rows[:, 1 + after], end + lag)
        for column, (cost, added) in enumerate(zip(costs, own), 1 + n):
            rows[:, column] = cost.combine(rows[:, column], added) if order[1:] else added
        kept = _unbeaten(rows)
        return np.column_stack((ends[parent], end))[kept], rows[kept]

    for orders, _, setups in schedules(run, optional):
        for order, setup in zip(orders, setups):
            ends = timings(tuple(order.tolist()))[0]
            if run.stopped:
                return
            yield np.tile(order, (len(ends), 1)), ends, np.tile(setup, (len(ends), 1))


def _unbeaten(rows: Ints) -> list[int]:
    """Return the rows that no other is below or equal to in every column, and one of equals."""
    rows = rows[:, (rows != rows[:1]).any(axis=0) | (np.arange(rows.shape[1]) == 0)]
    left, kept = np.lexsort(rows.T), []
    while len(left):
        kept.append(int(left[0]))
        left = left[(rows[left] < rows[left[0]]).any(axis=1)]
    return kept


def _by_job(run: Run, order: Ints, ends: Ints) -> Ints | None:
    """Return ends in input order, where the order does not give them."""
    by_job = np.full(run.jobs.n, run.jobs.start)
    by_job[order] = ends
    return by_job if run.waits else None


def run(run: Run) -> None:
    objective, costs, extremes = run.objective, Costs(run), []
    sides = [(run.child(goal), x.most) for goal, x in zip(run.data.limited, run.data.at_most)]
    limits = [(Costs(side), most - side.objective.offset(side.jobs)) for side, most in sides]
    none = np.empty(0, np.int64)
    may_idle = costs.optional.all() and all(cost.of_none() <= most for cost, most in limits)
    if may_idle and (not run.data.constraints or run.admits(none)):
        run.offer(none)
        extremes.append(costs.of_none())
    batches = schedules(run, costs.optional)
    if run.waits and limits:
        batches = _with_waits(run, [costs, *(cost for cost, _ in limits)], costs.optional)
    elif run.waits:
        _run_with_waits(run, costs, extremes)
        batches = iter(())
    for orders, ends, setups in batches:
        allowed = costs.allows(orders, ends).all(axis=1)
        if objective.name in ACTIVE_ONLY:
            allowed = _active(run, orders, ends)
        for cost, most in limits if allowed.any() else ():
            allowed &= cost.values(orders, ends, setups) <= most
        if not allowed.any():
            continue
        orders, ends = orders[allowed], ends[allowed]
        values = costs.values(orders, ends, setups[allowed])
        best = values.argmax() if objective.maximise else values.argmin()
        if run.data.constraints:
            best = _first_admitted(run, orders, values, min(extremes, default=math.inf))
        if best is not None:
            run.offer(orders[best], _by_job(run, orders[best], ends[best]))
            extremes.append(values[best])
    _conclude(run, extremes)


def _first_admitted(run: Run, orders: Ints, values: Any, ceiling: Any) -> int | None:
    """Return the cheapest row that the user's constraints allow, if it can be the best."""
    for row in np.argsort(values, kind="stable").tolist():
        if run.stopped or (ceiling < math.inf and values[row] >= ceiling):
            break
        if run.admits(orders[row]):
            return int(row)
    return None


def _conclude(run: Run, extremes: list[Any]) -> None:
    if run.stopped:
        return
    if extremes:
        run.prove(max(extremes) if run.objective.maximise else min(extremes))
    else:
        run.infeasible = True


def run_front(run: FrontRun) -> None:
    costs, optional = list(map(Costs, run.sides)), Costs(run).optional
    if optional.all():
        run.offer([])
    batches = _with_waits(run, costs, optional) if run.waits else schedules(run, optional)
    for orders, ends, setups in batches:
        if len(orders):
            values = np.column_stack([cost.values(orders, ends, setups) for cost in costs])
            for row in _unbeaten(values):
                run.offer(orders[row], _by_job(run, orders[row], ends[row]))
    run.complete = not run.stopped
