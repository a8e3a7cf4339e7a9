"""The LP of any formulation: `solve_lp`, and the bound "lp"."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from onemachine.control.run import DEFAULT_MEMORY_LIMIT, Run, Settings
from onemachine.control.supervise import supervise
from onemachine.models import column_generation, highs
from onemachine.models.formulations import catalogue
from onemachine.models.program import Program
from onemachine.models.shop import ShopModel
from onemachine.models.time_indexed import solving
from onemachine.models.time_indexed.costs import LATENESS
from onemachine.models.time_indexed.duals import LARGEST_COST, NOISE
from onemachine.models.time_indexed.grid import Grid, Starts, checked_starts, user_grid
from onemachine.models.time_indexed.solving import LpResult
from onemachine.problem.errors import InputError, NotApplicableError, warn
from onemachine.problem.goals import find_objective
from onemachine.problem.instance import Instance, require_instance
from onemachine.problem.numbers import Floats
from onemachine.problem.objectives import Objective

if TYPE_CHECKING:
    from onemachine.models.cuts import Cuts

BYTES_PER_GENERATED_ARC = 400
# With more columns, the interior point method and its crossover reach a vertex sooner.
MOST_FOR_SIMPLEX = 3000


def solve_lp(
    instance: Instance,
    objective: str | Objective = "weighted-tardiness",
    *,
    formulation: str | None = None,
    starts: str = "all",
    horizon: float | None = None,
    cuts: Callable[[LpResult], Any] | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
    memory_limit: float = DEFAULT_MEMORY_LIMIT,
) -> LpResult:
    """Solve the LP of a formulation: by default "time-indexed", or for lateness "disjunctive".

    `starts` and `horizon` are those of `time_indexed_highs`, and the other arguments those of
    `onemachine.bound`. It warns if time runs out.

    ``cuts(lp)`` is called on each solution of the time-indexed LP, until it returns no violated
    row. It returns a list of rows, each ``({(job, start): coefficient}, upper limit)``.
    """
    settings = Settings(time_limit, threads=threads, memory_limit=memory_limit)
    result = relaxation(instance, objective, formulation, settings, starts, horizon, cuts)
    if not result.solved:
        warn(
            "the time limit, or rounding of huge numbers, cut the LP short: its value is a valid "
            "bound, but may be below the LP's own"
        )
    return result


def relaxation(
    instance: Instance,
    objective: Any,
    formulation: str | None,
    settings: Settings,
    starts: Any = "all",
    horizon: Any = None,
    separate: Any = None,
) -> LpResult:
    require_instance(instance)
    run = Run(instance, find_objective(objective), settings.checked())
    if separate is not None:
        if not callable(separate):
            raise InputError("cuts must be a function that takes an LpResult and returns rows")
        formulation = formulation or catalogue.TIME_INDEXED
        if catalogue.checked(run, formulation) != catalogue.TIME_INDEXED:
            raise NotApplicableError(
                f"cuts are for the time-indexed LP; to add rows to the {formulation} model, "
                "build it with milp_model"
            )
    name, result = catalogue.checked(run, formulation), None
    if len(instance):
        grid = user_grid(run, starts, horizon)
        result = supervise(
            run,
            lambda run: (
                _solve(run, name, grid) if separate is None else _with_cuts(run, grid, separate)
            ),
        )
    if run.interrupted:
        raise KeyboardInterrupt
    return replace(result or solving.without_solution(run), formulation=name, seconds=run.seconds)


def run_lp(run: Run) -> None:
    """The bound "lp". It needs only the LP's value, which a coarser grid may share."""
    options = run.settings.options
    starts = checked_starts(options.get("starts", "all"))
    grid = Grid(Starts.SAME_LP if starts is Starts.ALL else starts)
    _solve(run, catalogue.checked(run, options.get("formulation")), grid)


def _solve(run: Run, name: str, grid: Grid) -> LpResult | None:
    if name == catalogue.TIME_INDEXED and run.objective.family != LATENESS:
        return solving.run_lp(run, grid)
    if name in catalogue.FLOWS:
        arcs = catalogue.FLOWS[name](run, grid, BYTES_PER_GENERATED_ARC)
        stated, origin = catalogue.state_flow(run, arcs, None), 0
    else:
        data = catalogue.read_jobs(run, grid.horizon)
        stated, origin = catalogue.state_starts(run, name, data.shifted(), whole=True), data.origin
    x, bound, _ = _solution(run, stated)
    return _result(run, grid, stated, x, bound, origin)


def _with_cuts(run: Run, grid: Grid, separate: Callable[[LpResult], Any]) -> LpResult | None:
    """Solve and separate in turn. Each ascent begins from the last one's multipliers."""
    from onemachine.models.cuts import Pool

    arcs = catalogue.FLOWS[catalogue.TIME_INDEXED](run, grid, BYTES_PER_GENERATED_ARC)
    stated, start, best = catalogue.state_flow(run, arcs, None), None, -math.inf
    pool = Pool(arcs.flow.job, arcs.start, run.jobs.n, run.data.time_scale)
    while not run.stopped:
        x, bound, found = _solution(run, stated, pool.held, start)
        result = _result(run, grid, stated, x, bound)
        if x is None or result is None or not result.solved:
            return result
        if not pool.is_violated(x):
            pool.add(separate(result))
            if not pool.is_violated(x):
                return result
        # Rows leave only after a gain, so that no set of them comes round again.
        stays = pool.exchange(x, may_leave=bound > best + NOISE * max(abs(bound), 100))
        best = max(best, bound)
        start = None if found is None else found.start(stays)
    return None


