"""The examples are those of Lazarev, Pravdivets and Werner (2020), and counterexamples to it."""

import math
from itertools import permutations

import pytest

import onemachine as om
from onemachine.studies import generate
from tests.support import assert_exact, ends, optimum, random_instance, rpd


def test_the_worked_example():
    jobs = rpd((0, 2, 13, 15), (10, 2, 10, 2), (10, 4, 23, 17))
    assert om.bound(jobs, method="dual") == 4
    assert om.bound(jobs, method="inverse") == om.solve(jobs, "worst-min-lateness").value == 0
    assert assert_exact(jobs, "lmax", "dual-bnb", 4).stats["branching_points"] == 5


@pytest.mark.parametrize(
    ("r", "p", "d", "points"),
    [
        ((40, 100, 30, 11), (37, 74, 26, 74), (62, -97, 71, -25), 20),
        ((27, 12, 36, 43, 56), (20, 100, 95, 3, 24), (34, -72, -71, 79, 65), 93),
        ((100, 81, 1, 83), (96, 11, 0, 4), (-71, 4, 71, 92), 15),
    ],
)
def test_branching_points(r, p, d, points):
    assert assert_exact(rpd(r, p, d), "lmax", "dual-bnb").stats["branching_points"] == points


def test_the_published_extremes_on_the_cube():
    results = (om.solve(generate("cube", 4, seed=seed), method="dual-bnb") for seed in range(3000))
    points = [result.stats["branching_points"] for result in results]
    assert (min(points), max(points)) == (3, 20)


@pytest.mark.parametrize(
    ("r", "p", "d", "value"),
    [
        ((0,), (1,), (0,), 1),
        ((0, 0), (1, 1), (0, 0), 2),
        ((1, 0), (1, 2), (0, 2), 2),
        ((1, 1), (1, 1), (0, 0), 3),
    ],
)
def test_instances_on_which_the_printed_search_fails(r, p, d, value):
    assert_exact(rpd(r, p, d), "lmax", "dual-bnb", value)
    assert om.bounds.solve_dual(rpd(r, p, d), barred=[]).value <= value


def test_the_inverse_problem_is_over_all_early_schedules():
    assert om.solve(rpd((0, 2), (1, 1), (0, 0)), "worst-min-lateness").value == 3


def test_with_precedences_the_dual_is_the_last_position():
    jobs = rpd((0, 0), (1, 1), (0, 5), precedences=[(0, 1)])
    assert (om.bound(jobs, method="dual"), optimum(jobs)) == (-3, 1)


@pytest.mark.slow
def test_the_dual_against_all_orders():
    for seed in range(1000):
        jobs = random_instance(seed, jobs=(1, 5), precedences=seed % 3 == 0)
        barred = [None, [], [job for job in range(len(jobs)) if seed >> job & 1]][seed % 3]
        orders = [
            order
            for order in permutations(range(len(jobs)))
            if order[0] not in (barred or ())
            and all(order.index(a) < order.index(b) for a, b in jobs.precedences)
        ]
        expected = min((ends(jobs, o)[o[-1]] - jobs.due[o[-1]] for o in orders), default=math.inf)
        dual = om.bounds.solve_dual(jobs, barred=barred)
        assert dual.value == expected, jobs
        if orders:
            assert tuple(dual.schedule.order) in orders
            assert dual.schedule.lateness[dual.job] == expected


@pytest.mark.slow
def test_the_searches_against_brute_force():
    for seed in range(1200):
        jobs = random_instance(seed, jobs=(1, 6))
        assert_exact(jobs, ("lmax", "wtmax")[seed % 2], "dual-bnb")
        assert_exact(jobs, "worst-min-lateness", "inverse")


@pytest.mark.parametrize("method", ["hybrid", "dual-bnb", "cp-sat"])
def test_a_users_own_penalty(method):
    for seed in range(40):
        jobs = random_instance(seed, jobs=(2, 5))
        penalty = om.MaxPenalty(lambda job, end: math.sqrt(job + 1) * max(end - 3 * job, 0) ** 1.5)
        assert_exact(jobs, penalty, method)
