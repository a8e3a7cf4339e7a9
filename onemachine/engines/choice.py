"""Method "hybrid": the engine that suits the objective and the instance's rules.

Each engine is imported when it is first needed, so that a solve loads only its own.
"""

from collections.abc import Callable
from functools import cache, partial
from importlib import import_module
from typing import TYPE_CHECKING, Any, cast

from onemachine.control.clock import clock
from onemachine.control.fronts import FrontRun
from onemachine.control.run import Run
from onemachine.engines.finishing import has_few_jobs
from onemachine.heuristics import dispatching

if TYPE_CHECKING:
    from onemachine.engines.lateness.levels import Levels

# By the objective's family, for jobs with no rule of a shop.
PLAIN = {
    "max-lateness": "lateness.hybrid",
    "makespan": "lateness.makespan",
    "max-weighted-tardiness": "lateness.maxima",
    "max-penalty": "lateness.maxima",
    "lateness-within": "lateness.maxima",
    "weighted-tardiness": "tardiness.hybrid",
    "weighted-late-jobs": "late_jobs.hybrid",
}


def run(run: Run) -> None:
    if _is_textbook_case(run):
        return
    if run.data.moves:
        _engine("shop.few_moves")(run)
    elif not run.data.in_force and run.objective.family in PLAIN:
        _run_plain(run)
    elif run.objective.family == "earliness-tardiness" and _has_common_due_date(run):
        dispatching.offer_all(run)
        _engine("common_due.hybrid")(run)
        if not run.done:
            _engine("shop.sums")(run)
    elif run.objective.family in ("total-setup", "changeover-cost"):
        _engine("shop.setups")(run)
    elif run.objective.terms(run.jobs) is None:
        _engine("shop.maxima")(run)
    else:
        _engine("shop.sums")(run)


def _run_plain(run: Run, whole: bool = True) -> None:
    is_sum = run.objective.family in ("weighted-tardiness", "weighted-late-jobs")
    engine, is_large = PLAIN[run.objective.family], not has_few_jobs(run)
    if engine == "late_jobs.hybrid" and is_large and len(run.jobs.arcs):
        engine = "shop.sums"
    if not whole and is_large and _is_textbook_case(run):
        return
    if is_large and run.objective.family not in ("max-lateness", "makespan", "lateness-within"):
        dispatching.offer_all(run)  # The engine for those three begins with `edd` itself.
    if is_sum and is_large and not len(run.jobs.arcs):
        if run.shortcuts and _engine("textbook", "settles_by_program")(run):
            return
        if whole and _engine("blocks", "settles")(run, partial(_run_plain, whole=False)):
            return
    _engine(engine)(run)


def _is_textbook_case(run: Run) -> bool:
    """Try the classical rules for sums, and say whether one has closed the gap."""
    is_sum = run.objective.family in ("weighted-tardiness", "weighted-late-jobs")
    suits = run.shortcuts and not run.data.moves and (is_sum or run.objective.rejects)
    return suits and bool(_engine("textbook", "settles_at_once")(run))


def _has_common_due_date(run: Run) -> bool:
    """Whether all jobs are released together and due together, with no precedence or rule."""
    r, d, arcs = run.jobs.r, run.jobs.d, run.jobs.arcs
    return not (run.data.in_force or len(arcs) or (r != r[0]).any() or (d != d[0]).any())


def run_front(front: FrontRun) -> None:
    _engine("front")(front, run)


def run_local_search(run: Run) -> None:
    _engine("shop.sums" if run.data.in_force else "tardiness.hybrid", "run_local_search")(run)


def run_lagrangian(run: Run) -> None:
    plain = not run.data.in_force and run.objective.family == "weighted-tardiness"
    _engine("tardiness.hybrid" if plain else "shop.sums", "run_bound")(run)


def levels_of(run: Run) -> "Levels":
    """Return the deadlines that stand for each value of a maximum."""
    return cast("Levels", _engine("lateness.maxima", "levels_of")(run))


def break_ties(run: Run) -> None:
    _engine("shop.sums", "run_briefly")(run)


def explain_infeasible(run: Run) -> None:
    _engine("shop.conflict", "explain")(run)


@cache
def _engine(module: str, function: str = "run") -> Callable[..., Any]:
    with clock.paused():
        found: Callable[..., Any] = getattr(import_module(f"onemachine.engines.{module}"), function)
    return found
