"""The time-indexed LP of 1|r_j|Σ f_j(C_j) (Sousa and Wolsey 1992), and what any LP returns."""

import math
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from onemachine.control.run import Run
from onemachine.models.program import name_of
from onemachine.models.time_indexed.duals import NOISE, Duals, LpSolution, relax
from onemachine.models.time_indexed.grid import Grid
from onemachine.models.time_indexed.network import build_network
from onemachine.problem.errors import SolverError
from onemachine.problem.instance import Instance, integers
from onemachine.problem.numbers import Floats, Ints, to_user

# Below this a float still has room for a fraction.
FRACTIONS_BELOW = 2**52
ROUNDING, NEARLY_WHOLE = 1e-9, 1e-4


def _no_jobs() -> Ints:
    return np.empty(0, np.int64)


def _no_numbers() -> Floats:
    return np.empty(0)


@dataclass(frozen=True, repr=False, eq=False)
class LpResult:
    """The solution of an LP, in the user's units.

    For a formulation of your own, make one from the first five fields, and any others.

    Attributes
    ----------
    value
        A lower bound on the optimum, proved from the duals: the LP's value if `solved`.
        Infinity if the LP has no solution, and so the jobs have no schedule.
    solved
        False if the time limit came first, or the numbers are too large for floats. There is then
        no solution.
    integral
        Whether this solution is a schedule. A fractional one can still have the optimum's value.
    job, start, fraction
        The solution's non-zeros. A job that is rejected, or given up as late, starts after all the
        work. In a formulation with start variables, each job has one entry.
    job_duals
        The dual of "the job starts once", for each job. Only the time-indexed LP of a sum has
        these and the next, and only without `cuts`.
    times, time_duals
        The dual, 0 or less, of "at most one job runs" at each time. The duals add up to `value`.
    columns, rows, non_zeros
        The size of the model, without any cuts.
    values
        The variables that are not 0, by their names in `model_text`; idle arcs are left out.
    """

    instance: Instance
    objective: str
    value: float
    solved: bool
    integral: bool
    job: Ints = field(default_factory=_no_jobs)
    start: NDArray[Any] = field(default_factory=_no_jobs)
    fraction: Floats = field(default_factory=_no_numbers)
    job_duals: Floats = field(default_factory=_no_numbers)
    times: NDArray[Any] = field(default_factory=_no_jobs)
    time_duals: Floats = field(default_factory=_no_numbers)
    seconds: float = 0.0
    formulation: str = "time-indexed"
    columns: int = 0
    rows: int = 0
    non_zeros: int = 0
    values: dict[str, float] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"LpResult(value={self.value}, solved={self.solved}, integral={self.integral})"


def run_lp(run: Run, grid: Grid) -> LpResult | None:
    network = build_network(run, grid)
    duals, flow, run.infeasible = relax(run, Duals(network))
    if run.infeasible:
        return None
    if flow is None and not run.stopped:
        raise SolverError("HiGHS failed on the LP; please report this instance")
    duals = duals.simplified()
    prove_lp(run, duals.bound, network.value(0), network.unit)
    return _result(run, LpSolution(duals, flow))


def prove_lp(run: Run, bound: Fraction | float, base: int, unit: int) -> None:
    """Prove ``base + unit * bound``. A bound just below a whole number is rounded up to it."""
    whole = math.ceil(bound)
    is_near = whole - bound <= min(ROUNDING * max(abs(whole), 100), NEARLY_WHOLE)
    value = base + unit * Fraction(whole if is_near else bound)
    is_large = max(abs(value), abs(value + run.objective.offset(run.jobs))) >= FRACTIONS_BELOW
    run.prove(math.floor(value) if is_near or is_large else float(value))


def _result(run: Run, relaxation: LpSolution) -> LpResult:
    duals, flow, _ = relaxation
    network, instance = duals.network, run.instance
    flow = np.empty(0) if flow is None else flow[: len(network.job)]
    used = np.flatnonzero(flow > NOISE)
    integral = len(used) == network.n
    step, scale = network.unit / duals.denominator, run.objective.scale(instance)
    job_duals = network.least + step * duals.cheapest.astype(float)
    if offset := run.objective.offset(run.jobs):
        job_duals += offset * (run.jobs.w / run.jobs.w.sum())
    # With jobs of length zero, a time has several nodes.
    times, first = np.unique(network.time, return_index=True)
    rises = np.diff(duals.potential[np.append(first, network.sink)]).astype(float)
    return LpResult(
        instance,
        run.objective.name,
        run.to_user(run.bound),
        solved=len(used) > 0,
        integral=integral,
        job=network.job[used],
        start=to_user(network.start[used], integers(instance).time_scale),
        fraction=np.ones(network.n) if integral else flow[used],
        job_duals=job_duals / scale,
        times=to_user(times, integers(instance).time_scale),
        time_duals=0.0 - step * rises / scale,
        seconds=run.seconds,
        columns=network.flow.size,
        rows=network.n + network.sink + len(network.precedences),
        non_zeros=network.flow.non_zeros,
        values={
            name_of("x", key): share
            for *key, share in zip(*(x[used].tolist() for x in (network.job, network.start, flow)))
        },
    )


def without_solution(run: Run) -> LpResult:
    """Return the result for no jobs, no solution, or a solve that had no time to answer."""
    bound = run.objective.trivial_bound(run.jobs) if run.bound is None else run.bound
    value = math.inf if run.infeasible else run.to_user(bound)
    is_empty = not run.jobs.n
    solved = is_empty or run.infeasible
    return LpResult(run.instance, run.objective.name, value, solved, is_empty, seconds=run.seconds)
