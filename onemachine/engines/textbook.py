"""Sums that have an algorithm of their own, and which of these suits the jobs."""

from onemachine.bnb import backward
from onemachine.control import conditions
from onemachine.control.conditions import equal_weights, never_early, released_together
from onemachine.control.run import Run
from onemachine.dp import decomposition, knapsack, lawler_moore
from onemachine.engines.tuning import TUNING
from onemachine.polynomial import horn, moore_hodgson, smith, smith_backward, unit_lengths
from onemachine.problem.blends import is_completion_with_rejection
from onemachine.problem.rules import Rule


def settles_at_once(run: Run) -> bool:
    """Try the rule or small table that suits the jobs, if any. Return whether the gap is closed."""
    jobs, rules, family = run.jobs, run.data.in_force, run.objective.family
    together, is_free = released_together(jobs), not (rules or len(jobs.arcs))
    has_slots = is_free and conditions.congruent_releases(jobs)
    only_deadlines = rules == {Rule.DEADLINES} and not len(jobs.arcs)
    if family == "weighted-late-jobs":
        if has_slots:
            unit_lengths.run_late_jobs(run)
        elif is_free and equal_weights(jobs):
            moore_hodgson.run(run)
    elif family != "weighted-tardiness":
        if is_free and together and is_completion_with_rejection(run.objective):
            _by_knapsack(run)
    elif has_slots and conditions.has_one_urgency(jobs):
        unit_lengths.run_tardiness(run)
    elif never_early(jobs):
        if is_free:
            (smith.run if together else smith.run_if_no_job_waits)(run)
        elif together and not rules and conditions.is_forest(jobs):
            horn.run(run)
        elif together and only_deadlines and conditions.longer_is_lighter(jobs):
            smith_backward.run(run)
        elif together and only_deadlines and backward.fits(jobs):
            backward.search(run, TUNING.backward_work // jobs.n)
    return run.closed


def _by_knapsack(run: Run) -> None:
    table = knapsack.Table(run)
    is_small = table.cells <= TUNING.most_cells and table.states <= knapsack.MOST_STATES
    if is_small and table.bytes <= run.settings.memory_limit:
        table.solve(run)


def settles_by_program(run: Run) -> bool:
    """Likewise with a dynamic program that may take long, for jobs with no rule or precedence."""
    if not released_together(run.jobs):
        return False
    if run.objective.family == "weighted-late-jobs":
        lawler_moore.run(run)
    elif equal_weights(run.jobs):
        decomposition.begin(run)
        decomposition.search(run, until=run.seconds + _seconds_to_decompose(run))
    return run.closed


def _seconds_to_decompose(run: Run) -> float:
    seconds = run.seconds_left * (
        TUNING.decomposition_share
        if run.jobs.n <= TUNING.jobs_for_short_decomposition
        else TUNING.short_decomposition_share
    )
    allows_gap = run.settings.gap or run.settings.absolute_gap
    return min(seconds, TUNING.decomposition_seconds) if allows_gap else seconds
