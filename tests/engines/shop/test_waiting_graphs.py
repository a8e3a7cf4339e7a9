"""The time graphs where waiting pays, and the search for a first schedule under tight deadlines."""

import random

import pytest

import onemachine as om
from benchmarks.sweep import planted
from onemachine.control.shortcuts import without_shortcuts
from onemachine.engines.shop.sums import Beams
from tests.support import PATIENCE, leave_out


def shop(seed):
    rng, n = random.Random(seed), 10
    fields = {
        "processing": rng.choices(range(1, 7), k=n),
        "release": rng.choices(range(-3, 12), k=n),
        "due": rng.choices(range(10, 35), k=n),
        "weight": rng.choices(range(5), k=n),
        "earliness_weight": rng.choices(range(5), k=n),
        "start": rng.choice((0, -2)),
    }
    rules = [
        {},
        {"breaks": [(9, 12), (20, 21)], "pausable": [job % 3 > 0 for job in range(n)], "setup": 1},
        {"precedences": [(0, 1), (1, 2), (5, 3)], "deadline": [30, *[None] * (n - 1)]},
    ]
    return om.Instance(**fields, **rules[seed % 3])


@pytest.mark.parametrize("penalty", [False, True])
def test_the_graphs_alone_prove_the_optimum(monkeypatch, penalty):
    leave_out(monkeypatch, Beams, "beam")
    sublimated = 0
    for seed in range(18):
        jobs = shop(seed)
        steps = om.SumPenalty(lambda job, end, d=jobs.due: abs(end - d[job]) // 3 * (job % 4), 40)
        goal = steps if penalty else "et"
        with without_shortcuts():
            result = om.solve(jobs, goal)
        assert result.value == result.bound == om.solve(jobs, goal, "set-table").value, seed
        assert "cp_sat_solves" not in result.stats
        sublimated += result.stats.get("jobs_in_state", 0)
    assert sublimated


def test_a_planted_order_with_tight_deadlines_is_found():
    jobs = planted(600).replace(due=10**9)
    result = om.solve(jobs, "twt", time_limit=PATIENCE)
    assert (result.schedule.end <= jobs.deadline).all()
