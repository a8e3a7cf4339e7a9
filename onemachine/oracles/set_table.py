"""A table over sets of jobs, for the objectives of `costs` and all rules but lags: the larger
oracle.

A row says that some order of a set, with a certain last job, frees the machine at a time and at a
cost. A row is dropped only if another of the same set and the same changeovers to come is no later
and no dearer. There is no bound and no other pruning, and nothing is shared with the solvers.
O(n²2ⁿ) times the rows of one set (Held and Karp 1962). Where waiting can pay, a set and its last
job have a cost for every time.
"""

from typing import Any, NamedTuple

import numpy as np

from onemachine.control.fronts import FrontRun
from onemachine.control.run import Run, StoppedError
from onemachine.oracles.costs import ACTIVE_ONLY, Costs
from onemachine.oracles.rules import NOTHING, Timing
from onemachine.oracles.waits import EndCosts, Ends
from onemachine.problem.numbers import Bools, Ints

BYTES_PER_ROW = 200


class Rows(NamedTuple):
    """The rows of the sets of one size. `done` has a bit for each job; `parent` is a row before."""

    done: Ints
    last: Ints
    free: Ints
    cost: Any
    parent: Ints


class WaitingTable:
    """The table where waiting can pay. A state is a set and its last job, with a row of `Ends`."""

    def __init__(self, run: Run, corners: bool = True) -> None:
        n, self._run = run.jobs.n, run
        self.ends = Ends(run, n * n * 2.0 ** (n - 2), n * n * 2.0 ** (n - 3), corners)
        bit, needs = 1 << np.arange(n), _predecessors(run)
        done, last = np.array([0]), np.array([NOTHING])
        # For each size of set: the steps into it, sorted by their state, and where states begin.
        self._done: list[Ints] = []
        self._steps: list[tuple[Ints, Ints, Ints, Ints]] = []
        for _ in range(n):
            parent, job = np.nonzero((done[:, None] & bit == 0) & (done[:, None] & needs == needs))
            state = (done[parent] | bit[job]) * n + job
            order = np.argsort(state, kind="stable")
            state, first = np.unique(state[order], return_index=True)
            self._steps.append((parent[order], last[parent[order]], job[order], first))
            done, last = np.divmod(state, n)
            self._done.append(done)

    def _layers(self, end_costs: EndCosts) -> list[Any]:
        layers = [self.ends.empty(end_costs)]
        for parent, before, job, first in self._steps:
            if self._run.stopped:
                raise StoppedError
            rows = self.ends.step(end_costs, layers[-1][parent], before, job)
            layers.append(np.minimum.reduceat(rows, first))
        return layers

    def value(self, end_costs: EndCosts) -> Any:
        found = self.best(end_costs)
        return found and found[0]

    def best(self, end_costs: EndCosts) -> tuple[Any, list[int]] | None:
        """Return the least value, and an order that can have it; None if there is no schedule."""
        layers, least, size, totals = self._layers(end_costs), end_costs.never, 0, None
        if end_costs.optional.all():
            least = end_costs.if_rejected.sum() + end_costs.closing[0]
        for count, (done, rows) in enumerate(zip(self._done, layers[1:]), 1):
            may_stop, rejected = _stops(end_costs, done)
            own = self.ends.totals(end_costs, rows)
            own = np.where(
                may_stop[:, None] & (own != end_costs.never),
                own + rejected[:, None],
                end_costs.never,
            )
            if own.min() < least:
                least, size, totals = own.min(), count, own
        if totals is None:
            return None if least == end_costs.never else (least, [])
        backwards = []
        state, by = np.unravel_index(totals.argmin(), totals.shape)
        for (parent, before, job, first), rows in zip(
            self._steps[:size][::-1], layers[:size][::-1]
        ):
            steps = np.split(np.arange(len(job)), first[1:])[state]
            reached = self.ends.step(end_costs, rows[parent[steps]], before[steps], job[steps])
            k = steps[best := reached[:, by].argmin()]
            state, (_, by) = parent[k], self.ends.back(reached[best], by, before[k], job[k])
            backwards.append(int(job[k]))
        return least, backwards[::-1]


def _stops(costs: Costs | EndCosts, done: Ints) -> tuple[Bools, Ints]:
    """Mark the sets after which all other jobs may be rejected, and return what that costs."""
    left = done[:, None] >> np.arange(len(costs.optional)) & 1 == 0
    return ~(left & ~costs.optional).any(axis=1), left @ costs.if_rejected


