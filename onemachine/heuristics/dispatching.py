"""Dispatching rules, as baselines: whenever the machine is free, run the best job that is ready.

They look at no deadline, so a rule may end with no schedule. O(n log n), and O(n²) where setups
depend on the order.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from onemachine.compiled.arrays import empty
from onemachine.compiled.heap import ITEM, KEY, new_heap, pop, push
from onemachine.compiled.jit import compiled, wide
from onemachine.control.run import Run, StoppedError
from onemachine.problem.integers import Jobs
from onemachine.problem.numbers import Floats, Ints
from onemachine.problem.rules import NEVER, Rule

# Given the ready jobs, the time and their changeovers, it is least for the job to run.
Priority = Callable[[Ints, int, Any], Any]
LEAST_LOOK_AHEAD, LEAST_TIGHTNESS = 0.5, 0.1


@dataclass(frozen=True)
class Index:
    """A `Priority`: a job's key, plus its slack and its setup, each over a scale."""

    key: Floats
    last_start: Ints
    for_slack: float = math.inf
    for_setup: float = math.inf

    def __call__(self, ready: Ints, time: int, setup: Any) -> Any:
        slack = (self.last_start[ready] - time).clip(0)
        return self.key[ready] + slack / self.for_slack + setup / self.for_setup


def edd(run: Run) -> None:
    due = run.data.jobs.d
    _dispatch(run, Index(np.unique(due, return_inverse=True)[1].astype(float), due))


def wspt(run: Run) -> None:
    _dispatch(run, Index(_log_ratio(_in_working_time(run)), run.jobs.d))


def atcs(run: Run) -> None:
    _dispatch(run, apparent_cost(run))


def offer_all(run: Run) -> None:
    """Let an engine begin no worse than these rules."""
    for rule in (atcs, wspt, edd):
        if not run.closed:
            rule(run)


