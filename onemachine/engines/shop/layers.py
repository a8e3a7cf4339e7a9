"""From one layer of a shop's labels to the next: extension by a job, bounds, and dominance."""

from typing import NamedTuple

import numpy as np

from onemachine.compiled.arrays import full
from onemachine.compiled.costs import closing_cost, cost_in_shop, link_cost
from onemachine.compiled.jit import INFINITY, compiled, inlined, leaf, tick, wide
from onemachine.compiled.labels import (
    BOUND,
    COST,
    LAST,
    MULTIPLIERS,
    NEXT,
    STATE,
    TIME,
    add_to_set,
    extend,
    has_all,
    has_run,
    keep_undominated,
    new_buckets,
)
from onemachine.compiled.shop import DUE, LATEST, LENGTH, REJECT, Shop
from onemachine.compiled.timing import NO_JOB, after_lag, end_in_shop, real_end
from onemachine.compiled.transition import transition
from onemachine.engines.shop.rejections import (
    look_closer,
)
from onemachine.engines.shop.setup_bounds import (
    ENTRY,
    ENTRY_LINK,
    IS_LEAF,
    KIND,
    LAG_COLUMN,
    LAST_END,
    LEAST,
    LEAST_LINK,
    NO_LIMIT,
    OLD_RANK,
    SetupBounds,
)
from onemachine.problem.fields import MUST_RUN
from onemachine.problem.numbers import Ints


class CompletionTable(NamedTuple):
    """A completion bound: on the cost of the jobs that are left after job j ends at t.

    It is ``unit * ceil((to_go[j, (t - start) // step] + Σ multipliers) / 2**shift)``, with the sum
    over those jobs. The last column holds for all later times. An empty table gives none.
    """

    to_go: Ints
    multipliers: Ints
    step: int = 1
    unit: int = 1
    shift: int = 0


class Second(NamedTuple):
    """A limit on a sum: its costs, and the most that a label's last column may come to.

    That is INFINITY if there is no such limit. If the search `asks` the run about each order, no
    label dominates another.
    """

    shop: Shop
    most: int
    asks: bool


@inlined
def _to_go(shop: Shop, completion: CompletionTable, job: int, end: int, multipliers: int) -> int:
    if not len(completion.to_go):
        return 0
    index = end - shop.start if completion.step == 1 else (end - shop.start) // completion.step
    index = min(index, completion.to_go.shape[1] - 1)
    if completion.to_go[job, index] == INFINITY:
        return INFINITY
    return completion.unit * max(
        -(-(completion.to_go[job, index] + multipliers) >> completion.shift), 0
    )


@inlined
def _look_ahead(
    shop: Shop, bounds: SetupBounds, labels: Ints, row: int, seen: Ints
) -> tuple[int, int]:
    """Return the least that the other jobs cost (INFINITY if one is too late), and their end."""
    time, last, cost = labels[row, TIME], labels[row, LAST], 0
    here, least, extra, kinds, length = bounds.job[last, KIND], 0, 0, 0, 0
    busy, seen[here] = time, row
    for job in bounds.by_latest:
        if has_run(labels, row, job):
            continue
        kind, reject = bounds.job[job, KIND], shop.job[job, REJECT]
        end = end_in_shop(shop, job, time + bounds.apart[last, job])
        if reject != MUST_RUN:
            if end <= shop.job[job, LATEST]:
                reject = 0 if bounds.stride else min(reject, cost_in_shop(shop, job, end))
            cost += reject
            continue
        if seen[kind] != row:
            cost, seen[kind], kinds = (
                cost + bounds.job[job, ENTRY_LINK],
                row,
                kinds | 1 << kind % 63,
            )
            extra = bounds.tour[kinds, here] if len(bounds.tour) else extra + bounds.job[job, ENTRY]
        least, length = least + bounds.job[job, LEAST], length + shop.job[job, LENGTH]
        busy, cost = time + length + least + extra, cost + bounds.job[job, LEAST_LINK]
        if max(busy, end) > shop.job[job, LATEST]:
            return INFINITY, busy
        if not bounds.stride:
            cost += cost_in_shop(shop, job, end)
    return cost + shop.setup_factor * (least + extra) + shop.makespan_factor * (
        busy - shop.start
    ), busy


