"""An order in a shop under change, with running sums from which a move's cost is estimated.

A move joins up to four pieces of the order anew. The first job of each piece is timed, and the
others are taken to shift as far, at the slope of their costs. That O(1) estimate rejects most
moves. The rest are timed job by job, for only as long as they can still win. Costs are floats here.
They only steer: the run values each order again.
"""

import math
from typing import NamedTuple

import numpy as np

from onemachine.compiled.costs import closing_cost, late_cost
from onemachine.compiled.jit import INFINITY, inlined, leaf, unsigned, wide
from onemachine.compiled.shop import (
    DUE,
    EARLY,
    FLAG,
    LATE,
    LATEST,
    LENGTH,
    RATE,
    REJECT,
    RELEASE,
    Shop,
)
from onemachine.compiled.timing import NO_JOB, after_lag, real_end
from onemachine.compiled.transition import transition
from onemachine.engines.local_search.tuning import TUNING
from onemachine.problem.numbers import Floats, Ints

# The columns of `TimedOrder.sums`: cost; time past deadlines; time spent on setups and lost before
# breaks; the growth of the first two for a unit of delay; the cost with no such slope; idle time.
COST, MISS, SETUP, SLOPE, MISSING, STEPS, IDLE, COLUMNS = range(8)
# The entries of `TimedOrder.price`: of a unit past a deadline; of a unit of setup or of makespan,
# which guides the search where costs are flat; and the real time that a unit of working time is
# taken to be worth in a job that ends earlier, or later.
PENALTY, GUIDE, GAIN, LOSS = range(4)
# The entries of `TimedOrder.at`: the number of jobs that run; the window of places to which
# exchanges keep; and for a move, its first place, and that of the job that it rejects, or NO_JOB.
SIZE, OPEN, CLOSE, FROM, DROPPED = range(5)
# The columns of `TimedOrder.pieces`. Unless HOLD is KEEP, it replaces the hold of the piece's first
# job, and of the others of its busy period.
LOW, HIGH, HOLD = range(3)
PIECES, KEEP = 4, INFINITY


class TimedOrder(NamedTuple):
    """The jobs that run come first in `order`, and then the rejected ones.

    Attributes
    ----------
    end, sums
        In row k, what holds after k places.
    hold
        Where waiting pays: the time before which each job does not start.
    pieces, estimates
        A move: the ranges of places that it runs from FROM on. The last ends the order. With each
        goes the estimate of the move up to its end.
    first, linked, lag
        The jobs linked to j are ``linked[first[j]:first[j + 1]]``: its successors for j < n, and
        the predecessors of j − n from there on.
    longest_lag
        After each job. It is empty if there are no lags.
    """

    order: Ints
    place: Ints
    hold: Ints
    end: Ints
    sums: Floats
    price: Floats
    at: Ints
    pieces: Ints
    estimates: Floats
    scratch: Ints
    first: Ints
    linked: Ints
    lag: Ints
    longest_lag: Ints
    waits: bool


def empty_order(shop: Shop, arcs: Ints, lags: Ints, waits: bool) -> TimedOrder:
    """Return the arrays for an order of the shop's jobs. `load` fills them."""
    n = len(shop.job)
    pairs = np.vstack((arcs, arcs[:, ::-1] + (n, 0)))
    by_job = np.argsort(pairs[:, 0], kind="stable")
    first = np.searchsorted(pairs[by_job, 0], np.arange(2 * n + 1))
    longest_lag = np.zeros(n, np.int64)
    np.maximum.at(longest_lag, arcs[:, 0], lags)
    order, place, hold, scratch = np.full((4, n), shop.start)
    return TimedOrder(
        *(order, place, hold, np.full(n + 1, shop.start), np.zeros((n + 1, COLUMNS))),
        *(np.ones(4), np.zeros(5, np.int64), np.zeros((PIECES, 3), np.int64), np.zeros(PIECES + 1)),
        *(scratch, first, pairs[by_job, 1], np.tile(lags, 2)[by_job]),
        *(longest_lag if lags.any() else longest_lag[:0], waits),
    )