def apparent_cost(run: Run) -> Index:
    """Apparent tardiness cost with setups (Lee, Bhaskaran and Pinedo 1997)."""
    jobs, mean_setup = _in_working_time(run), 0.0
    if (rules := run.data.rules) is not None and Rule.CHANGEOVERS in rules.in_force:
        every = np.arange(jobs.n)
        some = every[:: jobs.n // 100 + 1]
        mean_setup = rules.setups.between(some[:, None], every)[some[:, None] != every].mean()
    mean_length = max(jobs.p.mean(), 1)
    makespan = jobs.n * (mean_length + mean_setup)
    spread = float(np.ptp(jobs.d)) / makespan
    tightness = max(1 - (jobs.d - jobs.start).mean() / makespan, LEAST_TIGHTNESS)
    for_slack = mean_length * max(
        4.5 + spread if spread <= 0.5 else 6 - 2 * spread, LEAST_LOOK_AHEAD
    )
    for_setup = tightness * math.sqrt(mean_length * mean_setup) / 2 or 1
    return Index(_log_ratio(jobs), jobs.d - jobs.p, for_slack, for_setup)


def _in_working_time(run: Run) -> Jobs:
    """A setup is part of its job's length, unless it depends on the order."""
    jobs = run.data.in_working_time(run.jobs)._replace(d=run.data.working(run.jobs.d))
    if Rule.CHANGEOVERS in run.data.in_force:
        return jobs._replace(r=run.data.work.r, p=run.data.work.p)
    return jobs


def _log_ratio(jobs: Jobs) -> Any:
    with np.errstate(divide="ignore"):
        return np.log(jobs.p / np.maximum(jobs.w, 1e-30))


def _dispatch(run: Run, priority: Priority) -> None:
    if run.admits(order := order_by(run, priority)):
        run.offer(order)


def order_by(run: Run, priority: Priority, first_fit: bool = False) -> Ints:
    """With `first_fit`, a job that must wait for a break's end yields to one that need not."""
    whole, breaks = run.data.work.unpausable_length, np.append(run.data.work.clock.at, NEVER)
    jobs, rules = _in_working_time(run), run.data.rules
    setups = rules.setups if rules is not None and Rule.CHANGEOVERS in rules.in_force else None
    before, after = jobs.arcs.T
    forbidden = run.data.work.setups.forbidden
    if isinstance(priority, Index) and not (setups or forbidden or first_fit):
        return _by_heaps(jobs, priority)
    waits, time = np.bincount(after, minlength=jobs.n), jobs.start
    order: list[int] = []
    for _ in range(jobs.n):
        if run.stopped:
            raise StoppedError
        free = np.flatnonzero(waits == 0)
        if forbidden:
            barred = forbidden.between(order[-1], free) if order else forbidden.first[free]
            free = free if barred.all() else free[~barred]
        ready = free[jobs.r[free] <= max(time, jobs.r[free].min())]
        setup = 0 * ready
        if setups is not None:
            setup = setups.between(order[-1], ready) if order else setups.first[ready]
        ends = np.maximum(time + setup, jobs.r[ready]) + jobs.p[ready]
        keys = priority(ready, max(time, int(jobs.r[ready[0]])), setup)
        if first_fit:
            cut = breaks[np.searchsorted(breaks, ends - whole[ready], "right")]
            keys = np.where(cut < ends, np.inf, keys) if (cut >= ends).any() else keys
            ends = np.where(cut < ends, cut + whole[ready], ends)
        best = int(keys.argmin())
        order.append(job := int(ready[best]))
        time = int(ends[best])
        waits[job] = -1
        np.subtract.at(waits, after[before == job], 1)
    return np.array(order)


def _by_heaps(jobs: Jobs, index: Index) -> Ints:
    """Jobs with slack keep their order while time passes, and so do the jobs without."""
    with_slack = index.key + (index.last_start - jobs.start) / index.for_slack
    ranks = np.empty((2, jobs.n), np.int64)
    for rank, keys in zip(ranks, (index.key, with_slack)):
        rank[np.argsort(keys, kind="stable")] = np.arange(jobs.n)
    before, after = jobs.arcs.T.copy()
    first = np.searchsorted(before, np.arange(jobs.n + 1))
    waits = np.bincount(after, minlength=jobs.n)
    return _heap_order(
        jobs, index.key, index.last_start, float(index.for_slack), ranks, first, after, waits
    )


@compiled
def _heap_order(
    jobs: Jobs,
    key: Floats,
    last_start: Ints,
    for_slack: float,
    ranks: Ints,
    first: Ints,
    after: Ints,
    waits: Ints,
) -> Ints:
    """The successors of job j are ``after[first[j] : first[j + 1]]``."""
    n, time = len(key), jobs.start
    order, coming, urgent, slack = empty(n), new_heap(n), new_heap(n), new_heap(n)
    n_coming = n_urgent = n_slack = wide(0)
    for job in range(n):
        if not waits[job]:
            n_coming = push(coming, n_coming, jobs.r[job], job)
    for place in range(n):
        if not n_urgent + n_slack:
            time = max(time, coming[0, KEY])
        while n_coming and coming[0, KEY] <= time:
            n_slack = push(slack, n_slack, ranks[1, coming[0, ITEM]], coming[0, ITEM])
            n_coming = pop(coming, n_coming)
        # A job whose slack has run out ranks too high in that heap, so it is found at the top.
        while n_slack and last_start[slack[0, ITEM]] <= time:
            n_urgent = push(urgent, n_urgent, ranks[0, slack[0, ITEM]], slack[0, ITEM])
            n_slack = pop(slack, n_slack)
        job, other = slack[0, ITEM], urgent[0, ITEM]
        own = key[job] + (last_start[job] - time) / for_slack if n_slack else math.inf
        if n_urgent and (key[other] < own or (key[other] == own and other < job)):
            job, n_urgent = other, pop(urgent, n_urgent)
        else:
            n_slack = pop(slack, n_slack)
        order[place], time = job, time + jobs.p[job]
        for link in range(first[job], first[job + 1]):
            waits[after[link]] -= 1
            if not waits[after[link]]:
                n_coming = push(coming, n_coming, jobs.r[after[link]], after[link])
    return order
