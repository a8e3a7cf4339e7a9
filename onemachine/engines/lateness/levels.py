"""Minimising a maximum by deciding levels: "nothing is worse than this" is a set of deadlines.

The bound is tried first, since it is nearly always the optimum. A core that refutes a level is
solved on its own, which lifts the bound as far as those few jobs can.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from onemachine.bounds.preemptive import preemptive_bound
from onemachine.compiled.windows import Windows, numbered, subset, tightened, unnumbered
from onemachine.control.run import Run
from onemachine.engines.lateness.attempt import Attempts, Outcome
from onemachine.engines.lateness.deadlines import decide
from onemachine.engines.lateness.tuning import TUNING
from onemachine.engines.loop import Steps, finish
from onemachine.problem.numbers import Ints
from onemachine.problem.rules import Rule


class Levels:
    """Levels `step` apart, on the real clock.

    Parameters
    ----------
    deadlines
        Gives each job's last end at a level, in input order.
    level_of
        If known: gives the levels at which some jobs may end at some times.
    """

    def __init__(
        self,
        deadlines: Callable[[Any], Ints],
        level_of: Callable[[Ints, Ints], Ints] | None = None,
        step: int = 1,
    ) -> None:
        self.deadlines, self.level_of, self.step = deadlines, level_of, step

    def under(self, level: Any) -> Ints:
        """Return the deadlines of the schedules whose value is below a level."""
        return self.deadlines(level - self.step)

    def above(self, level: Any) -> Any:
        """Return the least value above a level that a schedule could have."""
        return level + self.step

    def between(self, low: Any, high: Any) -> Any:
        """Return a level from `low` up to, but not including, `high`."""
        return low + (high - low - 1) // (2 * self.step) * self.step


class LevelSearch:
    """Closes the gap of a run that has a bound.

    In a shop it works in working time, with each job's least setup. That is exact unless the order
    matters, a job cannot pause, or there are lags; then its bounds still hold.
    """

    def __init__(self, run: Run, levels: Levels) -> None:
        self.run, self.levels, self.attempts = run, levels, Attempts(run)
        data, self.topological = run.data, run.data.topological
        inexact = Rule.CHANGEOVERS, Rule.FORBIDDEN, Rule.UNPAUSABLE, Rule.LAGS
        self.is_exact = data.in_force.isdisjoint(inexact) and not data.is_limited
        self.jobs = numbered(data.in_working_time(run.jobs), self.topological)
        # The numbers of the jobs that last lifted the bound.
        self.core: Ints | None = None
        self._unfinished: tuple[Any, Ints | None] = (None, None)

    @cached_property
    def top(self) -> Any:
        """The level that every early schedule meets, so that only hard limits are left."""
        jobs = self.run.jobs
        return self.run.objective.value(jobs, np.full(jobs.n, self.run.data.horizon))

    def minimise(self) -> None:
        finish(self.steps())

    def steps(self) -> Steps:
        run, refuted = self.run, 0
        self._lift_by_preemption()
        while not run.done:
            outcome = self.probe(run.bound)
            refuted = refuted + 1 if outcome is Outcome.INFEASIBLE else 0
            if run.best is None:
                self._settle(self.top)
            elif outcome is Outcome.UNDECIDED:
                self._improve()
                self.attempts.effort *= 4
            elif refuted >= TUNING.refutations_before_halving and not run.done:
                self.probe(self.levels.between(run.bound, run.value))
            yield 0

    def raise_bound(self) -> None:
        """Refute levels from the bound up, for as long as that is easy."""
        self._lift_by_preemption()
        for _ in range(TUNING.refutations_for_bound):
            if self.run.done or self.probe(self.run.bound) is not Outcome.INFEASIBLE:
                return

    def _settle(self, level: Any) -> None:
        """Decide one level, however long it takes."""
        while not self.run.done and self.probe(level) is Outcome.UNDECIDED:
            self.attempts.effort *= 4

    def probe(self, level: Any) -> Outcome:
        run, (last, order) = self.run, self._unfinished
        run.stats["levels"] = run.stats.get("levels", 0) + 1
        outcome, found = decide(self.attempts, self.at(level), order if last == level else None)
        if outcome is Outcome.INFEASIBLE:
            self._lift(found, level)
            return outcome
        if outcome is Outcome.UNDECIDED and level == run.bound:
            self._unfinished = (level, found)
        order = unnumbered(found, self.topological)
        if (outcome is Outcome.FEASIBLE and self.is_exact) or run.admits(order):
            run.offer(order)
        return outcome

    def latest(self, level: Any) -> Ints:
        """Return each job's last end at a level, in working time and input order."""
        return self._in_working_time(self.levels.deadlines(level))

    def to_improve(self) -> Ints:
        """Like `latest`, for the schedules that beat the best so far."""
        if self.run.best is None:
            return self.latest(self.top)
        return self._in_working_time(self.levels.under(self.run.value))

    def _in_working_time(self, deadlines: Ints) -> Ints:
        data = self.run.data
        deadlines = np.minimum(deadlines, data.horizon)
        if not data.in_force:
            return deadlines
        work = data.work
        latest = np.minimum(work.clock.latest(deadlines, work.p), work.latest)
        return work.ahead_of_lags(latest) if len(work.lags) else latest

    def at(self, level: Any) -> Windows:
        if self.topological is None:
            return self.jobs._replace(d=self.latest(level))
        return tightened(self.jobs._replace(d=self.latest(level)[self.topological]))

    def _prove(self, bound: Any, core: Ints) -> None:
        self.core, run = core, self.run
        alone = run.data.in_force and self.topological is None
        run.prove(bound, core if alone and run.objective.name == "max-lateness" else ())

    def _lift_by_preemption(self) -> None:
        """Some job of an overloaded set ends when the set does, and the best placed sets a level.

        Repeated, this is Newton's method for the preemptive bound. Plain jobs need no such search.
        """
        run, level_of = self.run, self.levels.level_of
        if level_of is None or self.topological is not None or not run.data.in_force:
            return
        work, hard = run.data.work, self.latest(self.top)
        while not run.done:
            excess, core = preemptive_bound(self.at(run.bound))
            if excess <= 0:
                return
            end = int(self.jobs.r[core].min() + self.jobs.p[core].sum())
            if not len(last := core[hard[core] >= end]):
                run.infeasible = True
                return
            ends = work.clock.ends(np.full(len(last), end), work.p[last])
            self._prove(int(level_of(last, ends).min()), core)

    def _improve(self) -> None:
        """Bisect for a better schedule, as far as the present effort reaches."""
        run, low = self.run, self.levels.above(self.run.bound)
        while not run.done and (low := max(low, run.bound)) < run.value:
            level = self.levels.between(low, run.value)
            if self.probe(level) is Outcome.UNDECIDED:
                low = self.levels.above(level)

    def _lift(self, core: Ints, level: Any) -> None:
        run = self.run
        if run.best is None and level >= self.top:
            run.infeasible = True
            return
        low, high = self.levels.above(level), self.top if run.best is None else run.value
        self._prove(low, core)
        while low < high and not run.stopped:
            level = self.levels.between(low, high)
            answer = self.attempts.attempt(subset(self.at(level), core), refute_only=True)
            if answer.outcome is Outcome.INFEASIBLE:
                self._prove(low := self.levels.above(level), core)
            else:
                high = level
