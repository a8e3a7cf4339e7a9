"""1|r_j, prec, deadlines, s_ij|Σ f_j with breaks: the plan for a sum in a shop. Exponential.

Annealing gives schedules throughout. A Lagrangian graph gives the bound, and guides a beam over
labels. Wider beams, or ever tighter graphs, close the gap.
"""

import math
from collections.abc import Callable

import numpy as np

from onemachine.compiled.costs import cost_in_shop
from onemachine.compiled.jit import INFINITY
from onemachine.compiled.shop import make_shop
from onemachine.control.run import BUDGET, Run, StoppedError
from onemachine.engines.sequencing.labels import LabelSearch
from onemachine.engines.sequencing.maxima import find_schedule
from onemachine.engines.sequencing.relaxation import make_relaxation, waiting_stride
from onemachine.engines.sequencing.waiting import WaitingWalk
from onemachine.engines.sequencing.walk import ShopWalk
from onemachine.engines.sequencing.windows import MOST_JOBS, Neighbours
from onemachine.engines.sums import hybrid
from onemachine.engines.sums.finishing import finish_on_cp_sat
from onemachine.engines.sums.search import Search
from onemachine.problem.numbers import MAX_VALUE, Ints
from onemachine.problem.rules import Rule

# Up to this many jobs, labels need no bound to finish at once.
FEW_JOBS, FEW_LABELS = 13, 30_000
# Annealing before any bound: tries for each pair of jobs, and at most so many.
FIRST_TRIES_PER_PAIR, MOST_FIRST_TRIES = 300, 5_000_000
# The first beam's labels over all layers; each later one is wider.
FIRST_LABELS, GROWTH = 30_000, 4
# Annealing gets about as much time as a beam of the same round.
TRIES_PER_LABEL = 20
# Memory for the graphs of a round, for each label of its beam.
BYTES_PER_LABEL = 60
# With more times at which a job could end, labels that wait would be too many.
MOST_WAITS = 200_000
# Breaking ties: tries for each pair of jobs, and the work on the meter, about half a second's.
BRIEF_TRIES_PER_PAIR, BRIEF_WORK = 2000, 120_000_000


def run(run: Run) -> None:
    plan = Plan(run)
    plan.follow(plan.few_jobs, plan.first_schedule, plan.time_graph, plan.rounds, plan.last_resort)


def run_briefly(run: Run) -> None:
    """Anneal from the run's schedule for a fixed amount of work, so that the result repeats."""
    terms = run.objective.terms(run.jobs)
    assert terms is not None
    run.meter[BUDGET] = BRIEF_WORK
    walk = ShopWalk(run, make_shop(run.data.work, terms), terms.constant, afresh=False)
    walk.try_moves(BRIEF_TRIES_PER_PAIR * run.jobs.n**2)


def run_local_search(run: Run) -> None:
    plan = Plan(run)
    plan.follow(plan.first_schedule, plan.local_search)


def run_bound(run: Run) -> None:
    plan = Plan(run)
    plan.follow(plan.first_schedule, plan.bound)


