"""When is the time-indexed LP of 1|r_j, p_j = p|Σ w_j T_j tight? (Gafarov and Werner 2018)

Three things are kept apart: whether the LP's solution is a schedule, whether its value is a whole
number, and whether that value is the optimum.
"""

import math

from onemachine.batch.worker import Row
from onemachine.control import conditions
from onemachine.control.run import Settings
from onemachine.models.formulations.relaxation import relaxation
from onemachine.models.time_indexed.solving import LpResult
from onemachine.problem.errors import SolverError
from onemachine.problem.instance import Instance, integers
from onemachine.problem.result import Status
from onemachine.problem.schedule import Schedule
from onemachine.studies import design
from onemachine.studies.design import Design, Panel, Summary, Table
from onemachine.studies.given import Given
from onemachine.studies.grid import Draw

OBJECTIVE = "weighted-tardiness"
GENERAL = "general"
# An instance counts for the first of these that it meets.
CASES = {
    "congruent": conditions.CONGRUENT,
    "agreeable": conditions.AGREEABLE,
    "almost-agreeable": conditions.ALMOST_AGREEABLE,
    "narrow-due-dates": conditions.NARROW,
}
# The LP's value comes from floating-point duals. A shortfall this small is not a gap.
ABSOLUTE_NOISE, RELATIVE_NOISE = 1e-5, 1e-8


def usual_starts(draw: Draw | Given) -> str:
    """The equal-length families, which take a length p, keep the paper's set of start times."""
    return "early" if "p" in draw.parameters else "all"


def starts_in(rows: Table) -> str | None:
    """Name the sets of start times that these rows used."""
    return ", ".join(sorted({row["starts"] for row in rows if row.get("starts")})) or None


def special_case(instance: Instance) -> str:
    if not conditions.equal_lengths(integers(instance).jobs):
        return "unequal-lengths"
    return next(
        (name for name, case in CASES.items() if case.holds(integers(instance).jobs)), GENERAL
    )


def measure(
    instance: Instance, objective: str, time_limit: float | None, method: str, starts: str
) -> Table:
    lp = relaxation(instance, objective, None, Settings(time_limit, threads=1), starts)
    row: Row = {"case": special_case(instance), "decided": False}
    row |= dict.fromkeys(("lp", "optimum", "absolute_gap", "gap", "has_gap"))
    row |= {"value_integral": None, "solution_integral": None}
    row |= {"lp_seconds": lp.seconds, "optimum_seconds": None}
    if not lp.solved:
        return [row]
    value = round(lp.value) if same(lp.value, round(lp.value)) else round(lp.value, 6)
    row.update(lp=value, value_integral=value % 1 == 0, solution_integral=lp.integral)
    optimum, row["optimum_seconds"] = _optimum(lp, time_limit, method)
    if optimum is not None:
        if value > optimum:
            raise SolverError(f"the LP's value {value} is above the optimum {optimum}")
        gap = round(optimum - value, 6)
        row.update(decided=True, optimum=optimum, absolute_gap=gap, has_gap=gap > 0)
        row["gap"] = round(gap / optimum, 9) if gap else 0.0
    return [row]


def same(a: float, b: float) -> bool:
    return math.isclose(a, b, rel_tol=RELATIVE_NOISE, abs_tol=ABSOLUTE_NOISE)


def _optimum(lp: LpResult, time_limit: float | None, method: str) -> tuple[float | None, float]:
    """An integral solution that meets the LP's exact bound needs no search. The data are whole."""
    if lp.integral:
        order = lp.job[lp.start.argsort(kind="stable")]
        value = Schedule.from_order(lp.instance, order).value(lp.objective)
        if value - 1 < lp.value:
            return value, 0.0
    result = design.solved(lp.instance, lp.objective, method, time_limit=time_limit)
    return (result.value if result.status == Status.OPTIMAL else None), result.seconds


def _describe(rows: Table) -> Row:
    known = design.decided(rows)
    gaps = [100 * row["gap"] for row in known if row["has_gap"]]
    low, high = design.wilson(len(gaps), len(known))
    return {
        "starts": starts_in(rows),
        **design.counts(rows),
        # Only a fractional solution needs a search, so the decided rows alone would be biased.
        "fractional_%": design.percent(not x for x in design.column(rows, "solution_integral")),
        "gaps": len(gaps),
        "gaps_%": design.percent(row["has_gap"] for row in known),
        "low_%": low,
        "high_%": high,
        "largest_gap_%": design.most(gaps or [0] * len(known)),
    }


INTEGRALITY = Design(
    measure,
    {
        "summary": Summary(("family", "jobs"), _describe),
        "by-case": Summary(("case",), _describe),
        "by-length": Summary(("family", "p"), _describe),
    },
    (
        Panel("fractional_%", "LP solution is fractional (%)"),
        Panel("gaps_%", "LP value is below the optimum (%)", interval=("low_%", "high_%")),
        Panel("largest_gap_%", "Largest gap (% of the optimum)"),
    ),
    families=("equal-stated", "equal-agreeable"),
    jobs=(10,),
    seeds=50,
    parameters={"p": (5, 10, 15, 20, 25, 30)},
    method="auto",
    objective=OBJECTIVE,
)
