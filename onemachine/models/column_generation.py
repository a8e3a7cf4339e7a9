"""The LP of a `Flow`, by Dantzig-Wolfe decomposition into paths.

The simplex method stalls on such an LP, as it is highly degenerate. Its Lagrangian dual has only a
multiplier for each job, precedence and cut, and the r-algorithm finds those to about nine digits.
The last paths of that ascent nearly always hold an optimal mixture. A small master LP finds it,
with its duals kept in a box, and generates any path that is missing (van den Akker, Hurkens and
Savelsbergh 2000). The LP on the arcs of that mixture then gives a vertex.
"""

import math
from collections import deque
from typing import TYPE_CHECKING, Any, NamedTuple

import highspy
import numpy as np

from onemachine.compiled.ascent import RAlgorithm
from onemachine.compiled.paths import Dag, lengths_through, shortest_path
from onemachine.control.run import Run
from onemachine.models import highs
from onemachine.models.flows import Flow
from onemachine.problem.numbers import Bools, Floats, Ints
from onemachine.problem.start_times import ramps

if TYPE_CHECKING:
    from onemachine.models.cuts import Cuts

# With fewer columns the simplex method is done before compiled code has loaded.
FEW_COLUMNS = 1500
# The r-algorithm holds a square matrix of the multipliers.
MOST_MULTIPLIERS = 4000
# Relative errors: of the ascent, of one that only has to branch, and of an optimum.
FINE, ROUGH, OPTIMAL = 1e-9, 1e-5, 1e-10
PATHS_PER_MULTIPLIER, MOST_ROUNDS_PER_MULTIPLIER = 6, 50
BOX, BOX_GROWTH = 100, 10
NOISE = 1e-9
# Cuts make each pass dearer and the ascent longer, so it leaves more to the master. It begins near
# the top, with a first step of this share of the bound.
ERROR_WITH_CUTS, STEP_WITH_CUTS = 1e-7, 1e-4


class Found(NamedTuple):
    """The best multipliers, which are valid in any case.

    Attributes
    ----------
    bound, to_go
        Their bound, summed in floats, and each node's distance to the sink.
    x
        An optimal flow on the arcs of the jobs; None if the search was cut short.
    """

    of_jobs: Floats
    of_precedences: Floats
    of_cuts: Floats
    bound: float
    to_go: Floats
    x: Floats | None

    def start(self, stays: Bools) -> Floats:
        """Return multipliers to begin from, where only some of the cuts stay."""
        return np.concatenate((self.of_jobs, 0 * self.of_precedences, self.of_cuts[stays]))


def suits(run: Run, flow: Flow, cuts: int = 0) -> bool:
    few = flow.size <= FEW_COLUMNS and run.shortcuts
    count = flow.n + len(flow.precedences) + cuts
    return not few and count <= MOST_MULTIPLIERS and 8 * count**2 <= run.settings.memory_limit / 2


