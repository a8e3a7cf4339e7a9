"""The time-indexed model of 1|r_j|Σ f_j(C_j), as arrays.

One unit of flow runs through the start times, along an arc for each job and start or along idle
arcs, and takes one arc of each job. This has the bound of the usual form, in which at most one job
covers each time (Sousa and Wolsey 1992), with three non-zeros in a column instead of up to n.

A precedence is one row: its first job's mean end is no later than its second job's mean start.

The nodes are working times, and a job's arc spans its setup too. A shop's other rules only take
arcs away, and breaks change their costs. A `Grid` says which times are nodes.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from onemachine.control.conditions import equal_lengths
from onemachine.control.run import Run, Settings
from onemachine.models.flows import Flow
from onemachine.models.shop import ShopModel
from onemachine.models.time_indexed.costs import LATE_JOBS, arc_costs, factor_of
from onemachine.models.time_indexed.grid import Grid, Starts
from onemachine.problem.errors import NotApplicableError
from onemachine.problem.instance import Instance, integers, refuse_rules
from onemachine.problem.integers import Jobs, running
from onemachine.problem.numbers import Bools, Ints, to_user
from onemachine.problem.precedences import transitive_reduction
from onemachine.problem.start_times import ramps, theta

# Our arrays and the working copies of HiGHS; and our arrays alone, for column generation.
BYTES_PER_COLUMN, BYTES_PER_ARC = 1200, 200
MOST_JOBS_TO_REDUCE = 1000
BYTES_PER_START_TIME = 32
# HiGHS counts non-zeros in 32 bits.
MAX_COLUMNS = 2**31 // 3


@dataclass(frozen=True)
class Network:
    """The arcs of the jobs, sorted by job and start. Idle arcs join each node to the next.

    Attributes
    ----------
    time
        The real time of each node but the last, the sink.
    job, start, cost, tail, head
        One entry for each arc; `start` is real. For late jobs, a loop at the sink means "given up".
    least, unit
        The true cost of an arc is ``least[job] + unit * cost``.
    precedences, opens, closes
        As in `Flow`.
    rejects
        Whether such a loop means that the job is rejected.
    """

    time: Ints
    job: Ints
    start: Ints
    cost: Ints
    tail: Ints
    head: Ints
    least: Ints
    unit: int
    precedences: Ints
    opens: Ints
    closes: Ints
    rejects: bool = False

    @property
    def n(self) -> int:
        return len(self.least)

    @property
    def sink(self) -> int:
        return len(self.time)

    @property
    def first(self) -> Ints:
        """Where each job's arcs begin."""
        return np.searchsorted(self.job, np.arange(self.n))

    @property
    def hopeless(self) -> bool:
        """Whether a job has no arc, so that there is no schedule."""
        return not np.bincount(self.job, minlength=self.n).all()

    def value(self, cost: Any) -> Any:
        """Return the objective value for a sum of `cost` entries."""
        return int(self.least.sum()) + self.unit * cost

    def cost_of(self, value: int) -> int:
        """Return the sum of `cost` entries for a schedule's objective value."""
        return (value - int(self.least.sum())) // self.unit

    @cached_property
    def flow(self) -> Flow:
        idle_head, linked = np.arange(1, self.sink + 1), (self.precedences, self.opens, self.closes)
        return Flow(self.n, self.job, self.tail, self.head, idle_head, *linked)

    def restricted(self, keep: Bools) -> tuple["Network", Ints]:
        """Return the network of some arcs, and which nodes, the sink included, it still has."""
        flow, nodes = self.flow.only(keep)
        arcs = {name: getattr(flow, name) for name in ("job", "tail", "head", "opens", "closes")}
        return replace(
            self, time=self.time[nodes[:-1]], start=self.start[keep], cost=self.cost[keep], **arcs
        ), nodes

    def columns_of(self, starts: Ints) -> NDArray[np.float64]:
        """Return the columns' values for a schedule, given by each job's start."""
        used = (self.start == starts[self.job]) & (self.tail < self.sink)
        placed = np.bincount(self.job[used], minlength=self.n) > 0
        used |= (self.tail == self.sink) & ~placed[self.job]
        leaving, arriving = (
            np.bincount(ends[used], minlength=self.sink + 1) for ends in (self.tail, self.head)
        )
        idle = 1.0 - (leaving - arriving).cumsum()[:-1]
        return np.concatenate((used, idle, self.flow.slacks(used.astype(float))))

    def order(self, arcs: Ints) -> Ints:
        """Sort the jobs that run by their arcs."""
        order = np.argsort(self.tail[arcs], kind="stable")
        return order[self.tail[arcs[order]] < self.sink] if self.rejects else order

    def is_path(self, arcs: Ints) -> bool:
        """Whether these are an arc of each job, which keep the precedences and do not overlap."""
        path = arcs[self.order(arcs)]
        apart = (self.head[path[:-1]] <= self.tail[path[1:]]).all()
        before, after = arcs[self.precedences.T]
        return bool(apart and (self.head[before] <= self.tail[after]).all()) and np.array_equal(
            self.job[arcs], np.arange(self.n)
        )


