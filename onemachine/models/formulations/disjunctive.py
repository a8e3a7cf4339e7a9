"""The disjunctive formulation: for each pair of jobs, one starts after the other ends (Manne 1960).

It has O(n²) variables and rows, and a weak relaxation.
"""

from collections.abc import Callable

import numpy as np

from onemachine.models.formulations.data import JobData
from onemachine.models.formulations.starts import Pairs
from onemachine.models.program import Program
from onemachine.problem.numbers import Floats, Ints


def non_zeros(data: JobData) -> float:
    return (3 + 7 * data.order_matters) * data.n**2 + float((data.p == 0).sum()) ** 3


def add(program: Program, data: JobData, start: Ints) -> Callable[[Floats], Ints]:
    pairs, jobs, least = Pairs(program, data), np.arange(data.n), data.setups
    pairs.forbid_cycles(jobs[data.p == 0])
    for via in jobs if data.order_matters else ():
        least = np.minimum(least, least[:, via, None] + data.p[via] + least[via])
    rows = keep_apart(program, data, start, pairs, least)
    if data.order_matters:
        rows[-1] = program.rows("first", (jobs,), -np.inf, -data.origin - least[-1], (start, -1))
        extra = (data.setups - least) * (1 - np.eye(*least.shape, dtype=np.int64))
        if extra.any():
            program.add(
                rows[extra > 0], _add_next(program, data, pairs, *extra.nonzero()), extra[extra > 0]
            )
    return pairs.order


def keep_apart(program: Program, data: JobData, start: Ints, pairs: Pairs, setups: Ints) -> Ints:
    """Add the row of each pair: if i is before j, then j starts after i's end and their setup."""
    i, j = np.nonzero(~np.eye(data.n, dtype=bool))
    big = (data.latest[i] + data.p[i] + setups[i, j] - data.earliest[j]).clip(0)
    rows = np.zeros(setups.shape, np.int64)
    limit = big - data.p[i] - setups[i, j]
    rows[i, j] = program.rows("order", (i, j), -np.inf, limit, (start[i], 1), (start[j], -1))
    pairs.add(rows[i, j], i, j, big)
    return rows


def _add_next(program: Program, data: JobData, pairs: Pairs, i: Ints, j: Ints) -> Ints:
    """Add variables that must be 1 if j directly follows i, which may be the idle machine.

    Where setups break the triangle inequality, only such neighbours owe the whole changeover.
    """
    n, jobs, place = data.n, np.arange(data.n), np.append(np.argsort(data.order) + 1, 0)
    position = program.variables("position", (jobs,), 1, n, hint=place[:-1])
    pairs.add(program.rows("count", (jobs,), 0, 0, (position, -1)), jobs[:, None], jobs, 1)
    follows = program.variables("next", (i, j), hint=place[j] == place[i] + 1)
    inner = i < n
    rows = program.rows(
        "adjacent", (i, j), 2 - (n + 1) * inner, np.inf, (follows, 1), (position[j], 1)
    )
    program.add(rows[inner], position[i[inner]], -1)
    pairs.add(rows[inner], i[inner], j[inner], -n - 1)
    return follows
