"""Rejection, changeover costs, setups that wait, and lags."""

import random
from contextlib import suppress
from itertools import permutations

import numpy as np
import pytest

import onemachine as om
from examples.shifting_bottleneck import shifting_bottleneck
from onemachine.control.run import Run
from onemachine.control.shortcuts import without_shortcuts
from onemachine.engines.loop import finish
from onemachine.engines.shop.sums import Beams
from onemachine.problem.goals import find_objective
from onemachine.validate.sampling.draws import default_draw
from tests.support import assert_exact, cases, label_search, leave_out, optimum
from tests.validate.sampling.test_draws import report_of

# Their optima come from trying every subset and order, in a program of its own.
CASES = cases("order-rules")
ACCEPTANCE = "twt + rejection-cost"


@pytest.mark.parametrize("method", ["auto", "cp-sat", "brute-force"])
@pytest.mark.slow
def test_the_stored_cases(method):
    for case in CASES:
        result = om.solve(om.Instance(**case["jobs"]), case["objective"], method)
        status = "infeasible" if case["optimum"] is None else "optimal"
        assert (result.status, result.value) == (status, case["optimum"]), case


@pytest.mark.parametrize("seeds", [range(25), pytest.param(range(25, 500), marks=pytest.mark.slow)])
@pytest.mark.slow
def test_all_methods_agree(seeds):
    for seed in seeds:
        drawn = default_draw(seed, "orders", jobs=2 + seed % 5)
        assert not report_of(drawn).disagreements, drawn


def orders(seed, n):
    rng = random.Random(seed)
    p, r = rng.choices(range(1, 9), k=n), rng.choices(range(2 * n), k=n)
    due = [a + b + rng.randint(0, 12) for a, b in zip(r, p)]
    return om.Instance(
        processing=p,
        release=r,
        due=due,
        deadline=[x + rng.randint(0, 8) + 40 * (job == 0) for job, x in enumerate(due)],
        rejection_cost=[None, *rng.choices(range(20), k=n - 1)],
        changeovers=[rng.choices((0, 1, 2, 7), k=n) for _ in p],
        setup_after_release=seed % 2,
        precedences=[(1, 2), (2, 3)] * (seed % 3 == 0),
    )


def test_the_graphs_alone_prove_which_orders_to_take(monkeypatch):
    leave_out(monkeypatch, Beams, "beam")
    sublimated = 0
    for seed in range(25):
        jobs = orders(seed, 11)
        with without_shortcuts():
            result = om.solve(jobs, ACCEPTANCE, warm_start=[0])
        assert result.value == result.bound == om.solve(jobs, ACCEPTANCE, "set-table").value
        assert "cp_sat_solves" not in result.stats
        sublimated += result.stats.get("jobs_in_state", 0)
    assert sublimated


def test_labels_that_begin_with_the_rejected_sets():
    settled = 0
    for seed in range(60):
        rng, jobs = random.Random(seed), orders(3 * seed + 1, 9)
        late = rng.choices(range(25, 55), k=9)
        jobs = jobs.replace(due=late, deadline=[x + rng.randint(0, 9) for x in late])
        best = om.solve(jobs, ACCEPTANCE, "set-table").value
        labels = label_search(Run(jobs, find_objective(ACCEPTANCE)))
        settled += labels.rejected_sets(10**4, best + 1) is not None
        assert finish(labels.search(10**4, best + 1))[2:] == (best, True)
        assert finish(labels.search(10**4, best)).order is None
        assert finish(labels.search(2, best + 2)).bound <= best
    assert settled > 20


@pytest.mark.parametrize("method", ["time-indexed", "milp"])
def test_a_rounded_lp_may_reject_what_a_job_that_must_run_needs(method):
    times = {"processing": [1, 8, 1], "release": [1, 0, 1], "due": [3, 17, 3], "start": -2}
    costs = {"weight": [20, 3, 15], "rejection_cost": [None, 0, 250], "precedences": [(1, 0)]}
    assert_exact(om.Instance(**times, **costs), ACCEPTANCE, method)


