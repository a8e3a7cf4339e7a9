"""Shifts and interchanges for 1|r_j, prec|Σ w_j T_j, and descent by them.

Tardiness is convex in time, so the weight of the tardy jobs in a stretch bounds what moving that
stretch can save. This rules out most moves in O(1); the rest are simulated.
"""

from typing import NamedTuple

import numpy as np

from onemachine.compiled.costs import late_cost, tardiness_cost
from onemachine.compiled.jit import compiled, leaf, tick, wide
from onemachine.compiled.timing import end_after
from onemachine.control.run import stopped
from onemachine.problem.integers import Jobs
from onemachine.problem.numbers import Ints

# A move acts on places a < b: the job at b goes to a, the job at a goes to b, or both.
LEFT_SHIFT, RIGHT_SHIFT, INTERCHANGE = 1, 2, 4
ALL_MOVES = LEFT_SHIFT | RIGHT_SHIFT | INTERCHANGE
# The columns of `Line.sums`.
END, COST, TARDY, IDLE = range(4)


class Line(NamedTuple):
    """An order under change.

    Attributes
    ----------
    sums
        Row k describes the first k places: their end, cost, tardy weight and idle time.
    unsettled
        A stack of the jobs whose moves must be tried again, with its size last.
    stacked
        1 for each job on that stack.
    """

    order: Ints
    place: Ints
    sums: Ints
    unsettled: Ints
    stacked: Ints


def new_line(jobs: Jobs, order: Ints) -> Line:
    """Return a copy of an order, with every job unsettled."""
    n = jobs.n
    sums = np.zeros((n + 1, 4), np.int64)
    sums[0, END] = jobs.r.min()
    stack = np.append(order[::-1], n)
    line = Line(order.copy(), np.empty(n, np.int64), sums, stack, np.ones(n, np.int64))
    refresh(jobs, line, 0)
    return line


@compiled
def refresh(jobs: Jobs, line: Line, first: int) -> None:
    """Bring the sums up to date from a place on."""
    sums = line.sums
    time, cost, tardy, idle = (
        sums[first, END],
        sums[first, COST],
        sums[first, TARDY],
        sums[first, IDLE],
    )
    for k in range(first, len(line.order)):
        job = line.order[k]
        end = end_after(time, jobs.r[job], jobs.p[job])
        time, idle = end, idle + end - jobs.p[job] - time
        cost += tardiness_cost(jobs.w[job], jobs.d[job], time)
        tardy += late_cost(jobs.w[job], jobs.d[job], time)
        line.place[job] = k
        sums[k + 1, END], sums[k + 1, COST] = time, cost
        sums[k + 1, TARDY], sums[k + 1, IDLE] = tardy, idle


@leaf
def keeps_arcs(jobs: Jobs, line: Line, kind: int, a: int, b: int) -> bool:
    for k in range(len(jobs.arcs)):
        before, after = line.place[jobs.arcs[k, 0]], line.place[jobs.arcs[k, 1]]
        if (kind != LEFT_SHIFT and before == a and after <= b) or (
            kind != RIGHT_SHIFT and after == b and before >= a
        ):
            return False
    return True


