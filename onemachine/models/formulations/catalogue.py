"""The five formulations by name: what each takes, and its program for a run."""

from collections.abc import Callable
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from onemachine.control.run import Run
from onemachine.models.formulations import arcs, disjunctive, linear_ordering, positional
from onemachine.models.formulations.data import JobData, job_data
from onemachine.models.formulations.starts import add_starts
from onemachine.models.program import Program
from onemachine.models.time_indexed.costs import LATE_JOBS, LATENESS, require_sum
from onemachine.models.time_indexed.grid import Grid, Starts
from onemachine.models.time_indexed.network import BYTES_PER_COLUMN
from onemachine.problem.errors import NotApplicableError, unknown
from onemachine.problem.numbers import Floats, Ints
from onemachine.problem.objectives import Objective
from onemachine.problem.rules import NO_CHANGEOVERS, SHOP_RULES, Rule

TIME_INDEXED, DISJUNCTIVE = "time-indexed", "disjunctive"
# The rules that each honours.
FORMULATIONS: dict[str, tuple[Rule, ...]] = {
    TIME_INDEXED: (*NO_CHANGEOVERS, Rule.WAITING_SETUPS),
    "arc-time-indexed": SHOP_RULES,
    "linear-ordering": tuple(rule for rule in NO_CHANGEOVERS if rule != Rule.UNPAUSABLE),
    "positional": SHOP_RULES,
    DISJUNCTIVE: SHOP_RULES,
}
FLOWS = {TIME_INDEXED: arcs.time_indexed, "arc-time-indexed": arcs.arc_time_indexed}
WITH_STARTS: dict[str, ModuleType] = {
    "linear-ordering": linear_ordering,
    "positional": positional,
    DISJUNCTIVE: disjunctive,
}
BYTES_PER_NON_ZERO = 1000


class Stated(NamedTuple):
    """A program whose value v is ``base + unit * v`` of the run's, and how to read a solution.

    `flow` is None if the program has start variables.
    """

    program: Program
    order: Callable[[Floats], Ints]
    base: int
    unit: int
    flow: arcs.Arcs | None


def has_start_form(goal: Objective) -> bool:
    """Whether the formulations with start variables take an objective."""
    return goal.name == LATENESS or goal.family in ("weighted-tardiness", LATE_JOBS)


def checked(run: Run, name: Any) -> str:
    """Return the formulation, by default the usual one for the objective, if it takes the run."""
    goal = run.objective
    if name is None:
        name = DISJUNCTIVE if goal.family == LATENESS else TIME_INDEXED
    if not isinstance(name, str) or name not in FORMULATIONS:
        raise unknown("formulation", name, FORMULATIONS)
    if (rule := run.data.unhonoured(FORMULATIONS[name])) is not None:
        others = ", ".join(x for x, rules in FORMULATIONS.items() if not run.data.unhonoured(rules))
        remedy = f"use one of the formulations {others}" if others else "use method 'cp-sat'"
        raise NotApplicableError(f"the {name} model needs an instance without {rule}; {remedy}")
    if name in FLOWS and goal.name != LATENESS:
        require_sum(goal, "rejection-cost" if name == TIME_INDEXED else "changeover-cost")
    elif not has_start_form(goal):
        raise NotApplicableError(
            f"the {name} model is for lateness, tardiness, completion times and late jobs, not for "
            f"{goal.name}; use a time-indexed formulation or method 'cp-sat'"
        )
    return name


def state(
    run: Run, name: str, grid: Grid, relaxed: bool, bytes_per_column: int = BYTES_PER_COLUMN
) -> Stated:
    """Return a user's program: on the instance's own times, with the objective's offset in it."""
    offset = run.objective.offset(run.jobs)
    if name in FLOWS:
        return state_flow(run, FLOWS[name](run, grid, bytes_per_column), offset)
    may_wait = grid.starts is Starts.ALL and not relaxed
    data = read_jobs(run, grid.horizon)._replace(may_wait=may_wait)
    stated = state_starts(run, name, data, whole=True, offset=offset)
    return stated._replace(program=stated.program.uncrossed())


def read_jobs(run: Run, horizon: int | None = None) -> JobData:
    run.require_memory(BYTES_PER_NON_ZERO * run.jobs.n**2, "a model with a variable for each pair")
    return job_data(run, horizon)


def state_starts(run: Run, name: str, data: JobData, whole: bool, offset: int = 0) -> Stated:
    size = WITH_STARTS[name].non_zeros(data) + 3 * data.n * len(data.cuts)
    run.require_memory(BYTES_PER_NON_ZERO * size, f"the {name} model")
    program = Program()
    order = WITH_STARTS[name].add(program, data, add_starts(program, data, whole))
    if offset:  # Files have no agreed place for a constant.
        program.variables("constant", (), 1, 1, cost=offset, hint=1)
    if run.best is None:
        program.columns.hint[:] = np.nan
    return Stated(program, order, data.base - offset, data.unit, None)


def state_flow(run: Run, given: arcs.Arcs, offset: int | None) -> Stated:
    """Without an offset, the costs are made as small as they can be."""
    flow, job, cost = given.flow, given.flow.job, given.cost
    least = np.full(flow.n, cost.max(initial=0))
    np.minimum.at(least, job, cost)
    is_maximum, base, unit = run.objective.family == LATENESS, -(offset or 0), 1
    if offset is not None:
        cost = cost + offset * (job == 0)  # Exactly one of the first job's arcs is taken.
    else:
        base = int(least.max()) if is_maximum else sum(least.tolist())
        cost = cost - (base if is_maximum else least[job])
        cost = cost // (unit := int(np.gcd.reduce(cost)) or 1)
    program = flow.program(
        np.append(cost * (not is_maximum), np.zeros(flow.size - len(job))), given.keys, given.hint
    )
    if is_maximum:
        hint = np.nan if run.best is None else (run.value - base) / unit
        limits = (int(least.max()) - base) // unit, cost.max(initial=0)
        lateness = program.variables("lateness", (), *limits, cost=1, hint=hint)
        due = program.rows("due", (np.arange(flow.n),), -np.inf, 0, (lateness, -1))
        program.add(due[job], program.numbers["x"], cost)

    def order(x: Floats) -> Ints:
        tail = flow.tail[flow.taken(x)]
        jobs = np.argsort(tail, kind="stable")
        return jobs[tail[jobs] < flow.sink] if run.objective.rejects else jobs

    return Stated(program, order, base, unit, given)
