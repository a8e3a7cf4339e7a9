"""The integrality study on several formulations: each LP's gap, size and time, side by side."""

import math
from dataclasses import replace
from numbers import Real
from typing import Any

from onemachine.batch.worker import Row
from onemachine.control.clock import clock
from onemachine.control.run import Settings
from onemachine.models.formulations import catalogue
from onemachine.models.formulations.relaxation import relaxation
from onemachine.models.time_indexed.solving import LpResult
from onemachine.problem.errors import InputError, NotApplicableError, SolverError, unknown
from onemachine.problem.goals import find_objective
from onemachine.problem.instance import Instance
from onemachine.problem.result import Status, relative_gap
from onemachine.studies import design
from onemachine.studies.design import Design, Panel, Summary, Table
from onemachine.studies.integrality import INTEGRALITY, same, starts_in

SIZES = ("columns", "rows", "non_zeros")
SERIES = ("family", "formulation")


def name_of(formulation: Any) -> str:
    """Return the name of one of our formulations, or of a user's function."""
    if isinstance(formulation, str):
        return formulation
    function = getattr(formulation, "func", formulation)  # That of a partial.
    return str(getattr(function, "__name__", type(function).__name__)).strip("<>")


def checked(given: list[Any]) -> list[Any]:
    """Return the formulations to compare, each once, with "all" spelt out."""
    found: dict[str, Any] = {}
    for item in (x for one in given for x in (catalogue.FORMULATIONS if one == "all" else [one])):
        if not callable(item) and (not isinstance(item, str) or item not in catalogue.FORMULATIONS):
            raise unknown("formulation", item, catalogue.FORMULATIONS)
        if found.setdefault(name := name_of(item), item) != item:
            raise InputError(
                f"two formulations are called {name!r}; give each function a name of its own"
            )
    return list(found.values())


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
    formulation: Any,
    starts: str,
    optimum: float | None,
    time_limit: float | None,
) -> Row:
    name, settings = name_of(formulation), Settings(time_limit, threads=1)
    row: Row = {"formulation": name, "decided": False, "refused": None, "optimum": optimum}
    row |= dict.fromkeys(("lp", "gap", "has_gap", "solution_integral", "lp_seconds", *SIZES))
    try:
        if callable(formulation):
            lp = _users_lp(formulation, instance, objective)
        else:
            lp = relaxation(instance, objective, formulation, settings, starts)
    except NotApplicableError as error:
        return row | {"refused": str(error)}
    row["lp_seconds"] = lp.seconds
    if lp.solved and math.isfinite(lp.value):
        row |= {"lp": round(lp.value, 6), "solution_integral": lp.integral}
        row |= {size: getattr(lp, size) or None for size in SIZES}
    if lp.solved and optimum is not None:
        if (has_gap := not same(lp.value, optimum)) and lp.value > optimum:
            raise SolverError(f"the {name} LP, {lp.value}, is above the optimum {optimum}")
        gap = round(relative_gap(optimum, lp.value) or 0, 9) if has_gap else 0.0
        row.update(decided=True, has_gap=has_gap, gap=gap)
    return row


def _users_lp(function: Any, instance: Instance, objective: str) -> LpResult:
    began, name = clock.now(), name_of(function)
    lp = function(instance)
    if not isinstance(lp, LpResult):
        raise InputError(
            f"{name} returned a {type(lp).__name__}; return what solve_lp does, or "
            "om.models.LpResult(jobs, objective, value, solved=True, integral=False)"
        )
    if not isinstance(lp.value, Real) or math.isnan(lp.value):
        raise InputError(f"{name} returned an LP whose value is {lp.value!r}, not a number")
    if (own := find_objective(lp.objective).name) != objective:
        raise InputError(
            f"{name} returned an LP of {own}, but the study is of {objective}; make them the same"
        )
    seconds = clock.now() - began
    return replace(lp, value=float(lp.value), integral=bool(lp.integral), seconds=seconds)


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
