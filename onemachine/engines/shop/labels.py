"""1|r_j, prec, deadlines, s_ij|Σ f_j by labels over (set of jobs run, last job, time, cost).

Dominance is that of `compiled.labels`, among labels whose last jobs leave the same
setups. Each layer keeps at most `width` labels, so the search is a beam that finds good
schedules early, and a proof once none was cut. O(width · n³).

Where jobs may be rejected, an order may stop after any label. A job that can no longer meet its
deadline is paid for at once and joins the set, so that more labels are alike (de Weerdt, Baart and
He 2021).

A limit on a sum is a second cost, in which a label must be no dearer to dominate. Under a user's
constraint none dominates, and the run is asked about whole orders, from the cheapest on.
"""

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
    ROOM,
    SET,
    STATE,
    TIME,
    Trail,
    add_to_set,
    extend,
    first_layer,
    has_all,
    has_run,
    keep_undominated,
    new_buckets,
)
from onemachine.compiled.shop import DUE, LATEST, LENGTH, REJECT, Shop, make_shop
from onemachine.compiled.timing import NO_JOB, after_lag, end_in_shop, real_end
from onemachine.compiled.transition import transition
from onemachine.control.run import Run, StoppedError
from onemachine.engines.loop import Resumable
from onemachine.engines.shop.rejections import (
    cheap_sets,
    first_labels,
    look_closer,
    with_all_running,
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
    setup_bounds,
)
from onemachine.engines.shop.tuning import TUNING
from onemachine.engines.shop.windows import Sequencing
from onemachine.problem.fields import MUST_RUN
from onemachine.problem.numbers import Bools, Ints
from onemachine.problem.terms import Terms

# The work on the meter of a layer's steps in NumPy, and of each label in them.
LAYER_WORK, LABEL_WORK = 20_000, 200
# The same, of asking the run about an order.
ORDER_WORK = 100_000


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


class Found(NamedTuple):
    """The best order below the ceiling, if one was found; and a bound of at most the ceiling."""

    order: Ints | None
    end: Ints | None
    bound: int
    whole: bool


class Second(NamedTuple):
    """A limit on a sum: its costs, and the most that a label's last column may come to.

    That is INFINITY if there is no such limit. If the search `asks` the run about each order, no
    label dominates another.
    """

    shop: Shop
    most: int
    asks: bool


