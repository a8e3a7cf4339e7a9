"""Constraints, limits and fronts on small draws with every rule, against enumeration.

ONEMACHINE_DRAWS sets how many draws each slow test takes.
"""

import os
from contextlib import nullcontext, suppress
from itertools import combinations, pairwise, permutations
from random import Random

import numpy as np
import pytest

import onemachine as om
from onemachine.control.shortcuts import without_shortcuts
from onemachine.problem.objectives import OBJECTIVES
from onemachine.validate.sampling.draws import default_draw
from onemachine.validate.sampling.samples import mixed_case

MINIMISED = [name for name, goal in OBJECTIVES.items() if not goal.maximise]
PAIRS = list(permutations(MINIMISED, 2))
DRAWS = int(os.environ.get("ONEMACHINE_DRAWS", 160))
ET = "earliness-tardiness"


def draw(seed, names, most_jobs):
    """Jobs with some of all the rules or none, and the costs that these objectives need."""
    for attempt in range(100):
        rng = Random(f"{seed} {attempt}")
        n = rng.randint(2, most_jobs)
        jobs = default_draw(rng.randrange(2**30), "orders", n).case.instance
        if rng.random() < 0.2:
            jobs = mixed_case(rng.randrange(2**30), "weighted-tardiness", n).instance
        more = {}
        if "rejection-cost" in names:
            more["rejection_cost"] = rng.sample([5, *rng.choices((None, 0, 3, 40), k=n - 1)], n)
        if "changeover-cost" in names and jobs.changeover_costs is None:
            labels = sorted({*jobs.family}) if jobs.family else jobs.names
            more["changeover_costs"] = {(a, b): rng.randrange(6) for a in labels for b in labels}
        with suppress(om.InputError):
            jobs = jobs.replace(**more)
            for name in names:
                OBJECTIVES[name].bind(jobs)
            if ET not in names or OBJECTIVES[ET].bind(jobs).data(jobs).horizon < 300:
                return jobs
    raise AssertionError("no draw is valid")


def random_constraint(rng, jobs):
    n = len(jobs)
    a, b, k = rng.randrange(n), rng.randrange(n), rng.randint(2, 5)
    time = jobs.release.min() + rng.random() * jobs.processing.sum()
    return rng.choice(
        [
            lambda order, start, end: int(order @ np.arange(len(order))) % k,
            lambda order, start, end: int(hash(tuple(order.tolist())) % 30 > 0),
            lambda order, start, end: int(((order[:-1] == a) & (order[1:] == b)).sum()),
            lambda order, start, end: np.nansum([max(start[a] - end[b] - k, 0)]),
            lambda order, start, end: max(k - np.count_nonzero(end <= time), 0),
            lambda order, start, end: int(len(order) < n - 1 or start[order[0]] >= time),
        ]
    )


def all_schedules(jobs, rejects):
    for size in range(0 if rejects else len(jobs), len(jobs) + 1):
        for some in combinations(range(len(jobs)), size):
            for order in permutations(some):
                with suppress(om.InputError):
                    yield om.Schedule.from_order(jobs, np.array(order, int))


def outcome(result):
    return result.status, result.value, result.bound


def expected(value):
    return ("infeasible", None, None) if value is None else ("optimal", value, value)


def check_constraint(seed):
    rng = Random(seed)
    names = rng.sample([name for name in MINIMISED if name != ET], 3)
    jobs = draw(seed, names, 6)
    rule, then = random_constraint(rng, jobs), names[1:2] * (seed % 4 == 0)
    limited = names[2:] * (seed % 5 == 0)
    rejects = "rejection-cost" in (names[0], *limited)
    schedules = list(all_schedules(jobs, rejects))
    at_most = {x: rng.choice(schedules).value(x) if schedules else 0 for x in limited}
    allowed = [
        [x.value(name) for name in (names[0], *then)]
        for x in schedules
        if not rule(x.order, x.start, x.end) and all(x.value(k) <= v for k, v in at_most.items())
    ]
    best = min(allowed, default=[None])
    arguments = {"constraints": [rule], "at_most": at_most, "then": then or None}
    for method in ("auto", "brute-force"):
        with without_shortcuts() if seed % 2 else nullcontext():
            result = om.solve(jobs, names[0], method, **arguments)
        assert outcome(result) == expected(best[0]), (seed, method, names, jobs)
        if plan := result.schedule:
            assert not rule(plan.order, plan.start, plan.end)
            assert [plan.value(name) for name in (names[0], *then)] == best, (seed, method)


