"""Horn's rule, Smith's backward rule, unit lengths and the knapsack, against every order."""

import random
from itertools import permutations

import numpy as np
import pytest

import onemachine as om
from onemachine.control.run import Run
from onemachine.heuristics import dispatching
from onemachine.problem.objectives import OBJECTIVES
from onemachine.studies import generate
from tests.support import assert_exact, ends, optimum, random_instance

REJECTION = "twc + rejection-cost"


def basis(rng, n):
    """Ties, zeros, decimals and a start below zero; now and then ratios too close for floats."""
    top, big = rng.choice((1, 3, 20)), 2**26 * (rng.random() < 0.1)
    p, w = ([big + rng.randint(0, top) for _ in range(n)] for _ in range(2))
    w = [x / 4 for x in w] if not big and rng.random() < 0.2 else w
    times = {"start": rng.choice((0, 3, -2)), "release": rng.choice((0, 0, 5, -4))}
    return {"processing": p, "weight": w, **times}


def forest(rng, n):
    order, step, is_chains = rng.sample(range(n), n), rng.choice((1, -1)), rng.random() < 0.3
    parents = (order[k - 1] if is_chains else rng.choice(order[:k]) for k in range(1, n))
    arcs = [arc[::step] for arc in zip(parents, order[1:]) if rng.random() < 0.8]
    return basis(rng, n) | {"precedences": arcs}, rng.choice(("twc", "twc", "tc")), "horn"


