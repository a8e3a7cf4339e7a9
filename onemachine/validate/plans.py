"""Checking someone's plan: is it feasible, what does it cost, and how far is it from optimal?"""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from onemachine.io.plans import Entries, match_jobs, read_entries, schedule_of, starts_by_job
from onemachine.problem.errors import InputError
from onemachine.problem.goals import goal_of
from onemachine.problem.instance import Instance, integers, require_instance
from onemachine.problem.limits import Constraint, answer_of, name_of
from onemachine.problem.numbers import as_number
from onemachine.problem.objectives import OBJECTIVES, Objective
from onemachine.problem.result import Result, Status
from onemachine.problem.schedule import Schedule, early_schedule, start_violations, ticks
from onemachine.problem.violations import of_early_ends, order_violations
from onemachine.solving.api import solve
from onemachine.solving.limits import read_at_most, read_constraints
from onemachine.validate.recheck import Referee, Wrong
from onemachine.validate.sampling.drafts import build, draft_of, picked


@dataclass(frozen=True)
class PlanReport:
    """The outcome of `check_plan`. It is true if the plan is feasible.

    Attributes
    ----------
    violations
        Every rule that the plan breaks, by job name.
    value, schedule
        The plan's, if it is feasible.
    best
        The result of solving the instance, if the plan is feasible.
    reading
        For a file: whether it was taken as times or as an order, and from which column.
    """

    objective: str
    violations: tuple[str, ...]
    value: float | None = None
    schedule: Schedule | None = None
    best: Result | None = None
    reading: str | None = None

    @property
    def ok(self) -> bool:
        return not self.violations

    @property
    def optimum(self) -> float | None:
        """None unless it was proved in time."""
        return self.best.value if self.best and self.best.status == Status.OPTIMAL else None

    @property
    def excess(self) -> float | None:
        """How much worse the plan is than the best schedule found."""
        if self.value is None or self.best is None or self.best.value is None:
            return None
        goal, own, best = OBJECTIVES.get(self.objective), self.schedule, self.best.schedule
        if goal and own and best:  # Two values can differ and still round to one float.
            a, b = (Fraction(*goal.exact_value(x.instance, ticks(x))) for x in (own, best))
            return as_number(abs(a - b))
        return 0 if self.value == self.best.value else max(self.value - self.best.value, 0)

    def __bool__(self) -> bool:
        return self.ok


def check_plan(
    instance: Instance,
    plan: Any = None,
    objective: str | Objective = "max-lateness",
    *,
    starts: Any = None,
    max_lateness: float | None = None,
    at_most: Mapping[Any, float] | None = None,
    constraints: Sequence[Constraint] | None = None,
    time_limit: float | None = 60.0,
    **options: Any,
) -> PlanReport:
    """Check a plan, and compare it with the optimum.

    Parameters
    ----------
    plan
        An order (indices from 0, or names), a dict from jobs to their starts, a `Schedule`, or the
        path of a plan.
    starts
        In place of `plan`: each job's start, in input order.
    max_lateness, at_most, constraints
        As for `solve`. A plan with idle time must keep the constraints with and without it.
    options
        For reading a path; see `io.read_plan`.
    """
    require_instance(instance)
    goal = goal_of(instance, objective, max_lateness)
    limits = read_at_most(goal, at_most)
    functions = read_constraints([goal, *(other for other, _ in limits)], constraints)
    for other, _ in limits:
        other.bind(instance)
    referee = Referee(instance, goal, max_lateness, at_most=limits)
    jobs, times, faults, reading, rejected = _entries(instance, plan, starts, options)
    if rejected and not referee.rejects:
        name = instance.names[rejected[0]]
        faults.append(f"the plan rejects job {name!r}, but the objective has no rejection-cost")
    order, optional = np.array(jobs, np.int64), integers(instance).optional
    if times is None:
        faults += order_violations(instance, order, optional)
        if not faults:
            faults += of_early_ends(instance, order, ticks(early_schedule(instance, order)).end)
    else:
        faults += order_violations(
            Instance(processing=instance.processing * 0, names=instance.names), order, optional
        )
        faults += _time_faults(instance, jobs, times)
    if faults:
        return PlanReport(goal.name, tuple(faults), reading=reading)
    schedule = schedule_of(instance, jobs, times)
    try:
        referee.score(schedule)
    except Wrong as error:
        fault = f"for {goal.name}, the plan does not count: it {error}"
        return PlanReport(goal.name, (fault,), reading=reading)
    if faults := _broken(functions, schedule):
        return PlanReport(goal.name, tuple(faults), reading=reading)
    same: dict[str, Any] = {
        "max_lateness": max_lateness,
        "at_most": at_most,
        "constraints": functions,
    }
    best = solve(instance, objective, warm_start=schedule, time_limit=time_limit, **same)
    return PlanReport(goal.name, (), schedule.value(goal), schedule, best, reading)


def _broken(constraints: Sequence[Constraint], plan: Schedule) -> list[str]:
    faults, early = [], Schedule.from_order(plan.instance, plan.order) if constraints else plan
    for constraint in constraints:
        for timed in (plan,) if plan == early else (plan, early):
            if excess := answer_of(constraint, timed.order, timed.start, timed.end):
                who = "the plan" if timed is plan else "without its idle time, the plan"
                faults.append(f"{who} breaks the constraint {name_of(constraint)} by {excess:g}")
                break
    return faults


def _entries(instance: Instance, plan: Any, starts: Any, options: dict[str, Any]) -> Entries:
    if (plan is None) == (starts is None):
        raise InputError("give either a plan or starts")
    if isinstance(plan, str | os.PathLike):
        return read_entries(plan, instance, **options)
    if isinstance(plan, Mapping) and any(start is not None for start in plan.values()):
        return match_jobs(instance, list(plan), list(plan.values()))
    plan = plan.schedule if isinstance(plan, Result) else plan
    if isinstance(plan, Schedule) and len(plan.instance) == len(instance):
        return Entries(plan.order.tolist(), list(plan.start[plan.order]), [])
    starts = plan.start if isinstance(plan, Schedule) else starts
    try:
        entries = list(plan if starts is None else starts)
    except TypeError:
        raise InputError(
            "a plan is a list of jobs, a Schedule or a path; starts is a list"
        ) from None
    if starts is None:
        return match_jobs(instance, entries, None)
    start_violations(instance, entries)  # Refuses what is not a start for each job.
    jobs = [job for job, start in enumerate(entries) if start is not None and start == start]
    return Entries(jobs, [entries[job] for job in jobs], [])


def _time_faults(instance: Instance, jobs: list[int], times: list[Any]) -> Iterable[str]:
    """Check the times of the entries that there are, also if a job is missing or comes twice."""
    if (starts := starts_by_job(instance, jobs, times)) is not None:
        return start_violations(instance, starts, np.array(jobs, np.int64))
    if not jobs:
        return ()
    data, names = integers(instance), [instance.names[job] for job in jobs]
    listed = picked(draft_of(instance), jobs) | {"names": names, "calendar": instance.calendar}
    return start_violations(build(listed, data.time_scale, data.weight_scale), times)