def check_pair(seed):
    rng, pair = Random(seed), PAIRS[seed * 37 % len(PAIRS)]
    jobs = draw(seed, pair, 4 if ET in pair else 6)
    true = [point.values for point in om.pareto(jobs, "brute-force", objectives=pair)]
    if ET not in pair and len(jobs) <= 4:
        schedules = all_schedules(jobs, "rejection-cost" in pair)
        every = {tuple(map(x.value, pair)) for x in schedules}
        beaten = {p for p in every for q in every if p != q and q[0] <= p[0] and q[1] <= p[1]}
        assert true == sorted(every - beaten), seed
    levels = [second for _, second in true] or [0]
    limit = rng.choice(levels) + rng.choice((0, 0, 0, -0.05, -1, 0.5))
    best = min((first for first, second in true if second <= limit), default=None)
    for method in ("auto", ("brute-force", "cp-sat")[seed % 3 == 0]):
        with without_shortcuts() if seed % 2 else nullcontext():
            front = om.pareto(jobs, method, objectives=pair)
            result = om.solve(jobs, pair[0], method, at_most={pair[1]: limit})
        found = [point.values for point in front]
        assert (found, front.complete) == (true, True), (seed, method, pair, jobs)
        assert found == [tuple(map(point.schedule.value, pair)) for point in front]
        assert outcome(result) == expected(best), (seed, method, pair, limit, jobs)
        assert result.schedule is None or result.schedule.value(pair[1]) <= limit


def check_two_limits(seed):
    rng = Random(seed)
    names = rng.sample(MINIMISED, 3)
    jobs = draw(seed, names, 3 if ET in names else 6)
    points = om.pareto(jobs, "brute-force", objectives=names[1:])
    values = [rng.choice(points).values[k] + rng.choice((0, 2)) if points else 0 for k in (0, 1)]
    at_most = dict(zip(names[1:], values))
    methods = "brute-force", "auto", "cp-sat"
    with without_shortcuts() if seed % 2 else nullcontext():
        true, *others = (outcome(om.solve(jobs, names[0], x, at_most=at_most)) for x in methods)
    assert others == [true, true], (seed, names, at_most, jobs)


@pytest.mark.parametrize("check", [check_constraint, check_pair, check_two_limits])
def test_a_few_draws(check):
    for seed in range(4):
        check(seed)


@pytest.mark.slow
@pytest.mark.parametrize("check", [check_constraint, check_pair, check_two_limits])
def test_many_draws(check):
    for seed in range(4, DRAWS + 4):
        check(seed)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_shops_on_which_beams_are_cut(seed):
    jobs = om.studies.generate("shop", 9, seed=seed, late=0.6)
    pair = ("twt", "total-setup"), ("tc", "twt"), ("late-jobs", "lmax")
    true = om.pareto(jobs, "brute-force", objectives=pair[seed % 3])
    front = om.pareto(jobs, objectives=pair[seed % 3])
    assert (front.complete, [x.values for x in front]) == (True, [x.values for x in true])
    first, second = true[len(true) // 2].values
    at_most = {pair[seed % 3][0]: first}
    assert outcome(om.solve(jobs, pair[seed % 3][1], at_most=at_most)) == expected(second)


@pytest.mark.slow
@pytest.mark.parametrize("pair", [("twt", "total-setup"), ("lmax", "total-setup"), ("et", "tc")])
def test_the_points_of_an_incomplete_front_are_true_and_none_beats_another(pair):
    jobs = om.studies.generate("shop", 150)
    front = om.pareto(jobs, objectives=pair, time_limit=2)
    assert len(front)
    assert not front.complete
    for point in front:
        plan = om.Schedule.from_starts(jobs, point.schedule.start)
        assert point.values == tuple(map(plan.value, pair))
    assert all(a.values[0] < b.values[0] and a.values[1] > b.values[1] for a, b in pairwise(front))
