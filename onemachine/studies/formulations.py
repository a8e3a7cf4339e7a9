"""The integrality study on several formulations: each LP's gap, size and time, side by side."""

from typing import Any

from onemachine.batch.worker import Row
from onemachine.control.run import Settings
from onemachine.models.formulations.relaxation import relaxation
from onemachine.problem.errors import NotApplicableError, SolverError
from onemachine.problem.instance import Instance
from onemachine.problem.result import Status, relative_gap
from onemachine.studies import design
from onemachine.studies.design import Design, Panel, Summary, Table
from onemachine.studies.integrality import INTEGRALITY, same, starts_in

SIZES = ("columns", "rows", "non_zeros")
SERIES = ("family", "formulation")


def measure(
    instance: Instance,
    objective: str,
    time_limit: float | None,
    method: str,
    starts: str,
    formulations: list[Any],
) -> Table:
    result = design.solved(instance, objective, method, time_limit=time_limit)
    optimum = result.value if result.status == Status.OPTIMAL else None
    return [_row(instance, objective, name, starts, optimum, time_limit) for name in formulations]


def _row(
    instance: Instance,
    objective: str,
    formulation: str,
    starts: str,
    optimum: float | None,
    time_limit: float | None,
) -> Row:
    row: Row = {"formulation": formulation, "decided": False, "refused": None, "optimum": optimum}
    row |= dict.fromkeys(("lp", "gap", "has_gap", "solution_integral", "lp_seconds", *SIZES))
    try:
        lp = relaxation(instance, objective, formulation, Settings(time_limit, threads=1), starts)
    except NotApplicableError as error:
        return row | {"refused": str(error)}
    row["lp_seconds"] = lp.seconds
    if lp.solved and len(lp.job):
        row |= {"lp": round(lp.value, 6), "solution_integral": lp.integral}
        row |= {size: getattr(lp, size) for size in SIZES}
    if lp.solved and optimum is not None:
        if (has_gap := not same(lp.value, optimum)) and lp.value > optimum:
            raise SolverError(f"the {formulation} LP, {lp.value}, is above the optimum {optimum}")
        gap = round(relative_gap(optimum, lp.value) or 0, 9) if has_gap else 0.0
        row.update(decided=True, has_gap=has_gap, gap=gap)
    return row


def _describe(rows: Table) -> Row:
    taken = [row for row in rows if row["refused"] is None]
    return {
        "starts": starts_in(rows),
        "instances": len(rows),
        "refused": len(rows) - len(taken),
        "undecided": design.counts(taken)["undecided"],
        "mean_gap_%": design.mean(design.column(rows, "gap", 100)),
        "largest_gap_%": design.most(design.column(rows, "gap", 100)),
        "no_gap_%": design.percent(not x for x in design.column(rows, "has_gap")),
        "integral_%": design.percent(design.column(rows, "solution_integral")),
        **{size: (x := design.mean(design.column(rows, size))) and round(x) for size in SIZES[:2]},
        "seconds": design.mean(design.column(rows, "lp_seconds")),
    }


FORMULATIONS = Design(
    measure,
    {"summary": Summary(("family", "jobs", "formulation"), _describe)},
    (
        Panel("mean_gap_%", "Mean gap (% of the optimum)", SERIES),
        Panel("integral_%", "LP solution is integral (%)", SERIES),
        Panel("seconds", "Seconds for the LP", SERIES, log=True),
    ),
    families=("weighted",),
    jobs=(10,),
    seeds=10,
    method=INTEGRALITY.method,
    objective=INTEGRALITY.objective,
)
