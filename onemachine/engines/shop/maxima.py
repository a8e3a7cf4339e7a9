"""1|r_j, prec, deadlines, s_ij|max f_j with breaks: the workers for a maximum. Exponential.

"Better than the best so far" is a set of deadlines. The lateness engine decides those exactly if
every job can pause and no setup depends on the order, and otherwise gives a bound. Then local
search looks for an order that meets them, and labels, in both directions of time, for a proof that
none does. With batches, the setup graph refutes levels too.
"""

from functools import cached_property, partial
from typing import Any

import numpy as np

from onemachine.bnb import lags
from onemachine.compiled.jit import INFINITY
from onemachine.compiled.shop import DUE, LATEST, LOST, Shop
from onemachine.control.run import Run
from onemachine.engines.lateness.attempt import Decision, Outcome
from onemachine.engines.lateness.levels import LevelSearch
from onemachine.engines.lateness.maxima import level_search
from onemachine.engines.local_search.search import ShopSearch
from onemachine.engines.loop import Resumable, Steps, Worker
from onemachine.engines.shop.labels import LabelSearch
from onemachine.engines.shop.nearby_orders import nearby_schedule
from onemachine.engines.shop.refutation import refute_levels
from onemachine.engines.shop.start_ups import has_batches
from onemachine.engines.shop.tuning import TUNING
from onemachine.engines.shop.windows import Neighbours, Sequencing, work_of_matrices
from onemachine.problem.numbers import Ints
from onemachine.problem.objectives import Makespan, MaxLateness, MaxWeightedTardiness
from onemachine.problem.rules import Rule
from onemachine.problem.terms import Terms


class Maximum:
    def __init__(self, run: Run) -> None:
        self.run, rules = run, run.data.in_force
        # Lateness with lags has a search of its own.
        self._branches = (
            Rule.LAGS in rules
            and rules.isdisjoint((Rule.CHANGEOVERS, Rule.FORBIDDEN, Rule.BREAKS))
            and isinstance(run.objective, MaxLateness | Makespan)
            and not run.data.is_limited
        )

    def at_once(self) -> Steps:
        search = level_search(self.run)
        if search.is_exact:
            yield from search.steps()
            return
        if self._branches:
            _branch_on_lags(search, TUNING.first_lag_work)
        search.raise_bound()

    def labels(self) -> Worker:
        """On few jobs they will soon have a proof, although their bound hardly moves till then."""
        share = TUNING.share_of_labels if has_batches(self.run.data.work.setups) else TUNING.share
        share += TUNING.share * (2.5 * TUNING.jobs_for_labels_alone / self.run.jobs.n) ** 6
        return Worker(lambda run: _Levels(run).steps(), share)

    def bounds(self) -> list[Worker]:
        applies = {
            refute_levels: has_batches(self.run.data.work.setups),
            _branch_for_ever: self._branches and work_of_matrices(self.run) < INFINITY,
        }
        return [Worker(work, TUNING.share) for work, does in applies.items() if does]

    def seekers(self, search: ShopSearch) -> list[Worker]:
        """Return the workers that look for a first schedule, besides local search and labels."""
        nearby = Worker(partial(_look_nearby, search.shop, search.nearest), TUNING.share)
        return [nearby] * (self.run.shortcuts and not self.run.data.is_limited)


