"""Limits beside an instance's rules: on moves, on a sum, and the user's own functions.

Under any of them no dominance rule holds, and the problem without them gives a bound.
"""

from collections.abc import Callable
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from onemachine.problem.errors import InputError
from onemachine.problem.numbers import Ints, to_user

if TYPE_CHECKING:
    from onemachine.problem.integers import Integers
    from onemachine.problem.terms import Terms

# A function of (order, start, end): 0 if the schedule is allowed, else by how much it is not.
Constraint = Callable[[Any, Any, Any], float]
# Larger answers count as this, so that a search can still add and subtract them.
MOST_EXCESS = 1e30


class SumLimit(NamedTuple):
    """The settled terms of a sum, and the scaled value that it may not pass, constant included.

    Where the objective lets jobs be rejected, so do these terms.
    """

    terms: "Terms"
    most: int


def limit_violation(data: "Integers", order: Ints, end: Ints) -> str | None:
    """Say which limit a schedule breaks, if any. The ends are real, scaled and in input order."""
    if data.moves and (violation := data.moves.violation(order)):
        return violation
    if any(x.terms.value(data.work, order, end) > x.most for x in data.at_most):
        return "it passes a limit of at_most"
    if data.constraints and excess(data, order, end):
        return "it breaks a constraint, which must always give one schedule the same answer"
    return None


def excess(data: "Integers", order: Ints, end: Ints) -> float:
    """Return the sum of the constraints' answers. The ends are real, scaled and in input order."""
    p, start, rejected = data.jobs.p, end - data.jobs.p, None
    if data.rules is not None and len(data.rules.stops):
        clock = data.rules.work.clock
        start = np.where(p > 0, clock.begins(clock.working(end) - p), end)
    if len(order) < len(p):
        rejected = np.bincount(order, minlength=len(p)) == 0
    # Copies, since a function may keep what it is given while a search writes on.
    shown = [to_user(x.copy(), data.time_scale, rejected) for x in (start, end)]
    jobs, total = to_user(order.astype(np.int64), 1), 0.0
    for constraint in data.constraints:
        total += answer_of(constraint, jobs, *shown)
    return total


def name_of(constraint: Constraint) -> str:
    return str(getattr(constraint, "__name__", constraint))


def is_compiled(constraint: Constraint) -> bool:
    return bool(getattr(constraint, "targetoptions", {}).get("nopython"))


def answer_of(constraint: Constraint, *schedule: Any) -> float:
    """Call a constraint on an order, starts and ends in the user's units, and check its answer."""
    if is_compiled(constraint):  # To Numba, a read-only array is of another type.
        schedule = tuple(map(np.array, schedule))
    answer = constraint(*schedule)
    # True could mean "allowed" as well as "broken".
    is_number = isinstance(answer, (float, int, Real)) and not isinstance(answer, bool)
    if is_number and answer >= 0:
        return float(min(answer, MOST_EXCESS))
    shown = answer.item() if isinstance(answer, np.generic) else answer
    raise InputError(
        f"the constraint {name_of(constraint)} returned {shown!r}; it must return 0 if the "
        "schedule is allowed, and otherwise a positive number that says by how much it is not"
        + ", as max(0, ...) does"
        * bool(is_number and answer < 0)
    )
