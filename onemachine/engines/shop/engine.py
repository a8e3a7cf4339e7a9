"""1|r_j, prec, deadlines, s_ij|γ with breaks: the engine for shops. Exponential.

A schedule comes first. Then local search, and the workers that bound and prove the objective, share
the effort in one loop.
"""

import math
from collections.abc import Callable
from functools import partial
from itertools import chain

from onemachine.control.run import BUDGET, Run
from onemachine.engines.finishing import finish_on_cp_sat, prefers_local_search
from onemachine.engines.local_search.search import ShopSearch
from onemachine.engines.loop import Steps, Worker, finish, share, until
from onemachine.engines.shop import conflict, maxima, setups, sums
from onemachine.engines.shop.tuning import TUNING
from onemachine.heuristics import dispatching
from onemachine.problem.instance import with_data
from onemachine.problem.objectives import AnySchedule, Objective
from onemachine.problem.rules import Rule


def run(run: Run) -> None:
    finish(steps(run))
    if not run.done and (prefers_local_search(run) or not _suits_cp_sat(run)):
        finish(_local_search(run).stalling())
    if _suits_cp_sat(run):
        finish_on_cp_sat(run)


def run_local_search(run: Run) -> None:
    run.prove(run.objective.trivial_bound(run.jobs))
    finish(_first_schedule(_local_search(run)))
    finish(_local_search(run).stalling())  # A new one takes the same course as that in the loop.


def run_bound(run: Run) -> None:
    run.prove(run.objective.trivial_bound(run.jobs))
    finish(_first_schedule(search := _local_search(run)))
    if not run.done and run.best is not None:
        began, effort = run.work, _brief_work(run) * run.shortcuts
        finish(until(search.steps(), lambda: run.work - began >= effort))
        relaxations = sums.Relaxations(sums.Sum(run), sublimates=False)
        finish(until(relaxations.steps(run), lambda: run.done))


def run_briefly(run: Run) -> None:
    """Search from the run's schedule for a fixed amount of work, so that the result repeats."""
    run.meter[BUDGET] = _brief_work(run)
    search = _local_search(run)
    search.descend(search.nearest)
    finish(search.steps())


def steps(run: Run, anneals: bool = True) -> Steps:
    """Work until the run is done, or nothing more can be proved within its memory."""
    run.prove(run.objective.trivial_bound(run.jobs))
    if conflict.has_dead_end(run):
        run.infeasible = True
        return
    is_sum = run.objective.terms(run.jobs) is not None
    goal = sums.Sum(run) if is_sum else maxima.Maximum(run)
    if setups.is_objective(run):
        setups.bound_by_families(run)
    if not run.data.constraints:
        yield from until(goal.at_once(), lambda: run.done)
    elif run.shortcuts:
        yield from _bound_first(run)
    if not run.done:
        if run.data.in_force.isdisjoint((Rule.CHANGEOVERS, Rule.FORBIDDEN)) and run.shortcuts:
            dispatching.offer_all(run)  # With those they take O(n²), and batches do far better.
        yield from _first_schedule(_local_search(run), goal)
    if run.done or run.best is None:
        return
    workers = [goal.labels()]
    if run.data.is_limited:
        workers.append(Worker(_without_limits, TUNING.share))
    else:
        workers += setups.workers(run, goal.bounds()) if setups.is_objective(run) else goal.bounds()
    yield from _share(run, workers, anneals)


def _brief_work(run: Run) -> int:
    return min(TUNING.work_before_bound * run.jobs.n**2, TUNING.brief_work)


def _suits_cp_sat(run: Run) -> bool:
    data = run.data
    return run.objective.terms(run.jobs) is not None and not (data.moves or data.constraints)


def _local_search(run: Run, number: int = 0) -> ShopSearch:
    terms = run.objective.terms(run.jobs)
    return maxima.Aiming(run, number) if terms is None else ShopSearch(run, terms, number)


def _share(run: Run, workers: list[Worker], anneals: bool = True) -> Steps:
    """Share the effort between local search and these workers."""

    def searcher(number: int) -> Worker:
        def anneal(fork: Run) -> Steps:
            return _local_search(fork, number).steps()

        patience = TUNING.patience_of_search * run.jobs.n**4
        return Worker(anneal, TUNING.share, is_endless=True, patience=patience)

    return share(run, [searcher(0), *workers] if anneals and run.shortcuts else workers, searcher)


def _first_schedule(search: ShopSearch, goal: sums.Sum | maxima.Maximum | None = None) -> Steps:
    """Offer the run an order that keeps all rules, or prove that there is none."""
    run = search.run
    yield from search.begin()
    if run.best is not None or run.done:
        return
    # A maximum's own workers find one, under any limit that its objective has as well.
    data, is_maximum = run.data, isinstance(goal, maxima.Maximum)
    if run.objective.optional is None and not (is_maximum or data.at_most or data.constraints):
        child = run.child(AnySchedule())
        child.hint, child.stats = search.nearest, run.stats
        yield from steps(child)
        if child.order is not None:
            run.offer(child.order)
        run.infeasible = child.infeasible
        return
    # A job that may be rejected can still be needed, as a short cut between two setups.
    if run.objective.optional is not None and not run.data.is_limited and conflict.is_evident(run):
        run.infeasible = True
    goal = goal or sums.Sum(run)
    run.hint = search.nearest
    freed: list[Callable[[Run], Steps]] = [_without_limits] * data.is_limited
    for other, limit in zip(data.limited, data.at_most):
        freed.append(partial(_without_limits, goal=other, most=limit.most))
    seekers = [*(Worker(work, TUNING.share) for work in freed), *goal.seekers(search)]
    yield from until(_share(run, [goal.labels(), *seekers]), lambda: run.best is not None)
    if run.best is None:
        yield from until(search.stalling(), lambda: run.best is not None)


def _bound_first(run: Run) -> Steps:
    """A user's function may be so slow that it leaves no time for a bound, so one comes first."""
    free = run.child(run.objective, with_data(run.instance, run.data.without_limits()))
    free.begin_from(run.order)
    last = run.work + _brief_work(run)
    for needs in chain(steps(free), [0]):
        run.prove(free.bound)
        if run.stopped or run.work + needs > last or run.seconds > TUNING.share * run.seconds_left:
            break
        yield needs
    run.infeasible, run.hint = free.infeasible, free.order if run.hint is None else run.hint
    if free.order is not None and run.admits(free.order):
        run.offer(free.order)


def _without_limits(run: Run, goal: Objective | None = None, most: float = math.inf) -> Steps:
    """The problem without the limits gives a bound, and perhaps a schedule.

    It aims at the run's value, if there is one, and so needs no annealing of its own.
    With a limited sum as its `goal`, it gives a first schedule, or shows that none is at `most`.
    """
    jobs = with_data(run.instance, run.data.without_limits())
    free = run.child(goal or run.objective, jobs)
    free.begin_from(run.order)
    offered, offset = free.best, free.objective.offset(free.jobs)
    for needs in chain(steps(free, anneals=run.best is None), [0]):
        if goal is None:
            run.prove(free.bound)
        if free.best is not offered and (offered := free.best):
            end = offered[2] if run.waits else None
            if run.admits(offered[1], end):
                run.offer(offered[1], end)
        run.infeasible |= free.infeasible or free.bound + offset > most
        yield needs
        if goal is None and run.best is not None:
            free.keep(run.best)
