"""Method "hybrid": the engine that suits the objective and the instance's rules.

Each engine is imported when it is first needed, so that a solve loads only its own.
"""

from functools import cache, partial
from types import ModuleType
from typing import TYPE_CHECKING, cast

from onemachine.control.clock import clock
from onemachine.control.run import Run
from onemachine.engines.finishing import has_few_jobs
from onemachine.heuristics import dispatching

if TYPE_CHECKING:
    from onemachine.engines.lateness.levels import Levels

# The families of objectives that have an engine for jobs with no rule of a shop.
LATENESS = ("max-lateness", "makespan")
SUMS = ("weighted-tardiness", "weighted-late-jobs")
PLAIN = (*LATENESS, *SUMS, "max-weighted-tardiness", "max-penalty")


def run(run: Run) -> None:
    if _is_textbook_case(run):
        return
    is_plain = not (run.data.in_force or run.data.is_limited)
    if is_plain and run.objective.family in PLAIN:
        _run_plain(run)
        return
    if is_plain and run.objective.family == "earliness-tardiness" and _has_common_due_date(run):
        dispatching.offer_all(run)
        _engine("common due date").run(run)
    if not run.done:
        _engine("shop").run(run)


def _run_plain(run: Run, whole: bool = True) -> None:
    family, is_large = run.objective.family, not has_few_jobs(run)
    if not whole and is_large and _is_textbook_case(run):
        return
    if is_large and family not in LATENESS:  # Those engines begin with `edd` themselves.
        dispatching.offer_all(run)
    if family in SUMS and is_large and not len(run.jobs.arcs):
        if run.shortcuts and _engine("textbook").settles_by_program(run):
            return
        if whole and _engine("blocks").settles(run, partial(_run_plain, whole=False)):
            return
    is_linked = family == "weighted-late-jobs" and is_large and len(run.jobs.arcs)
    _engine("shop" if is_linked else family).run(run)


def _is_textbook_case(run: Run) -> bool:
    """Try the classical rules for sums, and say whether one has closed the gap."""
    is_sum = run.objective.family in SUMS
    suits = run.shortcuts and not run.data.is_limited and (is_sum or run.objective.rejects)
    return suits and bool(_engine("textbook").settles_at_once(run))


def _has_common_due_date(run: Run) -> bool:
    """Whether all jobs are released together and due together, with no precedence."""
    r, d = run.jobs.r, run.jobs.d
    return not (len(run.jobs.arcs) or (r != r[0]).any() or (d != d[0]).any())


def run_local_search(run: Run) -> None:
    is_plain = not (run.data.in_force or run.data.is_limited)
    is_plain &= run.objective.family == "weighted-tardiness"
    _engine("weighted-tardiness" if is_plain else "shop").run_local_search(run)


def run_lagrangian(run: Run) -> None:
    is_plain = not run.data.in_force and run.objective.family == "weighted-tardiness"
    _engine("weighted-tardiness" if is_plain else "shop").run_bound(run)


def levels_of(run: Run) -> "Levels":
    """Return the deadlines that stand for each value of a maximum."""
    return cast("Levels", _engine("maxima").levels_of(run))


def break_ties(run: Run) -> None:
    _engine("shop").run_briefly(run)


def explain_infeasible(run: Run) -> None:
    _engine("conflict").explain(run)


@cache
def _engine(name: str) -> ModuleType:
    """Import an engine, by its name or by the family of objectives that it serves."""
    with clock.paused():
        return _import(name)


def _import(name: str) -> ModuleType:
    found: ModuleType
    match name:
        case "max-lateness":
            from onemachine.engines.lateness import hybrid as found
        case "makespan":
            from onemachine.engines.lateness import makespan as found
        case "weighted-tardiness":
            from onemachine.engines.tardiness import hybrid as found
        case "weighted-late-jobs":
            from onemachine.engines.late_jobs import hybrid as found
        case "common due date":
            from onemachine.engines.common_due import hybrid as found
        case "textbook":
            from onemachine.engines import textbook as found
        case "blocks":
            from onemachine.engines import blocks as found
        case "shop":
            from onemachine.engines.shop import engine as found
        case "conflict":
            from onemachine.engines.shop import conflict as found
        case _:
            from onemachine.engines.lateness import maxima as found
    return found