def build_network(run: Run, grid: Grid, bytes_per_column: int = BYTES_PER_ARC) -> Network:
    """Return the network of a run's jobs, or refuse it for size before it is built."""
    jobs, shop = run.jobs, ShopModel(run, grid.horizon)
    gives_up = grid.starts is Starts.EARLY and run.objective.family == LATE_JOBS
    gives_up &= shop.horizon >= run.data.horizon  # There must be room after all the work.
    dropped = np.setdiff1d(np.flatnonzero(~shop.bound & gives_up), jobs.arcs[:, 0])
    length, earliest, latest = jobs.p + shop.setup, shop.earliest - shop.setup, shop.latest.copy()
    latest[dropped] = np.minimum(latest, shop.last_start(jobs.d))[dropped]
    latest -= shop.setup
    rejection, loop_cost = run.data.rejection, jobs.w[dropped]
    if rejects := run.objective.rejects and not run.data.keeps_all:
        assert rejection is not None
        dropped = np.flatnonzero(rejection >= 0)
        loop_cost = factor_of(run.objective, "rejection-cost") * rejection[dropped]
    # Each time has a further node for each job of length zero, whose arc leaves from it. So such
    # a job takes its turn between the others and never sits inside one.
    zeros = int((length == 0).sum())
    layers = zeros + 1
    steps = grid.times(run, shop, int(latest.max()), run.settings.memory_limit / bytes_per_column)
    require_room(run, steps.size * layers, bytes_per_column, grid)
    times = steps.points()
    low = np.searchsorted(times, earliest)
    count = np.maximum(np.searchsorted(times, latest, "right") - low, 0)
    require_room(run, len(times) * layers + count.sum(dtype=float), bytes_per_column, grid)

    job = np.repeat(np.arange(jobs.n), count)
    at = low[job] + ramps(count)
    allowed = shop.unbroken(job, times[at] + shop.setup[job])
    job, at = job[allowed], at[allowed]
    begin, sink = times[at] + shop.setup[job], len(times) * layers
    rank = run.data.rank()
    tail = (
        at * layers
        + np.where(length == 0, np.searchsorted(np.sort(rank[length == 0]), rank), zeros)[job]
    )
    ends = np.searchsorted(times, begin + jobs.p[job]) * layers
    cost = arc_costs(run, shop, job, shop.real_end(begin, job), shop.setup[job])
    arcs = [job, shop.real(begin), cost, tail, np.where(length[job] == 0, tail + 1, ends)]
    # Late jobs that may wait run last and in any order, so one arc stands for all late starts.
    # A loop's start is one that no other arc of its job has.
    never = shop.horizon + (rejects & (jobs.p[dropped] == 0))
    loops: tuple[Any, ...] = (dropped, never, loop_cost, sink, sink)
    place = np.searchsorted(job, dropped, "right")
    job, start, cost, tail, head = (np.insert(x, place, loop) for x, loop in zip(arcs, loops))
    least = np.append(cost, 0)[np.searchsorted(job, np.arange(jobs.n))]
    np.minimum.at(least, job, cost)
    cost -= least[job]
    unit = int(np.gcd.reduce(cost)) or 1
    nodes = np.repeat(shop.real(times), layers)
    opens, closes = (tail, head) if len(jobs.arcs) else (job[:0],) * 2
    return Network(
        nodes,
        job,
        start,
        cost // unit,
        tail,
        head,
        least,
        unit,
        precedences_of(jobs),
        opens,
        closes,
        rejects,
    )


def precedences_of(jobs: Jobs) -> Ints:
    """Those that others imply add nothing to the LP."""
    few = len(jobs.arcs) and jobs.n <= MOST_JOBS_TO_REDUCE
    return transitive_reduction(jobs.arcs, jobs.n) if few else jobs.arcs


def require_room(run: Run, columns: float, bytes_per_column: int, grid: Grid | None = None) -> None:
    has_smaller = grid and grid.starts is not Starts.EARLY and not run.objective.waits
    smaller = " (starts='early' may need fewer)" if has_smaller else ""
    what = f"the time-indexed model, with {columns:.3g} columns or more{smaller},"
    run.require_memory(columns * bytes_per_column, what)
    if columns > MAX_COLUMNS:
        raise NotApplicableError(f"{what} is more than HiGHS can hold; use method 'hybrid'")


def starts_of(run: Run, end: Ints) -> Ints:
    """Return the real starts of the jobs that have these real ends."""
    shop = ShopModel(run)
    return shop.real(shop.working(end) - shop.p)


def ends_of(run: Run, network: Network, arcs: Ints) -> Ints:
    """Return the real ends of the jobs, given an arc of each."""
    shop = ShopModel(run)
    ends = shop.real_end(shop.working(network.start[arcs]))
    return np.where(running(network.order(arcs), network.n), ends, shop.start)


def start_times(instance: Instance) -> NDArray[Any]:
    """Return Θ = {r_j + kp : 0 ≤ k < n} in rising order, for jobs of equal length p.

    It holds every start of every early schedule. A release before the machine is free counts as
    that time.
    """
    refuse_rules(instance, "the set of start times Θ")
    if not equal_lengths(integers(instance).jobs):
        raise NotApplicableError("the set of start times Θ needs equal, positive lengths")
    if not len(instance):
        return instance.release
    grid = theta(integers(instance).jobs)
    if grid.size * BYTES_PER_START_TIME > Settings().memory_limit:
        raise NotApplicableError(f"Θ has {grid.size:.3g} points, too many to list; use fewer jobs")
    return to_user(grid.points(), integers(instance).time_scale)
