"""`CpSatModel.solve`: the engine's schedule and bound, and then a search on the user's model.

Added constraints only take schedules away. So the engine's bound holds on any horizon, as long as
the objective is the one that the model was built with. CP-SAT's own holds within the horizon.
"""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from onemachine.control.run import Run, Settings
from onemachine.control.supervise import report, supervise
from onemachine.hybrid.changes import ModelObjective, named_jobs
from onemachine.hybrid.search import Search
from onemachine.models.cp_sat.native import AsBuilt, CpSatModel
from onemachine.models.cp_sat.solving import EXACT_FLOAT
from onemachine.problem.errors import NotApplicableError
from onemachine.problem.instance import Instance, with_deadlines
from onemachine.problem.result import Progress, Result, Status
from onemachine.problem.rules import NEVER
from onemachine.problem.schedule import Schedule, ticks
from onemachine.solving.api import solve

METHOD = "cp-sat-lns"
# The engine's part of a time limit, and its seconds if there is none; and those of later calls.
ENGINE_SHARE, ENGINE_SECONDS = 0.2, 10.0
LATER_SHARE, LATER_SECONDS = 0.06, 2.0


def solve_model(built: CpSatModel, as_built: AsBuilt, settings: Settings) -> Result:
    hybrid = _Hybrid(built, as_built, settings.checked())
    supervise(hybrid.run, hybrid.work)
    return hybrid.result()


class _Hybrid:
    """One solve. `plain` is the run of the problem as it was built, and `run` that of the model."""

    def __init__(self, built: CpSatModel, as_built: AsBuilt, settings: Settings) -> None:
        self.built, self.as_built, self.builder = built, as_built, as_built.builder
        self.goal, self.plain = ModelObjective(built, as_built), self.builder.run
        self.run = Run(built.instance, self.goal, settings)
        self.engine: Result | None = None
        self._pinned: Instance | None = None
        # The best bound that does not rest on the horizon.
        self.free_bound: Any = math.inf if self.goal.maximise else -math.inf
        if self.goal.unchanged:
            objective, jobs = self.plain.objective, self.plain.jobs
            self._take_bound(objective.trivial_bound(jobs) + objective.offset(jobs))

    def work(self, run: Run) -> None:
        first = self.built.instance, self.plain.schedule(), ENGINE_SHARE, ENGINE_SECONDS
        self.engine = engine = self._ask_engine(*first)
        if engine and engine.status == Status.INFEASIBLE:
            run.infeasible = True
        elif engine and self.goal.unchanged and math.isfinite(engine.bound or 0):
            self._take_bound(self._scaled(engine.bound))
        if run.done:
            return
        search = Search(run, self.builder, self.goal.linear)
        named = named_jobs(self.built, self.as_built)
        if self.builder.warm:
            search.repair(self.builder.order, [])
        if engine and engine.schedule:
            search.repair(engine.schedule.order.tolist(), named)
        search.improve(lambda: self._replan(search, named))

    def _replan(self, search: Search, named: list[int]) -> None:
        """Have the engine plan round the named jobs. Its order is only a suggestion.

        A job that the constraints have put off is released at its present start. One that they have
        brought forward must end by its present end.
        """
        jobs, now, free = self.built.instance, self.run.schedule(), self.engine
        if not (self.goal.unchanged and now and free and free.schedule):
            return
        shift = np.zeros(len(jobs))
        shift[named] = (now.start - free.schedule.start)[named]
        later, earlier = shift > 0, shift < 0
        if not (later | earlier).any():
            return
        pinned = jobs.replace(release=np.where(later, now.start, jobs.release))
        pinned = with_deadlines(pinned, np.where(earlier, ticks(now).end, NEVER))
        if pinned != self._pinned:
            self._pinned = pinned
            result = self._ask_engine(pinned, now.order, LATER_SHARE, LATER_SECONDS)
            if result and result.schedule:
                search.repair(result.schedule.order.tolist(), named)

    def _ask_engine(self, jobs: Instance, warm: Any, share: float, seconds: float) -> Result | None:
        def follow(_: Progress) -> None:
            if self.run.stopped:
                raise KeyboardInterrupt

        settings, left = self.run.settings, self.run.seconds_left
        try:
            return solve(
                jobs,
                self.plain.objective,
                time_limit=seconds if left == math.inf else left * share,
                warm_start=warm,
                seed=settings.seed,
                threads=settings.threads,
                memory_limit=self.plain.settings.memory_limit,
                progress=follow,
            )
        except NotApplicableError:
            return None

    def _scaled(self, bound: Any) -> int:
        """Return a bound in the model's units. Where a float has lost digits, a weaker one."""
        scaled = round(Fraction(bound) * self.built.value_scale)
        lost = abs(scaled) // EXACT_FLOAT if isinstance(bound, float) else 0
        return int(scaled - self.goal.linear.sign * lost)

    def _take_bound(self, bound: int) -> None:
        self.run.prove(bound)
        self.free_bound = self.run.bound

    def result(self) -> Result:
        """Make the result from one reading of the run, which a search left behind may change."""
        run, goal, instance = self.run, self.goal, self.built.instance
        infeasible, bound, best = run.infeasible, run.bound, run.best
        bound = self.free_bound if bound is None else bound
        status, value, schedule = Status.INFEASIBLE if infeasible else Status.UNKNOWN, None, None
        if best is not None:
            value, schedule = best[0], Schedule(instance, best[1], best[2], run.data.time_scale)
            if goal.unchanged:
                # A solution may overstate a cost, such as a job's tardiness. That stands only if
                # a constraint on the objective itself has forced it.
                exact = self.plain.objective.exact_value(instance, ticks(schedule))[0]
                value = value if run.better(exact, bound) else exact
            status = Status.OPTIMAL if value == bound else Status.FEASIBLE
            run.record(value)
        refuted = self.engine if self.engine and self.engine.status == Status.INFEASIBLE else None
        assumption = None
        if not refuted and (infeasible or bound != self.free_bound):
            horizon = run.data.time(self.builder.horizon)
            assumption = f"every job ends by the model's horizon, the time {horizon}"
        elif goal.unchanged:
            assumption = self.plain.objective.assumption(instance)
        report(run)
        return Result(
            instance,
            goal.name,
            METHOD,
            status,
            run.to_user(value),
            None if infeasible else run.to_user(bound),
            schedule,
            run.seconds,
            dict(run.stats),
            tuple(run.history),
            refuted.critical_jobs if refuted else (),
            run.interrupted,
            refuted.shortfall if refuted else None,
            assumption=assumption,
        )
