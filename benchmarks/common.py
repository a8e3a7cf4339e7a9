"""What the benchmarks share: the command line, the peers, and Markdown tables."""

import argparse
import functools
import resource
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import onemachine as om
from benchmarks.child import Search, in_child
from benchmarks.child import Timed as Timed
from onemachine.control.clock import clock
from onemachine.control.plain import end_tries
from onemachine.studies import generate


def main(parts: Sequence[Callable[[Any], None]], doc: str | None, data: bool = True) -> None:
    """Run all parts of a benchmark, or those named."""
    named = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=doc)
    if data:
        parser.add_argument("data", type=Path, help="the folder described in docs/benchmarks.md")
    parser.add_argument("--only", nargs="+", choices=named, default=list(named))
    arguments = parser.parse_args()
    for name in arguments.only:
        print(f"\n## {named[name].__doc__}\n", flush=True)
        named[name](getattr(arguments, "data", None))


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    print(f"| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(map(cell, row))} |", flush=True)


def cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
    return f"{value:,}" if isinstance(value, int) else str(value)


@functools.cache
def warm_up(objective: str) -> None:
    """Load the compiled code for a sum, which is no part of a solve."""
    end_tries()
    for n in (50, 130):
        om.solve(generate("weighted", n, alpha=0.5, beta=0.5), objective, time_limit=3)


def seconds(call: Callable[..., Any], *arguments: Any, **options: Any) -> float:
    """Time a call, without compilation and imports."""
    began = clock.now()
    call(*arguments, **options)
    return clock.now() - began


def ours(
    jobs: om.Instance,
    objective: str,
    method: str = "auto",
    limit: float | None = None,
    optimum: float | None = None,
    threads: int | None = None,
) -> Timed:
    """Solve, and stop the benchmark if the answer contradicts a known optimum."""
    began = clock.now()
    result = om.solve(jobs, objective, method, time_limit=limit, threads=threads)
    taken = clock.now() - began
    if optimum is not None and not result.bound <= optimum <= result.value:
        sys.exit(f"wrong answer: {result}, but the optimum is {optimum}")
    return Timed(taken, result.status == "optimal", result.value)


def plain_cp_sat(jobs: om.Instance, objective: str, limit: float) -> Timed:
    """The interval model with default settings on 2 workers. Building it is not timed."""
    run = in_child(interval_model, jobs, objective, 2, limit=limit)
    assert run is not None
    return run


def interval_model(jobs: om.Instance, objective: str, workers: int, limit: float) -> Search:
    return cp_sat_search(om.models.cp_sat_model(jobs, objective).model, workers, limit)


def cp_sat_search(model: Any, workers: int, limit: float) -> Search:
    from ortools.sat.python import cp_model

    solver = cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.max_time_in_seconds = workers, limit
    solver.solve(cp_model.CpModel())  # A new process's first call is slow.

    def search() -> Timed:
        status = solver.solve(model)
        proved, found = status == cp_model.OPTIMAL, status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
        value = round(solver.objective_value) if found else None
        return Timed(solver.wall_time if proved else limit, proved, value)

    return search


def full_ilp(jobs: om.Instance, limit: float) -> Timed | None:
    """The whole time-indexed ILP on HiGHS, with a gap of zero; None if it passes 4 GB."""
    return in_child(time_indexed_model, jobs, limit=limit)


def time_indexed_model(jobs: om.Instance, limit: float) -> Search:
    try:
        solver = om.models.time_indexed_highs(jobs, starts="early").highs
    except om.NotApplicableError:
        return None
    solver.setOptionValue("time_limit", float(limit))

    def search() -> Timed:
        began = time.perf_counter()
        solver.run()
        proved = solver.modelStatusToString(solver.getModelStatus()) == "Optimal"
        return Timed(min(time.perf_counter() - began, limit), proved, solver.getObjectiveValue())

    return search


def proved(runs: Sequence[Timed]) -> str:
    return f"{sum(run.proved for run in runs)}/{len(runs)}"


def versus(peer: Sequence[Timed | None], own: Sequence[Timed]) -> str:
    """How many the peer proved, and the geometric mean of its time over ours."""
    runs = [(theirs, mine) for theirs, mine in zip(peer, own) if theirs]
    if not runs:
        return "too large" if peer else "not run"
    ratio = geometric_mean(theirs.seconds / mine.seconds for theirs, mine in runs)
    sign = "" if all(theirs.proved for theirs, _ in runs) else "> "
    return f"{proved([theirs for theirs, _ in runs])}, {sign}{cell(ratio)}×"


def peak_megabytes() -> int:
    """The most memory that this process has held so far."""
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak // (10**6 if sys.platform == "darwin" else 1000)
