"""The local search of a shop: first orders, and then ever longer coolings.

The temperature is steered so that a falling share of the moves drawn are worse and yet made (Lam
and Delosme 1988). So it needs no scale of costs. The coolings begin at different heats in turn.
"""

import math
from collections.abc import Iterable, Iterator
from itertools import count
from typing import Any

import numpy as np

from onemachine.compiled.costs import costs_at
from onemachine.compiled.rng import new_rng
from onemachine.compiled.shop import FLAG, LATEST, REJECT, Shop, make_shop, steepness
from onemachine.control.run import Run
from onemachine.engines.local_search import annealing, first_orders, hopping, timed_order
from onemachine.engines.local_search.annealing import BEST_COST, BEST_MISS, BEST_SIZE
from onemachine.engines.local_search.limits import Checks
from onemachine.engines.local_search.neighbourhood import neighbourhood
from onemachine.engines.local_search.tuning import TUNING
from onemachine.engines.local_search.waits import best_waits
from onemachine.engines.loop import Steps
from onemachine.problem.fields import MUST_RUN
from onemachine.problem.integers import running
from onemachine.problem.numbers import Ints
from onemachine.problem.precedences import transitive_reduction
from onemachine.problem.terms import Terms

# The work on the meter of one job in a step of NumPy, and of a job in a dispatching rule.
ARRAY_WORK, DISPATCH_WORK = 30, 25_000
# Costs are whole numbers, so at this temperature no loss is made.
COLD = 0.01
BEST = slice(BEST_MISS, BEST_SIZE)