class LabelSearch:
    def __init__(self, run: Run, pairs: Sequencing, terms: Terms, stride: int = 0) -> None:
        self.run, self.shop, self._terms = run, make_shop(pairs.work, terms), terms
        data, n = run.data, len(pairs.last_end)
        asks = bool(data.constraints or data.at_most[1:])
        self._second, links = Second(self.shop, INFINITY, asks), None
        for other, most in data.at_most[:1]:
            most, links = min(most - other.constant, INFINITY - 1), other.links
            self._second = Second(make_shop(pairs.work, other), most, asks)
            self._second_bounds = setup_bounds(pairs, links, stride, None)
        self.bounds = setup_bounds(pairs, terms.links, stride, data.moves, links)
        self._more = len(self.bounds.lagged) + bool(data.at_most)
        self._rejects = bool(terms.optional.any())
        self.completion = CompletionTable(np.empty((0, 0), np.int64), np.zeros(n, np.int64))
        label = 8 * (SET + self.bounds.needs.shape[1] + self._more + 2)
        self.widest = int(min(run.settings.memory_limit, 2**40) / (2 * ROOM * label + 16 * n)) + 1

    def search(self, width: int, ceiling: int) -> Resumable[Found]:
        """Look for an order that costs less than `ceiling`."""
        run, n, width = self.run, len(self.shop.job), min(width, self.widest)
        layer, trail = first_layer(self.bounds.needs, self.shop.start, self._more), Trail()
        layer[0, MULTIPLIERS] = self.completion.multipliers.sum()
        shop, bounds, second = self.shop, self.bounds, self._second
        if (sets := self.rejected_sets(width, ceiling)) is not None:
            layer = first_labels(shop, layer, sets, self.completion.multipliers)
            shop, bounds = with_all_running(shop, bounds, run.data.work.horizon, ceiling)
        bound, whole, ways = ceiling, True, 2 if run.data.moves else 1
        best: tuple[Ints, Ints] | None = None
        if self._rejects and (cost := self._cost_of_none()) < ceiling:
            best, ceiling = (layer[0, :0], layer[0, :0]), cost
        while len(trail) < n and len(layer):
            if self.bounds.stride:
                self._limit_waits(layer)
            room = ROOM * width + n
            room = (
                room if self.bounds.stride else min(room, ways * len(layer) * (n - len(trail)) + 1)
            )
            grown, stop = np.empty((room, layer.shape[1]), np.int64), np.array([ceiling, 0, 0, 0])
            size, done = _grow(
                shop,
                bounds,
                second,
                self.completion,
                layer,
                0 if self._rejects else n - len(trail),
                stop,
                grown,
                run.meter,
            )
            if second.most < INFINITY and (self._rejects or len(trail) < n - 1):
                _drop_over_limit(second, self._second_bounds, grown[:size], run.meter)
            if run.stopped:
                raise StoppedError
            run.stats["labels"] = run.stats.get("labels", 0) + size
            if stop[0] < ceiling:
                ceiling, parent, job, end = stop.tolist()
                order, ends = trail.schedule(parent)
                best = np.append(order, job), np.append(ends, end)
            live = np.flatnonzero(grown[:size, BOUND] < ceiling)
            live = live[np.argsort(grown[live, NEXT], kind="stable")]
            for cut in (layer[done:, BOUND], grown[live[width:], BOUND]):
                bound, whole = int(cut.min(initial=bound)), whole and not len(cut)
            layer = grown[live[:width]]
            trail.add(layer)
            run.spend(LAYER_WORK + LABEL_WORK * size)
            yield 0
            if second.asks and (self._rejects or len(trail) == n):
                best, ceiling = yield from self._ask(trail, layer[:, BOUND], best, ceiling)
        if len(layer) and not (self._rejects or second.asks):
            row = int(np.lexsort((layer[:, TIME], layer[:, BOUND]))[0])
            best, ceiling = trail.schedule(row), int(layer[row, BOUND])
        if best is None:
            return Found(None, None, bound, whole)
        by_job = np.full(n, self.shop.start)
        by_job[best[0]] = best[1]
        return Found(best[0], by_job, min(bound, ceiling), whole)

    def _ask(
        self, trail: Trail, bounds: Ints, best: tuple[Ints, Ints] | None, ceiling: int
    ) -> Resumable[tuple[tuple[Ints, Ints] | None, int]]:
        """Find the cheapest order of the last layer that the run admits, if it beats the best."""
        run, work = self.run, self.run.data.work
        end = np.full(len(self.shop.job), self.shop.start)
        for row in np.argsort(bounds, kind="stable").tolist():
            if bounds[row] >= ceiling:
                break
            order, times = trail.schedule(row)
            end[order] = times
            real, cost = work.real_ends(order, end), int(bounds[row])
            if self._rejects:
                cost = self._terms.value(work, order, real) - self._terms.constant
            if cost < ceiling and run.admits(order, real if self.bounds.stride else None):
                best, ceiling = (order, times), cost
            run.spend(ORDER_WORK)
            if run.stopped:
                raise StoppedError
            yield 0
        return best, ceiling

    def offer(self, found: Found) -> None:
        """Give the run an order that was found, with its times if waiting can pay."""
        order, end, run = found.order, found.end, self.run
        assert order is not None and end is not None
        run.offer(order, run.data.work.real_ends(order, end) if self.bounds.stride else None)

    def rejected_sets(self, width: int, ceiling: int) -> Bools | None:
        """Return the sets that may be rejected below the ceiling, if they are few enough."""
        bounds, n = self.bounds, len(self.shop.job)
        if not self._rejects or bounds.stride or bounds.needs.any() or self.run.data.is_limited:
            return None
        most = min(max(width, TUNING.few_rejected_sets), 2 ** (n // 2))
        return cheap_sets(self.shop, ceiling, most)

    def _cost_of_none(self) -> int:
        """Return the cost of rejecting every job."""
        reject = self.shop.job[:, REJECT]
        return int(reject.sum()) if self.run.admits(reject[:0]) else INFINITY

    def _limit_waits(self, layer: Ints) -> None:
        """A label need wait only until the next of its set and kind, which is the cheaper."""
        state = layer[:, STATE:]
        rows = np.lexsort((layer[:, TIME], *state.T))
        alike = (state[rows[:-1]] == state[rows[1:]]).all(axis=1)
        alike &= not self.run.data.at_most  # Then the next need not be the cheaper in both.
        layer[:, NEXT] = INFINITY
        layer[rows[:-1][alike], NEXT] = layer[rows[1:][alike], TIME]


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
def _drop_over_limit(second: Second, bounds: SetupBounds, labels: Ints, meter: Ints) -> None:
    """Drop the labels whose other jobs cannot run within what is left of the limit."""
    n = len(bounds.job)
    seen = full(n, -1)
    for row in range(len(labels)):
        if labels[row, BOUND] < INFINITY and not tick(meter, 4 * n):
            rest, _ = _look_ahead(second.shop, bounds, labels, row, seen)
            if rest > second.most - labels[row, -1]:
                labels[row, BOUND] = INFINITY


@compiled
def _grow(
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
