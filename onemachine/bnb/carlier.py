"""1|r_j, prec|Lmax by Carlier's branch and bound (1982). Exponential; O(n log n) a node.

Schrage's order at a node gives an interference job c and the set J that it delays. In any better
schedule c runs before all of J or after all of J, which shortens its window. So does each other job
that is too long to fit among J, and where one side is impossible no branch is needed.

J is taken as all the jobs whose windows lie within an interval, so two times name it.
"""

import numpy as np

from onemachine.bounds.preemptive import (
    busiest_release,
    preempt,
    preemptive_bound,
    prove_by,
    tight_windows,
)
from onemachine.compiled.arrays import argsort, copy_into, empty, resort
from onemachine.compiled.evaluate import max_lateness
from onemachine.compiled.heap import new_heap
from onemachine.compiled.jit import INFINITY, compiled, inner, leaf, tick
from onemachine.compiled.windows import Windows, tighten, tightened, unnumbered
from onemachine.control.run import VALUE, Run
from onemachine.heuristics.schrage import dispatch, interference
from onemachine.problem.numbers import Ints

# A row of the path or the proof: what was done, to which job, and the interval that names J. On the
# path, it also holds J's work, the job's window before, and the bound if the other side is to come.
KIND, JOB, RELEASE, DUE, WORK, OLD_R, OLD_D, PENDING = range(8)
BEFORE, AFTER, ONLY_BEFORE, ONLY_AFTER, OVERLOAD = range(5)
NODE_COST = 30


def run(run: Run) -> None:
    jobs, topological = tight_windows(run), run.data.topological
    bound, core = preemptive_bound(jobs)
    prove_by(run, jobs, bound, core)
    ceiling = INFINITY if run.value is None else run.value
    order, bound, nodes, _ = search(jobs, bound, ceiling, INFINITY, False, True, run.meter)
    if len(order):
        run.offer(unnumbered(order, topological))
    run.prove(bound)
    run.stats["nodes"] = nodes


@compiled
def search(
    jobs: Windows, floor: int, ceiling: int, most: int, record: bool, show: bool, meter: Ints
) -> tuple[Ints, int, int, Ints]:
    """Look for an Lmax below `ceiling` in at most `most` nodes, until one is at most `floor`.

    Return the best order (empty if none), a bound of at most `ceiling`, the number of nodes, and
    with `record` the steps in preorder. With `show`, the best value appears on the meter.
    """
    n, own, node = len(jobs.p), tightened(jobs), tightened(jobs)
    r, p, d = node.r, node.p, node.d
    by_release, heap, order, best = argsort(r), new_heap(n), empty(n), empty(n)
    path, proof = np.empty((2 * n + 8, 8), np.int64), np.empty((8, 4), np.int64)
    depth, steps, nodes, found = 0, 0, 0, 0
    while True:
        nodes += 1
        copy_into(r, own.r)
        copy_into(d, own.d)
        tighten(node)
        resort(by_release, r)
        bound, due = preempt(node, by_release, heap, order)
        if bound < ceiling:
            dispatch(r, p, d, by_release, heap, order)
            value = max_lateness(jobs.r, p, jobs.d, order)
            if value < ceiling:
                ceiling, found = value, n
                copy_into(best, order)
                if show:
                    meter[VALUE] = value
        if bound < ceiling:
            if ceiling <= floor or nodes >= most or tick(meter, NODE_COST * n):
                break
            path, first = _with_room(path, depth + n), depth
            depth = _branch(node, order, bound, ceiling, path, depth)
            for row in range(first, depth):
                _apply(own, path[row])
                if record:
                    proof = _with_room(proof, steps + 1)
                    copy_into(proof[steps], path[row, :4])
                    steps += 1
            continue
        if record:
            proof = _with_room(proof, steps + 1)
            proof[steps, KIND], proof[steps, JOB], proof[steps, DUE] = OVERLOAD, 0, due
            proof[steps, RELEASE] = busiest_release(node, by_release, due)
            steps += 1
        depth, bound = _backtrack(own, path, depth)
        if depth == 0 or ceiling <= floor or tick(meter, NODE_COST * n):
            break
    for row in range(depth):
        bound = min(bound, path[row, PENDING])
    return best[:found], min(bound, ceiling), nodes, proof[:steps]


@inner
def _with_room(rows: Ints, count: int) -> Ints:
    if count <= len(rows):
        return rows
    more = np.empty((2 * count, rows.shape[1]), np.int64)
    for row in range(len(rows)):
        copy_into(more[row], rows[row])
    return more


@leaf
def _branch(node: Windows, order: Ints, bound: int, ceiling: int, path: Ints, depth: int) -> int:
    """Add the forced moves and then the branch to the path, and return its new depth."""
    r, p, d = node.r, node.p, node.d
    place, critical = interference(r, p, d, order)
    release, due, work, delayer = INFINITY, d[order[critical]], 0, order[place]
    for job in order[place + 1 : critical + 1]:
        release = min(release, r[job])
    for job in range(len(p)):
        if r[job] >= release and d[job] <= due:
            work += p[job]
    for turn in range(len(p) + 1):
        job = turn if turn < len(p) else delayer
        inside = r[job] >= release and d[job] <= due
        if turn == delayer or inside or release + work + p[job] - due < ceiling:
            continue
        if_before, if_after = r[job] + p[job] + work - due, release + work + p[job] - d[job]
        row = path[depth]
        row[JOB], row[RELEASE], row[DUE], row[WORK] = job, release, due, work
        row[PENDING] = INFINITY
        if if_before >= ceiling and r[job] < release + work:
            row[KIND] = ONLY_AFTER
        elif if_after >= ceiling and d[job] > due - work:
            row[KIND] = ONLY_BEFORE
        elif job == delayer:
            row[KIND] = AFTER if if_after <= if_before else BEFORE
            row[PENDING] = max(bound, if_before, if_after)
        else:
            continue
        depth += 1
    return depth


@leaf
def _apply(own: Windows, row: Ints) -> None:
    job = row[JOB]
    row[OLD_R], row[OLD_D] = own.r[job], own.d[job]
    if row[KIND] == AFTER or row[KIND] == ONLY_AFTER:
        own.r[job] = max(own.r[job], row[RELEASE] + row[WORK])
    else:
        own.d[job] = min(own.d[job], row[DUE] - row[WORK])


@leaf
def _backtrack(own: Windows, path: Ints, depth: int) -> tuple[int, int]:
    """Move to the other side of the last open branch. Return the depth and that side's bound."""
    while depth > 0:
        row = path[depth - 1]
        own.r[row[JOB]], own.d[row[JOB]] = row[OLD_R], row[OLD_D]
        if row[PENDING] < INFINITY:
            bound, row[PENDING] = row[PENDING], INFINITY
            row[KIND] = BEFORE if row[KIND] == AFTER else AFTER
            _apply(own, row)
            return depth, bound
        depth -= 1
    return 0, INFINITY
