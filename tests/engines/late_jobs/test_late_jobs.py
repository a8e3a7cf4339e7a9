"""The bound and the local search for late jobs with releases."""

import math

import numpy as np
import pytest

import onemachine as om
from onemachine.control.run import Run
from onemachine.engines.late_jobs import bound as late_bound
from onemachine.heuristics import subsequences
from onemachine.problem.objectives import OBJECTIVES
from onemachine.studies import generate
from tests.support import PATIENCE, optimum, random_instance, tune, with_heavy_job


def samples():
    for seed in range(60):
        jobs = random_instance(seed, jobs=(4, 7), scale=10 ** (15 * (seed % 7 == 0)))
        jobs = with_heavy_job(jobs, seed) if seed % 10 == 0 else jobs
        yield Run(jobs, OBJECTIVES["weighted-late-jobs"]), optimum(jobs, "wu")


@pytest.mark.parametrize(("steps", "least_met"), [(10**9, 20), (20, 10)])
def test_the_bound_is_valid_also_on_fewer_stretches(monkeypatch, steps, least_met):
    tune(monkeypatch, "", most_cells=steps // 2)
    met = 0
    for run, best in samples():
        late_bound.bound_by_parts(run)
        assert run.bound <= best, run.instance
        met += run.bound == best
    assert met >= least_met


def test_the_search_nearly_always_finds_the_optimum():
    missed = 0
    for run, best in samples():
        run.offer(np.arange(run.jobs.n))
        subsequences.improve(run, math.inf)
        missed += run.value > best
    assert missed <= 4


def test_two_hundred_jobs_come_within_a_small_gap():
    result = om.solve(generate("weighted", 200), "wu", gap=0.05, time_limit=PATIENCE)
    assert result.gap <= 0.05
