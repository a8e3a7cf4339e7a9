"""The local search of one run in a shop: first orders, then ever longer rounds of annealing."""

import math
from collections.abc import Iterator

import numpy as np

from onemachine.compiled.chance import new_chance
from onemachine.compiled.shop import DUE, FAMILY, FLAG, LATE, LATEST, RATE, Shop
from onemachine.compiled.windows import numbered, tightened, unnumbered
from onemachine.control.run import Run
from onemachine.engines.sequencing import annealing
from onemachine.engines.sequencing.annealing import BEST_COST, BEST_MISS, COOLING, TEMPERATURE, Line
from onemachine.heuristics.schrage import ed_order
from onemachine.problem.numbers import Ints
from onemachine.problem.rules import Rule

# The share of uphill moves at the beginning of a cooling and at its end.
HOT, COLD = 0.02, 0.0005
# A cooling with fewer tries for each pair of jobs cannot undo that much heat, and begins cooler.
TRIES_PER_PAIR = 200
# The first cooling's tries for each job; each later one is longer, up to a size for each pair.
FIRST_TRIES, GROWTH, MOST_TRIES_PER_PAIR = 400, 1.5, 4000
# The target changes this often in a cooling, but at least once in so many tries.
SLICES, LONGEST_SLICE = 40, 500_000
# In a cooling's length the temperature can move by e to this power, and by one move this much.
AGILITY, MOST_COOLING = 40, 0.2
# A round of `wander`, and a descent, in tries for each job.
TRIES_PER_ROUND, DESCENT_TRIES = 25, 60
# Breaks make the cost of a shift uneven: it may be this far from its mean on the real clock.
UNEVEN = 0.4
BATCH_GROWTH = 4
# Without a time limit, or with a few jobs, the search ends after this many coolings with no gain.
PATIENCE, FEW_JOBS = 6, 25