class _Paths:
    """The flow as a `Dag`. Its loops at the sink become a chain of further nodes."""

    def __init__(
        self, flow: Flow, cost: Floats, idle_cost: Any = 0.0, cuts: "Cuts | None" = None
    ) -> None:
        self.flow, self.cost, self.cuts = flow, cost, cuts
        loops = np.flatnonzero(flow.tail == flow.sink)
        chain, tail, head = flow.sink + np.arange(len(loops)), flow.tail.copy(), flow.head.copy()
        tail[loops], head[loops] = chain, chain + 1
        tail = np.concatenate((np.arange(flow.sink), chain, tail))
        head = np.concatenate((flow.idle_head, chain + 1, head))
        self._idle = np.append(np.broadcast_to(idle_cost, flow.sink), np.zeros(len(loops)))
        # An arc's number in the flow. Those of idle arcs are negative.
        self.arc = (order := np.argsort(tail, kind="stable")) - len(self._idle)
        job = np.append(np.full(len(self._idle), flow.n), flow.job)[order].astype(np.uint32)
        first = np.searchsorted(tail[order], np.arange(len(self._idle) + 1))
        self.dag = Dag(first, head[order].astype(np.uint32), job, self._sorted(cost))
        self.to_go = np.empty(len(first))
        # A precedence's multiplier counts for a whole horizon, so that its slope is like a job's.
        self.span = float(flow.closes.max(initial=0) + 1)
        # Where the multipliers of the precedences begin, and those of the cuts.
        self.edges = [flow.n, flow.n + len(flow.precedences)]
        self.count = self.edges[1] + (0 if cuts is None else len(cuts.limit))
        if cuts is not None:
            self._by_arc = cuts.matrix.tocsc()
            self._by_cut = cuts.renumbered(np.argsort(self.arc)[len(self._idle) :], len(self.arc)).T

    def _sorted(self, cost: Floats) -> Floats:
        return np.append(cost, self._idle)[self.arc]

    def shortest(self, multipliers: Floats) -> tuple[float, Ints]:
        """Return the Lagrangian bound, and the jobs' arcs on its path."""
        (n, links), dag = self.edges, self.dag
        constant = multipliers[:n].sum()
        if links > n:
            added = self.flow.link_costs(multipliers[n:links] / self.span)
            dag = dag._replace(cost=self._sorted(self.cost + added))
        if self.cuts is not None:
            added = self._by_cut @ multipliers[links:]
            dag = dag._replace(cost=np.add(added, dag.cost, out=added))
            constant -= multipliers[links:] @ self.cuts.limit
        arcs = self.arc[shortest_path(dag, np.append(multipliers[:n], 0.0), self.to_go)]
        return float(self.to_go[0] + constant), arcs[arcs >= 0]

    def slope(self, arcs: Ints) -> Floats:
        flow, job = self.flow, self.flow.job[arcs]
        slope = (1 - np.bincount(job, minlength=flow.n)).astype(float)
        if len(flow.precedences):
            opens, closes = (np.bincount(job, at[arcs], flow.n) for at in (flow.opens, flow.closes))
            before, after = flow.precedences.T
            slope = np.append(slope, (closes[before] - opens[after]) / self.span)
        if self.cuts is not None:
            first, limit = self._by_arc.indptr, self.cuts.limit
            count = first[arcs + 1] - first[arcs]
            at = np.repeat(first[arcs], count) + ramps(count)
            used = np.bincount(self._by_arc.indices[at], self._by_arc.data[at], len(limit))
            slope = np.append(slope, used - limit)
        return slope


def least_through(flow: Flow, cost: Floats) -> Floats:
    """Return the cost of the cheapest path through each arc of a job. `cost` is for all columns."""
    paths = _Paths(flow, cost[: len(flow.job)], cost[len(flow.job) :][: flow.sink])
    paths.shortest(np.zeros(paths.count))
    through = np.empty(len(paths.arc))
    through[paths.arc] = lengths_through(paths.dag, paths.to_go)
    return through[: len(flow.job)]


def generate(
    run: Run,
    flow: Flow,
    cost: Floats,
    start: Floats | None = None,
    cutoff: float = math.inf,
    cuts: "Cuts | None" = None,
) -> Found:
    """Solve the LP with these costs of the jobs' arcs, or stop once its bound passes `cutoff`.

    With a cutoff, the solution need only serve to branch on. `start` holds the multipliers to begin
    from, or only those of the jobs.
    """
    search = _Search(run, _Paths(flow, cost, cuts=cuts), cutoff)
    search.ascend(start)
    x = search.mixture() if not search.is_over else None
    search.paths.shortest(search.best)
    of_jobs, of_precedences, of_cuts = np.split(search.best, search.paths.edges)
    to_go = search.paths.to_go[: flow.sink + 1]
    return Found(of_jobs, of_precedences / search.paths.span, of_cuts, search.bound, to_go, x)


