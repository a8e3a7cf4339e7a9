import random
from contextlib import suppress

import pytest

import onemachine as om
from onemachine.control.run import Run
from onemachine.engines.lagrangian import graphs
from onemachine.engines.lagrangian.repair import Repair
from onemachine.engines.loop import finish
from onemachine.engines.tardiness import hybrid
from onemachine.heuristics.iterated import TardinessSearch
from onemachine.problem.objectives import OBJECTIVES
from onemachine.studies import generate
from tests.equal_length_tables import INSTANCES, TABLES, equal
from tests.support import assert_exact, leave_out, optimum, random_instance, tune, with_heavy_job

SUMS = ("weighted-tardiness", "total-tardiness", "weighted-completion")


@pytest.fixture
def graphs_only(monkeypatch):
    """No subset DP, no local search and weak multipliers: the graphs must find and prove it all."""
    tune(monkeypatch, "", jobs_for_subset_dp=0)
    tune(monkeypatch, "tardiness", steps_for_narrow_beams=float("inf"))
    leave_out(monkeypatch, hybrid.Strategy, "narrow_beams")
    monkeypatch.setattr(hybrid, "finish_on_cp_sat", lambda run: None)
    monkeypatch.setattr(graphs, "first_multipliers", lambda run: 0.0 * run.jobs.p)
    for name in ("descend", "iterate", "finish"):
        monkeypatch.setattr(TardinessSearch, name, lambda *arguments: None)
    monkeypatch.setattr(Repair, "_from_slots", lambda *arguments: None)
    tune(monkeypatch, "lagrangian", first_patience=1, pairs_patience=1, sublimation_patience=1)


def large(seed, equal_lengths):
    """Times and weights near 10^6, in which schedules differ by little."""
    rng, n = random.Random(seed), 6
    near = lambda k: [k() * 10**6 + rng.randint(0, 2) for _ in range(n)]  # noqa: E731
    return om.Instance(
        processing=10**6 if equal_lengths else near(lambda: rng.randint(1, 2)),
        release=near(lambda: rng.randint(0, 2)),
        due=near(lambda: rng.randint(1, 4)),
        weight=near(lambda: 1),
    )


@pytest.mark.slow
def test_against_brute_force():
    for seed in range(1500):
        jobs = random_instance(seed, equal=seed % 2, precedences=seed % 5 == 0)
        assert_exact(jobs, SUMS[seed % 3], "hybrid")
        assert_exact(jobs, "weighted-late-jobs", "hybrid")


@pytest.mark.slow
def test_the_deep_stages_against_brute_force(graphs_only):
    deep = 0
    for seed in range(3000):
        jobs = random_instance(seed, jobs=(3, 7), equal=seed % 4 == 0, precedences=seed % 5 < 2)
        deep += assert_exact(jobs, SUMS[seed % 3], "hybrid").stats.get("jobs_in_state", 0) > 0
    assert deep > 100


@pytest.mark.parametrize("memory", [0, 20_000, 10**8])
def test_the_deep_stages_against_the_subset_dp(graphs_only, monkeypatch, memory):
    """Little memory forces the refined multipliers, and targets below the best schedule."""
    tune(monkeypatch, "lagrangian", quick_memory=memory)
    tune(monkeypatch, "lagrangian", first_memory=memory + 10_000)
    for seed in range(memory, memory + 100):
        jobs = random_instance(seed, jobs=(10, 14), equal=seed % 4 == 0, precedences=seed % 5 < 2)
        assert_exact(jobs, "twt", "hybrid", om.solve(jobs, "twt", "subset-dp").value)


@pytest.mark.parametrize("by_pairs", [False, True])
@pytest.mark.slow
def test_no_stage_prunes_every_optimum(graphs_only, monkeypatch, by_pairs):
    """With a target above the optimum and no schedule ever kept, a bad cut cannot hide."""
    for name in ("from_path", "from_ends"):
        monkeypatch.setattr(Repair, name, lambda *arguments: None)
    tune(monkeypatch, "lagrangian", most_pairs_of_arcs=10**9 * by_pairs)
    for seed in range(1500 if by_pairs else 500):
        jobs = random_instance(seed, jobs=(2, 7), equal=seed % 4 == 0, precedences=seed % 5 < 2)
        best, run = optimum(jobs, "twt"), Run(jobs, OBJECTIVES["weighted-tardiness"])
        local_search = TardinessSearch(run)
        run.best, run.bound = (best + 1 + seed % 3, *run.best[1:]), 0
        # The search complains of a best path that is a schedule and was not kept.
        with suppress(om.SolverError):
            if found := finish(graphs.begin_search(local_search)):
                finish(found.close(None, 10**7, thorough=False))
        assert run.bound <= best, jobs


