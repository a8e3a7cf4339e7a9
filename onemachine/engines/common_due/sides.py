"""The V-shaped schedules around a due date that lies after the machine's start.

Some best schedule has no idle time inside, and on each side of the due date runs the jobs of least
length per weight nearest to it. Either no job straddles the due date, and the two sides meet there;
or one does, and the schedule begins at the machine's start. So each job's role fixes a schedule.
"""

import math
from typing import NamedTuple

import numpy as np

from onemachine.compiled.costs import tardiness_cost
from onemachine.compiled.jit import compiled, leaf
from onemachine.problem.numbers import Ints

# The roles. The first two are the sides, and index the rows of `Sides`.
EARLY, TARDY, STRADDLING = range(3)
NOBODY = -1
# Multipliers are whole numbers of 1/scale of a cost. With fewer parts they would be too coarse.
FINEST_SCALE, COARSEST_SCALE = 2**16, 2**4
# No sum of costs and multipliers is greater in size.
LARGEST_SUM = 2**59


class Sides(NamedTuple):
    """The jobs, with times and costs in multiples of `unit`.

    Attributes
    ----------
    weight, outward
        For each side, the jobs' weights and their order from the due date outwards.
    room
        The time from the machine's start to the due date, or the total length if that is less.
    largest
        No multiplier may be greater in size.
    """

    p: Ints
    weight: Ints
    outward: Ints
    room: int
    unit: int
    scale: int
    largest: int


def make_sides(p: Ints, early: Ints, late: Ints, room: int) -> Sides | None:
    """Return None if the numbers are so large that a sum could overflow."""
    room = min(room, int(p.sum()))
    unit = math.gcd(room, int(np.gcd.reduce(p))) or 1
    p, weight = p // unit, np.array([early, late])
    # No job adds more to a side, by its own cost and by moving the others.
    most = int(weight.max()) * int(p.sum()) + int(p.max()) * sum(weight.ravel().tolist()) + 1
    # A relaxed schedule has up to 2n + 1 jobs, each with a cost and a multiplier.
    scale = min(LARGEST_SUM // (3 * most * (2 * len(p) + 1)), FINEST_SCALE)
    if scale < COARSEST_SCALE:
        return None
    outward = np.array([by_ratio(p, early), by_ratio(p, late)])
    return Sides(p, weight, outward, room // unit, unit, scale, 2 * most * scale)


def by_ratio(p: Ints, w: Ints) -> Ints:
    """Return the jobs by rising p/w, exactly: two ratios that differ do so by 1/max(w)² or more."""
    fine = int(w.max()) ** 2
    keys = [x and (x * fine // y if y else math.inf) for x, y in zip(p.tolist(), w.tolist())]
    return np.array(sorted(range(len(p)), key=keys.__getitem__), np.int64)


def schedule_of(sides: Sides, role: Ints, start: int, due: int) -> tuple[Ints, Ints]:
    """Return the order and the ends, at no more than the roles' cost.

    The schedule waits only if some job, of either side, would otherwise pay for being early.
    """
    early, tardy = (sides.outward[side][role[sides.outward[side]] == side] for side in range(2))
    straddling = np.flatnonzero(role == STRADDLING)
    order, p = np.concatenate((early[::-1], straddling, tardy)), sides.p * sides.unit
    end = np.empty_like(order)
    end[order] = start + p[order].cumsum()
    if not len(straddling) and sides.weight[EARLY, end < due].any():
        end += due - start - int(p[early].sum())
    return order, end


@leaf
def cost_of(sides: Sides, role: Ints, straddler: int) -> int:
    """Return the cost of roles that fit. Times count from the due date."""
    cost = begin = end = 0
    if straddler != NOBODY:
        begin = total(sides.p, role, EARLY) - sides.room
        end = begin + sides.p[straddler]
        cost = tardiness_cost(sides.weight[TARDY, straddler], 0, end)
    for job in sides.outward[EARLY]:
        if role[job] == EARLY:
            cost += tardiness_cost(sides.weight[EARLY, job], begin, 0)
            begin -= sides.p[job]
    for job in sides.outward[TARDY]:
        if role[job] == TARDY:
            end += sides.p[job]
            cost += tardiness_cost(sides.weight[TARDY, job], 0, end)
    return cost


@leaf
def fits(sides: Sides, straddler: int, early_length: int) -> bool:
    """Whether the early jobs have room, and any straddler then reaches the due date."""
    spare = sides.room - early_length
    return spare >= 0 and (straddler == NOBODY or spare <= sides.p[straddler])


@leaf
def total(values: Ints, role: Ints, side: int) -> int:
    found = 0
    for job in range(len(role)):
        found += values[job] * (role[job] == side)
    return found


@compiled
def margins(sides: Sides, share: Ints) -> Ints:
    """Return what each job adds to each side, if that holds these shares of the other jobs.

    The sides meet at the due date. The time that a job is tardy by its own length is left out.
    """
    n = len(sides.p)
    added = np.zeros((2, n), np.int64)
    for side in range(2):
        nearer = farther = 0
        for k in range(n):
            job = sides.outward[side, k]
            added[side, job] += sides.weight[side, job] * nearer
            nearer += share[side, job] * sides.p[job]
            job = sides.outward[side, n - 1 - k]
            added[side, job] += sides.p[job] * farther
            farther += share[side, job] * sides.weight[side, job]
    return added
