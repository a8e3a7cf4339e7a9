"""The checkers under a shop's rules."""

from datetime import datetime, timedelta
from itertools import permutations
from random import Random

import numpy as np
import pytest

import onemachine as om
from onemachine.oracles.costs import ACTIVE_ONLY
from onemachine.problem.objectives import OBJECTIVES
from onemachine.validate import check_claim, check_plan, shrink
from onemachine.validate.recheck import Referee, Wrong
from tests.support import assert_exact, optimum, pairs, random_instance, with_costs

SHOP = om.Instance(
    names=["a", "b", "c"],
    processing=[4, 3, 2],
    due=9,
    family=["red", "white", "red"],
    changeovers={"red": {"white": 2}, "white": {"red": 1}},
    loaded="red",
    breaks=[(3, 5), (12, 14)],
    pausable=[True, False, True],
    deadline=[None, 17, None],
    fixed_start=[0, None, None],
)


@pytest.mark.parametrize(
    "objective",
    [x.objective for x in om.methods() if x.name == "set-table" and x.objective in OBJECTIVES],
)
@pytest.mark.slow
def test_the_table_against_brute_force(objective):
    active = objective in ACTIVE_ONLY
    for seed in range(25):
        jobs = random_instance(seed, equal=active, precedences=seed % 2 and not active)
        assert_exact(with_costs(jobs, objective, seed), objective, "set-table")
        if objective == "max-lateness":
            assert pairs(om.pareto(jobs, "set-table")) == pairs(om.pareto(jobs, "brute-force"))


def test_weekly_shifts_against_a_walk_hour_by_hour():
    def works(moment):
        began = moment - timedelta(hours=22)
        return began.weekday() < 5 and began.hour < 8

    def last_end(origin, lengths):
        time = 0
        for _ in range(sum(lengths) + len(lengths)):
            while not works(origin + timedelta(hours=time)):
                time += 1
            time += 1
        return time

    for seed in range(20):
        rng = Random(seed)
        origin = datetime(2027, 3, 1) + timedelta(hours=rng.randrange(168))
        p = [rng.randint(1, 30) for _ in range(3)]
        calendar = om.Calendar(origin, "hours")
        jobs = om.Instance(processing=p, setup=1, shifts="Mon-Fri 22:00-06:00", calendar=calendar)
        assert optimum(jobs, "makespan") == last_end(origin, p)


@pytest.mark.parametrize(
    ("ends", "fault"),
    [
        ([6, 10, 17], "before its setup is done"),
        ([6, 15, 18], "cannot pause"),
        ([6, 18, 21], "deadline"),
        ([7, 12, 17], "fixed start"),
        ([6, 13, 19], "does not fit its end"),
    ],
)
def test_the_referee_refuses_each_broken_rule(ends, fault):
    referee = Referee(SHOP, OBJECTIVES["total-setup"])
    assert referee.score(om.Schedule(SHOP, np.arange(3), np.array([6, 11, 16]), 1)) == (3, (16, 7))
    with pytest.raises(Wrong, match=fault):
        referee.score(om.Schedule(SHOP, np.arange(3), np.array(ends), 1))


def test_a_plan_under_rules():
    report = check_plan(SHOP, ["a", "b", "c"], "total-setup")
    assert (report.value, report.optimum, report.excess) == (3, 2, 1)
    assert check_plan(SHOP, starts=[0, 8.5, 15], objective="makespan").value == 17
    assert check_plan(SHOP, ["c", "a", "b"]).violations == (
        "job 'a' starts at 2, not at its fixed start, 0",
    )
    assert check_plan(SHOP, {"a": 0, "b": 7}).violations == (
        "job 'c' is missing",
        "job 'b' starts at 7, with 1 of working time for a setup that takes 2",
    )


def test_a_plan_under_earliness_a_blend_and_a_penalty():
    goals = ("et", {"total-setup": 0.5, "cmax": 1}, om.SumPenalty(lambda job, end: job * end))
    values = [check_plan(SHOP, ["a", "b", "c"], goal).value for goal in goals]
    assert values == [3 + 2 + 7, 1.5 + 16, 11 + 2 * 16]


def test_a_plan_keeps_its_order_of_jobs_at_one_instant():
    jobs = om.Instance(processing=0, release=9, changeovers=[[0, 0], [0, 0]], setup=[1, 4])
    for order in permutations(range(2)):
        plan = om.Schedule.from_order(jobs, order)
        assert check_plan(jobs, plan, "total-setup").value == (1, 4)[order[0]]


def test_claims_under_rules():
    def blind(jobs):
        kept = {name: getattr(jobs, name) for name in ("processing", "release", "due")}
        return optimum(om.Instance(**kept))

    options = {"shop_rules": True, "instances": 60, "jobs": 5, "edge_cases": True}
    assert check_claim(lambda jobs: om.solve(jobs, method="set-table"), **options).ok
    assert check_claim(blind, claim="bound", shop_rules=True, instances=60).ok
    assert len(check_claim(blind, **options).counterexample) == 1
    assert "gives no schedule" in check_claim(lambda jobs: None, **options).reason
    hopeless = om.Instance(processing=[2], deadline=1)
    report = check_claim(lambda jobs: 2, instances=[hopeless], where=hopeless.__eq__)
    assert report.reason == "gives 2 where there is no schedule"


def test_shrinking_drops_the_rules_that_do_not_matter():
    def pauses(jobs):
        plan = om.solve(jobs, "makespan", "brute-force").schedule
        return plan is not None and (plan.end - plan.start > jobs.processing).any()

    small = shrink(SHOP, pauses)
    assert (len(small), len(small.breaks), small.family, small.changeovers) == (1, 1, None, None)
    assert pauses(small)
