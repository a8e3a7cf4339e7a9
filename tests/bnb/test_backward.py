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
        backward.search(root := Run(jobs, OBJECTIVES["weighted-completion"]), 0)
        assert root.infeasible if run.infeasible else root.bound <= run.value, seed
        statuses.add(expected.status)
    assert statuses == {"optimal", "infeasible"}


def test_a_search_that_is_cut_short_proves_no_false_optimum():
    worse = 0
    for jobs in map(draw, range(100)):
        backward.search(run := Run(jobs, OBJECTIVES["weighted-completion"]), len(jobs))
        if run.best is not None:
            optimum = om.solve(jobs, "twc", "set-table").value
            assert run.to_user(run.bound) <= optimum
            worse += run.to_user(run.value) > optimum
    assert worse
