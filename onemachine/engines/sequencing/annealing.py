"""1|r_j, prec, deadlines, s_ij|Σ f_j by simulated annealing on exchanges of blocks.

A move exchanges two blocks of the order, adjacent or not (Subramanian, Battarra and Potts 2014).
Its new setups and the weight behind each block estimate its cost in O(1), which rejects most moves.
A missed deadline is paid for at a price that rises until none is missed. The temperature follows a
target for the share of uphill moves, so that no constant depends on the scale of the costs.

Costs are floats here. They only steer: the run values each order again.
"""

import math
from typing import NamedTuple

from onemachine.compiled.arrays import copy_into
from onemachine.compiled.chance import below
from onemachine.compiled.costs import closing_cost, cost_in_shop, late_cost
from onemachine.compiled.jit import compiled, inlined, tick, wide
from onemachine.compiled.shop import DUE, FLAG, LATE, LATEST, LENGTH, RATE, Shop
from onemachine.compiled.timing import NO_JOB, end_in_shop, real_end, setup_between
from onemachine.problem.numbers import Floats, Ints

# The columns of `Line.sums`: cost; time past deadlines; the growth of each for a unit of delay;
# the cost that has no such slope; and idle time.
COST, MISS, SLOPE, MISSING, STEPS, IDLE = range(6)
# The entries of `Line.state`. Each uphill move cools by the factor COOLING, and the target share of
# each try warms as much. GAIN and LOSS turn a shift in working time into one on the real clock,
# hopefully. The last four are the estimates for the pieces of a move.
TEMPERATURE, COOLING, PRICE, BEST_MISS, BEST_COST, GAIN, LOSS, PIECES = range(8)
STATE_SIZE = PIECES + 4

# The price of missing moves once in this many tries: up while a deadline is missed, else down.
PRICE_PERIOD, PRICE_RISE, PRICE_FALL = 256, 1.05, 0.98
LEAST_PRICE, MOST_PRICE = 1e-3, 1e30
# Blocks are up to 2^k jobs long, for k below this.
LENGTH_SCALES = 5


class Line(NamedTuple):
    """An order under change. Row k of `end` and `sums` describes its first k places.

    The jobs linked to j are ``linked[first[j]:first[j + 1]]``: its successors for j < n, and the
    predecessors of j − n from there on.
    """

    order: Ints
    place: Ints
    end: Ints
    sums: Floats
    best: Ints
    state: Floats
    first: Ints
    linked: Ints


@compiled
def refresh(shop: Shop, line: Line, since: int) -> None:
    """Bring the sums up to date from a place on, and keep the order if it is the best."""
    order, sums, n, state = line.order, line.sums, len(line.order), line.state
    before, time = order[since - 1] if since else NO_JOB, line.end[since]
    for k in range(since, n):
        job = order[k]
        setup = setup_between(shop, before, job)
        end = end_in_shop(shop, job, time + setup)
        real, due = real_end(shop, job, end), shop.job[job, DUE]
        cost, miss = cost_in_shop(shop, job, end), max(end - shop.job[job, LATEST], 0)
        steps = cost if len(shop.penalty) else late_cost(shop.job[job, FLAG], due, real)
        slope = late_cost(shop.job[job, LATE], due, real) + shop.job[job, RATE]
        sums[k + 1, COST] = sums[k, COST] + (cost + shop.setup_price * setup)
        sums[k + 1, MISS], sums[k + 1, MISSING] = (
            sums[k, MISS] + miss,
            sums[k, MISSING] + (miss > 0),
        )
        sums[k + 1, SLOPE], sums[k + 1, STEPS] = sums[k, SLOPE] + slope, sums[k, STEPS] + steps
        sums[k + 1, IDLE] = sums[k, IDLE] + (end - shop.job[job, LENGTH] - setup - time)
        line.place[job], line.end[k + 1], before, time = k, end, job, end
    total, missed = sums[n, COST] + closing_cost(shop, before, time), sums[n, MISS]
    if missed < state[BEST_MISS] or (missed == state[BEST_MISS] and total < state[BEST_COST]):
        state[BEST_MISS], state[BEST_COST] = missed, total
        copy_into(line.best, order)


