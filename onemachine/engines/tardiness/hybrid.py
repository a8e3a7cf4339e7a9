"""1|r_j, prec|Σ w_j T_j: the default engine. Exponential at worst.

Local search gives a schedule, and shortest paths in ever tighter Lagrangian graphs prove it or find
a better one. Where the graphs are weak or too large, the capacity relaxation bounds it and
guides a search over sets. `Strategy.stages` is their order.
"""

import math
from contextlib import suppress

import numpy as np

from onemachine.bounds.capacity import CapacityRelaxation
from onemachine.compiled.shop import make_shop
from onemachine.control.clock import clock
from onemachine.control.conditions import congruent_releases, equal_lengths
from onemachine.control.run import Run
from onemachine.dp.subset import search_sets
from onemachine.engines.finishing import finish_on_cp_sat, has_few_jobs, prefers_local_search
from onemachine.engines.lagrangian import graphs
from onemachine.engines.lagrangian.search import LagrangianSearch
from onemachine.engines.loop import GROWTH, Steps, Worker, finish, share
from onemachine.engines.tardiness.sets import SetSearch
from onemachine.engines.tardiness.tuning import TUNING
from onemachine.heuristics.iterated import TardinessSearch
from onemachine.problem.errors import NotApplicableError
from onemachine.problem.numbers import Floats
from onemachine.problem.terms import Terms

# The work on the meter of a round of local search, for each job, beyond what it counts itself.
ROUND_WORK = 500


def run(run: Run) -> None:
    """With more than one thread, the others search for schedules while one proves."""
    if _solved_as_assignment(run):
        return
    if (run.settings.threads or 1) < 2 or has_few_jobs(run):
        finish(Strategy(run).stages())
    else:
        proof = Worker(lambda fork: Strategy(fork, iterates=False).stages(), 1)
        finish(share(run, [proof, _searcher(1)], _searcher))
    if not run.done and prefers_local_search(run):
        TardinessSearch(run, descend_first=False).finish()
    finish_on_cp_sat(run)


def _searcher(number: int) -> Worker:
    def steps(run: Run) -> Steps:
        search = TardinessSearch(run, descend_first=False, number=number)
        while True:
            search.iterate(TUNING.rounds_per_step)
            run.spend(TUNING.rounds_per_step * run.jobs.n * ROUND_WORK)
            yield 0

    return Worker(steps, 1, is_endless=True)


def run_local_search(run: Run) -> None:
    TardinessSearch(run).finish()


def run_bound(run: Run) -> None:
    finish(Strategy(run).bound())


def _solved_as_assignment(run: Run) -> bool:
    """Many equal jobs whose releases are congruent have fixed slots."""
    if (
        run.jobs.n >= TUNING.jobs_for_assignment
        and congruent_releases(run.jobs)
        and not len(run.jobs.arcs)
    ):
        with clock.paused():
            from onemachine.models import assignment
        with suppress(NotApplicableError):
            assignment.run(run)
            run.stats["solved_by"] = "assignment"
            return True
    return False


