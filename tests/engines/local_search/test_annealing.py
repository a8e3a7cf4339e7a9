"""Simulated annealing alone, against the table over sets."""

from contextlib import suppress

import onemachine as om
from onemachine.control.run import Run
from onemachine.engines.local_search.annealing import BEST_SIZE
from onemachine.engines.local_search.search import ShopSearch
from onemachine.engines.loop import finish, until
from onemachine.problem.goals import find_objective
from tests.support import random_shop


def test_late_jobs_that_it_rejects_still_run():
    shortened = 0
    for seed in range(60):
        with suppress(om.InputError):
            run = Run(jobs := random_shop(seed, jobs=(5, 8)), find_objective("wu"))
            search, began = ShopSearch(run, run.objective.terms(run.jobs)), run.work
            finish(until(search.steps(), lambda run=run, began=began: run.work - began > 1e7))
            assert run.value == om.solve(jobs, "wu", "set-table").value, seed
            assert sorted(search.nearest) == list(range(len(jobs)))
            shortened += search._chain.state[BEST_SIZE] < len(jobs)
    assert shortened > 10


def test_a_lag_after_a_rejected_job_far_from_time_zero():
    def shop(start):
        return om.Instance(
            processing=[3] * 16,
            start=start,
            due=[start + 2 * job for job in range(16)],
            rejection_cost=[1] + [20] * 15,
            precedences=[(0, 1, 1)],
            breaks=[(start + 10, start + 12)],
        )

    goal = "tt + rejection-cost"
    assert om.solve(shop(10**9), goal).value == om.solve(shop(0), goal).value