class Plan:
    """The stages, and what they share."""

    def __init__(self, run: Run) -> None:
        terms, work = run.objective.terms(run.jobs), run.data.work
        assert terms is not None
        self.run, self.terms, self.work = run, terms, work
        self.stride = waiting_stride(work, terms) if terms.rewards_waiting else 0
        run.prove(run.objective.trivial_bound(run.jobs))
        self.shop = make_shop(work, terms)
        self.first_walk = ShopWalk(run, self.shop, terms.constant)
        self.walk: ShopWalk | WaitingWalk = self.first_walk
        self.pairs, self.labels = None, None
        if run.jobs.n <= MOST_JOBS and not run.done:
            self.pairs = Neighbours(work, run.jobs.arcs).narrowed(work.latest)
            if self.pairs is None:
                run.infeasible = True
            elif not self.stride or (work.horizon - work.start) // self.stride <= MOST_WAITS:
                self.labels = LabelSearch(run, self.pairs, terms, self.stride)

    def follow(self, *stages: Callable[[], None]) -> None:
        """Run each stage only if those before it have left a gap."""
        for stage in stages:
            if not self.run.done:
                stage()

    def few_jobs(self) -> None:
        if self.run.is_small(FEW_JOBS) and not self.stride:
            self.beam(FEW_LABELS)

    def first_schedule(self) -> None:
        run = self.run
        if run.best is None:
            find_schedule(run, self.first_walk.nearest)
        if run.order is None:
            raise StoppedError
        if self.stride:
            self.walk = WaitingWalk(run, self.shop)
            for order in (run.order, self.first_walk.by_due_date()):
                self.walk.polish(order)
        if self._suits_time_graph():
            self.first_walk.moves_per_round //= 5
        else:
            self.walk.try_moves(min(FIRST_TRIES_PER_PAIR * run.jobs.n**2, MOST_FIRST_TRIES))

    def local_search(self) -> None:
        self.walk.finish()

    def last_resort(self) -> None:
        """With a time limit, larger instances gain more from local search than from CP-SAT."""
        if self.run.jobs.n > hybrid.LARGEST_FOR_CP_SAT or self.run.seconds_left == math.inf:
            self.local_search()
        finish_on_cp_sat(self.run)

    def _suits_time_graph(self) -> bool:
        """The engine for plain tardiness takes deadlines, breaks, and setups in any order."""
        rules = self.run.data.in_force
        instants = Rule.BREAKS in rules and not self.work.p.all()
        simple = rules.isdisjoint((Rule.CHANGEOVERS, Rule.UNPAUSABLE)) and not instants
        return simple and self.run.objective.family == "weighted-tardiness"

    def time_graph(self) -> None:
        if self._suits_time_graph():
            hybrid.by_graphs(self.walk)

    def bound(self) -> None:
        if (search := self._relaxed()) is not None and not self.run.done:
            search.relax(thorough=True)

    def rounds(self, most_labels: float = math.inf) -> None:
        """Alternate annealing, a beam and the graphs, each with more effort every round."""
        run, labels = self.run, FIRST_LABELS
        search = self._relaxed()
        while self.labels is not None and not run.done:
            self.beam(labels // run.jobs.n + 1)
            self.walk.try_moves(TRIES_PER_LABEL * labels)
            if search is not None and not run.done:
                self._tighten(search, labels)
            if labels // run.jobs.n >= self.labels.widest or labels >= most_labels:
                return
            labels *= GROWTH

    def _relaxed(self) -> Search | None:
        run = self.run
        work = self.work if self.pairs is None else self.pairs.work
        shop = make_shop(work, self.terms)
        if (found := make_relaxation(run, shop, work, self.terms, self.pairs, self.stride)) is None:
            return None
        problem, line = found
        earn = (self._savings()[problem.members] / problem.unit * problem.scale).clip(0, MAX_VALUE)
        search = Search(self.walk, problem, line, earn.astype(np.int64))
        search.relax(thorough=False)
        self._guide(search)
        return search

    def _savings(self) -> Ints:
        """Estimate what each job adds: its own cost, and its time for the weight behind it."""
        run, terms = self.run, self.terms
        assert run.order is not None and run.end is not None
        order, late = run.order, run.end > terms.due
        end = run.data.working(run.end)
        behind = (terms.late * late + terms.rate)[order][::-1].cumsum(dtype=float)[
            ::-1
        ] + terms.last
        stretch = (run.end.max() - self.work.start + 1) / (end.max() - self.work.start + 1)
        setup = self.work.setups.along(order).mean()
        worth = np.array([cost_in_shop(self.shop, job, end[job]) for job in range(len(end))], float)
        worth[order] += behind * stretch * (self.work.p[order] + setup) + terms.setup * setup
        return worth

    def _guide(self, search: Search) -> None:
        if self.labels is not None and not self.run.done:
            self.labels.completion = search.line.completion(search.problem, search.earn)

    def _tighten(self, search: Search, labels: int) -> None:
        if labels == FIRST_LABELS * GROWTH:
            search.relax(thorough=True)
            self._guide(search)

    def beam(self, width: int) -> None:
        run, constant = self.run, self.terms.constant
        if self.labels is None:
            return
        found = self.labels.search(width, INFINITY if run.value is None else run.value - constant)
        if found.order is not None:
            run.offer(
                found.order, self.work.clock.ends(found.end, self.work.p) if self.stride else None
            )
        if found.whole:
            run.prove_optimal()
        else:
            run.prove(found.bound + constant)
            if found.order is not None:
                self.walk.polish(found.order)