class ShopWalk:
    """Offers the run each better order that meets all deadlines.

    Attributes
    ----------
    nearest
        The best order so far, or the one that misses the deadlines least.
    """

    def __init__(self, run: Run, shop: Shop, constant: int = 0, afresh: bool = True) -> None:
        self.run, self.shop, self._constant = run, shop, constant
        self._chance, n = new_chance(run.settings.seed), run.jobs.n
        pairs = np.vstack((run.jobs.arcs, run.jobs.arcs[:, ::-1] + (n, 0)))
        pairs = pairs[np.argsort(pairs[:, 0], kind="stable")]
        self._links = np.searchsorted(pairs[:, 0], np.arange(2 * n + 1)), pairs[:, 1].copy()
        self._line: Line | None = None
        self.tries_per_round = TRIES_PER_ROUND
        self._length, self._tried, self._stale = float(FIRST_TRIES * n), 0, 0
        self._aimed_at, self._began_at = None, None
        orders = self._first_orders() if afresh or run.order is None else [run.order]
        self._keep(min(map(self._new_line, orders), key=_merit))

    def aim(self) -> bool:
        """Change the shop after the run's value has moved, and return whether it has."""
        return False

    def goal(self) -> float:
        """Return the cost at which an order needs no more search."""
        return -1.0 if self.run.bound is None else float(self.run.bound - self._constant)

    def polish(self, order: Ints) -> None:
        """Descend from an order."""
        if not self.run.done:
            line = self._new_line(order)
            self._anneal(line, DESCENT_TRIES * len(order), 0.0)
            self._keep(line, only_offer=True)

    def wander(self, rounds: int) -> None:
        self.try_moves(rounds * self.tries_per_round * self.run.jobs.n)

    def try_moves(self, tries: int) -> None:
        """Go on with the present cooling, and the ones after it."""
        run, pairs = self.run, self.run.jobs.n**2
        while tries > 0 and not run.done and pairs > 1:
            if self._line is None:
                order = self.nearest if run.order is None else run.order
                self._line, self._tried, self._began_at = self._new_line(order), 0, run.value
                self._line.state[TEMPERATURE] = _first_temperature(self._line)
            if self._aimed_at != run.value and self.aim():
                self._line.state[[BEST_MISS, BEST_COST]] = math.inf
                annealing.refresh(self.shop, self._line, 0)
            self._aimed_at = run.value
            hot = max(HOT * min(self._length / (TRIES_PER_PAIR * pairs), 1), COLD)
            uphill = hot * (COLD / hot) ** (self._tried / self._length)
            size = min(int(self._length) // SLICES + 1, LONGEST_SLICE)
            self._line.state[COOLING] = 1 - min(AGILITY / (uphill * self._length), MOST_COOLING)
            done = self._anneal(self._line, size, uphill)
            self._tried, tries = self._tried + done, tries - done - 1
            if self._tried >= self._length:
                self._line.state[TEMPERATURE] = 0
                self._anneal(self._line, size, 0.0)
            self._keep(self._line)
            if self._tried >= self._length:
                self._stale = self._stale + 1 if run.value == self._began_at else 0
                self._line, self._length = (
                    None,
                    min(GROWTH * self._length, MOST_TRIES_PER_PAIR * pairs),
                )

    def finish(self) -> None:
        """Search until the time limit or, if there is none, until the search stalls."""
        run, self._stale = self.run, 0
        while not run.done and run.jobs.n > 1:
            self.try_moves(int(self._length))
            if self._stale >= PATIENCE and (run.seconds_left == math.inf or run.jobs.n < FEW_JOBS):
                return

    def _anneal(self, line: Line, tries: int, uphill: float) -> int:
        run = self.run
        done = annealing.anneal(
            self.shop, line, tries, uphill, self.goal(), self._chance, run.meter
        )
        run.stats["moves_tried"] = run.stats.get("moves_tried", 0) + done
        return done

    def _keep(self, line: Line, only_offer: bool = False) -> None:
        run = self.run
        if not only_offer:
            self.nearest = line.best.copy()
        if (line.state[BEST_MISS] == 0 and self.is_promising(line.state[BEST_COST])) or (
            line.state[BEST_MISS] and run.best is None and run.admits(line.best)
        ):
            run.offer(line.best)

    def is_promising(self, cost: float) -> bool:
        return self.run.value is None or cost <= float(self.run.value - self._constant - 1) * (
            1 + 1e-12
        )

    def _new_line(self, order: Ints) -> Line:
        shop, n = self.shop, len(order)
        state = np.zeros(annealing.STATE_SIZE)
        state[COOLING] = 1
        slopes = (
            shop.job[:, [LATE, RATE, FLAG]].sum(dtype=float) + shop.setup_price + shop.last_price
        )
        state[[annealing.PRICE, BEST_MISS, BEST_COST]] = slopes + 1, math.inf, math.inf
        clock, latest = self.run.data.work.clock, self.run.data.work.horizon
        stretch = (clock.ends(latest) - shop.start + 1) / (latest - shop.start + 1)
        state[annealing.GAIN] = stretch + UNEVEN * (stretch - 1)
        state[annealing.LOSS] = stretch - UNEVEN * (stretch - 1)
        arrays = np.empty(n, np.int64), np.full(n + 1, shop.start), np.zeros((n + 1, 6))
        line = Line(order.copy(), *arrays, order.copy(), state, *self._links)
        annealing.refresh(shop, line, 0)
        return line

    def urgencies(self) -> list[Ints]:
        """Return times by which to order the jobs at first: due dates, and weight for length."""
        data, job = self.run.data, self.shop.job
        latest = np.minimum(job[:, LATEST], data.work.horizon)
        worth, p = job[:, [LATE, RATE, FLAG]].sum(axis=1, dtype=float), data.work.p
        if not worth.any():
            return [latest]
        by_worth, turn = np.argsort(p / (worth + 1e-9), kind="stable"), latest.copy()
        turn[by_worth] = data.work.start + p[by_worth].cumsum()
        due = data.working(job[:, DUE])
        return [latest, *(np.minimum(latest, key) for key in (due, turn, np.maximum(due, turn)))]

    def _first_orders(self) -> Iterator[Ints]:
        """Dispatch by each urgency, with each family's jobs in batches of rising size."""
        run, family = self.run, self.shop.job[:, FAMILY]
        yield from (order for order in (run.order, run.hint) if order is not None)
        n = run.jobs.n
        grouped = Rule.CHANGEOVERS in run.data.in_force and len(np.unique(family)) < n
        for key in self.urgencies():
            rank, size = np.argsort(np.argsort(key, kind="stable")), 1
            while size == 1 or (grouped and size < BATCH_GROWTH * n and not run.stopped):
                yield self._dispatched(np.argsort(np.lexsort((rank, family, rank // size))))
                size *= BATCH_GROWTH

    def by_due_date(self) -> Ints:
        """Return an order for a machine that waits: no job is ready until it is nearly due."""
        data, job = self.run.data, self.shop.job
        due = np.minimum(data.working(job[:, DUE]), job[:, LATEST]).clip(max=data.work.horizon)
        return self._dispatched(due, due - data.work.p)

    def _dispatched(self, priority: Ints, ready: Ints | None = None) -> Ints:
        data, jobs = self.run.data, self.run.data.in_working_time(self.run.jobs)
        jobs = jobs if ready is None else jobs._replace(r=np.maximum(jobs.r, ready))
        tight = tightened(numbered(jobs, data.topological))
        steps = jobs._replace(p=np.ones_like(jobs.p), d=priority)
        priority = tightened(numbered(steps, data.topological)).d
        return unnumbered(ed_order(tight.r, tight.p, priority), data.topological)


def _merit(line: Line) -> tuple[float, float]:
    return line.state[BEST_MISS], line.state[BEST_COST]


def _first_temperature(line: Line) -> float:
    """Guess low: the target share of uphill moves soon corrects it."""
    n = len(line.order)
    return float((line.sums[n, annealing.COST] + line.sums[n, annealing.MISS]) / n**2 + 1)
