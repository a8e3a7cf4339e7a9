"""The algorithms for equal releases, and how `auto` reaches them."""

import random
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest

import onemachine as om
from onemachine.control.run import Run
from onemachine.control.shortcuts import without_shortcuts
from onemachine.dp import decomposition, lawler_moore
from onemachine.heuristics.modified_due import offer_modified_due_order
from onemachine.heuristics.ratios import ratio_order
from onemachine.problem.objectives import OBJECTIVES
from onemachine.validate.sampling.draws import CLASSICS, default_draw
from tests.support import PATIENCE, assert_exact, ends, optimum, random_instance, tune


def together(seed, jobs=(1, 7), scale=1, **changes):
    """Ties, zeros and negative times, with due dates from loose to hopeless."""
    drawn, rng = random_instance(seed, jobs=jobs), random.Random(seed)
    p = [x * scale + rng.randrange(scale) for x in drawn.processing.tolist()]
    low = int(sum(p) * rng.choice([-0.2, 0.2, 0.3, 0.5]))
    due = [rng.randint(low, low + int(sum(p) * rng.choice([0.1, 0.3, 0.7]))) for _ in p]
    weight = [x * scale + rng.randrange(scale) for x in drawn.weight.tolist()]
    fields = {"due": due, "weight": weight, "release": rng.choice([0, 2, -3]), **changes}
    return om.Instance(processing=p, start=drawn.start, **fields)


def by_sets(jobs, cost):
    """The optimum over sets of jobs that run first, for a `cost(job, ends)`."""
    p, sets = jobs.processing, np.arange(2 ** len(jobs))
    inside = sets[:, None] >> np.arange(len(p)) & 1
    end, size = max(jobs.start, jobs.release[0]) + inside @ p, inside.sum(axis=1)
    best = np.where(sets, 2**62, 0)
    for layer in (sets[size == k] for k in range(1, len(p) + 1)):
        for job in range(len(p)):
            at = layer[inside[layer, job] == 1]
            best[at] = np.minimum(best[at], best[at ^ 1 << job] + cost(job, end[at]))
    return int(best[-1])


def test_smith_against_brute_force():
    for seed in range(50):
        assert_exact(together(seed), "twc", "smith")
        assert_exact(together(seed, due=-2 - seed % 2), "twt", "smith")


def test_ratios_that_floats_cannot_tell_apart():
    for seed in range(100):
        rng = random.Random(seed)
        p, w = (
            [rng.choice([0, 1, 1, 2]) * base + rng.randint(0, 3) for _ in range(12)]
            for base in rng.choices([2**20, 2**25, 2**30, 2**55], k=2)
        )
        order = ratio_order(np.array(p), np.array(w)).tolist()
        ratios = [Fraction(p[job], w[job]) if w[job] else np.inf for job in order]
        assert (sorted(order), sorted(ratios)) == (list(range(12)), ratios)
    big = 2**29
    assert_exact(om.Instance(processing=[big, big + 1], weight=[big - 1, big]), "twc", "smith")


def test_moore_hodgson_against_brute_force():
    for seed in range(120):
        assert_exact(together(seed, weight=seed % 4), "wu", "moore-hodgson")


@pytest.mark.parametrize("widest", [0, 10**6])
def test_lawler_moore_by_labels_and_by_table(monkeypatch, widest):
    monkeypatch.setattr(lawler_moore, "WIDEST_TABLE", widest)
    for seed in range(120):
        jobs = together(seed, (1, 10), scale=10**12 if seed % 10 == 0 else 1)
        best = by_sets(jobs, lambda job, end, x=jobs: x.weight[job] * (end > x.due[job]))
        assert_exact(jobs, "wu", "lawler-moore", best)


