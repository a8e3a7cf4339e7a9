"""The linear ordering formulation: a job starts after the work of those before it (Potts 1980).

It has O(n²) variables and O(n³) rows. The rows for releases are Nemhauser and Savelsbergh's (1992).
"""

from collections.abc import Callable

import numpy as np

from onemachine.models.formulations.data import JobData
from onemachine.models.formulations.disjunctive import keep_apart
from onemachine.models.formulations.starts import Pairs
from onemachine.models.program import Program
from onemachine.problem.numbers import Floats, Ints


def non_zeros(data: JobData) -> float:
    return 3.0 * data.n**3


def add(program: Program, data: JobData, start: Ints) -> Callable[[Floats], Ints]:
    pairs, jobs, setup = Pairs(program, data), np.arange(data.n), data.setups[-1]
    pairs.forbid_cycles(jobs)
    release, length = data.earliest - setup - data.origin, data.p + setup
    rank = np.argsort(np.argsort(release, kind="stable"))
    # Job j waits for the release of a job i before it, and for the jobs k that then remain: those
    # between the two, and those before j that are released no sooner than i.
    i, j = jobs[(rank == 0) | (release > release.min())][:, None], jobs
    rows = program.rows("work", (i, j), data.origin + release.min() + setup, np.inf, (start, 1))
    pairs.add(rows, i, j, release.min() - release[i])
    rows, i, j, k = rows[..., None], i[..., None], j[:, None], jobs
    work = length * (k != j)
    pairs.add(rows, k, j, -work)
    pairs.add(rows, k, i, work * (rank[k] < rank[i]))
    if data.may_wait:  # The rows above do not let a job that is held back push the next.
        keep_apart(program, data, start, pairs, data.setups)
    return pairs.order