@inlined
def _gains_by_waiting(shop: Shop, bounds: SetupBounds, job: int, end: int) -> bool:
    return bounds.stride > 0 and (
        len(shop.penalty) > 0 or real_end(shop, job, end) < shop.job[job, DUE]
    )


@inlined
def _after_move(bounds: SetupBounds, labels: Ints, row: int, job: int, is_moved: bool) -> int:
    """Return the moves used and the first old rank not yet passed, as one number; or else -1.

    A job that stays in the old order passes the ranks before it, whose jobs then count as moved.
    """
    n, rank = len(bounds.job), bounds.job[job, OLD_RANK]
    moves, first = divmod(labels[row, STATE] // n, n + 1)
    passed = 0
    for other in range(n if rank > first else 0):
        passed += first <= bounds.job[other, OLD_RANK] < rank and not has_run(labels, row, other)
    moves += 1 if is_moved else passed
    if moves > bounds.most_moves or (is_moved and not passed):
        return -1
    return moves * (n + 1) + (first if is_moved else max(first, rank + 1))


@inlined
def _note_lags(shop: Shop, bounds: SetupBounds, labels: Ints, row: int) -> None:
    """Enter the lags after a label's last job, and clear those that have passed."""
    last, time = labels[row, LAST], labels[row, TIME]
    for k, job in enumerate(bounds.lagged):
        column = bounds.job[job, LAG_COLUMN]
        ripe = labels[row, column]
        if bounds.lag[last, k]:
            ripe = max(ripe, after_lag(shop, last, time, bounds.lag[last, k]) - shop.start)
        labels[row, column] = 0 if ripe <= time - shop.start or has_run(labels, row, job) else ripe


@inlined
def _reject(
    shop: Shop,
    bounds: SetupBounds,
    second: Second,
    completion: CompletionTable,
    labels: Ints,
    row: int,
) -> int:
    """Reject the jobs that can no longer run. Return the whole cost if the order may stop here."""
    last, time, n = labels[row, LAST], labels[row, TIME], len(shop.job)
    rest, (moves, first) = closing_cost(shop, last, time), divmod(labels[row, STATE] // n, n + 1)
    spent = labels[row, -1] + closing_cost(second.shop, last, time)
    for job in range(n):
        if has_run(labels, row, job):
            continue
        spent += second.shop.job[job, REJECT]
        reject, moves = shop.job[job, REJECT], moves + (bounds.job[job, OLD_RANK] >= first)
        if reject == MUST_RUN:
            rest = INFINITY
        elif (
            bounds.job[job, IS_LEAF]
            and bounds.most_moves == NO_LIMIT
            and second.most == INFINITY
            and end_in_shop(shop, job, time + bounds.apart[last, job]) > shop.job[job, LATEST]
        ):
            add_to_set(labels, row, job)
            labels[row, COST] += reject
            labels[row, MULTIPLIERS] -= completion.multipliers[job]
        else:
            rest = min(rest + reject, INFINITY)
    if second.asks or second.most < min(spent, INFINITY) or NO_LIMIT != bounds.most_moves < moves:
        return INFINITY
    return labels[row, COST] + rest


@leaf
def _second_cost(shop: Shop, before: int, job: int, end: int, setup: int, is_last: bool) -> int:
    cost = cost_in_shop(shop, job, end) + link_cost(shop, before, job, setup)
    return cost + closing_cost(shop, job, end) if is_last else cost


@compiled
def drop_over_limit(second: Second, bounds: SetupBounds, labels: Ints, meter: Ints) -> None:
    """Drop the labels whose other jobs cannot run within what is left of the limit."""
    n = len(bounds.job)
    seen = full(n, -1)
    for row in range(len(labels)):
        if labels[row, BOUND] < INFINITY and not tick(meter, 4 * n):
            rest, _ = _look_ahead(second.shop, bounds, labels, row, seen)
            if rest > second.most - labels[row, -1]:
                labels[row, BOUND] = INFINITY


@compiled
def grow(
    shop: Shop,
    bounds: SetupBounds,
    second: Second,
    completion: CompletionTable,
    layer: Ints,
    left: int,
    stop: Ints,
    grown: Ints,
    meter: Ints,
) -> tuple[int, int]:
    """Write the labels with one more job. Return their number, and that of the parents done.

    A parent's NEXT is the end of its waiting. That of a new label is left as its rank in the beam.
    So many jobs are `left`, or 0 if the order may stop anywhere. `stop` holds the ceiling; a
    cheaper order that stops here replaces it, followed by its parent, last job and end.
    """
    n, size, parent, ceiling = len(shop.job), wide(0), 0, stop[0]
    buckets, has_second = new_buckets(min(len(grown), 8 * len(layer))), second.most < INFINITY
    while parent < len(layer) and not tick(meter, 20 * n):
        last, time = layer[parent, LAST], layer[parent, TIME]
        for way in range(n if bounds.most_moves == NO_LIMIT else 2 * n):
            job = way if way < n else way - n
            if has_run(layer, parent, job) or not has_all(layer, parent, bounds.needs, job):
                continue
            state = bounds.job[job, KIND]
            if bounds.most_moves != NO_LIMIT:
                state += n * _after_move(bounds, layer, parent, job, way >= n)
                if state < 0:
                    continue
            multipliers = layer[parent, MULTIPLIERS] - completion.multipliers[job]
            latest = bounds.job[job, LAST_END] if left == 1 else INFINITY
            column, cheapest = bounds.job[job, LAG_COLUMN], INFINITY
            begin = shop.start + (layer[parent, column] if column else 0)
            while size < len(grown):
                end, cost, miss, setup = transition(shop, last, time, job, begin)
                if miss or end > latest:
                    break
                cost += layer[parent, COST]
                if left == 1:
                    rest = closing_cost(shop, job, end)
                else:
                    rest = _to_go(shop, completion, job, end, multipliers)
                spent, is_of_use = layer[parent, -1], cost < cheapest
                if has_second:
                    spent += _second_cost(second.shop, last, job, end, setup, left == 1)
                    is_of_use = spent <= second.most
                if is_of_use and rest < ceiling - cost:
                    extend(layer, parent, job, grown, size)
                    if has_second:
                        grown[size, -1] = spent
                    grown[size, TIME], grown[size, STATE] = end, state
                    grown[size, COST] = cost + rest if left == 1 else cost
                    grown[size, BOUND], grown[size, MULTIPLIERS] = cost + rest, multipliers
                    if not left:
                        whole = _reject(shop, bounds, second, completion, grown, size)
                        if whole < ceiling:
                            ceiling, stop[0], stop[1], stop[2], stop[3] = (
                                whole,
                                whole,
                                parent,
                                job,
                                end,
                            )
                        rest = _to_go(shop, completion, job, end, grown[size, MULTIPLIERS])
                        grown[size, BOUND] = max(grown[size, BOUND], grown[size, COST] + rest)
                    _note_lags(shop, bounds, grown, size)
                    size += grown[size, BOUND] < ceiling and (
                        second.asks or keep_undominated(grown, size, buckets, has_second)
                    )
                gains = _gains_by_waiting(shop, bounds, job, end)
                if not (gains or _gains_by_waiting(second.shop, bounds, job, end)) or tick(
                    meter, 20
                ):
                    break
                cheapest, begin = min(cheapest, cost), end - shop.job[job, LENGTH] + bounds.stride
                if begin - setup >= layer[parent, NEXT]:
                    break
                if last != NO_JOB:  # What the parent can still reach only worsens as it waits.
                    rest = _to_go(shop, completion, last, begin - setup, layer[parent, MULTIPLIERS])
                    if rest >= ceiling - layer[parent, COST]:
                        break
        if size == len(grown):
            break
        parent += 1
    seen, into = full(n, -1), np.empty((3, n + 1), np.int64)
    for row in range(size):
        if grown[row, BOUND] < INFINITY and not tick(meter, 4 * n):
            if len(bounds.nearest):
                rest, busy = look_closer(shop, bounds, grown, row, into)
            else:
                rest, busy = _look_ahead(shop, bounds, grown, row, seen)
            if left != 1 and rest >= ceiling - grown[row, COST]:
                grown[row, BOUND] = INFINITY
            elif left != 1:
                grown[row, BOUND] = max(grown[row, BOUND], grown[row, COST] + rest)
            # Where the question is what fits, the labels that leave the most time come first.
            grown[row, NEXT] = busy if ceiling <= 1 or len(bounds.nearest) else grown[row, BOUND]
    return size, parent