def load(shop: Shop, now: TimedOrder, order: Ints, end: Ints | None = None) -> None:
    """Run these jobs and reject the others. Where waiting pays, they wait for their `end`.

    `refresh` then times them.
    """
    n = len(now.order)
    now.order[:] = np.append(order, np.flatnonzero(np.bincount(order, minlength=n) == 0))
    now.hold[:], now.at[:FROM] = shop.start, (len(order), 0, n)
    if end is not None and now.waits:
        now.hold[order] = end - shop.job[order, LENGTH]


@inlined
def _ripe(shop: Shop, now: TimedOrder, job: int, hold: int, moved: int) -> int:
    """Return when a job's lags have passed. From the place `moved` on, `scratch` has the ends."""
    if len(now.longest_lag):
        for link in range(now.first[len(now.order) + job], now.first[len(now.order) + job + 1]):
            if now.lag[link]:
                earlier = now.linked[link]
                place = now.place[earlier]
                end = now.scratch[earlier] if place >= moved else now.end[place + 1]
                hold = max(hold, after_lag(shop, earlier, end, now.lag[link]))
    return hold


@inlined
def _lost(jobs: Ints, job: int, ready: int, end: int) -> int:
    """Return the time that a job waits for a break to pass, since it cannot pause."""
    return int(end - jobs[job, LENGTH] - max(ready, jobs[job, RELEASE]))


@leaf
def refresh(shop: Shop, now: TimedOrder, since: int, until: int) -> int:
    """Time the order again, after a change to the places [since, until). Return the jobs timed."""
    order, sums, n = now.order, now.sums, len(now.order)
    before, time = order[since - 1] if since else NO_JOB, now.end[since]
    period = now.hold[before] if since else shop.start
    for k in range(unsigned(since), unsigned(n)):
        job = wide(unsigned(order[k]))
        now.place[job], is_settled = k, k >= until and not len(now.longest_lag)
        cost, miss, setup, slope, steps, idle = shop.job[job, REJECT], 0, 0, 0, 0, 0
        if k < now.at[SIZE]:
            ripe = _ripe(shop, now, job, shop.start, n)
            end, cost, miss, setup = transition(shop, before, time, job, max(ripe, now.hold[job]))
            if now.waits:  # The jobs of a busy period share the hold of its first.
                if end > transition(shop, before, time, job, ripe)[0]:
                    period = end - shop.job[job, LENGTH]
                now.hold[job] = period
            real, due = real_end(shop, job, end), shop.job[job, DUE]
            steps = cost if len(shop.penalty) else late_cost(shop.job[job, FLAG], due, real)
            slope = late_cost(shop.job[job, LATE], due, real) + shop.job[job, RATE]
            slope -= late_cost(shop.job[job, EARLY], real, due)
            idle = end - shop.job[job, LENGTH] - setup - time
            setup += _lost(shop.job, job, max(time + setup, ripe, now.hold[job]), end)
            before, time = job, end
        new = (
            sums[k, COST] + cost,
            sums[k, MISS] + miss,
            sums[k, SETUP] + setup,
            sums[k, SLOPE] + slope,
            sums[k, MISSING] + (miss > 0 and time > shop.job[job, LATEST]),
            sums[k, STEPS] + steps,
            sums[k, IDLE] + idle,
        )
        if is_settled and time == now.end[k + 1]:
            for column in range(COLUMNS):
                change = new[column] - sums[k + 1, column]
                for later in range(unsigned(k + 1), unsigned(n + 1 if change else 0)):
                    sums[later, column] += change
            return k - since + (n - k) // 8
        now.end[k + 1] = time
        for column in range(COLUMNS):
            sums[k + 1, column] = new[column]
    return n - since


@inlined
def total_cost(shop: Shop, now: TimedOrder) -> float:
    size = now.at[SIZE]
    closing = closing_cost(shop, now.order[size - 1], now.end[size]) if size else 0
    return float(now.sums[len(now.order), COST] + closing)


@inlined
def _between(sums: Floats, low: int, high: int, column: int) -> float:
    return float(sums[unsigned(high), column] - sums[unsigned(low), column])


