"""1|r_j, prec|Σ w_j T_j over the sets of jobs placed so far, with a completion bound.

The bound is the capacity relaxation's, so it needs no grid. Each layer keeps the `width` labels of
least bound. So the search is a beam, its bound is the least of those that it cut, and it is a proof
once it cut none. O(width · n²).

With equal releases the machine never waits, and the order is built from its end, on a clock that
runs backwards. Tardiness is settled first that way, and a job that is on time even in the last free
place can go there (Elmaghraby 1968). Otherwise the search builds active schedules from the start.
"""

import math

import numpy as np

from onemachine.bounds.capacity import CapacityRelaxation, CompletionBound
from onemachine.compiled.arrays import empty, full
from onemachine.compiled.costs import tardiness_cost
from onemachine.compiled.jit import INFINITY, compiled, inlined, tick
from onemachine.compiled.labels import (
    BOUND,
    COST,
    ROOM,
    SET,
    TIME,
    Trail,
    extend,
    first_layer,
    has_all,
    has_run,
    keep_undominated,
    new_buckets,
    predecessor_sets,
)
from onemachine.compiled.timing import end_after
from onemachine.control.run import StoppedError
from onemachine.engines.local_search.protocol import LocalSearch
from onemachine.engines.loop import Steps
from onemachine.problem.integers import Jobs
from onemachine.problem.numbers import Ints


class SetSearch:
    def __init__(self, local_search: LocalSearch, capacity: CapacityRelaxation) -> None:
        self.local_search, self.run, jobs = local_search, local_search.run, local_search.run.jobs
        self.backwards = bool((jobs.r == jobs.r[0]).all())
        self.completion = capacity.completion_bound(self.backwards)
        self.time = -int(jobs.r[0] + jobs.p.sum()) if self.backwards else jobs.start
        self.needs = predecessor_sets(
            jobs.n, *(jobs.arcs.T[::-1] if self.backwards else jobs.arcs.T)
        )
        state = 8 * (SET + self.needs.shape[1] + 3)
        room = min(self.run.settings.memory_limit, 2**40)
        self.widest = int(room / (2 * ROOM * state + 16 * jobs.n)) + 1

    def search(self, width: int) -> Steps:
        """Offer the best order that a beam of this width finds, and prove its bound."""
        run, n, width = self.run, self.run.jobs.n, min(width, self.widest)
        layer, trail, bound = first_layer(self.needs, self.time), Trail(), run.value
        while len(trail) < n and len(layer):
            layer, cut = self._next(layer, width)
            bound = min(bound, cut)
            trail.add(layer)
            yield 0
        if len(layer):
            order, _ = trail.schedule(int(layer[:, COST].argmin()))
            run.offer(order := order[::-1].copy() if self.backwards else order)
        run.prove(min(bound, run.value))
        if len(layer):
            self.local_search.descend(order)

    def _next(self, layer: Ints, width: int) -> tuple[Ints, int]:
        """Return the best states with one more job, and a bound on all others."""
        run, n, cut, size = self.run, self.run.jobs.n, self.run.value, 0
        grown = np.empty((min(ROOM * width, n * len(layer)) + n, layer.shape[1]), np.int64)
        parent = 0
        while parent < len(layer):
            size, parent = _grow(
                *(run.jobs, self.needs, self.completion, self.backwards),
                *(cut, layer, parent, grown, size, run.meter),
            )
            if run.stopped:
                raise StoppedError
            live = np.flatnonzero(grown[:size, BOUND] < INFINITY)
            live = live[np.argsort(grown[live, BOUND], kind="stable")]
            cut, size = int(grown[live[width:], BOUND].min(initial=cut)), min(len(live), width)
            grown[:size] = grown[live[:size]]
        run.stats["states"] = run.stats.get("states", 0) + size
        return grown[:size].copy(), cut


@inlined
def _total(completion: CompletionBound, edge: int, left: Ints, many: int, without: int) -> float:
    total = 0.0
    for k in range(many):
        total += 0.0 if left[k] == without else completion.least[edge, left[k]]
    return total


@compiled
def _grow(
    jobs: Jobs,
    needs: Ints,
    completion: CompletionBound,
    backwards: bool,
    beat: int,
    layer: Ints,
    parent: int,
    grown: Ints,
    size: int,
    meter: Ints,
) -> tuple[int, int]:
    """Add the children of parents from this one on, while they fit. Return both counts."""
    r, p, d, w, n = jobs.r, jobs.p, jobs.d, jobs.w, len(jobs.p)
    edges, buckets = len(completion.remaining), new_buckets(min(len(grown), 8 * len(layer)))
    left, ready = empty(n), empty(n)
    totals, summed_for = np.empty(edges), full(edges, -1)
    for row in range(size):
        keep_undominated(grown, row, buckets)
        if tick(meter, 20):
            break
    while parent < len(layer) and size + n <= len(grown) and not tick(meter, 20 * n):
        time, many, choices, soonest = layer[parent, TIME], 0, 0, INFINITY
        for job in range(n):
            if not has_run(layer, parent, job):
                left[many], many = job, many + 1
                if not len(jobs.arcs) or has_all(layer, parent, needs, job):
                    ready[choices], choices = job, choices + 1
                    soonest = min(soonest, end_after(time, r[job], p[job]))
        for k in range(choices if backwards else 0):
            if tardiness_cost(w[ready[k]], d[ready[k]], -time) == 0:
                ready[0], choices = ready[k], 1
                break
        for k in range(choices):
            job = ready[k]
            end = time + p[job] if backwards else end_after(time, r[job], p[job])
            if not (backwards or end == soonest or r[job] < soonest):
                continue
            cost = layer[parent, COST] + tardiness_cost(w[job], d[job], -time if backwards else end)
            edge = min((end - completion.origin) // completion.width, edges - 1)
            if summed_for[edge] != parent:
                totals[edge], summed_for[edge] = (
                    _total(completion, edge, left, many, -1),
                    parent,
                )
            if totals[edge] < math.inf:
                rest = totals[edge] - completion.least[edge, job]
            else:
                rest = _total(completion, edge, left, many, job)
            rest += completion.multipliers[edge] * (
                end - completion.origin - edge * completion.width
            )
            rest = rest - completion.remaining[edge] if rest > completion.remaining[edge] else 0.0
            if rest < INFINITY and math.ceil(rest) < beat - cost:
                extend(layer, parent, job, grown, size)
                grown[size, TIME], grown[size, COST] = end, cost
                grown[size, BOUND] = cost + math.ceil(rest)
                size += keep_undominated(grown, size, buckets)
        parent += 1
    return size, parent