def _run_with_waits(run: Run) -> None:
    table = WaitingTable(run)
    end_costs = table.ends.end_costs(Costs(run))
    if (found := table.best(end_costs)) is None:
        run.infeasible = True
        return
    run.offer(found[1], table.ends.best_ends(end_costs, found[1])[1])
    run.prove(found[0])


def run(run: Run) -> None:
    if run.objective.waits:
        _run_with_waits(run)
        return
    layers, costs, values = _table(run), Costs(run), []
    for size, rows in enumerate(layers):
        may_stop, rejected = _stops(costs, rows.done)
        if len(row := np.flatnonzero(may_stop)):
            cost = costs.closed(rows.cost[row], rows.free[row])
            cost = cost + rejected[row] if size < run.jobs.n else cost
            best = cost.argmax() if run.objective.maximise else cost.argmin()
            run.offer(_order(layers[: size + 1], row[best]))
            values.append(cost[best])
    if values:
        run.prove(min(values))
    else:
        run.infeasible = True


def run_front(run: FrontRun) -> None:
    layers = _table(run)
    for row in range(len(layers[-1].cost)):
        run.offer(_order(layers, row))
    run.complete = True


def _predecessors(run: Run) -> Ints:
    needs = np.zeros(run.jobs.n, np.int64)
    for before, after in run.jobs.arcs.tolist():
        needs[after] |= 1 << before
    return needs


def _table(run: Run) -> list[Rows]:
    n, timing, costs = run.jobs.n, Timing(run.instance, run.data), Costs(run)
    bit, needs = 1 << np.arange(n), _predecessors(run)
    # Last jobs that leave the same to every next job need not be told apart.
    leaves = np.hstack((timing.setups, timing.forbidden, costs.links))
    kind = np.unique(leaves, axis=0, return_inverse=True)[1].reshape(-1)
    layers = [Rows(*np.array([[0], [NOTHING], [run.jobs.start], [0], [0]]))]
    for size in range(n):
        if run.stopped:
            raise StoppedError
        rows = layers[-1]
        run.require_memory(BYTES_PER_ROW * len(rows.done) * (n - size), "the table over sets")
        left = rows.done[:, None] & bit == 0
        parent, job = np.nonzero(left & (rows.done[:, None] & needs == needs))
        setup = timing.setups[rows.last[parent], job]
        end, fits = timing.ends(rows.free[parent], setup, job)
        fits &= costs.allows(job, end) & ~timing.forbidden[rows.last[parent], job]
        if run.objective.name in ACTIVE_ONLY:
            fits &= end - run.jobs.p[job] < _soonest_end(run, rows.free, left)[parent]
        parent, job, setup, end = parent[fits], job[fits], setup[fits], end[fits]
        cost = costs.of(job, end, setup)
        cost = cost + costs.links[rows.last[parent], job] if costs.links.any() else cost
        cost = costs.combine(rows.cost[parent], cost) if size else cost
        done = rows.done[parent] | bit[job]
        state = done * (n + 1) + kind[job]
        if run.objective.maximise:  # Neither an earlier nor a later time is always better.
            kept = _unbeaten(state * len(end) + _ranks(end), 0 * end, -cost)
        else:
            kept = _unbeaten(state, end, cost)
        layers.append(Rows(done[kept], job[kept], end[kept], cost[kept], parent[kept]))
    return layers


def _soonest_end(run: Run, free: Ints, left: Bools) -> Ints:
    """In an active schedule, the next job starts before any job that is left could have ended."""
    ends = np.maximum(free[:, None], run.jobs.r) + run.jobs.p
    return ends.min(axis=1, where=left, initial=run.jobs.horizon + 1)


def _ranks(values: Any) -> Ints:
    """Return small numbers in the same order as the values."""
    if values.dtype != object and len(values) and np.ptp(values) < len(values):
        return values - values.min()
    return np.unique(values, return_inverse=True)[1]


def _unbeaten(state: Ints, time: Ints, cost: Any) -> Ints:
    """Return the rows that are earlier than all cheaper ones of their state, and one of equals."""
    state, time, size = _ranks(state), _ranks(time), len(time)
    order = np.lexsort((_ranks(cost) * size + time, state))
    # Each state's keys lie below those of the one before, so one running minimum serves all.
    least = np.minimum.accumulate((time - state * size)[order])
    return order[np.diff(least, prepend=size) < 0]


def _order(layers: list[Rows], row: int) -> list[int]:
    backwards = []
    for rows in layers[:0:-1]:
        backwards.append(rows.last[row])
        row = rows.parent[row]
    return backwards[::-1]