class ShopSearch:
    """Offers the run each better schedule, and goes on from those that others offer.

    Searches of different `number` draw different moves; those that only descend for another
    worker have negative ones. A maximum has a subclass that `aim`s at a level.
    """

    is_maximum = False

    def __init__(self, run: Run, terms: Terms, number: int = 0) -> None:
        self.run, self.terms, work, n = run, terms, run.data.work, run.jobs.n
        # A late job may as well run last. So the search rejects it, and times only the others.
        may_move = not (run.data.is_limited or work.setups.forbidden)
        self._counts_late = run.objective.family == "weighted-late-jobs" and may_move
        self.shop = self._with_rejections(make_shop(work, terms))
        arcs, lags = run.jobs.arcs, run.data.lags
        if len(arcs) > n and n**3 <= TUNING.work_to_prepare and not lags.any():
            arcs = transitive_reduction(arcs, n)
        self._now = timed_order.empty_order(
            self.shop, arcs, lags[: len(arcs)], terms.rewards_waiting
        )
        self._hood = neighbourhood(run, self.shop, terms)
        state, rows = np.zeros(annealing.STATE_SIZE), np.zeros((6, n), np.int64)
        self._chain = annealing.Chain(state, rows[0], rows[1], rows[2], rows[3:], self.is_maximum)
        self._checks = Checks(run, self.shop)
        self._seed = run.settings.seed + (number % 2**16 << 32)
        self._rng, self._temperatures = new_rng(self._seed), dict[int, float]()
        real_span = work.clock.ends(work.horizon) - work.start + 1
        self._stretch = real_span / (work.horizon - work.start + 1)
        spread = TUNING.uneven_stretch * (self._stretch - 1)
        self._now.price[timed_order.GAIN :] = self._stretch + spread, self._stretch - spread
        self._setup = max(work.setups.range()[1].mean(), work.p.mean() / 2, 1)
        # Where costs jump, or jobs cannot pause, time that a move saves is of use only later.
        jumps = self.shop.job[:, [FLAG, REJECT]].max(axis=1).sum(dtype=float) / (work.p.sum() + 1)
        packing = np.mean(work.unpausable_length > 0) ** 2 * terms.late.mean()
        self._worth_of_time = TUNING.worth_of_jumps * jumps + TUNING.worth_of_packing * packing
        self._last_share = TUNING.last_share_of_jumps if jumps else TUNING.last_share
        self._steepness = steepness(self.shop)
        self._most_moves = 0
        self._nearest = np.argsort(run.data.rank()) if run.hint is None else run.hint
        self._least = self._taken = (math.inf,) * 3

    def steady_clock(self) -> None:
        """Estimate moves for a shop in which breaks take no time."""
        self._now.price[timed_order.GAIN :] = self._stretch = 1

    def _with_rejections(self, shop: Shop) -> Shop:
        """Return the shop in which no job that must run has a predecessor that need not."""
        job, data = shop.job, self.run.data
        if self._counts_late:
            job[:, REJECT] = np.where(job[:, LATEST] < data.work.horizon, MUST_RUN, job[:, FLAG])
        self._rejects = bool((job[:, REJECT] != MUST_RUN).any())
        arcs = data.jobs.arcs[: None if self._rejects else 0]
        for before, after in arcs[np.argsort(-data.rank()[arcs[:, 0]])].tolist():
            if job[after, REJECT] == MUST_RUN:
                job[before, REJECT] = MUST_RUN
        return shop

    @property
    def nearest(self) -> Ints:
        """The run's best order or, while it has none, the one that misses the deadlines least."""
        return self._nearest if self.run.order is None else self.run.order

    def aim(self, cooling: int | None) -> bool:
        """Change the shop before a cooling, or else a step. Return whether it has changed."""
        return False

    def begin(self) -> Steps:
        """Offer the first orders that are schedules, and descend from the cheapest of all."""
        run, kind, n = self.run, self._hood.kind, self.run.jobs.n
        orders = [self.nearest, *first_orders.sorted_orders(run, self.shop, kind)]
        orders += [first_orders.by_due_date(run, self.shop)] * self._now.waits
        scored = [*self._scored(orders)]
        yield 0
        if run.best is None:
            self.descend(self.nearest)
        rule_work = n * (DISPATCH_WORK + ARRAY_WORK * n)
        if rule_work <= TUNING.work_to_prepare and run.shortcuts and not run.data.moves:
            scored += self._scored(first_orders.ruled_orders(run, self.shop))
            run.spend(rule_work)
        self.descend(min(scored, key=lambda row: row[1])[2])
        if run.best is None:
            self.descend(min(scored, key=lambda row: row[:2])[2])

    def _scored(self, orders: Iterable[Ints]) -> Iterator[tuple[float, float, Ints]]:
        """Yield each order's time past the deadlines, its cost, and the order."""
        for order in orders:
            shorter = [first_orders.without_losses(self.shop, order)] if self._rejects else []
            for tried in (order, *shorter):
                self._load(tried, effort=0)
                self._anneal(0, 0.0)
                yield self._chain.state[BEST_MISS], self._chain.state[BEST_COST], tried
            if self.run.stopped and self.run.data.constraints:  # They may be slow.
                return

    def descend(self, order: Ints) -> None:
        if not self.run.done and self.run.shortcuts:
            self._load(order, effort := TUNING.first_cooling * self.run.jobs.n)
            self._anneal(effort, 0.0)
            self._polish(effort)

    def steps(self) -> Steps:
        """Cool the whole order, and then windows of it, again and again and ever more slowly."""
        run, n, draws = self.run, self.run.jobs.n, np.random.default_rng(self._seed)
        most_moves = run.data.moves.most if run.data.moves else 0
        effort, before, own, floor = float(TUNING.first_cooling), None, None, run.bound
        for cooling in count():
            # A replan's limit is raised step by step, through the plans of the lower ones.
            self._most_moves = min(self._most_moves * 9 // 8 + 1, most_moves)
            self.aim(cooling)
            # While the gains are still large, heat would only undo them.
            is_falling, before = self._gain_since(before, floor) > TUNING.large_gain, run.value
            heat = TUNING.mild_heat if is_falling else TUNING.heats[cooling % len(TUNING.heats)]
            yield from self._cool(self.nearest if own is None else own, 0, n, heat, effort * n)
            if len(self._hood.near) and not (run.data.is_limited or self._now.waits):
                yield from self._hop(TUNING.hops * effort * n)
            size, least = int(self._now.at[timed_order.SIZE]), TUNING.least_window
            # Short setups, and a replan's few moves, are found anywhere in the order.
            is_local = size > least and not (len(self._hood.near) or run.data.moves or is_falling)
            # Windows polish the best order. The next cooling would seldom beat that, so it goes on
            # from this one's order, and its gains on the large scale add up.
            own = self._now.order[:size].copy() if is_local and not self._counts_late else None
            places = TUNING.places_in_windows if is_local else 0
            while places > 0 and run.best is not None and not run.done:
                width = int(least * max(size / 2 / least, 1) ** draws.random())
                low = int(np.clip(draws.integers(size) - width // 2, 0, size - width))
                yield from self._cool(
                    self.nearest, low, low + width, max(TUNING.heats), effort * width / 2
                )
                places -= width
            if run.done:
                return
            effort *= TUNING.cooling_growth if self._most_moves == most_moves else 1

    def _cool(self, order: Ints, low: int, high: int, heat: int, work: float) -> Steps:
        """Anneal the places [low, high) of an order, from this level of the share down."""
        run, state, had_schedule = self.run, self._chain.state, self.run.best is not None
        self._load(order, 0)
        self._anneal(0, 0.0)
        temperature = self._temperatures.get(heat, self._priced() / run.jobs.n**2)
        levels = range(heat, -1, -1 - int(TUNING.least_slice * heat / work))
        slices = math.ceil(work / len(levels) / TUNING.longest_slice)
        for level in levels:
            wanted = self._last_share * TUNING.share_step**level
            for _ in range(slices):
                if self.aim(None):
                    self._load(self._now.order[: self._now.at[timed_order.SIZE]].copy(), 0)
                self._now.at[[timed_order.OPEN, timed_order.CLOSE]] = low, high
                self._anneal(work / len(levels) / slices, temperature * (level != levels[-1]))
                found = (state[annealing.TOLERATED] + 0.5) / (state[annealing.TRIED] + 1)
                temperature *= min(max(wanted / found, 0.25), 4) ** (0.5 / slices**0.5)
                temperature = min(max(temperature, COLD), self._priced() + 1)
                yield 0
                if run.done or (run.best is not None and not had_schedule):
                    return
            if had_schedule and high - low == run.jobs.n:  # Until then, penalties set the scale.
                self._temperatures[level] = temperature
        self._polish(work / 4)

    def _hop(self, work: float) -> Steps:
        """Go on from the end of a cooling."""
        self._chain.state[annealing.TEMPERATURE] = self._priced() / self.run.jobs.n**2
        arguments = self.shop, self._now, self._hood, self._chain
        slices = work // (5 * TUNING.longest_slice) + 1  # Each cuts its last hop short.
        for _ in range(int(slices)):
            if self.run.done or self._now.at[timed_order.SIZE] < 3 or self.aim(None):
                return
            hopping.hop(*arguments, int(work / slices), self._rng, self.run.meter)
            self._take()
            yield 0

    def _gain_since(self, value: Any, floor: Any) -> float:
        """Return how far better schedules have gone from this value, as a share of the way down."""
        if self.run.best is None or floor is None:
            return 0.0
        return 1.0 if value is None else float((value - self.run.value) / (value - floor or 1))

    def _priced(self) -> float:
        total = self._now.sums[-1]
        missed = self._now.price[timed_order.PENALTY] * total[timed_order.MISS]
        return float(total[timed_order.COST] + missed + self._steepness)

    def _load(self, order: Ints, effort: float) -> None:
        """Make an order the present one, and the chain's best. Any waits get this much work."""
        run, shop, now, n = self.run, self.shop, self._now, self.run.jobs.n
        is_best = order is run.order
        if self._counts_late:
            costs = costs_at(shop, run.data.work.early_ends(order))
            is_needed = (costs != shop.job[:, REJECT])[order]
            order = order[: np.flatnonzero(is_needed).max(initial=-1) + 1]
        if self._rejects:
            lacking = np.flatnonzero((shop.job[:, REJECT] == MUST_RUN) & ~running(order, n))
            order = run.data.keeping_precedences(np.append(order, lacking))
        if limit := run.data.moves:
            self._most_moves = max(self._most_moves, min(int(limit.moved(order).sum()), limit.most))
        end = None
        if now.waits:
            end = run.data.working(run.end)[order] if is_best and run.end is not None else None
            end = best_waits(run, shop, order, effort) if end is None else end
        timed_order.load(shop, now, order, end)
        penalty = self._steepness * self._stretch + 1
        now.price[timed_order.PENALTY] = penalty
        self._chain.state[annealing.EXCESS_PENALTY] = penalty * self._setup
        self._chain.state[BEST] = self._taken = (math.inf,) * 3
        run.spend(10 * ARRAY_WORK * n)

    def _anneal(self, effort: float, temperature: float) -> None:
        run, state = self.run, self._chain.state
        state[: annealing.LEAST_KEPT + 1] = temperature, len(self._hood.by_rank) - self._most_moves
        state[annealing.TRIED] = state[annealing.TOLERATED] = 0
        self._now.price[timed_order.GUIDE] = (
            self._worth_of_time + TUNING.guide * temperature / self._setup
        )
        arguments = self.shop, self._now, self._hood, self._checks.limits, self._chain
        annealing.anneal(*arguments, int(effort), self._rng, run.meter)
        run.spend(self._checks.limits.work)
        if math.isnan(state[annealing.EXCESS]):
            self._checks.raise_failure(self._now.at[timed_order.SIZE])
        run.stats["moves_valued"] = run.stats.get("moves_valued", 0) + int(state[annealing.TRIED])
        self._take()

    def _polish(self, effort: float) -> None:
        """Give the chain's best order its best waits."""
        if self._now.waits and not self._chain.state[BEST_MISS]:
            self._load(self._chain.best[: int(self._chain.state[BEST_SIZE])].copy(), effort)
            self._anneal(0, 0.0)

    def _take(self) -> None:
        """Offer the chain's best order, if it may be better than the run's."""
        run, chain, state = self.run, self._chain, self._chain.state
        if not tuple(state[BEST]) < self._taken:
            return
        self._taken = tuple(state[BEST])
        order, work = chain.best[: int(state[BEST_SIZE])].copy(), run.data.work
        if self._counts_late:
            order = np.append(order, np.setdiff1d(np.arange(run.jobs.n), order))
            order = run.data.keeping_precedences(order)
        if self._taken < self._least:
            self._nearest, self._least = order, self._taken
        end = np.full(run.jobs.n, work.start)
        end[order] = chain.best_end[: len(order)]
        run.spend(ARRAY_WORK * run.jobs.n)
        if state[BEST_MISS] or not self.is_promising(order, end, state[BEST_COST]):
            return
        run.spend(10 * ARRAY_WORK * run.jobs.n + 100_000)
        waits = self._now.waits and (end <= work.latest.clip(max=work.horizon))[order].all()
        real = work.real_ends(order, end) if waits else None
        if run.admits(order, real):
            run.offer(order, real)

    def is_promising(self, order: Ints, end: Ints, cost: float) -> bool:
        value = self.run.value
        return value is None or cost <= float(value - self.terms.constant - 1) * (1 + 1e-12)

    def stalling(self) -> Steps:
        """Search until the time limit or, if there is none, until the search stalls."""
        run, n = self.run, self.run.jobs.n
        patience, value, since = TUNING.patience * n * min(n, 200), run.value, run.work
        for needs in self.steps():
            value, since = (value, since) if run.value == value else (run.value, run.work)
            is_stalled = run.work - since > patience
            if is_stalled and (run.seconds_left == math.inf or n <= TUNING.least_window):
                return
            yield needs
