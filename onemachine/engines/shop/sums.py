"""1|r_j, prec, deadlines, s_ij|Σ f_j with breaks: the workers that bound and prove a sum.

One raises the bound of a Lagrangian graph, and then makes that graph ever tighter where it can. The
other runs ever wider beams over labels, which the graph's costs to go guide and prune.
"""

from collections.abc import Callable
from functools import cached_property
from itertools import chain

import numpy as np

from onemachine.bounds.capacity import CapacityRelaxation
from onemachine.compiled.jit import INFINITY
from onemachine.compiled.shop import make_shop
from onemachine.control.run import Run
from onemachine.engines.lagrangian import graphs
from onemachine.engines.lagrangian.first_multipliers import first_multipliers, overheads
from onemachine.engines.lagrangian.repair import Repair
from onemachine.engines.lagrangian.search import LagrangianSearch
from onemachine.engines.lagrangian.tuning import TUNING as GRAPHS
from onemachine.engines.lagrangian.waiting_grid import waiting_stride
from onemachine.engines.local_search.search import ShopSearch
from onemachine.engines.loop import Resumable, Steps, Worker
from onemachine.engines.shop.labels import LabelSearch
from onemachine.engines.shop.layers import CompletionTable
from onemachine.engines.shop.relax_and_cut import RelaxAndCut
from onemachine.engines.shop.relaxation import make_setup_graph
from onemachine.engines.shop.setup_paths import CELL_WORK
from onemachine.engines.shop.start_ups import has_batches
from onemachine.engines.shop.tuning import TUNING
from onemachine.engines.shop.windows import Neighbours, Sequencing, work_of_matrices
from onemachine.problem.numbers import Floats
from onemachine.problem.rules import Rule

# A pass over so many arcs takes as long as an entry of a matrix in a step of the r-algorithm.
ARCS_PER_ENTRY = 20


class Sum:
    """What the workers for a sum share."""

    def __init__(self, run: Run) -> None:
        terms, work = run.objective.terms(run.jobs), run.data.work
        assert terms is not None
        self.run, self.terms, self.work = run, terms, work
        self.stride = waiting_stride(work, terms) if terms.rewards_waiting else 0
        self.stride = int(run.waits) if run.data.at_most else self.stride  # Any end can be best.
        self.times = (work.horizon - work.start) // (self.stride or work.common_step())
        self.relaxations = Relaxations(self)

    @cached_property
    def pairs(self) -> Sequencing | None:
        """None if no schedule exists."""
        neighbours = Neighbours(self.work, self.run.jobs.arcs)
        return neighbours.narrowed(self.work.latest, self.terms, not self.run.data.is_limited)

    def at_once(self) -> Steps:
        """Labels settle a few jobs with no bound, and so nothing else need be compiled."""
        if self.run.is_small(TUNING.jobs_for_labels_alone) and not self.stride:
            beams = Beams(self)
            for width in (TUNING.narrow_width, 2**self.run.jobs.n):
                yield from beams.beam(self.run, width)

    def labels(self) -> Worker:
        beams = Beams(self)
        return Worker(beams.steps, TUNING.share_of_labels, prepare=beams.take_completion)

    def bounds(self) -> list[Worker]:
        return [Worker(self.relaxations.steps, TUNING.share)]

    def seekers(self, search: ShopSearch) -> list[Worker]:
        return []