def _branch_on_lags(search: LevelSearch, work: int) -> None:
    run = search.run
    if not run.done and (nodes := work // run.jobs.n**2):
        due = run.jobs.d * isinstance(run.objective, MaxLateness)
        lags.search(run, due, search.levels.deadlines(search.top), nodes)


def _branch_for_ever(run: Run) -> Steps:
    search, work = level_search(run), TUNING.first_lag_work
    while work < INFINITY // 100:
        yield (work := TUNING.growth * work)
        _branch_on_lags(search, work)


def _look_nearby(shop: Shop, nearest: Ints, run: Run) -> Steps:
    """Where deadlines are tight, some schedule lies near their order, or near local search's."""
    by_deadline = np.argsort(shop.job[:, LATEST], kind="stable")
    for reach in TUNING.nearby_reaches:
        for order in (run.data.keeping_precedences(by_deadline), nearest):
            found = nearby_schedule(run, shop, order, reach, TUNING.nearby_labels)
            if found is not None and run.admits(found):
                run.offer(found)
            yield 0


class Aiming(ShopSearch):
    """A maximum is flat, so its cost is the jobs' total tardiness against a level below the best.

    Each cooling takes a level at another depth, and lowers it whenever it has been met.
    """

    is_maximum = True

    def __init__(self, run: Run, number: int = 0) -> None:
        self._search, self._halvings = level_search(run), 0
        is_weighted = isinstance(run.objective, MaxWeightedTardiness)
        late = run.jobs.w if is_weighted else np.ones(run.jobs.n, np.int64)
        super().__init__(run, Terms.none(run.jobs)._replace(late=late), number)
        self.shop.job[:, LATEST] = self._search.latest(self._search.top)
        # Across a break, lateness jumps. In working time it does not, but lags need the real clock.
        self._is_real = Rule.LAGS in run.data.in_force or not run.data.work.p.all()
        if not self._is_real:
            self.shop.breaks[:, LOST] = 0
            self.steady_clock()
        self._aim_at(run.bound)

    def aim(self, cooling: int | None) -> bool:
        run, levels = self.run, self._search.levels
        if run.best is None or run.closed or (cooling is None and run.value > self._level):
            return False
        if cooling is not None:
            self._halvings = TUNING.depths_of_aim[cooling % len(TUNING.depths_of_aim)]
        level = run.bound
        for _ in range(self._halvings):
            if (higher := levels.above(level)) >= run.value:
                break
            level = levels.between(higher, run.value)
        self._aim_at(level)
        return True

    def _aim_at(self, level: Any) -> None:
        data, self._level = self.run.data, level
        due = self._search.levels.deadlines(level).clip(max=data.horizon)
        self.shop.job[:, DUE] = due if self._is_real else data.working(due)

    def is_promising(self, order: Ints, end: Ints, cost: float) -> bool:
        run = self.run
        real = run.data.work.real_ends(order, end)
        return run.best is None or run.objective.value(run.jobs, real) < run.value


class _Levels:
    """Labels that decide levels, in ever wider beams."""

    def __init__(self, run: Run) -> None:
        self.run, self.search = run, level_search(run)

    @cached_property
    def _neighbours(self) -> Neighbours:
        return Neighbours(self.run.data.work, self.run.jobs.arcs)

    def steps(self) -> Steps:
        run, width = self.run, TUNING.narrow_width if self.run.shortcuts else 1
        if work_of_matrices(run) == INFINITY:
            return
        # A width that fails is paid for several times: in both directions, and by the bisection.
        local_search, growth = Aiming(run, number=-1), TUNING.growth**2
        while width <= run.settings.memory_limit / 1000 * growth:
            if run.best is not None:
                yield from self._bisect(width // TUNING.probe_narrowing + 1)
            while (outcome := (yield from self._probe(None, width))) is Outcome.FEASIBLE:
                local_search.aim(1)
                local_search.descend(local_search.nearest)
            if outcome is Outcome.INFEASIBLE:
                run.prove_optimal()
            width *= growth

    def _bisect(self, width: int) -> Steps:
        """Try the bound itself, and then halve the range in which a narrow beam may refute."""
        run, levels = self.run, self.search.levels
        level, high = run.bound, run.value
        while True:
            if (yield from self._probe(level, width)) is Outcome.INFEASIBLE:
                run.prove(levels.above(level))
            else:
                high = level
            if run.bound >= (high := min(high, run.value)):
                return
            level = levels.between(run.bound, high)

    def _probe(self, level: Any, width: int) -> Resumable[Outcome]:
        """Decide a level or, with None, whether any schedule beats the best."""
        run = self.run
        yield (matrices := work_of_matrices(run))
        run.spend(matrices)
        latest = self.search.to_improve() if level is None else self.search.latest(level)
        pairs = self._neighbours.narrowed(latest, Terms.none(run.jobs), not run.data.is_limited)
        outcome, order = yield from decide(run, pairs, width)
        if outcome is Outcome.FEASIBLE:
            run.offer(order)
        return outcome


def decide(run: Run, pairs: Sequencing | None, width: int) -> Resumable[Decision]:
    """Whether the jobs can keep their windows, as far as beams of this width can tell."""
    if pairs is None:
        return Decision(Outcome.INFEASIBLE)
    zero = np.zeros_like(pairs.last_end)
    is_symmetric = not (len(pairs.work.opens) or len(pairs.work.lags) or run.data.is_limited)
    for side in (pairs.mirrored(), pairs) if is_symmetric else (pairs,):
        labels = LabelSearch(run, side, Terms(zero, zero, zero, zero, zero))
        found = yield from labels.search(width, 1)
        if found.order is not None:
            return Decision(Outcome.FEASIBLE, found.order if side is pairs else found.order[::-1])
        if found.whole:
            return Decision(Outcome.INFEASIBLE)
    return Decision(Outcome.UNDECIDED)
