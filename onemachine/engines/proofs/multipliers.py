"""Multipliers and cuts for a certificate's step "paths", from the shop engine's relaxation.

This is the only module of the provers that knows that relaxation. The verifier works out its own
bound from what it is given, so a slip here can only make a proof longer.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from onemachine.compiled.ascent import Ascent, RAlgorithm, Volume
from onemachine.control.run import Run
from onemachine.engines.lagrangian.first_multipliers import first_multipliers
from onemachine.engines.lagrangian.grid import MULTIPLIER_RANGE, GridMap
from onemachine.engines.lagrangian.tuning import TUNING as GRAPHS
from onemachine.engines.lagrangian.waiting_grid import waiting_stride
from onemachine.engines.proofs.tuning import TUNING
from onemachine.engines.shop.relax_and_cut import RelaxAndCut
from onemachine.engines.shop.relaxation import SetupGraph, make_setup_graph
from onemachine.engines.shop.setup_paths import FOLDED, KIND
from onemachine.engines.shop.start_ups import SET, has_batches
from onemachine.problem.blends import Blend
from onemachine.problem.fields import MUST_RUN
from onemachine.problem.numbers import Ints
from onemachine.problem.terms import Terms


class Multipliers(NamedTuple):
    """In `scale` times the objective's integers, with its offset; times are in working time.

    A cut is [job, a, b, price, *others], for the job's starts from a to before b, and the kinds of
    that job and the others. Paths end by `until`.
    """

    scale: int
    of_jobs: list[int]
    cuts: list[list[int]]
    until: int


def for_sum(run: Run, is_over: Callable[[], bool]) -> Multipliers | None:
    """Raise the bound towards the run's value. None if no graph fits."""
    goal, jobs, work = run.objective, run.jobs, run.data.work
    terms = goal.terms(jobs)
    assert terms is not None
    stride = waiting_stride(work, terms) if terms.rewards_waiting else 0
    with_cuts = has_batches(work.setups, terms.links)
    is_cut_off = with_cuts and not stride and bool((terms.late + terms.rate).all())
    most = max(run.value - terms.constant - 1, 0)
    terms = terms._replace(reject=np.where(terms.reject > most, MUST_RUN, terms.reject))
    if not (found := make_setup_graph(run, work, terms, most, None, stride, is_cut_off)):
        return None
    grid_map, graph = found
    first, target = grid_map.scaled(first_multipliers(run)), grid_map.limit(run.value)
    # What a job costs beyond its terms, whether it runs or not.
    shift = goal.offset(jobs) // max(int(jobs.w.sum()), 1) * jobs.w
    shift += goal.summand(jobs).fee - terms.fee if isinstance(goal, Blend) else 0
    if with_cuts:
        cuts = RelaxAndCut(grid_map, graph, first)
        while cuts.bound <= target and not cuts.is_stalled and not is_over():
            cuts.step(target + grid_map.scale)
        return _translated(grid_map, graph, cuts.multipliers.astype(np.int64), shift, cuts)
    largest, n = MULTIPLIER_RANGE * (target + 2 * grid_map.scale), len(first)
    ascent: Ascent = Volume(first, largest, TUNING.patience)
    while ascent.bound <= target and not is_over():
        if ascent.stalled:
            if isinstance(ascent, RAlgorithm) or n > GRAPHS.most_jobs_for_r_algorithm:
                break
            ascent = RAlgorithm(ascent.multipliers, largest)
        length, path, _ = graph.shortest(ascent.trial)
        if ((uses := np.bincount(path, minlength=n)) == 1).all():
            return _translated(grid_map, graph, ascent.trial, shift)
        ascent.learn(length + int(ascent.trial.sum()), uses, np.zeros(n), target + grid_map.scale)
    return _translated(grid_map, graph, ascent.multipliers, shift)


def for_deadlines(run: Run, latest: Ints, is_over: Callable[[], bool]) -> Multipliers | None:
    """Look for multipliers of which no path gathers the sum, if jobs end by these working times."""
    terms, optional = Terms.none(run.jobs), run.objective.optional
    if optional is not None:
        terms = terms._replace(reject=np.where(optional, 0, MUST_RUN))
    if not (found := make_setup_graph(run, run.data.work._replace(latest=latest), terms, 0, None)):
        return None
    cuts = RelaxAndCut(*found)
    while cuts.multipliers.any() and cuts.bound <= 0 and not is_over():
        if cuts.passes >= TUNING.passes_per_job_for_deadlines * run.jobs.n:
            break
        cuts.step_above_zero()
    return _translated(*found, cuts.multipliers.astype(np.int64), 0 * latest, cuts)


def _translated(
    grid_map: GridMap,
    graph: SetupGraph,
    multipliers: Ints,
    shift: Ints,
    cuts: RelaxAndCut | None = None,
) -> Multipliers:
    grid, members = graph.grid, grid_map.members.tolist()
    values = [value * grid_map.unit for value in multipliers.tolist()]
    of_jobs = [value * grid_map.scale for value in shift.tolist()]
    for job, value in zip(members, values):
        of_jobs[job] += value
    rows = []
    found = zip(cuts.cuts.tolist(), cuts.sets[cuts.cuts[:, SET]]) if cuts else ()
    for ((k, _, *buckets, _), is_in_set), price in zip(found, values[len(members) :]):
        origin, kinds = grid.origin + int(grid.job[k, FOLDED]), np.flatnonzero(is_in_set)
        span = [origin + bucket * grid.bucket * grid.step for bucket in buckets]
        others = [members[one] for one in grid.first[kinds[kinds != grid.job[k, KIND]]]]
        if price > 0:
            rows.append([members[k], *span, price, *others])
    return Multipliers(grid_map.scale, of_jobs, rows, grid.origin + len(grid.stop) * grid.step - 1)
