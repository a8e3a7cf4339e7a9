"""`at_most` and `constraints`: from the arguments of `solve` to an instance that carries them.

A limit on a maximum becomes deadlines. One on a sum, and a user's function, travel with the
instance, for the methods that take them.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from onemachine.control.run import Run
from onemachine.engines.choice import levels_of
from onemachine.problem.blends import Blend, with_room_to_wait
from onemachine.problem.errors import InputError, NotApplicableError
from onemachine.problem.goals import find_objective
from onemachine.problem.instance import Instance, integers, running_of, with_data, with_deadlines
from onemachine.problem.limits import Constraint, SumLimit
from onemachine.problem.numbers import MAX_VALUE, exact
from onemachine.problem.objectives import OBJECTIVES, Makespan, Objective
from onemachine.problem.rules import NEVER
from onemachine.problem.schedule import ends_under_rules

# An objective, and the value in the user's units that it may not pass.
Limit = tuple[Objective, Fraction | float]
REJECTIONS = OBJECTIVES["rejection-cost"]
# Of the step to the next float. At a half exactly, a number could round to either.
NEARLY_HALF = Fraction(1, 2) - Fraction(1, 2**128)


def second_objective(given: Any, argument: str) -> Objective:
    """Return an objective that can be limited, or be one of a front's two."""
    goal = find_objective(given)
    if goal.maximise:
        raise InputError(f"{argument} is for objectives that are minimised, and {goal.name} is not")
    parts = [part for part, _ in goal.factors] if isinstance(goal, Blend) else [goal]
    if any(part.name not in OBJECTIVES for part in parts):
        raise InputError(
            f"{argument} takes the built-in objectives, not {goal.name}; "
            "write a limit on a penalty as a function in `constraints`"
        )
    return goal


def _largest_meant(given: Any) -> Fraction | float | None:
    """A float allows all values that round to it, so that a result's value can serve as a limit."""
    if isinstance(given, float) and abs(given) < 2**53:
        step = Fraction(math.nextafter(given, math.inf) - given)
        return Fraction(given) + step * NEARLY_HALF
    return given if isinstance(given, float) and math.isinf(given) else exact(given)


def read_at_most(goal: Objective, at_most: Any) -> list[Limit]:
    if at_most is None:
        return []
    if not isinstance(at_most, Mapping):
        raise InputError(f'at_most is a dict such as {{"total-setup": 300}}, not {at_most!r}')
    limits: list[Limit] = []
    for name, given in at_most.items():
        other = second_objective(name, "at_most")
        if goal.maximise:
            second_objective(goal, "at_most")
        if other.name in (goal.name, *(x.name for x, _ in limits)):
            raise InputError(f"{other.name} is named twice; at_most limits other objectives")
        most = _largest_meant(given)
        if most is None:
            raise InputError(f"at_most: the limit on {other.name} must be a number, not {given!r}")
        limits.append((other, most))
    return limits


def read_pair(objectives: Any) -> list[Objective]:
    """Read the argument `objectives` of `pareto`."""
    if not isinstance(objectives, list | tuple) or len(objectives) != 2:
        raise InputError(
            f'a front is of two objectives, such as ("twt", "total-setup"), not {objectives!r}'
        )
    first, second = (second_objective(given, "a front") for given in objectives)
    if first.name == second.name:
        raise InputError(f"{first.name} is named twice; a front is of two different objectives")
    return [first, second]


def read_constraints(goals: Sequence[Objective], constraints: Any) -> tuple[Constraint, ...]:
    """`goals` are all the objectives of the solve, the limited ones too."""
    if constraints is None:
        return ()
    functions = [constraints] if callable(constraints) else constraints
    if not isinstance(functions, list | tuple) or not all(map(callable, functions)):
        raise InputError(
            f"constraints is a list of functions of (order, start, end), not {constraints!r}"
        )
    for goal in goals if functions else ():
        if goal.maximise:
            raise NotApplicableError(f"{goal.name} is maximised, and takes no constraints")
        if goal.waits:
            raise NotApplicableError(
                f"constraints pick among orders and cannot make a job wait, which can pay under "
                f"{goal.name}; add the constraint to built = models.cp_sat_model(...), and call "
                "built.solve()"
            )
    return tuple(functions)


