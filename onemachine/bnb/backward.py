"""1|d̄_j|Σ w_j C_j by branch and bound from the last place (Posner 1985). Exponential.

The bound lets jobs be interrupted, and counts each as ending half its length after its mean busy
time. Going backwards, it is then best to run the job of least weight for length whose deadline
allows it. Two exchanges prune: a job is not last if a longer and lighter one could be, nor just
before a job that it should follow by Smith's ratio and could.
"""

import numpy as np

from onemachine.compiled.arrays import copy_into, empty, full
from onemachine.compiled.heap import KEY, new_heap, pop, push
from onemachine.compiled.jit import INFINITY, compiled, inner, tick, wide
from onemachine.control.run import Run
from onemachine.heuristics.ratios import ratio_order
from onemachine.problem.integers import Jobs
from onemachine.problem.numbers import Ints


def fits(jobs: Jobs) -> bool:
    """Whether all lengths are positive, and no product of the bound can leave 64 bits."""
    size = jobs.w.sum(dtype=float) * jobs.p.max() * jobs.p.sum(dtype=float)
    return bool(jobs.p.all() and 4 * size < INFINITY)


def search(run: Run, nodes: int) -> None:
    """Prove the bound, and offer the best order within so many nodes: optimal if it has ended."""
    jobs, begin = ratio_order(run.jobs.p, run.jobs.w)[::-1], run.jobs.r[0]
    p, w, latest = run.jobs.p[jobs], run.jobs.w[jobs], run.data.work.latest[jobs] - begin
    by_latest = np.argsort(-latest)
    bound = _bound(p, w, latest, by_latest, p.sum(), p, new_heap(len(p)))
    run.infeasible = bound == INFINITY
    run.prove(bound - int(w @ (run.jobs.d[jobs] - begin)))
    if nodes < len(p) or run.done:
        return
    ceiling = INFINITY if run.end is None else int(w @ (run.end[jobs] - begin))
    best, has_ended = _search(p, w, latest, by_latest, ceiling, nodes, run.meter)
    if len(best):
        run.offer(jobs[best[::-1]])
    if has_ended:
        run.prove_optimal()


@compiled
def _bound(
    p: Ints, w: Ints, latest: Ints, by_latest: Ints, time: int, left: Ints, heap: Ints
) -> int:
    """Bound the jobs with work `left`, which end by this time; INFINITY if they do not fit."""
    twice, k, size, rest = 0, 0, wide(0), left.copy()
    while time:
        while k < len(p) and (latest[by_latest[k]] >= time or not left[by_latest[k]]):
            job = by_latest[k]
            if left[job]:
                size, twice = push(heap, size, job, job), twice + w[job] * p[job]
            k += 1
        if not size:
            return INFINITY
        job = heap[0, KEY]
        begin = max(time - rest[job], latest[by_latest[k]] if k < len(p) else 0)
        twice += w[job] * (time - begin) * (time + begin) // p[job]
        rest[job], time = rest[job] - (time - begin), begin
        size = size if rest[job] else pop(heap, size)
    return (twice + 1) // 2


@compiled
def _search(
    p: Ints, w: Ints, latest: Ints, by_latest: Ints, ceiling: int, nodes: int, meter: Ints
) -> tuple[Ints, bool]:
    """The jobs are numbered by rising weight for length. The order returned runs backwards."""
    n, left, heap = len(p), p.copy(), new_heap(len(p))
    path, best, depth, time, cost, has_found = full(n + 1, -1), empty(n), 0, p.sum(), 0, False
    while depth >= 0 and nodes > 0 and not tick(meter, 20 * n):
        job = path[depth] = _next_last(p, w, latest, left, time, path[depth], path[depth - 1])
        if job < n:
            left[job], cost, time, nodes = 0, cost + w[job] * time, time - p[job], nodes - 1
            if cost + _bound(p, w, latest, by_latest, time, left, heap) < ceiling:
                if time:
                    depth += 1
                    continue
                ceiling, has_found = cost, True
                copy_into(best, path[:n])
        else:
            path[depth], depth = -1, depth - 1
            job = path[depth]
        if depth >= 0:
            left[job], time = p[job], time + p[job]
            cost -= w[job] * time
    return best[: n * has_found], depth < 0


@inner
def _next_last(p: Ints, w: Ints, latest: Ints, left: Ints, time: int, tried: int, then: int) -> int:
    """Return the next job after `tried` that may end at this time, before `then`; or else n."""
    for job in range(tried + 1, len(p)):
        if not left[job] or latest[job] < time:
            continue
        is_beaten = (
            then >= 0 and latest[job] >= time + p[then] and w[job] * p[then] < w[then] * p[job]
        )
        other = 0
        while other < job and not is_beaten:  # So of two equal jobs, only the first is tried.
            is_beaten = left[other] >= p[job] and w[other] <= w[job] and latest[other] >= time
            other += 1
        if not is_beaten:
            return job
    return len(p)