@inlined
def _priced(sums: Floats, price: Floats, low: int, high: int) -> float:
    """Return what the places [low, high) cost now, with the prices."""
    missed, setup = _between(sums, low, high, MISS), _between(sums, low, high, SETUP)
    return _between(sums, low, high, COST) + price[PENALTY] * missed + price[GUIDE] * setup


@inlined
def priced_cost(shop: Shop, now: TimedOrder) -> float:
    rest = _priced(now.sums, now.price, 0, len(now.order)) - now.sums[len(now.order), COST]
    return float(total_cost(shop, now) + rest + now.price[GUIDE] * now.end[now.at[SIZE]])


@inlined
def _shifted(sums: Floats, price: Floats, low: int, high: int, shift: int) -> float:
    """Estimate, on the low side, what the places [low, high) cost more if they end that much later.

    Cost is convex in time but for breaks and steps, and a delay may be lost in idle time.
    """
    slope, missing = _between(sums, low, high, SLOPE), _between(sums, low, high, MISSING)
    if shift >= 0:
        delay = max(shift - _between(sums, low, high, IDLE), 0.0)
        return float(delay * (slope * price[LOSS] + missing * price[PENALTY]))
    saved = shift * slope * price[GAIN] - _between(sums, low, high, STEPS)
    missed = max(shift * missing, -_between(sums, low, high, MISS))
    return float(max(saved, -_between(sums, low, high, COST)) + price[PENALTY] * missed)


@inlined
def follow(shop: Shop, now: TimedOrder, exact: bool, spare: float) -> tuple[float, int]:
    """Return what the move adds to the priced cost, and the number of jobs timed.

    Unless it is `exact`, that is an estimate. If it is, it is infinite as soon as it seems to pass
    the estimate by `spare`.
    """
    order, sums, price, size, first = now.order, now.sums, now.price, now.at[SIZE], now.at[FROM]
    before, time = order[first - 1] if first else NO_JOB, now.end[first]
    total, timed, unsettled, moved = 0.0, 0, shop.start, first if exact else len(order)
    place = now.at[DROPPED]
    if place != NO_JOB:
        total = shop.job[order[place], REJECT] - _priced(sums, price, place, place + 1)
        total += price[GUIDE] * shop.job[order[place], LENGTH]
    for piece in range(PIECES):
        low, high, hold = now.pieces[piece, LOW], now.pieces[piece, HIGH], now.pieces[piece, HOLD]
        k, stop = low, high if exact or high - low <= TUNING.short_piece else low + 1
        while k < stop:
            job, k = wide(unsigned(order[unsigned(k)])), k + 1
            is_held = hold != KEEP and now.hold[job] == now.hold[order[low]]
            ripe = _ripe(shop, now, job, hold if is_held else now.hold[job], moved)
            end, cost, miss, setup = transition(shop, before, time, job, ripe)
            time, setup = end, setup + _lost(shop.job, job, max(time + setup, ripe), end)
            total, before = total + (cost + price[PENALTY] * miss + price[GUIDE] * setup), job
            shift = time - now.end[unsigned(k)]
            if len(now.longest_lag):
                now.scratch[job] = time
                if shift or piece < PIECES - 1:
                    unsettled = max(unsettled, max(time, now.end[k]) + now.longest_lag[job] + 1)
            if not shift and time >= unsettled:
                break
            if exact and (miss or k & 3 == 0):
                change = (
                    total - _priced(sums, price, low, k) + _shifted(sums, price, k, high, shift)
                )
                if change - now.estimates[piece] > spare:
                    return math.inf, timed + k - low
        if low < high:
            total, timed = total - _priced(sums, price, low, k), timed + k - low
            total -= price[GUIDE] * shop.job[before, LENGTH] if low >= size else 0.0
        if k < high:
            shift = time - now.end[unsigned(k)]
            total += _shifted(sums, price, k, high, shift)
            shift = max(shift - int(_between(sums, k, high, IDLE)), 0) if shift > 0 else shift
            before, time = order[high - 1], now.end[high] + shift
        if not exact:
            now.estimates[piece] = total
        elif total - now.estimates[piece] > spare:
            return math.inf, timed
    if shop.makespan_factor:
        total += closing_cost(shop, before, time) if before != NO_JOB else 0
        total -= total_cost(shop, now) - now.sums[len(order), COST]
    return total + price[GUIDE] * (time - now.end[size]), timed


