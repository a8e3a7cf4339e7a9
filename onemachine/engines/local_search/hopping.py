"""Iterated descent, for jobs with setups of their own, where annealing seldom leaves its valley.

Each hop makes a random move or two, and descends again from the jobs that they touched
(Subramanian, Battarra and Potts 2014). The descent gives such a job a near successor, and rejects
most of those moves by their added setup alone (Subramanian and Farias 2017).
"""

from onemachine.compiled.arrays import copy_into, full
from onemachine.compiled.jit import compiled, inlined, tick, wide
from onemachine.compiled.rng import below
from onemachine.compiled.shop import Shop
from onemachine.compiled.timing import NO_JOB
from onemachine.engines.local_search import annealing, timed_order
from onemachine.engines.local_search.annealing import JOB_WORK, MOVE_WORK, TEMPERATURE, threshold
from onemachine.engines.local_search.moves import Neighbourhood, exchange, link, relinked
from onemachine.engines.local_search.timed_order import FROM, LOW, MISS, PENALTY, SIZE, TimedOrder
from onemachine.engines.local_search.tuning import TUNING
from onemachine.problem.numbers import Ints


@inlined
def _kick(now: TimedOrder, around: int, rng: Ints) -> bool:
    """Draw an exchange of two short blocks near a place."""
    span, size = 4 << below(rng, 5), now.at[SIZE]
    a = min(max(around - below(rng, span), 0), size - 2)
    b = min(a + 1 + below(rng, 1 << below(rng, 4)), size - 1)
    c = min(b + below(rng, span), size - 1)
    is_move = exchange(now, a, b, c, min(c + 1 + below(rng, 1 << below(rng, 4)), size))
    return is_move and timed_order.keeps_precedences(now)


@inlined
def _gain(
    shop: Shop, now: TimedOrder, hood: Neighbourhood, i: int, most: float
) -> tuple[bool, int]:
    """Seek a move that gains, at the gap i, and adds at most so much setup. Count the work."""
    order, links, work = now.order[: now.at[SIZE]], hood.links, 0
    for near in hood.near[order[i - 1] if i else NO_JOB]:
        j = now.place[near]
        if j == i or j >= len(order):
            continue
        room = most + link(order, links, i, i) + link(order, links, j, j) - link(order, links, i, j)
        gaps = (i - j) % (len(order) + 1) * (room >= 0)
        # The third gap lies on the way from j round to i. At i itself, two jobs are swapped.
        for step in range(j + 1, j + 1 + gaps):
            k = step - len(order) - 1 if step > len(order) else step
            added = link(order, links, j, k) + link(order, links, k, i) - link(order, links, k, k)
            if k != i and added > room:
                continue
            a, b, c, d = (i, i + 1, j, j + 1) if k == i else relinked(i, j, k)
            if exchange(now, a, b, c, d):
                loss, timed = timed_order.loss_of(shop, now, wide(0), -0.5)
                work += MOVE_WORK // 2 + JOB_WORK * timed
                if loss <= -0.5:
                    return True, work
        work += 3 * gaps + 10
    return False, work


@compiled
def hop(
    shop: Shop,
    now: TimedOrder,
    hood: Neighbourhood,
    chain: annealing.Chain,
    effort: int,
    rng: Ints,
    meter: Ints,
) -> None:
    """Hop from an order that has been timed, for this much work on the meter."""
    n, size, state = len(now.order), now.at[SIZE], chain.state
    kept, is_active = now.order.copy(), full(n, 0)
    while effort > 0:
        before, work = timed_order.priced_cost(shop, now), 0
        kicks, gap, unseen = 1 + below(rng, 2), below(rng, size), size + 1
        while unseen and work < effort:
            is_move, work = False, work + 2
            if kicks:
                is_move, kicks = _kick(now, gap, rng), kicks - 1
            else:
                gap, unseen = gap + 1 if gap < size else 0, unseen - 1
                job = now.order[max(gap - 1, 0)]
                if is_active[job]:
                    is_active[job] = gap == 0
                    is_move, spent = _gain(shop, now, hood, gap, TUNING.hop_setup * threshold(rng))
                    work += spent
            if is_move:
                for cut in now.pieces[:, LOW]:
                    is_active[now.order[max(cut - 1, 0)]] = 1
                    is_active[now.order[min(cut, n - 1)]] = 1
                until = timed_order.keep_move(now, *timed_order.rearrange(now))
                timed, unseen = timed_order.refresh(shop, now, now.at[FROM], until), size + 1
                work += 2 * MOVE_WORK + JOB_WORK * timed
        annealing.keep_if_best(now, chain, timed_order.total_cost(shop, now))
        loss, is_late = timed_order.priced_cost(shop, now) - before, now.sums[n, MISS] > 0
        is_kept = loss <= state[TEMPERATURE] * threshold(rng)
        if loss > 0.5:
            state[TEMPERATURE] *= 1 + 0.1 * (TUNING.kept_hops - is_kept)
        if is_kept:
            copy_into(kept, now.order)
        else:
            copy_into(now.order, kept)
            work += JOB_WORK * timed_order.refresh(shop, now, wide(0), n)
        now.price[PENALTY] = annealing.corrected(now.price[PENALTY], is_late)
        effort = 0 if tick(meter, work) else effort - work