def test_changeover_costs_order_the_jobs_of_no_length():
    costs = [[0, 5, 5], [0, 0, 5], [5, 0, 0]]
    jobs = om.Instance(processing=[0, 0, 0], changeover_costs=costs)
    assert_exact(jobs, "changeover-cost", "milp", expected=0)
    assert om.solve(jobs, "twt", "time-indexed", then="changeover-cost").status == "optimal"


def test_lateness_with_many_lags_against_cp_sat():
    nodes = 0
    for seed in range(40):
        rng, n = random.Random(seed), 12
        arcs = [(*sorted(rng.sample(range(n), 2)), rng.randint(0, 25)) for _ in range(6)]
        times = {
            key: rng.choices(range(most), k=n) for key, most in (("release", 30), ("tail", 30))
        }
        jobs = om.Instance(processing=rng.choices(range(12), k=n), precedences=arcs, **times)
        result = assert_exact(jobs, "lmax", "auto", om.solve(jobs, "lmax", "cp-sat").value)
        nodes = max(nodes, result.stats["nodes"])
    assert nodes > 10


def test_a_lag_passes_on_the_real_clock_and_a_setup_may_run_in_it():
    jobs = om.Instance(processing=[2, 1], setup=[0, 3], breaks=[(3, 10)], precedences=[(0, 1, 11)])
    assert om.Schedule.from_order(jobs, [0, 1]).start.tolist() == [0, 13]
    assert jobs.precedences == ((0, 1),) and jobs.lags.tolist() == [11]
    (fault,) = om.validate.check_plan(jobs, starts=[0, 12]).violations
    assert "the lag is 11" in fault


def test_a_setup_that_waits():
    jobs = om.Instance(processing=[2], release=[5], setup=3, setup_after_release=True)
    assert om.Schedule.from_order(jobs, [0]).start.tolist() == [8]
    assert not om.validate.check_plan(jobs, starts=[7])
    assert om.validate.check_plan(jobs.replace(setup_after_release=False), starts=[7])


def test_only_the_first_objective_rejects():
    jobs = om.Instance(processing=[4, 4], due=4, rejection_cost=[None, 1], start=0)
    schedule = om.solve(jobs, ACCEPTANCE).schedule
    assert (schedule.order.tolist(), schedule.rejected.tolist()) == ([0], [1])
    assert np.isnan(
        [schedule.start[1], schedule.end[1], schedule.lateness[1], schedule.setup[1]]
    ).all()
    assert om.Schedule.from_starts(jobs, schedule.start) == schedule
    assert schedule.to_frame()["job"].tolist() == ["1", "2"]
    assert om.solve(jobs, "twt", warm_start=schedule).value == 4
    assert len(om.solve(jobs, "lmax", then=ACCEPTANCE).schedule) == 2
    assert "rejects job '2'" in om.validate.check_plan(jobs, schedule, "twt").violations[0]


def test_if_no_job_runs_the_makespan_is_the_start():
    jobs = om.Instance(processing=[4, 4], rejection_cost=1, start=7)
    result = om.solve(jobs, "makespan + rejection-cost", then="lmax")
    assert (result.value, result.stages[1].value, len(result.schedule)) == (9, -np.inf, 0)


def test_a_job_that_may_be_rejected_can_be_a_needed_short_cut():
    table = [[0, 0, 9], [9, 0, 0], [9, 9, 0]]
    jobs = om.Instance(
        processing=[1] * 3, deadline=[1, 9, 3], changeovers=table, rejection_cost=[None, 0, None]
    )
    with without_shortcuts():
        assert om.solve(jobs, "rejection-cost").schedule.order.tolist() == [0, 1, 2]


def test_a_large_overloaded_shop_gets_a_plan_and_a_bound():
    jobs = orders(1, 450).replace(changeovers=None, family=[*"abc"] * 150, setup=3)
    result = om.solve(jobs, ACCEPTANCE, gap=0.5)
    assert 0 < result.bound <= result.value < jobs.rejection_cost[1:].sum()


