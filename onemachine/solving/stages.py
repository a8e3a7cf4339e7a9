"""`then`: objectives in turn, each breaking the ties of those before.

Any method can take part, because each stage is an ordinary problem. What an earlier maximum has
reached becomes deadlines. Earlier sums are blended in, with factors so large that they come first.
A maximum after a sum is found by bisection on its deadlines.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from typing import Any

import numpy as np

from onemachine.control.run import Run
from onemachine.engines.choice import levels_of
from onemachine.problem.blends import Blend
from onemachine.problem.errors import InputError, NotApplicableError, OutOfRangeError, SolverError
from onemachine.problem.fields import MUST_RUN
from onemachine.problem.goals import find_objective
from onemachine.problem.instance import Instance, with_deadlines
from onemachine.problem.numbers import Ints
from onemachine.problem.objectives import Makespan, Objective
from onemachine.problem.result import Stage, Status
from onemachine.problem.rules import NEVER
from onemachine.problem.schedule import Schedule
from onemachine.problem.sum_penalty import OutOfTimeError

# A stage may take this share of the time that is left, if there are others after it.
FIRST_SHARE = 0.75
# The same, for one level of a bisection, which may be out of reach and yet not be refuted.
LEVEL_SHARE = 0.2

# Solves an objective on an instance, from a schedule, within some seconds.
Solver = Callable[[Instance, Objective, Schedule | None, float], Run]


class Stages:
    """Goes on from the run of the first objective, whose best schedule it replaces."""

    def __init__(self, first: Run, solver: Solver) -> None:
        self.first, self._solver = first, solver
        self._jobs, self._sums = first.instance, list[Objective]()
        self._runs, self._until = [first], math.inf

    def follow(self, goals: list[Objective], time_limit: float) -> None:
        """The time limit is for all stages together, the first included."""
        for place, goal in enumerate(goals, 1):
            self._hold(self._runs[-1])
            spent = self.first.seconds
            self._until = spent + (time_limit - spent) * (FIRST_SHARE if place < len(goals) else 1)
            self._runs.append(stage := Run(self._jobs, goal))
            stage.prove(self._least(stage))
            # A stage that is too large stays open, and the plan stays as it is.
            with suppress(OutOfRangeError, NotApplicableError, OutOfTimeError):
                if self._sums and not goal.is_sum:
                    self._bisect(stage)
                elif stage.bound < self._value(stage) and self._seconds():
                    self._solve(stage)

    def assumption(self) -> str | None:
        return next(
            filter(None, (run.objective.assumption(run.instance) for run in self._runs)), None
        )

    def _seconds(self) -> float:
        return 0 if self.first.interrupted else max(self._until - self.first.seconds, 0)

    def outcomes(self) -> tuple[Stage, ...]:
        """A stage's bound holds among the schedules that are no worse in the earlier ones."""
        found = []
        for run in self._runs:
            value = self._value(run)
            if value < run.bound:
                raise SolverError(f"a bound on {run.objective.name} is wrong; please report this")
            status = Status.OPTIMAL if value == run.bound else Status.FEASIBLE
            found.append(
                Stage(run.objective.name, run.to_user(value), run.to_user(run.bound), status)
            )
        return tuple(found)

    def _schedule(self) -> Schedule:
        schedule = self.first.schedule()
        assert schedule is not None
        return schedule

    def _hold(self, run: Run) -> None:
        """Keep what a stage has reached."""
        if run.objective.is_sum and not isinstance(run.objective, Makespan):
            self._sums.append(run.objective)
        else:
            self._jobs = with_deadlines(self._jobs, _deadlines(run, self._value(run)))

    def _value(self, run: Run) -> Any:
        assert self.first.best is not None
        return run.objective.score(run.jobs, *self.first.best[1:])

    def _least(self, run: Run) -> Any:
        """Return a bound that also holds if the first objective has jobs rejected."""
        goal, jobs, optional = run.objective, run.jobs, self.first.objective.optional
        if optional is None:
            return goal.trivial_bound(jobs)
        if not goal.is_sum:
            return goal.of_some(jobs, np.flatnonzero(~optional), jobs.r + jobs.p)
        terms = goal.summand(run.data.jobs)._replace(reject=np.where(optional, 0, MUST_RUN))
        return terms.settled().constant - goal.offset(jobs)

    def _solve(self, stage: Run) -> None:
        try:
            run = self._run(self._jobs, self._blend([*self._sums, stage.objective]))
        except (NotApplicableError, OutOfRangeError):
            if not (self._sums and isinstance(stage.objective, Makespan)):
                raise
            self._bisect(stage)  # The time-indexed model takes deadlines, but no makespan.
            return
        self._take(run)
        if run.bound is not None and run.best is not None and self._sums:
            # The earlier sums are as they were or better, so the rest of the gap is this stage's.
            stage.prove(self._value(stage) - (run.value - math.ceil(run.bound)))
        elif run.bound is not None and not self._sums:
            stage.prove(run.bound)

    def _bisect(self, stage: Run) -> None:
        levels, goal, halving = levels_of(stage), self._blend(self._sums), False
        held = Run(self._jobs, goal)
        if stage.bound == -math.inf and self._seconds():  # Every job may be rejected.
            run = self._run(with_deadlines(self._jobs, _deadlines(stage, -math.inf)), goal)
            if run.best is not None and run.value <= self._value(held):
                self._take(run)
                return
            if not (run.infeasible or (run.bound is not None and run.bound > self._value(held))):
                return
            jobs, each = stage.jobs, np.flatnonzero(_deadlines(stage, -math.inf) < NEVER)
            stage.prove(
                min(stage.objective.of_some(jobs, one, jobs.r + jobs.p) for one in each[:, None])
            )
        low = stage.bound  # Below it, levels are refuted or too hard to decide.
        while stage.bound < (value := self._value(stage)) and self._seconds():
            # Every other try asks for any gain at all, since most often there is none.
            low = max(low, stage.bound)
            level = levels.between(low, value) if halving and low < value else None
            deadlines = levels.under(value) if level is None else levels.deadlines(level)
            share, halving = 1 if level is None else LEVEL_SHARE, not halving
            run = self._run(with_deadlines(self._jobs, deadlines), goal, share)
            if run.best is not None and run.value <= self._value(held):
                self._take(run)
            elif run.infeasible or (run.bound is not None and run.bound > self._value(held)):
                stage.prove(value if level is None else levels.above(level))
            elif level is None:
                return
            else:
                low = levels.above(level)

    def _run(self, jobs: Instance, goal: Objective, share: float = 1) -> Run:
        run = self._solver(jobs, goal, self._schedule(), share * self._seconds())
        self.first.interrupted |= run.interrupted
        return run

    def _take(self, run: Run) -> None:
        if run.best is not None:
            _, order, end = run.best
            self.first.best = (self.first.objective.score(self.first.jobs, order, end), order, end)

    def _blend(self, goals: list[Objective]) -> Objective:
        """Weigh each objective by more than all that the later ones can still gain."""
        if len(goals) == 1:
            return goals[0]
        factors, times = [], 1
        for goal in reversed(goals):
            run = Run(self._jobs, goal)
            scale = times * run.objective.scale(self._jobs)
            inner = goal.factors if isinstance(goal, Blend) else [(goal, Fraction(1))]
            factors += [(part, factor * scale) for part, factor in inner]
            times *= self._value(run) - self._least(run) + 1
        return Blend(factors[::-1])


def _deadlines(run: Run, level: Any) -> Ints:
    """Return those of a maximum's level. At −∞, no job may run that counts in it."""
    if level > -math.inf:
        return levels_of(run).deadlines(level)
    undated = run.data.undated if run.objective.uses_due else None
    return np.where(
        False if undated is None else undated, NEVER, 0 * run.jobs.p + run.jobs.start - 1
    )


def later_goals(first: Objective, then: Any) -> list[Objective]:
    """Read the argument `then` of `solve`."""
    goals = list(map(find_objective, then if isinstance(then, list | tuple) else [then]))
    for goal in (first, *goals):
        if goal.maximise:
            raise InputError(f"`then` is for objectives that are minimised, and {goal.name} is not")
    return goals