@pytest.mark.slow
@pytest.mark.parametrize("most_arcs", [10**6, 100])
def test_a_huge_weight_on_a_job_that_is_never_late(graphs_only, monkeypatch, most_arcs):
    """Precedences push releases forward, and its cost past the true horizon would overflow."""
    tune(monkeypatch, "lagrangian", most_arcs=most_arcs)
    for seed in range(300 if most_arcs > 100 else 40):
        jobs = with_heavy_job(random_instance(seed, jobs=(5, 7), precedences=True), seed)
        result = om.solve(jobs, "twt", "hybrid")
        assert result.bound <= optimum(jobs, "twt") <= result.value, jobs
        assert result.status == "optimal", jobs


def test_too_large_a_grid_still_gives_a_valid_bound(monkeypatch):
    tune(monkeypatch, "lagrangian", most_arcs=150)
    for seed in range(100):
        jobs = random_instance(seed, jobs=(4, 7), precedences=seed % 2)
        assert om.bound(jobs, SUMS[seed % 3], "lagrangian") <= optimum(jobs, SUMS[seed % 3]), jobs


def test_cp_sat_finishes_what_is_too_large_for_the_rest(monkeypatch):
    tune(monkeypatch, "", jobs_for_subset_dp=0)
    leave_out(monkeypatch, hybrid.Strategy, "relax_capacity")
    tune(monkeypatch, "lagrangian", most_arcs=50)
    for seed in range(300):
        jobs = random_instance(seed, jobs=(5, 7), precedences=seed % 3 == 0)
        assert_exact(jobs, "wu" if seed % 5 else "twt", "hybrid")


def test_many_congruent_releases_go_to_the_assignment():
    drawn = generate("equal-stated", 200)
    jobs = equal(10, drawn.release // 10 * 10, drawn.due, drawn.weight)
    result = assert_exact(jobs, "twt", "auto", om.bound(jobs, "twt", "rounding"))
    assert result.stats["solved_by"] == "assignment"


@pytest.mark.slow
@pytest.mark.parametrize(
    "method", ["hybrid", "time-indexed", "cp-sat", "subset-assignment", "start-bnb"]
)
def test_no_tolerance_decides_with_large_numbers(method):
    for seed in range(4 if method == "cp-sat" else 15):
        assert_exact(large(seed, equal_lengths=True), "twt", method)


def test_the_graphs_with_large_numbers(graphs_only):
    for seed in range(60):
        assert_exact(large(seed, equal_lengths=seed % 2), "twt", "hybrid")


@pytest.mark.parametrize("method", ["hybrid", "time-indexed", "cp-sat"])
def test_optima_that_differ_by_one(method):
    for extra in (-1, 1):
        jobs = equal(1, [0, 0, 0], [0, 0, -(10**6)], [10**6, 10**6 + extra, 2 * 10**6])
        assert_exact(jobs, "twt", method, 2 * 10**12 + 7 * 10**6 + (2 if extra > 0 else -3))


@pytest.mark.parametrize("method", ["hybrid", "time-indexed", "subset-dp", "subset-assignment"])
def test_the_published_optima(method):
    for row in TABLES:
        assert_exact(INSTANCES[row["name"]], "twt", method, row["optimum"])


def test_the_graphs_on_the_published_instances(graphs_only):
    for row in TABLES:
        assert_exact(INSTANCES[row["name"]], "twt", "hybrid", row["optimum"])


@pytest.mark.parametrize(
    ("family", "n"), [("equal-stated", 25), ("equal-tight", 25), ("weighted", 9)]
)
def test_larger_instances_against_the_ilp(family, n):
    jobs = generate(family, n, seed=1)
    assert_exact(jobs, "twt", "hybrid", om.solve(jobs, "twt", "time-indexed").value)


def test_a_small_memory_limit_leaves_a_valid_answer():
    jobs = generate("weighted", 16, seed=2)
    result = om.solve(jobs, "twt", memory_limit=100_000, time_limit=0.5)
    assert result.bound <= om.solve(jobs, "twt", "subset-dp").value <= result.value