@pytest.mark.parametrize(
    ("fields", "objective", "message"),
    [
        ({"rejection_cost": [1, -2]}, "twt", "rejection_cost.*negative"),
        ({"precedences": [(0, 1, -1)]}, "twt", "lag -1 is negative"),
        (
            {"changeover_costs": {"1": {"2": 3}}},
            "twt",
            "changeover_costs has no cost from '2' to '1'",
        ),
        ({"changeover_costs": [[0, -1], [1, 0]]}, "twt", "cost is negative"),
        ({"setup_after_release": "no"}, "twt", "True or False"),
        ({"rejection_cost": [None, None]}, ACCEPTANCE, "needs a job with a rejection cost"),
        ({}, "changeover-cost", "needs changeover costs"),
    ],
)
def test_bad_input(fields, objective, message):
    with pytest.raises(om.InputError, match=message):
        om.solve(om.Instance(processing=[1, 2], **fields), objective)


def test_copies_keep_the_new_fields():
    jobs = orders(1, 5).replace(precedences=[(0, 1, 2.5)], changeover_costs=np.ones((5, 5)))
    assert jobs.replace() == jobs == jobs.subset(range(5)) != jobs.replace(precedences=[(0, 1, 0)])
    assert jobs.replace(precedences=[*jobs.precedences, (1, 2)]).lags.tolist() == [2.5, 0]
    assert jobs.subset([1, 0]).lags.tolist() == [2.5]


def test_shrinking_keeps_what_the_objective_needs():
    jobs = orders(3, 6).replace(precedences=[(1, 2, 30)])
    small = om.validate.shrink(jobs, lambda x: x.lags.any() and optimum(x, ACCEPTANCE) is not None)
    assert (len(small), small.lags.tolist(), small.setup_after_release) == (2, [1], False)


def test_replans_with_rejection_and_lags_against_every_order():
    for seed in range(30):
        jobs = orders(seed, 5).replace(precedences=[(1, 2, 4)])
        old, most, values = random.Random(seed).sample(range(5), 4), seed % 3, []
        for order in (x for size in range(1, 6) for x in permutations(range(5), size)):
            ranks = [old.index(job) for job in order if job in old]
            longest = [1] * len(ranks)
            for k, rank in enumerate(ranks):
                longest[k] += max((longest[i] for i in range(k) if ranks[i] < rank), default=0)
            if 4 - max(longest, default=0) <= most:
                with suppress(om.InputError):
                    values.append(om.Schedule.from_order(jobs, order).value(ACCEPTANCE))
        result = om.replan(jobs, [jobs.names[job] for job in old], ACCEPTANCE, max_moves=most)
        assert result.value == min(values, default=None), seed


def test_rejecting_every_kept_job_takes_a_move_for_each():
    jobs = om.Instance(processing=[2, 2], due=0, rejection_cost=1, names=["a", "b"])
    values = [om.replan(jobs, ["a", "b"], ACCEPTANCE, max_moves=k).value for k in range(3)]
    assert values == [6, 3, 2]


def test_a_replan_says_which_jobs_are_rejected_or_accepted_and_keeps_the_frozen():
    jobs = om.Instance(processing=[4, 4], due=4, weight=9, rejection_cost=[5, 1], names=["A", "B"])
    monday, dearer = om.solve(jobs, ACCEPTANCE), jobs.replace(rejection_cost=[5, 8])
    changes = om.replan(dearer, monday, ACCEPTANCE).changes
    assert [change[:2] for change in changes] == [("B", "accepted"), ("A", "rejected")]
    assert om.replan(dearer, monday, ACCEPTANCE, freeze=1).value == 8
    assert om.replan(dearer, monday, ACCEPTANCE, earliest="B").value == 8


def test_the_shifting_bottleneck_example_gives_a_schedule_of_the_job_shop():
    rng, solved = np.random.default_rng(0), []
    routes, times = [rng.permutation(5).tolist() for _ in range(6)], rng.integers(1, 30, (6, 5))

    def solve(jobs):
        solved.append(jobs)
        return assert_exact(jobs, "lmax", "auto")

    start = shifting_bottleneck(routes, times.tolist(), solve)
    for a, b in permutations(start, 2):
        is_next = a[0] == b[0] and a[1] < b[1]
        if is_next or (routes[a[0]][a[1]] == routes[b[0]][b[1]] and start[a] <= start[b]):
            assert start[a] + times[a] <= start[b]
    assert any(jobs.lags.any() for jobs in solved)