def _result(
    run: Run, grid: Grid, stated: catalogue.Stated, x: Floats | None, bound: float, origin: int = 0
) -> LpResult | None:
    """Prove the bound, and return it with the solution if that meets it."""
    program = stated.program
    if bound == math.inf:
        run.infeasible = True
        return None
    solving.prove_lp(run, bound, stated.base, stated.unit)
    if x is not None and program.columns.cost[: len(x)] @ x - bound > NOISE * max(abs(bound), 100):
        x = None
    if x is None and not run.stopped:
        run.stats["stopped_by"] = "rounding"
    size: dict[str, Any] = {
        "columns": program.size["columns"],
        "rows": program.size["rows"],
        "non_zeros": len(program.entries[0]),
    }
    result = replace(solving.without_solution(run), **size)
    return result if x is None else _with_solution(run, grid, stated, x, origin, result)


def _solution(
    run: Run, stated: catalogue.Stated, cuts: "Cuts | None" = None, start: Floats | None = None
) -> tuple[Floats | None, float, column_generation.Found | None]:
    """Return an optimal vertex if one was found, a valid bound, and any multipliers."""
    program = stated.program if cuts is None else cuts.added_to(stated.program)
    flow, bound, found = stated.flow and stated.flow.flow, -math.inf, None
    if program.is_hopeless:
        return None, math.inf, None
    count = 0 if cuts is None else len(cuts.limit)
    if flow and run.objective.family != LATENESS and column_generation.suits(run, flow, count):
        cost = program.columns.cost[: len(flow.job)]
        found = column_generation.generate(run, flow, cost, start, cuts=cuts)
        of_nodes = found.to_go[:-1] - found.to_go[-1]
        duals = found.of_jobs, of_nodes, -found.of_precedences, -found.of_cuts
        if (bound := program.dual_bound(np.concatenate(duals))) > flow.dearest(cost).sum() * (
            1 + NOISE
        ) + 0.5:
            return None, math.inf, found
        if (x := column_generation.vertex(run, flow, cost, found, cuts)) is not None or run.stopped:
            return x, bound, found
    run.require_memory(catalogue.BYTES_PER_NON_ZERO * len(program.entries[0]) / 3, "this LP")
    x, own = _on_highs(run, program)
    return x, max(bound, own), found


def _on_highs(run: Run, program: Program) -> tuple[Floats | None, float]:
    cost, bound = program.columns.cost, program.dual_bound(np.zeros(program.size["rows"]))
    if program.largest_number > highs.LARGEST_NUMBER:
        return None, bound
    scale = max(np.abs(cost).max() / LARGEST_COST, 1)
    # Only the simplex method shows why an LP has no solution.
    for method in ("ipm", "simplex")[len(cost) <= MOST_FOR_SIMPLEX :]:
        solver = program.in_highs(relaxed=True, scale=scale)
        highs.set_options(solver, presolve="off", solver=method)
        status, solution = highs.solve(solver, run), solver.getSolution()
        if solution.dual_valid and np.isfinite(solution.row_dual).all():
            bound = max(bound, program.dual_bound(scale * np.array(solution.row_dual)))
        if status == highs.Status.kOptimal:
            return np.array(solution.col_value), bound
    if status == highs.Status.kInfeasible:
        ray = np.asarray(cast(Any, solver).getDualRay()[2])
        if len(ray) and max(program.dual_bound(sign * ray, 0) for sign in (1, -1)) > 0:
            return None, math.inf
    return None, bound


def _with_solution(
    run: Run, grid: Grid, stated: catalogue.Stated, x: Floats, origin: int, result: LpResult
) -> LpResult:
    program, n = stated.program, run.jobs.n
    if stated.flow is None:
        binary = (program.columns.whole > 0) & (np.arange(len(x)) >= n)
        binary[program.numbers.get("lateness", [])] = False
        integral = bool((abs(x - np.rint(x))[binary] < NOISE).all())
        for name in {"start", "position_start"} & {*program.numbers}:
            x[program.numbers[name]] += origin
        job, start, fraction = np.arange(n), ShopModel(run, grid.horizon).real(x[:n]), np.ones(n)
    else:
        x = x[: len(stated.flow.start)]
        used = np.flatnonzero(x > NOISE)
        used = used[np.lexsort((stated.flow.start[used], stated.flow.flow.job[used]))]
        job, start, fraction, integral = (
            stated.flow.flow.job[used],
            stated.flow.start[used],
            x[used],
            len(used) == n,
        )
    chosen = np.flatnonzero(abs(x) > NOISE)
    values = dict(zip(program.names("columns", chosen), x[chosen].tolist()))
    start = start if run.data.time_scale == 1 else start / run.data.time_scale
    return replace(
        result,
        solved=True,
        integral=integral,
        job=job,
        start=start,
        fraction=fraction,
        values=values,
    )
