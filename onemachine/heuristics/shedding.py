"""1||Σ w_j U_j: take the jobs by due date, and shed the least wanted whenever one is late.

O(n log n). Shedding the longest is Moore and Hodgson's rule. Shedding only as much as is needed, of
the jobs with least weight for their length, solves the linear relaxation.
"""

from typing import NamedTuple

import numpy as np

from onemachine.compiled.arrays import argsort, full
from onemachine.compiled.heap import ITEM, new_heap, pop, push
from onemachine.compiled.jit import compiled, tick
from onemachine.problem.integers import Jobs
from onemachine.problem.numbers import Bools, Ints


class Queue(NamedTuple):
    """The jobs that can be on time, by due date, with time counted from the first release."""

    job: Ints
    p: Ints
    d: Ints

    @classmethod
    def of(cls, jobs: Jobs) -> "Queue":
        able = np.flatnonzero(jobs.r + jobs.p <= jobs.d)
        job = able[argsort(jobs.d[able])]
        return cls(job, jobs.p[job], jobs.d[job] - jobs.r.min())

    def order(self, on_time: Bools, n: int) -> Ints:
        """Return the marked jobs of the queue, and then the rest of all n."""
        first, late = self.job[on_time], np.ones(n, bool)
        late[first] = False
        return np.append(first, np.flatnonzero(late))


@compiled
def shed(p: Ints, d: Ints, worth: Ints, in_part: bool, meter: Ints) -> Ints:
    """Return the length that each job of a queue loses. A job of no length is never shed."""
    heap, size, lost, time = new_heap(len(p)), 0, full(len(p), 0), 0
    for job in range(len(p)):
        if p[job]:
            size = push(heap, size, worth[job], job)
        time += p[job]
        while time > d[job]:
            least = heap[0, ITEM]
            cut = min(p[least] - lost[least], time - d[job]) if in_part else p[least]
            lost[least] += cut
            time -= cut
            if lost[least] == p[least]:
                size = pop(heap, size)
        if tick(meter, 1):
            break
    return lost
