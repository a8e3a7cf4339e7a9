"""1|r_j, prec, deadlines, s_ij|Σ f_j by simulated annealing: the steps at one temperature.

The loss that a move may have is drawn first, so that its timing can stop as soon as it has lost.
Time past a deadline, and the excess over any limits, has a penalty that rises while the order
breaks that rule, and falls while it keeps it. Only a move that passes on cost is held against the
limits. While they hold, ever more moves are made between two checks, and undone if one fails.
"""

import math
from typing import NamedTuple

import numpy as np

from onemachine.compiled.arrays import copy_into
from onemachine.compiled.jit import compiled, inlined, leaf, tick, unsigned, wide
from onemachine.compiled.rng import below
from onemachine.compiled.shop import Shop
from onemachine.engines.local_search.limits import Limits, excess_of, moves_past
from onemachine.engines.local_search.moves import RELINK, UNFILTERED, Neighbourhood, propose
from onemachine.engines.local_search.timed_order import (
    COST,
    FROM,
    MISS,
    PENALTY,
    SIZE,
    TimedOrder,
    keep_move,
    loss_of,
    rearrange,
    refresh,
    total_cost,
)
from onemachine.engines.local_search.tuning import TUNING
from onemachine.problem.numbers import Floats, Ints

# The entries of `Chain.state`. A replan keeps LEAST_KEPT jobs in their old order. STRIDE moves go
# unchecked by limits. TRIED counts the moves drawn, and TOLERATED the worse ones that were made.
# The best order met has the least BEST_MISS, with EXCESS in it; then BEST_PEAK; then BEST_COST.
TEMPERATURE, LEAST_KEPT, EXCESS, EXCESS_PENALTY, STRIDE, TRIED, TOLERATED = range(7)
BEST_MISS, BEST_PEAK, BEST_COST, BEST_SIZE, STATE_SIZE = range(7, 12)
# The work on the meter of drawing and estimating a move, and of timing a job.
MOVE_WORK, JOB_WORK = 75, 18
# Each sort of move has this much work in its turn.
TURN = 8000
LEAST_PENALTY, MOST_PENALTY = 1e-3, 1e30
# The quantiles of the exponential distribution.
THRESHOLDS = -np.log((np.arange(1024) + 0.5) / 1024)


class Chain(NamedTuple):
    """The state of annealing, and the best order met with its ends by place.

    Under a `maximum`, an order's peak is the largest cost of one job. Otherwise it is 0.
    `checked` has the order, the holds and the size as they were at the last check of the limits.
    """

    state: Floats
    best: Ints
    best_end: Ints
    piles: Ints
    checked: Ints
    maximum: bool


@leaf
def keep_if_best(now: TimedOrder, chain: Chain, cost: float) -> None:
    state, peak = chain.state, 0.0
    missed = now.sums[len(now.order), MISS] + state[EXCESS]
    for k in range(unsigned(now.at[SIZE] if chain.maximum and missed <= state[BEST_MISS] else 0)):
        peak = max(peak, now.sums[k + 1, COST] - now.sums[k, COST])
        if peak > state[BEST_PEAK] and missed == state[BEST_MISS]:
            return
    if (missed, peak, cost) < (state[BEST_MISS], state[BEST_PEAK], state[BEST_COST]):
        state[BEST_MISS], state[BEST_PEAK], state[BEST_COST] = missed, peak, cost
        state[BEST_SIZE] = now.at[SIZE]
        copy_into(chain.best, now.order)
        copy_into(chain.best_end, now.end[1:])


@inlined
def threshold(rng: Ints) -> float:
    return float(THRESHOLDS[unsigned(below(rng, len(THRESHOLDS)))])


@inlined
def corrected(penalty: float, is_broken: bool) -> float:
    factor = TUNING.penalty_step if is_broken else 1 / TUNING.penalty_step
    return min(max(penalty * factor, LEAST_PENALTY), MOST_PENALTY)


