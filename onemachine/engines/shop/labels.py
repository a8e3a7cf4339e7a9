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

from onemachine.compiled.jit import INFINITY
from onemachine.compiled.labels import (
    BOUND,
    MULTIPLIERS,
    NEXT,
    ROOM,
    SET,
    STATE,
    TIME,
    Trail,
    first_layer,
)
from onemachine.compiled.shop import REJECT, make_shop
from onemachine.control.run import Run, StoppedError
from onemachine.engines.loop import Resumable
from onemachine.engines.shop.layers import CompletionTable, Second, drop_over_limit, grow
from onemachine.engines.shop.rejections import (
    cheap_sets,
    first_labels,
    with_all_running,
)
from onemachine.engines.shop.setup_bounds import (
    setup_bounds,
)
from onemachine.engines.shop.tuning import TUNING
from onemachine.engines.shop.windows import Sequencing
from onemachine.problem.numbers import Bools, Ints
from onemachine.problem.terms import Terms

# The work on the meter of a layer's steps in NumPy, and of each label in them.
LAYER_WORK, LABEL_WORK = 20_000, 200
# The same, of asking the run about an order.
ORDER_WORK = 100_000


class Found(NamedTuple):
    """The best order below the ceiling, if one was found; and a bound of at most the ceiling."""

    order: Ints | None
    end: Ints | None
    bound: int
    whole: bool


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
            size, done = grow(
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
                drop_over_limit(second, self._second_bounds, grown[:size], run.meter)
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
