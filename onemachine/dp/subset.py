"""1|r_j, prec|Σ w_j T_j and Σ w_j U_j by dynamic programming over the set of jobs run so far.

A state is a set and the time at which it ends, and only active schedules are built. With equal
lengths this takes O(n³2ⁿ) (Gafarov and Werner 2018, with releases respected). The same states,
with the count maximised, give the most tardy jobs of any active schedule.
"""

import numpy as np

from onemachine.compiled.arrays import empty, full
from onemachine.compiled.costs import late_cost, tardiness_cost
from onemachine.compiled.jit import INFINITY, compiled, leaf, tick
from onemachine.compiled.timing import end_after
from onemachine.control.run import Run
from onemachine.heuristics.schrage import ed_order
from onemachine.problem.errors import NotApplicableError
from onemachine.problem.integers import Jobs
from onemachine.problem.numbers import Ints

TARDINESS, LATE_JOBS, WORST_LATE_JOBS = range(3)
# The columns of a state. NEXT links the states of one set; a COST of INFINITY marks a beaten one.
SET, TIME, COST, PARENT, NEXT = range(5)
BYTES_PER_STATE = 8 * 5 + 2 * 16
MOST_JOBS = 62
GOLDEN = 0x1E3779B97F4A7C15


@leaf
def _cost(jobs: Jobs, goal: int, job: int, end: int) -> int:
    if goal == TARDINESS:
        return tardiness_cost(jobs.w[job], jobs.d[job], end)
    return late_cost(jobs.w[job] if goal == LATE_JOBS else -1, jobs.d[job], end)


@leaf
def _least_cost(jobs: Jobs, goal: int, done: int, time: int) -> int:
    """Return a lower bound on the cost of the other jobs."""
    total = 0
    for job in range(len(jobs.p)):
        if not done >> job & 1:
            end = INFINITY if goal == WORST_LATE_JOBS else end_after(time, jobs.r[job], jobs.p[job])
            total += _cost(jobs, goal, job, end)
    return total


@leaf
def _record(states: Ints, size: int, buckets: Ints, goal: int) -> bool:
    """Link in the state at row `size` unless one of its set beats it, and mark those it beats."""
    done, time, cost = states[size, SET], states[size, TIME], states[size, COST]
    bucket = (done * GOLDEN >> 24) & (len(buckets) - 1)
    other = buckets[bucket]
    while other >= 0:
        if states[other, SET] == done and (goal != WORST_LATE_JOBS or states[other, TIME] == time):
            if states[other, TIME] <= time and states[other, COST] <= cost:
                return False
            if states[other, TIME] >= time and states[other, COST] >= cost:
                states[other, COST] = INFINITY
        other = states[other, NEXT]
    states[size, NEXT], buckets[bucket] = buckets[bucket], size
    return True


@compiled
def _grow(
    jobs: Jobs, needs: Ints, goal: int, beat: int, layer: Ints, most: int, meter: Ints
) -> tuple[Ints, bool]:
    """Return the states with one more job that may cost less than `beat`, and if that is all."""
    n, width = len(jobs.p), 16
    room = min(n * len(layer), most) + 1
    while width < min(room, 4 * len(layer)):
        width *= 2
    states, buckets, ends, size = np.empty((room, 5), np.int64), full(width, -1), empty(n), 0
    for parent in range(len(layer)):
        done, time, cost = layer[parent, SET], layer[parent, TIME], layer[parent, COST]
        if cost == INFINITY:
            continue
        soonest = INFINITY
        for job in range(n):
            ready = not done >> job & 1 and not needs[job] & ~done
            ends[job] = end_after(time, jobs.r[job], jobs.p[job]) if ready else INFINITY
            soonest = min(soonest, ends[job])
        for job in range(n):
            if ends[job] == soonest or (ends[job] < INFINITY and jobs.r[job] < soonest):
                total, grown = cost + _cost(jobs, goal, job, ends[job]), done | 1 << job
                if total + _least_cost(jobs, goal, grown, ends[job]) < beat:
                    states[size, SET], states[size, TIME] = grown, ends[job]
                    states[size, COST], states[size, PARENT] = total, parent
                    size += _record(states, size, buckets, goal)
                    if size == room:
                        return states[:0], False
        if tick(meter, n * n):
            return states[:0], False
    return states[:size], True


def search_sets(run: Run, most_states: float) -> bool:
    """Finish a run that has a schedule. Return False if that takes more states than allowed."""
    jobs, sign = run.jobs, -1 if run.objective.maximise else 1
    goal = {"weighted-tardiness": TARDINESS, "weighted-late-jobs": LATE_JOBS}.get(
        run.objective.family, WORST_LATE_JOBS
    )
    needs = np.zeros(jobs.n, np.int64)
    np.bitwise_or.at(needs, jobs.arcs[:, 1], 1 << jobs.arcs[:, 0])
    left = int(min(most_states, run.settings.memory_limit / BYTES_PER_STATE, 2**40))
    layers = [np.array([[0, jobs.start, 0, 0, 0]], np.int64)]
    while len(layers) <= jobs.n and len(layers[-1]):
        layer, whole = _grow(jobs, needs, goal, sign * run.value, layers[-1], left, run.meter)
        if not whole:
            return run.stopped
        layers.append(layer.copy())
        left -= len(layer)
        run.stats["states"] = sum(map(len, layers))
    if len(layers[-1]):
        row, sets = layers[-1][:, COST].argmin(), []
        for layer in reversed(layers):
            sets.append(int(layer[row, SET]))
            row = layer[row, PARENT]
        run.offer([int(job).bit_length() - 1 for job in np.diff(sets[::-1])])
    run.prove_optimal()
    return True


def run(run: Run) -> None:
    jobs, topological = run.jobs, run.data.topological
    if jobs.n > MOST_JOBS:
        raise NotApplicableError(f"method 'subset-dp' needs at most {MOST_JOBS} jobs; use 'auto'")
    run.offer(ed_order(jobs.r, jobs.p, jobs.d) if topological is None else topological)
    if not run.done and not search_sets(run, np.inf):
        run.stats["stopped_by"] = "memory_limit"
