"""The time-indexed and the arc-time-indexed formulation, as flows.

In the second, a node also says which job ran last (Sourd 2009; Pessoa and others 2010). So an arc
knows its changeover, and no job follows itself. It has O(n²) variables for each time.
"""

from typing import NamedTuple

import numpy as np

from onemachine.control.run import Run
from onemachine.models.flows import Flow
from onemachine.models.program import Keys
from onemachine.models.shop import ShopModel
from onemachine.models.time_indexed.costs import arc_costs, factor_of
from onemachine.models.time_indexed.grid import Grid
from onemachine.models.time_indexed.network import (
    build_network,
    precedences_of,
    require_room,
    starts_of,
)
from onemachine.problem.numbers import Floats, Ints
from onemachine.problem.start_times import ramps


class Arcs(NamedTuple):
    """A flow; for each arc of a job, its name, real start and cost; and a hint for each column."""

    flow: Flow
    keys: Keys
    start: Ints
    cost: Ints
    hint: Floats | None


def time_indexed(run: Run, grid: Grid, bytes_per_column: int) -> Arcs:
    network = build_network(run, grid, bytes_per_column)
    cost = network.least[network.job] + network.unit * network.cost
    hint = None if run.end is None else network.columns_of(starts_of(run, run.end))
    return Arcs(network.flow, (network.job, network.start), network.start, cost, hint)


def arc_time_indexed(run: Run, grid: Grid, bytes_per_column: int) -> Arcs:
    n, shop = run.jobs.n, ShopModel(run, grid.horizon)
    times = factor_of(run.objective, "changeover-cost")
    # The plain network fixes the order of jobs that take no time, which costs would tell apart.
    if shop.order_matters or (times and not (shop.p + shop.setup).all()):
        sink, last, job, start, cost, tail, head = _with_changeovers(
            run, shop, grid, bytes_per_column
        )
    else:
        plain = time_indexed(run, grid, bytes_per_column * (n + 1))
        sink, flow = plain.flow.sink, plain.flow
        # A job that is given up keeps its one loop at the sink.
        arc, last = np.nonzero((flow.tail < sink)[:, None] | (np.arange(n + 1) == n))
        job, start, cost, tail, head = (
            x[arc] for x in (flow.job, plain.start, plain.cost, flow.tail, flow.head)
        )
    first_end = np.append(np.full(n, sink), 0)
    np.minimum.at(first_end, job, head)
    keep = (last != job) & (tail >= first_end[last])
    last, job, start, cost, tail, head = (x[keep] for x in (last, job, start, cost, tail, head))
    if times:
        cost = cost + times * shop.changeovers(costs=True)[last, job]
    # Each time has a node for the idle machine, and then one for each job.
    states = n + 1
    ends = (
        tail * states + (last + 1) % states,
        head * states + job + 1,
        np.arange(states, (sink + 1) * states),
    )
    tails, heads, idle_head = (np.minimum(x, sink * states) for x in ends)
    flow, _ = Flow(n, job, tails, heads, idle_head, precedences_of(run.jobs), tail, head).only(
        job >= 0
    )
    return Arcs(flow, (last, job, start), start, cost, _hint(run, flow, last, start))


def _with_changeovers(
    run: Run, shop: ShopModel, grid: Grid, bytes_per_column: int
) -> tuple[int, Ints, Ints, Ints, Ints, Ints, Ints]:
    """Return the sink, and each arc's last job, job, start, cost, tail and head, in steps."""
    n, p, setups = run.jobs.n, shop.p, shop.changeovers()[:, :-1]
    first = max(shop.start, int((shop.earliest - setups).min()))
    numbers = np.concatenate((p, setups.ravel(), shop.earliest - first, shop.cuts - first))
    step = 1 if grid.has_every_step(run) else int(np.gcd.reduce(numbers)) or 1
    # A time has a further step for each job that could take no time at all.
    layers = int((p + setups == 0).any(axis=0).sum()) + 1
    sink = (max(int(shop.latest.max()) - first, 0) // step + 1) * layers
    low = (shop.earliest - setups - first).clip(0).ravel() // step
    count = ((shop.latest - setups - first).ravel() // step + 1 - low).clip(0)
    require_room(run, count.sum(dtype=float) * layers + float(sink) * n, bytes_per_column, grid)
    last, job = np.divmod(np.repeat(np.arange(len(count)), count), n)
    time, setup = np.repeat(low, count) + ramps(count), setups[last, job]
    copies = np.where(setup + p[job] == 0, layers - 1, 1) * shop.unbroken(
        job, first + time * step + setup
    )
    last, job, time, setup = (np.repeat(x, copies) for x in (last, job, time, setup))
    begin, steps = first + time * step + setup, (setup + p[job]) // step
    tail = time * layers + np.where(steps, layers - 1, ramps(copies))
    head = np.where(steps, np.minimum(time + steps, sink // layers) * layers, tail + 1)
    cost = arc_costs(run, shop, job, shop.real_end(begin, job), setup)
    return sink, last, job, shop.real(begin), cost, tail, head


def _hint(run: Run, flow: Flow, last: Ints, start: Ints) -> Floats | None:
    """Rule out the arcs that the warm start does not take. A solver finds the rest."""
    if run.order is None or run.end is None:
        return None
    before = np.append(flow.n, run.order)[np.argsort(run.order)]
    fits = (start == starts_of(run, run.end)[flow.job]) & (last == before[flow.job])
    count = np.bincount(flow.job[fits], minlength=flow.n)[flow.job]
    hint = np.where(count == 1, fits, np.where(fits | (count == 0), np.nan, 0))
    return np.append(hint, np.full(flow.size - len(hint), np.nan))