@inlined
def _new_place(now: TimedOrder, job: int) -> int:
    """Return a job's place after the move, or n if it is then rejected."""
    place, at = now.place[job], now.at[FROM]
    if place < at:
        return int(place)
    for piece in range(PIECES):
        low, high = now.pieces[piece, LOW], now.pieces[piece, HIGH]
        if low <= place < high:
            return int(at + place - low)
        at += high - low
    return len(now.order)


@leaf
def keeps_precedences(now: TimedOrder) -> bool:
    """The longest piece need not be checked: it can only pass the jobs of other pieces."""
    n, pieces, longest = len(now.order), now.pieces, wide(0)
    for piece in range(PIECES - 1):
        if pieces[piece, HIGH] - pieces[piece, LOW] > pieces[longest, HIGH] - pieces[longest, LOW]:
            longest = piece
    for piece in range(PIECES):
        low, high = pieces[piece, LOW], pieces[piece, HIGH]
        if piece == PIECES - 1:  # Nor need the last, in whose turn the rejected job comes.
            low, high = max(now.at[DROPPED], 0), now.at[DROPPED] + 1
        elif piece == longest and low < now.at[SIZE]:
            continue
        for job in now.order[low:high]:
            place = _new_place(now, job)
            for link in range(now.first[job], now.first[job + 1]):
                if _new_place(now, now.linked[link]) < place:
                    return False
            for link in range(now.first[n + job], now.first[n + job + 1]):
                if place < n and _new_place(now, now.linked[link]) > place:
                    return False
    return True


@inlined
def loss_of(shop: Shop, now: TimedOrder, unfiltered: int, allowed: float) -> tuple[float, int]:
    """Return a move's loss, or any figure above what is `allowed`; and the number of jobs timed."""
    loss, timed = -math.inf, 0
    for exact in range(unfiltered, 2):
        if loss > allowed or (exact and len(now.linked) and not keeps_precedences(now)):
            return math.inf, timed
        loss, more = follow(shop, now, exact == 1, allowed - loss)
        timed += more
    return loss, timed


@inlined
def rearrange(now: TimedOrder) -> tuple[int, int]:
    """Make the move in `order`, and leave what it held in `scratch`.

    Return the end of the places that have changed, and the number of jobs that now run.
    """
    order, old, pieces, k, taken = now.order, now.scratch, now.pieces, now.at[FROM], wide(NO_JOB)
    for piece in range(PIECES - 1):
        is_taken = pieces[piece, HIGH] > pieces[piece, LOW] >= now.at[SIZE]
        taken = pieces[piece, LOW] if is_taken else taken
    trades = taken != NO_JOB or now.at[DROPPED] != NO_JOB
    until = len(order) if trades else pieces[PIECES - 1, LOW]
    for place in range(unsigned(k), unsigned(until)):
        old[place] = order[place]
    for piece in range(PIECES if trades else PIECES - 1):
        for place in range(unsigned(pieces[piece, LOW]), unsigned(pieces[piece, HIGH])):
            order[unsigned(k)], k = old[place], k + 1
    if not trades:
        return until, now.at[SIZE]
    size = k
    for place in range(now.at[FROM], len(order)):
        if place == now.at[DROPPED] or (place >= now.at[SIZE] and place != taken):
            order[k], k = old[place], k + 1
    return until, size


@inlined
def keep_move(now: TimedOrder, until: int, size: int) -> int:
    """Set the size and the holds after `rearrange`. Return the end of the places to `refresh`."""
    k, now.at[SIZE] = now.at[FROM], size
    for piece in range(PIECES if now.waits else 0):
        length, hold = now.pieces[piece, HIGH] - now.pieces[piece, LOW], now.pieces[piece, HOLD]
        if length and hold != KEEP:
            period = now.hold[now.order[k]]
            for place in range(k, k + length):
                if now.hold[now.order[place]] == period:
                    now.hold[now.order[place]], until = hold, max(until, place + 1)
        k += length
    return until
