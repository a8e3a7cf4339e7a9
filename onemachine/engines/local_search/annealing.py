"""1|r_j, prec, deadlines, s_ij|Σ f_j by simulated annealing: the steps at one temperature.

The loss that a move may have is drawn first, so that its timing can stop as soon as it has lost.
Time past a deadline, and each move past a replan's limit, has a penalty that rises while the order
breaks that rule, and falls while it keeps it.
"""

import math
from typing import NamedTuple

import numpy as np

from onemachine.compiled.arrays import copy_into, count_below
from onemachine.compiled.jit import compiled, inlined, leaf, tick, unsigned, wide
from onemachine.compiled.rng import below
from onemachine.compiled.shop import Shop
from onemachine.engines.local_search.moves import RELINK, UNFILTERED, Neighbourhood, propose
from onemachine.engines.local_search.timed_order import (
    COST,
    FROM,
    MISS,
    PENALTY,
    SIZE,
    TimedOrder,
    follow,
    keep_move,
    keeps_precedences,
    rearrange,
    refresh,
    total_cost,
)
from onemachine.engines.local_search.tuning import TUNING
from onemachine.problem.moves import NEW
from onemachine.problem.numbers import Floats, Ints

# The entries of `Chain.state`. A replan keeps LEAST_KEPT jobs in their old order, and EXCESS counts
# those that it lacks. TRIED counts the moves drawn, and TOLERATED the worse ones that were made.
# The best order met has the least BEST_MISS, with EXCESS in it; then BEST_PEAK; then BEST_COST.
TEMPERATURE, LEAST_KEPT, EXCESS, EXCESS_PENALTY, TRIED, TOLERATED = range(6)
BEST_MISS, BEST_PEAK, BEST_COST, BEST_SIZE, STATE_SIZE = range(6, 11)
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
    """

    state: Floats
    best: Ints
    best_end: Ints
    piles: Ints
    maximum: bool


@leaf
def _excess(order: Ints, rank: Ints, chain: Chain) -> float:
    """Count the moves past the limit, by a longest subsequence that is in the old order."""
    length = wide(0)
    for job in order[: len(rank)]:
        if rank[job] != NEW:
            is_last = length == 0 or chain.piles[length - 1] < rank[job]
            pile = length if is_last else count_below(chain.piles[:length], rank[job])
            chain.piles[pile], length = rank[job], length + is_last
    return float(max(chain.state[LEAST_KEPT] - length, 0.0))


@leaf
def _keep_if_best(now: TimedOrder, chain: Chain, cost: float) -> None:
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
def _corrected(penalty: float, is_broken: bool) -> float:
    factor = TUNING.penalty_step if is_broken else 1 / TUNING.penalty_step
    return min(max(penalty * factor, LEAST_PENALTY), MOST_PENALTY)


@compiled
def anneal(
    shop: Shop,
    now: TimedOrder,
    hood: Neighbourhood,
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
    state[EXCESS] = _excess(now.order[: now.at[SIZE]], hood.rank, chain)
    _keep_if_best(now, chain, total_cost(shop, now))
    while effort > 0:
        if work >= TURN:
            if not state[BEST_MISS]:
                now.price[PENALTY] = _corrected(now.price[PENALTY], now.sums[n, MISS] > 0)
                state[EXCESS_PENALTY] = _corrected(state[EXCESS_PENALTY], state[EXCESS] > 0)
            effort = 0 if tick(meter, work) else effort - work
            move, work = hood.moves[below(rng, len(hood.moves))], 0
        work, state[TRIED] = work + MOVE_WORK * (1 + (move == RELINK)), state[TRIED] + 1
        if not propose(shop, now, hood, move, rng):
            continue
        allowed = state[TEMPERATURE] * THRESHOLDS[unsigned(below(rng, len(THRESHOLDS)))]
        allowed, loss = allowed + state[EXCESS_PENALTY] * state[EXCESS], -math.inf
        for exact in range(move == UNFILTERED, 2):
            if loss > allowed or (exact and len(now.linked) and not keeps_precedences(now)):
                loss = math.inf
                break
            loss, timed = follow(shop, now, exact == 1, allowed - loss)
            work += JOB_WORK * timed
        if loss > allowed:
            continue
        until, size = rearrange(now)
        if len(hood.rank):
            excess, work = _excess(now.order[:size], hood.rank, chain), work + JOB_WORK * size // 2
            if loss + state[EXCESS_PENALTY] * excess > allowed:
                copy_into(now.order[now.at[FROM] : until], now.scratch[now.at[FROM] : until])
                continue
            loss, state[EXCESS] = loss + state[EXCESS_PENALTY] * (excess - state[EXCESS]), excess
        until = keep_move(now, until, size)
        work += 2 * MOVE_WORK + JOB_WORK * refresh(shop, now, now.at[FROM], until)
        state[TOLERATED] += loss > 0.01 * min(state[TEMPERATURE], 1.0)
        if loss:
            _keep_if_best(now, chain, total_cost(shop, now))