@inlined
def _extra(shop: Shop, line: Line, k: int, setup: int, end: int) -> float:
    """Return what the job now at place k would cost more, with this setup and end."""
    job, sums = line.order[k], line.sums
    cost = cost_in_shop(shop, job, end) + shop.setup_price * setup
    miss = max(end - shop.job[job, LATEST], 0) - sums[k + 1, MISS] + sums[k, MISS]
    return float(cost - sums[k + 1, COST] + sums[k, COST] + line.state[PRICE] * miss)


@inlined
def _piece(piece: int, a: int, b: int, c: int, d: int, n: int) -> tuple[int, int]:
    """Exchanging [a, b) with [c, d) leaves these four ranges of places in a row."""
    return (c, d) if piece == 0 else (b, c) if piece == 1 else (a, b) if piece == 2 else (d, n)


@inlined
def _estimate(shop: Shop, line: Line, a: int, b: int, c: int, d: int) -> float:
    """Place the first job of each piece, and shift the others as far. It errs on the low side."""
    order, sums, state, n = line.order, line.sums, line.state, len(line.order)
    before, time, total = order[a - 1] if a else NO_JOB, line.end[a], 0.0
    for piece in range(4):
        low, high = _piece(piece, a, b, c, d, n)
        change = 0.0
        if low < high:
            setup = setup_between(shop, before, order[low])
            end = end_in_shop(shop, order[low], time + setup)
            change, shift, k = _extra(shop, line, low, setup, end), end - line.end[low + 1], low + 1
            slope, missing = (
                sums[high, SLOPE] - sums[k, SLOPE],
                sums[high, MISSING] - sums[k, MISSING],
            )
            if shift > 0:
                shift = max(shift - int(sums[high, IDLE] - sums[k, IDLE]), 0)
                change += shift * (slope * state[LOSS] + missing * state[PRICE])
            elif shift < 0:
                saved = shift * slope * state[GAIN] - sums[high, STEPS] + sums[k, STEPS]
                change += max(saved, sums[k, COST] - sums[high, COST])
                change += state[PRICE] * max(shift * missing, sums[k, MISS] - sums[high, MISS])
            before, time = order[high - 1], line.end[high] + shift
        state[PIECES + piece], total = change, total + change
    return total + shop.last_price * min(time - line.end[n], 0) * state[GAIN]


@inlined
def _change(shop: Shop, line: Line, a: int, b: int, c: int, d: int, spare: float) -> float:
    """Return what the move just estimated adds; infinity once that is `spare` more."""
    order, n = line.order, len(line.order)
    before, time, total = order[a - 1] if a else NO_JOB, line.end[a], 0.0
    for piece in range(4):
        low, high = _piece(piece, a, b, c, d, n)
        change = 0.0
        for k in range(low, high):
            setup = setup_between(shop, before, order[k])
            before, time = order[k], end_in_shop(shop, order[k], time + setup)
            change += _extra(shop, line, k, setup, time)
            if time == line.end[k + 1]:
                before, time = order[high - 1], line.end[high]
                break
        total, spare = total + change, spare - change + line.state[PIECES + piece]
        if spare < 0:
            return math.inf
    return total + closing_cost(shop, before, time) - closing_cost(shop, order[n - 1], line.end[n])


@inlined
def _is_linked(line: Line, offset: int, a: int, b: int, low: int, high: int) -> bool:
    """Whether a job at the places [a, b) is linked to one at [low, high)."""
    for k in range(a, b):
        job = offset + line.order[k]
        for arc in range(line.first[job], line.first[job + 1]):
            if low <= line.place[line.linked[arc]] < high:
                return True
    return False


