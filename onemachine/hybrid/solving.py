"""`CpSatModel.solve`: the engine's schedule and bound, and then a search on the user's model.

Added constraints only take schedules away. So the engine's bound holds on any horizon, as long as
the objective is the one that the model was built with. CP-SAT's own holds within the horizon.
"""

import math
from fractions import Fraction
from typing import Any

from onemachine.control.run import Run, Settings
from onemachine.control.supervise import report, supervise
from onemachine.hybrid.changes import ModelObjective, named_jobs
from onemachine.hybrid.propagation import AddedConstraints
from onemachine.hybrid.search import Search
from onemachine.models.cp_sat.native import AsBuilt, CpSatModel
from onemachine.models.cp_sat.solving import EXACT_FLOAT
from onemachine.problem.errors import NotApplicableError
from onemachine.problem.result import Progress, Result, Status
from onemachine.problem.schedule import Schedule, ticks
from onemachine.solving.api import solve

METHOD = "cp-sat-lns"
# The engine's part of the time that is left, without the added constraints and then with them.
ENGINE_SHARE, HELD_SHARE = 0.2, 0.5
# What stands for that time if there is no limit.
UNLIMITED_SECONDS = 50.0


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
        # The best bound that does not rest on the horizon.
        self.free_bound: Any = math.inf if self.goal.maximise else -math.inf
        if self.goal.unchanged:
            objective, jobs = self.plain.objective, self.plain.jobs
            self._take_bound(objective.trivial_bound(jobs) + objective.offset(jobs))

    def work(self, run: Run) -> None:
        self.engine = engine = self._ask_engine(self.plain.schedule(), ENGINE_SHARE)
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
        if engine and (free := engine.schedule):
            search.repair(free.order.tolist(), named)
            added = AddedConstraints(self.built, self.as_built)
            if not run.done and added.names_jobs and added(free.order, free.start, free.end):
                held = self._ask_engine(run.schedule() or free, HELD_SHARE, [added])
                if held and held.schedule:
                    search.repair(held.schedule.order.tolist(), named)
        search.improve()

    def _ask_engine(self, warm: Any, share: float, constraints: Any = None) -> Result | None:
        def follow(_: Progress) -> None:
            if self.run.stopped:
                raise KeyboardInterrupt

        settings, left = self.run.settings, self.run.seconds_left
        try:
            return solve(
                self.built.instance,
                self.plain.objective,
                "local-search" if constraints else "auto",
                constraints=constraints,
                time_limit=share * (UNLIMITED_SECONDS if left == math.inf else left),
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
