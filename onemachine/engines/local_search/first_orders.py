"""The orders from which a shop's local search chooses its first."""

from collections.abc import Iterator

import numpy as np

from onemachine.compiled.arrays import empty
from onemachine.compiled.jit import compiled, wide
from onemachine.compiled.shop import DUE, FLAG, LATE, LATEST, RATE, REJECT, Shop
from onemachine.compiled.timing import NO_JOB
from onemachine.compiled.transition import transition
from onemachine.compiled.windows import numbered, tightened, unnumbered
from onemachine.control.run import Run
from onemachine.heuristics import dispatching
from onemachine.heuristics.schrage import ed_order
from onemachine.problem.fields import MUST_RUN
from onemachine.problem.numbers import Ints
from onemachine.problem.rules import Rule
from onemachine.problem.successions import MOST_ROWS


def sorted_orders(run: Run, shop: Shop, kind: Ints) -> Iterator[Ints]:
    """Dispatch by each urgency, with the jobs of each kind in batches of rising size."""
    if run.data.moves:
        old_order = np.argsort(run.data.moves.rank % (run.jobs.n + 1), kind="stable")
        yield run.data.keeping_precedences(old_order)
        return
    forbidden, stage = run.data.work.setups.forbidden, None
    if forbidden and len(forbidden.table) <= MOST_ROWS:
        # Where there is no way back, as from dark to light, the jobs that lead to most come first.
        reach = forbidden.reach() | np.eye(len(forbidden.table), dtype=bool)
        stage = -reach.sum(axis=1)[forbidden.row]
    for key in _urgencies(run, shop):
        yield _dispatched(run, key)
        if stage is not None and np.ptp(stage):
            yield run.data.keeping_precedences(np.lexsort((key, stage)))
        rank, size = np.argsort(np.argsort(key, kind="stable")), 2
        while len(kind) and size < 2 * run.jobs.n and not run.stopped:
            # Every other batch takes the kinds backwards, which saves a changeover.
            turn = kind * (1 - 2 * (rank // size % 2))
            yield _dispatched(run, np.argsort(np.lexsort((rank, turn, rank // size))))
            size *= 2


def ruled_orders(run: Run, shop: Shop) -> Iterator[Ints]:
    """Dispatch by the rules that look at the machine's state, which take O(n²); and pack."""
    rules = run.data.in_force
    yield dispatching.order_by(run, dispatching.apparent_cost(run))
    if run.data.order_matters:
        yield dispatching.order_by(run, lambda ready, time, setup: setup)
    for key in (-run.jobs.p, _urgencies(run, shop)[-1]) if Rule.UNPAUSABLE in rules else ():
        yield dispatching.order_by(run, lambda ready, *_, key=key: key[ready], first_fit=True)


def by_due_date(run: Run, shop: Shop) -> Ints:
    """Return an order for a machine that waits: no job is ready until it is nearly due."""
    work = run.data.work
    due = np.minimum(run.data.working(shop.job[:, DUE]), shop.job[:, LATEST]).clip(max=work.horizon)
    return _dispatched(run, due, due - work.p)


def _urgencies(run: Run, shop: Shop) -> list[Ints]:
    """Return times by which to order the jobs: deadlines, due dates, and weight for length."""
    work, job = run.data.work, shop.job
    latest = np.minimum(job[:, LATEST], work.horizon)
    worth = job[:, [LATE, RATE, FLAG]].sum(axis=1, dtype=float)
    if not worth.any():
        return [latest]
    by_worth, turn = np.argsort(work.p / (worth + 1e-9), kind="stable"), latest.copy()
    turn[by_worth] = work.start + work.p[by_worth].cumsum()
    due = run.data.working(job[:, DUE])
    return [latest, *(np.minimum(latest, key) for key in (due, turn, np.maximum(due, turn)))]


def _dispatched(run: Run, priority: Ints, ready: Ints | None = None) -> Ints:
    topological, jobs = run.data.topological, run.data.in_working_time(run.jobs)
    jobs = jobs if ready is None else jobs._replace(r=np.maximum(jobs.r, ready))
    tight = tightened(numbered(jobs, topological))
    priority = tightened(numbered(jobs._replace(p=np.ones_like(jobs.p), d=priority), topological)).d
    return unnumbered(ed_order(tight.r, tight.p, priority), topological)


@compiled
def without_losses(shop: Shop, order: Ints) -> Ints:
    """Reject each job that would miss its deadline, or cost no less if it ran."""
    kept, size, before, time = empty(len(order)), 0, wide(NO_JOB), shop.start
    for job in order:
        end, cost, miss, _ = transition(shop, before, time, job, shop.start)
        reject = shop.job[job, REJECT]
        if reject == MUST_RUN or not (miss or cost >= reject):
            kept[size], size, before, time = job, size + 1, job, end
    return kept[:size]
