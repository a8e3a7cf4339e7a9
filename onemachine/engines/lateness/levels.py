"""Minimising a maximum by deciding levels: "nothing is worse than this" is a set of deadlines.

The bound is tried first, since it is nearly always the optimum. A core that refutes a level is
solved on its own, which lifts the bound as far as those few jobs can.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from onemachine.compiled.windows import Windows, numbered, subset, tightened, unnumbered
from onemachine.control.run import Run
from onemachine.engines.lateness.attempt import Attempts, Outcome
from onemachine.engines.lateness.deadlines import decide
from onemachine.problem.numbers import Ints

# After this many refuted bounds in a row the search also halves the range, so it cannot crawl.
REFUTATIONS_BEFORE_HALVING = 3


class Levels:
    """Levels `step` apart. `deadlines` gives each job's last end at a level, in input order."""

    def __init__(self, deadlines: Callable[[Any], Ints], step: int = 1) -> None:
        self.deadlines, self.step = deadlines, step

    def above(self, level: Any) -> Any:
        """Return the least value above a level that a schedule could have."""
        return level + self.step

    def between(self, low: Any, high: Any) -> Any:
        """Return a level from `low` up to, but not including, `high`."""
        return low + (high - low - 1) // (2 * self.step) * self.step


class LevelSearch:
    """Closes the gap of a run that has a schedule and a bound."""

    def __init__(self, run: Run, levels: Levels) -> None:
        self.run, self.levels, self.attempts = run, levels, Attempts(run)
        self.topological, self.horizon = run.data.topological, run.jobs.horizon
        self.jobs = numbered(run.jobs, self.topological)
        # The numbers of the jobs that last lifted the bound.
        self.core: Ints | None = None
        self._unfinished: tuple[Any, Ints | None] = (None, None)

    def minimise(self) -> None:
        run, refuted = self.run, 0
        while not run.done:
            outcome = self.probe(run.bound)
            refuted = refuted + 1 if outcome is Outcome.INFEASIBLE else 0
            if outcome is Outcome.UNDECIDED:
                self._improve()
                self.attempts.effort *= 4
            elif refuted >= REFUTATIONS_BEFORE_HALVING and not run.done:
                self.probe(self.levels.between(run.bound, run.value))

    def settle(self, level: Any) -> Outcome:
        """Decide one level, however long it takes."""
        while (outcome := self.probe(level)) is Outcome.UNDECIDED and not self.run.stopped:
            self.attempts.effort *= 4
        return outcome

    def probe(self, level: Any) -> Outcome:
        run, (last, order) = self.run, self._unfinished
        run.stats["levels"] = run.stats.get("levels", 0) + 1
        outcome, found = decide(self.attempts, self.at(level), order if last == level else None)
        if outcome is Outcome.INFEASIBLE:
            self._lift(found, level)
            return outcome
        if outcome is Outcome.UNDECIDED and level == run.bound:
            self._unfinished = (level, found)
        self.offer(unnumbered(found, self.topological), outcome)
        return outcome

    def offer(self, order: Ints, outcome: Outcome) -> None:
        if outcome is Outcome.FEASIBLE or self.run.admits(order):
            self.run.offer(order)

    def at(self, level: Any) -> Windows:
        deadlines = np.minimum(self.levels.deadlines(level), self.horizon)
        if self.topological is None:
            return self.jobs._replace(d=deadlines)
        return tightened(self.jobs._replace(d=deadlines[self.topological]))

    def _improve(self) -> None:
        """Bisect for a better schedule, as far as the present effort reaches."""
        run, low = self.run, self.levels.above(self.run.bound)
        while not run.done and (low := max(low, run.bound)) < run.value:
            level = self.levels.between(low, run.value)
            if self.probe(level) is Outcome.UNDECIDED:
                low = self.levels.above(level)

    def _lift(self, core: Ints, level: Any) -> None:
        low, high = self.levels.above(level), self.run.value
        self.core = core
        self.run.prove(low)
        while high is not None and low < high and not self.run.stopped:
            level = self.levels.between(low, high)
            answer = self.attempts.attempt(subset(self.at(level), core), refute_only=True)
            if answer.outcome is Outcome.INFEASIBLE:
                self.run.prove(low := self.levels.above(level))
            else:
                high = level
