"""Precedences between jobs with the same setups, which some best schedule keeps.

If j runs before an i that dominates it, the two can change places: the setups stay as they are, no
forbidden succession arises, every window is kept, and the cost does not rise. Each such exchange
leaves fewer pairs out of one fixed order, so a best schedule with none remains. For unequal lengths
this is Emmons's first rule (1969).
"""

import numpy as np

from onemachine.problem.numbers import Bools, Ints
from onemachine.problem.setups import features_of
from onemachine.problem.terms import Terms
from onemachine.problem.work import Work


def dominance(work: Work, latest: Ints, terms: Terms, is_free: Bools) -> Bools:
    """Return a matrix by (earlier job, later job). Only jobs with no given precedence are free."""
    p, jobs = work.p, np.arange(len(work.p))
    found = is_free[:, None] & is_free & (not len(terms.table))
    for equal in (*features_of(work.setups, terms.links).T, work.unpausable_length):
        found &= equal[:, None] == equal
    # The jobs between a longer and a shorter one must be able to move up, and gain by that.
    can_move = work.r.max() <= work.start and not (
        work.unpausable_length.any() or terms.early.any() or len(work.lags)
    )
    found &= (p[:, None] == p) | (can_move & (p[:, None] > 0))
    # Delay must cost the earlier job at least as much, at any time.
    due = terms.due * ((terms.late > 0) | (terms.early > 0) | (terms.flag > 0)).any()
    found &= (due[:, None] == due) | ((terms.flag[:, None] == 0) & (terms.flag == 0))
    opens = work.opens if len(work.opens) else work.r
    for rising in (
        p,
        work.r,
        opens,
        latest,
        due,
        terms.early,
        -terms.late,
        -terms.rate,
        -terms.flag,
    ):
        found &= rising[:, None] <= rising
    return found & (~found.T | (jobs[:, None] < jobs))
