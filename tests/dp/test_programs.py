"""The counterexamples are to Gafarov and Werner (2018)."""

import pytest

import onemachine as om
from tests.equal_length_tables import equal
from tests.support import assert_exact, random_instance


def agreeable(seed):
    jobs = random_instance(seed, jobs=(1, 6), equal=True)
    return equal(jobs.processing, jobs.release, sorted(jobs.due), sorted(jobs.weight)[::-1])


@pytest.mark.parametrize("objective", ["twt", "wu"])
@pytest.mark.slow
def test_the_subset_dp_against_brute_force(objective):
    for seed in range(1200):
        assert_exact(
            random_instance(seed, jobs=(1, 6), precedences=seed % 2), objective, "subset-dp"
        )


@pytest.mark.parametrize(
    ("objective", "method"),
    [("twt", "subset-assignment"), ("wu", "baptiste"), ("worst-late-jobs", "subset-dp")],
)
@pytest.mark.slow
def test_equal_lengths_against_brute_force(objective, method):
    for seed in range(1200):
        assert_exact(random_instance(seed, jobs=(1, 6), equal=True), objective, method)


@pytest.mark.slow
def test_baptiste_against_brute_force():
    for seed in range(1200):
        assert_exact(agreeable(seed), "twt", "baptiste")


@pytest.mark.parametrize(
    ("objective", "method", "jobs", "value"),
    [
        ("twt", "subset-dp", equal(1, [1], [1]), 1),
        ("twt", "subset-assignment", equal(1, (0, 0, 1), 0), 6),
        ("twt", "subset-assignment", equal(1, (0, 2, 2), 0), 8),
        ("wu", "baptiste", equal(1, (0, 0), (1, 0)), 1),
        ("wu", "subset-dp", equal(1, (0, 0), (1, 0)), 1),
    ],
)
def test_instances_on_which_the_printed_programs_fail(objective, method, jobs, value):
    assert_exact(jobs, objective, method, value)


@pytest.mark.parametrize(
    ("numbering", "jobs", "found", "best"),
    [
        ("weight", equal(2, (0, 1), (5, 0), (2, 1)), 4, 3),
        ("due", equal(2, (1, 0), (1, 0), (4, 1)), 14, 13),
    ],
)
def test_baptiste_is_a_heuristic_outside_its_condition(numbering, jobs, found, best):
    result = om.solve(jobs, "twt", "baptiste-heuristic", numbering=numbering)
    assert (result.value, result.status, om.solve(jobs, "twt").value) == (found, "feasible", best)
    with pytest.raises(om.NotApplicableError, match="agreeable"):
        om.solve(jobs, "twt", "baptiste")


def test_the_subset_dp_keeps_to_its_memory_limit():
    result = om.solve(om.studies.generate("weighted", 40), "twt", "subset-dp", memory_limit=10**6)
    assert (result.status, result.stats["stopped_by"]) == ("feasible", "memory_limit")