class _Search:
    def __init__(self, run: Run, paths: _Paths, cutoff: float) -> None:
        self.run, self.paths, flow = run, paths, paths.flow
        self.n, self.count = flow.n, paths.count
        self.error = FINE if cutoff == math.inf else ROUGH
        self.ascent_error = self.error if paths.cuts is None else ERROR_WITH_CUTS
        self.dearest = flow.dearest(paths.cost)
        # No solution costs more, so a bound above this shows that there is none.
        self.cutoff = min(cutoff, self.dearest.sum() * (1 + ROUGH) + 1)
        self.best, self.bound = np.zeros(self.count), -math.inf
        self.recent: deque[Ints] = deque(maxlen=PATHS_PER_MULTIPLIER * self.count)

    @property
    def is_over(self) -> bool:
        return self.run.stopped or self.bound > self.cutoff

    @property
    def magnitude(self) -> float:
        return max(abs(self.bound), 100.0, self.dearest.max() / 1000)

    def evaluate(self, multipliers: Floats) -> tuple[float, Ints]:
        bound, arcs = self.paths.shortest(multipliers)
        if bound > self.bound:
            self.best, self.bound = multipliers, bound
        return bound, arcs

    def ascend(self, start: Floats | None) -> None:
        n, first = self.n, np.zeros(self.count)
        given = self.dearest / 4 if start is None else start
        first[: len(given)] = given
        step = (
            self.dearest.mean() / 4
            if start is None
            else min(self.cutoff - self.evaluate(first)[0], self.dearest.max())
        )
        if self.paths.cuts is not None:
            step = self.magnitude * STEP_WITH_CUTS
        scale = 2.0**52 / (self.cutoff + self.dearest.sum() + np.abs(first).max() + 1)
        ascent = RAlgorithm((first * scale).astype(np.int64), 2**61, max(step, 1e-3) * scale)
        while not (ascent.stalled or self.is_over):
            # A multiplier of an inequality is held at 0 or more by an exact penalty.
            trial = ascent.trial / scale
            below = np.append(np.zeros(n), trial[n:].clip(max=0))
            bound, arcs = self.evaluate(trial - below)
            self.recent.append(arcs)
            slope = self.paths.slope(arcs)
            if (
                not slope[:n].any()
                and slope[n:].max(initial=0) <= 0
                and not slope @ (trial - below)
            ):
                self.recent = deque([arcs])  # A schedule that meets the bound.
                return
            target = self.bound + self.magnitude * self.ascent_error * self.count
            uses = 1 - np.where(below < 0, 1, slope)
            ascent.learn(int((bound + below.sum()) * scale), uses, 0 * uses, int(target * scale))

    def mixture(self) -> Floats | None:
        """Return an optimal flow, as a mixture of paths; None if that fails."""
        master = _Master(
            self.paths, self.best, self.bound, self.magnitude * self.ascent_error * BOX
        )
        master.add(list(self.recent))
        tolerance = self.magnitude * (OPTIMAL if self.error == FINE else ROUGH)
        for _ in range(MOST_ROUNDS_PER_MULTIPLIER * self.count):
            if self.is_over or highs.solve(master.solver, self.run) != highs.Status.kOptimal:
                break
            value, duals, is_feasible = master.solution()
            if is_feasible and value - self.bound <= tolerance:
                return master.flow()
            bound, arcs = self.evaluate(duals)
            if value - bound > tolerance and master.add([arcs]):
                continue
            if is_feasible:
                return master.flow()
            master.widen()
        return None