def deadlines(rng, n):
    jobs, objective = basis(rng, n), rng.choice(("twc", "tc"))
    p = jobs["processing"]
    if objective == "twc":
        jobs["weight"] = [3 * (max(p) - x) + rng.randint(0, 2) for x in p]
    last = max(jobs["start"], jobs["release"]) + sum(p)
    jobs["deadline"] = [rng.choice((None, last, last - rng.randint(0, sum(p)) // 2)) for _ in p]
    return jobs, objective, "smith-backward"


def unit(rng, n, objective):
    p, start = rng.choice((1, 1, 3)), rng.choice((0, -3))
    release = [start + p * rng.randint(-1, rng.choice((1, n))) for _ in range(n)]
    due = [x + rng.randint(0, 3 * p) for x in release]
    due[-1] = rng.choice((due[-1], due[-1], None))
    weight = rng.choices(range(rng.choice((3, 20))), k=n)
    if objective == "twt":
        weight = [0 if x is None else 3 * p * (n + 5) - 3 * x + rng.randint(0, 2) for x in due]
    jobs = {"processing": [p] * n, "release": release, "due": due, "weight": weight}
    return jobs | {"start": start}, objective, "unit-lengths"


def rejection(rng, n):
    jobs = basis(rng, n)
    jobs["processing"] = [x % 2**20 for x in jobs["processing"]]
    costs = [rng.choice((None, 0, 0.5, 9, 60, 400)) for _ in range(n - 1)]
    objective = rng.choice((REJECTION, REJECTION, "2*tc + twc + 0.5*rejection-cost"))
    return jobs | {"rejection_cost": [rng.randint(0, 99), *costs]}, objective, "knapsack"


CASES = {
    "forest": forest,
    "deadlines": deadlines,
    "rejection": rejection,
    **{f"unit {x}": lambda rng, n, x=x: unit(rng, n, x) for x in ("twc", "tt", "twt", "wu")},
}


def check(case, seeds):
    for seed in seeds:
        rng = random.Random(seed)
        fields, objective, method = CASES[case](rng, rng.randint(1, 7))
        jobs = om.Instance(**fields)
        best = optimum(jobs, objective)
        for name in (method, "auto"):
            result = om.solve(jobs, objective, name)
            status = "infeasible" if best is None else "optimal"
            assert (result.status, result.value) == (status, best), (seed, name)


@pytest.mark.parametrize("case", CASES)
def test_against_brute_force(case):
    check(case, range(40))


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_many_against_brute_force(case):
    check(case, range(40, 1040))


@pytest.mark.parametrize("case", ["forest", "unit wu", "rejection"])
def test_against_the_table_over_sets(case):
    for seed in range(4):
        fields, objective, method = CASES[case](random.Random(seed), 11)
        jobs = om.Instance(**fields)
        assert_exact(jobs, objective, method, om.solve(jobs, objective, "set-table").value)


@pytest.mark.parametrize("case", CASES)
def test_auto_proves_many_jobs_without_a_search(case, monkeypatch):
    monkeypatch.setattr("onemachine.engines.choice.PLAIN", None)
    fields, objective, _ = CASES[case](random.Random(1), 300)
    assert om.solve(om.Instance(**fields), objective, time_limit=20).status == "optimal"


def test_the_knapsack_is_only_for_completion_with_rejection():
    jobs = om.Instance(processing=[2, 3], due=2, rejection_cost=9)
    with pytest.raises(om.NotApplicableError, match="is not for weighted-tardiness"):
        om.solve(jobs, "twt + rejection-cost", "knapsack")
    staged = om.solve(jobs, REJECTION, "knapsack", then="tt")
    assert [(x.value, x.status) for x in staged.stages] == [(7, "optimal"), (3, "optimal")]
    with pytest.raises(om.NotApplicableError, match="memory"):
        om.solve(jobs, REJECTION, "knapsack", memory_limit=0)


def test_the_objectives_without_weights():
    for seed in range(20):
        jobs = random_instance(seed, jobs=(1, 5))
        jobs = jobs.replace(weight=jobs.weight / 4)
        every = np.array([ends(jobs, order) for order in permutations(range(len(jobs)))])
        for method in ("auto", "brute-force", "cp-sat" if seed < 4 else "set-table"):
            assert_exact(jobs, "total-completion", method, every.sum(axis=1).min())
            assert_exact(jobs, "late-jobs", method, (every > jobs.due).sum(axis=1).min())
        for objective in ("total-completion", "late-jobs"):
            result = om.solve(jobs, objective)
            assert om.validate.verify(jobs, om.validate.certify(jobs, result)) == result.value
    jobs = om.Instance(processing=[2, 3], weight=7, release=-4, start=-4, rejection_cost=[9, 0.5])
    for method in ("auto", "brute-force", "cp-sat", "time-indexed"):
        assert_exact(jobs, "tc + rejection-cost", method, -2 + 0.5)


@pytest.mark.parametrize(
    ("typed", "hint"),
    [
        ("totl-completion", "total-completion"),
        ("most-late-jobs", "late-jobs"),
        ("min-lateness", "max-lateness"),
        ("wrst-makespan", "worst-makespan"),
    ],
)
def test_a_hint_does_not_turn_a_minimum_into_a_maximum(typed, hint):
    with pytest.raises(om.InputError, match=f"Did you mean '{hint}'"):
        om.solve(om.Instance(processing=[1]), typed)


def test_dispatching_by_heaps_is_dispatching_by_a_scan():
    for seed in range(60):
        run = Run(
            random_instance(seed, jobs=(1, 25), precedences=seed % 2),
            OBJECTIVES["weighted-tardiness"],
        )
        index = dispatching.apparent_cost(run)
        for rule in (index, dispatching.Index(index.key, index.last_start)):
            by_scan = dispatching.order_by(run, rule.__call__)
            assert dispatching.order_by(run, rule).tolist() == by_scan.tolist(), seed


@pytest.mark.parametrize("objective", ["twt", "twc", "wu", "wtmax"])
@pytest.mark.parametrize(
    "rules", [{}, {"breaks": [(900, 1000)]}, {"setup": 9, "family": [0, 1] * 150}]
)
def test_an_engine_begins_no_worse_than_the_dispatching_rules(objective, rules):
    jobs = generate("weighted", 300).replace(**rules)
    best = min(om.solve(jobs, objective, name).value for name in ("edd", "wspt", "atcs"))
    assert om.solve(jobs, objective, gap=1).value <= best
