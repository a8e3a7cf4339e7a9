"""Weighted completion with deadlines, against the table over sets."""

import random

import pytest

import onemachine as om
from onemachine.bnb import backward
from onemachine.control.run import Run
from onemachine.problem.objectives import OBJECTIVES


def draw(seed):
    """Ties, zero weights and a start below zero; some of them infeasible."""
    rng = random.Random(seed)
    n, top, start = rng.randint(1, 10), rng.choice((2, 4, 50)), rng.choice((0, -7, 5))
    p, w = ([rng.randint(least, top) for _ in range(n)] for least in (1, 0))
    deadline = [
        rng.choice((None, start + sum(p[: k + 1]) + rng.randint(-1, top))) for k in range(n)
    ]
    deadline[0] = start + sum(p) // rng.choice((1, 2)) + p[0] - 1
    return om.Instance(processing=p, weight=w, start=start, deadline=deadline)


@pytest.mark.parametrize("seeds", [100, pytest.param(2000, marks=pytest.mark.slow)])
def test_it_proves_the_optimum_or_that_there_is_none(seeds):
    statuses = set()
    for seed in range(seeds):
        expected = om.solve(jobs := draw(seed), "twc", "set-table")
        backward.search(run := Run(jobs, OBJECTIVES["weighted-completion"]), 10**6)
        assert run.closed, seed
        assert run.to_user(run.value) == expected.value, seed
        statuses.add(expected.status)
    assert statuses == {"optimal", "infeasible"}


def test_a_search_that_is_cut_short_proves_nothing():
    jobs = om.Instance(processing=[5, 4, 3, 6], weight=[9, 2, 1, 9], deadline=[18, 9, 12, 18])
    backward.search(run := Run(jobs, OBJECTIVES["weighted-completion"]), 4)
    assert run.best is not None
    assert run.bound is None