def test_the_decomposition_against_sets(monkeypatch):
    monkeypatch.setattr(decomposition, "FIRST_ROWS", 2)
    monkeypatch.setattr(decomposition, "begin", lambda run: None)
    for seed in range(300):
        jobs = together(seed, (1, 11), scale=10**12 if seed % 10 == 0 else 1, weight=seed % 3 + 1)
        best = by_sets(jobs, lambda job, end, x=jobs: np.maximum(end - x.due[job], 0))
        assert_exact(jobs, "twt", "decomposition", best * (seed % 3 + 1))


def test_each_job_in_turn_has_the_least_modified_due_date():
    for seed in range(100):
        jobs = together(seed, (1, 12))
        offer_modified_due_order(run := Run(jobs, OBJECTIVES["total-tardiness"]))
        for place, job in enumerate(run.order):
            rest = run.order[place:]
            modified = np.maximum(
                jobs.due[rest], run.end[job] - jobs.processing[job] + jobs.processing[rest]
            )
            assert modified[0] == modified.min()


def test_the_decomposition_against_the_general_engine():
    for seed in range(6):
        jobs = together(seed, (17, 20))
        with without_shortcuts():
            general = om.solve(jobs, "tt")
        assert "parts" not in general.stats
        assert_exact(jobs, "tt", "auto", general.value)


@pytest.mark.parametrize(("objective", "method"), [("tt", "decomposition"), ("wu", "lawler-moore")])
def test_without_memory_the_answer_is_still_valid(objective, method):
    results = []
    for seed in range(30):
        jobs = together(seed, (5, 7))
        results.append(result := om.solve(jobs, objective, method, memory_limit=0))
        assert result.bound <= optimum(jobs, objective) <= result.value
    assert any(result.status == "feasible" for result in results)


def test_auto_with_releases_that_may_or_may_not_bind(monkeypatch):
    tune(monkeypatch, "", jobs_for_subset_dp=0)
    for seed in range(120):
        drawn = random_instance(seed)
        fields = {name: getattr(drawn, name) for name in ("processing", "release", "due", "start")}
        jobs = om.Instance(**fields, weight=drawn.weight if seed % 2 else 2)
        assert_exact(jobs, ("twc", "twt", "wu")[seed % 3], "auto")


@pytest.mark.parametrize(
    ("objective", "n", "heaviest"),
    [("twc", 20_000, 100), ("wu", 20_000, 1), ("wu", 1000, 100), ("tt", 150, 1)],
)
def test_auto_proves_large_instances(objective, n, heaviest):
    rng = np.random.default_rng(0)
    p, weight = rng.integers(1, 101, n), rng.integers(1, heaviest + 1, n)
    jobs = om.Instance(processing=p, weight=weight, due=rng.integers(15 * n, 25 * n, n))
    result = om.solve(jobs, objective, time_limit=PATIENCE)
    assert result.status == "optimal"
    if objective == "twc":
        release = np.array(ends(jobs, result.schedule.order.tolist())) - p
        released = om.Instance(processing=p, weight=weight, release=release // 2)
        assert_exact(released, objective, "auto", result.value, time_limit=PATIENCE)


def test_the_cross_check_reaches_each():
    cases = [
        default_draw(x, name, 9) for x in range(30) for name in ("total-completion", "late-jobs")
    ]
    reached = Counter(
        row.name
        for kind, case, _ in cases
        if kind == "textbook"
        for row in om.methods(case.objective)
        if row.applies(case.instance)
    )
    assert all(reached[name] for name in CLASSICS)


@pytest.mark.slow
def test_lawlers_rule_against_brute_force():
    for seed in range(300):
        drawn = random_instance(seed, precedences=seed % 2)
        fields = {x: getattr(drawn, x) for x in ("processing", "due", "weight", "precedences")}
        jobs = om.Instance(release=seed % 7 - 3, **fields)
        assert_exact(jobs, "wtmax", "lawler")
        goal = om.MaxPenalty(lambda job, end: (job % 3 + 1) * end - 5 * job)
        assert om.solve(jobs, goal, "lawler").value == om.solve(jobs, goal, "brute-force").value
