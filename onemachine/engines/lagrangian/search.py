"""Successive sublimation: ever tighter relaxations, each pruned by the best schedule."""

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from onemachine.compiled.ascent import Ascent, RAlgorithm, Volume
from onemachine.control.run import StoppedError
from onemachine.engines.lagrangian.grid import MULTIPLIER_RANGE, GridMap
from onemachine.engines.lagrangian.pair_graph import PairGraph
from onemachine.engines.lagrangian.relaxation import FirstRelaxation, Relaxation
from onemachine.engines.lagrangian.repair import Repair
from onemachine.engines.lagrangian.sublimation import sublimated
from onemachine.engines.lagrangian.tuning import TUNING
from onemachine.engines.lagrangian.two_best import NO_PATH
from onemachine.engines.local_search.protocol import LocalSearch
from onemachine.engines.loop import Resumable, Steps
from onemachine.problem.errors import SolverError
from onemachine.problem.numbers import Ints

AnyGraph = TypeVar("AnyGraph", bound=Relaxation)
# The work on the meter of an arc in a pass, and of the rest of that pass.
ARC_WORK, PASS_WORK = 3, 60_000


class _ReachedError(Exception):
    """No schedule is better than the target."""


class LagrangianSearch:
    """The search of one run.

    Every graph holds an optimal schedule unless none is better than `target`. So the lesser of a
    graph's bound and the target is always valid. `bound` is the best that the graphs have proved.
    Unless local search is a worker of its own, `iterate` gives it so many rounds now and then.
    """

    def __init__(
        self,
        local_search: LocalSearch,
        grid_map: GridMap,
        first: FirstRelaxation,
        multipliers: Ints,
        iterate: Callable[[int], None] | None = None,
    ) -> None:
        self._iterate, self.run = iterate, local_search.run
        self.grid_map, self.multipliers = grid_map, multipliers
        self._guess: int | None = None
        self._largest = MULTIPLIER_RANGE * (grid_map.limit(self.run.value) + grid_map.scale)
        self._work, self._repair = 0.0, Repair(local_search, grid_map)
        self._path = np.empty(0, np.int64)
        self.first, self.bound = first, grid_map.base
        self.run.stats.update(arcs=self.first.size, passes=0, jobs_in_state=0)

    @property
    def target(self) -> int:
        return self.run.value if self._guess is None else min(self._guess, self.run.value)

    def relax(self, thorough: bool) -> Steps:
        """Raise the bound of the time graph, and prune it."""
        is_brief = self.run.objective.waits and not thorough
        patience = TUNING.waiting_patience if is_brief else TUNING.first_patience
        try:
            self.first = yield from self._ascend(self.first, self._ascent(patience, thorough))
        except _ReachedError:
            self.run.prove(self.target)

    def close(self, guess: int | None, memory: float, thorough: bool) -> Resumable[bool]:
        """Find the optimum if it is below `guess`, or prove that bound. False if out of memory."""
        self._guess, multipliers = guess, self.multipliers
        try:
            yield from self._sublimate(memory, thorough)
        except _ReachedError:
            self.run.prove(self.target)
            return True
        finally:
            self._guess, self.multipliers = None, multipliers
        return False

    def _ascent(self, patience: int, thorough: bool) -> Ascent:
        if thorough and len(self.multipliers) <= TUNING.most_jobs_for_r_algorithm:
            return RAlgorithm(self.multipliers, self._largest)
        return Volume(self.multipliers, self._largest, patience * (4 if thorough else 1))

    def _limit(self) -> int:
        """Return the greatest cost, less the multipliers' sum, of a path worth keeping."""
        return self.grid_map.limit(self.target) - int(self.multipliers.sum())

    def _pruned(self, graph: AnyGraph) -> AnyGraph:
        self.run.spend(2 * ARC_WORK * graph.size)
        return graph.pruned(self.multipliers, self._limit(), self.run.meter)

    def _sublimate(self, memory: float, thorough: bool) -> Steps:
        meter, chosen = self.run.meter, 2
        graph = self._pruned(self.first).pairs(self.multipliers, self._limit(), memory, meter)
        ascent = self._ascent(TUNING.pairs_patience, thorough)
        while graph is not None:
            graph = yield from self._ascend(self._pruned(graph), ascent)
            wrong = self._faulty_jobs(graph, chosen)
            if not len(wrong):
                raise SolverError(
                    "the best path is a schedule, yet the gap is open; please report this"
                )
            before, ascent = graph.size, self._ascent(TUNING.sublimation_patience, False)
            graph = sublimated(graph, wrong, self.multipliers, self._limit(), memory, meter)
            self.run.stats["jobs_in_state"] += len(wrong)
            self.run.spend(4 * ARC_WORK * (before if graph is None else graph.size))
            if graph is not None:
                grown = graph.size > max(TUNING.fast_growth * before, TUNING.large_graph)
                chosen = (
                    max(chosen - 1, 1) if grown else min(chosen + 1, TUNING.most_jobs_sublimated)
                )
        if self.run.stopped:
            raise StoppedError

    def _faulty_jobs(self, graph: PairGraph, most: int) -> Ints:
        """Choose jobs for the state: one pair out of order, or else those that are not run once."""
        uses, precedes = np.bincount(self._path, minlength=len(self.multipliers)), graph.precedes
        if len(precedes):
            later, earlier = np.nonzero(np.tril(precedes[np.ix_(self._path, self._path)], -1))
            if len(later):
                worst = np.argmax(later - earlier)
                return self._path[[earlier[worst], later[worst]]]
        nodes = np.bincount(graph.graph.job, minlength=len(uses))
        wrong = np.flatnonzero(uses != 1)
        return wrong[np.lexsort((nodes[wrong], uses[wrong] > 0))][:most]

    def _ascend(self, graph: AnyGraph, ascent: Ascent) -> Resumable[AnyGraph]:
        run, grid_map, n = self.run, self.grid_map, len(self.multipliers)
        gap_when_pruned = math.inf
        while True:
            yield 0
            run.spend(ARC_WORK * graph.size + PASS_WORK)
            if run.done:
                raise StoppedError
            cost, path, ends = graph.shortest(ascent.trial)
            if cost > NO_PATH // 2:
                raise _ReachedError
            bound, uses = cost + int(ascent.trial.sum()), np.bincount(path, minlength=n)
            if bound >= ascent.bound:
                self._path = path
                self.bound = max(self.bound, min(grid_map.bound(bound), self.target))
                run.prove(self.bound)
            top = grid_map.limit(self.target) + grid_map.scale
            ascent.learn(bound, uses, np.bincount(path, ends, n).astype(float), top)
            self.multipliers, self._work = ascent.multipliers, self._work + graph.size
            run.stats["passes"] += 1
            if is_schedule := len(path) == n and bool(uses.all()):
                self._repair.from_path(path, ends)
            if run.bound >= self.target:
                raise _ReachedError
            stalled = is_schedule or ascent.stalled
            if stalled or self._work > TUNING.arcs_before_rounds * n * n:
                self._repair.from_ends(ascent.typical_ends(self._repair.best_ends()))
                if not is_schedule:
                    self._repair.from_path(path, ends)
                if self._iterate is not None:
                    self._iterate(int(self._work / n / TUNING.arcs_per_round))
                self._work = 0
            if stalled or top - ascent.bound < TUNING.prune_at * gap_when_pruned:
                graph, gap_when_pruned = self._pruned(graph), top - ascent.bound
            if stalled:
                return graph
