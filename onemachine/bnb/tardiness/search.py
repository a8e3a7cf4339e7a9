"""Successive sublimation: ever tighter relaxations, each pruned by the best schedule."""

from typing import TypeVar

import numpy as np

from onemachine.bnb.tardiness.ascent import Ascent
from onemachine.bnb.tardiness.grid import MULTIPLIER_RANGE, Problem
from onemachine.bnb.tardiness.labels import NO_PATH
from onemachine.bnb.tardiness.sequences import Sequences
from onemachine.bnb.tardiness.sublimation import sublimated
from onemachine.bnb.tardiness.timeline import Timeline
from onemachine.heuristics.iterated import Walk
from onemachine.problem.numbers import Floats, Ints
from onemachine.problem.run import StoppedError

Relaxation = TypeVar("Relaxation", Timeline, Sequences)
import os

V = int(os.environ.get("V", 0))


def P(n: str, d):  # type: ignore
    return type(d)(os.environ.get(n, d))


# Passes over which progress is judged, and the share of the gap that they must close.
TIMELINE_PATIENCE, PAIRS_PATIENCE, STATE_PATIENCE = P("P1", 100), P("P2", 50), P("P3", 8)
PROGRESS = P("PR", 0.03)
# The graph is pruned again once the gap has fallen to this share.
PRUNE_AT = 0.7
# A round of local search costs about as much as this many arcs for each job.
ARCS_PER_ROUND = P("AR", 300)
MOST_CHOSEN = 16


class _ReachedError(Exception):
    """No schedule is better than the target."""


class Search:
    """The search of one run.

    Every graph holds an optimal schedule unless none is better than `target`. So the lesser of a
    graph's bound and the target is always valid.
    """

    def __init__(self, walk: Walk, problem: Problem, earn: Ints, patience: float = 1.0) -> None:
        self.walk, self.run, self.problem = walk, walk.run, problem
        self.earn, self._patience = earn, patience
        self._guess: int | None = None
        self._largest = MULTIPLIER_RANGE * (problem.limit(self.run.value) + problem.scale)
        self._work = 0.0
        self._path = np.empty(0, np.int64)
        self.line = Timeline.build(problem.grid, problem.limit(self.run.value))
        self.run.stats.update(arcs=self.line.size, passes=0, jobs_in_state=0)

    @property
    def target(self) -> int:
        return self.run.value if self._guess is None else min(self._guess, self.run.value)

    def relax(self, effort: int = 1) -> None:
        """Raise the bound of the time graph, and prune it."""
        try:
            self.line = self._ascend(self.line, TIMELINE_PATIENCE * effort, 0.1)
        except _ReachedError:
            self.run.prove(self.target)

    def close(self, guess: int | None, memory: float) -> bool:
        """Find the optimum if it is below `guess`, or prove that bound. False if out of memory."""
        self._guess, earn = guess, self.earn
        try:
            self._sublimate(memory)
        except _ReachedError:
            self.run.prove(self.target)
            return True
        finally:
            self._guess, self.earn = None, earn
        return False

    def _limit(self) -> int:
        """Return the greatest cost, less the multipliers' sum, of a path worth keeping."""
        return self.problem.limit(self.target) - int(self.earn.sum())

    def _sublimate(self, memory: float) -> None:
        meter, chosen = self.run.meter, 2
        line = self.line.pruned(self.earn, self._limit())
        graph = Sequences.build(line, self.earn, self._limit(), memory, meter)
        patience = PAIRS_PATIENCE
        while graph is not None:
            graph = self._ascend(graph.pruned(self.earn, self._limit()), patience, P("S3", 0.1))
            if V:
                print(
                    "  state",
                    chosen,
                    len(graph.graph.job),
                    graph.size,
                    self.run.bound,
                    self.target,
                    self.run.value,
                    round(self.run.seconds, 2),
                    self.run.stats["passes"],
                )
            uses = np.bincount(self._path, minlength=len(self.earn))
            nodes = np.bincount(graph.graph.job)[: len(uses)]
            wrong = np.flatnonzero(uses != 1)
            wrong = wrong[np.lexsort((nodes[wrong], uses[wrong] > 0))][:chosen]
            before, patience = graph.size, STATE_PATIENCE
            graph = sublimated(graph, wrong, self.earn, self._limit(), memory, meter)
            self.run.stats["jobs_in_state"] += len(wrong)
            if graph is not None:
                grown = graph.size > P("G", 1.5) * before and graph.size > 20_000
                chosen = max(chosen - 1, 1) if grown else min(chosen + 1, MOST_CHOSEN)
        if self.run.stopped:
            raise StoppedError

    def _ascend(self, graph: Relaxation, patience: float, step: float) -> Relaxation:
        run, problem, n = self.run, self.problem, len(self.earn)
        ascent, patience = (
            Ascent(self.earn, self._largest, step),
            max(int(patience * self._patience), 1),
        )
        gap_when_pruned = gap_when_judged = np.inf
        passes = 0
        while True:
            if run.done:
                raise StoppedError
            cost, path, ends = graph.shortest(ascent.trial)
            if cost > NO_PATH // 2:
                raise _ReachedError
            bound, uses = cost + int(ascent.trial.sum()), np.bincount(path, minlength=n)
            if ascent.bound is None or bound > ascent.bound:
                self._path = path
                run.prove(min(problem.bound(bound), self.target))
            top = problem.limit(self.target) + problem.scale
            ascent.learn(bound, uses, np.bincount(path, ends, n).astype(float), top)
            self.earn, passes = ascent.earn, passes + 1
            run.stats["passes"] += 1
            if is_schedule := bool((uses == 1).all()):
                self._polish(
                    ascent.typical_ends(self._ends())
                    if not problem.exact
                    else np.bincount(path, ends, n).astype(float)
                )
            if run.bound >= self.target:
                raise _ReachedError
            self._work += graph.size
            gap, judged = top - (ascent.bound or 0), passes % patience == 0
            stalled = is_schedule or (judged and gap >= (1 - PROGRESS) * gap_when_judged)
            if judged or self._work > P("W", 300) * n * n:
                self._polish(ascent.typical_ends(self._ends()))
                self._polish(self._ends_on(path, ends))
                self.walk.wander(int(self._work / n / ARCS_PER_ROUND))
                self._work = 0
            if judged:
                gap_when_judged = gap
                if V > 1:
                    print(
                        "    ",
                        passes,
                        graph.size,
                        run.bound,
                        run.value,
                        round(ascent.step, 4),
                        round(run.seconds, 2),
                    )
            if stalled or gap < PRUNE_AT * gap_when_pruned:
                graph, gap_when_pruned = graph.pruned(self.earn, self._limit()), gap
            if stalled:
                return graph

    def _ends(self) -> Floats:
        """Return the best schedule's ends on the grid."""
        assert self.run.end is not None
        grid, members = self.problem.grid, self.problem.members
        origin = self.run.jobs.r[members].min()
        return (self.run.end[members] - origin) / grid.step * grid.split

    def _ends_on(self, path: Ints, ends: Ints) -> Floats:
        times = self._ends()
        times[path] = ends
        return times

    def _polish(self, ends: Floats) -> None:
        """Descend from the order of these ends. Jobs that are not on the grid go first or last."""
        jobs = self.run.jobs
        if not len(jobs.arcs):
            times = np.where((jobs.p == 0) & (jobs.r == jobs.r.min()), -np.inf, np.inf)
            times[self.problem.members] = ends
            order = np.argsort(times, kind="stable")
            self.run.offer(order)
            self.walk.polish(order)
