"""The CP-SAT model as users get it, to extend and solve themselves."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from ortools.sat.python import cp_model

from onemachine.control.run import DEFAULT_MEMORY_LIMIT, Settings
from onemachine.models.arguments import builder_run, horizon_ticks
from onemachine.models.cp_sat.builder import Builder
from onemachine.models.cp_sat.objective import LinearObjective
from onemachine.models.cp_sat.worst import Worst
from onemachine.problem.errors import InputError, NotApplicableError
from onemachine.problem.instance import Instance
from onemachine.problem.objectives import MaxPenalty, Objective
from onemachine.problem.result import Progress, Result
from onemachine.problem.rules import SHOP_RULES, WAITS, Rule
from onemachine.problem.schedule import Schedule


class AsBuilt(NamedTuple):
    """A model before its user had it: its builder, its objective, and its count of constraints."""

    builder: Builder
    objective: LinearObjective
    constraints: int


@dataclass(frozen=True, eq=False)
class CpSatModel:
    """A native CP-SAT model and its variables, all in whole numbers.

    Attributes
    ----------
    start, end, interval
        For each job, in input order. A time t of the instance is ``t * time_scale`` here. They
        are on the real clock: an interval holds the job's pauses, and not its setup.
    objective
        The expression that `model` optimises: the objective's value times `value_scale`.
    time_scale, value_scale
        Powers of ten; both are 1 unless the instance has decimals.
    runs
        A literal for each job that may be rejected, by its index. It is true if the job runs.
    arcs
        The circuit: ``arcs[i, j]`` is true if job j runs straight after job i. None stands for the
        machine, before the first job and after the last. A pair that the rules forbid is left out.
        Without changeovers the model has no circuit until you first read this.
    """

    instance: Instance
    model: cp_model.CpModel = field(repr=False)
    start: list[cp_model.IntVar] = field(repr=False)
    end: list[Any] = field(repr=False)
    interval: list[cp_model.IntervalVar] = field(repr=False)
    objective: Any = field(repr=False)
    time_scale: int
    value_scale: int
    _as_built: AsBuilt = field(repr=False)

    @property
    def runs(self) -> dict[int, cp_model.IntVar]:
        return dict(self._as_built.builder.runs)

    @cached_property
    def arcs(self) -> dict[tuple[int | None, int | None], cp_model.IntVar]:
        jobs = [*range(len(self.instance)), None]
        steps = self._as_built.builder.circuit().steps
        return {(jobs[i], jobs[j]): literal for i, j, literal in steps}

    def solve(
        self,
        *,
        time_limit: float | None = None,
        threads: int | None = None,
        seed: int = 0,
        progress: Callable[[Progress], object] | None = None,
    ) -> Result:
        """Solve the model as it now stands, and leave it unchanged. Arguments are as for `solve`.

        The engine's schedule is repaired, and improved by large neighbourhood search. The result
        has the solver's times. If you have replaced the objective, it is named "custom", its value
        is in the model's units, and the engine's bound is not used. `Result.assumption` says if the
        bound, or infeasibility, holds only within the model's horizon.
        """
        from onemachine.hybrid.solving import solve_model

        settings = Settings(time_limit, seed, threads, progress=progress)
        return solve_model(self, self._as_built, settings)

    def schedule(self, solver: cp_model.CpSolver) -> Schedule:
        """Return the solver's schedule at the solver's times, so that added constraints hold."""
        try:
            solution = list(solver.response_proto.solution)
        except RuntimeError:
            solution = []
        if not solution:
            raise InputError("the solver has no solution; solve the model and check its status")
        builder = self._as_built.builder
        order, end = builder.read_order(solution), builder.read_ends(solution)
        return Schedule(self.instance, order, end, self.time_scale)


def cp_sat_model(
    instance: Instance,
    objective: str | Objective = "max-lateness",
    *,
    warm_start: Any = None,
    max_lateness: float | None = None,
    horizon: float | None = None,
    memory_limit: float = DEFAULT_MEMORY_LIMIT,
) -> CpSatModel:
    """Build the model of method "cp-sat", to extend it and solve it yourself.

    Parameters
    ----------
    warm_start
        A schedule, a result or an order. It becomes a hint for every variable, and no more: its
        value need not survive the constraints that you add.
    max_lateness
        For "makespan" only: allow no job to be later than this.
    horizon
        When every job must have ended. The default, the last release plus all lengths, setups and
        breaks, may be too early once your constraints make the machine wait.
    """
    run = builder_run(
        instance,
        objective,
        warm_start,
        max_lateness,
        memory_limit,
        (*SHOP_RULES, *WAITS, Rule.FORBIDDEN),
    )
    if isinstance(run.objective, MaxPenalty):
        raise NotApplicableError(
            "a MaxPenalty is a Python function, which no single model can hold; "
            "use solve(instance, penalty, 'cp-sat')"
        )
    builder = (Worst if run.objective.maximise else Builder)(run, horizon_ticks(run, horizon))
    value = builder.objective() + run.objective.offset(run.jobs)
    (builder.model.maximize if run.objective.maximise else builder.model.minimize)(value)
    variables = builder.start, builder.end, builder.intervals()
    scales = run.data.time_scale, run.objective.scale(instance)
    model = builder.model
    as_built = AsBuilt(builder, LinearObjective.of(model), len(model.proto.constraints))
    return CpSatModel(instance, model, *variables, value, *scales, as_built)