@inlined
def _breaks_arcs(line: Line, a: int, b: int, c: int, d: int) -> bool:
    if not len(line.linked):
        return False
    ahead, behind = b < c or b - a <= d - c, b < c or b - a > d - c
    return (ahead and _is_linked(line, wide(0), a, b, b, d)) or (
        behind and _is_linked(line, len(line.order), c, d, a, c)
    )


@inlined
def _draw(shop: Shop, line: Line, scales: int, chance: Ints) -> tuple[int, int, int, int]:
    """Draw a block, and a place for it after a job from which its setup is short."""
    order, n = line.order, len(line.order)
    here, dice, reach = below(chance, n), below(chance, 1 << 12), 2 << below(chance, scales)
    stop = min(here + 1 + below(chance, 1 << below(chance, LENGTH_SCALES)), n)
    if dice & 3 == 0:  # The rest of a batch, or all of it.
        stop = here + 1
        while (
            stop < n
            and stop - here < reach
            and not setup_between(shop, order[stop - 1], order[stop])
        ):
            stop += 1
        while dice & 4 and here and stop - here < reach:
            if setup_between(shop, order[here - 1], order[here]):
                break
            here -= 1
    low, high, there, least = max(here - reach, 0), min(stop + reach, n), here, -1
    for _ in range(1 + (dice >> 3 & 3)):
        gap = low + below(chance, high - low + 1)
        if gap < here or gap > stop:
            setup = setup_between(shop, order[gap - 1] if gap else NO_JOB, order[here])
            if least < 0 or setup < least:
                there, least = gap, setup
    other = 0 if dice >> 5 & 3 else 1 + (dice >> 7 & 1) * (dice >> 8 & 3)
    if there <= here:
        return there, min(there + other, here) if other else here, here, stop
    if other:
        return here, stop, min(there, n - 1), min(there + other, n)
    return here, stop, stop, there


@inlined
def _exchange(line: Line, a: int, b: int, c: int, d: int) -> None:
    """Make a move. `place` serves as scratch, and is out of date from `a` on like the sums."""
    for k in range(a, d):
        line.place[line.order[k]] = k + (d - b if k < b else a - c if k >= c else d - c - b + a)
    for k in range(a, d):
        while line.place[line.order[k]] != k:
            job = line.order[k]
            line.order[k], line.order[line.place[job]] = line.order[line.place[job]], job


@compiled
def anneal(
    shop: Shop, line: Line, tries: int, uphill: float, goal: float, chance: Ints, meter: Ints
) -> int:
    """Try moves with this share of uphill ones. Return how many, once one meets `goal` and all
    deadlines."""
    n, state, scales = len(line.order), line.state, 1
    while 2 << scales < 2 * n:
        scales += 1
    warming = state[COOLING] ** (-uphill * PRICE_PERIOD)
    for done in range(tries):
        if done % PRICE_PERIOD == PRICE_PERIOD - 1:
            factor = PRICE_RISE if line.sums[n, MISS] else PRICE_FALL
            state[PRICE] = min(max(state[PRICE] * factor, LEAST_PRICE), MOST_PRICE)
            state[TEMPERATURE] = min(state[TEMPERATURE] * warming, MOST_PRICE)
            if tick(meter, 40 * PRICE_PERIOD):
                return done
        a, b, c, d = _draw(shop, line, scales, chance)
        if a >= b or b > c or c >= d:
            continue
        allowed = -state[TEMPERATURE] * math.log((below(chance, 1 << 30) + 1) / (1 << 30))
        estimate = _estimate(shop, line, a, b, c, d)
        if estimate > allowed or _breaks_arcs(line, a, b, c, d):
            continue
        change = _change(shop, line, a, b, c, d, allowed - estimate)
        if change <= allowed:
            _exchange(line, a, b, c, d)
            refresh(shop, line, a)
            if tick(meter, 2 * (n - a)):
                return done
            if change > 0:
                state[TEMPERATURE] *= state[COOLING]
            if state[BEST_MISS] == 0 and state[BEST_COST] <= goal:
                return done + 1
    return tries