class Beams:
    def __init__(self, goal: Sum) -> None:
        self._goal, self._is_between, self._is_crowded = goal, False, False
        self._completion: CompletionTable | None = None
        self._labels: LabelSearch | None = None

    def take_completion(self) -> None:
        self._is_crowded = self._goal.relaxations.is_sublimating
        if self._is_between:
            self._completion = self._goal.relaxations.completion() or self._completion

    def steps(self, run: Run) -> Steps:
        goal, width = self._goal, TUNING.narrow_width if run.shortcuts else 1
        matrices = work_of_matrices(run)
        if matrices == INFINITY or (goal.stride and goal.times > TUNING.most_waits):
            return
        yield matrices
        run.spend(matrices)
        search = ShopSearch(run, goal.terms, number=-1)
        while True:
            began = run.work
            yield from self.beam(run, width, search)
            if self._labels is None or width >= self._labels.widest:
                return
            self._is_between, width = True, TUNING.growth * width
            yield max(run.work - began, goal.relaxations.work_of_completion)
            while self._is_crowded and width > self._labels.widest * (1 - GRAPHS.share_of_memory):
                run.spend(TUNING.brief_work)  # The graphs may need that memory, so it sits out.
                yield TUNING.brief_work
            self._is_between = False
            run.spend(goal.relaxations.work_of_completion)

    def beam(self, run: Run, width: int, search: ShopSearch | None = None) -> Steps:
        goal, constant = self._goal, self._goal.terms.constant
        if goal.pairs is None:
            run.infeasible = True
            return
        labels = self._labels = self._labels or LabelSearch(
            run, goal.pairs, goal.terms, goal.stride
        )
        labels.completion = self._completion or labels.completion
        found = yield from labels.search(width, run.value - constant if run.best else INFINITY)
        if found.order is not None:
            labels.offer(found)
        if found.whole:
            run.prove_optimal()
        else:
            run.prove(found.bound + constant)
            if found.order is not None and search is not None:
                search.descend(found.order)