def is_maximum(goal: Objective) -> bool:
    """Whether a limit on it is a set of deadlines."""
    return isinstance(goal, Makespan) or not goal.is_sum


def rejecting(goal: Objective) -> Objective:
    """Return a sum with the same values, under which jobs may be rejected."""
    if goal.rejects:
        return goal
    factors = goal.factors if isinstance(goal, Blend) else [(goal, Fraction(1))]
    return Blend([*factors, (REJECTIONS, Fraction(0))])


def stages_under(goal: Objective, limits: Sequence[Limit]) -> list[Objective]:
    """Return the objectives that, minimised in turn, give an objective's optimum under limits.

    A limit on rejection costs lets jobs be rejected, and one on earliness makes waiting pay. The
    engines for a maximum do neither, so it then breaks the ties of a sum that is always 0.
    """
    rejects = any(other.rejects for other, _ in limits)
    if not (rejects or any(other.waits for other, _ in limits)):
        return [goal]
    nothing = Blend([(REJECTIONS if rejects else OBJECTIVES["total-setup"], Fraction(0))])
    if is_maximum(goal):
        return [nothing, goal]
    return [rejecting(goal) if rejects else goal]


def with_limits(
    instance: Instance,
    goals: Sequence[Objective],
    limits: Sequence[Limit],
    constraints: tuple[Constraint, ...] = (),
) -> Instance:
    """Return the instance under these limits, for objectives of which the first may reject."""
    everything = [*goals, *(other for other, _ in limits)]
    jobs, waits = with_room_to_wait(instance, everything), any(goal.waits for goal in everything)
    sums: dict[Objective, SumLimit] = {}
    for other, most in limits:
        run = Run(jobs, other if is_maximum(other) or not goals[0].rejects else rejecting(other))
        if most == math.inf:
            continue
        scaled = most * run.objective.scale(jobs)
        scaled = math.floor(max(min(scaled, MAX_VALUE - 1), -MAX_VALUE))
        if not is_maximum(other):
            terms = run.objective.summand(run.data.jobs).settled()
            sums[run.objective] = SumLimit(terms, scaled)
        elif scaled < run.objective.of_some(run.jobs, np.arange(0), run.jobs.r):
            # Not even the plan with no job meets it, and no deadline can say so.
            setup = OBJECTIVES["total-setup"].bind(jobs)
            sums[setup] = SumLimit(setup.summand(run.data.jobs), -1)
        else:
            due = levels_of(run).deadlines(scaled).clip(run.jobs.start - 1)
            # Only a warm start that waits can pass the horizon.
            jobs = with_deadlines(jobs, np.where((due <= run.data.horizon) | waits, due, NEVER))
    limited = tuple(sorted(sums, key=lambda goal: not goal.waits))  # Labels carry the first.
    names = ("at_most",) * bool(limits) + ("constraints",) * bool(constraints)
    data = replace(integers(jobs), at_most=tuple(sums[goal] for goal in limited), limited=limited)
    return with_data(jobs, replace(data, constraints=constraints, keywords=names))


def without_delay(instance: Instance) -> Instance:
    """Return the instance with a deadline that keeps its running job, if any, from waiting."""
    if (running := running_of(instance)) is None:
        return instance
    is_running = np.arange(len(instance)) == running
    end = ends_under_rules(integers(instance), np.argsort(~is_running))
    return with_deadlines(instance, np.where(is_running, end, NEVER))


def assumption_of(instance: Instance, goals: Sequence[Objective]) -> str | None:
    """Where waiting pays, a limit can make a start between two steps of time the best."""
    if any(goal.waits for goal in goals):
        return f"jobs start at whole multiples of {integers(instance).time(1)}"
    return None