@leaf
def _change(jobs: Jobs, line: Line, kind: int, a: int, b: int, beat: int) -> int:
    """Return what a move adds to the cost if that is less than `beat`, and otherwise `beat`."""
    r, p, d, w, order, sums = jobs.r, jobs.p, jobs.d, jobs.w, line.order, line.sums
    n, x, y = len(order), order[a], order[b]
    low, high = a + (kind != LEFT_SHIFT), b + (kind == RIGHT_SHIFT)
    time = sums[a, END]
    change = sums[high, COST] - sums[low, COST] - sums[b + 1, COST] + sums[a, COST]
    if kind != RIGHT_SHIFT:
        time = end_after(time, r[y], p[y])
        change += tardiness_cost(w[y], d[y], time)
    shift = time - sums[low, END]
    if shift > 0:
        shift = max(shift - sums[high, IDLE] + sums[low, IDLE], 0)
    finish, rest = sums[high, END] + shift, 0
    if kind != LEFT_SHIFT:
        finish = end_after(finish, r[x], p[x])
        rest = tardiness_cost(w[x], d[x], finish)
    rest += min(finish - sums[b + 1, END], 0) * (sums[n, TARDY] - sums[b + 1, TARDY])
    for k in range(low, high + 1):
        if change + rest + shift * (sums[high, TARDY] - sums[k, TARDY]) >= beat:
            return beat
        if k == high or time == sums[k, END]:
            time += sums[high, END] - sums[k, END]
            break
        job = order[k]
        time = end_after(time, r[job], p[job])
        change += tardiness_cost(w[job], d[job], time) - sums[k + 1, COST] + sums[k, COST]
    if kind != LEFT_SHIFT:
        time = end_after(time, r[x], p[x])
        change += tardiness_cost(w[x], d[x], time)
    for k in range(b + 1, n):
        shift = time - sums[k, END]
        if shift == 0 or change + min(shift, 0) * (sums[n, TARDY] - sums[k, TARDY]) >= beat:
            break
        job = order[k]
        time = end_after(time, r[job], p[job])
        change += tardiness_cost(w[job], d[job], time) - sums[k + 1, COST] + sums[k, COST]
    return min(change, beat)


@leaf
def _unsettle(line: Line, place: int) -> None:
    n = len(line.order)
    for k in range(max(place - 1, 0), min(place + 2, n)):
        job = line.order[k]
        if not line.stacked[job]:
            line.stacked[job], line.unsettled[line.unsettled[n]] = 1, job
            line.unsettled[n] += 1


@leaf
def move(line: Line, kind: int, a: int, b: int) -> None:
    """Make a move, and unsettle the jobs at its ends. The sums are then out of date from `a`."""
    order = line.order
    x, y = order[a], order[b]
    if kind == LEFT_SHIFT:
        for k in range(b, a, -1):
            order[k] = order[k - 1]
    elif kind == RIGHT_SHIFT:
        for k in range(a, b):
            order[k] = order[k + 1]
    if kind != RIGHT_SHIFT:
        order[a] = y
    if kind != LEFT_SHIFT:
        order[b] = x
    _unsettle(line, a)
    _unsettle(line, b)


@compiled
def settle(jobs: Jobs, line: Line, kinds: int, reach: int, thorough: bool, meter: Ints) -> None:
    """Make each unsettled job's best move of at most `reach` places, until none is left.

    Unless `thorough`, no job is put ahead of one that could end before its release.
    """
    n = len(line.order)
    while line.unsettled[n]:
        line.unsettled[n] -= 1
        job = line.unsettled[line.unsettled[n]]
        line.stacked[job], here = 0, line.place[job]
        best, best_kind, best_a, best_b = wide(0), wide(0), wide(0), wide(0)
        for there in range(max(here - reach, 0), min(here + reach + 1, n)):
            a, b = min(here, there), max(here, there)
            released = thorough or jobs.r[line.order[b]] <= line.sums[a + 1, END]
            for kind in (LEFT_SHIFT if there < here else RIGHT_SHIFT, INTERCHANGE):
                if a < b and kinds & kind and (released or kind == RIGHT_SHIFT):
                    change = _change(jobs, line, kind, a, b, best)
                    if change < best and keeps_arcs(jobs, line, kind, a, b):
                        best, best_kind, best_a, best_b = change, kind, a, b
        if best < 0:
            move(line, best_kind, best_a, best_b)
            refresh(jobs, line, best_a)
        if tick(meter, n):
            return


def descend(
    jobs: Jobs, order: Ints, meter: Ints, kinds: int = ALL_MOVES, reach: int | None = None
) -> Line:
    """Return a local optimum. With a `reach`, only promising moves of that length are tried."""
    while True:
        line = new_line(jobs, order)
        before, order = cost_of(line), line.order
        settle(jobs, line, kinds, reach or jobs.n, reach is None, meter)
        if cost_of(line) == before or stopped(meter):
            return line


def cost_of(line: Line) -> int:
    return int(line.sums[-1, COST])