class _Master:
    """Mixes paths.

    Its costs are relative to the centre's multipliers and bound, in units of the box. So they are
    near 1, and HiGHS's tolerances cost no digit of the result.
    """

    def __init__(self, paths: _Paths, centre: Floats, bound: float, box: float) -> None:
        self.paths, self.centre, self.bound, self.box = paths, centre, bound, box
        self.known: dict[bytes, Ints] = {}
        self.solver, count, n = highspy.Highs(), len(centre), paths.flow.n
        highs.set_options(self.solver, output_flag=False, presolve="off", simplex_strategy=4)
        right = np.append(np.zeros(count), 1.0)
        self.solver.addRows(
            count + 1, right, right, 0, np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0)
        )
        # Columns that break a row, at a cost that boxes in its dual; then the inequalities' slacks.
        identity = np.eye(count, count + 1)
        self._boxes, self._width = 2 * count, 1.0
        self._add(np.vstack((identity, -identity)), np.ones(self._boxes))
        self._add(-identity[n:], centre[n:] / box)
        self._others = self._boxes + count - n

    def _add(self, columns: Floats, cost: Floats) -> None:
        column, row = np.nonzero(columns)
        first = np.searchsorted(column, np.arange(len(cost))).astype(np.int32)
        limits = np.zeros(len(cost)), np.full(len(cost), np.inf)
        self.solver.addCols(
            len(cost), cost, *limits, len(row), first, row.astype(np.int32), columns[column, row]
        )

    def add(self, found: list[Ints]) -> bool:
        """Add those of these paths that are new, and return whether there were any."""
        new = {key: arcs for arcs in found if (key := arcs.tobytes()) not in self.known}
        self.known |= new
        if new:
            slopes = np.array([self.paths.slope(arcs) for arcs in new.values()])
            costs = np.array([self.paths.cost[arcs].sum() for arcs in new.values()])
            relative = (costs + slopes @ self.centre - self.bound) / self.box
            self._add(np.column_stack((-slopes, np.ones(len(new)))), relative)
        return bool(new)

    def widen(self) -> None:
        self._width *= BOX_GROWTH
        columns = np.arange(self._boxes, dtype=np.int32)
        self.solver.changeColsCost(self._boxes, columns, np.full(self._boxes, self._width))

    def solution(self) -> tuple[float, Floats, bool]:
        """Return the value, the multipliers, and whether the mixture breaks no row."""
        solution, n = self.solver.getSolution(), self.paths.flow.n
        duals = self.centre + self.box * np.array(solution.row_dual[:-1])
        duals[n:] = duals[n:].clip(0)
        value = self.bound + self.box * self.solver.getObjectiveValue()
        return value, duals, sum(solution.col_value[: self._boxes]) < NOISE

    def flow(self) -> Floats:
        x = np.zeros(len(self.paths.cost))
        for arcs, share in zip(
            self.known.values(), self.solver.getSolution().col_value[self._others :]
        ):
            x[arcs] += share * (share > NOISE / 100)
        return x


def vertex(
    run: Run, flow: Flow, cost: Floats, found: Found, cuts: "Cuts | None" = None
) -> Floats | None:
    """Return the flow on the jobs' arcs at an optimal vertex, checked against the bound."""
    if found.x is None:
        return None
    part, _ = flow.only(keep := found.x > 0)
    program = part.program(np.append(cost[keep], np.zeros(part.size - len(part.job))))
    if cuts is not None:
        program = cuts.added_to(program, keep)
    solver = program.in_highs(relaxed=True, scale=max(cost[keep].max() / 2**20, 1))
    # The crossover from an interior point ends in a vertex too, and far sooner.
    highs.set_options(solver, solver="ipm" if part.size > FEW_COLUMNS // 3 else "simplex")
    if highs.solve(solver, run) != highs.Status.kOptimal:
        return None
    solution, x = np.array(solver.getSolution().col_value), np.zeros(len(cost))
    x[keep] = solution[: len(part.job)]
    is_optimal = cost @ x - found.bound <= 100 * OPTIMAL * max(
        abs(found.bound), 100, cost.max() / 1000
    )
    return x if is_optimal and program.violation(solution) < 1e-7 else None
