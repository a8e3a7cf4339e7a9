"""1|r_j, d rising, d − r − p falling|(Cmax, Lmax): the front in O(n³ log n).

At each step only two jobs can come next: f, the most urgent of those that can start first, and s,
the same among the rest. Algorithms 1.1 to 1.3 of Lazarev and Pravdivets (2020), the last repaired.
"""

import numpy as np

from onemachine.compiled.arrays import empty, full
from onemachine.compiled.jit import INFINITY, compiled, leaf, tick, wide
from onemachine.control.conditions import PARETO_CASE, pareto_case
from onemachine.control.fronts import FrontRun
from onemachine.control.run import Run, new_meter
from onemachine.problem.errors import NotApplicableError
from onemachine.problem.instance import Instance, integers, refuse_rules, require_instance
from onemachine.problem.integers import Jobs
from onemachine.problem.numbers import Ints, exact
from onemachine.problem.objectives import Makespan
from onemachine.problem.schedule import Schedule


@leaf
def _set(tree: Ints, job: int, release: int) -> None:
    """Update a tree of the least release in each range of jobs. A job that has run has INFINITY."""
    node = len(tree) // 2 + job
    tree[node] = release
    while node > 1:
        node >>= 1
        tree[node] = min(tree[2 * node], tree[2 * node + 1])


@leaf
def _first(tree: Ints, time: int) -> int:
    """Return f: the lowest number among the jobs that can start soonest, or −1 if none is left."""
    node, start = 1, max(time, tree[1])
    while node < len(tree) // 2:
        node = 2 * node + (tree[2 * node] > start)
    return node - len(tree) // 2 if start < INFINITY else -1


@leaf
def _two_first(jobs: Jobs, tree: Ints, time: int) -> tuple[int, int]:
    f = _first(tree, time)
    _set(tree, f, INFINITY)
    s = _first(tree, time)
    _set(tree, f, jobs.r[f])
    return f, s


@leaf
def _block(
    jobs: Jobs, tree: Ints, order: Ints, size: int, time: int, job: int
) -> tuple[int, int, int]:
    """Append `job`, unless it is −1, and then ω (Algorithm 1.1). Return size, time and Lmax."""
    worst = -INFINITY
    while size < len(order):
        if job < 0:
            job, s = _two_first(jobs, tree, time)
            if s >= 0 and jobs.d[job] > jobs.d[s]:
                break
        _set(tree, job, INFINITY)
        time = max(time, jobs.r[job]) + jobs.p[job]
        order[size], worst = job, max(worst, time - jobs.d[job])
        size, job = size + 1, -1
    return size, time, worst


@compiled
def _least_makespan(jobs: Jobs, limit: int, only_omega: bool, meter: Ints) -> Ints:
    """Algorithm 1.2. The order is shorter than n if no lateness of at most `limit` is possible."""
    n, width = len(jobs.p), 2
    while width < n:
        width *= 2
    tree, order = full(2 * width, INFINITY), empty(n)
    for job in range(n):
        _set(tree, job, jobs.r[job])
    size, time, worst = _block(jobs, tree, order, wide(0), jobs.start, wide(-1))
    while worst <= limit and size < n and not only_omega:
        for job in _two_first(jobs, tree, time):
            grown, end, worst = _block(jobs, tree, order, size, time, job)
            if tick(meter, 40 * (grown - size)):
                return order[:0]
            if worst <= limit:
                size, time = grown, end
                break
            for undone in order[size:grown]:
                _set(tree, undone, jobs.r[undone])
    return order[: size if worst <= limit else 0]


def _order(jobs: Jobs, limit: int, meter: Ints, only_omega: bool = False) -> Ints:
    rank = np.lexsort((jobs.r + jobs.p, jobs.d))
    ranked = jobs._replace(r=jobs.r[rank], p=jobs.p[rank], d=jobs.d[rank])
    return rank[_least_makespan(ranked, limit, only_omega, meter)]


def _improve(run: Run) -> bool:
    """Algorithm 1.3: ask Algorithm 1.2 for a lateness below the last. True once there is none."""
    limit = INFINITY
    while not run.stopped and len(order := _order(run.jobs, limit, run.meter)):
        run.stats["calls"] = run.stats.get("calls", 0) + 1
        limit = run.offer(order) - 1
    return not run.stopped


def run_front(run: FrontRun) -> None:
    run.complete = _improve(run)


def run_lateness(run: Run) -> None:
    if _improve(run):
        run.prove_optimal()


def run_makespan(run: Run) -> None:
    assert isinstance(run.objective, Makespan)
    limit = run.objective.max_lateness
    if len(order := _order(run.jobs, INFINITY if limit is None else limit, run.meter)):
        run.offer(order)
    if not run.stopped:
        run.prove_optimal()


def is_pareto_case(instance: Instance) -> bool:
    """Whether there are no precedences, and some numbering has d rising and d − r − p falling."""
    require_instance(instance)
    data = integers(instance)
    return not data.in_force and not len(data.jobs.arcs) and pareto_case(data.jobs)


def _checked(instance: Instance) -> Jobs:
    refuse_rules(instance, "the polynomial case")
    if not is_pareto_case(instance):
        raise NotApplicableError(f"this needs {PARETO_CASE.text}, and no precedences; use pareto()")
    return integers(instance).jobs


def forced_run(instance: Instance) -> Ints:
    """Return ω, the jobs with which every sequence of the paper's set Ω begins (Algorithm 1.1)."""
    return _order(_checked(instance), INFINITY, new_meter(), only_omega=True)


def least_makespan(
    instance: Instance, max_lateness: float, *, strict: bool = False
) -> Schedule | None:
    """Algorithm 1.2: end first with a lateness at most, or if `strict` below, this; else None."""
    jobs, limit = _checked(instance), Makespan.limited(instance, max_lateness).max_lateness
    if (
        limit is not None
        and strict
        and exact(max_lateness) == exact(integers(instance).time(limit))
    ):
        limit -= 1
    order = _order(jobs, INFINITY if limit is None else limit, new_meter())
    return Schedule.from_order(instance, order) if len(order) == len(instance) else None