class Strategy:
    """The stages, and what they share."""

    def __init__(self, run: Run, iterates: bool = True) -> None:
        self.run, n = run, run.jobs.n
        # Equal lengths have few useful times, and good multipliers from an assignment.
        self.is_equal = equal_lengths(run.jobs)
        step = np.gcd.reduce(np.append(run.jobs.r - run.jobs.r.min(), run.jobs.p)) or 1
        self.steps_per_job = 0 if self.is_equal else int(run.jobs.p.mean() / step)
        self.local_search = TardinessSearch(
            run, descend_first=self.is_equal or n <= TUNING.jobs_for_capacity_start
        )
        self.iterate = self.local_search.iterate if iterates else None
        self.search: LagrangianSearch | None = None
        self.capacity_is_relaxed = False
        self.multipliers: Floats | None = None
        self.sets: SetSearch | None = None
        self.width = TUNING.first_beam_work // n**2 + 1 if run.shortcuts else 1
        self.capacity_bound = -math.inf

    def stages(self) -> Steps:
        """Each runs only if those before it have left a gap, and goes on where it last ended."""
        run = self.run
        if has_few_jobs(run) and not run.done:
            search_sets(run, TUNING.subset_dp_states)
        stages = [self.first_capacity_bound]
        if self.steps_per_job > TUNING.steps_for_narrow_beams:
            is_finest = self.steps_per_job > TUNING.steps_for_all_beams
            stages.append(self.wide_beams if is_finest else self.narrow_beams)
        stages.append(self.quick_graphs)
        if len(run.jobs.arcs):
            stages.append(self.narrow_beams)
        for stage in (*stages, self.strong_graphs, self.wide_beams, self.thorough_graphs):
            if not run.done:
                yield from stage()

    def bound(self) -> Steps:
        yield from self.first_capacity_bound()
        search = yield from graphs.begin_search(self.local_search, self.multipliers, self.iterate)
        if search is None or len(self.run.jobs.arcs):
            yield from self.relax_capacity()
        if search is not None and not self.run.done:
            yield from search.relax(thorough=True)

    def first_capacity_bound(self) -> Steps:
        n = self.run.jobs.n
        if n > TUNING.jobs_for_capacity_first and not self.is_equal:
            yield from self.relax_capacity(
                brief=n <= TUNING.jobs_for_capacity_start
                and self.steps_per_job <= TUNING.steps_for_narrow_beams
            )

    def quick_graphs(self) -> Steps:
        search = yield from graphs.begin_search(self.local_search, self.multipliers, self.iterate)
        self.search = search
        if search is not None:
            yield from graphs.close_at_once(search)

    def narrow_beams(self) -> Steps:
        return self._beams(TUNING.narrow_beam_work / self.run.jobs.n**2)

    def strong_graphs(self) -> Steps:
        search, value = self.search, self.run.value
        if search is None:
            return
        if not len(self.run.jobs.arcs) or value - search.bound <= TUNING.weak_graph_gap * (
            value - self.capacity_bound
        ):
            yield from self.thorough_graphs()

    def wide_beams(self) -> Steps:
        return self._beams(math.inf)

    def thorough_graphs(self) -> Steps:
        if self.search is not None:
            yield from graphs.close_thoroughly(self.search)
        self.search = None

    def relax_capacity(self, brief: bool = False) -> Steps:
        """Raise the capacity relaxation's bound, with a schedule at each step. In full, once."""
        run = self.run
        if self.capacity_is_relaxed or run.done:
            return
        terms = Terms.none(run.jobs)._replace(late=run.jobs.w)
        capacity, order = CapacityRelaxation(run, make_shop(run.data.work, terms)), run.order
        self.capacity_is_relaxed = not brief
        for bound in capacity.ascend(brief):
            self.multipliers, self.capacity_bound = capacity.least_costs, bound
            order = self.local_search.follow(capacity.ends)
            if run.jobs.n <= TUNING.jobs_for_capacity_first and not run.done:
                yield from SetSearch(self.local_search, capacity).search(self.width)
            yield 0
        self.local_search.descend(order)
        if (
            self.capacity_is_relaxed
            and self.multipliers is not None
            and run.jobs.n <= TUNING.most_jobs_in_beam
            and not run.done
        ):
            self.sets = SetSearch(self.local_search, capacity)
            yield from self._widen(self.sets)

    def _widen(self, sets: SetSearch) -> Steps:
        self.width *= GROWTH
        return sets.search(self.width)

    def _beams(self, widest: float) -> Steps:
        yield from self.relax_capacity()
        run, sets = self.run, self.sets
        while sets is not None and not run.done and self.width < min(widest, sets.widest):
            yield from self._widen(sets)
            if self.iterate is not None:
                self.iterate(self.width * run.jobs.n**2 // TUNING.beam_work_per_round)
