"""The conditions under which methods apply."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from onemachine.problem.integers import Jobs
from onemachine.problem.numbers import Ints


class Condition(NamedTuple):
    """A property of an instance; `text` completes "the method needs ..."."""

    text: str
    holds: Callable[[Jobs], bool]


def at_most(n: int) -> Condition:
    return Condition(f"at most {n:,} jobs", lambda jobs: jobs.n <= n)


def equal_lengths(jobs: Jobs) -> bool:
    return not jobs.n or bool(jobs.p[0] > 0 and (jobs.p == jobs.p[0]).all())


def congruent_releases(jobs: Jobs) -> bool:
    return equal_lengths(jobs) and (not jobs.n or not ((jobs.r - jobs.r[0]) % jobs.p[0]).any())


def released_together(jobs: Jobs) -> bool:
    return bool((jobs.r == jobs.r[:1]).all())


def equal_weights(jobs: Jobs) -> bool:
    return bool((jobs.w == jobs.w[:1]).all())


def never_early(jobs: Jobs) -> bool:
    """Whether no job of any weight can end before its due date, as in weighted completion."""
    return bool(((jobs.d <= jobs.r + jobs.p) | (jobs.w == 0)).all())


def agreeable(jobs: Jobs) -> bool:
    """Whether no job has both an earlier due date and a smaller weight than another."""
    return bool((np.diff(jobs.w[np.lexsort((-jobs.w, jobs.d))]) <= 0).all())


def longer_is_lighter(jobs: Jobs) -> bool:
    """Whether no job is both longer and heavier than another."""
    return equal_weights(jobs) or agreeable(jobs._replace(d=jobs.p))


def has_one_urgency(jobs: Jobs) -> bool:
    """Whether, of two equally long jobs, the same one loses more by a delay at any time."""
    return never_early(jobs) or equal_weights(jobs) or agreeable(jobs)


def is_out_forest(arcs: Ints) -> bool:
    return bool(np.bincount(arcs[:, 1]).max(initial=0) <= 1)


def is_forest(jobs: Jobs) -> bool:
    """Whether no job has two predecessors, or else no job has two successors."""
    return is_out_forest(jobs.arcs) or is_out_forest(jobs.arcs[:, ::-1])


def odd_job(jobs: Jobs) -> int | None:
    """Return a job without which the others are agreeable, if there is one."""
    order = np.lexsort((-jobs.w, jobs.d))
    rises = np.flatnonzero(np.diff(jobs.w[order]) > 0)
    if not len(rises):
        return 0
    for place in (rises[0], rises[0] + 1):
        if (np.diff(jobs.w[np.delete(order, place)]) <= 0).all():
            return int(order[place])
    return None


def narrow_due_dates(jobs: Jobs) -> bool:
    return not jobs.n or bool(np.ptp(jobs.d) <= jobs.p[0] and jobs.r.max() <= jobs.d.max())


def pareto_case(jobs: Jobs) -> bool:
    """Whether some numbering has d non-decreasing and d − r − p non-increasing."""
    earliest = jobs.r + jobs.p
    return bool((np.diff((jobs.d - earliest)[np.lexsort((earliest, jobs.d))]) <= 0).all())


NO_PRECEDENCES = Condition("no precedences", lambda jobs: not len(jobs.arcs))
EQUAL = Condition("equal, positive lengths", equal_lengths)
CONGRUENT = Condition("releases congruent modulo p", congruent_releases)
TOGETHER = Condition("equal releases", released_together)
EQUAL_WEIGHTS = Condition("equal weights", equal_weights)
NEVER_EARLY = Condition("no job that can end before its due date", never_early)
AGREEABLE = Condition("agreeable due dates and weights", agreeable)
LONGER_IS_LIGHTER = Condition("no job both longer and heavier than another", longer_is_lighter)
ONE_URGENCY = Condition(f"{AGREEABLE.text}, or {NEVER_EARLY.text}", has_one_urgency)
FOREST = Condition("at most one predecessor for each job, or at most one successor", is_forest)
ALMOST_AGREEABLE = Condition("all jobs but one agreeable", lambda jobs: odd_job(jobs) is not None)
NARROW = Condition("d_max − d_min ≤ p and r_max ≤ d_max", narrow_due_dates)
PARETO_CASE = Condition("a numbering with d rising and d − r − p falling", pareto_case)
