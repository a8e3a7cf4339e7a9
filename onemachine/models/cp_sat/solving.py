"""One machine on CP-SAT: the reference for every objective and rule. Exponential.

Only orders and bounds are taken from the solver; each value is recomputed in integers. What the
run already knows goes into the model, so any engine can call `run` to finish its work.
"""

import math
import threading
from bisect import bisect_left
from contextlib import suppress
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from onemachine.control.run import Run, StoppedError
from onemachine.models.cp_sat.builder import Builder, Tour
from onemachine.models.cp_sat.worst import Worst
from onemachine.problem.errors import InputError, NotApplicableError, SolverError
from onemachine.problem.numbers import TOO_LARGE
from onemachine.problem.objectives import Makespan, MaxPenalty

# Below this, a float holds a whole number and its halves exactly.
EXACT_FLOAT = 2**51
# The presolve of OR-Tools 9.15 adds some terms in 32 bits (google/or-tools#5293). On larger
# numbers it cuts off solutions, and the solver then proves a wrong optimum.
PRESOLVE_RANGE = 2**31


def run(run: Run) -> None:
    """Solve the run's problem, beginning from its best schedule and bound."""
    if run.done:
        return
    with suppress(StoppedError):
        if isinstance(run.objective, MaxPenalty):
            _search_levels(run, run.objective)
        elif run.objective.maximise:
            optimise(run, Worst(run))
        else:
            optimise(run, Tour(run) if Tour.suits(run) else Builder(run))


def optimise(run: Run, builder: Builder) -> None:
    """Give a model the run's objective, and solve it."""
    value = builder.objective()
    sign = -1 if run.objective.maximise else 1
    if run.value is not None:
        builder.model.add(sign * value <= sign * run.value)
    if run.bound is not None:
        builder.model.add(sign * value >= math.ceil(sign * run.bound))
    builder.model.minimize(sign * value)
    status, bound = _solve(run, builder, sign)
    if status == cp_model.INFEASIBLE:
        run.infeasible = True
    elif status != cp_model.UNKNOWN:  # Without a solution, the response's bound means nothing.
        run.prove(sign * bound)


class _Reporter(cp_model.CpSolverSolutionCallback):
    """Passes solutions and bounds from the solver's threads to the run."""

    def __init__(self, run: Run, built: Builder, solver: cp_model.CpSolver, sign: int) -> None:
        super().__init__()
        self.run, self.built, self.solver, self.sign = run, built, solver, sign
        self.lock = threading.Lock()
        self.error: BaseException | None = None

    def on_solution_callback(self) -> None:
        with self.lock:
            try:
                self.built.offer(list(self.response_proto.solution))
            except BaseException as error:  # It must not unwind through the solver's threads.
                self.error = error
            if self.error or self.run.closed:
                self.solver.stop_search()

    def on_bound(self, bound: float) -> None:
        with self.lock:
            if abs(bound) < EXACT_FLOAT:
                self.run.prove(self.sign * math.ceil(bound - 0.5))
            if self.run.closed:
                self.solver.stop_search()


def _largest_sum(run: Run, built: Builder) -> int:
    """Return a limit on what the terms of one constraint, or of the objective, add up to."""
    jobs = run.jobs
    farthest = max(
        abs(built.horizon), int(np.abs(jobs.r).max()), int(np.abs(run.data.jobs.d).max())
    )
    # A row holds a release and a length for each job, or a few times; the objective, a cost each.
    row = 2 * (jobs.n + 2) * farthest + (built.route.size if built.route else 0)
    limited = (goal.peak(goal.view(run.data.jobs), built.horizon) for goal in run.data.limited)
    return max(row, run.objective.peak(jobs, built.horizon), *limited)


def safe_solver(run: Run, built: Builder) -> cp_model.CpSolver:
    """Return a solver with a run's limits, set to avoid the known faults of OR-Tools."""
    solver = cp_model.CpSolver()
    parameters = solver.parameters
    # Several workers race each other, so that one seed no longer gives one schedule.
    parameters.num_workers = int(run.settings.threads or 1)
    parameters.random_seed = int(run.settings.seed)
    parameters.max_time_in_seconds = run.seconds_left
    parameters.max_deterministic_time = run.settings.cp_sat_time
    parameters.absolute_gap_limit = 0  # The default compares floats.
    parameters.catch_sigint_signal = False
    parameters.cp_model_presolve = _largest_sum(built.run, built) < PRESOLVE_RANGE
    if built.route and built.begin:
        # OR-Tools 9.15's probing can cut off every solution where literals put jobs in order.
        parameters.cp_model_probing_level = 0
    if built.route and built.run.objective.family in ("total-setup", "changeover-cost", "makespan"):
        parameters.linearization_level = 2  # Only this level cuts off subtours in the LP.
    return solver


