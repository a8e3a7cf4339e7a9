"""Two studies of our own: how strong each bound is, and what a warm start saves a solver."""

from onemachine.batch.worker import Row
from onemachine.control.clock import clock
from onemachine.control.run import Settings
from onemachine.problem.errors import NotApplicableError, SolverError
from onemachine.problem.instance import Instance
from onemachine.problem.result import Status
from onemachine.solving.bounds import find_bound
from onemachine.solving.table import methods
from onemachine.studies import design
from onemachine.studies.design import Design, Panel, Summary, Table
from onemachine.studies.integrality import same

LATENESS = "max-lateness"
# For each objective: the heuristic, and the models on CP-SAT and on HiGHS.
WARM_STARTS = {
    LATENESS: ("hall-shmoys", ("cp-sat", "milp")),
    "weighted-tardiness": ("local-search", ("cp-sat", "time-indexed")),
}


def _measure_bounds(
    instance: Instance, objective: str, time_limit: float | None, method: str
) -> Table:
    result = design.solved(instance, objective, method, time_limit=time_limit)
    optimum = result.value if result.status == Status.OPTIMAL else None
    # Lateness may be zero or negative, so its gap is a share of the delivered makespan.
    shift = instance.due.max().item() if objective == LATENESS else 0
    rows = []
    for bound in methods(objective, "bound"):
        began = clock.now()
        try:
            value = find_bound(instance, objective, bound.name, Settings(time_limit, threads=1))[0]
        except NotApplicableError:
            continue
        seconds = clock.now() - began
        row: Row = {"bound": bound.name, "decided": False, "value": round(value, 6)}
        row |= {"optimum": optimum, "gap": None, "tight": None, "seconds": seconds}
        if optimum is not None and (time_limit is None or seconds < time_limit):
            if value > optimum:
                raise SolverError(f"the bound {bound.name} is {value}, above the optimum {optimum}")
            tight = same(value, optimum)
            gap = 0.0 if tight else (optimum - value) / max(optimum + shift, 1)
            row.update(decided=True, gap=round(gap, 9), tight=tight)
        rows.append(row)
    return rows


def _describe_bounds(rows: Table) -> Row:
    known = design.decided(rows)
    return design.counts(rows) | {
        "tight_%": design.percent(row["tight"] for row in known),
        "mean_gap_%": design.mean(design.column(known, "gap", 100)),
        "largest_gap_%": design.most(design.column(known, "gap", 100)),
        "mean_seconds": design.mean(design.column(rows, "seconds")),
    }


BOUNDS = Design(
    _measure_bounds,
    {"summary": Summary(("family", "bound", "jobs"), _describe_bounds)},
    (
        Panel("tight_%", "Bound equals the optimum (%)", ("family", "bound")),
        Panel("mean_gap_%", "Mean gap (%)", ("family", "bound")),
    ),
    families=("type-n", "equal-stated"),
    jobs=(10, 15, 20),
    seeds=30,
    method="auto",
)


def _measure_warm_start(
    instance: Instance, objective: str, time_limit: float | None, method: str
) -> Table:
    heuristic, models = WARM_STARTS[objective]
    first = design.solved(
        instance, objective, heuristic if method == "auto" else method, time_limit=time_limit
    )
    rows = []
    for model in models:
        for start in (None, first):
            result = design.solved(
                instance, objective, model, time_limit=time_limit, warm_start=start
            )
            rows.append(
                {
                    "model": model,
                    "start": "warm" if start else "cold",
                    "decided": result.status == Status.OPTIMAL,
                    "start_value": start and start.value,
                    "value": result.value,
                    "bound": result.bound,
                    "start_seconds": start.seconds if start else 0.0,
                    "seconds": result.seconds,
                }
            )
    return rows


def _describe_warm_start(rows: Table) -> Row:
    """Times include the heuristic, and count a time-out as the time that it took."""
    seconds = [row["start_seconds"] + row["seconds"] for row in rows]
    return design.counts(rows) | {
        "proved_%": design.percent(row["decided"] for row in rows),
        "median_seconds": design.middle(seconds),
        "mean_seconds": design.mean(seconds),
    }


WARM_START = Design(
    _measure_warm_start,
    {"summary": Summary(("family", "model", "jobs", "start"), _describe_warm_start)},
    (
        Panel("median_seconds", "Median seconds", ("family", "model", "start"), log=True),
        Panel("proved_%", "Proved optimal (%)", ("family", "model", "start")),
    ),
    families=("equal-stated",),
    jobs=(8, 10, 12),
    seeds=10,
    method="auto",
)
