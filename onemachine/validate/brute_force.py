"""Every order, for any objective: the oracle of the tests. O(n!·n).

It shares nothing with the solvers, and restates each objective instead of calling it.
"""

from collections.abc import Iterator
from functools import cache
from itertools import permutations
from typing import Any

import numpy as np

from onemachine.control.fronts import FrontRun
from onemachine.control.run import Run
from onemachine.problem.numbers import Bools, Ints
from onemachine.problem.objectives import Makespan, MaxPenalty

BATCH_JOBS = 7
ACTIVE_ONLY = ("worst-makespan", "worst-total-completion", "worst-late-jobs")


@cache
def _permutations(n: int) -> Ints:
    return np.array(list(permutations(range(n))), np.int64)


def _schedules(run: Run) -> Iterator[tuple[Ints, Ints]]:
    """Yield batches of orders that keep the precedences, and their ends by position."""
    r, p, _, _, arcs, start = run.jobs
    n = len(p)
    for head in permutations(range(n), max(n - BATCH_JOBS, 0)):
        if run.stopped:
            return
        rest = np.array([job for job in range(n) if job not in head])
        orders = rest[_permutations(len(rest))]
        if head:
            orders = np.hstack([np.tile(head, (len(orders), 1)), orders])
        if len(arcs):
            place = np.argsort(orders, axis=1)
            orders = orders[(place[:, arcs[:, 0]] < place[:, arcs[:, 1]]).all(axis=1)]
        ends, time = np.empty_like(orders), np.full(len(orders), start)
        for k in range(n):
            time = ends[:, k] = np.maximum(time, r[orders[:, k]]) + p[orders[:, k]]
        yield orders, ends


def _active(run: Run, orders: Ints, ends: Ints) -> Bools:
    """Mark the schedules in which no job fits into the idle time before an earlier one."""
    r, p = run.jobs.r[orders], run.jobs.p[orders]
    active = np.ones(len(orders), bool)
    for k in range(orders.shape[1]):
        free = ends[:, k - 1 : k] if k else run.jobs.start
        fits = np.maximum(free, r[:, k:]) + p[:, k:] <= ends[:, k : k + 1] - p[:, k : k + 1]
        active &= ~fits.any(axis=1)
    return active


def _values(run: Run, orders: Ints, ends: Ints) -> Any:
    if isinstance(run.objective, MaxPenalty):
        return np.frompyfunc(cache(run.objective.at), 2, 1)(orders, ends).max(axis=1)
    late, w = ends - run.jobs.d[orders], run.jobs.w[orders]
    return {
        "max-lateness": lambda: late.max(axis=1),
        "makespan": lambda: ends[:, -1],
        "max-weighted-tardiness": lambda: (w * late.clip(0)).max(axis=1),
        "weighted-tardiness": lambda: (w * late.clip(0)).sum(axis=1),
        "weighted-late-jobs": lambda: (w * (late > 0)).sum(axis=1),
        "worst-min-lateness": lambda: late.min(axis=1),
        "worst-makespan": lambda: ends[:, -1],
        "worst-total-completion": lambda: ends.sum(axis=1),
        "worst-late-jobs": lambda: (late > 0).sum(axis=1),
    }[run.objective.family]()


def run(run: Run) -> None:
    objective, extremes = run.objective, []
    for orders, ends in _schedules(run):
        allowed = np.ones(len(orders), bool)
        if objective.name in ACTIVE_ONLY:
            allowed = _active(run, orders, ends)
        elif isinstance(objective, Makespan) and objective.max_lateness is not None:
            allowed = (ends - run.jobs.d[orders]).max(axis=1) <= objective.max_lateness
        if allowed.any():
            values = _values(run, orders[allowed], ends[allowed])
            best = values.argmax() if objective.maximise else values.argmin()
            run.offer(orders[allowed][best])
            extremes.append(values[best])
    if run.stopped:
        return
    if extremes:
        run.prove(max(extremes) if objective.maximise else min(extremes))
    else:
        run.infeasible = True


def run_front(run: FrontRun) -> None:
    for orders, ends in _schedules(run):
        lateness = (ends - run.jobs.d[orders]).max(axis=1)
        rows = np.lexsort((lateness, ends[:, -1]))
        _, first = np.unique(np.minimum.accumulate(lateness[rows]), return_index=True)
        for row in rows[first]:
            run.offer(orders[row])
    run.complete = not run.stopped
