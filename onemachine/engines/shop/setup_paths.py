"""A relaxation of 1|r_j, s_ij|Σ f_j: a shortest path through time and kinds of setup.

A path may wait, and repeat or skip jobs, though not run one twice in a row. Each use of a job
subtracts its multiplier (Tanaka and Araki 2013). With K kinds of job, a pass takes O((n + K²)T).

Costs are whole numbers held in floats, below 2^53, so that sums are exact and the loop over times
can use vector instructions.
"""

from typing import NamedTuple

import numpy as np

from onemachine.compiled.arrays import empty
from onemachine.compiled.costs import cost_in_shop
from onemachine.compiled.jit import INFINITY, compiled, flag, inlined, tick, unsigned, wide
from onemachine.compiled.shop import LATEST, LENGTH, Shop
from onemachine.compiled.timing import NO_JOB, end_in_shop
from onemachine.problem.numbers import Floats, Ints

# The columns of `SetupGrid.job`: its index in the shop, its kind, its length on the grid with its
# least setup folded in, that setup in working time, its last time to start, and its length rounded
# up to whole blocks.
MEMBER, KIND, STEPS, FOLDED, CLOSES, SPAN = range(6)
# The planes of `CostToGo.start`: the two cheapest ways on by different jobs, and the first's job.
BEST, SECOND, JOB = range(3)
# The planes of `SetupGrid.turn_price`.
ENTRY, EXIT = range(2)
# Three rows of this fixed length hold a block, so that the compiler knows them to be apart.
LONGEST_BLOCK = 32
# The work on the meter of filling in the cost of a job at a time.
CELL_WORK = 8


class SetupGrid(NamedTuple):
    """The jobs on a grid. Time t of the grid is the working time ``origin + t * step``.

    Attributes
    ----------
    job, first
        The jobs by kind, and where each kind's begin.
    block_cost, pattern_of, patterns
        What it costs that a job's folded setup begins at a time: the least in that time's block,
        plus an entry of a row of `patterns`. Most blocks share a few rows, which stay in the cache.
    stop
        What it costs that the path ends at each time.
    gap, gap_cost
        The steps and the cost of the rest of the setup, by kinds. The last row is for the start.
    job_price, turn_price
        What the multipliers add, by bucket: to starting a job; and to turning from one kind to
        another, at the time when the setup ends (ENTRY) and when it begins (EXIT).
    block, bucket
        Numbers of times. A block is no longer than any job, and a bucket is made of blocks.
    """

    job: Ints
    first: Ints
    block_cost: Floats
    pattern_of: Ints
    patterns: Floats
    stop: Floats
    gap: Ints
    gap_cost: Floats
    job_price: Floats
    turn_price: Floats
    origin: int
    step: int
    block: int
    bucket: int


class CostToGo(NamedTuple):
    """The least cost from each kind and time on: starting a job of that kind, or leaving it.

    Vector loops add `zero` to what they store. The compiler would otherwise store only the entries
    that change, which some processors do several times as slowly.
    """

    start: Floats
    leave: Floats
    scratch: Floats
    zero: float = 0.0


