import random

import numpy as np
import pytest

import onemachine as om
from onemachine.control.shortcuts import without_shortcuts
from tests.support import PATIENCE, assert_exact

SUMS = ("twt", "tt", "twc", "wu")


def sparse(seed, n, longest=9):
    """About as much work as time, so that busy periods nearly touch."""
    rng = random.Random(seed)
    p = [rng.randint(0, longest) for _ in range(n)]
    r = [rng.randint(-5, sum(p)) for _ in p]
    d = [a + b + rng.randint(-3, longest) for a, b in zip(r, p)]
    return om.Instance(release=r, processing=p, due=d, weight=rng.choices((0, 1, 2, 30), k=n))


@pytest.mark.slow
def test_against_brute_force():
    split = 0
    with without_shortcuts():
        for seed in range(250):
            result = assert_exact(sparse(seed, 7), SUMS[seed % 2 * 2], "hybrid")
            split += result.stats.get("blocks", 0) > 1
    assert split > 100


@pytest.mark.slow
@pytest.mark.parametrize("objective", SUMS)
def test_against_the_subset_dp(objective):
    split = 0
    for seed in range(40):
        jobs = sparse(seed, 22)
        best = om.solve(jobs, objective, "subset-dp").value
        split += assert_exact(jobs, objective, "auto", best).stats.get("blocks", 0) > 1
    assert split > 10


def test_a_block_that_waits_is_joined_to_the_next():
    """Alone, the long job waits for the urgent one, and then ends after the third's release."""
    jobs = om.Instance(
        release=[0, 5, 12, 40], processing=[10, 1, 5, 1], due=[99, 6, 17, 41], weight=[1, 9, 1, 1]
    )
    with without_shortcuts():
        assert assert_exact(jobs, "twt", "hybrid", 0).stats["blocks"] == 2


def test_a_gap_is_reached_block_by_block():
    """Four copies of a hard block, far apart: each must get a bound."""
    one = om.studies.generate("weighted", 150, alpha=0.3)
    shift = np.repeat(np.arange(4) * 10**5, len(one))
    r, p, d, w = (np.tile(x, 4) for x in (one.release, one.processing, one.due, one.weight))
    jobs = om.Instance(release=r + shift, processing=p, due=d + shift, weight=w)
    result = om.solve(jobs, "twt", time_limit=PATIENCE, gap=0.2)
    assert result.stats["blocks"] == 4
    assert result.bound <= 4 * om.solve(one, "twt", gap=0.2).value
    assert result.gap <= 0.2
