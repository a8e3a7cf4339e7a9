"""Method "milp": a formulation on HiGHS, or on any solver of PuLP's. Exponential.

Only the order is taken from the solver, and its bound is rounded down by what its tolerances could
be worth. Where the times are too large for those tolerances, the bound comes from a relaxation on a
coarser grid.
"""

import math
from contextlib import suppress
from typing import Any

import numpy as np

from onemachine.control.run import Run
from onemachine.models import highs
from onemachine.models.formulations import catalogue
from onemachine.models.formulations.catalogue import Stated
from onemachine.models.program import Program
from onemachine.models.shop import ShopModel
from onemachine.models.time_indexed import search
from onemachine.models.time_indexed.costs import LATENESS
from onemachine.models.time_indexed.duals import LARGEST_COST
from onemachine.models.time_indexed.grid import Grid
from onemachine.models.time_indexed.network import BYTES_PER_COLUMN
from onemachine.problem.errors import NotApplicableError, SolverError
from onemachine.problem.numbers import Floats
from onemachine.problem.rules import Rule

# The share of the objective's range by which a solver's bound may be too high.
DOUBT = 1e-7
SAFETY = 0.01
# HiGHS's default of 1e-6, times a long horizon, is a whole unit: it then cuts off optima.
TOLERANCE = 1e-8
# With a whole objective, solvers prune within rounding of a gain of one unit. So times are
# continuous, and this gap leaves most of a unit to spare.
GAP = 0.25
# No bound is believed on a longer horizon. On 10^6, CBC now and then misses a gain of one unit.
HIGHS_HORIZON, OTHER_HORIZON = 10**6, 10**5


def run(run: Run) -> None:
    name = run.settings.options.get("formulation") or catalogue.DISJUNCTIVE
    if not run.settings.options.get("formulation") and not catalogue.has_start_form(run.objective):
        is_ordered = (
            Rule.CHANGEOVERS in run.data.in_force or "changeover-cost" in run.objective.name
        )
        name = "arc-time-indexed" if is_ordered else catalogue.TIME_INDEXED
    name = catalogue.checked(run, name)
    solver = run.settings.options.get("solver", "HiGHS")
    longest = HIGHS_HORIZON if _is_highs(solver) else OTHER_HORIZON
    if name == catalogue.TIME_INDEXED and run.objective.family != LATENESS and _is_highs(solver):
        search.run(run)
    elif name in catalogue.FLOWS:
        stated = catalogue.state_flow(
            run, catalogue.FLOWS[name](run, Grid(), BYTES_PER_COLUMN), None
        )
        _solve(run, stated, solver, is_believed=np.abs(stated.program.entries[2]).max() <= longest)
    else:
        data = catalogue.read_jobs(run).reduced()
        step = -(-data.span // longest) or 1
        _solve(
            run,
            catalogue.state_starts(run, name, data.coarse(step), whole=False),
            solver,
            is_believed=True,
        )
        if step > 1 and not run.done:
            with suppress(SolverError, NotApplicableError):  # Such times may be too much for it.
                stated = catalogue.state_starts(
                    run, name, catalogue.read_jobs(run).reduced(), whole=False
                )
                _solve(run, stated, solver, is_believed=False)


def _is_highs(name: Any) -> bool:
    return str(name).lower() == "highs"


def _solve(run: Run, stated: Stated, solver: Any, is_believed: bool) -> None:
    program = stated.program
    if program.is_hopeless:
        run.infeasible = True
        return
    lower, upper, cost, _, _ = program.columns
    scale = max(np.abs(cost).max() / LARGEST_COST, 1)
    x, bound = (
        _on_highs(run, program, scale)
        if _is_highs(solver)
        else _on_pulp(run, program, scale, solver)
    )
    if x is not None:
        _offer(run, stated, x)
    # A fixed variable counts too: beside a huge cost, the others fall below the tolerances.
    ranges = np.abs(cost) * (upper - lower).clip(1)
    doubt = SAFETY + DOUBT * np.sort(ranges)[-run.jobs.n :].sum()
    if is_believed and math.isfinite(bound):
        run.prove(stated.base + stated.unit * math.ceil(bound * scale - doubt))
    run.infeasible = is_believed and bound == math.inf and run.best is None


def _offer(run: Run, stated: Stated, x: Floats) -> None:
    order = stated.order(x)
    if stated.flow is not None and run.objective.waits:
        shop, start = ShopModel(run), stated.flow.start[stated.flow.flow.taken(x)]
        run.offer(order, shop.real_end(shop.working(start)))
    else:
        search.offer_order(run, order)


def _on_highs(run: Run, program: Program, scale: float) -> tuple[Floats | None, float]:
    """Return the best solution, if any, and the bound that the solver claims."""
    solver = program.in_highs(relaxed=False, scale=scale)
    options = {"mip_feasibility_tolerance": TOLERANCE, "mip_abs_gap": GAP / scale}
    highs.set_options(solver, **options, **highs.INTERRUPTIBLE)
    status, info = highs.solve(solver, run), solver.getInfo()
    run.stats["nodes"] = max(info.mip_node_count, 0)
    if not (solution := solver.getSolution()).value_valid:
        return None, math.inf if status == highs.Status.kInfeasible else -math.inf
    if not program.columns.whole.any():  # One job leaves an LP.
        return np.array(
            solution.col_value
        ), info.objective_function_value if status == highs.Status.kOptimal else -math.inf
    sound = status in (highs.Status.kOptimal, highs.Status.kTimeLimit, highs.Status.kInterrupt)
    return np.array(solution.col_value), min(
        info.mip_dual_bound, info.objective_function_value
    ) if sound else -math.inf


def _on_pulp(run: Run, program: Program, scale: float, solver: Any) -> tuple[Floats | None, float]:
    from onemachine.models import pulp_solvers

    problem, variables = program.in_pulp("milp", relaxed=False, scale=scale, run=run)
    bound = pulp_solvers.solve(problem, solver, run)
    x = np.array([variable.value() for variable in variables], float)
    return None if bound == math.inf or np.isnan(x).all() else np.nan_to_num(x), bound