class Relaxations:
    """For a run that has a schedule. The graphs are only tightened if it `sublimates`."""

    def __init__(self, goal: Sum, sublimates: bool = True) -> None:
        self._goal, self._sublimates, self.work_of_completion = goal, sublimates, 0
        self.is_sublimating = False
        self._tabulate: Callable[[], CompletionTable] | None = None
        self._last_table: CompletionTable | None = None

    def completion(self) -> CompletionTable | None:
        """Return the costs to go of the best multipliers so far, if there are any.

        During an ascent it makes a pass of its own, so call it only between this worker's steps.
        """
        return self._tabulate() if self._tabulate else self._last_table

    def _ascend(self, steps: Steps, tabulate: Callable[[], CompletionTable]) -> Steps:
        self._tabulate = tabulate
        yield from steps
        self._tabulate, self._last_table, self.work_of_completion = None, tabulate(), 0

    def steps(self, run: Run) -> Steps:
        self.is_sublimating = self._sublimates
        yield from self._stages(run)
        self.is_sublimating = False

    def _stages(self, run: Run) -> Steps:
        goal, multipliers = self._goal, None
        search, cells = ShopSearch(run, goal.terms, number=-2), run.jobs.n * goal.times
        is_large, suits_time = cells > TUNING.cells_for_capacity_first, self._suits_time_graph(run)
        if is_large or not (suits_time or has_batches(goal.work.setups, goal.terms.links)):
            multipliers = yield from self.capacity(search, brief=not is_large)
        yield CELL_WORK * min(cells, TUNING.exact_cells) * run.shortcuts
        if self._sublimates and suits_time:
            graph = yield from graphs.begin_search(search)
            if graph is not None and not goal.stride:  # Waits leave the first schedules too poor.
                yield from graphs.close_at_once(graph)
            if graph is not None:
                yield from graphs.close_thoroughly(graph)
        if not (run.done or (yield from self._setup_graph(search, multipliers)) or is_large):
            yield from self.capacity(search)

    def _suits_time_graph(self, run: Run) -> bool:
        """The engine for plain tardiness takes deadlines, breaks, and setups in any order."""
        rules, terms = run.data.in_force, self._goal.terms
        if rules & {Rule.LAGS, Rule.FORBIDDEN} or terms.links or terms.optional.any():
            return False
        if self._goal.stride:
            lengths = run.data.in_working_time(run.jobs).p
            is_linked = len(run.jobs.arcs) and len(lengths) > TUNING.most_jobs_linked
            return bool(lengths.all()) and not (
                Rule.CHANGEOVERS in rules or terms.last or is_linked
            )
        instants = Rule.BREAKS in rules and not self._goal.work.p.all()
        simple = rules.isdisjoint((Rule.CHANGEOVERS, Rule.UNPAUSABLE)) and not instants
        return simple and run.objective.family == "weighted-tardiness"

    def _setup_graph(self, local_search: ShopSearch, multipliers: Floats | None) -> Resumable[bool]:
        """Return whether that graph fits."""
        run, goal, terms = local_search.run, self._goal, self._goal.terms
        with_cuts = has_batches(goal.work.setups, terms.links)
        has_pairs = work_of_matrices(run) <= (
            TUNING.work_before_cuts if with_cuts else TUNING.brief_work
        )
        pairs = goal.pairs if has_pairs else None
        work, most = goal.work if pairs is None else pairs.work, run.value - terms.constant - 1
        is_cut_off = with_cuts and not goal.stride
        if not (found := make_setup_graph(run, work, terms, most, pairs, goal.stride, is_cut_off)):
            return False
        grid_map, graph = found
        if multipliers is None or with_cuts:  # Either estimate can fall far short of the cuts' own.
            own = first_multipliers(run)
            multipliers = own if multipliers is None else max(own, multipliers, key=np.sum)
        first = grid_map.scaled(multipliers)
        self.work_of_completion = CELL_WORK * graph.cells
        if with_cuts:
            cuts = RelaxAndCut(grid_map, graph, first)
            yield from self._ascend(_relax_and_cut(local_search, cuts), cuts.completion)
            return True
        search = LagrangianSearch(local_search, grid_map, graph, first)

        def completion() -> CompletionTable:
            graph.shortest(capped := graph.capped(search.multipliers))
            return graph.completion(grid_map, capped)

        is_long = run.jobs.n**2 * ARCS_PER_ENTRY > graph.size  # The r-algorithm's O(n²) step.
        ascents = map(search.relax, (False, True) if is_long else (True,))
        yield from self._ascend(chain.from_iterable(ascents), completion)
        if self._sublimates and grid_map.exact:
            memory, most_memory = float(GRAPHS.quick_memory), graphs.most_memory(search)
            while memory < most_memory and not run.done:
                yield from search.close(None, memory, thorough=True)
                memory *= TUNING.growth
            yield from graphs.close_in_parts(search, most_memory, most_memory)
        return True

    def capacity(self, search: ShopSearch, brief: bool = False) -> Resumable[Floats | None]:
        """Raise the capacity relaxation's bound, and return first multipliers for the graphs."""
        run, terms, work = search.run, self._goal.terms, self._goal.work
        p, sure = run.data.in_working_time(run.jobs).p, ~terms.optional
        closing = int(work.clock.ends(work.start + int(p[sure].sum()))) - work.start
        extra = terms.constant + terms.setup * int((p - work.p)[sure].sum()) + terms.last * closing
        extra += int(terms.links.range()[0][sure].sum()) if terms.links else 0
        shop = make_shop(work, terms.steady(len(work.clock.at) * len(p) <= TUNING.most_drops))
        capacity, is_solved = CapacityRelaxation(run, shop, extra), False
        # It knows only the least setups.
        brief |= run.data.order_matters or terms.links is not None
        for _ in capacity.ascend(brief):
            middles, is_solved = capacity.ends - p / 2, True
            if not (brief or len(run.jobs.arcs)):
                order = np.argsort(middles)
                search.descend(order[np.isfinite(middles[order])])
            yield 0
        has_estimates = is_solved and not self._goal.stride
        return capacity.least_costs + overheads(run, terms) if has_estimates else None


def _relax_and_cut(local_search: ShopSearch, cuts: RelaxAndCut) -> Steps:
    """The mean of its paths is now and then a further order for local search."""
    run, grid_map = local_search.run, cuts.grid_map
    repair, due = Repair(local_search, grid_map), TUNING.cut_patience
    while not cuts.is_stalled:
        cuts.step(grid_map.limit(run.value) + grid_map.scale)
        run.prove(min(grid_map.bound(int(cuts.bound)), run.value))
        run.spend(cuts.work)
        if cuts.passes >= due:
            repair.from_ends(cuts.typical_ends(repair.best_ends()))
            due *= 2
        yield 0
