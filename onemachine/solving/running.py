"""One run of a method from the table: choose it, supervise it, and check its answer."""

from contextlib import suppress
from typing import Any

import numpy as np

from onemachine.control.run import Run, StoppedError
from onemachine.control.supervise import report, supervise
from onemachine.engines import choice
from onemachine.problem.errors import InputError, NotApplicableError, SolverError, unknown
from onemachine.problem.objectives import OBJECTIVES
from onemachine.problem.result import (
    Result,
    Status,
)
from onemachine.problem.schedule import Schedule
from onemachine.solving.table import Method, load, methods


def solve_run(run: Run, method: str, warm_start: Any) -> Method:
    """Solve by the method of this name, and return its row."""
    chosen = choose(run, "solve", method)
    if run.data.constraints and run.jobs.n:  # A slow function must meet the time limit too.
        execute(run, chosen, warm_start)
    else:
        run.begin_from(warm_start)
        if method == "auto" and run.warm_value == 0 and run.objective.name == "weighted-tardiness":
            run.prove(0)  # No job is late, so no engine need be loaded.
        elif run.jobs.n:
            execute(run, chosen)
        else:
            run.begin_from([])
            run.prove_optimal()
    return chosen


def choose(run: Run, kind: str, name: str) -> Method:
    """Return the row of a method, or raise if it does not take the run."""
    goal = OBJECTIVES["max-lateness"] if kind == "front" else run.objective  # It lists all fronts.
    objective, rows = goal.name, methods(goal, kind)
    if not rows:
        raise NotApplicableError(f"{objective} has no separate bound; use the bound of a solve")
    has_formulation = run.settings.options.get("formulation") is not None
    if name == "auto":
        if has_formulation:
            rows = [row for row in rows if "formulation" in row.options] or rows
        chosen = next((row for row in rows if row.unmet(run.instance) is None), rows[0])
    elif (named := next((row for row in rows if row.name == name), None)) is not None:
        chosen = named
    elif any(row.name == name for row in methods(kind=kind)):
        names = ", ".join(row.name for row in rows)
        raise NotApplicableError(f"method {name!r} is not for {objective}; use one of: {names}")
    else:
        raise unknown(f"{objective} method", name, ["auto", *(row.name for row in rows)])
    # A formulation has its own list of rules.
    has_formulation &= "formulation" in chosen.options
    if not has_formulation and (unmet := chosen.unmet(run.instance)) is not None:
        other = next((row.name for row in rows if row.unmet(run.instance) is None), None)
        remedy = f"use method {other!r}" if other else f"so does every method for {objective}"
        if "formulation" in chosen.options and not (run.data.is_limited or run.data.keywords):
            from onemachine.models.formulations.catalogue import FORMULATIONS

            if not all(map(run.data.unhonoured, FORMULATIONS.values())):
                remedy += ", or another formulation"
        raise NotApplicableError(f"method {chosen.name!r} needs {unmet}; {remedy}")
    for option in run.settings.options:
        if option not in chosen.options:
            takes = ", ".join(chosen.options) or "no options of its own"
            raise InputError(f"unknown option {option!r}; method {chosen.name!r} takes {takes}")
    return chosen


def execute(run: Run, method: Method, warm_start: Any = None) -> None:
    """Run a method under the run's limits, which then cover the check of a warm start too."""
    data = run.data

    def work(run: Run) -> None:
        run.begin_from(warm_start)
        if any(limit.most < limit.terms.constant for limit in data.at_most):
            run.infeasible = True
            return
        with suppress(StoppedError):
            load(method.target)(run)
        has_limits = data.keywords or data.is_limited
        if run.infeasible and data.in_force and method.kind == "solve" and not has_limits:
            choice.explain_infeasible(run)

    try:
        supervise(
            run,
            work,
            quick=run.jobs.n <= method.quick and not (data.in_force or data.is_limited),
        )
    except (NotApplicableError, MemoryError):
        if method.name != "hybrid" or run.best is None:
            raise
        run.stats["stopped_by"] = "memory_limit"


def plain_order(run: Run) -> Any:
    """Return an order that needs no algorithm: by release, which is also active.

    If it misses a deadline, the jobs that may be rejected are.
    """
    topological = run.data.topological
    order = np.lexsort((run.jobs.d, run.jobs.r)) if topological is None else topological
    optional = run.objective.optional
    return order if optional is None or run.admits(order) else order[~optional[order]]


def result_of(run: Run, method: Method) -> Result:
    """Make the result from one reading of the run, which a method left behind may still change."""
    is_open = run.best is None and not (run.infeasible or run.data.constraints)
    if is_open and run.admits(order := plain_order(run)):
        run.offer(order)
    if not run.closed:
        run.prove(run.objective.trivial_bound(run.jobs))
    proved, critical, best = run.bound, run.critical, run.best
    value, schedule = None, None
    if best is None:
        status = Status.INFEASIBLE if run.infeasible else Status.UNKNOWN
        critical = () if run.infeasible and not run.shortfall else critical
    elif run.infeasible or run.better(best[0], proved):
        claim = "infeasibility" if run.infeasible else f"a bound of {run.to_user(proved)}"
        raise SolverError(
            f"method {method.name!r} claims {claim}, yet a schedule has the value "
            f"{run.to_user(best[0])}; please report this instance, and use another method"
        )
    else:
        value = best[0]
        schedule = Schedule(run.instance, best[1], best[2], run.data.time_scale)
        status = Status.OPTIMAL if value == proved else Status.FEASIBLE
    report(run)
    return Result(
        run.instance,
        run.objective.name,
        method.name,
        status,
        run.to_user(value),
        None if run.infeasible else run.to_user(proved),
        schedule,
        run.seconds,
        dict(run.stats),
        tuple(run.history),
        tuple(np.sort(critical).tolist()) if len(critical) else (),
        run.interrupted,
        run.data.time(run.shortfall) if run.shortfall else None,
        assumption=run.objective.assumption(run.instance),
    )
