"""The one table of methods. Solving, the cross-check, the tests and the docs all read it."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache
from importlib import import_module
from typing import Any

from onemachine.control.clock import clock
from onemachine.control.conditions import (
    AGREEABLE,
    ALMOST_AGREEABLE,
    CONGRUENT,
    EQUAL,
    EQUAL_WEIGHTS,
    FOREST,
    LONGER_IS_LIGHTER,
    NARROW,
    NEVER_EARLY,
    NO_PRECEDENCES,
    ONE_URGENCY,
    PARETO_CASE,
    TOGETHER,
    Condition,
    at_most,
)
from onemachine.control.run import Run
from onemachine.problem.blends import is_completion_with_rejection
from onemachine.problem.errors import unknown
from onemachine.problem.goals import find_objective
from onemachine.problem.instance import Instance, integers
from onemachine.problem.objectives import OBJECTIVES, Objective
from onemachine.problem.rules import NO_CHANGEOVERS, SHOP_RULES, WAITS, Rule

KINDS = ("solve", "bound", "front")
# `solve` does not take these names, so their rows are listed only when asked for.
UNNAMED = ("blend", "sum-penalty")
# The methods that take these arguments of `solve` and `pareto`.
TAKING = {
    "constraints": ("hybrid", "local-search", "brute-force"),
    "at_most": ("hybrid", "local-search", "cp-sat", "brute-force"),
    "objectives": ("hybrid", "cp-sat", "brute-force"),
}


@dataclass(frozen=True)
class Method:
    """A row of the method table.

    Attributes
    ----------
    kind
        "solve" for `solve`, "bound" for `bound`, "front" for `pareto`.
    exact
        Whether, given time, it proves the optimum.
    reference
        Whether it is a model or enumeration against which the others are checked.
    cost
        Its worst-case running time.
    options
        The names of its own keyword arguments to `solve`.
    rules
        The rules of a shop that it honours. It refuses an instance with any other.

    Beyond these, only `name`, `objective`, `summary`, `conditions` and `applies` are public.
    """

    name: str
    objective: str
    kind: str
    exact: bool
    reference: bool
    summary: str
    cost: str
    options: tuple[str, ...]
    rules: tuple[Rule, ...]
    needs: tuple[Condition, ...] = field(repr=False)
    target: str = field(repr=False)
    quick: int = field(repr=False)

    @property
    def conditions(self) -> tuple[str, ...]:
        """What it needs of an instance."""
        return tuple(condition.text for condition in self.needs)

    def applies(self, instance: Instance) -> bool:
        """Whether an instance meets the conditions. The method may still refuse it for size."""
        return self.unmet(instance) is None

    def unmet(self, instance: Instance) -> str | None:
        """Complete "the method needs ..." with a condition that the instance does not meet."""
        data = integers(instance)
        for keyword in data.keywords:
            if self.name not in TAKING[keyword]:
                return f"a call without `{keyword}`"
        if (rule := data.unhonoured(self.rules)) is not None:
            return f"an instance without {rule}"
        if data.moves and self.name != "hybrid":
            return "an instance without a limit on moves"
        if self.objective == "rejection-cost" and data.rejection is None:
            return "an instance with rejection costs"
        if self.objective == "changeover-cost" and data.costs is None:
            return "an instance with changeover costs"
        if self.needs:
            objective = OBJECTIVES.get(self.objective)
            jobs = objective.view(data.jobs) if objective else data.jobs
            return next((need.text for need in self.needs if not need.holds(jobs)), None)
        return None


@cache
def load(target: str) -> Callable[[Run], Any]:
    """Import "module:function" from this package."""
    module, function = target.split(":")
    with clock.paused():
        return getattr(import_module(f"onemachine.{module}"), function)


def _rows(objectives: str, *rows: Method) -> list[Method]:
    return [replace(row, objective=name) for name in objectives.split() for row in rows]


def _row(
    role: str,
    name: str,
    target: str,
    summary: str,
    cost: str = "exponential",
    needs: tuple[Condition, ...] = (),
    options: tuple[str, ...] = (),
    quick: int = 0,
    rules: tuple[Rule, ...] = (),
) -> Method:
    """Make a row. Up to `quick` jobs, the method is first tried briefly in the calling thread."""
    kind = "bound" if role == "bound" else "front" if "front" in role else "solve"
    exact, reference = role not in ("heuristic", "bound"), "reference" in role
    return Method(
        name, "", kind, exact, reference, summary, cost, options, rules, needs, target, quick
    )


FREE = (NO_PRECEDENCES,)
UNIFORM = (EQUAL, NO_PRECEDENCES)
TEXTBOOK = (TOGETHER, NO_PRECEDENCES)
QUICK = 20_000
WITH_WAITS = (*SHOP_RULES, *WAITS, Rule.FORBIDDEN)
NO_LAGS = (*SHOP_RULES, Rule.WAITING_SETUPS, Rule.FORBIDDEN)
IN_TIME = (*NO_CHANGEOVERS, Rule.WAITING_SETUPS)


def _hybrid(summary: str, quick: int = 0) -> Method:
    return _row(
        "exact",
        "hybrid",
        "engines.choice:run",
        summary,
        quick=quick,
        rules=WITH_WAITS,
    )


# fmt: off
_BRUTE_FORCE = _row("reference", "brute-force", "oracles.brute_force:run",
                    "every order", "O(n!·n)", (at_most(10),), rules=WITH_WAITS)
_SET_TABLE = _row("reference", "set-table", "oracles.set_table:run",
                  "table over sets, last jobs and times", needs=(at_most(16),), rules=NO_LAGS)
_CP_SAT = _row("reference", "cp-sat", "models.cp_sat.solving:run", "interval model on CP-SAT",
               rules=WITH_WAITS)
_WORST_REFERENCES = [replace(row, rules=()) for row in (_CP_SAT, _BRUTE_FORCE, _SET_TABLE)]
_ACTIVE_REFERENCES = [replace(row, needs=UNIFORM + row.needs) for row in _WORST_REFERENCES]
_DUAL_BNB = _row("exact", "dual-bnb", "bnb.dual:run",
                 "best-first search on the dual bound", needs=FREE, quick=200)
_DUAL = _row("bound", "dual", "bounds.dual:run", "least penalty of the last job", "O(n log n)")
_LEVELS = _row("bound", "levels", "engines.lateness.maxima:run_bound",
               "levels that the lateness engine refutes at once", "O(n log n) a level",
               rules=WITH_WAITS)
_TIME_INDEXED = _row("reference", "time-indexed", "models.time_indexed.search:run",
                     "time-indexed ILP, by column generation and HiGHS", rules=IN_TIME)
_SUBSET_DP = _row("exact", "subset-dp", "dp.subset:run", "dynamic program over sets of jobs")
_MILP = _row("reference", "milp", "models.formulations.search:run",
             "a formulation on any MILP solver", options=("solver", "formulation"),
             rules=SHOP_RULES)
_LP = _row("bound", "lp", "models.formulations.relaxation:run_lp", "the LP of a formulation",
           "an LP", options=("formulation", "starts"), rules=IN_TIME)

_LAGRANGIAN = _row("bound", "lagrangian", "engines.choice:run_lagrangian",
                   "shortest path in the time graph", "pseudo-polynomial", rules=WITH_WAITS)
_RULES = [
    _row("heuristic", name, f"heuristics.dispatching:{name}", summary, "O(n²)", rules=WITH_WAITS)
    for name, summary in (("edd", "the ready job that is due first"),
                          ("wspt", "the ready job with the least length over weight"),
                          ("atcs", "apparent tardiness cost with setups"))
]

# The first row of an objective and kind that applies to an instance is what "auto" runs.
TABLE = [
    *_rows(
        "max-lateness",
        _hybrid("look-ahead, a core of jobs, and search in both directions", quick=QUICK),
        _row("exact", "carlier", "bnb.carlier:run", "Carlier's search", quick=QUICK),
        _CP_SAT,
        _MILP,
        _DUAL_BNB,
        _row("exact", "kernel-bnb", "bnb.kernel:run", "enumeration of emerging jobs",
             needs=FREE, options=("ratio", "raise_to")),
        _row("exact", "pareto", "polynomial.pareto_case:run_lateness",
             "last point of the polynomial front", "O(n³ log n)", (*FREE, PARETO_CASE)),
        _BRUTE_FORCE,
        _SET_TABLE,
        _row("heuristic", "schrage", "heuristics.lateness_methods:schrage",
             "most urgent released job first; ratio 2", "O(n log n)", quick=QUICK),
        _row("heuristic", "potts", "heuristics.lateness_methods:potts",
             "Schrage, delaying one job at a time; ratio 3/2", "O(n² log n)", quick=QUICK),
        _row("heuristic", "hall-shmoys", "heuristics.lateness_methods:hall_shmoys",
             "Potts in both directions; ratio 4/3", "O(n² log n)", quick=QUICK),
        _row("heuristic", "look-ahead", "heuristics.lateness_methods:look_ahead",
             "Schrage that waits for urgent jobs", "O(n log n) a pass", quick=QUICK),
        _row("bound", "preemptive", "bounds.preemptive:run",
             "optimum if jobs may be interrupted", "O(n log n)", quick=QUICK),
        _DUAL,
        _row("bound", "inverse", "polynomial.inverse:run_bound",
             "optimum of the inverse problem", "O(n²)", FREE),
        _LEVELS,
        replace(_LP, rules=SHOP_RULES),
        _row("front", "pareto", "polynomial.pareto_case:run_front",
             "least makespan, under ever lower limits", "O(n³ log n)", (*FREE, PARETO_CASE)),
        _row("front", "hybrid", "engines.choice:run",
             "repeated solves under limits, and local search on blends", rules=WITH_WAITS),
        _row("reference front", "cp-sat", "models.cp_sat.solving:run",
             "repeated solves by CP-SAT", rules=WITH_WAITS),
        _row("reference front", "brute-force", "oracles.brute_force:run_front",
             "every order", "O(n!·n)", (at_most(10),), rules=WITH_WAITS),
        _row("reference front", "set-table", "oracles.set_table:run_front",
             "table over sets, last jobs and times", needs=(at_most(16),), rules=NO_LAGS),
    ),
    *_rows(
        "makespan",
        _hybrid("deadlines for the lateness engine"),
        _row("exact", "pareto", "polynomial.pareto_case:run_makespan",
             "least makespan within a limit on lateness", "O(n² log n)", (*FREE, PARETO_CASE)),
        _CP_SAT,
        _BRUTE_FORCE,
        _SET_TABLE,
    ),
    *_rows(
        "max-weighted-tardiness max-penalty",
        _hybrid("search on the penalty level, with deadlines for the lateness engine"),
        _row("exact", "lawler", "polynomial.lawler:run",
             "Lawler's rule: the cheapest job last", "O(n²)", (TOGETHER,)),
        replace(_DUAL_BNB, quick=0),
        _CP_SAT,
        _BRUTE_FORCE,
        _SET_TABLE,
        _DUAL,
        _LEVELS,
    ),
    *_rows(
        "weighted-tardiness total-tardiness weighted-completion total-completion",
        _hybrid("Lagrangian time graph, local search and arc removal"),
        _TIME_INDEXED,
        _CP_SAT,
        _MILP,
        _row("exact", "smith", "polynomial.smith:run",
             "Smith's rule: by length over weight", "O(n log n)", (*TEXTBOOK, NEVER_EARLY)),
        _row("exact", "horn", "polynomial.horn:run",
             "Horn's rule: Smith's, on groups of jobs that run together", "O(n log n)",
             (TOGETHER, NEVER_EARLY, FOREST)),
        _row("exact", "smith-backward", "polynomial.smith_backward:run",
             "the longest job last, of those whose deadlines allow it", "O(n log n)",
             (*TEXTBOOK, NEVER_EARLY, LONGER_IS_LIGHTER), rules=(Rule.DEADLINES,)),
        _row("exact", "unit-lengths", "polynomial.unit_lengths:run_tardiness",
             "each slot to the most urgent released job", "O(n log n)",
             (*UNIFORM, CONGRUENT, ONE_URGENCY)),
        _row("exact", "decomposition", "dp.decomposition:run",
             "Lawler's decomposition, with memory", "O(n⁴·Σp)", (*TEXTBOOK, EQUAL_WEIGHTS)),
        _row("exact", "assignment", "models.assignment:run",
             "assignment of jobs to fixed slots", "O(n³)", (*UNIFORM, CONGRUENT)),
        _SUBSET_DP,
        _row("exact", "subset-assignment", "dp.subset_assignment:run",
             "an assignment for each set of anchor jobs", "O(n³2ⁿ)", UNIFORM),
        _row("exact", "baptiste", "dp.baptiste:run_tardiness",
             "Baptiste's dynamic program", "O(n⁷)", (*UNIFORM, AGREEABLE)),
        _row("exact", "almost-agreeable", "polynomial.almost_agreeable:run",
             "Baptiste's program around one fixed job", "O(n⁹)", (*UNIFORM, ALMOST_AGREEABLE)),
        _row("exact", "narrow-due-dates", "polynomial.narrow_due_dates:run",
             "assignments around the due dates", "O(n⁶)", (*UNIFORM, NARROW)),
        _row("exact", "start-bnb", "bnb.start_times:run",
             "search over start times", needs=UNIFORM, options=("dominance",)),
        _BRUTE_FORCE,
        _SET_TABLE,
        _row("heuristic", "local-search", "engines.choice:run_local_search",
             "iterated descent by shifts and interchanges", "about O(n) a round",
             rules=WITH_WAITS),
        _row("heuristic", "descent", "heuristics.moves:run",
             "descent by shifts and interchanges", "O(n³) a step", FREE, ("moves",)),
        _row("heuristic", "rounding", "heuristics.rounding:run",
             "assignment on rounded releases", "O(n³)", UNIFORM, ("variant",)),
        _row("heuristic", "baptiste-heuristic", "dp.baptiste:run_heuristic",
             "Baptiste's program outside its condition", "O(n⁷)", UNIFORM, ("numbering",)),
        _LAGRANGIAN,
        _LP,
        _row("bound", "rounding", "bounds.rounding:run",
             "assignment on releases rounded down", "O(n⁴)", UNIFORM, ("variant",)),
    ),
    *_rows(
        "weighted-late-jobs late-jobs",
        _hybrid("a greedy schedule, then the exact method that suits the instance"),
        _row("exact", "moore-hodgson", "polynomial.moore_hodgson:run",
             "by due date, giving up the longest job", "O(n log n)", (*TEXTBOOK, EQUAL_WEIGHTS)),
        _row("exact", "lawler-moore", "dp.lawler_moore:run",
             "knapsack over time or weight", "O(n·min(Σp, Σw))", TEXTBOOK),
        _row("exact", "unit-lengths", "polynomial.unit_lengths:run_late_jobs",
             "by due date, giving up the lightest job in the way", "O(n log n)",
             (*UNIFORM, CONGRUENT)),
        _row("exact", "baptiste", "dp.baptiste:run_late_jobs",
             "Baptiste's dynamic program", "O(n⁷)", UNIFORM),
        _SUBSET_DP,
        _TIME_INDEXED,
        _CP_SAT,
        _MILP,
        _BRUTE_FORCE,
        _SET_TABLE,
        _LP,
    ),
    *_rows(
        "total-setup changeover-cost",
        _hybrid("local search, labels over sets of jobs, and a circuit on CP-SAT"),
        _CP_SAT,
        _BRUTE_FORCE,
        _SET_TABLE,
    ),
    *_rows("changeover-cost", _MILP),
    *_rows(
        "earliness-tardiness rejection-cost blend sum-penalty",
        _hybrid("local search, a Lagrangian time graph, and labels over sets of jobs"),
        _TIME_INDEXED,
        _CP_SAT,
        _MILP,
        _BRUTE_FORCE,
        _SET_TABLE,
        _LAGRANGIAN,
        _LP,
    ),
    *_rows(
        "rejection-cost blend",
        _row("exact", "knapsack", "dp.knapsack:run",
             "which jobs run in Smith's order, over time or weight", "O(n·min(Σp, Σw))", TEXTBOOK),
    ),
    *_rows(
        "max-lateness makespan max-weighted-tardiness max-penalty weighted-tardiness "
        "total-tardiness weighted-completion weighted-late-jobs total-setup earliness-tardiness "
        "total-completion late-jobs rejection-cost changeover-cost blend sum-penalty",
        *_RULES,
    ),
    *_rows(
        "worst-min-lateness",
        _row("exact", "inverse", "polynomial.inverse:run",
             "by due date less length, with the best job moved first", "O(n²)", FREE),
        *_WORST_REFERENCES,
    ),
    *_rows(
        "worst-makespan worst-total-completion",
        _row("exact", "latest-release", "polynomial.worst_active:run",
             "latest release first", "O(n log n)", UNIFORM),
        *_ACTIVE_REFERENCES,
    ),
    *_rows(
        "worst-late-jobs",
        _row("exact", "subset-dp", "dp.subset:run",
             "dynamic program over sets of jobs", "O(n³2ⁿ)", (*UNIFORM, at_most(20))),
        _row("heuristic", "left-shift", "polynomial.worst_active:run_left_shift",
             "latest release first, then left shifts", "O(n⁴)", UNIFORM),
        *_ACTIVE_REFERENCES,
    ),
]
# fmt: on

_INDEX: dict[tuple[str, str], list[Method]] = {}
for _method in TABLE:
    _INDEX.setdefault((_method.objective, _method.kind), []).append(_method)


def methods(objective: str | Objective | None = None, kind: str = "solve") -> list[Method]:
    """List the methods for an objective, or for all. `kind` is "solve", "bound" or "front"."""
    if kind not in KINDS:
        raise unknown("kind", kind, KINDS)
    if objective is None:
        return [
            method for method in TABLE if method.kind == kind and method.objective not in UNNAMED
        ]
    if objective in ("max-penalty", *UNNAMED):
        return list(_INDEX.get((str(objective), kind), ()))
    goal = find_objective(objective)
    rows = _INDEX.get((goal.kind, kind), ())
    return [row for row in rows if row.name != "knapsack" or is_completion_with_rejection(goal)]