@leaf
def _passes(now: TimedOrder, rank: Ints, limits: Limits, chain: Chain, spare: float) -> bool:
    """Check the limits. If their penalty is above `spare`, go back to the order last checked."""
    state, checked = chain.state, chain.checked
    excess = moves_past(now.order[: now.at[SIZE]], rank, state[LEAST_KEPT], chain.piles)
    excess += excess_of(now, limits)
    if state[EXCESS_PENALTY] * excess > spare:
        copy_into(now.order, checked[0])
        copy_into(now.hold, checked[1])
        now.at[SIZE], state[STRIDE] = checked[2, 0], state[STRIDE] // 2
        return False
    copy_into(checked[0], now.order)
    copy_into(checked[1], now.hold)
    checked[2, 0], state[EXCESS] = now.at[SIZE], excess
    state[STRIDE] = 0 if excess or len(rank) else state[STRIDE] + TUNING.stride_step
    return True


@compiled
def anneal(
    shop: Shop,
    now: TimedOrder,
    hood: Neighbourhood,
    limits: Limits,
    chain: Chain,
    effort: int,
    rng: Ints,
    meter: Ints,
) -> None:
    """Time the order afresh, and try moves for this much work on the meter.

    It is one function, since Numba compiles a callee's code again in each caller.
    """
    state, n, move, work = chain.state, len(now.order), wide(0), wide(TURN)
    refresh(shop, now, wide(0), n)
    if limits.work:
        _passes(now, hood.rank, limits, chain, math.inf)
    keep_if_best(now, chain, total_cost(shop, now))
    unchecked, changed = 0, n
    while effort > 0 and not math.isnan(state[EXCESS]):
        if work >= TURN:
            if not state[BEST_MISS]:
                now.price[PENALTY] = corrected(now.price[PENALTY], now.sums[n, MISS] > 0)
            state[EXCESS_PENALTY] = corrected(state[EXCESS_PENALTY], state[EXCESS] > 0)
            effort = 0 if tick(meter, work) else effort - work
            move, work = hood.moves[below(rng, len(hood.moves))], 0
        work, state[TRIED] = work + MOVE_WORK * (1 + (move == RELINK)), state[TRIED] + 1
        if not propose(shop, now, hood, move, rng):
            continue
        allowed = state[TEMPERATURE] * threshold(rng)
        allowed += state[EXCESS_PENALTY] * state[EXCESS]
        loss, timed = loss_of(shop, now, wide(move == UNFILTERED), allowed)
        work += JOB_WORK * timed
        if loss > allowed:
            continue
        until, size = rearrange(now)
        if len(hood.rank):
            work += JOB_WORK * size // 2
            excess = moves_past(now.order[:size], hood.rank, state[LEAST_KEPT], chain.piles)
            if loss + state[EXCESS_PENALTY] * excess > allowed:
                copy_into(now.order[now.at[FROM] : until], now.scratch[now.at[FROM] : until])
                continue
        until = keep_move(now, until, size)
        work += 2 * MOVE_WORK + JOB_WORK * refresh(shop, now, now.at[FROM], until)
        if limits.work:
            unchecked, changed = unchecked + 1, min(changed, now.at[FROM])
            if unchecked > state[STRIDE]:
                before, since, work = state[EXCESS], changed, work + limits.work
                unchecked, changed = 0, n
                if not _passes(now, hood.rank, limits, chain, allowed - loss):
                    work += JOB_WORK * refresh(shop, now, since, n)
                    continue
                loss += state[EXCESS_PENALTY] * (state[EXCESS] - before)
        state[TOLERATED] += loss > 0.01 * min(state[TEMPERATURE], 1.0)
        if (loss or limits.work) and not unchecked:
            keep_if_best(now, chain, total_cost(shop, now))
    if unchecked:
        _passes(now, hood.rank, limits, chain, 0.0)
        refresh(shop, now, changed, n)
        keep_if_best(now, chain, total_cost(shop, now))