def solve_safely(
    solver: cp_model.CpSolver,
    model: cp_model.CpModel,
    callback: cp_model.CpSolverSolutionCallback | None,
) -> cp_model.CpSolverStatus:
    try:
        return solver.solve(model, callback)
    except IndexError:  # OR-Tools 9.15 fails in presolve on some models with a hint.
        model.clear_hints()
        return solver.solve(model, callback)


def _solve(run: Run, built: Builder, sign: int = 0) -> tuple[Any, int]:
    """Offer each solution. Return the status, and the bound on `sign` times the objective."""
    solver = safe_solver(run, built)
    reporter = _Reporter(run, built, solver, sign)
    if sign:
        solver.best_bound_callback = reporter.on_bound
    run.on_stop(solver.stop_search)
    if run.stopped:
        raise StoppedError
    status = solve_safely(solver, built.model, reporter)
    if reporter.error:
        raise reporter.error
    if status == cp_model.MODEL_INVALID:
        cause = solver.solution_info().partition("\n")[0][:80]
        raise NotApplicableError(f"CP-SAT refuses the model ({cause}): the times are {TOO_LARGE}")
    response = solver.response_proto
    if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        built.offer(list(response.solution))
    elif status == cp_model.INFEASIBLE and sign and _has_schedule(run, built):
        raise SolverError("CP-SAT calls a model that has a solution infeasible; use 'auto'")
    counts = {"solves": 1, "branches": solver.num_branches, "conflicts": solver.num_conflicts}
    for name, count in counts.items():
        run.stats[f"cp_sat_{name}"] = run.stats.get(f"cp_sat_{name}", 0) + count
    offset = built.model.proto.objective.offset if sign else 0
    if abs(offset) >= EXACT_FLOAT:
        return cp_model.UNKNOWN, 0
    return status, response.inner_objective_lower_bound + int(offset)


def _has_schedule(run: Run, built: Builder) -> bool:
    """Only limits, and forbidden successions, can leave a problem without one."""
    limited = isinstance(run.objective, Makespan) or built.shop.bound.any()
    return run.best is not None or not (limited or run.data.forbidden or run.data.at_most)


def _search_levels(run: Run, penalty: MaxPenalty) -> None:
    """Bisect on the largest penalty. "All penalties are below a level" is a set of deadlines."""
    jobs, topological = run.jobs, run.data.topological
    horizon = run.data.horizon
    plain = np.argsort(jobs.r, kind="stable") if topological is None else topological
    if run.best is None and run.admits(plain):
        run.offer(plain)
    if run.best is None:
        run.infeasible = _solve(run, Builder(run))[0] == cp_model.INFEASIBLE
    if run.best is None:
        return
    run.prove(penalty.trivial_bound(jobs))
    while not run.done:
        level = _between(run.bound, run.value)
        deadlines = []
        for job, earliest in enumerate((jobs.r + jobs.p).tolist()):
            if run.stopped:
                return
            ends = range(earliest, horizon + 1)
            allowed = bisect_left(ends, level, key=lambda end, job=job: penalty.at(job, end))  # type: ignore[misc]
            deadlines.append(earliest + allowed - 1)
        builder = Builder(run)
        builder.model.clear_hints()  # The best schedule breaks these deadlines.
        builder.set_deadlines(deadlines)
        status, _ = _solve(run, builder)
        if status == cp_model.INFEASIBLE:
            run.prove(min(penalty.at(j, t + 1) for j, t in enumerate(deadlines) if t < horizon))
        elif status == cp_model.UNKNOWN:
            return
        if run.bound < level <= run.value:
            raise InputError("a penalty falls as its job ends later; MaxPenalty needs it not to")


def _between(low: Any, high: Any) -> Any:
    """Return a level above `low` and at most `high`."""
    if isinstance(low, int) and isinstance(high, int):
        return (low + high + 1) // 2
    try:
        middle = low / 2 + high / 2
    except OverflowError:
        return high
    return middle if low < middle <= high else high