@compiled
def tabulate(shop: Shop, grid: SetupGrid, most: int, unit: int, scale: int, meter: Ints) -> int:
    """Fill in the costs; those above `most` are infinite. Return the number of patterns."""
    patterns, count = grid.patterns, 0
    for k in range(len(grid.job)):
        job, folded, usual = grid.job[k, MEMBER], grid.job[k, FOLDED], wide(0)
        for block in range(0 if tick(meter, CELL_WORK * len(grid.stop)) else len(grid.block_cost)):
            least, is_usual, is_last = np.inf, count > 0, count > 0
            for i in range(grid.block):
                t, patterns[count, i] = block * grid.block + i, np.inf
                time = grid.origin + t * grid.step
                if t < len(grid.stop) - grid.job[k, STEPS]:
                    end = end_in_shop(shop, job, max(time + folded, shop.start))
                    in_step = end - shop.job[job, LENGTH] - folded < time + grid.step
                    if in_step and end <= shop.job[job, LATEST]:
                        cost = cost_in_shop(shop, job, end) + shop.setup_factor * folded
                        if cost <= most:
                            patterns[count, i] = (cost if unit == 1 else cost // unit) * scale
                            least, grid.job[k, CLOSES] = min(least, patterns[count, i]), t
            for i in range(grid.block if least < np.inf else 0):
                patterns[count, i] -= least
                is_usual = is_usual and patterns[count, i] == patterns[usual, i]
                is_last = is_last and patterns[count, i] == patterns[count - 1, i]
            usual = count - 1 if is_last and not is_usual else usual
            grid.block_cost[block, k] = least
            grid.pattern_of[block, k] = usual if is_usual or is_last else count
            count += not (is_usual or is_last)
    return count


@inlined
def cost_from(grid: SetupGrid, k: int, t: int) -> float:
    """Return what job k costs if it starts at t."""
    if t > grid.job[k, CLOSES]:
        return np.inf
    block, i = divmod(t, grid.block)
    return grid.block_cost[block, k] + grid.patterns[grid.pattern_of[block, k], i]


@inlined
def entry_bucket(grid: SetupGrid, kind: int, other: int, low: int) -> int:
    """Return the bucket in which a setup counts as ending, if it begins in the block from `low`."""
    ready = unsigned(low + grid.gap[kind, other])
    return min(wide(ready // unsigned(grid.bucket)), len(grid.job_price) - 1)


@inlined
def _turn_cost(grid: SetupGrid, kind: int, other: int, low: int, afresh: bool) -> float:
    """Return the cost of a turn in the block from `low`. If `afresh`, it is priced like a first."""
    bucket, cost = unsigned(entry_bucket(grid, kind, other, low)), grid.gap_cost[kind, other]
    if afresh:
        return float(cost + grid.turn_price[ENTRY, bucket, len(grid.gap) - 1, other])
    cost += grid.turn_price[EXIT, unsigned(low) // unsigned(grid.bucket), kind, other]
    return float(cost + grid.turn_price[ENTRY, bucket, kind, other])


@inlined
def _starting(to_go: CostToGo, kind: int, t: int, barred: int) -> float:
    """Return the least cost if a job of this kind, other than `barred`, starts at t or later."""
    return to_go.start[SECOND if to_go.start[JOB, kind, t] == barred else BEST, kind, t]


@inlined
def _staying(grid: SetupGrid, to_go: CostToGo, k: int, t: int) -> float:
    """Return the least cost after job k ends at t, if another of its kind follows."""
    kind = grid.job[k, KIND]
    return _starting(to_go, kind, t + grid.gap[kind, kind], k) + grid.gap_cost[kind, kind]


@inlined
def cost_after(grid: SetupGrid, to_go: CostToGo, k: int, t: int) -> float:
    """Return the least cost after job k ends at t."""
    return min(to_go.leave[grid.job[k, KIND], t], _staying(grid, to_go, k, t))


@inlined
def _start_jobs(grid: SetupGrid, to_go: CostToGo, kind: int, block: int, bucket: int) -> None:
    """Fill in `start` for one kind and a block of times: without waiting, and then with it."""
    low, high = block * grid.block, min((block + 1) * grid.block, len(grid.stop))
    start, size, now = to_go.start, unsigned(high - low), to_go.scratch
    bests, seconds, jobs = start[BEST, kind], start[SECOND, kind], start[JOB, kind]
    leave, stay, gap_cost = to_go.leave[kind], grid.gap[kind, kind], grid.gap_cost[kind, kind]
    two, three = unsigned(LONGEST_BLOCK), unsigned(2 * LONGEST_BLOCK)
    for t in range(size):
        now[t] = now[two + t] = np.inf
    for k in range(unsigned(grid.first[kind]), unsigned(grid.first[kind + 1])):
        end = unsigned(low + grid.job[k, STEPS])
        on, price = unsigned(end + stay), grid.block_cost[block, k] + grid.job_price[bucket, k]
        # Within a block, no cost to go falls with time. So most jobs are seen at once to lose
        # against waiting.
        leaving = min(leave[end], leave[unsigned(low + grid.job[k, SPAN])])
        if price + min(leaving, bests[on] + gap_cost) >= seconds[high] or grid.job[k, CLOSES] < low:
            continue
        own, pattern = float(k), unsigned(grid.pattern_of[block, k])
        for t in range(unsigned(min(high, grid.job[k, CLOSES] + 1) - low)):
            best, second, first, leaving = (
                bests[on + t],
                seconds[on + t],
                jobs[on + t],
                leave[end + t],
            )
            staying = (second if first == own else best) + gap_cost
            cost = grid.patterns[pattern, t] + price + (staying if staying < leaving else leaving)
            best, second, first = now[t], now[two + t], now[three + t]
            worse = best if cost < best else cost
            now[t] = (cost if cost < best else best) + to_go.zero
            now[two + t] = (worse if worse < second else second) + to_go.zero
            now[three + t] = (own if cost < best else first) + to_go.zero
    best, second, first = bests[high], seconds[high], jobs[high]
    for back in range(high - low):
        t, time = unsigned(high - low - 1 - back), unsigned(high - 1 - back)
        if now[t] < second:
            other = second if first == now[three + t] else max(best, now[t])
            second, first = min(now[two + t], other), now[three + t] if now[t] < best else first
            best = min(best, now[t])
        bests[time], seconds[time], jobs[time] = best, second, first


@inlined
def _leave_kind(grid: SetupGrid, to_go: CostToGo, kind: int, low: int, afresh: bool) -> None:
    """Fill in `leave` for one kind and a block of times."""
    size = unsigned(min(grid.block, len(grid.stop) - low))
    least, stop = to_go.leave[kind, low:], grid.stop[low:]
    for t in range(size):
        least[t] = stop[t]
    for other in range(unsigned(grid.gap.shape[1])):
        time, turn = (
            unsigned(low + grid.gap[kind, other]),
            _turn_cost(grid, kind, other, low, afresh),
        )
        # Both rise with time, so most kinds are seen at once to gain nothing.
        if to_go.start[BEST, other, time] + turn < least[size - 1] and other != kind:
            entering = to_go.start[BEST, other, time:]
            for t in range(size):
                cost = entering[t] + turn
                least[t] = (cost if cost < least[t] else least[t]) + to_go.zero


@compiled
def sweep(grid: SetupGrid, to_go: CostToGo) -> None:
    """Fill in the costs to go, backwards."""
    kinds = grid.gap.shape[1]
    for block in range((len(grid.stop) - 1) // grid.block, -1, -1):
        low = block * grid.block
        bucket = unsigned(low // grid.bucket)
        for kind in range(unsigned(kinds)):
            _start_jobs(grid, to_go, kind, unsigned(block), bucket)
        for kind in range(unsigned(kinds + (low == 0))):
            _leave_kind(grid, to_go, kind, low, flag(False))


@inlined
def _through(grid: SetupGrid, to_go: CostToGo, k: int, t: int) -> float:
    """Return the least cost from starting job k at t on."""
    cost = cost_from(grid, k, t) + grid.job_price[t // grid.bucket, k]
    return cost + cost_after(grid, to_go, k, t + grid.job[k, STEPS]) if cost < np.inf else cost


@compiled
def shortest_path(grid: SetupGrid, to_go: CostToGo) -> tuple[Ints, Ints]:
    """Return the jobs and ends of a cheapest path, after a `sweep`."""
    jobs, ends, size = empty(len(grid.stop)), empty(len(grid.stop)), 0
    last, kind, t = wide(NO_JOB), len(grid.gap) - 1, wide(0)
    for _ in range(len(jobs)):
        other, rest = kind, to_go.leave[kind, t]
        if not size or rest <= _staying(grid, to_go, last, t):
            if rest == grid.stop[t]:
                break
            other, low = 0, t - t % grid.block
            while other == kind or rest != (
                to_go.start[BEST, other, t + grid.gap[kind, other]]
                + _turn_cost(grid, kind, other, low, flag(False))
            ):
                other += 1
        t, k = t + grid.gap[kind, other], grid.first[other]
        rest = _starting(to_go, other, t, last)
        while rest == _starting(to_go, other, t + 1, last):
            t += 1
        while k == last or rest != _through(grid, to_go, k, t):
            k += 1
        last, kind, t = k, other, t + grid.job[k, STEPS]
        jobs[size], ends[size], size = k, t, size + 1
    return jobs[:size], ends[:size]


@compiled
def completions(grid: SetupGrid, to_go: CostToGo, first: int, table: Ints) -> None:
    """Write what is left after each end, from the time `first` on, into the jobs' rows.

    The rest of a schedule is a path of its own, which enters its first kind from nowhere. So
    `to_go.leave` is filled in again, and serves no path until the next `sweep`.
    """
    for kind in range(unsigned(grid.gap.shape[1])):
        for low in range(0, len(grid.stop), grid.block):
            _leave_kind(grid, to_go, kind, low, flag(True))
            entry = _turn_cost(grid, kind, kind, low, flag(True)) - grid.gap_cost[kind, kind]
            for k in range(grid.first[kind], grid.first[kind + 1]):
                for t in range(max(low, first), min(low + grid.block, len(grid.stop))):
                    cost = min(to_go.leave[kind, t], _staying(grid, to_go, k, t) + entry)
                    table[grid.job[k, MEMBER], t - first] = int(cost) if cost < np.inf else INFINITY
