import pytest
from hypothesis import given
from hypothesis import strategies as st

import onemachine as om
from benchmarks import variants
from onemachine.studies import generate
from tests.support import PATIENCE, assert_exact, optimum, pairs, random_instance, rpd, tune

small_jobs = st.lists(
    st.tuples(st.integers(0, 12), st.integers(0, 6), st.integers(-8, 20)), min_size=1, max_size=6
).map(lambda rows: rpd(*zip(*rows)))


@pytest.mark.parametrize("method", ["hybrid", "carlier"])
@pytest.mark.slow
def test_against_brute_force(method):
    for seed in range(2000):
        assert_exact(random_instance(seed, precedences=seed % 2), "lmax", method)


@pytest.mark.slow
def test_the_deep_stages_against_brute_force(monkeypatch):
    tune(monkeypatch, "lateness", jobs_for_short_search=0)
    tune(monkeypatch, "lateness", probe_nodes=1)
    tune(monkeypatch, "lateness", first_effort=1)
    for seed in range(2000):
        assert_exact(random_instance(seed, jobs=(4, 7), precedences=seed % 2), "lmax", "hybrid")


@given(small_jobs)
def test_the_critical_jobs_alone_force_the_optimum(jobs):
    result = assert_exact(jobs, "lmax", "hybrid")
    core = list(result.critical_jobs)
    assert optimum(rpd(jobs.release[core], jobs.processing[core], jobs.due[core])) == result.value


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.slow
def test_thirty_jobs_against_cp_sat(seed):
    jobs = generate(("type-n", "arrivals")[seed % 2], 30, seed=seed)
    reference = om.solve(jobs, method="cp-sat", time_limit=PATIENCE)
    assert reference.status == "optimal"
    for method in ("hybrid", "carlier", "kernel-bnb")[: 3 - seed % 2]:
        assert_exact(jobs, "lmax", method, reference.value)


@pytest.mark.parametrize("variant", variants.VARIANTS)
def test_gap_packing_has_the_optimum_of_its_construction(variant):
    jobs, expected = variants.VARIANTS[variant](generate("type-e", 300), 0)
    assert_exact(jobs, "lmax", "hybrid", expected, time_limit=PATIENCE)


@pytest.mark.parametrize("fillers", [(2, 2), (3, 3), (1, 3)])
def test_gaps_that_take_several_jobs(fillers):
    assert_exact(variants.gaps(40, fillers, seed=1), "lmax", "hybrid", 0, time_limit=PATIENCE)


@pytest.mark.parametrize(("longest", "seed"), [(100, 1), (1000, 0), (1000, 1)])
def test_planted_packings(longest, seed):
    jobs = variants.packing(200, longest, seed)
    result = assert_exact(jobs, "lmax", "hybrid", 0, time_limit=PATIENCE)
    assert om.solve(jobs, time_limit=PATIENCE).schedule == result.schedule


def test_one_seed_gives_one_schedule():
    jobs = variants.gaps(30, (2, 3), seed=2)
    assert om.solve(jobs, seed=5).schedule == om.solve(jobs, seed=5).schedule


@pytest.mark.parametrize(
    ("method", "ratio"), [("schrage", 2), ("potts", 3 / 2), ("hall-shmoys", 4 / 3)]
)
@pytest.mark.slow
def test_the_heuristics_keep_their_ratios_with_tails(method, ratio):
    for seed in range(1500):
        jobs = random_instance(seed, start=False)
        tails = om.Instance(
            release=jobs.release, processing=jobs.processing, tail=jobs.due.max() - jobs.due
        )
        best = optimum(tails)
        assert best <= om.solve(tails, method=method).value <= ratio * best + 1e-9


@pytest.mark.slow
def test_fronts_against_brute_force():
    long_fronts = 0
    for seed in range(1500):
        jobs = random_instance(seed, jobs=(3, 6), precedences=seed % 4 == 0)
        if seed % 2:
            jobs = variants.trade_off(6, seed)
        expected = pairs(om.pareto(jobs, "brute-force"))
        front = om.pareto(jobs, "hybrid")
        assert (pairs(front), front.complete) == (expected, True), jobs
        long_fronts += len(expected) >= 3
    assert long_fronts > 100


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_thirty_job_fronts_and_penalties_against_cp_sat(seed):
    drawn = generate("type-n", 30, seed=seed)
    jobs = rpd(drawn.release, drawn.processing, drawn.due, weight=range(1, 31))
    assert pairs(om.pareto(jobs)) == pairs(om.pareto(jobs, "cp-sat"))
    assert_exact(jobs, "wtmax", "hybrid", om.solve(jobs, "wtmax", "cp-sat").value)


def test_a_front_cut_short_says_so():
    front = om.pareto(generate("type-e", 90), "cp-sat", time_limit=0)
    assert not front.complete
    assert len(front) >= 1
