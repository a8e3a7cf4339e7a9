"""The moves of a shop's local search. Each draws a change, and writes it as pieces of the order.

To add one, write its function, give it a line in `propose`, and say in `SUPPORTS` which shops it
serves. Timing, precedences and acceptance are the same for all.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from onemachine.compiled.jit import INFINITY, inlined, unsigned, wide
from onemachine.compiled.rng import below
from onemachine.compiled.shop import DUE, LATEST, LENGTH, REJECT, RELEASE, Shop
from onemachine.compiled.timing import NO_JOB, real_end
from onemachine.engines.local_search.timed_order import (
    CLOSE,
    DROPPED,
    FROM,
    HIGH,
    HOLD,
    KEEP,
    LOW,
    OPEN,
    PIECES,
    SIZE,
    TimedOrder,
)
from onemachine.engines.local_search.tuning import TUNING
from onemachine.problem.fields import MUST_RUN
from onemachine.problem.numbers import Floats, Ints

SHIFT, SWAP, TO_DUE_DATE, JOIN, BATCH, RELINK, PACK, TRADE, WAIT, RETURN, UNFILTERED = range(11)
REACHES = np.array(TUNING.reaches)
# Two ranges of places, [a, b) and [c, d), that are to be exchanged.
Blocks = tuple[int, int, int, int]


class Traits(NamedTuple):
    """What a problem has. Setups that depend on the order are shared by `families`, or `own`."""

    due_dates: bool
    families: bool
    own_setups: bool
    unpausable: float  # The share of such jobs.
    rejection: bool
    waits: bool
    lags: bool
    old_order: bool


# The turns that each sort of move gets in a problem: none if it does not support that.
SUPPORTS: dict[int, Callable[[Traits], int]] = {
    SHIFT: lambda has: 1,
    SWAP: lambda has: 1,
    TO_DUE_DATE: lambda has: has.due_dates,
    JOIN: lambda has: has.families,
    BATCH: lambda has: has.families,
    RELINK: lambda has: 3 * has.own_setups,
    PACK: lambda has: math.ceil(3 * has.unpausable),
    TRADE: lambda has: 3 * has.rejection,
    WAIT: lambda has: has.waits,
    RETURN: lambda has: has.old_order,
    # A shift or swap that no estimate filters, since estimates know nothing of waits and lags.
    UNFILTERED: lambda has: has.waits or has.lags,
}


class Neighbourhood(NamedTuple):
    """The `moves` that a problem supports, and what they know of its jobs.

    Attributes
    ----------
    kind
        Jobs of one kind have the same setups. A run of them is a batch.
    links, near
        The setup and changeover cost between each two jobs, as one figure; and each job's nearest
        successors by that. The last row is for the machine's start, and the last column its end.
    rank, by_rank
        Each job's place in a replan's old order, or NEW; and that order.
    """

    moves: Ints
    kind: Ints
    near: Ints
    links: Floats
    rank: Ints
    by_rank: Ints


@inlined
def _pieces(now: TimedOrder, first: int, ranges: tuple[int, ...], dropped: int) -> None:
    """Write a move: from the place `first` on, three ranges, and then the rest from the last."""
    now.at[FROM], now.at[DROPPED] = first, dropped
    for piece in range(PIECES):
        now.pieces[piece, LOW], now.pieces[piece, HOLD] = ranges[2 * piece], KEEP
        now.pieces[piece, HIGH] = ranges[2 * piece + 1] if piece < PIECES - 1 else now.at[SIZE]


@inlined
def _close(at: Ints) -> int:
    return int(min(at[CLOSE], at[SIZE]))


@inlined
def exchange(now: TimedOrder, a: int, b: int, c: int, d: int) -> bool:
    """Exchange the places [a, b) and [c, d), in either order. One range may be empty."""
    if (c, d) < (a, b):
        a, b, c, d = c, d, a, b
    if (
        not now.at[OPEN] <= a <= b <= c <= d <= _close(now.at)
        or int(a < b) + int(b < c) + int(c < d) < 2
    ):
        return False
    if c == d:  # Then the jobs between the two come forward.
        c = b
    _pieces(now, a, (c, d, b, c, a, b, d), wide(NO_JOB))
    if now.waits:  # The jobs that come forward join the busy period there.
        now.pieces[0, HOLD] = now.hold[now.order[a]]
    return True


@inlined
def _distance(rng: Ints, most: int) -> int:
    """Return a number below `most`, of any order of magnitude. Small ones come more often."""
    return below(rng, min(REACHES[unsigned(below(rng, len(REACHES)))], most))


@inlined
def _gap_near(at: Ints, low: int, high: int, rng: Ints) -> int:
    """Return a gap before `low` or after `high`. It may lie off either end."""
    distance = 1 + _distance(rng, _close(at) - at[OPEN])
    return low - distance if below(rng, 2) else high + distance


@inlined
def _length(rng: Ints) -> int:
    return 1 + (below(rng, 1 + below(rng, TUNING.longest_block)) if below(rng, 2) else 0)


@inlined
def _batch_edge(order: Ints, kind: Ints, here: int, step: int) -> int:
    """Return the gap at which the batch of a place begins (step −1) or ends (step 1)."""
    own = kind[unsigned(order[unsigned(here)])]
    while 0 <= here + step < len(order) and kind[unsigned(order[unsigned(here + step)])] == own:
        here += step
    return here + (step > 0)


@inlined
def _gap_on_time(shop: Shop, now: TimedOrder, job: int, rng: Ints) -> int:
    """Return a gap in which a job would be ready and on time, or soon after one."""
    low, high = wide(0), now.at[SIZE]
    while low < high:
        middle = (low + high) // 2
        free = now.end[middle + 1]
        end = free + shop.job[job, LENGTH]
        fits = end <= shop.job[job, LATEST] and real_end(shop, job, end) <= shop.job[job, DUE]
        low, high = (middle + 1, high) if fits or free < shop.job[job, RELEASE] else (low, middle)
    if below(rng, 4):
        return low - _distance(rng, low + 1)
    return low + _distance(rng, now.at[SIZE] - low + 1)


@inlined
def _of_kind(order: Ints, kind: Ints, here: int, there: int, rng: Ints) -> int:
    """Return a place near `there` with a job of the same kind as `here`, if one is near."""
    own, step = kind[order[here]], 2 * below(rng, 2) - 1
    for _ in range(2 * TUNING.longest_block):
        if not 0 <= there < len(order) or kind[unsigned(order[unsigned(there)])] == own:
            break
        there += step
    return there


@inlined
def _join(order: Ints, kind: Ints, here: int, there: int, rng: Ints) -> Blocks:
    """Put a job beside another of its kind, or swap the two."""
    there, way = _of_kind(order, kind, here, there, rng), below(rng, 4)
    return here, here + 1, there + (way == 0), there + (way < 3)


@inlined
def _batch(order: Ints, kind: Ints, at: Ints, here: int, rng: Ints) -> Blocks:
    """Move a batch, or its head or tail: to its own kind, between two batches, or in exchange."""
    part, way = below(rng, 4), below(rng, 4)
    a = here if part == 0 else _batch_edge(order, kind, here, wide(-1))
    b = here + 1 if part == 1 else _batch_edge(order, kind, here, wide(1))
    there = _gap_near(at, a, b - 1, rng)
    there = _of_kind(order, kind, here, there, rng) if way == 0 else there
    if not 0 <= there < len(order):
        return a, b, there, there
    c = _batch_edge(order, kind, there, wide(-1) if way == 3 else 2 * below(rng, 2) - 1)
    return a, b, c, _batch_edge(order, kind, there, wide(1)) if way == 3 else c


@inlined
def link(order: Ints, links: Floats, before: int, after: int) -> float:
    """Return the link from the job before one gap to the job after another."""
    row = order[unsigned(before - 1)] if before else len(links) - 1
    column = order[unsigned(after)] if after < len(order) else len(links) - 1
    return float(links[unsigned(row), unsigned(column)])


@inlined
def _relink(order: Ints, place: Ints, near: Ints, links: Floats, i: int, rng: Ints) -> Blocks:
    """Exchange two adjacent blocks of any length, so that short setups arise.

    The job before the gap i gets a near successor, from the gap j. The third gap k is the best of
    some that lie beside those two.
    """
    nearness = below(rng, 1 + below(rng, near.shape[1]))
    j, way = place[near[order[i - 1] if i else NO_JOB, nearness]], below(rng, 4)
    if j == i or j >= len(order):
        return i, i, i, i
    k, least, step = i, math.inf, 1 if way & 1 else -1
    gap = j if way & 1 else i
    if way > 1:  # Or the scan begins anywhere.
        gap = below(rng, len(order) + 1)
    for _ in range(1 + below(rng, TUNING.longest_block + 4)):
        gap += step
        if gap in (i, j) or not 0 <= gap <= len(order):
            break
        added = link(order, links, j, gap) + link(order, links, gap, i)
        added -= link(order, links, gap, gap)
        k, least = gap if added < least else k, min(added, least)
    return relinked(i, j, k)


@inlined
def relinked(i: int, j: int, k: int) -> Blocks:
    """Return the exchange that links the gap i to j, j to k, and k to i; or else an empty one."""
    a, b, d = (i, j, k) if i < min(j, k) else (j, k, i) if j < k else (k, i, j)
    return (a, b, b, d) if b < d else (a, a, a, a)


@inlined
def _pack(job: Ints, order: Ints, here: int, near: int) -> Blocks:
    """Swap a job with one of like length, which least upsets the packing between breaks."""
    best, least, length = near, wide(INFINITY), job[order[here], LENGTH]
    for there in range(max(near - TUNING.packing_reach, 0), near + TUNING.packing_reach + 1):
        if there < len(order) and there != here:
            difference = abs(job[order[there], LENGTH] - length)
            best, least = (there, difference) if difference < least else (best, least)
    return here, here + 1, best, best + 1


@inlined
def _return(place: Ints, rank: int, by_rank: Ints, here: int, rng: Ints) -> Blocks:
    """Put a job back beside one that was near it in the old order."""
    step = (1 + _distance(rng, TUNING.longest_block)) * (2 * below(rng, 2) - 1)
    gap = place[by_rank[rank + step]] + (step < 0) if 0 <= rank + step < len(by_rank) else here
    return here, here + 1, gap, gap


@inlined
def _trade(shop: Shop, now: TimedOrder, rng: Ints) -> bool:
    """Reject a job; or take a rejected one, mostly in place of one nearby."""
    n, size, way = len(now.order), now.at[SIZE], below(rng, 8)
    if size == n or (size and way == 0):
        here = below(rng, size)
        _pieces(now, here, (here, here, here, here, here, here, here + 1), here)
        is_optional = shop.job[now.order[here], REJECT] != MUST_RUN
        return bool(is_optional and now.at[OPEN] <= here < now.at[CLOSE])
    new = size + below(rng, n - size)
    job = now.order[new]
    gap = _gap_on_time(shop, now, job, rng)
    here = _gap_near(now.at, gap, gap - 1, rng)
    if way < 3 or not 0 <= here < size or shop.job[now.order[here], REJECT] == MUST_RUN:
        _pieces(now, gap, (gap, gap, new, new + 1, gap, gap, gap), wide(NO_JOB))
    elif here < gap:
        _pieces(now, here, (here + 1, gap, new, new + 1, gap, gap, gap), here)
    else:
        _pieces(now, gap, (gap, gap, new, new + 1, gap, here, here + 1), here)
    if now.waits:
        now.pieces[1, HOLD] = _start_on_time(shop, now, job, gap) if way & 1 else shop.start
    return bool(now.at[OPEN] <= gap <= now.at[CLOSE])


@inlined
def _start_on_time(shop: Shop, now: TimedOrder, job: int, gap: int) -> int:
    """Return about the start at which a job near this gap would end at its due date."""
    lost = real_end(shop, job, now.end[gap]) - now.end[gap]
    end = min(shop.job[job, DUE] - lost, shop.job[job, LATEST])
    return int(max(end - shop.job[job, LENGTH], shop.start))


@inlined
def _wait(shop: Shop, now: TimedOrder, here: int, rng: Ints) -> bool:
    """Let a busy period, or its jobs from here on, begin earlier or later."""
    job, way = now.order[here], below(rng, 4)
    start = now.end[here + 1] - shop.job[job, LENGTH]
    change = _start_on_time(shop, now, job, here + 1) - start
    if way & 1:
        reach = (now.end[now.at[SIZE]] - shop.start) // now.at[SIZE] + 1
        change = (2 * below(rng, 2) - 1) * (1 + (reach * _distance(rng, 1 << 12) >> 4))
    while way & 2 and here and now.hold[now.order[here - 1]] == now.hold[job]:
        here -= 1
    job = now.order[here]
    end = min(now.end[here + 1] + change, shop.job[job, LATEST])
    _pieces(now, here, (here, here, here, here, here, here, here), wide(NO_JOB))
    now.pieces[PIECES - 1, HOLD] = max(end - shop.job[job, LENGTH], shop.start)
    return bool(change)


@inlined
def propose(shop: Shop, now: TimedOrder, hood: Neighbourhood, move: int, rng: Ints) -> bool:
    """Draw a move of this sort, and write it into `now.pieces`. Return whether there is one."""
    if move == TRADE:
        return _trade(shop, now, rng)
    if _close(now.at) <= now.at[OPEN]:
        return False
    order = now.order[: now.at[SIZE]]
    here = now.at[OPEN] + below(rng, _close(now.at) - now.at[OPEN])
    if move == WAIT:
        return _wait(shop, now, here, rng)
    if move == UNFILTERED:
        move = below(rng, 2) * SWAP
    if move == SHIFT:
        stop = here + _length(rng)
        gap = _gap_near(now.at, here, stop, rng)
        a, b, c, d = here, stop, gap, gap
    elif move == SWAP:
        there, is_single = _gap_near(now.at, here, here, rng), below(rng, 4)
        a, b = here, here + (1 if is_single else _length(rng))
        c, d = there, there + (1 if is_single else _length(rng))
    elif move == TO_DUE_DATE:
        gap = _gap_on_time(shop, now, now.order[here], rng)
        a, b, c, d = here, here + 1, gap, gap + below(rng, 2)
    elif move == JOIN:
        a, b, c, d = _join(order, hood.kind, here, _gap_near(now.at, here, here, rng), rng)
    elif move == BATCH:
        a, b, c, d = _batch(order, hood.kind, now.at, here, rng)
    elif move == RELINK:
        a, b, c, d = _relink(order, now.place, hood.near, hood.links, here, rng)
    elif move == PACK:
        a, b, c, d = _pack(shop.job, order, here, _gap_near(now.at, here, here, rng))
    else:
        a, b, c, d = _return(now.place, hood.rank[order[here]], hood.by_rank, here, rng)
    return exchange(now, a, b, c, d)
