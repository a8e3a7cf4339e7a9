"""The engines under a shop's rules. The stored cases have values from a table over sets."""

from datetime import datetime
from random import Random

import pytest

import onemachine as om
from onemachine.control.shortcuts import without_shortcuts
from onemachine.engines.shop.sums import Beams
from onemachine.studies import generate
from tests.support import cases, leave_out, optimum, pairs, random_shop, tune

SUMS = ("twt", "twc", "wu", "total-setup")


def assert_solved(jobs, objective, expected):
    result = om.solve(jobs, objective)
    status = "infeasible" if expected is None else "optimal"
    assert (result.status, result.value, result.bound) == (status, expected, expected), jobs
    return result


@pytest.fixture
def no_local_search():
    """The exact searches must find the schedules too, from the narrowest beam up."""
    with without_shortcuts():
        yield


def test_the_cases():
    for case in cases("shop-rules"):
        assert_solved(om.Instance(**case["jobs"]), case["objective"], case["optimum"])


@pytest.mark.parametrize("case", cases("shop-weeks")[:4], ids=lambda case: case["name"])
def test_the_weeks_of_18_jobs(case):
    assert_solved(om.Instance(**case["jobs"]), case["objective"], case["optimum"])


@pytest.mark.slow
@pytest.mark.parametrize("objective", [*SUMS, "lmax", "cmax", "wtmax"])
def test_the_exact_searches_against_brute_force(no_local_search, objective):
    for seed in range(120):
        jobs = random_shop(seed)
        assert_solved(jobs, objective, optimum(jobs, objective))


@pytest.mark.slow
def test_fronts_and_penalties_against_brute_force():
    for seed in range(80):
        jobs = random_shop(seed)
        assert pairs(om.pareto(jobs)) == pairs(om.pareto(jobs, "brute-force")), jobs
        penalty = om.MaxPenalty(lambda job, end, jobs=jobs: (end - jobs.due[job]) * (job + 0.5))
        assert_solved(jobs, penalty, optimum(jobs, penalty))


@pytest.mark.slow
@pytest.mark.parametrize(("cells", "kinds"), [(10**6, 200), (100, 200), (10**6, 2)])
def test_every_grid_gives_a_valid_bound(monkeypatch, cells, kinds):
    tune(monkeypatch, "shop", exact_cells=cells, coarse_cells=cells, steps_per_job=0)
    tune(monkeypatch, "shop", most_kinds=kinds)
    for seed in range(90):
        jobs, objective = random_shop(seed), SUMS[seed % 2]
        if (best := optimum(jobs, objective)) is not None:
            assert om.bound(jobs, objective, "lagrangian") <= best, jobs
            assert om.bound(jobs, "lmax", "levels") <= optimum(jobs), jobs


def test_the_time_graph_takes_shifts_and_deadlines(monkeypatch):
    leave_out(monkeypatch, Beams, "beam")
    rng, used = Random(1), 0
    for seed in range(25):
        drawn = generate("weighted", 11, seed=seed)
        jobs = om.Instance(
            **{name: getattr(drawn, name) for name in ("processing", "release", "due", "weight")},
            setup=[rng.randint(0, 9) for _ in range(11)],
            deadline=[rng.choice([None, None, None, 800]) for _ in range(11)],
            breaks=[(100 * k, 100 * k + rng.randint(1, 40)) for k in range(9)],
        )
        with without_shortcuts():
            result = assert_solved(jobs, "twt", om.solve(jobs, "twt", "set-table").value)
        used += "arcs" in result.stats and "labels" not in result.stats
    assert used > 15


def test_the_jobs_named_cannot_fit_alone_by_the_amount_stated():
    named = 0
    for seed in range(200):
        jobs = random_shop(seed, changeovers=False, precedences=False)
        if (result := om.solve(jobs)).status == "infeasible":
            core, named = list(result.critical_jobs), named + 1
            fields = ("processing", "release", "pausable", "fixed_start")
            few = {name: getattr(jobs, name)[core] for name in fields}
            few |= {"breaks": jobs.breaks, "start": jobs.start}
            few |= {} if jobs.setup is None else {"setup": jobs.setup[core]}
            deadline = jobs.deadline[core] + result.shortfall - 1
            assert optimum(om.Instance(**few, deadline=deadline), "cmax") is None, jobs
    assert named > 15


@pytest.mark.parametrize("method", ["auto", "cp-sat", "brute-force"])
def test_a_planner_learns_why_nothing_fits(method):
    jobs = om.Instance(
        names=["a", "b", "c"],
        processing=[4, 4, 1],
        deadline=[6, 7, 50],
        family=["x", "y", "x"],
        setup=2,
        loaded="x",
    )
    result = om.solve(jobs, "twt", method)
    assert (result.status, result.critical_jobs, result.shortfall) == ("infeasible", (0, 1), 3)
    assert "a and b cannot both meet their deadlines" in result.reason


def test_dated_shifts_that_run_out_say_so():
    shifts, monday = [("2027-03-01 06:00", "2027-03-01 08:00")], om.Calendar(datetime(2027, 3, 1))
    result = om.solve(om.Instance(processing=[90, 60], shifts=shifts, calendar=monday), "cmax")
    assert "the shifts run out at 2027-03-01 08:00" in result.reason


def test_a_warm_start_that_misses_a_deadline_is_a_place_to_begin():
    jobs = om.Instance(processing=[5, 1], deadline=[None, 1])
    assert om.solve(jobs, "twc", warm_start=[0, 1]).schedule.order.tolist() == [1, 0]


@pytest.mark.parametrize("objective", ["twt", "lmax", "total-setup"])
def test_a_large_shop_gets_a_schedule_that_keeps_its_deadlines(objective):
    jobs = generate("shop", 500)
    seen = []

    def stop_at_a_schedule(now):
        seen.append(now)
        if now.value is not None:
            raise KeyboardInterrupt

    result = om.solve(jobs, objective, progress=stop_at_a_schedule)
    assert (result.schedule.end <= jobs.deadline).all()
    assert result.bound <= result.value == result.schedule.value(objective)


def test_many_jobs_of_few_families_need_one_tour_of_the_families():
    table = {"a": {"b": 1, "c": 5}, "b": {"a": 5, "c": 2}, "c": {"a": 5, "b": 5}}
    jobs = om.Instance(processing=1, family=list("abc") * 400, changeovers=table, loaded="a")
    assert_solved(jobs, "total-setup", 3)
