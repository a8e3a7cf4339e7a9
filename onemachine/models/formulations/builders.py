"""Any formulation in PuLP, to extend and solve yourself."""

from dataclasses import dataclass, field
from typing import Any

import pulp

from onemachine.control.run import DEFAULT_MEMORY_LIMIT
from onemachine.models.formulations import catalogue
from onemachine.models.formulations.building import PULP_BYTES_PER_COLUMN, Built, built
from onemachine.problem.instance import Instance
from onemachine.problem.objectives import Objective
from onemachine.problem.schedule import Schedule


@dataclass(frozen=True, eq=False)
class MilpModel:
    """A `pulp.LpProblem` and its variables, all in whole numbers.

    Attributes
    ----------
    start
        For each job, in input order: a variable, or in the time-indexed formulations a sum of them.
        A time t of the instance is ``t * time_scale`` here, with any breaks cut out.
    before
        ``before[i, j]``, for i < j, is 1 if job i runs before job j. It is empty but in the
        disjunctive and linear ordering formulations.
    lateness
        For maximum lateness, the objective, times `time_scale`. A sum is in the instance's units.
    variables
        Every variable, by its name and then its indices: ``variables["x"][job, position]``.
    """

    instance: Instance
    problem: pulp.LpProblem = field(repr=False)
    start: list[Any] = field(repr=False)
    before: dict[tuple[int, int], pulp.LpVariable] = field(repr=False)
    lateness: Any = field(repr=False)
    time_scale: int
    formulation: str
    variables: dict[str, dict[Any, pulp.LpVariable]] = field(repr=False)
    _columns: list[pulp.LpVariable] = field(repr=False)
    _built: Built = field(repr=False)

    def schedule(self) -> Schedule:
        """Return the schedule at the solver's times, so that added constraints hold."""
        return self._built.pulp_schedule(self.problem, self._columns)


def milp_model(
    instance: Instance,
    objective: str | Objective = "max-lateness",
    *,
    formulation: str = catalogue.DISJUNCTIVE,
    starts: str = "all",
    warm_start: Any = None,
    horizon: float | None = None,
    memory_limit: float = DEFAULT_MEMORY_LIMIT,
) -> MilpModel:
    """Build the model of method "milp". The other arguments are those of `time_indexed_highs`."""
    how = starts, horizon, False, warm_start, memory_limit
    model = built(instance, objective, formulation, *how, PULP_BYTES_PER_COLUMN)
    stated, program = model.stated, model.stated.program
    problem, columns = program.in_pulp(model.name, relaxed=False, scale=model.scale)
    variables = program.by_name(columns)
    if stated.flow is None:
        start: list[Any] = list(variables["start"].values())
    else:
        start = [pulp.LpAffineExpression() for _ in range(len(instance))]
        times = model.shop.working(stated.flow.start).tolist()
        for job, column, time in zip(stated.flow.flow.job.tolist(), columns, times):
            start[job].addterm(column, time)
    named = variables.get("before", {}), variables.get("lateness", {}).get(())
    scale = model.run.data.time_scale
    return MilpModel(instance, problem, start, *named, scale, model.name, variables, columns, model)
