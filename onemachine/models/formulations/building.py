"""What the builders share: a user's arguments to a program, and its solution to a schedule."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from onemachine.control.run import Run
from onemachine.models.arguments import builder_run
from onemachine.models.formulations import catalogue
from onemachine.models.shop import ShopModel
from onemachine.models.time_indexed.costs import LATENESS
from onemachine.models.time_indexed.grid import Grid, Starts, user_grid
from onemachine.models.time_indexed.network import BYTES_PER_COLUMN
from onemachine.problem.errors import InputError
from onemachine.problem.instance import Instance
from onemachine.problem.integers import running
from onemachine.problem.objectives import Objective
from onemachine.problem.rules import SHOP_RULES, Rule
from onemachine.problem.schedule import Schedule, faults_of

if TYPE_CHECKING:
    import pulp

PULP_BYTES_PER_COLUMN = 2000
UNSOLVED = "the model has no solution; solve it and check its status"
# Solvers take a variable for whole within 1e-5 or less.
FRACTION = 1e-4


class Built(NamedTuple):
    """A formulation, stated for a user."""

    run: Run
    name: str
    grid: Grid
    stated: catalogue.Stated

    @property
    def scale(self) -> int:
        """What the costs are divided by. Lateness stays a whole number."""
        goal = self.run.objective
        return 1 if goal.family == LATENESS else goal.scale(self.run.instance)

    @property
    def shop(self) -> ShopModel:
        return ShopModel(self.run, self.grid.horizon)

    def schedule(self, values: Sequence[float] | None) -> Schedule:
        """Return the schedule at the times of a solution, given by the columns' values."""
        if values is None:
            raise InputError(UNSOLVED)
        run, shop, (program, order_of, _, _, arcs) = self.run, self.shop, self.stated
        x = np.array(values[: program.size["columns"]], float)
        if arcs is None:
            start = np.rint(x[program.numbers["start"]]).astype(np.int64)
        elif np.allclose(np.bincount(arcs.flow.job, x[: len(arcs.start)], arcs.flow.n), 1, 0, 0.1):
            start = shop.working(arcs.start[arcs.flow.taken(x)])
        else:
            raise InputError(UNSOLVED)
        order = run.data.keeping_precedences(order_of(x))
        end = np.where(running(order, run.jobs.n), shop.real_end(start), run.jobs.start)
        timed = Schedule(run.instance, order, end, run.data.time_scale)
        if (fault := next(faults_of(timed), None)) is None:
            return timed
        # A fractional solution has no times of its own. Nor, among early starts, has a late job
        # that is given up, or a job in a linear ordering.
        is_fractional = (abs(x - np.rint(x)) * program.columns.whole > FRACTION).any()
        if is_fractional or self.grid.starts is Starts.EARLY:
            return Schedule.from_order(run.instance, order)
        raise InputError(f"the variables' values are no schedule: {fault}")

    def pulp_schedule(
        self, problem: "pulp.LpProblem", columns: list["pulp.LpVariable"]
    ) -> Schedule:
        """PuLP leaves a variable without a value if no row has it, and some if none is feasible."""
        import pulp

        values, lower = [column.value() for column in columns], self.stated.program.columns.lower
        if problem.status == pulp.LpStatusInfeasible or all(x is None for x in values):
            return self.schedule(None)
        return self.schedule([low if x is None else x for x, low in zip(values, lower)])


def built(
    instance: Instance,
    objective: str | Objective,
    formulation: str | None,
    starts: Any,
    horizon: Any,
    relaxed: bool,
    warm_start: Any,
    memory_limit: float,
    bytes_per_column: int = BYTES_PER_COLUMN,
) -> Built:
    rules = (*SHOP_RULES, Rule.WAITING_SETUPS)
    run = builder_run(instance, objective, warm_start, None, memory_limit, rules)
    name, grid = catalogue.checked(run, formulation), user_grid(run, starts, horizon)
    return Built(run, name, grid, catalogue.state(run, name, grid, relaxed, bytes_per_column))
