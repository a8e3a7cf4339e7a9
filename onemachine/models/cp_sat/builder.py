"""1|r_j, prec|f as a CP-SAT model, for every objective with a formula.

A minimised objective gets the textbook model: an interval for each job, and no overlap. A
maximised one must also rule out needless waiting, so it gives each job a position, in O(n²).
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from onemachine.control.run import DEFAULT_MEMORY_LIMIT, Run, StoppedError
from onemachine.models.arguments import builder_run, horizon_ticks
from onemachine.problem.errors import InputError, NotApplicableError
from onemachine.problem.instance import Instance, integers
from onemachine.problem.numbers import Ints
from onemachine.problem.objectives import Makespan, MaxPenalty, Objective
from onemachine.problem.schedule import Schedule, early_ends

BYTES_PER_JOB = 20_000
BYTES_PER_PLACEMENT = 8_000


@dataclass(frozen=True, eq=False)
class CpSatModel:
    """A native CP-SAT model and its variables, all in whole numbers.

    Attributes
    ----------
    start, end, interval
        For each job, in input order. A time t of the instance is ``t * time_scale`` here.
    objective
        The expression that `model` optimises: the objective's value times `value_scale`.
    time_scale, value_scale
        Powers of ten; both are 1 unless the instance has decimals.
    """

    instance: Instance
    model: cp_model.CpModel = field(repr=False)
    start: list[cp_model.IntVar] = field(repr=False)
    end: list[Any] = field(repr=False)
    interval: list[cp_model.IntervalVar] = field(repr=False)
    objective: Any = field(repr=False)
    time_scale: int
    value_scale: int
    _position: list[cp_model.IntVar] = field(repr=False)

    def schedule(self, solver: cp_model.CpSolver) -> Schedule:
        """Return the solver's schedule at the solver's times, so that added constraints hold."""
        try:
            solution = list(solver.response_proto.solution)
        except RuntimeError:
            solution = []
        if not solution:
            raise InputError("the solver has no solution; solve the model and check its status")
        return Schedule(self.instance, *read_solution(self, solution), self.time_scale)


def read_solution(built: CpSatModel, solution: list[int]) -> tuple[Ints, Ints]:
    """Return the order and the ends in a solution."""
    data, places = integers(built.instance), built._position  # noqa: SLF001
    start = np.array([solution[variable.index] for variable in built.start], np.int64)
    end, rank = start + data.jobs.p, data.rank()
    position = np.array([solution[variable.index] for variable in places] or 0 * rank)
    return np.lexsort((rank, end, start, position)), end


class Builder:
    """Builds the model of a run. Each variable is made with its value in the run's schedule."""

    def __init__(self, run: Run, horizon: int | None = None) -> None:
        jobs = run.jobs
        size = BYTES_PER_JOB * jobs.n + run.objective.maximise * BYTES_PER_PLACEMENT * jobs.n**2
        instead = "auto" if run.objective.maximise else "hybrid"
        run.require_memory(size, "the CP-SAT model", instead)
        self.run, self.model = run, cp_model.CpModel()
        self.horizon = jobs.horizon if horizon is None else horizon
        self.r, self.p, self.d, self.w = (column.tolist() for column in jobs[:4])
        best = run.best
        self.warm = best is not None
        # Without a schedule any order will do, since its values are not passed on.
        order = best[1] if best else np.arange(jobs.n)
        self.order, self.ends = order.tolist(), early_ends(jobs, order).tolist()
        self.start: list[cp_model.IntVar] = []
        self.end: list[Any] = []
        self.interval: list[cp_model.IntervalVar] = []
        # Where the times alone do not give the order, it is by these first.
        self.position: list[cp_model.IntVar] = []
        self._place_jobs()

    def _place_jobs(self) -> None:
        for j, (r, p) in enumerate(zip(self.r, self.p)):
            start = self.integer(r, self.horizon - p, f"start_{j}", self.ends[j] - p)
            self.start.append(start)
            self.end.append(start + p)
            self.interval.append(self.model.new_fixed_size_interval_var(start, p, f"job_{j}"))
        self.model.add_no_overlap(self.interval)
        for before, after in self.run.jobs.arcs.tolist():
            self.model.add(self.end[before] <= self.start[after])

    def integer(self, low: int, high: int, name: str, hint: int) -> cp_model.IntVar:
        if self.run.stopped:
            raise StoppedError
        variable = self.model.new_int_var(low, high, name)
        if self.warm:
            self.model.add_hint(variable, int(hint))
        return variable

    def set_deadlines(self, deadlines: list[int]) -> None:
        for end, deadline in zip(self.end, deadlines):
            self.model.add(end <= deadline)

    def finish(self, objective: Any) -> CpSatModel:
        instance = self.run.instance
        scales = integers(instance).time_scale, self.run.objective.scale(instance)
        variables = self.start, self.end, self.interval
        return CpSatModel(instance, self.model, *variables, objective, *scales, self.position)

    def objective(self) -> Any:
        """Add what the run's objective needs, and return its expression, without the offset."""
        goal = self.run.objective
        if goal.maximise:
            return self._maximised()
        if isinstance(goal, Makespan) and goal.max_lateness is not None:
            self.set_deadlines([d + goal.max_lateness for d in self.d])
        if goal.family == "weighted-tardiness":
            return cp_model.LinearExpr.weighted_sum(self._tardiness(), self.w)
        if goal.family == "weighted-late-jobs":
            return cp_model.LinearExpr.weighted_sum(self._late(), self.w)
        largest = self._value(self.run.jobs.r + self.run.jobs.p)
        if goal.family == "max-weighted-tardiness":
            for end, d, w in zip(self.end, self.d, self.w):
                if d < self.horizon:
                    self.model.add(largest >= w * (end - d))
        else:
            for end, d in zip(self.end, self.d):
                self.model.add(largest >= (end if isinstance(goal, Makespan) else end - d))
        return largest

    def _value(self, earliest: Ints) -> cp_model.IntVar:
        """Return a variable with the range of the objective."""
        goal, jobs = self.run.objective, self.run.jobs
        ends = earliest, np.full(jobs.n, self.horizon), np.array(self.ends)
        low, high, hint = (goal.value(jobs, end) for end in ends)
        return self.integer(low, high, "value", hint)

    def _tardiness(self) -> list[cp_model.IntVar]:
        variables = []
        for j, d in enumerate(self.d):
            most, hint = max(self.horizon - d, 0), max(self.ends[j] - d, 0)
            variables.append(self.integer(0, most, f"tardiness_{j}", hint))
            self.model.add(variables[j] >= self.end[j] - d)
        return variables

    def _late(self) -> list[cp_model.IntVar]:
        late = [self.integer(0, 1, f"late_{j}", self.ends[j] > d) for j, d in enumerate(self.d)]
        for end, d, flag in zip(self.end, self.d, late):
            self.model.add(end <= d).only_enforce_if(~flag)
            if self.run.objective.maximise:
                self.model.add(end > d).only_enforce_if(flag)
        return late

    def _maximised(self) -> Any:
        family = self.run.objective.family
        release, finish = self._positions()
        if family == "worst-min-lateness":
            least = self._value(self.run.jobs.r + self.run.jobs.p)
            for end, d in zip(self.end, self.d):
                self.model.add(least <= end - d)
            return least
        self._keep_active(release, finish)
        if family == "worst-makespan":
            return finish[-1]
        return cp_model.LinearExpr.sum(self._late() if family == "worst-late-jobs" else finish)

    def _time(self, name: str, hint: int) -> cp_model.IntVar:
        return self.integer(min(self.r), self.horizon, name, hint)

    def _positions(self) -> tuple[list[Any], list[Any]]:
        """Make the schedule an early one. Return each position's release and end."""
        model, n, dot = self.model, len(self.p), cp_model.LinearExpr.weighted_sum
        releases: list[Any] = []
        finishes: list[Any] = []
        at = []
        for k, job in enumerate(self.order):
            row = [self.integer(0, 1, f"job_{j}_at_{k}", j == job) for j in range(n)]
            model.add_exactly_one(row)
            release = self._time(f"release_at_{k}", self.r[job])
            begin = self._time(f"start_at_{k}", self.ends[job] - self.p[job])
            finish = self._time(f"end_at_{k}", self.ends[job])
            model.add(release == dot(row, self.r))
            model.add_max_equality(begin, [release, *finishes[-1:]])
            model.add(finish == begin + dot(row, self.p))
            for start, here in zip(self.start, row):
                model.add(start == begin).only_enforce_if(here)
            at.append(row)
            releases.append(release)
            finishes.append(finish)
        for j, column in enumerate(zip(*at)):
            model.add_exactly_one(column)
            self.position.append(self.integer(0, n - 1, f"position_{j}", self.order.index(j)))
            model.add(self.position[j] == dot(column, range(n)))
        for before, after in self.run.jobs.arcs.tolist():
            model.add(self.position[before] < self.position[after])
        return releases, finishes

    def _keep_active(self, release: list[Any], finish: list[Any]) -> None:
        """Start each job less than one length after the earliest that any job left could start."""
        p, least_hint = self.p[0], self.horizon
        least: list[Any] = []
        for k, job in reversed(list(enumerate(self.order))):
            least_hint = min(least_hint, self.r[job])
            later, least = least, [self._time(f"least_release_from_{k}", least_hint)]
            self.model.add_min_equality(least[0], [release[k], *later])
            hint = max(least_hint, self.ends[self.order[k - 1]]) if k else least_hint
            earliest = self._time(f"earliest_at_{k}", hint)
            self.model.add_max_equality(earliest, [*least, finish[k - 1]] if k else least)
            self.model.add(finish[k] - p < earliest + p)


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
        When every job must have ended. The default, the last release plus all lengths, may be too
        early once your constraints make the machine wait.
    """
    run = builder_run(instance, objective, warm_start, max_lateness, memory_limit)
    if isinstance(run.objective, MaxPenalty):
        raise NotApplicableError(
            "a MaxPenalty is a Python function, which no single model can hold; "
            "use solve(instance, penalty, 'cp-sat')"
        )
    builder = Builder(run, horizon_ticks(run, horizon))
    value = builder.objective() + run.objective.offset(run.jobs)
    (builder.model.maximize if run.objective.maximise else builder.model.minimize)(value)
    return builder.finish(value)
