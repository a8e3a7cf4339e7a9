"""Times and weights past the range of 32 bits and of floats, with differences of one unit."""

import random

import pytest

import onemachine as om
from onemachine.oracles.costs import ACTIVE_ONLY
from onemachine.problem.objectives import OBJECTIVES
from tests.support import PATIENCE, assert_exact, random_instance, rpd, with_costs, with_heavy_job

SUMS = ("weighted-tardiness", "total-tardiness", "weighted-completion")


def magnified(seed, equal):
    rng, small = random.Random(seed), random_instance(seed, jobs=(2, 5), equal=equal, start=False)
    unit, shift, heavy = rng.choice(
        [(1, 10**15, 1), (10**5, -(10**12), 10), (10**9, 0, 10**3), (10**13, 0, 1), (1, 0, 10**12)]
    )

    def stretched(values, factor, by=0):
        return [value * factor + rng.randint(0, 2) + by for value in values.tolist()]

    lengths = stretched(small.processing, unit)
    return om.Instance(
        processing=lengths[0] if equal else lengths,
        release=stretched(small.release, unit, shift),
        due=stretched(small.due, unit, shift),
        weight=stretched(small.weight, heavy),
        start=shift,
    )


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.slow
def test_no_method_is_refuted(objective):
    # On a long horizon these models may run out of time, which proves nothing either way.
    hard = objective in (*SUMS, "max-weighted-tardiness", "earliness-tardiness")
    slow = ("cp-sat", "time-indexed") if hard else ()
    for seed in range(30):
        jobs = magnified(seed, equal=objective in ACTIVE_ONLY or seed % 3 == 0)
        jobs = with_costs(jobs, objective, seed)
        for seconds in (2, 20, PATIENCE):  # Until two exact methods have finished.
            limits = {"time_limit": seconds, "memory_limit": 1e8}
            report = om.validate.cross_check(jobs, objective, skip=slow, **limits)
            assert not report.disagreements, jobs
            if report.optimum is not None:
                break
        assert report.optimum is not None, jobs


@pytest.mark.parametrize("objective", ["weighted-tardiness", "wtmax", "weighted-late-jobs"])
@pytest.mark.slow
def test_no_method_overflows_on_a_job_that_is_never_late(objective):
    for seed in range(100):
        small = random_instance(seed, jobs=(3, 6), equal=seed % 3 == 0, precedences=seed % 2)
        jobs = with_heavy_job(small, seed)
        assert not om.validate.cross_check(jobs, objective, time_limit=2).disagreements, jobs


@pytest.mark.parametrize(
    ("objective", "jobs"),
    [
        (
            "worst-min-lateness",
            rpd(
                [10**15 + 10**9 + 2, 10**15 + 4 * 10**9, 10**15 + 4 * 10**9],
                [10**9 + 1, 5 * 10**9, 10**9],
                [10**15 + 7 * 10**9, 10**15 - 7 * 10**9, 10**15 - 9 * 10**9 + 1],
                start=10**15,
            ),
        ),
        ("worst-makespan", rpd([0, 8673475755, 0], 10**10, 0)),
    ],
)
def test_instances_that_mislead_the_presolve_of_cp_sat(objective, jobs):
    assert_exact(jobs, objective, "cp-sat")
