"""The whole time-indexed model in the user's units, to extend or to give to another solver."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import highspy
from numpy.typing import NDArray

from onemachine.control.run import DEFAULT_MEMORY_LIMIT
from onemachine.models.formulations.building import PULP_BYTES_PER_COLUMN, Built, built
from onemachine.models.formulations.catalogue import TIME_INDEXED
from onemachine.models.time_indexed.costs import require_sum
from onemachine.models.time_indexed.network import BYTES_PER_COLUMN
from onemachine.problem.goals import find_objective
from onemachine.problem.instance import Instance
from onemachine.problem.numbers import Ints, to_user
from onemachine.problem.objectives import Objective
from onemachine.problem.schedule import Schedule

if TYPE_CHECKING:
    import pulp


@dataclass(frozen=True, eq=False)
class HighsModel:
    """The time-indexed model in a `highspy.Highs`, which is silent and has its gaps set to zero.

    Column k says that `job[k]` starts at `start[k]`, and the columns after those are idle arcs.
    Row j says that job j starts once, and the rows after those keep the flow at each time.
    Each precedence adds a last row and a last column, its slack.
    """

    instance: Instance
    highs: highspy.Highs
    job: Ints = field(repr=False)
    start: NDArray[Any] = field(repr=False)
    _built: Built = field(repr=False)

    def schedule(self) -> Schedule:
        """Return the schedule at the solver's times, so that added constraints hold.

        A fractional solution gives the early schedule of the jobs' median starts.
        """
        solution, status = self.highs.getSolution(), self.highs.getModelStatus()
        is_solved = solution.value_valid and status != highspy.HighsModelStatus.kInfeasible
        return self._built.schedule(solution.col_value if is_solved else None)


@dataclass(frozen=True, eq=False)
class PulpModel:
    """The time-indexed model as a `pulp.LpProblem`; ``variables[job, start]`` is 1 for a start."""

    instance: Instance
    problem: "pulp.LpProblem" = field(repr=False)
    variables: dict[tuple[int, float], "pulp.LpVariable"] = field(repr=False)
    _columns: list["pulp.LpVariable"] = field(repr=False)
    _built: Built = field(repr=False)

    def schedule(self) -> Schedule:
        """Return the schedule of the variables' values, as `HighsModel.schedule` does."""
        return self._built.pulp_schedule(self.problem, self._columns)


def time_indexed_highs(
    instance: Instance,
    objective: str | Objective = "weighted-tardiness",
    *,
    starts: str = "all",
    horizon: float | None = None,
    relaxed: bool = False,
    warm_start: Any = None,
    memory_limit: float = DEFAULT_MEMORY_LIMIT,
) -> HighsModel:
    """Build the time-indexed ILP, or with `relaxed` the LP, in HiGHS.

    A solver's answer to this model is only as exact as its tolerances; method "time-indexed" of
    `solve` is exact.

    Parameters
    ----------
    starts
        With "all", a job has a column for every step of time in its window. With "early", only for
        a release plus the lengths of other jobs: a smaller model, to which nothing may be added.
    horizon
        When every job must have ended. The default, the last release plus all lengths, setups and
        breaks, may be too early once your constraints make the machine wait.
    warm_start
        A schedule, a result or an order.
    """
    require_sum(find_objective(objective))
    how = starts, horizon, relaxed, warm_start, memory_limit
    model = built(instance, objective, TIME_INDEXED, *how, BYTES_PER_COLUMN)
    solver = model.stated.program.in_highs(relaxed, model.scale)
    if relaxed:
        model.stated.program.give_hint(solver)
    return HighsModel(instance, solver, *_keys(model), model)


def time_indexed_pulp(
    instance: Instance,
    objective: str | Objective = "weighted-tardiness",
    *,
    starts: str = "all",
    horizon: float | None = None,
    relaxed: bool = False,
    warm_start: Any = None,
    memory_limit: float = DEFAULT_MEMORY_LIMIT,
) -> PulpModel:
    """Build the model of `time_indexed_highs` in PuLP. A warm start sets the initial values."""
    require_sum(find_objective(objective))
    how = starts, horizon, relaxed, warm_start, memory_limit
    model = built(instance, objective, TIME_INDEXED, *how, PULP_BYTES_PER_COLUMN)
    problem, columns = model.stated.program.in_pulp(TIME_INDEXED, relaxed, model.scale)
    keys = zip(*(x.tolist() for x in _keys(model)))
    return PulpModel(instance, problem, dict(zip(keys, columns)), columns, model)


def _keys(model: Built) -> tuple[Ints, NDArray[Any]]:
    """Return the job and the start of each column."""
    arcs = model.stated.flow
    assert arcs is not None
    return to_user(arcs.flow.job, 1), to_user(arcs.start, model.run.data.time_scale)
